"""Kernels that choose which stations observe a source together.

Both searches value a scan the same way. An estimator gives each pointing the weight 1 / (`assumed` + white / m)
and takes out the scan's mean. The variance of the targets then falls by twice the overlap of those weights with
`pull`, less what the pointings' `true` noise brings in through `gram`.
"""

from math import inf
from typing import Any, NamedTuple

import numpy as np

from vlbisched.scheduling.jit import inner
from vlbisched.scheduling.observing.arrays import Tables
from vlbisched.scheduling.observing.pointing import along, down_until, earth_fixed, sight, turn
from vlbisched.scheduling.observing.slew import allowed_slew_s
from vlbisched.scheduling.observing.snr import needed_s
from vlbisched.scheduling.observing.timeline import HEAD, TAIL, Board, barred, ready_s

OFFER = np.dtype(
    [
        ("station", "i8"),
        ("free", "f8"),
        ("ready", "f8"),
        ("latest", "f8"),
        ("assumed", "f8"),
        ("true", "f8"),
        ("favour", "f8"),  # of the station and the source together
        ("dearness", "f8"),  # a factor on the price of the station's time
        ("chosen", "?"),
    ],
    align=True,
)
PRICES = np.dtype(
    [
        ("second", "f8"),
        ("waiting", "f8"),
        ("observation", "f8"),
        ("closure", "f8"),
        ("favour", "f8"),  # the usual gain of one pointing
        ("assumed_white", "f8"),
        ("true_white", "f8"),
        ("horizon", "f8"),
        ("together", "?"),
    ],
    align=True,
)


class Offers(NamedTuple):
    """The stations that could observe one source next, the pivot first, and what each pair needs and gives."""

    rows: Any
    needs: Any
    gram: Any
    pull: Any
    members: Any
    weights: Any


def empty_offers(stations: int) -> Offers:
    square = (stations, stations)
    return Offers(
        np.zeros(stations, OFFER),
        np.zeros(square),
        np.zeros(square),
        np.zeros(square),
        np.zeros(stations, np.int64),
        np.zeros(stations),
    )


@inner
def gather(
    board: Board, tables: Tables, source: int, pivot: int, after: Any, free: Any, horizon: float, offers: Offers
) -> int:
    """How many stations could take the source in the gap `after` their present slots. The times are estimates."""
    antennas, rules, record = tables.antennas, tables.rules[0], tables.sources[source]
    slots, dwells, rows = board.slots, board.dwells, offers.rows
    time = free[pivot] + rules.overhead + 20
    k, count = earth_fixed(rules, record, time), 0
    if along(antennas[pivot].axes, 2, k) < 0 or barred(board, rules, record, source, time):
        return 0
    for step in range(len(antennas)):
        station = (pivot + step) % len(antennas)
        antenna, earlier, row = antennas[station], dwells[after[station], station], rows[count]
        fits = free[station] < free[pivot] + horizon
        fits = fits and board.room[station].seconds >= rules.min_scan and board.room[station].scans >= 1
        if fits:
            reason, first, second = sight(antenna, rules, k)
            near = earlier.last[0] if after[station] != HEAD else (antenna.low[0] + antenna.high[0]) / 2
            fits, first = (False, first) if reason else turn(antenna, rules, first, 0.0, near)
            if fits:
                row.station, row.free, row.latest = station, max(free[station], free[pivot]), rules.length
                row.ready = max(
                    ready_s(antenna, rules, slots[after[station]].start, earlier, first, second), free[station]
                )
                row.favour = antenna.favour + record.favour
                row.dearness = 1 + antenna.favour  # a favoured station gains scans only if each takes it less time
                if earlier.after != TAIL:
                    later = dwells[earlier.after, station].first
                    onward_s = allowed_slew_s(antenna, first, second, later[0], later[1])
                    row.latest = slots[earlier.after].start - rules.overhead - onward_s
                fits = max(row.ready, rows[0].ready) + rules.min_scan <= row.latest
                fits = fits and not down_until(antenna, row.ready, row.ready + rules.min_scan)
        if fits and count:
            needed = 0.0 if tables.ignored[pivot, station] else needed_s(rules, record, antennas[pivot], antenna, k)
            offers.needs[0, count] = offers.needs[count, 0] = needed
            fits = needed <= rules.max_scan and max(row.ready, rows[0].ready) + needed <= min(
                row.latest, rows[0].latest
            )
        if not fits and not count:
            return 0
        count += fits
    if count < rules.min_stations:
        return 0
    for a in range(count):
        offers.needs[a, a] = rules.min_scan
        for b in range(1, a):
            i, j = rows[a].station, rows[b].station
            needed = 0.0 if tables.ignored[i, j] else needed_s(rules, record, antennas[i], antennas[j], k)
            offers.needs[a, b] = offers.needs[b, a] = min(needed, 10 * rules.max_scan)
    return count


