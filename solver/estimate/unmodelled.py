"""Errors of the a-priori model that the residuals cannot show, carried through the estimator to its parameters.

Each is an unknown constant of known size, with partials b. It moves the estimates by the solution for the
observations b, and adds the square of that move to their covariance: the consider analysis of Bierman (1977).
"""

from collections.abc import Iterator

import erfa
import numpy as np

from catalogs.constants import MAS, MM, SHORT_S, C
from catalogs.eop import DX, DY, UT1, X_POLE, Y_POLE
from catalogs.support.arrays import Floats
from solver.estimate.design import Design
from solver.estimate.estimator import Estimator
from solver.estimate.kinds import EOP_OFFSETS
from solver.model import troposphere
from solver.model.partials import eop_partials, position_partials, source_partials
from solver.model.view import View

# East, north and up.
_LOADING_M = np.array([0.5, 0.5, 1.5]) * MM  # by water, the ocean and distant air, where no series is given
_CATALOG_M = np.array([2.0, 2.0, 4.0]) * MM  # a trusted station's position, some years from the frame's data
_ROUGH_CATALOG_M = 50 * MM
# A delay that lasts all day and depends on the direction: cables, the dish, and air that no gradient describes. It is
# made of overlapping patches of the sky, and grows as the root of the air mass.
_PATTERN_M = 1.3 * MM  # at the zenith
_PATCHES = ((90.0, 1), (50.0, 5), (12.0, 9))  # rings of them: the elevation in degrees, and how many
_PATCH_RAD = 0.4  # the sigma of each
# The error of the slant delay at 5° of elevation, with the climate's mapping function and with the day's.
_CLIMATE_MAPPING_M = 12 * MM
_DAILY_MAPPING_M = 3 * MM
_SOURCE_FLOOR_MAS = 0.05  # the wander of a source with its structure
_LEAST_NUTATION_RAD = 0.1 * MAS  # the series' celestial pole is a smoothed one
# The sub-daily motion that the tidal model leaves out. Over a day it cancels.
_SUBDAILY = {X_POLE: 0.04 * MAS, Y_POLE: 0.04 * MAS, UT1: 2.5e-6}


def _local_moves_m(design: Design, station: int, sigma_m: Floats | float) -> Floats:
    """(3, error): x, y and z of a move east, north and up."""
    return design.partials.view.apriori.axes[station].T * sigma_m


def _at_station(design: Design, station: int, partials: Floats) -> Floats:
    return partials * (design.session.pointings.station == station)[:, None]


def _patches(view: View) -> Floats:
    """(pointing, patch): their squares add up to the air mass."""
    from_east_rad = np.concatenate([np.arange(count) * 2 * np.pi / count for _, count in _PATCHES])
    elevation_rad = np.radians([elevation for elevation, count in _PATCHES for _ in range(count)])
    centres = erfa.s2c(from_east_rad, elevation_rad)
    patches = np.exp((view.local @ centres.T - 1) / _PATCH_RAD**2)
    return patches * np.sqrt(troposphere.wet_mapping(view) / np.sum(patches**2, axis=1))[:, None]


def _site_errors(design: Design) -> Iterator[Floats]:
    """(pointing, error), for the loading, the pattern on the sky and the mapping function of each station."""
    view = design.partials.view
    apriori = view.apriori
    per_metre = design.partials(position_partials, rate=False)
    per_slant_metre = troposphere.mapping_error_partials(view)[:, None]
    pattern_s = _patches(view) * _PATTERN_M / C
    for station in design.choices.stations:
        if not apriori.loading[station]:
            yield _at_station(design, station, per_metre @ _local_moves_m(design, station, _LOADING_M))
        yield _at_station(design, station, pattern_s)
        mapping_m = _CLIMATE_MAPPING_M if apriori.vmf3[station] is None else _DAILY_MAPPING_M
        yield _at_station(design, station, per_slant_metre * mapping_m)


def _orientation_errors(design: Design) -> Iterator[Floats]:
    """(pointing, error), for the EOP that are held, and for the sub-daily motion in a short session."""
    table = design.partials.view.apriori.eop
    nutation_rad = max(table.pole_sigma_rad, _LEAST_NUTATION_RAD)
    sigmas = {X_POLE: table.pole_sigma_rad, Y_POLE: table.pole_sigma_rad, UT1: table.ut1_sigma_s}
    sigmas |= {DX: nutation_rad, DY: nutation_rad}
    partials = design.partials(eop_partials, rate=False)
    estimated = {block.owner for block, span in design.each("eop") if not design.fixed[span].all()}
    for eop in EOP_OFFSETS:
        if eop.name not in estimated:
            yield partials[:, [eop.column]] * sigmas[eop.column]
    if np.ptp(design.session.span_s) < SHORT_S:
        yield partials[:, list(_SUBDAILY)] * list(_SUBDAILY.values())


def _source_errors(design: Design) -> Iterator[Floats]:
    """(pointing, error), for the sources that are held and whose catalog gives a sigma."""
    partials = design.partials(source_partials, rate=False)
    for source, quasar in enumerate(design.partials.view.apriori.quasars):
        if source not in design.choices.sources and np.isfinite(quasar.sigma_mas):
            on_source = design.session.pointings.source == source
            yield partials * on_source[:, None] * np.hypot(quasar.sigma_mas, _SOURCE_FLOOR_MAS) * MAS


def _catalog_errors(design: Design) -> tuple[Floats, Floats]:
    """Of the stations that are held or in the datum: (pointing, error), and true corrections (parameter, error)."""
    choices = design.choices
    per_metre = design.partials(position_partials, rate=False)
    delays = [per_metre[:, :0]]
    corrections = [np.zeros((len(design), 0))]
    for station in choices.stations:
        site = design.partials.view.apriori.sites[station]
        columns = design.columns("position", owner=site.name)
        if station in choices.datum or design.fixed[columns].all():
            moves_m = _local_moves_m(design, station, _CATALOG_M if site.trusted else _ROUGH_CATALOG_M)
            delays.append(_at_station(design, station, per_metre @ moves_m))
            corrections.append(np.zeros((len(design), 3)))
            corrections[-1][columns] = moves_m[: len(columns)]
    return np.hstack(delays), np.hstack(corrections)


def unmodelled_errors(estimator: Estimator) -> Floats:
    """(parameter, error): what one sigma of each independent error does to the estimates, in SI."""
    design = estimator.design
    of_catalog, true_corrections = _catalog_errors(design)
    by_pointing = np.hstack([of_catalog, *_site_errors(design), *_orientation_errors(design), *_source_errors(design)])
    weighted = estimator.weighting.weigh(estimator.combined(design.session.pointings.across(by_pointing)))
    errors = estimator.factor.solve(estimator.rows.matrix.T @ weighted)
    errors[:, : of_catalog.shape[1]] -= true_corrections
    return errors
