"""The code that a session has in the master schedule, such as r1941 for 20APR06XA."""

import re
from collections.abc import Iterable
from datetime import timedelta
from functools import lru_cache

from catalogs import facts
from catalogs.catalog import Catalog
from catalogs.masters import REMEDY, Masters
from catalogs.timescales import datetime_of
from solver.session import Session

_LONG_NAME = re.compile(r"\d{8}-([a-z0-9]+)", re.IGNORECASE)
_SHORT_NAME = re.compile(r"\d\d[A-Z]{3}\d\d(\w+)", re.IGNORECASE)  # ends in the database's letters
_EARLY = timedelta(minutes=15)  # that a first scan may lie before the listed start


@lru_cache(maxsize=1)
def _masters(catalog: Catalog) -> Masters:
    return Masters.at_hand(catalog)


def listed_code(name: str, first_mjd: float, stations: Iterable[str], catalog: Catalog) -> str:
    """From a name of today's kind, or from the master schedules at hand; "" if neither tells.

    Of the sessions that were on at the first observation, it is the one with the name's letters, or else the only one
    that has all these stations.
    """
    if long_name := _LONG_NAME.fullmatch(name):
        return long_name[1].lower()
    short_name = _SHORT_NAME.fullmatch(name)
    if not short_name:
        return ""
    first = datetime_of(first_mjd)
    running = [one for one in _masters(catalog).sessions.values() if one.start - _EARLY <= first < one.end]
    known = catalog.table(facts.CODES)
    network = {known[station].code for station in stations if station in known}
    by_letters = [one for one in running if one.database.upper() == short_name[1].upper()]
    fitting = by_letters or [one for one in running if network <= set(one.stations)]
    return fitting[0].code if len(fitting) == 1 else ""


def session_code(session: Session, catalog: Catalog) -> str:
    """The file's own, or as `listed_code` finds it."""
    return session.code or listed_code(session.name, session.mjd(session.span_s[0]), session.stations, catalog)


def session_title(session: Session, catalog: Catalog) -> str:
    code = session_code(session, catalog)
    return f"session {code}, database {session.name}" if code else f"session {session.name}"


def missing_code_words(name: str) -> str:
    return f"the master schedule's code of {name} is not known, so its name stands for it: {REMEDY}"
