"""The annealing of a short session, in rounds, as two chains that run side by side."""

import numpy as np

from catalogs.constants import SHORT_S
from catalogs.support.arrays import Bools, Ints
from vlbisched.scheduling.objective.covariance import Appraisal
from vlbisched.scheduling.objective.quotas import Demands
from vlbisched.scheduling.objective.short_variance import estimator_of
from vlbisched.scheduling.observing.arrays import Tables
from vlbisched.scheduling.observing.favours import ALL_SCANS_GAIN
from vlbisched.scheduling.observing.pointing import earth_fixed, sight
from vlbisched.scheduling.observing.timeline import Board, link
from vlbisched.scheduling.observing.timeline_scans import capped_stations, compacted, linked_slots
from vlbisched.scheduling.search.anneal.chain import ChainResult, run_chain
from vlbisched.scheduling.search.anneal.short_session import Quotas, ShortSession
from vlbisched.scheduling.search.anneal.timing import lay_out
from vlbisched.scheduling.search.common import SEED_LIMIT, Mapper, Span, movable_slots, scans_by_source

# Every step solves the normal equations anew, which is quick enough only up to these sizes.
_MOST_PARAMETERS = 40
_MOST_STATIONS = 5

_CHAINS = 2  # whatever the number of cores, so that a seed gives one schedule everywhere
_WAITING_ENTRIES = 12  # sources drawn at the end of the order
# The first and the last temperature, times the number of scans: a scan's effect on the cost falls with their number.
_HOT = 0.12
_COLD = 0.006
_FEWEST_SCANS = 4  # that the temperature and the steps are scaled for
_ROUND_WORK = 2.5e5  # a round's steps times its pointings
# When both chains go on from the better one's order, as shares of the budget.
_FIRST_MEETING = 0.4
_MEETING_INTERVAL = 0.1
_VISIBILITY_TIMES = 7  # at which a source is tried, to decide whether it can be observed at all


def can_anneal(appraisal: Appraisal) -> bool:
    """Whether the session is short and its estimate small."""
    design = appraisal.design
    is_short = appraisal.objective.setup.length_s < SHORT_S
    return is_short and len(design) <= _MOST_PARAMETERS and len(design.choices.stations) <= _MOST_STATIONS


class Annealer:
    """Improves the scans of a board that start within the span and are not pinned."""

    def __init__(self, board: Board, appraisal: Appraisal, demands: Demands, span: Span) -> None:
        self._tables = appraisal.objective.tables
        self.pool = _observable_sources(self._tables, demands.working, span)
        movable = movable_slots(board, span)
        order = _first_order(self._tables, board.slots["source"][movable], self.pool, span)

        emptied = board.copy()
        for slot in movable[::-1]:
            link(emptied, self._tables.rules[0], slot, False)
        self._fixed = compacted(emptied, len(order))
        pointings = np.count_nonzero(board.dwells["seconds"][linked_slots(board)])
        self._session = ShortSession(
            estimator=estimator_of(appraisal),
            quotas=_quotas_of(demands),
            span=span,
            first_slot=len(self._fixed.slots) - len(order),
            working=demands.working,
            first_room=emptied.room,
            paced=bool(capped_stations(emptied)),
            favour_price=float(ALL_SCANS_GAIN / pointings),
        )

        self.lowest_cost = np.inf
        self._best_order = order
        self._orders = [order.copy() for _ in range(_CHAINS)]
        self._scans = max(len(movable), _FEWEST_SCANS)
        self._steps = int(_ROUND_WORK / (self._scans * len(self._tables.antennas))) + 1
        self._meetings = 0

    def run_round(self, progress: float, rng: np.random.Generator, mapper: Mapper) -> None:
        """Run each chain for a while. The temperature falls geometrically as `progress` goes from 0 to 1."""
        temperature = _HOT * (_COLD / _HOT) ** progress / self._scans
        seeds = rng.integers(SEED_LIMIT, size=_CHAINS)

        def run(chain: int) -> ChainResult:
            board = self._fixed.copy()
            order = self._orders[chain]
            seed = seeds[chain]
            return run_chain(board, self._tables, self._session, order, self.pool, self._steps, temperature, seed)

        results: list[ChainResult] = list(mapper(run, range(_CHAINS)))
        for result in results:
            if result.lowest_cost < self.lowest_cost:
                self.lowest_cost = result.lowest_cost
                self._best_order = result.best_order
        if progress > _FIRST_MEETING + _MEETING_INTERVAL * self._meetings:
            self._meetings += 1
            leader = int(np.argmin([result.last_cost for result in results]))
            self._orders = [self._orders[leader].copy() for _ in range(_CHAINS)]

    def best_board(self) -> Board:
        board = self._fixed.copy()
        scan_counts = scans_by_source(board, len(self._tables.sources))
        lay_out(board, self._tables, self._session, self._best_order, 0, scan_counts)
        return board


def _quotas_of(demands: Demands) -> Quotas:
    sources, scans_per_source, observations, closures = (float(floor) for floor in demands.floors)
    return Quotas(demands.owed, demands.most, sources, scans_per_source, observations, closures)


def _observable_sources(tables: Tables, working: Bools, span: Span) -> Ints:
    """The sources that are bright enough, and that enough working antennas see at some time."""
    rules = tables.rules[0]
    antennas = tables.antennas[working]
    times_s = np.linspace(span.start_s, span.end_s, _VISIBILITY_TIMES)
    most_antennas = np.zeros(len(tables.sources), int)
    for source, record in enumerate(tables.sources):
        for time_s in times_s:
            direction = earth_fixed(rules, record, time_s)
            reasons = [sight(antenna, rules, direction)[0] for antenna in antennas]
            most_antennas[source] = max(most_antennas[source], sum(not reason for reason in reasons))
    return np.flatnonzero((most_antennas >= rules["min_stations"]) & tables.sources["bright"])


def _first_order(tables: Tables, sources: Ints, pool: Ints, span: Span) -> Ints:
    """The given sources, padded from the pool to leave room for twice as many scans, if the span can hold them."""
    rules = tables.rules[0]
    most_scans = int((span.end_s - span.start_s) / (rules["min_scan"] + rules["overhead"]))
    entries = min(2 * len(sources), most_scans) + _WAITING_ENTRIES
    padding = np.resize(pool, entries)[len(sources) :]
    return np.concatenate([sources, padding])
