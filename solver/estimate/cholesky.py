"""Normal equations that grow only in proportion to a session's length.

A spline's node is in the equations for a short while only. So the nodes are eliminated in stages, in the order of time,
and a stage works on no more than the nodes of its while and the border of the parameters that last the whole session:
the frontal method (Irons 1970). A small session is one dense stage.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from catalogs.support.arrays import Floats, Ints

_DENSE = 600  # parameters; with fewer, one stage is quickest
_LEAST_PER_STAGE = 160  # nodes; with fewer, handing the front on costs more than it saves
_LEAST_PIVOT = 1e-12  # of a unit diagonal: below it, a parameter is a combination of the others
_MANY_COLUMNS = 100  # the covariance of more is quicker by inverting the fronts than by solving


class Singular(Exception):
    """The equations leave some combination of parameters free."""


def _stage_ends_s(last_s: Floats) -> Floats:
    """The times at which all stages but the last end. Each eliminates about as many nodes."""
    nodes_s = np.sort(last_s[np.isfinite(last_s)])
    if len(last_s) <= _DENSE or not len(nodes_s):
        return np.empty(0)
    border = len(last_s) - len(nodes_s)
    per_stage = max(_LEAST_PER_STAGE, border // 2)
    ends_s = np.unique(nodes_s[per_stage:-per_stage:per_stage])
    return ends_s[ends_s < nodes_s[-1]]


class Layout:
    """Each parameter's stage of elimination, and the dense front of parameters that each stage works on.

    A front has the parameters that its stage eliminates, then those that have appeared and are still needed.
    """

    def __init__(self, first_s: Floats, last_s: Floats) -> None:
        """(parameter,): the times of the first and of the last equation that each is in; infinite for the border."""
        ends_s = _stage_ends_s(last_s)
        self.stage = np.searchsorted(ends_s, last_s)
        appears = np.searchsorted(ends_s, first_s)
        stages = range(len(ends_s) + 1)
        self.eliminated = [np.flatnonzero(self.stage == stage) for stage in stages]
        self.remaining = [np.flatnonzero((appears <= stage) & (stage < self.stage)) for stage in stages]
        self.fronts = [np.concatenate(pair) for pair in zip(self.eliminated, self.remaining, strict=True)]
        self._places = np.full((len(stages), len(last_s)), -1, np.int32)  # (stage, parameter)
        for places, front in zip(self._places, self.fronts, strict=True):
            places[front] = np.arange(len(front))

    def locate(self, columns: Ints, stage: int | None = None) -> tuple[int, Ints]:
        """The first front that holds these parameters, and their places in it (-1 for any that it lacks)."""
        if stage is None:
            stage = int(self.stage[columns].min(initial=len(self.fronts) - 1))
        return stage, self._places[stage, columns].astype(np.intp)


class Normal:
    """A normal matrix, as the sum of a dense matrix on each front."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.fronts = [np.zeros((len(front), len(front))) for front in layout.fronts]

    def add(self, columns: Ints, block: Floats, stage: int | None = None) -> None:
        """Add a (column, column) block, all of which one front must hold."""
        stage, places = self.layout.locate(columns, stage)
        front = self.fronts[stage]
        flat_places = (places[:, None] * len(front) + places).ravel()  # quicker than two indices
        front.ravel()[flat_places] += block.ravel()

    def add_sparse(self, matrix: sparse.sparray) -> None:
        entries = sparse.coo_array(matrix)
        entries.sum_duplicates()
        stages = np.minimum(self.layout.stage[entries.row], self.layout.stage[entries.col])
        for stage, front in enumerate(self.fronts):
            in_front = stages == stage
            _, rows = self.layout.locate(entries.row[in_front], stage)
            _, columns = self.layout.locate(entries.col[in_front], stage)
            front[rows, columns] += entries.data[in_front]

    def diagonal(self) -> Floats:
        total = np.zeros(len(self.layout.stage))
        for columns, front in zip(self.layout.fronts, self.fronts, strict=True):
            total[columns] += front.diagonal()
        return total


class _Stage(NamedTuple):
    eliminated: Ints
    remaining: Ints
    lower: Floats  # L, the factor of the eliminated parameters' block
    link: Floats  # (eliminated, remaining): L⁻¹ times their block of the matrix


