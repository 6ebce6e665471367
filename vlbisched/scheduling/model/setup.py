"""From a plan and the catalogs to a setup."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from msgspec import structs

from catalogs import facts, learnt
from catalogs.catalog import Catalog, Origins
from catalogs.procedures import find_procedures
from catalogs.sites import station_name
from catalogs.support.errors import InputError, in_file
from catalogs.support.files import name_of
from vlbisched.scheduling.model.antennas import planned_antenna, spans_s, with_codes
from vlbisched.scheduling.model.modes import backends, broadband, network
from vlbisched.scheduling.model.modes.bands import planned_bands
from vlbisched.scheduling.model.plan import Plan
from vlbisched.scheduling.model.plan_checks import in_stations
from vlbisched.scheduling.model.schedule import Setup
from vlbisched.scheduling.model.sources import planned_sources

T = TypeVar("T")


def resolve(plan: Plan, catalog: Catalog, path: Path | str | None = None) -> Setup:
    """The antennas, sources and recording mode of a plan. An error names `path`, where the plan came from."""
    try:
        return _setup_of(plan, catalog)
    except InputError as error:
        if path is None:
            raise
        raise in_file(path, str(error).removeprefix("the plan: ")) from error


def _setup_of(given: Plan, catalog: Catalog) -> Setup:
    for finding in in_stations(given):
        raise InputError(f"the plan: {finding.words}")
    origins: Origins = {}
    try:
        plan = with_station_names(given, catalog)
        warnings = absent_stations(given, plan.stations, catalog)
        choice = network.ModeChoice.of(plan, catalog)
        vgos = _has_vgos_bands(plan, choice)
        shell = Setup(plan, antennas=(), sources=(), bands={}, recording=None)
        antennas = with_codes([planned_antenna(name, shell, catalog, origins, vgos) for name in plan.stations])
        plan, sources = planned_sources(plan, catalog, origins, vgos)
    except ValueError as error:
        raise InputError(f"the plan: {error}") from error

    recording, antennas = network.set_up(plan, choice, antennas, catalog, origins, warnings)
    bands = planned_bands(plan, recording)
    antennas = [
        network.with_rates(antenna, plan, recording, bands) if network.follows_channels(plan, antenna.name) else antenna
        for antenna in antennas
    ]
    network.require_shared_channels(antennas, bands)
    if vgos:
        warnings += _without_four_band_sefds(plan, catalog)
    with_broadband_racks = [antenna.name for antenna in antennas if backends.is_broadband(antenna.equipment)]
    procedures = find_procedures(catalog, with_broadband_racks, origins)

    setup = Setup(plan, tuple(antennas), sources, bands, recording, origins, tuple(warnings), procedures=procedures)
    _require_sefds(setup)
    _require_known_bands(setup)
    return setup


def _has_vgos_bands(plan: Plan, choice: network.ModeChoice) -> bool:
    """Whether the session's bands are among A to D, so that the VGOS catalogs apply."""
    if not choice.is_broadband:
        return False
    return not plan.own_bands or all(letter.upper() in broadband.BANDS for letter in plan.bands)


def _without_four_band_sefds(plan: Plan, catalog: Catalog) -> list[str]:
    """A warning of the stations whose SEFDs in A to D neither the catalogs nor the plan give."""
    listed = {key.split("/")[0] for key in catalog.table(facts.VGOS_EQUIPMENT)}
    listed |= {key.split("/")[0] for key in catalog.table(learnt.SEFDS) if key[-1] in broadband.BANDS}
    described = {name for name, station in plan.station.items() if station.like or station.sefd_jy}
    missing = [name for name in plan.stations if name not in listed | described]
    return [f"the VGOS catalogs lack {', '.join(missing)}: the S and X SEFDs stand in"] if missing else []


def _require_sefds(setup: Setup) -> None:
    """Each antenna has an SEFD in each band that it records."""
    for antenna in setup.antennas:
        for letter in setup.bands:
            if letter not in antenna.equipment.sefd_jy and antenna.band_mbps.get(letter) != 0:
                remedy = f"give sefd_jy under [station.{antenna.name}]"
                raise InputError(f"{antenna.name} has no SEFD in band {letter}; {remedy}")


