"""Finding clock breaks (Robertson 1975, §4.4, did it by eye).

A step and a ramp are tried in every gap between two scans of every station, the reference included, by the
score test, which needs no refit. The best are added freely; then each must earn its place against the noise
that its own station shows everywhere else.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import sparse

from catalogs.constants import DAY_S, MM, NS
from catalogs.support.arrays import Floats
from catalogs.timescales import iso
from solver.editing.robust_fit import Bench
from solver.editing.weights import MAD_TO_SIGMA, hourly_steps_m
from solver.edits import ClockBreak
from solver.estimate.least_squares import score

_ROUNDS = 14
_PROPOSE = 5.0  # formal sigmas
_PROPOSE_OVER_NOISE = 3.0  # times the spread of the station's other trials
_OVERLAP_S = 3 * 3600
_KEEP = 5.0
_KEEP_UNDONE = 8.0  # a break and its reverse can trace any passing cloud
_LEAST_JUMP_S = 0.25 * NS  # turbulence mimics smaller ones
_LEAST_BEND = 0.2 * NS / 3600
_KNEE_S = 900.0  # a jump and a bend whose lines cross as near as this are one rate break, there
_LEAST_SIDE = 3  # scans before and after
_USUAL_CLOCK_M = 22 * MM


@dataclass(frozen=True)
class Trials:
    """One station's gaps, and in each the estimate over its sigma, for a jump and for a rate break."""

    time_s: Floats
    jump_s: Floats
    jump: Floats
    rate: Floats

    @property
    def spread(self) -> float:
        """How much the trial jumps exceed their formal sigmas where there is no break: turbulence does that."""
        return max(1.0, MAD_TO_SIGMA * float(np.median(np.abs(self.jump))))


def _after(values: Floats) -> Floats:
    """For each gap, the sum over the scans that follow it."""
    return np.cumsum(values[::-1])[::-1][1:]


def trials(bench: Bench) -> dict[str, Trials]:
    session, fit = bench.problem.session, bench.plain_fit
    pointings, weights = session.pointings, fit.equations[0].weights
    weighted = sparse.csr_array(pointings.difference.T * weights)
    pull, mass = weighted @ fit.residuals[0], abs(pointings.difference.T) @ weights
    overlap = weighted @ bench.design.delays.matrix
    covariance, found = fit.factor.covariance(), {}
    for station in bench.design.choices.stations:
        mine = np.flatnonzero((pointings.station == station) & (mass > 0))
        if len(mine) < 2 * _LEAST_SIDE + 4:
            continue
        times = pointings.time_s[mine]
        days, middle = (times - times[-1]) / DAY_S, (times[1:] + times[:-1]) / 2
        knee, rows = (middle - times[-1]) / DAY_S, overlap[mine]
        masses, pulls = _after(mass[mine]), _after(pull[mine])
        # What the design already has of a trial is a sum over all pairs of the later scans.
        shared = np.triu(rows @ (rows @ covariance).T)
        level, sloped = (shared @ one - shared.diagonal() * one / 2 for one in (np.ones(len(days)), days))
        steps = 2 * _after(level)
        jump, jump_sigma = score(pulls, masses, steps)
        rate, rate_sigma = score(
            _after(pull[mine] * days) - knee * pulls,
            _after(mass[mine] * days**2) - 2 * knee * _after(mass[mine] * days) + knee**2 * masses,
            2 * _after(sloped * days) - 2 * knee * _after(sloped + level * days) + knee**2 * steps,
        )
        inner = slice(_LEAST_SIDE - 1, 1 - _LEAST_SIDE)
        found[session.stations[station]] = Trials(
            middle[inner], jump[inner], (jump / jump_sigma)[inner], (rate / rate_sigma)[inner]
        )
    return found


