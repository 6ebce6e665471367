"""From a schedule to a better one: set up the board, search, add the finishing touches, and note what fell short."""

import os
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from msgspec import structs
from threadpoolctl import threadpool_limits

from catalogs.catalog import Catalog
from catalogs.support.errors import InputError, VlbiError
from vlbisched.scheduling.model.schedule import Scan, Schedule, Setup
from vlbisched.scheduling.objective.covariance import Objective
from vlbisched.scheduling.objective.quotas import floors_of
from vlbisched.scheduling.observing.arrays import Tables, tables_of
from vlbisched.scheduling.observing.timeline import Board
from vlbisched.scheduling.observing.timeline_scans import board_of, linked_slots, scans_of
from vlbisched.scheduling.search import explain
from vlbisched.scheduling.search.budget import Budget, Progress, usual_seconds
from vlbisched.scheduling.search.common import Span, scans_by_station
from vlbisched.scheduling.search.finishing import fill_idle, tag_along
from vlbisched.scheduling.search.fixed_scans import add_fixed
from vlbisched.scheduling.search.stages import Search

__all__ = ["Budget", "Progress", "optimize", "search_tables", "usual_seconds"]

# A schedule stops early if more than both of these is left empty at the end.
_EARLY_SHARE = 0.05  # of the session
_EARLY_S = 600


def search_tables(setup: Setup) -> Tables:
    """The setup's tables, with `min_stations` raised to the plan's floor on the stations in a scan."""
    tables = tables_of(setup)
    correlated = np.triu(~tables.ignored, 1)
    if not correlated.any():
        raise InputError(
            f"{setup.name}: no baseline is correlated: each is in ignore_baselines, joins twins, or has no common band"
        )
    floor = floors_of(setup.plan).stations_in_scan or 0
    tables.rules["min_stations"] = max(setup.plan.rules.min_stations, floor)
    return tables


def optimize(
    start: Schedule,
    catalog: Catalog,
    budget: Budget,
    span_s: tuple[float, float] | None = None,
    fixtures_too: bool = True,
) -> Schedule:
    """The best schedule found that keeps the pinned scans of `start`, and those that begin outside the span.

    Its other scans, which must have no fault, are a first candidate. With `fixtures_too`, the plan's fixed scans and
    blocks are put in first.
    """
    began_s = time.monotonic()
    budget = budget.begun()
    setup = start.setup
    span = Span(float(span_s[0]), float(span_s[1])) if span_s else Span(0.0, float(setup.length_s))
    wants_search = bool(budget.seconds or budget.iterations)
    if budget.seconds is None and budget.iterations is None:
        budget = replace(budget, seconds=usual_seconds(setup))

    tables = search_tables(setup)
    given = [replace(scan, pinned=_stays(scan, span)) for scan in start.scans]
    kept = [scan for scan in given if scan.pinned]
    fixed = board_of(setup, tables, kept)
    notes = add_fixed(setup, tables, fixed, span.start_s) if fixtures_too else []

    with threadpool_limits(1), ThreadPoolExecutor(os.cpu_count()) as pool:
        search = Search(Objective(setup, tables, catalog), fixed, span, budget, pool.map, began_s)
        search.set_station_quotas()
        search.find_floors()
        candidate = _first_candidate(setup, tables, given, fixed, span)
        if candidate is not None:
            search.consider(candidate)
        search.run()
        search.confirm()

    board = search.best.copy()
    working = np.flatnonzero(search.demands.working).tolist()
    if not len(linked_slots(board)):
        raise VlbiError(f"{setup.name}: nothing can be scheduled: {explain.why_nothing(setup, tables, working)}")
    notes += _notes_on_search(setup, search, span, wants_search)
    notes += explain.early_end(setup, tables, board, working, span)
    tag_along(setup, tables, board, span)
    if setup.plan.rules.fill_idle:
        fill_idle(tables, board, span)
    notes += explain.idle_stations(setup, tables, board)
    notes += explain.sources_without_flux(setup)
    notes += search.demands.unmet(board, setup)

    scans = _with_kept_as_given(scans_of(setup, tables, board), kept, start.scans)
    return Schedule(_repeatable(setup, budget.seed, search.iterations), tuple(scans), tuple(notes))


def _stays(scan: Scan, span: Span) -> bool:
    return scan.pinned or not span.start_s <= scan.start_s < span.end_s


def _first_candidate(setup: Setup, tables: Tables, given: list[Scan], fixed: Board, span: Span) -> Board | None:
    """The given scans as a board, if they can compete with those that the search will make."""
    # A schedule that stops early would be judged by the estimate of a shorter session.
    end_s = max((scan.end_s for scan in given), default=0)
    stops_early = end_s <= span.end_s - max(_EARLY_SHARE * setup.length_s, _EARLY_S)
    kept = sum(scan.pinned for scan in given)
    lacks_fixtures = len(linked_slots(fixed)) != kept
    if stops_early or lacks_fixtures or kept == len(given):
        return None
    candidate = board_of(setup, tables, given, 0)
    added_scans = scans_by_station(candidate) - scans_by_station(fixed)
    candidate.room["scans"] = fixed.room["scans"] - added_scans
    within_quotas = candidate.room["scans"].min() >= 0
    return candidate if within_quotas else None


def _notes_on_search(setup: Setup, search: Search, span: Span, wants_search: bool) -> list[str]:
    """Why the scans are not optimized, if they are not."""
    notes = []
    if search.appraisal is None and search.failure and span.end_s >= setup.length_s:
        notes.append(f"the scans cannot give the estimate that is wanted, so they are not optimized ({search.failure})")
    rule = setup.plan.optimize.rule
    if wants_search and rule != "covariance":
        notes.append(f"the rule {rule} makes one pass, so it needs no seconds or iterations")
    return notes


def _with_kept_as_given(scans: list[Scan], kept: list[Scan], originals: Sequence[Scan]) -> list[Scan]:
    """Put back the originals of the kept scans: a board knows neither a scan's mode nor when its data become good."""

    def key(scan: Scan) -> tuple[str, int]:
        return scan.source, scan.start_s

    kept_keys = {key(scan) for scan in kept}
    as_given = {key(scan): scan for scan in originals if key(scan) in kept_keys}
    return [as_given.get(key(scan), scan) for scan in scans]


def _repeatable(setup: Setup, seed: int, iterations: int) -> Setup:
    """The setup, with the seed and the iterations that were used written into its plan."""
    used = structs.replace(setup.plan.optimize, seed=seed, iterations=iterations, seconds=None)
    return replace(setup, plan=structs.replace(setup.plan, optimize=used))
