"""The delay in the solar system's frame, as two atomic clocks read it (§3.3, Appendix B)."""

import numpy as np

from catalogs.constants import EARTH_RATE, GM_SUN, C
from catalogs.support.arrays import Floats, dot, rotate
from solver.model.consensus import solar_potential
from solver.model.sky import SUN
from solver.model.thesis import orientation
from solver.model.view import View

_MEAN_RATE = 1.48082686741e-8  # of atomic against coordinate time; his coordinate time is scaled to take it out


def equations_s(view: View, stations_m: Floats, pole: Floats, frame: Floats) -> Floats:
    """Equations 3-8 and 3-10, for each observation. `frame` turns ICRS vectors to the stations' axes."""
    second = view.pointings.ends[:, 1]
    epoch, source, site = view.epoch[second], view.celestial_source[second] @ frame, stations_m[second] / C
    sun = view.sky.bodies_m[epoch, SUN] @ frame
    earth, pull = (
        view.sky.earth_velocity[epoch] @ frame / C,
        GM_SUN / C * sun / np.linalg.norm(sun, axis=1)[:, None] ** 3,
    )
    turning = EARTH_RATE * np.cross(pole[epoch], site)
    baseline = view.pointings.across(stations_m) / C
    plane, speed = -dot(baseline, source), dot(earth + turning, source)
    bending = dot(pull + EARTH_RATE * np.cross(pole[epoch], turning), source)
    coordinate = plane * (1 - speed * (1 - speed)) - bending * plane**2 / 2
    long_period = _MEAN_RATE - solar_potential(view)[second] - dot(earth, earth) / 2  # d(LPT)/dt
    return coordinate * (1 - dot(pull, site) - dot(earth, turning) + long_period) - dot(earth, baseline)


def geometric_s(view: View) -> Floats:
    to_1950, pole = orientation.matrices(view.sky, view.apriori.day)
    stations = rotate(to_1950[view.epoch], orientation.left_handed(view.xyz_m))
    return equations_s(view, stations, pole, orientation.to_1950(np.eye(3)))


def omitted_s(view: View) -> dict[str, Floats]:
    """What the consensus model's geometric delay has, and his has not."""
    second, baseline = view.pointings.ends[:, 1], view.pointings.across(view.celestial_m) / C
    source, earth = view.celestial_source[second], view.sky.earth_velocity[view.epoch[second]] / C
    along = dot(earth, baseline)
    return {
        "scale of barycentric lengths": dot(source, baseline) * (solar_potential(view)[second] + _MEAN_RATE),
        "Lorentz contraction": along * dot(source, earth) / 2,
        "rotation while the clocks are synchronized": along * dot(source, view.celestial_velocity[second]) / C,
    }