def _proposals(bench: Bench, tried: dict[str, Trials], refused: list[ClockBreak]) -> list[ClockBreak]:
    """The strongest trials. Two near in time may be one break seen from two stations, so only one is taken."""
    ranked = []
    reference = {bench.problem.session.stations[s] for s in bench.design.choices.references}
    for name, own in tried.items():
        taken = np.array([b.time_s for b in (*refused, *bench.edits.breaks) if b.station == name])
        fresh = ~np.isin(own.time_s, taken)
        steps = np.abs(own.jump) * (np.abs(own.jump) > _PROPOSE_OVER_NOISE * own.spread)
        steps *= fresh & (np.abs(own.jump_s) > _LEAST_JUMP_S)
        near = np.abs(own.time_s[:, None] - taken).min(axis=1, initial=np.inf) < 1800
        bends = np.abs(own.rate) * (~near & (np.abs(own.rate) > _KEEP * own.spread))
        # A jump also shows as a bend, so a bend must be much the stronger.
        strength = steps if 1.5 * steps.max() > bends.max() else bends
        if strength.max() > _PROPOSE:
            tie_break = 1 - 1e-3 * (name in reference)
            ranked.append((strength.max() * tie_break, ClockBreak(name, float(own.time_s[strength.argmax()]))))
    chosen: list[ClockBreak] = []
    for strength, one in sorted(ranked, reverse=True):
        if strength > max(ranked)[0] / 2 and all(abs(one.time_s - other.time_s) > 3 * 3600 for other in chosen):
            chosen.append(one)
    return chosen


def _supple(bench: Bench) -> Bench:
    """Loosen the splines of clocks that wander, so that wander is not taken for breaks."""
    for _ in range(4):
        old = bench.edits.clock_step_m
        new = {
            name: max(step, _USUAL_CLOCK_M)
            for name, step in hourly_steps_m(bench.plain_fit, "clock", _USUAL_CLOCK_M).items()
        }
        if all(0.7 < step / old.get(name, _USUAL_CLOCK_M) < 1.4 for name, step in new.items()):
            break
        bench = bench.changed(clock_step_m=new).settled(6)
    return bench


@dataclass(frozen=True)
class _Verdict:
    jump_s: float
    jump: float  # significance
    bend: float  # s/s
    rate: float  # significance


def _verdicts(bench: Bench, spreads: dict[str, Trials]) -> dict[ClockBreak, _Verdict]:
    fit, design = bench.plain_fit, bench.design
    found = {}
    for one in design.choices.breaks:
        sizes = {"jump": (0.0, 1.0), "rate_break": (0.0, 1.0)}
        for block, span in design.each(*sizes, owner=one.station):
            if block.nodes_s[0] == one.time_s:
                sizes[block.kind] = fit.values[span[0]], float(np.sqrt(fit.factor.among(span)[0, 0]))
        (jump, jump_sigma), (bend, bend_sigma) = sizes.values()
        spread = spreads[one.station].spread if one.station in spreads else 1.0
        # A maser's frequency wanders, so a bend is measured against how much the spline bends elsewhere.
        splines = list(design.each("clock", owner=one.station)) or list(design.each("clock"))
        bends = [np.diff(fit.values[span]) / (b.nodes_s[1] - b.nodes_s[0]) for b, span in splines if len(span) > 4]
        rough = min((np.sqrt(np.mean((slope[2:] - slope[:-2]) ** 2)) for slope in bends), default=0.0)
        found[one] = _Verdict(
            jump,
            abs(jump) / jump_sigma / spread * (abs(jump) > _LEAST_JUMP_S),
            bend / DAY_S,
            abs(bend) / max(bend_sigma * spread, rough * DAY_S) * (abs(bend) / DAY_S > _LEAST_BEND),
        )
    return found


def _is_undone(one: ClockBreak, verdicts: dict[ClockBreak, _Verdict]) -> bool:
    """Whether another break of the station, within the hour, nearly cancels this one."""
    own = verdicts[one]
    return any(
        abs(own.jump_s + other.jump_s) < abs(own.jump_s) / 3 or abs(own.bend + other.bend) < abs(own.bend) / 3
        for near, other in verdicts.items()
        if near.station == one.station and abs(near.time_s - one.time_s) < 3600
    )


