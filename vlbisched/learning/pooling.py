"""One figure from several sessions and a prior. Recent sessions weigh more, and a wild one pulls only so far."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from catalogs.support.arrays import Floats

_HALF_LIFE_DAYS = 180.0
_LASTING_SHARE = 0.1  # of a weight, which no age takes away
_HUBER_SIGMAS = 1.5
_ITERATIONS = 30


class Figure(NamedTuple):
    """A value, and the weight of the evidence for it."""

    value: float
    weight: float = 0.0


class Reading(NamedTuple):
    """What one session shows of a positive quantity."""

    ratio: float  # to what the prior predicts for that session
    variance: float  # of its logarithm, as a measure of the lasting value
    age_days: float


def recency(age_days: ArrayLike) -> Floats:
    """The factor on the weight of evidence that is so much older than the newest: 0.1 + 0.9 × 2^(−age / 180 d)."""
    return _LASTING_SHARE + (1 - _LASTING_SHARE) * 0.5 ** (np.asarray(age_days, float) / _HALF_LIFE_DAYS)


def huber(misfit_sigmas: Floats) -> Floats:
    """The factor on a weight that makes a misfit beyond 1.5 sigma pull no harder than one at it."""
    return _HUBER_SIGMAS / np.maximum(np.abs(misfit_sigmas), _HUBER_SIGMAS)


def pooled(prior: Figure, prior_sigma: float, readings: Sequence[Reading]) -> Figure:
    """ln(value / prior) = Σ wᵢ ln ratioᵢ / (1 / σ₀² + w₀ + Σ wᵢ), with wᵢ = recency × Huber's factor / variance.

    σ₀ is how far off a catalog may be, in the logarithm. w₀ is the weight of a prior that was itself learnt.
    """
    ratios, variances, ages_days = np.array(readings).T
    logs = np.log(ratios)
    weights = recency(ages_days) / variances
    prior_weight = prior_sigma**-2 + prior.weight
    shift = 0.0
    robust = weights
    for _ in range(_ITERATIONS):
        shift = robust @ logs / (prior_weight + robust.sum())
        robust = weights * huber((logs - shift) / np.sqrt(variances))
    return Figure(float(prior.value * np.exp(shift)), float(prior.weight + weights.sum()))
