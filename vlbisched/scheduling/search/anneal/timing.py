"""Kernels that turn an order of sources into scans, each with every station that can take part, as early as it can."""

from math import inf

from catalogs.support.arrays import Ints
from vlbisched.scheduling.jit import inner, step
from vlbisched.scheduling.observing.arrays import Tables
from vlbisched.scheduling.observing.timeline import HEAD, Board, fit_some, link, place
from vlbisched.scheduling.search.anneal.short_session import ShortSession
from vlbisched.scheduling.search.pacing import pace_s

_TRIES = 2  # before a pinned scan that is close ahead, and behind it
_CLOSE_SCANS = 2  # "close" is within this many of the longest scans, and the approach
PINNED_APPROACH_S = 120  # the flush and the slew before a pinned scan, and the wait for it


@inner
def lay_out(
    board: Board, tables: Tables, session: ShortSession, order: Ints, first_entry: int, scan_counts: Ints
) -> None:
    """Take out the scans from `first_entry` of the order on, and time them anew. An entry that cannot be is skipped.

    order: int (entry,), sources.
    scan_counts: int (source,), the linked scans of each; kept up to date.
    """
    slots = board.slots
    rules = tables.rules[0]
    for entry in range(len(order) - 1, first_entry - 1, -1):
        slot = session.first_slot + entry
        if slots[slot].linked:
            link(board, rules, slot, False)
            scan_counts[slots[slot].source] -= 1

    last_slot = HEAD
    for slot in range(session.first_slot + first_entry - 1, session.first_slot - 1, -1):
        if slots[slot].linked:
            last_slot = slot
            break

    for entry in range(first_entry, len(order)):
        session_is_full = slots[last_slot].start + 2 * rules.min_scan + rules.overhead > rules.length
        if session_is_full:
            return
        source = order[entry]
        if scan_counts[source] >= session.quotas.most_scans[source]:
            continue
        slot = session.first_slot + entry
        slots[slot].source = source
        if _fit_after(board, tables, session, slot, last_slot):
            link(board, rules, slot, True)
            scan_counts[source] += 1
            last_slot = slot


@step
def _fit_after(board: Board, tables: Tables, session: ShortSession, slot: int, last_slot: int) -> bool:
    """Time the scan in `slot` to start after the order's scan in `last_slot`, or HEAD. False if it cannot be made."""
    span = session.span
    last_start_s = span.start_s - 1 if last_slot == HEAD else board.slots[last_slot].start
    earliest_s = max(last_start_s + 1, span.start_s)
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
