"""sked's catalogs of recording modes: modes, freq, rx, loif, rec and tracks."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from catalogs.readers.sked import continued
from catalogs.records import Channel, Converter, Mode, Recording, Sequence
from catalogs.support.files import Lines, name_of, number, whole

T = TypeVar("T")


def _groups(path: Path, parse: Callable[[list[str]], T]) -> list[tuple[list[str], list[T]]]:
    """Each heading with its parsed rows. Where a heading is repeated the first counts."""
    found: dict[str, tuple[list[str], list[T]]] = {}
    rows: list[T] = []
    with Lines(path, "*!&") as lines:
        for heading, row in continued(lines):
            if row:
                rows.append(parse(row))
            else:
                rows = []
                found.setdefault(heading[0].upper(), (heading, rows))
    return [(heading, rows) for heading, rows in found.values() if rows]


def read_modes(path: Path) -> dict[str, Mode]:
    found: dict[str, Mode] = {}
    with Lines(path, "*") as lines:
        for row in lines.rows():
            found.setdefault(row[0].upper(), Mode(row[1].upper(), number(row[2]), number(row[3]), row[4].upper()))
    return found


def _channel(row: list[str]) -> Channel:
    band, polarization, sky, sideband, channel, converter, tone = (row[i].upper() for i in range(7))
    count = whole(channel[2:] if channel[2:].isdigit() else converter)
    return Channel(band, polarization, number(sky), sideband, count, whole(converter), number(tone))


def read_sequences(path: Path) -> dict[str, Sequence]:
    return {
        head[0].upper(): Sequence([*head, "SX"][1], head[-1].upper(), tuple(channels))
        for head, channels in _groups(path, _channel)
    }


def read_receivers(path: Path) -> dict[str, dict[str, str]]:
    """For each receiver set-up, each station's list of converters."""
    groups = _groups(path, lambda row: (name_of(row[0]), row[1].upper()))
    return {head[0].upper(): dict(rows) for head, rows in groups}


def read_converters(path: Path) -> dict[str, tuple[Converter, ...]]:
    groups = _groups(path, lambda r: Converter(whole(r[0]), r[1], r[2].upper(), number(r[3]), r[4].upper()))
    return {head[0].upper(): tuple(rows) for head, rows in groups}


def read_recordings(path: Path) -> dict[str, dict[str, Recording]]:
    groups = _groups(path, lambda row: (name_of(row[0]), Recording(row[1], row[2].upper(), row[3])))
    return {head[0].upper(): dict(rows) for head, rows in groups}


def read_tracks(path: Path) -> dict[str, dict[int, str]]:
    """For each layout, each channel's tracks, written `pass(upper, lower, upper magnitude, lower magnitude)`."""
    return {head[0].upper(): dict(rows) for head, rows in _groups(path, lambda r: (whole(r[0]), r[1]))}
