"""Simulating a schedule or a real session's geometry, once or many times."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, cast
from uuid import uuid4

import numpy as np
from msgspec import structs
from threadpoolctl import threadpool_limits

from catalogs.catalog import Catalog
from catalogs.support.errors import InputError
from catalogs.support.settings import plain
from catalogs.timescales import utc_of
from catalogs.version import MADE_BY, __version__
from simulator import budget, monte_carlo
from simulator.error_propagation import Linear
from simulator.monte_carlo import Tally
from simulator.simulate import simulate_once
from simulator.targets import summary
from simulator.truth import Truth
from solver.config import Editing
from solver.parallel import cores, spread
from solver.session import Session
from vlbisched.api.analyses import unused_pairing
from vlbisched.api.checkpoints import Journal, digest
from vlbisched.api.results import TrueValues
from vlbisched.scheduling.model.plan import Plan
from vlbisched.scheduling.model.schedule import Schedule
from vlbisched.scheduling.model.setup import absent_stations, with_station_names
from vlbisched.scheduling.objective.score import score_of
from vlbisched.scheduling.observing.to_session import session_of, truth_of

MOST_RUNS = 10**8
_USUAL_RUNS = 1000
_USUAL_FULL_RUNS = 50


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


def geometry(subject: Schedule | Session, plan: Plan | None, catalog: Catalog) -> tuple[Session, Plan]:
    """A plan given here sets the noise and the estimate; its other keys have no say."""
    if isinstance(subject, Schedule):
        session, own = session_of(subject), subject.setup.plan
    else:
        session = _observed(subject)
        own = Plan(
            start=utc_of(session.day, session.span_s[0]),
            hours=max(np.ptp(session.span_s) / 3600, 0.05),
            stations=session.stations,
        )
    if plan is not None and plan is not own:
        given = structs.replace(own, noise=plan.noise, estimate=plan.estimate, optimize=plan.optimize)
        own = with_station_names(given, catalog, known=session.stations)
    if not _has_measurements(session) and any(own.noise.at(name).white_ps == "snr" for name in session.stations):
        raise InputError(f"{session.name} has no sigmas or SNRs, so the plan's white_ps must be a number")
    return session, own


def simulate(
    subject: Schedule | Session, plan: Plan | None = None, *, seed: int = 0, catalog: Catalog | None = None
) -> Simulation:
    """One synthetic session on a schedule, or on the geometry of a real session. It has `.session` and `.truth`."""
    catalog = catalog or Catalog()
    with threadpool_limits(1):
        session, used = geometry(subject, plan, catalog)
        made = simulate_once(truth_of(session, used, catalog), seed)
    warnings = _unused_noise(session, plan or used, catalog)
    truth = {**made.truth, "seed": seed, "made_by": MADE_BY, "settings": plain(used), "warnings": warnings}
    return Simulation(made.session, cast(TrueValues, truth))


def _unused_noise(session: Session, plan: Plan, catalog: Catalog) -> list[str]:
    """Warnings of the settings that are for other stations, or for a time after the session."""
    warnings = absent_stations(plan, session.stations, catalog)
    last_hour = np.ptp(session.span_s) / 3600
    for own in (plan.noise, *plan.noise.station.values()):
        onsets = [(f"a clock's {one.kind}", one.hour) for one in own.clock_faults or () if one.kind != "parabola"]
        if own.lost_hours:
            onsets.append(("lost_hours", own.lost_hours[0]))
        for what, hour in onsets:
            if hour and hour > last_hour:
                warnings.append(f"{what} at hour {hour:g} comes after the last scan, so it has no effect")
    return warnings


@dataclass(frozen=True)
class Case:
    """All that a worker needs for a study's runs. It builds the linear map once, and keeps it for the next batch."""

    session: Session
    plan: Plan
    catalog: Catalog
    seed: int
    full: bool
    threads: int | None = None
    key: str = field(default_factory=lambda: uuid4().hex)

    def linear(self) -> Linear:
        if (known := _LAST.get(self.key)) is None:
            truth = truth_of(self.session, self.plan, self.catalog)
            ambiguous = any(own.ambiguous for own in truth.settings)
            config = structs.replace(truth.problem.config, editing=Editing(auto=ambiguous))
            known = Linear(Truth(replace(truth.problem, config=config), truth.noise, self.threads))
            _LAST.clear()
            _LAST[self.key] = known
        return known


_LAST: dict[str, Linear] = {}


def run_batch(job: tuple[Case, int, int]) -> Tally:
    case, batch, runs = job
    return (monte_carlo.full_batch if case.full else monte_carlo.linear_batch)(case.linear(), case.seed, batch, runs)


