"""A sparse design matrix, cut by time into small dense pieces.

Observations that are close in time touch the same few hundred parameters, so products go at BLAS speed.
"""

from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from catalogs.support.arrays import Floats, Ints
from solver.estimate.cholesky import Factor, Normal

_ROWS = 256  # in a piece, roughly: with more, it touches too many parameters to be dense


class Piece(NamedTuple):
    rows: Ints
    columns: Ints  # those that the rows touch
    values: Floats  # (row, column)


class Clique(NamedTuple):
    """Parameters that meet in the normal equations."""

    time_s: float  # of the observations that join them
    columns: Ints


def dense_rows(matrix: sparse.csr_array, first: int, end: int) -> tuple[Ints, Floats]:
    """The columns that a run of rows touches, and its values as (row, column)."""
    entries = slice(matrix.indptr[first], matrix.indptr[end])
    is_touched = np.bincount(matrix.indices[entries], minlength=matrix.shape[1]) > 0
    row = np.repeat(np.arange(end - first), np.diff(matrix.indptr[first : end + 1]))
    column = np.cumsum(is_touched)[matrix.indices[entries]] - 1
    values = np.zeros((end - first, is_touched.sum()))
    values[row, column] = matrix.data[entries]
    return np.flatnonzero(is_touched), values


class Rows:
    def __init__(self, matrix: sparse.csr_array, time_s: Floats) -> None:
        self.matrix = matrix  # (row, parameter)
        self.time_s = time_s  # (row,)

    @cached_property
    def pieces(self) -> list[Piece]:
        """In time order. Rows of one epoch stay together."""
        order = np.argsort(self.time_s, kind="stable")
        matrix = self.matrix[order]
        time_s = self.time_s[order]
        edges = np.unique([*np.searchsorted(time_s, time_s[::_ROWS]), len(order)])
        return [Piece(order[first:end], *dense_rows(matrix, first, end)) for first, end in pairwise(edges)]

    @property
    def cliques(self) -> list[Clique]:
        return [Clique(self.time_s[piece.rows[0]], piece.columns) for piece in self.pieces]

    def add_to(self, normal: Normal, weights: Floats) -> None:
        """Add AᵀWA, with a weight for each row."""
        for rows, columns, values in self.pieces:
            scaled = values * np.sqrt(weights[rows, None])
            normal.add(columns, scaled.T @ scaled)

    def variances(self, factor: Factor) -> Floats:
        """The variance of each row's fitted value: the diagonal of A N⁻¹ Aᵀ."""
        variances = np.empty(len(self.time_s))
        for rows, columns, values in self.pieces:
            variances[rows] = np.einsum("ij,ij->i", values @ factor.among(columns), values)
        return variances
