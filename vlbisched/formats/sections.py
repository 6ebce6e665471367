"""sked's `$SECTION`s, of which a `.skd` file is made and which a VEX file carries in a literal block."""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta

import erfa
import numpy as np

from catalogs.readers.broadband import Procedures, procedures_in
from catalogs.support.files import Lines
from catalogs.timescales import day_number, full_year, parse_utc


class Sections:
    """The rows of each section. `lines` is kept at the row being read, so that an error names it."""

    def __init__(self, lines: Lines, text: str) -> None:
        self.lines = lines
        self._text = text.split("\n")
        self._rows: dict[str, list[tuple[int, list[str]]]] = defaultdict(list)
        self._read: set[str] = set()
        name = ""
        for row in lines.rows():
            if row[0].startswith("$"):
                name = row.pop(0).upper()
                self._rows.setdefault(name, [])
            if row:
                self._rows[name].append((lines.number, row))

    def __contains__(self, name: str) -> bool:
        return name in self._rows

    def rows(self, name: str) -> Iterator[list[str]]:
        self._read.add(name)
        for line, row in self._rows.get(name, []):
            self.lines.number = line
            yield row

    def procedures(self) -> Procedures:
        self._read.add("$PROCS")
        numbered = ((number, self._text[number - 1]) for number, _ in self._rows.get("$PROCS", []))
        return procedures_in(numbered, self.lines)

    def unread(self) -> list[str]:
        """The sections that have rows which nobody has asked for."""
        return [name for name, rows in self._rows.items() if name and rows and name not in self._read]


def decimal(value: float) -> str:
    """The shortest digits that read back as the same number, never with an exponent."""
    return np.format_float_positional(value, trim="0")


def sked_time(text: str) -> datetime:
    """yydddhhmmss, or with four digits of the year."""
    if not re.fullmatch(r"\d{11}|\d{13}", text):
        return parse_utc(text)
    year = full_year(int(text[:-9]))
    day, hour, minute, second = int(text[-9:-6]), int(text[-6:-4]), int(text[-4:-2]), int(text[-2:])
    day_number(year, 1, 1)
    if not (1 <= day <= 366 and hour <= 24 and minute < 60 and second <= 60):
        raise ValueError(f"'{text}' is not a time of the form yydddhhmmss")
    return datetime(year, 1, 1) + timedelta(days=day - 1, hours=hour, minutes=minute, seconds=second)


def sexagesimal(ra_rad: float, dec_rad: float) -> tuple[list[str], list[str]]:
    """Hours, minutes and seconds; and signed degrees, minutes and seconds."""
    _, (hours, minutes, seconds, nanoseconds) = erfa.a2tf(9, erfa.anp(ra_rad))
    sign, (degrees, arcminutes, arcseconds, fraction) = erfa.a2af(8, dec_rad)
    ra = [f"{hours:02d}", f"{minutes:02d}", f"{seconds:02d}.{nanoseconds:09d}"]
    dec = [f"{sign.decode()}{degrees:02d}", f"{arcminutes:02d}", f"{arcseconds:02d}.{fraction:08d}"]
    return ra, dec
