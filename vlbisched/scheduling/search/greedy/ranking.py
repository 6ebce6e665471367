"""Kernels that ask the filter what each source would do for the targets, as the pivot's next scan.

For a pointing with partials h, the filter's covariance P and the targets T, the response and the pull of `subnet`
are both Tᵀ P h. The pointing's variance is hᵀ P h plus its turbulence; that P correlates two pointings is ignored.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from catalogs.support.arrays import Bools, Floats, Ints
from vlbisched.scheduling.jit import Float32s, allocating_step, kernel, step
from vlbisched.scheduling.objective.partials import FEATURES, features_of
from vlbisched.scheduling.observing.arrays import Tables
from vlbisched.scheduling.observing.pointing import earth_fixed
from vlbisched.scheduling.observing.timeline import Board
from vlbisched.scheduling.search.greedy.kalman import (
    Filter,
    small_scale_variance,
    source_partials,
    state_index,
    times_source_covariance,
)
from vlbisched.scheduling.search.offers import Offers, gather_offers, likely_start_s
from vlbisched.scheduling.search.subnet import Prices, choose_subnet

# A response has two columns after those of the filter's targets, for the position of the source itself.
_SOURCE_COLUMNS = 2
_SOURCE_EAST = -2
_SOURCE_NORTH = -1


class Ranking(NamedTuple):
    """Each source's best scan with the pivot. Where the gain is -inf there is none, and the rest means nothing."""

    gain: Floats  # (source,)
    cost_s: Floats  # (source,), antenna-seconds
    members: Bools  # (source, station), the subnet


def empty_ranking(sources: int, stations: int) -> Ranking:
    return Ranking(np.zeros(sources), np.zeros(sources), np.zeros((sources, stations), bool))


@kernel
def rank_sources(
    kalman: Filter,
    board: Board,
    tables: Tables,
    pivot: int,
    last_slot: Ints,
    free_s: Floats,
    prices: Prices,
    allowed: Bools,
    source_weight: float,
    offers: Offers,
    ranking: Ranking,
) -> None:
    """Fill in the ranking. `offers` is scratch space, and `source_weight` is that of the `Outlook`.

    last_slot: int (station,), the scan after which each station would observe.
    free_s: float (station,), when each station is free.
    allowed: bool (source,), whether the source may have another scan.
    """
    rules = tables.rules[0]
    stations = len(tables.antennas)
    time_s = likely_start_s(rules, free_s[pivot])
    with_targets = _covariance_with_targets(kalman)
    features = np.zeros(FEATURES)
    states = np.zeros(FEATURES, np.int64)
    responses = np.zeros((stations, kalman.targets.shape[1] + _SOURCE_COLUMNS), np.float32)
    for source in range(len(tables.sources)):
        ranking.gain[source] = -inf
        if not allowed[source]:
            continue
        count = gather_offers(board, tables, source, pivot, last_slot, free_s, prices.horizon_s, offers)
        if count == 0:
            continue

        direction = earth_fixed(rules, tables.sources[source], time_s)
        for i in range(count):
            row = offers.rows[i]
            antenna = tables.antennas[row.station]
            features_of(antenna, rules, direction, time_s, features)
            for feature in range(FEATURES):
                states[feature] = state_index(stations, row.station, feature)
            variance = _respond(kalman.covariance, with_targets, features, states, responses, i)
            if source_weight > 0:
                east, north = source_partials(features, direction, antenna)
                projected_east, projected_north = times_source_covariance(kalman.source_covariance[source], east, north)
                responses[i, _SOURCE_EAST] = projected_east * source_weight**0.5
                responses[i, _SOURCE_NORTH] = projected_north * source_weight**0.5
                variance = variance + projected_east * east + projected_north * north
            noise = kalman.station_noise[row.station]
            turbulence = small_scale_variance(noise, features)
            row.true_variance = variance + turbulence
            row.assumed_variance = variance + turbulence * noise.trust
        _fill_products(responses, count, offers)

        ranking.gain[source], ranking.cost_s[source] = choose_subnet(offers, count, rules, prices)
        ranking.members[source] = False
        for i in range(count):
            ranking.members[source, offers.rows[i].station] = offers.rows[i].chosen


@allocating_step
def _covariance_with_targets(kalman: Filter) -> Float32s:
    """P T, float32 (state, target)."""
    statics, targets = kalman.targets.shape
    product = np.zeros((len(kalman.covariance), targets), np.float32)
    for state in range(len(kalman.covariance)):
        for static in range(statics):
            for target in range(targets):
                product[state, target] += kalman.covariance[state, static] * kalman.targets[static, target]
    return product


@step
def _respond(
    covariance: Floats, with_targets: Float32s, features: Floats, states: Ints, responses: Float32s, offer: int
) -> float:
    """Set an offer's response to Tᵀ P h, and return hᵀ P h in m².

    covariance: float (state, state), P.
    with_targets: float32 (state, target), P T.
    features: float (FEATURES,), the elements of h that are not zero.
    states: int (FEATURES,), their places in h.
    responses: float32 (offer, target + 2).
    """
    for column in range(responses.shape[1]):
        responses[offer, column] = 0
    variance = 0.0
    for i in range(FEATURES):
        for target in range(with_targets.shape[1]):
            responses[offer, target] += np.float32(features[i]) * with_targets[states[i], target]
        for j in range(i + 1):
            both_triangles = 1 if i == j else 2
            variance += both_triangles * features[i] * features[j] * covariance[states[i], states[j]]
    return variance


@step
def _fill_products(responses: Float32s, count: int, offers: Offers) -> None:
    """Set `gram` and `pull` from the first `count` responses, float32 (offer, target + 2)."""
    for i in range(count):
        for j in range(i + 1):
            product = np.float32(0)
            for column in range(responses.shape[1]):
                product += responses[i, column] * responses[j, column]
            offers.gram[i, j] = product
            offers.gram[j, i] = product
            offers.pull[i, j] = product
            offers.pull[j, i] = product
