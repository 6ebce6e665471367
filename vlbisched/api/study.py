"""Simulating a schedule or a real session's geometry, once or many times."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, cast

import numpy as np
from msgspec import structs
from threadpoolctl import threadpool_limits

from catalogs.catalog import Catalog
from catalogs.support.arrays import Bools, Floats
from catalogs.support.errors import InputError
from catalogs.support.settings import plain
from catalogs.timescales import utc_of
from catalogs.version import MADE_BY, __version__
from simulator import budget, monte_carlo
from simulator.error_propagation import Linear
from simulator.monte_carlo import Tally
from simulator.sensitivity import has_snrs
from simulator.simulate import simulate_once
from simulator.targets import summary
from simulator.truth import Truth
from solver.config import Config, Editing
from solver.parallel import cores, spread
from solver.problem import Problem
from solver.session import Session
from vlbisched.api.analyses import unused_pairing, used_analysis
from vlbisched.api.checkpoints import Journal, digest
from vlbisched.api.results import TrueValues
from vlbisched.scheduling.model.plan import Plan
from vlbisched.scheduling.model.schedule import Schedule
from vlbisched.scheduling.model.setup import absent_stations, with_station_names
from vlbisched.scheduling.model.source_noise import require_known_sources, with_source_labels
from vlbisched.scheduling.objective.score import terms_for
from vlbisched.scheduling.observing.to_session import session_of, truth_of

MOST_RUNS = 10**8
_USUAL_RUNS = 1000
_USUAL_FULL_RUNS = 50
_BATCHES_AT_ONCE = 64
_LINEAR_BATCHES_A_CLUSTER_JOB = 512  # so many that building the linear map is a small part of the job
_LINEAR_BATCHES_A_CHECKPOINT = 16
_SHORTEST_HOURS = 0.05  # that a plan may have
_TINY = 1e-300  # keeps a quotient finite

Batch = tuple[int, int]  # its number, and its count of runs


@dataclass(frozen=True)
class Simulation:
    """A synthetic `session`, and its `truth` as plain data."""

    session: Session
    truth: TrueValues

    def __repr__(self) -> str:
        return f"<Simulation of {self.session!r}, seed {self.truth['seed']}>"


def usual_runs(full: bool) -> int:
    return _USUAL_FULL_RUNS if full else _USUAL_RUNS


def require_runs(runs: int, full: bool) -> None:
    if not 0 <= runs <= MOST_RUNS or runs == 1:
        raise InputError(f"the number of runs must be 0, or from 2 to {MOST_RUNS}")
    if full and not runs:
        raise InputError("a full study sends its runs through the solver, so it needs at least 2")


def _has_measurements(session: Session) -> bool:
    """Cards made from a schedule have the geometry alone, with every sigma 0."""
    return bool(session.band.sigma_s.any())


def _observed(session: Session) -> Session:
    """The observations that count, without their edits."""
    used = session.detected & ~session.edits.rejected
    if not _has_measurements(session):
        used[:] = True
    if not used.any():
        raise InputError(f"{session.name}: all {len(session)} observations are flagged or undetected")
    session = session.select(used)
    return replace(session, detected=np.ones(len(session), bool), edits=session.edits.none(len(session)))


def _source_names(subject: Schedule | Session) -> list[str]:
    """Those that it observes or might have, and those that its own plan has noise for."""
    if isinstance(subject, Schedule):
        return [*subject.setup.source_index, *subject.setup.plan.noise.source]
    return list(subject.sources)


def geometry(subject: Schedule | Session, plan: Plan | None, catalog: Catalog) -> tuple[Session, Plan]:
    """A plan given here sets the noise and the estimate; its other keys have no say."""
    if isinstance(subject, Schedule):
        session = session_of(subject)
        used_plan = subject.setup.plan
    else:
        session = _observed(subject)
        hours = max(np.ptp(session.span_s) / 3600, _SHORTEST_HOURS)
        used_plan = Plan(start=utc_of(session.day, session.span_s[0]), hours=hours, stations=session.stations)
    if plan is not None and plan is not used_plan:
        require_known_sources(plan.noise, [*_source_names(subject), *plan.source], catalog)
        overridden = structs.replace(used_plan, noise=plan.noise, estimate=plan.estimate, optimize=plan.optimize)
        used_plan = with_station_names(overridden, catalog, known=session.stations)
    follows_snr = any(used_plan.noise.at(name).white_ps == "snr" for name in session.stations)
    if follows_snr and not _has_measurements(session):
        raise InputError(f"{session.name} has no sigmas or SNRs, so the plan's white_ps must be a number")
    return session, used_plan


def simulate(
    subject: Schedule | Session, plan: Plan | None = None, *, seed: int = 0, catalog: Catalog | None = None
) -> Simulation:
    """One synthetic session on a schedule, or on the geometry of a real session. It has `.session` and `.truth`."""
    catalog = catalog or Catalog()
    with threadpool_limits(1):
        session, used = geometry(subject, plan, catalog)
        world = truth_of(session, used, catalog)
        made = simulate_once(world, seed)
    warnings = _unused_noise(session, plan or used, catalog) + _fading(world, made.truth["below_detection"])
    truth = {**made.truth, "seed": seed, "made_by": MADE_BY, "settings": plain(used), "warnings": warnings}
    return Simulation(made.session, cast(TrueValues, truth))


def _unused_noise(session: Session, plan: Plan, catalog: Catalog) -> list[str]:
    """Warnings of the settings that are for other stations or sources, or for a time after the session."""
    warnings = absent_stations(plan, session.stations, catalog)
    by_label = with_source_labels(plan.noise, {name: name for name in session.sources}, catalog).source
    absent = sorted(by_label.keys() - {*session.sources})
    is_for_whole_list = by_label.keys() >= {*session.sources}
    if absent and not is_for_whole_list:
        warnings.append(f"the plan's noise for {', '.join(absent)} is not used: no such source is observed")
    last_hour = np.ptp(session.span_s) / 3600
    for noise in (plan.noise, *plan.noise.station.values()):
        faults = [fault for fault in noise.clock_faults or () if fault.kind != "parabola"]
        onsets = [(f"a clock's {fault.kind}", fault.hour) for fault in faults]
        if noise.lost_hours:
            onsets.append(("lost_hours", noise.lost_hours[0]))
        for what, hour in onsets:
            if hour and hour > last_hour:
                warnings.append(f"{what} at hour {hour:g} comes after the last scan, so it has no effect")
    return warnings


def _fading(truth: Truth, lost: int) -> list[str]:
    """A warning of the observations that the true SEFDs and fluxes cost, or that this cannot be told."""
    session = truth.problem.session
    if lost:
        return [f"with the true SEFDs and fluxes, {lost} of {len(session)} observations are too weak, and are lost"]
    is_weakened = truth.noise.flux_error or (truth.snr_factor < 1).any()
    if is_weakened and not has_snrs(session):
        return [f"{session.name} has no SNRs, so the true SEFDs and fluxes change its noise but lose no observation"]
    return []


@dataclass(frozen=True)
class Case:
    """All that a study's linear map and its runs are made from. It is small enough to send to a worker."""

    session: Session
    plan: Plan
    catalog: Catalog
    seed: int
    full: bool
    workers: int | None = None  # the most threads or processes; by default one for each core

    def linear(self) -> Linear:
        truth = truth_of(self.session, self.plan, self.catalog)
        ambiguous = any(station.ambiguous for station in truth.settings)
        config = structs.replace(truth.problem.config, editing=Editing(auto=ambiguous))
        return Linear(replace(truth, problem=replace(truth.problem, config=config), threads=self.workers))


