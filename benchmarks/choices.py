"""Whether real data bear out the scheduler's objective: scans chosen for the least true scatter, or formal error.

python -m benchmarks.choices SESSION...

Of each cut of the backtest, with the day's results applied, the least useful scans are dropped one by one until 60% are
left. The choice sees only the geometry and the climate. The error of UT1 is then that of the real observations.
"""

import sys
from typing import NamedTuple

import numpy as np

import vlbisched
from benchmarks.backtest import WEAKEST_SHARE, cut_problem, cuts, rms, true_ut1_ms, with_geodesy_applied
from benchmarks.common import on_all_cores, show
from catalogs.constants import PS
from solver.estimate.turbulent import turbulent_estimator

KEPT_SHARE = 0.6


class Cut(NamedTuple):
    """In ps and µs. The first parameter is UT1; then come the zenith delays and the clock's polynomial."""

    partials: np.ndarray  # (observation, parameter)
    covariance: np.ndarray  # (observation, observation): as the climate leads one to expect
    errors: np.ndarray  # (observation,)

    def gain(self, kept, weighted=False):
        partials = self.partials[kept]
        pull = np.linalg.solve(self.covariance[np.ix_(kept, kept)], partials) if weighted else partials
        return pull @ np.linalg.inv(partials.T @ pull)[0]

    def formal(self, kept):
        return np.sum(self.gain(kept) ** 2)

    def true(self, kept):
        gain = self.gain(kept)
        return gain @ self.covariance[np.ix_(kept, kept)] @ gain

    def chosen(self, variance):
        kept = np.arange(len(self.errors))
        while len(kept) > np.ceil(KEPT_SHARE * len(self.errors)):
            kept = min((np.delete(kept, place) for place in range(len(kept))), key=variance)
        return kept


def cut_of(day, session, chosen):
    problem = cut_problem(day, session, chosen)
    cut = problem.session
    estimator, _ = turbulent_estimator(problem, cut.edits, problem.design(cut.edits))
    design = estimator.design
    by_pointing = np.zeros((len(cut.pointings),) * 2)
    for process in estimator.noise.processes:
        by_pointing[np.ix_(process.pointings, process.pointings)] += process.covariance()
    covariance = np.diag(estimator.noise.white) + cut.pointings.across(cut.pointings.across(by_pointing).T)
    matrix = design.delays.matrix.toarray() * design.units
    zeniths = [matrix[:, span].sum(axis=1) for _, span in design.each("zenith")]
    hours = (cut.time_s - cut.middle_s) / 3600
    clock = cut.forward[:, None] * np.vander(hours, 3) * PS
    partials = np.column_stack([matrix[:, design.labels.index("ut1_us")], *zeniths, clock]) / PS
    errors = problem.misfit(cut.edits).delay_s / PS - partials[:, 0] * 1e3 * true_ut1_ms(day, cut)
    errors -= partials[:, -3:] @ np.linalg.lstsq(partials[:, -3:], errors)[0]  # a clock may be a million sigmas off
    return Cut(partials, covariance / PS**2, errors)


def compare(path):
    day = vlbisched.solve(vlbisched.read_session(path))
    session = with_geodesy_applied(day)
    pieces = [cut_of(day, session, chosen) for chosen in cuts(day)]
    weakness = [piece.formal(np.arange(len(piece.errors))) for piece in pieces]
    limit = np.quantile(weakness, 1 - WEAKEST_SHARE)
    pieces = [piece for piece, own in zip(pieces, weakness, strict=True) if own <= limit]
    choices = {
        "all scans": [np.arange(len(piece.errors)) for piece in pieces],
        "for the least true scatter": [piece.chosen(piece.true) for piece in pieces],
        "for the least formal error": [piece.chosen(piece.formal) for piece in pieces],
    }
    for words, subsets in choices.items():
        pairs = list(zip(pieces, subsets, strict=True))
        show(
            f"{day.name}, {len(pieces)} cuts, {words}",
            equal_weights_us=rms([piece.gain(kept) @ piece.errors[kept] for piece, kept in pairs]),
            weighted_us=rms([piece.gain(kept, weighted=True) @ piece.errors[kept] for piece, kept in pairs]),
            predicted_equal_weights_us=rms([piece.true(kept) ** 0.5 for piece, kept in pairs]),
        )


if __name__ == "__main__":
    on_all_cores(compare, sys.argv[1:])
