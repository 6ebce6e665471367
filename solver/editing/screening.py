"""A first look at a raw session, which neither breaks nor outliers can upset.

It fits the differences between consecutive observations of each baseline (Robertson 1975, §2.3.2). There a
clock jump is only one outlier, and a baseline's constant is nothing at all. What that fit leaves of each baseline
is flat but for the jumps and the bad points, and both are then plain to see.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy  # which loads the slow `ndimage` only when it is used
from scipy import sparse

from catalogs.constants import HOUR_S, NS, PS
from catalogs.support.arrays import Bools, Floats, Ints
from solver.editing.robust_fit import GROSS_SIGMAS
from solver.editing.weights import robust_noise
from solver.edits import ClockBreak, Edits
from solver.estimate.design import Design
from solver.estimate.least_squares import Equations, fit
from solver.estimate.rows import Rows
from solver.problem import Problem
from solver.session import Session

_LEAST_FAULT_S = 0.4 * NS  # smaller faults are left to the finer tests
_AGREE = 4.0  # sigmas
_MEDIAN_WINDOW = 11  # observations

# The fit of the differences.
_LONGEST_GAP_S = 3 * HOUR_S
_LEAST_DIFFERENCES = 12
_ROUNDS = 15
_LEAST_NOISE_S = 20 * PS
_SETTLED = 0.04  # the fall in the mean logarithm of the noise that is worth another round
_CAUCHY_SIGMAS = 2  # a residual of this size halves its weight

# Suspects.
_LAGS = (1, 2, 3)  # the neighbours that are asked
_STRETCH = 15  # observations
_LEAST_AGREEMENT = 0.3  # of the neighbours in a stretch
_HOPPING = 0.2  # of the steps from one observation to the next
_LEAST_HOPS = 4
_FULL_LINE = 0.3  # of a baseline's observations; with no line as full, it is the clock that wanders

# Jumps.
_JUMP_SIGMAS = 5
_WANDER_S = 70 * PS  # in an hour, of a clock's phase and of its rate alike
_LEAST_SCANS = 3  # between two jumps; a shorter excursion is a run of outliers
_MOST_JUMPS = 15  # for one station; more are not breaks but a bad clock
_MOST_CANDIDATES = 40  # gaps, in one election


@dataclass(frozen=True)
class Series:
    """Some observations, by baseline and then by time."""

    session: Session
    rows: Ints

    @classmethod
    def of(cls, session: Session, chosen: Bools) -> "Series":
        order = np.lexsort((session.time_s, session.baselines[1]))
        return cls(session, order[chosen[order]])

    @cached_property
    def runs(self) -> list[Ints]:
        """Each baseline's rows."""
        _, baseline = self.session.baselines
        return np.split(self.rows, np.flatnonzero(np.diff(baseline[self.rows])) + 1)

    def neighbours(self, lag: int = 1) -> tuple[Ints, Ints]:
        """The earlier and the later of all observations that are `lag` apart on one baseline."""
        _, baseline = self.session.baselines
        earlier = self.rows[:-lag]
        later = self.rows[lag:]
        same = baseline[earlier] == baseline[later]
        return earlier[same], later[same]


@dataclass(frozen=True)
class Screening:
    suspect: Bools
    jumps: tuple[ClockBreak, ...]
    residual_s: Floats  # about each baseline's running median, once the jumps are out


def screen(problem: Problem, edits: Edits, find_jumps: bool) -> Screening:
    session = problem.session
    used = problem.used(edits)
    flat_s, sigma_s = _flattened(problem, edits)
    sound = used & _supported(Series.of(session, used), flat_s, sigma_s)
    for rows in Series.of(session, sound).runs:
        sound[rows] = _on_main_line(flat_s[rows], sigma_s[rows])
    series = Series.of(session, sound)
    jumps: tuple[ClockBreak, ...] = ()
    if find_jumps:
        jumps, flat_s = _jumps(series, flat_s, sigma_s)
    residual_s = np.zeros(len(session))
    for rows in series.runs:
        residual_s[rows] = flat_s[rows] - scipy.ndimage.median_filter(flat_s[rows], _MEDIAN_WINDOW, mode="mirror")
    return Screening(used & ~sound, jumps, residual_s * session.forward)


