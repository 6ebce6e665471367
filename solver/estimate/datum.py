"""The conditions that fix a frame which the observations leave free."""

import erfa
import numpy as np

from catalogs.constants import EARTH_RADIUS_M
from catalogs.geodesy import axes_at
from catalogs.support.arrays import Floats

_RANK_TOLERANCE = 1e-9  # of the largest singular value
_PINNED = 1e-3  # in Earth radii: a shorter lever between held stations pins no rotation


def helmert(xyz_m: Floats) -> Floats:
    """How each position moves for three translations and three rotations (in Earth radii): (station, xyz, 6)."""
    turns = np.cross(np.eye(3), xyz_m[:, None] / EARTH_RADIUS_M)
    return np.concatenate([np.broadcast_to(np.eye(3), turns.shape), turns], axis=1).transpose(0, 2, 1)


def sky_rotations(directions: Floats) -> Floats:
    """How each source moves east and north for three rotations: (source, 2, 3)."""
    east, north, _ = axes_at(*erfa.c2s(directions)).transpose(1, 0, 2)
    return np.stack([north, -east], axis=1)


def no_net(motions: Floats) -> Floats:
    """Orthonormal rows that vanish when a change has no part along any column of `motions`."""
    if not motions.size:
        return np.empty((0, len(motions)))
    left, size, _ = np.linalg.svd(motions, full_matrices=False)
    return left[:, size > _RANK_TOLERANCE * size[0]].T


def _rigid_motions(xyz_m: Floats, parts: list[list[int]], turning: bool) -> Floats:
    """(station, xyz, motion): three translations for each part, then with `turning` three rotations of them all."""
    rotations = 3 if turning else 0
    motions = np.zeros((len(xyz_m), 3, 3 * len(parts) + rotations))
    for index, part in enumerate(parts):
        motions[part, :, 3 * index : 3 * index + 3] = np.eye(3)
        if turning:
            motions[part, :, -3:] = helmert(xyz_m[part])[:, :, 3:]
    return motions


def frame_conditions(xyz_m: Floats, parts: list[list[int]], datum: list[int], free: list[int], turning: bool) -> Floats:
    """No net translation for each part of a network, and no net rotation, as rows over (station, xyz).

    Stations that are not `free` pin the frame already; only the motions that they leave are constrained.
    """
    motions = _rigid_motions(xyz_m, parts, turning)
    held = [station for part in parts for station in part if station not in free]
    if held:
        _, size, mixtures = np.linalg.svd(motions[held].reshape(3 * len(held), -1))
        motions = motions @ mixtures[np.sum(size > _PINNED) :].T
    anchors = set(datum)
    needed = 3 if turning else 1
    for part in parts:
        if len(set(part) & {*datum, *held}) < min(len(part), needed):  # too few trusted stations: the others must help
            anchors |= set(part)
    motions[[station for station in range(len(xyz_m)) if station not in anchors or station not in free]] = 0
    return no_net(motions.reshape(3 * len(xyz_m), -1))
