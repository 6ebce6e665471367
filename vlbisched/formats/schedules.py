"""Schedule files of either kind."""

import re
from dataclasses import replace
from pathlib import Path

from msgspec import structs

from catalogs.catalog import Catalog
from catalogs.errors import InputError, in_file
from catalogs.files import read_text, write_text
from catalogs.quasars import designation
from vlbisched.formats.skd import read_skd, skd_text
from vlbisched.formats.vex import read_vex
from vlbisched.formats.vex_writer import vex_text
from vlbisched.scheduling.plan import Plan
from vlbisched.scheduling.resolve import resolve
from vlbisched.scheduling.schedule import Schedule


def is_schedule(path: Path) -> bool:
    return bool(re.search(r"\.(skd|vex2?)(\.gz)?$", path.name, re.IGNORECASE))


def read_schedule(path: Path | str, plan: Plan | None = None, *, catalog: Catalog | None = None) -> Schedule:
    """Read `.skd`, VEX 1.5 or VEX 2.

    With a `plan`, the scans are taken under that plan: its rules, noise and estimate, and the antennas and fluxes
    of the catalogs. Without, all comes from the file.
    """
    path = Path(path)
    schedule = parse_schedule(read_text(path), path)
    return schedule if plan is None else under_plan(schedule, plan, catalog or Catalog(), path)


def parse_schedule(text: str, path: Path) -> Schedule:
    return read_vex(path, text) if re.search(r"^\s*VEX_rev\b", text[:20000], re.M | re.I) else read_skd(path, text)


def under_plan(schedule: Schedule, plan: Plan, catalog: Catalog, name: Path | str) -> Schedule:
    setup, own = (resolve(structs.replace(plan, name=plan.name or schedule.setup.name), catalog), schedule.setup)
    if strangers := {station for scan in schedule.scans for station in scan.stations} - set(setup.station_index):
        raise in_file(name, f"it observes with {', '.join(sorted(strangers))}, which the plan does not have")
    offset = setup.seconds(own.plan.start)
    if not any(0 <= scan.start_s + offset < setup.length_s for scan in schedule.scans):
        raise in_file(
            name, f"it starts on {own.plan.start}, and no scan lies within the plan's session of {plan.start}"
        )
    known = {designation(catalog, source.name) or source.name: source.label for source in setup.sources}
    labels = {s.label: known.get(designation(catalog, s.name) or s.name, s.label) for s in own.sources}
    setup = replace(
        setup, sources=(*setup.sources, *(s for s in own.sources if labels[s.label] not in setup.source_index))
    )
    return Schedule(
        setup,
        tuple(replace(scan, source=labels[scan.source], start_s=scan.start_s + offset) for scan in schedule.scans),
    )


def write_schedule(schedule: Schedule, path: Path | str) -> None:
    """Write `.skd` or VEX 1.5, as the name ends."""
    path = Path(path)
    check_suffix(path)
    write_text(path, vex_text(schedule) if path.suffix.lower() == ".vex" else skd_text(schedule))


def check_suffix(path: Path) -> None:
    if path.suffix.lower() not in (".skd", ".vex"):
        raise InputError(f"{path}: a schedule's name must end in .skd or .vex")
