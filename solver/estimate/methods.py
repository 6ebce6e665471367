"""The solving methods that model correlated noise, each as an estimator with its variances found from the data."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from msgspec import structs

from catalogs.constants import MM, PS, SHORT_S
from catalogs.support.arrays import Floats
from catalogs.support.errors import InputError
from solver.config import Spline, StationEstimate
from solver.edits import Edits
from solver.estimate.defaults import StationChoices
from solver.estimate.design import Design
from solver.estimate.estimator import Estimator
from solver.estimate.kalman import Kalman
from solver.estimate.least_squares import Equations
from solver.estimate.noise import first_guess
from solver.estimate.noisy_clocks import restless_walks
from solver.estimate.result import Result
from solver.estimate.rough_clocks import with_rough_clocks
from solver.estimate.turbulent import spline_ties, turbulent_estimator
from solver.estimate.variance_components import Solved, Ties, calibrate
from solver.estimate.weighting import ByScan, Weighting
from solver.noise.model import NoiseModel
from solver.problem import Problem
from solver.session import Delays

_CONSTANT = Spline(minutes=1e6, step_mm=1e-3)  # the mean of what a process carries
_BATCH_ROUNDS = 3
# A bad clock starts far from its first guess, and few baselines tell it slowly from white noise. So a filter gets as
# many rounds as this budget of observations times rounds allows, within limits.
_ROUND_WORK = 3e4
_FILTER_ROUNDS = (10, 30)
_TURBULENT_ROUNDS = (5, 7)
# A clock is bad if it wanders further in an hour, or if all its baselines need more noise and stand out by the factor.
_BAD_STEP_M = 150 * MM
_BAD_NOISE_S = 150 * PS
_BAD_FACTOR = 3
_RANK_TOLERANCE = 1e-13


@dataclass(frozen=True)
class _Calibration:
    """The data on which estimators are calibrated."""

    problem: Problem
    edits: Edits
    plain: Result
    rate_weights: Floats | None

    @cached_property
    def misfit(self) -> Delays:
        return self.problem.misfit(self.edits, rates=self.rate_weights is not None)

    def solved(self, estimator: Estimator, rounds: int, ties: Ties | None = None) -> Solved:
        """`ties` are the constraints to be calibrated: by default the clock and zenith splines."""
        design = estimator.design
        config = self.problem.config
        if self.rate_weights is not None:
            estimator = replace(estimator, rates=[Equations(design.rates, self.misfit.rate, self.rate_weights)])
        reweight = config.estimate.added_noise_mm is None and config.editing.reweight is not False
        start = _start(design, self.plain)
        if rounds and np.ptp(design.session.span_s) < SHORT_S:
            estimator = with_rough_clocks(estimator, self.misfit.delay_s, start, reweight)
        if ties is None:
            ties = spline_ties(design, "clock", "zenith")
        return calibrate(estimator, self.misfit.delay_s, start, ties, rounds, reweight)

    def rounds(self, least: int, most: int) -> int:
        return int(np.clip(_ROUND_WORK / len(self.problem.session), least, most))

    def filtered(self, clocks: list[int], air: bool) -> Solved:
        """By the Kalman filter; and again with further walks, if some clock is restless for a while."""
        estimator = _filter(self.problem, self.edits, clocks, air)
        rounds = self.rounds(*_FILTER_ROUNDS)
        steady = self.solved(estimator, rounds)
        restless = restless_walks(steady)
        if not restless:
            return steady
        noise = replace(estimator.noise, processes=estimator.noise.processes + restless)
        return self.solved(replace(estimator, noise=noise), rounds)

    def differenced(self) -> Solved:
        """The clocks' noise is learnt from all the observations, before any are paired or lost."""
        clocks = bad_clocks(self.problem, self.edits, self.plain.design)
        learnt = self.filtered(clocks, air=False).estimator
        return self.solved(_paired(self.problem, self.edits, learnt, clocks), rounds=0)


def _paired(problem: Problem, edits: Edits, learnt: Estimator, clocks: list[int]) -> Estimator:
    """The differences, or sums and differences, of the baselines of these clocks, under a filter's noise."""
    # Imported here because networkx takes a tenth of a second, and most solutions need none of it.
    from solver.estimate.differencing.estimators import Differencing

    has_bad_clock = np.isin(problem.session.ends, clocks).sum(axis=1) > 0
    differencing = Differencing(learnt.design, learnt.noise, problem.used(edits), has_bad_clock)
    pairs = differencing.pairs(problem.config.estimate.pairing)
    estimator = differencing.differences(pairs) if problem.method == "differenced" else differencing.with_sums(pairs)
    return replace(estimator, looseness=learnt.looseness)


def estimator_with(problem: Problem, edits: Edits, variances: Callable[[Estimator, Ties], Estimator]) -> Estimator:
    """The estimator of the problem's method, where there are no data: `variances` does what the calibration would."""
    usual = problem.design(edits)
    if problem.method == "least-squares" and problem.noise == "turbulence":
        return variances(*turbulent_estimator(problem, edits, usual))

    def with_variances(estimator: Estimator) -> Estimator:
        return variances(estimator, spline_ties(estimator.design, "clock", "zenith"))

    if problem.method == "least-squares":
        return with_variances(_by_scan(problem, edits, usual))
    if problem.method == "kalman":
        return with_variances(_filter(problem, edits, list(usual.choices.stations), air=True))
    clocks = bad_clocks(problem, edits, usual)
    return _paired(problem, edits, with_variances(_filter(problem, edits, clocks, air=False)), clocks)


