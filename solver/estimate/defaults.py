"""The parameters that suit a session, where the configuration leaves the choice open."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, get_args

import numpy as np

from catalogs.constants import HOUR_S, MM, SHORT_S
from catalogs.quasars import Quasar
from catalogs.support.arrays import Bools, Floats, Ints
from catalogs.timescales import seconds_since
from solver.config import EopName, Estimate, Spline
from solver.edits import ClockBreak, Edits, Pair, pair
from solver.estimate.kinds import TERRESTRIAL_EOP
from solver.model.apriori import Apriori
from solver.session import Session

FEW_SCANS = 15  # a station with fewer keeps its a-priori position
_SPLINES_S = 2.5 * HOUR_S  # a shorter session has no splines
_NUTATION_S = 16 * HOUR_S  # a shorter session cannot tell nutation from polar motion
_EPOCH_SHARE = 0.15  # of the used observations' span: how far the epoch may lie from their middle
_LEAST_SPREAD_M = 7e4  # the singular value of two stations 100 km apart
_USUAL_CLOCK_DEGREE = 2
_SCANS_PER_CLOCK_DEGREE = 5

# A source wanders with its structure, so its tie is its catalog sigma, widened, with a floor added in quadrature.
_TIE_WIDENING = 2
_DEFINING_FLOOR_MAS = 0.1
_OTHER_FLOOR_MAS = 0.2
_LOOSEST_TIE_MAS = 1e3
_WELL_KNOWN_MAS = 1.0  # a source that is known better is held in a short session, and may be of the datum
_SOURCE_SCANS = 3  # a source with fewer cannot be free
_SELDOM_WIDENING = 3  # for such a source that is asked for
_HELD_SOURCES = 2  # fix the celestial frame by themselves
_DEFINING_SOURCES = 3  # with fewer, all the well-known sources make the datum

_DAY = {
    "clock": Spline(minutes=60, step_mm=22),
    "zenith": Spline(minutes=20, step_mm=6),
    "gradient": Spline(minutes=180, step_mm=0.5, sigma_mm=1.5),
}
_CONSTANT = Spline(minutes=1440, step_mm=0.01)
_HOUR = {"clock": None, "zenith": _CONSTANT, "gradient": None}
_FEW_HOURS = {"clock": _DAY["clock"], "zenith": Spline(minutes=60, step_mm=10), "gradient": None}

ScanTimes = dict[int, Floats]  # by station: the times of its scans that are in use


@dataclass(frozen=True)
class StationChoices:
    clock_degree: int
    clock: Spline | None
    zenith: Spline | None
    gradient: Spline | None


@dataclass(frozen=True)
class Choices:
    """Stations and sources are indices into the session's."""

    epoch_s: float
    span_s: tuple[float, float]  # of the observations in use
    stations: dict[int, StationChoices]  # those with observations in use
    parts: list[list[int]]  # groups of stations that no observation joins
    frame_parts: list[list[int]]  # the same, without the stations that are seen too seldom to pin a frame
    references: list[int]  # the clock held in each part
    references_wander: bool  # they have splines like the rest, and only their polynomials are held
    breaks: list[ClockBreak]
    baseline_clocks: list[Pair]
    eop: tuple[EopName, ...]
    positions: list[int]
    datum: list[int]
    sources: dict[int, float]  # each with the sigma (mas) that ties it to the catalog; infinite if free
    source_datum: list[int]
    axis_offsets: list[int]
    pressure_loading: list[int]
    warnings: list[str]


class _Network(NamedTuple):
    """What the observations in use amount to."""

    times: ScanTimes
    parts: list[list[int]]
    ample: list[int]  # the stations with enough scans for a position
    length_s: float
    rank: int

    @property
    def is_short(self) -> bool:
        return self.length_s < SHORT_S


