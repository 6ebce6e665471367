"""The tables of `Schedule.table`."""

from collections import Counter
from collections.abc import Callable

import numpy as np
from astropy.table import QTable
from astropy.time import Time

from catalogs.support.qtables import from_columns, from_rows, times
from vlbisched.scheduling.model.schedule import Schedule
from vlbisched.scheduling.observing.statistics import pointings_of


def _times(schedule: Schedule, time_s: list[int]) -> Time:
    return times(schedule.setup.day, schedule.setup.start_s + np.array(time_s, float))


def _scans(schedule: Schedule) -> QTable:
    scans = schedule.scans
    return from_columns(
        {
            "scan": range(len(scans)),
            "time": _times(schedule, [scan.start_s for scan in scans]),
            "duration_s": [scan.end_s - scan.start_s for scan in scans],
            "source": [scan.source for scan in scans],
            "stations": [" ".join(scan.stations) for scan in scans],
            "pinned": [scan.pinned for scan in scans],
        }
    )


def _pointings(schedule: Schedule) -> QTable:
    by_station = pointings_of(schedule) if schedule.scans else {}
    pointings = [pointing for own in by_station.values() for pointing in own]
    table = from_columns(
        {
            "scan": [pointing.scan for pointing in pointings],
            "time": _times(schedule, [pointing.start_s for pointing in pointings]),
            "duration_s": [pointing.seconds for pointing in pointings],
            "source": [pointing.source for pointing in pointings],
            "station": [name for name, own in by_station.items() for _ in own],
            "azimuth_deg": [pointing.azimuth_deg for pointing in pointings],
            "elevation_deg": [pointing.elevation_deg for pointing in pointings],
            "wrap": [pointing.wrap for pointing in pointings],
            "slew_s": [pointing.slew_s for pointing in pointings],
        }
    )
    return table[np.argsort(table["scan"], kind="stable")]


def _stations(schedule: Schedule) -> QTable:
    rows = []
    for antenna in schedule.setup.antennas:
        dwells_s = [dwell.seconds for scan in schedule.scans for dwell in scan.dwells if dwell.station == antenna.name]
        rows.append((antenna.name, antenna.code, *antenna.xyz_m, len(dwells_s), sum(dwells_s)))
    return from_rows(("station", "code", "x_m", "y_m", "z_m", "scans", "observing_s"), rows)


def _sources(schedule: Schedule) -> QTable:
    setup = schedule.setup
    rows = []
    for name, scans in sorted(Counter(scan.source for scan in schedule.scans).items()):
        source = setup.sources[setup.source_index[name]]
        rows.append((name, np.degrees(source.ra_rad), np.degrees(source.dec_rad), scans))
    return from_rows(("source", "ra_deg", "dec_deg", "scans"), rows)


TABLES: dict[str, Callable[[Schedule], QTable]] = {
    "scans": _scans,
    "pointings": _pointings,
    "stations": _stations,
    "sources": _sources,
}