def calibrated_estimator(problem: Problem, edits: Edits, plain: Result, rate_weights: Floats | None = None) -> Solved:
    """The solution by the problem's method. `plain` is the least-squares solution with the same edits."""
    calibration = _Calibration(problem, edits, plain, rate_weights)
    if problem.method == "least-squares" and problem.noise == "turbulence":
        estimator, ties = turbulent_estimator(problem, edits, plain.design)
        return calibration.solved(estimator, calibration.rounds(*_TURBULENT_ROUNDS), ties)
    if problem.method == "least-squares":
        return calibration.solved(_by_scan(problem, edits, plain.design), _BATCH_ROUNDS)
    if problem.method == "kalman":
        return calibration.filtered(list(plain.design.choices.stations), air=True)
    return calibration.differenced()


def _by_scan(problem: Problem, edits: Edits, design: Design) -> Estimator:
    used = problem.used(edits)

    def weighting(noise: NoiseModel) -> Weighting:
        return ByScan(used / noise.white, problem.session.pointings, noise.pointing_white)

    return Estimator(design, first_guess(problem, edits), weighting, design.delays)


def _without_splines(settings: StationEstimate, usual: StationChoices, air: bool) -> StationEstimate:
    """A station's settings with no clock spline, and with `air` only constants for its atmosphere."""
    settings = structs.replace(settings, clock=False)
    if not air:
        return settings
    gradient = structs.replace(_CONSTANT, sigma_mm=usual.gradient.sigma_mm) if usual.gradient else False
    return structs.replace(settings, zenith=_CONSTANT if usual.zenith else False, gradient=gradient)


def _filter(problem: Problem, edits: Edits, clocks: list[int], air: bool) -> Estimator:
    """The clocks of these stations, and with `air` their atmospheres, wander as processes in place of splines."""
    if problem.noise == "turbulence":
        raise InputError("noise = 'turbulence' goes with least squares only")
    session = problem.session
    usual = problem.design(edits).choices
    settings = dict(problem.config.estimate.station)
    for station in clocks:
        name = session.stations[station]
        settings[name] = _without_splines(settings.get(name, StationEstimate()), usual.stations[station], air)
    good_clocks = [station for station in usual.stations if station not in clocks]
    reference = usual.references[0]
    if good_clocks and reference not in good_clocks:
        reference = good_clocks[0]
    design = problem.with_estimate(station=settings, reference_clock=session.stations[reference]).design(edits)

    atmospheres = [station for station in clocks if air and usual.stations[station].zenith]
    guess = first_guess(problem, edits, clocks, atmospheres)
    processes = tuple(
        process
        for process in guess.processes
        if process.kind in ("clock", "zenith") or usual.stations[process.station].gradient
    )
    used = problem.used(edits)
    return Estimator(
        design, replace(guess, processes=processes), lambda noise: Kalman(session, used, noise), design.delays
    )


def _seems_bad(name: str, edits: Edits, stations: int) -> bool:
    """Whether a clock wanders far, or makes every one of its baselines noisy."""
    limit_s = _BAD_NOISE_S
    if stations > 2:  # some baseline can do without it
        limit_s = max(limit_s, _BAD_FACTOR * min(edits.noise_s.values(), default=0.0))
    quietest_s = min((noise_s for baseline, noise_s in edits.noise_s.items() if name in baseline), default=0.0)
    return edits.clock_step_m.get(name, 0) > _BAD_STEP_M or quietest_s > limit_s


def bad_clocks(problem: Problem, edits: Edits, design: Design) -> list[int]:
    """The stations whose clocks are to be differenced away: those named, or all, or those that seem bad."""
    names = problem.session.stations
    asked = problem.config.estimate.bad_clocks
    stations = list(design.choices.stations)
    if asked == "all":
        return stations
    if asked == "detect":
        asked = tuple(name for name in names if _seems_bad(name, edits, len(stations)))
    bad = [station for station in stations if names[station] in asked]
    if not bad:
        raise InputError(f"{problem.session.name}: no clock of this session is bad, so there is nothing to difference")
    return bad


def _start(design: Design, plain: Result) -> Floats:
    """The plain solution's clocks, fitted by the clock parameters of another design."""
    by_label = dict(zip(plain.design.labels, plain.values, strict=True))
    if by_label.keys() <= set(design.labels):
        return np.array([by_label.get(label, 0.0) for label in design.labels])
    kinds = ("drift", "jump", "rate_break", "baseline_clock")
    plain_columns = plain.design.columns(*kinds, "clock")
    clocks_s = (plain.design.delays.matrix[:, plain_columns] @ plain.values[plain_columns])[plain.used]
    columns = np.append(design.columns(*kinds), design.columns("clock"))  # a spline holds its clock's offset
    partials = design.delays.matrix[:, columns][plain.used]
    start = np.zeros(len(design))
    if len(design.session.stations) > 1:
        normal = (partials.T @ partials).toarray()
        start[columns] = np.linalg.lstsq(normal, partials.T @ clocks_s, rcond=_RANK_TOLERANCE)[0]
    return start
