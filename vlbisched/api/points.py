"""The points of a study, and the searches that make their schedules."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from msgspec import structs

from solver.session import Session
from vlbisched.api.study_keys import StudyText
from vlbisched.scheduling.model.plan import Plan
from vlbisched.scheduling.model.schedule import Schedule

PLANS_SCHEDULE = "the plan's"
OWN_SCHEDULE = "its own"
_BRIEF_HOURS = 2
# An Intensive gains most in its first few rounds. One round of a day costs as much as several first passes.
_BRIEF_ITERATIONS = 3


@dataclass(frozen=True)
class Point:
    name: str
    swept: dict[str, Any]
    plan: Plan  # to study by
    scheduled: Plan | Schedule | Session  # to schedule by, or the geometry itself
    labels: dict[str, Any] = field(default_factory=dict)  # keys for its result that have no say in the numbers


Runner = Callable[[list[Point]], list[dict[str, Any]]]  # gives a result for each point


def with_search(plan: Plan, **keys: float | None) -> Plan:
    """The plan with these keys of `[optimize]`."""
    return structs.replace(plan, optimize=structs.replace(plan.optimize, **keys))


def with_counted_search(plan: Plan, iterations: int | None) -> Plan:
    """The plan with a search that no clock cuts short, and so small by default that hundreds can be run."""
    if iterations is None:
        iterations = plan.optimize.iterations
    if iterations is None:
        iterations = _BRIEF_ITERATIONS if plan.hours <= _BRIEF_HOURS else 0
    return with_search(plan, iterations=iterations, seconds=None)


def with_seeds(points: list[Point], seeds: int) -> list[Point]:
    """Each point so many times, with the seeds from its plan's own upward. So all points share their seeds."""
    if seeds == 1:
        return points
    repeated = []
    for point in points:
        for step in range(seeds):
            scheduled = point.scheduled
            plan = point.plan
            if isinstance(scheduled, Plan):
                seed = scheduled.optimize.seed + step
                scheduled = with_search(scheduled, seed=seed)
                plan = with_search(plan, seed=seed)
            repeated.append(replace(point, plan=plan, scheduled=scheduled, labels={**point.labels, "seeds": seeds}))
    return repeated


def refuse_idle_seeds(study: StudyText, points: list[Point]) -> None:
    """Only a search's iterations draw random numbers."""
    if study.keys.seeds == 1:
        return
    searches = [point.scheduled.optimize for point in points if isinstance(point.scheduled, Plan)]
    if not searches:
        raise study.error("seeds has no effect, since no point is scheduled anew", "seeds")
    if all(search.rule != "covariance" for search in searches):
        raise study.error(f"seeds has no effect, since the rule {searches[0].rule} draws no random numbers", "seeds")
    for search in searches:
        has_budget = search.iterations is not None or search.seconds is not None
        if search.iterations or search.seconds or (not has_budget and study.keys.iterations != 0):
            return
    raise study.error("seeds has no effect on a search of 0 iterations; give `iterations` of 1 or more", "seeds")
