"""Kernels of the search over a short session: simulated annealing on the order of its sources.

Every order is timed exactly, each scan at its earliest start, and scored by its true scatter. The estimator
is the solver's, through a table of its partials, and the turbulence is taken between all pairs of scans.
"""

# ruff: noqa: NPY002 (inside a kernel, np.random is the thread's own generator)
from math import exp, inf, log, sqrt
from typing import Any, NamedTuple

import numpy as np

from vlbisched.scheduling.jit import inner, kernel
from vlbisched.scheduling.objective.partials import (
    FEATURES,
    LEAN_EAST,
    LEAN_NORTH,
    MAPPING,
    RAY,
    TIME,
    ZENITH,
    f32,
    features_of,
    look_up,
    structure_row,
)
from vlbisched.scheduling.observing.arrays import Tables
from vlbisched.scheduling.observing.pointing import earth_fixed
from vlbisched.scheduling.observing.timeline import HEAD, Board, fit_some, link, place
from vlbisched.scheduling.search.pacing import pace_s

_CALM = 1 / 3  # of the turbulence, on a quiet day
_CALM_SHARE = 0.03  # of the score


class Model(NamedTuple):
    partials: Any  # a field with a column for each parameter, scaled to a unit diagonal
    step_s: float
    prior: Any
    targets: Any  # a row for each, whose variances add up to about 1
    air: Any
    assumed: float
    white: float
    least: Any  # scans, by source
    most: Any
    floors: Any  # sources, scans that a source needs to count, observations, closures
    working: Any
    window: Any
    first_room: Any  # by station, before any scan of the order
    paced: bool  # whether any station's room is limited
    favour_price: float  # the usual gain of one pointing


@inner
def _joins_s(board: Board, tables: Tables, model: Model, station: int) -> float:
    """From when its pace lets a station take another scan."""
    antenna = tables.antennas[station]
    return pace_s(antenna, board.room[station], model.first_room[station], model.window[0], model.window[1])[0]


@inner
def _paced_start_s(board: Board, tables: Tables, model: Model, last: int) -> float:
    """The first time after the scan in slot `last`, and the overhead, at which enough stations' pace lets them join."""
    rules = tables.rules[0]
    enough_s = inf
    free_s = -inf
    for a in range(len(model.working)):
        if model.working[a]:
            free_s = max(free_s, board.slots[last].start + board.dwells[last, a].seconds + rules.overhead)
            joins_s = _joins_s(board, tables, model, a)
            ready = 0
            for b in range(len(model.working)):
                if model.working[b] and _joins_s(board, tables, model, b) <= joins_s:
                    ready += 1
            if ready >= rules.min_stations:
                enough_s = min(enough_s, joins_s)
    return max(enough_s, free_s)


@inner
def lay(board: Board, tables: Tables, model: Model, order: Any, first: int, spare: int, counts: Any) -> None:
    """Take out the scans from entry `first` of the order on, and time them anew. Entry i is in slot `spare` + i."""
    slots, dwells, rules = board.slots, board.dwells, tables.rules[0]
    for slot in range(spare + len(order) - 1, spare + first - 1, -1):
        if slots[slot].linked:
            link(board, rules, slot, False)
            counts[slots[slot].source] -= 1
    last = spare + first - 1
    while last >= spare and not slots[last].linked:
        last -= 1
    time = slots[last].start if last >= spare else model.window[0] - 1
    for entry in range(first, len(order)):
        slot, source = spare + entry, order[entry]
        if counts[source] >= model.most[source] or (
            time + 2 * rules.min_scan + rules.overhead > rules.length and last >= spare
        ):
            continue
        slots[slot].source, earliest, tried = source, max(time + 1, model.window[0]), inf
        if model.paced:
            earliest = max(earliest, _paced_start_s(board, tables, model, last if last >= spare else HEAD))
        while earliest < model.window[1]:
            later = inf
            for station in range(len(model.working)):
                dwells[slot, station].seconds = 0.0
                if model.working[station] and not (model.paced and _joins_s(board, tables, model, station) > earliest):
                    place(
                        board,
                        slot,
                        station,
                        earliest,
                        last if last >= spare and dwells[last, station].seconds > 0 else HEAD,
                    )
                    later = min(later, slots[dwells[slot, station].after].start)
            if not fit_some(board, tables, slot, earliest, inf, 0.0) and slots[slot].start < model.window[1]:
                link(board, rules, slot, True)
                counts[source], last, time = counts[source] + 1, slot, slots[slot].start
                break
            # Where a pinned scan is close ahead, try once more behind it.
            earliest, tried = (later, later) if tried == inf and later < time + 2 * rules.max_scan else (inf, inf)


