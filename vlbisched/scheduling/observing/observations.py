"""A schedule's observations, the SNR of each, and whether that is enough.

`ends` is (observation, 2): the two stations of each. `snr` is (observation, band), and NaN where it is unknown.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from catalogs.support.arrays import Bools, Floats, Ints
from simulator.sensitivity import undetected
from vlbisched.scheduling.jit import kernel
from vlbisched.scheduling.model.schedule import OURS, Schedule, Setup
from vlbisched.scheduling.observing.pointing import earth_fixed
from vlbisched.scheduling.observing.records import Tables
from vlbisched.scheduling.observing.snr import projected_m, snr_squared_a_second, target_snr

_SNR_TOLERANCE = 0.97  # programs differ by this much in their rounding
_FOREIGN_SNR_TOLERANCE = 0.88  # and a file does not state its efficiency: for one bit sked has used 0.57 to 0.64


class Observations(NamedTuple):
    scan: Ints  # (observation,): its place among the schedule's scans
    ends: Ints
    snr: Floats


def baselines_of(seconds: Floats, ignored: Bools) -> tuple[Ints, Ints]:
    """Each observation's scan, and `ends`. `seconds` is (scan, station), with 0 where a station takes no part."""
    correlated = [pair for pair in combinations(range(len(ignored)), 2) if not ignored[pair]]
    baselines = np.array(correlated, int).reshape(-1, 2)
    takes_part = seconds > 0
    scan, baseline = np.nonzero(takes_part[:, baselines[:, 0]] & takes_part[:, baselines[:, 1]])
    return scan, baselines[baseline]


def observations(schedule: Schedule, tables: Tables) -> Observations:
    """Each correlated baseline of each scan, with its SNR over the seconds that are good at both its stations.

    The SNR is NaN where the flux or an SEFD is unknown, a station lacks the band, or the scan is in another mode.
    """
    setup = schedule.setup
    _, good_until_s = _good_data_s(schedule)
    scan, ends = baselines_of(good_until_s, tables.ignored)
    integration_s = integration_times_s(schedule, scan, ends)
    source = scan_sources(schedule, setup)[scan]
    snr = _snr(tables, scan_starts_s(schedule)[scan], ends, source, integration_s)

    has_flux = np.array([bool(listed.fluxes) for listed in setup.sources], bool)[source]
    zenith_sefds = tables.antennas["sefd"][:, : len(setup.bands), 0]
    has_sefds = (zenith_sefds[ends] > 0).all(axis=1)
    known = (has_flux & in_main_mode(schedule)[scan])[:, None] & has_sefds & common_bands(tables, ends)
    return Observations(scan, ends, np.where(known, snr, np.nan))


def integration_times_s(schedule: Schedule, scan: Ints, ends: Ints) -> Floats:
    """(observation,): for how long the data of both its stations are good."""
    good_from_s, good_until_s = _good_data_s(schedule)
    first_s = np.maximum(good_from_s[scan[:, None], ends].max(axis=1), schedule.setup.plan.rules.sync_s)
    last_s = good_until_s[scan[:, None], ends].min(axis=1)
    return np.maximum(last_s - first_s, 0.0)


def _good_data_s(schedule: Schedule) -> tuple[Floats, Floats]:
    """(scan, station) twice: from when and until when the data are good, counted from the scan's start."""
    setup = schedule.setup
    from_s = np.zeros((len(schedule.scans), len(setup.antennas)))
    until_s = np.zeros_like(from_s)
    for row, scan in enumerate(schedule.scans):
        stations = [setup.station_index[name] for name in scan.stations]
        from_s[row, stations] = [dwell.good_s for dwell in scan.dwells]
        until_s[row, stations] = [dwell.seconds for dwell in scan.dwells]
    return from_s, until_s


def scan_starts_s(schedule: Schedule) -> Floats:
    return np.array([scan.start_s for scan in schedule.scans], float)


def scan_sources(schedule: Schedule, setup: Setup) -> Ints:
    """The place of each scan's source among those of this setup."""
    return np.array([setup.source_index[scan.source] for scan in schedule.scans], int)


def in_main_mode(schedule: Schedule) -> Bools:
    """Whether each scan is recorded in the mode that has the setup's bands."""
    return np.array([not scan.mode for scan in schedule.scans], bool)


def common_bands(tables: Tables, ends: Ints) -> Bools:
    """(observation, band): whether both stations record it."""
    records_band = tables.antennas["samples"][:, : tables.rules[0]["bands"]] > 0
    return np.asarray(records_band[ends].all(axis=1))


@kernel
def _snr(tables: Tables, start_s: Floats, ends: Ints, source: Ints, integration_s: Floats) -> Floats:
    """(observation, band) float: the SNR, with the geometry of the scan's start.

    start_s: (observation,) float, since the session's start.
    ends: (observation, 2) int, the two stations.
    source: (observation,) int.
    integration_s: (observation,) float.
    """
    rules = tables.rules[0]
    snr = np.zeros((len(start_s), rules.bands))
    for row in range(len(start_s)):
        record = tables.sources[source[row]]
        a = tables.antennas[ends[row, 0]]
        b = tables.antennas[ends[row, 1]]
        k = earth_fixed(rules, record, start_s[row])
        u, v = projected_m(a, b, k)
        for band in range(rules.bands):
            snr[row, band] = (snr_squared_a_second(record, band, a, b, k, u, v) * integration_s[row]) ** 0.5
    return snr


@kernel
def target_snrs(tables: Tables, ends: Ints) -> Floats:
    """(observation, band) float: the SNR that must be reached, with no margin; 0 where a station lacks the band.

    ends: (observation, 2) int, the two stations.
    """
    rules = tables.rules[0]
    targets = np.zeros((len(ends), rules.bands))
    for row in range(len(ends)):
        a = tables.antennas[ends[row, 0]]
        b = tables.antennas[ends[row, 1]]
        for band in range(rules.bands):
            targets[row, band] = target_snr(rules, band, a, b)
    return targets


def least_snrs(setup: Setup, tables: Tables, ends: Ints) -> Floats:
    """(observation, band): the SNR below which it has missed its target."""
    tolerance = _SNR_TOLERANCE if setup.software == OURS else _FOREIGN_SNR_TOLERANCE
    return tolerance * target_snrs(tables, ends)


def below_target(setup: Setup, tables: Tables, ends: Ints, snr: Floats) -> Bools:
    """Whether each observation misses its SNR in some band."""
    return np.asarray((snr < least_snrs(setup, tables, ends)).any(axis=1))


def lost(setup: Setup, tables: Tables, ends: Ints, snr: Floats) -> Bools:
    """Whether each observation is too weak to count.

    Other programs let a weak baseline join a scan, so in their files it counts as long as it is detected.
    """
    weak = below_target(setup, tables, ends, snr)
    return weak if setup.software == OURS else weak & undetected(snr)
