"""The kernel for what the annealer minimizes."""

from math import inf

import numpy as np

from catalogs.support.arrays import Ints
from vlbisched.scheduling.jit import kernel, step
from vlbisched.scheduling.objective.score import log_score_of
from vlbisched.scheduling.objective.short_variance import target_variances
from vlbisched.scheduling.observing.arrays import Tables
from vlbisched.scheduling.observing.timeline import Board
from vlbisched.scheduling.search.anneal.short_session import Quotas, ShortSession
from vlbisched.scheduling.search.anneal.timing import PINNED_APPROACH_S
from vlbisched.scheduling.search.common import FIRST_SLOT

# So that the schedule is also good on a calm day, a small part of the cost is the score of such a day.
_CALM_TURBULENCE = 1 / 3  # of the plan's, in amplitude
_CALM_SHARE = 0.03
# Penalties, in the logarithm of the score.
_MISSING_PENALTY = 0.02  # for each scan, source, observation or closure below a quota or a floor
_UNUSED_PENALTY = 5  # for leaving the whole session unused; in proportion for a part at its end
_LAST_SLEW_S = 15  # time at the end counts as unused only beyond a shortest scan, its overhead and this


@kernel
def schedule_cost(board: Board, tables: Tables, session: ShortSession, scan_counts: Ints) -> float:
    """The logarithm of the score, plus penalties for unmet floors and for time left unused, less the favours.

    The score is linearized about the schedule that the annealing began with. The cost is inf if the targets are
    undetermined.

    scan_counts: int (source,), the linked scans of each.
    """
    rules = tables.rules[0]
    scans = np.flatnonzero(board.slots["linked"])[FIRST_SLOT:]
    scans = scans[np.argsort(board.slots["start"][scans], kind="mergesort")]

    instrumental, turbulent = target_variances(board, tables, session.estimator, scans)
    if instrumental == inf:
        return inf
    usual_day = log_score_of(instrumental + turbulent)
    calm_day = log_score_of(instrumental + _CALM_TURBULENCE * _CALM_TURBULENCE * turbulent)
    log_score = (1 - _CALM_SHARE) * usual_day + _CALM_SHARE * calm_day

    observations, closures, favour = _tally(board, tables, scans)
    end_s = _used_until_s(board, tables, session, scans)
    missing = _missing(session.quotas, scan_counts, observations, closures)
    unused_s = max(session.span.end_s - end_s - rules.min_scan - rules.overhead - _LAST_SLEW_S, 0.0)
    unused = unused_s / rules.length
    return log_score + _MISSING_PENALTY * missing + _UNUSED_PENALTY * unused - session.favour_price * favour


@step
def _tally(board: Board, tables: Tables, scans: Ints) -> tuple[float, float, float]:
    """The observations, closures and summed favours of these slots, int (scan,)."""
    observations = 0.0
    closures = 0.0
    favour = 0.0
    for i in range(len(scans)):
        scan = board.slots[scans[i]]
        size = 0
        for station in range(len(tables.antennas)):
            if board.dwells[scans[i], station].seconds > 0:
                size += 1
                favour += tables.antennas[station].favour + tables.sources[scan.source].favour
        observations += size * (size - 1) / 2
        closures += (size - 1) * (size - 2) / 2
    return observations, closures, favour


@step
def _used_until_s(board: Board, tables: Tables, session: ShortSession, scans: Ints) -> float:
    """When these slots, int (scan,) in order of time, would end if the pinned ones after the order's last closed up.

    Otherwise a pinned scan near the session's end would hide an empty stretch before it.
    """
    last_of_order = -1
    for i in range(len(scans)):
        if scans[i] >= session.first_slot:
            last_of_order = i
    end_s = 0.0
    for i in range(len(scans)):
        seconds = 0.0
        for station in range(len(tables.antennas)):
            seconds = max(seconds, board.dwells[scans[i], station].seconds)
        own_end_s = board.slots[scans[i]].start + seconds
        if i > last_of_order:
            own_end_s = min(own_end_s, end_s + tables.rules[0].overhead + PINNED_APPROACH_S + seconds)
        end_s = max(end_s, own_end_s)
    return end_s


@step
def _missing(quotas: Quotas, scan_counts: Ints, observations: float, closures: float) -> float:
    """How many scans, sources, observations and closures are missing in all.

    `Demands.shortfall` counts the same things, but as fractions of their floors.
    """
    missing_scans = 0
    sources = 0
    for source in range(len(scan_counts)):
        missing_scans += max(quotas.least_scans[source] - scan_counts[source], 0)
        if scan_counts[source] >= quotas.scans_per_source:
            sources += 1
    missing_sources = max(quotas.sources - sources, 0.0)
    missing_observations = max(quotas.observations - observations, 0.0)
    missing_closures = max(quotas.closures - closures, 0.0)
    return missing_scans + missing_sources + missing_observations + missing_closures
