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
_STRETCH_SHIFT = 19  # observations in each round, so that no edge of a stretch comes back
_PRUNED_PAIRS = 2000  # among more, only each observation's best partners are matched
_BEST_PARTNERS = 5
_ROUNDS = 5
_MANY_PAIRS = 10_000  # among more, no single choice moves the covariance much, and two rounds do as well
_WEIGHT_STEPS = 1e9  # whole-number weights keep the blossom algorithm exact


@dataclass(frozen=True)
class Candidates:
    """Pairs, here and in all that follows, are (pair, 2) arrays of observations, the earlier first."""

    session: Session
    chosen: Bools  # the observations to be paired
    breaks: list[ClockBreak]
    window_s: float  # the longest gap within a pair

    @cached_property
    def runs(self) -> list[Ints]:
        """Each baseline's observations in time order, cut at the breaks."""
        session = self.session
        _, baseline = session.baselines
        breaks_before = np.zeros(len(session), int)
        for clock_break in self.breaks:
            at_station = (session.ends == session.stations.index(clock_break.station)).any(axis=1)
            breaks_before += at_station & (session.time_s >= clock_break.time_s)
        order = np.lexsort((session.time_s, baseline))
        order = order[self.chosen[order]]
        cuts = (np.diff(baseline[order]) != 0) | (np.diff(breaks_before[order]) != 0)
        return np.split(order, np.flatnonzero(cuts) + 1)

    def allowed(self, earlier: Ints, later: Ints) -> Bools:
        """Whether observations of one run may pair."""
        session = self.session
        is_near = session.time_s[later] - session.time_s[earlier] <= self.window_s
        return is_near & (session.source[earlier] != session.source[later])

    @cached_property
    def pairs(self) -> Ints:
        """Every allowed pair."""
        pairs = [np.empty((0, 2), int)]
        for run in self.runs:
            for lag in range(1, len(run)):
                earlier = run[:-lag]
                later = run[lag:]
                if (self.session.time_s[later] - self.session.time_s[earlier]).min() > self.window_s:
                    break
                pairs.append(np.column_stack([earlier, later])[self.allowed(earlier, later)])
        return np.concatenate(pairs)


def thesis_pairs(candidates: Candidates) -> Ints:
    """In time order: take the next two if they may pair, else drop the first of them."""
    pairs = []
    for run in candidates.runs:
        allowed = candidates.allowed(run[:-1], run[1:])
        place = 0
        while place < len(allowed):
            if allowed[place]:
                pairs.append(run[place : place + 2])
                place += 2
            else:
                place += 1
    return np.array(pairs, int).reshape(-1, 2)


def _matching(pairs: Ints, weights: Floats, most: bool) -> Ints:
    """The rows of `pairs` in a maximum-weight matching; with `most`, among the matchings with the most pairs."""
    largest = max(weights.max(initial=0), 1e-300)
    whole_weights = np.ceil(weights / largest * _WEIGHT_STEPS).astype(int).tolist()
    graph = nx.Graph()
    graph.add_edges_from(
        (earlier, later, {"weight": whole_weights[row], "row": row})
        for row, (earlier, later) in enumerate(pairs.tolist())
    )
    rows = []
    for nodes in nx.connected_components(graph):
        part = graph.subgraph(nodes).copy()
        rows += [part.edges[edge]["row"] for edge in nx.max_weight_matching(part, most)]
    return np.array(sorted(rows), int)


def most_pairs(candidates: Candidates) -> Ints:
    """As many pairs as there can be and, among those choices, the closest in time."""
    pairs = candidates.pairs
    gaps = candidates.session.time_s[pairs] @ [-1, 1]
    return pairs[_matching(pairs, candidates.window_s + 1 - gaps, most=True)]


def _best_ranks(pairs: Ints, gains: Floats) -> Ints:
    """(pair,): its rank by gain among the pairs of one of its observations, whichever is better; 0 is the best."""
    ends = pairs.ravel()
    order = np.lexsort((np.repeat(-gains, 2), ends))
    rank = np.empty(len(ends), int)
    rank[order] = np.arange(len(order)) - np.searchsorted(ends[order], ends[order])
    return rank.reshape(-1, 2).min(axis=1)


def _best_matching(candidates: Candidates, gains: Floats, shift: int) -> Ints:
    """Long runs are matched in stretches, whose edges move with `shift`, among each observation's best partners."""
    pairs = candidates.pairs
    stretch = np.zeros(len(candidates.session), int)
    for run in candidates.runs:
        if len(run) > 1.5 * _STRETCH:
            stretch[run] = (np.arange(len(run)) + shift * _STRETCH_SHIFT) // _STRETCH
    keep = stretch[pairs[:, 0]] == stretch[pairs[:, 1]]
    if len(pairs) > _PRUNED_PAIRS:
        keep &= _best_ranks(pairs, np.where(keep, gains, 0.0)) < _BEST_PARTNERS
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
        step = 2 / (count + 4)
        shares = shares * (1 - step)
        shares[rows] += step
