"""What the positions of stations and sources say against a solution."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy  # which loads the slow `special` only when it is used
from scipy import sparse

from catalogs.constants import MAS, MM
from catalogs.support.arrays import Floats
from catalogs.support.errors import VlbiError
from solver.estimate.apriori_checks.frame import Datum
from solver.estimate.least_squares import Fit
from solver.estimate.plain import solve_plain
from solver.estimate.result import Result
from solver.model.partials import position_partials
from solver.quality.causes import offered
from solver.quality.grades import Reason, distance, doubtful, failed, listed
from solver.quality.observations import MANY_OUTLIERS, outliers
from solver.solution import Solution

_FAR_M = 300 * MM  # nearer than this, a station may be off by an old catalog or by a bad day of its own
_HOPELESS_M = 1.0  # a network that is less out of shape can still be stacked, to find where its stations are
_LEAST_HELD_ERROR_M = 40 * MM
_CHANCE = 1e-4  # that sound observations ask as strongly for a held station to move
_NEAR_SHARE = 0.05  # of how far a station is off: how near another must stand to be the one that observed
_FAR_SOURCE_RAD = 100 * MAS
_WELL_KNOWN_MAS = 3.0


def left_out_words(solution: Solution, station: int) -> str:
    site = solution.problem.apriori.sites[station]
    move_m = solution.stations[site.name][0] - site.xyz_m
    words = f"{site.name} is left out of the datum: it is {_move_words(solution, station)} from its catalog position"
    return words + _other_antenna(solution, station, move_m, np.eye(3))


def unsure_words(solution: Solution) -> Iterator[str]:
    """For each station that was never in the datum, and that proves to be off its a-priori position."""
    for station in solution.design.choices.positions:
        site = solution.problem.apriori.sites[station]
        if not site.trusted and has_moved(solution, station, _LEAST_HELD_ERROR_M):
            yield f"{site.name} is {_move_words(solution, station)} from its a-priori position, which is a rough one"


def _move_words(solution: Solution, station: int) -> str:
    """By the figures of the solution's table: the length of the move, and the root sum square of its sigmas."""
    sigma_m = solution.stations[solution.problem.session.stations[station]][1]
    return distance(_move_m(solution, station), float(np.linalg.norm(sigma_m)))


def _other_antenna(solution: Solution, station: int, move_m: Floats, seen: Floats) -> str:
    """Words for a neighbour that stands where the observations put this station. `seen` projects on what they see."""
    apriori = solution.problem.apriori
    for name, xyz_m in apriori.neighbours[station].items():
        miss_m = np.linalg.norm(seen @ (xyz_m - apriori.xyz_m[station] - move_m))
        if miss_m < _NEAR_SHARE * np.linalg.norm(move_m):
            return f"; that is where {name} stands, so it may be misnamed"
    return ""


def _move_m(solution: Solution, station: int) -> float:
    site = solution.problem.apriori.sites[station]
    return float(np.linalg.norm(solution.stations[site.name][0] - site.xyz_m))


def has_moved(solution: Solution, station: int, least_m: float) -> bool:
    """Whether a station outside the datum is further off than this, and than noise explains."""
    sigma_m = solution.stations[solution.problem.session.stations[station]][1]
    return _move_m(solution, station) > max(least_m, 4 * float(np.linalg.norm(sigma_m)))


def of_the_datum(solution: Solution, datum: Datum) -> Iterator[Reason]:
    names = solution.problem.session.stations
    if datum.disputed:
        grade = failed if datum.misfit_m > _HOPELESS_M else doubtful
        consequence = "the EOP are not tied to the frame" if solution.eop else "no position is tied to the frame"
        yield grade(
            f"baselines of {listed([names[station] for station in datum.disputed])} differ from the catalog's by up "
            f"to {distance(datum.misfit_m)}, and the datum cannot be made of sound stations alone: {consequence}"
        )
    for station in datum.left_out:
        if has_moved(solution, station, _FAR_M):
            yield doubtful(left_out_words(solution, station))


@dataclass(frozen=True)
class _Pull:
    """Where the observations would put a station that is held."""

    station: int
    move_m: Floats
    seen: Floats  # the projection on the directions that no parameter of the solution can take up
    chi2: float  # what the move would gain
    is_significant: bool


