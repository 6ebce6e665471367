"""Radio sources: the ICRF listing, the IVS table of names, and structure indices."""

import csv
from collections import defaultdict
from collections.abc import Sequence
from math import cos, radians
from pathlib import Path
from statistics import median

from catalogs.records import Names, Position
from catalogs.support.files import Lines, name_of, number, numbers

_MOST_STRUCTURE_INDEX = 8.0  # delays of 3 ns


def sky_position(fields: Sequence[str]) -> tuple[float, float]:
    """Right ascension and declination in radians, from hours, minutes, seconds and degrees likewise."""
    hours, minutes, seconds, degrees, arcminutes, arcseconds = map(abs, numbers(fields, 6))
    ra = 15 * (hours + minutes / 60 + seconds / 3600)
    dec = degrees + arcminutes / 60 + arcseconds / 3600
    if ra > 360 or dec > 90 or max(minutes, seconds, arcminutes, arcseconds) > 60:
        raise ValueError(f"'{' '.join(fields)}' is not a position on the sky")
    south = any(field.startswith("-") for field in fields[3:])
    return round(radians(ra), 13), round(radians(-dec if south else dec), 13)


def read_icrf(path: Path) -> dict[str, Position]:
    """Keyed by IERS designation."""
    found = {}
    with Lines(path) as lines:
        for row in lines.rows():
            if row[0].upper() == "ICRF" and len(row) > 1 and row[1][1:7].isdigit():
                defining = row[3].upper() == "D"
                fields = row[4:] if defining else row[3:]
                ra, dec = sky_position(fields[:6])
                sigma_mas = 1e3 * max(15 * cos(dec) * number(fields[6]), number(fields[7]))
                found[name_of(row[2])] = Position(ra, dec, round(sigma_mas, 3), defining)
    return found


def read_source_names(path: Path) -> dict[str, Names]:
    """Keyed by the name that the IVS uses in schedules and sessions."""
    found = {}
    with Lines(path, "#") as lines:
        for line in lines:
            if not line[64:96].strip():
                continue
            name = name_of(line[:8])
            iers = line[40:48].strip(" -") and name_of(line[40:48])
            others = [line[10:26], line[28:38], line[50:62], *line[136:].split(";")]
            aliases = dict.fromkeys("".join(other.upper().split()) for other in others if other.strip(" -"))
            found[name] = Names(iers or name, tuple(aliases), *sky_position(line[64:96].split()))
    return found


def read_structure_indices(path: Path) -> dict[str, float]:
    """The median of each source's X-band indices, from a CSV table of images with `source` and `structure_index`."""
    by_source: dict[str, list[float]] = defaultdict(list)
    with Lines(path, "#") as lines:
        rows = ([cell.strip() for cell in next(csv.reader([line]))] for line in lines)
        heading = [cell.lower() for cell in next(rows, [])]
        if not {"source", "structure_index"} <= set(heading):
            raise ValueError("the first row must name the columns source and structure_index, with commas between")
        for row in rows:
            if len(row) != len(heading):
                raise ValueError(f"expected {len(heading)} columns, found {len(row)}")
            image = dict(zip(heading, row, strict=True))
            if image.get("band", "X").upper().startswith("X"):
                by_source[name_of(image["source"])] += numbers([image["structure_index"]], most=_MOST_STRUCTURE_INDEX)
    return {name: round(median(indices), 2) for name, indices in by_source.items()}
