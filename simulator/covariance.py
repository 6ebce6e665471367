"""The covariance of one station's noise over its pointings.

A day's is held whole. That would grow with the square of a longer session, so there each piece depends only on the
piece before it (Vecchia 1988). What that loses is slower than any clock or zenith spline.
"""

from collections.abc import Callable
from functools import reduce

import numpy as np
from scipy import linalg

from catalogs.support.arrays import Floats

_LONG_S = 36 * 3600
_PIECE = 400  # pointings


class Whole:
    def __init__(self, matrix: Floats) -> None:
        self.matrix = matrix

    def of(self, gain: Floats) -> Floats:
        """The covariance of the sums that the columns of `gain` weigh."""
        return gain.T @ self.matrix @ gain


class Chained:
    def __init__(self, among: Callable[[slice], Floats], count: int) -> None:
        self._pieces: list[tuple[slice, slice, Floats, Floats]] = []
        self._count = count
        for first in range(0, count, _PIECE):
            past, own, known = slice(max(first - _PIECE, 0), first), slice(first, first + _PIECE), min(first, _PIECE)
            root = _root(among(slice(past.start, own.stop)))
            forecast = linalg.solve_triangular(root[:known, :known], root[known:, :known].T, lower=True, trans="T").T
            self._pieces.append((past, own, forecast, root[known:, known:].copy()))

    def of(self, gain: Floats) -> Floats:
        gain, total = gain.copy(), np.zeros((gain.shape[1],) * 2)
        for past, own, forecast, root in reversed(self._pieces):
            white = root.T @ gain[own]
            total += white.T @ white
            gain[past] += forecast.T @ gain[own]
        return total

    def sample(self, rng: np.random.Generator, runs: int) -> Floats:
        values = rng.standard_normal((self._count, runs))
        for past, own, forecast, root in self._pieces:
            values[own] = forecast @ values[past] + root @ values[own]
        return values


Covariance = Whole | Chained
Sampler = Callable[[np.random.Generator, int], Floats]


def covariance_over(time_s: Floats, among: Callable[[slice], Floats]) -> Covariance:
    """`among` gives the matrix of a run of the pointings."""
    return Chained(among, len(time_s)) if np.ptp(time_s) > _LONG_S else Whole(among(slice(None)))


def sampler_of_sum(*parts: Covariance) -> Sampler:
    """The parts share their pointings, and so their kind. Whole ones are added first, to keep only one factor."""
    chained = [part for part in parts if isinstance(part, Chained)]
    if chained:
        return lambda rng, runs: np.sum([part.sample(rng, runs) for part in chained], axis=0)
    total = reduce(np.add, (part.matrix for part in parts if isinstance(part, Whole)))
    root = _root(total) if total.any() else total
    return lambda rng, runs: root @ rng.standard_normal((len(root), runs))


def _root(covariance: Floats) -> Floats:
    """Rounding and quadrature can leave a covariance a trace short of positive; then that trace is added."""
    identity, trace = np.eye(len(covariance)), 1e-14 * covariance.diagonal().max() + 1e-40
    try:
        return linalg.cholesky(covariance + trace * identity, lower=True)
    except linalg.LinAlgError:
        least = linalg.eigvalsh(covariance, subset_by_index=(0, 0))[0]
        return linalg.cholesky(covariance + (100 * trace + 2 * abs(least)) * identity, lower=True)
