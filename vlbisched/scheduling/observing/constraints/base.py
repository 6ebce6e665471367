"""What a constraint is: one object that filters the search, reports the faults of a schedule, and explains."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from enum import IntEnum, auto
from typing import ClassVar, NamedTuple

from vlbisched.scheduling.model.schedule import Setup
from vlbisched.scheduling.observing.records import Tables
from vlbisched.scheduling.observing.written import Written

# A written schedule may pass a limit by this much: programs round differently, and differ in aberration and UT1.
ANGLE_TOLERANCE_DEG = 0.05
TIME_TOLERANCE_S = 0.5


class Finding(NamedTuple):
    """One fault of a written schedule."""

    scan: int  # its place among the schedule's scans
    words: str
    marginal: bool = False  # it deserves only a warning
    station: str = ""  # if given, the findings of its topic are told station by station


class Topic(IntEnum):
    """The order in which the faults of one scan are told."""

    SCAN = auto()
    POINTING = auto()
    CABLE = auto()
    ARRIVAL = auto()
    RECORDING = auto()


class Explanation(NamedTuple):
    """The words for one reason why the search refuses a scan."""

    of_scan: str  # follows "this scan cannot be observed: "
    of_sources: str = "could be observed"  # follows "of the 300 sources, 12 "; it may have {min_stations}


class Constraint:
    """A condition that every scan must meet. Each of its methods does nothing unless it is overridden."""

    topic: ClassVar[Topic] = Topic.SCAN
    explanations: ClassVar[Mapping[int, Explanation]] = {}  # by the codes of reasons.py that the kernels give for it

    def restrict(self, setup: Setup, tables: Tables) -> None:
        """Write its limits into the tables, by which the kernels filter."""

    def faults(self, written: Written) -> Iterable[Finding]:
        """Where a written schedule breaks it."""
        return ()

    def why_idle(self, setup: Setup, tables: Tables, station: int) -> str:
        """Why it leaves a station no scan at all; "" if it does not."""
        return ""


class Bar(NamedTuple):
    """A span of time, ends included, in which no scan of a source may start."""

    source: int  # its place among the setup's sources
    start_s: float  # since the session's start
    end_s: float


class SourceConstraint(Constraint, ABC):
    """A constraint that bars sources from every station for spans of time. No kernel need know of it."""

    explanation: ClassVar[Explanation]

    @abstractmethod
    def bars(self, setup: Setup, tables: Tables) -> Iterable[Bar]:
        """The spans. Every constraint's `restrict` has been applied to the tables."""
