"""What each session says by itself, and how well the sessions agree (Robertson 1975, §4.5 and Appendix C)."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from catalogs.constants import MM
from catalogs.support.arrays import Floats
from solver.combine.frame import positions_m, source_places, station_places
from solver.combine.network import measured_parts
from solver.combine.normal_equations import NormalPoint
from solver.combine.stack import DATUM_SIGMA_MM, LEAST_SCANS, Stack, inverse
from solver.estimate import datum
from solver.estimate.kinds import EOP, POSITION, SOURCE, TERRESTRIAL_EOP, Kind, parse_label

COMPONENTS = ("length", "x", "y", "z")
_XYZ = slice(1, None)  # of the `COMPONENTS`


def mean_and_scatter(values: ArrayLike, sigmas: ArrayLike) -> tuple[float, float]:
    """The weighted mean, and the weighted rms about it."""
    values = np.asarray(values, float)
    weights = np.asarray(sigmas, float) ** -2
    mean = np.average(values, weights=weights)
    return float(mean), float(np.sqrt(np.average((values - mean) ** 2, weights=weights)))


def _freed(stack: Stack, point: NormalPoint, start: Floats, kind: Kind, conditions: Floats) -> tuple[Floats, Floats]:
    """The session solved again with one kind of parameter as its own, and the other globals as the stack has them.

    `start` has the session's corrections in the stack. Gives the new corrections and their covariance.
    """
    mapping = stack.mapping(point)
    centre = mapping.offset + mapping.shared @ stack.values[mapping.columns]
    tie_sigma = np.zeros(len(centre))  # about the centre; 0 holds a parameter there
    tie_sigma[mapping.local] = mapping.local_sigma
    for place, label in enumerate(map(parse_label, point.header.labels)):
        if label.kind is kind:
            tie_sigma[place] = label.quantity.loose_sigma
            centre[place] = 0.0
        elif kind is SOURCE and label.kind is EOP:  # they would turn with the sky
            tie_sigma[place] = 0.0
            centre[place] = start[place]
    free = np.flatnonzero(tie_sigma)
    block = np.ix_(free, free)
    covariance = np.zeros_like(point.matrix)
    covariance[block] = inverse((point.matrix + conditions.T @ conditions)[block] + np.diag(tie_sigma[free] ** -2.0))
    return centre + covariance @ (point.vector - point.matrix @ centre), covariance


def _session_datum(point: NormalPoint, parts: list[list[str]]) -> Floats:
    """No net motion of the session's sound stations, as rows over its labels."""
    names = [name for part in parts for name in part]
    turning = any(label in point.place for label in TERRESTRIAL_EOP)
    members = [[names.index(name) for name in part] for part in parts]
    sound = [index for index, name in enumerate(names) if point.header.stations[name].in_datum]
    rows = datum.frame_conditions(positions_m(point, names), members, sound, list(range(len(names))), turning)
    conditions = np.zeros((len(rows), len(point.header.labels)))
    conditions[:, [place for name in names for place in station_places(point, name)]] = rows / DATUM_SIGMA_MM
    return conditions


def baseline_rows(stack: Stack, point: NormalPoint, start: Floats) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each baseline's length and components, carried to the stack's epoch by the catalog's motion."""
    parts = [sorted(part) for part in measured_parts(point.header)]
    if not parts:
        return
    values, covariance = _freed(stack, point, start, POSITION, _session_datum(point, parts))
    xyz_m = {name: stack.frame.site(name, stack.epoch_mjd).xyz_m for part in parts for name in part}
    difference = np.hstack([-np.eye(3), np.eye(3)]) * MM  # from both ends' corrections to the baseline's
    for first, second in (ends for part in parts for ends in combinations(part, 2)):
        places = station_places(point, first) + station_places(point, second)
        vector_m = xyz_m[second] - xyz_m[first] + difference @ values[places]
        length_m = np.linalg.norm(vector_m)
        partials = np.vstack([vector_m / max(length_m, MM), np.eye(3)]) @ difference  # of the `COMPONENTS`
        variances = (partials @ covariance[np.ix_(places, places)] @ partials.T).diagonal()
        row = {
            "session": point.header.session,
            "mjd": point.header.epoch_mjd,
            "value_m": [float(length_m), *vector_m.tolist()],
            "sigma_m": np.sqrt(np.abs(variances)).tolist(),
            "ends": (first, second),
        }
        yield f"{first}-{second}", row


