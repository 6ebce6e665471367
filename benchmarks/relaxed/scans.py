"""Every scan that the network could make on a grid of times, with every subnet, and what each costs."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from catalogs.support.arrays import Bools, Floats, Ints
from vlbisched.scheduling.model.schedule import Schedule, Setup
from vlbisched.scheduling.observing.arrays import Tables, tables_of
from vlbisched.scheduling.observing.pointing import earth_fixed, sight
from vlbisched.scheduling.observing.reasons import FINE
from vlbisched.scheduling.observing.snr import needed_s

TIMES = 48  # for each source, each at a random place in its own part of the session


class Scans(NamedTuple):
    """A *look* is one source at one time, and a scan is a look with a subnet. Scans are in order of `period`."""

    time_s: Floats  # (look,)
    direction: Floats  # (look, 3), Earth-fixed
    look: Ints  # (scan,)
    takes_part: Bools  # (scan, station)
    cost_s: Floats  # (scan, station)
    period: Ints  # (scan,): of scans that share one, the rule on repeats allows only one

    def looks_of(self, station: int) -> Ints:
        return np.unique(self.look[self.takes_part[:, station]])


def possible_scans(setup: Setup) -> Scans:
    tables = tables_of(setup)
    rules = setup.plan.rules
    source = np.repeat(np.flatnonzero(tables.sources["bright"]), TIMES)
    part = np.arange(len(source)) % TIMES + np.random.default_rng(0).random(len(source))
    time_s = part * (setup.length_s - rules.min_scan_s) / TIMES
    direction = _directions(tables, source, time_s)
    needs_s = _needs_s(tables, source, direction)

    stations = len(setup.antennas)
    looks = []
    costs_s = []
    for size in range(rules.min_stations, stations + 1):
        for subnet in map(list, combinations(range(stations), size)):
            seconds = needs_s[:, subnet][:, :, subnet].max(axis=2)
            (look,) = np.nonzero(seconds.max(axis=1) <= rules.max_scan_s)
            cost_s = np.zeros((len(look), stations), np.float32)
            cost_s[:, subnet] = np.maximum(seconds[look], rules.min_scan_s) + rules.setup_s + rules.calibration_s
            looks.append(look)
            costs_s.append(cost_s)
    look = np.concatenate(looks)
    period = (source * setup.length_s + time_s // rules.min_repeat_s).astype(int)[look]
    order = np.argsort(period, kind="stable")
    cost_s = np.concatenate(costs_s)[order]
    return Scans(time_s, direction, look[order], cost_s > 0, cost_s, period[order])


def written_scans(setup: Setup, schedule: Schedule) -> Scans:
    """Those of a schedule, at no cost, with all their baselines."""
    source = np.array([schedule.setup.source_index[scan.source] for scan in schedule.scans])
    time_s = np.array([scan.start_s for scan in schedule.scans], float)
    takes_part = np.array([[antenna.name in scan.stations for antenna in setup.antennas] for scan in schedule.scans])
    each = np.arange(len(time_s))
    direction = _directions(tables_of(schedule.setup), source, time_s)
    return Scans(time_s, direction, each, takes_part, np.zeros(takes_part.shape), each)


def _directions(tables: Tables, source: Ints, time_s: Floats) -> Floats:
    looks = zip(source, time_s, strict=True)
    return np.array([earth_fixed(tables.rules[0], tables.sources[index], start_s) for index, start_s in looks])


def _needs_s(tables: Tables, source: Ints, direction: Floats) -> Floats:
    """(look, station, station): how long a baseline must record; for ever if one end cannot point there."""
    rules = tables.rules[0]
    antennas = list(tables.antennas)
    needs_s = np.full((len(source), len(antennas), len(antennas)), np.inf, np.float32)
    for look, k in enumerate(map(tuple, direction.tolist())):
        record = tables.sources[source[look]]
        seeing = [station for station, antenna in enumerate(antennas) if sight(antenna, rules, k)[0] == FINE]
        needs_s[look, seeing, seeing] = 0
        for a, b in combinations(seeing, 2):
            needs_s[look, a, b] = needs_s[look, b, a] = needed_s(rules, record, antennas[a], antennas[b], k)
    return needs_s
