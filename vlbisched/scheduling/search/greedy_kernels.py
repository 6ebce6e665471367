"""Kernels of the forward pass: a Kalman filter says what each possible next scan would do for the targets.

Its state is the EOP and the positions, then each station's clock, zenith delay and two gradients. White noise on
each pointing stands in for small-scale turbulence.
"""

from math import exp, inf
from typing import Any, NamedTuple

import numpy as np

from vlbisched.scheduling.jit import kernel
from vlbisched.scheduling.objective.partials import EOP, FEATURES, POSITION, ZENITH, features_of
from vlbisched.scheduling.observing.arrays import Tables
from vlbisched.scheduling.observing.pointing import earth_fixed
from vlbisched.scheduling.observing.timeline import Board
from vlbisched.scheduling.search.subnet import Offers, choose, gather

# Variances: of a pointing at the zenith, gained in a second by the clock and the zenith delay, and of a gradient.
WANDER = np.dtype(
    [("pointing", "f8"), ("clock", "f8"), ("zenith", "f8"), ("gradient", "f8"), ("gradient_s", "f8"), ("trust", "f8")],
    align=True,
)


class Filter(NamedTuple):
    covariance: Any
    targets: Any  # a column for each target, over the EOP and positions
    wander: Any  # by station
    source_covariance: Any  # by source: 2 by 2, in the units of the score


@kernel
def state_index(stations: int, station: int, feature: int) -> int:
    if feature >= EOP:
        return feature - EOP
    if feature >= POSITION:
        return 5 + 3 * station + feature - POSITION
    return 5 + 3 * stations + 4 * station + feature


@kernel
def advance(state: Filter, seconds: float) -> None:
    covariance, stations = state.covariance, len(state.wander)
    for station in range(stations):
        own, first = state.wander[station], state_index(stations, station, 0)
        for other in range(stations):  # only differences of clocks are ever seen, so their mean is held still
            shared = (own.clock + state.wander[other].clock - np.mean(state.wander.clock)) / stations
            covariance[first, state_index(stations, other, 0)] += seconds * (own.clock * (other == station) - shared)
        covariance[first + 1, first + 1] += seconds * own.zenith
        decay = exp(-seconds / own.gradient_s)
        for gradient in range(first + 2, first + 4):
            covariance[gradient] *= decay
            covariance[:, gradient] *= decay
            covariance[gradient, gradient] += own.gradient * (1 - decay * decay)


@kernel
def _toward(features: Any, k: Any, antenna: Any) -> tuple[float, float]:
    """Metres of path for a radian of the source's position, east and north."""
    level = (k[0] * k[0] + k[1] * k[1]) ** 0.5 + 1e-30
    return -features[EOP + 2] / level, (
        k[2] * (antenna.xyz[0] * k[0] + antenna.xyz[1] * k[1]) / level - antenna.xyz[2] * level
    )