def source_rows(stack: Stack, point: NormalPoint, start: Floats) -> Iterator[tuple[str, Floats]]:
    """Each source's offsets east and north from the catalog, and their sigmas, in mas."""
    values, covariance = _freed(stack, point, start, SOURCE, np.zeros((0, len(start))))
    for name, scans in point.header.source_scans.items():
        places = source_places(point, name)
        if scans >= LEAST_SCANS:
            yield stack.frame.source_name(name), np.append(values[places], np.sqrt(covariance.diagonal()[places]))


def summarised(rows: list[dict[str, Any]]) -> dict[str, Any]:
    """A baseline's `baseline_rows`, with the mean and the scatter of each component."""
    values_m = np.transpose([row["value_m"] for row in rows])
    sigmas_m = np.transpose([row["sigma_m"] for row in rows])
    summary: dict[str, Any] = {"sessions": len(rows)}
    for component, values, sigmas in zip(COMPONENTS, values_m, sigmas_m, strict=True):
        mean_m, scatter_m = mean_and_scatter(values, sigmas)
        summary[component] = {"mean_m": mean_m, "scatter_m": scatter_m}
    summary["series"] = [{key: value for key, value in row.items() if key != "ends"} for row in rows]
    return summary


class _Side(NamedTuple):
    """A baseline of a triangle, as x, y and z."""

    vector_m: list[float]
    sigma_m: list[float]


def _side_ends(triangle: tuple[str, str, str]) -> list[tuple[str, str]]:
    """The sides a→b, b→c and a→c."""
    a, b, c = triangle
    return [(a, b), (b, c), (a, c)]


def _closure(triangle: tuple[str, str, str], sessions: list[str], sides: list[_Side]) -> dict[str, Any]:
    """The error (a→b) + (b→c) − (a→c), and its sigma for independent sides."""
    ab, bc, ac = sides
    error_m = np.add(ab.vector_m, bc.vector_m) - ac.vector_m
    sigma_m = np.linalg.norm([side.sigma_m for side in sides], axis=0)
    return {
        "triangle": "-".join(triangle),
        "sessions": sessions,
        "error_m": error_m.tolist(),
        "sigma_m": sigma_m.tolist(),
    }


def closures_within(point: NormalPoint) -> Iterator[dict[str, Any]]:
    """For each triangle of one session whose three baselines were each solved alone."""
    separate = point.header.separate
    if not separate:
        return
    for triangle in combinations(sorted(point.header.stations), 3):
        baselines = [" ".join(ends) for ends in _side_ends(triangle)]
        if all(baseline in separate for baseline in baselines):
            sides = [_Side(*separate[baseline]) for baseline in baselines]
            yield _closure(triangle, [point.header.session], sides)


def closures_across(series: dict[str, list[dict[str, Any]]]) -> Iterator[dict[str, Any]]:
    """For each triangle, its sides from three different sessions: each the best that is still unused.

    `series` has the `baseline_rows` of each baseline.
    """
    best_rows = {}
    for rows in series.values():
        best_first = sorted(rows, key=lambda row: sum(row["sigma_m"]))
        best_rows[rows[0]["ends"]] = best_first[:3]  # the other two sides can use up only two of them
    stations = sorted({name for ends in best_rows for name in ends})
    for triangle in combinations(stations, 3):
        by_session: dict[str, _Side] = {}
        for ends in _side_ends(triangle):
            unused = [row for row in best_rows.get(ends, ()) if row["session"] not in by_session]
            if unused:
                best = unused[0]
                by_session[best["session"]] = _Side(best["value_m"][_XYZ], best["sigma_m"][_XYZ])
        if len(by_session) == 3:
            yield _closure(triangle, list(by_session), list(by_session.values()))
