"""Between a schedule's scans and a board."""

from collections.abc import Sequence
from math import inf

import numpy as np

from catalogs.support.arrays import Ints
from vlbisched.scheduling.jit import inlined, kernel
from vlbisched.scheduling.model.schedule import Dwell, Scan, Setup
from vlbisched.scheduling.observing.pointing import angles, earth_fixed, tracked_deg
from vlbisched.scheduling.observing.records import (
    AZEL,
    FIRST_AXIS,
    SECOND_AXIS,
    AntennaRecord,
    Record,
    Records,
    Tables,
    dtype_of,
)
from vlbisched.scheduling.observing.timeline import FIRST_SLOT, HEAD, TAIL, Board, empty_board, link, place

_SPARE_SLOTS = 64
_LEAST_DWELL_S = 1e-3  # stands for a dwell written with no length, since 0 means that a station takes no part
_NEAREST_TURN, _LOWEST_TURN, _HIGHEST_TURN = range(3)
_TURN_OF_WRAP = {"W": _LOWEST_TURN, "C": _HIGHEST_TURN}
_FEWEST_TURNS = -3  # added to an azimuth; no cable's range lies beyond these two
_MOST_TURNS = 4


class _WrittenDwell(Record):
    """A `Dwell`, for a kernel."""

    station: int
    seconds: float
    good_s: float
    turn: int


_WRITTEN_DWELL = dtype_of(_WrittenDwell)


def capacity(tables: Tables) -> int:
    """As many slots as a schedule could ever need: each antenna's scans at their quickest, in the smallest subnets."""
    rules = tables.rules[0]
    moving_s = rules["overhead"] + tables.antennas["settle"].max(axis=1)
    flushing_s = rules["min_scan"] * tables.antennas["flush"]
    cycle_s = rules["min_scan"] + np.maximum(moving_s, flushing_s)
    most_dwells = np.sum(rules["length"] / cycle_s + 1)
    return int(most_dwells / rules["min_stations"]) + _SPARE_SLOTS


def capped_stations(board: Board) -> list[int]:
    """The stations that may have only so many seconds or scans."""
    capped = np.isfinite(board.room["seconds"]) | np.isfinite(board.room["scans"])
    return np.flatnonzero(capped).tolist()


@inlined
def _middle_deg(antenna: AntennaRecord) -> float:
    return (antenna.low[FIRST_AXIS] + antenna.high[FIRST_AXIS]) / 2


@inlined
def _unwrapped(antenna: AntennaRecord, azimuth: float, turn: int, near: float) -> float:
    """The azimuth on the lowest or highest turn of the cable, or on that nearest to `near`.

    If no turn reaches it, it is put nearest to the middle of the range.
    """
    chosen = inf
    for turns in range(_FEWEST_TURNS, _MOST_TURNS + 1):
        angle = azimuth + 360 * turns
        if antenna.low[FIRST_AXIS] <= angle <= antenna.high[FIRST_AXIS]:
            if turn == _LOWEST_TURN:
                return angle
            if turn == _HIGHEST_TURN or abs(angle - near) < abs(chosen - near):
                chosen = angle
    if chosen < inf:
        return chosen
    return azimuth + 360 * np.rint((_middle_deg(antenna) - azimuth) / 360)


@inlined
def _enter_dwell(board: Board, tables: Tables, slot: int, written: _WrittenDwell, previous_slot: int) -> None:
    """Give a dwell its place, its length and its angles. `previous_slot` has the station's previous scan."""
    rules = tables.rules[0]
    antenna = tables.antennas[written.station]
    start = board.slots[slot].start
    source = tables.sources[board.slots[slot].source]
    _, _, first, second = angles(antenna, earth_fixed(rules, source, start + written.good_s))
    _, _, first_at_end, second_at_end = angles(antenna, earth_fixed(rules, source, start + written.seconds))
    if antenna.mount == AZEL:
        near = _middle_deg(antenna)
        if previous_slot != HEAD:
            near = board.dwells[previous_slot, written.station].last[FIRST_AXIS]
        tracked = tracked_deg(antenna, first, first_at_end)
        first = _unwrapped(antenna, first, written.turn, near)
        first_at_end = first + tracked
    place(board, slot, written.station, start, previous_slot)
    dwell = board.dwells[slot, written.station]
    dwell.seconds = max(written.seconds, _LEAST_DWELL_S)
    dwell.first[FIRST_AXIS] = first
    dwell.first[SECOND_AXIS] = second
    dwell.last[FIRST_AXIS] = first_at_end
    dwell.last[SECOND_AXIS] = second_at_end


