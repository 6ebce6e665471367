"""Running the points of a study: each is scheduled where needed, studied, and kept."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import structs

from catalogs.catalog import Catalog
from catalogs.support.errors import InputError, VlbiError, in_file
from catalogs.support.files import refuse_overwriting, require_writable
from catalogs.turbulence import SiteAir, site_air
from solver.model.apriori import apriori_for
from solver.parallel import spread
from solver.session import Session
from vlbisched.api import schedule as planning
from vlbisched.api.analyses import Analysis
from vlbisched.api.checkpoints import Journal, digest
from vlbisched.api.points import Point, Runner
from vlbisched.api.results import Study
from vlbisched.api.selection import run_selection
from vlbisched.api.site_map import run_map
from vlbisched.api.study import one_study, require_runs, usual_runs
from vlbisched.api.study_files import BasePlan, base_plan, sweep_points
from vlbisched.api.study_folder import STUDY_PARTS, STUDY_TABLES, write_studies
from vlbisched.api.study_keys import StudyText, read_study_file
from vlbisched.plots.formats import PlotFormat, require_plot_format
from vlbisched.scheduling.model.plan import Plan
from vlbisched.scheduling.model.schedule import Schedule, Setup
from vlbisched.scheduling.model.setup import resolve

_USUAL_ITERATIONS = 10


def method_points(subject: Schedule | Session, plan: Plan, analysis: Analysis) -> list[Point]:
    """On one schedule, every method and pairing that `analysis` leaves open."""
    analysis.require_comparison()
    estimates = analysis.compared(plan.estimate)
    return [Point(name, {}, structs.replace(plan, estimate=estimate), subject) for name, estimate in estimates.items()]


@dataclass(frozen=True)
class _Job:
    key: str  # changes with all that the result depends on
    point: Point
    geometry_key: str  # changes with all that the point's schedule depends on
    catalog: Catalog
    options: dict[str, Any]
    iterations: int
    threads: int | None

    def with_schedule(self, schedule: Schedule | Session) -> "_Job":
        return replace(self, point=replace(self.point, scheduled=schedule))


def _subject(job: _Job) -> Schedule | Session:
    """The point's geometry, which is scheduled here if it is still a plan."""
    plan = job.point.scheduled
    if not isinstance(plan, Plan):
        return plan
    return planning.schedule(plan, catalog=job.catalog, iterations=None if _has_budget(plan) else job.iterations)


def _has_budget(plan: Plan) -> bool:
    return plan.optimize.seconds is not None or plan.optimize.iterations is not None


def _labelled(result: dict[str, Any], point: Point, iterations: int) -> dict[str, Any]:
    """The result with its point's name and swept values, and the search that made its schedule."""
    labelled = {**result, "name": point.name, "sweep": point.swept, **point.labels}
    if isinstance(plan := point.scheduled, Plan):
        rounds = plan.optimize.iterations if _has_budget(plan) else iterations
        labelled["search"] = {"seed": plan.optimize.seed, "iterations": rounds, "seconds": plan.optimize.seconds}
    return labelled


def _subject_or_error(job: _Job) -> Schedule | Session | VlbiError:
    try:
        return _subject(job)
    except VlbiError as error:
        return error


def _run(job: _Job) -> dict[str, Any]:
    try:
        return one_study(_subject(job), job.point.plan, catalog=job.catalog, workers=job.threads, **job.options)
    except VlbiError as error:
        return {"error": str(error)}


def _sharing_a_search(jobs: list[_Job]) -> list[list[_Job]]:
    """The groups of several jobs that need the same schedule to be made."""
    by_geometry = defaultdict(list)
    for job in jobs:
        if isinstance(job.point.scheduled, Plan):
            by_geometry[job.geometry_key].append(job)
    return [group for group in by_geometry.values() if len(group) > 1]


def _finished(jobs: list[_Job], workers: int | None, cluster: str | None) -> Iterator[tuple[_Job, dict[str, Any]]]:
    """Each job with its result. A schedule that several jobs share is made first, once, and they then carry it."""
    groups = _sharing_a_search(jobs)
    sharing = {job.key for group in groups for job in group}
    ready = [job for job in jobs if job.key not in sharing]
    searches = [group[0] for group in groups]
    schedules = spread(_subject_or_error, searches, workers, cluster) if searches else ()
    for group, schedule in zip(groups, schedules, strict=True):
        if isinstance(schedule, VlbiError):
            yield from ((job, {"error": str(schedule)}) for job in group)
        else:
            ready += [job.with_schedule(schedule) for job in group]
    yield from zip(ready, spread(_run, ready, workers, cluster), strict=True)


