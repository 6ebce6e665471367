"""A schedule as it is written, right or wrong, with what is worked out once for all who examine it."""

from dataclasses import dataclass
from functools import cached_property

from vlbisched.scheduling.model.schedule import OURS, Scan, Schedule, Setup
from vlbisched.scheduling.observing.arrivals import Arrival, arrivals
from vlbisched.scheduling.observing.pointing import Vector, earth_fixed
from vlbisched.scheduling.observing.records import AntennaRecord, Tables
from vlbisched.scheduling.observing.tracks import Track, tracks_of


@dataclass(frozen=True)
class Written:
    schedule: Schedule
    tables: Tables

    @property
    def setup(self) -> Setup:
        return self.schedule.setup

    @property
    def foreign(self) -> bool:
        """Whether another program made it."""
        return self.setup.software != OURS

    @cached_property
    def antennas(self) -> list[AntennaRecord]:
        """Those of the tables; a list is quicker to index."""
        return list(self.tables.antennas)

    @cached_property
    def arrivals(self) -> list[Arrival]:
        return list(arrivals(self.schedule, self.tables, self.tracks))

    @cached_property
    def tracks(self) -> list[Track]:
        return tracks_of(self.schedule, self.tables)

    def direction(self, scan: Scan, time_s: float) -> Vector:
        """The Earth-fixed unit vector toward a scan's source."""
        source = self.tables.sources[self.setup.source_index[scan.source]]
        return earth_fixed(self.tables.rules[0], source, time_s)
