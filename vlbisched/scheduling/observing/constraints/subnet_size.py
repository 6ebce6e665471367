"""A scan has at least `min_stations` stations."""

from collections.abc import Iterator
from typing import ClassVar

from vlbisched.scheduling.model.schedule import Setup
from vlbisched.scheduling.observing.constraints.base import Constraint, Explanation, Finding
from vlbisched.scheduling.observing.reasons import FEW
from vlbisched.scheduling.observing.records import Tables
from vlbisched.scheduling.observing.written import Written

_STATIONS_OF_A_BASELINE = 2


class SubnetSize(Constraint):
    explanations: ClassVar = {FEW: Explanation("too few stations", "lack stations (min_stations is {min_stations})")}

    def restrict(self, setup: Setup, tables: Tables) -> None:
        tables.rules["min_stations"] = setup.plan.rules.min_stations

    def faults(self, written: Written) -> Iterator[Finding]:
        min_stations = written.setup.plan.rules.min_stations
        for number, scan in enumerate(written.schedule.scans):
            size = len(scan.dwells)
            if size < min_stations:
                words = f"it has {size} stations, and min_stations is {min_stations}"
                yield Finding(number, words, marginal=written.foreign and size >= _STATIONS_OF_A_BASELINE)
