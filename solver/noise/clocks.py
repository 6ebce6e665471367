"""A clock's power-law noise. Times are in seconds from the session's start, at which the clock is right."""

from typing import NamedTuple

import numpy as np

from catalogs.support.arrays import Floats
from solver.noise.banded import Banded, pairs_within, taper

USUAL_TAU_S = 3000.0
# Allan deviations at `USUAL_TAU_S`, of white, flicker and random-walk frequency noise. The maser is that of Petrachenko
# and others (2009), with its cables and electronics; the others are typical of commercial standards.
STANDARDS = {
    "maser": (1e-14, 0.0, 1e-14),
    "caesium": (1.5e-13, 1e-14, 0.0),
    "rubidium": (2e-13, 1e-13, 1e-13),
    "perfect": (0.0, 0.0, 0.0),
}
INSTRUMENT_S = 900.0  # in which the delay of cables and electronics forgets its past
_LEAST_LAG_S = 1e-9  # keeps the logarithm finite where its factor is zero


class PowerLaws(NamedTuple):
    """Of the frequency. The Allan variance is white / τ + flicker + walk × τ."""

    white: float
    flicker: float
    walk: float

    def allan_deviation(self, tau_s: float) -> float:
        return float(np.sqrt(self.white / tau_s + self.flicker + self.walk * tau_s))

    def covariance_s2(self, time_s: Floats, length_s: float) -> Floats:
        """(time, time): of the clock's error. A frequency that walks by q in a second has the Allan variance qτ / 3."""
        covariance = self.white * walk_covariance(time_s) + 3 * self.walk * drift_covariance(time_s)
        if self.flicker:
            covariance += self.flicker * flicker_covariance(time_s, length_s)
        return covariance


def walk_covariance(time_s: Floats) -> Floats:
    """Of a random walk that gains unit variance in a second: min(t₁, t₂)."""
    return np.minimum.outer(time_s, time_s)


def drift_covariance(time_s: Floats) -> Floats:
    """Of the integral of that walk."""
    return drift_between(np.minimum.outer(time_s, time_s), np.maximum.outer(time_s, time_s))


def drift_between(early_s: Floats, late_s: Floats) -> Floats:
    """t₁² (3 t₂ − t₁) / 6, with t₁ the earlier."""
    return early_s**2 * (3 * late_s - early_s) / 6


def flicker_covariance(time_s: Floats, length_s: float) -> Floats:
    """Of flicker frequency noise with unit Allan variance, less the line through the session's two ends.

    Its generalized covariance is lag² ln(lag) / (4 ln 2), which is a true one only once a line is taken out.
    """
    with_ends_s = np.append(time_s, [0.0, length_s])
    lag_s = np.abs(np.subtract.outer(with_ends_s, with_ends_s))
    generalized = lag_s**2 * np.log(np.maximum(lag_s, _LEAST_LAG_S) / length_s) / (4 * np.log(2))
    line = np.column_stack([1 - time_s / length_s, time_s / length_s])
    rows = generalized[:-2] - line @ generalized[-2:]
    return rows[:, :-2] - rows[:, -2:] @ line.T


def instrument_covariance(time_s: Floats, memory_s: float) -> Banded:
    """Of unit noise in a station's cables and electronics: exp(−lag / 900 s), tapered to zero at `memory_s`."""
    earlier, later = pairs_within(time_s, memory_s)
    lag_s = time_s[later] - time_s[earlier]
    return Banded.of_pairs(earlier, later, np.exp(-lag_s / INSTRUMENT_S) * taper(lag_s, memory_s))
