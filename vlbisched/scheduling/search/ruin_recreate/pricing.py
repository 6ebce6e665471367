"""Kernels for what one scan is worth in a finished schedule.

The objective's variance is gᵀ S g, for the influences g and the true covariance S of the pointings, under the
condition that the estimate is unbiased. With that condition's multipliers held, a scan's pointings i change it by

    Σ gᵢ · (2 qᵢ + nᵢ gᵢ),   qᵢ = multiplierᵢ + Σⱼ Sᵢⱼ gⱼ,   gᵢ = m (aᵢ − ā) / assumed white,

where j runs over the station's pointings nearby, n is a pointing's own variance, a its response and m the number of
stations. That is quick to evaluate, and exact to first order. It is the formula of `subnet` with the pull p = −q.
Its terms and S come from the objective's own kernels.

That is the worth to an analysis with equal weights. `innovations` has the worth to one that weights for the noise.
A scan's worth is the sum of both; the tables of an analysis that does not count have no columns.
"""

from typing import NamedTuple

import numpy as np

from catalogs.support.arrays import Floats, Ints
from vlbisched.scheduling.jit import Float32s, Records, inner, kernel, step
from vlbisched.scheduling.objective.influence import added_variance, pointing_variance, weighted
from vlbisched.scheduling.objective.partials import FEATURES, RAY, look_up, set_ray
from vlbisched.scheduling.objective.turbulence import REACH_S, covariance_row, set_reference
from vlbisched.scheduling.observing.arrays import Tables
from vlbisched.scheduling.observing.pointing import earth_fixed
from vlbisched.scheduling.observing.timeline import HEAD, TAIL, Board, link
from vlbisched.scheduling.search.common import FIRST_SLOT
from vlbisched.scheduling.search.offers import PIVOT, Offers, empty_offers
from vlbisched.scheduling.search.ruin_recreate.innovations import (
    Kriging,
    Levels,
    choose_closest,
    empty_kriging,
    empty_levels,
    factorize_closest,
    fill_innovation_gram,
    innovate,
    store_levels,
)
from vlbisched.scheduling.search.subnet import floor_reward, information, surviving_share

_SWEEPS = 3
_MOST_NEIGHBOURS = 256  # of one station within `REACH_S`; at most half of them are earlier


class Landscape(NamedTuple):
    """What the objective's last appraisal says of any pointing. The tables are read with `look_up`."""

    response: Float32s  # (station, step, feature, target): how the targets answer to a pointing
    multiplier: Float32s  # (station, step, feature, target): with the part of S g that depends on time alone
    signal: Float32s  # (station, step, feature, target): the response under generalized least squares
    step_s: float  # of those tables
    air: Records  # (station,) of `partials.AIR`
    stiffness: Floats  # (station, 2): m² added to the near covariance of the clock and of the zenith delay
    prices: Records  # (1,) of `subnet.PRICES`


class Workspace(NamedTuple):
    """One thread's arrays. The components of a ray are as in `objective.partials`."""

    # Of every pointing on the board.
    rays: Float32s  # (slot, station, component)
    influences: Float32s  # (slot, station, target)
    levels: Levels
    # Of the pointings near the place that is being worked on.
    near_rays: Float32s  # (station, component, neighbour); after the last neighbour, the ray that is being valued
    near_influences: Float32s  # (station, neighbour, target)
    near_slots: Ints  # (station, neighbour)
    near_counts: Ints  # (station,)
    kriging: Kriging
    # Of the scan that is being valued.
    offers: Offers
    responses: Float32s  # (offer, target): a, less that of the first offer
    slopes: Float32s  # (offer, target): q, less that of the first offer
    # Scratch.
    features: Floats  # (FEATURES,)
    covariances: Float32s  # (neighbour,): a row of S


def empty_workspace(board: Board, landscape: Landscape) -> Workspace:
    slots, stations = board.dwells.shape
    targets = landscape.response.shape[-1]
    signals = landscape.signal.shape[-1]
    return Workspace(
        rays=np.zeros((slots, stations, RAY), np.float32),
        influences=np.zeros((slots, stations, targets), np.float32),
        near_rays=np.zeros((stations, RAY, _MOST_NEIGHBOURS + 1), np.float32),
        near_influences=np.zeros((stations, _MOST_NEIGHBOURS, targets), np.float32),
        levels=empty_levels(slots, stations, signals),
        near_slots=np.zeros((stations, _MOST_NEIGHBOURS), np.int64),
        kriging=empty_kriging(stations, signals),
        near_counts=np.zeros(stations, np.int64),
        offers=empty_offers(stations),
        responses=np.zeros((stations, targets), np.float32),
        slopes=np.zeros((stations, targets), np.float32),
        features=np.zeros(FEATURES),
        covariances=np.zeros(_MOST_NEIGHBOURS + 1, np.float32),
    )


