"""What the automatic editor would change, as steps that can be taken one by one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial

from catalogs.support.arrays import Bools
from catalogs.support.errors import counted
from catalogs.timescales import iso
from solver.edits import ClockBreak, Edits, Pair

_SAME_BREAK_S = 1800.0  # a break that is found this near to one that is dropped takes its place


@dataclass(frozen=True)
class Proposal:
    words: str
    applied: Callable[[Edits], Edits] = field(repr=False)
    observations: Bools | None = field(default=None, repr=False, compare=False)  # that it rejects or restores


def differences(old: Edits, new: Edits, day: int) -> Iterator[Proposal]:
    """Each way in which the new edits differ, as a change that can be applied without the others."""
    yield from _break_changes(old, new, day)
    for baseline in sorted(set(new.baseline_clocks) - set(old.baseline_clocks)):
        yield Proposal(f"a clock offset for {'-'.join(baseline)}", partial(_with_offset, baseline))
    outliers = new.rejected & ~old.rejected
    if outliers.any():
        words = f"reject {counted(outliers.sum(), 'outlier')}"
        yield Proposal(words, lambda edits: replace(edits, rejected=edits.rejected | outliers), outliers)
    restored = old.rejected & ~new.rejected
    if restored.any():
        words = f"restore {counted(restored.sum(), 'point')}"
        yield Proposal(words, lambda edits: replace(edits, rejected=edits.rejected & ~restored), restored)
    if new.reference_clock != old.reference_clock:
        yield Proposal(f"{new.reference_clock} as reference", partial(replace, reference_clock=new.reference_clock))
    yield Proposal("new weights and stiffness", partial(replace, noise_s=new.noise_s, clock_step_m=new.clock_step_m))


def _break_changes(old: Edits, new: Edits, day: int) -> Iterator[Proposal]:
    dropped = sorted(set(old.breaks) - set(new.breaks))
    for found in sorted(set(new.breaks) - set(old.breaks)):
        replaced = _nearest(found, dropped)
        if replaced:
            dropped.remove(replaced)
        yield Proposal(_break_words(found, replaced, day), partial(_with_break, replaced, found))
    for needless in dropped:
        words = f"remove the break of {needless.station} at {iso(day, needless.time_s)}"
        yield Proposal(words, partial(_with_break, needless, None))


def _break_words(found: ClockBreak, replaced: ClockBreak | None, day: int) -> str:
    change = ""
    if replaced and replaced.time_s == found.time_s:
        change = f", not {replaced.kind}"
    elif replaced:
        change = f", moved {found.time_s - replaced.time_s:+.0f} s"
    return f"a break ({found.kind}{change}) of {found.station} at {iso(day, found.time_s)}"


def _nearest(found: ClockBreak, others: list[ClockBreak]) -> ClockBreak | None:
    def apart_s(other: ClockBreak) -> float:
        return abs(other.time_s - found.time_s)

    near = [other for other in others if other.station == found.station and apart_s(other) <= _SAME_BREAK_S]
    return min(near, key=apart_s, default=None)


def _with_break(removed: ClockBreak | None, added: ClockBreak | None, edits: Edits) -> Edits:
    breaks = {clock_break for clock_break in edits.breaks if clock_break != removed}
    if added:
        breaks.add(added)
    return replace(edits, breaks=tuple(sorted(breaks)))


def _with_offset(baseline: Pair, edits: Edits) -> Edits:
    return replace(edits, baseline_clocks=(*edits.baseline_clocks, baseline))
