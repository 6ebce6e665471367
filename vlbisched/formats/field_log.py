"""A station's Field System log, as far as it tells of slews."""

import gzip
import re
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from catalogs.constants import DAY_S
from catalogs.support.errors import in_file
from catalogs.support.files import Lines, name_of, read_bytes
from catalogs.timescales import day_number

_STAMP = r"(\d{4})\.(\d{3})\.(\d\d):(\d\d):(\d\d\.\d\d)"
_LINE = re.compile(_STAMP + r"(.*)")
_COMMAND = re.compile(r"(?:[:;]|&\w+/)source=([^,]*)", re.I)
# `onsource` is asked only at set times, so it does not tell when the antenna arrived.
_ARRIVAL = re.compile(r"#trakl#\s*source acquired|#flagr#flagr/antenna,acquired", re.I)
_LOCATION = re.compile(r";location,([^,]+)", re.I)
_SCAN_NAME = re.compile(r":scan_name=[^,]*,[^,]*,([a-z]\w),", re.I)
_HEAD_BYTES = 4096


class Command(NamedTuple):
    """An order to go to a source."""

    source: str
    mjd: float
    arrival_mjd: float | None = None


@dataclass(frozen=True)
class FieldLog:
    station: str  # as the log's header names it; "" if it does not
    code: str  # the station's two letters, as its scans' names have them; "" if they do not
    commands: tuple[Command, ...]


def is_field_log(path: Path) -> bool:
    """By its name, or by the time stamp that it begins with."""
    if re.search(r"\.log(\.gz)?$", path.name, re.I):
        return True
    try:
        with path.open("rb") as raw:
            head = (gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw).read(_HEAD_BYTES)
    except (OSError, EOFError, zlib.error):
        return False
    return bool(re.match(_STAMP, head.decode("latin-1")))


def read_field_log(path: Path) -> FieldLog:
    """Lines that are not understood are passed over, since every station's programs write their own."""
    station = ""
    code = ""
    commands: list[Command] = []
    with Lines(path, text=read_bytes(path).decode("latin-1")) as lines:
        for stamped in filter(None, map(_LINE.match, lines)):
            entry = stamped[6]
            if order := _COMMAND.match(entry):
                commands.append(Command(order[1].strip().upper(), _mjd(stamped)))
            elif _ARRIVAL.match(entry) and commands and commands[-1].arrival_mjd is None:
                commands[-1] = commands[-1]._replace(arrival_mjd=_mjd(stamped))
            elif location := _LOCATION.match(entry):
                station = name_of(location[1])
            elif scan := _SCAN_NAME.match(entry):
                code = scan[1]
    if not commands:
        raise in_file(path, "not a Field System log of a session: it has no `source=` command")
    if all(command.arrival_mjd is None for command in commands):
        cause = "it does not tell when the antenna arrived: no line has `#trakl#Source acquired` or `antenna,acquired`"
        raise in_file(path, cause)
    return FieldLog(station, code, tuple(commands))


def _mjd(stamped: re.Match[str]) -> float:
    year, day, hour, minute = map(int, stamped.groups()[:4])
    seconds = hour * 3600 + minute * 60 + float(stamped[5])
    if not (1 <= day <= 366 and seconds < DAY_S + 1):
        raise ValueError("the time is impossible")
    return day_number(year, 1, 1) + day - 1 + seconds / DAY_S
