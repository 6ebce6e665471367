"""What a schedule must give beside precision: floors, and the least and most scans of source groups."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from msgspec import structs

from catalogs.support.arrays import Bools, Floats, Ints
from vlbisched.scheduling.model.plan import Floors, Plan
from vlbisched.scheduling.model.schedule import Setup
from vlbisched.scheduling.observing.timeline import Board
from vlbisched.scheduling.observing.timeline_scans import linked_slots

# The entries of `Demands.floors`, which is an array for the kernels' sake.
SOURCES = 0
SCANS_PER_SOURCE = 1  # what a source needs in order to count
OBSERVATIONS = 2
CLOSURES = 3

_UNLIMITED = 10**7
_INTENSIVE_SOURCES_AN_HOUR = 10
_MOST_INTENSIVE_SOURCES = 30
_SOURCES_A_DAY = {"network": 60, "astrometry": 100}
_FULL_NETWORK = 6  # stations; a smaller one sees fewer sources, and may observe on single baselines
_CLOSURES_AN_HOUR = 8  # for each station beyond the second

# How the prices move from one round to the next, at full pace.
_SHORT_BELOW = 1.01  # times a floor
_AMPLE_ABOVE = 1.04
_PRICE_RISE = 0.6
_PRICE_STEP = 0.02  # lets a price leave zero
_PRICE_FALL = 0.15
_HIGHEST_PRICE = 10.0
_URGENCY_RISE = 1.7
_HIGHEST_URGENCY = 20.0


def floors_of(plan: Plan) -> Floors:
    """The plan's floors, over those of its preset. A plan with no preset has none."""
    given = {key: value for key, value in structs.asdict(plan.optimize.floors).items() if value is not None}
    return structs.replace(_preset_floors(plan), **given)


def _preset_floors(plan: Plan) -> Floors:
    preset = plan.optimize.preset
    if preset is None:
        return Floors()
    if preset == "intensive":
        sources = min(_INTENSIVE_SOURCES_AN_HOUR * plan.hours, _MOST_INTENSIVE_SOURCES)
        return Floors(sources=round(sources), scans_per_source=1)
    stations = len(plan.stations)
    sources = min(plan.hours / 24, 1) * _SOURCES_A_DAY[preset] * min(stations / _FULL_NETWORK, 1)
    return Floors(
        stations_in_scan=3 if stations >= _FULL_NETWORK else 2,
        sources=round(sources),
        scans_per_source=3,
        closures=round(_CLOSURES_AN_HOUR * plan.hours * max(stations - 2, 0)),
    )


class _Totals(NamedTuple):
    sources: float
    observations: float
    closures: float


@dataclass(frozen=True)
class Demands:
    """The prices are in units of the going gain of a scan; the search raises them until the floors are met."""

    owed: Ints  # (source,): the scans that its group asks for
    least: Ints  # (source,): the same, or more for the sake of the floor on sources
    most: Ints  # (source,)
    floors: Floats  # by SOURCES, SCANS_PER_SOURCE, OBSERVATIONS and CLOSURES
    working: Bools  # (station,): those that are scheduled, not tagged along
    observation: float = 0.0  # the price of one
    closure: float = 0.0
    urgency: float = 0.3  # of a source that is behind with its `least`

    @classmethod
    def of(cls, setup: Setup) -> "Demands":
        owed = np.zeros(len(setup.sources), int)
        most = np.full(len(setup.sources), _UNLIMITED)
        for group in setup.plan.group:
            members = [setup.source_index[name] for name in group.sources]
            owed[members] = np.maximum(owed[members], group.least)
            most[members] = np.minimum(most[members], _UNLIMITED if group.most is None else group.most)
        asked = floors_of(setup.plan)
        floors = [asked.sources or 0, asked.scans_per_source or 1, asked.observations or 0, asked.closures or 0]
        working = np.array([not antenna.tagalong for antenna in setup.antennas])
        return cls(owed=owed, least=owed, most=most, floors=np.array(floors, float), working=working)

    @property
    def _wanted(self) -> _Totals:
        return _Totals(self.floors[SOURCES], self.floors[OBSERVATIONS], self.floors[CLOSURES])

    def _tally(self, board: Board) -> tuple[Ints, _Totals]:
        """The scans of each source, and the totals. A scan of n stations has (n − 1)(n − 2) / 2 closures."""
        slots = linked_slots(board)
        scans = np.bincount(board.slots["source"][slots], minlength=len(self.most))
        sizes = np.count_nonzero(board.dwells["seconds"][slots], axis=1)
        return scans, _Totals(
            sources=float(np.sum(scans >= self.floors[SCANS_PER_SOURCE])),
            observations=np.sum(sizes * (sizes - 1)) / 2,
            closures=np.sum((sizes - 1) * (sizes - 2)) / 2,
        )

    def shortfall(self, board: Board) -> float:
        """The sum of the fractions by which the floors and the groups are missed."""
        scans, reached = self._tally(board)
        of_floors = np.maximum(np.subtract(self._wanted, reached), 0) / np.maximum(self._wanted, 1)
        of_groups = np.maximum(self.owed - scans, 0).sum() / max(self.owed.sum(), 1)
        return float(of_floors.sum() + of_groups)

    def unmet(self, board: Board, setup: Setup) -> list[str]:
        """Words for each floor and each source that falls short."""
        scans, reached = self._tally(board)
        of_floors = [
            f"the floor of {floor:.0f} {name} is not met: there are {total:.0f}"
            for name, floor, total in zip(_Totals._fields, self._wanted, reached, strict=True)
            if total < floor
        ]
        of_groups = [
            f"{setup.sources[source].label} has {scans[source]} scans of the {self.owed[source]} asked for"
            for source in np.flatnonzero(scans < self.owed)
        ]
        return of_floors + of_groups

    def adapted(self, board: Board, pace: float = 1.0) -> "Demands":
        """With higher prices where this board falls short, and slightly lower ones where it has room to spare."""
        scans, reached = self._tally(board)
        is_behind = (scans < self.least).any()
        return replace(
            self,
            least=self._least_scans(scans),
            observation=_next_price(self.observation, reached.observations, self._wanted.observations, pace),
            closure=_next_price(self.closure, reached.closures, self._wanted.closures, pace),
            urgency=min(self.urgency * _URGENCY_RISE, _HIGHEST_URGENCY) if is_behind else self.urgency,
        )

    def _least_scans(self, scans: Ints) -> Ints:
        """The floor on sources is asked of those with the most scans, and then of those that it was asked of before."""
        standing = np.maximum(scans, np.where(self.least > 0, 0.5, 0.0))
        chosen = np.argsort(-standing, kind="stable")[: int(self.floors[SOURCES])]
        needed = np.minimum(int(self.floors[SCANS_PER_SOURCE]), self.most[chosen])
        least = self.owed.copy()
        least[chosen] = np.maximum(least[chosen], needed)
        return least


def _next_price(price: float, total: float, floor: float, pace: float) -> float:
    if not floor:
        return 0.0
    if total < floor * _SHORT_BELOW:
        return min(price * (1 + _PRICE_RISE * pace) + _PRICE_STEP * pace, _HIGHEST_PRICE)
    if total > floor * _AMPLE_ABOVE:
        return price * (1 - _PRICE_FALL * pace)
    return price
