"""Kernels for one Metropolis chain over orders of sources."""

# ruff: noqa: NPY002 (inside a kernel, np.random is the thread's own generator)
from math import exp
from typing import NamedTuple

import numpy as np

from catalogs.support.arrays import Ints
from vlbisched.scheduling.jit import allocating_step, kernel
from vlbisched.scheduling.observing.arrays import Tables
from vlbisched.scheduling.observing.timeline import Board
from vlbisched.scheduling.search.anneal.cost import schedule_cost
from vlbisched.scheduling.search.anneal.short_session import ShortSession
from vlbisched.scheduling.search.anneal.timing import lay_out
from vlbisched.scheduling.search.common import FIRST_SLOT

# The kinds of move, as cumulative probabilities. The rest reverse a run of entries.
_REPLACE = 0.4
_INSERT = 0.52
_DELETE = 0.62
_MOVE_EARLIER = 0.71
_MOVE_LATER = 0.8
_SWAP = 0.9
# Most moves between two entries are short, since the sky has turned by the time of a far one.
_NEAR_SHARE = 0.6
_NEAR_ENTRIES = 4


class ChainResult(NamedTuple):
    last_cost: float
    lowest_cost: float
    best_order: Ints  # (entry,), the order that had the lowest cost


@kernel
def run_chain(
    board: Board,
    tables: Tables,
    session: ShortSession,
    order: Ints,
    pool: Ints,
    steps: int,
    temperature: float,
    seed: int,
) -> ChainResult:
    """Take some steps at one temperature. A step that raises the cost by Δ is taken with probability exp(−Δ / T).

    board: holds only the scans that do not move, and is used up.
    order: int (entry,), sources: the chain's state, changed in place. The entries that became scans are kept in front.
    pool: int (any,), the sources to draw from.
    """
    np.random.seed(seed)
    scan_counts = np.zeros(len(tables.sources), np.int64)
    for slot in range(FIRST_SLOT, len(board.slots)):
        if board.slots[slot].linked:
            scan_counts[board.slots[slot].source] += 1
    lay_out(board, tables, session, order, 0, scan_counts)
    is_scan = board.slots["linked"][session.first_slot :]  # by entry; a view that follows the board
    scans = np.sum(is_scan)
    cost = schedule_cost(board, tables, session, scan_counts)
    lowest_cost = cost
    best_order = order.copy()

    trial = order.copy()
    valid_entries = len(order)  # how far the board agrees with `order`
    for _ in range(steps):
        trial[:] = order
        for entry in range(scans, len(order)):  # new sources wait at the end, for any time that comes free
            trial[entry] = pool[np.random.randint(len(pool))]
        first_changed = _random_move(trial, min(scans, len(order) - 2), pool)
        lay_out(board, tables, session, trial, min(first_changed, valid_entries), scan_counts)
        valid_entries = first_changed
        trial_cost = schedule_cost(board, tables, session, scan_counts)
        if trial_cost < cost or np.random.random() < exp((cost - trial_cost) / temperature):
            cost = trial_cost
            kept = np.flatnonzero(is_scan)
            scans = len(kept)
            order[:scans] = trial[kept]
            valid_entries = np.sum(kept == np.arange(scans))  # those before the first that was skipped
            if cost < lowest_cost:
                lowest_cost = cost
                best_order[:] = trial
    return ChainResult(cost, lowest_cost, best_order)


@allocating_step
def _random_move(order: Ints, last_entry: int, pool: Ints) -> int:
    """Replace, insert, delete, move, swap or reverse, from an entry up to `last_entry`. Returns that entry.

    order: int (entry,), sources; changed in place.
    pool: int (any,), the sources to draw from.
    """
    kind = np.random.random()
    first = np.random.randint(last_entry + 1)
    reach = _NEAR_ENTRIES if np.random.random() < _NEAR_SHARE else max(last_entry, 1)
    second = min(first + 1 + np.random.randint(reach), len(order) - 1)
    source = pool[np.random.randint(len(pool))]
    between = order[first : second + 1]
    if kind < _REPLACE:
        order[first] = source
    elif kind < _INSERT:
        order[first + 1 :] = order[first:-1].copy()
        order[first] = source
    elif kind < _DELETE:
        order[first:-1] = order[first + 1 :].copy()
        order[-1] = source
    elif kind < _MOVE_EARLIER:
        between[:] = np.roll(between, 1)
    elif kind < _MOVE_LATER:
        between[:] = np.roll(between, -1)
    elif kind < _SWAP:
        order[first], order[second] = order[second], order[first]
    else:
        between[:] = between[::-1].copy()
    return first
