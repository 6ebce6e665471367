"""What is worked out once for each solution. It takes too long for a key press, so the editor does it in a thread."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from catalogs.support.arrays import Floats, Texts
from solver.solution import Solution
from vlbisched.reports.performance import Performance
from vlbisched.reports.problems import problems

UT1 = "UT1−UTC, ms"
WRMS = "wrms, ps"
_FS_S = 1e-15
_EOP_LABELS = {
    "ut1_utc_ms": UT1,
    "lod_ms": "LOD, ms",
    "x_pole_mas": "x pole, mas",
    "y_pole_mas": "y pole, mas",
    "x_pole_rate_mas_day": "x rate, mas/day",
    "y_pole_rate_mas_day": "y rate, mas/day",
    "dx_mas": "dX, mas",
    "dy_mas": "dY, mas",
}


class Estimate(NamedTuple):
    value: float
    sigma: float | None
    moved: float | None  # by the last solution; None if it is the first to have this


@dataclass(frozen=True)
class Figures:
    solution: Solution
    misfit_s: Floats  # (observation,): observed less computed, under the solution's edits
    rate_fs_s: Floats  # (observation,): the residual
    rate_sigma_fs_s: Floats
    clock_ns: Floats  # (pointing,)
    zenith_mm: Floats
    reasons: Texts  # (observation,): why it is not used
    problems: tuple[str, ...]
    estimates: dict[str, Estimate]  # the fit and the Earth's orientation, by label
    lengths_m: dict[str, Estimate]  # by baseline

    def moves_in_words(self) -> str:
        """How far the last solution moved UT1 and the fit."""
        moves = []
        if UT1 in self.estimates and (ut1_ms := self.estimates[UT1].moved) is not None:
            moves.append(f"UT1 {ut1_ms * 1e3:+.1f} µs")
        if (wrms_ps := self.estimates[WRMS].moved) is not None:
            moves.append(f"wrms {wrms_ps:+.1f} ps")
        return f"Solved: {', '.join(moves)}" if moves else ""


def figures_of(solution: Solution, before: Solution | None = None) -> Figures:
    performance = Performance(solution, None)
    misfit = solution.problem.misfit(solution.edits, rates=True)
    rate = misfit.rate - solution.design.rates.matrix @ solution.result.values
    return Figures(
        solution=solution,
        misfit_s=misfit.delay_s,
        rate_fs_s=rate / _FS_S,
        rate_sigma_fs_s=_rate_sigma(solution, rate, misfit.rate_sigma) / _FS_S,
        clock_ns=_curves(solution, "clock"),
        zenith_mm=_curves(solution, "zenith"),
        reasons=performance.reasons,
        problems=tuple(problems(performance)),
        estimates=_estimates(solution, before),
        lengths_m=_lengths_m(solution, before),
    )


def _rate_sigma(solution: Solution, rate: Floats, correlator_sigma: Floats) -> Floats:
    """With each baseline's scatter, since the correlator's sigma leaves out the troposphere, which is far larger."""
    names, baseline = solution.problem.session.baselines
    counts = np.bincount(baseline, solution.used, len(names))
    squares = np.bincount(baseline, np.where(solution.used, rate, 0.0) ** 2, len(names))
    scatter = np.sqrt(squares / np.maximum(counts, 1))
    return np.maximum(correlator_sigma, scatter[baseline])


def _curves(solution: Solution, kind: str) -> Floats:
    session = solution.problem.session
    values = np.zeros(len(session.pointings))
    for station, name in enumerate(session.stations):
        values[session.pointings.station == station] = solution.curve(name, kind)[1]
    return values


def _estimates(solution: Solution, before: Solution | None) -> dict[str, Estimate]:
    fit_moved = solution.wrms_ps - before.wrms_ps if before else None
    estimates = {WRMS: Estimate(solution.wrms_ps, None, fit_moved)}
    for key in dict.fromkeys([*_EOP_LABELS, *solution.eop]):
        if key in solution.eop:
            value, sigma = solution.eop[key]
            moved = value - before.eop[key].value if before and key in before.eop else None
            estimates[_EOP_LABELS.get(key, key)] = Estimate(value, sigma, moved)
    return estimates


def _lengths_m(solution: Solution, before: Solution | None) -> dict[str, Estimate]:
    earlier = before.baseline_lengths_m if before else {}
    return {
        name: Estimate(value, sigma, value - earlier[name].value if name in earlier else None)
        for name, (value, sigma) in solution.baseline_lengths_m.items()
    }
