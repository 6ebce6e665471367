"""Between a schedule's scans and a board."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from vlbisched.scheduling.model.schedule import Dwell, Scan, Schedule, Setup
from vlbisched.scheduling.observing.arrays import AZEL, Tables
from vlbisched.scheduling.observing.pointing import angles, earth_fixed
from vlbisched.scheduling.observing.timeline import HEAD, Board, empty_board, link, place

_SPARE_SLOTS = 64


def capacity(tables: Tables) -> int:
    """As many slots as a schedule could ever need: each antenna's scans at their quickest, in the smallest subnets."""
    rules = tables.rules[0]
    moving_s = rules["overhead"] + tables.antennas["settle"].max(axis=1)
    cycle_s = rules["min_scan"] + np.maximum(moving_s, rules["min_scan"] * tables.antennas["flush"])
    return int(np.sum(rules["length"] / cycle_s + 1) / rules["min_stations"]) + _SPARE_SLOTS


def capped_stations(board: Board) -> list[int]:
    """Those that may have only so many seconds or scans."""
    return np.flatnonzero(np.isfinite(board.room["seconds"]) | np.isfinite(board.room["scans"])).tolist()


def unwrapped(antenna: Any, azimuth: float, wrap: str, near: float | None) -> float:
    """The turn that a wrap code means. With no code it is the nearest to where the antenna stands."""
    low, high = float(antenna["low"][0]), float(antenna["high"][0])
    turns = [a for turn in range(-3, 5) if low <= (a := azimuth + 360 * turn) <= high] or [
        azimuth + 360 * round(((low + high) / 2 - azimuth) / 360)
    ]
    if wrap in "WC":
        return turns[0 if wrap == "W" else -1]
    return min(turns, key=lambda a: abs(a - ((low + high) / 2 if near is None else near)))


def board_of(setup: Setup, tables: Tables, scans: Sequence[Scan], room: int | None = None) -> Board:
    """The scans as they are written, right or wrong, in slots 2, 3... They must be in order of time.

    A dwell's first angles are those at which its data become good.
    """
    board = empty_board(tables, len(scans) + (capacity(tables) if room is None else room))
    rules, last = tables.rules[0], [HEAD] * len(setup.antennas)
    for slot, scan in enumerate(scans, 2):
        source = setup.source_index[scan.source]
        board.slots[slot] = source, scan.start_s, scan.pinned, False
        for dwell in scan.dwells:
            station = setup.station_index[dwell.station]
            antenna, own = tables.antennas[station], board.dwells[slot, station]
            place(board, slot, station, float(scan.start_s), last[station])
            times = float(scan.start_s + dwell.good_s), float(scan.start_s + dwell.seconds)
            first, final = (list(angles(antenna, earth_fixed(rules, tables.sources[source], t))[2:]) for t in times)
            if antenna["mount"] == AZEL:
                near = None if last[station] == HEAD else board.dwells[last[station], station]["last"][0]
                tracked = (final[0] - first[0] + 180) % 360 - 180
                first[0] = unwrapped(antenna, first[0], dwell.wrap, near)
                final[0] = first[0] + tracked
            own["seconds"], own["first"], own["last"], last[station] = (max(dwell.seconds, 1e-3), first, final, slot)
        link(board, rules, slot, True)
    return board


def written_board(schedule: Schedule, tables: Tables) -> Board:
    """A schedule's board, for reading only. It is made once and kept with the schedule, which never changes."""
    if "board" not in vars(schedule):
        vars(schedule)["board"] = board_of(schedule.setup, tables, schedule.scans, 0)
    return vars(schedule)["board"]


def linked_slots(board: Board) -> np.ndarray:
    """In order of time."""
    slots = np.flatnonzero(board.slots["linked"])[2:]
    return slots[np.lexsort((board.slots["source"][slots], board.slots["start"][slots]))]


def compacted(board: Board, room: int) -> Board:
    """A copy with the scans in order of time, and `room` free slots after them."""
    kept = np.concatenate([[0, 1], linked_slots(board)])
    renumber = np.zeros(len(board.slots), np.int32)
    renumber[kept] = np.arange(len(kept))
    slots, dwells = (
        np.concatenate([old[kept], np.zeros((room, *old.shape[1:]), old.dtype)], dtype=old.dtype) for old in board[:2]
    )
    for side in ("before", "after"):
        dwells[side] = renumber[dwells[side] * ((dwells["seconds"] > 0) | (np.arange(len(slots)) < 2)[:, None])]
    return Board(slots, dwells, renumber[board.seen], board.room.copy())


def scan_in(setup: Setup, tables: Tables, board: Board, slot: int) -> Scan:
    dwells, row = [], board.dwells[slot]
    for station in np.flatnonzero(row["seconds"]).tolist():
        antenna, angle = tables.antennas[station], row["first"][station, 0]
        lower, upper = angle - 360 >= antenna["low"][0], angle + 360 <= antenna["high"][0]
        wrap = "-" if antenna["mount"] != AZEL or lower == upper else "C" if lower else "W"
        dwells.append(Dwell(setup.antennas[station].name, int(row["seconds"][station]), wrap))
    own = board.slots[slot]
    return Scan(setup.sources[own["source"]].label, int(own["start"]), tuple(dwells), bool(own["pinned"]))


def scans_of(setup: Setup, tables: Tables, board: Board) -> list[Scan]:
    return [scan_in(setup, tables, board, slot) for slot in linked_slots(board)]
