"""The annealing of a short session, in rounds, as two chains that run side by side."""

from operator import attrgetter
from typing import NamedTuple

import numpy as np

from catalogs.constants import SHORT_S
from catalogs.support.arrays import Bools, Floats, Ints
from vlbisched.scheduling.objective.covariance import Appraisal
from vlbisched.scheduling.objective.quotas import Demands
from vlbisched.scheduling.objective.short_arrays import MOST_STATIONS, empty_work
from vlbisched.scheduling.objective.short_model import forms_pairs_by_rule, model_of
from vlbisched.scheduling.observing.arrays import Tables
from vlbisched.scheduling.observing.favours import ALL_SCANS_GAIN
from vlbisched.scheduling.observing.pointing import earth_fixed, sight
from vlbisched.scheduling.observing.records import FIRST_AXIS
from vlbisched.scheduling.observing.timeline import HEAD, Board, link
from vlbisched.scheduling.observing.timeline_scans import capped_stations, compacted, linked_slots
from vlbisched.scheduling.search.anneal.chain import WAITING_SOURCES, Chain, run_chain
from vlbisched.scheduling.search.anneal.short_session import Quotas, ShortSession
from vlbisched.scheduling.search.anneal.timing import lay_out
from vlbisched.scheduling.search.common import SEED_LIMIT, Mapper, Span, movable_slots

# Every step solves the normal equations anew, which is quick enough only up to these sizes.
_MOST_PARAMETERS = 40
_MOST_CORRELATED_EQUATIONS = 400

_CHAINS = 2  # whatever the number of cores, so that a seed gives one schedule everywhere
_SPARE_SCANS = 12  # an order has room for twice the first board's scans, and these
_LEAST_SCANS_SHARE = 0.7  # of the first board's: equal weights can gain by thinning a schedule, but no user wants that
_LEAST_STARVED_SHARE = 0.9  # where sources are so few that scans wait long, which would let them idle
_TIME_PRICE = 0.2  # the fall of the log score with the log of the time; ½ if all noise were white
_PATIENT_CYCLES = 2  # a scan waits for its source until so many usual cycles after the last scan's start
_JUST_DUE_S = 60  # a forward pass that waits for a source finds it within this time of its being due
_LAST_SLEW_S = 15  # a cycle is at least a shortest scan, its overhead and this
_ROUGH_CLOCK_M2 = 0.005**2  # a clock that walks further in a cycle makes the score depend on every gap
# The first and the last temperature, times the number of scans: a scan's effect on the cost falls with their number.
_HOT = 0.3
_COLD = 0.008
_FEWEST_SCANS = 4  # that the temperature and the steps are scaled for
_ROUND_WORK = 2.5e5  # a round's steps times its pointings
_SCREENED_STEPS = 4  # take about as long as one that is not screened
# When both chains go on from the better one's order, as shares of the budget.
_FIRST_MEETING = 0.5
_MEETING_INTERVAL = 0.1
_VISIBILITY_TIMES = 7  # at which a source is tried, to decide whether it can be observed at all


class _State(NamedTuple):
    """Of a chain."""

    cost: float
    order: Ints  # (scan,), sources
    first_angles: Floats  # (station,), as in `ShortSession`


def can_anneal(appraisal: Appraisal) -> bool:
    """Whether the session is short and its estimate small."""
    objective = appraisal.objective
    if objective.setup.length_s >= SHORT_S or len(objective.air) > MOST_STATIONS:
        return False
    is_small = appraisal.has_equal_weights or _equations(appraisal) <= _MOST_CORRELATED_EQUATIONS
    return is_small and len(appraisal.design) <= _MOST_PARAMETERS


def _equations(appraisal: Appraisal) -> int:
    """How many the kernels weight together: the differences, or each scan's pointings less one."""
    session = appraisal.problem.session
    if forms_pairs_by_rule(appraisal):
        return len(session) // 2
    return len(session.pointings) - len(np.unique(session.pointings.scan))


