"""Study files: one plan, varied over any of its keys."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from msgspec import structs

from catalogs.catalog import Catalog
from catalogs.support.errors import InputError, in_file
from solver.config import DIFFERENCING
from vlbisched.api.analyses import Analysis
from vlbisched.api.dotted_keys import PlanTable, dotted
from vlbisched.api.points import OWN_SCHEDULE, PLANS_SCHEDULE, Point, refuse_idle_seeds, with_search, with_seeds
from vlbisched.api.study_keys import PointKeys, StudyFile, StudyText
from vlbisched.formats.schedules import read_schedule
from vlbisched.scheduling.model.plan import Plan
from vlbisched.scheduling.model.plan_checks import idle_keys
from vlbisched.scheduling.model.plan_files import keys_of, plan_from, read_keys, with_list_beside
from vlbisched.scheduling.model.schedule import Schedule, Setup
from vlbisched.scheduling.model.setup import resolve, with_station_names
from vlbisched.scheduling.model.source_noise import require_known_sources

_BUDGET_KEYS = {"optimize.seconds", "optimize.iterations"}
_TRUTH_AND_ANALYSIS = ("noise", "estimate")  # the tables that can change under a fixed schedule
_TRUE_COUNTERPARTS = {  # of the keys that the search goes by
    "sefd_jy": "noise.station.NAME.sefd_factor",
    "flux_jy": "noise.source.NAME.flux_factor",
    "down": "noise.station.NAME.lost_hours, with full = true",
}


@dataclass(frozen=True)
class BasePlan:
    """The plan that a study file varies."""

    plan: Plan
    path: Path  # of the file that has it
    catalog: Catalog
    schedule: Schedule | None = None  # the one that the study file gives
    is_schedules_own: bool = False  # then its antennas and sources are the schedule's, and need be in no catalog

    @cached_property
    def setup(self) -> Setup:
        return self.schedule.setup if self.schedule else resolve(self.plan, self.catalog, self.path)

    def changed(self, changes: Iterable[tuple[str, Any]], place: str) -> Plan:
        """The plan with these dotted keys set, in this order. An error names the `place`."""
        keys = json.loads(json.dumps(keys_of(self.plan, self.catalog)))
        table = PlanTable(keys, lambda: self.setup, self.catalog)
        try:
            for key, value in changes:
                table.assign(key, value)
            return plan_from(with_list_beside(keys, self.path.parent), place, catalog=self.catalog, allow_idle=True)
        except (ValueError, TypeError) as error:
            raise in_file(place, f"a key cannot be set: {error}") from error

    def resolved(self, plan: Plan, place: str) -> Plan:
        """A changed plan with its names checked, and without what speaks of stations that are not in its network."""
        if not self.is_schedules_own:
            return resolve(plan, self.catalog, place).plan
        try:
            require_known_sources(plan.noise, list(self.setup.source_index), self.catalog)
            return with_station_names(plan, self.catalog, known=self.plan.stations)
        except InputError as error:
            raise in_file(place, str(error)) from error

    def analysed(self, analysis: Analysis) -> "BasePlan":
        return replace(self, plan=structs.replace(self.plan, estimate=analysis.applied(self.plan.estimate)))


@dataclass(frozen=True)
class _Variant:
    """The plan under one `[[point]]` and one combination of the swept values."""

    name: str
    point_name: str
    swept: dict[str, Any]
    changed: frozenset[str]  # the dotted keys that it sets, in lower case
    plan: Plan
    resolved: Plan  # without what speaks of stations that are not in its network


def base_plan(study: StudyText, plan: Plan | Path | str | None, catalog: Catalog) -> BasePlan:
    """`plan` stands in place of the file's. A key that it does not use may serve a point."""
    given = study.keys
    path = study.path
    if isinstance(plan, Plan):
        base = plan
    elif plan is not None or isinstance(given.plan, str):
        path = path.parent / str(given.plan) if plan is None else Path(plan)
        keys, text = read_keys(path)
        base = plan_from(keys, path, text, catalog, allow_idle=True)
    elif given.plan is not None:
        base = plan_from(with_list_beside(given.plan, path.parent), path, study.text, catalog, allow_idle=True)
    elif given.fixed and given.schedule:
        own = read_schedule(path.parent / given.schedule, catalog=catalog)
        return BasePlan(own.setup.plan, path, catalog, own, is_schedules_own=True)
    else:
        raise in_file(path, "missing key plan; name it here, or give --plan")
    schedule = read_schedule(study.path.parent / given.schedule, base, catalog=catalog) if given.schedule else None
    return BasePlan(base, path, catalog, schedule)


