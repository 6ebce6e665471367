"""The customary solution: independent observations, weighted by baseline."""

import numpy as np

from catalogs.support.arrays import Floats
from solver.edits import Edits
from solver.estimate.least_squares import Equations, fit
from solver.estimate.result import Result
from solver.problem import Problem


def delay_sigma_s(problem: Problem, edits: Edits) -> Floats:
    return np.maximum(np.hypot(problem.misfit(edits).sigma_s, problem.added_noise_s(edits)), 1e-14)


def solve_plain(problem: Problem, edits: Edits, rate_weights: Floats | None = None) -> Result:
    design, sigma = problem.design(edits), delay_sigma_s(problem, edits)
    misfit = problem.misfit(edits, rates=rate_weights is not None)
    weights = problem.used(edits) * ("delay" in design.estimate.observables) / sigma**2
    equations = [Equations(design.delays, misfit.delay_s, weights)]
    if rate_weights is not None:
        equations.append(Equations(design.rates, misfit.rate, rate_weights))
    solved = fit(design, equations)
    chi2 = [np.sum(one.weights * residual**2) for one, residual in zip(equations, solved.residuals, strict=True)]
    freedom = sum(np.sum(1 - h[one.weights > 0]) for one, h in zip(equations, solved.leverages, strict=True))
    return Result(
        design=design,
        used=problem.used(edits),
        values=solved.values,
        covariance=solved.factor.among,
        residual_s=solved.residuals[0],
        sigma_s=sigma,
        chi2_per_dof=float(sum(chi2) / freedom) if freedom > 0.5 else 0.0,
        freedom=float(freedom),
        rate_residual=None if rate_weights is None else solved.residuals[1],
        rate_wrms=0.0 if rate_weights is None else float(np.sqrt(chi2[1] / rate_weights.sum())),
        fit=solved,
    )
