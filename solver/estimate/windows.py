"""The inverse covariance of observations whose stations' noise is correlated in time, at a cost linear in their number.

The baselines of a scan with k stations are reduced to k − 1 `contrasts` Q y, which have unit white noise of their own,
and hold all that the scan says of its pointings. The rest are closures, which no station's noise reaches. With the
weights W, and the contrasts' covariance C = I + G S Gᵀ for their sensitivity G to the pointings' noise S,

    inverse covariance = (W − QᵀQ) + Qᵀ C⁻¹ Q.

C⁻¹ is taken in windows of time: each window's contrasts are predicted from those of the window before, and what is
left of them is independent of all earlier ones (Vecchia 1988). A session of up to two windows is exact. In a longer
one, what is correlated for longer than a window must be left to the splines.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from catalogs.support.arrays import Bools, Floats, Ints
from solver.estimate.cholesky import Normal, solve_lower
from solver.estimate.rows import Clique, Rows, dense_rows
from solver.estimate.weighting import inverse_root_by_scan
from solver.noise.banded import pairs_from
from solver.noise.model import NoiseModel
from solver.session import Pointings

_SCANS_IN_WINDOW = 12  # of a station, on average
_ONE_WINDOW = 700  # pointings: with no more, the exact inverse is quick
_ROUNDING = 1e-9  # of a parameter's own weight: closures that hold less of it do not see it


class _Pairs(NamedTuple):
    """One station's pairs of pointings that lie in one window or in neighbouring ones, as places among its own."""

    earlier: Ints
    later: Ints


@dataclass(frozen=True)
class Windows:
    """How a session is cut. It depends on which observations are used, and on no variance."""

    pointings: Pointings
    used: Bools  # (observation,)

    @cached_property
    def measured(self) -> Ints:
        """The pointings that have a contrast: all but the first of each group that used observations join."""
        ends = self.pointings.ends[self.used]
        first_of_group = np.arange(len(self.pointings))
        while np.ptp(first_of_group[ends], axis=1).any():  # each pass carries it one observation further
            np.minimum.at(first_of_group, ends, first_of_group[ends[:, ::-1]])
        return np.flatnonzero(first_of_group != np.arange(len(self.pointings)))

    @cached_property
    def edges(self) -> Ints:
        """The first pointing of each window, and then their number. No epoch is split."""
        time_s = self.pointings.time_s
        if len(time_s) <= _ONE_WINDOW:
            return np.array([0, len(time_s)])
        size = _SCANS_IN_WINDOW * len(np.unique(self.pointings.station))
        return np.unique([*np.searchsorted(time_s, time_s[::size]), len(time_s)])

    @cached_property
    def pairs(self) -> dict[int, _Pairs]:
        """By station."""
        window = np.searchsorted(self.edges, np.arange(len(self.pointings)), "right") - 1
        pairs = {}
        for station in np.unique(self.pointings.station).tolist():
            own_window = window[self.pointings.station == station]
            pairs[station] = _Pairs(*pairs_from(np.searchsorted(own_window, own_window - 1)))
        return pairs

    def covariance(self, noise: NoiseModel) -> sparse.csr_array:
        """(pointing, pointing): the lower triangle of S, with half its diagonal, as far as the windows need it."""
        rows, columns, values = [np.empty(0, int)], [np.empty(0, int)], [np.empty(0)]
        for station, (earlier, later) in self.pairs.items():
            processes = [process for process in noise.processes if process.station == station]
            if processes:
                covariance = np.sum([process.between(earlier, later) for process in processes], axis=0)
                rows.append(processes[0].pointings[later])
                columns.append(processes[0].pointings[earlier])
                values.append(np.where(earlier == later, covariance / 2, covariance))
        places = (np.concatenate(rows), np.concatenate(columns))
        return sparse.csr_array((np.concatenate(values), places), shape=(noise.pointings, noise.pointings))


