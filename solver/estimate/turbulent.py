"""The default estimator: least squares with each station's turbulence and instrument, and each source's structure."""

import numpy as np
from msgspec import structs

from catalogs.support.arrays import Floats, Ints
from solver.config import StationEstimate
from solver.edits import Edits
from solver.estimate.design import Design
from solver.estimate.estimator import Estimator
from solver.estimate.noise import TYPICAL_CN, turbulent_guess
from solver.estimate.variance_components import Component, Ties
from solver.estimate.windows import Windowed, Windows
from solver.problem import Problem

# The customary constraints are loose, since the splines have to follow the turbulence too. These shares of their sigmas
# are where the estimation starts. The zenith delay's is for the typical air.
_SHARES = {"clock": 0.5, "zenith": 0.42, "north": 0.48, "east": 0.48}
_SOURCE_TIE_SHARE = 0.45  # likewise with structure as noise. It is not estimated: real sessions then repeat less well.
_LEAST_NODES = 4  # of a spline whose stiffness can be estimated
_LONGEST_NODE_S = 3 * 3600  # a zenith spline with longer intervals follows no weather


def is_given(design: Design, station: str, key: str) -> bool:
    """Whether the settings decide this `clock`, `zenith`, `gradient` or `clock_degree` of a station."""
    tables = (design.estimate, design.estimate.station.get(station))
    values = [getattr(table, key, None) for table in tables]
    return any(value is not None and value is not True for value in values)


def spline_ties(design: Design, *kinds: str) -> Ties:
    """The steps of each spline of these kinds whose stiffness the user has left to us."""
    constrained_nodes, _ = design.steps
    ties = {}
    for block, span in design.each(*kinds):
        key = "gradient" if block.kind in ("north", "east") else block.kind
        if len(span) >= _LEAST_NODES and not is_given(design, block.owner, key):
            component = Component(f"{block.kind} spline", design.session.stations.index(block.owner))
            ties[component] = np.flatnonzero(np.isin(constrained_nodes, span))
    return ties


def _source_tie_rows(design: Design) -> Ints:
    """The constraints that tie sources to the catalog, where the user has left them to us."""
    if design.estimate.sources is not None:
        return np.empty(0, int)
    is_set = design.matching((*design.estimate.constrain, *design.estimate.free))
    columns = design.columns("source")
    return design.tie_rows(columns[~is_set[columns]])


def _wandering(usual: Design) -> set[tuple[int, str]]:
    """What a short session has no spline for, unless that is the user's choice."""
    wandering = set()
    for station, choices in usual.choices.stations.items():
        lacks = {
            "clock": choices.clock is None,
            "zenith": choices.zenith is None or choices.zenith.minutes * 60 > _LONGEST_NODE_S,
            "gradient": choices.gradient is None,
        }
        name = usual.session.stations[station]
        wandering |= {
            (station, key) for key, is_lacking in lacks.items() if is_lacking and not is_given(usual, name, key)
        }
    return wandering


def _design(problem: Problem, edits: Edits, usual: Design, wandering: set[tuple[int, str]]) -> Design:
    """A clock that drifts as a process needs no term in t², which costs an Intensive 5% of its precision."""
    settings = dict(problem.config.estimate.station)
    named = (*usual.estimate.fix, *usual.estimate.free, *usual.estimate.constrain)
    names_a_clock = any("clock" in pattern.lower() for pattern in named)
    for station, choices in usual.choices.stations.items():
        name = problem.session.stations[station]
        if (station, "clock") in wandering and not (is_given(usual, name, "clock_degree") or names_a_clock):
            own = settings.get(name, StationEstimate())
            settings[name] = structs.replace(own, clock_degree=min(choices.clock_degree, 1))
    return problem.with_estimate(station=settings).design(edits)


def _first_looseness(problem: Problem, design: Design, ties: Ties) -> Floats:
    looseness = np.ones(design.constraints.shape[0])
    looseness[_source_tie_rows(design)] = _SOURCE_TIE_SHARE**2
    for component, rows in ties.items():
        kind, _ = component.kind.split()
        wetness = problem.apriori.air[component.owner].cn / TYPICAL_CN if kind == "zenith" else 1.0
        looseness[rows] = (_SHARES[kind] * wetness) ** 2
    return looseness


def turbulent_estimator(problem: Problem, edits: Edits, usual: Design) -> tuple[Estimator, Ties]:
    """With the first guess of its noise; and the constraints whose sigmas are to be estimated.

    `usual` is the design of plain least squares.
    """
    wandering = _wandering(usual)
    design = _design(problem, edits, usual, wandering)
    ties = spline_ties(design, *_SHARES)
    windows = Windows(problem.session.pointings, problem.used(edits))
    estimator = Estimator(
        design,
        turbulent_guess(problem, edits, wandering),
        lambda noise: Windowed(windows, noise),
        design.delays,
        looseness=_first_looseness(problem, design, ties),
    )
    return estimator, ties
