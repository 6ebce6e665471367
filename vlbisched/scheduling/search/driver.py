"""The search for a schedule: forward passes, then annealing or local search until the budget is spent."""

import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from msgspec import structs
from threadpoolctl import threadpool_limits

from catalogs.catalog import Catalog
from catalogs.support.errors import InputError, VlbiError
from solver.estimate.defaults import SHORT_S
from vlbisched.scheduling.model.schedule import Schedule, Setup
from vlbisched.scheduling.objective.covariance import Appraisal, Objective
from vlbisched.scheduling.objective.quotas import Demands, floors_of
from vlbisched.scheduling.observing.arrays import Tables, tables_of
from vlbisched.scheduling.observing.favours import ALL_SCANS_GAIN, scan_quotas, station_weights
from vlbisched.scheduling.observing.timeline import Board
from vlbisched.scheduling.observing.timeline_scans import board_of, capacity, compacted, linked_slots, scans_of
from vlbisched.scheduling.search import anneal as short
from vlbisched.scheduling.search import explain
from vlbisched.scheduling.search import fixed_scans as fixtures
from vlbisched.scheduling.search import heuristics as baselines
from vlbisched.scheduling.search.greedy import Front, Outlook, Tuning
from vlbisched.scheduling.search.ruin_recreate import Effort, Mapper, polish

_LONG_SCANS = 1000  # a first schedule of more scans is one pass, since a second would double the wait
_FORWARD_SHARE = 0.08  # of the budget, where a better search follows


@dataclass(frozen=True)
class Progress:
    """How far a search is, from 0 to 1, and the best score so far."""

    fraction: float
    score: float
    iterations: int


@dataclass(frozen=True)
class Budget:
    """With `iterations` the result depends on the seed alone; with `seconds` also on the machine's speed.

    With both, the rounds set the pace, and the seconds cut them short.
    """

    seconds: float | None = None
    iterations: int | None = None
    seed: int = 0
    progress: Callable[[Progress], None] | None = None
    stop: Callable[[], bool] | None = None


def usual_seconds(setup: Setup) -> float:
    """About as long as it takes the search to stop gaining."""
    if setup.length_s < SHORT_S:
        return 16.0 if setup.plan.rules.min_scan_s >= 25 else 35.0
    return float(np.clip(13.5 * len(setup.antennas), 54, 110) * min(setup.length_s / 86400, 1) ** 0.5)


def search_tables(setup: Setup) -> Tables:
    tables = tables_of(setup)
    if not np.triu(~tables.ignored, 1).any():
        raise InputError(
            f"{setup.name}: no baseline is correlated: each is in ignore_baselines, joins twins, or has no common band"
        )
    tables.rules["min_stations"] = max(setup.plan.rules.min_stations, floors_of(setup.plan).stations_in_scan or 0)
    return tables


