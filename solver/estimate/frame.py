"""Checking the frames against the result: a station or a source that has moved must not drag them with it."""

import numpy as np

from catalogs.constants import MM
from solver.estimate.choices import LOOSEST_TIE_MAS
from solver.estimate.datum import helmert
from solver.estimate.result import Result
from solver.problem import Problem

_ASTRAY_M = 30 * MM
_STRAINED = 4.0  # a source's correction, in sigmas of its tie to the catalog


def stray_sources(result: Result) -> list[str]:
    """Those that strain their usual ties, as when another part of a source has become the brightest.

    One that is far off strains the others too, so only the worst are given.
    """
    design = result.design
    own = design.fixed | design.matching((*design.estimate.constrain, *design.estimate.free))
    strains = {
        block.owner: float(np.linalg.norm(result.values[span] / block.sigma))
        for block, span in design.each("source")
        if not own[span].any()
    }
    limit = max(_STRAINED, max(strains.values(), default=0) / 2)
    return [name for name, strain in strains.items() if strain > limit]


def untied(problem: Problem, sources: list[str]) -> Problem:
    loose = {f"{name}.*_mas": LOOSEST_TIE_MAS for name in sources}
    return problem.with_estimate(constrain={**problem.config.estimate.constrain, **loose})


def sound_datum(problem: Problem, result: Result) -> tuple[Problem, list[str]]:
    """Leave out of the datum any station that is far from its catalog position, or poorly determined."""
    design, names = result.design, problem.session.stations
    datum, warnings = list(design.choices.datum), []
    if problem.config.estimate.datum is not None or len(datum) < 4:
        return problem, []
    columns = np.concatenate([design.columns("position", owner=names[s]) for s in datum])
    moves, covariance, members = result.values[columns], result.covariance(columns), list(datum)
    while len(datum) > 3:
        own = np.concatenate([3 * members.index(s) + np.arange(3) for s in datum])
        motions = helmert(problem.apriori.xyz_m[datum]).reshape(-1, 6)
        project = np.eye(len(own)) - motions @ np.linalg.pinv(motions)
        size = np.linalg.norm((project @ moves[own]).reshape(-1, 3), axis=1)
        sigma = np.sqrt(
            np.abs((project @ covariance[np.ix_(own, own)] @ project).diagonal()).reshape(-1, 3).sum(axis=1)
        )
        badness = np.maximum(size / np.maximum(4 * sigma, _ASTRAY_M), sigma / (3 * np.median(sigma)))
        if badness.max() < 1:
            break
        worst = int(badness.argmax())
        found = f"{size[worst] / MM:.0f} ± {sigma[worst] / MM:.0f} mm"
        warnings.append(f"{names[datum.pop(worst)]} is left out of the datum: it is {found} from its catalog position")
    return (problem.with_estimate(datum=tuple(names[s] for s in datum)) if warnings else problem), warnings