def _fit_differences(
    design: Design, rows: Rows, observed_s: Floats, correlator_s: Floats, baseline: Ints
) -> tuple[Floats, Floats]:
    """The parameters, and each difference's added noise, by reweighting until that noise stops falling."""
    everyone = np.ones(len(observed_s), bool)
    residual_s = observed_s
    last_level = np.inf
    for _ in range(_ROUNDS):
        noise_s = robust_noise(residual_s, correlator_s, baseline, everyone, _LEAST_NOISE_S)
        level = float(np.mean(np.log(noise_s)))
        if last_level - level < _SETTLED:
            break
        last_level = level
        sigma_s = np.hypot(correlator_s, noise_s)
        cauchy = 1 / (sigma_s**2 + residual_s**2 / _CAUCHY_SIGMAS**2)
        weights = cauchy / (1 + (residual_s / sigma_s / GROSS_SIGMAS) ** 2)
        values = fit(design, [Equations(rows, observed_s, weights)]).values
        residual_s = observed_s - rows.matrix @ values
    return values, noise_s


def _flattened(problem: Problem, edits: Edits) -> tuple[Floats, Floats]:
    """Each observation's residual, in its baseline's direction, and its noise."""
    session = problem.session
    _, baseline = session.baselines
    misfit = problem.misfit(edits)
    earlier, later = Series.of(session, problem.used(edits)).neighbours()
    is_near = session.time_s[later] - session.time_s[earlier] < _LONGEST_GAP_S
    earlier = earlier[is_near]
    later = later[is_near]
    design = problem.design(edits, offsets=False)
    if len(later) < _LEAST_DIFFERENCES:
        return np.zeros(len(session)), misfit.sigma_s + NS
    signs = sparse.diags_array(session.forward, format="csr")
    difference = signs[later] - signs[earlier]
    rows = Rows(difference @ design.delays.matrix, session.time_s[later])
    correlator_s = np.hypot(misfit.sigma_s[earlier], misfit.sigma_s[later])
    values, noise_s = _fit_differences(design, rows, difference @ misfit.delay_s, correlator_s, baseline[later])
    noise_by_baseline_s = np.full(baseline.max() + 1, np.median(noise_s))
    noise_by_baseline_s[baseline[later]] = noise_s
    flat_s = (misfit.delay_s - design.delays.matrix @ values) * session.forward
    return flat_s, np.hypot(misfit.sigma_s, noise_by_baseline_s[baseline] / np.sqrt(2))


def _supported(series: Series, flat_s: Floats, sigma_s: Floats) -> Bools:
    """Whether neighbours in time agree with an observation, in a stretch where they mostly do."""
    agreeing = np.zeros(len(flat_s))
    asked = np.zeros(len(flat_s))
    for lag in _LAGS:
        earlier, later = series.neighbours(lag)
        tolerance_s = np.maximum(_AGREE * np.hypot(sigma_s[earlier], sigma_s[later]), _LEAST_FAULT_S)
        agree = np.abs(flat_s[earlier] - flat_s[later]) < tolerance_s
        for side in (earlier, later):
            agreeing[side] += agree
            asked[side] += 1
    supported = (agreeing > 0) | (asked == 0)
    for rows in series.runs:
        if len(rows) > _STRETCH:
            agreement = scipy.ndimage.uniform_filter1d(agreeing[rows] / asked[rows], _STRETCH, mode="mirror")
            supported[rows] &= agreement > _LEAST_AGREEMENT
    return supported


def _on_main_line(flat_s: Floats, sigma_s: Floats) -> Bools:
    """Where fringes were fitted to side lobes, a baseline hops between parallel lines. The fullest line is kept."""
    everything = np.ones(len(flat_s), bool)
    reach_s = np.maximum(_AGREE * np.sqrt(2) * sigma_s, 2 * _LEAST_FAULT_S)
    hops = np.abs(np.diff(flat_s)) > np.maximum(reach_s[1:], reach_s[:-1])
    if hops.sum() < max(_HOPPING * len(flat_s), _LEAST_HOPS):
        return everything
    ordered_s = np.sort(flat_s)
    width_s = np.median(reach_s)
    company = np.searchsorted(ordered_s, flat_s + width_s) - np.searchsorted(ordered_s, flat_s - width_s)
    densest_s = flat_s[np.argmax(company)]
    line_s = np.median(flat_s[np.abs(flat_s - densest_s) <= width_s])
    on_line = np.abs(flat_s - line_s) < reach_s
    return everything if on_line.mean() < _FULL_LINE else on_line


