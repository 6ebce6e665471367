"""The parameters that suit a session, where the configuration leaves the choice open."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from catalogs.constants import MM
from catalogs.quasars import Quasar
from catalogs.support.arrays import Bools, Floats, Ints
from catalogs.timescales import seconds_since
from solver.config import EopName, Estimate, Spline
from solver.edits import ClockBreak, Edits, Pair, pair
from solver.model.apriori import Apriori
from solver.session import Session

SHORT_S = 5 * 3600  # a session shorter than this is an Intensive
FEW_SCANS = 15  # a station with fewer keeps its a-priori position
_LOOSEST_TIE_MAS = 1e3
_EPOCH_SHARE = 0.15  # of the used observations' span: how far the epoch may lie from their middle
_DAY = {
    "clock": Spline(minutes=60, step_mm=22),
    "zenith": Spline(minutes=20, step_mm=6),
    "gradient": Spline(minutes=180, step_mm=0.5, sigma_mm=1.5),
}
_CONSTANT = Spline(minutes=1440, step_mm=0.01)
_HOUR = {"clock": None, "zenith": _CONSTANT, "gradient": None}
_FEW_HOURS = {"clock": _DAY["clock"], "zenith": Spline(minutes=60, step_mm=10), "gradient": None}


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
    stations: dict[int, StationChoices]  # those with observations in use
    parts: list[list[int]]  # groups of stations that no observation joins
    frame_parts: list[list[int]]  # the same, without the stations that are seen too seldom to pin a frame
    references: list[int]  # the clock held in each part
    breaks: list[ClockBreak]
    baseline_clocks: list[Pair]
    eop: tuple[EopName, ...]
    positions: list[int]
    datum: list[int]
    sources: dict[int, float]  # each with the sigma (mas) that ties it to the catalog; infinite if free
    source_datum: list[int]
    axis_offsets: list[int]
    warnings: list[str]


def choose(session: Session, apriori: Apriori, estimate: Estimate, edits: Edits, used: Bools) -> Choices:
    pointings = session.pointings
    live = np.unique(pointings.ends[used])
    times = {int(s): pointings.time_s[live][pointings.station[live] == s] for s in np.unique(session.ends[used])}
    warnings = [f"{name} has no usable observation" for i, name in enumerate(session.stations) if i not in times]
    labels = _components(len(session.stations), session.ends[used])
    parts = [[s for s in times if labels[s] == label] for label in np.unique(labels[list(times)])]
    if len(parts) > 1:
        groups = " | ".join(" ".join(session.stations[s] for s in part) for part in parts)
        warnings.append(
            f"no observation joins these parts of the network, so each has its own clock and origin: {groups}"
        )
    length_s = float(np.ptp(session.time_s[used]))
    ample = [s for s in times if len(times[s]) >= FEW_SCANS]
    rank = network_rank(apriori.xyz_m, [[s for s in part if s in ample] or part for part in parts])

    positions = _named(estimate.positions, session.stations, list(times))
    if estimate.positions is None:
        single = len(ample) == 2 and rank == 1  # its direction is needed for UT1 and nutation
        positions = [s for s in ample if not apriori.sites[s].trusted or not (single or length_s < SHORT_S)]
        if length_s < SHORT_S and sum(apriori.sites[s].trusted for s in times) < 2:
            positions = []
        if length_s >= SHORT_S:
            warnings += [f"{session.stations[s]} has too few scans for a position" for s in times if s not in ample]
    if estimate.datum is None:
        datum = [s for s in positions if apriori.sites[s].trusted]
    else:
        datum = _named(estimate.datum, session.stations, positions)
    sources, source_datum = _sources(session, apriori, estimate, used, length_s >= SHORT_S and rank > 1)
    return Choices(
        epoch_s=seconds_since(session.day, estimate.epoch) if estimate.epoch else _middle_s(session, used),
        stations={s: _station(session.stations[s], estimate, edits, length_s, len(times[s])) for s in times},
        parts=parts,
        frame_parts=[[s for s in part if s in ample or s in positions] or part for part in parts],
        references=[_reference(session, part, times, estimate, edits) for part in parts],
        breaks=_observed_breaks(session, edits.breaks, times),
        baseline_clocks=_separable(session, [*edits.baseline_clocks, *estimate.baseline_clocks], used),
        eop=_eop(length_s, rank) if estimate.eop is None else estimate.eop,
        positions=positions,
        datum=datum,
        sources=sources,
        source_datum=source_datum,
        axis_offsets=_named(estimate.axis_offsets, session.stations, list(times)),
        warnings=warnings,
    )


def _middle_s(session: Session, used: Bools) -> float:
    """The middle of the session; or of the used observations, if the others would put it far from there."""
    first_s = float(session.time_s[used].min())
    last_s = float(session.time_s[used].max())
    own_s = round((first_s + last_s) / 2)
    return own_s if abs(own_s - session.middle_s) > _EPOCH_SHARE * (last_s - first_s) else session.middle_s


def network_rank(xyz_m: Floats, parts: Sequence[Sequence[int]]) -> int:
    """In how many directions the network is longer than 100 km: 0 for one site, 1 for one baseline."""
    spread = np.vstack([xyz_m[list(part)] - xyz_m[list(part)].mean(axis=0) for part in parts])
    return int(np.sum(np.linalg.svd(spread, compute_uv=False) > 7e4))


def _eop(length_s: float, rank: int) -> tuple[EopName, ...]:
    if rank == 0:
        return ()
    if length_s < SHORT_S:
        return ("ut1_us",)
    if length_s < 16 * 3600:  # too short to tell nutation from polar motion
        return ("ut1_us",) if rank == 1 else ("x_pole_uas", "y_pole_uas", "ut1_us")
    return ("ut1_us", "lod_us", "dx_uas", "dy_uas") if rank == 1 else get_args(EopName)


def _components(count: int, ends: Ints) -> Ints:
    graph = coo_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), shape=(count, count))
    return connected_components(graph, directed=False)[1]


def _named(wanted: bool | tuple[str, ...] | None, names: Sequence[str], among: list[int]) -> list[int]:
    return [i for i in among if wanted is True or (isinstance(wanted, tuple) and names[i] in wanted)]


def _station(name: str, estimate: Estimate, edits: Edits, length_s: float, scans: int) -> StationChoices:
    usual = _DAY if length_s >= SHORT_S else _HOUR if length_s < 2.5 * 3600 else _FEW_HOURS
    own = estimate.station.get(name)

    def setting(key: str) -> Spline | bool | int | None:
        value = getattr(own, key, None)
        return getattr(estimate, key) if value is None else value

    def spline(key: str, hourly_m: float | None = None) -> Spline | None:
        value = setting(key)
        if isinstance(value, Spline):
            return value
        default = None if value is False else _DAY[key] if value else usual[key]
        if default is None or hourly_m is None or default is _CONSTANT:
            return default
        return Spline(minutes=default.minutes, step_mm=hourly_m / MM * (default.minutes / 60) ** 0.5)

    degree = setting("clock_degree")
    if not isinstance(degree, int):
        degree = min(2, scans // 5)
    clock, zenith = spline("clock", edits.clock_step_m.get(name)), spline("zenith")
    return StationChoices(min(degree, scans - 1), clock, zenith, spline("gradient"))


def _reference(session: Session, part: list[int], times: dict[int, Floats], estimate: Estimate, edits: Edits) -> int:
    """The one asked for; or a station without breaks that observes through the most hours, and most often."""
    for wanted in (estimate.reference_clock, edits.reference_clock):
        if wanted in session.stations and session.stations.index(wanted) in part:
            return session.stations.index(wanted)
    broken = {b.station for b in edits.breaks}
    return max(part, key=lambda s: (session.stations[s] not in broken, len(set(times[s] // 3600)), len(times[s])))


def _observed_breaks(session: Session, breaks: Sequence[ClockBreak], times: dict[int, Floats]) -> list[ClockBreak]:
    """The breaks with observations before and after. Of several between the same two scans, one stands for all."""
    found: dict[tuple[str, int], ClockBreak] = {}
    for one in sorted(breaks):
        own = times.get(session.stations.index(one.station), ()) if one.station in session.stations else ()
        gap = int(np.searchsorted(own, one.time_s))
        if 0 < gap < len(own):
            same = found.setdefault((one.station, gap), one)
            if same.kind != one.kind:
                found[one.station, gap] = ClockBreak(one.station, same.time_s, "both")
    return list(found.values())


def _separable(session: Session, wanted: Sequence[Pair], used: Bools) -> list[Pair]:
    """Those baseline offsets that differ from station clocks: the other baselines must still join the network."""
    names, index = session.baselines
    ends = {names[b]: [session.stations.index(name) for name in names[b]] for b in np.unique(index[used])}
    kept: list[Pair] = []
    for candidate in sorted({pair(*one) for one in wanted}):
        others = np.array([e for name, e in ends.items() if name != candidate and name not in kept], int)
        if (
            candidate in ends
            and len(set(_components(len(session.stations), others.reshape(-1, 2))[ends[candidate]])) == 1
        ):
            kept.append(candidate)
    return kept


def source_tie_mas(quasar: Quasar) -> float:
    """A source wanders with its structure, so the catalog's sigma is widened; an unknown one is all but free."""
    return min(float(np.hypot(2 * quasar.sigma_mas, 0.1 if quasar.defining else 0.2)), _LOOSEST_TIE_MAS)


def _sources(
    session: Session, apriori: Apriori, estimate: Estimate, used: Bools, network_day: bool
) -> tuple[dict[int, float], list[int]]:
    live = np.unique(session.pointings.ends[used])
    first_of_scan = live[np.unique(session.pointings.scan[live], return_index=True)[1]]
    scans = np.bincount(session.pointings.source[first_of_scan], minlength=len(session.sources))
    seen = [int(i) for i in np.flatnonzero(scans)]
    quasars = apriori.quasars
    if estimate.sources is None:
        sigmas = {i: source_tie_mas(quasars[i]) for i in seen}
        return {i: sigma for i, sigma in sigmas.items() if network_day or sigma > 1}, []
    chosen = _named(estimate.sources, session.sources, seen)
    sigmas = {i: np.inf if scans[i] >= 3 else min(max(3 * quasars[i].sigma_mas, 1.0), _LOOSEST_TIE_MAS) for i in chosen}
    free = [i for i in chosen if scans[i] >= 3 and quasars[i].sigma_mas < 1]
    defining = [i for i in free if quasars[i].defining]
    return sigmas, [] if len(seen) - len(chosen) >= 2 else defining if len(defining) >= 3 else free
