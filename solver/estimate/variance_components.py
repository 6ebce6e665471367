"""The strength of each component of the noise, estimated from the data (restricted maximum likelihood).

A component is a process, a spline's stiffness, or the added noise of a baseline or a source. Each variance is scaled by
the ratio of its squared residuals to their expectation (Förstner 1979). The expectations come from a few sessions of
pure model noise, solved beside the real one with the same factor. They are drawn from a fixed seed, so a solution is
repeatable. Where the data say little, a component keeps to the others of its kind, and they to the first guess.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from catalogs.constants import SHORT_S
from catalogs.support.arrays import Floats, Ints
from solver.estimate.estimator import Estimator
from solver.estimate.spells import spell_factors, with_spells

_PROBES = 16  # sessions of pure noise
_COLUMNS = 1 + _PROBES  # the real session comes first
_PRIOR = 2.0  # degrees of freedom that each variance borrows from its kind
_SHORT_PRIOR = 8.0  # in an Intensive, whose few residuals cannot tell the components apart
_KIND_PRIOR = 6.0  # and that a kind borrows from the first guess
_MOST_VOTE = 10.0  # degrees of freedom: no component weighs more in its kind
_FIRST_GAIN = 1.3  # Förstner's steps fall short, so their logarithms are lengthened by a gain
_GAINS = (1.0, 4.0)
_MOST_EXTRA = 1.0  # that a gain adds to the logarithm of a step
_SPELL_ROUNDS = 2  # the last rounds have the calm and rough spells of the turbulence
_SETTLED = 0.05  # the largest logarithm of a ratio at which the iteration ends


class Component(NamedTuple):
    """What a variance belongs to."""

    kind: str  # such as "zenith walk", "clock spline" or "source"
    owner: int  # a station, a baseline or a source, as the session counts them


class Strength(NamedTuple):
    factor: float  # the variance over its first guess
    freedom: float  # the degrees of freedom that the data gave to it


Ties = Mapping[Component, Ints]  # rows of the constraints that share a variance, such as a spline's steps


@dataclass(frozen=True)
class Solved:
    estimator: Estimator
    values: Floats  # (parameter,)
    weighted: Floats  # (observation,): the residuals times the inverse covariance
    chi2_per_dof: float
    strengths: dict[Component, Strength]


def _components(estimator: Estimator, ties: Ties, reweight: bool) -> list[Component]:
    """In the order of all arrays here: processes, ties, added noise."""
    noise = estimator.noise
    components = [Component(f"{process.kind} {process.shape}", process.station) for process in noise.processes]
    components += ties
    for added in noise.added if reweight else ():
        components += [Component(added.kind, owner) for owner in range(len(added.variance))]
    return components


def _scaled(first: Estimator, factors: Floats, ties: Ties, reweight: bool) -> Estimator:
    noise = first.noise
    counts = [len(noise.processes), len(ties), *(len(added.variance) for added in noise.added)]
    of_processes, of_ties, *of_added, _ = np.split(factors, np.cumsum(counts))
    if not reweight:
        of_added = [np.ones(len(added.variance)) for added in noise.added]
    looseness = first.looseness * np.ones(first.design.constraints.shape[0])
    for rows, factor in zip(ties.values(), of_ties, strict=True):
        looseness[rows] *= factor
    return replace(first, noise=noise.scaled(of_added, of_processes), looseness=looseness)


class _UnitNoise(NamedTuple):
    """What drives the probes, as (number, column). Every round scales the same numbers."""

    processes: Sequence[Floats]
    observations: Floats
    constraints: Floats


def _unit_noise(estimator: Estimator) -> _UnitNoise:
    rng = np.random.default_rng(0)
    noise = estimator.noise
    return _UnitNoise(
        processes=[rng.standard_normal((process.size, _COLUMNS)) for process in noise.processes],
        observations=rng.standard_normal((len(noise.white), _COLUMNS)),
        constraints=rng.standard_normal((estimator.constraints.shape[0], _COLUMNS)),
    )


def _with_probes(estimator: Estimator, observed_s: Floats, unit: _UnitNoise) -> tuple[Floats, Floats]:
    """The observations and the constraints' values, of the real session and of the probes, as columns."""
    noise = estimator.noise
    by_pointing_s = np.zeros((noise.pointings, _COLUMNS))
    for process, white in zip(noise.processes, unit.processes, strict=True):
        by_pointing_s[process.pointings] += process.partial[:, None] * process.lift(white)
    observed = estimator.design.session.pointings.across(by_pointing_s)
    observed += np.sqrt(noise.white)[:, None] * unit.observations
    observed[:, 0] = observed_s
    expected = unit.constraints.copy()
    expected[:, 0] = 0
    return observed, expected


