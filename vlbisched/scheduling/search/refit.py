"""Putting a plan's fixed scans and blocks into a schedule that may have been made without them."""

from vlbisched.scheduling.model.schedule import Scan, Schedule
from vlbisched.scheduling.observing.faults import find_faults
from vlbisched.scheduling.observing.timeline_scans import board_of, scans_of
from vlbisched.scheduling.search.driver import search_tables
from vlbisched.scheduling.search.fixed_scans import add_fixed


def with_fixtures(given: Schedule) -> tuple[Schedule, list[str]]:
    """The schedule with the fixtures pinned and without the scans in their way; and notes of blocks that fall short."""
    setup = given.setup
    tables = search_tables(setup)
    board = board_of(setup, tables, [])
    notes = add_fixed(setup, tables, board)
    fixed = list(scans_of(setup, tables, board))
    if find_faults(given.with_scans(fixed)):  # no other scan would be the cause, and each would be blamed in turn
        return given.with_scans(fixed), notes
    free = [scan for scan in given.scans if not any(_overlap(scan, other) for other in fixed)]
    while True:
        joined = given.with_scans([*fixed, *free])
        faulty = [joined.scans[fault.scan] for fault in find_faults(joined)]
        if not faulty:
            return joined, notes
        culprits = {_culprit(scan, free) for scan in faulty}
        free = [scan for scan in free if scan not in culprits]


def _share_a_station(first: Scan, second: Scan) -> bool:
    return not set(first.stations).isdisjoint(second.stations)


def _overlap(first: Scan, second: Scan) -> bool:
    return first.start_s < second.end_s and second.start_s < first.end_s and _share_a_station(first, second)


def _culprit(faulty: Scan, free: list[Scan]) -> Scan:
    """A fixture stays, so its fault is put down to the scan that its antennas come from."""
    if faulty in free:
        return faulty
    before = [scan for scan in free if scan.start_s < faulty.start_s and _share_a_station(scan, faulty)]
    return before[-1] if before else free[0]
