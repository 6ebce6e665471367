"""From a solution to normal equations of the parameters that outlast the session, under the same weights."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, get_args

import numpy as np
from msgspec import structs
from scipy import sparse

from catalogs.constants import MM
from catalogs.support.arrays import Floats, Ints
from catalogs.support.errors import VlbiError
from solver.combine.normal_equations import Header, NormalPoint, StationFacts
from solver.combine.repeats import observation_marks
from solver.config import EopName
from solver.estimate.defaults import scans_by_source
from solver.estimate.design import Design
from solver.estimate.estimator import Estimator
from solver.estimate.kinds import CELESTIAL_EOP, EOP, EOP_BY_NAME, EOP_NODE_KINDS, KINDS, LASTING, POSITION, SOURCE
from solver.estimate.least_squares import Equations
from solver.estimate.noise import first_guess
from solver.estimate.result import Result
from solver.estimate.rows import Rows
from solver.estimate.weighting import Independent
from solver.quality.positions import has_moved
from solver.solution import Solution
from solver.solve import solve_edited

_STRAY_M = 50 * MM  # a trusted station that is further than this from the catalog has strayed
_AIR_MASSES = np.array([2, 3, 4, 6, 8, 11, 15.0])  # the bins' lower edges, for the sum over both ends
_LEAST_OBSERVATIONS = 30  # for a baseline to be solved alone


def _constraint_keys(design: Design) -> list[tuple[str, str, float]]:
    """What each of the steps and the ties is, in the order of the constraints' rows."""
    nodes, step_sigmas = design.steps
    steps = [("step", design.labels[node], sigma) for node, sigma in zip(nodes, step_sigmas, strict=True)]
    return steps + [("tie", design.labels[column], design.tie_sigmas[column]) for column in design.tied]


def _rate_equations(result: Result) -> Sequence[Equations]:
    if result.estimator is not None:
        return result.estimator.rates
    return result.fit.equations[1:] if result.fit else ()


def _estimator(solution: Solution, design: Design) -> Estimator:
    """The solution's own weighting and spline stiffness on another design, without that design's datum."""
    result = solution.result
    looseness = np.ones(design.constraints.shape[0])
    looseness[len(looseness) - design.conditions.shape[0] :] = np.inf
    original = result.estimator
    rates = [replace(equations, rows=design.rates) for equations in _rate_equations(result)]
    if original is None:
        weighting = Independent(result.used / result.sigma_s**2)
        noise = first_guess(solution.problem, solution.edits)
        return Estimator(design, noise, lambda _: weighting, design.delays, looseness=looseness, rates=rates)
    if np.ndim(original.looseness):
        own = dict(zip(_constraint_keys(original.design), np.asarray(original.looseness), strict=False))
        keys = _constraint_keys(design)
        looseness[: len(keys)] = [own.get(key, 1.0) for key in keys]
    rows = design.delays
    if original.combine is not None:
        rows = Rows(original.combine @ rows.matrix, original.rows.time_s)
    return replace(original, design=design, rows=rows, looseness=looseness, rates=rates)


def _tied_design(solution: Solution, kinds: list[str], freed: Mapping[str, Any]) -> Design:
    """The solution's design with nothing fixed, the settings `freed`, and a loose tie on all of these kinds."""
    settings: dict[str, Any] = structs.asdict(solution.design.estimate) | {"eop": solution.design.choices.eop, **freed}
    ties: dict[str, float] = {}
    for name in kinds:
        if name == EOP.name:
            patterns: list[str] = list(settings["eop"])
        else:
            has_owners = "" not in _apriori_by_owner(solution, name)
            patterns = KINDS[name].labels("*" if has_owners else "")
        ties |= dict.fromkeys(patterns, LASTING[name].tie_sigma)
    # The last pattern that matches a parameter decides its tie, so ours go last.
    given = {pattern: sigma for pattern, sigma in settings["constrain"].items() if pattern not in ties}
    settings |= {"constrain": given | ties, "fix": ()}
    return solution.problem.with_estimate(**settings).design(solution.edits)


@dataclass(frozen=True)
class Reduced:
    """Normal equations of some of a design's parameters, in their labels' units, with the rest eliminated."""

    design: Design
    columns: Ints  # those that are kept
    matrix: Floats
    vector: Floats
    observed_squares: float  # the weighted squares of the residuals, if all that is kept stays at its a-priori value
    equations: int
    eliminated: int  # the parameters, less the independent constraints on them

    @property
    def labels(self) -> list[str]:
        return [self.design.labels[column] for column in self.columns]


