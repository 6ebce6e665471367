"""The edits of one scan. Each changes only its neighbours, and makes no fault: what cannot be observed is refused."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from catalogs.support.arrays import Floats
from catalogs.support.errors import VlbiError
from vlbisched.scheduling.manual.changes import Change, observations_in
from vlbisched.scheduling.manual.places import refill
from vlbisched.scheduling.manual.rearrangement import REACH_S, Rearrangement, Unfit, Wish
from vlbisched.scheduling.model.schedule import Scan, Schedule
from vlbisched.scheduling.objective.covariance import Objective
from vlbisched.scheduling.observing.faults import find_faults
from vlbisched.scheduling.observing.timeline import FIRST_SLOT
from vlbisched.scheduling.observing.timeline_scans import board_of
from vlbisched.scheduling.search.greedy.outlook import Outlook

_HEAD_STARTS_S = (0.0, 30.0, 120.0)  # by which an edited scan is tried before its time, to use what is idle there
_OBSERVATIONS_PER_CHANGE = 0.5  # that it is worth losing to leave one more scan alone
_FREE_SLOTS = 256  # for the new scans
_OWN_WEIGHT = 10  # of an observation of the user's scan, against a neighbour's
_CHECKED_S = 1800.0  # beyond an edit's reach, at least

Steps = Callable[[Rearrangement, float], None]  # lays the user's scans, with this head start


@dataclass(frozen=True)
class Editor:
    """The edits of one schedule. Without `refills`, the gaps that an edit leaves stay empty."""

    schedule: Schedule
    objective: Objective
    outlook: Outlook
    refills: bool = True

    def delete(self, index: int) -> Change:
        return self._edited(index, "", lambda layout, _: layout.remove(index), head_starts_s=(0.0,))

    def insert(self, index: int, source: str) -> Change:
        """Before this scan, with those of its stations that can observe the source."""
        scan = self.schedule.scans[index]
        if scan.pinned or scan.mode:
            raise VlbiError(f"{scan.source} cannot make way: it is {'pinned' if scan.pinned else 'in another mode'}")

        def steps(layout: Rearrangement, head_start_s: float) -> None:
            layout.lift(FIRST_SLOT + index)
            layout.grant(self._wish(source, scan.stations, scan.start_s - head_start_s))

        return self._edited(index, source, steps)

    def set_source(self, index: int, source: str) -> Change:
        """With those of its stations that can observe the new one."""
        scan = self.schedule.scans[index]
        index_of = self.schedule.setup.source_index
        if index_of[source] == index_of[scan.source]:
            return Change(self.schedule, self.schedule, scan)
        return self._replaced(index, self._wish(source, scan.stations, scan.start_s), self._seconds(scan))

    def set_stations(self, index: int, stations: Sequence[str]) -> Change:
        scan = self.schedule.scans[index]
        if set(stations) == set(scan.stations):
            return Change(self.schedule, self.schedule, scan)
        wish = self._wish(scan.source, stations, scan.start_s)._replace(needs_all=True)
        seconds = self._seconds(scan)
        return self._replaced(index, wish, np.where(seconds > 0, seconds, seconds.max()))

    def set_length(self, index: int, seconds: int) -> Change:
        """Every station records for so long, or for as much longer as its SNR needs."""
        scan = self.schedule.scans[index]
        if seconds == scan.end_s - scan.start_s:
            return Change(self.schedule, self.schedule, scan)
        wish = self._wish(scan.source, scan.stations, scan.start_s)._replace(least_s=float(seconds), needs_all=True)
        return self._replaced(index, wish, None)

    def swap(self, index: int) -> Change:
        """With the scan after it. The `chosen` scan is the one that is put off."""
        first, second = self.schedule.scans[index : index + 2]
        for scan in (first, second):
            self._require_main_mode(scan)
            if scan.pinned:
                raise VlbiError(f"{scan.source} is pinned, so it keeps its time")

        def steps(layout: Rearrangement, head_start_s: float) -> None:
            layout.remove(index + 1)
            layout.remove(index)
            early = layout.grant(self._wish(second.source, second.stations, first.start_s - head_start_s))
            after_s = max(layout.board.slots["start"][early] + 1, first.start_s)
            late = layout.grant(self._wish(first.source, first.stations, after_s))
            layout.want(early, self._seconds(second))
            layout.want(late, self._seconds(first))

        return self._edited(index, f"{second.source} before {first.source}", steps)

    def _wish(self, source: str, stations: Sequence[str], earliest_s: float) -> Wish:
        setup = self.schedule.setup
        members = tuple(sorted(setup.station_index[name] for name in stations))
        return Wish(setup.source_index[source], members, float(earliest_s))

    def _seconds(self, scan: Scan) -> Floats:
        """(station,)"""
        by_name = {dwell.station: dwell.seconds for dwell in scan.dwells}
        return np.array([by_name.get(antenna.name, 0.0) for antenna in self.schedule.setup.antennas], float)

    @staticmethod
    def _require_main_mode(scan: Scan) -> None:
        if scan.mode:
            raise VlbiError(f"{scan.source} is in the mode {scan.mode}, whose SNR is not known; it can only be deleted")

    def _replaced(self, index: int, wish: Wish, wanted_s: Floats | None) -> Change:
        """A pinned scan keeps its start."""
        scan = self.schedule.scans[index]
        self._require_main_mode(scan)

        def steps(layout: Rearrangement, head_start_s: float) -> None:
            layout.remove(index)
            layout.grant(wish._replace(earliest_s=wish.earliest_s - head_start_s, pinned=scan.pinned), wanted_s)

        source = self.schedule.setup.sources[wish.source].label
        return self._edited(index, source, steps, (0.0,) if scan.pinned else _HEAD_STARTS_S)

    def _edited(self, index: int, what: str, steps: Steps, head_starts_s: Sequence[float] = _HEAD_STARTS_S) -> Change:
        """The way to take these steps that harms the schedule least, and brings it no fault."""
        scan = self.schedule.scans[index]
        layouts = []
        obstacles = []
        tables = self.objective.tables
        board = board_of(self.schedule.setup, tables, self.schedule.scans, _FREE_SLOTS)
        for head_start_s, pushes in product(head_starts_s, (False, True)):
            layout = Rearrangement(self.schedule, tables, board, float(scan.start_s), pushes)
            try:
                steps(layout, head_start_s)
            except Unfit as unfit:
                obstacles.append(str(unfit))
                continue
            layout.settle()
            layout.give_back()
            layouts.append(layout)
        for layout in sorted(layouts, key=self._harm):
            bare = self._change(layout)
            for change in (self._refilled(layout, bare), bare) if self.refills else (bare,):
                faults = self._faults_near(change.after, scan)
                new_faults = faults and faults - self._faults_near(self.schedule, scan)
                if not new_faults:
                    return change
                obstacles.insert(0, f"it would make a fault, {min(new_faults)}")
        when = f"{self.schedule.setup.utc(scan.start_s):%H:%M:%S}"
        refusal = f"{what} cannot be observed at {when}" if what else f"the scan at {when} cannot be deleted"
        raise VlbiError(f"{refusal}: {obstacles[0]}")

    def _change(self, layout: Rearrangement) -> Change:
        after = self.schedule.with_scans(layout.scans())
        chosen = layout.scan(layout.wished[-1]) if layout.wished else None
        return Change(self.schedule, after, chosen)

    def _harm(self, layout: Rearrangement) -> float:
        change = self._change(layout)
        own = observations_in(self.schedule.setup, [layout.scan(slot) for slot in layout.wished])
        return _OBSERVATIONS_PER_CHANGE * len(change.scans) - change.observations - _OWN_WEIGHT * own

    def _faults_near(self, schedule: Schedule, scan: Scan) -> set[str]:
        reach_s = REACH_S + max(_CHECKED_S, schedule.setup.min_repeat_s)
        near = [other for other in schedule.scans if abs(other.start_s - scan.start_s) <= reach_s]
        return {fault.words for fault in find_faults(schedule.with_scans(near), self.objective.tables)}

    def _refilled(self, layout: Rearrangement, bare: Change) -> Change:
        """With new scans where stations have lost theirs. None is of a source that was taken out, or comes last."""
        setup = self.schedule.setup
        losers: set[str] = set()
        times_s: list[float] = []
        for old, new in bare.scans:
            if old and (freed := _freed_stations(old, new, setup.plan.rules.min_scan_s)):
                losers |= freed
                times_s += [old.start_s, old.end_s]
        if len(losers) < setup.plan.rules.min_stations or not bare.after.scans:
            return bare
        first_s = max(min(times_s) - setup.plan.rules.max_scan_s / 2, layout.at_s - REACH_S, 0.0)
        last_s = min(max(times_s), layout.at_s + REACH_S, bare.after.scans[-1].start_s)
        unwanted = [setup.source_index[old.source] for old, new in bare.scans if old and not new]
        stations = [setup.station_index[name] for name in losers]
        free_slots = layout.free_slots()
        refill(self.objective, self.outlook, layout.board, free_slots, (first_s, last_s), stations, unwanted)
        return self._change(layout)


def _freed_stations(old: Scan, new: Scan | None, min_scan_s: int) -> set[str]:
    """Those that have lost a scan, or as much of it as the shortest takes."""
    left_s = {dwell.station: dwell.seconds for dwell in new.dwells} if new else {}
    return {
        dwell.station for dwell in old.dwells if dwell.seconds - left_s.get(dwell.station, -min_scan_s) >= min_scan_s
    }
