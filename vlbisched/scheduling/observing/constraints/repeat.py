"""Two scans of one source start at least `min_repeat_s` apart."""

from collections.abc import Iterator
from math import inf
from typing import ClassVar

from vlbisched.scheduling.model.schedule import Setup
from vlbisched.scheduling.observing.constraints.base import Constraint, Explanation, Finding
from vlbisched.scheduling.observing.reasons import RECENT
from vlbisched.scheduling.observing.records import Tables
from vlbisched.scheduling.observing.written import Written


class RepeatTime(Constraint):
    explanations: ClassVar = {RECENT: Explanation("observed too recently", "were observed too recently (min_repeat_s)")}

    def restrict(self, setup: Setup, tables: Tables) -> None:
        tables.rules["repeat"] = setup.min_repeat_s

    def faults(self, written: Written) -> Iterator[Finding]:
        min_repeat_s = written.setup.min_repeat_s
        last_start_s: dict[str, int] = {}
        for number, scan in enumerate(written.schedule.scans):
            since_s = scan.start_s - last_start_s.get(scan.source, -inf)
            if since_s < min_repeat_s:
                words = f"it is repeated after {since_s} s, and min_repeat_s is {min_repeat_s}"
                yield Finding(number, words, marginal=written.foreign)
            last_start_s[scan.source] = scan.start_s
