"""The public editor of a schedule: what the terminal's builder does, for a script."""

from collections.abc import Sequence
from math import inf

from catalogs.catalog import Catalog
from catalogs.support.errors import InputError
from catalogs.support.settings import argument
from vlbisched.editors.schedule import Draft
from vlbisched.scheduling.manual.candidates import Candidate
from vlbisched.scheduling.model.plan import Plan
from vlbisched.scheduling.model.schedule import Schedule
from vlbisched.scheduling.model.setup import resolve


class ScheduleEditor:
    """Edit a schedule scan by scan, or build one from a plan. It writes no file.

    A scan goes by its index in `schedule.scans`. An edit changes only its neighbours, and refills the gaps that it
    leaves unless `refills` is false. It makes no fault: what cannot be observed is refused, with the reason.
    """

    def __init__(self, start: Schedule | Plan, *, catalog: Catalog | None = None, refills: bool = True) -> None:
        catalog = catalog or Catalog()
        schedule = Schedule(resolve(start, catalog)) if isinstance(start, Plan) else start
        self._draft = Draft(schedule, catalog, saved=False)
        self._draft.refills = refills

    def __repr__(self) -> str:
        return f"<ScheduleEditor of {self.schedule!r}>"

    @property
    def schedule(self) -> Schedule:
        """As it is now. Later changes leave this object as it is."""
        return self._draft.schedule

    @property
    def faults(self) -> dict[int, str]:
        """The first fault of each scan that has one."""
        return dict(sorted(self._draft.marks().items()))

    def candidates(self, index: int | None = None) -> list[Candidate]:
        """The scans that could come next, or in the place of this scan; the best first."""
        if index is None:
            return self._draft.candidates(self.schedule)
        return self._draft.candidates_at(self._place(index), replacing=True)

    def append(self, source: str) -> None:
        """Add a scan of this source at the end. The error says why a source cannot come next."""
        self._draft.keep(self._draft.taken(self._draft.source(source)))

    def fill(self, minutes: float | None = None) -> None:
        """Let the scheduler go on from the last scan, for so long or to the end."""
        span = inf if minutes is None else argument("minutes", minutes, float)
        if span <= 0:
            raise InputError("minutes must be more than 0")
        self._draft.keep(self._draft.filled(span))

    def insert(self, index: int, source: str) -> None:
        """Put a scan of this source before this scan, with those of its stations that can observe it."""
        self._draft.keep(self._draft.insert(self._place(index), source).after)

    def delete(self, index: int) -> None:
        self._draft.keep(self._draft.delete(self._place(index)).after)

    def swap(self, index: int) -> None:
        """Exchange this scan with the one after it."""
        self._draft.keep(self._draft.swap(self._place(index)).after)

    def set_source(self, index: int, source: str) -> None:
        self._draft.keep(self._draft.set_source(self._place(index), source).after)

    def set_length(self, index: int, seconds: int) -> None:
        """A scan is never shorter than its SNR needs."""
        self._draft.keep(self._draft.set_length(self._place(index), argument("seconds", seconds, int)).after)

    def set_stations(self, index: int, stations: Sequence[str]) -> None:
        self._draft.keep(self._draft.set_stations(self._place(index), argument("stations", stations, list[str])).after)

    def pin(self, index: int, pinned: bool = True) -> None:
        """A pinned scan keeps its time through later changes, and through `improve`."""
        self._draft.pin(self._place(index), pinned)

    def undo(self) -> None:
        self._draft.history.undo()

    def redo(self) -> None:
        self._draft.history.redo()

    def _place(self, index: int) -> int:
        """A negative index counts from the end."""
        count = len(self.schedule.scans)
        index = argument("index", index, int)
        if not -count <= index < count:
            raise InputError(f"there is no scan {index}; the schedule has {count} scans")
        return index % count
