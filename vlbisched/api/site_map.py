"""Where a new antenna should go: the network is scheduled and judged with it at each site of a grid."""

from collections.abc import Iterator
from math import ceil
from typing import Any

import numpy as np
from msgspec import structs

from catalogs.catalog import Catalog
from catalogs.coastlines import on_land
from catalogs.sites import station_name
from catalogs.support.arrays import Floats
from catalogs.support.errors import InputError
from vlbisched.api.dotted_keys import dotted
from vlbisched.api.new_sites import trusted_stations, with_free_position, with_known_positions, without_catalog_warnings
from vlbisched.api.points import OWN_SCHEDULE, Point, Runner, refuse_idle_seeds, with_counted_search, with_seeds
from vlbisched.api.study_files import BasePlan, refuse_idle_keys
from vlbisched.api.study_keys import MOST_POINTS, MapKeys, StudyText
from vlbisched.reports.study_outcomes import Outcome, commonest_scored, outcomes_of
from vlbisched.scheduling.model.plan import Plan
from vlbisched.scheduling.model.schedule import Setup
from vlbisched.scheduling.model.setup import resolve

Result = dict[str, Any]
_DECIMALS = 6  # of a degree
_MOST_CELLS = 10 * MOST_POINTS  # of a grid that is yet to lose its sea
_PLACE_KEYS = ("like", "latitude_deg", "longitude_deg", "xyz_m")  # of the antenna's table, which the map fills in


def run_map(study: StudyText, base: BasePlan, run: Runner) -> list[Result]:
    """A result for the network as it is, and then for each site. Each has the `map`, and its `site` on it."""
    keys = study.keys.map
    assert keys
    name = keys.name.upper()
    sites = _sites(study, keys)
    reference = with_counted_search(base.plan, study.keys.iterations)
    enlarged = _with_antenna(study, keys, base, sites[0])
    points = [Point(f"without {name}", {}, reference, reference, {"schedule": OWN_SCHEDULE})]
    points += [_at_site(enlarged, name, *site) for site in sites]
    refuse_idle_seeds(study, points)

    outcomes = outcomes_of(run(with_seeds(points, study.keys.seeds)))
    description = {
        "name": name,
        "like": enlarged.station[name].like,
        "step_deg": keys.step_deg,
        "latitude_deg": list(keys.latitude_deg),
        "longitude_deg": list(keys.longitude_deg),
        "estimated": _estimated_at_site(outcomes[1:], enlarged, name),
    }
    warnings = _climate_warnings(enlarged, name)
    results = []
    for outcome, site in zip(outcomes, _verdicts(outcomes[0], outcomes[1:], name), strict=True):
        for result in outcome.results:
            kept_warnings = without_catalog_warnings(result.get("warnings", []), [name])
            results.append({**result, "map": description, "site": site, "warnings": kept_warnings + warnings})
    return results


def _centres_deg(low_deg: float, high_deg: float, step_deg: float) -> Floats:
    """Of the fewest cells that cover the range. What they overhang is the same at both ends."""
    count = max(ceil(round((high_deg - low_deg) / step_deg, _DECIMALS)), 1)
    return (low_deg + high_deg) / 2 + step_deg * (np.arange(count) - (count - 1) / 2)


def _sites(study: StudyText, keys: MapKeys) -> list[tuple[float, float]]:
    """Each site's latitude and its longitude from −180° to 180°, row by row from the north-west."""
    south_deg, north_deg = keys.latitude_deg
    west_deg, east_deg = keys.longitude_deg
    if south_deg > north_deg:
        raise study.error("give the southern edge of latitude_deg first", "map", "latitude_deg")
    if abs(east_deg - west_deg) > 360:
        raise study.error("longitude_deg spans more than 360 degrees", "map", "longitude_deg")
    if east_deg < west_deg:  # the region crosses the date line
        east_deg += 360
    latitudes_deg = _centres_deg(south_deg, north_deg, keys.step_deg)[::-1].round(_DECIMALS)
    longitudes_deg = ((_centres_deg(west_deg, east_deg, keys.step_deg) + 180) % 360 - 180).round(_DECIMALS)
    cells = len(latitudes_deg) * len(longitudes_deg)
    if not keys.land or cells > _MOST_CELLS:
        study.require_few(cells + 1, "map", "step_deg")
    sites = []
    for latitude_deg in latitudes_deg.tolist():
        wanted_deg = longitudes_deg[on_land(longitudes_deg, latitude_deg)] if keys.land else longitudes_deg
        sites += [(latitude_deg, longitude_deg) for longitude_deg in wanted_deg.tolist()]
    if not sites:
        raise study.error("no site of the grid is on land; give a smaller step_deg, or another region", "map", "land")
    study.require_few(len(sites) + 1, "map", "step_deg")
    return sites


