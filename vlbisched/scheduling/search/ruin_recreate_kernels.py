"""Kernels of the local search over a finished day: take out a few scans, and put better ones in their place.

The true variance is gᵀSg for the estimator's gains g, under the condition that the estimate is unbiased. With
that condition's multipliers held, each pointing has a price, and the variance changes by twice the gains times
the prices, plus the covariance with the scans nearby. That is quick to evaluate, and exact to first order.
"""

# ruff: noqa: NPY002 (inside a kernel, np.random is the thread's own generator)
from math import exp, inf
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
)
from vlbisched.scheduling.objective.turbulence import REACH_S, covariance_row, set_reference
from vlbisched.scheduling.observing.arrays import Tables
from vlbisched.scheduling.observing.pointing import earth_fixed
from vlbisched.scheduling.observing.timeline import HEAD, TAIL, Board, fit, fit_some, link, place, ready_s, slew_allowed
from vlbisched.scheduling.search.subnet import Offers, choose, gather

_NEAR = 256  # the most pointings of one station within reach
_RUINED = 12  # the most scans taken out in one move


class Landscape(NamedTuple):
    """What the objective's last appraisal says of any pointing."""

    answer: Any
    price: Any
    step_s: float
    air: Any
    stiffness: Any
    prices: Any  # one record of `subnet.PRICES`


class Work(NamedTuple):
    """By slot and station, each dwell's ray and gain; then room for the neighbours of the place being worked on."""

    rays: Any
    gains: Any
    near_rays: Any  # station, part of the ray, neighbour
    near_gains: Any
    near_count: Any
    answers: Any
    pulls: Any
    features: Any
    row: Any
    offers: Offers


def empty_work(slots: int, stations: int, targets: int, offers: Offers) -> Work:
    def zeros(*shape: int) -> Any:
        return np.zeros(shape, np.float32)

    return Work(
        zeros(slots, stations, RAY),
        zeros(slots, stations, targets),
        zeros(stations, RAY, _NEAR + 1),
        zeros(stations, _NEAR, targets),
        np.zeros(stations, np.int64),
        zeros(stations, targets),
        zeros(stations, targets),
        np.zeros(FEATURES),
        zeros(_NEAR + 1),
        offers,
    )


@inner
def _neighbours(board: Board, work: Work, station: int, slot: int, time: float) -> None:
    """Collect a station's pointings within reach of a time, starting from a slot in its list."""
    count = 0
    for forward in (False, True):
        at = board.dwells[slot, station].after if forward else slot
        while (
            at != HEAD and at != TAIL and abs(board.slots[at].start - time) < REACH_S and count < _NEAR // (2 - forward)
        ):
            for part in range(RAY):
                work.near_rays[station, part, count] = work.rays[at, station, part]
            for column in range(work.gains.shape[2]):
                work.near_gains[station, count, column] = work.gains[at, station, column]
            count, at = (count + 1, board.dwells[at, station].after if forward else board.dwells[at, station].before)
    work.near_count[station] = count


@inner
def _value(tables: Tables, land: Landscape, work: Work, source: int, time: float, count: int) -> None:
    """Fill in the offers' noise, `gram` and `pull`. Each station's own ray is left after its neighbours."""
    rules, offers, answers, pulls, row = tables.rules[0], work.offers, work.answers, work.pulls, work.row
    k, columns = earth_fixed(rules, tables.sources[source], time), answers.shape[1]
    for i in range(count):
        station = offers.rows[i].station
        rays, gains, own = work.near_rays[station], work.near_gains[station], work.near_count[station]
        rays[LEAN_EAST, own], rays[LEAN_NORTH, own] = features_of(
            tables.antennas[station], rules, k, time, work.features
        )
        rays[TIME, own], rays[MAPPING, own] = time, work.features[ZENITH]
        set_reference(land.air[station], rays, own, row)
        covariance_row(land.air[station], land.stiffness[station], rays, own, own + 1, row)
        look_up(land.answer, station, time / land.step_s, work.features, answers[i])
        look_up(land.price, station, time / land.step_s, work.features, pulls[i])
        for j in range(own):
            for column in range(columns):
                pulls[i, column] += row[j] * gains[j, column]
        offers.rows[i].true, offers.rows[i].assumed = row[own], 0.0
    for i in range(count):  # what all the stations share cancels, and would only cost precision
        for column in range(columns if i else 0):
            answers[i, column] -= answers[0, column]
            pulls[i, column] -= pulls[0, column]
    for column in range(columns):
        answers[0, column] = pulls[0, column] = 0
    for i in range(count):
        for j in range(count):
            gram = pull = f32(0)
            for column in range(columns):
                gram += answers[i, column] * answers[j, column]
                pull += answers[i, column] * pulls[j, column]
            offers.gram[i, j], offers.pull[i, j] = gram, -pull


