"""A schedule while it is being made: each station's scans as a linked list, and the exact fitting of one more."""

from math import ceil
from typing import Any, NamedTuple

import numpy as np

from vlbisched.scheduling.jit import inner
from vlbisched.scheduling.observing import pointing as why
from vlbisched.scheduling.observing.arrays import AZEL, Tables
from vlbisched.scheduling.observing.pointing import down_until, earth_fixed, sight, turn
from vlbisched.scheduling.observing.slew import NEVER_S, allowed_slew_s
from vlbisched.scheduling.observing.snr import needed_s

HEAD, TAIL = 0, 1  # the slots that stand before and after every station's scans
SLOT = np.dtype([("source", "i8"), ("start", "f8"), ("pinned", "?"), ("linked", "?")], align=True)
# `seconds` is 0 for a station that takes no part; `first` and `last` are its axes when the scan starts and ends.
DWELL = np.dtype(
    [("seconds", "f8"), ("first", "f8", 2), ("last", "f8", 2), ("before", "i8"), ("after", "i8")], align=True
)
# What a station may yet record; inf for no limit.
ROOM = np.dtype([("seconds", "f8"), ("scans", "f8")], align=True)


class Board(NamedTuple):
    slots: Any
    dwells: Any  # slot by station
    seen: Any  # source by stretch of `repeat` seconds: the slot that observes it then, or 0
    room: Any  # by station, after the scans that are linked

    def copy(self) -> "Board":
        return Board(*(array.copy() for array in self))


def whole_room(tables: Tables) -> Any:
    """Each station's room before its first scan."""
    room = np.zeros(len(tables.antennas), ROOM)
    room["seconds"] = tables.antennas["max_seconds"]
    room["scans"] = np.inf
    return room


