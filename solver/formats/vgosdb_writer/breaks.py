"""Clock breaks as the standard file means them: each begins a new polynomial of the second degree.

A stretch of fewer than three scans cannot determine one, and leaves another program's equations singular. A stretch
of exactly three is fitted scan by scan, and so takes up any breaks within it.
"""

from collections.abc import Iterable

import numpy as np

from solver.edits import ClockBreak
from solver.formats.vgosdb_writer.analysis import Analysis

_LEAST_SCANS = 3
_CLEARANCE_S = 0.2  # from a scan, so that no rounding of the epoch puts the break on its other side


def standard_breaks(analysis: Analysis) -> list[ClockBreak]:
    """In order of time. Those that are too close to each other or to an end of the session are moved apart."""
    session = analysis.session
    breaks = []
    for index, station in enumerate(session.stations):
        own_s = [one.time_s for one in analysis.breaks if one.station == station]
        scans_s = np.unique(session.time_s[analysis.used & (session.ends == index).any(axis=1)])
        time_by_gap = dict(zip(np.searchsorted(scans_s, own_s).tolist(), own_s, strict=True))
        for gap in spread(time_by_gap, len(scans_s)):
            before_s, after_s = scans_s[gap - 1 : gap + 1]
            time_s = time_by_gap.get(gap, (before_s + after_s) / 2)
            breaks.append(ClockBreak(station, float(np.clip(time_s, before_s + _CLEARANCE_S, after_s - _CLEARANCE_S))))
    return sorted(breaks, key=lambda one: one.time_s)


def spread(gaps: Iterable[int], scans: int) -> list[int]:
    """Gaps that leave three scans or more in each stretch. A gap is given by the number of scans before it.

    Each of the given ones is among them, or within a stretch of three; unless there are too few scans for that.
    """
    forward = [0]
    for gap in sorted(gaps):
        if forward[-1] < gap < scans:
            forward.append(max(gap, forward[-1] + _LEAST_SCANS))
    backward = [scans]
    for gap in reversed(forward[1:]):
        backward.append(min(gap, backward[-1] - _LEAST_SCANS))
    return [gap for gap in reversed(backward[1:]) if gap >= _LEAST_SCANS]