@kernel
def store_pointings(board: Board, tables: Tables, landscape: Landscape, work: Workspace, scans: int) -> None:
    """Fill in the rays, influences and levels of the first `scans` scans of a compacted board.

    At first each scan is put after TAIL, where it has no neighbours. The levels depend on the neighbours' own, so
    they are then settled in a few sweeps.
    """
    stations = len(tables.antennas)
    for station in range(stations):
        board.dwells[TAIL, station].after = TAIL
    for slot in range(FIRST_SLOT, FIRST_SLOT + scans):
        dwells = board.dwells[slot].copy()
        for station in range(stations):
            board.dwells[slot, station].before = TAIL
        size = value_scan(board, tables, landscape, work, slot)
        store_scan(landscape, work, slot, size)
        for station in range(stations):
            board.dwells[slot, station] = dwells[station]
    for _ in range(_SWEEPS if landscape.prices[0].by_innovations else 0):
        for slot in range(FIRST_SLOT, FIRST_SLOT + scans):
            link(board, tables.rules[0], slot, False)
            size = value_scan(board, tables, landscape, work, slot)
            store_scan(landscape, work, slot, size)
            link(board, tables.rules[0], slot, True)


@inner
def value_scan(board: Board, tables: Tables, landscape: Landscape, work: Workspace, slot: int) -> int:
    """Value the pointings of an unlinked scan as offers, beside the scans that are linked. Returns their number."""
    size = _offer_members(board, landscape, work, slot)
    value_offers(tables, landscape, work, board.slots[slot].source, board.slots[slot].start, size)
    return size


@step
def _offer_members(board: Board, landscape: Landscape, work: Workspace, slot: int) -> int:
    """Make an offer of each station in a scan, and collect its neighbours. Returns their number."""
    size = 0
    for station in range(board.dwells.shape[1]):
        dwell = board.dwells[slot, station]
        if dwell.seconds > 0:
            collect_neighbours(board, landscape, work, station, dwell.before, board.slots[slot].start)
            work.offers.rows[size].station = station
            size += 1
    return size


@inner
def store_scan(landscape: Landscape, work: Workspace, slot: int, size: int) -> None:
    """Keep the influences, levels and rays of a new scan of `size` stations, which has just been valued."""
    rows = work.offers.rows
    assumed_white = landscape.prices[0].assumed_white
    for target in range(work.responses.shape[1]):
        mean = 0.0
        for i in range(size):
            mean += work.responses[i, target] / size
        for i in range(size):
            response = work.responses[i, target] - mean
            work.influences[slot, rows[i].station, target] = weighted(response, assumed_white, size)
    for i in range(size):
        station = rows[i].station
        for component in range(RAY):
            work.rays[slot, station, component] = work.near_rays[station, component, work.near_counts[station]]
    if landscape.prices[0].by_innovations:
        store_levels(work.kriging, work.levels, work.offers, slot, size, landscape.prices[0].true_white)


@inner
def scan_worth(board: Board, tables: Tables, landscape: Landscape, work: Workspace, slot: int, size: int) -> float:
    """The gain of a stored scan of `size` stations that has just been valued, with its floors' and favours' rewards."""
    prices = landscape.prices[0]
    rows = work.offers.rows
    source_favour = tables.sources[board.slots[slot].source].favour
    worth = floor_reward(prices, size)
    for i in range(size):
        worth += prices.favour * (source_favour + tables.antennas[rows[i].station].favour)
    drop = 0.0
    for target in range(work.responses.shape[1]):
        for i in range(size):
            influence = work.influences[slot, rows[i].station, target]
            variance = pointing_variance(rows[i].true_variance, prices.true_white, size)
            drop -= added_variance(influence, work.slopes[i, target], variance)
    if prices.by_innovations:
        for i in range(size):
            work.offers.members[i] = i
        drop += information(work.offers, size, prices)
    return worth + drop * surviving_share(prices, size)