class Annealer:
    """Improves the scans of a board that start within the span and are not pinned."""

    def __init__(self, board: Board, appraisal: Appraisal, demands: Demands, span: Span) -> None:
        tables = appraisal.objective.tables
        rules = tables.rules[0]
        self._tables = tables
        self._model = model_of(appraisal)
        self.pool = _observable_sources(tables, demands.working, span)
        movable = movable_slots(board, span)
        self._scans = max(len(movable), _FEWEST_SCANS)

        emptied = board.copy()
        for slot in movable[::-1]:
            link(emptied, rules, slot, False)
        most_scans = 2 * len(movable) + _SPARE_SCANS
        self._fixed = compacted(emptied, most_scans)
        slots = linked_slots(board)
        cycle_s = _cycle_s(board, tables)
        wait_s = _longest_wait_s(board, tables, slots)
        lacks_sources = wait_s > _PATIENT_CYCLES * cycle_s
        scans_share = _LEAST_STARVED_SHARE if lacks_sources else _LEAST_SCANS_SHARE
        has_rough_clock = self._model.air["clock_white"].max() * cycle_s > _ROUGH_CLOCK_M2
        self._session = ShortSession(
            quotas=_quotas_of(demands, scans_share * len(slots)),
            span=span,
            fixed_slots=linked_slots(self._fixed).astype(np.int64),
            first_slot=len(self._fixed.slots) - most_scans,
            working=demands.working,
            first_room=emptied.room,
            first_angles=_first_angles(board),
            paced=bool(capped_stations(emptied)),
            favour_price=float(ALL_SCANS_GAIN / np.count_nonzero(board.dwells["seconds"][slots])),
            second_price=float(_TIME_PRICE / rules["length"]),
            most_spare_s=wait_s if lacks_sources else cycle_s,
            patience_s=max(_PATIENT_CYCLES * cycle_s, wait_s),
            screens=not forms_pairs_by_rule(appraisal) and not has_rough_clock,
        )

        self._best = _State(np.inf, board.slots["source"][movable].astype(np.int64), self._session.first_angles)
        self._states = [self._best] * _CHAINS
        self._entries = most_scans + 1 + WAITING_SOURCES
        room = len(self._fixed.slots)
        self._works = [(empty_work(self._model, room), empty_work(self._model, room)) for _ in range(_CHAINS)]
        steps = _ROUND_WORK / (self._scans * len(tables.antennas))
        self._steps = int(steps * (_SCREENED_STEPS if self._session.screens else 1)) + 1
        self._meetings = 0

    @property
    def lowest_cost(self) -> float:
        return self._best.cost

    def run_round(self, progress: float, rng: np.random.Generator, mapper: Mapper) -> None:
        """Run each chain for a while. The temperature falls geometrically as `progress` goes from 0 to 1."""
        temperature = _HOT * (_COLD / _HOT) ** progress / self._scans
        seeds = rng.integers(SEED_LIMIT, size=_CHAINS)

        def run(index: int) -> tuple[_State, _State]:
            state = self._with_other_turn(index, temperature, rng=np.random.default_rng(seeds[index]))
            return self._run(index, state, self._steps, temperature, int(seeds[index]))

        results = list(mapper(run, range(_CHAINS)))
        self._states = [last for last, _ in results]
        self._best = min(self._best, *(best for _, best in results), key=attrgetter("cost"))
        if progress > _FIRST_MEETING + _MEETING_INTERVAL * self._meetings:
            self._meetings += 1
            self._states = [min(self._states, key=attrgetter("cost"))] * _CHAINS

    def best_board(self) -> Board:
        board = self._fixed.copy()
        session = self._session._replace(first_angles=self._best.first_angles)
        lay_out(board, self._tables, session, self._best.order, 0, True)
        return board

    def _with_other_turn(self, index: int, temperature: float, rng: np.random.Generator) -> _State:
        """A chain's state, with the antennas on turns of their cables drawn at random, unless that costs too much.

        The turn decides which edge of the common sky an antenna can reach without unwinding.
        """
        state = self._states[index]
        antennas = self._tables.antennas
        is_low = rng.integers(2, size=len(antennas))
        angles = np.where(is_low, antennas["low"][:, FIRST_AXIS], antennas["high"][:, FIRST_AXIS])
        turned, _ = self._run(index, state._replace(first_angles=angles), 0, temperature, 0)
        return turned if turned.cost <= state.cost + temperature < np.inf else state

    def _run(self, index: int, state: _State, steps: int, temperature: float, seed: int) -> tuple[_State, _State]:
        """Take steps from a state, with one chain's work arrays. Gives the last state, and the best."""
        chain = Chain(
            order=np.pad(state.order, (0, self._entries - len(state.order))),
            best_order=np.zeros(self._entries, np.int64),
            trial=np.zeros(self._entries, np.int64),
            by_source=np.zeros(len(self._tables.sources), np.int64),
        )
        last_cost, scans, lowest_cost, best_scans = run_chain(
            self._fixed.copy(),
            self._fixed.copy(),
            self._tables,
            self._session._replace(first_angles=state.first_angles),
            self._model,
            self._works[index],
            chain,
            self.pool,
            len(state.order),
            steps,
            temperature,
            seed,
        )
        last = _State(last_cost, chain.order[:scans], state.first_angles)
        return last, _State(lowest_cost, chain.best_order[:best_scans], state.first_angles)


def _first_angles(board: Board) -> Floats:
    """(station,): the angle of the first axis in each one's first scan."""
    first_slots = board.dwells["after"][HEAD]
    return board.dwells["first"][first_slots, np.arange(len(first_slots)), FIRST_AXIS]


def _quotas_of(demands: Demands, scans: float) -> Quotas:
    sources, scans_per_source, observations, closures = (float(floor) for floor in demands.floors)
    return Quotas(demands.owed, demands.most, sources, scans_per_source, scans, observations, closures)


def _cycle_s(board: Board, tables: Tables) -> float:
    """The usual time from one scan's start to the next."""
    rules = tables.rules[0]
    gaps_s = np.diff(board.slots["start"][linked_slots(board)])
    usual_s = min(np.median(gaps_s), rules["max_scan"] + rules["overhead"]) if len(gaps_s) else 0.0
    return float(max(usual_s, rules["min_scan"] + rules["overhead"] + _LAST_SLEW_S))


def _longest_wait_s(board: Board, tables: Tables, slots: Ints) -> float:
    """The longest time from one of these scans to the next, where the next one began as its source became due."""
    starts_s = board.slots["start"][slots]
    sources = board.slots["source"][slots]
    is_repeat = np.tril(sources[:, None] == sources, -1)[1:]  # (next scan, earlier scan)
    is_just_due = starts_s[1:, None] - starts_s - tables.rules[0]["repeat"] <= _JUST_DUE_S
    return float(np.diff(starts_s)[(is_repeat & is_just_due).any(axis=1)].max(initial=0.0))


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
