"""Finding clock breaks (Robertson 1975, §4.4, did it by eye).

A step and a ramp are tried in every gap between two scans of every station, the reference included, by the
score test, which needs no refit. The best are added freely; then each must earn its place against the noise
that its own station shows everywhere else.
"""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from catalogs.constants import DAY_S, HOUR_S, MM, NS
from catalogs.support.arrays import Floats
from catalogs.timescales import iso
from solver.editing.robust_fit import RobustFit
from solver.editing.weights import MAD_TO_SIGMA, hourly_steps_m
from solver.edits import ClockBreak
from solver.estimate.least_squares import Fit, score

_ROUNDS = 14
_LEAST_SIDE = 3  # scans before and after a break
_LEAST_SCANS = 2 * _LEAST_SIDE + 4  # of a station that is searched
_LEAST_JUMP_S = 0.25 * NS  # turbulence mimics smaller ones
_LEAST_BEND = 0.2 * NS / HOUR_S

# Proposing a break.
_PROPOSE = 5.0  # formal sigmas
_PROPOSE_OVER_NOISE = 3.0  # times the spread of the station's other trials
_BEND_OVER_JUMP = 1.5  # a jump also shows as a bend, so a bend must be this much the stronger
_BEND_APART_S = 1800  # from every break of the station that has been tried
_PROPOSALS_APART_S = 3 * HOUR_S  # two that are nearer may be one break seen from two stations
_REFERENCE_HANDICAP = 1e-3  # where two stations are equally to blame, it is not the reference

# Keeping it.
_KEEP = 5.0  # sigmas
_KEEP_UNDONE = 8.0  # a break and its reverse can trace any passing cloud
_UNDONE_FACTOR = 3  # a break is undone by one within the hour that leaves this many times less of it
_KEEP_PART = 3  # sigmas, for the lesser part of a break that has both
_KNEE_S = 900.0  # a jump and a bend whose lines cross as near as this are one rate break, there
_KNEE_MERIT = 0.5
_WEAK_PAIR_MERIT = 0.99  # of a break whose parts both stand, though neither would alone: it is simplified last
_LEAST_NODES = 5  # of a spline whose bends can be measured

# Loosening the clocks.
_USUAL_CLOCK_M = 22 * MM  # in an hour
_LOOSENING_ROUNDS = 4
_SAME_STEP = (0.7, 1.4)  # a ratio of new to old wander in this range is no change

# Long sessions.
_LONG_S = 1.5 * DAY_S
_OVERLAP_S = 3 * HOUR_S
_LEAST_OBSERVATIONS = 20  # a day needs more to be searched


@dataclass(frozen=True)
class Trials:
    """A jump and a rate break, tried in each of one station's gaps. Each array is (gap,)."""

    time_s: Floats
    jump_s: Floats
    jump_sigmas: Floats  # the estimate over its sigma
    bend_sigmas: Floats

    @property
    def spread(self) -> float:
        """How much the trial jumps exceed their formal sigmas where there is no break: turbulence does that."""
        return max(1.0, MAD_TO_SIGMA * float(np.median(np.abs(self.jump_sigmas))))


def _after(values: Floats) -> Floats:
    """For each gap, the sum over the scans that follow it."""
    return np.cumsum(values[::-1])[::-1][1:]