def _full_config(plan: Plan, problem: Problem) -> Config:
    """Under the default analysis, sources that the plan does not mention get the ties that `solve` gives them."""
    if problem.noise == "turbulence" and plan.estimate.sources is None and not problem.config.estimate.sources:
        return problem.with_estimate(sources=None).config
    return problem.config


def _tallies(case: Case, linear: Linear, batches: Iterator[Batch], cluster: str | None) -> Iterator[Tally]:
    """One for each batch, in order. The linear map holds every station's covariance, and is never sent anywhere."""
    if case.full:
        config = _full_config(case.plan, linear.truth.problem)
        simulated = (monte_carlo.simulated_batch(linear, case.seed, *batch, config) for batch in batches)
        yield from spread(monte_carlo.solve_batch, simulated, case.workers, cluster)
    elif cluster:
        jobs = _in_lists(batches, _LINEAR_BATCHES_A_CLUSTER_JOB)
        for tallies in spread(partial(_linear_tallies_elsewhere, case), jobs, case.workers, cluster):
            yield from tallies
    else:
        yield from _linear_tallies_in_threads(case, linear, batches)


def _linear_tallies_elsewhere(case: Case, batches: list[Batch]) -> list[Tally]:
    """A cluster's job, which builds its own linear map."""
    linear = case.linear()
    return [monte_carlo.linear_batch(linear, case.seed, *batch) for batch in batches]


