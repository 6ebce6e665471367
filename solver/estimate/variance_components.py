"""The strength of each noise process, estimated from the data (restricted maximum likelihood).

Each variance is scaled by the ratio of its squared residuals to their expectation (Förstner 1979). The
expectations come from a few sessions of pure model noise, solved beside the real one with the same factor.
They are drawn from a fixed seed, so a solution is repeatable.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from catalogs.support.arrays import Floats, Ints
from solver.estimate.estimator import Estimator

_PROBES = 16  # sessions of pure noise
_COLUMNS = 1 + _PROBES  # the real session comes first
_PRIOR = 2.0  # degrees of freedom that each variance borrows from its first guess
_EAGER = 1.3  # the steps of the iteration fall short, so each is lengthened by this power
_EAGER_RANGE = (0.2, 5)  # of ratios; a step beyond is lengthened no further
_SETTLED = 0.1  # the largest logarithm of a ratio at which the iteration ends


@dataclass(frozen=True)
class Solved:
    estimator: Estimator
    values: Floats  # (parameter,)
    weighted: Floats  # (observation,): the residuals times the inverse covariance
    chi2_per_dof: float


class _Squares(NamedTuple):
    """The sums of squares of each component's estimated noise, in units of its sigma: (component, column)."""

    processes: Floats
    splines: Floats
    baselines: Floats


def _with_probes(estimator: Estimator, observed_s: Floats) -> tuple[Floats, Floats]:
    """The observations and the constraints' values, of the real session and of the probes, as columns."""
    rng = np.random.default_rng(0)
    noise = estimator.noise
    by_pointing_s = np.zeros((noise.pointings, _COLUMNS))
    for process in noise.processes:
        drawn = process.lift(rng.standard_normal((process.size, _COLUMNS)))
        by_pointing_s[process.pointings] += process.partial[:, None] * drawn
    white_s = np.sqrt(noise.white)[:, None] * rng.standard_normal((len(noise.white), _COLUMNS))
    observed = estimator.design.session.pointings.across(by_pointing_s) + white_s
    expected = rng.standard_normal((estimator.constraints.shape[0], _COLUMNS))
    observed[:, 0] = observed_s
    expected[:, 0] = 0
    return observed, expected


def _squares(estimator: Estimator, weighted: Floats, constraint_residuals: Floats, splines: list[Ints]) -> _Squares:
    noise = estimator.noise
    by_pointing = estimator.design.session.pointings.difference.T @ weighted
    of_processes = [np.sum(process.project(by_pointing) ** 2, axis=0) for process in noise.processes]
    of_splines = [np.sum(constraint_residuals[rows] ** 2, axis=0) for rows in splines]
    of_baselines = [np.bincount(noise.baseline, column**2, len(noise.added)) for column in weighted.T]
    return _Squares(
        processes=np.reshape(of_processes, (-1, _COLUMNS)),
        splines=np.reshape(of_splines, (-1, _COLUMNS)),
        baselines=np.transpose(of_baselines) * noise.added[:, None],
    )


def _ratios(squares: Floats, prior: Floats) -> Floats:
    """The real sum of squares over its expectation. `prior` is each variance's first guess over its present value."""
    return (squares[:, 0] + _PRIOR * prior) / (squares[:, 1:].mean(axis=1) + _PRIOR)


def _lengthened(ratios: Floats) -> Floats:
    return ratios * np.clip(ratios, *_EAGER_RANGE) ** (_EAGER - 1)


def calibrate(
    estimator: Estimator, observed_s: Floats, start: Floats, splines: list[Ints], rounds: int, reweight: bool
) -> Solved:
    """Solve, with the variances estimated in at most `rounds` refits.

    Those are of the processes, of the `splines` (groups of constraint rows), and with `reweight` of the baselines.
    """
    first_guess = estimator.noise
    process_factors = np.ones(len(first_guess.processes))
    spline_factors = np.ones(len(splines))
    for count in range(rounds + 1):
        noise = estimator.noise
        observed, expected = _with_probes(estimator, observed_s)
        values, weighted = estimator.solve(observed, expected, start)
        start = values[:, 0]
        squares = _squares(estimator, weighted, expected - estimator.constraints @ values, splines)
        process_ratios = _ratios(squares.processes, 1 / process_factors)
        spline_ratios = _ratios(squares.splines, 1 / spline_factors)
        baseline_ratios = np.ones(len(noise.added))
        if reweight:
            baseline_ratios = _ratios(squares.baselines, np.median(noise.added) / noise.added)
        ratios = np.concatenate([process_ratios, spline_ratios, baseline_ratios])
        if count == rounds or np.abs(np.log(ratios)).max(initial=0) < _SETTLED:
            break
        process_factors = process_factors * _lengthened(process_ratios)
        spline_factors = spline_factors * _lengthened(spline_ratios)
        added = noise.added * _lengthened(baseline_ratios)
        looseness = np.ones(estimator.design.constraints.shape[0])
        for rows, factor in zip(splines, spline_factors, strict=True):
            looseness[rows] = factor
        estimator = replace(estimator, noise=first_guess.scaled(added, process_factors), looseness=looseness)
    chi2 = noise.white @ weighted**2 + squares.processes.sum(axis=0)
    freedom = max(chi2[1:].mean(), 1e-9)  # what pure noise gives
    return Solved(estimator, values[:, 0], weighted[:, 0], float(chi2[0] / freedom))
