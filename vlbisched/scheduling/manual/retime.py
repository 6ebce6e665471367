"""Editing a schedule's order of scans, with the later ones timed anew."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vlbisched.scheduling.model.schedule import Scan, Schedule
from vlbisched.scheduling.observing.arrays import Tables, tables_of
from vlbisched.scheduling.observing.timeline import HEAD, fit, link, place
from vlbisched.scheduling.observing.timeline_scans import board_of, scan_in


def spliced(schedule: Schedule, first: int, last: int, scans: Sequence[Scan], tables: Tables | None = None) -> Schedule:
    """With `scans` in place of those from `first` up to `last`: this inserts, deletes, moves and replaces.

    From there on each scan starts as early as it can, and lasts no less than its shortest dwell did. A pinned scan
    keeps its time. One that has become unobservable stays in its place in the order, for `find_faults` to mark.
    """
    setup, done, waiting = schedule.setup, list(schedule.scans[:first]), (*scans, *schedule.scans[last:])
    tables = tables or tables_of(setup)
    board, latest = board_of(setup, tables, done, len(waiting)), [HEAD] * len(setup.antennas)
    board.room["seconds"] = np.inf  # a scan past a station's cap is timed like any other
    for slot, scan in enumerate(waiting, 2 + len(done)):
        earliest = max(done[-1].start_s if done else 0, scan.start_s * scan.pinned)
        members = [setup.station_index[name] for name in scan.stations]
        board.slots[slot] = setup.source_index[scan.source], earliest, scan.pinned, False
        for station in members:
            place(board, slot, station, float(earliest), latest[station])
        before = board.dwells["before"][slot, members]
        free = np.max(board.slots["start"][before] + board.dwells["seconds"][before, members], initial=earliest)
        least_s = float(min(dwell.seconds for dwell in scan.dwells))
        failed = fit(board, tables, slot, float(free), np.inf, least_s)[0]
        if failed or (scan.pinned and board.slots["start"][slot] != scan.start_s):
            start_s = earliest if scan.pinned else int(free + tables.rules[0]["overhead"])
            done.append(replace(scan, start_s=start_s))
            alone = board_of(setup, tables, done[-1:], 0)
            board.slots["start"][slot] = start_s
            for field in ("seconds", "first", "last"):
                board.dwells[field][slot] = alone.dwells[field][2]
        else:
            done.append(replace(scan_in(setup, tables, board, slot), mode=scan.mode))
        link(board, tables.rules[0], slot, True)
        for station in members:
            latest[station] = slot
    return replace(schedule, scans=tuple(done))
