"""Rejecting outliers and reweighting, which depend on each other and so go round together."""

from dataclasses import replace

import numpy as np

from catalogs.support.arrays import Bools, Floats
from catalogs.support.errors import VlbiError
from solver.editing.robust_fit import Bench
from solver.editing.weights import added_noise, robust_noise
from solver.edits import Edits
from solver.estimate.least_squares import Equations, fit
from solver.problem import Problem

_ROUNDS = 12
_RATE_SIGMAS = 5.0


def clean(bench: Bench, reject: bool, reweight: bool) -> Edits:
    """Every observation is judged anew in each round, so one that fits again is restored."""
    problem, edits, own, robust = bench.problem, bench.edits, bench.misfit.sigma_s, bench.sigma_s
    doubted, bench = bench.suspect & reject, replace(bench, suspect=np.zeros(len(own), bool))
    names, baseline = problem.session.baselines
    limit = problem.config.editing.outlier_sigma if reject else np.inf
    sigma = (robust if reweight else np.hypot(own, problem.added_noise_s(edits))) + ~bench.used
    size = np.abs(bench.residual_s) / np.maximum(sigma, robust)
    kept, noise, leverage = bench.used & (size < limit) & ~doubted, None, None
    for count in range(_ROUNDS):
        if not kept.any():
            raise VlbiError(f"{problem.session.name}: no observation fits the model")
        # A rejected observation keeps a trace of weight, so that no parameter is ever left without data.
        solved = bench.fitted(bench.misfit.delay_s, np.where(kept, 1, 1e-3 / (1 + size**2)) / sigma**2)
        residual, settled = solved.residuals[0], True
        if leverage is None or count == 2 or len(residual) < 500:
            leverage = solved.leverages[0].clip(0, 0.999)
        if reweight:
            noise = added_noise(residual, own, 1 - leverage, baseline, kept)
            new = np.hypot(own, noise[baseline]) + ~bench.used
            settled, sigma = bool(np.quantile(np.abs(new / sigma - 1)[kept], 0.95) < 0.01), new
        size = np.abs(residual) / sigma / np.sqrt(np.where(kept, 1 - leverage, 1))
        kept, before = bench.used & (size < limit), kept
        if settled and np.sum(kept != before) <= len(kept) // 2000:
            break
    notes = []
    if reject:
        notes.append(
            f"{np.sum(bench.used & ~kept)} of {bench.used.sum()} observations "
            f"lie beyond {limit:g} sigma and are rejected"
        )
    if noise is not None:
        edits = replace(edits, noise_s=dict(zip(names, map(float, noise), strict=True)))
        notes.append(f"each baseline is reweighted to unit χ², with a median of {np.median(noise) * 1e12:.0f} ps added")
    return replace(edits, rejected=edits.rejected | (bench.used & ~kept), evidence=(*edits.evidence, *notes))


def rate_weights(problem: Problem, edits: Edits, others: list[Equations], reweight: bool) -> tuple[Edits, Floats]:
    """The weights of the delay rates, zero for outliers. They are reweighted apart from the delays."""
    design, misfit = problem.design(edits), problem.misfit(edits, rates=True)
    names, baseline = problem.session.baselines
    own = misfit.rate_sigma
    offered: Bools = problem.used(edits) & (own > 0)
    noise = np.array([edits.rate_noise.get(name, 0.0) for name in names])
    sigma = np.hypot(own, robust_noise(misfit.rate, own, baseline, offered, 1e-15)) + ~offered
    weights = offered / (sigma**2 + misfit.rate**2 / 9)
    for count in range(8):
        solved = fit(design, [*others, Equations(design.rates, misfit.rate, weights)])
        residual = solved.residuals[-1]
        robust = np.hypot(own, robust_noise(residual, own, baseline, offered, 1e-15)) + ~offered
        kept = offered & (np.abs(residual) < _RATE_SIGMAS * np.maximum(robust, sigma * (count > 3)))
        if reweight:
            noise = added_noise(residual, own, 1 - solved.leverages[-1], baseline, kept)
        sigma = np.hypot(own, noise[baseline]) + ~offered
        weights = kept / sigma**2
    return replace(edits, rate_noise=dict(zip(names, map(float, noise), strict=True))), weights
