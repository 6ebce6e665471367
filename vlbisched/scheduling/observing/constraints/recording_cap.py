"""A station records no more than its `max_observing_hours` and its `max_terabytes`."""

from collections.abc import Iterator
from typing import ClassVar

from vlbisched.scheduling.model.schedule import Setup
from vlbisched.scheduling.model.station_limits import recording_cap
from vlbisched.scheduling.observing.constraints.base import Constraint, Explanation, Finding, Topic
from vlbisched.scheduling.observing.reasons import SPENT
from vlbisched.scheduling.observing.records import Tables
from vlbisched.scheduling.observing.written import Written


class RecordingCap(Constraint):
    topic = Topic.RECORDING
    explanations: ClassVar = {
        SPENT: Explanation(
            "the station has used up its observing time or its terabytes",
            "need a station that has used up its share (max_observing_hours, max_terabytes, weight)",
        )
    }

    def restrict(self, setup: Setup, tables: Tables) -> None:
        tables.antennas["max_seconds"] = [recording_cap(setup, antenna).seconds for antenna in setup.antennas]

    def faults(self, written: Written) -> Iterator[Finding]:
        """Each scan that a station would record after it has reached its cap."""
        caps = [recording_cap(written.setup, antenna) for antenna in written.setup.antennas]
        recorded_s = [0] * len(caps)
        for track in written.tracks:
            recorded_s[track.station] += track.dwell.seconds
            cap = caps[track.station]
            if recorded_s[track.station] > cap.seconds:
                yield Finding(track.number, f"{track.dwell.station} is past its {cap.setting}")

    def why_idle(self, setup: Setup, tables: Tables, station: int) -> str:
        cap = recording_cap(setup, setup.antennas[station])
        return f"its {cap.setting}, is less than one scan" if cap.seconds < setup.plan.rules.min_scan_s else ""