class Factor:
    """The Cholesky factor of normal equations N, scaled to a unit diagonal. Making it uses them up."""

    def __init__(self, normal: Normal, ridge: float = 0.0) -> None:
        """`ridge` is added to that diagonal."""
        self.layout = normal.layout
        diagonal = normal.diagonal()
        self.scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
        self._stages = [self._eliminate(normal, stage, ridge) for stage in range(len(normal.fronts))]
        self._inverses: list[Floats] = []  # see `_front_inverses`

    def _eliminate(self, normal: Normal, stage: int, ridge: float) -> _Stage:
        """Factorise one stage, and hand its Schur complement on to the next front."""
        eliminated = self.layout.eliminated[stage]
        remaining = self.layout.remaining[stage]
        front = normal.fronts[stage]
        count = len(eliminated)
        front[:count] *= self.scale[eliminated, None]
        front[:count, :count] *= self.scale[eliminated]
        front[np.diag_indices(count)] += ridge
        lower, failed = linalg.lapack.dpotrf(front[:count, :count].T, lower=True, overwrite_a=True)
        least_pivot = 0 if ridge else _LEAST_PIVOT
        if failed or not lower.diagonal().min() ** 2 > least_pivot:
            raise Singular
        link = solve_lower(lower, front[:count, count:])
        if link.size:
            normal.add(remaining, front[count:, count:] - link.T @ link, stage + 1)
        return _Stage(eliminated, remaining, lower, link * self.scale[remaining])

    def whiten(self, right: Floats) -> Floats:
        """Z such that ZᵀZ = rightᵀ N⁻¹ right: the forward substitution."""
        work = (right.T * self.scale).T
        for eliminated, remaining, lower, link in self._stages:
            work[eliminated] = solve_lower(lower, work[eliminated])
            work[remaining] -= link.T @ work[eliminated]
        return work

    def solve(self, right: Floats) -> Floats:
        """N⁻¹ right, for a vector or for columns."""
        work = self.whiten(right)
        for eliminated, remaining, lower, link in reversed(self._stages):
            work[eliminated] = solve_lower(lower, work[eliminated] - link @ work[remaining], "T")
        return (work.T * self.scale).T

    def _front_inverses(self) -> list[Floats]:
        """The scaled covariance within each front, found once, from the last back (Takahashi and others 1973)."""
        if self._inverses:
            return self._inverses
        inverses: list[Floats] = []
        for stage in reversed(range(len(self._stages))):
            _, remaining, lower, link = self._stages[stage]
            inverse = np.tril(linalg.lapack.dpotri(lower, lower=True)[0])
            inverse += np.tril(inverse, -1).T
            if len(remaining):
                _, places = self.layout.locate(remaining, stage + 1)
                of_remaining = inverses[0][np.ix_(places, places)]
                gain = solve_lower(lower, link, "T")
                cross = -gain @ of_remaining
                inverse = np.block([[inverse - cross @ gain.T, cross], [cross.T, of_remaining]])
            inverses.insert(0, inverse)
        self._inverses = inverses
        return inverses

    def among(self, columns: Ints) -> Floats:
        """The covariance of some parameters."""
        stage, places = self.layout.locate(columns)
        in_one_front = (places >= 0).all()
        if in_one_front and (self._inverses or len(columns) > _MANY_COLUMNS):
            scale = self.scale[columns]
            return self._front_inverses()[stage][np.ix_(places, places)] * np.outer(scale, scale)
        whitened = self.whiten(picks(len(self.scale), columns))
        return whitened.T @ whitened

    def covariance(self) -> Floats:
        """The whole inverse."""
        if len(self._stages) == 1:
            return self._front_inverses()[0] * np.outer(self.scale, self.scale)
        return self.solve(np.eye(len(self.scale)))

    def variances(self) -> Floats:
        """The diagonal of the inverse."""
        scaled = np.empty(len(self.scale))
        for eliminated, inverse in zip(self.layout.eliminated, self._front_inverses(), strict=True):
            scaled[eliminated] = inverse.diagonal()[: len(eliminated)]
        return scaled * self.scale**2


def picks(parameters: int, columns: Ints) -> Floats:
    """Those columns of the identity."""
    return (np.arange(parameters)[:, None] == columns).astype(float)


def solve_lower(lower: Floats, right: Floats, trans: str = "N") -> Floats:
    """L⁻¹ right, or with `trans` "T", L⁻ᵀ right."""
    if not right.size:
        return right
    return linalg.solve_triangular(lower, right, lower=True, trans=trans, check_finite=False)
