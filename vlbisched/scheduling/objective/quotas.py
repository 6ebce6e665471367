"""What a schedule must give beside precision: floors, and the least and most scans of source groups."""

from dataclasses import dataclass, replace

import numpy as np
from msgspec import structs

from catalogs.support.arrays import Bools, Floats, Ints
from vlbisched.scheduling.model.plan import Floors, Plan
from vlbisched.scheduling.model.schedule import Setup
from vlbisched.scheduling.observing.timeline import Board
from vlbisched.scheduling.observing.timeline_scans import linked_slots

_UNLIMITED = 10**7


def floors_of(plan: Plan) -> Floors:
    """The plan's floors, over those of its preset. A plan with no preset has none."""
    stations, hours, preset = len(plan.stations), plan.hours, plan.optimize.preset
    usual = Floors()
    if preset == "intensive":
        usual = Floors(sources=round(min(10 * hours, 30)), scans_per_source=1)
    elif preset:
        together = 3 if stations >= 6 else 2
        sources = round(min(hours / 24, 1) * (60 if preset == "network" else 100) * min(stations / 6, 1))
        usual = Floors(
            stations_in_scan=together,
            sources=sources,
            scans_per_source=3,
            closures=round(8 * hours * max(stations - 2, 0)),
        )
    given = {key: value for key, value in structs.asdict(plan.optimize.floors).items() if value is not None}
    return structs.replace(usual, **given)


@dataclass(frozen=True)
class Demands:
    """The prices are in units of the going gain of a scan; the search raises them until the floors are met."""

    owed: Ints  # scans, by source, for its group
    least: Ints  # the same, and for the floor on sources
    most: Ints
    floors: Floats  # sources, the scans that a source needs to count, observations, closures
    working: Bools  # the stations that are scheduled, not tagged along
    observation: float = 0.0
    closure: float = 0.0
    urgency: float = 0.3

    @classmethod
    def of(cls, setup: Setup) -> "Demands":
        owed, most = np.zeros(len(setup.sources), int), np.full(len(setup.sources), _UNLIMITED)
        for group in setup.plan.group:
            members = [setup.source_index[name] for name in group.sources]
            owed[members] = np.maximum(owed[members], group.least)
            most[members] = np.minimum(most[members], _UNLIMITED if group.most is None else group.most)
        own = floors_of(setup.plan)
        floors = np.array(
            [own.sources or 0, own.scans_per_source or 1, own.observations or 0, own.closures or 0], float
        )
        return cls(owed, owed, most, floors, np.array([not antenna.tagalong for antenna in setup.antennas]))

    def _tally(self, board: Board) -> tuple[Ints, Floats]:
        """Scans by source; and the numbers of sources, observations and closures."""
        slots = linked_slots(board)
        counts = np.bincount(board.slots["source"][slots], minlength=len(self.most))
        sizes = np.count_nonzero(board.dwells["seconds"][slots], axis=1)
        return counts, np.array(
            [np.sum(counts >= self.floors[1]), np.sum(sizes * (sizes - 1)) / 2, np.sum((sizes - 1) * (sizes - 2)) / 2]
        )

    def shortfall(self, board: Board) -> float:
        """The sum of the fractions by which the floors and the groups are missed."""
        counts, reached = self._tally(board)
        floors = self.floors[[0, 2, 3]]
        return float(
            np.sum(np.maximum(floors - reached, 0) / np.maximum(floors, 1))
            + np.maximum(self.owed - counts, 0).sum() / max(self.owed.sum(), 1)
        )

    def unmet(self, board: Board, setup: Setup) -> list[str]:
        counts, reached = self._tally(board)
        found = [
            f"the floor of {floor:.0f} {what} is not met: there are {have:.0f}"
            for what, floor, have in zip(
                ("sources", "observations", "closures"), self.floors[[0, 2, 3]], reached, strict=True
            )
            if have < floor
        ]
        return found + [
            f"{setup.sources[i].label} has {counts[i]} scans of the {self.owed[i]} asked for"
            for i in np.flatnonzero(counts < self.owed)
        ]

    def adapted(self, board: Board, pace: float = 1.0) -> "Demands":
        """Dearer where this board falls short, and a little cheaper where it has room to spare."""
        counts, reached = self._tally(board)
        least = self.owed.copy()
        favoured = np.argsort(-np.maximum(counts, 0.5 * (self.least > 0)), kind="stable")[: int(self.floors[0])]
        least[favoured] = np.maximum(least[favoured], np.minimum(int(self.floors[1]), self.most[favoured]))

        def price(old: float, have: float, floor: float) -> float:
            if have < floor * 1.01:
                return min(old * (1 + 0.6 * pace) + 0.02 * pace, 10.0)
            return old * (1 - 0.15 * pace * (have > floor * 1.04))

        return replace(
            self,
            least=least,
            observation=price(self.observation, reached[1], self.floors[2]) if self.floors[2] else 0.0,
            closure=price(self.closure, reached[2], self.floors[3]) if self.floors[3] else 0.0,
            urgency=min(self.urgency * 1.7, 20.0) if (counts < self.least).any() else self.urgency,
        )
