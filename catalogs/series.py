"""Time series that only the user can supply: daily VMF3 files and non-tidal loading."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from catalogs.catalog import Catalog, Origins, note
from catalogs.readers.coefficients import read_vmf3_days
from catalogs.readers.loading import read_displacements
from catalogs.records import Numbers
from catalogs.support.arrays import Floats
from catalogs.timescales import datetime_of

_SLACK_DAYS = 0.26  # one six-hour step: a series may stop this far short of the session


def _covering(rows: list[Numbers], span_mjd: tuple[float, float]) -> Floats | None:
    table = np.array(sorted({row[0]: row for row in rows}.values()))
    if len(table) and table[0, 0] <= span_mjd[0] + _SLACK_DAYS and table[-1, 0] >= span_mjd[1] - _SLACK_DAYS:
        return table
    return None


def vmf3_series(
    catalog: Catalog, stations: Sequence[str], span_mjd: tuple[float, float], origins: Origins, warnings: list[str]
) -> list[Floats | None]:
    """For each station, rows of MJD, a_h, a_w and the two zenith delays; None where there are none."""
    days = [datetime_of(mjd) for mjd in range(int(span_mjd[0]), int(span_mjd[1]) + 2)]
    names = {*(f"{day:%Y%j}.vmf3_r" for day in days), *(f"y{day:%Y}.vmf3_r" for day in days)}
    rows: dict[str, list[Numbers]] = defaultdict(list)
    for path in catalog.files("|".join(names)):
        for name, found in read_vmf3_days(path).items():
            if name in stations:
                rows[name] += found
                note(origins, "vmf3", path, name)
    series = [_covering(rows[name], span_mjd) for name in stations]
    missing = [name for name, table in zip(stations, series, strict=True) if table is None]
    if missing and catalog.files("*.vmf3_r"):
        warnings.append(f"the VMF3 files do not cover {', '.join(missing)} on these days; GPT3 is used there")
    return series


def loading_series(
    catalog: Catalog, stations: Sequence[str], span_mjd: tuple[float, float], origins: Origins, warnings: list[str]
) -> list[list[Floats]]:
    """For each station, tables of MJD and metres east, north and up.

    The files of one folder make one series. Those of different folders (air, ocean, water) add up.
    """
    by_folder: dict[tuple[str, object], list[Numbers]] = defaultdict(list)
    files = catalog.files("*.eph")
    for path in files:
        for name, found in read_displacements(path).items():
            near = [row for row in found if span_mjd[0] - 2 <= row[0] <= span_mjd[1] + 2]
            if name in stations and near:
                by_folder[name, path.parent] += near
                note(origins, "non-tidal-loading", path, name)
    series: dict[str, list[Floats]] = {name: [] for name in stations}
    for (name, _), rows in by_folder.items():
        if (table := _covering(rows, span_mjd)) is not None:
            series[name].append(table)
    if files and (missing := [name for name in stations if not series[name]]):
        warnings.append(f"the loading series do not cover {', '.join(missing)} on these days")
    return list(series.values())
