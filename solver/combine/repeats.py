"""Telling the same observations under two names."""

import numpy as np

from catalogs.constants import DAY_S
from catalogs.support.arrays import Ints
from solver.combine.normal_equations import NormalPoint
from solver.session import Session

_RATE_STEP = 1e-15  # finer than a rate's noise, and coarser than any format's rounding
_RATE_STEPS = 1 << 24
_SHARED = 0.2  # of the smaller session's observations
_SAME_TIME_DAYS = 0.01


def observation_marks(session: Session) -> Ints:
    """A number for each observation, from its second and its delay rate, which no name and no editing changes."""
    seconds = np.round(session.day * DAY_S + session.time_s).astype(np.int64)
    steps = np.round(np.abs(session.band.rate) / _RATE_STEP).astype(np.int64)
    return np.unique((seconds * _RATE_STEPS + steps % _RATE_STEPS)[session.detected])


def share_observations(first: NormalPoint, second: NormalPoint) -> bool:
    """Two versions of one session share its name, or its marks. Normal points of release 0.1 have no marks."""
    start_together = abs(first.header.span_mjd[0] - second.header.span_mjd[0]) < _SAME_TIME_DAYS
    is_twin = start_together and first.header.stations.keys() == second.header.stations.keys()
    if is_twin and first.header.session == second.header.session:
        return True
    fewest = min(len(first.marks), len(second.marks))
    if not fewest:
        return is_twin and first.header.used == second.header.used
    return len(np.intersect1d(first.marks, second.marks)) > _SHARED * fewest
