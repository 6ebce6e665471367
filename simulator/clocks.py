"""Station clocks: power-law noise, a polynomial, and misbehaviour. All in seconds, from the session's start."""

import numpy as np

from catalogs.constants import DAY_S, NS
from catalogs.support.arrays import Floats
from simulator.settings import ClockFault, StationNoise

# Allan deviations at 3000 s, of white, flicker and random-walk frequency noise. The maser is that of Petrachenko
# and others (2009), with its cables and electronics; the others are typical of commercial standards.
_STANDARDS = {
    "maser": (1e-14, 0.0, 1e-14),
    "caesium": (1.5e-13, 1e-14, 0.0),
    "rubidium": (2e-13, 1e-13, 1e-13),
    "perfect": (0.0, 0.0, 0.0),
}
_SIZES_NS = {"jump": 10.0, "rate_break": 5.0, "parabola": 500.0, "wander": 40.0, "toggling": 10.0}
_DWELL_S = 600.0  # the mean time between two toggles
_WANDER_SIGMAS = 3.0  # from trough to crest


def power_laws(noise: StationNoise) -> tuple[float, float, float]:
    """a, b and c of the Allan variance a/τ + b + cτ."""
    both = noise.clock_allan or 0.0
    usual, tau = (_STANDARDS[noise.clock], 3000.0) if noise.clock else ((both, 0.0, both), noise.clock_tau_s or 3000.0)
    given = (noise.clock_white, noise.clock_flicker, noise.clock_walk)
    a, b, c = (
        default**2 * tau**-power if own is None else own**2 * (noise.clock_tau_s or 3000.0) ** -power
        for default, own, power in zip(usual, given, (-1, 0, 1), strict=True)
    )
    return a, b, c


def allan_deviation(noise: StationNoise, tau_s: float) -> float:
    a, b, c = power_laws(noise)
    return float(np.sqrt(a / tau_s + b + c * tau_s))


def _flicker(time_s: Floats, length_s: float) -> Floats:
    """Flicker frequency noise of unit Allan variance, less the line through its two ends."""
    times = np.append(time_s, [0.0, length_s])
    lag = np.abs(np.subtract.outer(times, times))
    kernel = lag**2 * np.log(np.maximum(lag, 1e-9) / times[-1]) / (4 * np.log(2))
    line = np.column_stack([1 - time_s / times[-1], time_s / times[-1]])
    rows = kernel[:-2] - line @ kernel[-2:]
    return rows[:, :-2] - rows[:, -2:] @ line.T


def size_s(fault: ClockFault) -> float:
    return (_SIZES_NS[fault.kind] if fault.size_ns is None else fault.size_ns) * NS


def onset_s(fault: ClockFault, length_s: float) -> float:
    return length_s / 2 if fault.hour is None else fault.hour * 3600


def _toggling(fault: ClockFault, time_s: Floats, length_s: float) -> Floats:
    return (np.abs(time_s - onset_s(fault, length_s) - fault.hours * 1800) < fault.hours * 1800) * size_s(fault) / 2


def covariance(noise: StationNoise, time_s: Floats, length_s: float, toggling: bool = True) -> Floats:
    a, b, c = power_laws(noise)
    early, late = np.minimum.outer(time_s, time_s), np.maximum.outer(time_s, time_s)
    total = a * early + c * early**2 * (3 * late - early) / 2 + (b * _flicker(time_s, length_s) if b else 0)
    for fault in noise.clock_faults or ():
        if fault.kind == "wander":
            lag = (late - early) / (fault.hours * 3600)
            total += (size_s(fault) / _WANDER_SIGMAS) ** 2 * (1 + lag) * np.exp(-lag)
        elif fault.kind == "toggling" and toggling:
            half = _toggling(fault, time_s, length_s)
            total += np.outer(half, half) * np.exp(-2 * (late - early) / _DWELL_S)
    return total


def toggles(noise: StationNoise, time_s: Floats, length_s: float, rng: np.random.Generator, runs: int) -> Floats:
    """A telegraph signal about its mean, a column for each run. It is not Gaussian, so it is drawn apart."""
    total = np.zeros((len(time_s), runs))
    for fault in noise.clock_faults or ():
        if fault.kind == "toggling":
            chance = (1 - np.exp(-2 * np.diff(time_s, prepend=-np.inf) / _DWELL_S)) / 2
            flips = np.where(rng.random(total.shape) < chance[:, None], -1, 1)
            total += _toggling(fault, time_s, length_s)[:, None] * np.cumprod(flips, axis=0)
    return total


def trend(noise: StationNoise, time_s: Floats, length_s: float) -> tuple[Floats, Floats]:
    """The part that is the same in every run, and its rate."""
    terms = np.array([noise.clock_offset_ns or 0, noise.clock_rate_ns_day or 0, noise.clock_drift_ns_day2 or 0])
    polynomial = np.polynomial.Polynomial(terms * NS / DAY_S ** np.arange(3))
    value, rate = polynomial(time_s), polynomial.deriv()(time_s)
    for fault in noise.clock_faults or ():
        size, since = size_s(fault), time_s - onset_s(fault, length_s)
        if fault.kind == "jump":
            value = value + size * (since >= 0)
        elif fault.kind == "rate_break":
            value, rate = value + size * np.maximum(since, 0) / 3600, rate + size * (since >= 0) / 3600
        elif fault.kind == "parabola":
            value, rate = value + size * (2 * since / length_s) ** 2, rate + 8 * size * since / length_s**2
        elif fault.kind == "toggling":
            value = value + _toggling(fault, time_s, length_s)
    return value, rate
