"""A-priori Earth orientation from the IERS series C04 and finals."""

import re
import sys
from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import astropy_iers_data
import numpy as np

from catalogs.catalog import Catalog, Origins, note
from catalogs.constants import ARCSEC, MAS
from catalogs.support.arrays import Floats, lagrange
from catalogs.support.errors import in_file
from catalogs.support.files import Lines, number, numbers, read_text
from catalogs.timescales import datetime_of, tai_minus_utc

X_POLE, Y_POLE, UT1, DX, DY = range(5)
# Eight points follow the 9- and 14-day zonal tides in UT1 to 0.05 µs; the customary four miss by 1 µs.
_POINTS = 8
_MOST = 2.0  # arcseconds, or seconds of UT1
# How well the series' pole (mas) and UT1 (ms) agree with VLBI: at first, and from 1984, 1993 and 2000 on, by MJD.
_ACCURACY = {0: (20.0, 1.0), 45700: (0.8, 0.06), 48988: (0.15, 0.012), 51544: (0.06, 0.008)}
_PREDICTION_A_DAY = (0.7, 0.25)  # what each day of prediction adds, at most (IERS Bulletin A)
_DRIFT_A_DAY = (2.0, 1.0)  # and each day for which the last values are held
_LONGEST_PREDICTION_DAYS = 400
_DATA_LINE = re.compile(r"^(?=.{15})[ \t]*\d.*", re.MULTILINE)  # long enough for a date, and starting with a digit
Row = tuple[float, float, float, float, float]


@dataclass(frozen=True)
class EopTable:
    """Daily rows of x, y, UT1−TAI, dX and dY, in radians and seconds, without sub-daily terms."""

    first_mjd: int
    rows: Floats
    pole_sigma_rad: float = 0.0  # how far the table may be from the truth on these days
    ut1_sigma_s: float = 0.0

    def at(self, mjd: Floats | float) -> Floats:
        return lagrange(self.rows, np.asarray(mjd, float) - self.first_mjd, _POINTS)

    def shifted(self, offsets: Floats, rates_per_day: Floats | float = 0.0, epoch_mjd: float = 0.0) -> "EopTable":
        days = self.first_mjd + np.arange(len(self.rows)) - epoch_mjd
        return replace(self, rows=self.rows + offsets + days[:, None] * rates_per_day)


def _c04_mjd(line: str) -> float:
    row = line.split()
    return number(row[3] if number(row[3]) > 24 else row[4])


def _c04_row(line: str) -> Row | None:
    row = line.split()
    if number(row[3]) > 24:  # the 14 C04 layout: no hour, and LOD before dX
        x, y, ut1, _, dx, dy = numbers(row[4:10], 6, _MOST)
    else:
        x, y, ut1, dx, dy = numbers(row[5:10], 5, _MOST)
    return x * ARCSEC, y * ARCSEC, ut1, dx * ARCSEC, dy * ARCSEC


def _finals_mjd(line: str) -> float:
    return number(line[7:15])


def _finals_row(line: str) -> Row | None:
    if not line[58:68].strip():
        return None
    x, y, ut1 = numbers([line[18:27], line[37:46], line[58:68]], most=_MOST)
    dx, dy = numbers((text.strip() or "0" for text in (line[97:106], line[116:125])), most=1e3 * _MOST)
    return x * ARCSEC, y * ARCSEC, ut1, dx * MAS, dy * MAS


@lru_cache(maxsize=8)
def _text(path: Path, changed: float) -> str:
    text = read_text(path)
    if not _DATA_LINE.search(text):
        raise in_file(path, "no Earth orientation values found in this file")
    return text


