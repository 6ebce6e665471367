"""A-priori values that the observations contradict. Held or tied, they would drag everything else along."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from catalogs.constants import MAS, MM
from solver.edits import Edits
from solver.estimate.least_squares import Fit
from solver.estimate.parameters import axis_offset_partials
from solver.estimate.result import Result
from solver.problem import Problem

_SIGMAS = 6.0
_SOURCE_RAD, _AXIS_M = 1 * MAS, 100 * MM  # structure and turbulence mimic less
_FREE_MM, _FREE_MAS = 1e5, 1e3


class Stray(NamedTuple):
    kind: str  # of the parameter: source or axis_offset
    owner: str


def stray_words(stray: Stray, result: Result) -> str:
    """With the size that the final result has."""
    size = float(np.linalg.norm(result.values[result.design.columns(stray.kind, owner=stray.owner)]))
    if stray.kind == "source":
        return f"{stray.owner} is {size / MAS:.1f} mas from its catalog position, so its tie is loosened"
    return f"the axis offset of {stray.owner} is {size / MM:.0f} mm from the catalog's, so it is estimated"


def _sources(fit: Fit) -> dict[str, tuple[float, float]]:
    """For each tied source: where the observations alone put it, and the significance of that."""
    design, found = fit.design, {}
    given = design.fixed | design.matching((*design.estimate.constrain, *design.estimate.free))
    tied = [(block, span) for block, span in design.each("source") if block.sigma < np.inf and not given[span].any()]
    variances = fit.factor.variances() if tied else np.empty(0)
    for block, span in tied:
        pulled = np.maximum(1 - variances[span] / block.sigma**2, 1e-3)
        size, sigmas = (np.linalg.norm(fit.values[span] / part) for part in (pulled, block.sigma * pulled**0.5))
        # The baselines of one scan share their stations' weather, so a source seen seldom must show more.
        scans = len(set(design.session.pointings.scan[block.pointings]))
        if size > _SOURCE_RAD and (scans >= 5 or sigmas > 2 * _SIGMAS):
            found[block.owner] = float(size / MAS), float(sigmas)
    return found


def _axes(fit: Fit) -> dict[str, tuple[float, float]]:
    """For each station with a position of its own: the error of its axis offset, and the significance of that."""
    design, session, pointings = fit.design, fit.design.session, fit.design.session.pointings
    entries = design.partials(axis_offset_partials, False)[:, 0], (np.arange(len(pointings)), pointings.station)
    sizes, sigmas = fit.scores(
        pointings.difference @ sparse.csc_array(entries, (len(pointings), len(session.stations)))
    )
    return {
        session.stations[s]: (float(sizes[s] / MM), float(abs(sizes[s]) / sigmas[s]))
        for s in design.choices.positions
        if abs(sizes[s]) > _AXIS_M and s not in design.choices.axis_offsets
    }


def loosened(problem: Problem, fit: Fit) -> tuple[Problem, list[Stray]]:
    """The problem with its worst strays set free, and those strays. One that is far off strains the others too."""
    sources = _sources(fit)
    axes = _axes(fit)
    worst = [max((sigmas for _, sigmas in kind.values()), default=0.0) for kind in (sources, axes)]
    limit = max(_SIGMAS, max(worst) / 2)
    ties = dict(problem.config.estimate.constrain)
    offsets = [fit.design.session.stations[s] for s in fit.design.choices.axis_offsets]
    strays = []
    if worst[0] > worst[1]:
        for name, (mas, sigmas) in sources.items():
            if sigmas > limit:
                ties |= dict.fromkeys((f"{name}.ra_mas", f"{name}.dec_mas"), round(3 * mas, 1))
                strays.append(Stray("source", name))
    else:
        for name, (_, sigmas) in axes.items():
            if sigmas > limit:
                ties[f"{name}.axis_offset_mm"] = _FREE_MM
                offsets.append(name)
                strays.append(Stray("axis_offset", name))
    return (problem.with_estimate(constrain=ties, axis_offsets=tuple(offsets)) if strays else problem), strays


def forsaken_ties(problem: Problem, edits: Edits) -> dict[str, float]:
    """Loose ties for each well-observed source that has lost many observations as outliers: it may have moved."""
    session, given = problem.session, problem.used(problem.session.edits)
    offered, lost = (np.bincount(session.source, one, len(session.sources)) for one in (given, given & edits.rejected))
    usual = lost.sum() / max(offered.sum(), 1)
    names = (session.sources[i] for i in np.flatnonzero((offered >= 20) & (lost > offered * (usual + 0.35))))
    return {f"{name}.{part}_mas": _FREE_MAS for name in names for part in ("ra", "dec")}