@inner
def appraise(board: Board, tables: Tables, land: Landscape, work: Work, slot: int, keep: bool) -> float:
    """What an unlinked scan is worth beside those that are linked. With `keep`, its rays and gains are stored."""
    count, time, prices = 0, board.slots[slot].start, land.prices[0]
    for station in range(len(tables.antennas)):
        if board.dwells[slot, station].seconds > 0:
            _neighbours(board, work, station, board.dwells[slot, station].before, time)
            work.offers.rows[count].station = station
            count += 1
    _value(tables, land, work, board.slots[slot].source, time, count)
    worth = (count - 1) * (prices.observation * count + prices.closure * (count - 2)) / 2
    source_favour = tables.sources[board.slots[slot].source].favour
    for i in range(count):
        worth += prices.favour * (source_favour + tables.antennas[work.offers.rows[i].station].favour)
    for column in range(work.answers.shape[1]):
        mean = 0.0
        for i in range(count):
            mean += work.answers[i, column] / count
        for i in range(count):
            station = work.offers.rows[i].station
            if keep:
                work.gains[slot, station, column] = (work.answers[i, column] - mean) * count / prices.assumed_white
            gain = work.gains[slot, station, column]
            worth -= gain * (2 * work.pulls[i, column] + gain * (work.offers.rows[i].true + prices.true_white / count))
    for i in range(count if keep else 0):
        station = work.offers.rows[i].station
        for part in range(RAY):
            work.rays[slot, station, part] = work.near_rays[station, part, work.near_count[station]]
    return worth


@inner
def shift(board: Board, tables: Tables, slot: int, spare: int, later: bool, window: Any) -> None:
    """Move a scan as early or as late as its neighbours let it, which gathers idle time where it can be used."""
    slots, dwells, rules, start = board.slots, board.dwells, tables.rules[0], board.slots[slot].start
    if slots[slot].pinned or not window[0] <= start < window[1]:
        return
    room = window[1] - 1 - start if later else start - window[0]
    for station in range(len(tables.antennas)):
        own, antenna = dwells[slot, station], tables.antennas[station]
        if own.seconds > 0 and later:
            to = dwells[own.after, station].first
            room = min(
                room,
                rules.length - start - own.seconds,
                slots[own.after].start - ready_s(antenna, rules, start, own, to[0], to[1]),
            )
        elif own.seconds > 0:
            room = min(
                room,
                start
                - ready_s(
                    antenna, rules, slots[own.before].start, dwells[own.before, station], own.first[0], own.first[1]
                ),
            )
    room = np.floor(min(room, 120.0))
    if room < 1:
        return
    link(board, rules, slot, False)
    slots[spare].source = slots[slot].source
    for _ in range(2):
        for station in range(len(tables.antennas)):
            dwells[spare, station] = dwells[slot, station]
        if (
            room >= 1
            and not fit(board, tables, spare, start + (room if later else -room), start + room * later, 0.0)[0]
        ):
            slots[slot].start = slots[spare].start
            for station in range(len(tables.antennas)):
                dwells[slot, station] = dwells[spare, station]
            break
        room -= 1 + room // 8
    link(board, rules, slot, True)


@kernel
def _fill_one(
    board: Board, tables: Tables, land: Landscape, work: Work, after: Any, free: Any, until: Any, sources: Any,
    slot: int, window: Any,
) -> float:  # fmt: skip
    """Give the first idle antenna the best of these sources, in `slot`. The worth, or -inf when none is idle."""
    slots, dwells, rules, prices, offers = (board.slots, board.dwells, tables.rules[0], land.prices[0], work.offers)
    best_members, last = np.zeros(len(free), np.bool_), np.max(until) + prices.horizon
    while True:
        for station in range(len(free)):  # step over what leaves no gap
            while free[station] < last:
                later = dwells[after[station], station].after
                if (
                    min(slots[later].start - rules.overhead, rules.length) - free[station]
                    >= rules.min_scan + rules.overhead
                ):
                    break
                free[station] = inf if later == TAIL else slots[later].start + dwells[later, station].seconds
                after[station] = after[station] if later == TAIL else later
        pivot = int(np.argmin(np.where(free < until, free, inf)))
        if not free[pivot] < until[pivot]:
            return -inf
        time = free[pivot] + rules.overhead + 20
        work.near_count[:] = -1
        best, best_source = -inf, -1
        for source in sources:
            count = gather(board, tables, source, pivot, after, free, prices.horizon, offers)
            for i in range(count):
                if work.near_count[offers.rows[i].station] < 0:
                    _neighbours(board, work, offers.rows[i].station, after[offers.rows[i].station], time)
            if count:
                _value(tables, land, work, source, time, count)
                gain, cost = choose(offers, count, rules, prices)
                if gain > 0 and gain - prices.second * cost > best:
                    best, best_source = gain - prices.second * cost, source
                    best_members[:] = False
                    for i in range(count):
                        best_members[offers.rows[i].station] = offers.rows[i].chosen
        if best_source >= 0:
            slots[slot].source, slots[slot].pinned, earliest = best_source, False, window[0]
            for station in range(len(free)):
                dwells[slot, station].seconds = 0.0
                if best_members[station]:
                    place(board, slot, station, free[station], after[station])
                    earliest = max(earliest, free[station])
            if not fit_some(board, tables, slot, earliest, window[1], 0.0) and slots[slot].start < window[1]:
                worth = appraise(board, tables, land, work, slot, True)
                link(board, rules, slot, True)
                for station in range(len(free)):
                    if dwells[slot, station].seconds > 0:
                        after[station], free[station] = (slot, slots[slot].start + dwells[slot, station].seconds)
                return worth
        free[pivot] += 60


