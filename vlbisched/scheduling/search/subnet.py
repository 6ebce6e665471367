"""Kernels that value a subnet, and choose the best among the stations that offer to observe a source.

The forward pass and the local search value a scan of m stations in the same way. Each gives, for pointing i, two
vectors over the targets: its response aᵢ and its pull pᵢ. The estimator weights the pointings and takes out the
scan's mean, so that the influence of a pointing is

    gᵢ = wᵢ (aᵢ − ā),   wᵢ = 1 / (assumed varianceᵢ + assumed white / m),   ā = Σ wᵢ aᵢ / Σ wᵢ.

The targets' variance then falls by

    2 Σ gᵢ · pᵢ − Σ nᵢ |gᵢ|²,   nᵢ = true varianceᵢ + true white / m.

This is `objective.influence.added_variance`, summed over the pointings and the targets and multiplied out. It then
needs only the products aᵢ · aⱼ and aᵢ · pⱼ, so that trying another subnet takes no sum over the targets.
"""

from math import inf
from typing import NamedTuple, Protocol

import numpy as np

from vlbisched.scheduling.jit import Record, inlined, inner, step
from vlbisched.scheduling.objective.influence import pointing_variance
from vlbisched.scheduling.search.offers import PIVOT, Offers

_NOBODY = -1


class Prices(Protocol):
    """A record of `PRICES`, as a kernel reads it. Prices are in units of gain."""

    second: float  # the price of an antenna-second
    waiting: float  # the share of that which is charged while a station waits for the others
    observation: float  # the reward for each, while their floor is missed
    closure: float  # likewise
    favour: float  # the reward for a favour of 1: the usual gain of one pointing
    assumed_white: float  # m², the white noise of an observation, as the estimator weights it
    true_white: float  # m², as it really is
    horizon_s: float  # how much later than the pivot a station may come free, and still join
    loss: float  # the chance that a station misses the session
    by_influences: bool  # whether the gain has the fall of the variance, as above
    by_innovations: bool  # whether it has the information of `ruin_recreate.innovations`
    together: bool  # whether every station that can take part must


PRICES = np.dtype(list(Prices.__annotations__.items()), align=True)


class SubnetValue(NamedTuple):
    gain: float  # with the rewards for floors and favours
    cost_s: float  # antenna-seconds
    excess_s: float  # by which the stations overrun the longest scan, or their gaps; 0 if the scan fits


@inlined
def floor_reward(prices: Prices, size: int) -> float:
    """For the m (m − 1) / 2 observations and the (m − 1) (m − 2) / 2 closures of a scan of m stations."""
    return (size - 1) * (prices.observation * size + prices.closure * (size - 2)) / 2


@inlined
def surviving_share(prices: Prices, size: int) -> float:
    """Of a scan's m − 1 differences, if each station may be lost: (m − 1 − p m) / (m − 1), over 1 − p."""
    return (1 - prices.loss * size / max(size - 1, 1)) / (1 - prices.loss)


@inner
def choose_subnet(offers: Offers, count: int, rules: Record, prices: Prices) -> tuple[float, float]:
    """Mark the subnet as `chosen` among the first `count` offers.

    Starting from all of them, drop one station at a time while the scan does not fit, or while that raises the gain
    less the price of the time. The pivot stays.

    Returns the gain and the cost in antenna-seconds. The gain is -inf if no subnet fits.
    """
    for i in range(count):
        offers.rows[i].chosen = True
    value = _value_without(offers, count, _NOBODY, rules, prices)
    for _ in range(count - rules.min_stations):
        fits = value.excess_s == 0
        if fits and prices.together:
            break
        dropped = _NOBODY
        best_merit = _merit(value, prices) if fits else (-inf, value.gain - prices.second * value.cost_s)
        for i in range(PIVOT + 1, count):
            if offers.rows[i].chosen:
                trial = _value_without(offers, count, i, rules, prices)
                merit = _merit(trial, prices)
                if merit > best_merit:
                    dropped = i
                    best_merit = merit
                    value = trial
        if dropped == _NOBODY:
            break
        offers.rows[dropped].chosen = False
    if value.excess_s == 0:
        return value.gain, value.cost_s
    return -inf, 1.0