def _days(path: Path, first: int, last: int) -> Iterator[tuple[int, Row, bool]]:
    """MJD, values, and whether they are predicted. The first day is found by bisection, and no other line is parsed."""
    finals = "finals" in path.name.lower()
    mjd_of: Callable[[str], float] = _finals_mjd if finals else _c04_mjd
    text = _text(path, path.stat().st_mtime)
    offset = 0  # of the line that is being parsed

    def lines_from(start: int) -> Iterator[str]:
        nonlocal offset
        for match in _DATA_LINE.finditer(text, start):
            offset = match.start()
            yield match[0].expandtabs()

    def next_day(start: int) -> float:
        return next(map(mjd_of, lines_from(start)), np.inf)

    with Lines(path, text="") as place:
        try:
            for line in lines_from(bisect_left(range(len(text)), float(first), key=next_day)):
                day = mjd_of(line)
                if day > last:
                    break
                if day % 1:
                    raise ValueError("the values must be for 0h UTC")
                if row := (_finals_row if finals else _c04_row)(line):
                    yield int(day), row, finals and line[57] == "P"
        except Exception:
            place.number = text.count("\n", 0, offset) + 1
            raise


def last_mjd_in(path: Path) -> int:
    """The last day of a C04 or finals file, all of which is parsed."""
    days = [mjd for mjd, _, _ in _days(path, 0, sys.maxsize)] if path.is_file() else []
    if not days:
        raise in_file(path, "no Earth orientation values found in this file")
    return days[-1]


def eop_table(catalog: Catalog, first_mjd: float, last_mjd: float, origins: Origins, warnings: list[str]) -> EopTable:
    """The user's files come first, then C04, then the rapid values and predictions of finals."""
    first, last = int(first_mjd) - _POINTS // 2, int(last_mjd) + _POINTS // 2 + 1
    bundled = [Path(astropy_iers_data.IERS_B_FILE), Path(astropy_iers_data.IERS_A_FILE)]
    files = [*catalog.files("eopc04*|c04*")[::-1], *catalog.files("finals2000a*")[::-1], *bundled]
    rows: dict[int, Row] = {}
    predicted = False
    for path in files:
        if len(rows) > last - first:
            break
        for mjd, row, forecast in _days(path, first, last):
            if mjd not in rows:
                rows[mjd], predicted = row, predicted or (forecast and mjd <= last_mjd)
                version = f"{path.name} of astropy-iers-data {astropy_iers_data.__version__}"
                note(origins, "earth-orientation", version if path in bundled else path)
    sigmas = np.array(_ACCURACY[max(since for since in _ACCURACY if since <= first_mjd)])
    remedy = "run `vlbisched fetch eop` and give its folder with --data, or update astropy-iers-data"
    if not rows or max(rows) < last_mjd:
        newest = max((day for path in files for day in _days(path, int(first_mjd) - 36600, last)), default=None)
        if newest is None:
            raise in_file(files[0], "no Earth orientation is known for this date")
        rows.setdefault(*newest[:2])
        sigmas += np.multiply(_DRIFT_A_DAY, last_mjd - newest[0])
        predicted = predicted or newest[2]
        warnings.append(
            f"the EOP table ends on {datetime_of(newest[0]):%Y-%m-%d}, so its last values are held: {remedy}"
        )
    elif predicted:
        warnings.append(f"the a-priori EOP are predictions: {remedy}")
    if predicted:
        sigmas += np.multiply(_PREDICTION_A_DAY, _days_predicted(files, last))
    known = np.array(sorted(rows))
    values = np.array([rows[mjd] for mjd in known])
    values[:, UT1] -= tai_minus_utc(known)
    wanted = np.arange(first, last + 1)
    daily = np.column_stack([np.interp(wanted, known, column) for column in values.T])
    return EopTable(first, daily, float(sigmas[0] * MAS), float(sigmas[1] * 1e-3))


def _days_predicted(files: list[Path], last: int) -> int:
    """Up to the day `last`, in the first of the files that has predictions."""
    counts = (sum(day[2] for day in _days(path, last - _LONGEST_PREDICTION_DAYS, last)) for path in files)
    return next(filter(None, counts), _LONGEST_PREDICTION_DAYS)
