"""Every reason why a schedule could not be observed as written, and what is only marginal in it.

Our own schedules are held to every constraint. Another program's is timed by that program's slew model, and what it
treats as a preference, or what costs no observation, is marginal.
"""

from typing import NamedTuple

from vlbisched.scheduling.model.schedule import OURS, Schedule
from vlbisched.scheduling.observing.arrays import Tables, tables_of
from vlbisched.scheduling.observing.constraints import findings
from vlbisched.scheduling.observing.constraints.base import Finding
from vlbisched.scheduling.observing.written import Written


class Fault(NamedTuple):
    scan: int  # its place among the schedule's scans
    words: str  # "time source: what is wrong"


def find_faults(schedule: Schedule, tables: Tables | None = None) -> list[Fault]:
    """What keeps a schedule from being observed as written, in order of scans."""
    return faults_in(Written(schedule, tables or tables_of(schedule.setup)))


def faults_in(written: Written) -> list[Fault]:
    return [_described(written.schedule, finding) for finding in findings(written) if not finding.marginal]


def find_marginal(schedule: Schedule, tables: Tables | None = None) -> list[Fault]:
    """What deserves a warning in another program's schedule, in order of scans. In ours, all of it is a fault."""
    if schedule.setup.software == OURS:
        return []
    written = Written(schedule, tables or tables_of(schedule.setup))
    return [_described(schedule, finding) for finding in findings(written) if finding.marginal]


def _described(schedule: Schedule, finding: Finding) -> Fault:
    scan = schedule.scans[finding.scan]
    start = schedule.setup.utc(scan.start_s)
    return Fault(finding.scan, f"{start:%Y-%m-%d %H:%M:%S} {scan.source}: {finding.words}")
