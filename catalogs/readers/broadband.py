"""How VGOS stations record, and the Field System procedures with which they set themselves up."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from catalogs.records import Broadband
from catalogs.support.files import Lines, name_of, number, read_text

Procedures = dict[str, tuple[str, ...]]  # a station's name, or COMMON -> its lines
COMMON = "COMMON"


def read_broadband(path: Path) -> dict[str, Broadband]:
    """`broadband.cat`, whose rows are: name, VDIF or VDIFC, falling or rising, the Mbit/s written or 0."""
    found = {}
    with Lines(path, "*") as lines:
        for row in lines.rows():
            data_format: Any = row[1].upper()
            order: Any = row[2].lower()
            write_mbps = number(row[3])
            if data_format not in ("VDIF", "VDIFC") or order not in ("falling", "rising") or write_mbps < 0:
                raise ValueError("a row is a name, VDIF or VDIFC, falling or rising, and the Mbit/s written or 0")
            found[name_of(row[0])] = Broadband(data_format, order, write_mbps)
    return found


def procedures_in(numbered: Iterable[tuple[int, str]], place: Lines) -> Procedures:
    """The lines between each `BEGIN name` and its `END name`, as they stand. `place` is kept at the line being read."""
    found: dict[str, list[str]] = {}
    owner = ""
    for place.number, line in numbered:
        words = line.upper().split()
        if words[:1] == ["BEGIN"] and not owner:
            owner = name_of(words[1])
        elif words[:1] == ["END"]:
            if words[1:2] != [owner]:
                raise ValueError(f"this END does not match a BEGIN {owner}".strip())
            owner = ""
        elif owner and words:
            found.setdefault(owner, []).append(line.expandtabs().rstrip())
    if owner:
        raise ValueError(f"BEGIN {owner} has no END")
    return {name: tuple(lines) for name, lines in found.items()}


def read_procedures(path: Path) -> Procedures:
    with Lines(path, text="") as place:
        return procedures_in(enumerate(read_text(path).split("\n"), 1), place)