def _station_trials(time_s: Floats, weight: Floats, weighted_residual: Floats, absorbed: Floats) -> Trials:
    """The score test for s = 1, and for s = t − t₀, at the scans after each gap t₀; and s = 0 before.

    With D the partials for a delay at each of the station's scans, `weight` is the diagonal of DᵀWD,
    `weighted_residual` is DᵀWr, and `absorbed` is DᵀWA N⁻¹ AᵀWD. Every sum over the later scans is cumulative.
    """
    gap_s = (time_s[1:] + time_s[:-1]) / 2
    days = (time_s - time_s[-1]) / DAY_S
    gap_days = (gap_s - time_s[-1]) / DAY_S
    # What the design already has of a trial is a sum over all pairs of the later scans: twice half the matrix.
    upper = np.triu(absorbed)
    level = upper @ np.ones(len(days)) - upper.diagonal() / 2
    sloped = upper @ days - upper.diagonal() * days / 2

    step_residual = _after(weighted_residual)
    step_weight = _after(weight)
    step_absorbed = 2 * _after(level)
    jump_s, jump_sigma_s = score(step_residual, step_weight, step_absorbed)

    ramp_residual = _after(weighted_residual * days) - gap_days * step_residual
    ramp_weight = _after(weight * days**2) - 2 * gap_days * _after(weight * days) + gap_days**2 * step_weight
    ramp_absorbed = (
        2 * _after(sloped * days) - 2 * gap_days * _after(sloped + level * days) + gap_days**2 * step_absorbed
    )
    bend, bend_sigma = score(ramp_residual, ramp_weight, ramp_absorbed)

    inner = slice(_LEAST_SIDE - 1, 1 - _LEAST_SIDE)
    return Trials(gap_s[inner], jump_s[inner], (jump_s / jump_sigma_s)[inner], (bend / bend_sigma)[inner])


def trials(robust: RobustFit) -> dict[str, Trials]:
    """By station."""
    fit = robust.plain_fit
    pointings = robust.session.pointings
    weights = fit.equations[0].weights
    weighted = sparse.csr_array(pointings.difference.T * weights)
    weighted_residual = weighted @ fit.residuals[0]
    pointing_weight = abs(pointings.difference.T) @ weights
    overlap = weighted @ robust.design.delays.matrix
    covariance = fit.factor.covariance()
    by_station = {}
    for station in robust.design.choices.stations:
        scans = np.flatnonzero((pointings.station == station) & (pointing_weight > 0))
        if len(scans) >= _LEAST_SCANS:
            rows = overlap[scans]
            absorbed = rows @ (rows @ covariance).T
            by_station[robust.session.stations[station]] = _station_trials(
                pointings.time_s[scans], pointing_weight[scans], weighted_residual[scans], absorbed
            )
    return by_station


def _strengths(tried: Trials, taken_s: Floats) -> Floats:
    """(gap,): the significance of the jumps, or else of the bends, that are large enough and new; 0 for the rest."""
    jump_sigmas = np.abs(tried.jump_sigmas)
    is_jump = (jump_sigmas > _PROPOSE_OVER_NOISE * tried.spread) & (np.abs(tried.jump_s) > _LEAST_JUMP_S)
    jumps = np.where(is_jump & ~np.isin(tried.time_s, taken_s), jump_sigmas, 0.0)
    bend_sigmas = np.abs(tried.bend_sigmas)
    is_apart = np.abs(tried.time_s[:, None] - taken_s).min(axis=1, initial=np.inf) >= _BEND_APART_S
    bends = np.where(is_apart & (bend_sigmas > _KEEP * tried.spread), bend_sigmas, 0.0)
    return jumps if _BEND_OVER_JUMP * jumps.max() > bends.max() else bends


def _proposals(robust: RobustFit, tried: dict[str, Trials], earlier: list[ClockBreak]) -> list[ClockBreak]:
    """Each station's strongest trial, if it is at least half as strong as the best and is not near a stronger one."""
    references = {robust.session.stations[station] for station in robust.design.choices.references}
    ranked = []
    for name, station_trials in tried.items():
        taken_s = np.array([taken.time_s for taken in (*earlier, *robust.edits.breaks) if taken.station == name])
        strengths = _strengths(station_trials, taken_s)
        strength = strengths.max()
        if strength > _PROPOSE:
            if name in references:
                strength *= 1 - _REFERENCE_HANDICAP
            ranked.append((strength, ClockBreak(name, float(station_trials.time_s[strengths.argmax()]))))
    ranked.sort(reverse=True)
    chosen: list[ClockBreak] = []
    for strength, proposal in ranked:
        is_apart = all(abs(proposal.time_s - other.time_s) > _PROPOSALS_APART_S for other in chosen)
        if is_apart and strength > ranked[0][0] / 2:
            chosen.append(proposal)
    return chosen


