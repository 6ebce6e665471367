"""A schedule that a person and the search build together. Every change is saved at once, and can be undone."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from catalogs.catalog import Catalog
from catalogs.quasars import designation
from catalogs.sites import station_name
from catalogs.support.errors import InputError, VlbiError, unknown
from catalogs.support.files import read_text
from vlbisched.api import schedule as planning
from vlbisched.editors.saving import SavedFile
from vlbisched.editors.undo import History
from vlbisched.formats.draft import SUFFIX, read_draft, write_draft
from vlbisched.formats.schedules import parse_schedule
from vlbisched.scheduling.manual.candidates import Adviser, Candidate
from vlbisched.scheduling.manual.retime import spliced
from vlbisched.scheduling.model.plan import Optimize
from vlbisched.scheduling.model.plan_files import read_plan
from vlbisched.scheduling.model.schedule import Dwell, Scan, Schedule
from vlbisched.scheduling.model.setup import resolve
from vlbisched.scheduling.observing.faults import find_faults
from vlbisched.scheduling.search.driver import Budget, Progress, optimize


class Draft:
    def __init__(
        self,
        schedule: Schedule,
        catalog: Catalog,
        path: Path | SavedFile | None = None,
        origin: str = "",
        *,
        saved: bool = True,
    ) -> None:
        """It is saved at `path`, or else under a new name in the current folder. Unless `saved`, it writes nothing."""
        self.catalog = catalog
        file = SavedFile(path, SUFFIX) if isinstance(path, Path) else path
        self.file = file or SavedFile.unused(Path(schedule.setup.name.lower()), SUFFIX)
        self._origin = origin
        self.history = History(schedule, self._save if saved else None)
        # A schedule's plan tells how it was searched; only before there are scans does it say how to search.
        self._search = Optimize() if schedule.scans else schedule.setup.plan.optimize
        self._advice: tuple[Schedule, Adviser] | None = None
        self._marks: tuple[Schedule, dict[int, str]] | None = None

    def _save(self, schedule: Schedule) -> None:
        self.file.save(partial(write_draft, schedule, self._origin))

    @classmethod
    def open(cls, path: Path, catalog: Catalog) -> "Draft":
        """From a plan, a schedule or a draft."""
        if path.name.endswith(SUFFIX):
            file = SavedFile(path, SUFFIX)
            schedule, origin = read_draft(path, catalog)
            return cls(schedule, catalog, file, origin)
        if path.suffix.lower() == ".toml":
            return cls(Schedule(resolve(read_plan(path, catalog=catalog), catalog, path)), catalog)
        text = read_text(path)
        return cls(parse_schedule(text, path), catalog, origin=text)

    @property
    def path(self) -> Path:
        return self.file.path

    @property
    def schedule(self) -> Schedule:
        return self.history.now

    @property
    def adviser(self) -> Adviser:
        if self._advice is None or self._advice[0] is not self.schedule:
            self._advice = self.schedule, Adviser(self.schedule, self.catalog)
        return self._advice[1]

    def candidates(self) -> list[Candidate]:
        return self.adviser.candidates()

    def marks(self) -> dict[int, str]:
        """The first fault of each scan that has one."""
        if self._marks is None or self._marks[0] is not self.schedule:
            faults = reversed(find_faults(self.schedule)) if self.schedule.scans else ()
            self._marks = self.schedule, {fault.scan: fault.words.partition(": ")[2] for fault in faults}
        return self._marks[1]

    def source(self, text: str) -> str:
        """A source's label in this schedule, from any of its names."""
        setup = self.schedule.setup
        name = text.strip().upper()
        iers = designation(self.catalog, name)
        for source in setup.sources:
            if name in (source.name, source.label) or (iers and iers == designation(self.catalog, source.name)):
                return source.label
        raise InputError(unknown("source", text, setup.source_index))

    def station(self, text: str) -> str:
        """A station's name, from that or its code. The schedule's own codes come before the catalogs'."""
        setup = self.schedule.setup
        by_code = next((antenna.name for antenna in setup.antennas if antenna.code.lower() == text.lower()), text)
        name = station_name(self.catalog, by_code, list(setup.station_index))
        if name not in setup.station_index:
            raise InputError(f"{name} is not part of this schedule")
        return name

    def take(self, source: str) -> None:
        """Append a candidate. It is fitted exactly, so a schedule that had no fault still has none."""
        adviser = self.adviser
        was_sound = not self.marks()
        self.history.push(self.schedule.with_scans([*self.schedule.scans, adviser.take(source)]))
        self._advice = self.schedule, adviser
        self._marks = (self.schedule, {}) if was_sound else None

    def _splice(self, first: int, last: int, scans: Sequence[Scan]) -> None:
        self.history.push(spliced(self.schedule, first, last, scans))

    def _fresh(self, source: str, stations: Sequence[str]) -> Scan:
        return Scan(
            self.source(source), 0, tuple(Dwell(name, self.schedule.setup.plan.rules.min_scan_s) for name in stations)
        )

    def insert(self, index: int, source: str) -> None:
        self._splice(index, index, [self._fresh(source, self.schedule.scans[index].stations)])

    def replace_source(self, index: int, source: str) -> None:
        self._splice(index, index + 1, [self._fresh(source, self.schedule.scans[index].stations)])

    def delete(self, index: int) -> None:
        self._splice(index, index + 1, [])

    def swap(self, index: int) -> None:
        """With the scan after it."""
        if not 0 <= index < len(self.schedule.scans) - 1:
            raise VlbiError("that scan cannot move any further")
        self._splice(index, index + 2, self.schedule.scans[index : index + 2][::-1])

    def set_length(self, index: int, seconds: int) -> None:
        scan = self.schedule.scans[index]
        rules = self.schedule.setup.plan.rules
        if not rules.min_scan_s <= seconds <= rules.max_scan_s:
            raise InputError(f"the plan allows scans of {rules.min_scan_s} to {rules.max_scan_s} s")
        self._splice(index, index + 1, [replace(scan, dwells=tuple(d._replace(seconds=seconds) for d in scan.dwells))])

    def set_stations(self, index: int, stations: Sequence[str]) -> None:
        names = sorted({self.station(text) for text in stations}, key=self.schedule.setup.station_index.__getitem__)
        if len(names) < 2:
            raise InputError("a scan needs two stations")
        self._splice(index, index + 1, [self._fresh(self.schedule.scans[index].source, names)])

    def pin(self, index: int, pinned: bool | None = None) -> None:
        """Without `pinned`, the pin is toggled."""
        scans = list(self.schedule.scans)
        scans[index] = replace(scans[index], pinned=not scans[index].pinned if pinned is None else pinned)
        self.history.push(self.schedule.with_scans(scans))

    def fill(self, minutes: float = np.inf) -> None:
        """Go on from the last scan, for so long or to the end."""
        schedule = self.schedule
        start_s = schedule.scans[-1].start_s + 1 if schedule.scans else 0
        if start_s >= schedule.setup.length_s:
            raise VlbiError("the session is full")
        span_s = float(start_s), float(min(start_s + 60 * minutes, schedule.setup.length_s))
        self.history.push(optimize(schedule, self.catalog, Budget(iterations=0), span_s, not schedule.scans))

    def optimize(self, progress: Callable[[Progress], None], stop: Callable[[], bool]) -> None:
        """Search around the pinned scans. When stopped, the best so far is kept."""
        sound = planning.without_faults(self.schedule)
        # A budget of 0 asks for a first schedule, which is what `fill` gives.
        budget = Budget(
            self._search.seconds or None, self._search.iterations or None, self._search.seed, progress, stop
        )
        self.history.push(optimize(sound, self.catalog, budget, fixtures_too=not sound.scans))

    def lose(self, station: str, index: int) -> None:
        """Take a station out from this scan on, and plan the rest anew."""
        schedule = self.schedule
        since = schedule.setup.utc(schedule.scans[index].start_s)
        self.history.push(
            planning.replan(schedule, since, (self.station(station),), catalog=self.catalog, iterations=0)
        )
