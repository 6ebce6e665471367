"""What could be observed at a place within a schedule: the ranked candidates for it, and scans to refill a gap."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from catalogs.constants import HOUR_S
from vlbisched.scheduling.manual.candidates import Candidate, described
from vlbisched.scheduling.model.schedule import Schedule
from vlbisched.scheduling.objective.covariance import Objective
from vlbisched.scheduling.objective.quotas import Demands
from vlbisched.scheduling.observing.timeline import HEAD, Board, barred, link, place
from vlbisched.scheduling.observing.timeline_scans import board_of
from vlbisched.scheduling.search.greedy.front import Front
from vlbisched.scheduling.search.greedy.outlook import Outlook
from vlbisched.scheduling.search.greedy.tuning import Tuning

_MEMORY_S = 2 * HOUR_S  # of earlier scans, which tell the filter of the clocks and the air


def _front_at(
    objective: Objective,
    outlook: Outlook,
    board: Board,
    free_slots: Sequence[int],
    time_s: float,
    stations: Iterable[int],
) -> Front:
    """A front at this time, in which only these stations look for scans."""
    front = Front(objective, board, outlook, Tuning(), Demands.of(objective.setup), time_s)
    front.spare_slots = iter(free_slots)
    probe = free_slots[-1]
    for station in range(len(front.free_s)):
        place(board, probe, station, time_s - _MEMORY_S, HEAD)
    front.last_slot[:] = board.dwells["before"][probe]
    board.dwells["seconds"][probe] = 0
    front.free_s[:] = time_s
    front.pivot()  # takes in the scans up to now
    front.free_s[~np.isin(np.arange(len(front.free_s)), list(stations))] = np.inf
    return front


def refill(
    objective: Objective,
    outlook: Outlook,
    board: Board,
    free_slots: Sequence[int],
    span_s: tuple[float, float],
    stations: Sequence[int],
    unwanted: Sequence[int],
) -> None:
    """Add the best scans that these stations have time for, and that start within the span, of no unwanted source."""
    front = _front_at(objective, outlook, board, free_slots, span_s[0], stations)
    most = front.demands.most.copy()
    most[list(unwanted)] = 0
    front.demands = replace(front.demands, most=most)
    front.fill(span_s[1])
    for slot in reversed(free_slots):
        if board.slots["linked"][slot] and board.slots["start"][slot] > span_s[1]:
            link(board, objective.tables.rules[0], slot, False)


def candidates_for(
    objective: Objective, outlook: Outlook, schedule: Schedule, index: int, replacing: bool
) -> list[Candidate]:
    """What the stations of a scan could observe in its place, or before it; the best first.

    They are ranked by what came before. What they would cost the scans after them shows only in the edit.
    """
    setup = schedule.setup
    tables = objective.tables
    scan = schedule.scans[index]
    others = [other for number, other in enumerate(schedule.scans) if number != index or not replacing]
    whole = board_of(setup, tables, others, 0)
    board = board_of(setup, tables, schedule.scans[:index], 1)
    slot = len(board.slots) - 1
    stations = [setup.station_index[name] for name in scan.stations]
    ends_s = board.slots["start"][:, None] + board.dwells["seconds"]
    last_ends_s = np.where(board.dwells["seconds"] > 0, ends_s, 0).max(axis=0)
    time_s = max(min(last_ends_s[stations].max(), scan.start_s), scan.start_s - setup.plan.rules.max_scan_s)
    front = _front_at(objective, outlook, board, [slot], float(time_s), stations)
    front.prices["together"] = True
    front.prices["horizon_s"] = np.inf
    found: dict[int, Candidate] = {}
    for pivot in stations:  # a source may be hidden from any one of them
        for source in np.flatnonzero(np.isfinite(front.rank(pivot))).tolist():
            if source in found or not front.fit(source, slot):
                continue
            if not barred(whole, tables.rules[0], tables.sources[source], source, board.slots["start"][slot]):
                found[source] = described(front, source, slot)
    return sorted(found.values(), key=lambda candidate: -candidate.gain_per_minute)
