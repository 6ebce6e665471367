"""Schedule files of either kind."""

import re
from dataclasses import replace
from pathlib import Path

from msgspec import structs

from catalogs.catalog import Catalog
from catalogs.quasars import designation
from catalogs.support.errors import InputError, in_file
from catalogs.support.files import read_text, write_text
from vlbisched.formats import skd_writer, vex_writer
from vlbisched.formats.skd import read_skd
from vlbisched.formats.vex import read_vex
from vlbisched.scheduling.model.learnt import with_learnt
from vlbisched.scheduling.model.plan import Plan
from vlbisched.scheduling.model.schedule import Schedule, Setup
from vlbisched.scheduling.model.setup import resolve

_VEX_2 = re.compile(r"^\s*VEX_rev\s*=\s*2", re.M | re.I)


def is_schedule(path: Path) -> bool:
    return bool(re.search(r"\.(skd|vex2?)(\.gz)?$", path.name, re.IGNORECASE))


def read_schedule(path: Path | str, plan: Plan | None = None, *, catalog: Catalog | None = None) -> Schedule:
    """Read `.skd`, VEX 1.5 or VEX 2.

    With a `plan`, the scans are taken under that plan: its rules, noise and estimate, and the antennas and fluxes
    of the catalogs. Without, all comes from the file, but for what the `catalog` has learnt.
    """
    path = Path(path)
    schedule = parse_schedule(read_text(path), path)
    catalog = catalog or Catalog()
    if plan is None:
        return replace(schedule, setup=with_learnt(schedule.setup, catalog))
    return under_plan(schedule, plan, catalog, path)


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
    setup = replace(setup, other_recordings=own.other_recordings, warnings=(*own.warnings, *setup.warnings))
    scans = tuple(replace(scan, source=labels[scan.source], start_s=scan.start_s + offset) for scan in schedule.scans)
    return Schedule(setup, scans, original=replace(schedule.original, text=""))


def write_schedule(schedule: Schedule, path: Path | str) -> list[str]:
    """Write `.skd` or VEX 1.5, as the name ends. Gives a warning that names what the file lacks, if it lacks anything.

    Another program's schedule, unchanged and in its own format, is written just as it was read.
    """
    path = Path(path)
    check_suffix(path)
    original = schedule.original
    is_vex = path.suffix.lower() == ".vex"
    if original.text and original.suffix == path.suffix.lower() and not _VEX_2.search(original.text):
        write_text(path, original.text)
        return []
    write_text(path, vex_writer.vex_text(schedule) if is_vex else skd_writer.skd_text(schedule))
    no_place = vex_writer.lost_in_vex(schedule.setup) if is_vex else skd_writer.lost_in_skd(schedule.setup)
    dropped = [*original.unread, *no_place]
    return [f"{path.name} is written without {'; '.join(dropped)}"] if dropped else []


def check_suffix(path: Path) -> None:
    if path.suffix.lower() not in (".skd", ".vex"):
        raise InputError(f"{path}: a schedule's name must end in .skd or .vex")


def require_fit(setup: Setup, path: Path) -> None:
    """Refuse, before a search, a setup that this file could not hold."""
    writer = vex_writer if path.suffix.lower() == ".vex" else skd_writer
    try:
        writer.require_fit(setup)
    except InputError as error:
        raise in_file(path, str(error)) from error
