"""What goes on the board before the search and after it: fixed scans, blocks, tagged-along stations, idle time."""

from itertools import combinations

import numpy as np

from catalogs.support.errors import InputError
from vlbisched.scheduling.model.plan import CalibratorBlock
from vlbisched.scheduling.model.schedule import Setup
from vlbisched.scheduling.observing.arrays import Tables
from vlbisched.scheduling.observing.favours import station_weights
from vlbisched.scheduling.observing.pointing import REASONS, earth_fixed, sight
from vlbisched.scheduling.observing.snr import needed_s
from vlbisched.scheduling.observing.timeline import HEAD, Board, fit, fit_some, link, place, stretch
from vlbisched.scheduling.observing.timeline_scans import linked_slots
from vlbisched.scheduling.search.pacing import pace_s


def offer(board: Board, source: int, stations: list[int], time_s: float) -> int:
    """A spare slot, made ready to be fitted."""
    slot = int(np.argmin(board.slots["linked"]))
    board.slots[slot], board.dwells["seconds"][slot] = (source, time_s, False, False), 0
    for station in stations:
        place(board, slot, station, float(time_s), HEAD)
    return slot


def _pin(board: Board, tables: Tables, slot: int) -> None:
    board.slots["pinned"][slot] = True
    link(board, tables.rules[0], slot, True)


def add_fixed(setup: Setup, tables: Tables, board: Board, from_s: float = 0.0) -> list[str]:
    """Pin the plan's fixed scans and blocks from this time on. Gives a note for each block that found no room."""
    everyone, notes = list(range(len(setup.antennas))), []
    for scan in sorted(setup.plan.scan, key=lambda scan: scan.start):
        start, named = float(setup.seconds(scan.start)), [setup.station_index[name] for name in scan.stations]
        where = f"the fixed scan of {scan.source} at {scan.start:%Y-%m-%d %H:%M:%S}"
        if not 0 <= start < setup.length_s:
            raise InputError(f"{where} is outside the session")
        if start < from_s:
            continue
        slot = offer(board, setup.source_index[scan.source], named or everyone, start)
        arguments = board, tables, slot, start, start, float(scan.seconds or 0)
        reason, station = fit(*arguments) if named else (fit_some(*arguments), -1)
        if reason:
            raise InputError(
                f"{where} cannot be observed{f' by {setup.antennas[station].name}' * (station >= 0)}: {REASONS[reason]}"
            )
        _pin(board, tables, slot)
    for block in setup.plan.block:
        for hour in (hour for hour in _hours_of(block, setup.plan.hours) if hour * 3600 >= from_s):
            if (made := _add_block(setup, tables, board, block, hour * 3600.0)) < block.scans:
                notes.append(f"the block at hour {hour:g} has {made} of its {block.scans} scans")
    return notes


def _hours_of(block: CalibratorBlock, session_hours: float) -> list[float]:
    """`every_hours` repeats each of `at_hours` until the session ends."""
    if block.every_hours is None:
        return list(block.at_hours)
    repeats = (np.arange(first, session_hours, block.every_hours) for first in block.at_hours)
    return sorted({round(float(hour), 9) for hours in repeats for hour in hours})


def _add_block(setup: Setup, tables: Tables, board: Board, block: CalibratorBlock, time_s: float) -> int:
    """Each scan is the one that brings in the most stations not yet in the block, then the most, then the brightest."""
    rules, antennas = tables.rules[0], tables.antennas
    sources = [setup.source_index[name] for name in block.sources] or range(len(setup.sources))
    covered = np.zeros(len(antennas), bool)
    for made in range(block.scans):
        ranked = []
        for source in sources:
            slot = offer(board, source, list(range(len(antennas))), time_s)
            if not fit_some(board, tables, slot, time_s, np.inf, float(block.seconds)):
                members, record = np.flatnonzero(board.dwells["seconds"][slot]), tables.sources[source]
                k = earth_fixed(rules, record, time_s)
                slowest = max(
                    needed_s(rules, record, antennas[a], antennas[b], k)
                    for a, b in combinations(members, 2)
                    if not tables.ignored[a, b]
                )
                if slowest <= block.seconds:
                    ranked.append((np.sum(~covered[members]), len(members), -slowest, source))
        if not ranked:
            return made
        slot = offer(board, max(ranked)[3], list(range(len(antennas))), time_s)
        fit_some(board, tables, slot, time_s, np.inf, float(block.seconds))
        _pin(board, tables, slot)
        covered |= board.dwells["seconds"][slot] > 0
        time_s = board.slots["start"][slot] + block.seconds
    return block.scans


