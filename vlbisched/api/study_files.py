"""Study files: one plan, varied over any of its keys."""

import copy
import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from math import prod
from pathlib import Path
from typing import Annotated, Any, Literal

from msgspec import Meta, field, structs

from catalogs.catalog import Catalog
from catalogs.support.errors import InputError, in_file
from catalogs.support.files import read_text
from catalogs.support.settings import Settings, line_of, read_settings
from solver.config import DIFFERENCING
from solver.session import Session
from vlbisched.api.analyses import Analysis
from vlbisched.formats.schedules import read_schedule
from vlbisched.scheduling.model.plan import Plan
from vlbisched.scheduling.model.plan_checks import idle_keys
from vlbisched.scheduling.model.plan_files import keys_of, plan_from, read_keys, with_list_beside
from vlbisched.scheduling.model.schedule import Schedule
from vlbisched.scheduling.model.setup import resolve

_MOST_POINTS = 10_000
_BUDGET_KEYS = {"optimize.seconds", "optimize.iterations"}


class _Point(Settings, frozen=True):
    name: str
    set: dict[str, Any] = field(default_factory=dict)


class StudyFile(Settings, frozen=True):
    plan: str | dict[str, Any] | None = None
    version: Literal[1] = 1
    title: str = ""
    schedule: str | None = None  # in place of the plan's own schedule, where a point needs no new one
    runs: Annotated[int, Meta(ge=0)] | None = None
    seed: Annotated[int, Meta(ge=0)] = 0
    full: bool = False
    iterations: Annotated[int, Meta(ge=0)] | None = None  # of the scheduler, for each point
    reschedule: bool = False  # also for a change of noise or estimate alone
    sweep: dict[str, Annotated[list[Any], Meta(min_length=1)]] = field(default_factory=dict)
    point: tuple[_Point, ...] = ()


@dataclass(frozen=True)
class Point:
    name: str
    swept: dict[str, Any]
    plan: Plan  # to study by
    scheduled: Plan | Schedule | Session  # to schedule by, or the geometry itself


@dataclass(frozen=True)
class _Variant:
    """The plan under one `[[point]]` and one combination of the swept values."""

    name: str
    point_name: str
    swept: dict[str, Any]
    changed: frozenset[str]  # the dotted keys that it sets, in lower case
    plan: Plan
    resolved: Plan  # without what speaks of stations that are not in its network


def read_sweep(
    path: Path,
    catalog: Catalog,
    plan: Plan | Path | str | None = None,
    analysis: Analysis | None = None,
    compare: bool = False,
) -> tuple[StudyFile, list[Point]]:
    """`plan` stands in place of the file's. `analysis` holds wherever a point does not set those keys itself."""
    given = read_settings(path, StudyFile)
    combinations = prod(len(values) for values in given.sweep.values())
    if max(len(given.point), 1) * combinations > _MOST_POINTS:
        raise in_file(path, f"a study may have at most {_MOST_POINTS} points")
    base, folder = _base_plan(path, given, plan, catalog)
    variants = list(_variants(path, given, base, folder, catalog))
    _refuse_idle_keys(path, given, variants)
    analysis = analysis or Analysis()
    _refuse_overruled(path, analysis, compare, variants)
    ready = read_schedule(path.parent / given.schedule, base, catalog=catalog) if given.schedule else None
    points = []
    for variant in variants:
        keeps_schedule = structs.replace(variant.plan, noise=base.noise, estimate=base.estimate) == base
        for name, swept, analysed_plan in _analysed(variant, analysis, compare):
            if keeps_schedule and not given.reschedule:
                scheduled = ready or _to_schedule(base, given, variant)
            else:
                scheduled = _to_schedule(analysed_plan, given, variant)
            points.append(Point(name, swept, analysed_plan, scheduled))
    if ready and not any(point.scheduled is ready for point in points):
        cause = "schedule has no effect, since every point is scheduled anew"
        raise in_file(path, cause, line_of(read_text(path), ["schedule"]))
    return given, points


def _base_plan(path: Path, given: StudyFile, plan: Plan | Path | str | None, catalog: Catalog) -> tuple[Plan, Path]:
    """The plan that is varied, and the folder of its source lists. A key that it does not use may serve a point."""
    if isinstance(plan, Plan):
        return plan, path.parent
    if plan is not None or isinstance(given.plan, str):
        source = path.parent / str(given.plan) if plan is None else Path(plan)
        keys, text = read_keys(source)
        return plan_from(keys, source, text, catalog, allow_idle=True), source.parent
    if given.plan is None:
        raise in_file(path, "missing key plan; name it here, or give --plan")
    keys = with_list_beside(given.plan, path.parent)
    return plan_from(keys, path, read_text(path), catalog, allow_idle=True), path.parent