def _weather(subject: Setup | Schedule | Session, catalog: Catalog) -> tuple[SiteAir, ...]:
    """What its stations have where a plan is silent; nothing for a session whose study will be refused."""
    if isinstance(subject, Session):
        try:
            return apriori_for(subject, catalog).air
        except VlbiError:
            return ()
    setup = subject.setup if isinstance(subject, Schedule) else subject
    return tuple(site_air(catalog, antenna.name, np.array(antenna.xyz_m), setup.day, {}) for antenna in setup.antennas)


def _geometry_keys(points: list[Point], catalog: Catalog, iterations: int) -> list[str]:
    """A plan counts by its setup, which holds the content of its source list and what the catalogs say."""
    data = catalog.signature()
    by_identity: dict[int, str] = {}
    for point in points:
        given = point.scheduled
        if id(given) not in by_identity:
            try:
                subject = resolve(given, catalog) if isinstance(given, Plan) else given
            except InputError:  # its job will fail for the same cause, and report it
                by_identity[id(given)] = digest(given)
                continue
            rounds = iterations if isinstance(given, Plan) else None
            by_identity[id(given)] = digest(data, subject, rounds, _weather(subject, catalog))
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
            jobs[key] = _Job(key, point, geometry_key, catalog, options, iterations, threads)
    total = len(results) + len(jobs)
    for job, result in _finished(list(jobs.values()), workers, cluster):
        results[job.key] = result
        if journal and "error" not in result:
            journal.save(job.key, result)
        if progress:
            progress(len(results), total)
    return [_labelled(results[key], point, iterations) for key, point in zip(keys, points, strict=True)]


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
    plot_format: PlotFormat = "png",
) -> list[Study]:
    """A study of each point of a study file, whose `plan`, `runs` and `seed` hold unless they are given here.

    The file has a sweep, a map of sites for a new antenna, or a selection of stations. A point with several `seeds`
    has a study for each.

    `method`, `noise` and `pairing` hold wherever a point does not set its own. `compare_methods` studies each point
    under every method and pairing that they leave open. JSON, CSV and plots are written to the folder `output`.
    """
    require_plot_format(plot_format)
    if output:
        refuse_overwriting([Path(output, name) for name in STUDY_TABLES], [Path(path)])
        require_writable(Path(output), folder=True)
        store = store or Path(output, STUDY_PARTS)
    catalog = catalog or Catalog()
    study = read_study_file(Path(path))
    given = study.keys
    base = base_plan(study, plan, catalog)
    analysis = Analysis(method, noise, pairing)
    is_sweep = not (given.map or given.select)
    if not is_sweep and (full or compare_methods):
        option = "--full" if full else "--compare-methods"
        raise in_file(path, f"{option} cannot go with a map or a selection, which ranks by one exact scatter")
    full = full or (given.full and runs != 0)
    if runs is None:
        runs = given.runs
    if runs is None:
        runs = usual_runs(full) if is_sweep else 0
    try:
        require_runs(runs, full)
    except InputError as error:
        raise in_file(path, str(error)) from error
    options = {"runs": runs, "seed": given.seed if seed is None else seed, "full": full, "losses": losses}
    iterations = _USUAL_ITERATIONS if given.iterations is None else given.iterations
    means: dict[str, Any] = {"workers": workers, "cluster": cluster, "store": store, "progress": progress}

    def run(points: list[Point]) -> list[dict[str, Any]]:
        return run_points(points, catalog, options, iterations, **means)

    if is_sweep:
        studies = _run_sweep(study, sweep_points(study, base, analysis, compare_methods), run)
    else:
        studies = _run_networks(study, base.analysed(analysis), run)
    results = [Study(one, title=given.title) for one in studies]
    if output:
        write_studies(results, Path(output), plot_format)
    return results


def _with_warning(results: list[dict[str, Any]], warning: str) -> list[dict[str, Any]]:
    return [{**result, "warnings": [*result.get("warnings", ()), warning]} for result in results]


def _run_sweep(study: StudyText, points: list[Point], run: Runner) -> list[dict[str, Any]]:
    results = run(points)
    if study.keys.iterations and not any(isinstance(point.scheduled, Plan) for point in points):
        return _with_warning(results, "no point is scheduled anew, so `iterations` is not needed")
    return results


def _run_networks(study: StudyText, base: BasePlan, run: Runner) -> list[dict[str, Any]]:
    results = run_map(study, base, run) if study.keys.map else run_selection(study, base, run)
    if base.plan.optimize.seconds is not None:
        return _with_warning(results, "the plan's seconds are not used: each search is counted in iterations")
    return results
