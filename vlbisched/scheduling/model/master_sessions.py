"""What the master schedule says of a session, as the keys of a plan; and when its stations are at their Intensives."""

import re
from collections import defaultdict
from datetime import timedelta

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


def listed_keys(session: Listed, catalog: Catalog) -> Keys:
    try:
        stations = list(dict.fromkeys(station_name(catalog, code) for code in session.stations))
    except InputError as error:
        raise InputError(f"{session.code} in the master schedule: {error}") from error
    if len(stations) < 2:
        left = f"only {stations[0]}" if stations else "no station"
        raise InputError(f"{session.code} in the master schedule has {left}; was it cancelled?")
    keys: Keys = {"name": session.code, "start": session.start, "hours": session.hours, "stations": stations}
    words = {"scheduler": session.scheduler, "correlator": session.correlator}
    keys |= {key: word for key, word in words.items() if re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9&+./-]{0,15}", word)}
    return keys | {"description": f"{session.kind} {session.code}".strip()[:100]}


def programme_keys(session: Listed, programmes: Programmes, catalog: Catalog) -> Keys:
    """The name of the programme for the session's type, or a guess and the words that say so."""
    if programme := programmes.of_type(session.kind):
        return {"programme": programme.name}
    vgos_codes = {drive.code.upper() for drive in catalog.table(facts.VGOS_DRIVES).values()}
    guess = programmes.guessed(session, all(code.upper() in vgos_codes for code in session.stations))
    words = (
        f"no programme serves the session type {session.kind}; the guess is {guess.name}, and `programme` sets another"
    )
    return {"programme": guess.name, "assumptions": [words]}


def with_intensives_down(plan: Plan, session: Listed, masters: Masters, padding_s: int, catalog: Catalog) -> Plan:
    """Each station is down, with padding, for the Intensives that it has during the plan's time.

    An Intensive does not give way to another: that clash is the master schedule's, and is only told.
    """
    plan = with_station_names(plan, catalog)
    end = plan.start + timedelta(hours=plan.hours)
    padding = timedelta(seconds=0 if session.intensive else padding_s)
    intensives = [one for one in masters.intensives() if one.code != session.code]
    years = {plan.start.year, (end - timedelta(seconds=1)).year} - {one.start.year for one in intensives}
    assumptions = list(plan.assumptions)
    if years and not session.intensive:
        assumptions.append(f"no Intensive of {min(years)} is listed, so no station is down for one ({REMEDY})")
    codes = _codes(plan, catalog)
    outages: dict[str, list[Interval]] = defaultdict(list)
    for other in sorted(intensives, key=lambda one: one.start):
        if other.start - padding < end and other.end + padding > plan.start:
            for name in (codes[code.upper()] for code in other.stations if code.upper() in codes):
                if session.intensive:
                    assumptions.append(f"the master schedule has {name} in {other.code} at the same time")
                else:
                    outages[name].append(
                        Interval(max(other.start - padding, plan.start), min(other.end + padding, end))
                    )
    stations = dict(plan.station)
    for name, intervals in outages.items():
        own = stations.get(name, StationPlan())
        stations[name] = structs.replace(own, down=tuple(dict.fromkeys([*own.down, *_joined(intervals)])))
    return structs.replace(plan, station=stations, assumptions=tuple(assumptions))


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
