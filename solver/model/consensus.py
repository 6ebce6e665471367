"""The geometric delay in a vacuum: the consensus model (IERS Conventions 2010, equation 11.9).

The time tag is the arrival at station 1, so this one term is formed for each observation, not each pointing.
"""

import numpy as np

from catalogs.constants import GM_SUN, C
from catalogs.support.arrays import Floats, dot
from solver.model.sky import SUN
from solver.model.view import View


def geometric_s(view: View) -> Floats:
    """Without the gravitational delay, which `gravity` gives."""
    second = view.pointings.ends[:, 1]
    epoch, source = view.epoch[second], view.celestial_source[second]
    baseline = view.pointings.across(view.celestial_m) / C
    earth, station = view.sky.earth_velocity[epoch] / C, view.celestial_velocity[second] / C
    scale = 1 - (1 + view.apriori.gamma) * solar_potential(view)[second] - dot(earth, earth / 2 + station)
    delay = -dot(source, baseline) * scale - dot(earth, baseline) * (1 + dot(source, earth) / 2)
    return delay / view.retardation[second]


def solar_potential(view: View) -> Floats:
    """U/c² at the geocentre."""
    return GM_SUN / C**2 / np.linalg.norm(view.sky.bodies_m[:, SUN], axis=1)[view.epoch]


def coupling_s(view: View, troposphere_s: Floats) -> Floats:
    """The baseline turns while the air delays the signal at station 1 (equation 11.11)."""
    first = view.pointings.ends[:, 0]
    return troposphere_s[first] * view.pointings.across(dot(view.celestial_source, view.celestial_velocity)) / C
