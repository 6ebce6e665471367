"""Our delay model as the files that Calc adds to a vgosDB, for programs that have no model of their own.

Each value is followed by its rate. The layouts and signs are Calc's.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from catalogs.constants import EARTH_RATE, MAS, MJD_ZERO, C
from catalogs.eop import UT1, EopTable
from catalogs.records import Mount
from catalogs.support.arrays import Floats, Ints
from catalogs.timescales import tai_minus_utc
from catalogs.version import MADE_BY
from solver.formats.vgosdb import MOUNTS
from solver.formats.vgosdb_writer.netcdf import DataFile, Variable, doubles, names, shorts, text
from solver.formats.vgosdb_writer.scans import Scans, source_list, station_list
from solver.model import axis_offset, subdaily, troposphere
from solver.model.delay import delay_terms
from solver.model.partials import eop_partials, source_partials
from solver.model.view import View, view_of
from solver.problem import EvaluatedModel

_HALF_STEP_S = 0.1  # of the central differences that give the rates
_MOUNT_CODES: dict[Mount, int] = {mount: code for code, mount in MOUNTS.items()}
# The terms that Calc leaves out of its theoretical delay, for the analysis to add.
_LEFT_OUT = ("hydrostatic", "wet", "gradient", "ocean_loading", "ocean_pole_tide", "tidal_eop")
_POLE = slice(0, UT1)  # among the EOP
_NUTATION = slice(UT1 + 1, None)
_NO_PLATE = "----"
_MAPPING = "VMF3"


@dataclass(frozen=True)
class _Moving:
    """The model at the pointings, and just before and after them."""

    model: EvaluatedModel

    @cached_property
    def views(self) -> tuple[View, View, View]:
        view = self.model.view
        early, late = (view_of(view.apriori, view.pointings, sign * _HALF_STEP_S) for sign in (-1, 1))
        return early, view, late

    @cached_property
    def terms(self) -> dict[str, Floats]:
        """By effect, (observation, 2): the delay and the rate."""
        by_view = [delay_terms(view, self.model.weather) for view in self.views]
        return {name: _with_rate(*(terms[name] for terms in by_view)) for name in by_view[0]}

    def term(self, name: str) -> Floats:
        """Zeros if the model is without it."""
        return self.terms.get(name, np.zeros((len(self.model.session), 2)))

    def by_pointing(self, quantity: Callable[[View], Floats]) -> Floats:
        """(pointing, 2, ...): the quantity and its rate."""
        return _with_rate(*map(quantity, self.views))

    def by_observation(self, quantity: Callable[[View], Floats]) -> Floats:
        return self.model.session.pointings.across(self.by_pointing(quantity))


def _with_rate(early: Floats, now: Floats, late: Floats) -> Floats:
    return np.stack([now, (late - early) / (2 * _HALF_STEP_S)], axis=1)


def model_files(model: EvaluatedModel, scans: Scans) -> list[DataFile]:
    moving = _Moving(model)
    return [
        *_apriori_files(model, scans),
        *_station_files(moving, scans),
        *_delay_files(moving),
        *_partial_files(moving),
    ]


def _apriori_files(model: EvaluatedModel, scans: Scans) -> list[DataFile]:
    session = model.session
    sites = [model.apriori.sites[station] for station in scans.stations]
    quasars = [model.apriori.quasars[source] for source in scans.sources]
    stations = {
        "AprioriStationList": station_list(session, scans),
        "AprioriStationXYZ": doubles([site.xyz_m for site in sites], "meter"),
        "AprioriStationTectonicPlate": names([_NO_PLATE] * len(sites), len(_NO_PLATE)),
    }
    antennas = {
        "AntennaStationList": station_list(session, scans),
        "AntennaAxisType": shorts([_MOUNT_CODES[site.structure.mount] for site in sites]),
        "AntennaAxisOffset": doubles([site.structure.axis_offset_m for site in sites], "meter"),
    }
    sources = {
        "AprioriSourceList": source_list(session, scans),
        "AprioriSource2000RaDec": doubles([(quasar.ra_rad, quasar.dec_rad) for quasar in quasars], "radian"),
    }
    view = model.view
    eop = view.sky.eop[view.epoch[session.pointings.ends[scans.first_observation, 0]]]
    rotation = {"UT1": doubles(eop[:, UT1], "second"), "PolarMotion": doubles(eop[:, _POLE], "radian")}
    return [
        DataFile("Session", "Apriori", "Antenna", antennas),
        DataFile("Session", "Apriori", "Station", stations),
        DataFile("Session", "Apriori", "Source", sources),
        DataFile("Session", "Session", "LeapSecond", {"LeapSecond": shorts(tai_minus_utc(session.day))}),
        DataFile("Scan", "Scan", "ERPApriori", rotation),
        _rotation_table(model.apriori.eop),
    ]


def _rotation_table(eop: EopTable) -> DataFile:
    """The daily values, from which Solve and nuSolve interpolate the a-priori part of their totals."""
    span = [MJD_ZERO + eop.first_mjd, 1, len(eop.rows)]  # the first Julian date, the step in days, the count
    variables = {
        "UT1ArrayInfo": doubles([*span, 1]),
        "UT1Values": doubles(-eop.rows[:, UT1], "second"),
        "WobArrayInfo": doubles(span),
        "WobValues": doubles(eop.rows[:, _POLE] / MAS, "mas"),
        **dict.fromkeys(("UT1IntrpMode", "WobIntrpMode"), text("Lagrange interpolation")),
        **dict.fromkeys(("CalcUt1Module", "CalcWobModule", "UT1Origin", "WobbleOrigin"), text(MADE_BY)),
    }
    return DataFile("Session", "Solve", "CalcERP", variables, program="Solve")


def _station_files(moving: _Moving, scans: Scans) -> list[DataFile]:
    weather = moving.model.weather
    azimuths_rad = np.unwrap([view.azimuth_rad for view in moving.views], axis=0)
    azimuth = _with_rate(*azimuths_rad)
    azimuth[:, 0] %= 2 * np.pi
    pointing = {
        "AzTheo": doubles(azimuth, "radian"),
        "ElTheo": doubles(moving.by_pointing(lambda view: view.elevation_rad), "radian"),
    }
    # By stub: the kind, the quantity and its unit.
    quantities: dict[str, tuple[str, Callable[[View], Floats], str]] = {
        "Cal-AxisOffset": ("", axis_offset.delay_s, "second"),
        "Cal-SlantPathTropDry": (_MAPPING, lambda view: troposphere.hydrostatic_s(view, weather), "second"),
        "Cal-SlantPathTropWet": (_MAPPING, troposphere.wet_s, "second"),
        "Part-AxisOffset": ("", lambda view: -axis_offset.lever(view) / C, "second/meter"),
        "Part-ZenithPathTropDry": (_MAPPING, lambda view: troposphere.hydrostatic_mapping(view, weather.warmth_k), ""),
        "Part-ZenithPathTropWet": (_MAPPING, troposphere.wet_mapping, ""),
        "Part-HorizonGrad": (_MAPPING, troposphere.gradient_mappings, ""),
    }
    tables = [("AzEl", "", pointing)]
    for stub, (kind, quantity, units) in quantities.items():
        tables.append((stub, kind, {stub: doubles(moving.by_pointing(quantity), units)}))
    return [
        DataFile("Station", station, stub, _rows(variables, own), kind=kind, station=station)
        for station, own in scans.pointings.items()
        for stub, kind, variables in tables
    ]


def _rows(variables: dict[str, Variable], rows: Ints) -> dict[str, Variable]:
    return {name: Variable(variable.values[rows], variable.units) for name, variable in variables.items()}


def _delay_files(moving: _Moving) -> list[DataFile]:
    def of_nutation_offsets(view: View) -> Floats:
        return np.sum((eop_partials(view) * view.sky.eop[view.epoch])[:, _NUTATION], axis=1)

    def of_tidal_ut1(view: View) -> Floats:
        ut1_s = subdaily.variations(view.apriori.tidal_eop, view.sky.delaunay)[view.epoch, UT1]
        return eop_partials(view)[:, UT1] * ut1_s * ("tidal_eop" in moving.terms)

    # Calc has the precession-nutation model alone, so that what a program estimates is all of dX and dY.
    theoretical = sum(values for name, values in moving.terms.items() if name not in _LEFT_OUT)
    delay_s, rate = (theoretical - moving.by_observation(of_nutation_offsets)).T
    tidal_ut1 = moving.by_observation(of_tidal_ut1)
    contributions = {
        "Cal-EarthTide": {"Cal-EarthTide": moving.term("solid_tide")},
        "Cal-PoleTide": {"Cal-PoleTide": moving.term("pole_tide")},
        "Cal-OceanLoad": {"Cal-OceanLoad": moving.term("ocean_loading")},
        "Cal-OceanPoleTideLoad": {"Cal-OceanPoleTideLoad": moving.term("ocean_pole_tide")},
        "Cal-HiFreqERP": {"Cal-UT1Ortho": tidal_ut1, "Cal-WobOrtho": moving.term("tidal_eop") - tidal_ut1},
    }
    files = [
        DataFile("Observation", "ObsTheoretical", "DelayTheoretical", {"DelayTheoretical": doubles(delay_s, "second")}),
        DataFile("Observation", "ObsTheoretical", "RateTheoretical", {"RateTheoretical": doubles(rate)}),
    ]
    for stub, terms in contributions.items():
        variables = {name: doubles(values, "second") for name, values in terms.items()}
        files.append(DataFile("Observation", "ObsCalTheo", stub, variables))
    return files


def _partial_files(moving: _Moving) -> list[DataFile]:
    session = moving.model.session
    eop = moving.by_observation(eop_partials)
    ut1, ut1_rate = eop[:, :, UT1].T
    # Calc's second column is for the second derivative, taken with respect to TAI − UT1.
    ut1_table = np.stack([ut1, -ut1_rate, ut1_rate, EARTH_RATE**2 * ut1], axis=1).reshape(-1, 2, 2)
    sources = moving.by_observation(source_partials)
    declinations_rad = np.array([quasar.dec_rad for quasar in moving.model.apriori.quasars])
    sources[:, :, 0] *= np.cos(declinations_rad)[session.source, None]
    first_station = -moving.by_pointing(lambda view: view.per_metre)[session.pointings.ends[:, 0]]
    rotation = {"Part-Wobble": doubles(eop[:, :, _POLE]), "Part-UT1": doubles(ut1_table)}
    nutation = {"Part-NutationNRO": doubles(eop[:, :, _NUTATION])}
    return [
        DataFile("Observation", "ObsPart", "Part-ERP", rotation),
        DataFile("Observation", "ObsPart", "Part-NutationNRO", nutation, kind="IAU2006"),
        DataFile("Observation", "ObsPart", "Part-RaDec", {"Part-RaDec": doubles(sources)}),
        DataFile("Observation", "ObsPart", "Part-XYZ", {"Part-XYZ": doubles(first_station)}),
    ]
