"""Kernels that find which stations could observe a source next, and when.

The times are quick estimates, from the source's direction at one moment. `timeline.fit` times the chosen scan exactly.
"""

from typing import NamedTuple

import numpy as np

from catalogs.support.arrays import Floats, Ints
from vlbisched.scheduling.jit import Record, Records, inlined, inner, step
from vlbisched.scheduling.observing.arrays import Tables
from vlbisched.scheduling.observing.pointing import along, down_until, earth_fixed, sight, turn
from vlbisched.scheduling.observing.slew import allowed_slew_s
from vlbisched.scheduling.observing.snr import needed_s
from vlbisched.scheduling.observing.timeline import HEAD, TAIL, Board, barred, ready_s

Direction = tuple[float, float, float]  # a unit vector toward a source, Earth-fixed

PIVOT = 0  # the pivot's row among the offers
_TYPICAL_SLEW_S = 20.0  # stands for the slew to a source that is not chosen yet
_UP = 2  # the row of an antenna's local axes that points to the zenith
_HOPELESS_SCANS = 10  # a baseline's need is cut off at this many of the longest scans, so that sums stay finite

OFFER = np.dtype(
    [
        ("station", "i8"),
        ("free_s", "f8"),  # from when the station's time is charged to this scan
        ("ready_s", "f8"),  # when it could be on the source
        ("latest_s", "f8"),  # when it must stop, to reach its next scan
        ("assumed_variance", "f8"),  # m², of the pointing, as the estimator weights it; white noise apart
        ("true_variance", "f8"),  # m², as it really is; white noise apart
        ("innovation_variance", "f8"),  # m², as `ruin_recreate.innovations` defines it
        ("favour", "f8"),  # of the station and the source together
        ("time_factor", "f8"),  # on the price of the station's time
        ("chosen", "?"),  # whether it is in the subnet
    ],
    align=True,
)


class Offers(NamedTuple):
    """The stations that could observe one source next, the pivot first. Each array has room for all stations.

    `subnet` defines the response a and the pull p of a pointing.
    """

    rows: Records  # (offer,) of OFFER
    needed_s: Floats  # (offer, offer): the time in which each baseline reaches its SNR; the shortest scan if i = j
    gram: Floats  # (offer, offer): aᵢ · aⱼ
    pull: Floats  # (offer, offer): aᵢ · pⱼ
    innovation_gram: Floats  # (offer, offer): rᵢ · rⱼ
    members: Ints  # (member,), scratch: the offers in the subnet that is being valued
    weights: Floats  # (member,), scratch: their weights, in 1/m²


def empty_offers(stations: int) -> Offers:
    square = (stations, stations)
    return Offers(
        rows=np.zeros(stations, OFFER),
        needed_s=np.zeros(square),
        gram=np.zeros(square),
        pull=np.zeros(square),
        innovation_gram=np.zeros(square),
        members=np.zeros(stations, np.int64),
        weights=np.zeros(stations),
    )


@inlined
def likely_start_s(rules: Record, free_s: float) -> float:
    """About when the next scan starts, for an antenna that is free at `free_s`."""
    return free_s + rules.overhead + _TYPICAL_SLEW_S


@inner
def gather_offers(
    board: Board,
    tables: Tables,
    source: int,
    pivot: int,
    last_slot: Ints,
    free_s: Floats,
    horizon_s: float,
    offers: Offers,
) -> int:
    """Fill in the times and favours of the stations that could observe a source with the pivot.

    last_slot: int (station,), the scan after which each station would observe.
    free_s: float (station,), when each station is free.
    horizon_s: how much later than the pivot a station may come free, and still join.

    Returns the number of offers, or 0 if the pivot cannot observe the source or too few stations can.
    """
    rules = tables.rules[0]
    stations = len(tables.antennas)
    source_record = tables.sources[source]
    time_s = likely_start_s(rules, free_s[pivot])
    direction = earth_fixed(rules, source_record, time_s)
    if along(tables.antennas[pivot].axes, _UP, direction) < 0 or barred(board, rules, source_record, source, time_s):
        return 0

    count = 0
    for offset in range(stations):
        station = (pivot + offset) % stations
        room = board.room[station]
        row = offers.rows[count]
        row.station = station
        can_join = (
            free_s[station] < free_s[pivot] + horizon_s
            and room.seconds >= rules.min_scan
            and room.scans >= 1
            and _time_offer(board, tables, direction, last_slot[station], free_s[station], row)
            and _has_time(tables, source_record, direction, offers, count)
        )
        if can_join:
            antenna = tables.antennas[station]
            row.free_s = max(free_s[station], free_s[pivot])
            row.favour = antenna.favour + source_record.favour
            row.time_factor = 1 + antenna.favour  # a favoured station gains scans only if each takes it less time
            count += 1
        elif station == pivot:
            return 0
    if count < rules.min_stations:
        return 0
    _fill_other_baselines(tables, source_record, direction, offers, count)
    return count


