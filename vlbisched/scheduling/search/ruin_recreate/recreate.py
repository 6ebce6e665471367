"""Kernels that fill the gap which ruined scans have left, one scan at a time, as a forward pass would."""

from math import inf
from typing import NamedTuple

import numpy as np

from catalogs.support.arrays import Bools, Floats, Ints
from vlbisched.scheduling.jit import inner, kernel, step
from vlbisched.scheduling.observing.arrays import Tables
from vlbisched.scheduling.observing.timeline import HEAD, TAIL, Board, fit_some, link, place
from vlbisched.scheduling.search.common import Span
from vlbisched.scheduling.search.offers import gather_offers, likely_start_s
from vlbisched.scheduling.search.ruin_recreate.pricing import (
    Landscape,
    Workspace,
    collect_neighbours,
    scan_worth,
    store_scan,
    value_offers,
    value_scan,
)
from vlbisched.scheduling.search.subnet import choose_subnet

_LOOK_BACK_S = 150  # how long before the first ruined scan an idle station may start a new one
_END_MARGIN_S = 20  # a station that is free this near the end of its last ruined scan has filled its gap
_IDLE_STEP_S = 60  # how long an antenna with nothing to observe waits before it looks again
_NO_SOURCE = -1
_NO_STATION = -1
_NOT_COLLECTED = -1


class Gap(NamedTuple):
    """The edge of the filling, by station."""

    last_slot: Ints  # (station,): its last scan before the edge
    free_s: Floats  # (station,): when it is free; inf if it takes no part
    until_s: Floats  # (station,): until when it starts new scans; -inf if it only joins those of others
    members: Bools  # (station,), scratch: the subnet of the best source


def empty_gap(stations: int) -> Gap:
    return Gap(np.full(stations, HEAD), np.zeros(stations), np.zeros(stations), np.zeros(stations, bool))


@kernel
def open_gap(board: Board, ruined: list[int], working: Bools, spare_slot: int, window: Span, gap: Gap) -> None:
    """Set the gap's edge to just before the ruined scans, which are unlinked. `spare_slot` is scratch.

    working: bool (station,), scheduled and not tagged along.
    """
    slots = board.slots
    dwells = board.dwells
    first_start_s = inf
    for slot in ruined:
        first_start_s = min(first_start_s, slots[slot].start)

    for station in range(len(working)):
        walk_from = gap.last_slot[station]  # that of the move before, if it is still in the station's list
        if not (slots[walk_from].linked and dwells[walk_from, station].seconds > 0):
            walk_from = HEAD
        place(board, spare_slot, station, first_start_s, walk_from)
        last_slot = dwells[spare_slot, station].before
        gap.last_slot[station] = last_slot

        gap.free_s[station] = inf
        if working[station]:
            last_end_s = slots[last_slot].start + dwells[last_slot, station].seconds
            gap.free_s[station] = max(last_end_s, first_start_s - _LOOK_BACK_S, window.start_s)

        gap.until_s[station] = -inf
        for slot in ruined:
            if dwells[slot, station].seconds > 0:
                end_s = slots[slot].start + dwells[slot, station].seconds
                gap.until_s[station] = max(gap.until_s[station], end_s - _END_MARGIN_S)


