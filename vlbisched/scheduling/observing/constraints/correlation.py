"""Each station of a scan is correlated with at least one other.

A baseline is not correlated if the plan ignores it, if it joins twins, or if its stations have no band in common.
In a written schedule that is no fault: such a baseline only gives no observation.
"""

from itertools import combinations
from typing import ClassVar

import numpy as np

from vlbisched.scheduling.model.schedule import Setup
from vlbisched.scheduling.observing.constraints.base import Constraint, Explanation
from vlbisched.scheduling.observing.reasons import ALONE
from vlbisched.scheduling.observing.records import Tables


class Correlation(Constraint):
    explanations: ClassVar = {
        ALONE: Explanation(
            "none of the station's baselines is correlated",
            "are seen only by stations that are not correlated with each other",
        )
    }

    def restrict(self, setup: Setup, tables: Tables) -> None:
        has_band = tables.antennas["samples"] > 0  # (station, band)
        for a, b in combinations(range(len(setup.antennas)), 2):
            no_common_band = bool(setup.bands) and not (has_band[a] & has_band[b]).any()
            baseline = frozenset((setup.antennas[a].name, setup.antennas[b].name))
            ignored = no_common_band or baseline in setup.ignored
            tables.ignored[a, b] = ignored
            tables.ignored[b, a] = ignored

    def why_idle(self, setup: Setup, tables: Tables, station: int) -> str:
        with_others = np.delete(tables.ignored[station], station)
        return "none of its baselines is correlated" if with_others.all() else ""