def _with_loosened_clocks(robust: RobustFit) -> RobustFit:
    """Loosen the splines of clocks that wander, so that wander is not taken for breaks. The same fit if none does."""
    low, high = _SAME_STEP
    for _ in range(_LOOSENING_ROUNDS):
        old_m = robust.edits.clock_step_m
        measured_m = hourly_steps_m(robust.plain_fit, "clock", _USUAL_CLOCK_M)
        new_m = {name: max(step_m, _USUAL_CLOCK_M) for name, step_m in measured_m.items()}
        if all(low < step_m / old_m.get(name, _USUAL_CLOCK_M) < high for name, step_m in new_m.items()):
            break
        robust = robust.changed(clock_step_m=new_m).settled(6)
    return robust


@dataclass(frozen=True)
class _Verdict:
    """A break's two parts. The significance of one that is too small to believe is 0."""

    jump_s: float
    jump_sigmas: float
    bend: float  # s/s
    bend_sigmas: float


Verdicts = dict[ClockBreak, _Verdict]


def _part(fit: Fit, clock_break: ClockBreak, kind: str) -> tuple[float, float]:
    """The estimate and the sigma of a break's `jump` (s) or `rate_break` (s a day); 0 ± 1 if it has none."""
    for block, span in fit.design.each(kind, owner=clock_break.station):
        if block.nodes_s[0] == clock_break.time_s:
            return fit.values[span[0]], float(np.sqrt(fit.factor.among(span)[0, 0]))
    return 0.0, 1.0


def _usual_bend(fit: Fit, station: str) -> float:
    """The rms change of rate (s/s) across two nodes of a clock's spline; for a reference, of the smoothest other."""
    splines = list(fit.design.each("clock", owner=station)) or list(fit.design.each("clock"))
    bends = []
    for block, span in splines:
        if len(span) >= _LEAST_NODES:
            rate = np.diff(fit.values[span]) / (block.nodes_s[1] - block.nodes_s[0])
            bends.append(np.sqrt(np.mean((rate[2:] - rate[:-2]) ** 2)))
    return min(bends, default=0.0)


def _verdicts(robust: RobustFit, tried: dict[str, Trials]) -> Verdicts:
    fit = robust.plain_fit
    verdicts = {}
    for clock_break in robust.design.choices.breaks:
        station = clock_break.station
        spread = tried[station].spread if station in tried else 1.0
        jump_s, jump_sigma_s = _part(fit, clock_break, "jump")
        bend_s_day, bend_sigma_s_day = _part(fit, clock_break, "rate_break")
        bend = bend_s_day / DAY_S
        # A maser's frequency wanders, so a bend is measured against how much the spline bends elsewhere.
        bend_noise_s_day = max(bend_sigma_s_day * spread, _usual_bend(fit, station) * DAY_S)
        verdicts[clock_break] = _Verdict(
            jump_s=jump_s,
            jump_sigmas=abs(jump_s) / jump_sigma_s / spread if abs(jump_s) > _LEAST_JUMP_S else 0.0,
            bend=bend,
            bend_sigmas=abs(bend_s_day) / bend_noise_s_day if abs(bend) > _LEAST_BEND else 0.0,
        )
    return verdicts


def _is_undone(clock_break: ClockBreak, verdicts: Verdicts) -> bool:
    """Whether another break of the station, within the hour, nearly cancels this one."""
    verdict = verdicts[clock_break]
    return any(
        abs(verdict.jump_s + other.jump_s) < abs(verdict.jump_s) / _UNDONE_FACTOR
        or abs(verdict.bend + other.bend) < abs(verdict.bend) / _UNDONE_FACTOR
        for near, other in verdicts.items()
        if near.station == clock_break.station and abs(near.time_s - clock_break.time_s) < HOUR_S
    )


class _Review(NamedTuple):
    clock_break: ClockBreak
    merit: float  # below 1, the break does not stand as it is
    simpler: ClockBreak | None  # what would take its place


