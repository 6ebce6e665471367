"""Noise that belongs to one station, and that all its baselines share."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from catalogs.support.arrays import Floats, Ints
from solver.noise.banded import Banded
from solver.noise.clocks import drift_between

Shape = Literal["white", "walk", "drift", "banded"]


@dataclass(frozen=True)
class Process:
    """Noise at one station's pointings: `partial` times a process of unit strength, times √`variance`.

    A `walk` gains unit variance in a second, a `drift` is the integral of a walk, and both start with the session.
    """

    station: int
    kind: str
    shape: Shape
    variance: float
    pointings: Ints
    time_s: Floats
    partial: Floats
    banded: Banded | None = None  # the unit covariance of that shape
    stretches_s: tuple[tuple[float, float], ...] = ()  # of a walk that moves only then; `time_s` stands still between

    @cached_property
    def _steps(self) -> Floats:
        return np.diff(self.time_s, prepend=0.0)[:, None]

    @property
    def wanders(self) -> bool:
        """Whether it is a curve in time, which is fitted; the rest, turbulence included, stays in the residuals."""
        return self.shape in ("walk", "drift") or (self.kind, self.shape) == ("clock", "banded")

    @property
    def size(self) -> int:
        """How many independent numbers drive the process."""
        return len(self.pointings) * (2 if self.shape == "drift" else 1)

    def lift(self, white: Floats) -> Floats:
        """(pointing, column): the process itself, without the partial, from (size, column) of unit white noise.

        Over a step dt, a drift moves by dt × its mean rate, and by a variance dt³ / 12 of its own.
        """
        step_s = self._steps
        if self.shape == "walk":
            unit = np.cumsum(step_s**0.5 * white, axis=0)
        elif self.shape == "drift":
            kicks = step_s**0.5 * white[: len(step_s)]
            mean_rates = np.cumsum(kicks, axis=0) - kicks / 2
            unit = np.cumsum(step_s * mean_rates + (step_s**3 / 12) ** 0.5 * white[len(step_s) :], axis=0)
        else:
            unit = white if self.banded is None else self.banded.root @ white
        return unit * self.variance**0.5

    def project(self, by_pointing: Floats) -> Floats:
        """(size, column): the transpose of (partial × `lift`), applied to columns over all the session's pointings."""
        pull = by_pointing[self.pointings] * self.partial[:, None] * self.variance**0.5
        if self.shape not in ("walk", "drift"):
            return pull if self.banded is None else self.banded.root.T @ pull
        step_s = self._steps
        on_value = _sums_from_here_on(pull)
        if self.shape == "walk":
            return step_s**0.5 * on_value
        on_rate = _sums_from_here_on(step_s * on_value)
        return np.vstack([step_s**0.5 * (on_rate - step_s * on_value / 2), (step_s**3 / 12) ** 0.5 * on_value])

    def covariance(self) -> Floats:
        """(pointing, pointing), with the partials."""
        places = np.arange(len(self.pointings))
        return self.between(np.minimum.outer(places, places), np.maximum.outer(places, places))

    def between(self, earlier: Ints, later: Ints) -> Floats:
        """The covariance of pairs of the process's own pointings, with the partials."""
        if self.shape == "walk":
            unit = self.time_s[earlier]
        elif self.shape == "drift":
            unit = drift_between(self.time_s[earlier], self.time_s[later])
        elif self.banded is not None:
            unit = self.banded.between(earlier, later)
        else:
            unit = (earlier == later).astype(float)
        return self.variance * unit * self.partial[earlier] * self.partial[later]


def _sums_from_here_on(rows: Floats) -> Floats:
    return np.cumsum(rows[::-1], axis=0)[::-1]
