"""Why a source cannot be observed, and why nothing at all can."""

from collections import Counter

import numpy as np

from vlbisched.scheduling import antenna as why
from vlbisched.scheduling.board import Board, barred, empty_board, fit_some
from vlbisched.scheduling.fixtures import offer
from vlbisched.scheduling.schedule import Setup
from vlbisched.scheduling.tables import Tables

_RULES = {
    why.LOW: "are never high enough at {n} stations at once (min_elevation_deg, min_stations)",
    why.MASKED: "are behind a horizon mask",
    why.LIMIT: "are past an axis limit (axis1_margin_deg)",
    why.DOWN: "are up only while a station is down",
    why.WEAK: "cannot reach min_snr within max_scan_s",
    why.SUN: "are too near the Sun (min_sun_deg)",
    why.FAINT: "are fainter than min_flux_jy, or have no flux in the catalog",
    why.FEW: "lack stations (min_stations is {n})",
    why.OVER: "do not fit into the session (min_scan_s)",
}


def reason_at(board: Board, tables: Tables, source: int, stations: list[int], time_s: float) -> int:
    """What stops these stations from observing a source at about this time; 0 if nothing does."""
    rules, record = tables.rules[0], tables.sources[source]
    if reason := barred(board, rules, record, source, time_s):
        return reason
    k = why.earth_fixed(rules, record, time_s)
    sights = {station: why.sight(tables.antennas[station], rules, k)[0] for station in stations}
    seeing = [station for station, reason in sights.items() if not reason]
    if len(stations) >= rules["min_stations"] > len(seeing):
        above = [reason for reason in sights.values() if reason != why.LOW]
        return max(above) if len(above) >= rules["min_stations"] else why.LOW
    return fit_some(board, tables, offer(board, source, seeing, time_s), time_s, np.inf, 0.0)


def why_nothing(setup: Setup, tables: Tables, stations: list[int]) -> str:
    """The rule that stops each source at the time when it comes closest to being observed."""
    board, tally = empty_board(tables, 1), Counter[int]()
    times = np.linspace(0, max(setup.length_s - tables.rules[0]["max_scan"], 0), 13)
    for source in range(len(setup.sources)):
        reasons = {reason_at(board, tables, source, stations, time) for time in times}
        tally[0 if 0 in reasons else max(reasons)] += 1
    words = [
        f"{count} {_RULES.get(reason, 'could be observed').format(n=tables.rules[0]['min_stations'])}"
        for reason, count in tally.most_common()
    ]
    return f"of the {len(setup.sources)} sources, " + "; ".join(words)
