"""The share of its scans that each station loses."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from catalogs.constants import DAY_S
from catalogs.support.arrays import Bools, Floats, Ints
from solver.session import Session
from vlbisched.learning.pooling import Figure, recency
from vlbisched.scheduling.model.schedule import Schedule

USUAL_LOSS = 0.03
_PRIOR_SESSIONS = 0.25  # the weight of the usual loss
_HALF_SESSION_SCANS = 50  # losses come in spells, so many scans of one session are worth little more than these
_ITERATIONS = 30
_SUREST = 1e-4  # keeps the odds of a station that never or always fails finite
_TAG_SLACK_S = 2.0  # by which an observation's time may lie outside its scan
_LEAST_SHARE_SCHEDULED = 0.5  # of a session's good pointings, for a schedule to be that session's


class Loss(NamedTuple):
    share: float
    scans: int


@dataclass(frozen=True)
class Attendance:
    """Each array has a row for each station in each scan."""

    stations: tuple[str, ...]
    station: Ints
    scan: Ints
    source: Sequence[str]
    mjd: Floats
    delivered: Bools  # at least one delay that the solution used

    @classmethod
    def of(cls, session: Session, used: Bools, sources: Sequence[str]) -> "Attendance":
        """Of the scans that were correlated. `sources` are the session's, by the names to know them by."""
        pointings = session.pointings
        delivered = np.bincount(pointings.ends[used].ravel(), minlength=len(pointings)) > 0
        source = [sources[index] for index in pointings.source]
        mjd = session.day + pointings.time_s / DAY_S
        return cls(session.stations, pointings.station, pointings.scan, source, mjd, delivered)

    def against(self, schedule: Schedule, sources: dict[str, str]) -> "Attendance | None":
        """Of the scans that were scheduled, or None if this is another session's schedule.

        `sources` gives the names to know the schedule's by.
        """
        setup = schedule.setup
        time_s = (self.mjd - setup.day) * DAY_S - setup.start_s
        good_times_s: dict[tuple[str, str], list[float]] = {}
        for row in np.flatnonzero(self.delivered).tolist():
            good_times_s.setdefault((self.stations[self.station[row]], self.source[row]), []).append(time_s[row])
        rows = []
        for number, scan in enumerate(schedule.scans):
            source = sources[scan.source]
            for name in scan.stations:
                times_s = good_times_s.get((name, source), ())
                delivered = any(scan.start_s - _TAG_SLACK_S <= at_s <= scan.end_s + _TAG_SLACK_S for at_s in times_s)
                mjd = setup.day + (setup.start_s + scan.start_s) / DAY_S
                rows.append((setup.station_index[name], number, source, mjd, delivered))
        station, numbers, scan_sources, mjds, deliveries = zip(*rows, strict=True)
        if sum(deliveries) < _LEAST_SHARE_SCHEDULED * self.delivered.sum():
            return None
        return Attendance(
            tuple(setup.station_index),
            np.array(station),
            np.array(numbers),
            scan_sources,
            np.array(mjds),
            np.array(deliveries),
        )

    def losses(self) -> dict[str, Loss]:
        """Where a scan gave no delay at all, one of its stations may have worked.

        With oᵢ the odds that station i works, its chance of being that one is oᵢ / (1 + Σ o). The shares and these
        chances are iterated together.
        """
        scans = np.bincount(self.station, minlength=len(self.stations))
        is_barren = np.bincount(self.scan, self.delivered)[self.scan] == 0
        share = np.full(len(self.stations), USUAL_LOSS)
        for _ in range(_ITERATIONS):
            odds = 1 / share.clip(_SUREST, 1 - _SUREST)[self.station] - 1
            worked = np.where(is_barren, odds / (1 + np.bincount(self.scan, odds)[self.scan]), self.delivered)
            share = np.bincount(self.station, 1 - worked, len(self.stations)) / np.maximum(scans, 1)
        return {name: Loss(float(share[i]), int(scans[i])) for i, name in enumerate(self.stations) if scans[i]}


def pooled_loss(prior: Figure, losses: Sequence[Loss], ages_days: Sequence[float]) -> Figure:
    """The mean of the prior and the sessions' shares. A session weighs recency × scans / (scans + 50).

    The mean is not robust, since a day that is wholly lost is just what the share should count.
    """
    shares, scans = np.array(losses).T
    weights = recency(ages_days) * scans / (scans + _HALF_SESSION_SCANS)
    prior_weight = _PRIOR_SESSIONS + prior.weight
    share = (prior_weight * prior.value + weights @ shares) / (prior_weight + weights.sum())
    return Figure(float(share), float(prior.weight + weights.sum()))