def _is_station(catalog: Catalog, name: str) -> bool:
    try:
        station_name(catalog, name)
    except InputError:
        return False
    return True


def _with_antenna(study: StudyText, keys: MapKeys, base: BasePlan, site: tuple[float, float]) -> Plan:
    """The plan with the new antenna at this site, and with what is estimated there."""
    catalog = base.catalog
    name = keys.name.upper()
    if _is_station(catalog, name) or name in map(str.upper, (*base.plan.stations, *base.plan.station)):
        raise study.error(f"there is a station {name} already; give the new one another `name`", "map", "name")
    try:
        like = station_name(catalog, keys.like)
    except InputError as error:
        raise study.error(f"like: {error}", "map", "like") from error
    for key in _PLACE_KEYS:
        if f"station.{name.lower()}.{key}" in dotted(keys.set):
            raise study.error(f"the map gives {name} its {key}, so `set` cannot", "map", "set")
    base.setup  # noqa: B018 (refuses a network that is at fault without the antenna)
    antenna = {"like": like, "latitude_deg": site[0], "longitude_deg": site[1]}
    place = f"{study.path}, [map]"

    def enlarged(own_keys: dict[str, Any]) -> Setup:
        plan = base.changed([("stations", f"+{name}"), (f"station.{name}", antenna), *own_keys.items()], place)
        return resolve(with_counted_search(plan, study.keys.iterations), catalog, place)

    setup = enlarged(keys.set)
    if name not in setup.plan.stations:
        raise study.error(f"the stations that are `set` must include {name}", "map", "set")
    refuse_idle_keys(study.path, [setup.plan])
    for key in keys.set:
        others = {other: value for other, value in keys.set.items() if other != key}
        try:
            is_idle = enlarged(others).plan == setup.plan
        except InputError:  # the other keys need this one
            is_idle = False
        if is_idle:
            raise study.error(f"{key} changes nothing", "map", "set")
    if keys.position == "known":
        return with_known_positions(setup.plan, {name, *trusted_stations(setup, catalog)})
    return with_free_position(setup.plan, name)


def _at_site(enlarged: Plan, name: str, latitude_deg: float, longitude_deg: float) -> Point:
    place = {"latitude_deg": latitude_deg, "longitude_deg": longitude_deg}
    antenna = structs.replace(enlarged.station[name], **place)
    plan = structs.replace(enlarged, station={**enlarged.station, name: antenna})
    north_or_south = "S" if latitude_deg < 0 else "N"
    east_or_west = "W" if longitude_deg < 0 else "E"
    site_name = f"{abs(latitude_deg):.10g}{north_or_south} {abs(longitude_deg):.10g}{east_or_west}"
    return Point(site_name, place, plan, plan, {"schedule": OWN_SCHEDULE})


def _estimated_at_site(sites: list[Outcome], enlarged: Plan, name: str) -> str:
    """In words, by what the studies did estimate."""
    is_free = any(f"{name}.x_mm" in site.first["parameters"] for site in sites if not site.error)
    if not is_free:
        return "clock and atmosphere; its position is held"
    where = "as part of the datum" if name in (enlarged.estimate.datum or ()) else "outside the datum"
    return f"clock, atmosphere and position, {where}"


def _climate_warnings(enlarged: Plan, name: str) -> list[str]:
    if enlarged.noise.gives(name, "cn"):
        return [f"the plan's cn holds at every site of {name}, in place of that site's climate"]
    return []


def _verdicts(reference: Outcome, sites: list[Outcome], name: str) -> Iterator[dict[str, Any]]:
    """For the reference and then each site: its score, what it gains, and why not."""
    scored = commonest_scored([*sites, reference])
    reference_fault = reference.why_unranked(scored)
    yield {**reference.standing(), "gain_percent": None, "reason": reference_fault or "the reference"}
    for site in sites:
        reason = site.why_unranked(scored)
        if not site.error and not site.first["observations_by_station"].get(name):
            reason = "it gets no observation with the network"
        if reason:
            yield {"score": None, "score_spread": None, "gain_percent": None, "reason": reason}
            continue
        gain_percent = None if reference_fault else -site.change_from(reference).percent
        if gain_percent is not None and gain_percent <= 0:
            reason = "the score is no better than without it"
        yield {**site.standing(), "gain_percent": gain_percent, "reason": reason}