@inner
def worth(offers: Offers, count: int, skip: int, rules: Any, prices: Any) -> tuple[float, float, float]:
    """The gain of the chosen stations less `skip`, its cost in antenna-seconds, and the seconds that do not fit."""
    rows, members, weights, size = offers.rows, offers.members, offers.weights, 0
    start = 0.0
    for a in range(count):
        if rows[a].chosen and a != skip:
            members[size], size, start = a, size + 1, max(start, rows[a].ready)
    cost = excess = total = favour = 0.0
    for i in range(size):
        a, seconds = members[i], 0.0
        for j in range(size):
            seconds = max(seconds, offers.needs[a, members[j]])
        taken_s = rows[a].ready + seconds - rows[a].free + prices.waiting * (start - rows[a].ready)
        cost += rows[a].dearness * taken_s
        favour += rows[a].favour
        excess += max(seconds - rules.max_scan, 0.0) + max(start + seconds - rows[a].latest, 0.0)
        weights[i] = 1 / (rows[a].assumed + prices.assumed_white / size)
        total += weights[i]
    gain = mean_gram = spread = 0.0
    for i in range(size):
        a, by_gram, by_pull = members[i], 0.0, 0.0
        for j in range(size):
            by_gram += offers.gram[a, members[j]] * weights[j] / total
            by_pull += offers.pull[a, members[j]] * weights[j] / total
        noise = (rows[a].true + prices.true_white / size) * weights[i] ** 2
        gain += 2 * weights[i] * (offers.pull[a, a] - by_pull) - noise * (offers.gram[a, a] - 2 * by_gram)
        mean_gram, spread = mean_gram + by_gram * weights[i] / total, spread + noise
    bonus = (size - 1) * (prices.observation * size + prices.closure * (size - 2)) / 2
    return gain - spread * mean_gram + bonus + prices.favour * favour, cost, excess


@inner
def choose(offers: Offers, count: int, rules: Any, prices: Any) -> tuple[float, float]:
    """Drop stations one at a time while that pays, or while the scan does not fit. Gives the gain and the cost."""
    for a in range(count):
        offers.rows[a].chosen = True
    gain, cost, excess = worth(offers, count, -1, rules, prices)
    for _ in range(count - rules.min_stations):
        if prices.together and excess == 0:
            break
        drop, best = -1, (-excess if excess == 0 else -inf, gain - prices.second * cost)
        kept = gain, cost, excess
        for a in range(1, count):
            if offers.rows[a].chosen:
                trial = worth(offers, count, a, rules, prices)
                if (-trial[2], trial[0] - prices.second * trial[1]) > best:
                    drop, best, kept = a, (-trial[2], trial[0] - prices.second * trial[1]), trial
        if drop < 0:
            break
        offers.rows[drop].chosen = False
        gain, cost, excess = kept
    return (gain, cost) if excess == 0 else (-inf, 1.0)
