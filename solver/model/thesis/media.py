"""The neutral atmosphere (§3.7), and the ionosphere that he tried and set aside (§2.3.3)."""

import numpy as np

from catalogs.constants import EARTH_RADIUS_M, NS
from catalogs.support.arrays import Floats, dot
from solver.model.sky import SUN
from solver.model.view import View

ZENITH_S = 7 * NS
_SHELL_M = 350e3


def chao_mapping(view: View) -> Floats:
    """Equation 3-26."""
    tangent = view.sine / np.sqrt(1 - view.sine**2 + 1e-15)  # rounding can put the sine above 1
    return 1 / (view.sine + 0.00143 / (tangent + 0.0445))


def atmosphere_s(view: View) -> Floats:
    return ZENITH_S * chao_mapping(view)


def ionosphere_s(view: View) -> Floats:
    """A rectified sine of local solar time, highest at noon, through a thin shell."""
    pole, site, sun = view.sky.cip[view.epoch], view.celestial_m, view.sky.bodies_m[view.epoch, SUN]
    site, sun = (np.cross(pole, vector) for vector in (site, sun))
    day = np.maximum(dot(site, sun) / np.sqrt(dot(site, site) * dot(sun, sun)), 0)
    grazing = (EARTH_RADIUS_M / (EARTH_RADIUS_M + _SHELL_M)) ** 2 * (1 - view.sine**2)
    return view.apriori.model.noon_ionosphere_ns * NS * day / np.sqrt(1 - grazing)
