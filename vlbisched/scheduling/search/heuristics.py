"""Two simple rules for choosing the next source, to compare the optimizer with."""

import numpy as np

from catalogs.constants import EARTH_RATE
from catalogs.support.arrays import Floats
from vlbisched.scheduling.observing.timeline import HEAD
from vlbisched.scheduling.search.greedy import Front

_MEMORY_S = 3600.0


def interleave(front: Front, pivot: int, worth: Floats) -> Floats:
    """Robertson's (1975, §2.6): of the sources that most stations see, the one observed longest ago."""
    slots = front.board.slots[2:][front.board.slots["linked"][2:]]
    last = np.full(len(worth), -_MEMORY_S)
    np.maximum.at(last, slots["source"], slots["start"])
    return front.members.sum(axis=1) * 1e7 - last - front.found[:, 1] / np.maximum(front.members.sum(axis=1), 1)


def sky_coverage(front: Front, pivot: int, worth: Floats) -> Floats:
    """The scan furthest from where its stations pointed in the last hour, for each antenna-second."""
    board, directions, now = front.board, front.tables.sources["direction"], front.free[pivot]
    total = np.zeros(len(worth))
    for station, slot in enumerate(front.after.tolist()):
        nearest = np.zeros(len(worth))
        while slot != HEAD and (age := now - board.slots["start"][slot]) < _MEMORY_S:
            x, y, z = directions[board.slots["source"][slot]]
            turned = complex(x, y) * np.exp(1j * EARTH_RATE * age)  # the same place in the station's sky
            apart = np.arccos(np.clip(directions @ [turned.real, turned.imag, z], -1, 1))
            nearest = np.maximum(nearest, np.cos(np.minimum(apart * 2, np.pi / 2)) ** 2 * (1 - age / _MEMORY_S))
            slot = board.dwells["before"][slot, station]
        total += front.members[:, station] * (1 - nearest)
    return total * np.sqrt(front.members.sum(axis=1)) / np.maximum(front.found[:, 1], 1)


RULES = {"interleave": interleave, "sky-coverage": sky_coverage}
