"""Kernels for one Metropolis chain over orders of sources."""

# ruff: noqa: NPY002 (inside a kernel, np.random is the thread's own generator)
from math import inf, log
from typing import NamedTuple

import numpy as np

from catalogs.support.arrays import Ints
from vlbisched.scheduling.jit import Record, inner, step
from vlbisched.scheduling.objective.short_arrays import ShortModel, Work
from vlbisched.scheduling.observing.arrays import Tables
from vlbisched.scheduling.observing.timeline import Board, link
from vlbisched.scheduling.search.anneal.cost import store_board, store_change, stored_cost
from vlbisched.scheduling.search.anneal.short_session import ShortSession
from vlbisched.scheduling.search.anneal.timing import lay_out

WAITING_SOURCES = 6  # drawn at the end of the order, for any time that comes free
_UNUSED_PENALTY = 5  # in the log score, for leaving the whole session unused; in proportion for a part at its end

# The kinds of move, as cumulative probabilities. The rest reverse a run of entries.
_REPLACE = 0.4
_INSERT = 0.62
_DELETE = 0.66
_MOVE_EARLIER = 0.75
_MOVE_LATER = 0.84
_SWAP = 0.93
# Most moves between two entries are short, since the sky has turned by the time of a far one.
_NEAR_SHARE = 0.75
_NEAR_ENTRIES = 4


class Chain(NamedTuple):
    """Beside `order` and `best_order`, all is scratch. An order has spare entries at its end."""

    order: Ints  # (entry,), sources: the chain's state
    best_order: Ints  # (entry,), the one that had the lowest cost in the last run
    trial: Ints  # (entry,)
    by_source: Ints  # (source,)


class Move(NamedTuple):
    first: int  # entry that has changed
    end: int  # the entry after the last that has changed
    added: int  # entries: 1, 0 or −1


@inner
def run_chain(
    board: Board,
    saved: Board,
    tables: Tables,
    session: ShortSession,
    model: ShortModel,
    works: tuple[Work, Work],
    chain: Chain,
    pool: Ints,
    scans: int,
    steps: int,
    temperature: float,
    seed: int,
) -> tuple[float, int, float, int]:
    """Take some steps at one temperature. A step that raises the cost by Δ is taken with probability exp(−Δ / T).

    The cost here also has a penalty for time left unused, and a reward for a little spare time, so that seconds
    saved can add up to a scan. A move is first screened with the later scans as they were, and its delay at that price.

    Returns the last cost and the length of `chain.order`; and the lowest cost, without the reward, and the length of
    `chain.best_order`.

    board, saved: two boards with only the scans that do not move. Both are used up.
    works: one holds the chain's state, and the other the trial.
    pool: int (any,), the sources to draw from.
    scans: the length of `chain.order`.
    """
    np.random.seed(seed)
    rules = tables.rules[0]
    trial = chain.trial
    base = session.first_slot
    current = 0  # of `works`
    cost = inf
    spare_s = inf
    lowest_cost = inf
    best_scans = 0
    zero = int(np.int64(0))  # numba would compile a kernel once more for a literal argument
    for count in range(steps + 1):
        _copy(chain.order, trial, scans)
        limit = cost - temperature * log(1 - np.random.random())
        move = Move(zero, zero, zero)  # the first step lays the order out
        timed = zero
        is_promising = count == 0
        if count:
            # Time the changed entries, and the one after them.
            move = _random_move(trial, scans, pool)
            end = min(move.end + 1, scans + move.added)
            _take_out(board, rules, base + move.first, base + scans)
            timed = lay_out(board, tables, session, trial[move.first : end], move.first, bool(zero))
            is_promising = timed == end
        if is_promising and session.screens and spare_s <= session.most_spare_s and min(timed, timed - move.added) > 0:
            work = works[current]
            slots = (base + move.first, base + timed - 1, base + timed - 1 - move.added)
            stored, delay_s = store_change(board, saved, tables, session, model, work, slots)
            if stored:
                estimate = stored_cost(tables, session, model, work, work.stored[0], stored, chain.by_source)
                is_promising = estimate + session.second_price * (delay_s - spare_s) < limit

        if is_promising:
            length = scans + move.added + WAITING_SOURCES
            for entry in range(scans + move.added, length):
                trial[entry] = pool[np.random.randint(0, len(pool))]
            timed = lay_out(board, tables, session, trial[timed:length], timed, not zero)
            work = works[1 - current]
            trial_spare_s = max(session.span.end_s - store_board(board, tables, session, model, work, timed), 0.0)
            plain_cost = stored_cost(tables, session, model, work, zero, work.stored[0], chain.by_source)
            plain_cost += _UNUSED_PENALTY * max(trial_spare_s - session.most_spare_s, 0.0) / rules.length
            trial_cost = plain_cost - session.second_price * min(trial_spare_s, session.most_spare_s)
            if trial_cost <= limit:
                cost = trial_cost
                spare_s = trial_spare_s
                scans = timed
                current = 1 - current
                _copy_scans(board, saved, base, base + scans)
                for entry in range(scans):
                    chain.order[entry] = board.slots[base + entry].source
                if plain_cost < lowest_cost:
                    lowest_cost = plain_cost
                    best_scans = scans
                    _copy(chain.order, chain.best_order, scans)
                continue

        _take_out(board, rules, base + move.first, base + timed)
        _copy_scans(saved, board, base + move.first, base + scans)
        for slot in range(base + move.first, base + scans):
            link(board, rules, slot, True)
    return cost, scans, lowest_cost, best_scans