def _network(session: Session, apriori: Apriori, used: Bools) -> _Network:
    pointings = session.pointings
    in_use = np.unique(pointings.ends[used])
    times = {
        int(station): pointings.time_s[in_use[pointings.station[in_use] == station]]
        for station in np.unique(session.ends[used])
    }
    part_of = _components(len(session.stations), session.ends[used])
    parts = [[station for station in times if part_of[station] == part] for part in np.unique(part_of[list(times)])]
    ample = [station for station in times if len(times[station]) >= FEW_SCANS]
    length_s = float(np.ptp(session.time_s[used]))
    rank = network_rank(apriori.xyz_m, _only(parts, ample))
    if not rank and length_s < SHORT_S:  # its positions are held, so a few scans at the far end give UT1
        rank = network_rank(apriori.xyz_m, parts)
    return _Network(times, parts, ample, length_s, rank)


def _only(parts: list[list[int]], stations: list[int]) -> list[list[int]]:
    """Each part with only these stations; or whole, if it has none of them."""
    return [[station for station in part if station in stations] or part for part in parts]


def choose(session: Session, apriori: Apriori, estimate: Estimate, edits: Edits, used: Bools) -> Choices:
    network = _network(session, apriori, used)
    observing = list(network.times)
    if estimate.positions is None:
        positions = _usual_positions(apriori, network)
    else:
        positions = _named(estimate.positions, session.stations, observing)
    if estimate.datum is None:
        datum = [station for station in positions if apriori.sites[station].trusted]
    else:
        datum = _named(estimate.datum, session.stations, positions)
    scans = scans_by_source(session, used)
    if estimate.sources is None:
        sources = _usual_sources(apriori, scans, network)
        source_datum: list[int] = []
    else:
        sources, source_datum = _asked_sources(session, apriori, estimate, scans)
    eop = _eop(network.length_s, network.rank) if estimate.eop is None else estimate.eop
    return Choices(
        span_s=(float(session.time_s[used].min()), float(session.time_s[used].max())),
        epoch_s=seconds_since(session.day, estimate.epoch) if estimate.epoch else _middle_s(session, used),
        stations={
            station: _station(session.stations[station], estimate, edits, network.length_s, len(times))
            for station, times in network.times.items()
        },
        parts=network.parts,
        frame_parts=_only(network.parts, network.ample + positions),
        references=[_reference(session, part, network.times, estimate, edits) for part in network.parts],
        references_wander=bool(estimate.reference_clock_wanders),
        breaks=_observed_breaks(session, edits.breaks, network.times),
        baseline_clocks=_separable(session, [*edits.baseline_clocks, *estimate.baseline_clocks], used),
        eop=eop,
        positions=positions,
        datum=datum,
        sources=sources,
        source_datum=source_datum,
        axis_offsets=_named(estimate.axis_offsets, session.stations, observing),
        pressure_loading=_named(estimate.pressure_loading, session.stations, observing),
        warnings=_warnings(session, estimate, network, eop),
    )


def _warnings(session: Session, estimate: Estimate, network: _Network, eop: tuple[EopName, ...]) -> list[str]:
    names = session.stations
    warnings = [f"{name} has no usable observation" for index, name in enumerate(names) if index not in network.times]
    if len(network.parts) > 1:
        groups = " | ".join(" ".join(names[station] for station in part) for part in network.parts)
        warnings.append(
            f"no observation joins these parts of the network, so each has its own clock and origin: {groups}"
        )
    if estimate.positions is None and not network.is_short:
        seldom = [station for station in network.times if station not in network.ample]
        warnings += [f"{names[station]} has too few scans for a position" for station in seldom]
    if estimate.eop_minutes and set(TERRESTRIAL_EOP).isdisjoint(eop):
        warnings.append("eop_minutes has no effect, since neither the pole nor UT1 is estimated")
    return warnings


def _usual_positions(apriori: Apriori, network: _Network) -> list[int]:
    """A short session, or one baseline, needs the trusted stations held for its EOP."""
    trusted = [station for station in network.times if apriori.sites[station].trusted]
    if network.is_short and len(trusted) < 2:
        return []
    is_one_baseline = len(network.ample) == 2 and network.rank == 1
    if network.is_short or is_one_baseline:
        return [station for station in network.ample if station not in trusted]
    return network.ample


