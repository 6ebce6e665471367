"""What each antenna does in a schedule: where it points, and how its time is spent."""

from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from catalogs.support.arrays import Floats
from vlbisched.scheduling.model.schedule import Antenna, Schedule, Setup
from vlbisched.scheduling.model.station_limits import terabytes
from vlbisched.scheduling.observing.arrays import Tables, tables_of
from vlbisched.scheduling.observing.arrivals import arrivals
from vlbisched.scheduling.observing.pointing import angles, earth_fixed
from vlbisched.scheduling.observing.timeline_scans import written_board


@dataclass(frozen=True)
class Pointing:
    scan: int
    source: str
    start_s: int
    seconds: int
    wrap: str
    azimuth_deg: float
    elevation_deg: float
    axes_deg: tuple[float, float]
    slew_s: float


def pointings_of(schedule: Schedule, tables: Tables | None = None) -> dict[str, list[Pointing]]:
    setup = schedule.setup
    tables = tables or tables_of(setup)
    board, rules = written_board(schedule, tables), tables.rules[0]
    found: dict[str, list[Pointing]] = {antenna.name: [] for antenna in setup.antennas}
    slews_s = {(arrival.scan, arrival.station): arrival.slew_s for arrival in arrivals(schedule, tables)}
    for slot, scan in enumerate(schedule.scans, 2):
        k = earth_fixed(rules, tables.sources[setup.source_index[scan.source]], float(scan.start_s))
        for dwell in scan.dwells:
            station = setup.station_index[dwell.station]
            antenna, own = tables.antennas[station], board.dwells[slot, station]
            azimuth, elevation, _, _ = angles(antenna, k)
            found[dwell.station].append(
                Pointing(
                    slot - 2,
                    scan.source,
                    scan.start_s,
                    dwell.seconds,
                    dwell.wrap,
                    azimuth,
                    elevation,
                    tuple(own["first"].tolist()),
                    slews_s.get((slot - 2, station), 0.0),
                )
            )
    return found


def statistics(schedule: Schedule, tables: Tables | None = None) -> dict[str, Any]:
    setup, rules = schedule.setup, schedule.setup.plan.rules
    tables = tables or tables_of(setup)
    index = setup.station_index
    sizes = np.array([len(scan.dwells) for scan in schedule.scans], int)
    baselines: dict[str, int] = {}
    by_source: dict[str, list[int]] = {}
    for scan in schedule.scans:
        names = sorted(scan.stations)
        pairs = [f"{a}-{b}" for a, b in combinations(names, 2) if not tables.ignored[index[a], index[b]]]
        for name in pairs:
            baselines[name] = baselines.get(name, 0) + 1
        own = by_source.setdefault(scan.source, [0, 0])
        own[0], own[1] = own[0] + 1, own[1] + len(pairs)
    stations = {}
    for name, pointings in pointings_of(schedule, tables).items():
        recorded_s = sum(p.seconds for p in pointings)
        spent = np.array(
            [
                recorded_s,
                sum(p.slew_s for p in pointings),
                max(len(pointings) - 1, 0) * (rules.setup_s + rules.calibration_s),
            ]
        )
        percent = (100 * np.append(spent, max(setup.length_s - spent.sum(), 0)) / setup.length_s).round(1).tolist()
        stations[name] = {
            "scans": len(pointings),
            **dict(
                zip(("observing_percent", "slewing_percent", "setup_percent", "idle_percent"), percent, strict=True)
            ),
            "terabytes": round(terabytes(setup, setup.antennas[index[name]], recorded_s), 3),
            "observing_hours": round(recorded_s / 3600, 3),
        }
    return {
        "scans": len(sizes),
        "observations": sum(baselines.values()),
        "sources": len(by_source),
        "closures": int(np.sum((sizes - 1) * (sizes - 2) // 2)),
        "scans_by_size": {
            str(size): int(count) for size, count in zip(*np.unique(sizes, return_counts=True), strict=True)
        },
        "stations": stations,
        "observations_by_baseline": dict(sorted(baselines.items())),
        "by_source": {name: {"scans": own[0], "observations": own[1]} for name, own in sorted(by_source.items())},
    }


def elevation_curves(setup: Setup, source: str, times_s: Floats) -> Floats:
    """In degrees, a row for each antenna."""
    tables = tables_of(replace(setup, sources=(setup.sources[setup.source_index[source]],)))
    directions = np.array([earth_fixed(tables.rules[0], tables.sources[0], time) for time in times_s])
    return np.degrees(np.arcsin((tables.antennas["axes"][:, 2] @ directions.T).clip(-1, 1)))


def horizon_of(antenna: Antenna, azimuth_deg: Floats) -> Floats:
    """The mask's elevation at these azimuths."""
    edges, heights = np.array(antenna.horizon[::2]), np.array(antenna.horizon[1::2])
    if not len(heights):
        return np.zeros(len(azimuth_deg))
    if len(edges) == len(heights):
        return np.interp(azimuth_deg, edges, heights)
    return heights[(np.searchsorted(edges, azimuth_deg, "right") - 1).clip(0, len(heights) - 1)]