@inner
def collect_neighbours(
    board: Board, landscape: Landscape, work: Workspace, station: int, last_slot: int, time_s: float
) -> None:
    """Copy a station's pointings within `REACH_S` of a time to the near arrays. `last_slot` is its scan before then."""
    count = 0
    slot = last_slot
    while count < _MOST_NEIGHBOURS // 2 and _within_reach(board, slot, time_s):
        _copy_neighbour(work, slot, station, count)
        count += 1
        slot = board.dwells[slot, station].before
    earlier = count
    slot = board.dwells[last_slot, station].after
    while count < _MOST_NEIGHBOURS and _within_reach(board, slot, time_s):
        _copy_neighbour(work, slot, station, count)
        count += 1
        slot = board.dwells[slot, station].after
    work.near_counts[station] = count
    if landscape.prices[0].by_innovations:
        rays = work.near_rays[station]
        air = landscape.air[station]
        stiffness = landscape.stiffness[station]
        choose_closest(work.kriging, station, rays, earlier, count, time_s)
        factorize_closest(work.kriging, work.levels, station, air, stiffness, rays, work.near_slots[station])


@step
def _within_reach(board: Board, slot: int, time_s: float) -> bool:
    return slot != HEAD and slot != TAIL and abs(board.slots[slot].start - time_s) < REACH_S


@step
def _copy_neighbour(work: Workspace, slot: int, station: int, neighbour: int) -> None:
    work.near_slots[station, neighbour] = slot
    for component in range(RAY):
        work.near_rays[station, component, neighbour] = work.rays[slot, station, component]
    for target in range(work.influences.shape[2]):
        work.near_influences[station, neighbour, target] = work.influences[slot, station, target]


@inner
def value_offers(tables: Tables, landscape: Landscape, work: Workspace, source: int, time_s: float, count: int) -> None:
    """Fill in the variances, responses, slopes and innovations, and their products, for the first `count` offers.

    Their stations' neighbours must have been collected. Each station's new ray is left after them.
    """
    rules = tables.rules[0]
    direction = earth_fixed(rules, tables.sources[source], time_s)
    table_row = time_s / landscape.step_s
    prices = landscape.prices[0]
    kriging = work.kriging
    for i in range(count):
        row = work.offers.rows[i]
        station = row.station
        neighbours = work.near_counts[station]
        rays = work.near_rays[station]
        set_ray(tables.antennas[station], rules, direction, time_s, work.features, rays, neighbours)

        air = landscape.air[station]
        set_reference(air, rays, neighbours, work.covariances)
        covariance_row(air, landscape.stiffness[station], rays, neighbours, neighbours + 1, work.covariances)
        row.true_variance = work.covariances[neighbours]
        row.assumed_variance = 0.0  # the estimator weights by white noise alone

        if prices.by_influences:
            look_up(landscape.response, station, table_row, work.features, work.responses[i])
            look_up(landscape.multiplier, station, table_row, work.features, work.slopes[i])
            influences = work.near_influences[station]
            for neighbour in range(neighbours):
                for target in range(work.responses.shape[1]):
                    work.slopes[i, target] += work.covariances[neighbour] * influences[neighbour, target]
        if prices.by_innovations:
            look_up(landscape.signal, station, table_row, work.features, kriging.signals[i])
            row.innovation_variance = innovate(kriging, i, station, air, rays, neighbours, work.covariances)
    if prices.by_influences:
        _subtract_first(work.responses, count)
        _subtract_first(work.slopes, count)
        _fill_products(work.responses, work.slopes, count, work.offers)
    if prices.by_innovations:
        _subtract_first_signal(kriging, count)
        fill_innovation_gram(kriging, count, work.offers)


@step
def _subtract_first_signal(kriging: Kriging, count: int) -> None:
    """From the signals and the innovations alike."""
    for i in range(count):
        for target in range(kriging.signals.shape[1]):
            kriging.innovations[i, target] -= kriging.signals[PIVOT, target]
    _subtract_first(kriging.signals, count)


@step
def _subtract_first(vectors: Float32s, count: int) -> None:
    """What all the stations share cancels, and would only cost precision. `vectors` is float32 (offer, target)."""
    for i in range(PIVOT + 1, count):
        for target in range(vectors.shape[1]):
            vectors[i, target] -= vectors[PIVOT, target]
    for target in range(vectors.shape[1]):
        vectors[PIVOT, target] = 0


@step
def _fill_products(responses: Float32s, slopes: Float32s, count: int, offers: Offers) -> None:
    """Set `gram` to aᵢ · aⱼ and `pull` to −aᵢ · qⱼ. Both arrays are float32 (offer, target)."""
    for i in range(count):
        for j in range(count):
            with_response = np.float32(0)
            with_slope = np.float32(0)
            for target in range(responses.shape[1]):
                with_response += responses[i, target] * responses[j, target]
                with_slope += responses[i, target] * slopes[j, target]
            offers.gram[i, j] = with_response
            offers.pull[i, j] = -with_slope