class _Whitener(NamedTuple):
    """From the contrasts `first` to `end`, those of a window and of the one before, to the window's innovations."""

    time_s: float
    first: int
    end: int
    matrix: Floats  # (the window's contrast, contrast)


class Windowed:
    """A `Weighting`."""

    def __init__(self, windows: Windows, noise: NoiseModel) -> None:
        pointings = windows.pointings
        measured = windows.measured
        self.weights = windows.used / noise.white
        weighted = sparse.csr_array(pointings.difference.T * self.weights)[measured]
        information = weighted @ pointings.difference  # (measured pointing, pointing)
        _, scan = np.unique(pointings.scan[measured], return_inverse=True)
        inverse_root = inverse_root_by_scan(sparse.coo_array(information[:, measured]), scan)
        self._contrasts = inverse_root @ weighted  # Q
        self._whiteners = _whiteners(windows, inverse_root @ information, windows.covariance(noise))
        self._whitened: tuple[Rows, list[tuple[Ints, Floats]]] | None = None

    def weigh(self, columns: Floats) -> Floats:
        contrasts = self._contrasts @ columns
        weighted = -contrasts
        for _, first, end, matrix in self._whiteners:
            weighted[first:end] += matrix.T @ (matrix @ contrasts[first:end])
        return self.weights[:, None] * columns + self._contrasts.T @ weighted

    def _pieces(self, rows: Rows) -> list[tuple[Ints, Floats]]:
        """For each window: the parameters that its innovations depend on, and their partials."""
        if self._whitened is None or self._whitened[0] is not rows:
            partials = self._contrasts @ rows.matrix
            pieces = []
            for _, first, end, matrix in self._whiteners:
                columns, values = dense_rows(partials, first, end)
                pieces.append((columns, matrix @ values))
            self._whitened = (rows, pieces)
        return self._whitened[1]

    def cliques(self, rows: Rows) -> list[Clique]:
        pieces = zip(self._whiteners, self._pieces(rows), strict=True)
        return [Clique(whitener.time_s, columns) for whitener, (columns, _) in pieces]

    def add_to(self, normal: Normal, rows: Rows) -> None:
        for columns, partials in self._pieces(rows):
            normal.add(columns, partials.T @ partials)
        self._add_closures(normal, rows)

    def _add_closures(self, normal: Normal, rows: Rows) -> None:
        """Aᵀ (W − QᵀQ) A, which is zero but for the parameters of single baselines."""
        probe = np.random.default_rng(0).standard_normal(len(self.weights)) / np.sqrt(self.weights.max())
        closure = self.weights * probe - self._contrasts.T @ (self._contrasts @ probe)
        seen = np.abs(rows.matrix.T @ closure) > _ROUNDING * (abs(rows.matrix).T @ np.abs(self.weights * probe))
        if seen.any():
            columns = np.flatnonzero(seen)
            partials = rows.matrix[:, columns].toarray()
            contrasts = self._contrasts @ partials
            normal.add(columns, (partials.T * self.weights) @ partials - contrasts.T @ contrasts)


def _whiteners(windows: Windows, sensitivity: sparse.csr_array, half: sparse.csr_array) -> list[_Whitener]:
    """The last rows of L⁻¹, where LLᵀ is the covariance of two windows' contrasts. S is `half` plus its transpose."""
    whiteners = []
    edges = windows.edges
    for before, (start, stop) in zip([0, *edges[:-2]], pairwise(edges), strict=True):
        first, middle, end = np.searchsorted(windows.measured, [before, start, stop])
        if middle == end:
            continue
        to_contrasts = sensitivity[first:end, before:stop]
        covariance = to_contrasts @ (to_contrasts @ half[before:stop, before:stop].toarray()).T
        covariance += covariance.T + np.eye(end - first)
        lower = linalg.cholesky(covariance, lower=True, overwrite_a=True, check_finite=False)
        own_rows = solve_lower(lower, np.eye(end - first)[:, middle - first :], "T").T
        whiteners.append(_Whitener(windows.pointings.time_s[start], first, end, own_rows))
    return whiteners
