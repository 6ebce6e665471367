"""Rejecting outliers and reweighting, which depend on each other and so go round together."""

from dataclasses import replace

import numpy as np

from catalogs.constants import PS
from catalogs.support.arrays import Bools, Floats
from catalogs.support.errors import VlbiError
from solver.editing.robust_fit import TRACE_WEIGHT, EditedProblem, RobustFit
from solver.editing.weights import added_noise, robust_noise
from solver.edits import Edits
from solver.estimate.least_squares import Equations, fit
from solver.problem import Problem

_ROUNDS = 12
_MOST_LEVERAGE = 0.999
# Leverages are dear and change little, so a large session has them in only two of the rounds.
_LEVERAGE_ROUNDS = (0, 2)
_SMALL_SESSION = 500  # observations
# The rounds end once nearly all sigmas stay put, and hardly a verdict changes.
_SETTLED_SHARE = 0.95
_SETTLED_CHANGE = 0.01
_OBSERVATIONS_PER_CHANGE = 2000

_RATE_ROUNDS = 8
_ROBUST_RATE_ROUNDS = 4  # in these first ones only the robust sigma judges a rate
_RATE_SIGMAS = 5.0
_FIRST_RATE_SIGMAS = 3  # before the first fit, a sigma is widened by the misfit over this
_LEAST_RATE_NOISE = 1e-15  # s/s


def _or_huge(sigma: Floats, used: Bools) -> Floats:
    """An observation that is not in use may have no sigma. It gets a huge one, so that none is zero."""
    return np.where(used, sigma, sigma + 1)


def _judged(
    edited: EditedProblem, sigma_s: Floats, sigmas: Floats, kept: Bools, limit: float, reweight: bool
) -> tuple[Bools, Floats | None]:
    """The observations that are within `limit` sigmas in the end, and with `reweight` each baseline's added noise.

    `sigma_s`, the residuals' sizes in `sigmas`, and `kept` are first guesses, for each observation.
    """
    session = edited.problem.session
    _, baseline = session.baselines
    correlator_s = edited.misfit.sigma_s
    noise_s = None
    for count in range(_ROUNDS):
        if not kept.any():
            raise VlbiError(f"{session.name}: no observation fits the model")
        weights = np.where(kept, 1, TRACE_WEIGHT / (1 + sigmas**2)) / sigma_s**2
        solved = edited.fitted(edited.misfit.delay_s, weights)
        residual_s = solved.residuals[0]
        if count in _LEVERAGE_ROUNDS or len(session) < _SMALL_SESSION:
            redundancy = 1 - solved.leverages[0].clip(0, _MOST_LEVERAGE)
        weights_settled = True
        if reweight:
            noise_s = added_noise(residual_s, correlator_s, redundancy, baseline, kept)
            new_sigma_s = _or_huge(np.hypot(correlator_s, noise_s[baseline]), edited.used)
            change = np.abs(new_sigma_s / sigma_s - 1)
            weights_settled = bool(np.quantile(change[kept], _SETTLED_SHARE) < _SETTLED_CHANGE)
            sigma_s = new_sigma_s
        sigmas = np.abs(residual_s) / sigma_s / np.sqrt(np.where(kept, redundancy, 1))  # studentized
        kept_before = kept
        kept = edited.used & (sigmas < limit)
        if weights_settled and np.sum(kept != kept_before) <= len(kept) // _OBSERVATIONS_PER_CHANGE:
            break
    return kept, noise_s


def clean(robust: RobustFit, reject: bool, reweight: bool) -> Edits:
    """Every observation is judged anew in each round, so one that fits again is restored."""
    problem = robust.problem
    edits = robust.edits
    edited = replace(robust.edited, suspect=np.zeros(len(problem.session), bool))
    limit = problem.config.editing.outlier_sigma if reject else np.inf
    sigma_s = robust.sigma_s if reweight else np.hypot(edited.misfit.sigma_s, problem.added_noise_s(edits))
    sigma_s = _or_huge(sigma_s, edited.used)
    sigmas = np.abs(robust.residual_s) / np.maximum(sigma_s, robust.sigma_s)
    kept = edited.used & (sigmas < limit)
    if reject:
        kept &= ~robust.edited.suspect
    kept, noise_s = _judged(edited, sigma_s, sigmas, kept, limit, reweight)

    outliers = edited.used & ~kept
    notes = []
    if reject:
        notes.append(
            f"{outliers.sum()} of {edited.used.sum()} observations lie beyond {limit:g} sigma and are rejected"
        )
    if noise_s is not None:
        names, _ = problem.session.baselines
        edits = replace(edits, noise_s=dict(zip(names, map(float, noise_s), strict=True)))
        notes.append(f"each baseline is reweighted to unit χ², with a median of {np.median(noise_s) / PS:.0f} ps added")
    return replace(edits, rejected=edits.rejected | outliers, evidence=(*edits.evidence, *notes))


def rate_weights(problem: Problem, edits: Edits, others: list[Equations], reweight: bool) -> tuple[Edits, Floats]:
    """The weights of the delay rates, zero for outliers. They are reweighted apart from the delays, in `others`."""
    design = problem.design(edits)
    misfit = problem.misfit(edits, rates=True)
    names, baseline = problem.session.baselines
    offered: Bools = problem.used(edits) & (misfit.rate_sigma > 0)

    def robust_sigma(residual: Floats) -> Floats:
        added = robust_noise(residual, misfit.rate_sigma, baseline, offered, _LEAST_RATE_NOISE)
        return _or_huge(np.hypot(misfit.rate_sigma, added), offered)

    noise = np.array([edits.rate_noise.get(name, 0.0) for name in names])
    sigma = robust_sigma(misfit.rate)
    weights = offered / (sigma**2 + misfit.rate**2 / _FIRST_RATE_SIGMAS**2)
    for count in range(_RATE_ROUNDS):
        solved = fit(design, [*others, Equations(design.rates, misfit.rate, weights)])
        residual = solved.residuals[-1]
        scale = robust_sigma(residual)
        if count >= _ROBUST_RATE_ROUNDS:
            scale = np.maximum(scale, sigma)
        kept = offered & (np.abs(residual) < _RATE_SIGMAS * scale)
        if reweight:
            noise = added_noise(residual, misfit.rate_sigma, 1 - solved.leverages[-1], baseline, kept)
        sigma = _or_huge(np.hypot(misfit.rate_sigma, noise[baseline]), offered)
        weights = kept / sigma**2
    return replace(edits, rate_noise=dict(zip(names, map(float, noise), strict=True))), weights
