"""Clocks, zenith delays and gradients, with their sigmas.

Each value is b'x + w: a sum of the parameters x and, where the method lets it wander, of a noise process w. The
estimate of both is linear in the observations, so its error is a sum over the independent noises, as in universal
kriging.
"""

from typing import TYPE_CHECKING

import numpy as np

from catalogs.constants import C
from catalogs.support.arrays import Floats, Ints

if TYPE_CHECKING:
    from solver.solution import Solution

_CLOCK_KINDS = ("drift", "clock", "jump", "rate_break")
_BATCH = 256  # values at once, which bounds the memory

Wanders = dict[int, Floats]  # by station: the weights of its process, (its pointings, value)


def is_estimated(solution: "Solution", station: str, kind: str) -> bool:
    return bool(len(solution.design.columns(kind, owner=station))) or (station, kind) in solution.result.tracks


def atmosphere_m(solution: "Solution", station: str, kind: str, time_s: Floats) -> tuple[Floats, Floats]:
    """The correction to the `zenith` delay, or to the `north` or the `east` gradient, at any times; and its sigmas."""
    index = solution.problem.session.stations.index(station)
    choices = solution.design.choices.stations[index]
    spline = choices.zenith if kind == "zenith" else choices.gradient
    columns = solution.design.columns(kind, owner=station)
    weights = np.zeros((0, len(time_s)))
    for block, _ in solution.design.each(kind, owner=station):
        weights = _steps(block.nodes_s, time_s) if spline and spline.stepped else _interpolation(block.nodes_s, time_s)
    wanders = {}
    if (station, kind) in solution.result.tracks:
        wanders[index] = _interpolation(_scan_times(solution, index), time_s)
    values = solution.result.values[columns] @ weights + solution.result.wander(station, kind, time_s)
    return values, _sigmas(solution, columns, weights, kind, wanders)


def clock_s(solution: "Solution", station: str) -> tuple[Floats, Floats]:
    """A station's whole clock less the reference clock of its part of the network, and its sigmas."""
    session = solution.problem.session
    design = solution.design
    index = session.stations.index(station)
    mine = np.flatnonzero(session.pointings.station == index)
    time_s = session.pointings.time_s[mine]
    columns = design.columns(*_CLOCK_KINDS, owner=station)
    weights = design.pointing_matrix[mine][:, columns].toarray().T

    part = next(part for part in design.choices.parts if index in part)
    reference = next(clock for clock in design.choices.references if clock in part)
    for block, span in design.each("clock", owner=session.stations[reference]):  # if the reference wanders
        if index == reference:
            weights[np.isin(columns, span)] = 0
        else:
            columns = np.append(columns, span)
            weights = np.vstack([weights, -_interpolation(block.nodes_s, time_s)])
    values = weights.T @ solution.result.values[columns]

    wanders = {}
    signs = {} if index == reference else {index: 1, reference: -1}
    for owner, sign in signs.items():
        name = session.stations[owner]
        if (name, "clock") in solution.result.tracks:
            values = values + sign * solution.result.wander(name, "clock", time_s) / C
            wanders[owner] = sign * _interpolation(_scan_times(solution, owner), time_s) / C
    return values, _sigmas(solution, columns, weights, "clock", wanders)


def _scan_times(solution: "Solution", station: int) -> Floats:
    pointings = solution.problem.session.pointings
    return pointings.time_s[pointings.station == station]


def _interpolation(nodes_s: Floats, time_s: Floats) -> Floats:
    """The weights of linear interpolation, (node, time)."""
    return np.array([np.interp(time_s, nodes_s, unit) for unit in np.eye(len(nodes_s))])


def _steps(nodes_s: Floats, time_s: Floats) -> Floats:
    """(node, time): 1 for the node that begins each time's interval."""
    left = np.clip(np.searchsorted(nodes_s, time_s, "right") - 1, 0, len(nodes_s) - 2)
    return np.eye(len(nodes_s))[:, left]


def _sigmas(solution: "Solution", columns: Ints, weights: Floats, kind: str, wanders: Wanders) -> Floats:
    """`weights` is b, (column, value). A value that holds a parameter which differencing has removed gets NaN."""
    count = weights.shape[1]
    if wanders:
        batches = [slice(first, first + _BATCH) for first in range(0, count, _BATCH)]
        variance = np.empty(count)
        for batch in batches:
            own = {station: matrix[:, batch] for station, matrix in wanders.items()}
            variance[batch] = _variance_with_wander(solution, columns, weights[:, batch], kind, own)
    elif len(columns):
        variance = np.sum(weights * (solution.formal.among(columns) @ weights), axis=0)
    else:
        variance = np.zeros(count)
    estimator = solution.result.estimator
    if estimator is not None:
        variance[weights[np.isin(columns, estimator.unseen)].any(axis=0)] = np.nan
    return np.sqrt(np.maximum(variance, 0))


def _variance_with_wander(solution: "Solution", columns: Ints, weights: Floats, kind: str, wanders: Wanders) -> Floats:
    estimator = solution.result.estimator
    assert estimator is not None  # only an estimator gives tracks
    design = solution.design
    pointings = design.session.pointings
    processes = estimator.noise.processes
    count = weights.shape[1]

    # How w follows from each process's unit noises, and so its covariance with the observations.
    drives = {}
    shared = np.zeros((len(pointings), count))
    for place, process in enumerate(processes):
        if process.kind == kind and process.wanders and process.station in wanders:
            drives[place] = process.lift(np.eye(process.size)).T @ wanders[process.station]
            shared[process.pointings] += process.partial[:, None] * process.lift(drives[place])
    covariance = estimator.combined(pointings.difference @ shared)
    weighted = estimator.weighting.weigh(covariance)

    targets = np.zeros((len(design), count))
    targets[columns] = weights * ~design.fixed[columns, None]
    targets -= estimator.rows.matrix.T @ weighted
    inverse = estimator.factor.solve(targets)
    if estimator.exact:  # the variance of w, less what the observations tell of it, plus what the parameters cost
        prior = np.sum([np.sum(drive**2, axis=0) for drive in drives.values()], axis=0)
        return prior - np.sum(covariance * weighted, axis=0) + np.sum(targets * inverse, axis=0)

    # The gain of each observation: through the residuals for w, and through the parameters for the rest.
    gain = estimator.spread(weighted) + estimator.gain(targets)
    by_pointing = pointings.difference.T @ gain
    errors = [gain * np.sqrt(estimator.noise.white)[:, None], estimator.constraints @ inverse]
    errors += [process.project(by_pointing) - drives.get(place, 0) for place, process in enumerate(processes)]
    errors += [np.sqrt(rates.weights)[:, None] * (rates.rows.matrix @ inverse) for rates in estimator.rates]
    return np.sum([np.sum(error**2, axis=0) for error in errors], axis=0)