@inner
def add_best_scan(
    board: Board,
    tables: Tables,
    landscape: Landscape,
    work: Workspace,
    gap: Gap,
    sources: Ints,
    slot: int,
    window: Span,
) -> float:
    """Give the first idle antenna the best of these sources, int (any,), as a scan linked in a spare slot.

    Returns the scan's worth, or -inf when the gap is filled.
    """
    gap_end_s = -inf
    for station in range(len(gap.until_s)):
        gap_end_s = max(gap_end_s, gap.until_s[station])
    while True:
        _pass_given_scans(board, tables, gap, gap_end_s + landscape.prices[0].horizon_s)
        pivot = _first_idle(gap)
        if pivot == _NO_STATION:
            return -inf
        source = _best_source(board, tables, landscape, work, gap, sources, pivot)
        if source != _NO_SOURCE and _fit_members(board, tables, gap, source, slot, window):
            break
        gap.free_s[pivot] += _IDLE_STEP_S

    size = value_scan(board, tables, landscape, work, slot)
    store_scan(landscape, work, slot, size)
    worth = scan_worth(board, tables, landscape, work, slot, size)
    link(board, tables.rules[0], slot, True)
    for station in range(len(gap.free_s)):
        seconds = board.dwells[slot, station].seconds
        if seconds > 0:
            gap.last_slot[station] = slot
            gap.free_s[station] = board.slots[slot].start + seconds
    return worth


@step
def _pass_given_scans(board: Board, tables: Tables, gap: Gap, limit_s: float) -> None:
    """Move each station that is free before `limit_s` past the scans that leave it no time for another."""
    rules = tables.rules[0]
    for station in range(len(gap.free_s)):
        while gap.free_s[station] < limit_s:
            next_slot = board.dwells[gap.last_slot[station], station].after
            next_start_s = board.slots[next_slot].start
            idle_s = min(next_start_s - rules.overhead, rules.length) - gap.free_s[station]
            if idle_s >= rules.min_scan + rules.overhead:
                break
            if next_slot == TAIL:
                gap.free_s[station] = inf
            else:
                gap.free_s[station] = next_start_s + board.dwells[next_slot, station].seconds
                gap.last_slot[station] = next_slot


@step
def _first_idle(gap: Gap) -> int:
    """Of the stations that may still start a scan, the one that is free first."""
    pivot = _NO_STATION
    first_s = inf
    for station in range(len(gap.free_s)):
        if gap.free_s[station] < min(gap.until_s[station], first_s):
            pivot = station
            first_s = gap.free_s[station]
    return pivot


@step
def _best_source(
    board: Board, tables: Tables, landscape: Landscape, work: Workspace, gap: Gap, sources: Ints, pivot: int
) -> int:
    """Of the sources with a gain, that with the most after the price of its time. Sets the gap's `members`."""
    rules = tables.rules[0]
    prices = landscape.prices[0]
    offers = work.offers
    time_s = likely_start_s(rules, gap.free_s[pivot])
    work.near_counts[:] = _NOT_COLLECTED
    best_source = _NO_SOURCE
    best_worth = -inf
    for index in range(len(sources)):
        source = sources[index]
        count = gather_offers(board, tables, source, pivot, gap.last_slot, gap.free_s, prices.horizon_s, offers)
        if count == 0:
            continue
        for i in range(count):
            station = offers.rows[i].station
            if work.near_counts[station] == _NOT_COLLECTED:
                collect_neighbours(board, landscape, work, station, gap.last_slot[station], time_s)
        value_offers(tables, landscape, work, source, time_s, count)
        gain, cost_s = choose_subnet(offers, count, rules, prices)
        worth = gain - prices.second * cost_s
        if gain > 0 and worth > best_worth:
            best_source = source
            best_worth = worth
            gap.members[:] = False
            for i in range(count):
                gap.members[offers.rows[i].station] = offers.rows[i].chosen
    return best_source


@step
def _fit_members(board: Board, tables: Tables, gap: Gap, source: int, slot: int, window: Span) -> bool:
    """Time a scan of the gap's `members` exactly, in a spare slot. False if it cannot start within the window."""
    scan = board.slots[slot]
    scan.source = source
    scan.pinned = False
    earliest_s = window.start_s
    for station in range(len(gap.members)):
        board.dwells[slot, station].seconds = 0.0
        if gap.members[station]:
            place(board, slot, station, gap.free_s[station], gap.last_slot[station])
            earliest_s = max(earliest_s, gap.free_s[station])
    reason = fit_some(board, tables, slot, earliest_s, window.end_s, 0.0)
    return not reason and scan.start < window.end_s
