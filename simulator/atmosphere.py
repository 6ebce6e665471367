"""The wet troposphere and the ionosphere, as the pointings of one station see them."""

import numpy as np

from catalogs.constants import EARTH_RADIUS_M, MM, C
from catalogs.support.arrays import Floats, Ints, rotate
from simulator.settings import StationNoise
from solver.model.sky import SUN
from solver.model.view import View

_SLAB_M = 200.0
_NEAR_S = 3600.0


def slabs(height_m: float) -> Floats:
    """Heights of the turbulent slabs, each 200 m thick, from the ground up (as in Nilsson and others 2007)."""
    return np.arange(round(height_m / _SLAB_M) + 1) * _SLAB_M


def column_m(noise: StationNoise) -> float:
    """The structure constant times the depth: the delay's structure function is this² × distance^(2/3)."""
    return (noise.cn or 0.0) * _SLAB_M * len(slabs(noise.height_m or 0))


def turbulence_m2(noise: StationNoise, lean: Floats, time_s: Floats) -> Floats:
    """The covariance of the equivalent zenith delay along each ray: frozen flow (Treuhaft and Lanyi 1987).

    With several wind directions this is the mean over them.
    """
    from simulator.kernels import SATURATION, structure  # numba is slow to load, so only where it is needed

    heights = slabs(noise.height_m or 0)
    fine = np.column_stack([heights, np.full(len(heights), 1 / len(heights))])
    # Gauss's three-point rule for the same slabs, from the Jacobi matrix of the discrete Chebyshev polynomials.
    order = np.array([1.0, 2.0])
    band = _SLAB_M * np.sqrt(order**2 * (len(heights) ** 2 - order**2) / (4 * (4 * order**2 - 1)))
    nodes, vectors = np.linalg.eigh(np.diag(band, 1) + np.diag(band, -1))
    coarse = np.column_stack([nodes + heights.mean(), vectors[0] ** 2])
    toward = np.radians(noise.wind_azimuths_deg or (0,))
    winds = (noise.wind_m_s or 0.0) * np.column_stack([np.sin(toward), np.cos(toward)])
    near_s = _NEAR_S * 8 / max(noise.wind_m_s or 0.0, 1e-3)
    return (
        column_m(noise) ** 2
        / 2
        * (SATURATION - structure(np.ascontiguousarray(lean), time_s, winds, fine, coarse, near_s))
    )


def wet_covariance(noise: StationNoise, view: View, mine: Ints, mapping: Floats, time_s: Floats) -> Floats:
    """Of the slant delays, in s². A radiometer measures the delay and leaves only its own error."""
    if noise.radiometer_mm is not None:
        zenith = (noise.radiometer_mm * MM) ** 2 * np.eye(len(mine))
    elif noise.troposphere == "turbulence" and noise.cn:
        zenith = turbulence_m2(noise, view.local[mine, :2] / view.sine[mine, None], time_s)
    else:
        hourly = (noise.zenith_walk_mm or 0) * MM * (noise.troposphere == "random-walk")
        zenith = hourly**2 * np.minimum.outer(time_s, time_s) / 3600
    return zenith * np.outer(mapping, mapping) / C**2


def wet_rate_sigma(noise: StationNoise, scan_s: float) -> float:
    """Of the zenith delay's mean rate over a scan, from the structure function at that lag."""
    if noise.troposphere != "turbulence" or noise.radiometer_mm is not None:
        return (noise.zenith_walk_mm or 0) * MM * (noise.troposphere == "random-walk") / (3600 * scan_s) ** 0.5 / C
    gaps = np.subtract.outer(*[slabs(noise.height_m or 0)] * 2) ** 2
    change = np.mean(np.cbrt(gaps + ((noise.wind_m_s or 0) * scan_s) ** 2) - np.cbrt(gaps))
    return float(column_m(noise) * np.sqrt(change) / scan_s / C)


def slant_tec(view: View, noon: Floats) -> Floats:
    """TEC units at each pointing, through a thin shell at 350 km that follows the Sun and keeps a tenth by night."""
    sun = rotate(view.to_terrestrial, view.sky.bodies_m[view.epoch, SUN])
    up = view.apriori.axes[view.station, 2]
    day = np.maximum(np.sum(sun * up, axis=1) / np.linalg.norm(sun, axis=1), 0)
    grazing = (EARTH_RADIUS_M / (EARTH_RADIUS_M + 350e3)) ** 2 * (1 - view.sine**2)
    return noon[view.station] * (0.1 + 0.9 * day) / np.sqrt(1 - grazing)


def ionosphere_s(tec: Floats, frequency_hz: Floats) -> Floats:
    return 40.308e16 * tec / frequency_hz**2 / C