def _middle_s(session: Session, used: Bools) -> float:
    """The middle of the session; or of the used observations, if the others would put it far from there."""
    first_s = float(session.time_s[used].min())
    last_s = float(session.time_s[used].max())
    middle_s = round((first_s + last_s) / 2)
    is_far = abs(middle_s - session.middle_s) > _EPOCH_SHARE * (last_s - first_s)
    return middle_s if is_far else session.middle_s


def network_rank(xyz_m: Floats, parts: Sequence[Sequence[int]]) -> int:
    """In how many directions the network is longer than 100 km: 0 for one site, 1 for one baseline."""
    spread_m = np.vstack([xyz_m[list(part)] - xyz_m[list(part)].mean(axis=0) for part in parts])
    return int(np.sum(np.linalg.svd(spread_m, compute_uv=False) > _LEAST_SPREAD_M))


def _eop(length_s: float, rank: int) -> tuple[EopName, ...]:
    if rank == 0:
        return ()
    if length_s < SHORT_S:
        return ("ut1_us",)
    if length_s < _NUTATION_S:
        return ("ut1_us",) if rank == 1 else ("x_pole_uas", "y_pole_uas", "ut1_us")
    return ("ut1_us", "lod_us", "dx_uas", "dy_uas") if rank == 1 else get_args(EopName)


def _components(count: int, ends: Ints) -> Ints:
    """(station,): the first station of the connected part that each is in, given (baseline, 2) `ends`.

    Each squaring of the adjacency matrix doubles the paths' length. That takes far less than loading a graph library.
    """
    joined = np.eye(count, dtype=bool)
    joined[ends[:, 0], ends[:, 1]] = True
    joined |= joined.T
    for _ in range(count.bit_length()):
        joined = joined @ joined
    return joined.argmax(axis=1)


def _named(wanted: bool | tuple[str, ...] | None, names: Sequence[str], among: list[int]) -> list[int]:
    """Those of `among` that a setting asks for: true for all, or a list of names."""
    if isinstance(wanted, tuple):
        return [index for index in among if names[index] in wanted]
    return list(among) if wanted is True else []