def tag_along(setup: Setup, tables: Tables, board: Board, span_s: tuple[float, float]) -> None:
    """Add each tagged-along station to every scan that it can make without moving it. A twin follows its sibling.

    A station with a cap keeps its pace, and one with a weight below 1 takes that share of the scans.
    """
    rules = tables.rules[0]
    sibling = {second: setup.station_index[first] for first, second in setup.plan.twins}
    weights = station_weights(setup)
    first_room = board.room.copy()
    for station, antenna in enumerate(setup.antennas):
        if not antenna.tagalong:
            continue
        last = HEAD
        credit = 1.0  # scans that its weight lets it take
        for slot in linked_slots(board).tolist():
            start = board.slots["start"][slot]
            seconds = board.dwells["seconds"][slot]
            joins_s, _ = pace_s(tables.antennas[station], board.room[station], first_room[station], *span_s)
            wanted = not seconds[station] and (antenna.name not in sibling or seconds[sibling[antenna.name]])
            if wanted and max(span_s[0], joins_s) <= start < span_s[1] and not board.slots["pinned"][slot]:
                unchanged = board.dwells[slot].copy()
                link(board, rules, slot, False)
                fits = _fit_with(tables, board, slot, station, last)
                if fits and credit >= 1:
                    credit -= 1
                else:
                    board.dwells[slot] = unchanged
                if fits:
                    credit += weights[station]
                link(board, rules, slot, True)
            if seconds[station]:
                last = slot


def _fit_with(tables: Tables, board: Board, slot: int, station: int, last: int) -> bool:
    """Fit an unlinked scan anew at its own start, with one more station, whose scan before it is in slot `last`."""
    rules = tables.rules[0]
    start = board.slots["start"][slot]
    k = earth_fixed(rules, tables.sources[board.slots["source"][slot]], start)
    if sight(tables.antennas[station], rules, k)[0]:
        return False
    place(board, slot, station, start, last)
    return not fit(board, tables, slot, start, start, 0.0)[0]


def fill_idle(tables: Tables, board: Board, span_s: tuple[float, float]) -> None:
    """Spend idle time on observing. A station gains nothing by recording longer than all its partners.

    What a cap leaves of a station's time is shared evenly among its scans still to be lengthened.
    """
    slots = linked_slots(board)
    starts = board.slots["start"][slots]
    slots = slots[~board.slots["pinned"][slots] & (starts >= span_s[0]) & (starts < span_s[1])]
    scans_left = np.count_nonzero(board.dwells["seconds"][slots], axis=0)
    for slot in slots.tolist():
        shortest = board.dwells[slot].copy()
        members = np.flatnonzero(shortest["seconds"])
        share_s = np.ceil(np.maximum(board.room["seconds"], 0) / np.maximum(scans_left, 1))
        allowed_s = np.minimum(shortest["seconds"] + share_s, tables.rules[0]["max_scan"])
        for station in members.tolist():
            stretch(board, tables, slot, station, allowed_s[station])
        seconds = board.dwells["seconds"][slot]
        longest, second = np.argsort(-seconds)[:2]
        useful = seconds[second]
        board.dwells[slot, longest] = shortest[longest]
        stretch(board, tables, slot, longest, useful)
        board.room["seconds"] -= seconds - shortest["seconds"]
        scans_left[members] -= 1
