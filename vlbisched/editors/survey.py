"""What a scheduler looks at in a schedule, worked out once for all the views."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from catalogs.support.arrays import Floats
from simulator.targets import summary
from vlbisched.formats.readiness import station_faults
from vlbisched.scheduling.model.schedule import Antenna, Scan, Schedule
from vlbisched.scheduling.objective.covariance import Objective
from vlbisched.scheduling.observing.arrays import Tables
from vlbisched.scheduling.observing.faults import faults_in
from vlbisched.scheduling.observing.observations import observations
from vlbisched.scheduling.observing.pointing import angles, earth_fixed
from vlbisched.scheduling.observing.records import UP
from vlbisched.scheduling.observing.statistics import Pointing, horizon_of, pointings_in, statistics_of
from vlbisched.scheduling.observing.timeline_scans import board_of
from vlbisched.scheduling.observing.written import Written
from vlbisched.scheduling.search.greedy.outlook import Outlook

_MASK_AZIMUTHS_DEG = np.arange(0, 361, 3.0)


class Precision(NamedTuple):
    """By the search's model, which is within a few percent of `check`."""

    score: float
    expected: Mapping[str, float]
    outlook: Outlook


def precision_of(schedule: Schedule, objective: Objective) -> Precision:
    appraisal = objective.appraise(board_of(schedule.setup, objective.tables, schedule.scans, 0))
    targets = appraisal.targets
    return Precision(
        appraisal.score, summary(targets.labels, targets.sigmas(appraisal.covariance)), Outlook.after(appraisal)
    )


def marks_of(written: Written) -> dict[int, str]:
    """The first fault of each scan that has one."""
    faults = reversed(faults_in(written)) if written.schedule.scans else ()
    return {fault.scan: fault.words.partition(": ")[2] for fault in faults}


class Visit(NamedTuple):
    """One station in one scan."""

    pointing: Pointing
    idle_s: float  # before it: what is left after the slew, the set-up and the calibration


class Survey:
    def __init__(self, schedule: Schedule, tables: Tables) -> None:
        self.schedule = schedule
        self.setup = schedule.setup
        self._tables = tables
        written = Written(schedule, tables)
        self.marks = marks_of(written)
        self.station_faults = station_faults(schedule) if schedule.scans else []
        self.pointings = pointings_in(written)
        self.statistics = statistics_of(written, self.pointings)
        self.observations = observations(schedule, tables) if schedule.scans else None
        self._index_of = {(scan.start_s, scan.source): index for index, scan in enumerate(schedule.scans)}

    @property
    def faults(self) -> int:
        """The scans that have one, and what the stations would trip over."""
        return len(self.marks) + len(self.station_faults)

    @property
    def terabytes(self) -> float:
        return sum(station["terabytes"] for station in self.statistics["stations"].values())

    def index_of(self, scan: Scan) -> int | None:
        """None for a scan that is newer than the survey."""
        index = self._index_of.get((scan.start_s, scan.source))
        return index if index is not None and self.schedule.scans[index] == scan else None

    def visits(self, index: int) -> dict[str, Visit]:
        """By station."""
        rules = self.setup.plan.rules
        visits = {}
        for name in self.schedule.scans[index].stations:
            own = self.pointings[name]
            place = next(place for place, pointing in enumerate(own) if pointing.scan == index)
            idle_s = 0.0
            if place:
                gap_s = own[place].start_s - own[place - 1].start_s - own[place - 1].seconds
                idle_s = gap_s - own[place].slew_s - rules.setup_s - rules.calibration_s
            visits[name] = Visit(own[place], idle_s)
        return visits

    def doing(self, station: str, time_s: float) -> str:
        """In a few words."""
        antenna = self.setup.antennas[self.setup.station_index[station]]
        if any(first_s <= time_s < last_s for first_s, last_s in antenna.down_s):
            return "down"
        coming = next((one for one in self.pointings[station] if one.start_s + one.seconds > time_s), None)
        if coming is None:
            return "idle"
        if coming.start_s <= time_s:
            return f"on {coming.source}"
        return f"on {coming.source} in {coming.start_s - time_s:.0f} s"

    def snrs(self, index: int) -> dict[frozenset[str], Floats]:
        """By correlated baseline: the SNR in each of the setup's bands, or NaN where it is not known."""
        if self.observations is None:
            return {}
        scan, ends, snr = self.observations
        names = [antenna.name for antenna in self.setup.antennas]
        return {frozenset(names[end] for end in ends[row]): snr[row] for row in np.flatnonzero(scan == index)}

    def _direction(self, source: str, time_s: float) -> tuple[float, float, float]:
        record = self._tables.sources[self.setup.source_index[source]]
        return earth_fixed(self._tables.rules[0], record, float(time_s))

    def look(self, station: str, source: str, time_s: float) -> tuple[float, float]:
        """Azimuth and elevation, in degrees."""
        antenna = self._tables.antennas[self.setup.station_index[station]]
        azimuth_deg, elevation_deg, _, _ = angles(antenna, self._direction(source, time_s))
        return azimuth_deg, elevation_deg

    def elevations_deg(self, source: str, times_s: Floats) -> Floats:
        """(station, time)"""
        directions = np.array([self._direction(source, time_s) for time_s in times_s])
        return np.degrees(np.arcsin(np.clip(self._tables.antennas["axes"][:, UP] @ directions.T, -1, 1)))

    @cached_property
    def horizons(self) -> dict[str, tuple[Floats, Floats]]:
        """By station: azimuths all round, and the lowest elevation that its mask and the plan allow at each."""
        lowest_deg = self._tables.antennas["min_elevation"]
        return {
            antenna.name: (_MASK_AZIMUTHS_DEG, _horizon_deg(antenna, least_deg))
            for antenna, least_deg in zip(self.setup.antennas, lowest_deg, strict=True)
        }


def _horizon_deg(antenna: Antenna, least_deg: float) -> Floats:
    return np.maximum(horizon_of(antenna, _MASK_AZIMUTHS_DEG % 360), least_deg)
