"""The stations, baselines or sources, the worst first."""

from typing import NamedTuple

import numpy as np

from catalogs.support.arrays import Floats
from vlbisched.editors.inspection.observations import Observations
from vlbisched.editors.inspection.views import Group, Order


class Standing(NamedTuple):
    member: int
    name: str
    observations: int
    used: int
    wrms_ps: float | None  # None if no observation is used

    @property
    def loss(self) -> float:
        """The share of its observations that is not used."""
        return 1 - self.used / self.observations


def ranking(observations: Observations, group: Group, order: Order) -> list[Standing]:
    """Under the present edits. Once they are solved, the figures are those of `Solution.to_dict`."""
    names = observations.names(group)
    owners = observations.owners(group)
    used = observations.used

    def sums(values: Floats) -> Floats:
        return np.bincount(owners.ravel(), np.repeat(values, owners.shape[1]), len(names))

    weight = np.where(used, observations.figures.solution.sigmas_ps, np.inf) ** -2.0
    counts = sums(np.ones(len(used)))
    used_counts = sums(used.astype(float))
    weights = sums(weight)
    squares = sums(weight * np.where(used, observations.delay_ps.value, 0.0) ** 2)
    standings = []
    for member in np.flatnonzero(counts).tolist():
        wrms_ps = float(np.sqrt(squares[member] / weights[member])) if weights[member] else None
        standings.append(Standing(member, names[member], int(counts[member]), int(used_counts[member]), wrms_ps))
    standings.sort(key=lambda standing: standing.name)
    if order == "fit":
        standings.sort(key=lambda standing: -(standing.wrms_ps or 0.0))
    elif order == "loss":
        standings.sort(key=lambda standing: (-standing.loss, -standing.observations))
    return standings
