"""From a plan and the catalogs to a setup."""

from dataclasses import replace
from pathlib import Path

from msgspec import structs

from catalogs import facts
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


def resolve(plan: Plan, catalog: Catalog, path: Path | str | None = None) -> Setup:
    """An error names `path`, where the plan came from."""
    try:
        return _setup_of(plan, catalog)
    except InputError as error:
        if path is None:
            raise
        raise in_file(path, str(error).removeprefix("the plan: ")) from error


def _setup_of(plan: Plan, catalog: Catalog) -> Setup:
    origins: Origins = {}
    for finding in in_stations(plan):
        raise InputError(f"the plan: {finding.words}")
    try:
        given = plan
        plan = with_station_names(given, catalog)
        warnings = absent_stations(given, plan.stations, catalog)
        choice = network.ModeChoice.of(plan, catalog)
        vgos = choice.is_broadband and (not plan.own_bands or {*map(str.upper, plan.bands)} <= {*broadband.BANDS})
        shell = Setup(plan, (), (), {}, None)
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
    own_procedures = [antenna.name for antenna in antennas if backends.is_broadband(antenna.equipment)]
    procedures = find_procedures(catalog, own_procedures, origins)
    setup = Setup(plan, tuple(antennas), sources, bands, recording, origins, tuple(warnings), procedures=procedures)
    _require_known_bands(setup)
    return setup


def _without_four_band_sefds(plan: Plan, catalog: Catalog) -> list[str]:
    listed = {key.split("/")[0] for key in catalog.table(facts.VGOS_EQUIPMENT)}
    described = {name for name, own in plan.station.items() if own.like or own.sefd_jy}
    missing = [name for name in plan.stations if name not in listed | described]
    return [f"the VGOS catalogs lack {', '.join(missing)}: the S and X SEFDs stand in"] if missing else []


def _require_known_bands(setup: Setup) -> None:
    """Each antenna has an SEFD in each band, and the plan speaks of no band that neither it nor a catalog has."""
    for antenna in setup.antennas:
        for letter in setup.bands.keys() - antenna.equipment.sefd_jy.keys():
            if antenna.band_mbps.get(letter) != 0:
                raise InputError(
                    f"{antenna.name} has no SEFD in band {letter}; give sefd_jy under [station.{antenna.name}]"
                )
    known = {*setup.bands, "S", "X"}
    tables = [
        (f"[station.{name}] {key}", getattr(own, key), set(setup.bands) if key == "min_snr" else known)
        for name, own in setup.plan.station.items()
        for key in ("sefd_jy", "sefd_elevation", "min_snr")
    ]
    tables += [(f"[source.{name}] flux_jy", own.flux_jy, known) for name, own in setup.plan.source.items()]
    for place, table, letters in tables:
        for letter in {*map(str.upper, table)} - letters:
            raise InputError(
                f"the plan's {place} has the band {letter}, but the session's are {', '.join(setup.bands)}"
            )


def with_outages(setup: Setup, plan: Plan) -> Setup:
    """The setup under a plan that differs from its own only in when stations are down."""
    spans = {name: spans_s(setup, own.down) for name, own in plan.station.items()}
    antennas = (replace(a, down_s=tuple(dict.fromkeys([*a.down_s, *spans.get(a.name, ())]))) for a in setup.antennas)
    return replace(setup, plan=plan, antennas=tuple(antennas))


def _new_stations(plan: Plan) -> list[str]:
    return [name_of(key) for key, own in plan.station.items() if own.xyz_m or own.latitude_deg is not None]


def absent_stations(plan: Plan, stations: tuple[str, ...], catalog: Catalog) -> list[str]:
    """A warning of the stations that the plan has settings for, and that are not among these."""
    signals = plan.noise.signals
    texts = [*plan.station, *plan.noise.station, *signals.stations_mm, *signals.axis_offsets_mm, *plan.estimate.station]
    names = {station_name(catalog, text, [*stations, *_new_stations(plan)]) for text in texts}
    absent = ", ".join(sorted(names - {*stations}))
    return [f"the plan's settings for {absent} are not used: no such station takes part"] if absent else []


def with_station_names(plan: Plan, catalog: Catalog, known: tuple[str, ...] = ()) -> Plan:
    """The plan with each station by its name, wherever it gives a code."""
    new = _new_stations(plan)
    stations = tuple(station_name(catalog, text, [*new, *known]) for text in plan.stations)
    if len(set(stations)) < len(stations):
        raise InputError(f"the plan names {max(stations, key=stations.count)} twice")

    def member(text: str) -> str:
        if (name := station_name(catalog, text, stations)) not in stations:
            raise InputError(f"the plan speaks of {name}, which is not among its stations")
        return name

    def present(table: dict) -> dict:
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
