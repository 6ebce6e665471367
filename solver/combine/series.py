"""What each session says by itself, and how well the sessions agree (Robertson 1975, §4.5 and Appendix C)."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from catalogs.constants import MM
from catalogs.support.arrays import Floats
from solver.combine.frame import kind_of, positions_m, station_places
from solver.combine.network import measured_parts
from solver.combine.normal_equations import NormalPoint
from solver.combine.stack import DATUM_SIGMA_MM, LEAST_SCANS, Stack, inverse, loose_sigma
from solver.estimate import datum

COMPONENTS = ("length", "x", "y", "z")


def mean_and_scatter(values: ArrayLike, sigmas: ArrayLike) -> tuple[float, float]:
    """The weighted mean, and the weighted rms about it."""
    values, weights = np.asarray(values, float), np.asarray(sigmas, float) ** -2
    mean = np.average(values, weights=weights)
    return float(mean), float(np.sqrt(np.average((values - mean) ** 2, weights=weights)))


def _freed(stack: Stack, point: NormalPoint, start: Floats, kind: str, conditions: Floats) -> tuple[Floats, Floats]:
    """The session solved again with one kind of parameter as its own, and the other globals as the stack has them."""
    mapping, labels = stack.mapping(point), point.header.labels
    sigma, centre = np.zeros(len(labels)), mapping.offset + mapping.shared @ stack.values[mapping.columns]
    sigma[mapping.own] = mapping.own_sigma
    for i, label in enumerate(labels):
        if kind_of(label) == kind:
            sigma[i], centre[i] = loose_sigma(label), 0.0
        elif kind == "source" and kind_of(label) == "eop":  # they would turn with the sky
            sigma[i], centre[i] = 0.0, start[i]
    free = np.flatnonzero(sigma)
    block, covariance = np.ix_(free, free), np.zeros_like(point.matrix)
    covariance[block] = inverse((point.matrix + conditions.T @ conditions)[block] + np.diag(sigma[free] ** -2.0))
    return centre + covariance @ (point.vector - point.matrix @ centre), covariance


def baseline_rows(stack: Stack, point: NormalPoint, start: Floats) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each baseline's length and components, carried to the stack's epoch by the catalog's motion."""
    header = point.header
    parts = [sorted(part) for part in measured_parts(header)]
    if not parts:
        return
    names = [name for part in parts for name in part]
    turning = any(label in point.place for label in ("ut1_us", "x_pole_uas", "y_pole_uas"))
    members = [[names.index(name) for name in part] for part in parts]
    sound = [count for count, name in enumerate(names) if header.stations[name].in_datum]
    motions = datum.frame_conditions(positions_m(point, names), members, sound, list(range(len(names))), turning)
    conditions = np.zeros((len(motions), len(start)))
    conditions[:, [i for name in names for i in station_places(point, name)]] = motions / DATUM_SIGMA_MM
    values, covariance = _freed(stack, point, start, "position", conditions)
    xyz = {name: stack.frame.site(name, stack.epoch_mjd).xyz_m for name in names}
    for a, b in (ends for part in parts for ends in combinations(part, 2)):
        places = station_places(point, a) + station_places(point, b)
        difference = np.hstack([-np.eye(3), np.eye(3)]) * MM
        vector = xyz[b] - xyz[a] + difference @ values[places]
        length = np.linalg.norm(vector)
        rows = np.vstack([vector / max(length, MM), np.eye(3)]) @ difference
        sigma = np.sqrt(np.abs((rows @ covariance[np.ix_(places, places)] @ rows.T).diagonal()))
        row = {"session": header.session, "mjd": header.epoch_mjd, "value_m": [float(length), *vector.tolist()]}
        yield f"{a}-{b}", {**row, "sigma_m": sigma.tolist(), "ends": (a, b)}


def source_rows(stack: Stack, point: NormalPoint, start: Floats) -> Iterator[tuple[str, Floats]]:
    """Each source's offsets east and north from the catalog, and their sigmas, in mas."""
    values, covariance = _freed(stack, point, start, "source", np.zeros((0, len(start))))
    for name, scans in point.header.source_scans.items():
        places = [point.place[f"{name}.{part}_mas"] for part in ("ra", "dec")]
        if scans >= LEAST_SCANS:
            yield stack.frame.source_name(name), np.append(values[places], np.sqrt(covariance.diagonal()[places]))


def summarised(rows: list[dict[str, Any]]) -> dict[str, Any]:
    values, sigmas = (np.transpose([row[key] for row in rows]) for key in ("value_m", "sigma_m"))
    found = [mean_and_scatter(*own) for own in zip(values, sigmas, strict=True)]
    return {
        "sessions": len(rows),
        **{key: {"mean_m": m, "scatter_m": s} for key, (m, s) in zip(COMPONENTS, found, strict=True)},
        "series": [{key: value for key, value in row.items() if key != "ends"} for row in rows],
    }


def _closure(sides: list[tuple[Any, Any]]) -> tuple[list[float], list[float]]:
    """From the vector and sigmas of a→b, b→c and a→c."""
    vectors, sigmas = np.transpose(sides, (1, 0, 2))
    return (vectors[0] + vectors[1] - vectors[2]).tolist(), np.linalg.norm(sigmas, axis=0).tolist()


def closures_within(point: NormalPoint) -> Iterator[dict[str, Any]]:
    separate = point.header.separate
    for a, b, c in combinations(sorted(point.header.stations), 3) if separate else ():
        if all(key in separate for key in (f"{a} {b}", f"{b} {c}", f"{a} {c}")):
            error, sigma = _closure([separate[key] for key in (f"{a} {b}", f"{b} {c}", f"{a} {c}")])
            yield {"triangle": f"{a}-{b}-{c}", "sessions": [point.header.session], "error_m": error, "sigma_m": sigma}


def closures_across(series: dict[str, list[dict[str, Any]]]) -> Iterator[dict[str, Any]]:
    """For each triangle, its sides from three different sessions: each the best that is still unused."""
    best = {rows[0]["ends"]: sorted(rows, key=lambda row: sum(row["sigma_m"]))[:3] for rows in series.values()}
    for a, b, c in combinations(sorted({name for ends in best for name in ends}), 3):
        sides: dict[str, tuple[Any, Any]] = {}
        for ends in ((a, b), (b, c), (a, c)):
            if row := next((row for row in best.get(ends, ()) if row["session"] not in sides), None):
                sides[row["session"]] = row["value_m"][1:], row["sigma_m"][1:]
        if len(sides) == 3:
            error, sigma = _closure(list(sides.values()))
            yield {"triangle": f"{a}-{b}-{c}", "sessions": list(sides), "error_m": error, "sigma_m": sigma}
