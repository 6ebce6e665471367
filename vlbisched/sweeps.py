"""Study files: one plan, varied over any of its keys, each variant scheduled where needed and studied."""

import copy
import json
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from math import prod
from pathlib import Path
from typing import Annotated, Any, Literal

from msgspec import Meta, structs

from catalogs.catalog import Catalog
from catalogs.errors import VlbiError, in_file
from catalogs.files import read_text
from catalogs.settings import Settings, parse_toml, read_settings
from solver.parallel import spread
from vlbisched import planning
from vlbisched.formats.schedules import read_schedule
from vlbisched.journal import Journal, digest
from vlbisched.scheduling.model.plan_files import keys_of, plan_from, with_list_beside
from vlbisched.scheduling.plan import Plan
from vlbisched.scheduling.resolve import resolve
from vlbisched.scheduling.schedule import Schedule
from vlbisched.studying import study

_MOST_POINTS = 10_000
METHODS: dict[str, dict[str, Any]] = {
    "least-squares": {"method": "least-squares"},
    "least-squares, station noise": {"method": "least-squares", "noise": "stations"},
    "least-squares, turbulence": {"method": "least-squares", "noise": "turbulence"},
    **{f"differenced, {rule}": {"method": "differenced", "pairing": rule} for rule in ("thesis", "most", "optimal")},
    "sums-differences": {"method": "sums-differences", "pairing": "thesis"},
    "kalman": {"method": "kalman"},
}


class _Point(Settings, frozen=True):
    name: str
    set: dict[str, Any] = {}


class StudyFile(Settings, frozen=True):
    plan: str | dict[str, Any]
    version: Literal[1] = 1
    title: str = ""
    schedule: str | None = None  # in place of the plan's own schedule, where a point needs no new one
    runs: Annotated[int, Meta(ge=0)] = 1000
    seed: Annotated[int, Meta(ge=0)] = 0
    full: bool = False
    iterations: Annotated[int, Meta(ge=0)] = 10  # of the scheduler, for each point
    reschedule: bool = False  # also for a change of noise or estimate alone
    sweep: dict[str, Annotated[list[Any], Meta(min_length=1)]] = {}
    point: tuple[_Point, ...] = ()


@dataclass(frozen=True)
class Point:
    name: str
    swept: dict[str, Any]
    plan: Plan  # to study by
    scheduled: Plan | Schedule  # to schedule by, or the schedule itself


def _assign(table: dict[str, Any], keys: list[str], value: Any, stations: list[str]) -> None:
    """Set a dotted key. `*` stands for every station, and "+NAME" adds to a list."""
    for key in stations if keys[0] == "*" else keys[:1]:
        if not isinstance(table, dict):
            raise ValueError("it goes on past a value that is no table")
        if len(keys) > 1:
            _assign(table.setdefault(key, {}), keys[1:], value, stations)
        elif isinstance(value, dict) and isinstance(table.setdefault(key, {}), dict):
            for inner, own in value.items():
                _assign(table[key], inner.split("."), own, stations)
        elif isinstance(value, str) and value.startswith("+") and isinstance(table.get(key), list):
            table[key] = [*table[key], *value[1:].split()]
        else:
            table[key] = value


