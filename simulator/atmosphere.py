"""The wet troposphere and the ionosphere, as the pointings of one station see them."""

import numpy as np

from catalogs.constants import EARTH_RADIUS_M, HOUR_S, MM, C
from catalogs.support.arrays import Floats, Ints, rotate
from simulator.settings import StationNoise
from solver.model.sky import SUN
from solver.model.view import View
from solver.noise import turbulence
from solver.noise.clocks import walk_covariance

_SHELL_HEIGHT_M = 350e3
_NIGHT_SHARE = 0.1  # of the electrons at noon
_DELAY_M_HZ2 = 40.308e16  # for one TEC unit (IERS Conventions 2010, §9.4)


def turbulence_of(noise: StationNoise) -> turbulence.Turbulence:
    azimuths_deg = noise.wind_azimuths_deg or (0.0,)
    return turbulence.Turbulence(noise.cn or 0.0, noise.height_m or 0.0, noise.wind_m_s or 0.0, azimuths_deg)


def is_turbulent(noise: StationNoise) -> bool:
    """A radiometer measures the wet delay, and leaves only its own error."""
    return noise.troposphere == "turbulence" and noise.radiometer_mm is None


def hourly_walk_m(noise: StationNoise) -> float:
    """How far the zenith delay walks in an hour; 0 unless that is the station's kind of troposphere."""
    return (noise.zenith_walk_mm or 0) * MM if noise.troposphere == "random-walk" else 0.0


def turbulence_m2(noise: StationNoise, lean: Floats, time_s: Floats) -> Floats:
    """(ray, ray): the covariance of the zenith-equivalent delays."""
    return turbulence.covariance_m2(turbulence_of(noise), lean, time_s)


def wet_covariance(noise: StationNoise, view: View, pointings: Ints, mapping: Floats, time_s: Floats) -> Floats:
    """(pointing, pointing): the covariance of one station's slant delays, in s²."""
    if noise.radiometer_mm is not None:
        zenith_m2 = (noise.radiometer_mm * MM) ** 2 * np.eye(len(pointings))
    elif is_turbulent(noise) and noise.cn:
        zenith_m2 = turbulence_m2(noise, turbulence.lean_of(view, pointings), time_s)
    else:
        zenith_m2 = hourly_walk_m(noise) ** 2 * walk_covariance(time_s) / HOUR_S
    return zenith_m2 * np.outer(mapping, mapping) / C**2


def wet_rate_sigma(noise: StationNoise, scan_s: float) -> float:
    """Of the zenith delay's mean rate over a scan, in s/s."""
    if is_turbulent(noise):
        return turbulence.zenith_change_m(turbulence_of(noise), scan_s) / scan_s / C
    return hourly_walk_m(noise) / (HOUR_S * scan_s) ** 0.5 / C


def slant_tec(view: View, noon: Floats) -> Floats:
    """TEC units at each pointing, through a thin shell that follows the Sun. `noon` is by station."""
    sun_m = rotate(view.to_terrestrial, view.sky.bodies_m[view.epoch, SUN])
    up = view.apriori.axes[view.station, 2]
    daylight = np.maximum(np.sum(sun_m * up, axis=1) / np.linalg.norm(sun_m, axis=1), 0)
    vertical = noon[view.station] * (_NIGHT_SHARE + (1 - _NIGHT_SHARE) * daylight)
    sine_squared_at_shell = (EARTH_RADIUS_M / (EARTH_RADIUS_M + _SHELL_HEIGHT_M)) ** 2 * (1 - view.sine**2)
    return vertical / np.sqrt(1 - sine_squared_at_shell)


def ionosphere_s(tec: Floats, frequency_hz: Floats) -> Floats:
    """The group delay."""
    return _DELAY_M_HZ2 * tec / frequency_hz**2 / C
