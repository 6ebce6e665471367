"""A sparse design matrix, cut by time into small dense pieces.

Observations that are close in time touch the same few hundred parameters, so products go at BLAS speed.
"""

from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse

from catalogs.support.arrays import Floats, Ints
from solver.estimate.cholesky import Factor, Normal

_ROWS = 256


class Rows:
    def __init__(self, matrix: sparse.csr_array, time_s: Floats) -> None:
        self.matrix, self.time_s = matrix, time_s

    @cached_property
    def pieces(self) -> list[tuple[Ints, Ints, Floats]]:
        """Each piece's rows, the columns that they touch, and the values. Rows of one epoch stay together."""
        order, pieces = np.argsort(self.time_s, kind="stable"), []
        ordered, times = self.matrix[order], self.time_s[order]
        edges = np.unique([*np.searchsorted(times, times[::_ROWS]), len(order)])
        for first, last in pairwise(edges):
            span = slice(ordered.indptr[first], ordered.indptr[last])
            touched = np.bincount(ordered.indices[span], minlength=ordered.shape[1]) > 0
            dense = np.zeros((last - first, touched.sum()))
            row = np.repeat(np.arange(last - first), np.diff(ordered.indptr[first : last + 1]))
            dense[row, np.cumsum(touched)[ordered.indices[span]] - 1] = ordered.data[span]
            pieces.append((order[first:last], np.flatnonzero(touched), dense))
        return pieces

    @property
    def cliques(self) -> list[Ints]:
        """Sets of parameters that meet in the normal equations."""
        return [columns for _, columns, _ in self.pieces]

    def add_to(self, normal: Normal, weights: Floats) -> None:
        for rows, columns, dense in self.pieces:
            scaled = dense * np.sqrt(weights[rows, None])
            normal.add(columns, scaled.T @ scaled)

    def variances(self, factor: Factor) -> Floats:
        """The variance of each row's fitted value."""
        result = np.empty(len(self.time_s))
        for rows, columns, dense in self.pieces:
            result[rows] = np.einsum("ij,ij->i", dense @ factor.among(columns), dense)
        return result
