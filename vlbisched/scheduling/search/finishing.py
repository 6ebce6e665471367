"""What is added after the search: tagged-along stations, and longer recordings in idle time."""

import numpy as np

from catalogs.support.arrays import Floats
from vlbisched.scheduling.jit import Record
from vlbisched.scheduling.model.schedule import Setup
from vlbisched.scheduling.observing.arrays import Tables
from vlbisched.scheduling.observing.favours import station_weights
from vlbisched.scheduling.observing.pointing import earth_fixed, sight
from vlbisched.scheduling.observing.timeline import HEAD, Board, fit, link, place, stretch
from vlbisched.scheduling.observing.timeline_scans import linked_slots
from vlbisched.scheduling.search.common import Span, movable_slots
from vlbisched.scheduling.search.pacing import pace_s


def tag_along(setup: Setup, tables: Tables, board: Board, span: Span) -> None:
    """Add each tagged-along station to every scan that it can make without moving it. A twin follows its sibling.

    A station with a cap keeps its pace, and one with a weight below 1 takes that share of the scans.
    """
    siblings = {second: setup.station_index[first] for first, second in setup.plan.twins}
    weights = station_weights(setup)
    first_room = board.room.copy()
    for station, antenna in enumerate(setup.antennas):
        if antenna.tagalong:
            sibling = siblings.get(antenna.name)
            _tag_station(tables, board, span, station, sibling, weights[station], first_room[station])


def _tag_station(
    tables: Tables, board: Board, span: Span, station: int, sibling: int | None, weight: float, first_room: Record
) -> None:
    rules = tables.rules[0]
    last_slot = HEAD
    credit = 1.0  # scans that its weight lets it take; each scan that it could make adds the weight
    for slot in linked_slots(board).tolist():
        seconds = board.dwells["seconds"][slot]  # a view, which follows the fitting
        joins_s, _ = pace_s(tables.antennas[station], board.room[station], first_room, span.start_s, span.end_s)
        in_time = max(span.start_s, joins_s) <= board.slots["start"][slot] < span.end_s
        with_sibling = sibling is None or seconds[sibling] > 0
        if in_time and with_sibling and not seconds[station] and not board.slots["pinned"][slot]:
            unchanged = board.dwells[slot].copy()
            link(board, rules, slot, False)
            fits = _fit_with(tables, board, slot, station, last_slot)
            if fits and credit >= 1:
                credit -= 1
            else:
                board.dwells[slot] = unchanged
            if fits:
                credit += weight
            link(board, rules, slot, True)
        if seconds[station]:
            last_slot = slot


def _fit_with(tables: Tables, board: Board, slot: int, station: int, last_slot: int) -> bool:
    """Fit an unlinked scan anew at its own start, with one more station, whose scan before it is in `last_slot`."""
    rules = tables.rules[0]
    start_s = board.slots["start"][slot]
    direction = earth_fixed(rules, tables.sources[board.slots["source"][slot]], start_s)
    reason, _, _ = sight(tables.antennas[station], rules, direction)
    if reason:
        return False
    place(board, slot, station, start_s, last_slot)
    reason, _ = fit(board, tables, slot, start_s, start_s, 0.0)
    return not reason


def fill_idle(tables: Tables, board: Board, span: Span) -> None:
    """Spend idle time on observing.

    What a cap leaves of a station's time is shared evenly among its scans still to be lengthened.
    """
    slots = movable_slots(board, span)
    scans_left = np.count_nonzero(board.dwells["seconds"][slots], axis=0)
    for slot in slots.tolist():
        before_s = board.dwells["seconds"][slot].copy()
        share_s = np.ceil(np.maximum(board.room["seconds"], 0) / np.maximum(scans_left, 1))
        _lengthen(tables, board, slot, np.minimum(before_s + share_s, tables.rules[0]["max_scan"]))
        board.room["seconds"] -= board.dwells["seconds"][slot] - before_s
        scans_left[before_s > 0] -= 1


def _lengthen(tables: Tables, board: Board, slot: int, allowed_s: Floats) -> None:
    """Lengthen a scan's dwells, up to `allowed_s` by station. None gains by outlasting all its partners."""
    shortest = board.dwells[slot].copy()
    for station in np.flatnonzero(shortest["seconds"]).tolist():
        stretch(board, tables, slot, station, allowed_s[station])
    seconds = board.dwells["seconds"][slot]
    longest, second_longest = np.argsort(-seconds)[:2]
    useful_s = seconds[second_longest]
    board.dwells[slot, longest] = shortest[longest]
    stretch(board, tables, slot, longest, useful_s)