def _tallies(
    case: Case, batches: Iterator[tuple[int, int]], workers: int | None, cluster: str | None
) -> Iterator[Tally]:
    jobs = ((case, batch, runs) for batch, runs in batches)
    if cluster or case.full:
        yield from spread(run_batch, jobs, workers, cluster)
        return
    yield from map(run_batch, islice(jobs, 1))  # this fills the caches that the threads then share
    with ThreadPoolExecutor(workers or cores()) as pool:
        while next_jobs := list(islice(jobs, 64)):
            yield from pool.map(run_batch, next_jobs)


def one_study(
    subject: Schedule | Session, plan: Plan | None = None, *, runs: int = 1000, seed: int = 0, full: bool = False,
    losses: bool = False, catalog: Catalog | None = None, workers: int | None = None, cluster: str | None = None,
    progress: Callable[[int, int], None] | None = None, store: Path | str | None = None,
) -> dict[str, Any]:  # fmt: skip
    """Formal errors, exact scatter and Monte-Carlo scatter: the object that `vlbisched study --json` prints.

    `full` sends every run through the editor and the whole solver. `losses` adds the cost of losing each station.
    An interrupted study resumes from what it has kept in the folder `store`.
    """
    require_runs(runs, full)
    if cluster and not runs:
        whole = partial(one_study, plan=plan, runs=0, seed=seed, losses=losses, catalog=catalog, workers=workers)
        (exact,) = spread(whole, [subject], cluster=cluster)
        return exact
    catalog, journal = catalog or Catalog(), Journal(Path(store)) if store else None
    case = Case(*geometry(subject, plan, catalog), catalog, seed, full, workers)
    with threadpool_limits(1):
        linear = case.linear()
        labels, targets = linear.targets.labels, linear.targets
        if not labels:
            raise InputError(
                f"{case.session.name}: only clocks and atmospheres are estimated; there is nothing to study"
            )
        columns = {
            "formal": targets.sigmas(linear.formal),
            "expected": targets.sigmas(linear.expected),
            "expected_bias": targets.extended(linear.bias),
        }
        size = monte_carlo.FULL_BATCH if full else monte_carlo.LINEAR_BATCH
        key = digest(case.session, case.plan, seed, full, runs, catalog.signature()) if journal else ""
        known = journal and journal.load(key)
        done, tally = (known["batches"], Tally(np.array(known["sums"]), known["failed"])) if known else (0, None)
        for count, one in enumerate(_tallies(case, monte_carlo.batches(runs, size, done), workers, cluster), done + 1):
            tally = tally + one if tally else one
            if journal and (full or count % 16 == 0):
                journal.save(key, {"batches": count, "sums": tally.sums.tolist(), "failed": tally.failed})
            if progress:
                progress(min(count * size, runs), runs)
        if tally:
            columns |= {
                "monte_carlo": tally.scatter,
                "low": tally.interval[0],
                "high": tally.interval[1],
                "bias": tally.bias,
            }
            columns |= {"formal": np.where(tally.runs > 0, tally.formal, columns["formal"])} if full else {}
        sigma = np.sqrt(np.maximum(linear.expected.diagonal(), 1e-300))
        report = {
            "format": "vlbisched-study",
            "format_version": 1,
            "name": case.session.name,
            "observations": len(case.session),
            "runs": runs,
            "failed_runs": tally.failed if tally else 0,
            "full": full,
            "seed": seed,
            **{
                key: summary(labels, columns[key]) if key in columns else {}
                for key in ("expected", "monte_carlo", "formal")
            },
            "monte_carlo_interval": {key: summary(labels, columns[key]) for key in ("low", "high") if key in columns},
            "score": _score(linear, case.plan),
            "parameters": {
                label: {key: float(values[i]) for key, values in columns.items()} for i, label in enumerate(labels)
            },
            "baseline_km": targets.lengths_km,
            "correlations": {
                "labels": labels[: len(sigma)],
                "matrix": (linear.expected / np.outer(sigma, sigma)).round(4).tolist(),
            },
            "budget": budget.error_budget(linear),
            "consider": budget.consider(linear),
            **({"without_station": budget.station_losses(linear)} if losses else {}),
            "stations_xyz_m": {site.name: site.xyz_m.tolist() for site in linear.truth.problem.apriori.sites},
            "warnings": [
                *linear.truth.problem.apriori.warnings,
                *_unseen_faults(linear.truth, full),
                *_unused(case, plan, runs),
            ],
            "version": __version__,
            "settings": plain(case.plan),
            "data_files": linear.truth.problem.apriori.origins,
        }
    _LAST.clear()
    return report


def _score(linear: Linear, plan: Plan) -> float | None:
    try:
        return score_of(linear, plan.optimize)
    except InputError:
        return None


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
    keys = ("outliers", "ambiguous", "undetected", "lost_chance", "lost_hours")
    found = [key for key in keys if any(getattr(own, key) for own in truth.settings)]
    where = "the expected scatter" if full else "a linear study; give --full"
    return [f"the faults ({', '.join(found)}) are not part of {where}"] * bool(found)
