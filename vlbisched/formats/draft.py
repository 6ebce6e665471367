"""A schedule in the making, with its pins. Unlike `.skd`, this holds one that is empty or has faults."""

from pathlib import Path
from typing import Literal

import msgspec

from catalogs.catalog import Catalog
from catalogs.constants import DAY_S
from catalogs.support.errors import InputError, in_file
from catalogs.support.files import read_text, write_text
from vlbisched.formats.schedules import parse_schedule
from vlbisched.scheduling.model.plan import Plan
from vlbisched.scheduling.model.schedule import Scan, Schedule
from vlbisched.scheduling.model.setup import resolve, with_outages

SUFFIX = ".draft.json"


class _File(msgspec.Struct, frozen=True):
    format: Literal["vlbisched-draft"]
    version: Literal[1]
    plan: Plan
    scans: tuple[Scan, ...]
    origin: str = ""  # the text of the schedule that it began as, which then gives the antennas and sources


def write_draft(schedule: Schedule, origin: str, path: Path) -> None:
    stored = _File("vlbisched-draft", 1, schedule.setup.plan, schedule.scans, origin)
    write_text(path, msgspec.json.encode(stored, enc_hook=lambda number: number.item()).decode() + "\n")


def read_draft(path: Path, catalog: Catalog) -> tuple[Schedule, str]:
    try:
        stored = msgspec.json.decode(read_text(path), type=_File)
    except msgspec.DecodeError as error:
        raise in_file(path, f"this is no draft of format version 1 ({error})") from error
    if stored.origin:
        setup = with_outages(parse_schedule(stored.origin, path).setup, stored.plan)
    else:
        try:
            setup = resolve(stored.plan, catalog)
        except InputError as error:
            raise in_file(path, str(error)) from error
    for count, scan in enumerate(stored.scans, 1):
        if scan.source not in setup.source_index or not scan.dwells or set(scan.stations) - set(setup.station_index):
            raise in_file(path, "its source or a station is not in the plan", f"scan {count}")
        if not all(0 <= one.seconds <= DAY_S and one.wrap in ("-", "C", "W") for one in scan.dwells):
            raise in_file(path, "a station's seconds or cable wrap is impossible", f"scan {count}")
    return Schedule(setup).with_scans(stored.scans), stored.origin
