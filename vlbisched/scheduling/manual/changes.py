"""What an edit would make of a schedule, to be seen before it is kept."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Literal, NamedTuple

from vlbisched.scheduling.model.schedule import Scan, Schedule, Setup

_SAME_SCAN_S = 1200  # two scans of one source, before and after an edit, are one that has moved


class ScanChange(NamedTuple):
    old: Scan | None  # none if it is new
    new: Scan | None  # none if it is dropped

    @property
    def scan(self) -> Scan:
        scan = self.new or self.old
        assert scan is not None
        return scan

    @property
    def kind(self) -> Literal["new", "dropped", "changed"]:
        return "new" if self.old is None else "dropped" if self.new is None else "changed"

    def words(self, setup: Setup) -> str:
        codes = {antenna.name: antenna.code for antenna in setup.antennas}
        if self.old is None or self.new is None:
            scan = self.scan
            return f"{self.kind}: {scan.end_s - scan.start_s} s at {' '.join(codes[name] for name in scan.stations)}"
        return "; ".join(_differences(self.old, self.new, codes))


def _differences(old: Scan, new: Scan, codes: dict[str, str]) -> Iterator[str]:
    if shift_s := new.start_s - old.start_s:
        yield f"{abs(shift_s)} s {'later' if shift_s > 0 else 'earlier'}"
    before = {dwell.station: dwell for dwell in old.dwells}
    after = {dwell.station: dwell for dwell in new.dwells}
    if lost := [codes[name] for name in before if name not in after]:
        yield f"without {' '.join(lost)}"
    if joined := [codes[name] for name in after if name not in before]:
        yield f"with {' '.join(joined)}"
    kept = [(codes[name], before[name], after[name]) for name in before if name in after]
    if lengths := [
        f"{code} {now.seconds - then.seconds:+d}" for code, then, now in kept if now.seconds != then.seconds
    ]:
        yield f"{' '.join(lengths)} s"
    if turned := [code for code, then, now in kept if now.wrap != then.wrap]:
        yield f"another wrap at {' '.join(turned)}"


def observations_in(setup: Setup, scans: Sequence[Scan]) -> int:
    return sum(frozenset(ends) not in setup.ignored for scan in scans for ends in combinations(scan.stations, 2))


@dataclass(frozen=True)
class Change:
    before: Schedule
    after: Schedule
    chosen: Scan | None = None  # the user's own scan, as it has become

    @cached_property
    def _old_and_new(self) -> tuple[list[Scan], list[Scan]]:
        """The scans that only one of the two has. An edit keeps the objects of those that it leaves alone."""
        shared = set(map(id, self.before.scans)) & set(map(id, self.after.scans))
        old, new = ([scan for scan in one.scans if id(scan) not in shared] for one in (self.before, self.after))
        return [scan for scan in old if scan not in new], [scan for scan in new if scan not in old]

    @cached_property
    def scans(self) -> list[ScanChange]:
        """In order of time; none if the edit changes nothing."""
        old, new = map(list, self._old_and_new)
        changes = []
        for scan in old:
            twins = [one for one in new if one.source == scan.source and abs(one.start_s - scan.start_s) < _SAME_SCAN_S]
            twin = min(twins, key=lambda one: abs(one.start_s - scan.start_s), default=None)
            changes.append(ScanChange(scan, twin))
            if twin:
                new.remove(twin)
        changes += [ScanChange(None, scan) for scan in new]
        return sorted(changes, key=lambda change: change.scan.start_s)

    @property
    def observations(self) -> int:
        """How many more there are after it."""
        old, new = self._old_and_new
        return observations_in(self.after.setup, new) - observations_in(self.before.setup, old)

    @property
    def recorded_s(self) -> int:
        """How many more seconds the stations record in all."""
        old, new = (sum(dwell.seconds for scan in scans for dwell in scan.dwells) for scans in self._old_and_new)
        return new - old
