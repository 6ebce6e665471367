"""The inverse covariance of equations that have white noise of their own and share the noise of pointings.

With weights W, sensitivities D to the pointings and the pointings' covariance S, that inverse is
W − W D (S⁻¹ + DᵀW D)⁻¹ DᵀW, so only matrices over the pointings are ever factorised.
"""

from typing import Protocol

import numpy as np
from scipy import linalg, sparse

from catalogs.support.arrays import Floats, Ints
from catalogs.support.errors import InputError
from solver.estimate.cholesky import Normal, solve_lower
from solver.estimate.rows import Clique, Rows
from solver.noise.model import NoiseModel
from solver.session import Pointings

_MOST_POINTINGS = 25_000  # a dense matrix of 5 GB
_NO_VARIANCE = 1e-30  # s²: stands for a pointing with no noise, and can be inverted
_NO_NOISE_WEIGHT = 1e30
_JITTER = 1e-12  # on a covariance's diagonal, against rounding


class Weighting(Protocol):
    def cliques(self, rows: Rows) -> list[Clique]:
        """The sets of parameters that `add_to` joins; none if it may join them all."""

    def weigh(self, columns: Floats) -> Floats:
        """The inverse covariance times an (equation, column) matrix."""

    def add_to(self, normal: Normal, rows: Rows) -> None:
        """Add Aᵀ times the inverse covariance times A."""


class Independent:
    def __init__(self, weights: Floats) -> None:
        self.weights = weights

    def cliques(self, rows: Rows) -> list[Clique]:
        return rows.cliques

    def weigh(self, columns: Floats) -> Floats:
        return self.weights[:, None] * columns

    def add_to(self, normal: Normal, rows: Rows) -> None:
        rows.add_to(normal, self.weights)


def inverse_root_by_scan(matrix: sparse.coo_array, scan: Ints) -> sparse.csr_array:
    """L⁻¹, where LLᵀ is a matrix over pointings that has one block for each scan. The blocks are done at once."""
    _, first, sizes = np.unique(scan, return_index=True, return_counts=True)
    place = np.arange(len(scan)) - first[scan]  # of each pointing within its scan
    blocks = np.tile(np.eye(sizes.max()), (len(sizes), 1, 1))  # padded to one size
    blocks[scan[matrix.row], place[matrix.row], place[matrix.col]] = matrix.data
    rows = np.linalg.inv(np.linalg.cholesky(blocks))[scan, place]  # (pointing, place)
    row, column = np.nonzero(np.arange(sizes.max()) <= place[:, None])
    return sparse.csr_array((rows[row, column], (row, first[scan[row]] + column)), shape=matrix.shape)


class ByScan:
    """Pointings with white noise: the baselines of a scan that share a station are correlated (Gipson 2008)."""

    def __init__(self, weights: Floats, pointings: Pointings, variance: Floats) -> None:
        self.weights = weights
        weighted = sparse.csr_array(pointings.difference.T * weights)
        inverse_variance = sparse.diags_array(1 / np.maximum(variance, _NO_VARIANCE))
        inner = sparse.coo_array(weighted @ pointings.difference + inverse_variance)
        # U, as (observation, pointing), such that the inverse covariance is W − UUᵀ.
        self._shared = sparse.csr_array((inverse_root_by_scan(inner, pointings.scan) @ weighted).T)

    def cliques(self, rows: Rows) -> list[Clique]:
        return rows.cliques

    def weigh(self, columns: Floats) -> Floats:
        return self.weights[:, None] * columns - self._shared @ (self._shared.T @ columns)

    def add_to(self, normal: Normal, rows: Rows) -> None:
        for equations, columns, partials in rows.pieces:
            whitened = partials * np.sqrt(self.weights[equations, None])
            piece = self._shared[equations]
            first = piece.indices.min(initial=piece.shape[1])
            last = piece.indices.max(initial=0)
            shared = piece[:, first : last + 1].T @ partials
            normal.add(columns, whitened.T @ whitened - shared.T @ shared)


def _add_inverse_covariance(inner: Floats, noise: NoiseModel) -> None:
    """Add S⁻¹, which has a block for each station, to a (pointing, pointing) matrix."""
    is_silent = np.ones(noise.pointings, bool)
    for station in {process.station for process in noise.processes}:
        processes = [process for process in noise.processes if process.station == station]
        pointings = processes[0].pointings
        covariance = np.sum([process.covariance() for process in processes], axis=0)
        covariance[np.diag_indices_from(covariance)] *= 1 + _JITTER
        factor = linalg.cho_factor(covariance, lower=True)
        inner[np.ix_(pointings, pointings)] += linalg.cho_solve(factor, np.eye(len(covariance)))
        is_silent[pointings] = False
    inner[is_silent, is_silent] = _NO_NOISE_WEIGHT


class Dense:
    """Any covariance of each station's pointings."""

    def __init__(self, weights: Floats, sensitivity: sparse.csr_array, noise: NoiseModel) -> None:
        if noise.pointings > _MOST_POINTINGS:
            raise InputError(
                f"this method takes at most {_MOST_POINTINGS} pointings and "
                f"the session has {noise.pointings}; use kalman"
            )
        self.weights = weights
        self._weighted = sparse.csr_array(sensitivity.T * weights)  # DᵀW
        inner = (self._weighted @ sensitivity).toarray()
        _add_inverse_covariance(inner, noise)
        self._root = linalg.cholesky(inner.T, lower=True, overwrite_a=True, check_finite=False)

    def cliques(self, rows: Rows) -> list[Clique]:
        return []

    def weigh(self, columns: Floats) -> Floats:
        whitened = solve_lower(self._root, self._weighted @ columns)
        pointing_noise = solve_lower(self._root, whitened, "T")
        return self.weights[:, None] * columns - self._weighted.T @ pointing_noise

    def pointing_noise(self, rows: Rows) -> tuple[Floats, Floats]:
        """Its covariance once it is estimated, and how much of each parameter's partials it takes up."""
        lower = linalg.lapack.dpotri(self._root, lower=True)[0]
        covariance = lower + np.tril(lower, -1).T
        return covariance, covariance @ sparse.csc_array(self._weighted @ rows.matrix)

    def add_to(self, normal: Normal, rows: Rows) -> None:
        rows.add_to(normal, self.weights)
        shared = solve_lower(self._root, (self._weighted @ rows.matrix).toarray(order="F"))
        normal.add(np.arange(shared.shape[1]), -shared.T @ shared)
