"""What goes on the board before the search and after it: fixed scans, blocks, tagged-along stations, idle time."""

import numpy as np

from catalogs.errors import InputError
from vlbisched.scheduling.antenna import REASONS, earth_fixed, sight
from vlbisched.scheduling.board import HEAD, Board, fit, fit_some, link, place, stretch
from vlbisched.scheduling.boards import linked_slots
from vlbisched.scheduling.plan import Block
from vlbisched.scheduling.schedule import Setup
from vlbisched.scheduling.signal import needed_s
from vlbisched.scheduling.tables import Tables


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
        hours = (
            block.at_hours
            if block.every_hours is None
            else np.arange(block.at_hours[0], setup.plan.hours, block.every_hours)
        )
        for hour in (hour for hour in hours if hour * 3600 >= from_s):
            if (made := _add_block(setup, tables, board, block, hour * 3600.0)) < block.scans:
                notes.append(f"the block at hour {hour:g} has {made} of its {block.scans} scans")
    return notes


def _add_block(setup: Setup, tables: Tables, board: Board, block: Block, time_s: float) -> int:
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
                    needed_s(rules, record, antennas[a], antennas[b], k) for a in members for b in members if a < b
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
    """Add each tagged-along station to every scan that it can make without moving it. A twin follows its sibling."""
    rules, sibling = tables.rules[0], {second: first for first, second in setup.plan.twins}
    for station, antenna in enumerate(setup.antennas):
        last = HEAD
        for slot in linked_slots(board).tolist() if antenna.tagalong else ():
            start, row = board.slots["start"][slot], board.dwells[slot].copy()
            wanted = antenna.name not in sibling or row["seconds"][setup.station_index[sibling[antenna.name]]]
            k = earth_fixed(rules, tables.sources[board.slots["source"][slot]], start)
            if (
                wanted
                and span_s[0] <= start < span_s[1]
                and not board.slots["pinned"][slot]
                and not row["seconds"][station]
            ):
                if sight(tables.antennas[station], rules, k)[0]:
                    continue
                link(board, rules, slot, False)
                place(board, slot, station, start, last)
                if fit(board, tables, slot, start, start, 0.0)[0]:
                    board.dwells[slot], board.slots["start"][slot] = row, start
                link(board, rules, slot, True)
            last = slot if board.dwells["seconds"][slot, station] else last


def fill_idle(tables: Tables, board: Board, span_s: tuple[float, float]) -> None:
    """Spend idle time on observing. A station gains nothing by recording longer than all its partners."""
    for slot in linked_slots(board).tolist():
        if not board.slots["pinned"][slot] and span_s[0] <= board.slots["start"][slot] < span_s[1]:
            members, shortest = np.flatnonzero(board.dwells["seconds"][slot]), board.dwells[slot].copy()
            for station in members.tolist():
                stretch(board, tables, slot, station, tables.rules[0]["max_scan"])
            seconds = board.dwells["seconds"][slot]
            longest, second = np.argsort(-seconds)[:2]
            useful = seconds[second]
            board.dwells[slot, longest] = shortest[longest]
            stretch(board, tables, slot, longest, useful)