def reduced_for_stacking(solution: Solution) -> Reduced:
    """With everything that can be global."""
    freed = dict(lasting.setting for lasting in LASTING.values() if lasting.setting)
    return _reduced(solution, list(LASTING), freed)


def reduced_for_exchange(solution: Solution) -> Reduced:
    """With every position and the estimated sources; and if any EOP is estimated, the pole, UT1 and their rates too.

    The nodes of piecewise-linear EOP are kept as well, under their constraints.
    """
    eop = solution.design.choices.eop
    if eop and not solution.eop_series:
        eop = tuple(name for name in get_args(EopName) if name in eop or name not in CELESTIAL_EOP)
    kinds = [EOP.name, POSITION.name, SOURCE.name]
    return _reduced(solution, kinds, {"positions": True, "eop": eop}, EOP_NODE_KINDS)


def _reduced(solution: Solution, kinds: list[str], freed: Mapping[str, Any], untied: Sequence[str] = ()) -> Reduced:
    """Kept are the parameters of `kinds` and of `untied`.

    Loose ties T make the equations regular while the rest is eliminated. With the covariance Q and the estimate x
    under those ties, the matrix is Q⁻¹ − T and the vector b is Q⁻¹x, so the ties come out again exactly. That
    estimate's squares of residuals and constraints fall short of `observed_squares` by bᵀx.
    """
    if "delay" not in solution.design.estimate.observables:
        raise VlbiError(f"{solution.name}: normal equations need the delays")
    design = _tied_design(solution, kinds, freed)
    estimator = _estimator(solution, design)
    solved = dict(zip(solution.parameters, solution.result.values, strict=True))
    start = np.array([solved.get(label, 0.0) for label in design.labels])
    observed_s = solution.problem.misfit(solution.edits).delay_s[:, None]
    values, weighted = estimator.solve(observed_s, np.zeros((estimator.constraints.shape[0], 1)), start)
    residual_s = observed_s - design.delays.matrix @ values
    squares = np.sum(residual_s * weighted) + np.sum((estimator.constraints @ values) ** 2)
    equations = solution.used.sum() if estimator.combine is None else estimator.combine.shape[0]
    for rates in estimator.rates:
        squares += rates.weights @ rates.residuals(values[:, 0]) ** 2
        equations += np.count_nonzero(rates.weights)

    columns = design.columns(*kinds, *untied)
    units = design.units[columns]
    blocks = [block for block, span in design.each(*kinds, *untied) for _ in span]
    tie = np.array([LASTING[block.kind].tie_sigma if block.kind in LASTING else np.inf for block in blocks])
    size = np.where(np.isfinite(tie), tie, [block.step / block.unit for block in blocks])
    scaled_covariance = estimator.factor.among(columns) / np.outer(units * size, units * size)
    tied_matrix = np.linalg.inv(scaled_covariance) / np.outer(size, size)
    estimates = values[columns, 0] / units
    vector = tied_matrix @ estimates
    eliminated = np.setdiff1d(np.arange(len(design)), columns)
    return Reduced(
        design=design,
        columns=columns,
        matrix=(tied_matrix + tied_matrix.T) / 2 - np.diag(tie**-2.0),
        vector=vector,
        observed_squares=float(squares + vector @ estimates),
        equations=int(equations),
        eliminated=len(eliminated) - _constraint_rank(estimator, eliminated),
    )


def _constraint_rank(estimator: Estimator, columns: Ints) -> int:
    """Steps and ties are independent wherever each can be given a parameter of its own."""
    rows = sparse.csr_matrix(estimator.constraints[:, columns])
    rows.eliminate_zeros()
    return int(sparse.csgraph.structural_rank(rows)) if rows.nnz else 0


def _apriori_by_owner(solution: Solution, kind: str) -> Mapping[str, Iterable[float]]:
    """In SI. The EOP, which depend on the epoch, have none here."""
    look_up = LASTING[kind].apriori
    return look_up(solution.problem.apriori) if look_up else {}


def apriori_totals(solution: Solution, design: Design) -> dict[str, float]:
    """The a-priori value of each parameter that can be kept, in its label's unit."""
    totals = {}
    for kind in LASTING:
        for owner, values in _apriori_by_owner(solution, kind).items():
            for quantity, value in zip(KINDS[kind].quantities, values, strict=True):
                totals[quantity.label(owner)] = value / quantity.unit
    for name in design.choices.eop:
        totals[name] = solution.apriori_eop[name] / EOP_BY_NAME[name].unit
    return totals


