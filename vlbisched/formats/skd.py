"""Reading the `.skd` format of sked and drudg."""

import re
from collections import defaultdict
from pathlib import Path

from catalogs.readers.sked import drive_row, equipment_fields, listed_row, place_row
from catalogs.records import Equipment
from catalogs.support.errors import in_file, unknown
from catalogs.support.files import Lines, name_of, numbers, whole
from vlbisched.formats.assembly import Parts, Timed, assemble
from vlbisched.formats.heading import Heading
from vlbisched.formats.sections import Sections, sked_time
from vlbisched.formats.skd_codes import read_codes
from vlbisched.scheduling.model.schedule import Antenna, Dwell, Scan, Schedule, Source

_LONGEST_SCAN_S = 86400
_ORBITING_MOUNTS = ("ORB", "SPAC")
_SPACECRAFT_WORDS = ("SATELLITE", "SPACECRAFT", "TLE")
_UNDER_THE_NAME = re.compile(r"^[ \t]*\$EXPER\b.*\n((?:[ \t]*\*.*\n)*)", re.M | re.I)


def read_skd(path: Path, text: str) -> Schedule:
    with Lines(path, "*", text) as lines:
        sections = Sections(lines, text)
        if missing := [name for name in ("$STATIONS", "$SOURCES", "$SKED") if name not in sections]:
            raise in_file(path, f"not a whole schedule: it has no {missing[0]} section")
        antennas = _antennas(sections)
        sources, spacecraft = _sources(sections)
        name = next((row[0] for row in sections.rows("$EXPER")), path.stem)
        parts = Parts(".skd", name, list(antennas.values()), sources, [], [], _heading(text))
        known = {alias for source in sources for alias in (source.name, source.label)}
        for row in sections.rows("$SKED"):
            if row[0].upper() in spacecraft:
                parts.spacecraft_scans += 1
            else:
                parts.scans.append(_scan(row, antennas, known))
        parts.recordings = read_codes(sections, antennas, parts.unread)
        if any(len(row) > 3 for row in sections.rows("$HEAD")):
            parts.unread.append("the tape heads' positions")
        return assemble(parts, sections, text)


def _heading(text: str) -> Heading:
    """The comments under $EXPER are notes, which drudg shows to the operator."""
    found = _UNDER_THE_NAME.search(text)
    comments = [line.strip(" \t*") for line in found[1].splitlines()] if found else []
    return Heading(notes=tuple(line for line in comments if line and not line.startswith(("vlbisched", "Contact:"))))


def _sources(sections: Sections) -> tuple[list[Source], set[str]]:
    """The quasars, and the names of satellites and spacecraft."""
    quasars = {}
    spacecraft = set()
    for row in sections.rows("$SOURCES"):
        words = [field.upper() for field in row]
        if words[0] == "ORBIT" or any(word in _SPACECRAFT_WORDS for word in words[2:10]):
            spacecraft |= set(words[:2])
        else:
            name, listed = listed_row(row)
            quasars[name] = Source(name, listed.ra_rad, listed.dec_rad, listed.common)
    return list(quasars.values()), spacecraft


class _StationRows:
    """The rows of $STATIONS by their kind (A, P, T, H or C) and key. A mask may go on over several."""

    def __init__(self, sections: Sections) -> None:
        self.lines = sections.lines
        self.kinds: dict[str, dict[str, tuple[int, list[str]]]] = defaultdict(dict)
        for row in sections.rows("$STATIONS"):
            kind = row[0].upper()
            key = row[1] if kind == "A" else row[1].upper()
            _, fields = self.kinds[kind].setdefault(key, (self.lines.number, row[1:2]))
            if kind in "HC" or len(fields) == 1:
                fields += row[2:]

    def fields(self, kind: str, *keys: str) -> list[str]:
        """Of the first of these keys that has a row; none if none has."""
        for key in map(str.upper, keys):
            if key in self.kinds[kind]:
                self.lines.number, fields = self.kinds[kind][key]
                return fields
        return []


def _antennas(sections: Sections) -> dict[str, Antenna]:
    """By letter."""
    rows = _StationRows(sections)
    found: dict[str, Antenna] = {}
    for letter, (sections.lines.number, row) in rows.kinds["A"].items():
        if row[2].upper().startswith(_ORBITING_MOUNTS):
            raise ValueError(f"{name_of(row[1])} is an orbiting antenna, which vlbisched does not model")
        name, drive = drive_row(row)
        if name in [antenna.name for antenna in found.values()] or not re.fullmatch(r"\w{1,2}", drive.code, re.ASCII):
            raise ValueError(f"{name} is listed twice, or has no two-letter code")
        if not rows.fields("P", drive.code):
            raise ValueError(f"{name} has no position (P line)")
        _, place = place_row(rows.fields("P", drive.code))
        terminal = rows.fields("T", drive.equipment, drive.code)
        found[letter] = Antenna(
            name=name,
            code=drive.code,
            xyz_m=place.xyz_m,
            mount=drive.mount,
            axis_offset_m=drive.axis_offset_m,
            axes=drive.axes,
            diameter_m=drive.diameter_m,
            equipment=equipment_fields(terminal[4:]) if terminal else Equipment({}, {}),
            horizon=numbers(rows.fields("H", drive.mask, drive.code)[1:]),
            axis_mask=numbers(rows.fields("C", drive.mask, drive.code)[1:]),
            occupation=place.occupation if place.occupation.isalnum() else "00000000",
        )
    return found


def _scan(row: list[str], antennas: dict[str, Antenna], sources: set[str]) -> Timed:
    """After the stations come a tape position for each, the flags, their lengths, and when their data are good."""
    if (source := name_of(row[0])) not in sources:
        raise ValueError(unknown("source", source, sources))
    letters = row[9][::2]
    wraps = row[9][1::2].upper()
    for letter in letters:
        if letter not in antennas or letters.count(letter) > 1:
            raise ValueError(f"the station letter '{letter}' is not in $STATIONS, or comes twice")
    count = len(letters)
    rest = row[10 + count + 1 :]
    if count != len(wraps) or len(row) < 10 + count or 0 < len(rest) < count:
        raise ValueError("the scan is cut short")
    lengths_s = [whole(text) for text in rest[:count] or [row[5]] * count]
    offsets_s = [whole(text) for text in rest[count : 2 * count]] if len(rest) >= 2 * count else [0] * count
    if not all(0 <= seconds <= _LONGEST_SCAN_S for seconds in (*lengths_s, *offsets_s)):
        raise ValueError(f"a scan's length must be between 0 and {_LONGEST_SCAN_S} s")
    dwells = (
        Dwell(antennas[letter].name, seconds, wrap if wrap in "WC" else "-", good_s)
        for letter, seconds, wrap, good_s in zip(letters, lengths_s, wraps, offsets_s, strict=True)
    )
    return sked_time(row[4]), Scan(source, 0, tuple(dwells), mode=row[2].upper())
