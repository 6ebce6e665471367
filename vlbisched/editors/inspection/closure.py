"""Sums of delays around triangles, in which all that belongs to a station cancels."""

import numpy as np

from catalogs.support.arrays import Bools, Floats
from solver.session import Session


def closures(session: Session, delay: Floats, sigma: Floats, used: Bools) -> tuple[Floats, Floats]:
    """(observation,): the median closure of its triangles whose other sides are used, and the median sigma of those.

    A bad observation spoils all of its own triangles but only one of any other's, so the median singles it out.
    NaN where there is no triangle.
    """
    first, second = session.pointings.ends.T
    delays = _to_each_station(session, used, delay, -delay)
    variances = _to_each_station(session, used, sigma**2, sigma**2)
    closure = delay + _medians(delays[second] - delays[first])
    variance = sigma**2 + _medians(variances[second] + variances[first])
    return closure, np.sqrt(variance)


def _to_each_station(session: Session, used: Bools, forward: Floats, backward: Floats) -> Floats:
    """(pointing, station): the value of the observation from one to the other; NaN where none is used."""
    pointings = session.pointings.ends[used]
    stations = session.ends[used]
    table = np.full((len(session.pointings), len(session.stations)), np.nan)
    table[pointings[:, 0], stations[:, 1]] = forward[used]
    table[pointings[:, 1], stations[:, 0]] = backward[used]
    return table


def _medians(table: Floats) -> Floats:
    """Of each row's numbers. It is many times as quick as `numpy.nanmedian`, and has no warning for an empty row."""
    ordered = np.sort(table, axis=1)
    counts = np.isfinite(table).sum(axis=1)
    rows = np.arange(len(table))
    return (ordered[rows, (counts - 1) // 2] + ordered[rows, counts // 2]) / 2
