"""Noise that the correlator's sigmas leave out, estimated from the residuals."""

import numpy as np

from catalogs.constants import HOUR_S, MM, C
from catalogs.support.arrays import Bools, Floats, Ints
from solver.estimate.least_squares import Fit

MAD_TO_SIGMA = 1.4826  # a normal distribution's sigma over the median of its absolute values
_LOWER_QUARTILE = 0.3186  # of those absolute values, in sigmas
_LEAST_OBSERVATIONS = 10  # a baseline with fewer takes the whole session's noise
_QUIETEST = 3  # no baseline's added variance is below the session's by a larger factor
_BORROWED = 4.0  # the degrees of freedom that each baseline borrows from the whole session
_NEWTON_STEPS = 30
_LEAST_FREEDOM = 0.5  # with less, the residuals say nothing of the noise
_LEAST_NODES = 4  # of a spline whose wander can be measured
_LEAST_STEP_M = 1 * MM


def group_quantiles(values: Floats, group: Ints, count: int, levels: tuple[float, ...] = (0.5,)) -> Floats:
    """(level, group): the quantiles of the values in each of `count` groups; NaN for an empty group."""
    sizes = np.bincount(group, minlength=count)
    ordered = values[np.lexsort((values, group))]
    places = np.cumsum(sizes) - sizes + np.outer(levels, sizes - 1)
    return np.where(sizes > 0, np.interp(places, np.arange(len(values)), ordered), np.nan)


def robust_noise(residual: Floats, sigma: Floats, baseline: Ints, chosen: Bools, least: float) -> Floats:
    """(observation,): the noise to add to `sigma`, from the median of the chosen residuals on the same baseline."""
    size = np.abs(residual[chosen])
    sigma = sigma[chosen]
    group = baseline[chosen]
    count = baseline.max() + 1
    # The lower quartile takes over where more than half of a baseline is bad, but a tight core remains.
    quartile, median = group_quantiles(size, group, count, (0.25, 0.5))
    spread = np.minimum(MAD_TO_SIGMA * median, 2 * quartile / _LOWER_QUARTILE)
    (median_sigma,) = group_quantiles(sigma, group, count)
    variance = np.nan_to_num(spread**2 - median_sigma**2)
    session_variance = (MAD_TO_SIGMA * np.median(size)) ** 2 - np.median(sigma) ** 2
    variance = np.where(np.bincount(group, minlength=count) >= _LEAST_OBSERVATIONS, variance, session_variance)
    floor = max(float(session_variance) / _QUIETEST, least**2)
    return np.sqrt(np.maximum(variance, floor))[baseline]


def added_noise(residual: Floats, sigma: Floats, freedom: Floats, baseline: Ints, chosen: Bools) -> Floats:
    """(baseline,): the noise q that makes Σ residual² / (sigma² + q²) equal Σ freedom, over the chosen observations."""
    squares = residual[chosen] ** 2
    variance = sigma[chosen] ** 2
    freedom = freedom[chosen]
    typical = float(np.median(variance))
    group = baseline[chosen]
    count = baseline.max() + 1

    def added_variance(borrowed: float, session_variance: float) -> Floats:
        """By Newton's method on 1/χ², which is nearly linear in it. Borrowed observations show the session's."""
        wanted = np.bincount(group, freedom, count) + borrowed + 1e-9
        added = np.zeros(count)
        for _ in range(_NEWTON_STEPS):
            weights = 1 / (variance + added[group])
            borrowed_chi2 = borrowed * (typical + session_variance) / (typical + added)
            chi2 = np.bincount(group, squares * weights, count) + borrowed_chi2
            slope = np.bincount(group, squares * weights**2, count) + borrowed_chi2 / (typical + added)
            added = np.maximum(added + (chi2 / wanted - 1) * chi2 / np.maximum(slope, 1e-300), 0)
        return added

    if freedom.sum() < _LEAST_FREEDOM:
        return np.zeros(count)
    each_alone = added_variance(0.0, 0.0)
    return np.sqrt(added_variance(_BORROWED, float(np.median(each_alone[group]))))


def hourly_steps_m(fit: Fit, kind: str, usual_m: float) -> dict[str, float]:
    """Each station's wander in an hour, for `clock` or `zenith`, by Helmert's variance components.

    That is the sum of the spline's squared steps over their redundancy. One more step of `usual_m` is counted, so a
    spline that the data say little about stays near that.
    """
    metres = C if kind == "clock" else 1
    steps_m = {}
    for block, span in fit.design.each(kind):
        if len(span) < _LEAST_NODES:
            continue
        covariance = fit.factor.among(span)
        step_variances = covariance.diagonal()[1:] + covariance.diagonal()[:-1] - 2 * covariance.diagonal(1)
        redundancy = max(len(span) - 1 - step_variances.sum() / block.step**2, 0)
        interval_s = block.nodes_s[1] - block.nodes_s[0]
        to_hourly_m = metres * (HOUR_S / interval_s) ** 0.5
        squares = np.sum((np.diff(fit.values[span]) * to_hourly_m) ** 2)
        steps_m[block.owner] = max(float(np.sqrt((squares + usual_m**2) / (redundancy + 1))), _LEAST_STEP_M)
    return steps_m
