"""The inverse covariance of equations that have white noise of their own and share the noise of pointings.

With weights W, sensitivities D to the pointings and the pointings' covariance S, that inverse is
W − W D (S⁻¹ + DᵀW D)⁻¹ DᵀW, so only matrices over the pointings are ever factorised.
"""

from typing import Protocol

import numpy as np
from scipy import linalg, sparse

from catalogs.support.arrays import Floats
from catalogs.support.errors import InputError
from solver.estimate.cholesky import Normal
from solver.estimate.noise import NoiseModel
from solver.estimate.rows import Rows
from solver.session import Pointings

_MOST_POINTINGS = 25_000  # a dense matrix of 5 GB


class Weighting(Protocol):
    local: bool  # whether only equations of the same epoch are correlated

    def weigh(self, columns: Floats) -> Floats: ...

    def add_to(self, normal: Normal, rows: Rows) -> None: ...


class Independent:
    local = True

    def __init__(self, weights: Floats) -> None:
        self.weights = weights

    def weigh(self, columns: Floats) -> Floats:
        return self.weights[:, None] * columns

    def add_to(self, normal: Normal, rows: Rows) -> None:
        rows.add_to(normal, self.weights)


class ByScan:
    """Pointings with white noise: the baselines of a scan that share a station are correlated (Gipson 2008)."""

    local = True

    def __init__(self, weights: Floats, pointings: Pointings, variance: Floats) -> None:
        self.weights = weights
        weighted = sparse.csr_array(pointings.difference.T * weights)
        inner = sparse.coo_array(weighted @ pointings.difference + sparse.diags_array(1 / np.maximum(variance, 1e-30)))
        first, sizes = np.unique(pointings.scan, return_index=True, return_counts=True)[1:]
        scan, place = pointings.scan, np.arange(len(pointings)) - first[pointings.scan]
        blocks = np.tile(np.eye(sizes.max()), (len(sizes), 1, 1))
        blocks[scan[inner.row], place[inner.row], place[inner.col]] = inner.data
        roots = np.linalg.inv(np.linalg.cholesky(blocks))[scan, place]
        row, column = np.nonzero(np.arange(sizes.max()) <= place[:, None])
        root = sparse.csr_array((roots[row, column], (row, first[scan[row]] + column)), shape=inner.shape)
        self._shared = sparse.csr_array((root @ weighted).T)

    def weigh(self, columns: Floats) -> Floats:
        return self.weights[:, None] * columns - self._shared @ (self._shared.T @ columns)

    def add_to(self, normal: Normal, rows: Rows) -> None:
        for chosen, columns, dense in rows.pieces:
            own, piece = dense * np.sqrt(self.weights[chosen, None]), self._shared[chosen]
            shared = piece[:, piece.indices.min(initial=piece.shape[1]) : piece.indices.max(initial=0) + 1].T @ dense
            normal.add(columns, own.T @ own - shared.T @ shared)


class Dense:
    """Any covariance of each station's pointings."""

    local = False

    def __init__(self, weights: Floats, sensitivity: sparse.csr_array, noise: NoiseModel) -> None:
        if noise.pointings > _MOST_POINTINGS:
            raise InputError(
                f"this method takes at most {_MOST_POINTINGS} pointings and "
                f"the session has {noise.pointings}; use kalman"
            )
        self.weights, self._weighted = weights, sparse.csr_array(sensitivity.T * weights)
        inner = (self._weighted @ sensitivity).toarray()
        silent = np.ones(noise.pointings, bool)
        for station in {one.station for one in noise.processes}:
            own = [one for one in noise.processes if one.station == station]
            covariance = np.sum([one.covariance() for one in own], axis=0)
            covariance[np.diag_indices_from(covariance)] *= 1 + 1e-12
            inverse = linalg.cho_solve(linalg.cho_factor(covariance, lower=True), np.eye(len(covariance)))
            inner[np.ix_(own[0].pointings, own[0].pointings)] += inverse
            silent[own[0].pointings] = False
        inner[silent, silent] = 1e30
        self._root = linalg.cholesky(inner.T, lower=True, overwrite_a=True, check_finite=False)

    def _solved(self, right: Floats, trans: str = "N") -> Floats:
        return linalg.solve_triangular(self._root, right, lower=True, trans=trans, check_finite=False)

    def weigh(self, columns: Floats) -> Floats:
        return self.weights[:, None] * columns - self._weighted.T @ self._solved(
            self._solved(self._weighted @ columns), "T"
        )

    def pointing_noise(self, rows: Rows) -> tuple[Floats, Floats]:
        """Its covariance once it is estimated, and how much of each parameter's partials it takes up."""
        lower = linalg.lapack.dpotri(self._root, lower=True)[0]
        covariance = lower + np.tril(lower, -1).T
        return covariance, covariance @ sparse.csc_array(self._weighted @ rows.matrix)

    def add_to(self, normal: Normal, rows: Rows) -> None:
        rows.add_to(normal, self.weights)
        shared = self._solved((self._weighted @ rows.matrix).toarray(order="F"))
        normal.add(np.arange(shared.shape[1]), -shared.T @ shared)
