"""The covariance of one station's noise over its pointings.

A day's is held whole. That would grow with the square of a longer session, so there each piece depends only on the
piece before it (Vecchia 1988). What that loses is slower than any clock or zenith spline.
"""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import linalg

from catalogs.support.arrays import Floats

_LONG_S = 36 * 3600
_PIECE = 400  # pointings
_JITTER = 1e-14  # of the largest variance: what rounding can take from an eigenvalue
_LEAST_JITTER_S2 = 1e-40  # for a covariance that is all zeros
_JITTER_MARGIN = 100  # for the second try, after a factorisation has failed


class Whole:
    """The covariance S as one matrix, (pointing, pointing)."""

    def __init__(self, matrix: Floats) -> None:
        self.matrix = matrix

    def of(self, gain: Floats) -> Floats:
        """Gᵀ·S·G: the covariance of the sums that the columns of `gain` weigh."""
        return gain.T @ self.matrix @ gain


class _Piece(NamedTuple):
    """Some consecutive pointings, whose noise is x[present] = forecast · x[past] + root · (unit white noise)."""

    past: slice
    present: slice
    forecast: Floats  # (present, past)
    root: Floats  # (present, present), lower triangular


def _piece(among: Callable[[slice], Floats], first: int) -> _Piece:
    """The piece that begins at the pointing `first`.

    If [[A, 0], [B, C]] is the Cholesky factor of past and present together, the forecast is B·A⁻¹ and the root C.
    """
    past_count = min(first, _PIECE)
    past = slice(first - past_count, first)
    present = slice(first, first + _PIECE)
    joint_root = _root(among(slice(past.start, present.stop)))
    past_root = joint_root[:past_count, :past_count]
    coupling = joint_root[past_count:, :past_count]
    forecast = linalg.solve_triangular(past_root, coupling.T, lower=True, trans="T").T
    return _Piece(past, present, forecast, joint_root[past_count:, past_count:].copy())


class Chained:
    """The covariance S of `count` pointings as a chain of pieces, each conditioned on the one before it."""

    def __init__(self, among: Callable[[slice], Floats], count: int) -> None:
        self._pieces = [_piece(among, first) for first in range(0, count, _PIECE)]
        self._count = count

    def of(self, gain: Floats) -> Floats:
        """Gᵀ·S·G. From the last piece back, each adds its new noise, and hands its gain on to its past."""
        gain = gain.copy()
        sums = gain.shape[1]
        covariance = np.zeros((sums, sums))
        for piece in reversed(self._pieces):
            white_gain = piece.root.T @ gain[piece.present]
            covariance += white_gain.T @ white_gain
            gain[piece.past] += piece.forecast.T @ gain[piece.present]
        return covariance

    def sample(self, rng: np.random.Generator, runs: int) -> Floats:
        """(pointing, run)."""
        noise = rng.standard_normal((self._count, runs))
        for piece in self._pieces:
            noise[piece.present] = piece.forecast @ noise[piece.past] + piece.root @ noise[piece.present]
        return noise


Covariance = Whole | Chained
Sampler = Callable[[np.random.Generator, int], Floats]  # given the number of runs, it draws (pointing, run)


def covariance_over(time_s: Floats, among: Callable[[slice], Floats]) -> Covariance:
    """The covariance of pointings at these times. `among` gives the matrix of a slice of them."""
    if np.ptp(time_s) > _LONG_S:
        return Chained(among, len(time_s))
    return Whole(among(slice(None)))


def sampler_of_sum(*parts: Covariance) -> Sampler:
    """The parts share their pointings, and so their kind. Whole ones are added first, to keep only one factor."""
    chained = [part for part in parts if isinstance(part, Chained)]
    if chained:
        return lambda rng, runs: np.sum([part.sample(rng, runs) for part in chained], axis=0)
    total = reduce(np.add, (part.matrix for part in parts if isinstance(part, Whole)))
    root = _root(total) if total.any() else total
    return lambda rng, runs: root @ rng.standard_normal((len(root), runs))


def _root(covariance: Floats) -> Floats:
    """The lower Cholesky factor.

    Rounding and quadrature can leave a covariance a little short of positive; that much is added to its diagonal.
    """
    identity = np.eye(len(covariance))
    jitter = _JITTER * covariance.diagonal().max() + _LEAST_JITTER_S2
    try:
        return linalg.cholesky(covariance + jitter * identity, lower=True)
    except linalg.LinAlgError:
        least_eigenvalue = linalg.eigvalsh(covariance, subset_by_index=(0, 0))[0]
        jitter = _JITTER_MARGIN * jitter + 2 * abs(least_eigenvalue)
        return linalg.cholesky(covariance + jitter * identity, lower=True)
