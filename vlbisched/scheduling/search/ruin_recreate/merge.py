"""Joining the boards that threads have changed, each in its own stretch of time."""

from itertools import pairwise

import numpy as np

from catalogs.support.arrays import Floats
from vlbisched.scheduling.jit import Records, kernel
from vlbisched.scheduling.observing.arrays import Tables
from vlbisched.scheduling.observing.timeline import HEAD, TAIL, Board, link, place, slew_allowed
from vlbisched.scheduling.observing.timeline_scans import compacted, linked_slots
from vlbisched.scheduling.search.common import FIRST_SLOT, scans_by_station


def merged(original: Board, changed: list[Board], edges_s: Floats, tables: Tables) -> Board:
    """A board with the scans of each changed board that start between its two edges, and no spare slots.

    Two stretches can each change one end of a slew, if its station stands idle between them. If that makes a slew
    too long, the result is a copy of the original, which must be compacted.
    """
    slot_parts = [changed[0].slots[:FIRST_SLOT]]
    dwell_parts = [changed[0].dwells[:FIRST_SLOT]]
    for board, (from_s, until_s) in zip(changed, pairwise(edges_s), strict=True):
        scans = linked_slots(board)
        starts_s = board.slots["start"][scans]
        scans = scans[(starts_s >= from_s) & (starts_s < until_s)]
        slot_parts.append(board.slots[scans])
        dwell_parts.append(board.dwells[scans])
    slots = np.concatenate(slot_parts, dtype=original.slots.dtype)
    dwells = np.concatenate(dwell_parts, dtype=original.dwells.dtype)
    dwells["after"][HEAD] = TAIL
    dwells["before"][TAIL] = HEAD

    joined = Board(slots, dwells, np.zeros_like(original.seen), _room_before_scans(original))
    _link_all(joined, tables)
    if long_slews(joined, tables) > long_slews(original, tables):
        return compacted(original, 0)
    return joined


def _room_before_scans(board: Board) -> Records:
    """The stations' room if a compacted board had no scans."""
    room = board.room.copy()
    room["seconds"] += board.dwells["seconds"].sum(axis=0)
    room["scans"] += scans_by_station(board)
    return room


@kernel
def _link_all(board: Board, tables: Tables) -> None:
    """Link every slot into the stations' lists, which are empty. The slots are in order of time."""
    stations = len(tables.antennas)
    last_slot = np.full(stations, HEAD)
    for slot in range(FIRST_SLOT, len(board.slots)):
        for station in range(stations):
            seconds = board.dwells[slot, station].seconds
            if seconds > 0:
                place(board, slot, station, board.slots[slot].start, last_slot[station])
                board.dwells[slot, station].seconds = seconds  # which `place` overwrites
                last_slot[station] = slot
        link(board, tables.rules[0], slot, True)


@kernel
def long_slews(board: Board, tables: Tables) -> int:
    """How many slews of a compacted board are longer than their station's `max_slew_s`."""
    count = 0
    for slot in range(FIRST_SLOT, len(board.slots)):
        for station in range(len(tables.antennas)):
            if board.dwells[slot, station].seconds > 0 and not slew_allowed(board, tables, slot, station):
                count += 1
    return count