@kernel
def cost(board: Board, tables: Tables, model: Model, counts: Any) -> float:
    """The logarithm of the score, plus penalties for unmet floors and for time left unused, less the favours."""
    slots, dwells, rules, stations = board.slots, board.dwells, tables.rules[0], len(tables.antennas)
    size, live = len(model.prior), np.flatnonzero(slots.linked)[2:]
    live = live[np.argsort(slots.start[live], kind="mergesort")]
    rays, partials = (
        np.zeros((stations, RAY, len(live)), np.float32),
        np.zeros((stations, len(live), size), np.float32),
    )
    filled, normal, features = np.zeros(stations, np.int64), model.prior.copy(), np.zeros(FEATURES)
    mean, sizes = np.zeros(size, np.float32), np.zeros((stations, len(live)))
    observations = closures = ended = idle = favour = 0.0
    for slot in live:
        k, time, members = (
            earth_fixed(rules, tables.sources[slots[slot].source], slots[slot].start),
            slots[slot].start,
            0,
        )
        mean[:] = 0
        idle = max(idle, time - ended)
        for station in range(stations):
            if dwells[slot, station].seconds > 0:
                own, members, ended = (filled[station], members + 1, max(ended, time + dwells[slot, station].seconds))
                rays[station, LEAN_EAST, own], rays[station, LEAN_NORTH, own] = features_of(
                    tables.antennas[station], rules, k, time, features
                )
                rays[station, TIME, own], rays[station, MAPPING, own] = time, features[ZENITH]
                look_up(model.partials, station, time / model.step_s, features, partials[station, own])
                for a in range(size):
                    mean[a] += partials[station, own, a]
        for station in range(stations):
            if dwells[slot, station].seconds > 0:
                own, filled[station] = filled[station], filled[station] + 1
                sizes[station, own] = members
                favour += tables.antennas[station].favour + tables.sources[slots[slot].source].favour
                for a in range(size):
                    partials[station, own, a] -= mean[a] / members
                    for b in range(a + 1):
                        normal[a, b] += (
                            np.float64(partials[station, own, a]) * partials[station, own, b] * members / model.assumed
                        )
        observations, closures = (
            observations + members * (members - 1) / 2,
            closures + (members - 1) * (members - 2) / 2,
        )
    influence = model.targets.copy()
    if not _solve(normal, influence):
        return inf
    quiet = stormy = 0.0
    gains, row = np.zeros((len(influence), len(live)), np.float32), np.zeros(len(live), np.float32)
    for station in range(stations):
        air, count, own_rays = model.air[station], filled[station], rays[station]
        for target in range(len(influence)):
            after = bend = 0.0
            for i in range(count - 1, -1, -1):
                gain = 0.0
                for a in range(size):
                    gain += partials[station, i, a] * influence[target, a] * sizes[station, i] / model.assumed
                gains[target, i], after = gain * own_rays[MAPPING, i], after + gain
                gap = own_rays[TIME, i] - (own_rays[TIME, i - 1] if i else 0.0)
                quiet += gain * gain * model.white / sizes[station, i] + air.clock_white * gap * after * after
                quiet += air.clock_walk * gap * (bend * bend + bend * after * gap + (after * gap) ** 2 / 3)
                bend += after * gap
        for i in range(count):
            structure_row(air, own_rays[TIME, i], own_rays[LEAN_EAST, i], own_rays[LEAN_NORTH, i], own_rays, i + 1, row)
            row[i] /= 2
            for target in range(len(influence)):
                total = f32(0)
                for j in range(i + 1):
                    total += row[j] * gains[target, j]
                stormy -= total * gains[target, i]
        for target in range(len(influence)):  # the constant that makes the structure function a covariance
            stormy += air.strength * 1e4 * np.sum(gains[target, :count]) ** 2
    stormy = max(stormy, 0.0)
    short = np.sum(np.maximum(model.least - counts, 0)) + max(model.floors[0] - np.sum(counts >= model.floors[1]), 0)
    short += max(model.floors[2] - observations, 0) + max(model.floors[3] - closures, 0)
    unused = max(model.window[1] - ended - rules.min_scan - rules.overhead - 15, 0.0) / rules.length
    return (
        ((1 - _CALM_SHARE) * log(quiet + stormy) + _CALM_SHARE * log(quiet + _CALM * _CALM * stormy)) / 2
        + 0.02 * short
        + 5 * unused
        - model.favour_price * favour
    )


