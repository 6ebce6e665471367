"""Kernels that turn an order of sources into scans, each with every station that can take part, as early as it can."""

from math import inf

from catalogs.support.arrays import Ints
from vlbisched.scheduling.jit import inner, step
from vlbisched.scheduling.observing.arrays import Tables
from vlbisched.scheduling.observing.timeline import FIRST_SLOT, HEAD, TAIL, Board, fit_some, follow, link, place
from vlbisched.scheduling.search.anneal.short_session import ShortSession
from vlbisched.scheduling.search.pacing import pace_s

_TRIES = 2  # before a pinned scan that is close ahead, and behind it
_CLOSE_SCANS = 2  # "close" is within this many of the longest scans, and the approach
PINNED_APPROACH_S = 120  # the flush and the slew before a pinned scan, and the wait for it


@inner
def lay_out(board: Board, tables: Tables, session: ShortSession, sources: Ints, scans: int, skips: bool) -> int:
    """Add a scan of each source to an order that has so many scans, and give their new number.

    sources: int (any,).
    skips: whether to go on past a source that cannot be observed.
    """
    rules = tables.rules[0]
    for source in sources:
        slot = session.first_slot + scans
        last_slot = slot - 1 if scans else HEAD
        session_is_full = board.slots[last_slot].start + 2 * rules.min_scan + rules.overhead > rules.length
        if session_is_full or slot == len(board.slots):
            break
        board.slots[slot].source = source
        if _has_room(board, session, slot) and _fit_after(board, tables, session, slot, last_slot):
            _choose_turns(board, tables, session, slot)
            link(board, rules, slot, True)
            scans += 1
        elif not skips:
            break
    return scans


@step
def _choose_turns(board: Board, tables: Tables, session: ShortSession, slot: int) -> None:
    """Put each antenna that has no other scan yet on the turn of its cable that the session names."""
    scan = board.slots[slot]
    for station in range(len(session.first_angles)):
        dwell = board.dwells[slot, station]
        if dwell.seconds > 0 and dwell.before == HEAD and dwell.after == TAIL:
            source = tables.sources[scan.source]
            follow(tables.antennas[station], tables.rules[0], source, scan.start, dwell, session.first_angles[station])


@step
def _has_room(board: Board, session: ShortSession, slot: int) -> bool:
    """Whether the source in `slot` has fewer scans in the slots before it than it may have."""
    source = board.slots[slot].source
    most = session.quotas.most_scans[source]
    if most >= slot:
        return True
    scans = 0
    for earlier in range(FIRST_SLOT, slot):
        scans += board.slots[earlier].linked and board.slots[earlier].source == source
    return scans < most


@step
def _due_s(board: Board, repeat_s: float, first_slot: int, slot: int) -> float:
    """From when the source in `slot` may be observed again, after the order's earlier scans."""
    for earlier in range(slot - 1, first_slot - 1, -1):
        due_s = board.slots[earlier].start + repeat_s
        if due_s <= board.slots[slot - 1].start:
            break
        if board.slots[earlier].source == board.slots[slot].source:
            return due_s
    return -inf


@step
def _last_fixed_start_s(board: Board, session: ShortSession, time_s: float) -> float:
    """Of the scans that do not move, and that start by this time."""
    start_s = -inf
    for slot in session.fixed_slots:
        if board.slots[slot].start <= time_s:
            start_s = board.slots[slot].start
    return start_s


@step
def _fit_after(board: Board, tables: Tables, session: ShortSession, slot: int, last_slot: int) -> bool:
    """Time the scan in `slot` to start after the order's scan in `last_slot`, or HEAD. False if it cannot be made."""
    span = session.span
    last_start_s = span.start_s - 1 if last_slot == HEAD else board.slots[last_slot].start
    due_s = _due_s(board, tables.rules[0].repeat, session.first_slot, slot)
    if due_s > max(last_start_s, _last_fixed_start_s(board, session, due_s)) + session.patience_s:
        return False
    earliest_s = max(last_start_s + 1, span.start_s, due_s)
    if session.paced:
        earliest_s = max(earliest_s, _paced_start_s(board, tables, session, last_slot))
    for _ in range(_TRIES):
        if earliest_s >= span.end_s:
            break
        next_pinned_s = _place_stations(board, tables, session, slot, last_slot, earliest_s)
        reason = fit_some(board, tables, slot, earliest_s, inf, 0.0)
        if not reason and board.slots[slot].start < span.end_s:
            return True
        if next_pinned_s >= last_start_s + _CLOSE_SCANS * tables.rules[0].max_scan + PINNED_APPROACH_S:
            break
        earliest_s = next_pinned_s
    return False


@step
def _place_stations(
    board: Board, tables: Tables, session: ShortSession, slot: int, last_slot: int, time_s: float
) -> float:
    """Put into a scan each working station whose pace allows it. Returns when the next scan of any of them starts."""
    dwells = board.dwells
    next_start_s = inf
    for station in range(len(session.working)):
        dwells[slot, station].seconds = 0.0
        if not session.working[station]:
            continue
        if session.paced and _joins_s(board, tables, session, station) > time_s:
            continue
        walk_from = last_slot if dwells[last_slot, station].seconds > 0 else HEAD
        place(board, slot, station, time_s, walk_from)
        next_start_s = min(next_start_s, board.slots[dwells[slot, station].after].start)
    return next_start_s


@step
def _paced_start_s(board: Board, tables: Tables, session: ShortSession, last_slot: int) -> float:
    """The first time after the scan in `last_slot`, and the overhead, at which enough stations' pace lets them join."""
    rules = tables.rules[0]
    enough_s = inf
    free_s = -inf
    for station in range(len(session.working)):
        if not session.working[station]:
            continue
        end_s = board.slots[last_slot].start + board.dwells[last_slot, station].seconds
        free_s = max(free_s, end_s + rules.overhead)
        joins_s = _joins_s(board, tables, session, station)
        joined_by_then = 0
        for other in range(len(session.working)):
            if session.working[other] and _joins_s(board, tables, session, other) <= joins_s:
                joined_by_then += 1
        if joined_by_then >= rules.min_stations:
            enough_s = min(enough_s, joins_s)
    return max(enough_s, free_s)


@step
def _joins_s(board: Board, tables: Tables, session: ShortSession, station: int) -> float:
    """From when its pace lets a station take another scan."""
    span = session.span
    antenna = tables.antennas[station]
    joins_s, _ = pace_s(antenna, board.room[station], session.first_room[station], span.start_s, span.end_s)
    return joins_s