def _variants(path: Path, given: StudyFile, base: Plan, folder: Path, catalog: Catalog) -> Iterator[_Variant]:
    base_keys = json.loads(json.dumps(keys_of(base, catalog)))
    for point, values in product(given.point or (_Point(name=""),), product(*given.sweep.values())):
        swept = dict(zip(given.sweep, values, strict=True))
        words = [point.name, *(f"{key.rpartition('.')[2]} = {value}" for key, value in swept.items())]
        name = ", ".join(filter(None, words)) or path.stem
        set_twice = _dotted(point.set) & _dotted(swept)
        if set_twice:
            raise in_file(path, f"it sets {min(set_twice)}, which [sweep] sets again", f"point '{point.name}'")
        changes = {**point.set, **swept}
        table = copy.deepcopy(base_keys)
        place = f"{path}, point '{name}'"
        try:
            for key, value in changes.items():
                _assign(table, key.split("."), value, list(map(str, table["stations"])))
            plan = plan_from(with_list_beside(table, folder), place, catalog=catalog, allow_idle=True)
            resolved = resolve(plan, catalog, place).plan
        except (ValueError, TypeError) as error:
            raise in_file(place, f"a key cannot be set: {error}") from error
        yield _Variant(name, point.name, swept, _dotted(changes), plan, resolved)


def _dotted(table: dict[str, Any]) -> frozenset[str]:
    """The whole keys of a table's values, however they are nested."""
    keys: set[str] = set()
    for key, value in table.items():
        if isinstance(value, dict):
            keys |= {f"{key.lower()}.{inner}" for inner in _dotted(value)}
        else:
            keys.add(key.lower())
    return frozenset(keys)


def _assign(table: dict[str, Any], keys: list[str], value: Any, stations: list[str]) -> None:
    """Set a dotted key. `*` stands for every station, and "+NAME" adds to a list."""
    for key in stations if keys[0] == "*" else keys[:1]:
        if not isinstance(table, dict):
            raise ValueError("it goes on past a value that is no table")
        if len(keys) > 1:
            _assign(table.setdefault(key, {}), keys[1:], value, stations)
        elif isinstance(value, dict) and isinstance(table.setdefault(key, {}), dict):
            for inner_key, inner_value in value.items():
                _assign(table[key], inner_key.split("."), inner_value, stations)
        elif isinstance(value, str) and value.startswith("+") and isinstance(table.get(key), list):
            table[key] = [*table[key], *value[1:].split()]
        else:
            table[key] = value


def _refuse_idle_keys(path: Path, given: StudyFile, variants: list[_Variant]) -> None:
    """A key needs to have an effect at only one of the points."""
    idle = [{finding.keys: finding for finding in idle_keys(variant.plan)} for variant in variants]
    for keys, finding in idle[0].items():
        if all(keys in others for others in idle):
            raise in_file(path, finding.words, "at every point")
    for key, values in given.sweep.items():
        is_varied = len({repr(value) for value in values}) > 1
        if is_varied and not _changes_a_plan(key, variants):
            raise in_file(path, f"{key} changes nothing; is its station in the network?", "[sweep]")


def _changes_a_plan(key: str, variants: list[_Variant]) -> bool:
    """Whether any variants that differ only in this swept key have different plans."""
    plans: dict[str, set[str]] = defaultdict(set)
    for variant in variants:
        other_values = [value for other_key, value in variant.swept.items() if other_key != key]
        plans[repr([variant.point_name, *other_values])].add(repr(variant.resolved))
    return any(len(distinct) > 1 for distinct in plans.values())


def _own_analysis(variant: _Variant) -> dict[str, str]:
    """The method, noise and pairing that the point itself sets."""
    keys = [key for key in ("method", "noise", "pairing") if f"estimate.{key}" in variant.changed]
    return {key: getattr(variant.plan.estimate, key) for key in keys}


def _left_to(analysis: Analysis, variant: _Variant) -> Analysis:
    """What the point leaves of an analysis that is asked for."""
    own = _own_analysis(variant)
    keys = {key: value for key, value in analysis.keys.items() if key not in own}
    if "method" in own and own["method"] not in DIFFERENCING:
        keys.pop("pairing", None)
    return Analysis(**keys)


def _refuse_overruled(path: Path, analysis: Analysis, compare: bool, variants: list[_Variant]) -> None:
    for key in analysis.keys:
        if not any(key in _left_to(analysis, variant).keys for variant in variants):
            raise in_file(path, f"--{key} has no effect, since every point sets its own analysis")
    if compare:
        analysis.require_comparison()
        if all("method" in _own_analysis(variant) for variant in variants):
            raise in_file(path, "--compare-methods has no effect, since every point sets its own method")


def _analysed(variant: _Variant, analysis: Analysis, compare: bool) -> Iterator[tuple[str, dict[str, Any], Plan]]:
    """The name, the swept values and the plan of each analysis of one variant."""
    plan = variant.plan
    swept = dict(variant.swept)
    if variant.point_name and swept:
        swept["point"] = variant.point_name
    left = _left_to(analysis, variant)
    own = _own_analysis(variant)
    compared = Analysis(**left.keys, **own).compared(plan.estimate) if compare and "method" not in own else {}
    for method, estimate in compared.items():
        yield f"{variant.name}, {method}", {**swept, "analysis": method}, structs.replace(plan, estimate=estimate)
    if not compared:
        try:
            estimate = left.applied(plan.estimate)
        except InputError as error:
            raise InputError(f"point '{variant.name}': {error}") from error
        yield variant.name, swept, structs.replace(plan, estimate=estimate)


def _to_schedule(plan: Plan, given: StudyFile, variant: _Variant) -> Plan:
    """The file's `iterations` come before the plan's budget, and after one that a point sets."""
    if given.iterations is None or variant.changed & _BUDGET_KEYS:
        return plan
    return structs.replace(plan, optimize=structs.replace(plan.optimize, seconds=None, iterations=None))
