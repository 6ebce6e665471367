"""When each antenna of a written schedule reaches each source, by the slew model of the program that made it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import sqrt
from typing import NamedTuple

from vlbisched.scheduling.model.schedule import OURS, VIESCHED, Antenna, Dwell, Scan, Schedule, Setup
from vlbisched.scheduling.observing.records import FIRST_AXIS, SECOND_AXIS, AntennaRecord, Tables
from vlbisched.scheduling.observing.slew import plain_slew_s, slew_s
from vlbisched.scheduling.observing.tracks import Track, tracks_of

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
    longest_s = 0.0
    for axis, distance in zip(antenna.axes, (first_deg, second_deg), strict=True):
        cruise_s = abs(distance) * 60 / axis.rate_deg_min
        ramp_s = axis.settle_s / 2
        moving_s = 2 * sqrt(cruise_s * ramp_s) if cruise_s < ramp_s else cruise_s + ramp_s
        longest_s = max(longest_s, moving_s + axis.settle_s - ramp_s)
    return longest_s


def _slews_s(setup: Setup, record: AntennaRecord, previous: Track, track: Track) -> tuple[float, float]:
    """A slew by the model of the schedule's program, and by ours with the antenna's zones.

    VieSched++ shares our plain model where an antenna has no zones. All else gets sked's, which is shorter.
    """
    first_deg = track.first[FIRST_AXIS] - previous.last[FIRST_AXIS]
    second_deg = track.first[SECOND_AXIS] - previous.last[SECOND_AXIS]
    if previous.scan.source == track.scan.source and abs(first_deg) < _HALF_TURN_DEG:
        return 0.0, 0.0
    zoned_s = slew_s(record, *previous.last, *track.first)
    if setup.software == OURS:
        return zoned_s, zoned_s
    antenna = setup.antennas[track.station]
    if setup.software == VIESCHED and not (antenna.zones.slow or antenna.zones.keep_out):
        return plain_slew_s(record, first_deg, second_deg), zoned_s
    return sked_slew_s(antenna, first_deg, second_deg), zoned_s


def arrivals(schedule: Schedule, tables: Tables, tracks: Sequence[Track]) -> Iterator[Arrival]:
    """One for each of the schedule's `tracks` but each station's first.

    An antenna that keeps its source and its turn does not slew. Where data are good only long after a scan's start,
    an antenna may first serve a scan that starts later. So the scans are taken in the order in which all their
    stations have good data.
    """
    scans = schedule.scans
    shifted = [_from_good_data(scan) for scan in scans]
    order = sorted(range(len(scans)), key=lambda number: shifted[number].start_s)
    if order == list(range(len(scans))):
        yield from _arrivals_in_order(schedule.setup, tables, tracks)
        return
    reordered = replace(schedule, scans=tuple(shifted[number] for number in order))
    for arrival in _arrivals_in_order(schedule.setup, tables, tracks_of(reordered, tables)):
        number = order[arrival.scan]
        scan = scans[number]
        dwell = scan.dwells[scan.stations.index(arrival.dwell.station)]
        yield arrival._replace(scan=number, dwell=dwell)


def _from_good_data(scan: Scan) -> Scan:
    """The same times, counted from when all stations have good data, or the first of them is about to stop."""
    good_s = max((dwell.good_s for dwell in scan.dwells), default=0)
    if not good_s:
        return scan
    shortest_s = min(dwell.seconds for dwell in scan.dwells)
    shift_s = min(good_s, shortest_s - 1)
    dwells = (dwell._replace(seconds=dwell.seconds - shift_s, good_s=dwell.good_s - shift_s) for dwell in scan.dwells)
    return replace(scan, start_s=scan.start_s + shift_s, dwells=tuple(dwells))


def _arrivals_in_order(setup: Setup, tables: Tables, tracks: Sequence[Track]) -> Iterator[Arrival]:
    overhead_s = float(tables.rules[0]["overhead"])
    records = list(tables.antennas)
    flush = tables.antennas["flush"].tolist()
    for track in tracks:
        previous = track.previous
        if previous is None:
            continue
        program_slew_s, zoned_slew_s = _slews_s(setup, records[track.station], previous, track)
        gap_s = track.good_from_s - previous.scan.start_s - previous.seconds
        yield Arrival(
            scan=track.number,
            station=track.station,
            dwell=track.dwell,
            slew_s=program_slew_s,
            late_s=overhead_s + program_slew_s - gap_s,
            flush_late_s=previous.seconds * flush[track.station] - gap_s,
            zoned_late_s=overhead_s + zoned_slew_s - gap_s,
        )
