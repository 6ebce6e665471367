"""A schedule while it is being made: each station's scans as a linked list, and the exact fitting of one more.

A scan lives in a *slot* of a `Board`, and a station's part in it is a *dwell*. A scan is made in three steps: `place`
each station, `fit` the scan, and `link` it. Times are in seconds since the session's start, and angles in degrees.
A *reason* is a code of reasons.py.
"""

from math import ceil
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from catalogs.support.arrays import Floats
from vlbisched.scheduling.jit import inlined, inner
from vlbisched.scheduling.observing.pointing import down_until, earth_fixed, sight, tracked_deg, turn
from vlbisched.scheduling.observing.reasons import (
    ALONE,
    CROWDED,
    DOWN,
    FAR,
    FEW,
    FINE,
    LATE,
    LIMIT,
    OVER,
    RECENT,
    SPENT,
    WEAK,
)
from vlbisched.scheduling.observing.records import (
    FIRST_AXIS,
    SECOND_AXIS,
    AntennaRecord,
    Record,
    Records,
    RulesRecord,
    SourceRecord,
    Tables,
    dtype_of,
)
from vlbisched.scheduling.observing.slew import NEVER_S, allowed_slew_s
from vlbisched.scheduling.observing.snr import needed_s

HEAD, TAIL = range(2)  # the slots that stand before and after every station's scans
FIRST_SLOT = 2  # that can hold a scan
NO_STATION = -1
_FIT_ROUNDS = 8  # a later start moves the source, which changes the slews, which may ask for a later start again
_NEAR_CULMINATION_DEG = 2  # this close to the second axis's upper limit, the middle of a scan is tested too
_SAME_TURN_DEG = 1  # two angles of the first axis that differ by less are on one turn of the cable
_NEIGHBOURING_PERIODS = 3  # a time's own period of `Board.seen`, and one on either side


class SlotRecord(Record):
    source: int
    start: float
    pinned: bool  # the search may not move or remove it
    linked: bool  # it is part of the schedule


class DwellRecord(Record):
    seconds: float  # 0 for a station that takes no part
    first: Annotated[Floats, float, 2]  # the angles of the two axes when the scan starts, with the azimuth unwrapped
    last: Annotated[Floats, float, 2]  # and when the dwell ends
    before: int  # the slot of the station's previous scan
    after: int  # and that of its next


class RoomRecord(Record):
    """What a station may yet record; inf for no limit."""

    seconds: float
    scans: float


SLOT = dtype_of(SlotRecord)
DWELL = dtype_of(DwellRecord)
ROOM = dtype_of(RoomRecord)


class Board(NamedTuple):
    """`slots` and `dwells` are structured arrays. NumPy's types deny a kernel's `slots[order[i]].start`."""

    slots: Any  # (slot,) of SlotRecord
    dwells: Any  # (slot, station) of DwellRecord
    seen: NDArray[Any]  # (source, period of `repeat` seconds) int32: the slot that observes it then, or 0
    room: Records  # (station,) of RoomRecord, after the scans that are linked

    def copy(self) -> "Board":
        return Board(self.slots.copy(), self.dwells.copy(), self.seen.copy(), self.room.copy())


def whole_room(tables: Tables) -> Records:
    """Each station's room before its first scan."""
    room = np.zeros(len(tables.antennas), ROOM)
    room["seconds"] = tables.antennas["max_seconds"]
    room["scans"] = np.inf
    return room


