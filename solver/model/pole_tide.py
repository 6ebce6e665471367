"""Deformation by polar motion: of the solid Earth, and by the ocean's response to it
(IERS Conventions 2010, sections 7.1.4 and 7.1.5, with the secular pole of the 2018 update).
"""

import erfa
import numpy as np

from catalogs.constants import ARCSEC, EARTH_RADIUS_M, EARTH_RATE, GM_EARTH, MAS, MM
from catalogs.support.arrays import Floats
from solver.model.view import View

_POTENTIAL_M = np.sqrt(8 * np.pi / 15) * EARTH_RATE**2 * EARTH_RADIUS_M**4 / GM_EARTH
_OCEAN_M = 4 * np.pi * 6.67428e-11 * EARTH_RADIUS_M * 1025 * _POTENTIAL_M / (3 * 9.7803278)
_TILT = 0.6870 + 0.0036j  # 1 + k₂ − h₂


def _wobble(view: View) -> np.ndarray:
    """m₁ + i m₂ in radians (equation 7.24)."""
    mean = np.polynomial.polynomial.polyval(100 * view.sky.centuries, view.apriori.mean_pole_mas) * MAS
    x, y = view.sky.eop[:, :2].T - mean
    return (x - 1j * y)[view.epoch]


def solid_s(view: View) -> Floats:
    """Equation 7.26."""
    longitude, latitude = erfa.c2s(view.xyz_m)
    m = _wobble(view) / ARCSEC * np.exp(-1j * longitude)
    local = [-9 * np.sin(latitude) * m.imag, -9 * np.cos(2 * latitude) * m.real, -33 * np.sin(2 * latitude) * m.real]
    return view.moved_locally(np.column_stack(local) * MM)


def ocean_s(view: View) -> Floats:
    """Equation 7.29."""
    table = np.array([site.ocean_pole_tide or np.zeros(6) for site in view.apriori.sites])[view.station]
    load = (_OCEAN_M * _wobble(view) * _TILT.conjugate())[:, None]
    return view.moved_locally((load.real * table[:, 0::2] + load.imag * table[:, 1::2])[:, ::-1])
