"""From a session to its solution."""

from dataclasses import replace
from functools import cache

import numpy as np
from threadpoolctl import threadpool_limits

from catalogs.catalog import Catalog
from catalogs.constants import EARTH_RATE, MAS
from catalogs.support.arrays import Floats
from catalogs.support.errors import VlbiError
from solver.config import Config, refuse_idle_settings
from solver.editing.outliers import rate_weights
from solver.editing.pipeline import edit
from solver.edits import Edits
from solver.estimate.apriori_checks.frame import Datum, Stations, sound_datum
from solver.estimate.apriori_checks.strays import Stray, loosened, rejected_source_ties, stray_words
from solver.estimate.design import NothingUsed
from solver.estimate.diagnose import Undetermined, refuse_wild
from solver.estimate.kinds import EOP_OFFSETS, LASTING
from solver.estimate.least_squares import Equations
from solver.estimate.methods import calibrated_estimator
from solver.estimate.plain import delay_sigma_s, solve_plain
from solver.estimate.result import Result
from solver.estimate.smoothed import result_of
from solver.model.apriori import EopOffsets
from solver.problem import Problem, prepare
from solver.quality.causes import gross_misfit, why_edits_leave_none, why_none_is_used
from solver.quality.judgement import judge
from solver.quality.observations import unresolved_words
from solver.quality.orientation import departures
from solver.quality.positions import left_out_words, unsure_words
from solver.session import Session
from solver.solution import Solution

_EDITINGS = 3  # after the first
_FAR_RAD = 3 * MAS  # a larger error of the a-priori EOP can mislead the editing


def solve(
    session: Session, config: Config | None = None, *, catalog: Catalog | None = None, edits: Edits | None = None
) -> Solution:
    """Solve one session. With `edits`, those are replayed and no editing is done."""
    with threadpool_limits(1):  # the matrices are too small to gain from threads, and one thread is reproducible
        problem = prepare(session, config, catalog)
        if edits is None:  # stored edits keep whatever settings they were made under
            refuse_idle_settings(problem.config)
        if edits is not None or "delay" not in problem.config.estimate.observables:
            return solve_edited(problem, session.edits if edits is None else edits)
        offered = problem.usable if problem.config.editing.auto else problem.used(session.edits)
        if not offered.any():
            raise VlbiError(f"{session.name}: {why_none_is_used(problem)}")
        try:
            return _edit_and_solve(problem)
        except NothingUsed as error:  # it was the automatic editor that rejected them
            raise VlbiError(f"{session.name}: {why_none_is_used(problem)}") from error
        except Undetermined as error:
            if cause := gross_misfit(problem):
                raise VlbiError(f"{session.name}: there is no solution, since {cause}") from error
            raise


def _edit_and_solve(problem: Problem) -> Solution:
    """Editing is not linear, so where the a-priori values were far off it is done again with better ones."""
    stored = problem.session.edits
    solution = solve_edited(problem, edit(problem, stored))
    if solution.edits is stored:  # there was nothing to edit
        return solution
    for_editing = problem
    for _ in range(_EDITINGS):
        nearer = _with_strays_freed(for_editing, problem, solution)
        if for_editing.apriori is problem.apriori:
            nearer = _with_solved_eop(nearer, solution)
        if nearer is for_editing:
            break
        for_editing = nearer
        solution = solve_edited(problem, edit(for_editing, stored))
    return solution


def _with_strays_freed(for_editing: Problem, given: Problem, solution: Solution) -> Problem:
    """With the ties that the solution has loosened, and those of sources it has rejected; unchanged if none is new."""
    old_ties = for_editing.config.estimate.constrain
    ties = solution.problem.config.estimate.constrain
    if solution.design.choices.sources:
        ties = rejected_source_ties(given, solution.edits) | ties
    if ties.keys() <= old_ties.keys():
        return for_editing
    stations = {*solution.design.choices.axis_offsets, *for_editing.design(solution.edits).choices.axis_offsets}
    names = tuple(given.session.stations[station] for station in sorted(stations))
    return for_editing.with_estimate(constrain=old_ties | ties, axis_offsets=names)