class _Search:
    def __init__(
        self,
        objective: Objective,
        fixed: Board,
        span_s: tuple[float, float],
        budget: Budget,
        mapper: Mapper,
        began: float,
    ) -> None:
        self.objective, self.fixed, self.span_s, self.budget, self.mapper, self.began = (
            objective,
            fixed,
            span_s,
            budget,
            mapper,
            began,
        )
        self.rng, self.demands, self.iterations = (np.random.default_rng(budget.seed), Demands.of(objective.setup), 0)
        self.best, self.merit = fixed, (np.inf, np.inf)
        self.appraisal: Appraisal | None = None
        self.failure: VlbiError | None = None
        self._favour_price = 0.0

    @property
    def score(self) -> float:
        """Of the best board."""
        return self.appraisal.score if self.appraisal else np.inf

    def favoured(self, board: Board, score: float) -> float:
        """The score less the worth of the board's favours, at a price that the first board sets."""
        tables = self.objective.tables
        slots = linked_slots(board)
        scan, station = np.nonzero(board.dwells["seconds"][slots])
        favours = tables.antennas["favour"][station] + tables.sources["favour"][board.slots["source"][slots][scan]]
        self._favour_price = self._favour_price or ALL_SCANS_GAIN / len(favours)
        return score * float(np.exp(-self._favour_price * favours.sum()))

    @property
    def fraction(self) -> float:
        if self.budget.stop and self.budget.stop():
            return 1.0
        seconds = self.budget.seconds
        elapsed_s = time.monotonic() - self.began
        if seconds is not None and elapsed_s >= seconds:
            return 1.0
        if self.budget.iterations is not None:
            return self.iterations / self.budget.iterations if self.budget.iterations else 1.0
        return elapsed_s / seconds if seconds else 1.0

    def consider(self, board: Board) -> Appraisal | None:
        """Keep the board if it is the best so far. Floors come before the score."""
        try:
            appraisal = self.objective.appraise(board) if len(linked_slots(board)) else None
            score = self.favoured(board, appraisal.score) if appraisal else np.inf
            merit = round(self.demands.shortfall(board), 3), score
        except VlbiError as error:  # too few scans so far to determine the targets
            appraisal, self.failure, merit = None, error, (np.inf, np.inf)
        if merit < self.merit or (self.appraisal is None and appraisal is None):
            self.best, self.appraisal, self.merit = board, appraisal, merit
        self.report(self.score)
        return appraisal

    def report(self, score: float) -> None:
        if self.budget.progress:
            self.budget.progress(Progress(min(self.fraction, 1.0), score, self.iterations))

    def forward(self, outlook: Outlook, tuning: Tuning) -> Board:
        board = compacted(self.fixed, capacity(self.objective.tables))
        front = Front(self.objective, board, outlook, tuning, self.demands, self.span_s[0])
        rule = baselines.RULES.get(self.objective.setup.plan.optimize.rule)
        if rule:
            front.prices["together"] = True
        front.fill(self.span_s[1], rule)
        return compacted(board, 0)

    def set_quotas(self) -> None:
        """Limit each station whose weight is below 1 to that share of the scans that one pass gives it otherwise."""
        weights = np.where(self.demands.working, station_weights(self.objective.setup), 1.0)
        if weights.min() < 1:
            board = self.forward(Outlook.guess(self.objective), Tuning())
            scans = np.count_nonzero(board.dwells["seconds"], axis=0)
            fixed_scans = np.count_nonzero(self.fixed.dwells["seconds"], axis=0)
            self.fixed.room["scans"] = scan_quotas(weights, scans - fixed_scans)

    def run(self) -> None:
        board = self.forward(
            Outlook.after(self.appraisal) if self.appraisal else Outlook.guess(self.objective), Tuning()
        )
        if self.fraction >= 1 and self.appraisal is None and len(linked_slots(board)) > _LONG_SCANS:
            self.best = board
            if not self.demands.shortfall(board):
                return
        self.consider(board)
        if self.objective.setup.plan.optimize.rule != "covariance" or self.appraisal is None:
            return
        self.demands = self.demands.adapted(board)
        self.consider(board := self.forward(Outlook.after(self.appraisal), Tuning()))
        design = self.appraisal.design
        brief = self.objective.setup.length_s < SHORT_S
        brief = brief and len(design) <= short.MOST_PARAMETERS and len(design.choices.stations) <= short.MOST_STATIONS
        by_sources = bool(design.choices.sources)
        tuning = Tuning()
        while self.fraction < (1 if by_sources else 0 if brief else _FORWARD_SHARE if self.merit[0] == 0 else 0.5):
            self.demands, outlook, before = (self.demands.adapted(board), Outlook.after(self.appraisal), self.merit)
            trials = [tuning.varied(self.rng, 0.25) for _ in range(2)]
            self.iterations += 1
            for trial, board in zip(trials, self.mapper(partial(self.forward, outlook), trials), strict=True):
                self.consider(board)
                tuning, before = (trial if self.merit < before else tuning), self.merit
        if self.fraction < 1:
            self.anneal() if brief else self.polish()

    def anneal(self) -> None:
        assert self.appraisal
        annealer = short.Annealer(self.best, self.appraisal, self.demands, self.span_s)
        first, offset = self.score, None
        while (fraction := self.fraction) < 1 and len(annealer.pool):
            annealer.round(fraction, self.rng, self.mapper)
            self.iterations += 1
            if offset is None:
                self.consider(annealer.board())
                first, offset = self.score, annealer.lowest
            self.report(first * float(np.exp(annealer.lowest - offset)))
        # The annealer's own score is the finer one: it takes the turbulence between all pairs of scans.
        if np.isfinite(annealer.lowest):
            self.merit = (np.inf, np.inf)
            self.consider(annealer.board())

    def polish(self) -> None:
        board, appraisal = self.best, self.appraisal
        while (fraction := self.fraction) < 1 and appraisal:
            self.demands = self.demands.adapted(board, pace=0.3)
            board = polish(board, appraisal, self.demands, Effort.at(fraction), self.span_s, self.rng, self.mapper)
            self.iterations += 1
            if not (appraisal := self.consider(board)):
                board, appraisal = self.best, self.appraisal


