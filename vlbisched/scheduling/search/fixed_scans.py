"""What goes on the board before the search: the plan's fixed scans and calibrator blocks."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from catalogs.constants import HOUR_S
from catalogs.support.arrays import Ints
from catalogs.support.errors import InputError
from vlbisched.scheduling.model.plan import CalibratorBlock, FixedScan
from vlbisched.scheduling.model.schedule import Setup
from vlbisched.scheduling.observing.arrays import Tables
from vlbisched.scheduling.observing.constraints import REASONS
from vlbisched.scheduling.observing.pointing import earth_fixed
from vlbisched.scheduling.observing.snr import needed_s
from vlbisched.scheduling.observing.timeline import HEAD, Board, fit, fit_some, link, place

_HOUR_DECIMALS = 9  # repeats of a block that differ only by rounding are one
_NO_STATION = -1  # as `fit` says that no single station is at fault


class _Calibrator(NamedTuple):
    """A source for a block's next scan. As tuples compare, the greatest is the best."""

    new_stations: int  # that are not yet in the block
    stations: int
    brightness: float  # minus the seconds that its weakest baseline needs
    source: int


def offer(board: Board, source: int, stations: list[int], time_s: float) -> int:
    """Put a scan of these stations into a spare slot, ready to be fitted. Returns the slot."""
    slot = int(np.argmin(board.slots["linked"]))
    board.slots[slot] = (source, time_s, False, False)
    board.dwells["seconds"][slot] = 0
    for station in stations:
        place(board, slot, station, float(time_s), HEAD)
    return slot


def add_fixed(setup: Setup, tables: Tables, board: Board, from_s: float = 0.0) -> list[str]:
    """Pin the plan's fixed scans and blocks from this time on. Gives a note for each block that found no room."""
    for scan in sorted(setup.plan.scan, key=lambda scan: scan.start):
        _add_scan(setup, tables, board, scan, from_s)
    notes = []
    for block in setup.plan.block:
        for hour in _hours_of(block, setup.plan.hours):
            if hour * HOUR_S < from_s:
                continue
            added = _add_block(setup, tables, board, block, hour * HOUR_S)
            if added < block.scans:
                notes.append(f"the block at hour {hour:g} has {added} of its {block.scans} scans")
    return notes


def _pin(board: Board, tables: Tables, slot: int) -> None:
    board.slots["pinned"][slot] = True
    link(board, tables.rules[0], slot, True)


def _add_scan(setup: Setup, tables: Tables, board: Board, scan: FixedScan, from_s: float) -> None:
    """Pin a scan with all the stations that it names, or with all that can take part if it names none."""
    start_s = float(setup.seconds(scan.start))
    named = [setup.station_index[name] for name in scan.stations]
    description = f"the fixed scan of {scan.source} at {scan.start:%Y-%m-%d %H:%M:%S}"
    if not 0 <= start_s < setup.length_s:
        raise InputError(f"{description} is outside the session")
    if start_s < from_s:
        return

    everyone = list(range(len(setup.antennas)))
    slot = offer(board, setup.source_index[scan.source], named or everyone, start_s)
    least_s = float(scan.seconds or 0)
    if named:
        reason, station = fit(board, tables, slot, start_s, start_s, least_s)
    else:
        reason = fit_some(board, tables, slot, start_s, start_s, least_s)
        station = _NO_STATION
    if reason:
        by_whom = "" if station == _NO_STATION else f" by {setup.antennas[station].name}"
        raise InputError(f"{description} cannot be observed{by_whom}: {REASONS[reason]}")
    _pin(board, tables, slot)


def _hours_of(block: CalibratorBlock, session_hours: float) -> list[float]:
    """`every_hours` repeats each of `at_hours` until the session ends."""
    if block.every_hours is None:
        return list(block.at_hours)
    hours = set()
    for first in block.at_hours:
        for hour in np.arange(first, session_hours, block.every_hours):
            hours.add(round(float(hour), _HOUR_DECIMALS))
    return sorted(hours)


def _add_block(setup: Setup, tables: Tables, board: Board, block: CalibratorBlock, time_s: float) -> int:
    """Pin a block's scans one after another, and return how many found room.

    Each scan is the one that brings in the most stations not yet in the block, then the most, then the brightest.
    """
    sources = [setup.source_index[name] for name in block.sources] or range(len(setup.sources))
    in_block = np.zeros(len(tables.antennas), bool)
    for added in range(block.scans):
        calibrators = []
        for source in sources:
            slot = _fit_calibrator(tables, board, source, time_s, block.seconds)
            if slot is None:
                continue
            members = np.flatnonzero(board.dwells["seconds"][slot])
            weakest_s = _weakest_baseline_s(tables, source, members, time_s)
            if weakest_s <= block.seconds:
                calibrators.append(_Calibrator(int(np.sum(~in_block[members])), len(members), -weakest_s, source))
        if not calibrators:
            return added
        slot = _fit_calibrator(tables, board, max(calibrators).source, time_s, block.seconds)
        assert slot is not None
        _pin(board, tables, slot)
        in_block |= board.dwells["seconds"][slot] > 0
        time_s = board.slots["start"][slot] + block.seconds
    return block.scans


def _fit_calibrator(tables: Tables, board: Board, source: int, time_s: float, seconds: float) -> int | None:
    """The spare slot in which the source is fitted from this time on, with all stations that can take part."""
    slot = offer(board, source, list(range(len(tables.antennas))), time_s)
    reason = fit_some(board, tables, slot, time_s, np.inf, float(seconds))
    return None if reason else slot


def _weakest_baseline_s(tables: Tables, source: int, members: Ints, time_s: float) -> float:
    """The time in which every correlated baseline among these stations reaches its SNR."""
    rules = tables.rules[0]
    record = tables.sources[source]
    direction = earth_fixed(rules, record, time_s)
    return max(
        needed_s(rules, record, tables.antennas[first], tables.antennas[second], direction)
        for first, second in combinations(members, 2)
        if not tables.ignored[first, second]
    )
