"""Which stations a stack's sessions determine, and how firmly they join them."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import linalg
from scipy.sparse.csgraph import connected_components

from catalogs.constants import DAY_S, SHORT_S
from catalogs.support.arrays import Bools, Floats
from solver.combine.normal_equations import Header
from solver.estimate import datum
from solver.estimate.defaults import FEW_SCANS

Body = frozenset[str]  # stations whose shape one session measures, and which it leaves free to move as a whole

_SLACK = 1e-4  # the strain of a motion that counts as free: as that of a hinge of two stations 60 km apart
_UNSEEN = 1e-6  # how little of a free motion the datum's stations may share, and still hold it
_TRANSLATIONS = 3  # the first columns of `datum.helmert`, before the rotations


def measured_parts(header: Header) -> list[list[str]]:
    """The groups of stations whose positions a session can determine. A short session has none."""
    first_mjd, last_mjd = header.span_mjd
    if (last_mjd - first_mjd) * DAY_S < SHORT_S:
        return []
    measured = []
    for part in header.parts or [list(header.stations)]:
        well_observed = [name for name in part if header.stations[name].scans >= FEW_SCANS]
        if len(well_observed) > 1:
            measured.append(well_observed)
    return measured


def free_motions(names: Sequence[str], xyz_m: Floats, bodies: Iterable[Body], turning: bool) -> Floats:
    """The motions of the stations that change the shape of no body, as orthonormal columns over (station, xyz).

    One network has three translations and, if the EOP are estimated, three rotations. Networks with no common station
    each have their own, and those with one or two can turn about them.

    A motion m strains a body by |m|² − |R·m|², over its members, where the rows of R are its rigid motions. The free
    motions are the null space of the sum of these forms. `xyz_m` is (station, xyz), in the order of `names`.
    """
    strain = np.zeros((3 * len(names), 3 * len(names)))
    for body in bodies:
        members = np.array([station for station, name in enumerate(names) if name in body])
        rigid = _rigid_motions(xyz_m[members], turning)
        coordinates = (3 * members[:, None] + np.arange(3)).ravel()
        strain[np.ix_(coordinates, coordinates)] += np.eye(len(coordinates)) - rigid.T @ rigid
    strains, motions = linalg.eigh(strain)
    return motions[:, strains < _SLACK]


def _rigid_motions(xyz_m: Floats, turning: bool) -> Floats:
    """(motion, coordinate): orthonormal translations of these stations, and their rotations if `turning`."""
    motions = datum.helmert(xyz_m).reshape(xyz_m.size, -1)
    if not turning:
        motions = motions[:, :_TRANSLATIONS]
    return datum.no_net(motions)


def no_net_motion(motions: Floats, in_datum: Bools) -> Floats:
    """Conditions that hold each free motion by the datum's stations; or by all, where those take no part in it.

    `motions` is (coordinate, motion), `in_datum` is (station,), and the result is (condition, coordinate).
    """
    datum_motions = motions * np.repeat(in_datum, 3)[:, None]
    datum_shares, mixtures = linalg.eigh(datum_motions.T @ datum_motions)
    moves_datum = datum_shares > _UNSEEN
    held_by_datum = datum_motions @ mixtures[:, moves_datum]
    held_by_all = motions @ mixtures[:, ~moves_datum]
    return datum.no_net(np.hstack([held_by_datum, held_by_all]))


def connected_parts(names: Sequence[str], bodies: Iterable[Body]) -> list[list[str]]:
    """The groups of stations that no session joins."""
    joined = np.eye(len(names), dtype=bool)
    for body in bodies:
        members = np.isin(names, list(body))
        joined |= np.outer(members, members)
    count, part_of = connected_components(joined, directed=False)
    parts: list[list[str]] = [[] for _ in range(count)]
    for name, part in zip(names, part_of, strict=True):
        parts[part].append(name)
    return parts
