"""Kernels for what a pointing adds to the variance of a target. The searches build their values from these.

They are the terms of `covariance`'s Gᵀ S G for a scan of m stations with all its baselines. There DᵀD takes out the
scan's mean and multiplies by m, so that the baselines count as m independent pointings.
"""

from vlbisched.scheduling.jit import inlined


@inlined
def pointing_variance(own_m2: float, white_m2: float, size: float) -> float:
    """A pointing's own variance, and its share of the white noise of an observation in a scan of `size` stations."""
    return own_m2 + white_m2 / size


@inlined
def weighted(value: float, assumed_white_m2: float, size: float) -> float:
    """A value times the weight that the estimator gives a pointing in a scan of `size` stations, m / σ².

    A pointing's response, less its mean over the scan, so becomes its influence g.
    """
    return value * size / assumed_white_m2


@inlined
def added_variance(influence: float, slope: float, variance_m2: float) -> float:
    """g (2 q + n g): what a pointing of influence g and variance n adds to gᵀ S g, where the others' S g is q."""
    return influence * (2 * slope + influence * variance_m2)
