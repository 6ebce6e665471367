"""Why a source cannot be observed, why a station or the end of a session stays empty, and why nothing can be done.

The kernels give the reasons, and the constraints the words for them.
"""

from collections import Counter

import numpy as np

from vlbisched.scheduling.model.plan import Plan
from vlbisched.scheduling.model.schedule import Setup, Source
from vlbisched.scheduling.model.station_limits import down_throughout
from vlbisched.scheduling.observing.constraints import EXPLANATIONS, why_idle
from vlbisched.scheduling.observing.pointing import earth_fixed, sight
from vlbisched.scheduling.observing.reasons import FINE, LOW
from vlbisched.scheduling.observing.records import Tables
from vlbisched.scheduling.observing.timeline import Board, barred, empty_board, fit_some
from vlbisched.scheduling.observing.timeline_scans import compacted, linked_slots
from vlbisched.scheduling.search.fixed_scans import offer

# An empty end is worth a note if it is longer than both of these.
_NOTABLE_END_S = 600.0
_NOTABLE_END_SCANS = 2  # of the longest
_TIMES_TRIED = 13  # for each source, over the span that is to be explained


def reason_at(board: Board, tables: Tables, source: int, stations: list[int], time_s: float) -> int:
    """The reason that stops these stations from observing a source at about this time, or `FINE`.

    The scan is tried in a free slot of the board, and is not linked.
    """
    rules = tables.rules[0]
    record = tables.sources[source]
    if reason := barred(board, rules, record, source, time_s):
        return reason
    k = earth_fixed(rules, record, time_s)
    reasons = {station: sight(tables.antennas[station], rules, k)[0] for station in stations}
    seeing = [station for station, reason in reasons.items() if reason == FINE]
    min_stations = rules["min_stations"]
    if len(seeing) < min_stations <= len(stations):
        of_those_high_enough = [reason for reason in reasons.values() if reason != LOW]
        return max(of_those_high_enough) if len(of_those_high_enough) >= min_stations else LOW
    slot = offer(board, source, seeing, time_s)
    return fit_some(board, tables, slot, time_s, np.inf, 0.0)


def _obstacles(board: Board, tables: Tables, stations: list[int], from_s: float, to_s: float) -> str:
    """Count the sources by the reason that stops each, when in this span it comes closest to being observed."""
    rules = tables.rules[0]
    last_start_s = max(to_s - rules["max_scan"], from_s)
    times_s = np.linspace(from_s, last_start_s, _TIMES_TRIED)
    sources_by_reason = Counter[int]()
    for source in range(len(tables.sources)):
        reasons = {reason_at(board, tables, source, stations, time_s) for time_s in times_s}
        closest = FINE if FINE in reasons else max(reasons)
        sources_by_reason[closest] += 1
    clauses = []
    for reason, count in sources_by_reason.most_common():
        words = EXPLANATIONS[reason].of_sources.format(min_stations=rules["min_stations"])
        clauses.append(f"{count} {words}")
    return f"of the {len(tables.sources)} sources, " + "; ".join(clauses)


def why_nothing(setup: Setup, tables: Tables, stations: list[int]) -> str:
    """Why these stations can make no scan at all."""
    antennas = [setup.antennas[station] for station in stations]
    down = [antenna.name for antenna in antennas if down_throughout(setup, antenna)]
    if down and len(stations) - len(down) < tables.rules[0]["min_stations"]:
        verb = "is" if len(down) == 1 else "are"
        return f"{', '.join(down)} {verb} down throughout"
    return _obstacles(empty_board(tables, 1), tables, stations, 0.0, setup.length_s)


def early_end(
    setup: Setup, tables: Tables, board: Board, stations: list[int], span_s: tuple[float, float]
) -> list[str]:
    """A note with the reason, if the scans stop well before the end of the span."""
    from_s, to_s = span_s
    slots = linked_slots(board)
    ends_s = board.slots["start"][slots] + board.dwells["seconds"][slots].max(axis=1)
    ended_s = max(float(ends_s.max()), from_s)
    empty_s = to_s - ended_s
    if empty_s <= max(_NOTABLE_END_S, _NOTABLE_END_SCANS * tables.rules[0]["max_scan"]):
        return []
    obstacles = _obstacles(compacted(board, 1), tables, stations, ended_s, to_s)
    return [f"the last {empty_s / 60:.0f} minutes are empty, from {setup.utc(ended_s):%H:%M:%S}: {obstacles}"]


def idle_stations(setup: Setup, tables: Tables, board: Board) -> list[str]:
    """A note for each station that has no scan."""
    observes = board.dwells["seconds"][linked_slots(board)].any(axis=0)
    notes = []
    for station in np.flatnonzero(~observes).tolist():
        cause = why_idle(setup, tables, station) or "it shares no source that is bright enough with the others"
        notes.append(f"{setup.antennas[station].name} never observes: {cause}")
    return notes


def _named_sources(plan: Plan, sources: tuple[Source, ...]) -> list[Source]:
    """Those of the sources that the plan names itself, and does not only take from a list."""
    if not isinstance(plan.sources, str):
        return list(sources)
    names = {name.strip().upper() for name in (*plan.source, *plan.wished_sources)}
    return [source for source in sources if source.name.upper() in names or source.label.upper() in names]


def sources_without_flux(setup: Setup) -> list[str]:
    """A note for each source that the plan names, and that has no flux in a band that must reach an SNR."""
    needed_bands = [letter for letter, band in setup.bands.items() if band.min_snr > 0]
    notes = []
    for source in _named_sources(setup.plan, setup.sources):
        known_bands = {flux.band for flux in source.fluxes}
        lacking = [letter for letter in needed_bands if letter not in known_bands]
        if lacking:
            notes.append(
                f"{source.label} has no flux in {', '.join(lacking)}, so it cannot be observed; "
                f'give flux_jy under [source."{source.label}"]'
            )
    return notes
