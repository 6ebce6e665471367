"""Checking the datum against the result: a station that has moved must not drag the frame with it."""

import numpy as np

from catalogs.constants import MM
from solver.estimate.datum import helmert
from solver.estimate.result import Result
from solver.problem import Problem

_ASTRAY_M = 30 * MM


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