@kernel
def observe(state: Filter, board: Board, tables: Tables, slot: int, white: float) -> None:
    """Update the filter with a scan."""
    covariance, stations, rules = state.covariance, len(state.wander), tables.rules[0]
    members, source = np.flatnonzero(board.dwells[slot].seconds > 0), board.slots[slot].source
    k = earth_fixed(rules, tables.sources[source], board.slots[slot].start)
    partials, noise = np.zeros((len(members), len(covariance))), np.zeros(len(members))
    features, toward = np.zeros(FEATURES), np.zeros((len(members), 2))
    for i, station in enumerate(members):
        features_of(tables.antennas[station], rules, k, board.slots[slot].start, features)
        for feature in range(FEATURES):
            partials[i, state_index(stations, int(station), feature)] = features[feature]
        noise[i] = white / len(members) + state.wander[station].pointing * features[ZENITH] ** 2
        toward[i, 0], toward[i, 1] = _toward(features, k, tables.antennas[station])
    # Each pointing is taken against the weighted mean of those before it, which makes the equations independent.
    mean, mean_toward, mean_noise, moved = (partials[0].copy(), toward[0].copy(), noise[0], np.zeros(len(covariance)))
    for i in range(1, len(members)):
        moved[:] = 0
        variance = noise[i] + mean_noise
        for a in range(len(covariance)):
            if partials[i, a] != mean[a]:
                for b in range(len(covariance)):
                    moved[b] += covariance[a, b] * (partials[i, a] - mean[a])
        for a in range(len(covariance)):
            variance += moved[a] * (partials[i, a] - mean[a])
        for a in range(len(covariance)):
            for b in range(len(covariance)):
                covariance[a, b] -= moved[a] / variance * moved[b]
        own, east, north = (
            state.source_covariance[source],
            toward[i, 0] - mean_toward[0],
            toward[i, 1] - mean_toward[1],
        )
        u, v = own[0, 0] * east + own[0, 1] * north, own[1, 0] * east + own[1, 1] * north
        variance += u * east + v * north
        own[0, 0], own[1, 1] = own[0, 0] - u * u / variance, own[1, 1] - v * v / variance
        own[0, 1] = own[1, 0] = own[0, 1] - u * v / variance
        share = mean_noise / (mean_noise + noise[i])
        mean += share * (partials[i] - mean)
        mean_toward += share * (toward[i] - mean_toward)
        mean_noise *= 1 - share


@kernel
def rank(
    state: Filter, board: Board, tables: Tables, pivot: int, after: Any, free: Any, prices: Any, source_weight: Any,
    offers: Offers, found: Any, members: Any,
) -> None:  # fmt: skip
    """For each source with a weight of 0 or more: its best subnet with the pivot in it, and (gain, cost) in `found`."""
    covariance, stations, rules = state.covariance, len(state.wander), tables.rules[0]
    count_targets, time = state.targets.shape[1], free[pivot] + rules.overhead + 20
    toward_targets = np.zeros((len(covariance), count_targets), np.float32)
    for a in range(len(covariance)):
        for b in range(len(state.targets)):
            for t in range(count_targets):
                toward_targets[a, t] += covariance[a, b] * state.targets[b, t]
    features, index = np.zeros(FEATURES), np.zeros(FEATURES, np.int64)
    moves = np.zeros((stations, count_targets + 2), np.float32)
    for source in range(len(tables.sources)):
        found[source, 0] = -inf
        count = (
            gather(board, tables, source, pivot, after, free, prices.horizon, offers)
            if source_weight[source] >= 0
            else 0
        )
        if not count:
            continue
        k, own = earth_fixed(rules, tables.sources[source], time), state.source_covariance[source]
        for i in range(count):
            station, variance = offers.rows[i].station, 0.0
            features_of(tables.antennas[station], rules, k, time, features)
            moves[i] = 0
            for f in range(FEATURES):
                index[f] = state_index(stations, station, f)
                for t in range(count_targets):
                    moves[i, t] += np.float32(features[f]) * toward_targets[index[f], t]
                for g in range(f + 1):
                    variance += (2 - (f == g)) * features[f] * features[g] * covariance[index[f], index[g]]
            if source_weight[source] > 0:
                east, north = _toward(features, k, tables.antennas[station])
                u, v, scale = (
                    own[0, 0] * east + own[0, 1] * north,
                    own[1, 0] * east + own[1, 1] * north,
                    source_weight[source] ** 0.5,
                )
                moves[i, -2], moves[i, -1], variance = u * scale, v * scale, variance + u * east + v * north
            turbulence = state.wander[station].pointing * features[ZENITH] ** 2
            offers.rows[i].true, offers.rows[i].assumed = (
                variance + turbulence,
                variance + turbulence * state.wander[station].trust,
            )
            for j in range(i + 1):
                product = np.float32(0)
                for t in range(count_targets + 2):
                    product += moves[i, t] * moves[j, t]
                offers.gram[i, j] = offers.gram[j, i] = offers.pull[i, j] = offers.pull[j, i] = product
        found[source, 0], found[source, 1] = choose(offers, count, rules, prices)
        members[source] = False
        for i in range(count):
            members[source, offers.rows[i].station] = offers.rows[i].chosen