@step
def _time_offer(board: Board, tables: Tables, direction: Direction, last_slot: int, free_s: float, row: Record) -> bool:
    """Set when the row's station could be on the source, and when it must leave. False if it cannot point there."""
    rules = tables.rules[0]
    antenna = tables.antennas[row.station]
    reason, first_deg, second_deg = sight(antenna, rules, direction)
    if reason:
        return False
    last_dwell = board.dwells[last_slot, row.station]
    cable_deg = last_dwell.last[0] if last_slot != HEAD else (antenna.low[0] + antenna.high[0]) / 2
    within_limits, first_deg = turn(antenna, rules, first_deg, 0.0, cable_deg)
    if not within_limits:
        return False

    arrival_s = ready_s(antenna, rules, board.slots[last_slot].start, last_dwell, first_deg, second_deg)
    row.ready_s = max(arrival_s, free_s)
    row.latest_s = rules.length
    next_slot = last_dwell.after
    if next_slot != TAIL:
        next_deg = board.dwells[next_slot, row.station].first
        onward_s = allowed_slew_s(antenna, first_deg, second_deg, next_deg[0], next_deg[1])
        row.latest_s = board.slots[next_slot].start - rules.overhead - onward_s
    return True


@step
def _has_time(tables: Tables, source_record: Record, direction: Direction, offers: Offers, index: int) -> bool:
    """Whether an offer has time for the shortest scan, and for its baseline to the pivot, whose need is stored."""
    rules = tables.rules[0]
    row = offers.rows[index]
    pivot_row = offers.rows[PIVOT]
    start_s = max(row.ready_s, pivot_row.ready_s)
    if start_s + rules.min_scan > row.latest_s:
        return False
    if down_until(tables.antennas[row.station], row.ready_s, row.ready_s + rules.min_scan):
        return False
    if index == PIVOT:
        return True
    seconds = _baseline_needs_s(tables, source_record, pivot_row.station, row.station, direction)
    offers.needed_s[PIVOT, index] = seconds
    offers.needed_s[index, PIVOT] = seconds
    return seconds <= rules.max_scan and start_s + seconds <= min(row.latest_s, pivot_row.latest_s)


@step
def _fill_other_baselines(
    tables: Tables, source_record: Record, direction: Direction, offers: Offers, count: int
) -> None:
    """Complete `needed_s` with the diagonal and the baselines that do not end at the pivot."""
    rules = tables.rules[0]
    for i in range(count):
        offers.needed_s[i, i] = rules.min_scan
        for j in range(PIVOT + 1, i):
            seconds = _baseline_needs_s(
                tables, source_record, offers.rows[i].station, offers.rows[j].station, direction
            )
            seconds = min(seconds, _HOPELESS_SCANS * rules.max_scan)
            offers.needed_s[i, j] = seconds
            offers.needed_s[j, i] = seconds


@step
def _baseline_needs_s(tables: Tables, source_record: Record, first: int, second: int, direction: Direction) -> float:
    """The time in which two stations reach the SNR; 0 if they are not correlated."""
    if tables.ignored[first, second]:
        return 0.0
    return needed_s(tables.rules[0], source_record, tables.antennas[first], tables.antennas[second], direction)
