"""The noise of a session as a sum of processes, most of which belong to one station."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import linalg

from catalogs.constants import MM, PS, C
from catalogs.support.arrays import Floats, Ints
from solver.edits import Edits
from solver.model import troposphere
from solver.model.view import View
from solver.noise.clocks import drift_covariance, walk_covariance
from solver.noise.turbulence import lean_of, unit_covariance
from solver.problem import Problem

Shape = Literal["white", "walk", "drift", "turbulence"]

# Where the estimation of the variances starts.
_CLOCK_JITTER_M = 1 * MM
_POINTING_NOISE_M = 1.5 * MM  # at the zenith
_TURBULENCE_M = 5 * MM
_HOURLY_CLOCK_M = 15 * MM
_HOURLY_ZENITH_M = 8 * MM
_HOURLY_GRADIENT_M = 0.3 * MM
_BASELINE_SHARE = 0.25  # of a baseline's added variance; the processes take over the rest
_LEAST_ADDED_S = 3 * PS
_HOUR_S = 3600.0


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
    root: Floats | None = None  # the Cholesky factor of a covariance that has no simpler form
    stretches_s: tuple[tuple[float, float], ...] = ()  # of a walk that moves only then; `time_s` stands still between

    @cached_property
    def _steps(self) -> Floats:
        return np.diff(self.time_s, prepend=0.0)[:, None]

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
            unit = white if self.root is None else self.root @ white
        return unit * self.variance**0.5

    def project(self, by_pointing: Floats) -> Floats:
        """(size, column): the transpose of (partial × `lift`), applied to columns over all the session's pointings."""
        pull = by_pointing[self.pointings] * self.partial[:, None] * self.variance**0.5
        if self.shape not in ("walk", "drift"):
            return pull if self.root is None else self.root.T @ pull
        step_s = self._steps
        on_value = _sums_from_here_on(pull)
        if self.shape == "walk":
            return step_s**0.5 * on_value
        on_rate = _sums_from_here_on(step_s * on_value)
        return np.vstack([step_s**0.5 * (on_rate - step_s * on_value / 2), (step_s**3 / 12) ** 0.5 * on_value])

    def covariance(self) -> Floats:
        """(pointing, pointing), with the partials."""
        if self.shape == "walk":
            unit = walk_covariance(self.time_s)
        elif self.shape == "drift":
            unit = drift_covariance(self.time_s)
        else:
            unit = np.eye(len(self.time_s)) if self.root is None else self.root @ self.root.T
        return self.variance * unit * np.outer(self.partial, self.partial)


def _sums_from_here_on(rows: Floats) -> Floats:
    return np.cumsum(rows[::-1], axis=0)[::-1]


@dataclass(frozen=True)
class NoiseModel:
    own_s: Floats  # the correlator's sigma of each observation
    baseline: Ints
    added: Floats  # a variance for each baseline
    processes: tuple[Process, ...]
    pointings: int

    @property
    def white(self) -> Floats:
        """Each observation's own variance."""
        return np.maximum(self.own_s**2 + self.added[self.baseline], (0.01 * PS) ** 2)

    @property
    def pointing_white(self) -> Floats:
        variance = np.zeros(self.pointings)
        for one in self.processes:
            if one.shape == "white":
                variance[one.pointings] += one.variance * one.partial**2
        return variance

    def scaled(self, added: Floats, factors: Floats) -> "NoiseModel":
        processes = (replace(one, variance=one.variance * f) for one, f in zip(self.processes, factors, strict=True))
        return replace(self, added=added, processes=tuple(processes))


def first_guess(problem: Problem, edits: Edits, clocks: Collection[int] = (), air: Collection[int] = ()) -> NoiseModel:
    """The usual noise. The stations in `clocks` and `air` have those as processes in place of splines."""
    session = problem.session
    names, baseline = session.baselines
    added = np.zeros(len(names))
    added[baseline] = problem.added_noise_s(edits) ** 2
    if problem.config.estimate.added_noise_mm is None:
        added = np.clip(added * _BASELINE_SHARE, _LEAST_ADDED_S**2, None)
    wet = troposphere.wet_mapping(problem.view)
    gradients = troposphere.gradient_mappings(problem.view)
    processes = []
    for station in np.unique(session.ends[problem.used(edits)]).tolist():
        pointings = np.flatnonzero(problem.view.station == station)
        time_s = session.pointings.time_s[pointings] - session.span_s[0]
        partials = {
            "clock": np.ones(len(pointings)),
            "zenith": wet[pointings],
            "north": gradients[pointings, 0],
            "east": gradients[pointings, 1],
        }
        hourly_clock_m = edits.clock_step_m.get(session.stations[station], _HOURLY_CLOCK_M)
        for kind, shape, variance in _first_variances(problem, station in clocks, station in air, hourly_clock_m):
            root = _turbulence_root(problem.view, pointings) if shape == "turbulence" else None
            processes.append(Process(station, kind, shape, variance, pointings, time_s, partials[kind] / C, root))
    return NoiseModel(problem.misfit(edits).sigma_s, baseline, added, tuple(processes), len(session.pointings))


def _first_variances(
    problem: Problem, free_clock: bool, free_air: bool, hourly_clock_m: float
) -> Iterator[tuple[str, Shape, float]]:
    """The kind, shape and variance of each process of one station, in metres and seconds."""
    yield "clock", "white", _CLOCK_JITTER_M**2
    if problem.noise == "stations":
        yield "zenith", "white", _POINTING_NOISE_M**2
    elif problem.noise == "turbulence":
        yield "zenith", "turbulence", _TURBULENCE_M**2
    if free_clock:  # the two share the wander in an hour
        yield "clock", "walk", hourly_clock_m**2 / 2 / _HOUR_S
        yield "clock", "drift", hourly_clock_m**2 / 10 / _HOUR_S**3
    if free_air:
        yield "zenith", "walk", _HOURLY_ZENITH_M**2 / _HOUR_S
        yield "north", "walk", _HOURLY_GRADIENT_M**2 / _HOUR_S
        yield "east", "walk", _HOURLY_GRADIENT_M**2 / _HOUR_S


def _turbulence_root(view: View, pointings: Ints) -> Floats:
    covariance = unit_covariance(lean_of(view, pointings), view.pointings.time_s[pointings])
    return linalg.cholesky(covariance, lower=True)
