"""The annealing of a short session, in rounds, as two chains that run side by side."""

import numpy as np

from vlbisched.scheduling.objective.covariance import Appraisal
from vlbisched.scheduling.observing.favours import ALL_SCANS_GAIN
from vlbisched.scheduling.observing.pointing import earth_fixed, sight
from vlbisched.scheduling.observing.timeline import Board, link
from vlbisched.scheduling.observing.timeline_scans import capped_stations, compacted, linked_slots
from vlbisched.scheduling.search import anneal_kernels as sequence
from vlbisched.scheduling.search.greedy import Demands
from vlbisched.scheduling.search.ruin_recreate import Mapper

_CHAINS = 2  # whatever the number of cores, so that a seed gives one schedule everywhere
_WAITING = 12  # sources drawn at the end of the order
_HOT, _COLD = 0.12, 0.006  # temperatures, as the change of score that one scan makes
_WORK = 2.5e5  # a round's steps times its pointings
MOST_PARAMETERS, MOST_STATIONS = 40, 5


class Annealer:
    def __init__(self, board: Board, appraisal: Appraisal, demands: Demands, span_s: tuple[float, float]) -> None:
        objective, design = appraisal.objective, appraisal.design
        self.tables, rules = objective.tables, objective.tables.rules[0]
        scale = appraisal.factor.scale
        picks = (appraisal.targets.picks(len(design)) @ appraisal.importance).T * scale
        constraints = (design.constraints * scale).toarray()
        slots = linked_slots(board)
        starts = board.slots["start"][slots]
        movable = slots[~board.slots["pinned"][slots] & (starts >= span_s[0]) & (starts < span_s[1])]
        pointings = np.count_nonzero(board.dwells["seconds"][slots])
        board = board.copy()
        for slot in movable[::-1]:
            link(board, rules, slot, False)
        self.model = sequence.Model(
            objective.field(design, np.diag(scale)),
            objective.step_s,
            constraints.T @ constraints,
            np.ascontiguousarray(picks),
            objective.air,
            objective.assumed,
            objective.white,
            demands.owed,
            demands.most,
            demands.floors,
            demands.working,
            np.array(span_s, float),
            first_room=board.room,
            paced=bool(capped_stations(board)),
            favour_price=ALL_SCANS_GAIN / pointings,
        )
        self.pool = self._observable(span_s)
        order = np.resize(
            self.pool, min(2 * len(movable), int(np.ptp(span_s) / (rules["min_scan"] + rules["overhead"]))) + _WAITING
        )
        order = np.concatenate([board.slots["source"][movable], order[len(movable) :]])
        self.fixed = compacted(board, len(order))
        self.spare, self.scans = len(self.fixed.slots) - len(order), max(len(movable), 4)
        self.orders = [order.copy() for _ in range(_CHAINS)]
        self.costs, self.lowest, self.best = [np.inf] * _CHAINS, np.inf, order
        self.steps = int(_WORK / (self.scans * len(objective.air))) + 1
        self._met = 0

    def _observable(self, span_s: tuple[float, float]) -> np.ndarray:
        """The sources that enough antennas see at some time."""
        antennas, sources, rules = (self.tables.antennas[self.model.working], self.tables.sources, self.tables.rules[0])
        seen = [
            max(
                sum(not sight(antenna, rules, earth_fixed(rules, source, time))[0] for antenna in antennas)
                for time in np.linspace(*span_s, 7)
            )
            for source in sources
        ]
        return np.flatnonzero((np.array(seen) >= rules["min_stations"]) & sources["bright"])

    def round(self, progress: float, rng: np.random.Generator, mapper: Mapper) -> None:
        temperature, seeds = _HOT * (_COLD / _HOT) ** progress / self.scans, rng.integers(2**31, size=_CHAINS)

        def run(chain: int) -> tuple[float, float, np.ndarray]:
            order = self.orders[chain]
            return sequence.anneal(
                self.fixed.copy(),
                self.tables,
                self.model,
                order,
                self.spare,
                self.pool,
                self.steps,
                temperature,
                seeds[chain],
            )

        results = list(mapper(run, range(_CHAINS)))
        for _, lowest, order in results:
            if lowest < self.lowest:
                self.lowest, self.best = lowest, order
        if progress > 0.4 + 0.1 * self._met:  # now and then, both chains go on from the better
            self._met += 1
            self.orders = [
                self.orders[int(np.argmin([result[0] for result in results]))].copy() for _ in range(_CHAINS)
            ]

    def board(self) -> Board:
        board = self.fixed.copy()
        counts = np.bincount(board.slots["source"][linked_slots(board)], minlength=len(self.tables.sources))
        sequence.lay(board, self.tables, self.model, self.best, 0, self.spare, counts)
        return board