def _separate_baselines(solution: Solution) -> dict[str, tuple[list[float], list[float]]]:
    """A network's triangles close by construction. To test closure, each baseline is solved alone (§4.5.4)."""
    problem = solution.problem
    names, baseline = problem.session.baselines
    bare = problem.with_estimate(eop=(), sources=False, datum=None, constrain={}, fix=(), method="least-squares")
    vectors = {}
    for index, (first, second) in enumerate(names):
        on_baseline = solution.used & (baseline == index)
        if on_baseline.sum() < _LEAST_OBSERVATIONS:
            continue
        try:
            alone = solve_edited(
                bare.with_estimate(positions=(second,)), replace(solution.edits, rejected=~on_baseline)
            )
            xyz_m, sigma_m = alone.stations[second]
        except VlbiError:
            continue
        origin_m = problem.apriori.xyz_m[problem.session.stations.index(first)]
        vectors[f"{first} {second}"] = ((xyz_m - origin_m).tolist(), sigma_m.tolist())
    return vectors


def _by_air_mass(solution: Solution) -> list[tuple[float, int, float]]:
    problem = solution.problem
    air_mass = (1 / problem.view.sine[problem.session.pointings.ends[solution.used]]).sum(axis=1)
    bins = np.maximum(np.searchsorted(_AIR_MASSES, air_mass, "right") - 1, 0)
    squares = solution.residuals_ps[solution.used] ** 2
    return [
        (float(edge), int(np.sum(bins == index)), float(squares[bins == index].sum()))
        for index, edge in enumerate(_AIR_MASSES)
    ]


def _station_facts(solution: Solution) -> dict[str, StationFacts]:
    """A trusted station that is held at its catalog position counts as one of the datum."""
    session = solution.problem.session
    choices = solution.design.choices
    used_pointings = np.unique(session.pointings.ends[solution.used])
    held = {station for part in choices.frame_parts for station in part} - set(choices.positions)
    facts = {}
    for station in choices.stations:
        in_datum = station in choices.datum or (station in held and solution.problem.apriori.sites[station].trusted)
        scans = int(np.sum(session.pointings.station[used_pointings] == station))
        facts[session.stations[station]] = StationFacts(in_datum, scans)
    return facts


def _strays(solution: Solution) -> list[str]:
    choices = solution.design.choices
    sites = solution.problem.apriori.sites
    outside = [station for station in choices.positions if sites[station].trusted and station not in choices.datum]
    return [sites[station].name for station in outside if has_moved(solution, station, _STRAY_M)]


def _tightened_ties(solution: Solution) -> dict[str, float]:
    """The sigmas, in mas, of the sources that the solution has tied more tightly than is usual."""
    estimator = solution.result.estimator
    if estimator is None or not np.ndim(estimator.looseness):
        return {}
    design = estimator.design
    columns = np.intersect1d(design.columns(SOURCE.name), design.tied)
    shares = np.sqrt(np.asarray(estimator.looseness)[design.tie_rows(columns)])
    sigmas_mas = shares * design.tie_sigmas[columns] / design.units[columns]
    rows = zip(columns, sigmas_mas.tolist(), shares, strict=True)
    return {design.labels[column]: sigma_mas for column, sigma_mas, share in rows if share < 1}


def normal_point(solution: Solution, closure: bool = False) -> NormalPoint:
    """With `closure`, each baseline is also solved alone."""
    session = solution.problem.session
    reduced = reduced_for_stacking(solution)
    labels = reduced.labels
    totals = apriori_totals(solution, reduced.design)
    source_scans = scans_by_source(session, solution.used)
    ties = _tightened_ties(solution) | solution.problem.config.estimate.constrain
    header = Header(
        session=session.name,
        epoch_mjd=float(solution.epoch_mjd),
        span_mjd=(float(session.mjd(session.span_s[0])), float(session.mjd(session.span_s[1]))),
        used=int(solution.used.sum()),
        wrms_ps=solution.wrms_ps,
        labels=labels,
        stations=_station_facts(solution),
        source_scans={name: int(scans) for name, scans in zip(session.sources, source_scans, strict=True) if scans},
        air_mass=_by_air_mass(solution),
        separate=_separate_baselines(solution) if closure else {},
        ties={label: sigma for label, sigma in ties.items() if label in labels},
        warnings=list(solution.warnings),
        quality=solution.quality,
        quality_reasons=solution.quality_reasons,
        parts=[[session.stations[station] for station in part] for part in solution.design.choices.parts],
        strays=_strays(solution),
        code=session.code,
    )
    apriori = np.array([totals[label] for label in labels])
    return NormalPoint(header, apriori, reduced.matrix, reduced.vector, observation_marks(session))