@inner
def _solve(normal: Any, rows: Any) -> bool:
    """Solve for each row, in place, by Cholesky's method on the lower triangle. False if that is singular."""
    size = len(normal)
    for a in range(size):
        for b in range(a + 1):
            total = normal[a, b]
            for c in range(b):
                total -= normal[a, c] * normal[b, c]
            if a == b and not total > 1e-13 * normal[a, a]:
                return False
            normal[a, b] = sqrt(total) if a == b else total / normal[b, b]
    for r in range(len(rows)):
        for a in range(size):
            for b in range(a):
                rows[r, a] -= normal[a, b] * rows[r, b]
            rows[r, a] /= normal[a, a]
        for a in range(size - 1, -1, -1):
            for b in range(a + 1, size):
                rows[r, a] -= normal[b, a] * rows[r, b]
            rows[r, a] /= normal[a, a]
    return True


@kernel
def _change(order: Any, length: int, pool: Any) -> int:
    """Replace, insert, delete, move, swap or reverse among the first entries. Gives the first that changed."""
    kind, i = np.random.random(), np.random.randint(length + 1)
    j = min(i + 1 + np.random.randint(4 if np.random.random() < 0.6 else max(length, 1)), len(order) - 1)
    source = pool[np.random.randint(len(pool))]
    if kind < 0.4:
        order[i] = source
    elif kind < 0.52:
        order[i + 1 :], order[i] = order[i:-1].copy(), source
    elif kind < 0.62:
        order[i:-1], order[-1] = order[i + 1 :].copy(), source
    elif kind < 0.8:
        order[i : j + 1] = np.roll(order[i : j + 1], 1 if kind < 0.71 else -1)
    elif kind < 0.9:
        order[i], order[j] = order[j], order[i]
    else:
        order[i : j + 1] = order[i : j + 1][::-1].copy()
    return i


@kernel
def anneal(
    board: Board,
    tables: Tables,
    model: Model,
    order: Any,
    spare: int,
    pool: Any,
    steps: int,
    temperature: float,
    seed: int,
) -> tuple[float, float, Any]:
    """Take some steps from an order, which moves on. Gives its cost, the lowest cost met, and that order."""
    np.random.seed(seed)
    counts = np.zeros(len(tables.sources), np.int64)
    for slot in np.flatnonzero(board.slots.linked)[2:]:
        counts[board.slots[slot].source] += 1
    lay(board, tables, model, order, 0, spare, counts)
    now = lowest = cost(board, tables, model, counts)
    best, trial, stale, length = order.copy(), order.copy(), len(order), np.sum(board.slots.linked[spare:])
    for _ in range(steps):
        trial[:] = order
        for entry in range(length, len(order)):  # new sources wait at the end, for any time that comes free
            trial[entry] = pool[np.random.randint(len(pool))]
        changed = _change(trial, min(length, len(order) - 2), pool)
        lay(board, tables, model, trial, min(changed, stale), spare, counts)
        new, stale = cost(board, tables, model, counts), changed
        if new < now or np.random.random() < exp((now - new) / temperature):
            kept = np.flatnonzero(board.slots.linked[spare:])
            length, now, stale = len(kept), new, np.sum(kept == np.arange(len(kept)))
            order[:length] = trial[kept]
            if now < lowest:
                lowest, best[:] = now, trial
    return now, lowest, best
