"""Woolard's nutation of the axis of rotation, and the diurnal polar motion that goes with it (§3.5).

He took the latter from McClure (1973); here it is derived. The axis of figure F turns about the axis of rotation R,
so R = F + F × Ḟ / Ω. A circular nutation of frequency n is thus 1 / (1 − n/Ω) times larger in F than in R. Seen
from the turning Earth, R − F is a polar motion of about a day.
"""

import numpy as np

from catalogs.catalog import standard_table
from catalogs.constants import ARCSEC, DAY_S, EARTH_RATE
from catalogs.support.arrays import Floats, dot
from solver.model.partials import eop_partials
from solver.model.sky import Sky
from solver.model.view import View

_CENTURY_RAD = EARTH_RATE * DAY_S * 36525  # of the Earth's rotation
_ARGUMENT_RATES = np.array([8328.691427, 628.301955, 8433.466157, 7771.377146, -33.757045]) / _CENTURY_RAD
_PRECESSION = 2004.255 * ARCSEC / _CENTURY_RAD
_SIN_OBLIQUITY = 0.39783


def _terms(sky: Sky) -> tuple[Floats, Floats, Floats]:
    """A column for each term: its argument, and its amplitudes in longitude and obliquity."""
    table, since_1900 = standard_table("woolard-nutation"), sky.centuries[:, None] + 1
    longitude, obliquity = ((table[:, i] + table[:, i + 1] * since_1900) * 1e-4 * ARCSEC for i in (5, 7))
    return sky.delaunay[:, 1:] @ table[:, :5].T, longitude, obliquity


def angles_rad(sky: Sky) -> tuple[Floats, Floats]:
    """Δψ and Δε."""
    argument, longitude, obliquity = _terms(sky)
    return dot(longitude, np.sin(argument)), dot(obliquity, np.cos(argument))


def polar_motion_rad(sky: Sky) -> Floats:
    """The diurnal part of x and y."""
    argument, longitude, obliquity = _terms(sky)
    frequency = standard_table("woolard-nutation")[:, :5] @ _ARGUMENT_RATES
    apart = 1j * _PRECESSION
    for sense in (1, -1):
        circle = 0.5j * (obliquity - sense * longitude * _SIN_OBLIQUITY) * np.exp(1j * sense * argument)
        apart = apart + circle @ (1 - 1 / (1 - sense * frequency))
    turned = apart * np.exp(-1j * (sky.delaunay[:, 0] - np.pi))
    return np.column_stack([turned.real, -turned.imag])


def polar_motion_s(view: View) -> Floats:
    return dot(eop_partials(view)[:, :2], polar_motion_rad(view.sky)[view.epoch])