def _require_known_bands(setup: Setup) -> None:
    """The plan speaks of no band that neither the session nor a catalog has."""
    session_bands = set(setup.bands)
    catalog_bands = session_bands | {"S", "X"}

    def require(place: str, letters: Iterable[str], known: set[str]) -> None:
        for letter in map(str.upper, letters):
            if letter not in known:
                bands = ", ".join(setup.bands)
                raise InputError(f"the plan's {place} has the band {letter}, but the session's are {bands}")

    for name, station in setup.plan.station.items():
        require(f"[station.{name}] sefd_jy", station.sefd_jy, catalog_bands)
        require(f"[station.{name}] sefd_elevation", station.sefd_elevation, catalog_bands)
        require(f"[station.{name}] min_snr", station.min_snr, session_bands)
    for name, source in setup.plan.source.items():
        require(f"[source.{name}] flux_jy", source.flux_jy, catalog_bands)


def with_outages(setup: Setup, plan: Plan) -> Setup:
    """The setup under a plan that differs from its own only in when stations are down."""
    planned_s = {name: spans_s(setup, station.down) for name, station in plan.station.items()}
    antennas = []
    for antenna in setup.antennas:
        down_s = dict.fromkeys([*antenna.down_s, *planned_s.get(antenna.name, ())])
        antennas.append(replace(antenna, down_s=tuple(down_s)))
    return replace(setup, plan=plan, antennas=tuple(antennas))


def _new_stations(plan: Plan) -> list[str]:
    """Those to which the plan gives a position, and which therefore need no catalog."""
    return [name_of(key) for key, station in plan.station.items() if station.xyz_m or station.latitude_deg is not None]


def absent_stations(plan: Plan, stations: tuple[str, ...], catalog: Catalog) -> list[str]:
    """A warning of the stations that the plan has settings for, and that are not among these."""
    signals = plan.noise.signals
    texts = [*plan.station, *plan.noise.station, *signals.stations_mm, *signals.axis_offsets_mm, *plan.estimate.station]
    known = [*stations, *_new_stations(plan)]
    names = {station_name(catalog, text, known) for text in texts}
    absent = ", ".join(sorted(names - {*stations}))
    return [f"the plan's settings for {absent} are not used: no such station takes part"] if absent else []


def with_station_names(plan: Plan, catalog: Catalog, known: tuple[str, ...] = ()) -> Plan:
    """The plan with each station by its name, wherever it gives a code."""
    new = _new_stations(plan)
    stations = tuple(station_name(catalog, text, [*new, *known]) for text in plan.stations)
    if len(set(stations)) < len(stations):
        raise InputError(f"the plan names {max(stations, key=stations.count)} twice")

    def member(text: str) -> str:
        name = station_name(catalog, text, stations)
        if name not in stations:
            raise InputError(f"the plan speaks of {name}, which is not among its stations")
        return name

    def present(table: Mapping[str, T]) -> dict[str, T]:
        """Settings for a real station that is not in this network are harmless, and let a sweep add it."""
        named = {}
        for text, value in table.items():
            name = station_name(catalog, text, [*stations, *new])
            if name in named:
                raise InputError(f"the plan has two tables for {name}, the second as '{text}'; join them")
            named[name] = value
        return {name: value for name, value in named.items() if name in stations}

    signals = plan.noise.signals
    signals = structs.replace(
        signals, stations_mm=present(signals.stations_mm), axis_offsets_mm=present(signals.axis_offsets_mm)
    )
    return structs.replace(
        plan,
        stations=stations,
        station=present(plan.station),
        ignore_baselines=tuple((member(a), member(b)) for a, b in plan.ignore_baselines),
        twins=tuple((member(a), member(b)) for a, b in plan.twins),
        scan=tuple(structs.replace(scan, stations=tuple(map(member, scan.stations))) for scan in plan.scan),
        noise=structs.replace(plan.noise, station=present(plan.noise.station), signals=signals),
    )
