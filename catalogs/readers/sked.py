"""sked's catalogs of antennas and sources. A `.skd` schedule holds rows of the same kinds."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

from catalogs.geodesy import on_earth
from catalogs.readers.sources import sky_position
from catalogs.records import Axis, Drive, Equipment, Flux, Listed, Numbers, Place, mount_of
from catalogs.support.files import Lines, name_of, number, numbers

T = TypeVar("T")


def _first_of_each(path: Path, parse: Callable[[list[str]], tuple[str, T] | None]) -> dict[str, T]:
    found: dict[str, T] = {}
    with Lines(path, "*") as lines:
        for row in lines.rows():
            if entry := parse(row):
                found.setdefault(*entry)
    return found


def drive_row(row: list[str]) -> tuple[str, Drive]:
    v = numbers(row[3:13], 10)
    axes = Axis(*v[1:5]), Axis(*v[5:9])
    if any(axis.rate_deg_min <= 0 or axis.low_deg >= axis.high_deg for axis in axes):
        raise ValueError("an axis needs a positive rate, and its lower limit first")
    code, equipment, mask = row[13], *[*row[14:], "--", "--"][:2]
    return name_of(row[1]), Drive(row[0], mount_of(row[2]), v[0], axes, v[9], code, equipment, mask)


def read_drives(path: Path) -> dict[str, Drive]:
    # The published file has a line of its history without the comment mark; it starts with a date.
    return _first_of_each(path, lambda row: None if row[0].count("-") == 2 else drive_row(row))


def place_row(row: list[str]) -> tuple[str, Place]:
    return row[0], Place(name_of(row[1]), on_earth(numbers(row[2:5], 3)), [*row, "00000000"][5])


def read_places(path: Path) -> dict[str, Place]:
    """Keyed by two-letter code."""
    return _first_of_each(path, lambda row: place_row(row) if any(numbers(row[2:5], 3)) else None)


def equipment_fields(fields: list[str]) -> Equipment:
    """From what follows the tape length: bands with SEFDs, bands with elevation terms, rack, recorder."""
    sefd: dict[str, float] = {}
    elevation = {}
    while len(fields) > 1 and len(fields[0]) == 1 and fields[0].isalpha():
        band = fields[0].upper()
        if band in sefd and number(fields[1]) < 10:  # a power, not the same band's SEFD again
            elevation[band], fields = numbers(fields[1:4], 3), fields[4:]
        else:
            sefd[band], fields = number(fields[1]), fields[2:]
    return Equipment({band: jy for band, jy in sefd.items() if jy > 0}, elevation, *fields[:2])


def read_equipment(path: Path) -> dict[str, Equipment]:
    """Keyed by `ANTENNA/ID`, since an antenna may have several racks."""
    return _first_of_each(path, lambda row: (f"{name_of(row[0])}/{row[1].upper()}", equipment_fields(row[5:])))


def continued(lines: Lines) -> Iterator[tuple[list[str], list[str]]]:
    """Each row that starts with a dash, as (the heading above it, the row). A heading comes with []."""
    heading: list[str] = []
    for row in lines.rows():
        if not row[0].startswith("-"):
            heading = row
            yield heading, []
        elif rest := " ".join(row)[1:].split() if row[0].strip("-") else row[1:]:
            if not heading:
                raise ValueError("this line continues nothing")
            yield heading, rest


def read_masks(path: Path) -> dict[str, Numbers]:
    """Keyed by `H/id` for a horizon and `C/id` for limits of the axes."""
    found: dict[str, Numbers] = {}
    with Lines(path, "*") as lines:
        for heading, row in continued(lines):
            key = f"{heading[0].upper()}/{heading[2].upper()}"
            found[key] = found[key] + numbers(row) if row else numbers(heading[3:])
    return found


def listed_row(row: list[str]) -> tuple[str, Listed]:
    if len(row) > 8 and number(row[8]) != 2000:
        raise ValueError("the position's equinox must be 2000.0")
    return name_of(row[0]), Listed("" if row[1] == "$" else name_of(row[1]), *sky_position(row[2:8]))


def read_source_list(path: Path) -> dict[str, Listed]:
    return _first_of_each(path, listed_row)


def flux_row(row: list[str]) -> tuple[str, Flux]:
    values, kind = numbers(row[3:]), row[2].upper()
    if kind == "M" and len(values) >= 4:
        return name_of(row[0]), Flux(row[1].upper(), "M", values[:4])
    if kind == "B" and len(values) >= 2:
        return name_of(row[0]), Flux(row[1].upper(), "B", values)
    raise ValueError("a flux is B with steps of km and Jy, or M with Jy, size, axial ratio and angle")


def read_fluxes(path: Path) -> dict[str, tuple[Flux, ...]]:
    found = defaultdict(list)
    with Lines(path, "*") as lines:
        for name, flux in map(flux_row, lines.rows()):
            found[name].append(flux)
    return {name: tuple(rows) for name, rows in found.items()}
