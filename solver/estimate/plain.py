"""The customary solution: independent observations, weighted by baseline."""

import numpy as np

from catalogs.support.arrays import Floats
from solver.edits import Edits
from solver.estimate.least_squares import Equations, fit
from solver.estimate.result import Result
from solver.problem import Problem

_LEAST_SIGMA_S = 1e-14  # keeps the weights finite in a session without noise
_LEAST_FREEDOM = 0.5  # with less there is no χ² to speak of


def delay_sigma_s(problem: Problem, edits: Edits) -> Floats:
    """(observation,): the correlator's sigma, with its baseline's noise added."""
    return np.maximum(np.hypot(problem.misfit(edits).sigma_s, problem.added_noise_s(edits)), _LEAST_SIGMA_S)


def solve_plain(problem: Problem, edits: Edits, rate_weights: Floats | None = None) -> Result:
    """With `rate_weights`, the delay rates take part too."""
    design = problem.design(edits)
    used = problem.used(edits)
    sigma_s = delay_sigma_s(problem, edits)
    misfit = problem.misfit(edits, rates=rate_weights is not None)
    weights = used / sigma_s**2 if "delay" in design.estimate.observables else np.zeros(len(used))
    equations = [Equations(design.delays, misfit.delay_s, weights)]
    if rate_weights is not None:
        equations.append(Equations(design.rates, misfit.rate, rate_weights))
    solved = fit(design, equations)
    chi2 = []
    freedom = 0.0
    for group, residuals, leverages in zip(equations, solved.residuals, solved.leverages, strict=True):
        chi2.append(np.sum(group.weights * residuals**2))
        freedom += np.sum(1 - leverages[group.weights > 0])
    return Result(
        design=design,
        used=used,
        values=solved.values,
        covariance=solved.factor.among,
        residual_s=solved.residuals[0],
        sigma_s=sigma_s,
        chi2_per_dof=float(sum(chi2) / freedom) if freedom > _LEAST_FREEDOM else 0.0,
        freedom=float(freedom),
        rate_residual=None if rate_weights is None else solved.residuals[1],
        rate_wrms=0.0 if rate_weights is None else float(np.sqrt(chi2[1] / rate_weights.sum())),
        fit=solved,
    )