def optimize(
    start: Schedule,
    catalog: Catalog,
    budget: Budget,
    span_s: tuple[float, float] | None = None,
    fixtures_too: bool = True,
) -> Schedule:
    """The best schedule found that keeps the pinned scans of `start`, and those that begin outside the span.

    Its other scans are a first candidate, if they have no fault.
    """
    began, setup = time.monotonic(), start.setup
    span_s = (float(span_s[0]), float(span_s[1])) if span_s else (0.0, float(setup.length_s))
    wants_search = bool(budget.seconds or budget.iterations)
    if budget.seconds is None and budget.iterations is None:
        budget = replace(budget, seconds=usual_seconds(setup))
    tables = search_tables(setup)
    kept = [replace(s, pinned=True) for s in start.scans if s.pinned or not span_s[0] <= s.start_s < span_s[1]]
    fixed = board_of(setup, tables, kept)
    notes = fixtures.add_fixed(setup, tables, fixed, span_s[0]) if fixtures_too else []
    with threadpool_limits(1), ThreadPoolExecutor(os.cpu_count()) as pool:
        objective = Objective(setup, tables, catalog)
        search = _Search(objective, fixed, span_s, budget, pool.map, began)
        search.set_quotas()
        # A schedule that stops early is judged by the estimate of a shorter session, so it is no candidate.
        whole = max((scan.end_s for scan in start.scans), default=0) > span_s[1] - max(0.05 * setup.length_s, 600)
        if whole and len(kept) < len(start.scans) and len(linked_slots(fixed)) == len(kept):
            given = [replace(s, pinned=s.pinned or not span_s[0] <= s.start_s < span_s[1]) for s in start.scans]
            candidate = board_of(setup, tables, given, 0)
            added = np.count_nonzero(candidate.dwells["seconds"], axis=0)
            added -= np.count_nonzero(fixed.dwells["seconds"], axis=0)
            candidate.room["scans"] = fixed.room["scans"] - added
            if candidate.room["scans"].min() >= 0:
                search.consider(candidate)
        search.run()
    board, working = search.best.copy(), np.flatnonzero(search.demands.working).tolist()
    if not len(linked_slots(board)):
        raise VlbiError(f"{setup.name}: nothing can be scheduled: {explain.why_nothing(setup, tables, working)}")
    if search.appraisal is None and search.failure and span_s[1] >= setup.length_s:
        notes.append(f"the scans cannot give the estimate that is wanted, so they are not optimized ({search.failure})")
    if wants_search and setup.plan.optimize.rule != "covariance":
        notes.append(f"the rule {setup.plan.optimize.rule} makes one pass, so it needs no seconds or iterations")
    notes += explain.early_end(setup, tables, board, working, span_s)
    fixtures.tag_along(setup, tables, board, span_s)
    if setup.plan.rules.fill_idle:
        fixtures.fill_idle(tables, board, span_s)
    notes += explain.idle_stations(setup, tables, board)
    notes += explain.sources_without_flux(setup)
    # A board knows neither a scan's mode nor when its data become good, so the kept scans are handed back as given.
    kept_keys = {(scan.source, scan.start_s) for scan in kept}
    as_given = {(s.source, s.start_s): s for s in start.scans if (s.source, s.start_s) in kept_keys}
    scans = [as_given.get((scan.source, scan.start_s), scan) for scan in scans_of(setup, tables, board)]
    used = structs.replace(setup.plan.optimize, seed=budget.seed, iterations=search.iterations, seconds=None)
    made = replace(setup, plan=structs.replace(setup.plan, optimize=used))
    return Schedule(made, tuple(scans), (*notes, *search.demands.unmet(board, setup)))
