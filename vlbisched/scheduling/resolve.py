"""From a plan and the catalogs to a setup."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from string import ascii_lowercase

import erfa
import numpy as np
from msgspec import structs

from catalogs import facts
from catalogs.catalog import Catalog, Origins, note
from catalogs.errors import InputError, unknown
from catalogs.files import name_of
from catalogs.geodesy import on_earth
from catalogs.quasars import designation, find_quasar
from catalogs.readers.sked import read_source_list
from catalogs.records import Axis, Equipment, Flux, Listed, SlewZones
from catalogs.sites import find_site, station_name
from catalogs.timescales import mjd_of
from vlbisched.scheduling.plan import Interval, Plan, SourcePlan, StationPlan
from vlbisched.scheduling.recording import USUAL_MODE, bands_of, find_recording, nearest_mode
from vlbisched.scheduling.schedule import Antenna, Setup, Source


def resolve(plan: Plan, catalog: Catalog) -> Setup:
    origins: Origins = {}
    warnings: list[str] = []
    try:
        plan = with_station_names(plan, catalog)
        shell = Setup(plan, (), (), {}, None)
        antennas = _coded([_antenna(name, shell, catalog, origins) for name in plan.stations])
        plan, sources = _sources(plan, catalog, origins)
    except ValueError as error:
        raise InputError(f"the plan: {error}") from error
    bands = {letter.upper(): band for letter, band in plan.bands.items()}
    mode = plan.mode or (nearest_mode(catalog, antennas, bands) if bands else USUAL_MODE)
    recording = find_recording(catalog, mode, antennas, origins, warnings)
    bands = bands or bands_of(recording)
    for antenna in antennas:
        for letter in bands.keys() - antenna.equipment.sefd_jy.keys():
            raise InputError(
                f"{antenna.name} has no SEFD in band {letter}; give sefd_jy under [station.{antenna.name}]"
            )
    return Setup(plan, tuple(antennas), sources, bands, recording, origins, tuple(warnings))


def with_outages(setup: Setup, plan: Plan) -> Setup:
    """The setup under a plan that differs from its own only in when stations are down."""
    spans = {name: _spans_s(setup, own.down) for name, own in plan.station.items()}
    antennas = (replace(a, down_s=tuple(dict.fromkeys([*a.down_s, *spans.get(a.name, ())]))) for a in setup.antennas)
    return replace(setup, plan=plan, antennas=tuple(antennas))


def _spans_s(setup: Setup, intervals: Iterable[Interval]) -> list[tuple[int, int]]:
    return [
        (setup.seconds(one.start) if one.start else 0, setup.seconds(one.end) if one.end else setup.length_s)
        for one in intervals
    ]


def with_station_names(plan: Plan, catalog: Catalog, known: tuple[str, ...] = ()) -> Plan:
    """The plan with each station by its name, wherever it gives a code."""
    new = [name_of(key) for key, own in plan.station.items() if own.xyz_m or own.latitude_deg is not None]
    stations = tuple(station_name(catalog, text, [*new, *known]) for text in plan.stations)
    if len(set(stations)) < len(stations):
        raise InputError(f"the plan names {max(stations, key=stations.count)} twice")

    def member(text: str) -> str:
        if (name := station_name(catalog, text, stations)) not in stations:
            raise InputError(f"the plan speaks of {name}, which is not among its stations")
        return name

    def present(table: dict) -> dict:
        """Settings for a real station that is not in this network are harmless, and let a sweep add it."""
        named = {station_name(catalog, text, [*stations, *new]): value for text, value in table.items()}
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


def catalog_antenna(name: str, catalog: Catalog, origins: Origins) -> Antenna | None:
    drive = catalog.get(facts.DRIVES, name, origins, name)
    place = drive and catalog.get(facts.PLACES, drive.code, origins, name)
    if not (drive and place):
        return None
    keys = [
        f"{name}/{drive.equipment.upper()}",
        *(key for key in catalog.table(facts.EQUIPMENT) if key.startswith(f"{name}/")),
    ]
    equipment = next(
        filter(None, (catalog.get(facts.EQUIPMENT, key, origins, name) for key in keys)), Equipment({}, {})
    )
    horizon, limits = (catalog.get(facts.MASKS, f"{kind}/{drive.mask.upper()}", origins, name) or () for kind in "HC")
    return Antenna(
        name, drive.code, place.xyz_m, drive.mount, drive.axis_offset_m, drive.axes, drive.diameter_m, equipment,
        horizon, limits, place.occupation, zones=catalog.get(facts.SLEW_ZONES, name, origins, name) or SlewZones(),
    )  # fmt: skip


def _antenna(name: str, shell: Setup, catalog: Catalog, origins: Origins) -> Antenna:
    own = shell.plan.station.get(name, StationPlan())
    base, xyz = catalog_antenna(name, catalog, origins), own.xyz_m
    if (own.latitude_deg is None) != (own.longitude_deg is None):
        raise ValueError(f"[station.{name}] needs both latitude_deg and longitude_deg")
    if own.latitude_deg is not None and own.longitude_deg is not None:
        xyz = tuple(
            erfa.gd2gc(erfa.GRS80, *np.radians([own.longitude_deg, own.latitude_deg]), own.height_m).round(4).tolist()
        )
    if base is None or own.like:
        place = xyz or (
            base.xyz_m if base else tuple(find_site(catalog, name, mjd_of(shell.plan.start), None, origins, []).xyz_m)
        )
        twin = own.like and catalog_antenna(station_name(catalog, own.like), catalog, {})
        if not (twin or own.slew_deg_min):
            raise ValueError(
                f"no catalog has the slew rates of {name}; under [station.{name}] give `like` or slew_deg_min"
            )
        plain = Antenna(
            name, "", place, "AZEL", 0.0, (Axis(1, 0, -90, 450), Axis(1, 0, 5, 90)), 13.0, Equipment({}, {})
        )
        base = replace(
            twin or plain, name=name, code=base.code if base else "", xyz_m=place, horizon=(), occupation="00000000"
        )
    if own != StationPlan():
        note(origins, "plan", "the plan", name)
    axes = [
        Axis(
            (own.slew_deg_min or (0, 0))[i] or axis.rate_deg_min,
            own.settle_s[i] if own.settle_s else axis.settle_s,
            *(span or (axis.low_deg, axis.high_deg)),
        )
        for i, (axis, span) in enumerate(zip(base.axes, (own.axis1_deg, own.axis2_deg), strict=True))
    ]
    if any(axis.low_deg >= axis.high_deg for axis in axes):
        raise ValueError(f"[station.{name}]: give the lower limit of an axis first")
    if own.mask and (len(own.mask) < 3 or sorted(own.mask[::2]) != list(own.mask[::2])):
        raise ValueError(f"[station.{name}]: a mask is azimuth, elevation, azimuth..., with the azimuths rising")
    down = sorted(_spans_s(shell, [*own.down, *([Interval(end=own.late)] if own.late else [])]))
    if any(first >= last or last <= 0 or first >= shell.length_s for first, last in down):
        raise ValueError(
            f"[station.{name}]: a time that it is down or late lies outside the session, or ends before it starts"
        )
    kit = base.equipment
    return replace(
        base,
        code=own.code or base.code,
        xyz_m=on_earth(xyz) if xyz else base.xyz_m,
        mount=own.mount or base.mount,
        axis_offset_m=base.axis_offset_m if own.axis_offset_m is None else own.axis_offset_m,
        axes=(axes[0], axes[1]),
        diameter_m=own.diameter_m or base.diameter_m,
        equipment=Equipment(
            kit.sefd_jy | {band.upper(): jy for band, jy in own.sefd_jy.items()},
            kit.sefd_elevation | {band.upper(): terms for band, terms in own.sefd_elevation.items()},
            own.rack or kit.rack,
            own.recorder or kit.recorder,
        ),
        horizon=base.horizon if own.mask is None else own.mask,
        acceleration_deg_s2=own.acceleration_deg_s2 or (),
        write_mbps=own.write_mbps or 0.0,
        down_s=tuple(down),
        tagalong=own.tagalong or any(name == second for _, second in shell.plan.twins),
    )


def _coded(antennas: list[Antenna]) -> list[Antenna]:
    """With a two-letter code made up for each antenna that has none of its own."""
    taken, coded = {a.code.upper() for a in antennas}, list[Antenna]()
    for antenna in antennas:
        if not antenna.code or antenna.code.upper() in {a.code.upper() for a in coded}:
            choices = (a.upper() + b.lower() for a in antenna.name[0] + ascii_lowercase for b in ascii_lowercase)
            antenna = replace(antenna, code=next(code for code in choices if code.upper() not in taken))
            taken.add(antenna.code.upper())
        coded.append(antenna)
    return coded


def _listed(name: str, catalog: Catalog, origins: Origins) -> dict[str, Listed]:
    files = [Path(name)] if Path(name).is_absolute() else catalog.files(Path(name).name.lower().replace("[", "[[]"))
    if files:
        note(origins, "source-list", files[-1])
        return read_source_list(files[-1])
    if name.lower() != facts.GEODETIC_SOURCES.files:
        raise InputError(f"the source list '{name}' is neither beside the plan nor in a --data folder")
    note(origins, "source-list", f"bundled ({facts.GEODETIC_SOURCES.credit})")
    return dict(catalog.table(facts.GEODETIC_SOURCES))


def _sources(plan: Plan, catalog: Catalog, origins: Origins) -> tuple[Plan, tuple[Source, ...]]:
    """The sources to choose from, and the plan with each source by the name that the schedule will use."""
    listed = _listed(plan.sources, catalog, origins) if isinstance(plan.sources, str) else {}
    found = {name: Source(name, one.ra_rad, one.dec_rad, one.common) for name, one in listed.items()}
    known = {alias: name for name, s in found.items() for alias in (designation(catalog, name), s.label, name)}

    def take(text: str, own: SourcePlan | None = None) -> str:
        iers = designation(catalog, text)
        name = known.get(text.strip().upper()) or (iers and known.get(iers)) or iers or name_of(text)
        if name not in found:
            if iers:
                quasar, ivs = find_quasar(catalog, iers, None, origins), catalog.table(facts.SOURCE_NAMES)
                common = next((key for key, entry in ivs.items() if entry.iers == iers != key), "")
                found[name] = Source(name, quasar.ra_rad, quasar.dec_rad, common)
            elif own and own.ra_deg is not None and own.dec_deg is not None:
                found[name] = Source(name, 0.0, 0.0)
            else:
                raise InputError(
                    unknown("source", text, [s.label for s in found.values()] or catalog.table(facts.ICRF))
                )
            known[name] = name
        return name

    overrides = {take(text, own): own for text, own in plan.source.items()}
    for text in () if isinstance(plan.sources, str) else plan.sources:
        take(text)

    def label(text: str) -> str:
        return found[take(text)].label

    signals = plan.noise.signals
    plan = structs.replace(
        plan,
        group=tuple(structs.replace(group, sources=tuple(map(label, group.sources))) for group in plan.group),
        block=tuple(structs.replace(block, sources=tuple(map(label, block.sources))) for block in plan.block),
        scan=tuple(structs.replace(scan, source=label(scan.source)) for scan in plan.scan),
        noise=structs.replace(
            plan.noise,
            signals=structs.replace(signals, sources_mas={label(k): v for k, v in signals.sources_mas.items()}),
        ),
    )
    excluded = {take(text) for text in plan.exclude}
    wanted = [
        *(s for group in plan.group for s in group.sources),
        *(s for block in plan.block for s in block.sources),
        *(scan.source for scan in plan.scan),
    ]
    if clash := excluded & {take(text) for text in wanted}:
        raise InputError(f"the plan both excludes {min(clash)} and asks for it")
    sources = [
        _with_flux(s, overrides.get(name), catalog, origins) for name, s in found.items() if name not in excluded
    ]
    if not sources:
        raise InputError("the plan leaves no source to observe")
    return plan, tuple(sources)


def _with_flux(source: Source, own: SourcePlan | None, catalog: Catalog, origins: Origins) -> Source:
    names = dict.fromkeys((source.name, source.label))
    fluxes = [flux for name in names for flux in catalog.get(facts.FLUXES, name, origins) or ()]
    if own:
        given = {band.upper(): jy for band, jy in own.flux_jy.items()}
        fluxes = [f for f in fluxes if f.band not in given] + [
            Flux(b, "B", (0.0, jy, 13000.0)) for b, jy in given.items()
        ]
        ra = source.ra_rad if own.ra_deg is None else float(np.radians(own.ra_deg))
        source = replace(source, weight=own.weight)
        source = replace(
            source, ra_rad=ra, dec_rad=source.dec_rad if own.dec_deg is None else float(np.radians(own.dec_deg))
        )
    return replace(source, fluxes=tuple(fluxes))
