"""Normal equations that grow only in proportion to a session's length.

Spline nodes meet only their neighbours in time. Sorted into stretches of time, they form a block-tridiagonal
matrix, with a border of the parameters that last the whole session. A session of ordinary size is one dense block.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from catalogs.support.arrays import Floats, Ints

_DENSE = 1500  # parameters; with fewer, one block is quickest
_LEAST_PIVOT = 1e-12


class Singular(Exception):
    """The equations leave some combination of parameters free."""


class Layout:
    """Each parameter's stage of elimination, and the dense front of parameters that each stage works on."""

    def __init__(self, node_s: Floats, cliques: Iterable[Ints]) -> None:
        """`node_s` is NaN for a parameter that is no spline node."""
        local = np.isfinite(node_s)
        stage = np.zeros(len(node_s), int)
        if len(node_s) > _DENSE and local.any():
            reach = max(np.ptp(node_s[c[local[c]]]) for c in cliques if local[c].any()) + 1
            stage[local] = np.unique((node_s[local] - node_s[local].min()) // reach, return_inverse=True)[1]
        last = max(stage.max() - 1, 0) if stage.max() > 3 else 0
        self.stage = np.where(local, np.minimum(stage, last), last)
        self.own = [np.flatnonzero(self.stage == k) for k in range(last + 1)]
        later = [np.flatnonzero(~local | (stage == k + 1)) for k in range(last)] + [np.empty(0, int)]
        self.fronts = [np.concatenate(pair) for pair in zip(self.own, later, strict=True)]
        self._places = np.full((last + 1, len(node_s)), -1, np.int32)
        for places, front in zip(self._places, self.fronts, strict=True):
            places[front] = np.arange(len(front))

    def locate(self, columns: Ints, stage: int | None = None) -> tuple[int, Ints]:
        """The first front that holds these parameters, and their places in it (-1 for any that it lacks)."""
        stage = int(self.stage[columns].min(initial=len(self.own) - 1)) if stage is None else stage
        return stage, self._places[stage, columns].astype(np.intp)


class Normal:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.fronts = [np.zeros((len(front), len(front))) for front in layout.fronts]

    def add(self, columns: Ints, block: Floats, stage: int | None = None) -> None:
        stage, places = self.layout.locate(columns, stage)
        front = self.fronts[stage]
        front.ravel()[(places[:, None] * len(front) + places).ravel()] += block.ravel()

    def add_sparse(self, matrix: sparse.sparray) -> None:
        entries = sparse.coo_array(matrix)
        entries.sum_duplicates()
        stages = np.minimum(self.layout.stage[entries.row], self.layout.stage[entries.col])
        for stage, front in enumerate(self.fronts):
            mine = stages == stage
            rows, columns = (self.layout.locate(index[mine], stage)[1] for index in (entries.row, entries.col))
            front[rows, columns] += entries.data[mine]

    def diagonal(self) -> Floats:
        total = np.zeros(len(self.layout.stage))
        for columns, front in zip(self.layout.fronts, self.fronts, strict=True):
            total[columns] += front.diagonal()
        return total


class Factor:
    """The Cholesky factor of normal equations, scaled to a unit diagonal. Making it uses them up."""

    def __init__(self, normal: Normal, ridge: float = 0.0) -> None:
        self.layout = layout = normal.layout
        diagonal = normal.diagonal()
        self.scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
        self._stages: list[tuple[Floats, Floats]] = []
        for own, columns, front in zip(layout.own, layout.fronts, normal.fronts, strict=True):
            count, scale = len(own), self.scale[columns]
            front[:count] *= scale[:count, None]
            front[:count, :count] *= scale[:count]
            front[np.arange(count), np.arange(count)] += ridge
            lower, failed = linalg.lapack.dpotrf(front[:count, :count].T, lower=True, overwrite_a=True)
            if failed or not lower.diagonal().min() ** 2 > (0 if ridge else _LEAST_PIVOT):
                raise Singular
            link = _solved(lower, front[:count, count:])
            if link.size:
                normal.add(columns[count:], front[count:, count:] - link.T @ link, len(self._stages) + 1)
            self._stages.append((lower, link * scale[count:]))

    def _walk(self) -> Iterator[tuple[Ints, Ints, Floats, Floats]]:
        for own, front, (lower, link) in zip(self.layout.own, self.layout.fronts, self._stages, strict=True):
            yield own, front[len(own) :], lower, link

    def whiten(self, right: Floats) -> Floats:
        """Z such that ZᵀZ = rightᵀ N⁻¹ right."""
        work = (right.T * self.scale).T
        for own, later, lower, link in self._walk():
            work[own] = _solved(lower, work[own])
            work[later] -= link.T @ work[own]
        return work

    def solve(self, right: Floats) -> Floats:
        work = self.whiten(right)
        for own, later, lower, link in reversed(list(self._walk())):
            work[own] = _solved(lower, work[own] - link @ work[later], "T")
        return (work.T * self.scale).T

    @cached_property
    def _inverses(self) -> list[Floats]:
        """The covariance within each front, from the last back to the first (Takahashi and others 1973)."""
        found: list[Floats] = []
        for stage, (_, later, lower, link) in reversed(list(enumerate(self._walk()))):
            inverse = np.tril(linalg.lapack.dpotri(lower, lower=True)[0])
            inverse += np.tril(inverse, -1).T
            if len(later):
                places = self.layout.locate(later, stage + 1)[1]
                known, pull = found[0][np.ix_(places, places)], _solved(lower, link, "T")
                cross = -pull @ known
                inverse = np.block([[inverse - cross @ pull.T, cross], [cross.T, known]])
            found.insert(0, inverse)
        return found

    def among(self, columns: Ints) -> Floats:
        """The covariance of some parameters."""
        stage, places = self.layout.locate(columns)
        if (places >= 0).all() and ("_inverses" in vars(self) or len(columns) > 100):
            return self._inverses[stage][np.ix_(places, places)] * np.outer(self.scale[columns], self.scale[columns])
        white = self.whiten(picks(len(self.scale), columns))
        return white.T @ white

    def covariance(self) -> Floats:
        """The whole inverse."""
        if len(self._stages) == 1:
            return self._inverses[0] * np.outer(self.scale, self.scale)
        return self.solve(np.eye(len(self.scale)))

    def variances(self) -> Floats:
        total = np.empty(len(self.scale))
        for own, inverse in zip(self.layout.own, self._inverses, strict=True):
            total[own] = inverse.diagonal()[: len(own)]
        return total * self.scale**2


def picks(parameters: int, columns: Ints) -> Floats:
    """Those columns of the identity."""
    return (np.arange(parameters)[:, None] == columns).astype(float)


def _solved(lower: Floats, right: Floats, trans: str = "N") -> Floats:
    return linalg.solve_triangular(lower, right, lower=True, trans=trans, check_finite=False) if right.size else right
