"""A-priori values that the observations contradict. Held or tied, they would drag everything else along."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from catalogs.constants import MAS, MM
from solver.edits import Edits
from solver.estimate.kinds import AXIS_OFFSET, SOURCE
from solver.estimate.least_squares import Fit
from solver.estimate.parameters import axis_offset_partials
from solver.estimate.result import Result
from solver.problem import Problem

_SIGMAS = 6.0
# Structure and turbulence mimic less than these.
_SOURCE_RAD = 1 * MAS
_AXIS_M = 100 * MM
# Ties that leave a parameter all but free.
_FREE_MM = 1e5
_FREE_MAS = 1e3
_TIE_OVER_OFFSET = 3  # a stray source's new tie
_LEAST_REDUNDANCY = 1e-3  # of a tie
# The baselines of one scan share their stations' weather, so a source with fewer scans must show twice the sigmas.
_FEW_SCANS = 5
# A source may have moved if it has this many observations, and loses this much more of them than is usual.
_WELL_OBSERVED = 20
_EXCESS_REJECTED = 0.35


class _Error(NamedTuple):
    size: float  # in its label's unit
    sigmas: float


class Stray(NamedTuple):
    kind: str  # of the parameter: source or axis_offset
    owner: str


def stray_words(stray: Stray, result: Result) -> str:
    """With the size that the final result has."""
    size = float(np.linalg.norm(result.values[result.design.columns(stray.kind, owner=stray.owner)]))
    if stray.kind == "source":
        return f"{stray.owner} is {size / MAS:.1f} mas from its catalog position, so its tie is loosened"
    return f"the axis offset of {stray.owner} is {size / MM:.0f} mm from the catalog's, so it is estimated"


def _source_errors(fit: Fit) -> dict[str, _Error]:
    """For each tied source that is far off: where the observations alone put it."""
    design = fit.design
    is_given = design.fixed | design.matching((*design.estimate.constrain, *design.estimate.free))
    tied = [(block, span) for block, span in design.each("source") if block.sigma < np.inf and not is_given[span].any()]
    if not tied:
        return {}
    variances = fit.factor.variances()
    errors = {}
    for block, span in tied:
        # The tie's redundancy is the share of a true offset that the estimate shows.
        redundancy = np.maximum(1 - variances[span] / block.sigma**2, _LEAST_REDUNDANCY)
        size_rad = np.linalg.norm(fit.values[span] / redundancy)
        sigmas = np.linalg.norm(fit.values[span] / (block.sigma * redundancy**0.5))
        scans = len(set(design.session.pointings.scan[block.pointings]))
        if size_rad > _SOURCE_RAD and (scans >= _FEW_SCANS or sigmas > 2 * _SIGMAS):
            errors[block.owner] = _Error(float(size_rad / MAS), float(sigmas))
    return errors


def _axis_errors(fit: Fit) -> dict[str, _Error]:
    """For each station with a position of its own, and a held axis offset that is far off."""
    design = fit.design
    session = design.session
    pointings = session.pointings
    partials = design.partials(axis_offset_partials, rate=False)[:, 0]
    places = (np.arange(len(pointings)), pointings.station)
    by_station = sparse.csc_array((partials, places), (len(pointings), len(session.stations)))
    size_m, sigma_m = fit.scores(pointings.difference @ by_station)
    return {
        session.stations[station]: _Error(float(size_m[station] / MM), float(abs(size_m[station]) / sigma_m[station]))
        for station in design.choices.positions
        if abs(size_m[station]) > _AXIS_M and station not in design.choices.axis_offsets
    }


def loosened(problem: Problem, fit: Fit) -> tuple[Problem, list[Stray]]:
    """The problem with its worst strays set free, and those strays.

    One that is far off strains the others too, so only those of its kind that are half as bad are taken with it.
    """
    sources = _source_errors(fit)
    axes = _axis_errors(fit)
    worst_source = max((error.sigmas for error in sources.values()), default=0.0)
    worst_axis = max((error.sigmas for error in axes.values()), default=0.0)
    limit = max(_SIGMAS, worst_source / 2, worst_axis / 2)
    ties = dict(problem.config.estimate.constrain)
    axis_offsets = [fit.design.session.stations[station] for station in fit.design.choices.axis_offsets]
    strays = []
    if worst_source > worst_axis:
        for name, error in sources.items():
            if error.sigmas > limit:
                ties |= dict.fromkeys(SOURCE.labels(name), round(_TIE_OVER_OFFSET * error.size, 1))
                strays.append(Stray(SOURCE.name, name))
    else:
        for name, error in axes.items():
            if error.sigmas > limit:
                ties[AXIS_OFFSET.quantity.label(name)] = _FREE_MM
                axis_offsets.append(name)
                strays.append(Stray(AXIS_OFFSET.name, name))
    if strays:
        problem = problem.with_estimate(constrain=ties, axis_offsets=tuple(axis_offsets))
    return problem, strays


def rejected_source_ties(problem: Problem, edits: Edits) -> dict[str, float]:
    """Loose ties for each well-observed source that has lost many observations as outliers: it may have moved."""
    session = problem.session
    given = problem.used(session.edits)
    offered = np.bincount(session.source[given], minlength=len(session.sources))
    rejected = np.bincount(session.source[given & edits.rejected], minlength=len(session.sources))
    usual_share = rejected.sum() / max(offered.sum(), 1)
    suspects = np.flatnonzero((offered >= _WELL_OBSERVED) & (rejected > offered * (usual_share + _EXCESS_REJECTED)))
    return {label: _FREE_MAS for source in suspects for label in SOURCE.labels(session.sources[source])}
