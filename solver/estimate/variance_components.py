"""The strength of each noise process, estimated from the data (restricted maximum likelihood).

Each variance is scaled by the ratio of its squared residuals to their expectation (Förstner 1979). The
expectations come from a few sessions of pure model noise, solved beside the real one with the same factor.
They are drawn from a fixed seed, so a solution is repeatable.
"""

from dataclasses import dataclass, replace

import numpy as np

from catalogs.support.arrays import Floats, Ints
from solver.estimate.estimator import Estimator

_PROBES = 16
_PRIOR = 2.0  # degrees of freedom that each variance borrows from its first guess
_EAGER = 1.3  # the steps of the iteration fall short, so each is lengthened


@dataclass(frozen=True)
class Solved:
    estimator: Estimator
    values: Floats
    weighted: Floats  # the residuals times the inverse covariance
    chi2_per_dof: float


def _probes(estimator: Estimator) -> tuple[Floats, Floats]:
    """Observations and constraint values, after a first column that is left for the real ones."""
    rng, noise = np.random.default_rng(0), estimator.noise
    by_pointing = np.zeros((noise.pointings, _PROBES + 1))
    for one in noise.processes:
        by_pointing[one.pointings] += one.partial[:, None] * one.lift(rng.standard_normal((one.size, _PROBES + 1)))
    white = np.sqrt(noise.white)[:, None] * rng.standard_normal((len(noise.white), _PROBES + 1))
    expected = rng.standard_normal((estimator.constraints.shape[0], _PROBES + 1))
    expected[:, 0] = 0
    return estimator.design.session.pointings.across(by_pointing) + white, expected


def _ratios(squares: Floats, prior: Floats) -> Floats:
    """From sums of squares (a row for each variance, the real column first), and first guess over present value."""
    return (squares[:, 0] + _PRIOR * prior) / (squares[:, 1:].mean(axis=1) + _PRIOR)


def calibrate(
    estimator: Estimator, observed_s: Floats, start: Floats, splines: list[Ints], rounds: int, reweight: bool
) -> Solved:
    """Solve, with the variances estimated in at most `rounds` refits. `splines` are groups of constraint rows."""
    first = estimator.noise
    factors, loose = np.ones(len(first.processes)), np.ones(len(splines))
    for count in range(rounds + 1):
        noise, (observed, expected) = estimator.noise, _probes(estimator)
        observed[:, 0] = observed_s
        values, weighted = estimator.solve(observed, expected, start)
        start = values[:, 0]
        by_pointing = estimator.design.session.pointings.difference.T @ weighted
        own = np.array([np.sum(one.project(by_pointing) ** 2, axis=0) for one in noise.processes]).reshape(
            -1, _PROBES + 1
        )
        misses = (expected - estimator.constraints @ values) ** 2
        bends = np.array([misses[rows].sum(axis=0) for rows in splines]).reshape(-1, _PROBES + 1)
        sums = np.transpose([np.bincount(noise.baseline, column**2, len(noise.added)) for column in weighted.T])
        ratios = [_ratios(own, 1 / factors), _ratios(bends, 1 / loose), np.ones(len(noise.added))]
        if reweight:
            ratios[2] = _ratios(sums * noise.added[:, None], np.median(noise.added) / noise.added)
        if count == rounds or np.abs(np.log(np.concatenate(ratios))).max(initial=0) < 0.1:
            break
        steps = [ratio * np.clip(ratio, 0.2, 5) ** (_EAGER - 1) for ratio in ratios]
        factors, loose = factors * steps[0], loose * steps[1]
        looseness = np.ones(estimator.design.constraints.shape[0])
        for rows, factor in zip(splines, loose, strict=True):
            looseness[rows] = factor
        estimator = replace(estimator, noise=first.scaled(noise.added * steps[2], factors), looseness=looseness)
    chi2 = noise.white @ weighted**2 + own.sum(axis=0)
    return Solved(estimator, values[:, 0], weighted[:, 0], float(chi2[0] / max(chi2[1:].mean(), 1e-9)))