@kernel
def _enter_scans(board: Board, tables: Tables, sizes: Ints, dwells: Records, previous_slots: Ints) -> None:
    """Fill in and link the scans whose sources and starts are in the slots from `FIRST_SLOT` on.

    sizes: (scan,) int, how many dwells each has.
    dwells: (dwell,) of _WrittenDwell, scan after scan.
    previous_slots: (station,) int, all `HEAD`; it is overwritten with the slot of each station's last scan.
    """
    entered = 0
    for scan in range(len(sizes)):
        slot = FIRST_SLOT + scan
        for _ in range(sizes[scan]):
            written = dwells[entered]
            _enter_dwell(board, tables, slot, written, previous_slots[written.station])
            previous_slots[written.station] = slot
            entered += 1
        link(board, tables.rules[0], slot, True)


def board_of(setup: Setup, tables: Tables, scans: Sequence[Scan], room: int | None = None) -> Board:
    """The scans as they are written, right or wrong, from `FIRST_SLOT` on. They must be in order of time.

    A dwell's first angles are those at which its data become good. `room` is the number of free slots after the
    scans; by default, as many as could be needed.
    """
    free_slots = capacity(tables) if room is None else room
    board = empty_board(tables, len(scans) + free_slots)
    if not scans:
        return board
    slots = board.slots[FIRST_SLOT : FIRST_SLOT + len(scans)]
    slots["source"] = [setup.source_index[scan.source] for scan in scans]
    slots["start"] = [scan.start_s for scan in scans]
    slots["pinned"] = [scan.pinned for scan in scans]
    sizes = np.array([len(scan.dwells) for scan in scans])
    dwells = [
        (setup.station_index[dwell.station], dwell.seconds, dwell.good_s, _TURN_OF_WRAP.get(dwell.wrap, _NEAREST_TURN))
        for scan in scans
        for dwell in scan.dwells
    ]
    previous_slots = np.full(len(setup.antennas), HEAD)
    _enter_scans(board, tables, sizes, np.array(dwells, _WRITTEN_DWELL), previous_slots)
    return board


def linked_slots(board: Board) -> Ints:
    """The slots of the schedule's scans, in order of time, and then of source."""
    slots = np.flatnonzero(board.slots["linked"])[FIRST_SLOT:]
    order = np.lexsort((board.slots["source"][slots], board.slots["start"][slots]))
    return slots[order]


def _with_free_rows(records: Records, count: int) -> Records:
    free = np.zeros((count, *records.shape[1:]), records.dtype)
    return np.concatenate([records, free], dtype=records.dtype)


def compacted(board: Board, room: int) -> Board:
    """A copy with the scans in order of time, and `room` free slots after them."""
    kept = np.concatenate([[HEAD, TAIL], linked_slots(board)])
    new_slot = np.zeros(len(board.slots), np.int32)
    new_slot[kept] = np.arange(len(kept))
    slots = _with_free_rows(board.slots[kept], room)
    dwells = _with_free_rows(board.dwells[kept], room)
    in_a_list = dwells["seconds"] > 0
    in_a_list[:FIRST_SLOT] = True
    for side in ("before", "after"):
        dwells[side] = new_slot[np.where(in_a_list, dwells[side], HEAD)]
    return Board(slots, dwells, new_slot[board.seen], board.room.copy())


def _wrap_code(antenna: AntennaRecord, azimuth: float) -> str:
    """For an unwrapped azimuth: W on the lower of two turns of the cable, C on the upper, else -."""
    has_turn_below = azimuth - 360 >= antenna["low"][FIRST_AXIS]
    has_turn_above = azimuth + 360 <= antenna["high"][FIRST_AXIS]
    if antenna["mount"] != AZEL or has_turn_below == has_turn_above:
        return "-"
    return "C" if has_turn_below else "W"


def scan_in(setup: Setup, tables: Tables, board: Board, slot: int) -> Scan:
    """The scan that a fitted slot holds."""
    seconds = board.dwells["seconds"][slot]
    first_angles = board.dwells["first"][slot]
    dwells = []
    for station in np.flatnonzero(seconds).tolist():
        wrap = _wrap_code(tables.antennas[station], first_angles[station, FIRST_AXIS])
        dwells.append(Dwell(setup.antennas[station].name, int(seconds[station]), wrap))
    record = board.slots[slot]
    source = setup.sources[record["source"]]
    return Scan(source.label, int(record["start"]), tuple(dwells), bool(record["pinned"]))


def scans_of(setup: Setup, tables: Tables, board: Board) -> list[Scan]:
    """The board's schedule, in order of time."""
    return [scan_in(setup, tables, board, slot) for slot in linked_slots(board)]