def _with_solved_eop(problem: Problem, solution: Solution) -> Problem:
    """With the solution's EOP as the a-priori ones; unchanged if those are near."""
    corrections = solution.eop_corrections
    moves = EopOffsets(*(corrections.get(eop.json_key, 0.0) for eop in EOP_OFFSETS)).si()
    moves_rad = moves * [1, 1, EARTH_RATE, 1, 1]
    if np.abs(moves_rad).max() > _FAR_RAD:
        return replace(problem, apriori=replace(problem.apriori, eop=problem.apriori.eop.shifted(moves)))
    return problem


def solve_edited(problem: Problem, edits: Edits) -> Solution:
    """The judged solution under these edits."""
    if not problem.used(edits).any():
        raise NothingUsed(f"{problem.session.name}: {why_edits_leave_none(problem)}")
    has_default_noise = problem.noise == "turbulence" and problem.config.estimate.noise is None
    if has_default_noise and edits.usual_noise != "turbulence":
        problem = problem.with_estimate(noise=edits.usual_noise)
    weights = None
    if "rate" in problem.config.estimate.observables:
        edits, weights = _weigh_rates(problem, edits)
    problem, plain, strays = _without_strays(problem, edits, weights)
    problem, plain, datum = _in_sound_datum(problem, edits, weights, plain)
    result = plain
    if (problem.method, problem.noise) != ("least-squares", "independent"):
        solved = calibrated_estimator(problem, edits, plain, weights)
        result = result_of(problem, edits, plain, solved)
        _refuse_wild(result)
    return _judged(Solution(problem, edits, result, ()), plain, datum, strays)


def _without_strays(problem: Problem, edits: Edits, rate_weights: Floats | None) -> tuple[Problem, Result, list[Stray]]:
    """The plain fit, repeated until the observations contradict no source position or axis offset."""
    plain = solve_plain(problem, edits, rate_weights)
    _refuse_wild(plain)
    strays: list[Stray] = []
    while plain.fit and "delay" in problem.config.estimate.observables:
        problem, worst = loosened(problem, plain.fit)
        if not worst:
            break
        plain = solve_plain(problem, edits, rate_weights)
        strays += worst
    return problem, plain, strays


def _judged(solution: Solution, plain: Result, datum: Datum, strays: list[Stray]) -> Solution:
    """With its warnings, and the reasons for its quality."""
    problem = solution.problem
    result = solution.result
    reasons = judge(solution, plain, datum)
    warnings = [
        *(reason.words for reason in reasons),
        *problem.session.warnings,
        *problem.apriori.warnings,
        *problem.weather.warnings,
        *result.design.choices.warnings,
        *(stray_words(stray, result) for stray in strays),
        *(left_out_words(solution, station) for station in datum.left_out),
        *unsure_words(solution),
        *unresolved_words(solution),
    ]
    return replace(solution, warnings=tuple(dict.fromkeys(warnings)), reasons=reasons)


def _in_sound_datum(
    problem: Problem, edits: Edits, rate_weights: Floats | None, plain: Result
) -> tuple[Problem, Result, Datum]:
    """The fit in a datum of sound stations. One that is far off strains the first fit, so the choice is made again."""
    members = tuple(plain.design.choices.datum)

    @cache
    def fitted(stations: Stations) -> tuple[Problem, Result]:
        if stations == members:
            return problem, plain
        other = problem.with_estimate(datum=tuple(problem.session.stations[station] for station in stations))
        return other, solve_plain(other, edits, rate_weights)

    def eop_chi2(stations: Stations) -> float:
        other, result = fitted(stations)
        return sum((size / sigma) ** 2 for size, sigma in departures(Solution(other, edits, result, ())).values())

    datum = sound_datum(problem, plain, members, eop_chi2)
    if datum.left_out:
        datum = sound_datum(problem, fitted(datum.stations)[1], members, eop_chi2)
    return *fitted(datum.stations), datum


def _weigh_rates(problem: Problem, edits: Edits) -> tuple[Edits, Floats]:
    """The edits with the rates' added noise, and the rates' weights."""
    others = []
    if "delay" in problem.config.estimate.observables:
        weights = problem.used(edits) / delay_sigma_s(problem, edits) ** 2
        others.append(Equations(problem.design(edits).delays, problem.misfit(edits).delay_s, weights))
    return rate_weights(problem, edits, others, problem.config.editing.reweight is not False)


def _refuse_wild(result: Result) -> None:
    columns = result.design.columns(*LASTING)
    sigma = np.zeros(len(result.design))
    sigma[columns] = np.sqrt(np.abs(result.covariance(columns).diagonal()))
    refuse_wild(result.design, sigma)
