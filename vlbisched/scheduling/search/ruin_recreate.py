"""One round of the local search over a day, in stretches of time that run side by side."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from vlbisched.scheduling.jit import kernel
from vlbisched.scheduling.objective.covariance import Appraisal
from vlbisched.scheduling.observing.arrays import Tables
from vlbisched.scheduling.observing.favours import ALL_SCANS_GAIN
from vlbisched.scheduling.observing.timeline import HEAD, Board, link, place, slew_allowed
from vlbisched.scheduling.observing.timeline_scans import compacted, linked_slots
from vlbisched.scheduling.search import ruin_recreate_kernels as rebuild
from vlbisched.scheduling.search.greedy import Demands
from vlbisched.scheduling.search.subnet import PRICES, empty_offers

_STRETCHES = 4  # whatever the number of cores, so that a seed gives one schedule everywhere
_ROOM = 300
Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]


@dataclass(frozen=True)
class Effort:
    moves: float  # in a round, for each scan
    temperature: float  # of a scan's usual worth
    tried: int = 30  # sources drawn for each gap
    ruined: int = 3  # the most scans taken out at once
    stiffness: float = 2.0
    time_price: float = 0.6

    @classmethod
    def at(cls, progress: float) -> "Effort":
        """Rounds grow shorter and colder toward the end, so that the prices are fresh when the schedule settles."""
        return cls(moves=1.2 - 0.7 * progress, temperature=0.08 * (1 - progress) ** 2)


@kernel
def _store(board: Board, tables: Tables, land: rebuild.Landscape, work: rebuild.Work, count: int) -> None:
    """The rays and gains of every scan. They need no neighbours, so each scan is put in an empty list."""
    for slot in range(2, count + 2):
        row = board.dwells[slot].copy()
        for station in range(len(row)):
            board.dwells[slot, station].before = 1
        board.dwells[1].after[:] = 1
        rebuild.appraise(board, tables, land, work, slot, True)
        for station in range(len(row)):
            board.dwells[slot, station] = row[station]


@kernel
def _relink(board: Board, rules: Any, count: int) -> None:
    last = np.full(board.dwells.shape[1], HEAD)
    for slot in range(2, count + 2):
        for station in range(len(last)):
            seconds = board.dwells[slot, station].seconds
            if seconds > 0:
                place(board, slot, station, board.slots[slot].start, last[station])
                board.dwells[slot, station].seconds, last[station] = seconds, slot
        link(board, rules, slot, True)


@kernel
def _long_slews(board: Board, tables: Tables, count: int) -> int:
    """How many slews are longer than their station's `max_slew_s`."""
    found = 0
    for slot in range(2, count + 2):
        for station in range(len(tables.antennas)):
            if board.dwells[slot, station].seconds > 0 and not slew_allowed(board, tables, slot, station):
                found += 1
    return found


def _merged(boards: list[Board], edges: np.ndarray, tables: Tables, room: Any) -> Board:
    """Each board's scans between its two edges. `room` is the stations' room before any scan."""
    parts = []
    for board, first, last in zip(boards, edges, edges[1:], strict=False):
        slots = linked_slots(board)
        slots = slots[(board.slots["start"][slots] >= first) & (board.slots["start"][slots] < last)]
        parts.append((board.slots[slots], board.dwells[slots]))
    slots, dwells = (
        np.concatenate([boards[0][i][:2], *(part[i] for part in parts)], dtype=boards[0][i].dtype) for i in (0, 1)
    )
    merged = Board(slots, dwells, np.zeros_like(boards[0].seen), room)
    dwells["after"][0], dwells["before"][1] = 1, 0
    _relink(merged, tables.rules[0], len(slots) - 2)
    return merged


