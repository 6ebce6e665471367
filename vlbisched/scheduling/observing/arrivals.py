"""When each antenna of a written schedule reaches each source, by the slew model of the program that made it."""

from collections.abc import Iterator
from dataclasses import replace
from math import sqrt
from typing import Any, NamedTuple

from vlbisched.scheduling.model.schedule import OURS, VIESCHED, Antenna, Dwell, Scan, Schedule
from vlbisched.scheduling.observing.arrays import Tables
from vlbisched.scheduling.observing.slew import plain_slew_s, slew_s
from vlbisched.scheduling.observing.timeline import HEAD
from vlbisched.scheduling.observing.timeline_scans import written_board

_HALF_TURN_DEG = 180.0


class Arrival(NamedTuple):
    """One station's way from a scan to its next. Lateness counts from when its data should be good."""

    scan: int
    station: int
    dwell: Dwell
    slew_s: float
    late_s: float  # after the set-up, the slew and the calibration
    flush_late_s: float  # after the recorder has written the scan before
    zoned_late_s: float  # as `late_s`, by our model with the antenna's slew zones


def sked_slew_s(antenna: Antenna, first_deg: float, second_deg: float) -> float:
    """The catalog's constant + distance / rate, on the slower axis.

    Since 2021 sked spends half of the constant on speeding up and slowing down, which shortens a move too small to
    reach the rate. Every version thus allows at least this time.
    """
    longest = 0.0
    for axis, distance in zip(antenna.axes, (first_deg, second_deg), strict=True):
        cruise_s = abs(distance) * 60 / axis.rate_deg_min
        ramp_s = axis.settle_s / 2
        moving_s = 2 * sqrt(cruise_s * ramp_s) if cruise_s < ramp_s else cruise_s + ramp_s
        longest = max(longest, moving_s + axis.settle_s - ramp_s)
    return longest


def _foreign_slew_s(software: str, antenna: Antenna, record: Any, first_deg: float, second_deg: float) -> float:
    """VieSched++ shares our plain model where an antenna has no zones. All else gets sked's, which is shorter."""
    if software == VIESCHED and not (antenna.zones.slow or antenna.zones.keep_out):
        return plain_slew_s(record, first_deg, second_deg)
    return sked_slew_s(antenna, first_deg, second_deg)


def arrivals(schedule: Schedule, tables: Tables) -> Iterator[Arrival]:
    """For every dwell but each station's first. An antenna that keeps its source and its turn does not slew.

    Where data are good only long after a scan's start, an antenna may first serve a scan that starts later. So the
    scans are taken in the order in which all their stations have good data.
    """
    scans = schedule.scans
    shifted = [_from_good_data(scan) for scan in scans]
    order = sorted(range(len(scans)), key=lambda count: shifted[count].start_s)
    if order == list(range(len(scans))):
        yield from _arrivals_in_order(schedule, tables)
        return
    for arrival in _arrivals_in_order(replace(schedule, scans=tuple(shifted[count] for count in order)), tables):
        scan = scans[order[arrival.scan]]
        dwell = scan.dwells[scan.stations.index(arrival.dwell.station)]
        yield arrival._replace(scan=order[arrival.scan], dwell=dwell)


def _from_good_data(scan: Scan) -> Scan:
    """The same times, counted from when all stations have good data, or the first of them is about to stop."""
    good_s = max((dwell.good_s for dwell in scan.dwells), default=0)
    if not good_s:
        return scan
    shift_s = min(good_s, min(dwell.seconds for dwell in scan.dwells) - 1)
    dwells = (one._replace(seconds=one.seconds - shift_s, good_s=one.good_s - shift_s) for one in scan.dwells)
    return replace(scan, start_s=scan.start_s + shift_s, dwells=tuple(dwells))


def _arrivals_in_order(schedule: Schedule, tables: Tables) -> Iterator[Arrival]:
    setup = schedule.setup
    board = written_board(schedule, tables)
    overhead_s = float(tables.rules[0]["overhead"])
    records = list(tables.antennas)
    flush = tables.antennas["flush"].tolist()
    for slot, scan in enumerate(schedule.scans, 2):
        for dwell in scan.dwells:
            station = setup.station_index[dwell.station]
            before = int(board.dwells["before"][slot, station])
            if before == HEAD:
                continue
            earlier = schedule.scans[before - 2]
            earlier_s = float(board.dwells["seconds"][before, station])
            old = board.dwells["last"][before, station].tolist()
            new = board.dwells["first"][slot, station].tolist()
            moves = new[0] - old[0], new[1] - old[1]
            if earlier.source == scan.source and abs(moves[0]) < _HALF_TURN_DEG:
                zoned_s = own_s = 0.0
            else:
                zoned_s = own_s = slew_s(records[station], *old, *new)
                if setup.software != OURS:
                    own_s = _foreign_slew_s(setup.software, setup.antennas[station], records[station], *moves)
            gap_s = scan.start_s + dwell.good_s - earlier.start_s - earlier_s
            yield Arrival(
                scan=slot - 2,
                station=station,
                dwell=dwell,
                slew_s=own_s,
                late_s=overhead_s + own_s - gap_s,
                flush_late_s=earlier_s * flush[station] - gap_s,
                zoned_late_s=overhead_s + zoned_s - gap_s,
            )