def _pull(fit: Fit, station: int) -> _Pull:
    """The score test of three coordinates together, as an F test, since reweighting may have swallowed the error."""
    design = fit.design
    pointings = design.session.pointings
    delays = fit.equations[0]
    partials = design.partials(position_partials, False) * (pointings.station == station)[:, None]
    columns = pointings.difference @ sparse.csc_array(partials)
    weighted = columns.T * delays.weights
    alone = (weighted @ columns).toarray()
    taken = fit.factor.whiten((weighted @ delays.rows.matrix).toarray().T)
    strengths, directions = np.linalg.eigh(alone - taken.T @ taken)
    is_seen = strengths > 1e-6 * np.trace(alone)
    directions = directions[:, is_seen]
    gradient = directions.T @ (weighted @ fit.residuals[0])
    move = gradient / strengths[is_seen]
    gain = float(gradient @ move)
    left = max(float(delays.weights @ fit.residuals[0] ** 2) - gain, 1e-12 * gain)
    freedom = float(np.sum(1 - fit.leverages[0][delays.weights > 0])) - len(move)
    is_testable = len(move) > 0 and freedom >= 1 and gain > 0
    is_significant = is_testable and _is_significant(gain / (left / freedom), len(move), freedom)
    return _Pull(station, directions @ move, directions @ directions.T, gain, is_significant)


def _is_significant(chi2: float, parameters: int, freedom: float) -> bool:
    """The F test. Its chance is at least that of one normal deviate of √χ², which settles most cases without scipy."""
    if math.erfc(math.sqrt(chi2 / 2)) >= _CHANCE:
        return False
    return bool(scipy.special.fdtrc(parameters, freedom, chi2 / parameters) < _CHANCE)


def _fit_of_the_offered(solution: Solution, plain: Result) -> Fit | None:
    """A station that is far off makes outliers of its observations, so where there are many they are all put back."""
    problem = solution.problem
    if outliers(solution).sum() <= MANY_OUTLIERS * offered(problem).sum():
        return plain.fit
    try:
        return solve_plain(problem, problem.session.edits).fit
    except VlbiError:
        return plain.fit


def of_held_stations(solution: Solution, plain: Result) -> Iterator[Reason]:
    """A held station that the observations contradict. On one baseline they cannot tell which end is wrong."""
    problem = solution.problem
    if "delay" not in problem.config.estimate.observables:
        return
    choices = plain.design.choices
    if len(choices.positions) == len(choices.stations) or not (fit := _fit_of_the_offered(solution, plain)):
        return
    held = [station for station in fit.design.choices.stations if station not in fit.design.choices.positions]
    pulls = [_pull(fit, station) for station in held]
    pulls = [one for one in pulls if one.is_significant and np.linalg.norm(one.move_m) > _LEAST_HELD_ERROR_M]
    if not pulls:
        return
    strongest = max(pulls, key=lambda one: one.chi2)
    suspects = [one for one in pulls if one.chi2 > 0.99 * strongest.chi2]
    hints = {one.station: _other_antenna(solution, one.station, one.move_m, one.seen) for one in suspects}
    stations = [station for station, hint in hints.items() if hint] or list(hints)
    size_m = float(np.linalg.norm(strongest.move_m))
    pins_the_frame = any(stations[0] in part for part in choices.frame_parts) or not choices.positions
    grade = failed if size_m > _FAR_M and pins_the_frame else doubtful
    yield grade(
        f"{' or '.join(problem.session.stations[station] for station in stations)} is held at its a-priori position, "
        f"but the observations put it at least {distance(size_m)} from there{hints[stations[0]]}"
    )


def of_unsure_stations(solution: Solution) -> Iterator[Reason]:
    """Stations that the catalogs know badly or not at all, where the frame rests on them or their name is in doubt."""
    choices = solution.design.choices
    sites = solution.problem.apriori.sites
    resting = "UT1 rests" if list(solution.eop) == ["ut1_utc_ms"] else "the EOP rest" if solution.eop else "all rests"
    for part in choices.frame_parts:
        held = [station for station in part if station not in choices.positions]
        anchors = {*held, *(station for station in part if station in choices.datum)}
        all_help = len(anchors) < min(len(part), 3)
        for station in part:
            site = sites[station]
            if not site.trusted and (station in held or all_help) and solution.design.rank > 0:
                origin = "came from the session's header" if site.from_header else "the catalogs know only roughly"
                yield doubtful(f"{resting} on the position of {site.name}, which {origin}{site.name_hint}")
            elif site.name_hint:
                yield doubtful(f"the name of {site.name} is in doubt{site.name_hint}")


def of_sources(solution: Solution) -> Iterator[Reason]:
    known = {quasar.name for quasar in solution.problem.apriori.quasars if quasar.sigma_mas < _WELL_KNOWN_MAS}
    far = [
        block.owner
        for block, span in solution.design.each("source")
        if block.owner in known and np.linalg.norm(solution.result.values[span]) > _FAR_SOURCE_RAD
    ]
    if far:
        yield doubtful(f"the observations put {listed(far)} far from a position that is well known: check the name")