@kernel
def sweep(
    board: Board, tables: Tables, land: Landscape, work: Work, window: Any, working: Any, room: Any, moves: int,
    tried: int, most: int, temperature: float, seed: int,
) -> None:  # fmt: skip
    """Make some moves among the scans that start within the window. `room` is the scans each source may yet gain."""
    np.random.seed(seed)
    slots, dwells, rules, stations = board.slots, board.dwells, tables.rules[0], len(tables.antennas)
    live = [slot for slot in range(2, len(slots)) if slots[slot].linked and window[0] <= slots[slot].start < window[1]]
    spare = [slot for slot in range(2, len(slots)) if not slots[slot].linked]
    after, free, until, sources = (
        np.full(stations, HEAD),
        np.zeros(stations),
        np.zeros(stations),
        np.zeros(tried + _RUINED, np.int64),
    )
    for _ in range(moves if live else 0):
        chosen = live[np.random.randint(len(live))]
        ruined = _victims(board, chosen, window, 1 + np.random.randint(most))
        if not ruined or len(spare) <= 3 * _RUINED:
            continue
        for slot in ruined:
            for station in range(stations):
                if dwells[slot, station].seconds > 0:
                    if dwells[slot, station].before not in ruined:
                        shift(board, tables, dwells[slot, station].before, spare[-1], False, window)
                    if dwells[slot, station].after not in ruined:
                        shift(board, tables, dwells[slot, station].after, spare[-1], True, window)
        change, first = 0.0, inf
        for slot in ruined:
            link(board, rules, slot, False)
            change -= appraise(board, tables, land, work, slot, False)
            first = min(first, slots[slot].start)
            room[slots[slot].source] += 1
        for station in range(stations):
            place(
                board,
                spare[-1],
                station,
                first,
                after[station]
                if slots[after[station]].linked and dwells[after[station], station].seconds > 0
                else HEAD,
            )
            after[station] = dwells[spare[-1], station].before
            ended = slots[after[station]].start + dwells[after[station], station].seconds
            free[station], until[station] = (max(ended, first - 150, window[0]) if working[station] else inf, -inf)
            for slot in ruined:  # only the antennas that were freed start new scans; the others may join them
                if dwells[slot, station].seconds > 0:
                    until[station] = max(until[station], slots[slot].start + dwells[slot, station].seconds - 20)
        added = [0 for _ in range(0)]
        while len(added) < 3 * _RUINED:
            count = 0
            for i in range(len(ruined) + tried):
                sources[count] = slots[ruined[i]].source if i < len(ruined) else np.random.randint(len(room))
                count += room[sources[count]] > 0
            worth = _fill_one(board, tables, land, work, after, free, until, sources[:count], spare[-1], window)
            if worth == -inf:
                break
            change += worth
            added.append(spare.pop())
            room[slots[added[-1]].source] -= 1
        accepted = len(added) > 0 and np.random.random() < exp(min(change / temperature, 0.0))
        if accepted and _gaps_allowed(board, tables, ruined):
            live = [slot for slot in live if slots[slot].linked] + added
            spare += ruined
        else:
            for slot in added[::-1]:
                link(board, rules, slot, False)
                room[slots[slot].source] += 1
            for slot in ruined[::-1]:
                link(board, rules, slot, True)
                room[slots[slot].source] -= 1
            spare += added
        for station in range(stations):  # a slot that is no longer in a list is no place to walk from
            after[station] = after[station] if slots[after[station]].linked else HEAD


@kernel
def _gaps_allowed(board: Board, tables: Tables, ruined: list[int]) -> bool:
    """Whether each station's slew across the place of the scans taken out is within its `max_slew_s`."""
    for slot in ruined:
        for station in range(len(tables.antennas)):
            own = board.dwells[slot, station]
            if own.seconds > 0 and board.slots[own.before].linked:  # noqa: SIM102
                if not slew_allowed(board, tables, own.before, station):
                    return False
    return True


@kernel
def _victims(board: Board, slot: int, window: Any, wanted: int) -> list[int]:
    """A scan and a few that are joined to it through their stations."""
    slots, dwells = board.slots, board.dwells
    found = [slot for _ in range(not slots[slot].pinned)]
    for _ in range(8 * _RUINED if found else 0):
        own = dwells[found[np.random.randint(len(found))], np.random.randint(dwells.shape[1])]
        other = own.after if np.random.random() < 0.5 else own.before
        movable = own.seconds > 0 and not slots[other].pinned and window[0] <= slots[other].start < window[1]
        if len(found) < wanted and movable and other not in found:
            found.append(other)
    return found
