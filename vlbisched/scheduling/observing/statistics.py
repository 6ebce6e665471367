"""What each antenna does in a schedule: where it points, and how its time is spent."""

from collections import Counter
from dataclasses import dataclass
from itertools import combinations
from typing import TypedDict

import numpy as np

from vlbisched.scheduling.model.schedule import Antenna, Scan, Schedule, Setup
from vlbisched.scheduling.model.station_limits import terabytes
from vlbisched.scheduling.observing.arrays import Tables, tables_of
from vlbisched.scheduling.observing.masks import horizon_of
from vlbisched.scheduling.observing.pointing import angles
from vlbisched.scheduling.observing.written import Written

__all__ = ["Pointing", "Statistics", "horizon_of", "pointings_of", "statistics"]


@dataclass(frozen=True)
class Pointing:
    """One station in one scan."""

    scan: int
    source: str
    start_s: int
    seconds: int
    wrap: str
    azimuth_deg: float  # at the scan's start
    elevation_deg: float
    axes_deg: tuple[float, float]  # when the data become good, with the azimuth unwrapped
    slew_s: float  # from the station's previous scan


class StationStatistics(TypedDict):
    scans: int
    observing_percent: float  # of the session's length
    slewing_percent: float
    setup_percent: float  # with calibration
    idle_percent: float
    terabytes: float
    observing_hours: float


class SourceStatistics(TypedDict):
    scans: int
    observations: int


class Statistics(TypedDict):
    scans: int
    observations: int
    sources: int
    closures: int  # independent triangles: (n − 1)(n − 2) / 2 in a scan of n stations
    scans_by_size: dict[str, int]
    stations: dict[str, StationStatistics]
    observations_by_baseline: dict[str, int]
    by_source: dict[str, SourceStatistics]


def pointings_of(schedule: Schedule, tables: Tables | None = None) -> dict[str, list[Pointing]]:
    """Each station's pointings, in order of time."""
    return pointings_in(Written(schedule, tables or tables_of(schedule.setup)))


def pointings_in(written: Written) -> dict[str, list[Pointing]]:
    schedule = written.schedule
    slews_s = {(arrival.scan, arrival.station): arrival.slew_s for arrival in written.arrivals}
    directions = [written.direction(scan, float(scan.start_s)) for scan in schedule.scans]
    pointings: dict[str, list[Pointing]] = {antenna.name: [] for antenna in schedule.setup.antennas}
    for track in written.tracks:
        azimuth_deg, elevation_deg, _, _ = angles(written.antennas[track.station], directions[track.number])
        pointing = Pointing(
            scan=track.number,
            source=track.scan.source,
            start_s=track.scan.start_s,
            seconds=track.dwell.seconds,
            wrap=track.dwell.wrap,
            azimuth_deg=azimuth_deg,
            elevation_deg=elevation_deg,
            axes_deg=track.first,
            slew_s=slews_s.get((track.number, track.station), 0.0),
        )
        pointings[track.dwell.station].append(pointing)
    return pointings


def statistics(schedule: Schedule) -> Statistics:
    return statistics_of(Written(schedule, tables_of(schedule.setup)))


def statistics_of(written: Written, pointings: dict[str, list[Pointing]] | None = None) -> Statistics:
    """The counts of a schedule. Every correlated baseline of a scan is an observation, whatever its SNR."""
    schedule = written.schedule
    setup = schedule.setup
    by_baseline = Counter[str]()
    by_source: dict[str, SourceStatistics] = {}
    for scan in schedule.scans:
        baselines = _correlated_baselines(setup, written.tables, scan)
        by_baseline.update(baselines)
        counts = by_source.setdefault(scan.source, SourceStatistics(scans=0, observations=0))
        counts["scans"] += 1
        counts["observations"] += len(baselines)
    sizes = [len(scan.dwells) for scan in schedule.scans]
    pointings = pointings or pointings_in(written)
    return Statistics(
        scans=len(schedule.scans),
        observations=by_baseline.total(),
        sources=len(by_source),
        closures=sum((size - 1) * (size - 2) // 2 for size in sizes),
        scans_by_size={str(size): count for size, count in sorted(Counter(sizes).items())},
        stations={antenna.name: _of_station(setup, antenna, pointings[antenna.name]) for antenna in setup.antennas},
        observations_by_baseline=dict(sorted(by_baseline.items())),
        by_source={name: by_source[name] for name in sorted(by_source)},
    )


def _correlated_baselines(setup: Setup, tables: Tables, scan: Scan) -> list[str]:
    index = setup.station_index
    pairs = combinations(sorted(scan.stations), 2)
    return [f"{a}-{b}" for a, b in pairs if not tables.ignored[index[a], index[b]]]


def _of_station(setup: Setup, antenna: Antenna, pointings: list[Pointing]) -> StationStatistics:
    rules = setup.plan.rules
    observing_s = sum(pointing.seconds for pointing in pointings)
    slewing_s = sum(pointing.slew_s for pointing in pointings)
    gaps = max(len(pointings) - 1, 0)
    setup_s = gaps * (rules.setup_s + rules.calibration_s)
    idle_s = max(setup.length_s - (observing_s + slewing_s + setup_s), 0)

    def percent(seconds: float) -> float:
        return float(np.round(100 * seconds / setup.length_s, 1))

    return StationStatistics(
        scans=len(pointings),
        observing_percent=percent(observing_s),
        slewing_percent=percent(slewing_s),
        setup_percent=percent(setup_s),
        idle_percent=percent(idle_s),
        terabytes=round(terabytes(setup, antenna, observing_s), 3),
        observing_hours=round(observing_s / 3600, 3),
    )
