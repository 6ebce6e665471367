"""The conditions that every scan must meet, one to a file. docs/recipes/constraint.md shows how to add one."""

from catalogs.support.errors import InputError
from vlbisched.scheduling.model.schedule import Setup
from vlbisched.scheduling.observing.constraints.base import Constraint, Explanation, Finding, SourceConstraint
from vlbisched.scheduling.observing.constraints.cable_wrap import CableWrap
from vlbisched.scheduling.observing.constraints.correlation import Correlation
from vlbisched.scheduling.observing.constraints.down_time import DownTime
from vlbisched.scheduling.observing.constraints.flux import LeastFlux
from vlbisched.scheduling.observing.constraints.moon import MoonDistance
from vlbisched.scheduling.observing.constraints.punctuality import Punctuality
from vlbisched.scheduling.observing.constraints.reach import Reach
from vlbisched.scheduling.observing.constraints.recording_cap import RecordingCap
from vlbisched.scheduling.observing.constraints.repeat import RepeatTime
from vlbisched.scheduling.observing.constraints.scan_length import ScanLength
from vlbisched.scheduling.observing.constraints.session_span import SessionSpan
from vlbisched.scheduling.observing.constraints.slew_limit import SlewLimit
from vlbisched.scheduling.observing.constraints.snr_target import SnrTarget
from vlbisched.scheduling.observing.constraints.subnet_size import SubnetSize
from vlbisched.scheduling.observing.constraints.sun import SunDistance
from vlbisched.scheduling.observing.reasons import FINE, FIRST_BAR
from vlbisched.scheduling.observing.records import MAX_BARS, Tables
from vlbisched.scheduling.observing.written import Written

# Within a topic, faults are told in this order. Where two constraints bar a source, the later gives the reason.
CONSTRAINTS: tuple[Constraint, ...] = (
    SessionSpan(),
    SubnetSize(),
    ScanLength(),
    RepeatTime(),
    SunDistance(),
    MoonDistance(),
    LeastFlux(),
    SnrTarget(),
    Reach(),
    DownTime(),
    CableWrap(),
    SlewLimit(),
    Punctuality(),
    Correlation(),
    RecordingCap(),
)

_SOURCE_CONSTRAINTS = [constraint for constraint in CONSTRAINTS if isinstance(constraint, SourceConstraint)]
_BARRING = dict(enumerate(_SOURCE_CONSTRAINTS, FIRST_BAR))  # by reason


def _explanations() -> dict[int, Explanation]:
    explanations = {FINE: Explanation("")}
    for constraint in CONSTRAINTS:
        explanations.update(constraint.explanations)
    for reason, barring in _BARRING.items():
        explanations[reason] = barring.explanation
    return explanations


EXPLANATIONS = _explanations()  # by reason
REASONS = {reason: explanation.of_scan for reason, explanation in EXPLANATIONS.items()}


def restrict(setup: Setup, tables: Tables) -> None:
    """Write every constraint into the tables."""
    for constraint in CONSTRAINTS:
        constraint.restrict(setup, tables)
    for reason, barring in reversed(_BARRING.items()):
        for bar in barring.bars(setup, tables):
            record = tables.sources[bar.source]
            if record["bars"] == MAX_BARS:
                label = setup.sources[bar.source].label
                raise InputError(f"{label}: the limit is {MAX_BARS} spans of time in which a source is barred")
            record["bar"][record["bars"]] = (bar.start_s, bar.end_s, reason)
            record["bars"] += 1


def findings(written: Written) -> list[Finding]:
    """What every constraint finds in a schedule: in order of scans, then of topics, then of stations."""
    ranked = []
    for constraint in CONSTRAINTS:
        for finding in constraint.faults(written):
            stations = written.schedule.scans[finding.scan].stations
            position = stations.index(finding.station) if finding.station else 0
            ranked.append(((finding.scan, constraint.topic, position), finding))
    ranked.sort(key=lambda entry: entry[0])
    return [finding for _, finding in ranked]


def why_idle(setup: Setup, tables: Tables, station: int) -> str:
    """The words of the first constraint that leaves a station no scan at all; "" if none does."""
    for constraint in CONSTRAINTS:
        if words := constraint.why_idle(setup, tables, station):
            return words
    return ""
