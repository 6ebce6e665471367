"""The noise of a session as a sum of processes, most of which belong to one station."""

from collections.abc import Collection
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
from solver.problem import Problem

Shape = Literal["white", "walk", "drift", "turbulence"]
_LAYERS_M = np.array([300.0, 1000.0, 1700.0])
_WIND_M_S, _OUTER_M = 8.0, 30e3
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
        """The process itself, without the partial, from columns of unit white noise."""
        dt = self._steps
        if self.shape == "walk":
            white = np.cumsum(dt**0.5 * white, axis=0)
        elif self.shape == "drift":
            kicks = dt**0.5 * white[: len(dt)]
            white = np.cumsum(
                dt * (np.cumsum(kicks, axis=0) - kicks / 2) + (dt**3 / 12) ** 0.5 * white[len(dt) :], axis=0
            )
        elif self.root is not None:
            white = self.root @ white
        return white * self.variance**0.5

    def project(self, by_pointing: Floats) -> Floats:
        """The transpose of (partial × `lift`), applied to columns over all pointings."""
        pull, dt = by_pointing[self.pointings] * self.partial[:, None] * self.variance**0.5, self._steps
        if self.shape in ("walk", "drift"):
            pull = np.cumsum(pull[::-1], axis=0)[::-1]
            if self.shape == "walk":
                return dt**0.5 * pull
            later = np.cumsum((dt * pull)[::-1], axis=0)[::-1]
            return np.vstack([dt**0.5 * (later - dt * pull / 2), (dt**3 / 12) ** 0.5 * pull])
        return pull if self.root is None else self.root.T @ pull

    def covariance(self) -> Floats:
        early, late = np.minimum.outer(self.time_s, self.time_s), np.maximum.outer(self.time_s, self.time_s)
        if self.shape in ("walk", "drift"):
            unit = early if self.shape == "walk" else early**2 * (3 * late - early) / 6
        else:
            unit = np.eye(len(early)) if self.root is None else self.root @ self.root.T
        return self.variance * unit * np.outer(self.partial, self.partial)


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


def _turbulence_root(view: View, mine: Ints) -> Floats:
    """Kolmogorov turbulence in three layers, of unit variance, carried by a wind of unknown direction.

    What is larger than the outer scale is left to the zenith delay's spline.
    """
    lean, drift = view.local[mine, :2] / view.sine[mine, None], _WIND_M_S * view.pointings.time_s[mine]
    products, apart = lean @ lean.T, np.subtract.outer(drift, drift) ** 2
    total = 1e-6 * np.eye(len(mine))
    for a in _LAYERS_M:
        for b in _LAYERS_M:
            level = np.maximum(
                np.add.outer(a**2 * products.diagonal(), b**2 * products.diagonal()) - 2 * a * b * products, 0
            )
            total += np.exp(-np.cbrt((level + (a - b) ** 2 + apart) / _OUTER_M**2)) / len(_LAYERS_M) ** 2
    return linalg.cholesky(total, lower=True)


def first_guess(problem: Problem, edits: Edits, clocks: Collection[int] = (), air: Collection[int] = ()) -> NoiseModel:
    """The usual noise. The stations in `clocks` and `air` have those as processes in place of splines."""
    session, view = problem.session, problem.view
    names, baseline = session.baselines
    added = np.zeros(len(names))
    added[baseline] = problem.added_noise_s(edits) ** 2
    wet, gradients = troposphere.wet_mapping(view), troposphere.gradient_mappings(view)
    processes = []
    for station in np.unique(session.ends[problem.used(edits)]):
        mine, name = np.flatnonzero(view.station == station), session.stations[station]
        ones, clock_m = np.ones(len(mine)), edits.clock_step_m.get(name, 15 * MM)
        wanted: list[tuple[str, Shape, float, Floats]] = [("clock", "white", (1 * MM) ** 2, ones)]
        if problem.noise == "stations":
            wanted.append(("zenith", "white", (1.5 * MM) ** 2, wet[mine]))
        elif problem.noise == "turbulence":
            wanted.append(("zenith", "turbulence", (5 * MM) ** 2, wet[mine]))
        if station in clocks:
            wanted += [
                ("clock", "walk", clock_m**2 / 2 / _HOUR_S, ones),
                ("clock", "drift", clock_m**2 / 10 / _HOUR_S**3, ones),
            ]
        if station in air:
            wanted.append(("zenith", "walk", (8 * MM) ** 2 / _HOUR_S, wet[mine]))
            wanted += [
                (kind, "walk", (0.3 * MM) ** 2 / _HOUR_S, gradients[mine, i])
                for i, kind in enumerate(("north", "east"))
            ]
        times = session.pointings.time_s[mine] - session.span_s[0]
        for kind, shape, variance, partial in wanted:
            root = _turbulence_root(view, mine) if shape == "turbulence" else None
            processes.append(Process(int(station), kind, shape, variance, mine, times, partial / C, root))
    if problem.config.estimate.added_noise_mm is None:  # the processes take over most of the baselines' noise
        added = np.clip(added / 4, (3 * PS) ** 2, None)
    return NoiseModel(problem.misfit(edits).sigma_s, baseline, added, tuple(processes), len(session.pointings))
