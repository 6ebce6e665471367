"""Making, improving and checking schedules."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import datetime
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from msgspec import structs
from threadpoolctl import threadpool_limits

from catalogs.catalog import Catalog
from catalogs.sites import station_name
from catalogs.support.errors import InputError, VlbiError
from catalogs.support.files import require_writable
from catalogs.support.settings import argument, plain
from catalogs.support.units import has_unit
from catalogs.version import __version__
from simulator.budget import station_losses
from simulator.error_propagation import Linear
from simulator.sites import noise_origins
from simulator.targets import summary
from vlbisched.api.analyses import unused_pairing, used_analysis
from vlbisched.api.results import Check
from vlbisched.formats.readiness import station_faults, station_warnings
from vlbisched.plots.formats import PlotFormat, require_plot_format
from vlbisched.scheduling.model.learnt import with_learnt
from vlbisched.scheduling.model.plan import Interval, Plan, StationPlan
from vlbisched.scheduling.model.schedule import Schedule
from vlbisched.scheduling.model.setup import resolve, with_outages
from vlbisched.scheduling.objective.score import score_of
from vlbisched.scheduling.observing.arrays import Tables, tables_of
from vlbisched.scheduling.observing.faults import faults_in, find_faults, find_marginal
from vlbisched.scheduling.observing.robustness import snr_robustness
from vlbisched.scheduling.observing.statistics import statistics_of
from vlbisched.scheduling.observing.to_session import session_of, truth_of
from vlbisched.scheduling.observing.written import Written
from vlbisched.scheduling.search.driver import Budget, Progress, optimize
from vlbisched.scheduling.search.refit import with_fixtures

if TYPE_CHECKING:
    from astropy.time import Time

Listener = Callable[[Progress], None] | None


def _budget(plan: Plan, seconds: float | None, iterations: int | None, seed: int | None, progress: Listener) -> Budget:
    if has_unit(seconds):
        seconds = argument("seconds", seconds, float)
    for name, value in (("seconds", seconds), ("iterations", iterations), ("seed", seed)):
        if value is not None and not 0 <= value < inf:
            raise InputError(f"{name} must be a finite number, and not below 0")
    if seconds is None and iterations is None:
        seconds = plan.optimize.seconds
        iterations = plan.optimize.iterations
    return Budget(seconds, iterations, plan.optimize.seed if seed is None else seed, progress)


def schedule(
    plan: Plan,
    *,
    catalog: Catalog | None = None,
    seconds: float | None = None,
    iterations: int | None = None,
    seed: int | None = None,
    progress: Listener = None,
) -> Schedule:
    """An optimized schedule. A `seed` with a number of `iterations` gives the same one every time."""
    catalog = catalog or Catalog()
    empty = Schedule(resolve(plan, catalog))
    budget = _budget(plan, seconds, iterations, seed, progress)
    return optimize(empty, catalog, budget)


def improve(
    start: Schedule,
    *,
    catalog: Catalog | None = None,
    seconds: float | None = None,
    iterations: int | None = None,
    seed: int | None = None,
    progress: Listener = None,
) -> Schedule:
    """Search on from an existing schedule, less its scans that have faults or are in the way of the plan's own."""
    budget = _budget(start.setup.plan, seconds, iterations, seed, progress)
    sound, notes = _with_plans_scans(without_faults(start))
    kept = {(scan.source, scan.start_s) for scan in sound.scans}
    dropped = sum((scan.source, scan.start_s) not in kept for scan in start.scans)
    if dropped:
        notes.insert(0, f"{dropped} of the given scans could not be kept")
    better = optimize(sound, catalog or Catalog(), budget, fixtures_too=False)
    return replace(better, notes=(*notes, *better.notes))


def _with_plans_scans(given: Schedule) -> tuple[Schedule, list[str]]:
    """The schedule with the plan's own scans pinned, and its blocks and missing scans put in; and notes on that."""
    setup = given.setup
    wanted = {(scan.source, setup.seconds(scan.start)) for scan in setup.plan.scan}
    scans = [replace(scan, pinned=scan.pinned or (scan.source, scan.start_s) in wanted) for scan in given.scans]
    marked = given.with_scans(scans)
    lacks_scans = len(wanted) > sum(scan.pinned for scan in marked.scans)
    if setup.plan.block or lacks_scans:
        return with_fixtures(marked)
    return marked, []


def without_faults(given: Schedule) -> Schedule:
    """Drop the faulty scans until none is left: dropping one can give the next a slew that is too long."""
    while faulty := {fault.scan for fault in find_faults(given)}:
        given = given.with_scans([scan for number, scan in enumerate(given.scans) if number not in faulty])
    return given


