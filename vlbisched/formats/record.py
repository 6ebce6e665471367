"""The comments in which a schedule file carries the plan that made it.

Version 2 is TOML, a line a comment, at the file's end. Version 1 was JSON, cut into pieces.
"""

import json
import re
import tomllib
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Any

from msgspec import structs

from catalogs.catalog import Origins
from catalogs.readers.zones import with_zone, zone_fields
from catalogs.records import SlewZones
from catalogs.support.errors import in_file
from catalogs.support.settings import convert, plain
from catalogs.version import __version__
from vlbisched.scheduling.model.plan import Plan
from vlbisched.scheduling.model.schedule import OURS, Setup

VERSION = 2
_MARK = "*vlbisched"
_LINE = re.compile(r"^[ \t]*\*vlbisched(\+|[ \t])(.*)$", re.M)  # a plus continues the line before
_PIECE = re.compile(r".{0,99}\S")  # VEX parsers break on long comments, and editors trim a space at the end


@dataclass(frozen=True)
class Record:
    version: int
    plan: Plan
    origins: Origins
    software: str = OURS  # whose slew model timed the scans
    zones: dict[str, SlewZones] = field(default_factory=dict)


def record_lines(setup: Setup) -> list[str]:
    """Files are named without their folders, which mean nothing on another machine."""
    import tomlkit

    plan = setup.plan
    if isinstance(plan.sources, str):
        plan = structs.replace(plan, sources=PurePath(plan.sources).name)
    files = {
        kind: list(dict.fromkeys("bundled" if file.startswith("bundled") else PurePath(file).name for file in own))
        for kind, own in setup.origins.items()
    }
    zones = {antenna.name: fields for antenna in setup.antennas if (fields := zone_fields(antenna.zones))}
    document = {"version": VERSION, "made_by": __version__, "timed_by": setup.software, "plan": _tidy(plain(plan))}
    text = tomlkit.dumps(document | _tidy({"slew_zones": zones, "data_files": files}))
    text = re.sub(r"[^\n -~]", lambda found: f"\\U{ord(found[0]):08x}", text)
    return [
        f"{_MARK}{'+' if count else ' '}{piece}"
        for line in text.split("\n")
        for count, piece in enumerate(_PIECE.findall(line))
    ]


def _tidy(value: Any) -> Any:
    """With lists for tuples, and without the empty tables of what is not given."""
    if isinstance(value, dict):
        return {key: _tidy(own) for key, own in value.items() if own is not None and (own != {} or key[0].isupper())}
    return [_tidy(own) for own in value] if isinstance(value, list | tuple) else value


def read_record(path: Path, text: str) -> Record | None:
    pieces = _LINE.findall(text)
    if not pieces:
        return None
    try:
        if pieces[0][1].lstrip().startswith("{"):
            stored = json.loads("".join(piece.strip() for _, piece in pieces))
        else:
            stored = tomllib.loads("".join(("" if mark == "+" else "\n") + piece.rstrip() for mark, piece in pieces))
        version = stored["version"]
        if version not in (1, VERSION):
            raise in_file(path, "its *vlbisched comments come from a newer vlbisched")
        origins = {
            str(kind): {str(file): list[str]() for file in files}
            for kind, files in stored.get("data_files", {}).items()
        }
        zones = {name: _zones(rows) for name, rows in stored.get("slew_zones", {}).items()}
        plan = stored["plan"]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise in_file(
            path, "the plan in its *vlbisched comments is damaged; delete those lines to do without it"
        ) from error
    return Record(version, convert(plan, Plan, path), origins, str(stored.get("timed_by", OURS)), zones)


def _zones(rows: list[str]) -> SlewZones:
    zones = SlewZones()
    for row in rows:
        zones = with_zone(zones, row.split())
    return zones
