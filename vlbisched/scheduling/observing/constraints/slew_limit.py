"""No slew of a station takes longer than its `max_slew_s`."""

from collections.abc import Iterator
from math import inf
from typing import ClassVar

from vlbisched.scheduling.model.schedule import Setup
from vlbisched.scheduling.model.station_limits import station_plan
from vlbisched.scheduling.observing.constraints.base import TIME_TOLERANCE_S, Constraint, Explanation, Finding, Topic
from vlbisched.scheduling.observing.reasons import FAR
from vlbisched.scheduling.observing.records import Tables
from vlbisched.scheduling.observing.written import Written


class SlewLimit(Constraint):
    topic = Topic.ARRIVAL
    explanations: ClassVar = {
        FAR: Explanation("the slew is longer than max_slew_s", "are too long a slew away (max_slew_s)")
    }

    def restrict(self, setup: Setup, tables: Tables) -> None:
        tables.antennas["max_slew"] = [station_plan(setup, antenna).max_slew_s or inf for antenna in setup.antennas]

    def faults(self, written: Written) -> Iterator[Finding]:
        limits_s = written.tables.antennas["max_slew"].tolist()
        for arrival in written.arrivals:
            max_slew_s = limits_s[arrival.station]
            if arrival.slew_s > max_slew_s + TIME_TOLERANCE_S:
                name = arrival.dwell.station
                words = f"{name} slews for {arrival.slew_s:.1f} s, and max_slew_s is {max_slew_s:g}"
                yield Finding(arrival.scan, words, station=name)