def with_station_down(given: Schedule, station: str, since: datetime) -> Schedule:
    """The schedule with a station out of its setup, and out of every scan that has not ended, from this time on."""
    setup = given.setup
    settings = setup.plan.station.get(station, StationPlan())
    settings = structs.replace(settings, down=(*settings.down, Interval(start=since)))
    plan = structs.replace(setup.plan, station={**setup.plan.station, station: settings})
    since_s = setup.seconds(since)
    scans = []
    for scan in given.scans:
        dwells = [dwell for dwell in scan.dwells if dwell.station != station or scan.start_s + dwell.seconds <= since_s]
        if len(dwells) >= plan.rules.min_stations:
            scans.append(replace(scan, dwells=tuple(dwells)))
    return Schedule(with_outages(setup, plan), tuple(scans))


def replan(
    start: Schedule,
    since: "Time | datetime | str",
    without: Sequence[str] = (),
    *,
    catalog: Catalog | None = None,
    seconds: float | None = None,
    iterations: int | None = None,
    seed: int | None = None,
    progress: Listener = None,
) -> Schedule:
    """Keep what begins before `since` (UTC), and plan the rest anew, without the stations that have failed."""
    catalog = catalog or Catalog()
    setup = start.setup
    since = argument("since", since, datetime)
    since_s = setup.seconds(since)
    if not 0 <= since_s < setup.length_s:
        raise InputError(
            f"{since} is outside the session, which runs from {setup.utc(0)} to {setup.utc(setup.length_s)}"
        )
    for text in without:
        name = station_name(catalog, text, list(setup.station_index))
        if name not in setup.station_index:
            raise InputError(f"{name} is not part of this schedule")
        start = with_station_down(start, name, since)
    past = start.with_scans([scan for scan in start.scans if scan.start_s < since_s])
    budget = _budget(setup.plan, seconds, iterations, seed, progress)
    return optimize(past, catalog, budget, (since_s, setup.length_s))


def _precision(schedule: Schedule, tables: Tables, catalog: Catalog, losses: bool) -> dict[str, Any]:
    plan = schedule.setup.plan
    linear = Linear(truth_of(session_of(schedule, tables), plan, catalog))
    targets = linear.targets
    precision: dict[str, Any] = {
        "formal": summary(targets.labels, targets.sigmas(linear.formal)),
        "expected": summary(targets.labels, targets.sigmas(linear.expected)),
        "score": score_of(linear, plan.optimize),
        "analysis": used_analysis(linear.truth.problem),
        "weather": linear.truth.weather,
        "data_files": schedule.setup.origins | noise_origins(linear.truth.problem.apriori),
    }
    if losses:
        precision["without_station"] = station_losses(linear)
    return precision


def _findings(schedule: Schedule, tables: Tables) -> dict[str, Any]:
    """What a check says of the scans themselves. `expected` stays empty unless the precision can be given."""
    written = Written(schedule, tables)
    return {
        "schedule": schedule.setup.name,
        **statistics_of(written),
        "expected": {},
        "faults": [*station_faults(schedule), *(fault.words for fault in faults_in(written))],
        "marginal": [finding.words for finding in find_marginal(schedule, tables)],
        "with_worse_sefds": snr_robustness(schedule, tables),
    }


def check(
    schedule: Schedule,
    *,
    catalog: Catalog | None = None,
    losses: bool = False,
    extras: Path | str | None = None,
    plot_format: PlotFormat = "png",
) -> Check:
    """A schedule's faults, statistics and expected precision: the object that `vlbisched check --json` prints.

    With `losses`, also the precision without each station in turn. The summary, operations notes, SNR table,
    listings and plots are written to the folder `extras`, the plots as `plot_format`.
    """
    require_plot_format(plot_format)
    if extras:
        require_writable(Path(extras), folder=True)
    catalog = catalog or Catalog()
    setup = with_learnt(schedule.setup, catalog)
    schedule = replace(schedule, setup=setup)
    tables = tables_of(setup)
    warnings = [*setup.plan.assumptions, *setup.warnings, *station_warnings(schedule), *schedule.notes]
    warnings += unused_pairing(setup.plan.estimate)
    with threadpool_limits(1), ThreadPoolExecutor(1) as pool:
        precision = pool.submit(_precision, schedule, tables, catalog, losses)
        report = _findings(schedule, tables)
    observed = [source for source in setup.sources if source.label in report["by_source"]]
    if not setup.bands or not all(source.fluxes for source in observed):
        warnings.append("the file lacks fluxes or a recording mode, so not every SNR is checked; give a plan")
    report["data_files"] = setup.origins
    try:
        report |= precision.result()
    except VlbiError as error:
        warnings.append(f"the precision cannot be given: {error}")
    report |= {"warnings": warnings, "version": __version__, "settings": plain(setup.plan)}
    if extras:
        from vlbisched.api.extras import write_extras  # matplotlib is slow to load

        write_extras(schedule, Path(extras), report, plot_format=plot_format)
    return cast(Check, report)
