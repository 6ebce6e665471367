"""The scans that could come next in a schedule, ranked by what each would do for the estimate."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from catalogs.catalog import Catalog
from catalogs.support.arrays import Bools
from catalogs.support.errors import VlbiError
from vlbisched.scheduling.model.schedule import Scan, Schedule
from vlbisched.scheduling.objective.covariance import Objective
from vlbisched.scheduling.objective.quotas import Demands
from vlbisched.scheduling.observing.constraints import REASONS
from vlbisched.scheduling.observing.pointing import angles, earth_fixed
from vlbisched.scheduling.observing.slew import slew_s
from vlbisched.scheduling.observing.timeline import HEAD, Board
from vlbisched.scheduling.observing.timeline_scans import board_of, scan_in
from vlbisched.scheduling.search.common import FIRST_SLOT
from vlbisched.scheduling.search.driver import search_tables
from vlbisched.scheduling.search.explain import reason_at
from vlbisched.scheduling.search.greedy.front import IDLE_STEP_S, Front
from vlbisched.scheduling.search.greedy.outlook import Outlook
from vlbisched.scheduling.search.greedy.tuning import Tuning


@dataclass(frozen=True)
class Candidate:
    scan: Scan
    gain: float  # the share by which it would lower the finished schedule's score, by the forward pass's filter
    gain_per_minute: float  # of the whole network's time
    slew_s: float  # the longest of its stations'
    slowest: str  # the station that has that slew
    lowest_elevation_deg: float
    earlier_scans: int  # of the same source


class Adviser:
    """Follows one schedule as it grows at its end. After any other edit, make a new one."""

    def __init__(self, schedule: Schedule, catalog: Catalog) -> None:
        self.setup = schedule.setup
        self.tables = search_tables(self.setup)
        board = board_of(self.setup, self.tables, schedule.scans)
        self._front = _informed_front(Objective(self.setup, self.tables, catalog), board)
        self._spare_slot = next(self._front.spare_slots)
        for slot in range(FIRST_SLOT, FIRST_SLOT + len(schedule.scans)):
            self._front.pass_over(slot)

    def candidates(self) -> list[Candidate]:
        """The best first. Each has the antenna that is free first, and is timed exactly."""
        front = self._front
        pivot = front.pivot()
        while front.free_s[pivot] < self.setup.length_s and not self._possible(pivot).any():
            front.free_s[pivot] += IDLE_STEP_S
            pivot = front.pivot()
        candidates = []
        for source in np.flatnonzero(self._possible(pivot)).tolist():
            if front.fit(source, self._spare_slot):
                candidates.append(described(front, source, self._spare_slot))
        return sorted(candidates, key=lambda candidate: -candidate.gain_per_minute)

    def take(self, source: str) -> Scan:
        """Add the candidate of this source, and move the clock on."""
        front = self._front
        index = self.setup.source_index[source]
        slot = self._spare_slot
        if not self._possible(front.pivot())[index] or not front.fit(index, slot):
            raise VlbiError(f"{source} cannot come next: {self.why_not(source)}")
        front.take(slot)
        self._spare_slot = next(front.spare_slots)
        return scan_in(self.setup, self.tables, front.board, slot)

    def why_not(self, source: str) -> str:
        """Why a source is not among the candidates."""
        front = self._front
        pivot = front.pivot()
        stations = np.flatnonzero(front.demands.working).tolist()
        index = self.setup.source_index[source]
        reason = reason_at(front.board.copy(), self.tables, index, stations, front.free_s[pivot])
        return REASONS[reason] or f"{self.setup.antennas[pivot].name}, which is free first, cannot take part"

    def _possible(self, pivot: int) -> Bools:
        """Rank the sources anew, and tell which could be the pivot's next."""
        return np.isfinite(self._front.rank(pivot))


def described(front: Front, source: int, slot: int) -> Candidate:
    """The scan of a ranked source that has just been fitted into this slot."""
    setup = front.objective.setup
    tables = front.tables
    scan = scan_in(setup, tables, front.board, slot)
    stations = [setup.station_index[name] for name in scan.stations]
    direction = earth_fixed(tables.rules[0], tables.sources[source], float(scan.start_s))
    elevations_deg = [angles(tables.antennas[station], direction)[1] for station in stations]
    slews_s = [_slew_s(front, slot, station) for station in stations]
    gain = front.ranking.gain[source] * front.log_score_per_gain()
    network_minutes = max(front.ranking.cost_s[source], 1) / len(tables.antennas) / 60
    return Candidate(
        scan=scan,
        gain=gain,
        gain_per_minute=gain / network_minutes,
        slew_s=max(slews_s),
        slowest=scan.stations[int(np.argmax(slews_s))],
        lowest_elevation_deg=min(elevations_deg),
        earlier_scans=int(front.scan_counts[source]),
    )


def _slew_s(front: Front, slot: int, station: int) -> float:
    """To the scan in this slot; 0 if it is the station's first."""
    dwells = front.board.dwells
    last_slot = dwells["before"][slot, station]
    if last_slot == HEAD:
        return 0.0
    from_deg = dwells["last"][last_slot, station]
    to_deg = dwells["first"][slot, station]
    return slew_s(front.tables.antennas[station], *from_deg, *to_deg)


def _informed_front(objective: Objective, board: Board) -> Front:
    """A front at the session's start, with the outlook and the going rates of a trial pass.

    That pass, to the end, shows what will be missing then, and so what a scan is worth now.
    """
    demands = Demands.of(objective.setup)
    outlook = Outlook.guess(objective)
    trial = Front(objective, board.copy(), outlook, Tuning(), demands)
    trial.fill(objective.setup.length_s)
    if trial.scan_counts.any():
        with suppress(VlbiError):  # the guess stands if the scans do not determine the targets
            outlook = Outlook.after(objective.appraise(trial.board))
    front = Front(objective, board, outlook, Tuning(), demands)
    front.prices["favour"] = trial.prices["favour"]
    front.gain_per_second = trial.gain_per_second
    return front
