"""A clock far worse than a maser, in a session too short for the editor to give it a spline.

The reweighting takes such a clock's wander for white noise, and an hour's variance components cannot leave that first
guess. So the kinds of noise compete by restricted likelihood. Let P be the inverse covariance less what the parameters
absorb, and let a further noise have the covariance k L Lᵀ. With λ the eigenvalues of Lᵀ P L, and b the components of
Lᵀ P y along its eigenvectors, that noise raises the logarithm of the likelihood by

    ½ Σ [k b² / (1 + k λ) − ln(1 + k λ)].
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from catalogs.constants import HOUR_S, MM, PS, C
from catalogs.support.arrays import Floats
from solver.estimate.estimator import Estimator
from solver.noise.model import NoiseModel
from solver.noise.process import Process

ROUGH_HOURLY_M = 40 * MM  # a clock that wanders less in an hour is left to the variance components
_QUIET_BASELINE_S = 15 * PS  # the most added noise that a baseline starts from, beside a rough clock
_LEAST_MISFIT = 1.5  # the χ² for each observation, with quiet baselines, below which no clock is rough
_LEAST_EVIDENCE = 2.0  # in the logarithm of the likelihood, for a clock over every other cause
_FACTORS = np.geomspace(1, 1e9, 91)  # tried for k


class _Cause(NamedTuple):
    """Some processes of one station, and what they would explain if they were stronger."""

    evidence: float
    factor: float
    processes: Sequence[Process]


def _cause(estimator: Estimator, weighted: Floats, processes: Sequence[Process]) -> _Cause:
    """`weighted` is P y."""
    pointings = estimator.design.session.pointings
    variances, directions = np.linalg.eigh(np.sum([process.covariance() for process in processes], axis=0))
    by_pointing = np.zeros((len(pointings), len(variances)))
    by_pointing[processes[0].pointings] = directions * np.sqrt(np.maximum(variances, 0))
    root = pointings.across(by_pointing)

    _, weighted_root = estimator.solve(root, np.zeros((estimator.constraints.shape[0], len(variances))))
    eigenvalues, eigenvectors = np.linalg.eigh(root.T @ weighted_root)
    components = eigenvectors.T @ (root.T @ weighted)
    growth = 1 + np.outer(_FACTORS, np.maximum(eigenvalues, 0))
    evidence = np.sum(np.outer(_FACTORS, components**2) / growth - np.log(growth), axis=1) / 2
    best = int(np.argmax(evidence))
    return _Cause(float(evidence[best]), float(_FACTORS[best]), processes)


def _is_clock_wander(process: Process) -> bool:
    return process.kind == "clock" and process.shape in ("walk", "drift")


def _hourly_wander_m(processes: Sequence[Process]) -> float:
    """How far a clock's walk and drift take it in an hour."""
    unit_variances = {"walk": HOUR_S, "drift": HOUR_S**3 / 3}
    variance = sum(process.variance * unit_variances[process.shape] * process.partial[0] ** 2 for process in processes)
    return C * variance**0.5


def _rough_clock(estimator: Estimator, observed_s: Floats, start: Floats) -> _Cause | None:
    """The clock that explains the misfit best, if it is rough and no other noise explains it about as well."""
    values, columns = estimator.solve(observed_s[:, None], np.zeros((estimator.constraints.shape[0], 1)), start)
    weighted = columns[:, 0]
    residuals_s = observed_s - estimator.design.delays.matrix @ values[:, 0]
    if weighted @ residuals_s < _LEAST_MISFIT * np.count_nonzero(weighted):
        return None

    wanders: dict[int, list[Process]] = {}
    others = []
    for process in estimator.noise.processes:
        if _is_clock_wander(process):
            wanders.setdefault(process.station, []).append(process)
        elif process.kind in ("clock", "zenith") and not process.wanders:
            others.append(process)
    best = max((_cause(estimator, weighted, own) for own in wanders.values()), key=lambda cause: cause.evidence)
    if _hourly_wander_m(best.processes) * best.factor**0.5 < ROUGH_HOURLY_M:
        return None
    rival = max((_cause(estimator, weighted, [process]).evidence for process in others), default=0.0)
    return best if best.evidence > max(rival, 0.0) + _LEAST_EVIDENCE else None


def _with_quiet_baselines(noise: NoiseModel) -> NoiseModel:
    added = [
        replace(one, variance=np.minimum(one.variance, _QUIET_BASELINE_S**2)) if one.kind == "baseline" else one
        for one in noise.added
    ]
    return replace(noise, added=tuple(added))


def _strengthened(noise: NoiseModel, clock: _Cause) -> NoiseModel:
    """A lone baseline cannot tell which of its two clocks is rough, so they share it."""
    stations = {process.station for process in noise.processes if _is_clock_wander(process)}
    observing = {process.station for process in noise.processes}
    rough = stations if len(observing) == 2 else {clock.processes[0].station}
    factor = 1 + clock.factor / len(rough)
    processes = [
        replace(process, variance=process.variance * factor)
        if _is_clock_wander(process) and process.station in rough
        else process
        for process in noise.processes
    ]
    return replace(noise, processes=tuple(processes))


def with_rough_clocks(estimator: Estimator, observed_s: Floats, start: Floats, reweight: bool) -> Estimator:
    """The estimator with a first guess that has its rough clocks, or as it is if none is rough.

    With `reweight`, the noise that was added to the baselines for those clocks is taken off again.
    """
    clocks = {process.station for process in estimator.noise.processes if _is_clock_wander(process)}
    trial = replace(estimator, noise=_with_quiet_baselines(estimator.noise)) if reweight else estimator
    for _ in clocks:
        clock = _rough_clock(trial, observed_s, start)
        if clock is None:
            break
        trial = replace(trial, noise=_strengthened(trial.noise, clock))
        estimator = trial
    return estimator