def _station(name: str, estimate: Estimate, edits: Edits, length_s: float, scans: int) -> StationChoices:
    if length_s >= SHORT_S:
        usual: Mapping[str, Spline | None] = _DAY
    else:
        usual = _HOUR if length_s < _SPLINES_S else _FEW_HOURS

    def setting(key: str) -> Spline | bool | int | None:
        """The station's own, or else that of all stations."""
        value = getattr(estimate.station.get(name), key, None)
        return getattr(estimate, key) if value is None else value

    def spline(key: str, hourly_m: float | None = None) -> Spline | None:
        """Where the spline is ours to choose, `hourly_m` is how far it wanders in an hour."""
        value = setting(key)
        if isinstance(value, Spline):
            return value
        if value is False:
            return None
        default = _DAY[key] if value else usual[key]
        if default is None or hourly_m is None:
            return default
        return Spline(minutes=default.minutes, step_mm=hourly_m / MM * (default.minutes / 60) ** 0.5)

    degree = setting("clock_degree")
    if not isinstance(degree, int):
        degree = min(_USUAL_CLOCK_DEGREE, scans // _SCANS_PER_CLOCK_DEGREE)
    return StationChoices(
        clock_degree=min(degree, scans - 1),
        clock=spline("clock", edits.clock_step_m.get(name)),
        zenith=spline("zenith"),
        gradient=spline("gradient"),
    )


def _reference(session: Session, part: list[int], times: ScanTimes, estimate: Estimate, edits: Edits) -> int:
    """The one asked for; or a station without breaks that observes through the most hours, and most often."""
    for wanted in (estimate.reference_clock, edits.reference_clock):
        if wanted in session.stations and session.stations.index(wanted) in part:
            return session.stations.index(wanted)
    broken = {clock_break.station for clock_break in edits.breaks}

    def merit(station: int) -> tuple[bool, int, int]:
        hours = len(set(times[station] // HOUR_S))
        return session.stations[station] not in broken, hours, len(times[station])

    return max(part, key=merit)


def _observed_breaks(session: Session, breaks: Sequence[ClockBreak], times: ScanTimes) -> list[ClockBreak]:
    """The breaks with observations before and after. Of several between the same two scans, one stands for all."""
    times_by_name = {session.stations[station]: time_s for station, time_s in times.items()}
    by_gap: dict[tuple[str, int], ClockBreak] = {}
    for clock_break in sorted(breaks):
        name = clock_break.station
        time_s = times_by_name.get(name, np.empty(0))
        gap = int(np.searchsorted(time_s, clock_break.time_s))
        if 0 < gap < len(time_s):
            earliest = by_gap.setdefault((name, gap), clock_break)
            if earliest.kind != clock_break.kind:
                by_gap[name, gap] = ClockBreak(name, earliest.time_s, "both")
    return list(by_gap.values())


def _separable(session: Session, wanted: Sequence[Pair], used: Bools) -> list[Pair]:
    """Those baseline offsets that differ from station clocks: the other baselines must still join the network."""
    names, baseline = session.baselines
    observed = [names[index] for index in np.unique(baseline[used])]
    ends = {name: [session.stations.index(station) for station in name] for name in observed}
    kept: list[Pair] = []
    for candidate in sorted({pair(*stations) for stations in wanted} & ends.keys()):
        others = [ends[name] for name in observed if name != candidate and name not in kept]
        part_of = _components(len(session.stations), np.array(others, int).reshape(-1, 2))
        first, second = ends[candidate]
        if part_of[first] == part_of[second]:
            kept.append(candidate)
    return kept


def source_tie_mas(quasar: Quasar) -> float:
    """The sigma that ties a source to the catalog. An unknown one is all but free."""
    floor_mas = _DEFINING_FLOOR_MAS if quasar.defining else _OTHER_FLOOR_MAS
    return min(float(np.hypot(_TIE_WIDENING * quasar.sigma_mas, floor_mas)), _LOOSEST_TIE_MAS)


def scans_by_source(session: Session, used: Bools) -> Ints:
    """(source,): the number of scans with an observation in use."""
    pointings = session.pointings
    in_use = np.unique(pointings.ends[used])
    _, first_of_scan = np.unique(pointings.scan[in_use], return_index=True)
    return np.bincount(pointings.source[in_use[first_of_scan]], minlength=len(session.sources))


def _usual_sources(apriori: Apriori, scans: Ints, network: _Network) -> dict[int, float]:
    """A network's day ties every source. Any other session holds those that are well known."""
    ties_mas = {int(source): source_tie_mas(apriori.quasars[source]) for source in np.flatnonzero(scans)}
    if not network.is_short and network.rank > 1:
        return ties_mas
    return {source: tie_mas for source, tie_mas in ties_mas.items() if tie_mas > _WELL_KNOWN_MAS}


def _asked_sources(
    session: Session, apriori: Apriori, estimate: Estimate, scans: Ints
) -> tuple[dict[int, float], list[int]]:
    """The ties of the sources that the settings name, and those that make the datum if one is needed."""
    quasars = apriori.quasars
    observed = [int(source) for source in np.flatnonzero(scans)]
    chosen = _named(estimate.sources, session.sources, observed)
    ties_mas = dict.fromkeys(chosen, np.inf)
    well_known = []
    for source in chosen:
        sigma_mas = quasars[source].sigma_mas
        if scans[source] < _SOURCE_SCANS:
            ties_mas[source] = min(max(_SELDOM_WIDENING * sigma_mas, _WELL_KNOWN_MAS), _LOOSEST_TIE_MAS)
        elif sigma_mas < _WELL_KNOWN_MAS:
            well_known.append(source)
    if len(observed) - len(chosen) >= _HELD_SOURCES:
        return ties_mas, []
    defining = [source for source in well_known if quasars[source].defining]
    return ties_mas, defining if len(defining) >= _DEFINING_SOURCES else well_known
