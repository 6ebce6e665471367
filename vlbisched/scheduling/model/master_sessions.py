"""What the master schedule says of a session, as the keys of a plan; and when its stations are at their Intensives."""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta

from msgspec import structs

from catalogs import facts
from catalogs.catalog import Catalog
from catalogs.masters import REMEDY, Masters
from catalogs.readers.master import Listed
from catalogs.sites import station_name
from catalogs.support.errors import InputError
from vlbisched.scheduling.model.plan import Interval, Plan, StationPlan
from vlbisched.scheduling.model.programmes import Keys, Programmes
from vlbisched.scheduling.model.setup import with_station_names

PADDING_S = 600  # before and after an Intensive, to change the set-up and the disks
_WORD = re.compile(r"[A-Za-z0-9][A-Za-z0-9&+./-]{0,15}")  # what a plan takes for its scheduler or correlator
_LONGEST_DESCRIPTION = 100


def listed_keys(session: Listed, catalog: Catalog) -> Keys:
    """The keys of a plan that a line of the master schedule gives."""
    try:
        stations = list(dict.fromkeys(station_name(catalog, code) for code in session.stations))
    except InputError as error:
        raise InputError(f"{session.code} in the master schedule: {error}") from error
    if len(stations) < 2:
        left = f"only {stations[0]}" if stations else "no station"
        raise InputError(f"{session.code} in the master schedule has {left}; was it cancelled?")
    keys: Keys = {"name": session.code, "start": session.start, "hours": session.hours, "stations": stations}
    for key, word in (("scheduler", session.scheduler), ("correlator", session.correlator)):
        if _WORD.fullmatch(word):
            keys[key] = word
    keys["description"] = f"{session.kind} {session.code}".strip()[:_LONGEST_DESCRIPTION]
    return keys


def programme_keys(session: Listed, programmes: Programmes, catalog: Catalog) -> Keys:
    """The name of the programme for the session's type, or a guess and the words that say so."""
    if programme := programmes.of_type(session.kind):
        return {"programme": programme.name}
    vgos_codes = {drive.code.upper() for drive in catalog.table(facts.VGOS_DRIVES).values()}
    all_vgos = all(code.upper() in vgos_codes for code in session.stations)
    guess = programmes.guessed(session, all_vgos)
    words = (
        f"no programme serves the session type {session.kind}; the guess is {guess.name}, and `programme` sets another"
    )
    return {"programme": guess.name, "assumptions": [words]}


def with_intensives_down(plan: Plan, session: Listed, masters: Masters, padding_s: int, catalog: Catalog) -> Plan:
    """Each station is down, with padding, for the Intensives that it has during the plan's time.

    An Intensive does not give way to another: that clash is the master schedule's, and is only told.
    """
    plan = with_station_names(plan, catalog)
    intensives = [other for other in masters.intensives() if other.code != session.code]
    if session.intensive:
        clashes = _clashes(plan, intensives, timedelta(0), catalog)
        told = [f"the master schedule has {name} in {other.code} at the same time" for name, other in clashes]
        return structs.replace(plan, assumptions=(*plan.assumptions, *told))

    padding = timedelta(seconds=padding_s)
    outages: dict[str, list[Interval]] = defaultdict(list)
    for name, other in _clashes(plan, intensives, padding, catalog):
        start = max(other.start - padding, plan.start)
        end = min(other.end + padding, _end(plan))
        outages[name].append(Interval(start, end))
    stations = dict(plan.station)
    for name, intervals in outages.items():
        station = stations.get(name, StationPlan())
        down = dict.fromkeys([*station.down, *_joined(intervals)])
        stations[name] = structs.replace(station, down=tuple(down))
    return structs.replace(plan, station=stations, assumptions=(*plan.assumptions, *_unlisted_year(plan, intensives)))


def _end(plan: Plan) -> datetime:
    return plan.start + timedelta(hours=plan.hours)


def _clashes(
    plan: Plan, intensives: list[Listed], padding: timedelta, catalog: Catalog
) -> Iterator[tuple[str, Listed]]:
    """Each of the plan's stations with each padded Intensive that it has during the plan's time, in order of time."""
    names = _codes(plan, catalog)
    for intensive in sorted(intensives, key=lambda intensive: intensive.start):
        if intensive.start - padding < _end(plan) and intensive.end + padding > plan.start:
            for code in map(str.upper, intensive.stations):
                if code in names:
                    yield names[code], intensive


def _unlisted_year(plan: Plan, intensives: list[Listed]) -> list[str]:
    """An assumption, if the plan reaches into a year of which no Intensive is known."""
    last_second = _end(plan) - timedelta(seconds=1)
    years = {plan.start.year, last_second.year} - {intensive.start.year for intensive in intensives}
    if not years:
        return []
    return [f"no Intensive of {min(years)} is listed, so no station is down for one ({REMEDY})"]


def _codes(plan: Plan, catalog: Catalog) -> dict[str, str]:
    """Upper-case two-letter code -> name, for the plan's stations."""
    tables = catalog.table(facts.DRIVES), catalog.table(facts.CODES)
    return {table[name].code.upper(): name for table in tables for name in plan.stations if name in table}


def _joined(intervals: list[Interval]) -> list[Interval]:
    """Of closed intervals in order of their start, those that overlap as one."""
    joined = intervals[:1]
    for interval in intervals[1:]:
        last = joined[-1]
        if interval.start and interval.end and last.end and interval.start <= last.end:
            joined[-1] = Interval(last.start, max(last.end, interval.end))
        else:
            joined.append(interval)
    return joined
