"""Two simple rules for choosing the next source, to compare the optimizer with. Each gives every source's worth."""

import numpy as np

from catalogs.constants import EARTH_RATE
from catalogs.support.arrays import Floats
from vlbisched.scheduling.observing.timeline import HEAD
from vlbisched.scheduling.search.common import FIRST_SLOT
from vlbisched.scheduling.search.greedy.front import Front, Rule

_MEMORY_S = 3600.0  # how long a pointing covers its part of the sky
_STATION_WORTH_S = 1e7  # longer than any session, so that one more station outweighs any age


def interleave(front: Front, pivot: int) -> Floats:
    """Robertson's (1975, §2.6): of the sources that most stations see, the one observed longest ago.

    The time that the scan takes each station counts against it.
    """
    slots = front.board.slots[FIRST_SLOT:]
    scans = slots[slots["linked"]]
    last_observed_s = np.full(len(front.tables.sources), -_MEMORY_S)
    np.maximum.at(last_observed_s, scans["source"], scans["start"])
    sizes = front.ranking.members.sum(axis=1)
    return sizes * _STATION_WORTH_S - last_observed_s - front.ranking.cost_s / np.maximum(sizes, 1)


def sky_coverage(front: Front, pivot: int) -> Floats:
    """The scan furthest from where its stations pointed in the last hour: √m Σ (1 − coverage) / antenna-seconds."""
    members = front.ranking.members
    novelty = np.zeros(len(members))
    for station in range(len(front.tables.antennas)):
        novelty += members[:, station] * (1 - _coverage(front, station, front.free_s[pivot]))
    return novelty * np.sqrt(members.sum(axis=1)) / np.maximum(front.ranking.cost_s, 1)


def _coverage(front: Front, station: int, now_s: float) -> Floats:
    """By source, the largest cos²(2 θ) (1 − age / memory) over the station's recent pointings within θ = 45°."""
    board = front.board
    directions = front.tables.sources["direction"]
    coverage = np.zeros(len(directions))
    slot = front.last_slot[station]
    while slot != HEAD and (age_s := now_s - board.slots["start"][slot]) < _MEMORY_S:
        x, y, z = directions[board.slots["source"][slot]]
        turned = complex(x, y) * np.exp(1j * EARTH_RATE * age_s)  # the same place in the station's sky
        separation = np.arccos(np.clip(directions @ [turned.real, turned.imag, z], -1, 1))
        nearness = np.cos(np.minimum(separation * 2, np.pi / 2)) ** 2
        coverage = np.maximum(coverage, nearness * (1 - age_s / _MEMORY_S))
        slot = board.dwells["before"][slot, station]
    return coverage


RULES: dict[str, Rule] = {"interleave": interleave, "sky-coverage": sky_coverage}
