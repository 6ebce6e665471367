"""Kernels for what the annealer minimizes, and for a quick estimate of it after a move."""

from typing import Any

from catalogs.support.arrays import Ints
from vlbisched.scheduling.jit import Record, inner, step
from vlbisched.scheduling.objective.short_arrays import MOST_CHANGED_SCANS, ShortModel, Work
from vlbisched.scheduling.objective.short_scans import store_scan
from vlbisched.scheduling.objective.short_variance import log_score
from vlbisched.scheduling.observing.arrays import Tables
from vlbisched.scheduling.observing.timeline import Board
from vlbisched.scheduling.search.anneal.short_session import ShortSession
from vlbisched.scheduling.search.anneal.timing import PINNED_APPROACH_S

_MISSING_PENALTY = 0.02  # in the log score, for each scan, source, observation or closure below a quota or a floor
_SAME_SKY_S = 300  # a scan that a move shifts by less, along with the one before it, is screened as it was


@inner
def stored_cost(
    tables: Tables, session: ShortSession, model: ShortModel, work: Work, known: int, count: int, by_source: Ints
) -> float:
    """The log score of the stored scans, plus penalties for unmet floors, less the favours; inf if undetermined.

    known, count: as in `log_score`.
    by_source: int (source,), scratch.
    """
    quotas = session.quotas
    for source in range(len(by_source)):
        by_source[source] = 0
    scans = 0
    observations = 0
    closures = 0
    favour = 0.0
    for index in range(count):
        scan = work.scans[index]
        if scan.is_left_out:
            continue
        by_source[scan.source] += 1
        scans += 1
        observations += scan.size * (scan.size - 1) // 2
        closures += (scan.size - 1) * (scan.size - 2) // 2
        for station in range(len(tables.antennas)):
            if scan.members >> station & 1:
                favour += tables.antennas[station].favour + tables.sources[scan.source].favour

    # `Demands.shortfall` counts the same things, but as fractions of their floors.
    owed = 0
    sources = 0
    for source in range(len(by_source)):
        owed += max(quotas.least_scans[source] - by_source[source], 0)
        sources += by_source[source] >= quotas.scans_per_source
    missing = owed + max(quotas.sources - sources, 0.0) + max(quotas.scans - scans, 0.0)
    missing += max(quotas.observations - observations, 0.0) + max(quotas.closures - closures, 0.0)
    return log_score(model, work, known, count) + _MISSING_PENALTY * missing - session.favour_price * favour


@inner
def store_board(
    board: Board, tables: Tables, session: ShortSession, model: ShortModel, work: Work, scans: int
) -> float:
    """Store the fixed scans and the order's, in order of time. Those at the start that are stored already are kept.

    Returns when they would end if each fixed one that follows a scan of the order, or the order's end, closed up.
    Otherwise a pinned scan would hide an empty stretch before it.

    scans: the number in the order.
    """
    fixed = session.fixed_slots
    next_fixed = 0
    next_slot = session.first_slot
    is_kept = True
    end_s = 0.0
    idle_s = 0.0
    for index in range(len(fixed) + scans):
        order_is_over = next_slot == session.first_slot + scans
        slot = next_slot
        if next_fixed < len(fixed) and (
            order_is_over or board.slots[fixed[next_fixed]].start < board.slots[slot].start
        ):
            slot = fixed[next_fixed]
            next_fixed += 1
        else:
            next_slot += 1
        scan = work.scans[index]
        start_s = board.slots[slot].start
        is_kept = is_kept and index < work.stored[0] and scan.start == start_s and _is_like(scan, board, slot)
        if not is_kept:
            store_scan(board, tables, model, work, slot, index)
        scan.slot = slot
        scan.is_left_out = False
        follows_order = index > 0 and slot < session.first_slot <= work.scans[index - 1].slot
        if order_is_over or follows_order:
            idle_s += max(start_s - end_s - tables.rules[0].overhead - PINNED_APPROACH_S, 0.0)
        end_s = max(end_s, start_s + _longest_dwell_s(board, slot))
    work.stored[0] = len(fixed) + scans
    return end_s - idle_s


@inner
def store_change(
    board: Board,
    before: Board,
    tables: Tables,
    session: ShortSession,
    model: ShortModel,
    work: Work,
    slots: tuple[int, int, int],
) -> tuple[int, float]:
    """Store a move's new scans after those of the board `before` it, and mark the scans that it takes out.

    The later scans stay as they were stored. Returns the number of stored scans, or 0 if too many have changed; and by
    how much the later scans would be delayed.

    slots: the first that the move changed, the last that has been timed, and where the latter's scan was before.
    """
    first_slot, last_slot, last_before = slots
    known = work.stored[0]
    left_out = 0
    for index in range(known):
        scan = work.scans[index]
        scan.is_left_out = first_slot <= scan.slot <= last_before
        left_out += scan.is_left_out
    delay_s = board.slots[last_slot].start + _longest_dwell_s(board, last_slot)
    delay_s -= before.slots[last_before].start + _longest_dwell_s(before, last_before)

    count = known
    for slot in range(first_slot, last_slot + 1):
        if _put_back(board, before, work.scans[:known], slot, last_before if slot == last_slot else 0):
            left_out -= 1
            continue
        if count == known + MOST_CHANGED_SCANS:
            return 0, delay_s
        store_scan(board, tables, model, work, slot, count)
        count += 1
        # The source's next scan must wait until it is due again, or be skipped.
        due_s = board.slots[slot].start + tables.rules[0].repeat
        for index in range(known):
            later = work.scans[index]
            if later.source != board.slots[slot].source or later.slot <= last_before or later.is_left_out:
                continue
            previous_s = before.slots[later.slot - 1].start
            if due_s > previous_s + delay_s + session.patience_s:
                later.is_left_out = True
                left_out += 1
                delay_s -= later.start - previous_s
            else:
                delay_s = max(delay_s, due_s - later.start)
            break
    return (count if left_out <= MOST_CHANGED_SCANS else 0), delay_s


@step
def _put_back(board: Board, before: Board, stored: Any, slot: int, own_slot: int) -> bool:
    """Unmark a stored scan that can stand for the one in `slot`, if there is any.

    It can if it has only shifted: if it was in `own_slot`, or followed the same source.
    """
    for index in range(len(stored)):
        scan = stored[index]
        if scan.is_left_out and _is_like(scan, board, slot):
            follows_same = before.slots[scan.slot - 1].source == board.slots[slot - 1].source
            if scan.slot == own_slot or (follows_same and abs(scan.start - board.slots[slot].start) < _SAME_SKY_S):
                scan.is_left_out = False
                return True
    return False


@step
def _is_like(scan: Record, board: Board, slot: int) -> bool:
    """Whether a stored scan has the source and the stations of the one in a slot."""
    if scan.source != board.slots[slot].source:
        return False
    members = 0
    for station in range(board.dwells.shape[1]):
        members |= int(board.dwells[slot, station].seconds > 0) << station
    return scan.members == members


@step
def _longest_dwell_s(board: Board, slot: int) -> float:
    seconds = 0.0
    for station in range(board.dwells.shape[1]):
        seconds = max(seconds, board.dwells[slot, station].seconds)
    return seconds
