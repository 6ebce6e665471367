"""Running the points of a study: each is scheduled where needed, studied, and kept."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

from msgspec import structs

from catalogs.catalog import Catalog
from catalogs.support.errors import InputError, VlbiError, in_file
from catalogs.support.files import refuse_overwriting, require_writable
from solver.parallel import spread
from solver.session import Session
from vlbisched.api import schedule as planning
from vlbisched.api.analyses import Analysis
from vlbisched.api.checkpoints import Journal, digest
from vlbisched.api.folders import STUDY_PARTS, STUDY_TABLES, write_studies
from vlbisched.api.results import Study
from vlbisched.api.study import one_study, require_runs, usual_runs
from vlbisched.api.study_files import Point, read_sweep
from vlbisched.scheduling.model.plan import Plan
from vlbisched.scheduling.model.schedule import Schedule
from vlbisched.scheduling.model.setup import resolve

_USUAL_ITERATIONS = 10


def method_points(subject: Schedule | Session, plan: Plan, analysis: Analysis) -> list[Point]:
    """On one schedule, every method and pairing that `analysis` leaves open."""
    analysis.require_comparison()
    estimates = analysis.compared(plan.estimate)
    return [Point(name, {}, structs.replace(plan, estimate=own), subject) for name, own in estimates.items()]


@dataclass(frozen=True)
class _Job:
    point: Point
    geometry_key: str  # changes with all that the point's schedule depends on
    catalog: Catalog
    options: dict[str, Any]
    iterations: int
    threads: int | None


@dataclass(frozen=True)
class _Search:
    """A schedule to be made. Two are the same if their keys are."""

    geometry_key: str
    plan: Plan = field(compare=False)
    catalog: Catalog = field(compare=False)
    iterations: int | None = field(compare=False)


@lru_cache(maxsize=1)
def _searched(search: _Search) -> Schedule:
    """A worker's next point often shares the schedule of its last."""
    return planning.schedule(search.plan, catalog=search.catalog, iterations=search.iterations)


def _subject(job: _Job) -> Schedule | Session:
    plan = job.point.scheduled
    if not isinstance(plan, Plan):
        return plan
    has_budget = plan.optimize.seconds is not None or plan.optimize.iterations is not None
    return _searched(_Search(job.geometry_key, plan, job.catalog, None if has_budget else job.iterations))


def _run(job: _Job) -> dict[str, Any]:
    try:
        found = one_study(_subject(job), job.point.plan, catalog=job.catalog, workers=job.threads, **job.options)
    except VlbiError as error:
        found = {"error": str(error)}
    return {**found, "name": job.point.name, "sweep": job.point.swept}


def _geometry_keys(points: list[Point], catalog: Catalog, iterations: int) -> list[str]:
    """A plan counts by its setup, which holds the content of its source list and what the catalogs say."""
    data = catalog.signature()
    by_identity: dict[int, str] = {}
    for point in points:
        given = point.scheduled
        if id(given) not in by_identity:
            parts = (resolve(given, catalog), iterations) if isinstance(given, Plan) else (given,)
            by_identity[id(given)] = digest(data, *parts)
    return [by_identity[id(point.scheduled)] for point in points]


def run_points(
    points: list[Point],
    catalog: Catalog,
    options: dict[str, Any],
    iterations: int = _USUAL_ITERATIONS,
    *,
    workers: int | None = None,
    cluster: str | None = None,
    store: Path | str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> list[dict[str, Any]]:
    """A point that `store` holds is not run again. `iterations` are for the plans that have no budget of their own."""
    journal = Journal(Path(store)) if store else None
    # The local workers share out the points, unless there is only one, or a cluster does that.
    threads = workers if len(points) == 1 or (cluster and workers) else 1
    if cluster and options.get("full"):
        threads = 1  # full runs would start processes, which a cluster's worker may not
    keys = []
    jobs = {}
    results = {}
    for point, geometry_key in zip(points, _geometry_keys(points, catalog, iterations), strict=True):
        key = digest(point.name, point.swept, point.plan, geometry_key, options)
        keys.append(key)
        stored = journal.load(key) if journal else None
        if isinstance(stored, dict):
            results[key] = stored
        else:
            jobs[key] = _Job(point, geometry_key, catalog, options, iterations, threads)
    total = len(results) + len(jobs)
    for key, result in zip(jobs, spread(_run, jobs.values(), workers, cluster), strict=True):
        results[key] = result
        if journal and "error" not in result:
            journal.save(key, result)
        if progress:
            progress(len(results), total)
    return [results[key] for key in keys]


def sweep(
    path: Path | str,
    *,
    plan: Plan | Path | str | None = None,
    runs: int | None = None,
    seed: int | None = None,
    full: bool = False,
    method: str | None = None,
    noise: str | None = None,
    pairing: str | None = None,
    compare_methods: bool = False,
    losses: bool = False,
    catalog: Catalog | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    store: Path | str | None = None,
    output: Path | str | None = None,
) -> list[Study]:
    """A study of each point of a study file, whose `plan`, `runs` and `seed` hold unless they are given here.

    `method`, `noise` and `pairing` hold wherever a point does not set its own. `compare_methods` studies each point
    under every method and pairing that they leave open. JSON, CSV and plots are written to the folder `output`.
    """
    if output:
        refuse_overwriting([Path(output, name) for name in STUDY_TABLES], [Path(path)])
        require_writable(Path(output), folder=True)
        store = store or Path(output, STUDY_PARTS)
    catalog = catalog or Catalog()
    given, points = read_sweep(Path(path), catalog, plan, Analysis(method, noise, pairing), compare_methods)
    full = full or (given.full and runs != 0)
    if runs is None:
        runs = usual_runs(full) if given.runs is None else given.runs
    try:
        require_runs(runs, full)
    except InputError as error:
        raise in_file(path, str(error)) from error
    options = {"runs": runs, "seed": given.seed if seed is None else seed, "full": full, "losses": losses}
    iterations = _USUAL_ITERATIONS if given.iterations is None else given.iterations
    found = run_points(
        points, catalog, options, iterations, workers=workers, cluster=cluster, store=store, progress=progress
    )
    results = [Study(one, title=given.title) for one in found]
    if given.iterations and not any(isinstance(point.scheduled, Plan) for point in points):
        for one in results:
            one["warnings"] = [*one.get("warnings", ()), "no point is scheduled anew, so `iterations` is not needed"]
    if output:
        write_studies(results, Path(output))
    return results
