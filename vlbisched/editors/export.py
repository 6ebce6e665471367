"""All that goes to the stations and the correlator, in one new folder."""

from pathlib import Path

from catalogs.catalog import Catalog
from catalogs.support.errors import InputError, VlbiError
from vlbisched.api.extras import write_extras
from vlbisched.api.schedule import check
from vlbisched.formats.schedules import write_schedule
from vlbisched.scheduling.model.schedule import Schedule


def export(schedule: Schedule, folder: Path, catalog: Catalog) -> list[str]:
    """Write the `.skd`, the VEX and the extras. Gives the warnings; a format that cannot hold the schedule is one."""
    if not schedule.scans:
        raise VlbiError("there is no scan yet")
    if folder.exists():
        raise InputError(f"{folder} exists; give a new folder")
    report = check(schedule, catalog=catalog)
    warnings = [f"{len(report['faults'])} faults, such as {fault}" for fault in report["faults"][:1]]
    for suffix in (".skd", ".vex"):
        try:
            warnings += write_schedule(schedule, folder / f"{schedule.setup.name.lower()}{suffix}")
        except InputError as error:
            warnings.append(f"no {suffix} file is written: {error}")
    write_extras(schedule, folder, report)
    return warnings
