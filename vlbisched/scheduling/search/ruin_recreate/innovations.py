"""Kernels for what one scan tells an estimator that weights for the noise that neighbouring scans share.

Generalized least squares has the variance V = tᵀ N⁻¹ t. With λ = N⁻¹ t held, a scan lowers V by what it adds to λᵀ N λ:
the weighted squares of the *signals* b = h · λ of its pointings, as far as they are news. What a station's closest
pointings predict of a signal, by kriging under the turbulence and the clock, is no news:

    r = b − sᵀ (S + ν)⁻¹ ℓ,        u = s₀ − sᵀ (S + ν)⁻¹ s,        gain = Σ wᵢ |rᵢ − r̄|²,    wᵢ = 1 / (uᵢ + white / m).

Here r is the *innovation*, and u its variance. S is the covariance of those neighbours, s theirs with the new pointing,
and s₀ its own. A scan measures only differences, so a neighbour is known as a *level* ℓ: its signal less r̄ of its
own scan, with the variance ν of its white noise and of that mean.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from catalogs.support.arrays import Floats, Ints
from vlbisched.scheduling.jit import Float32s, Record, inner
from vlbisched.scheduling.objective.influence import pointing_variance
from vlbisched.scheduling.objective.partials import LEAN_EAST, LEAN_NORTH, MAPPING, RAY, TIME, structure_row
from vlbisched.scheduling.objective.turbulence import REACH_S
from vlbisched.scheduling.search.offers import Offers

_SATURATION = 1000.0  # m^(2/3): half of D over 90 km. What is larger is left to the splines.
_CLOSEST = 19  # of a station's pointings in time, which predict a new one
_LEAST_VARIANCE_M2 = 1e-8  # keeps the weights finite under a plan with no noise


class Levels(NamedTuple):
    """Of every pointing on the board."""

    values: Float32s  # (slot, station, target)
    variances: Floats  # (slot, station), in m²


class Kriging(NamedTuple):
    """Of the pointings closest to the place that is being worked on, and of the scan that is being valued."""

    counts: Ints  # (station,)
    places: Ints  # (station, close): among the station's near pointings
    rays: Float32s  # (station, component, close + 1); after the last, the ray that is being valued
    roots: Floats  # (station, close, close): L, with L Lᵀ = S + ν
    whitened: Float32s  # (station, close, target): L⁻¹ ℓ
    signals: Float32s  # (offer, target): b, less that of the first offer
    innovations: Float32s  # (offer, target): r
    # Scratch.
    structure: Float32s  # (close + 1,)
    row: Floats  # (close + 1,)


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
        rays=np.zeros((stations, RAY, _CLOSEST + 1), np.float32),
        structure=np.zeros(_CLOSEST + 1, np.float32),
        row=np.zeros(_CLOSEST + 1),
    )


@inner
def choose_closest(kriging: Kriging, station: int, rays: Float32s, earlier: int, count: int, time_s: float) -> None:
    """`rays`, (component, near), has the `earlier` pointings and then the later ones, each from the closest on."""
    before = 0
    after = earlier
    kriging.counts[station] = min(count, kriging.places.shape[1])
    for close in range(kriging.counts[station]):
        if after == count or (before < earlier and time_s - rays[TIME, before] < rays[TIME, after] - time_s):
            place = before
            before += 1
        else:
            place = after
            after += 1
        kriging.places[station, close] = place
        for component in range(RAY):
            kriging.rays[station, component, close] = rays[component, place]


@inner
def _covariances(kriging: Kriging, station: int, air: Record, ray: int) -> None:
    """Set `row` to the covariances of one of a station's rays with those up to itself.

    They are mappingᵢ mappingⱼ (saturation − D / 2) for the air, and those of a walk for the clock. There is no taper,
    which would not keep them positive.
    """
    rays = kriging.rays[station]
    time_s = rays[TIME, ray]
    structure_row(air, time_s, rays[LEAN_EAST, ray], rays[LEAN_NORTH, ray], rays, ray + 1, kriging.structure)
    saturation_m2 = air.strength * _SATURATION + air.walk * REACH_S
    for j in range(ray + 1):
        of_air = rays[MAPPING, ray] * rays[MAPPING, j] * (saturation_m2 - kriging.structure[j] / 2)
        kriging.row[j] = of_air + air.clock_white * (REACH_S - abs(rays[TIME, j] - time_s) / 2)


@inner
def _whiten_row(kriging: Kriging, station: int, ray: int) -> float:
    """Replace `row` by L⁻¹ times it, for the rays before this one. Returns what they leave of its variance."""
    root = kriging.roots[station]
    row = kriging.row
    variance = row[ray]
    for i in range(ray):
        remainder = row[i]
        for k in range(i):
            remainder -= root[i, k] * row[k]
        row[i] = remainder / root[i, i]
        variance -= row[i] * row[i]
    return variance


@inner
def factorize_closest(kriging: Kriging, levels: Levels, station: int, air: Record, slots: Ints) -> None:
    """Set a station's `roots` and `whitened`. `slots`, (near,), are those of its near pointings."""
    root = kriging.roots[station]
    whitened = kriging.whitened[station]
    for i in range(kriging.counts[station]):
        slot = slots[kriging.places[station, i]]
        _covariances(kriging, station, air, i)
        root[i, i] = sqrt(abs(_whiten_row(kriging, station, i)) + levels.variances[slot, station])
        for target in range(whitened.shape[1]):
            whitened[i, target] = levels.values[slot, station, target]
        for j in range(i):
            root[i, j] = kriging.row[j]
            for target in range(whitened.shape[1]):
                whitened[i, target] -= np.float32(root[i, j]) * whitened[j, target]
        for target in range(whitened.shape[1]):
            whitened[i, target] /= np.float32(root[i, i])


@inner
def innovate(kriging: Kriging, offer: int, station: int, air: Record, rays: Float32s, ray: int) -> float:
    """Set an offer's innovation from its signal, and give its variance u. Its ray is that column of `rays`."""
    count = kriging.counts[station]
    for component in range(RAY):
        kriging.rays[station, component, count] = rays[component, ray]
    _covariances(kriging, station, air, count)
    variance = _whiten_row(kriging, station, count)
    innovation = kriging.innovations[offer]
    for target in range(len(innovation)):
        innovation[target] = kriging.signals[offer, target]
    for i in range(count):
        share = np.float32(kriging.row[i])
        for target in range(len(innovation)):
            innovation[target] -= share * kriging.whitened[station, i, target]
    return abs(variance) + _LEAST_VARIANCE_M2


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
    weights = offers.weights
    total_weight = 0.0
    for i in range(size):
        weights[i] = 1 / pointing_variance(offers.rows[i].innovation_variance, white_m2, size)
        total_weight += weights[i]
    for target in range(kriging.signals.shape[1]):
        mean = 0.0
        for i in range(size):
            mean += weights[i] * kriging.innovations[i, target] / total_weight
        for i in range(size):
            levels.values[slot, offers.rows[i].station, target] = kriging.signals[i, target] - mean
    for i in range(size):
        levels.variances[slot, offers.rows[i].station] = pointing_variance(1 / total_weight, white_m2, size)
