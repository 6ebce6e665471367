"""Which stations: the best so many of a list, and what each one adds."""

from collections.abc import Iterable
from itertools import combinations
from math import comb, inf
from typing import Any

from msgspec import structs

from catalogs.sites import station_name
from catalogs.support.errors import InputError
from catalogs.support.files import name_of
from vlbisched.api.new_sites import trusted_stations, with_known_positions, without_catalog_warnings
from vlbisched.api.points import OWN_SCHEDULE, Point, Runner, refuse_idle_seeds, with_counted_search, with_seeds
from vlbisched.api.study_files import BasePlan, refuse_idle_keys
from vlbisched.api.study_keys import SelectKeys, StudyText
from vlbisched.reports.study_outcomes import Outcome, commonest_scored, outcomes_of
from vlbisched.scheduling.model.plan import Plan
from vlbisched.scheduling.model.plan_checks import contradictions
from vlbisched.scheduling.model.setup import resolve, with_station_names

Result = dict[str, Any]
Choice = frozenset[str]  # of candidates
_STATION_LISTS = ("positions", "datum", "axis_offsets", "bad_clocks")  # of `[estimate]`


class _Networks:
    """Schedules and judges the plan's other stations with a choice of the candidates, and each choice only once."""

    def __init__(self, study: StudyText, keys: SelectKeys, base: BasePlan, run: Runner) -> None:
        self._catalog = base.catalog
        self._seeds = study.keys.seeds
        self._run = run
        self.candidates, self.always = _candidates_and_others(study, keys, base)
        everyone = [*self.always, *self.candidates]
        place = f"{study.path}, [select]"
        whole = base.changed([("stations", everyone)], place)
        refuse_idle_keys(study.path, [whole])
        setup = resolve(whole, base.catalog, place)
        self._whole = with_counted_search(setup.plan, study.keys.iterations)
        trusted = trusted_stations(setup, base.catalog)
        self.new_sites = {name for name in self.candidates if name not in trusted and _is_placed(setup.plan, name)}
        self._known = trusted | self.new_sites
        self.outcomes: dict[Choice, Outcome] = {}

    def in_order(self, choice: Choice) -> list[str]:
        return [name for name in self.candidates if name in choice]

    def point(self, choice: Choice) -> Point:
        plan = with_station_names(_with_only(self._whole, [*self.always, *self.in_order(choice)]), self._catalog)
        if choice & self.new_sites:
            plan = with_known_positions(plan, self._known)
        name = " ".join(self.in_order(choice)) or "none"
        return Point(name, {}, plan, plan, {"schedule": OWN_SCHEDULE})

    def judge(self, choices: Iterable[Choice]) -> None:
        points = {}
        for choice in choices:
            if choice not in self.outcomes:
                point = self.point(choice)
                if fault := _fault_of(point.plan):
                    self.outcomes[choice] = Outcome([{"name": point.name, "sweep": {}, "error": fault}])
                else:
                    points[choice] = point
        results = self._run(with_seeds(list(points.values()), self._seeds))
        self.outcomes.update(zip(points, outcomes_of(results), strict=True))

    def ranked(self, choices: Iterable[Choice], scored: list[str]) -> list[Choice]:
        """The best first. Last come those that failed, or whose score is not of the quantities `scored`."""

        def score(choice: Choice) -> float:
            outcome = self.outcomes[choice]
            return inf if outcome.why_unranked(scored) else outcome.mean("score")

        return sorted(choices, key=score)


def run_selection(study: StudyText, base: BasePlan, run: Runner) -> list[Result]:
    """A result for each network that was tried: those of the wanted size from the best on, and then the others.

    Each has the whole `selection`, and its own `network`.
    """
    keys = study.keys.select
    assert keys
    networks = _Networks(study, keys, base, run)
    candidates = networks.candidates
    first = frozenset(candidates[: keys.best])
    if fault := _fault_of(networks.point(first).plan):
        raise study.error(f"best = {keys.best} is too few: {fault}", "select", "best")
    refuse_idle_seeds(study, [networks.point(first)])

    possible = comb(len(candidates), keys.best)
    if possible <= keys.try_all_up_to:
        study.require_few(possible, "select", "try_all_up_to")
        networks.judge(map(frozenset, combinations(candidates, keys.best)))
        scored = commonest_scored(networks.outcomes.values())
    else:
        scored = _exchange(networks, first)
    ranking = networks.ranked(networks.outcomes, scored)
    best = ranking[0]
    if not networks.outcomes[best].why_unranked(scored):
        networks.judge(best ^ {name} for name in candidates)

    selection = {
        "best": networks.in_order(best),
        "always": networks.always,
        "tried": len(ranking),
        "possible": possible,
        "new_sites": sorted(networks.new_sites),
        "stations": {name: _worth(networks, name, best, scored) for name in candidates},
    }
    results = []
    for choice in dict.fromkeys([*ranking, *networks.outcomes]):
        outcome = networks.outcomes[choice]
        reason = outcome.why_unranked(scored)
        rank = ranking.index(choice) + 1 if len(choice) == keys.best and not reason else None
        network = {"stations": networks.in_order(choice), "rank": rank, **outcome.standing(), "reason": reason}
        for result in outcome.results:
            warnings = without_catalog_warnings(result.get("warnings", []), networks.new_sites)
            results.append({**result, "selection": selection, "network": network, "warnings": warnings})
    return results


