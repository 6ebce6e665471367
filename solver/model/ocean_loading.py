"""Ocean tide loading (IERS Conventions 2010, section 7.1.2).

The response to the eleven tabulated tides is interpolated in frequency, within each band, to some 300 lines of
the tide-generating potential, which gives the minor tides and the nodal modulation.
"""

from functools import cache

import numpy as np

from catalogs.catalog import standard_table
from catalogs.records import OceanLoading
from catalogs.support.arrays import Floats
from solver.model.view import View

# M2 S2 N2 K2 K1 O1 P1 Q1 Mf Mm Ssa, as multipliers of τ, s, h and p
_MAIN = np.array([
    (2, 0, 0, 0), (2, 2, -2, 0), (2, -1, 0, 1), (2, 2, 0, 0), (1, 1, 0, 0), (1, -1, 0, 0), (1, 1, -2, 0),
    (1, -2, 0, 1), (0, 2, 0, 0), (0, 1, 0, -1), (0, 0, 2, 0),
])  # fmt: skip
_DEGREES_AN_HOUR = np.array([14.4920521, 0.5490165, 0.0410686, 0.0046418, 0.0022064, 0.000002])
_BAND_PHASE = np.array([-1, 1j, 1])  # table 6.6: long-period, diurnal, semi-diurnal


@cache
def _lines() -> tuple[Floats, np.ndarray]:
    """Each line's multipliers, and its share in each main tide."""
    table = standard_table("tide-potential")
    multipliers, height = table[:, :6], table[:, 6]
    frequency, band = multipliers @ _DEGREES_AN_HOUR, multipliers[:, 0].astype(int)
    main = np.array([np.flatnonzero((multipliers == (*tide, 0, 0)).all(axis=1))[0] for tide in _MAIN])
    shares = np.zeros((len(table), len(main)))
    for column, line in enumerate(main):
        peers = main[band[main] == band[line]]
        peers, same = peers[np.argsort(frequency[peers])], band == band[line]
        shares[same, column] = np.interp(frequency[same], frequency[peers], peers == line)
    return multipliers, shares * (height * _BAND_PHASE[band])[:, None] / np.abs(height[main])


def main_tides(doodson: Floats) -> np.ndarray:
    """Each main tide's phasor at each epoch, with its minor neighbours folded in."""
    multipliers, shares = _lines()
    return np.exp(1j * doodson @ multipliers.T) @ shares


def response_m(loading: OceanLoading | None) -> np.ndarray:
    """Rows east, north and up."""
    if loading is None:
        return np.zeros((3, len(_MAIN)), complex)
    up, west, south = np.array(loading.amplitude_m) * np.exp(-1j * np.radians(loading.lag_deg))
    return np.array([-west, -south, up])


def delay_s(view: View) -> Floats:
    responses = np.array([response_m(site.ocean_loading) for site in view.apriori.sites])
    local = np.einsum("pct,pt->pc", responses[view.station], main_tides(view.sky.doodson)[view.epoch])
    return view.moved_locally(local.real)
