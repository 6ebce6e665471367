"""The scans that could come next in a schedule, ranked by what each would do for the estimate."""

from dataclasses import dataclass

import numpy as np

from catalogs.catalog import Catalog
from catalogs.support.errors import VlbiError
from vlbisched.scheduling.model.schedule import Scan, Schedule
from vlbisched.scheduling.objective.covariance import Objective
from vlbisched.scheduling.objective.quotas import Demands
from vlbisched.scheduling.observing import pointing as why
from vlbisched.scheduling.observing.slew import slew_s
from vlbisched.scheduling.observing.timeline import HEAD
from vlbisched.scheduling.observing.timeline_scans import board_of, scan_in
from vlbisched.scheduling.search.driver import search_tables
from vlbisched.scheduling.search.explain import reason_at
from vlbisched.scheduling.search.greedy import Front, Outlook, Tuning


@dataclass(frozen=True)
class Candidate:
    scan: Scan
    gain: float  # the share by which it would lower the score, by the filter of the forward pass
    gain_per_minute: float  # of the whole network's time
    slew_s: float
    slowest: str
    lowest_elevation_deg: float
    earlier_scans: int


class Adviser:
    """Follows one schedule as it grows at its end. After any other edit, make a new one."""

    def __init__(self, schedule: Schedule, catalog: Catalog) -> None:
        self.setup, self.tables = schedule.setup, search_tables(schedule.setup)
        objective, demands = Objective(self.setup, self.tables, catalog), Demands.of(self.setup)
        guess, board = Outlook.guess(objective), board_of(self.setup, self.tables, schedule.scans)
        # A trial pass to the end shows what will be missing then, and so what a scan is worth now.
        trial = Front(objective, board.copy(), guess, Tuning(), demands)
        trial.fill(self.setup.length_s)
        try:
            outlook = Outlook.after(objective.appraise(trial.board)) if trial.counts.any() else guess
        except VlbiError:
            outlook = guess
        self.front = Front(objective, board, outlook, Tuning(), demands)
        self.front.prices["favour"] = trial.prices["favour"]
        self.front.rate, self._slot = trial.rate, next(self.front.spare)
        for slot in range(2, 2 + len(schedule.scans)):
            self.front.pass_over(slot)

    def candidates(self) -> list[Candidate]:
        """The best first. Each has the antenna that is free first, and is timed exactly."""
        front, pivot = self.front, self.front.pivot()
        while (free := front.free[pivot]) < self.setup.length_s and not np.isfinite(front.rank(pivot)).any():
            front.free[pivot] = free + 20  # this antenna has nothing to do yet
            pivot = front.pivot()
        possible = np.flatnonzero(np.isfinite(front.rank(pivot))).tolist()
        found = [self._described(source) for source in possible if not front.fitted(source, self._slot, pivot)]
        return sorted(found, key=lambda one: -one.gain_per_minute)

    def _described(self, source: int) -> Candidate:
        board, antennas, (gain, antenna_s) = self.front.board, self.tables.antennas, self.front.found[source]
        scan, dwells = scan_in(self.setup, self.tables, board, self._slot), board.dwells[self._slot]
        k = why.earth_fixed(self.tables.rules[0], self.tables.sources[source], float(scan.start_s))
        slews, elevations = [], []
        for station in (self.setup.station_index[name] for name in scan.stations):
            before = dwells["before"][station]
            ends = (*board.dwells["last"][before, station], *dwells["first"][station])
            slews.append(0.0 if before == HEAD else slew_s(antennas[station], *ends))
            elevations.append(why.angles(antennas[station], k)[1])
        minutes, slowest = max(antenna_s, 1) / len(antennas) / 60, scan.stations[int(np.argmax(slews))]
        earlier = int(self.front.counts[source])
        return Candidate(scan, gain / 2, gain / 2 / minutes, max(slews), slowest, min(elevations), earlier)

    def take(self, source: str) -> Scan:
        """Add the candidate of this source, and move the clock on."""
        index, pivot = self.setup.source_index[source], self.front.pivot()
        if not np.isfinite(self.front.rank(pivot)[index]) or self.front.fitted(index, self._slot, pivot):
            raise VlbiError(f"{source} cannot come next: {self.why_not(source)}")
        self.front.take(self._slot)
        taken, self._slot = self._slot, next(self.front.spare)
        return scan_in(self.setup, self.tables, self.front.board, taken)

    def why_not(self, source: str) -> str:
        front, pivot = self.front, self.front.pivot()
        stations, index = np.flatnonzero(self.front.demands.working).tolist(), self.setup.source_index[source]
        reason = reason_at(front.board.copy(), self.tables, index, stations, front.free[pivot])
        return why.REASONS[reason] or f"{self.setup.antennas[pivot].name}, which is free first, cannot take part"