def _pruned(bench: Bench, tried: dict[str, Trials]) -> Bench:
    """Drop the parts that the data do not need, weakest first, one for each station at a time."""
    while bench.edits.breaks:
        verdicts = _verdicts(bench, tried)
        weakest: dict[str, tuple[float, ClockBreak, ClockBreak | None]] = {}
        for one, verdict in verdicts.items():
            simpler = None
            keep, strength = _KEEP_UNDONE if _is_undone(one, verdicts) else _KEEP, max(verdict.jump, verdict.rate)
            if one.kind == "both":
                merit = min(verdict.jump / 3, verdict.rate / 3)
                simpler = replace(one, kind="jump" if verdict.jump >= verdict.rate else "rate")
                if merit >= 1 and strength < keep:
                    merit = 0.99
                if verdict.rate > _KEEP and abs(verdict.jump_s) < _KNEE_S * abs(verdict.bend):
                    merit, simpler = 0.5, ClockBreak(one.station, one.time_s - verdict.jump_s / verdict.bend, "rate")
            else:
                merit = strength / keep
            if merit < min(1, weakest.get(one.station, (1,))[0]):
                weakest[one.station] = merit, one, simpler
        if not weakest:
            return bench.changed(breaks=tuple(sorted(verdicts)))
        swaps = {one: simpler for _, one, simpler in weakest.values()}
        kept = filter(None, (swaps.get(one, one) for one in verdicts))
        bench = bench.changed(breaks=tuple(kept)).settled(2)
    return bench


def _searched(bench: Bench) -> tuple[Bench, dict[ClockBreak, _Verdict]]:
    refused: list[ClockBreak] = []
    for _ in range(_ROUNDS):
        tried = trials(bench)
        if proposed := _proposals(bench, tried, refused):
            bench = bench.changed(breaks=(*bench.edits.breaks, *proposed)).settled()
            refused += proposed
        elif (loosened := _supple(bench)) is not bench:
            bench = loosened
        else:
            break
    bench = _pruned(bench, tried)
    return bench, _verdicts(bench, tried) if bench.edits.breaks else {}


def _day_by_day(bench: Bench) -> tuple[Bench, dict[ClockBreak, _Verdict]]:
    """The trials' cost grows with the square of a session's length, and a break shows within hours."""
    first, last = bench.problem.session.span_s
    found, time_s = dict[ClockBreak, _Verdict](), bench.problem.session.time_s
    for start, end in pairwise(np.linspace(first, last, round((last - first) / DAY_S) + 1)):
        chosen = (time_s >= start - _OVERLAP_S) & (time_s <= end + _OVERLAP_S)
        if np.sum(bench.used & chosen) > 20:
            verdicts = _searched(bench.select(chosen))[1]
            found |= {one: verdict for one, verdict in verdicts.items() if start <= one.time_s < end}
    return _supple(bench.changed(breaks=tuple(sorted(found))).settled()), found


def find_breaks(bench: Bench) -> Bench:
    bench, verdicts = (_day_by_day if np.ptp(bench.problem.session.span_s) > 1.5 * DAY_S else _searched)(bench)
    for one, verdict in verdicts.items():
        parts = [f"jumps by {verdict.jump_s / NS:.2f} ns ({verdict.jump:.0f} sigma)"] * (one.kind != "rate")
        parts += [f"changes rate by {verdict.bend * 3600 / NS:.2f} ns/h ({verdict.rate:.0f} sigma)"] * (
            one.kind != "jump"
        )
        when = iso(bench.problem.session.day, one.time_s)
        bench = bench.changed(f"the clock of {one.station} {' and '.join(parts)} at {when}")
    return bench
