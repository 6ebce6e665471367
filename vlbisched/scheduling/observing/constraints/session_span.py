"""Every scan lies within the session."""

from collections.abc import Iterator
from typing import ClassVar

from vlbisched.scheduling.model.schedule import Setup
from vlbisched.scheduling.observing.constraints.base import Constraint, Explanation, Finding
from vlbisched.scheduling.observing.reasons import OVER
from vlbisched.scheduling.observing.records import Tables
from vlbisched.scheduling.observing.written import Written


class SessionSpan(Constraint):
    explanations: ClassVar = {
        OVER: Explanation("past the end of the session", "do not fit into the session (min_scan_s)")
    }

    def restrict(self, setup: Setup, tables: Tables) -> None:
        tables.rules["length"] = setup.length_s

    def faults(self, written: Written) -> Iterator[Finding]:
        for number, scan in enumerate(written.schedule.scans):
            if scan.start_s < 0 or scan.end_s > written.setup.length_s:
                yield Finding(number, "it lies outside the session")
