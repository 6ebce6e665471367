"""A schedule that a person and the search build together. Every change is saved at once, and can be undone.

What takes long gives a new schedule or a `Change`, and alters nothing until that is kept.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from catalogs.catalog import Catalog
from catalogs.constants import DAY_S
from catalogs.quasars import designation
from catalogs.sites import station_name
from catalogs.support.errors import InputError, VlbiError, unknown
from catalogs.support.files import read_text
from vlbisched.api import schedule as planning
from vlbisched.editors.saving import SavedFile
from vlbisched.editors.survey import Precision, Survey, marks_of, precision_of
from vlbisched.editors.undo import History
from vlbisched.formats.draft import SUFFIX, read_draft, write_draft
from vlbisched.formats.schedules import parse_schedule
from vlbisched.scheduling.manual.candidates import Adviser, Candidate
from vlbisched.scheduling.manual.changes import Change
from vlbisched.scheduling.manual.edits import Editor
from vlbisched.scheduling.manual.places import candidates_for
from vlbisched.scheduling.model.plan import Optimize
from vlbisched.scheduling.model.plan_files import read_plan
from vlbisched.scheduling.model.schedule import Schedule
from vlbisched.scheduling.model.setup import resolve
from vlbisched.scheduling.objective.covariance import Objective
from vlbisched.scheduling.observing.arrays import tables_of
from vlbisched.scheduling.observing.written import Written
from vlbisched.scheduling.search.driver import Budget, Progress, optimize
from vlbisched.scheduling.search.greedy.outlook import Outlook

_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?")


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
        self.refills = True  # whether an edit fills the gaps that it leaves
        self._origin = origin
        self.history = History(schedule, self._save if saved else None)
        # A schedule's plan tells how it was searched; only before there are scans does it say how to search.
        self._search = Optimize() if schedule.scans else schedule.setup.plan.optimize
        self._advice: tuple[Schedule, Adviser] | None = None
        self._objective: Objective | None = None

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

    def keep(self, schedule: Schedule) -> None:
        if schedule is not self.schedule:
            self.history.push(schedule)

    def _objective_of(self, schedule: Schedule) -> Objective:
        objective = self._objective
        if objective is None or objective.setup is not schedule.setup:
            objective = self._objective = Objective(schedule.setup, tables_of(schedule.setup), self.catalog)
        return objective

    def survey(self, schedule: Schedule) -> Survey:
        return Survey(schedule, self._objective_of(schedule).tables)

    def precision(self, schedule: Schedule) -> Precision | None:
        """None while the scans do not determine the targets."""
        try:
            return precision_of(schedule, self._objective_of(schedule)) if schedule.scans else None
        except VlbiError:
            return None

    def marks(self) -> dict[int, str]:
        """The first fault of each scan that has one."""
        return marks_of(Written(self.schedule, self._objective_of(self.schedule).tables))

    def source(self, text: str) -> str:
        """A source's label in this schedule, from any of its names."""
        setup = self.schedule.setup
        name = text.strip().upper()
        iers = designation(self.catalog, name)
        for source in setup.sources:
            if name in (source.name, source.label) or (iers and iers == designation(self.catalog, source.name)):
                return source.label
        if iers:
            raise InputError(f"{text.strip()} is not among this schedule's {len(setup.sources)} sources")
        raise InputError(unknown("source", text, setup.source_index))

    def station(self, text: str) -> str:
        """A station's name, from that or its code. The schedule's own codes come before the catalogs'."""
        setup = self.schedule.setup
        by_code = next((antenna.name for antenna in setup.antennas if antenna.code.lower() == text.lower()), text)
        name = station_name(self.catalog, by_code, list(setup.station_index))
        if name not in setup.station_index:
            raise InputError(f"{name} is not part of this schedule")
        return name

    def find(self, text: str, after: int) -> int:
        """The first scan from a time of day on, as in 03:20; or a source's next scan after this one."""
        setup = self.schedule.setup
        scans = self.schedule.scans
        if clock := _TIME_OF_DAY.fullmatch(text.strip()):
            hours, minutes, seconds = (int(part or 0) for part in clock.groups())
            time_s = (3600 * hours + 60 * minutes + seconds - setup.start_s) % DAY_S
            found = [index for index, scan in enumerate(scans) if scan.start_s >= time_s]
        else:
            source = setup.source_index[self.source(text)]
            found = [index for index, scan in enumerate(scans) if setup.source_index[scan.source] == source]
            found.sort(key=lambda index: index <= after)
        if not found:
            raise InputError(f"there is no scan {'from' if clock else 'of'} {text.strip()}")
        return found[0]

    def why_not_next(self, text: str) -> str:
        source = self.source(text)
        schedule = self.schedule
        if is_full(schedule):
            return "The session is full. To learn why a source cannot take a scan's place, press r and name it."
        adviser = self.adviser(schedule)
        is_ranked = any(candidate.scan.source == source for candidate in adviser.candidates())
        return f"{source}: {'it is a candidate' if is_ranked else adviser.why_not(source)}"

    def adviser(self, schedule: Schedule) -> Adviser:
        advice = self._advice
        if advice is None or advice[0] is not schedule:
            advice = self._advice = schedule, Adviser(schedule, self.catalog)
        return advice[1]

    def candidates(self, schedule: Schedule) -> list[Candidate]:
        """What could come after the last scan."""
        return [] if is_full(schedule) else self.adviser(schedule).candidates()

    def taken(self, source: str) -> Schedule:
        """With a candidate appended. It is fitted exactly, so it brings no fault."""
        schedule = self.schedule
        adviser = self.adviser(schedule)
        longer = schedule.with_scans([*schedule.scans, adviser.take(source)])
        self._advice = longer, adviser
        return longer

    def _editor(self, outlook: Outlook | None = None) -> Editor:
        schedule = self.schedule
        objective = self._objective_of(schedule)
        return Editor(schedule, objective, outlook or Outlook.guess(objective), self.refills)

    def candidates_at(self, index: int, replacing: bool, outlook: Outlook | None = None) -> list[Candidate]:
        """For the place of a scan, or before it. With its precision's `outlook`, the plan's own targets count."""
        editor = self._editor(outlook)
        return candidates_for(editor.objective, editor.outlook, editor.schedule, index, replacing)

    def insert(self, index: int, source: str) -> Change:
        return self._editor().insert(index, self.source(source))

    def set_source(self, index: int, source: str) -> Change:
        return self._editor().set_source(index, self.source(source))

    def delete(self, index: int) -> Change:
        return self._editor().delete(index)

    def swap(self, index: int) -> Change:
        """With the scan after it."""
        if not 0 <= index < len(self.schedule.scans) - 1:
            raise VlbiError("that scan cannot move any further")
        return self._editor().swap(index)

    def set_length(self, index: int, seconds: int) -> Change:
        rules = self.schedule.setup.plan.rules
        if not rules.min_scan_s <= seconds <= rules.max_scan_s:
            raise InputError(f"the plan allows scans of {rules.min_scan_s} to {rules.max_scan_s} s")
        return self._editor().set_length(index, seconds)

    def set_stations(self, index: int, stations: Sequence[str]) -> Change:
        names = sorted({self.station(text) for text in stations})
        least = self.schedule.setup.plan.rules.min_stations
        if len(names) < least:
            raise InputError(f"a scan needs {least} stations")
        return self._editor().set_stations(index, names)

    def pin(self, index: int, pinned: bool | None = None) -> None:
        """Without `pinned`, the pin is toggled."""
        scans = list(self.schedule.scans)
        scans[index] = replace(scans[index], pinned=not scans[index].pinned if pinned is None else pinned)
        self.keep(self.schedule.with_scans(scans))

    def filled(self, minutes: float = np.inf) -> Schedule:
        """Gone on from the last scan, for so long or to the end."""
        schedule = self.schedule
        start_s = schedule.scans[-1].start_s + 1 if schedule.scans else 0
        if start_s >= schedule.setup.length_s:
            raise VlbiError("the session is full")
        span_s = float(start_s), float(min(start_s + 60 * minutes, schedule.setup.length_s))
        return optimize(schedule, self.catalog, Budget(iterations=0), span_s, not schedule.scans)

    def optimized(self, progress: Callable[[Progress], None], stop: Callable[[], bool]) -> Schedule:
        """By a search around the pinned scans. When stopped, it gives the best so far."""
        sound = planning.without_faults(self.schedule)
        # A budget of 0 asks for a first schedule, which is what `filled` gives.
        budget = Budget(
            self._search.seconds or None, self._search.iterations or None, self._search.seed, progress, stop
        )
        return optimize(sound, self.catalog, budget, fixtures_too=not sound.scans)

    def without(self, station: str, index: int) -> Schedule:
        """With a station out from this scan on, and the rest planned anew."""
        schedule = self.schedule
        since = schedule.setup.utc(schedule.scans[index].start_s)
        return planning.replan(schedule, since, (self.station(station),), catalog=self.catalog, iterations=0)


def is_full(schedule: Schedule) -> bool:
    """Whether the shortest scan would not fit after the end of the last."""
    rules = schedule.setup.plan.rules
    end_s = max((scan.end_s for scan in schedule.scans), default=-np.inf)
    return bool(end_s + rules.setup_s + rules.calibration_s + rules.min_scan_s > schedule.setup.length_s)
