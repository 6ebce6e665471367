"""From a session to its solution."""

from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from catalogs.arrays import Floats
from catalogs.catalog import Catalog
from catalogs.constants import EARTH_RATE, MAS
from solver.config import Config
from solver.editing.editor import edit
from solver.editing.outliers import rate_weights
from solver.edits import Edits
from solver.estimate.diagnose import refuse_wild
from solver.estimate.frame import sound_datum
from solver.estimate.least_squares import Equations
from solver.estimate.methods import calibrated_estimator
from solver.estimate.plain import delay_sigma_s, solve_plain
from solver.estimate.result import Result
from solver.estimate.smoothed import result_of
from solver.estimate.strays import forsaken_ties, loosened
from solver.model.apriori import EopOffsets
from solver.problem import Problem, prepare
from solver.session import Session
from solver.solution import Solution

_EDITINGS = 3  # after the first
_FAR_RAD = 3 * MAS
_OFFSETS = ("x_pole_mas", "y_pole_mas", "ut1_utc_ms", "dx_mas", "dy_mas")
_MISFIT = 3.0  # a χ² per degree of freedom beyond this earns a warning


def solve(
    session: Session, config: Config | None = None, *, catalog: Catalog | None = None, edits: Edits | None = None
) -> Solution:
    """Solve one session. With `edits`, those are replayed and no editing is done."""
    with threadpool_limits(1):  # the matrices are too small to gain from threads, and one thread is reproducible
        problem = prepare(session, config, catalog)
        if edits is not None or "delay" not in problem.config.estimate.observables:
            return solve_edited(problem, session.edits if edits is None else edits)
        solution, nearer = solve_edited(problem, edit(problem, session.edits)), problem
        # Editing is not linear, so where the a-priori values were far off it is done again with better ones.
        for _ in range(_EDITINGS if solution.edits is not session.edits else 0):
            nearer, before = _nearer(nearer, problem, solution), nearer
            if nearer is before:
                break
            solution = solve_edited(problem, edit(nearer, session.edits))
        return solution


def _nearer(edited: Problem, given: Problem, solution: Solution) -> Problem:
    """`edited` with the solution's EOP, if they are far from its own, and with the solution's strays set free."""
    moves = EopOffsets(*(solution.eop_corrections.get(key, 0.0) for key in _OFFSETS)).si()
    own, ties = edited.config.estimate.constrain, solution.problem.config.estimate.constrain
    if solution.design.choices.sources:
        ties = forsaken_ties(given, solution.edits) | ties
    if ties.keys() - own.keys():
        offsets = {*solution.design.choices.axis_offsets, *edited.design(solution.edits).choices.axis_offsets}
        names = tuple(given.session.stations[s] for s in sorted(offsets))
        edited = edited.with_estimate(constrain=own | ties, axis_offsets=names)
    if edited.apriori is given.apriori and np.abs(moves * [1, 1, EARTH_RATE, 1, 1]).max() > _FAR_RAD:
        edited = replace(edited, apriori=replace(given.apriori, eop=given.apriori.eop.shifted(moves)))
    return edited


def solve_edited(problem: Problem, edits: Edits) -> Solution:
    weights = None
    if "rate" in problem.config.estimate.observables:
        edits, weights = _rates(problem, edits)
    result = solve_plain(problem, edits, weights)
    _refuse_wild(result)
    warnings: list[str] = []
    while result.fit and "delay" in problem.config.estimate.observables:
        problem, strays = loosened(problem, result.fit)
        if not strays:
            break
        result, warnings = solve_plain(problem, edits, weights), warnings + strays
    problem, left_out = sound_datum(problem, result)
    if left_out:
        result, warnings = solve_plain(problem, edits, weights), warnings + left_out
    if (problem.method, problem.noise) != ("least-squares", "independent"):
        result = result_of(problem, edits, result, calibrated_estimator(problem, edits, result, weights))
        _refuse_wild(result)
    if result.chi2_per_dof > _MISFIT:
        warnings.append(
            f"χ² is {result.chi2_per_dof:.1f} times its expectation, so the sigmas are too small; try --auto"
        )
    said = (
        *problem.session.warnings,
        *problem.apriori.warnings,
        *problem.weather.warnings,
        *result.design.choices.warnings,
    )
    return Solution(problem, edits, result, (*said, *warnings))


def _rates(problem: Problem, edits: Edits) -> tuple[Edits, Floats]:
    others = []
    if "delay" in problem.config.estimate.observables:
        weights = problem.used(edits) / delay_sigma_s(problem, edits) ** 2
        others.append(Equations(problem.design(edits).delays, problem.misfit(edits).delay_s, weights))
    return rate_weights(problem, edits, others, problem.config.editing.reweight is not False)


def _refuse_wild(result: Result) -> None:
    columns = result.design.columns("eop", "position", "source", "axis_offset", "love", "gamma")
    sigma = np.zeros(len(result.design))
    sigma[columns] = np.sqrt(np.abs(result.covariance(columns).diagonal()))
    refuse_wild(result.design, sigma)
