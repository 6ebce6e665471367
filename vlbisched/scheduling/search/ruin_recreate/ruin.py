"""Kernels that choose the scans to take out, and widen the gap that they will leave."""

# ruff: noqa: NPY002 (inside a kernel, np.random is the thread's own generator)
import numpy as np

from vlbisched.scheduling.jit import kernel, step
from vlbisched.scheduling.observing.arrays import Tables
from vlbisched.scheduling.observing.timeline import Board, fit, link, ready_s
from vlbisched.scheduling.search.common import Span

_NEIGHBOUR_DRAWS = 96  # many, since a draw may hit a station that is not in the scan, or a scan already chosen
_LONGEST_SHIFT_S = 120.0  # the slack is reckoned with the scan's present angles, which hold only so long
_SHIFT_TRIES = 2
_BACK_OFF = 8  # a shift that does not fit is tried again shorter by a second and one part in this many


@step
def _is_movable(board: Board, slot: int, window: Span) -> bool:
    scan = board.slots[slot]
    return not scan.pinned and window.start_s <= scan.start < window.end_s


@kernel
def choose_ruined(board: Board, first_slot: int, window: Span, wanted: int) -> list[int]:
    """A scan, and movable scans that are joined to it through their stations: at most `wanted` slots in all."""
    stations = board.dwells.shape[1]
    ruined = [first_slot]
    for _ in range(_NEIGHBOUR_DRAWS):
        slot = ruined[np.random.randint(len(ruined))]
        dwell = board.dwells[slot, np.random.randint(stations)]
        neighbour = dwell.after if np.random.random() < 0.5 else dwell.before
        can_go = dwell.seconds > 0 and _is_movable(board, neighbour, window)
        if len(ruined) < wanted and can_go and neighbour not in ruined:
            ruined.append(neighbour)
    return ruined


@kernel
def widen_gap(board: Board, tables: Tables, ruined: list[int], spare_slot: int, window: Span) -> None:
    """Push the scans around the ruined ones away from them, which gathers idle time where it can be used."""
    for slot in ruined:
        for station in range(len(tables.antennas)):
            dwell = board.dwells[slot, station]
            if dwell.seconds > 0:
                for later in (False, True):
                    neighbour = dwell.after if later else dwell.before
                    if neighbour not in ruined:
                        _shift(board, tables, neighbour, spare_slot, later, window)


@step
def _shift(board: Board, tables: Tables, slot: int, spare_slot: int, later: bool, window: Span) -> None:
    """Move a scan as late, or else as early, as its neighbours let it. The move is tried out in `spare_slot`."""
    if not _is_movable(board, slot, window):
        return
    slack_s = _slack_after_s(board, tables, slot, window) if later else _slack_before_s(board, tables, slot, window)
    shift_s = np.floor(min(slack_s, _LONGEST_SHIFT_S))
    if shift_s < 1:
        return
    rules = tables.rules[0]
    start_s = board.slots[slot].start
    link(board, rules, slot, False)
    board.slots[spare_slot].source = board.slots[slot].source
    for _ in range(_SHIFT_TRIES):
        _copy_dwells(board, slot, spare_slot)
        if shift_s < 1:
            break
        earliest_s = start_s + shift_s if later else start_s - shift_s
        latest_s = max(earliest_s, start_s)
        reason, _station = fit(board, tables, spare_slot, earliest_s, latest_s, 0.0)
        if not reason:
            board.slots[slot].start = board.slots[spare_slot].start
            _copy_dwells(board, spare_slot, slot)
            break
        shift_s -= 1 + shift_s // _BACK_OFF
    link(board, rules, slot, True)


@step
def _slack_after_s(board: Board, tables: Tables, slot: int, window: Span) -> float:
    """How much later a scan could start, with each of its stations still in time for its next."""
    rules = tables.rules[0]
    start_s = board.slots[slot].start
    slack_s = window.end_s - 1 - start_s
    for station in range(len(tables.antennas)):
        dwell = board.dwells[slot, station]
        if dwell.seconds > 0:
            next_deg = board.dwells[dwell.after, station].first
            arrival_s = ready_s(tables.antennas[station], rules, start_s, dwell, next_deg[0], next_deg[1])
            slack_s = min(slack_s, rules.length - start_s - dwell.seconds, board.slots[dwell.after].start - arrival_s)
    return slack_s


@step
def _slack_before_s(board: Board, tables: Tables, slot: int, window: Span) -> float:
    """How long the last station to arrive stands idle before a scan."""
    rules = tables.rules[0]
    start_s = board.slots[slot].start
    slack_s = start_s - window.start_s
    for station in range(len(tables.antennas)):
        dwell = board.dwells[slot, station]
        if dwell.seconds > 0:
            antenna = tables.antennas[station]
            last_start_s = board.slots[dwell.before].start
            last_dwell = board.dwells[dwell.before, station]
            arrival_s = ready_s(antenna, rules, last_start_s, last_dwell, dwell.first[0], dwell.first[1])
            slack_s = min(slack_s, start_s - arrival_s)
    return slack_s


@step
def _copy_dwells(board: Board, from_slot: int, to_slot: int) -> None:
    for station in range(board.dwells.shape[1]):
        board.dwells[to_slot, station] = board.dwells[from_slot, station]