def read_sweep(path: Path, catalog: Catalog) -> tuple[StudyFile, list[Point]]:
    given = read_settings(path, StudyFile)
    source = path.parent / given.plan if isinstance(given.plan, str) else path
    base = parse_toml(read_text(source), source) if isinstance(given.plan, str) else given.plan
    first = plan_from(with_list_beside(base, source.parent), source, read_text(source), catalog)
    base = json.loads(json.dumps(keys_of(first, catalog)))
    if max(len(given.point), 1) * prod(map(len, given.sweep.values())) > _MOST_POINTS:
        raise in_file(path, f"a study may have at most {_MOST_POINTS} points")
    ready = read_schedule(path.parent / given.schedule, first, catalog=catalog) if given.schedule else None
    points = []
    for own, values in product(given.point or (_Point(name=""),), product(*given.sweep.values())):
        swept, table = dict(zip(given.sweep, values, strict=True)), copy.deepcopy(base)
        name = (
            ", ".join(
                filter(None, [own.name, *(f"{key.rpartition('.')[2]} = {value}" for key, value in swept.items())])
            )
            or path.stem
        )
        try:
            for key, value in {**own.set, **swept}.items():
                _assign(table, key.split("."), value, list(map(str, table["stations"])))
            plan = plan_from(with_list_beside(table, source.parent), f"{path}, point '{name}'", catalog=catalog)
            resolve(plan, catalog)
        except (ValueError, TypeError) as error:
            raise in_file(path, f"a key cannot be set: {error}", f"point '{name}'") from error
        same = not given.reschedule and structs.replace(plan, noise=first.noise, estimate=first.estimate) == first
        points.append(
            Point(
                name,
                {**swept, **({"point": own.name} if own.name and swept else {})},
                plan,
                (ready or first) if same else plan,
            )
        )
    return given, points


def method_points(schedule: Any, plan: Plan) -> list[Point]:
    """Every method and pairing on one schedule. Each finds its own weights."""
    estimate = structs.replace(plan.estimate, added_noise_mm=None, noise=None)
    return [
        Point(name, {}, structs.replace(plan, estimate=structs.replace(estimate, **keys)), schedule)
        for name, keys in METHODS.items()
    ]


_SCHEDULES: dict[str, Schedule] = {}


def _run(job: tuple[Point, Catalog, dict[str, Any], int]) -> dict[str, Any]:
    point, catalog, options, iterations = job
    try:
        subject = point.scheduled
        if isinstance(subject, Plan):
            if (key := digest(subject, iterations, catalog.folders)) not in _SCHEDULES:
                _SCHEDULES.clear()
                _SCHEDULES[key] = planning.schedule(subject, catalog=catalog, iterations=iterations)
            subject = _SCHEDULES[key]
        return {
            **study(subject, point.plan, catalog=catalog, workers=1, **options),
            "name": point.name,
            "sweep": point.swept,
        }
    except VlbiError as error:
        return {"name": point.name, "sweep": point.swept, "error": str(error)}


def run_points(
    points: list[Point], catalog: Catalog, options: dict[str, Any], iterations: int = 0, *, workers: int | None = None,
    cluster: str | None = None, store: Path | str | None = None, progress: Callable[[int, int], None] | None = None,
) -> list[dict[str, Any]]:  # fmt: skip
    """A point that `store` already holds is not run again."""
    journal = Journal(Path(store)) if store else None
    keys = [
        digest(point.name, point.plan, point.scheduled, options, iterations, catalog.signature()) for point in points
    ]
    results = {key: known for key in keys if journal and (known := journal.load(key))}
    wanted = {
        key: (point, catalog, options, iterations)
        for key, point in zip(keys, points, strict=True)
        if key not in results
    }
    for key, result in zip(wanted, spread(_run, wanted.values(), workers, cluster), strict=True):
        results[key] = result
        if journal:
            journal.save(key, result)
        if progress:
            progress(len(results), len(set(keys)))
    return [results[key] for key in keys]


def sweep(
    path: Path | str, *, runs: int | None = None, seed: int | None = None, full: bool = False, losses: bool = False,
    catalog: Catalog | None = None, workers: int | None = None, cluster: str | None = None,
    progress: Callable[[int, int], None] | None = None, store: Path | str | None = None,
) -> list[dict[str, Any]]:  # fmt: skip
    """A study of each point of a study file, whose `runs` and `seed` hold unless they are given here."""
    catalog = catalog or Catalog()
    given, points = read_sweep(Path(path), catalog)
    options = {"runs": given.runs if runs is None else runs, "seed": given.seed if seed is None else seed}
    options |= {"full": full or given.full, "losses": losses}
    found = run_points(
        points, catalog, options, given.iterations, workers=workers, cluster=cluster, store=store, progress=progress
    )
    return [{**one, "title": given.title} for one in found]
