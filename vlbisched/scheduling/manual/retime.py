"""Editing a schedule's order of scans, with the later ones timed anew."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vlbisched.scheduling.model.schedule import Scan, Schedule, Setup
from vlbisched.scheduling.observing.arrays import Tables, tables_of
from vlbisched.scheduling.observing.timeline import HEAD, Board, fit, link, place
from vlbisched.scheduling.observing.timeline_scans import board_of, scan_in
from vlbisched.scheduling.search.common import FIRST_SLOT


def spliced(schedule: Schedule, first: int, last: int, scans: Sequence[Scan], tables: Tables | None = None) -> Schedule:
    """With `scans` in place of those from `first` up to `last`: this inserts, deletes, moves and replaces.

    From there on each scan starts as early as it can, and lasts no less than its shortest dwell did. A pinned scan
    keeps its time. One that has become unobservable stays in its place in the order, for `find_faults` to mark.
    """
    setup = schedule.setup
    tables = tables or tables_of(setup)
    timed = list(schedule.scans[:first])
    waiting = (*scans, *schedule.scans[last:])
    board = board_of(setup, tables, timed, len(waiting))
    board.room["seconds"] = np.inf  # a scan past a station's cap is timed like any other
    last_slot = np.full(len(setup.antennas), HEAD)  # by station, from where to look for its place
    for slot, scan in enumerate(waiting, FIRST_SLOT + len(timed)):
        earliest_s = timed[-1].start_s if timed else 0
        if scan.pinned:
            earliest_s = max(earliest_s, scan.start_s)
        members = [setup.station_index[name] for name in scan.stations]
        board.slots[slot] = (setup.source_index[scan.source], earliest_s, scan.pinned, False)
        for station in members:
            place(board, slot, station, float(earliest_s), last_slot[station])
        timed.append(_retimed(setup, tables, board, slot, scan, members, earliest_s))
        link(board, tables.rules[0], slot, True)
        last_slot[members] = slot
    return replace(schedule, scans=tuple(timed))


def _retimed(
    setup: Setup, tables: Tables, board: Board, slot: int, scan: Scan, members: list[int], earliest_s: int
) -> Scan:
    """Time a scan whose stations are placed in a slot. If it cannot be observed, it keeps its dwells as they are."""
    slots_before = board.dwells["before"][slot, members]
    ends_s = board.slots["start"][slots_before] + board.dwells["seconds"][slots_before, members]
    free_s = float(np.max(ends_s, initial=earliest_s))
    least_s = float(min(dwell.seconds for dwell in scan.dwells))
    reason, _ = fit(board, tables, slot, free_s, np.inf, least_s)
    pin_moved = scan.pinned and board.slots["start"][slot] != scan.start_s
    if not reason and not pin_moved:
        return replace(scan_in(setup, tables, board, slot), mode=scan.mode)

    start_s = earliest_s if scan.pinned else int(free_s + tables.rules[0]["overhead"])
    faulty = replace(scan, start_s=start_s)
    _write_unfitted(setup, tables, board, slot, faulty)
    return faulty


def _write_unfitted(setup: Setup, tables: Tables, board: Board, slot: int, scan: Scan) -> None:
    """Give a slot the start, lengths and angles of a scan as it is written, so that later scans can follow it."""
    alone = board_of(setup, tables, [scan], 0)
    board.slots["start"][slot] = scan.start_s
    for field in ("seconds", "first", "last"):
        board.dwells[field][slot] = alone.dwells[field][FIRST_SLOT]