def polish(
    board: Board,
    appraisal: Appraisal,
    demands: Demands,
    effort: Effort,
    span_s: tuple[float, float],
    rng: np.random.Generator,
    mapper: Mapper,
) -> Board:
    objective = appraisal.objective
    tables, board = objective.tables, compacted(board, _ROOM)
    count, stations, rules = len(board.slots) - _ROOM - 2, len(tables.antennas), tables.rules[0]
    # A change of gains unbalances the clock and zenith splines, and restoring them costs about this much variance.
    each = max(np.count_nonzero(board.dwells["seconds"]) / stations / rules["length"], 1e-9)
    turbulence = objective.air["strength"] * 40
    stiffness = effort.stiffness * np.column_stack(
        [(objective.white + 4 * turbulence) / (each * 3600), (objective.white / 8 + turbulence) / (each * 1800)]
    )
    prices, usual = np.zeros(1, PRICES), ALL_SCANS_GAIN / count
    prices["assumed_white"], prices["true_white"], prices["waiting"] = objective.assumed, objective.white, 1.0
    prices["horizon"], prices["together"] = 150.0, not objective.setup.plan.rules.subnets
    prices["observation"], prices["closure"] = demands.observation * usual, demands.closure * usual
    prices["second"] = effort.time_price * ALL_SCANS_GAIN / (stations * rules["length"])
    prices["favour"] = ALL_SCANS_GAIN / np.count_nonzero(board.dwells["seconds"])
    land = rebuild.Landscape(*appraisal.fields(stiffness), objective.step_s, objective.air, stiffness, prices)
    first_work = rebuild.empty_work(len(board.slots), stations, land.answer.shape[3], empty_offers(stations))
    _store(board, tables, land, first_work, count)

    sources, pinned = board.slots["source"][2 : count + 2], board.slots["pinned"][2 : count + 2]
    was_pinned = {(slot["source"], slot["start"]) for slot in board.slots[2 : count + 2][pinned]}
    order = np.lexsort((rng.random(count), ~pinned, sources))
    pinned[order] |= np.arange(count) - np.searchsorted(sources[order], sources[order]) < demands.least[sources[order]]
    room = demands.most - np.bincount(sources, minlength=len(demands.most))
    # The stretches keep far enough apart that neither a source's repeat nor a slew can join two of them.
    gap = max(rules["repeat"], 2 * rules["max_scan"] + 900)
    pieces = _STRETCHES if span_s[1] - span_s[0] > 4 * _STRETCHES * gap else 1
    edges = span_s[0] + (np.arange(pieces + 1) + rng.uniform(-0.3, 0.3)) * (span_s[1] - span_s[0]) / pieces
    edges[[0, -1]] = -np.inf, np.inf
    seeds, lucky = rng.integers(2**31, size=pieces), rng.integers(pieces)

    def stretch(piece: int) -> Board:
        own, work = (
            board.copy(),
            rebuild.empty_work(len(board.slots), stations, land.answer.shape[3], empty_offers(stations)),
        )
        work.rays[:], work.gains[:] = first_work.rays, first_work.gains
        window = np.clip([edges[piece] + gap / 2, edges[piece + 1] - gap / 2], *span_s).round()
        share = room // pieces + (room % pieces) * (piece == lucky)
        for kind in ("seconds", "scans"):
            capped = np.isfinite(board.room[kind])
            left = board.room[kind][capped]
            own.room[kind][capped] = left // pieces + (left % pieces) * (piece == lucky)
        moves = int(effort.moves * count * (window[1] - window[0]) / rules["length"]) + 1
        rebuild.sweep(
            own,
            tables,
            land,
            work,
            window,
            demands.working,
            share,
            moves,
            effort.tried,
            effort.ruined,
            effort.temperature * usual + 1e-30,
            seeds[piece],
        )
        return own

    station_room = board.room.copy()
    station_room["seconds"] += board.dwells["seconds"][2 : count + 2].sum(axis=0)
    station_room["scans"] += np.count_nonzero(board.dwells["seconds"][2 : count + 2], axis=0)
    merged = _merged(list(mapper(stretch, range(pieces))), edges, tables, station_room)
    # Two stretches can each change one end of a slew, if its station stands idle between them.
    if _long_slews(merged, tables, len(merged.slots) - 2) > _long_slews(board, tables, count):
        merged = compacted(board, 0)
    merged.slots["pinned"][2:] = [
        key in was_pinned for key in zip(merged.slots["source"][2:], merged.slots["start"][2:], strict=True)
    ]
    return merged