@dataclass(frozen=True)
class _Gaps:
    """The gaps between one station's scans, and the steps from one observation to the next that span them."""

    time_s: Floats  # (gap,): the middles
    sign: Floats  # (observation,): with which the station's clock enters; 0 if it does not
    steps: Ints  # those on the station's baselines
    first: Ints  # each of those spans the gaps from this one
    end: Ints  # up to, but not including, this one

    @classmethod
    def of(cls, series: Series, station: int, earlier: Ints, later: Ints) -> "_Gaps":
        session = series.session
        sign = session.forward * ((session.ends == station) @ [-1, 1])
        scans_s = np.unique(session.time_s[series.rows[sign[series.rows] != 0]])
        time_s = (scans_s[1:] + scans_s[:-1]) / 2
        steps = np.flatnonzero(sign[later])
        first = np.searchsorted(time_s, session.time_s[earlier[steps]])
        end = np.searchsorted(time_s, session.time_s[later[steps]])
        return cls(time_s, sign, steps, first, end)


class _Jump(NamedTuple):
    majority: int = 0
    station: int = 0
    gap: int = 0
    size_s: float = 0.0


def _jumps(series: Series, flat_s: Floats, sigma_s: Floats) -> tuple[tuple[ClockBreak, ...], Floats]:
    """The jumps, and the residuals without them. A jump shows on all of a station's baselines at once."""
    session = series.session
    earlier, later = series.neighbours()
    hours = (session.time_s[later] - session.time_s[earlier]) / HOUR_S
    noise_s = np.sqrt(sigma_s[earlier] ** 2 + sigma_s[later] ** 2 + _WANDER_S**2 * hours * (1 + hours))
    by_station = [_Gaps.of(series, station, earlier, later) for station in range(len(session.stations))]
    taken: list[list[int]] = [[] for _ in by_station]
    while True:
        steps_s = flat_s[later] - flat_s[earlier]
        best = _Jump()
        for station, gaps in enumerate(by_station):
            if len(taken[station]) <= _MOST_JUMPS:
                clock_steps_s = steps_s[gaps.steps] * gaps.sign[later[gaps.steps]]
                best = max(best, _elected(station, gaps, clock_steps_s, noise_s[gaps.steps], taken[station]))
        if best.majority <= 0:
            break
        taken[best.station].append(best.gap)
        gaps = by_station[best.station]
        flat_s = flat_s - best.size_s * gaps.sign * (session.time_s > gaps.time_s[best.gap])
    jumps = []
    for name, gaps, chosen in zip(session.stations, by_station, taken, strict=True):
        if len(chosen) <= _MOST_JUMPS:
            jumps += [ClockBreak(name, float(gaps.time_s[gap]), "jump") for gap in sorted(chosen)]
    return tuple(jumps), flat_s


def _candidate_gaps(gaps: _Gaps, is_large: Bools, taken: list[int]) -> Ints:
    """The gaps that more large steps span than small ones, the best first. None is near a jump or an end."""
    count = len(gaps.time_s)
    votes = np.where(is_large, 1.0, -1.0)
    changes = np.zeros(count + 1)
    np.add.at(changes, gaps.first, votes)
    np.add.at(changes, gaps.end, -votes)
    balance = np.cumsum(changes)[:count]
    for gap in (*taken, -1, count):
        balance[max(gap - _LEAST_SCANS + 1, 0) : gap + _LEAST_SCANS] = 0
    return np.argsort(-balance, kind="stable")[: min(np.sum(balance > 0), _MOST_CANDIDATES)]


def _elected(station: int, gaps: _Gaps, steps_s: Floats, noise_s: Floats, taken: list[int]) -> _Jump:
    """The jump that most of the steps which span it vote for. A majority of one must come from a single scan."""
    is_large = np.abs(steps_s) > np.maximum(_JUMP_SIGMAS * noise_s, _LEAST_FAULT_S)
    best = _Jump()
    for gap in _candidate_gaps(gaps, is_large, taken):
        voters = (gaps.first <= gap) & (gap < gaps.end)
        size_s = float(np.median(steps_s[voters]))
        agree = np.abs(steps_s[voters] - size_s) < _AGREE * noise_s[voters]
        majority = int(np.sum(agree & is_large[voters]) - np.sum(~agree))
        if majority > 1 or (majority == 1 and len(set(gaps.first[voters])) == 1):
            best = max(best, _Jump(majority, station, int(gap), size_s))
    return best