def _linear_tallies_in_threads(case: Case, linear: Linear, batches: Iterator[Batch]) -> Iterator[Tally]:
    def run(batch: Batch) -> Tally:
        return monte_carlo.linear_batch(linear, case.seed, *batch)

    yield from map(run, islice(batches, 1))  # this fills the cached properties that the threads then share
    with ThreadPoolExecutor(case.workers or cores()) as pool:
        for next_batches in _in_lists(batches, _BATCHES_AT_ONCE):
            yield from pool.map(run, next_batches)


def _in_lists(batches: Iterator[Batch], size: int) -> Iterator[list[Batch]]:
    while next_batches := list(islice(batches, size)):
        yield next_batches


def one_study(
    subject: Schedule | Session,
    plan: Plan | None = None,
    *,
    runs: int = 1000,
    seed: int = 0,
    full: bool = False,
    losses: bool = False,
    catalog: Catalog | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    store: Path | str | None = None,
) -> dict[str, Any]:
    """Formal errors, exact scatter and Monte-Carlo scatter: the object that `vlbisched study --json` prints.

    `full` sends every run through the editor and the whole solver. `losses` adds the cost of losing each station.
    An interrupted study resumes from what it has kept in the folder `store`.
    """
    require_runs(runs, full)
    if cluster and not runs:
        whole = partial(one_study, plan=plan, runs=0, seed=seed, losses=losses, catalog=catalog, workers=workers)
        (exact,) = spread(whole, [subject], cluster=cluster)
        return exact
    catalog = catalog or Catalog()
    session, used_plan = geometry(subject, plan, catalog)
    case = Case(session, used_plan, catalog, seed, full, workers)
    with threadpool_limits(1):
        linear = case.linear()
        if not linear.targets.labels:
            raise InputError(f"{session.name}: only clocks and atmospheres are estimated; there is nothing to study")
        columns = _exact_columns(linear)
        journal = Journal(Path(store)) if store else None
        tally = _monte_carlo(case, linear, runs, cluster, progress, journal)
        if tally:
            columns |= _monte_carlo_columns(tally, columns["formal"], full)
        truth = linear.truth
        apriori = truth.problem.apriori
        faded = int(truth.faded.sum())
        warnings = [*apriori.warnings, *_freed_positions(linear, used_plan), *_fading(truth, faded)]
        warnings += [*_unseen_faults(truth, full), *_unused(case, plan, runs)]
        return {
            "format": "vlbisched-study",
            "format_version": 1,
            "name": session.name,
            "schedule": session.name,
            "observations": len(session) - faded,
            "lost_observations": faded,
            "observations_by_station": _by_station(session, ~truth.faded),
            "runs": runs,
            "failed_runs": tally.failed if tally else 0,
            "full": full,
            "seed": seed,
            "analysis": used_analysis(truth.problem),
            **_scatters(linear, used_plan, columns),
            **_causes(linear, losses),
            "stations_xyz_m": {site.name: site.xyz_m.tolist() for site in apriori.sites},
            "weather": truth.weather,
            "warnings": warnings,
            "version": __version__,
            "settings": plain(used_plan),
            "data_files": apriori.origins,
        }


def _by_station(session: Session, counted: Bools) -> dict[str, int]:
    counts = np.bincount(session.ends[counted].ravel(), minlength=len(session.stations))
    return dict(zip(session.stations, counts.tolist(), strict=True))


def _freed_positions(linear: Linear, plan: Plan) -> list[str]:
    """A warning of the positions that are estimated unasked while others are held, as in an Intensive."""
    choices = linear.estimator.design.choices
    sites = linear.truth.problem.apriori.sites
    is_any_trusted = any(sites[station].trusted for station in choices.positions)
    if plan.estimate.positions is not None or is_any_trusted or len(choices.positions) in (0, len(choices.stations)):
        return []
    names = ", ".join(sites[station].name for station in choices.positions)
    return [f"the position of {names} is estimated, as no catalog has it well; estimate.positions = false holds it"]


