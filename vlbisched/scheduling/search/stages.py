"""The stages of a search: forward passes, then annealing or local search until the budget is spent."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from catalogs.support.errors import VlbiError
from vlbisched.scheduling.objective.covariance import Appraisal, Objective
from vlbisched.scheduling.objective.quotas import Demands, finds_floors
from vlbisched.scheduling.observing.favours import ALL_SCANS_GAIN, scan_quotas, station_weights
from vlbisched.scheduling.observing.timeline import Board
from vlbisched.scheduling.observing.timeline_scans import capacity, compacted, linked_slots
from vlbisched.scheduling.search.anneal.annealer import Annealer, can_anneal
from vlbisched.scheduling.search.budget import Budget, Progress
from vlbisched.scheduling.search.common import Mapper, Span, scans_by_station
from vlbisched.scheduling.search.greedy.front import Front
from vlbisched.scheduling.search.greedy.outlook import Outlook
from vlbisched.scheduling.search.greedy.tuning import Tuning
from vlbisched.scheduling.search.heuristics import RULES
from vlbisched.scheduling.search.ruin_recreate.pairs import pairs_in_order, with_pairs_laid
from vlbisched.scheduling.search.ruin_recreate.rounds import improved
from vlbisched.scheduling.search.ruin_recreate.steering import Steering

_MANY_SCANS = 1000  # a first schedule of more scans is one pass, since a second would double the wait
# The shares of the budget that forward passes get before the local search.
_FORWARD_SHARE = 0.08
_FORWARD_SHARE_BELOW_FLOORS = 0.5
_PAIRING_FROM = 0.8  # of the budget: from then on, each round is also tried with its pairs laid
_STARVED_S = 300.0  # a gap so much longer than the forward pass's shows that the annealer cannot bridge it
_NOTABLE_GAIN = 0.002  # in the annealer's cost; a smaller one is not worth an appraisal before the end
_BUSIEST_TUNING = Tuning(horizon_s=250.0)
_BUSIEST_PRICE = 1.0  # of an observation, in gains of a scan: enough to outweigh precision
_TRIALS = 2  # forward passes in a round, whatever the number of cores, so that a seed gives one schedule everywhere
_TUNING_SIGMA = 0.25  # of the logarithm of each constant, from one pass to the next
_SHORTFALL_DECIMALS = 3  # boards that miss the floors by about as much are told apart by their scores


class _Merit(NamedTuple):
    """Lower is better. As tuples compare, floors come before the score."""

    shortfall: float
    favoured_score: float


_NO_MERIT = _Merit(np.inf, np.inf)


class Search:
    """Keeps the best board so far. `fixed` has the scans that stay, and `began_s` is by `time.monotonic`."""

    def __init__(
        self, objective: Objective, fixed: Board, span: Span, budget: Budget, mapper: Mapper, began_s: float
    ) -> None:
        self.best = fixed
        self.appraisal: Appraisal | None = None  # of the best board
        self.failure: VlbiError | None = None  # why the last board that could not be appraised could not
        self.demands = Demands.of(objective.setup)
        self.iterations = 0
        self._objective = objective
        self._fixed = fixed
        self._span = span
        self._budget = budget
        self._mapper = mapper
        self._began_s = began_s
        self._rng = np.random.default_rng(budget.seed)
        self._merit = _NO_MERIT
        self._favour_price = 0.0
        self._is_first_schedule = not (budget.seconds or budget.iterations)

    def set_station_quotas(self) -> None:
        """Limit each station whose weight is below 1 to that share of the scans that one pass gives it otherwise."""
        weights = np.where(self.demands.working, station_weights(self._objective.setup), 1.0)
        if weights.min() < 1:
            board = self._forward_pass(Outlook.guess(self._objective), Tuning())
            added_scans = scans_by_station(board) - scans_by_station(self._fixed)
            self._fixed.room["scans"] = scan_quotas(weights, added_scans)

    def find_floors(self) -> None:
        """Those of the `network` preset, from a pass that seeks only precision and one that seeks only observations."""
        plan = self._objective.setup.plan
        if not finds_floors(plan) or self._is_first_schedule:
            return
        outlook = Outlook.guess(self._objective)
        trials = [(Tuning(), self.demands), (_BUSIEST_TUNING, replace(self.demands, observation=_BUSIEST_PRICE))]
        precise, busiest = self._mapper(lambda trial: self._forward_pass(outlook, *trial), trials)
        self.demands = self.demands.for_network(plan.optimize.floors, precise, busiest)
        self.consider(precise)

    def consider(self, board: Board) -> Appraisal | None:
        """Keep the board if it is the best so far. Returns its appraisal, if its scans determine the targets."""
        try:
            appraisal = self._objective.appraise(board).for_ranking if len(linked_slots(board)) else None
            score = self._favoured(board, appraisal.blended_score) if appraisal else np.inf
            merit = _Merit(round(self.demands.shortfall(board), _SHORTFALL_DECIMALS), score)
        except VlbiError as error:
            self.failure = error
            appraisal = None
            merit = _NO_MERIT
        if merit < self._merit or (self.appraisal is None and appraisal is None):
            self.best = board
            self.appraisal = appraisal
            self._merit = merit
        self._report(self._best_score())
        return appraisal

    def run(self) -> None:
        """Search until the budget is spent. Even with none, there are one or two forward passes."""
        board = self._forward_pass(self._outlook(), Tuning())
        if self._spent() >= 1 and self.appraisal is None and len(linked_slots(board)) > _MANY_SCANS:
            self.best = board
            if not self.demands.shortfall(board):
                return
        self.consider(board)
        if self._objective.setup.plan.optimize.rule != "covariance" or self.appraisal is None:
            return

        self.demands = self.demands.adapted(board)
        board = self._forward_pass(self._outlook(), Tuning())
        self.consider(board)

        anneals = can_anneal(self.appraisal)
        estimates_sources = bool(self.appraisal.design.choices.sources)
        self._tune_forward_passes(board, partial(self._forward_share, anneals, estimates_sources))
        if self._spent() >= 1:
            return
        if anneals:
            self._anneal()
        else:
            self._search_locally()

    def confirm(self) -> None:
        """Where boards were ranked by a stand-in, report the best one's score under the plan's own estimator."""
        if self.appraisal and self._budget.progress and self.appraisal.problem.method != self._objective.method:
            self._report(self._objective.appraise(self.best).score)

    def _forward_pass(self, outlook: Outlook, tuning: Tuning, demands: Demands | None = None) -> Board:
        board = compacted(self._fixed, capacity(self._objective.tables))
        front = Front(self._objective, board, outlook, tuning, demands or self.demands, self._span.start_s)
        rule = RULES.get(self._objective.setup.plan.optimize.rule)
        has_no_time_for_floors = finds_floors(self._objective.setup.plan) and self._is_first_schedule
        if rule or has_no_time_for_floors:  # then every station that can join a scan does
            front.prices["together"] = True
        front.fill(self._span.end_s, rule)
        return compacted(board, 0)

    def _tune_forward_passes(self, last_board: Board, share: Callable[[], float]) -> None:
        """Repeat the forward pass with varied constants, and go on from those that give a better board.

        `share` gives how much of the budget may be spent by the end of these passes.
        """
        tuning = Tuning()
        while self._spent() < share():
            self.demands = self.demands.adapted(last_board)
            trials = [tuning.varied(self._rng, _TUNING_SIGMA) for _ in range(_TRIALS)]
            self.iterations += 1
            boards = self._mapper(partial(self._forward_pass, self._outlook()), trials)
            for trial, board in zip(trials, boards, strict=True):
                merit_before = self._merit
                self.consider(board)
                if self._merit < merit_before:
                    tuning = trial
                last_board = board

    def _forward_share(self, anneals: bool, estimates_sources: bool) -> float:
        """The share of the budget that goes to forward passes."""
        if estimates_sources:  # the other searches do not price a source's position
            return 1.0
        if anneals:
            return 0.0
        return _FORWARD_SHARE if self._merit.shortfall == 0 else _FORWARD_SHARE_BELOW_FLOORS

    def _anneal(self) -> None:
        """Appraise each round's gain. Where an order cannot bridge a gap, forward passes take the annealer's place."""
        assert self.appraisal
        annealer = Annealer(self.best, self.appraisal, self.demands, self._span)
        tolerated_gap_s = _longest_gap_s(self.best, self._span) + _STARVED_S
        appraised_cost = np.inf
        while self._spent() < 1 and len(annealer.pool):
            self.iterations += 1  # first, so that the last of a few rounds is cold
            annealer.run_round(min(self._spent(), 1.0), self._rng, self._mapper)
            if annealer.lowest_cost >= appraised_cost - _NOTABLE_GAIN:
                self._report(self._best_score())
                continue
            board = annealer.best_board()
            if appraised_cost == np.inf and _longest_gap_s(board, self._span) > tolerated_gap_s:
                self._tune_forward_passes(self.best, share=lambda: 1.0)
                return
            appraised_cost = annealer.lowest_cost
            self.consider(board)
        if annealer.lowest_cost < appraised_cost:
            self.consider(annealer.best_board())

    def _search_locally(self) -> None:
        """Each round goes on from the last, even if that was worse, unless it could not be appraised."""
        board = self.best
        appraisal = self.appraisal
        steering = Steering(self.demands, board)
        while (progress := self._spent()) < 1 and appraisal:
            self.demands = steering.steered(self.demands, board)
            board = improved(board, appraisal, self.demands, progress, self._span, self._rng, self._mapper)
            self.iterations += 1
            appraisal = self.consider(board)
            if appraisal is None:
                board = self.best
                appraisal = self.appraisal
            elif pairs_in_order(appraisal) and self._spent() > _PAIRING_FROM:
                # The next round would fill the gaps again, so it goes on from the board that has none.
                self.consider(with_pairs_laid(board, appraisal, self._span))

    def _outlook(self) -> Outlook:
        return Outlook.after(self.appraisal) if self.appraisal else Outlook.guess(self._objective)

    def _best_score(self) -> float:
        return self.appraisal.score if self.appraisal else np.inf

    def _favoured(self, board: Board, score: float) -> float:
        """The score times exp(−price × the favours of all pointings), at a price that the first board sets."""
        tables = self._objective.tables
        slots = linked_slots(board)
        scan, station = np.nonzero(board.dwells["seconds"][slots])
        source = board.slots["source"][slots][scan]
        favours = tables.antennas["favour"][station] + tables.sources["favour"][source]
        if not self._favour_price:
            self._favour_price = ALL_SCANS_GAIN / len(favours)
        return score * float(np.exp(-self._favour_price * favours.sum()))

    def _spent(self) -> float:
        """The fraction of the budget."""
        return self._budget.fraction_spent(time.monotonic() - self._began_s, self.iterations)

    def _report(self, score: float) -> None:
        if self._budget.progress:
            self._budget.progress(Progress(min(self._spent(), 1.0), score, self.iterations))


def _longest_gap_s(board: Board, span: Span) -> float:
    """The longest time within the span in which no scan starts."""
    starts_s = np.clip(board.slots["start"][linked_slots(board)], span.start_s, span.end_s)
    return float(np.diff(starts_s, prepend=span.start_s, append=span.end_s).max())
