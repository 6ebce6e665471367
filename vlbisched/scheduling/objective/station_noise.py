"""Each station's noise as one record, which is the form that the kernels take."""

import numpy as np

from catalogs.constants import HOUR_S, PS, SHORT_S, C
from simulator import atmosphere, clocks
from simulator.settings import USUAL_WHITE_PS, SiteNoise, StationNoise
from solver.noise.turbulence import equivalent_layers
from vlbisched.scheduling.model.schedule import Setup
from vlbisched.scheduling.objective.partials import AIR

# The wind blows at two speeds, times the plan's, so that no schedule leans on one weather.
_DAY_SPEEDS = (0.7, 1.35)
_HOUR_SPEEDS = (0.8, 1.2)
_FLICKER_TAU_S = 600.0  # flicker counts as the white noise that has its Allan variance over some scans
_FAULT_SIGMAS = 4.0  # a fault counts as the walk that spans its size, in so many sigmas, in its time


def air_records(setup: Setup, sites: dict[str, SiteNoise]) -> np.ndarray:
    """(station,) of `AIR`. The `sites` have what the plan leaves out."""
    speeds = _HOUR_SPEEDS if setup.length_s < SHORT_S else _DAY_SPEEDS
    noises = [setup.plan.noise.at(antenna.name, sites[antenna.name]) for antenna in setup.antennas]
    return np.array([_air_record(noise, speeds) for noise in noises], AIR)


def _air_record(noise: StationNoise, speeds: tuple[float, float]) -> tuple[object, ...]:
    turbulence = atmosphere.turbulence_of(noise)
    layers_m, blur_m2 = equivalent_layers(turbulence)
    clock = clocks.power_laws(noise)
    clock_white = clock.white
    for fault in noise.clock_faults or ():
        if fault.kind in ("wander", "toggling"):
            clock_white += (clocks.size_s(fault) / _FAULT_SIGMAS) ** 2 / clocks.duration_s(fault)
    return (
        turbulence.column_m**2 if atmosphere.is_turbulent(noise) else 0.0,
        layers_m,
        blur_m2,
        np.multiply(speeds, turbulence.wind_m_s),
        atmosphere.hourly_walk_m(noise) ** 2 / HOUR_S,
        (clock_white + _FLICKER_TAU_S * clock.flicker) * C**2,
        3 * clock.walk * C**2,
    )


def white_variance_m2(setup: Setup) -> float:
    """Of one observation, as the mean over the stations. Noise that follows the SNR counts as the usual."""
    given_ps = [setup.plan.noise.at(antenna.name).white_ps for antenna in setup.antennas]
    sigmas_ps = [USUAL_WHITE_PS if ps == "snr" else ps or 0 for ps in given_ps]
    return float(np.mean([(ps * PS * C) ** 2 for ps in sigmas_ps]))
