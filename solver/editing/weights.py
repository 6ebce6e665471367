"""Noise that the correlator's sigmas leave out, estimated from the residuals."""

import numpy as np

from catalogs.constants import MM, C
from catalogs.support.arrays import Bools, Floats, Ints
from solver.estimate.least_squares import Fit

MAD_TO_SIGMA = 1.4826
_BORROWED = 4.0  # a baseline with few observations borrows this many from the whole session


def group_quantiles(values: Floats, group: Ints, count: int, levels: tuple[float, ...] = (0.5,)) -> Floats:
    """A row for each level and a column for each group; NaN for an empty group."""
    sizes = np.bincount(group, minlength=count)
    places = np.cumsum(sizes) - sizes + np.outer(levels, sizes - 1)
    return np.where(sizes > 0, np.interp(places, np.arange(len(values)), values[np.lexsort((values, group))]), np.nan)


def robust_noise(residual: Floats, sigma: Floats, baseline: Ints, chosen: Bools, least: float) -> Floats:
    """Added noise for each observation, from the median residual of its baseline."""
    residual, sigma, group, count = (np.abs(residual[chosen]), sigma[chosen], baseline[chosen], baseline.max() + 1)
    # The lower quartile takes over where more than half of a baseline is bad, but a tight core remains.
    quartile, median = group_quantiles(residual, group, count, (0.25, 0.5))
    spread = np.minimum(MAD_TO_SIGMA * median, 2 * quartile / 0.3186)
    variance = np.nan_to_num(spread**2 - group_quantiles(sigma, group, count)[0] ** 2)
    overall = (MAD_TO_SIGMA * np.median(residual)) ** 2 - np.median(sigma) ** 2
    variance = np.where(np.bincount(group, minlength=count) >= 10, variance, overall)
    return np.sqrt(np.maximum(variance, max(float(overall) / 3, least**2)))[baseline]


def added_noise(residual: Floats, sigma: Floats, freedom: Floats, baseline: Ints, chosen: Bools) -> Floats:
    """For each baseline, the noise that makes its χ² equal its degrees of freedom."""
    squares, variance, freedom = residual[chosen] ** 2, sigma[chosen] ** 2, freedom[chosen]
    typical = float(np.median(variance))
    group, count = baseline[chosen], baseline.max() + 1

    def solved(borrowed: float, overall: float) -> Floats:
        wanted, added = np.bincount(group, freedom, count) + borrowed + 1e-9, np.zeros(count)
        for _ in range(30):  # Newton's method on 1/χ², which is nearly linear in the added variance
            share, loan = 1 / (variance + added[group]), borrowed * (typical + overall) / (typical + added)
            chi2 = np.bincount(group, squares * share, count) + loan
            slope = np.bincount(group, squares * share**2, count) + loan / (typical + added)
            added = np.maximum(added + (chi2 / wanted - 1) * chi2 / np.maximum(slope, 1e-300), 0)
        return added

    if freedom.sum() < 0.5:
        return np.zeros(count)
    return np.sqrt(solved(_BORROWED, float(np.median(solved(0.0, 0.0)[group]))))


def hourly_steps_m(fit: Fit, kind: str, usual_m: float) -> dict[str, float]:
    """Each station's wander in an hour, for `clock` or `zenith`, by Helmert's variance components.

    A spline that the data say little about stays near `usual_m`.
    """
    found = {}
    for block, span in fit.design.each(kind):
        if len(span) > 3:
            covariance = fit.factor.among(span)
            variances = covariance.diagonal()[1:] + covariance.diagonal()[:-1] - 2 * covariance.diagonal(1)
            freedom = max(len(span) - 1 - variances.sum() / block.step**2, 0)
            to_hourly_m = (C if kind == "clock" else 1) * (3600 / (block.nodes_s[1] - block.nodes_s[0])) ** 0.5
            squares = np.sum((np.diff(fit.values[span]) * to_hourly_m) ** 2)
            found[block.owner] = max(float(np.sqrt((squares + usual_m**2) / (freedom + 1))), 1 * MM)
    return found
