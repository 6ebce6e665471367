"""Kernels for the moves within one stretch of time: ruin, recreate, and keep the change or undo it."""

# ruff: noqa: NPY002 (inside a kernel, np.random is the thread's own generator)
from math import exp, inf
from typing import NamedTuple

import numpy as np

from catalogs.support.arrays import Bools, Ints
from vlbisched.scheduling.jit import allocating_step, kernel
from vlbisched.scheduling.observing.arrays import Tables
from vlbisched.scheduling.observing.timeline import HEAD, Board, link, slew_allowed
from vlbisched.scheduling.search.common import FIRST_SLOT, Span
from vlbisched.scheduling.search.ruin_recreate.pricing import Landscape, Workspace, scan_worth, value_scan
from vlbisched.scheduling.search.ruin_recreate.recreate import Gap, add_best_scan, open_gap
from vlbisched.scheduling.search.ruin_recreate.ruin import choose_ruined, widen_gap

_MOST_ADDED = 36  # scans put in by one move: a bound on the spare slots that it needs


class Stretch(NamedTuple):
    """One thread's share of a round."""

    window: Span  # only scans that start within it are changed
    working: Bools  # (station,): scheduled, not tagged along
    source_room: Ints  # (source,): the scans that each may yet gain; kept up to date
    most_ruined: int
    sources_drawn: int
    moves: int
    temperature: float  # in units of gain
    seed: int


@kernel
def make_moves(board: Board, tables: Tables, landscape: Landscape, work: Workspace, gap: Gap, stretch: Stretch) -> None:
    """Change the board by the stretch's moves. One that loses the worth Δ is kept with probability exp(−Δ / T)."""
    np.random.seed(stretch.seed)
    slots = board.slots
    window = stretch.window
    every_slot = range(FIRST_SLOT, len(slots))
    scans = [slot for slot in every_slot if slots[slot].linked and window.start_s <= slots[slot].start < window.end_s]
    spare_slots = [slot for slot in every_slot if not slots[slot].linked]
    if not scans:
        return
    for _ in range(stretch.moves):
        first_slot = scans[np.random.randint(len(scans))]
        wanted = 1 + np.random.randint(stretch.most_ruined)
        if slots[first_slot].pinned:
            continue
        ruined = choose_ruined(board, first_slot, window, wanted)
        if len(spare_slots) <= _MOST_ADDED:
            continue

        widen_gap(board, tables, ruined, spare_slots[-1], window)
        lost = _take_out(board, tables, landscape, work, ruined, stretch.source_room)
        open_gap(board, ruined, stretch.working, spare_slots[-1], window, gap)
        added, gained = _refill(board, tables, landscape, work, gap, stretch, ruined, spare_slots)

        accepted = len(added) > 0 and np.random.random() < exp(min((gained - lost) / stretch.temperature, 0.0))
        if accepted and _slews_allowed(board, tables, ruined):
            scans = [slot for slot in scans if slots[slot].linked] + added
            spare_slots += ruined
        else:
            _undo(board, tables, ruined, added, stretch.source_room)
            spare_slots += added
        for station in range(len(gap.last_slot)):  # a slot that is no longer in a list is no place to walk from
            if not slots[gap.last_slot[station]].linked:
                gap.last_slot[station] = HEAD


@allocating_step
def _take_out(
    board: Board, tables: Tables, landscape: Landscape, work: Workspace, ruined: list[int], source_room: Ints
) -> float:
    """Unlink the ruined scans one by one, and give their sources' room, int (source,), back. Returns their worth."""
    worth = 0.0
    for slot in ruined:
        link(board, tables.rules[0], slot, False)
        size = value_scan(board, tables, landscape, work, slot)
        worth += scan_worth(board, tables, landscape, work, slot, size)
        source_room[board.slots[slot].source] += 1
    return worth


@allocating_step
def _refill(
    board: Board,
    tables: Tables,
    landscape: Landscape,
    work: Workspace,
    gap: Gap,
    stretch: Stretch,
    ruined: list[int],
    spare_slots: list[int],
) -> tuple[list[int], float]:
    """Add scans until the gap is filled, in slots taken from `spare_slots`. Returns those slots, and their worth."""
    source_room = stretch.source_room
    sources = np.zeros(len(ruined) + stretch.sources_drawn, np.int64)
    added: list[int] = []
    gained = 0.0
    for _ in range(_MOST_ADDED):
        count = 0
        for i in range(len(sources)):
            source = board.slots[ruined[i]].source if i < len(ruined) else np.random.randint(len(source_room))
            if source_room[source] > 0:
                sources[count] = source
                count += 1
        slot = spare_slots[-1]
        worth = add_best_scan(board, tables, landscape, work, gap, sources[:count], slot, stretch.window)
        if worth == -inf:
            break
        gained += worth
        added.append(spare_slots.pop())
        source_room[board.slots[slot].source] -= 1
    return added, gained


@allocating_step
def _undo(board: Board, tables: Tables, ruined: list[int], added: list[int], source_room: Ints) -> None:
    """Take out the added scans and put back the ruined, in reverse order. Scans that were shifted stay so."""
    rules = tables.rules[0]
    for slot in added[::-1]:
        link(board, rules, slot, False)
        source_room[board.slots[slot].source] += 1
    for slot in ruined[::-1]:
        link(board, rules, slot, True)
        source_room[board.slots[slot].source] -= 1


@allocating_step
def _slews_allowed(board: Board, tables: Tables, ruined: list[int]) -> bool:
    """Whether each station's slew across the place of the scans taken out is within its `max_slew_s`."""
    for slot in ruined:
        for station in range(len(tables.antennas)):
            dwell = board.dwells[slot, station]
            follows_a_kept_scan = dwell.seconds > 0 and board.slots[dwell.before].linked
            if follows_a_kept_scan and not slew_allowed(board, tables, dwell.before, station):
                return False
    return True