@step
def _merit(value: SubnetValue, prices: Prices) -> tuple[float, float]:
    """Higher is better: first the least overrun, then the most gain less the price of the time."""
    return -value.excess_s, value.gain - prices.second * value.cost_s


@step
def _value_without(offers: Offers, count: int, left_out: int, rules: Record, prices: Prices) -> SubnetValue:
    """The value of the chosen stations, less the offer `left_out`."""
    size = 0
    start_s = 0.0
    favour = 0.0
    for i in range(count):
        row = offers.rows[i]
        if row.chosen and i != left_out:
            offers.members[size] = i
            size += 1
            start_s = max(start_s, row.ready_s)
            favour += row.favour
    cost_s, excess_s = _time_taken(offers, size, start_s, rules, prices)
    drop = 0.0
    if prices.by_influences:
        drop += _variance_drop(offers, size, prices)
    if prices.by_innovations:
        drop += information(offers, size, prices)
    gain = drop * surviving_share(prices, size) + floor_reward(prices, size) + prices.favour * favour
    return SubnetValue(gain, cost_s, excess_s)


@step
def _time_taken(offers: Offers, size: int, start_s: float, rules: Record, prices: Prices) -> tuple[float, float]:
    """The members' cost and excess. Each slews, waits until `start_s`, and records for its neediest baseline."""
    cost_s = 0.0
    excess_s = 0.0
    for member in range(size):
        i = offers.members[member]
        row = offers.rows[i]
        recording_s = 0.0
        for partner in range(size):
            recording_s = max(recording_s, offers.needed_s[i, offers.members[partner]])
        taken_s = row.ready_s + recording_s - row.free_s + prices.waiting * (start_s - row.ready_s)
        cost_s += row.time_factor * taken_s
        excess_s += max(recording_s - rules.max_scan, 0.0) + max(start_s + recording_s - row.latest_s, 0.0)
    return cost_s, excess_s


@step
def _variance_drop(offers: Offers, size: int, prices: Prices) -> float:
    """2 Σ gᵢ · pᵢ − Σ nᵢ |gᵢ|² over the members, with |aᵢ − ā|² = aᵢ · aᵢ − 2 aᵢ · ā + ā · ā."""
    members = offers.members
    weights = offers.weights
    total_weight = 0.0
    for member in range(size):
        row = offers.rows[members[member]]
        weights[member] = 1 / pointing_variance(row.assumed_variance, prices.assumed_white, size)
        total_weight += weights[member]

    drop = 0.0
    mean_squared = 0.0  # ā · ā
    total_noise = 0.0  # Σ nᵢ wᵢ²
    for member in range(size):
        i = members[member]
        weight = weights[member]
        with_mean = 0.0  # aᵢ · ā
        with_mean_pull = 0.0  # aᵢ · p̄
        for partner in range(size):
            with_mean += offers.gram[i, members[partner]] * weights[partner] / total_weight
            with_mean_pull += offers.pull[i, members[partner]] * weights[partner] / total_weight
        noise = pointing_variance(offers.rows[i].true_variance, prices.true_white, size) * weight**2
        drop += 2 * weight * (offers.pull[i, i] - with_mean_pull) - noise * (offers.gram[i, i] - 2 * with_mean)
        mean_squared += with_mean * weight / total_weight
        total_noise += noise
    return drop - total_noise * mean_squared


@inlined
def information(offers: Offers, size: int, prices: Prices) -> float:
    """Σ wᵢ |rᵢ − r̄|² over the members' innovations r, which is Σ wᵢ rᵢ · rᵢ − |Σ wᵢ rᵢ|² / Σ wᵢ."""
    members = offers.members
    weights = offers.weights
    total_weight = 0.0
    squares = 0.0
    squared_sum = 0.0
    for member in range(size):
        i = members[member]
        weight = 1 / pointing_variance(offers.rows[i].innovation_variance, prices.true_white, size)
        weights[member] = weight
        total_weight += weight
        squares += weight * offers.innovation_gram[i, i]
        squared_sum += weight * weight * offers.innovation_gram[i, i]
        for partner in range(member):
            squared_sum += 2 * weight * weights[partner] * offers.innovation_gram[i, members[partner]]
    return squares - squared_sum / total_weight
