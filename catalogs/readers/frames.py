"""Station names, positions and motions: ns-codes, ITRF, the VieVS frame and eccentricities."""

from collections import defaultdict
from pathlib import Path
from typing import Literal

from catalogs.geodesy import on_earth
from catalogs.records import Codes, Eccentricity, Relaxation, Segment
from catalogs.support.files import Lines, name_of, number, numbers, whole
from catalogs.timescales import day_number, full_year, mjd_of, parse_utc

_FOREVER = 99999.0
_SHAPES: tuple[tuple[Literal["log", "exp"], ...], ...] = (
    (), ("log",), ("exp",), ("log", "exp"), ("exp", "exp"), ("log", "log"),
)  # fmt: skip


def read_codes(path: Path) -> dict[str, Codes]:
    with Lines(path, "*") as lines:
        return {name_of(row[1]): Codes(row[0], row[2], row[3]) for row in lines.rows() if row[1].strip("-")}


def _sinex_mjd(text: str, default: float) -> float:
    year, day, seconds = (whole(part) for part in text.split(":"))
    return day_number(full_year(year), 1, 1) + day - 1 + seconds / 86400 if day else default


def read_itrf(path: Path) -> dict[str, tuple[Segment, ...]]:
    """An SSC listing, keyed by CDP number."""
    found = defaultdict(list)
    epoch = None
    with Lines(path) as lines:
        for line in lines:
            row = line.upper().split()
            if "EPOCH" in row:
                year = number(row[row.index("EPOCH") + 1])
                epoch = day_number(int(year), 1, 1) + year % 1 * 365.25
            elif row[0][:5].isdigit() and "VLBI" in row:
                if epoch is None:
                    raise ValueError("no title with the EPOCH of the positions comes before this line")
                fields = row[len(row) - row[::-1].index("VLBI") :]
                place, motion = numbers(fields[1:7], 6), numbers(lines.row()[1:], 6, 100)
                span = fields[8:10] or ["0:0:0", "0:0:0"]
                first, last = _sinex_mjd(span[0], 0.0), _sinex_mjd(span[1], _FOREVER)
                found[fields[0]].append(
                    Segment(first, last, epoch, on_earth(place[:3]), motion[:3], max(place[3:]), max(motion[3:]))
                )
    return {cdp: tuple(segments) for cdp, segments in found.items()}


def read_postseismic(path: Path) -> dict[str, tuple[Relaxation, ...]]:
    """The ITRF's post-seismic models, keyed by CDP number: three lines for each earthquake."""
    found: dict[str, list[Relaxation]] = defaultdict(list)
    cdp, quake = "", 0.0
    with Lines(path) as lines:
        for row in lines.rows():
            if row[0].upper() not in ("N", "U"):
                cdp, quake, row = row[0], _sinex_mjd(row[3], 0.0), row[4:]
            shapes = _SHAPES[whole(row[1])]
            values = numbers(row[2 : 2 + 2 * len(shapes)], 2 * len(shapes), 1e6)
            for shape, amplitude_mm, years in zip(shapes, values[::2], values[1::2], strict=True):
                if years <= 0 or row[0].upper() not in ("E", "N", "U"):
                    raise ValueError("expected E, N or U, a model number, and positive relaxation times")
                axis = "ENU".index(row[0].upper())
                found[cdp].append(Relaxation(quake, axis, shape, round(amplitude_mm / 1e3, 8), years))
    return {cdp: tuple(terms) for cdp, terms in found.items()}


def read_vievs_frame(path: Path) -> dict[str, tuple[Segment, ...]]:
    """The file gives no sigmas, so a datum station is taken as good to 1 cm and any other to 1 m."""
    found = defaultdict(list)
    with Lines(path, "%") as lines:
        for line in lines:
            values = numbers(line[8:].split()[:10], 10)
            if any(values[:3]):
                epoch, first, last, datum = values[6:]
                place, motion = on_earth(values[:3]), numbers(line[8:].split()[3:6], 3, 10)
                segment = Segment(first, last, epoch, place, motion, 0.01 if datum else 1, 0)
                found[name_of(line[:8])].append(segment)
    return {name: tuple(segments) for name, segments in found.items()}


def read_eccentricities(path: Path) -> dict[str, tuple[Eccentricity, ...]]:
    found = defaultdict(list)
    with Lines(path, "$#") as lines:
        for line in lines:
            row = line.strip()[8:].upper().split()
            first, last, *vector, frame = row[len(row[0]) <= 4 :][:6]  # the monument's number may be left out
            if frame not in ("XYZ", "NEU"):
                raise ValueError("an eccentricity ends in XYZ or NEU")
            span = [round(mjd_of(parse_utc(text)), 4) for text in (first, last)]
            kind: Literal["XYZ", "NEU"] = "XYZ" if frame == "XYZ" else "NEU"
            found[name_of(line.strip()[:8])].append(Eccentricity(span[0], span[1], kind, numbers(vector, 3, 1e4)))
    return {name: tuple(rows) for name, rows in found.items()}
