"""A session beside its schedule: what was to be observed, and how strong it was to be."""

from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from catalogs.catalog import Catalog
from catalogs.quasars import designation
from catalogs.support.arrays import Floats, Ints, Texts
from catalogs.support.errors import InputError
from catalogs.timescales import elapsed
from solver.edits import pair
from solver.session import Session

if TYPE_CHECKING:
    from vlbisched.scheduling.model.schedule import Schedule

_TAG_MARGIN_S = 30.0  # by which a time tag may lie outside its scan
_LEAST_MATCHED = 0.5  # the share of a session's observations that its own schedule must have


@dataclass(frozen=True)
class Scheduled:
    """The schedule's observations, under the session's names."""

    stations: Texts  # (observation, 2)
    sources: Texts  # (observation,)
    snr: Floats  # (observation of the session, band of its fringes): as scheduled; NaN if that is not known
    unscheduled: int  # observations of the session

    def __len__(self) -> int:
        return len(self.sources)

    def by_station(self) -> Counter[str]:
        return Counter(self.stations.ravel().tolist())

    def by_baseline(self) -> Counter[str]:
        return Counter("-".join(pair(first, second)) for first, second in self.stations.tolist())

    def by_source(self) -> Counter[str]:
        return Counter(self.sources.tolist())


def _source_names(schedule: "Schedule", session: Session, catalog: Catalog) -> Texts:
    """(scan,): as the session calls each source, if it has it."""
    own = {designation(catalog, name) or name: name for name in session.sources}
    setup = schedule.setup
    sources = (setup.sources[setup.source_index[scan.source]] for scan in schedule.scans)
    return np.array([own.get(designation(catalog, source.name) or source.label, source.label) for source in sources])


def _scans(schedule: "Schedule", scan_sources: Texts, session: Session) -> Ints:
    """(observation of the session,): the scan with its source and time; -1 if there is none."""
    origin_s = float(elapsed(session.day, schedule.setup.day, schedule.setup.start_s))
    start_s = origin_s + np.array([scan.start_s for scan in schedule.scans])
    end_s = origin_s + np.array([scan.end_s for scan in schedule.scans])
    scans = np.full(len(session), -1)
    for source, name in enumerate(session.sources):
        candidates = np.flatnonzero(scan_sources == name)
        rows = np.flatnonzero(session.source == source)
        if len(candidates):
            time_s = session.time_s[rows, None]
            outside_s = np.maximum(start_s[candidates] - time_s, time_s - end_s[candidates])
            scans[rows] = np.where(outside_s.min(axis=1) <= _TAG_MARGIN_S, candidates[outside_s.argmin(axis=1)], -1)
    return scans


def _in_fringe_bands(snr: Floats, letters: list[str], session: Session) -> Floats:
    """A column for each band of the session's fringes. One fringe of several bands has their SNRs in quadrature."""
    bands = session.fringes.bands if session.fringes else ()
    columns = np.full((len(snr), len(bands)), np.nan)
    for column, band in enumerate(bands):
        if parts := [place for place, letter in enumerate(letters) if letter in band]:
            columns[:, column] = np.linalg.norm(snr[:, parts], axis=1)
    return columns


def scheduled_of(schedule: "Schedule", session: Session, catalog: Catalog) -> Scheduled:
    """A schedule that is not this session's is refused."""
    from vlbisched.scheduling.observing.arrays import tables_of  # numba is slow to load
    from vlbisched.scheduling.observing.observations import observations

    setup = schedule.setup
    scan, ends, snr = observations(schedule, tables_of(setup))
    stations = np.array([antenna.name for antenna in setup.antennas])[ends]
    scan_sources = _source_names(schedule, session, catalog)
    places = {(own, pair(*names)): row for row, (own, names) in enumerate(zip(scan, stations.tolist(), strict=True))}
    baselines, baseline = session.baselines
    keys = zip(_scans(schedule, scan_sources, session), baseline, strict=True)
    rows = np.array([places.get((own, baselines[place]), -1) for own, place in keys])
    matched = int(np.sum(rows >= 0))
    if matched < _LEAST_MATCHED * len(session):
        raise InputError(
            f"the schedule {setup.name}, of {setup.plan.start:%Y-%m-%d}, is not that of {session.name}: "
            f"it has only {matched} of its {len(session)} observations"
        )
    expected = np.where(rows[:, None] >= 0, _in_fringe_bands(snr, list(setup.bands), session)[rows], np.nan)
    return Scheduled(stations, scan_sources[scan], expected, len(session) - matched)
