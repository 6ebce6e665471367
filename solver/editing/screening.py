"""A first look at a raw session, which neither breaks nor outliers can upset.

It fits the differences between consecutive observations of each baseline (Robertson 1975, §2.3.2). There a
clock jump is only one outlier, and a baseline's constant is nothing at all. What that fit leaves of each baseline
is flat but for the jumps and the bad points, and both are then plain to see.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.ndimage import median_filter, uniform_filter1d

from catalogs.constants import NS, PS
from catalogs.support.arrays import Bools, Floats, Ints
from solver.editing.weights import robust_noise
from solver.edits import ClockBreak, Edits
from solver.estimate.least_squares import Equations, fit
from solver.estimate.rows import Rows
from solver.problem import Problem
from solver.session import Session

_LONGEST_GAP_S = 3 * 3600
_LEAST_S = 0.4 * NS  # smaller faults are left to the finer tests
_AGREE = 4.0  # sigmas
_LEAST_SCANS = 3  # between two jumps; a shorter excursion is a run of outliers
_HOPPING = 0.2  # of the steps from one observation to the next
_MOST_JUMPS = 15  # for one station; more are not breaks but a bad clock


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
        return np.split(self.rows, np.flatnonzero(np.diff(self.session.baselines[1][self.rows])) + 1)

    def neighbours(self, lag: int = 1) -> tuple[Ints, Ints]:
        earlier, later, baseline = self.rows[:-lag], self.rows[lag:], self.session.baselines[1]
        same = baseline[earlier] == baseline[later]
        return earlier[same], later[same]


@dataclass(frozen=True)
class Screening:
    suspect: Bools
    jumps: tuple[ClockBreak, ...]
    residual_s: Floats  # about each baseline's running median, once the jumps are out


def screen(problem: Problem, edits: Edits, find_jumps: bool) -> Screening:
    session, used = problem.session, problem.used(edits)
    flat, sigma = _flattened(problem, edits)
    sound = used & _supported(Series.of(session, used), flat, sigma)
    for rows in Series.of(session, sound).runs:
        sound[rows] = _on_main_line(flat[rows], sigma[rows])
    jumps = _jumps(Series.of(session, sound), flat, sigma) if find_jumps else ()
    residual = np.zeros(len(session))
    for rows in Series.of(session, sound).runs:
        residual[rows] = flat[rows] - median_filter(flat[rows], 11, mode="mirror")
    return Screening(used & ~sound, jumps, residual * session.forward)


def _flattened(problem: Problem, edits: Edits) -> tuple[Floats, Floats]:
    """Each observation's residual, in its baseline's direction, and its noise."""
    session, misfit = problem.session, problem.misfit(edits)
    earlier, later = Series.of(session, problem.used(edits)).neighbours()
    near = session.time_s[later] - session.time_s[earlier] < _LONGEST_GAP_S
    earlier, later, baseline = earlier[near], later[near], session.baselines[1]
    design = problem.design(edits, offsets=False)
    if len(later) < 12:
        return np.zeros(len(session)), misfit.sigma_s + NS
    signs = sparse.diags_array(session.forward, format="csr")
    difference = signs[later] - signs[earlier]
    rows = Rows(difference @ design.delays.matrix, session.time_s[later])
    observed, own = difference @ misfit.delay_s, np.hypot(misfit.sigma_s[earlier], misfit.sigma_s[later])
    residual, everyone, spread = observed, np.ones(len(later), bool), np.inf
    for _ in range(15):
        noise = robust_noise(residual, own, baseline[later], everyone, 20 * PS)
        sigma, before, spread = np.hypot(own, noise), spread, float(np.mean(np.log(noise)))
        if before - spread < 0.04:
            break
        values = fit(
            design, [Equations(rows, observed, 1 / (sigma**2 + residual**2 / 4) / (1 + (residual / sigma / 8) ** 2))]
        ).values
        residual = observed - rows.matrix @ values
    by_baseline = np.full(baseline.max() + 1, np.median(noise))
    by_baseline[baseline[later]] = noise
    flat = (misfit.delay_s - design.delays.matrix @ values) * session.forward
    return flat, np.hypot(misfit.sigma_s, by_baseline[baseline] / np.sqrt(2))


def _supported(series: Series, flat: Floats, sigma: Floats) -> Bools:
    """Whether neighbours in time agree with an observation, in a stretch where they mostly do."""
    agreeing, asked = np.zeros(len(flat)), np.zeros(len(flat))
    for lag in (1, 2, 3):
        a, b = series.neighbours(lag)
        agree = np.abs(flat[a] - flat[b]) < np.maximum(_AGREE * np.hypot(sigma[a], sigma[b]), _LEAST_S)
        for side in (a, b):
            agreeing[side] += agree
            asked[side] += 1
    supported = agreeing >= np.minimum(asked, 1)
    for rows in series.runs:
        if len(rows) > 15:
            supported[rows] &= uniform_filter1d(agreeing[rows] / asked[rows], 15, mode="mirror") > 0.3
    return supported


def _on_main_line(flat: Floats, sigma: Floats) -> Bools:
    """Where fringes were fitted to side lobes, a baseline hops between parallel lines. The fullest line is kept."""
    reach = np.maximum(_AGREE * np.sqrt(2) * sigma, 2 * _LEAST_S)
    hops = np.abs(np.diff(flat)) > np.maximum(reach[1:], reach[:-1])
    if hops.sum() < max(_HOPPING * len(flat), 4):
        return np.ones(len(flat), bool)
    ordered, width = np.sort(flat), np.median(reach)
    centre = flat[np.argmax(np.searchsorted(ordered, flat + width) - np.searchsorted(ordered, flat - width))]
    on_line = np.abs(flat - np.median(flat[np.abs(flat - centre) <= width])) < reach
    return on_line | (on_line.mean() < 0.3)  # with no full line, the clock wanders


def _jumps(series: Series, flat: Floats, sigma: Floats) -> tuple[ClockBreak, ...]:
    """A jump shows on all of a station's baselines at once. Each one found is taken out of `flat`."""
    session, (earlier, later) = series.session, series.neighbours()
    hours = (session.time_s[later] - session.time_s[earlier]) / 3600
    noise = np.sqrt(sigma[earlier] ** 2 + sigma[later] ** 2 + (70 * PS) ** 2 * hours * (1 + hours))
    sides = [session.forward * ((session.ends == s) @ [-1, 1]) for s in range(len(session.stations))]
    gaps, spans = [], []
    for side in sides:
        times = np.unique(session.time_s[series.rows[side[series.rows] != 0]])
        gaps.append((times[1:] + times[:-1]) / 2)
        mine = np.flatnonzero(side[later])
        spans.append((mine, *(np.searchsorted(gaps[-1], session.time_s[end[mine]]) for end in (earlier, later))))
    found: list[list[int]] = [[] for _ in sides]
    while True:
        steps, best = flat[later] - flat[earlier], (0.0, 0, 0, 0.0)
        for station, (mine, first, last) in enumerate(spans):
            if len(found[station]) <= _MOST_JUMPS:
                votes, gap, size = _election(
                    steps[mine] * sides[station][later[mine]],
                    noise[mine],
                    first,
                    last,
                    found[station],
                    len(gaps[station]),
                )
                best = max(best, (votes, station, gap, size))
        votes, station, gap, size = best
        if votes <= 0:
            break
        found[station].append(gap)
        flat -= size * sides[station] * (session.time_s > gaps[station][gap])
    return tuple(
        ClockBreak(session.stations[station], float(gaps[station][gap]), "jump")
        for station, own in enumerate(found)
        for gap in sorted(own) * (len(own) <= _MOST_JUMPS)
    )


def _election(
    steps: Floats, noise: Floats, first: Ints, last: Ints, taken: list[int], gaps: int
) -> tuple[float, int, float]:
    """The gap and size of the jump that most of the steps which span it vote for, and its majority."""
    best = (0.0, 0, 0.0)
    large = np.abs(steps) > np.maximum(5 * noise, _LEAST_S)
    balance = np.zeros(gaps + 1)
    np.add.at(balance, first, 2.0 * large - 1)
    np.add.at(balance, last, 1 - 2.0 * large)
    balance = np.cumsum(balance)[:gaps]
    for gap in (*taken, -1, gaps):
        balance[max(gap - _LEAST_SCANS + 1, 0) : gap + _LEAST_SCANS] = 0
    for gap in np.argsort(-balance, kind="stable")[: min(np.sum(balance > 0), 40)]:
        voters = (first <= gap) & (gap < last)
        size = float(np.median(steps[voters]))
        support = np.abs(steps[voters] - size) < _AGREE * noise[voters]
        majority = np.sum(support & large[voters]) - np.sum(~support)
        if majority > 0 and (majority > 1 or len(set(first[voters])) == 1):
            best = max(best, (float(majority), int(gap), size))
    return best
