"""The solving methods that model correlated noise, each as an estimator with its variances found from the data."""

from dataclasses import replace

import numpy as np
from msgspec import structs

from catalogs.constants import MM, PS
from catalogs.support.arrays import Floats, Ints
from catalogs.support.errors import InputError
from solver.config import Spline, StationEstimate
from solver.edits import Edits
from solver.estimate.design import Design
from solver.estimate.estimator import Estimator
from solver.estimate.kalman import Kalman
from solver.estimate.least_squares import Equations
from solver.estimate.noise import NoiseModel, first_guess
from solver.estimate.noisy_clocks import restless_walks
from solver.estimate.result import Result
from solver.estimate.variance_components import Solved, calibrate
from solver.estimate.weighting import ByScan, Dense, Weighting
from solver.problem import Problem

_CONSTANT = Spline(minutes=1e6, step_mm=1e-3)
_ROUND_WORK = 3e4  # observations times rounds
_BAD_STEP_M, _BAD_NOISE_S = 150 * MM, 150 * PS


def calibrated_estimator(problem: Problem, edits: Edits, plain: Result, rate_weights: Floats | None = None) -> Solved:
    """`plain` is the least-squares solution with the same edits."""
    observed = problem.misfit(edits, rates=rate_weights is not None)

    def solved(estimator: Estimator, rounds: int) -> Solved:
        design = estimator.design
        if rate_weights is not None:
            estimator = replace(estimator, rates=[Equations(design.rates, observed.rate, rate_weights)])
        reweight = problem.config.estimate.added_noise_mm is None and problem.config.editing.reweight is not False
        return calibrate(estimator, observed.delay_s, _start(design, plain), _own_splines(design), rounds, reweight)

    def filtered(clocks: list[int], air: bool) -> Solved:
        estimator = _filter(problem, edits, clocks, air)
        # A bad clock starts far from its first guess, and few baselines tell it slowly from white noise.
        rounds = int(np.clip(_ROUND_WORK / len(problem.session), 10, 30))
        steady = solved(estimator, rounds)
        if not (restless := restless_walks(steady)):
            return steady
        noise = replace(estimator.noise, processes=estimator.noise.processes + restless)
        return solved(replace(estimator, noise=noise), rounds)

    if problem.method == "least-squares":
        return solved(_batch(problem, edits, plain.design), 3)
    if problem.method == "kalman":
        return filtered(list(plain.design.choices.stations), air=True)
    # Imported here because networkx takes a tenth of a second, and most solutions need none of it.
    from solver.estimate.differencing.estimators import Differencing

    bad = bad_clocks(problem, edits, plain.design)
    # The clocks' noise is learnt from all the observations, before any are paired or lost.
    learnt = filtered(bad, air=False).estimator
    pairs = Differencing(
        learnt.design, learnt.noise, problem.used(edits), np.isin(problem.session.ends, bad).sum(axis=1) > 0
    )
    chosen = pairs.pairs(problem.config.estimate.pairing)
    estimator = pairs.differences(chosen) if problem.method == "differenced" else pairs.with_sums(chosen)
    return solved(replace(estimator, looseness=learnt.looseness), 0)


def _batch(problem: Problem, edits: Edits, design: Design) -> Estimator:
    used, pointings = problem.used(edits), problem.session.pointings

    def weighting(noise: NoiseModel) -> Weighting:
        if problem.noise == "turbulence":
            return Dense(used / noise.white, pointings.difference, noise)
        return ByScan(used / noise.white, pointings, noise.pointing_white)

    return Estimator(design, first_guess(problem, edits), weighting, design.delays)


def _filter(problem: Problem, edits: Edits, clocks: list[int], air: bool) -> Estimator:
    """The clocks of these stations, and with `air` their atmospheres, wander as processes in place of splines."""
    session, estimate, used = problem.session, problem.config.estimate, problem.used(edits)
    if problem.noise == "turbulence":
        raise InputError("noise = 'turbulence' goes with least squares only")
    usual, own = problem.design(edits).choices.stations, dict(estimate.station)
    for station in clocks:
        changes: dict[str, object] = {"clock": False}
        if air:
            gradient = usual[station].gradient
            changes["zenith"] = _CONSTANT if usual[station].zenith else False
            changes["gradient"] = structs.replace(_CONSTANT, sigma_mm=gradient.sigma_mm) if gradient else False
        own[session.stations[station]] = structs.replace(
            own.get(session.stations[station], StationEstimate()), **changes
        )
    good = [name for i, name in enumerate(session.stations) if i in usual and i not in clocks]
    current = session.stations[problem.design(edits).choices.references[0]]
    reference = good[0] if good and current not in good else current
    design = problem.with_estimate(station=own, reference_clock=reference).design(edits)
    noise = first_guess(problem, edits, clocks, [s for s in clocks if air and usual[s].zenith])
    wanders = [p for p in noise.processes if p.kind in ("clock", "zenith") or usual[p.station].gradient]
    return Estimator(
        design, replace(noise, processes=tuple(wanders)), lambda n: Kalman(session, used, n), design.delays
    )


def bad_clocks(problem: Problem, edits: Edits, design: Design) -> list[int]:
    """Those named, or all, or those that wander far or make every one of their baselines noisy."""
    names, asked, stations = (
        problem.session.stations,
        problem.config.estimate.bad_clocks,
        list(design.choices.stations),
    )
    if asked == "all":
        return stations
    if asked == "detect":
        quiet = min(edits.noise_s.values(), default=0.0)
        least = {name: min((v for ends, v in edits.noise_s.items() if name in ends), default=0.0) for name in names}
        asked = tuple(
            n
            for n in names
            if edits.clock_step_m.get(n, 0) > _BAD_STEP_M
            or least[n] > max(_BAD_NOISE_S, 3 * quiet * (len(stations) > 2))
        )
    found = [s for s in stations if names[s] in asked]
    if not found:
        raise InputError(f"{problem.session.name}: no clock of this session is bad, so there is nothing to difference")
    return found


def _start(design: Design, plain: Result) -> Floats:
    """The plain solution's clock polynomials and breaks, as the parameters of another design."""
    if design is plain.design:
        return plain.values
    start, session = np.zeros(len(design)), design.session
    columns = design.columns("drift", "jump", "rate_break", "baseline_clock")
    clocks = plain.design.columns("drift", "clock", "jump", "rate_break", "baseline_clock")
    for _, span in design.each("clock"):  # a spline holds its clock's offset
        columns = np.append(columns, span)
    matrix = design.delays.matrix[:, columns][plain.used]
    target = (plain.design.delays.matrix[:, clocks] @ plain.values[clocks])[plain.used]
    normal = (matrix.T @ matrix).toarray()
    start[columns] = np.linalg.lstsq(normal, matrix.T @ target, rcond=1e-13)[0] if len(session.stations) > 1 else 0
    return start


def _own_splines(design: Design) -> list[Ints]:
    """The constraint rows of each spline whose stiffness the user has left to us."""
    groups = []
    for block, span in design.each("clock", "zenith"):
        given = (
            getattr(settings, block.kind, None)
            for settings in (design.estimate, design.estimate.station.get(block.owner))
        )
        if len(span) > 3 and not any(isinstance(setting, Spline) for setting in given):
            groups.append(np.flatnonzero(np.isin(design.steps[0], span)))
    return groups