def _exact_columns(linear: Linear) -> dict[str, Floats]:
    """Each has an entry for each target."""
    targets = linear.targets
    return {
        "formal": targets.sigmas(linear.formal),
        "expected": targets.sigmas(linear.expected),
        "expected_bias": targets.extended(linear.bias),
    }


def _monte_carlo(
    case: Case,
    linear: Linear,
    runs: int,
    cluster: str | None,
    progress: Callable[[int, int], None] | None,
    journal: Journal | None,
) -> Tally | None:
    """The sums over all runs, going on from the batches that the journal holds."""
    size = monte_carlo.FULL_BATCH if case.full else monte_carlo.LINEAR_BATCH
    inputs = (case.session, case.plan, linear.truth.settings, case.seed, case.full, runs)
    key = digest(*inputs, case.catalog.signature()) if journal else ""
    done = 0
    tally = None
    if journal and (stored := journal.load(key)):
        done = stored["batches"]
        tally = Tally(np.array(stored["sums"]), stored["failed"])
    for batch in _tallies(case, linear, monte_carlo.batches(runs, size, done), cluster):
        done += 1
        tally = tally + batch if tally else batch
        if journal and (case.full or done % _LINEAR_BATCHES_A_CHECKPOINT == 0):
            journal.save(key, {"batches": done, "sums": tally.sums.tolist(), "failed": tally.failed})
        if progress:
            progress(min(done * size, runs), runs)
    return tally


def _monte_carlo_columns(tally: Tally, formal: Floats, full: bool) -> dict[str, Floats]:
    """Full runs have formal errors of their own, which replace the linear map's."""
    low, high = tally.interval
    columns = {"monte_carlo": tally.scatter, "low": low, "high": high, "bias": tally.bias}
    if full:
        columns["formal"] = np.where(tally.runs > 0, tally.formal, formal)
    return columns


def _scatters(linear: Linear, plan: Plan, columns: dict[str, Floats]) -> dict[str, Any]:
    labels = linear.targets.labels
    summaries = {key: summary(labels, values) for key, values in columns.items()}
    return {
        **{key: summaries.get(key, {}) for key in ("expected", "monte_carlo", "formal")},
        "monte_carlo_interval": {key: summaries[key] for key in ("low", "high") if key in summaries},
        **_score(linear, plan),
        "parameters": {
            label: {key: float(values[row]) for key, values in columns.items()} for row, label in enumerate(labels)
        },
        "baseline_km": linear.targets.lengths_km,
    }


def _causes(linear: Linear, losses: bool) -> dict[str, Any]:
    sigmas = np.sqrt(np.maximum(linear.expected.diagonal(), _TINY))
    correlations = linear.expected / np.outer(sigmas, sigmas)
    causes: dict[str, Any] = {
        "correlations": {"labels": linear.targets.parameter_labels, "matrix": correlations.round(4).tolist()},
        "budget": budget.error_budget(linear),
        "consider": budget.consider(linear),
    }
    if losses:
        causes["without_station"] = budget.station_losses(linear)
    return causes


def _score(linear: Linear, plan: Plan) -> dict[str, Any]:
    """The score, and the quantities that it is made of. Two scores compare only if those are the same."""
    try:
        terms = terms_for(plan.optimize, linear.targets)
    except InputError:
        return {"score": None, "scored": []}
    labels = [linear.targets.labels[column] for column in np.unique(np.nonzero(terms.rows)[1])]
    return {"score": terms.value(terms.of(linear.expected)), "scored": list(summary(labels, np.ones(len(labels))))}


def _unused(case: Case, given: Plan | None, runs: int) -> list[str]:
    """Warnings of what was asked for, and plays no part in this study."""
    warnings = _unused_noise(case.session, given or case.plan, case.catalog)
    warnings += unused_pairing(case.plan.estimate)
    if case.seed and not runs:
        warnings.append("without runs nothing is random, so the seed is not used")
    if "rate" in case.plan.estimate.observables:
        warnings.append("the formal and expected scatter are those of the delays; only full runs use the delay rates")
    return warnings


def _unseen_faults(truth: Truth, full: bool) -> list[str]:
    keys = ("outliers", "ambiguous", "undetected", "lost_chance", "lost_hours", "lost_scans")
    given = [key for key in keys if any(getattr(station, key) for station in truth.settings)]
    if not given:
        return []
    where = "the expected scatter" if full else "a linear study; give --full"
    return [f"the faults ({', '.join(given)}) are not part of {where}"]