def empty_board(tables: Tables, slots: int) -> Board:
    rules = tables.rules[0]
    stretches = int(rules["length"] // max(rules["repeat"], 1)) + 3 if rules["repeat"] else 1
    board = Board(
        np.zeros(slots + 2, SLOT),
        np.zeros((slots + 2, len(tables.antennas)), DWELL),
        np.zeros((len(tables.sources), stretches), np.int32),
        whole_room(tables),
    )
    board.slots["start"][:2], board.slots["pinned"][:2], board.slots["linked"][:2] = ((-np.inf, np.inf), True, True)
    board.dwells["after"][HEAD] = TAIL
    return board


@inner
def link(board: Board, rules: Any, slot: int, on: bool) -> None:
    """Put a fitted scan into its stations' lists, or take it out. Undoing in reverse order restores the lists."""
    slots, dwells = board.slots, board.dwells
    for station in range(dwells.shape[1]):
        own = dwells[slot, station]
        if own.seconds > 0:
            dwells[own.before, station].after = slot if on else own.after
            dwells[own.after, station].before = slot if on else own.before
            board.room[station].seconds += -own.seconds if on else own.seconds
            board.room[station].scans += -1 if on else 1
    slots[slot].linked = on
    if rules.repeat > 0:
        stretch = min(max(int(slots[slot].start // rules.repeat), 0), board.seen.shape[1] - 3) + 1
        if on or board.seen[slots[slot].source, stretch] == slot:
            board.seen[slots[slot].source, stretch] = slot * on


@inner
def barred(board: Board, rules: Any, record: Any, source: int, start: float) -> int:
    """Why this source may not be observed at this time by anyone."""
    if not record.bright:
        return why.FAINT
    if record.near_sun[0] <= start <= record.near_sun[1]:
        return why.SUN
    if rules.repeat > 0:
        stretch = min(max(int(start // rules.repeat), 0), board.seen.shape[1] - 3)
        for near in range(stretch, stretch + 3):
            slot = board.seen[source, near]
            if slot and abs(board.slots[slot].start - start) < rules.repeat:
                return why.RECENT
    return why.FINE


@inner
def ready_s(antenna: Any, rules: Any, start: float, earlier: Any, first: float, second: float) -> float:
    """When an antenna can start on these angles, after an `earlier` dwell that began at `start`.

    The recorder flushes while the antenna moves. After a slew that is not allowed, the time is `NEVER_S` or later.
    """
    moving = rules.overhead + allowed_slew_s(antenna, earlier.last[0], earlier.last[1], first, second)
    return start + earlier.seconds + max(moving, earlier.seconds * antenna.flush)


@inner
def follow(antenna: Any, rules: Any, source: Any, start: float, dwell: Any, near: float) -> int:
    """Fill in a dwell's angles, on the turn nearest to `near`; or say why the source cannot be followed."""
    reason, first, second = sight(antenna, rules, earth_fixed(rules, source, start))
    if reason:
        return reason
    reason, last, final = sight(antenna, rules, earth_fixed(rules, source, start + dwell.seconds))
    if not reason and max(second, final) > antenna.high[1] - 2:  # it may culminate past the limit on the way
        reason = sight(antenna, rules, earth_fixed(rules, source, start + dwell.seconds / 2))[0]
    if reason:
        return reason
    tracked = (last - first + 180) % 360 - 180 if antenna.mount == AZEL else last - first
    fits, first = turn(antenna, rules, first, tracked, near)
    dwell.first[0], dwell.first[1], dwell.last[0], dwell.last[1] = first, second, first + tracked, final
    return why.FINE if fits and abs(tracked) <= antenna.rate[0] * dwell.seconds else why.LIMIT


@inner
def slew_allowed(board: Board, tables: Tables, slot: int, station: int) -> bool:
    """Whether the slew from a station's dwell to its next is within its `max_slew_s`."""
    own = board.dwells[slot, station]
    if slot == HEAD or own.after == TAIL:
        return True
    later = board.dwells[own.after, station].first
    return allowed_slew_s(tables.antennas[station], own.last[0], own.last[1], later[0], later[1]) < NEVER_S


@inner
def _without_partner(board: Board, tables: Tables, slot: int) -> int:
    """A station of the scan that is correlated with none of the others, or -1."""
    for a in range(len(tables.antennas)):
        if board.dwells[slot, a].seconds > 0:
            for b in range(len(tables.antennas)):
                if b != a and board.dwells[slot, b].seconds > 0 and not tables.ignored[a, b]:
                    break
            else:
                return a
    return -1


@inner
def fit(board: Board, tables: Tables, slot: int, earliest: float, latest: float, least_s: float) -> tuple[int, int]:
    """Time the scan in an unlinked slot, at its first possible start, with the shortest lengths that reach the SNR.

    The slot has its source, and each station that takes part has `seconds` above 0 and its place in its list.
    The answer is a reason (0 for none), and the station at fault or -1.
    """
    slots, dwells, antennas, rules = board.slots, board.dwells, tables.antennas, tables.rules[0]
    source, start = tables.sources[slots[slot].source], float(ceil(max(earliest, 0.0)))
    alone = _without_partner(board, tables, slot)
    if alone >= 0:
        return why.ALONE, alone
    for _ in range(8):
        k, ready, slowest = earth_fixed(rules, source, start), start, -1
        for a in range(len(antennas)):
            if dwells[slot, a].seconds > 0:
                dwells[slot, a].seconds = max(rules.min_scan, least_s)
                for b in range(a):
                    if dwells[slot, b].seconds > 0 and not tables.ignored[a, b]:
                        needed = np.ceil(needed_s(rules, source, antennas[a], antennas[b], k))
                        dwells[slot, a].seconds = max(dwells[slot, a].seconds, needed)
                        dwells[slot, b].seconds = max(dwells[slot, b].seconds, needed)
        weakest, weakness = -1, 0.0
        for station in range(len(antennas)):
            own, antenna = dwells[slot, station], antennas[station]
            if own.seconds > max(rules.max_scan, least_s):
                own.seconds = max(rules.max_scan, least_s)
                if antenna.sefd[0, 0] >= weakness:
                    weakest, weakness = station, antenna.sefd[0, 0]
            if own.seconds > 0:
                earlier = dwells[own.before, station]
                near = earlier.last[0] if own.before != HEAD else (antenna.low[0] + antenna.high[0]) / 2
                if own.before == HEAD and own.after != TAIL:
                    near = dwells[own.after, station].first[0]
                reason = follow(antenna, rules, source, start, own, near)
                if reason:
                    return reason, station
                if down_until(antenna, start, start + own.seconds):
                    return why.DOWN, station
                own_ready = ready_s(antenna, rules, slots[own.before].start, earlier, own.first[0], own.first[1])
                if own_ready >= NEVER_S:
                    return why.FAR, station
                if own_ready > ready:
                    ready, slowest = own_ready, station
        if weakest >= 0:
            return why.WEAK, weakest
        if ready <= start:
            slots[slot].start = start
            return _in_time(board, tables, slot)
        start = float(ceil(ready))
        if start > latest:
            break
    return why.LATE, slowest


@inner
def _in_time(board: Board, tables: Tables, slot: int) -> tuple[int, int]:
    start, rules, source = board.slots[slot].start, tables.rules[0], board.slots[slot].source
    for station in range(len(tables.antennas)):
        own = board.dwells[slot, station]
        if own.seconds > 0:
            if start + own.seconds > rules.length:
                return why.OVER, station
            if own.seconds > board.room[station].seconds or board.room[station].scans < 1:
                return why.SPENT, station
            later = board.dwells[own.after, station].first
            ready = ready_s(tables.antennas[station], rules, start, own, later[0], later[1])
            if ready > board.slots[own.after].start:
                return (why.FAR if ready >= NEVER_S else why.CROWDED), station
    return barred(board, rules, tables.sources[source], source, start), -1


@inner
def place(board: Board, slot: int, station: int, time: float, hint: int) -> None:
    """Let a station take part in a scan at this time: find its place in the list, walking from the slot `hint`."""
    while board.slots[hint].start > time:
        hint = board.dwells[hint, station].before
    while board.slots[board.dwells[hint, station].after].start <= time:
        hint = board.dwells[hint, station].after
    own = board.dwells[slot, station]
    own.seconds, own.before, own.after = 1.0, hint, board.dwells[hint, station].after


@inner
def fit_some(board: Board, tables: Tables, slot: int, earliest: float, latest: float, least_s: float) -> int:
    """`fit`, leaving out the stations at fault for as long as enough remain."""
    members = 0
    for station in range(len(tables.antennas)):
        members += board.dwells[slot, station].seconds > 0
    reason = why.FEW
    while members >= tables.rules[0].min_stations:
        reason, station = fit(board, tables, slot, earliest, latest, least_s)
        if station < 0:
            return reason
        board.dwells[slot, station].seconds = 0.0
        members -= 1
    return reason


@inner
def stretch(board: Board, tables: Tables, slot: int, station: int, longest: float) -> None:
    """Lengthen a dwell into the time that its antenna would stand idle. The caller accounts for the station's room."""
    own, antenna, rules = board.dwells[slot, station], tables.antennas[station], tables.rules[0]
    source, start, near = tables.sources[board.slots[slot].source], board.slots[slot].start, own.first[0]
    later, next_start = board.dwells[own.after, station].first, board.slots[own.after].start
    good, bad = own.seconds, min(longest, rules.length - start) + 1
    while bad - good > 1:
        own.seconds = (good + bad) // 2
        fits = not follow(antenna, rules, source, start, own, near) and abs(own.first[0] - near) < 1
        fits = fits and not down_until(antenna, start, start + own.seconds)
        if fits and ready_s(antenna, rules, start, own, later[0], later[1]) <= next_start:
            good = own.seconds
        else:
            bad = own.seconds
    own.seconds = good
    follow(antenna, rules, source, start, own, near)
