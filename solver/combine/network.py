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


def measured_parts(header: Header) -> list[list[str]]:
    """The groups of stations whose positions a session can determine. A short session has none."""
    if (header.span_mjd[1] - header.span_mjd[0]) * DAY_S < SHORT_S:
        return []
    parts = header.parts or [list(header.stations)]
    ample = ([name for name in part if header.stations[name].scans >= FEW_SCANS] for part in parts)
    return [part for part in ample if len(part) > 1]


def free_motions(names: Sequence[str], xyz_m: Floats, bodies: Iterable[Body], turning: bool) -> Floats:
    """The motions of the stations that change the shape of no body, as orthonormal columns over (station, xyz).

    One network has three translations and, if the EOP are estimated, three rotations. Networks with no common station
    each have their own, and those with one or two can turn about them.
    """
    strain = np.zeros((3 * len(names), 3 * len(names)))
    for body in bodies:
        members = [count for count, name in enumerate(names) if name in body]
        rigid = datum.no_net(datum.helmert(xyz_m[members]).reshape(-1, 6)[:, : 6 if turning else 3])
        places = (3 * np.array(members)[:, None] + np.arange(3)).ravel()
        strain[np.ix_(places, places)] += np.eye(len(places)) - rigid.T @ rigid
    sizes, motions = linalg.eigh(strain)
    return motions[:, sizes < _SLACK]


def no_net_motion(motions: Floats, in_datum: Bools) -> Floats:
    """Conditions that hold each free motion by the datum's stations; or by all, where those take no part in it."""
    seen = motions * np.repeat(in_datum, 3)[:, None]
    shares, mixtures = linalg.eigh(seen.T @ seen)
    is_seen = shares > _UNSEEN
    return datum.no_net(np.hstack([seen @ mixtures[:, is_seen], motions @ mixtures[:, ~is_seen]]))


def connected_parts(names: Sequence[str], bodies: Iterable[Body]) -> list[list[str]]:
    """The groups of stations that no session joins."""
    joined = np.eye(len(names), dtype=bool)
    for body in bodies:
        members = np.isin(names, list(body))
        joined |= np.outer(members, members)
    count, labels = connected_components(joined, directed=False)
    return [[name for name, label in zip(names, labels, strict=True) if label == part] for part in range(count)]
