"""Station clocks: power-law noise, a polynomial, and misbehaviour. All in seconds, from the session's start."""

import numpy as np

from catalogs.constants import DAY_S, HOUR_S, NS
from catalogs.support.arrays import Floats
from simulator.settings import ClockFault, StationNoise
from solver.noise.clocks import STANDARDS, USUAL_TAU_S, PowerLaws

_SIZES_NS = {"jump": 10.0, "rate_break": 5.0, "parabola": 500.0, "wander": 40.0, "toggling": 10.0}
_DWELL_S = 600.0  # the mean time between two toggles
_WANDER_SIGMAS = 3.0  # from trough to crest
_POWERS_OF_TAU = (-1, 0, 1)  # of the Allan variance of white, flicker and random-walk frequency noise


def power_laws(noise: StationNoise) -> PowerLaws:
    """Each Allan deviation that is given takes the place of the standard's, or of `clock_allan`."""
    given_tau_s = noise.clock_tau_s or USUAL_TAU_S
    if noise.clock:
        usual = STANDARDS[noise.clock]
        usual_tau_s = USUAL_TAU_S
    else:
        usual = (noise.clock_allan or 0.0, 0.0, noise.clock_allan or 0.0)
        usual_tau_s = given_tau_s
    given = (noise.clock_white, noise.clock_flicker, noise.clock_walk)
    coefficients = []
    for usual_deviation, given_deviation, power in zip(usual, given, _POWERS_OF_TAU, strict=True):
        if given_deviation is None:
            coefficients.append(usual_deviation**2 * usual_tau_s**-power)
        else:
            coefficients.append(given_deviation**2 * given_tau_s**-power)
    return PowerLaws(*coefficients)


def allan_deviation(noise: StationNoise, tau_s: float) -> float:
    return power_laws(noise).allan_deviation(tau_s)


def size_s(fault: ClockFault) -> float:
    return (_SIZES_NS[fault.kind] if fault.size_ns is None else fault.size_ns) * NS


def onset_s(fault: ClockFault, length_s: float) -> float:
    return length_s / 2 if fault.hour is None else fault.hour * HOUR_S


def duration_s(fault: ClockFault) -> float:
    return fault.hours * HOUR_S


def _toggle_amplitude_s(fault: ClockFault, time_s: Floats, length_s: float) -> Floats:
    """Half of the step between the two levels while the clock toggles, and 0 at other times."""
    half_s = duration_s(fault) / 2
    is_toggling = np.abs(time_s - onset_s(fault, length_s) - half_s) < half_s
    return np.where(is_toggling, size_s(fault) / 2, 0.0)


def _lags_s(time_s: Floats) -> Floats:
    return np.abs(np.subtract.outer(time_s, time_s))


def covariance(noise: StationNoise, time_s: Floats, length_s: float, toggling: bool = True) -> Floats:
    """(time, time), in s². Wander is a Matérn 3/2 process, and toggling a telegraph signal."""
    total = power_laws(noise).covariance_s2(time_s, length_s)
    for fault in noise.clock_faults or ():
        if fault.kind == "wander":
            turns = _lags_s(time_s) / duration_s(fault)
            total += (size_s(fault) / _WANDER_SIGMAS) ** 2 * (1 + turns) * np.exp(-turns)
        elif fault.kind == "toggling" and toggling:
            amplitude_s = _toggle_amplitude_s(fault, time_s, length_s)
            total += np.outer(amplitude_s, amplitude_s) * np.exp(-2 * _lags_s(time_s) / _DWELL_S)
    return total


def toggles(noise: StationNoise, time_s: Floats, length_s: float, rng: np.random.Generator, runs: int) -> Floats:
    """(time, run): a telegraph signal about its mean. It is not Gaussian, so it is drawn apart."""
    total = np.zeros((len(time_s), runs))
    for fault in noise.clock_faults or ():
        if fault.kind == "toggling":
            flip_chance = (1 - np.exp(-2 * np.diff(time_s, prepend=-np.inf) / _DWELL_S)) / 2
            flips = np.where(rng.random(total.shape) < flip_chance[:, None], -1, 1)
            total += _toggle_amplitude_s(fault, time_s, length_s)[:, None] * np.cumprod(flips, axis=0)
    return total


def trend(noise: StationNoise, time_s: Floats, length_s: float) -> tuple[Floats, Floats]:
    """The part that is the same in every run, and its rate."""
    terms_ns = np.array([noise.clock_offset_ns or 0, noise.clock_rate_ns_day or 0, noise.clock_drift_ns_day2 or 0])
    polynomial = np.polynomial.Polynomial(terms_ns * NS / DAY_S ** np.arange(3))
    value_s = polynomial(time_s)
    rate = polynomial.deriv()(time_s)
    for fault in noise.clock_faults or ():
        size = size_s(fault)
        since_s = time_s - onset_s(fault, length_s)
        if fault.kind == "jump":
            value_s += np.where(since_s >= 0, size, 0.0)
        elif fault.kind == "rate_break":
            value_s += size * np.maximum(since_s, 0) / HOUR_S
            rate += np.where(since_s >= 0, size / HOUR_S, 0.0)
        elif fault.kind == "parabola":
            value_s += size * (2 * since_s / length_s) ** 2
            rate += 8 * size * since_s / length_s**2
        elif fault.kind == "toggling":
            value_s += _toggle_amplitude_s(fault, time_s, length_s)
    return value_s, rate
