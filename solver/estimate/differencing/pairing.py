"""Which observations to difference (Robertson 1975, §4.4.5).

A pair is two different sources on one baseline, close in time, with no break of either clock between them.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import networkx as nx
import numpy as np

from catalogs.support.arrays import Bools, Floats, Ints
from solver.edits import ClockBreak
from solver.session import Session

_STRETCH = 48  # observations matched at once; the blossom algorithm's time grows faster than their number
_BEST_EDGES = 5  # for each observation
_ROUNDS = 5
_MANY_PAIRS = 10_000  # among more, no single choice moves the covariance much, and two rounds do as well


@dataclass(frozen=True)
class Candidates:
    session: Session
    chosen: Bools
    breaks: list[ClockBreak]
    window_s: float

    @cached_property
    def runs(self) -> list[Ints]:
        """Each baseline's observations in time order, cut at the breaks."""
        session, segment = self.session, np.zeros(len(self.session), int)
        for one in self.breaks:
            segment += (session.ends == session.stations.index(one.station)).any(axis=1) & (
                session.time_s >= one.time_s
            )
        order = np.lexsort((session.time_s, session.baselines[1]))
        order = order[self.chosen[order]]
        cuts = (np.diff(session.baselines[1][order]) != 0) | (np.diff(segment[order]) != 0)
        return np.split(order, np.flatnonzero(cuts) + 1)

    def allowed(self, a: Ints, b: Ints) -> Bools:
        return (self.session.source[a] != self.session.source[b]) & (
            self.session.time_s[b] - self.session.time_s[a] <= self.window_s
        )

    @cached_property
    def pairs(self) -> Ints:
        """Every allowed pair, the earlier observation first."""
        found = [np.empty((0, 2), int)]
        for run in self.runs:
            for lag in range(1, len(run)):
                a, b = run[:-lag], run[lag:]
                if (self.session.time_s[b] - self.session.time_s[a]).min() > self.window_s:
                    break
                found.append(np.column_stack([a, b])[self.allowed(a, b)])
        return np.concatenate(found)


def thesis_pairs(candidates: Candidates) -> Ints:
    """In time order: take the next two if they may pair, else drop the first of them."""
    found = []
    for run in candidates.runs:
        allowed, at = candidates.allowed(run[:-1], run[1:]), 0
        while at < len(allowed):
            if allowed[at]:
                found.append(run[at : at + 2])
            at += 2 if allowed[at] else 1
    return np.array(found, int).reshape(-1, 2)


def _matching(pairs: Ints, weights: Floats, most: bool) -> Ints:
    """The rows of `pairs` in a maximum-weight matching. Whole-number weights keep the algorithm exact."""
    graph = nx.Graph()
    whole = np.ceil(weights / max(weights.max(initial=0), 1e-300) * 1e9).astype(int)
    graph.add_edges_from(
        (a, b, {"weight": w, "row": row})
        for row, ((a, b), w) in enumerate(zip(pairs.tolist(), whole.tolist(), strict=True))
    )
    parts = (graph.subgraph(nodes).copy() for nodes in nx.connected_components(graph))
    return np.array(
        sorted(part.edges[edge]["row"] for part in parts for edge in nx.max_weight_matching(part, most)), int
    )


def most_pairs(candidates: Candidates) -> Ints:
    """As many pairs as there can be and, among those choices, the closest in time."""
    pairs = candidates.pairs
    gaps = candidates.session.time_s[pairs] @ [-1, 1]
    return pairs[_matching(pairs, candidates.window_s + 1 - gaps, most=True)]


def _best_matching(candidates: Candidates, gains: Floats, shift: int) -> Ints:
    """Long runs are matched in stretches, whose edges move with `shift`, among each observation's best partners."""
    pairs, stretch = candidates.pairs, np.zeros(len(candidates.session), int)
    for run in candidates.runs:
        if len(run) > 1.5 * _STRETCH:
            stretch[run] = (np.arange(len(run)) + shift * 19) // _STRETCH
    keep = stretch[pairs[:, 0]] == stretch[pairs[:, 1]]
    if len(pairs) > 2000:
        ends, rank = pairs.ravel(), np.empty(pairs.size, int)
        order = np.lexsort((np.repeat(-gains * keep, 2), ends))
        rank[order] = np.arange(len(order)) - np.searchsorted(ends[order], ends[order])
        keep &= rank.reshape(-1, 2).min(axis=1) < _BEST_EDGES
    rows = np.flatnonzero(keep)
    return rows[_matching(pairs[rows], gains[rows], most=False)]


def weighted_matchings(candidates: Candidates, gains: Callable[[Floats], Floats]) -> Iterator[Ints]:
    """Matchings of greatest gain, each blended into the shares that give the next gains: the Frank-Wolfe method.

    `gains` gives how fast the cost falls with each candidate, when all are used with the given shares.
    """
    pairs = candidates.pairs
    partners = np.bincount(pairs.ravel(), minlength=len(candidates.session))
    shares = 1 / partners[pairs].max(axis=1)
    for count in range(2 if len(pairs) > _MANY_PAIRS else _ROUNDS):
        rows = _best_matching(candidates, gains(shares), count)
        yield pairs[rows]
        shares = shares * (1 - 2 / (count + 4))
        shares[rows] += 2 / (count + 4)