def _exchange(networks: _Networks, start: Choice) -> list[str]:
    """Give each chosen station's place to the best of the others, until no single exchange gains.

    Gives the quantities of the score that the networks were compared by.
    """
    best = start
    scored: list[str] = []
    settled: set[str] = set()  # the stations whose place no other can fill better
    while unsettled := networks.in_order(best - settled):
        rest = best - {unsettled[0]}
        rivals = [best, *(rest | {name} for name in networks.candidates if name not in best)]
        networks.judge(rivals)
        scored = scored or commonest_scored(networks.outcomes.values())
        winner = networks.ranked(rivals, scored)[0]
        if winner != best:
            settled = set()
        settled |= winner - rest
        best = winner
    return scored


def _worth(networks: _Networks, name: str, best: Choice, scored: list[str]) -> dict[str, Any]:
    """By how much a station lowers the score when it joins the other chosen ones."""
    worth = {"chosen": name in best, "gain_percent": None, "interval_percent": None, "reason": ""}
    if best ^ {name} not in networks.outcomes:
        return worth | {"reason": "no network has a score"}
    with_it = networks.outcomes[best | {name}]
    without_it = networks.outcomes[best - {name}]
    for words, outcome in (("with it", with_it), ("without it", without_it)):
        if reason := outcome.why_unranked(scored):
            return worth | {"reason": f"{words}: {reason}"}
    change = with_it.change_from(without_it)
    return worth | {"gain_percent": -change.percent, "interval_percent": change.interval_percent}


def _candidates_and_others(study: StudyText, keys: SelectKeys, base: BasePlan) -> tuple[list[str], list[str]]:
    """The names of the stations to choose from, and of the plan's others, which always take part."""
    planned = base.plan
    placed = [name_of(name) for name in planned.station if _is_placed(planned, name)]
    try:
        candidates = [station_name(base.catalog, text, placed) for text in keys.among or planned.stations]
        members = [station_name(base.catalog, text, placed) for text in planned.stations]
    except InputError as error:
        raise study.error(str(error), "select", "among") from error
    if len(set(candidates)) < len(candidates):
        raise study.error(f"{max(candidates, key=candidates.count)} is named twice", "select", "among")
    if keys.best >= len(candidates):
        raise study.error(f"best = {keys.best} leaves no choice among {len(candidates)} stations", "select", "best")
    return candidates, [name for name in members if name not in candidates]


def _is_placed(plan: Plan, name: str) -> bool:
    """Whether the plan gives the station's position."""
    station = plan.station.get(name)
    return station is not None and (station.xyz_m is not None or station.latitude_deg is not None)


def _fault_of(plan: Plan) -> str:
    """Why these stations cannot follow the plan, or nothing."""
    if len(plan.stations) < 2:
        return "no baseline is left"
    return next((finding.words for finding in contradictions(plan)), "")


def _with_only(plan: Plan, stations: list[str]) -> Plan:
    """The plan for some of its stations, without the pairs, fixed scans and estimates that need the others."""
    absent = {*plan.stations} - {*stations}

    def present(names: Iterable[str]) -> tuple[str, ...]:
        return tuple(name for name in names if name.upper() not in absent)

    estimate = plan.estimate
    lists = {key: present(names) for key in _STATION_LISTS if isinstance(names := getattr(estimate, key), tuple)}
    by_station = {name: estimate.station[name] for name in present(estimate.station)}
    scans = [
        structs.replace(scan, stations=present(scan.stations))
        for scan in plan.scan
        if not scan.stations or len(present(scan.stations)) >= 2
    ]
    return structs.replace(
        plan,
        stations=tuple(stations),
        twins=tuple(pair for pair in plan.twins if absent.isdisjoint(pair)),
        ignore_baselines=tuple(pair for pair in plan.ignore_baselines if absent.isdisjoint(pair)),
        scan=tuple(scans),
        estimate=structs.replace(estimate, station=by_station, **lists),
    )
