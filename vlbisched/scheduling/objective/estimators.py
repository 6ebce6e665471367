"""The solver's own estimators for a planned session, with the weights that they would come to under the true noise.

A real solution estimates its variances from the residuals. Here they are set from the truth, by rules that were fitted
to such solutions of simulated sessions. The scatter is least at the right weights, so it hardly feels their errors.
An hour has too few residuals to find the truth, so there the rules start from the solver's first guess.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from catalogs.constants import HOUR_S, MM, SHORT_S, C
from solver.edits import Edits
from solver.estimate.estimator import Estimator
from solver.estimate.methods import estimator_with
from solver.estimate.rough_clocks import ROUGH_HOURLY_M
from solver.estimate.variance_components import Ties
from solver.estimate.weighting import Independent
from solver.noise.model import NoiseModel
from solver.noise.process import Process
from solver.problem import Problem
from vlbisched.scheduling.jit import Record, Records

# For each unit of the turbulence's strength, (Cn × depth)².
POINTING_PER_STRENGTH = 40  # m^(2/3): the structure function over about 250 m
_WHITE_BESIDE_TURBULENCE = 2.0  # m^(2/3)
_SPLINE_WALK_PER_STRENGTH = 0.1  # m^(2/3) per second, of a zenith delay whose turbulence is modelled too
_FILTER_WALK_PER_STRENGTH = 0.25  # and of one whose turbulence is not
_GRADIENT_WALK_PER_STRENGTH = 1e-4
_REWEIGHTED_PER_STRENGTH = 25  # m^(2/3): what each end adds to the white noise of a lone baseline in a short session
_WALK_LEFT = 3 / 70  # of the variance that a walk gains in a session, the mean that a quadratic leaves
_INSTRUMENT_LAG_S = 600  # what a clock walks by in this time is left to the instrument, between a spline's nodes
_RATE_SHARE = 1 / 15  # once the clock's polynomial is out, its rate has this share of the variance that it gains
_LEAST_VARIANCE_M2 = (0.1 * MM) ** 2  # in an hour, of what wanders


def equal_weights(problem: Problem, assumed_m2: float) -> Estimator:
    """Least squares that gives each observation this variance."""
    session = problem.session
    design = problem.design(session.edits)
    noise = NoiseModel(np.full(len(session), assumed_m2**0.5 / C), (), (), len(session.pointings))
    return Estimator(design, noise, lambda noise: Independent(1 / noise.white), design.delays)


def clock_step_m2(air: Record, step_s: float, length_s: float) -> float:
    """The variance of a clock's change in a step of time, beside its polynomial."""
    return air["clock_white"] * step_s + air["clock_walk"] * length_s * _RATE_SHARE * step_s**2


def expected_estimator(problem: Problem, air: Records, white_m2: float) -> Estimator:
    """That of the problem's method. `air` is (station,) of `partials.AIR`."""
    session = problem.session
    length_s = float(np.ptp(session.span_s))
    usual = problem.design(session.edits).choices.stations.values()
    if length_s < SHORT_S and not any(choices.clock for choices in usual):
        return estimator_with(problem, Edits.none(len(session)), partial(_with_first_guess, air, white_m2))
    hourly_m = [max(clock_step_m2(own, HOUR_S, length_s), _LEAST_VARIANCE_M2) ** 0.5 for own in air]
    edits = replace(Edits.none(len(session)), clock_step_m=dict(zip(session.stations, hourly_m, strict=True)))
    return estimator_with(problem, edits, partial(_with_true_noise, air, white_m2))


def _with_first_guess(air: Records, white_m2: float, estimator: Estimator, ties: Ties) -> Estimator:
    """A session too short for clock splines hardly moves the processes from the solver's first guess.

    On one baseline, the reweighting takes the clocks' wander and some of the turbulence for white noise, unless a clock
    is rough. Closures tell a station's noise from a baseline's, so in a network the clocks' own processes rise to it.
    """
    noise = estimator.noise
    session = estimator.design.session
    processes = list(noise.processes)
    added_m2 = 0.0
    observing = np.unique(session.ends)
    has_rough_clock = air["clock_white"][observing].max() * HOUR_S > ROUGH_HOURLY_M**2
    if len(observing) == 2 and not has_rough_clock:
        wander_m2 = air["clock_white"] * np.ptp(session.span_s) * _WALK_LEFT
        added_m2 = np.sum((wander_m2 + _REWEIGHTED_PER_STRENGTH * air["strength"])[observing])
    else:
        has_turbulence = any(process.shape == "banded" for process in processes)
        walking = {process.station for process in processes if (process.kind, process.shape) == ("clock", "walk")}
        for index, process in enumerate(processes):
            if process.kind == "clock":
                true_m2 = _variance(air[process.station], process, has_turbulence, process.station in walking)
                processes[index] = replace(process, variance=max(process.variance, true_m2))
    own_s = np.full(len(session), (white_m2 + added_m2) ** 0.5 / C)
    return replace(estimator, noise=replace(noise, own_s=own_s, processes=tuple(processes)))


def _with_true_noise(air: Records, white_m2: float, estimator: Estimator, ties: Ties) -> Estimator:
    noise = estimator.noise
    has_turbulence = any(process.shape == "banded" for process in noise.processes)
    walking = {process.station for process in noise.processes if (process.kind, process.shape) == ("clock", "walk")}
    processes = []
    for process in noise.processes:
        variance = _variance(air[process.station], process, has_turbulence, process.station in walking)
        least = _LEAST_VARIANCE_M2 / {"walk": HOUR_S, "drift": HOUR_S**3}.get(process.shape, 1)
        processes.append(replace(process, variance=max(variance, least)))
    own_s = np.full(len(noise.own_s), (white_m2 + _LEAST_VARIANCE_M2) ** 0.5 / C)

    design = estimator.design
    looseness = estimator.looseness * np.ones(design.constraints.shape[0])
    for component, rows in ties.items():
        kind, _ = component.kind.split()
        for block, _ in design.each(kind, owner=design.session.stations[component.owner]):
            if kind == "clock":  # whose step the edits have set
                looseness[rows] = 1.0
            else:
                step_m2 = _walk_m2_s(air[component.owner], kind, has_turbulence) * np.diff(block.nodes_s)[0]
                looseness[rows] = max(step_m2, _LEAST_VARIANCE_M2) / block.step**2
    return replace(estimator, noise=NoiseModel(own_s, (), tuple(processes), noise.pointings), looseness=looseness)


def _walk_m2_s(air: Record, kind: str, has_turbulence: bool) -> float:
    """Of the `zenith` delay, or of a gradient."""
    if kind != "zenith":
        return _GRADIENT_WALK_PER_STRENGTH * air["strength"]
    return air["walk"] + air["strength"] * (_SPLINE_WALK_PER_STRENGTH if has_turbulence else _FILTER_WALK_PER_STRENGTH)


def _variance(air: Record, process: Process, has_turbulence: bool, clock_walks: bool) -> float:
    if process.kind == "clock":
        between_nodes_m2 = 0.0 if clock_walks else air["clock_white"] * _INSTRUMENT_LAG_S
        by_shape = {"walk": air["clock_white"], "drift": air["clock_walk"], "banded": between_nodes_m2}
        return by_shape.get(process.shape, 0.0 if has_turbulence else between_nodes_m2)
    if process.shape == "walk":
        return _walk_m2_s(air, process.kind, has_turbulence)
    if process.shape == "banded":
        return air["strength"]
    return air["strength"] * (_WHITE_BESIDE_TURBULENCE if has_turbulence else POINTING_PER_STRENGTH)