def _reviewed(clock_break: ClockBreak, verdicts: Verdicts) -> _Review:
    verdict = verdicts[clock_break]
    needed = _KEEP_UNDONE if _is_undone(clock_break, verdicts) else _KEEP
    strength = max(verdict.jump_sigmas, verdict.bend_sigmas)
    if clock_break.kind != "both":
        return _Review(clock_break, strength / needed, None)
    if verdict.bend_sigmas > _KEEP and abs(verdict.jump_s) < _KNEE_S * abs(verdict.bend):
        knee_s = clock_break.time_s - verdict.jump_s / verdict.bend
        return _Review(clock_break, _KNEE_MERIT, ClockBreak(clock_break.station, knee_s, "rate"))
    merit = min(verdict.jump_sigmas, verdict.bend_sigmas) / _KEEP_PART
    if merit >= 1 and strength < needed:
        merit = _WEAK_PAIR_MERIT
    stronger_part = replace(clock_break, kind="jump" if verdict.jump_sigmas >= verdict.bend_sigmas else "rate")
    return _Review(clock_break, merit, stronger_part)


def _pruned(robust: RobustFit, tried: dict[str, Trials]) -> RobustFit:
    """Drop the parts that the data do not need, weakest first, one for each station at a time."""
    while robust.edits.breaks:
        verdicts = _verdicts(robust, tried)
        weakest: dict[str, _Review] = {}
        for clock_break in verdicts:
            review = _reviewed(clock_break, verdicts)
            rival = weakest.get(clock_break.station)
            if review.merit < (rival.merit if rival else 1):
                weakest[clock_break.station] = review
        if not weakest:
            return robust.changed(breaks=tuple(sorted(verdicts)))
        simpler = {review.clock_break: review.simpler for review in weakest.values()}
        kept = filter(None, (simpler.get(clock_break, clock_break) for clock_break in verdicts))
        robust = robust.changed(breaks=tuple(kept)).settled(2)
    return robust


def _searched(robust: RobustFit) -> tuple[RobustFit, Verdicts]:
    """Add breaks while any is proposed, and loosen the clocks when none is, until neither changes; then prune."""
    earlier: list[ClockBreak] = []
    for _ in range(_ROUNDS):
        tried = trials(robust)
        proposed = _proposals(robust, tried, earlier)
        if proposed:
            robust = robust.changed(breaks=(*robust.edits.breaks, *proposed)).settled()
            earlier += proposed
            continue
        loosened = _with_loosened_clocks(robust)
        if loosened is robust:
            break
        robust = loosened
    robust = _pruned(robust, tried)
    return robust, _verdicts(robust, tried) if robust.edits.breaks else {}


def _searched_by_day(robust: RobustFit) -> tuple[RobustFit, Verdicts]:
    """The trials' cost grows with the square of a session's length, and a break shows within hours."""
    time_s = robust.session.time_s
    first_s, last_s = robust.session.span_s
    days = round((last_s - first_s) / DAY_S)
    verdicts: Verdicts = {}
    for start_s, end_s in pairwise(np.linspace(first_s, last_s, days + 1)):
        chosen = (time_s >= start_s - _OVERLAP_S) & (time_s <= end_s + _OVERLAP_S)
        if np.sum(robust.used & chosen) <= _LEAST_OBSERVATIONS:
            continue
        _, of_day = _searched(robust.select(chosen))
        for clock_break, verdict in of_day.items():
            if start_s <= clock_break.time_s < end_s:
                verdicts[clock_break] = verdict
    robust = robust.changed(breaks=tuple(sorted(verdicts))).settled()
    return _with_loosened_clocks(robust), verdicts


def find_breaks(robust: RobustFit) -> RobustFit:
    """The fit with the breaks that stand, and a note on each. Their sizes are left to the solution."""
    is_long = np.ptp(robust.session.span_s) > _LONG_S
    robust, verdicts = _searched_by_day(robust) if is_long else _searched(robust)
    for clock_break, verdict in verdicts.items():
        parts = []
        if clock_break.kind != "rate":
            parts.append(f"jumps ({verdict.jump_sigmas:.0f} sigma)")
        if clock_break.kind != "jump":
            parts.append(f"changes rate ({verdict.bend_sigmas:.0f} sigma)")
        when = iso(robust.session.day, clock_break.time_s)
        robust = robust.changed(f"the clock of {clock_break.station} {' and '.join(parts)} at {when}")
    return robust
