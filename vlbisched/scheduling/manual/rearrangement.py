"""Making room for one scan in a finished schedule, at the cost of its neighbours alone.

A scan that is *laid* takes the time that the scans before it could spare: they are *trimmed* to what their SNR needs.
The scans after it that it collides with are *lifted*, and laid again in their turn: as they were, or later, or without
the stations that cannot make it, or not at all. At the end every trimmed dwell gets back what it can of its length.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from catalogs.support.arrays import Floats
from vlbisched.scheduling.model.schedule import Scan, Schedule
from vlbisched.scheduling.observing.arrays import Tables
from vlbisched.scheduling.observing.constraints import REASONS
from vlbisched.scheduling.observing.reasons import CROWDED, FEW, FINE
from vlbisched.scheduling.observing.timeline import (
    FIRST_SLOT,
    HEAD,
    NO_STATION,
    Board,
    empty_board,
    fit,
    follow,
    link,
    place,
    ready_s,
    stretch,
)
from vlbisched.scheduling.observing.timeline_scans import linked_slots, scan_in

REACH_S = 840.0  # from an edit: no scan that starts further off is moved, unless the edited one runs into it
_LONGEST_DELAY_S = 300.0  # of a neighbour; one that would be later loses stations instead


class Wish(NamedTuple):
    """A scan that the user asks for."""

    source: int
    stations: tuple[int, ...]
    earliest_s: float
    least_s: float = 0.0  # of each dwell
    needs_all: bool = False  # its stations; else those that cannot observe it stay out
    pinned: bool = False  # it must start at `earliest_s`


class Unfit(Exception):
    """Why a wish cannot be met."""


class Rearrangement:
    """One try at an edit at the time `at_s`. With `pushes`, a neighbour that is put off may put off the next."""

    def __init__(self, schedule: Schedule, tables: Tables, board: Board, at_s: float, pushes: bool) -> None:
        """`board` is the schedule's, with some free slots. It is left as it is."""
        self.schedule = schedule
        self.tables = tables
        self.at_s = at_s
        self.pushes = pushes
        self.as_written = board
        self.board = board.copy()
        self.rules = tables.rules[0]
        self.wished: list[int] = []  # the slots of the user's scans
        self._lifted: set[int] = set()
        self._wanted_s: dict[int, Floats] = {}  # by slot: the lengths to be given back
        self._trial = empty_board(tables, 1)

    def free_slots(self) -> list[int]:
        """Those that never held a scan."""
        first = FIRST_SLOT + len(self.schedule.scans)
        return (first + np.flatnonzero(~self.board.slots["linked"][first:])).tolist()

    def remove(self, index: int) -> None:
        link(self.board, self.rules, FIRST_SLOT + index, False)

    def lift(self, slot: int) -> None:
        link(self.board, self.rules, slot, False)
        self._lifted.add(slot)

    def grant(self, wish: Wish, wanted_s: Floats | None = None) -> int:
        """Lay the user's scan, and give its slot. `wanted_s` are the lengths that its dwells get if there is time."""
        slot = self.free_slots()[0]
        self.board.slots[slot] = (wish.source, wish.earliest_s, wish.pinned, False)
        latest_s = wish.earliest_s if wish.pinned else self.at_s + REACH_S
        stations = list(wish.stations)
        reason, station = FEW, NO_STATION
        while len(stations) >= self.rules["min_stations"]:
            reason, station = self._fit(slot, stations, (wish.earliest_s, latest_s), wish.least_s, np.inf)
            if reason == FINE:
                link(self.board, self.rules, slot, True)
                self.wished.append(slot)
                if wanted_s is not None:
                    self._wanted_s[slot] = wanted_s
                return slot
            if station == NO_STATION or wish.needs_all:
                break
            stations.remove(station)
        where = "" if station == NO_STATION else f" at {self.schedule.setup.antennas[station].name}"
        raise Unfit(REASONS[reason] + where)

    def settle(self) -> None:
        """Lay the lifted scans again, in order of time."""
        while self._lifted:
            slot = min(self._lifted, key=lambda slot: (self.board.slots["start"][slot], slot))
            self._lifted.remove(slot)
            self._lay_again(slot)

    def give_back(self) -> None:
        """Lengthen what was trimmed or timed anew toward what it was, as far as there is time and room."""
        board = self.board
        for slot, wanted_s in self._wanted_s.items():
            seconds = board.dwells["seconds"][slot]
            for station in np.flatnonzero((seconds > 0) & (seconds < wanted_s) & board.slots["linked"][slot]).tolist():
                before_s = seconds[station]
                longest_s = min(wanted_s[station], before_s + max(board.room["seconds"][station], 0))
                stretch(board, self.tables, slot, station, float(longest_s))
                board.room["seconds"][station] -= seconds[station] - before_s

    def want(self, slot: int, seconds: Floats) -> None:
        """Have `give_back` lengthen a scan's dwells up to these."""
        self._wanted_s.setdefault(slot, seconds)

    def scan(self, slot: int) -> Scan:
        """The schedule's own object, if nothing of it has changed."""
        index = slot - FIRST_SLOT
        if index < len(self.schedule.scans) and self._is_as_written(slot):
            return self.schedule.scans[index]
        scan = scan_in(self.schedule.setup, self.tables, self.board, slot)
        if index >= len(self.schedule.scans):
            return scan
        old = self.schedule.scans[index]
        good_s = {dwell.station: dwell.good_s for dwell in old.dwells if scan.start_s == old.start_s}
        return replace(scan, dwells=tuple(dwell._replace(good_s=good_s.get(dwell.station, 0)) for dwell in scan.dwells))

    def scans(self) -> list[Scan]:
        """All that are on the board. Those that start together keep their order."""
        board, written = self.board, self.as_written
        differs = (board.dwells["seconds"] != written.dwells["seconds"]).any(axis=1)
        differs |= board.slots["start"] != written.slots["start"]
        differs |= (board.dwells["first"] != written.dwells["first"]).any(axis=(1, 2))
        old = self.schedule.scans
        return [self.scan(slot) if differs[slot] else old[slot - FIRST_SLOT] for slot in np.sort(linked_slots(board))]

    def _is_as_written(self, slot: int) -> bool:
        now, then = self.board.dwells[slot], self.as_written.dwells[slot]
        is_on_time = self.board.slots["start"][slot] == self.as_written.slots["start"][slot]
        takes_part = then["seconds"] > 0
        same_turns = np.allclose(now["first"][takes_part], then["first"][takes_part], atol=1.0)
        return bool(is_on_time and (now["seconds"] == then["seconds"]).all() and same_turns)

    def _may_change(self, slot: int, until_s: float) -> bool:
        """Pinned scans, those in another mode, and the user's own stay as they are."""
        index = slot - FIRST_SLOT
        if not 0 <= index < len(self.schedule.scans) or self.board.slots["pinned"][slot]:
            return False
        start_s = self.board.slots["start"][slot]
        return not self.schedule.scans[index].mode and self.at_s - REACH_S <= start_s <= until_s

    def _place(self, slot: int, stations: Iterable[int], time_s: float) -> None:
        self.board.dwells["seconds"][slot] = 0
        for station in stations:
            place(self.board, slot, station, time_s, HEAD)

    def _fit(
        self, slot: int, stations: Sequence[int], span_s: tuple[float, float], least_s: float, lifts_until_s: float
    ) -> tuple[int, int]:
        """As `fit`, trimming the scans before, and lifting those after that start by `lifts_until_s`."""
        board = self.board
        while True:
            self._place(slot, stations, span_s[0])
            for station in stations:
                self._trim(int(board.dwells["before"][slot, station]), station)
            reason, station = fit(board, self.tables, slot, *span_s, least_s)
            if reason != CROWDED:
                return reason, station
            following = int(board.dwells["after"][slot, station])
            if not self._may_change(following, lifts_until_s):
                return reason, station
            self.lift(following)

    def _needed_s(self, slot: int) -> Floats:
        """(station,): the shortest dwells that reach a scan's SNR; its present ones, if our model finds none."""
        present_s = self.board.dwells["seconds"][slot]
        start_s = float(self.board.slots["start"][slot])
        self._trial.slots[FIRST_SLOT] = (self.board.slots["source"][slot], start_s, False, False)
        self._trial.dwells["seconds"][FIRST_SLOT] = 0
        for station in np.flatnonzero(present_s).tolist():
            place(self._trial, FIRST_SLOT, station, start_s, HEAD)
        reason, _ = fit(self._trial, self.tables, FIRST_SLOT, start_s, start_s, 0.0)
        return present_s if reason else np.minimum(self._trial.dwells["seconds"][FIRST_SLOT], present_s)

    def _trim(self, slot: int, station: int) -> None:
        if not self._may_change(slot, np.inf):
            return
        board = self.board
        dwell = board.dwells[slot, station]
        spare_s = dwell["seconds"] - self._needed_s(slot)[station]
        if spare_s > 0 and not any(dwell.good_s for dwell in self.schedule.scans[slot - FIRST_SLOT].dwells):
            self.want(slot, self.as_written.dwells["seconds"][slot])
            dwell["seconds"] -= spare_s
            board.room["seconds"][station] += spare_s
            source = self.tables.sources[board.slots["source"][slot]]
            antenna = self.tables.antennas[station]
            follow(antenna, self.rules, source, board.slots["start"][slot], dwell, dwell["first"][0])

    def _in_time(self, slot: int, station: int) -> bool:
        """Whether a station comes in time to a placed dwell, and from that to its next."""
        dwells = self.board.dwells[:, station]
        starts_s = self.board.slots["start"]
        antenna = self.tables.antennas[station]
        moves = ((dwells["before"][slot], slot), (slot, dwells["after"][slot]))
        return all(
            ready_s(antenna, self.rules, starts_s[earlier], dwells[earlier], *dwells["first"][later]) <= starts_s[later]
            for earlier, later in moves
        )

    def _on_time_stations(self, slot: int, start_s: float, dwells: np.ndarray) -> list[int]:
        """Put a scan's dwells back as they were, and give the stations that can keep to them."""
        board = self.board
        stations = np.flatnonzero(dwells["seconds"]).tolist()
        board.slots["start"][slot] = start_s
        self._place(slot, stations, start_s)
        for field in ("seconds", "first", "last"):
            board.dwells[field][slot] = dwells[field]
        for station in stations:
            if not self._in_time(slot, station):
                self._trim(int(board.dwells["before"][slot, station]), station)
        return [station for station in stations if self._in_time(slot, station)]

    def _lay_again(self, slot: int) -> None:
        board = self.board
        start_s = float(board.slots["start"][slot])
        dwells = board.dwells[slot].copy()
        stations = np.flatnonzero(dwells["seconds"]).tolist()
        self.want(slot, self.as_written.dwells["seconds"][slot])
        if len(self._on_time_stations(slot, start_s, dwells)) < len(stations):
            latest_s = max(min(start_s + _LONGEST_DELAY_S, self.at_s + REACH_S), start_s)
            lifts_until_s = self.at_s + REACH_S - _LONGEST_DELAY_S if self.pushes else -np.inf
            reason, _ = self._fit(slot, stations, (start_s, latest_s), 0.0, lifts_until_s)
            if reason and not self._keep_some(slot, self._on_time_stations(slot, start_s, dwells)):
                return
        link(board, self.rules, slot, True)

    def _keep_some(self, slot: int, stations: list[int]) -> bool:
        """Take the others out of a scan, and those that they leave with no partner. False if too few remain."""
        correlated = ~self.tables.ignored[np.ix_(stations, stations)] & ~np.eye(len(stations), dtype=bool)
        kept = np.array(stations, int)[correlated.any(axis=1)]
        seconds = self.board.dwells["seconds"][slot]
        seconds[~np.isin(np.arange(len(seconds)), kept)] = 0
        return bool(len(kept) >= self.rules["min_stations"])
