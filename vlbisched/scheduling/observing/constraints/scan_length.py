"""Each station records for `min_scan_s` to `max_scan_s`, and some of its data are good."""

from collections.abc import Iterator

from vlbisched.scheduling.model.plan import Plan
from vlbisched.scheduling.model.schedule import Dwell, Setup
from vlbisched.scheduling.observing.constraints.base import Constraint, Finding
from vlbisched.scheduling.observing.records import Tables
from vlbisched.scheduling.observing.written import Written


def longest_scan_s(plan: Plan) -> int:
    """`max_scan_s`, or more if a calibrator block or a fixed scan asks for it."""
    of_blocks = [block.seconds for block in plan.block]
    of_fixed_scans = [scan.seconds or 0 for scan in plan.scan]
    return max([plan.rules.max_scan_s, *of_blocks, *of_fixed_scans])


def has_no_good_data(dwell: Dwell) -> bool:
    """Whether a station records, but stops before its data become good."""
    return 0 < dwell.seconds <= dwell.good_s


class ScanLength(Constraint):
    def restrict(self, setup: Setup, tables: Tables) -> None:
        tables.rules["min_scan"] = setup.plan.rules.min_scan_s
        tables.rules["max_scan"] = setup.plan.rules.max_scan_s

    def faults(self, written: Written) -> Iterator[Finding]:
        shortest_s = written.setup.plan.rules.min_scan_s
        longest_s = longest_scan_s(written.setup.plan)
        for track in written.tracks:
            dwell = track.dwell
            if not shortest_s <= dwell.seconds <= longest_s:
                words = f"{dwell.station} records {dwell.seconds} s, outside {shortest_s} to {longest_s} s"
                yield Finding(track.number, words, marginal=written.foreign and dwell.seconds > 0)
            if has_no_good_data(dwell):
                words = f"{dwell.station} has no good data: it stops at {dwell.seconds} s, before they begin"
                yield Finding(track.number, words, marginal=written.foreign)
