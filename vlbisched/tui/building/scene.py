"""What all the builder's views show, and the one selection that they share."""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from rich.text import Text
from textual.message import Message
from textual.widget import Widget

from vlbisched.tui.palette import Palette, palette_of

if TYPE_CHECKING:
    from vlbisched.editors.survey import Precision, Survey
    from vlbisched.scheduling.model.schedule import Scan, Schedule


@dataclass
class Scene:
    """The survey and the precision follow the schedule after a moment, and until then are those of an earlier one."""

    schedule: "Schedule | None" = None
    survey: "Survey | None" = None
    precision: "Precision | None" = None
    is_precision_stale: bool = False
    index: int = 0  # of the chosen scan
    station: int = 0  # the chosen one
    candidate: "Scan | None" = None  # the chosen one of those that could come next
    follows_candidate: bool = False  # the pictures are of its time and source, and not of the chosen scan's
    is_searching: bool = False
    scores: list[float] = field(default_factory=list)  # of the search under way, or of the last
    reports: dict[str, Mapping[str, Any]] = field(default_factory=dict)  # checks, by the schedule's title
    notes: list[str] = field(default_factory=list)  # on the analysis and the weather of those

    @property
    def scans(self) -> tuple["Scan", ...]:
        return self.schedule.scans if self.schedule else ()

    @property
    def scan(self) -> "Scan | None":
        return self.scans[self.index] if self.index < len(self.scans) else None

    @property
    def subject(self) -> "Scan | None":
        """The scan or the candidate that the pictures are about."""
        return self.candidate if self.candidate and (self.follows_candidate or not self.scan) else self.scan

    @property
    def marks(self) -> dict[int, str]:
        return self.survey.marks if self.survey and self.survey.schedule is self.schedule else {}

    @property
    def state(self) -> tuple[object, ...]:
        """It changes whenever the views must be drawn anew. The large parts go by their identity."""
        large = (self.schedule, self.survey, self.precision, self.reports, self.candidate)
        flags = (self.is_precision_stale, self.follows_candidate, self.is_searching)
        return *map(id, large), *flags, self.index, self.station, len(self.scores)

    def index_at(self, start_s: float, source: str = "") -> int:
        """Of the scan with this start and source, or else of the first from then on, or else of the last."""
        scans = self.scans
        first = bisect_left(scans, start_s, key=lambda scan: scan.start_s)
        for index in range(first, len(scans)):
            if scans[index].start_s > start_s:
                break
            if scans[index].source == source:
                return index
        return max(min(first, len(scans) - 1), 0)


class Chosen(Message):
    """A view asks for another scan or station to be chosen, in all views."""

    def __init__(self, index: int | None = None, station: int | None = None) -> None:
        super().__init__()
        self.index = index
        self.station = station


class View(Widget):
    ALLOW_SELECT = False

    def __init__(self, scene: Scene, id: str) -> None:
        super().__init__(id=id)
        self.scene = scene

    @property
    def palette(self) -> Palette:
        return palette_of(self.app)

    def hint(self, words: str) -> Text:
        return Text(words, self.palette.muted)


def window_around(chosen: int, count: int, room: int) -> range:
    """The page of `room` things, among `count`, that has the chosen one."""
    room = max(room, 1)
    first = max(min(chosen // room * room, count - room), 0)
    return range(first, min(first + room, count))
