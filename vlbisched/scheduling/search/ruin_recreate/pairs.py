"""Laying down the pairs of a long session, for a rule that pairs each baseline's observations in order of time.

Whether two neighbours pair then depends on how many came before them. A scan that would pair badly is dropped, so that
the rule meets the better pairs after it. With the signals b of `innovations`, a pair is worth |b₂ − b₁|² over the
variance of its difference, and the best pairs of a baseline follow by dynamic programming.
"""

import numpy as np

from catalogs.support.arrays import Bools, Floats, Ints
from solver.estimate.methods import bad_clocks
from vlbisched.scheduling.objective.covariance import Appraisal
from vlbisched.scheduling.objective.estimators import POINTING_PER_STRENGTH
from vlbisched.scheduling.observing.timeline import Board, link
from vlbisched.scheduling.observing.timeline_scans import compacted, linked_slots
from vlbisched.scheduling.observing.to_session import baselines_of
from vlbisched.scheduling.search.common import Span
from vlbisched.scheduling.search.ruin_recreate.merge import long_slews

_DROP_COST = 0.3  # of a pair's mean worth: what a dropped scan told its other station's clock and air
_USUAL_MAPPING = 2.0


def pairs_in_order(appraisal: Appraisal) -> bool:
    problem = appraisal.problem
    return problem.method == "differenced" and problem.config.estimate.pairing == "thesis"


def left_out(worths: Floats, is_near: Bools, can_drop: Bools) -> list[int]:
    """The observations of one baseline to drop, so that the pairs of the rest are worth the most.

    `worths` and `is_near` are of each observation with the next. One that is not near the next stays alone by itself.
    """
    count = len(can_drop)
    drop_cost = _DROP_COST * worths.mean()
    is_stranded = np.append(~is_near, True)
    best = np.zeros(count + 1)  # of the first so many observations
    is_paired = np.zeros(count, bool)  # with the one before, in that best
    for last in range(count):
        alone = -np.inf
        if is_stranded[last]:
            alone = best[last]
        elif can_drop[last]:
            alone = best[last] - drop_cost
        paired = best[last - 1] + worths[last - 1] if last and is_near[last - 1] else -np.inf
        is_paired[last] = paired > alone
        best[last + 1] = max(paired, alone)

    dropped = []
    last = count - 1
    while last >= 0:
        if not (is_paired[last] or is_stranded[last]):
            dropped.append(last)
        last -= 2 if is_paired[last] else 1
    return dropped


def _signals(appraisal: Appraisal) -> Floats:
    """(observation, target), without the clock splines, which differencing does away with."""
    weighted = appraisal.weighted
    influence = weighted.influence @ weighted.importance
    influence[weighted.design.columns("clock")] = 0
    return weighted.design.delays.matrix @ influence


def _dropped_observations(appraisal: Appraisal, can_drop: Bools) -> Ints:
    problem = appraisal.problem
    session = problem.session
    objective = appraisal.objective
    signals = _signals(appraisal)
    has_bad_clock = np.isin(session.ends, bad_clocks(problem, session.edits, problem.design(session.edits))).any(axis=1)
    _, baseline = session.baselines
    dropped = [np.empty(0, int)]
    for index in np.unique(baseline[has_bad_clock]):
        run = np.flatnonzero(baseline == index)
        if len(run) < 3:
            continue
        air = objective.air[session.ends[run[0]]]
        gaps_s = np.diff(session.time_s[run])
        of_air_m2 = air["strength"].sum() * POINTING_PER_STRENGTH * _USUAL_MAPPING**2
        variances_m2 = air["clock_white"].sum() * gaps_s + 2 * (objective.white + of_air_m2)
        worths = np.sum(np.diff(signals[run], axis=0) ** 2, axis=1) / variances_m2
        is_near = (gaps_s <= problem.config.estimate.pair_minutes * 60) & (np.diff(session.source[run]) != 0)
        dropped.append(run[left_out(worths, is_near, can_drop[run])])
    return np.concatenate(dropped)


def with_pairs_laid(board: Board, appraisal: Appraisal, span: Span) -> Board:
    """The appraised board without the two-station scans that spoil its pairs, unless that makes a slew too long."""
    tables = appraisal.objective.tables
    board = compacted(board, 0)
    slots = linked_slots(board)
    scan, _ = baselines_of(board.dwells["seconds"][slots], tables.ignored)
    scans = board.slots[slots]
    is_free = ~scans["pinned"] & (scans["start"] >= span.start_s) & (scans["start"] < span.end_s)
    can_drop = is_free & (np.count_nonzero(board.dwells["seconds"][slots], axis=1) == 2)

    laid = board.copy()
    for slot in slots[scan[_dropped_observations(appraisal, can_drop[scan])]].tolist():
        link(laid, tables.rules[0], slot, False)
    laid = compacted(laid, 0)
    return board if long_slews(laid, tables) > long_slews(board, tables) else laid
