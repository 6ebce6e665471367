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

# The `network` preset asks for these shares of what the network can do. They give about as much as IVS schedules have.
# Of a pass that seeks only observations, by the number of stations: the more there are, the more that pass falls short.
_BUSY_SHARES = {4: 0.79, 7: 0.79, 10: 0.85}
_VARIETY_SHARE = 0.83  # of the sources in a pass that seeks only precision
_FIRST_CLOSURE_PRICE = 0.03  # makes even a first schedule fairly full

# How the prices move from one forward pass to the next.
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


def finds_floors(plan: Plan) -> bool:
    """Whether the search is to find floors from the network."""
    return plan.optimize.preset == "network" and plan.optimize.rule == "covariance"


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
        stations_in_scan=3 if preset == "astrometry" and stations >= _FULL_NETWORK else 2,
        sources=round(sources),
        scans_per_source=3,
        closures=round(_CLOSURES_AN_HOUR * plan.hours * max(stations - 2, 0)) if preset == "astrometry" else None,
    )


class _Totals(NamedTuple):
    sources: float
    observations: float
    closures: float
    variety: float  # the sources with any scan


_WORDS = ("sources", "observations", "closures", "observed sources")


@dataclass(frozen=True)
class Demands:
    """The prices are in units of the going gain of a scan; the search raises them until the floors are met."""

    owed: Ints  # (source,): the scans that its group asks for
    least: Ints  # (source,): the same, or more for the sake of the floor on sources
    most: Ints  # (source,)
    floors: Floats  # by SOURCES, SCANS_PER_SOURCE, OBSERVATIONS and CLOSURES
    working: Bools  # (station,): those that are scheduled, not tagged along
    variety: float = 0.0  # a floor on the sources with any scan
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
        closure = _FIRST_CLOSURE_PRICE if finds_floors(setup.plan) and asked.closures is None else 0.0
        return cls(owed=owed, least=owed, most=most, floors=np.array(floors, float), working=working, closure=closure)

    def for_network(self, given: Floors, precise: Board, busiest: Board) -> "Demands":
        """With floors from two trial passes, where the plan gives none."""
        _, of_precise = self._tally(precise)
        _, of_busiest = self._tally(busiest)
        floors = self.floors.copy()
        if given.observations is None and given.closures is None:
            share = np.interp(self.working.sum(), list(_BUSY_SHARES), list(_BUSY_SHARES.values()))
            floors[OBSERVATIONS] = np.floor(share * of_busiest.observations)
            floors[CLOSURES] = np.floor(share * of_busiest.closures)
        if given.sources is not None:
            return replace(self, floors=floors)
        floors[SOURCES] = min(floors[SOURCES], np.floor(_VARIETY_SHARE * of_precise.sources))
        return replace(self, floors=floors, variety=float(np.floor(_VARIETY_SHARE * of_precise.variety)))

    @property
    def _wanted(self) -> _Totals:
        return _Totals(self.floors[SOURCES], self.floors[OBSERVATIONS], self.floors[CLOSURES], self.variety)

    def _tally(self, board: Board) -> tuple[Ints, _Totals]:
        """The scans of each source, and the totals. A scan of n stations has (n − 1)(n − 2) / 2 closures."""
        slots = linked_slots(board)
        scans = np.bincount(board.slots["source"][slots], minlength=len(self.most))
        sizes = np.count_nonzero(board.dwells["seconds"][slots], axis=1)
        return scans, _Totals(
            sources=float(np.sum(scans >= self.floors[SCANS_PER_SOURCE])),
            observations=np.sum(sizes * (sizes - 1)) / 2,
            closures=np.sum((sizes - 1) * (sizes - 2)) / 2,
            variety=float(np.count_nonzero(scans)),
        )

    def rewards(self, board: Board) -> float:
        """For all its observations and closures."""
        _, reached = self._tally(board)
        return self.observation * reached.observations + self.closure * reached.closures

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
            for name, floor, total in zip(_WORDS, self._wanted, reached, strict=True)
            if total < floor
        ]
        of_groups = [
            f"{setup.sources[source].label} has {scans[source]} scans of the {self.owed[source]} asked for"
            for source in np.flatnonzero(scans < self.owed)
        ]
        return of_floors + of_groups

    def adapted(self, board: Board) -> "Demands":
        """With higher prices where this board falls short, and slightly lower ones where it has room to spare."""
        scans, reached = self._tally(board)
        is_behind = (scans < self.least).any()
        return replace(
            self,
            least=self._least_scans(scans),
            observation=_next_price(self.observation, reached.observations, self._wanted.observations),
            closure=_next_price(self.closure, reached.closures, self._wanted.closures),
            urgency=min(self.urgency * _URGENCY_RISE, _HIGHEST_URGENCY) if is_behind else self.urgency,
        )

    def excesses(self, board: Board) -> Floats:
        """Of the observations and of the closures: the logarithm of each over its floor; inf where there is none."""
        _, reached = self._tally(board)
        totals = np.maximum([reached.observations, reached.closures], 1)
        with np.errstate(divide="ignore"):
            return np.log(totals / self.floors[[OBSERVATIONS, CLOSURES]])

    def _least_scans(self, scans: Ints) -> Ints:
        """The floor on sources is asked of those with the most scans, and then of those that it was asked of before."""
        standing = np.maximum(scans, np.where(self.least > 0, 0.5, 0.0))
        order = np.argsort(-standing, kind="stable")
        least = self.owed.copy()
        for sources, each in ((self.floors[SOURCES], self.floors[SCANS_PER_SOURCE]), (self.variety, 1)):
            chosen = order[: int(sources)]
            least[chosen] = np.maximum(least[chosen], np.minimum(int(each), self.most[chosen]))
        return least


def _next_price(price: float, total: float, floor: float) -> float:
    if not floor:
        return 0.0
    if total < floor * _SHORT_BELOW:
        return min(price * (1 + _PRICE_RISE) + _PRICE_STEP, _HIGHEST_PRICE)
    if total > floor * _AMPLE_ABOVE:
        return price * (1 - _PRICE_FALL)
    return price
