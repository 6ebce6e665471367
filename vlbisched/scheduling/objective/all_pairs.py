"""The true covariance between all of a station's pointings, which a short session can afford.

With m the wet mapping function, and Z the covariance of the zenith-equivalent delays as the simulator has it,

    Sᵢⱼ = mᵢ mⱼ Zᵢⱼ + clock_white min(tᵢ, tⱼ) + clock_walk × the covariance of an integrated walk.
"""

import numpy as np

from catalogs.constants import MM
from catalogs.support.arrays import Floats
from simulator.atmosphere import turbulence_m2
from simulator.settings import StationNoise
from solver.noise.clocks import drift_covariance, walk_covariance
from vlbisched.scheduling.jit import Float32s, Record
from vlbisched.scheduling.objective.partials import LEAN_EAST, LEAN_NORTH, MAPPING, TIME


def station_covariance(noise: StationNoise, air: Record, rays: Float32s) -> Floats:
    """(pointing, pointing): S, in m². `air` is the noise as a record of `partials.AIR`; `rays` is (RAY, pointing)."""
    time_s, mapping = rays[[TIME, MAPPING]].astype(float)
    if noise.radiometer_mm is not None:
        zenith_m2 = (noise.radiometer_mm * MM) ** 2 * np.eye(len(time_s))
    elif air["strength"]:
        zenith_m2 = turbulence_m2(noise, rays[[LEAN_EAST, LEAN_NORTH]].T.astype(float), time_s)
    else:
        zenith_m2 = air["walk"] * walk_covariance(time_s)
    clock_m2 = air["clock_white"] * walk_covariance(time_s) + air["clock_walk"] * drift_covariance(time_s)
    return np.outer(mapping, mapping) * zenith_m2 + clock_m2