@step
def _copy(order: Ints, out: Ints, entries: int) -> None:
    for entry in range(entries):
        out[entry] = order[entry]


@step
def _take_out(board: Board, rules: Record, first_slot: int, end_slot: int) -> None:
    for slot in range(end_slot - 1, first_slot - 1, -1):
        link(board, rules, slot, False)


@step
def _copy_scans(board: Board, out: Board, first_slot: int, end_slot: int) -> None:
    for slot in range(first_slot, end_slot):
        out.slots[slot] = board.slots[slot]
        for station in range(board.dwells.shape[1]):
            out.dwells[slot, station] = board.dwells[slot, station]


@step
def _random_move(order: Ints, entries: int, pool: Ints) -> Move:
    """Replace, insert, delete, move, swap or reverse.

    order: int (entry,), sources, of which the first `entries` count; changed in place.
    pool: int (any,), the sources to draw from.
    """
    kind = np.random.random()
    first = np.random.randint(0, entries + 1)
    source = pool[np.random.randint(0, len(pool))]
    if first == entries or _REPLACE <= kind < _INSERT:
        order[entries] = source
        _move_entry(order, entries, first)
        return Move(first, first + 1, 1)
    if kind < _REPLACE:
        order[first] = source
        return Move(first, first + 1, 0)
    if kind < _DELETE or first == entries - 1:
        _move_entry(order, first, entries - 1)
        return Move(first, first, -1)

    later = entries - 1 - first
    reach = min(_NEAR_ENTRIES, later) if np.random.random() < _NEAR_SHARE else later
    second = first + 1 + np.random.randint(0, reach)
    if kind < _MOVE_EARLIER:
        _move_entry(order, second, first)
    elif kind < _MOVE_LATER:
        _move_entry(order, first, second)
    else:
        for inward in range(1 if kind < _SWAP else (second - first + 1) // 2):
            order[first + inward], order[second - inward] = order[second - inward], order[first + inward]
    return Move(first, second + 1, 0)


@step
def _move_entry(order: Ints, origin: int, goal: int) -> None:
    """Those between close up."""
    source = order[origin]
    way = 1 if goal > origin else -1
    for entry in range(origin, goal, way):
        order[entry] = order[entry + way]
    order[goal] = source