def sweep_points(study: StudyText, base: BasePlan, analysis: Analysis, compare: bool) -> list[Point]:
    """One for each variant, analysis and seed. `analysis` holds wherever a point does not set those keys itself."""
    given = study.keys
    study.require_few(max(len(given.point), 1) * prod(len(values) for values in given.sweep.values()))
    if given.fixed:
        _refuse_new_schedules(study)
    variants = list(_variants(study, base))
    refuse_idle_keys(study.path, [variant.plan for variant in variants])
    _refuse_idle_sweeps(study, variants)
    _refuse_overruled(study.path, analysis, compare, variants)
    points = []
    for variant in variants:
        for_search = structs.replace(variant.plan, noise=base.plan.noise, estimate=base.plan.estimate)
        keeps_schedule = given.fixed or (for_search == base.plan and not given.reschedule)
        for name, swept, analysed_plan in _analysed(variant, analysis, compare):
            if keeps_schedule:
                scheduled = base.schedule or _to_schedule(base.plan, given, variant)
                schedule_name = given.schedule or PLANS_SCHEDULE
            else:
                scheduled = _to_schedule(analysed_plan, given, variant)
                schedule_name = OWN_SCHEDULE
            points.append(Point(name, swept, analysed_plan, scheduled, {"schedule": schedule_name}))
    if base.schedule and not any(point.scheduled is base.schedule for point in points):
        raise study.error("schedule has no effect, since every point is scheduled anew", "schedule")
    refuse_idle_seeds(study, points)
    return with_seeds(points, given.seeds)


def _refuse_new_schedules(study: StudyText) -> None:
    """A fixed schedule was made with its antennas, sources and rules. Only the truth and the analysis can vary."""
    places = [("[sweep]", study.keys.sweep), *((f"point '{point.name}'", point.set) for point in study.keys.point)]
    for place, changes in places:
        for key in sorted(dotted(changes)):
            parts = key.split(".")
            if parts[0] not in _TRUTH_AND_ANALYSIS:
                hints = [f"; the truth is {true}" for planned, true in _TRUE_COUNTERPARTS.items() if planned in parts]
                cause = f"{key} needs a new schedule, and with fixed = true only noise and estimate can vary"
                raise in_file(study.path, cause + "".join(hints), place)


def _variants(study: StudyText, base: BasePlan) -> Iterator[_Variant]:
    given = study.keys
    path = study.path
    for point, values in product(given.point or (PointKeys(name=""),), product(*given.sweep.values())):
        swept = dict(zip(given.sweep, values, strict=True))
        words = [point.name, *(f"{key.rpartition('.')[2]} = {value}" for key, value in swept.items())]
        name = ", ".join(filter(None, words)) or path.stem
        set_twice = dotted(point.set) & dotted(swept)
        if set_twice:
            raise in_file(path, f"it sets {min(set_twice)}, which [sweep] sets again", f"point '{point.name}'")
        changes = {**point.set, **swept}
        place = f"{path}, point '{name}'"
        plan = base.changed(changes.items(), place)
        yield _Variant(name, point.name, swept, dotted(changes), plan, base.resolved(plan, place))


def refuse_idle_keys(path: Path, plans: list[Plan]) -> None:
    """A key needs to have an effect in only one of the plans."""
    idle = [{finding.keys: finding for finding in idle_keys(plan)} for plan in plans]
    for keys, finding in idle[0].items():
        if all(keys in others for others in idle):
            raise in_file(path, finding.words, "at every point")


def _refuse_idle_sweeps(study: StudyText, variants: list[_Variant]) -> None:
    for key, values in study.keys.sweep.items():
        is_varied = len({repr(value) for value in values}) > 1
        if is_varied and not _changes_a_plan(key, variants):
            raise in_file(study.path, f"{key} changes nothing; is its station in the network?", "[sweep]")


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
    return with_search(plan, seconds=None, iterations=None)
