"""Why a source cannot be observed, why a station or the end of a session stays empty, and why nothing can be done."""

from collections import Counter

import numpy as np

from vlbisched.scheduling.model import station_limits as limits
from vlbisched.scheduling.model.schedule import Setup
from vlbisched.scheduling.observing import pointing as why
from vlbisched.scheduling.observing.arrays import Tables
from vlbisched.scheduling.observing.timeline import Board, barred, empty_board, fit_some
from vlbisched.scheduling.observing.timeline_scans import compacted, linked_slots
from vlbisched.scheduling.search.fixed_scans import offer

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
    why.RECENT: "were observed too recently (min_repeat_s)",
    why.FAR: "are too long a slew away (max_slew_s)",
    why.SPENT: "need a station that has used up its share (max_observing_hours, max_terabytes, weight)",
    why.ALONE: "are seen only by stations that are not correlated with each other",
}
_EARLY_S = 600.0  # an empty end is worth a note if it is longer than this and than two of the longest scans
_TIMES_TRIED = 13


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


def _obstacles(board: Board, tables: Tables, stations: list[int], from_s: float, to_s: float) -> str:
    """The rule that stops each source at the time in this span when it comes closest to being observed."""
    rules = tables.rules[0]
    times = np.linspace(from_s, max(to_s - rules["max_scan"], from_s), _TIMES_TRIED)
    tally = Counter[int]()
    for source in range(len(tables.sources)):
        reasons = {reason_at(board, tables, source, stations, time) for time in times}
        tally[0 if 0 in reasons else max(reasons)] += 1
    words = [
        f"{count} {_RULES.get(reason, 'could be observed').format(n=rules['min_stations'])}"
        for reason, count in tally.most_common()
    ]
    return f"of the {len(tables.sources)} sources, " + "; ".join(words)


def why_nothing(setup: Setup, tables: Tables, stations: list[int]) -> str:
    """Why these stations can make no scan at all."""
    down = [setup.antennas[i].name for i in stations if limits.down_throughout(setup, setup.antennas[i])]
    if down and len(stations) - len(down) < tables.rules[0]["min_stations"]:
        return f"{', '.join(down)} {'is' if len(down) == 1 else 'are'} down throughout"
    return _obstacles(empty_board(tables, 1), tables, stations, 0.0, setup.length_s)


def early_end(
    setup: Setup, tables: Tables, board: Board, stations: list[int], span_s: tuple[float, float]
) -> list[str]:
    """A note with the reason, if the scans stop well before the end of the span."""
    slots = linked_slots(board)
    ends_s = board.slots["start"][slots] + board.dwells["seconds"][slots].max(axis=1)
    ended_s = max(float(ends_s.max()), span_s[0])
    empty_s = span_s[1] - ended_s
    if empty_s <= max(_EARLY_S, 2 * tables.rules[0]["max_scan"]):
        return []
    reason = _obstacles(compacted(board, 1), tables, stations, ended_s, span_s[1])
    return [f"the last {empty_s / 60:.0f} minutes are empty, from {setup.utc(ended_s):%H:%M:%S}: {reason}"]


def idle_stations(setup: Setup, tables: Tables, board: Board) -> list[str]:
    """A note for each station that has no scan."""
    observes = board.dwells["seconds"][linked_slots(board)].any(axis=0)
    notes = []
    for station in np.flatnonzero(~observes).tolist():
        antenna = setup.antennas[station]
        cap_s, setting = limits.recording_cap(setup, antenna)
        if limits.down_throughout(setup, antenna):
            reason = "it is down throughout"
        elif np.delete(tables.ignored[station], station).all():
            reason = "none of its baselines is correlated"
        elif cap_s < setup.plan.rules.min_scan_s:
            reason = f"its {setting}, is less than one scan"
        else:
            reason = "it shares no source that is bright enough with the others"
        notes.append(f"{antenna.name} never observes: {reason}")
    return notes


def sources_without_flux(setup: Setup) -> list[str]:
    """A note for each source that the plan names, and that has no flux in a band that must reach an SNR."""
    plan = setup.plan
    if isinstance(plan.sources, str):
        names = [*plan.source, *plan.wished_sources]
    else:
        names = [source.name for source in setup.sources]
    named = {name.strip().upper() for name in names}
    demanded = [letter for letter, band in setup.bands.items() if band.min_snr > 0]
    notes = []
    for source in setup.sources:
        lacking = [letter for letter in demanded if all(flux.band != letter for flux in source.fluxes)]
        if lacking and named & {source.name.upper(), source.label.upper()}:
            notes.append(
                f"{source.label} has no flux in {', '.join(lacking)}, so it cannot be observed; "
                f'give flux_jy under [source."{source.label}"]'
            )
    return notes