def _squares(estimator: Estimator, weighted: Floats, constraint_residuals: Floats, ties: Ties) -> Floats:
    """(component, column): the sum of squares of each component's estimated noise, in units of its sigma."""
    noise = estimator.noise
    by_pointing = estimator.design.session.pointings.difference.T @ weighted
    squares = [np.sum(process.project(by_pointing) ** 2, axis=0) for process in noise.processes]
    squares += [np.sum(constraint_residuals[rows] ** 2, axis=0) for rows in ties.values()]
    for added in noise.added:
        places = (added.group, np.arange(len(weighted)))
        by_group = sparse.coo_array((added.by_observation, places), shape=(len(added.variance), len(weighted)))
        squares += list(by_group @ weighted**2)
    return np.reshape(squares, (-1, _COLUMNS))


def _misfits(squares: Floats, freedom: Floats, logs: Floats, kind: Ints, borrowed: float) -> Floats:
    """The logarithm of each real sum of squares over its expectation. `logs` are those of the present factors."""
    votes = np.minimum(freedom, _MOST_VOTE)
    kind_logs = np.bincount(kind, votes * logs) / (np.bincount(kind, votes) + _KIND_PRIOR)
    below = kind_logs[kind] - logs
    prior = np.where(below > 0, 1 + below, np.exp(below))  # a quiet station among noisy ones is not pulled up far
    return np.log((squares + borrowed * prior) / (freedom + borrowed))


def _next_gains(steps: Floats, misfits_before: Floats, misfits: Floats) -> Floats:
    """By the secant: the step that would have removed each misfit, over that misfit."""
    removed = (misfits_before - misfits) * np.sign(steps)
    return np.clip(np.abs(steps) / np.maximum(removed, 1e-9), *_GAINS)


def calibrate(
    estimator: Estimator, observed_s: Floats, start: Floats, ties: Ties, rounds: int, reweight: bool
) -> Solved:
    """Solve, with the variances estimated in at most `rounds` refits.

    Those are of the processes, of the `ties`, and with `reweight` of the added noise.
    """
    first = estimator
    components = _components(first, ties, reweight)
    _, kind = np.unique([component.kind for component in components], return_inverse=True)
    is_turbulent = any(process.shape == "banded" for process in first.noise.processes)
    borrowed = _SHORT_PRIOR if is_turbulent and np.ptp(first.design.session.span_s) < SHORT_S else _PRIOR
    unit = _unit_noise(first)
    logs = np.zeros(len(components))
    gains = np.full(len(components), _FIRST_GAIN)
    steps = misfits = logs
    for count in range(rounds + 1):
        observed, expected = _with_probes(estimator, observed_s, unit)
        values, weighted = estimator.solve(observed, expected, start)
        start = values[:, 0]
        squares = _squares(estimator, weighted, expected - estimator.constraints @ values, ties)
        freedom = squares[: len(components), 1:].mean(axis=1)
        misfits_before = misfits
        misfits = _misfits(squares[: len(components), 0], freedom, logs, kind, borrowed)
        if count == rounds or np.abs(misfits).max(initial=0) < _SETTLED:
            break
        if count:
            gains = _next_gains(steps, misfits_before, misfits)
        steps = misfits + np.clip((gains - 1) * misfits, -_MOST_EXTRA, _MOST_EXTRA)
        logs = logs + steps
        if count == rounds - _SPELL_ROUNDS:
            by_pointing = first.design.session.pointings.difference.T @ weighted
            first = replace(first, noise=with_spells(first.noise, spell_factors(estimator.noise, by_pointing)))
        estimator = _scaled(first, np.exp(logs), ties, reweight)
    chi2 = estimator.noise.white @ weighted**2 + squares[: len(first.noise.processes)].sum(axis=0)
    chi2_per_dof = chi2[0] / max(chi2[1:].mean(), 1e-9)  # over what pure noise gives
    strengths = dict(zip(components, map(Strength, np.exp(logs).tolist(), freedom.tolist()), strict=True))
    return Solved(estimator, values[:, 0], weighted[:, 0], float(chi2_per_dof), strengths)