def empty_board(tables: Tables, slots: int) -> Board:
    """A board with no scans, and with this many free slots."""
    rules = tables.rules[0]
    periods = 1
    if rules["repeat"]:
        periods = int(rules["length"] // max(rules["repeat"], 1)) + _NEIGHBOURING_PERIODS
    board = Board(
        slots=np.zeros(FIRST_SLOT + slots, SLOT),
        dwells=np.zeros((FIRST_SLOT + slots, len(tables.antennas)), DWELL),
        seen=np.zeros((len(tables.sources), periods), np.int32),
        room=whole_room(tables),
    )
    board.slots["start"][HEAD] = -np.inf
    board.slots["start"][TAIL] = np.inf
    board.slots["pinned"][:FIRST_SLOT] = True
    board.slots["linked"][:FIRST_SLOT] = True
    board.dwells["after"][HEAD] = TAIL
    return board


@inlined
def _period(board: Board, rules: RulesRecord, time: float) -> int:
    """The column of `board.seen` for a time. The first and the last stay empty, so that each has two neighbours."""
    last = board.seen.shape[1] - _NEIGHBOURING_PERIODS
    return min(max(int(time // rules.repeat), 0), last) + 1


@inner
def link(board: Board, rules: RulesRecord, slot: int, on: bool) -> None:
    """Put a fitted scan into its stations' lists, or take it out. Undoing in reverse order restores the lists."""
    dwells = board.dwells
    for station in range(dwells.shape[1]):
        dwell = dwells[slot, station]
        if dwell.seconds > 0:
            dwells[dwell.before, station].after = slot if on else dwell.after
            dwells[dwell.after, station].before = slot if on else dwell.before
            board.room[station].seconds += -dwell.seconds if on else dwell.seconds
            board.room[station].scans += -1 if on else 1
    scan = board.slots[slot]
    scan.linked = on
    if rules.repeat > 0:
        period = _period(board, rules, scan.start)
        if on:
            board.seen[scan.source, period] = slot
        elif board.seen[scan.source, period] == slot:
            board.seen[scan.source, period] = 0


@inner
def barred(board: Board, rules: RulesRecord, record: SourceRecord, source: int, start: float) -> int:
    """The reason why no station may start a scan of a source at this time, or `FINE`. `record` is the source's."""
    for i in range(record.bars):
        bar = record.bar[i]
        if bar.start <= start <= bar.end:
            return bar.reason
    if rules.repeat > 0:
        period = _period(board, rules, start)
        for neighbour in range(period - 1, period + 2):
            slot = board.seen[source, neighbour]
            if slot and abs(board.slots[slot].start - start) < rules.repeat:
                return RECENT
    return FINE


@inner
def ready_s(
    antenna: AntennaRecord, rules: RulesRecord, start: float, earlier: DwellRecord, first: float, second: float
) -> float:
    """When an antenna can start on these angles, after an `earlier` dwell that began at `start`.

    The recorder flushes while the antenna moves. After a slew that is not allowed, the time is `NEVER_S` or later.
    """
    slewing_s = allowed_slew_s(antenna, earlier.last[FIRST_AXIS], earlier.last[SECOND_AXIS], first, second)
    moving_s = rules.overhead + slewing_s
    flushing_s = earlier.seconds * antenna.flush
    return start + earlier.seconds + max(moving_s, flushing_s)


@inner
def follow(
    antenna: AntennaRecord, rules: RulesRecord, source: SourceRecord, start: float, dwell: DwellRecord, near: float
) -> int:
    """Fill in a dwell's angles, on the turn nearest to `near`. Gives the reason if the source cannot be followed."""
    reason, first, second = sight(antenna, rules, earth_fixed(rules, source, start))
    if reason:
        return reason
    reason, first_at_end, second_at_end = sight(antenna, rules, earth_fixed(rules, source, start + dwell.seconds))
    if reason:
        return reason
    if max(second, second_at_end) > antenna.high[SECOND_AXIS] - _NEAR_CULMINATION_DEG:
        reason, _, _ = sight(antenna, rules, earth_fixed(rules, source, start + dwell.seconds / 2))
        if reason:
            return reason
    tracked = tracked_deg(antenna, first, first_at_end)
    within_limits, first = turn(antenna, rules, first, tracked, near)
    dwell.first[FIRST_AXIS] = first
    dwell.first[SECOND_AXIS] = second
    dwell.last[FIRST_AXIS] = first + tracked
    dwell.last[SECOND_AXIS] = second_at_end
    keeps_up = abs(tracked) <= antenna.rate[FIRST_AXIS] * dwell.seconds
    return FINE if within_limits and keeps_up else LIMIT


@inner
def slew_allowed(board: Board, tables: Tables, slot: int, station: int) -> bool:
    """Whether the slew from a station's dwell to its next is within its `max_slew_s`."""
    dwell = board.dwells[slot, station]
    if slot == HEAD or dwell.after == TAIL:
        return True
    old = dwell.last
    new = board.dwells[dwell.after, station].first
    antenna = tables.antennas[station]
    return allowed_slew_s(antenna, old[FIRST_AXIS], old[SECOND_AXIS], new[FIRST_AXIS], new[SECOND_AXIS]) < NEVER_S


@inner
def _without_partner(board: Board, tables: Tables, slot: int) -> int:
    """A station of the scan that is correlated with none of the others, or `NO_STATION`."""
    for a in range(len(tables.antennas)):
        if board.dwells[slot, a].seconds > 0:
            for b in range(len(tables.antennas)):
                if b != a and board.dwells[slot, b].seconds > 0 and not tables.ignored[a, b]:
                    break
            else:
                return a
    return NO_STATION


@inlined
def _set_lengths(board: Board, tables: Tables, slot: int, start: float, least_s: float) -> None:
    """Give each dwell of the scan the whole seconds that its weakest baseline needs, however many those are."""
    antennas = tables.antennas
    rules = tables.rules[0]
    source = tables.sources[board.slots[slot].source]
    dwells = board.dwells
    k = earth_fixed(rules, source, start)
    for a in range(len(antennas)):
        if dwells[slot, a].seconds > 0:
            dwells[slot, a].seconds = max(rules.min_scan, least_s)
            for b in range(a):
                if dwells[slot, b].seconds > 0 and not tables.ignored[a, b]:
                    baseline_s = np.ceil(needed_s(rules, source, antennas[a], antennas[b], k))
                    dwells[slot, a].seconds = max(dwells[slot, a].seconds, baseline_s)
                    dwells[slot, b].seconds = max(dwells[slot, b].seconds, baseline_s)


@inlined
def _preferred_angle(board: Board, antenna: AntennaRecord, slot: int, station: int) -> float:
    """Where the first axis comes from; for a first scan, where it goes next; for an only scan, its range's middle."""
    dwell = board.dwells[slot, station]
    if dwell.before != HEAD:
        return board.dwells[dwell.before, station].last[FIRST_AXIS]
    if dwell.after != TAIL:
        return board.dwells[dwell.after, station].first[FIRST_AXIS]
    return (antenna.low[FIRST_AXIS] + antenna.high[FIRST_AXIS]) / 2


@inlined
def _point(board: Board, tables: Tables, slot: int, station: int, start: float) -> tuple[int, float]:
    """Fill in the angles of one station's dwell. Gives a reason, and if that is `FINE`, when the antenna is ready."""
    antenna = tables.antennas[station]
    rules = tables.rules[0]
    source = tables.sources[board.slots[slot].source]
    dwell = board.dwells[slot, station]
    reason = follow(antenna, rules, source, start, dwell, _preferred_angle(board, antenna, slot, station))
    if reason:
        return reason, NEVER_S
    if down_until(antenna, start, start + dwell.seconds):
        return DOWN, NEVER_S
    earlier = board.dwells[dwell.before, station]
    earlier_start = board.slots[dwell.before].start
    ready = ready_s(antenna, rules, earlier_start, earlier, dwell.first[FIRST_AXIS], dwell.first[SECOND_AXIS])
    return (FAR if ready >= NEVER_S else FINE), ready


@inlined
def _try_start(board: Board, tables: Tables, slot: int, start: float, least_s: float) -> tuple[int, int, float]:
    """Fill in the scan's dwells for one start. Gives a reason, a station, and when all the antennas are ready.

    The station is that at fault; with `FINE`, it is the last to be ready, if any is ready only after `start`. Of the
    stations that need more than the longest scan, the fault is with that of the highest SEFD in the first band.
    """
    _set_lengths(board, tables, slot, start, least_s)
    longest_s = max(tables.rules[0].max_scan, least_s)
    weakest = NO_STATION
    highest_sefd = 0.0
    slowest = NO_STATION
    all_ready = start
    for station in range(len(tables.antennas)):
        dwell = board.dwells[slot, station]
        if dwell.seconds > longest_s:
            dwell.seconds = longest_s
            sefd = tables.antennas[station].sefd[0, 0]
            if sefd >= highest_sefd:
                weakest = station
                highest_sefd = sefd
        if dwell.seconds > 0:
            reason, ready = _point(board, tables, slot, station, start)
            if reason:
                return reason, station, all_ready
            if ready > all_ready:
                slowest = station
                all_ready = ready
    if weakest != NO_STATION:
        return WEAK, weakest, all_ready
    return FINE, slowest, all_ready


@inner
def _in_time(board: Board, tables: Tables, slot: int) -> tuple[int, int]:
    """Whether a timed scan suits the session's end, its stations' room and next scans, and its source; as `fit`."""
    rules = tables.rules[0]
    start = board.slots[slot].start
    source = board.slots[slot].source
    for station in range(len(tables.antennas)):
        dwell = board.dwells[slot, station]
        if dwell.seconds > 0:
            if start + dwell.seconds > rules.length:
                return OVER, station
            if dwell.seconds > board.room[station].seconds or board.room[station].scans < 1:
                return SPENT, station
            later = board.dwells[dwell.after, station].first
            ready = ready_s(tables.antennas[station], rules, start, dwell, later[FIRST_AXIS], later[SECOND_AXIS])
            if ready > board.slots[dwell.after].start:
                return (FAR if ready >= NEVER_S else CROWDED), station
    return barred(board, rules, tables.sources[source], source, start), NO_STATION


@inner
def fit(board: Board, tables: Tables, slot: int, earliest: float, latest: float, least_s: float) -> tuple[int, int]:
    """Time the scan in an unlinked slot, at its first possible start, with the shortest lengths that reach the SNR.

    The slot has its source, and each station that takes part has been given its `place`. The scan starts on a whole
    second from `earliest` on, and is not put off beyond `latest`. No dwell is shorter than `least_s`.
    Gives a reason or `FINE`, and the station at fault or `NO_STATION`.
    """
    station = _without_partner(board, tables, slot)
    if station != NO_STATION:
        return ALONE, station
    start = float(ceil(max(earliest, 0.0)))
    for _ in range(_FIT_ROUNDS):
        reason, station, ready = _try_start(board, tables, slot, start, least_s)
        if reason:
            return reason, station
        if ready <= start:
            board.slots[slot].start = start
            return _in_time(board, tables, slot)
        start = float(ceil(ready))
        if start > latest:
            break
    return LATE, station


@inner
def place(board: Board, slot: int, station: int, time: float, hint: int) -> None:
    """Let a station take part in a scan at this time: find its place in the list, walking from the slot `hint`."""
    before = hint
    while board.slots[before].start > time:
        before = board.dwells[before, station].before
    while board.slots[board.dwells[before, station].after].start <= time:
        before = board.dwells[before, station].after
    dwell = board.dwells[slot, station]
    dwell.seconds = 1.0  # any length marks it as taking part, until `fit` finds the right one
    dwell.after = board.dwells[before, station].after
    dwell.before = before


@inner
def fit_some(board: Board, tables: Tables, slot: int, earliest: float, latest: float, least_s: float) -> int:
    """`fit`, leaving out the stations at fault for as long as enough remain. Gives the last reason, or `FINE`."""
    members = 0
    for station in range(len(tables.antennas)):
        members += board.dwells[slot, station].seconds > 0
    reason = FEW
    while members >= tables.rules[0].min_stations:
        reason, station = fit(board, tables, slot, earliest, latest, least_s)
        if station == NO_STATION:
            return reason
        board.dwells[slot, station].seconds = 0.0
        members -= 1
    return reason


@inlined
def _can_stay(board: Board, tables: Tables, slot: int, station: int, near: float) -> bool:
    """Whether a station can follow its source for its dwell's seconds on the turn at `near`, and make its next scan."""
    antenna = tables.antennas[station]
    rules = tables.rules[0]
    scan = board.slots[slot]
    dwell = board.dwells[slot, station]
    if follow(antenna, rules, tables.sources[scan.source], scan.start, dwell, near) != FINE:
        return False
    if abs(dwell.first[FIRST_AXIS] - near) >= _SAME_TURN_DEG:
        return False
    if down_until(antenna, scan.start, scan.start + dwell.seconds):
        return False
    later = board.dwells[dwell.after, station].first
    ready = ready_s(antenna, rules, scan.start, dwell, later[FIRST_AXIS], later[SECOND_AXIS])
    return ready <= board.slots[dwell.after].start


@inner
def stretch(board: Board, tables: Tables, slot: int, station: int, longest: float) -> None:
    """Lengthen a dwell, by bisection, into the time that its antenna would stand idle, up to `longest` seconds.

    The caller accounts for the station's room.
    """
    rules = tables.rules[0]
    scan = board.slots[slot]
    dwell = board.dwells[slot, station]
    near = dwell.first[FIRST_AXIS]
    possible_s = dwell.seconds
    impossible_s = min(longest, rules.length - scan.start) + 1
    while impossible_s - possible_s > 1:
        dwell.seconds = (possible_s + impossible_s) // 2
        if _can_stay(board, tables, slot, station, near):
            possible_s = dwell.seconds
        else:
            impossible_s = dwell.seconds
    dwell.seconds = possible_s
    follow(tables.antennas[station], rules, tables.sources[scan.source], scan.start, dwell, near)
