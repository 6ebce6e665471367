"""Kernels for what one scan tells an estimator that weights for the noise that neighbouring scans share.

Generalized least squares has the variance V = tᵀ N⁻¹ t. With λ = N⁻¹ t held, a scan lowers V by what it adds to λᵀ N λ:
the weighted squares of the *signals* b = h · λ of its pointings, as far as they are news. What a station's closest
pointings predict of a signal, by kriging under the turbulence and the clock, is no news:

    r = b − sᵀ (S + ν)⁻¹ ℓ,        u = s₀ − sᵀ (S + ν)⁻¹ s,        gain = Σ wᵢ |rᵢ − r̄|²,    wᵢ = 1 / (uᵢ + white / m).

Here r is the *innovation*, and u its variance. S is the covariance of those neighbours, s theirs with the new pointing,
and s₀ its own. A scan measures only differences, so a neighbour is known as a *level* ℓ: its signal less the weighted
mean innovation of its partners, with the variance ν of that difference.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from catalogs.support.arrays import Floats, Ints
from vlbisched.scheduling.jit import Float32s, Record, inner, step
from vlbisched.scheduling.objective.influence import pointing_variance
from vlbisched.scheduling.objective.partials import RAY, TIME
from vlbisched.scheduling.objective.turbulence import REACH_S, covariance_row
from vlbisched.scheduling.search.offers import Offers

_CLOSEST = 8  # of a station's pointings in time, which predict a new one
_LEAST_VARIANCE_M2 = 1e-8  # keeps the weights finite under a plan with no noise


class Levels(NamedTuple):
    """Of every pointing on the board."""

    values: Float32s  # (slot, station, target)
    variances: Floats  # (slot, station), in m²


class Kriging(NamedTuple):
    """Of the pointings closest to the place that is being worked on, and of the scan that is being valued."""

    counts: Ints  # (station,)
    places: Ints  # (station, close): among the station's near pointings
    roots: Floats  # (station, close, close): L, with L Lᵀ = S + ν
    whitened: Float32s  # (station, close, target): L⁻¹ ℓ
    signals: Float32s  # (offer, target): b, less that of the first offer
    innovations: Float32s  # (offer, target): r
    # Scratch.
    rays: Float32s  # (component, close)
    row: Float32s  # (close,)


def empty_levels(slots: int, stations: int, targets: int) -> Levels:
    return Levels(np.zeros((slots, stations, targets), np.float32), np.zeros((slots, stations)))


def empty_kriging(stations: int, targets: int) -> Kriging:
    return Kriging(
        counts=np.zeros(stations, np.int64),
        places=np.zeros((stations, _CLOSEST), np.int64),
        roots=np.zeros((stations, _CLOSEST, _CLOSEST)),
        whitened=np.zeros((stations, _CLOSEST, targets), np.float32),
        signals=np.zeros((stations, targets), np.float32),
        innovations=np.zeros((stations, targets), np.float32),
        rays=np.zeros((RAY, _CLOSEST), np.float32),
        row=np.zeros(_CLOSEST, np.float32),
    )


@step
def _clock_covariance(air: Record, lag_s: float) -> float:
    """Of a clock that walks, within the reach. The splines have its slower changes."""
    return air.clock_white * max(REACH_S - abs(lag_s), 0.0) / 2


@inner
def choose_closest(kriging: Kriging, station: int, rays: Float32s, earlier: int, count: int, time_s: float) -> None:
    """`rays`, (component, near), has the `earlier` pointings and then the later ones, each from the closest on."""
    before = 0
    after = earlier
    kriging.counts[station] = min(count, _CLOSEST)
    for close in range(kriging.counts[station]):
        if after == count or (before < earlier and time_s - rays[TIME, before] < rays[TIME, after] - time_s):
            kriging.places[station, close] = before
            before += 1
        else:
            kriging.places[station, close] = after
            after += 1


@inner
def factorize_closest(
    kriging: Kriging, levels: Levels, station: int, air: Record, stiffness: Floats, rays: Float32s, slots: Ints
) -> None:
    """Set a station's `roots` and `whitened`. `rays` and `slots`, (near,), are those of its near pointings."""
    root = kriging.roots[station]
    whitened = kriging.whitened[station]
    for i in range(kriging.counts[station]):
        place = kriging.places[station, i]
        for component in range(RAY):
            kriging.rays[component, i] = rays[component, place]
        covariance_row(air, stiffness, kriging.rays, i, i + 1, kriging.row)
        for target in range(whitened.shape[1]):
            whitened[i, target] = levels.values[slots[place], station, target]
        for j in range(i + 1):
            remainder = kriging.row[j] + _clock_covariance(air, kriging.rays[TIME, i] - kriging.rays[TIME, j])
            for k in range(j):
                remainder -= root[i, k] * root[j, k]
            if j < i:
                root[i, j] = remainder / root[j, j]
                for target in range(whitened.shape[1]):
                    whitened[i, target] -= np.float32(root[i, j]) * whitened[j, target]
            else:
                root[i, i] = sqrt(max(remainder, 0.0) + levels.variances[slots[place], station])
        for target in range(whitened.shape[1]):
            whitened[i, target] /= np.float32(root[i, i])


@inner
def innovate(
    kriging: Kriging, offer: int, station: int, air: Record, rays: Float32s, near: int, covariances: Float32s
) -> float:
    """Set an offer's innovation from its signal, and give its variance u.

    rays: (component, near + 1), with the offer's own ray after the near ones.
    covariances: (near + 1,), of that ray with each of them.
    """
    root = kriging.roots[station]
    innovation = kriging.innovations[offer]
    for target in range(len(innovation)):
        innovation[target] = kriging.signals[offer, target]
    variance = covariances[near] + _clock_covariance(air, 0.0)
    for i in range(kriging.counts[station]):
        place = kriging.places[station, i]
        remainder = covariances[place] + _clock_covariance(air, rays[TIME, place] - rays[TIME, near])
        for k in range(i):
            remainder -= root[i, k] * kriging.row[k]
        share = np.float32(remainder / root[i, i])
        kriging.row[i] = share
        variance -= share * share
        for target in range(len(innovation)):
            innovation[target] -= share * kriging.whitened[station, i, target]
    return max(variance, _LEAST_VARIANCE_M2)


@inner
def fill_innovation_gram(kriging: Kriging, count: int, offers: Offers) -> None:
    innovations = kriging.innovations
    for i in range(count):
        for j in range(i + 1):
            product = np.float32(0)
            for target in range(innovations.shape[1]):
                product += innovations[i, target] * innovations[j, target]
            offers.innovation_gram[i, j] = product
            offers.innovation_gram[j, i] = product


@inner
def store_levels(kriging: Kriging, levels: Levels, offers: Offers, slot: int, size: int, white_m2: float) -> None:
    """Keep the levels of a scan of `size` stations, which has just been valued."""
    for i in range(size):
        station = offers.rows[i].station
        level = levels.values[slot, station]
        level[:] = 0
        total_weight = 0.0
        for partner in range(size):
            if partner != i:
                weight = 1 / pointing_variance(offers.rows[partner].innovation_variance, white_m2, size)
                total_weight += weight
                for target in range(len(level)):
                    level[target] += weight * kriging.innovations[partner, target]
        for target in range(len(level)):
            level[target] = kriging.signals[i, target] - level[target] / total_weight
        levels.variances[slot, station] = pointing_variance(1 / total_weight, white_m2, size)
