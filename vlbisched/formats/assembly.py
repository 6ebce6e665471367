"""A schedule from the parts that the reader of either format has found."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from msgspec import structs

from catalogs import facts
from catalogs.catalog import Catalog
from catalogs.readers.sked import flux_row
from catalogs.records import Flux, SlewZones
from catalogs.support.errors import InputError, in_file
from catalogs.support.settings import convert, plain
from vlbisched.formats import parameters, readiness
from vlbisched.formats.heading import Heading
from vlbisched.formats.parameters import ALL_STATIONS, Stated
from vlbisched.formats.record import Record, read_record
from vlbisched.formats.sections import Sections, sked_time
from vlbisched.scheduling.model.modes import backends, broadband, network
from vlbisched.scheduling.model.modes.bands import bands_of, planned_bands, reference_mode
from vlbisched.scheduling.model.modes.records import Recording
from vlbisched.scheduling.model.plan import Plan, StationPlan
from vlbisched.scheduling.model.schedule import (
    OTHER_SOFTWARE,
    OURS,
    SKED,
    VIESCHED,
    Antenna,
    Original,
    Scan,
    Schedule,
    Setup,
    Source,
)

Timed = tuple[datetime, Scan]
_SHORTEST_HOURS = 0.05
_NO_RULES = {  # other programs keep no margin from the limits, and a rule that a file does not state is none
    "min_flux_jy": 0, "axis1_margin_deg": 0, "min_elevation_deg": 0, "min_repeat_s": 0, "setup_s": 0, "sync_s": 0,
    "calibration_s": 0, "min_scan_s": 1, "max_scan_s": 86400,
}  # fmt: skip
_LEAST_BROADBAND_MBPS = 4096.0


@dataclass
class Parts:
    suffix: str
    name: str
    antennas: list[Antenna]
    sources: list[Source]
    recordings: list[Recording]
    scans: list[Timed]  # each with the code of its recording for its mode
    heading: Heading = field(default_factory=Heading)
    spacecraft_scans: int = 0  # passed over
    warnings: list[str] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)


def assemble(parts: Parts, sections: Sections, text: str) -> Schedule:
    """The file's own parameters outrank the plan in its comments, where they differ."""
    path = Path(sections.lines.path)
    if not parts.scans and parts.spacecraft_scans:
        raise in_file(path, "all its scans are of satellites or spacecraft, which vlbisched does not model")
    if not parts.scans or len(parts.antennas) < 2:
        raise in_file(path, "it has no scans, or fewer than two stations: is it cut short?")
    stated = Stated.read(sections)
    record = read_record(path, text)
    setup = _setup(parts, sections, stated, record, text)
    main_code = setup.recording.code if setup.recording else ""
    other_codes = {recording.code for recording in setup.other_recordings} - {main_code}
    scans = [
        replace(
            scan,
            start_s=setup.seconds(when),
            source=setup.sources[setup.source_index[scan.source]].label,
            mode=scan.mode if scan.mode in other_codes else "",
        )
        for when, scan in parts.scans
    ]
    schedule = Schedule(setup).with_scans(scans)
    unread = [*parts.unread, *sections.unread()]
    if parts.spacecraft_scans:
        unread.append("the scans of satellites or spacecraft")
    if record is None and "$PARAM" in sections:
        unread.append("sked's own settings in $PARAM and $MAJOR")
    original = Original(
        suffix=parts.suffix,
        text="" if record else text,
        unread=tuple(unread),
        faults=(*parts.faults, *readiness.heading_faults(parts.name, stated.tape_types, setup.antennas)),
    )
    observed = tuple(parameters.observed_sources(schedule))
    return replace(schedule, setup=replace(setup, sources=observed), original=original)


def _setup(parts: Parts, sections: Sections, stated: Stated, record: Record | None, text: str) -> Setup:
    path = Path(sections.lines.path)
    software = record.software if record else _software(stated, text)
    rates = parameters.read_data_rates(sections)
    recording, others = _recordings(parts, rates, record)
    plan = convert(_plan_keys(parts, stated, record, recording, text), Plan, path)
    try:
        bands = planned_bands(plan, recording)
    except InputError as error:
        raise in_file(path, str(error)) from error
    four_bands = bool(bands) and bands.keys() <= set(broadband.BANDS)
    sources = _with_fluxes(parts.sources, sections, four_bands)
    setup = Setup(plan, (), sources, bands, recording, record.origins if record else {}, software=software)
    sefds = parameters.read_sefds(sections)
    outages = _outages(sections, setup)
    antennas = []
    for antenna in parts.antennas:
        equipment = antenna.equipment
        if own := sefds.get(antenna.name):
            equipment = structs.replace(equipment, sefd_jy=own.sefd_jy, sefd_elevation=own.sefd_elevation)
        antenna = replace(
            antenna,
            equipment=broadband.four_band_equipment(equipment) if four_bands else equipment,
            down_s=tuple(outages[antenna.code.upper()]),
            zones=record.zones.get(antenna.name, SlewZones()) if record else SlewZones(),
        )
        antennas.append(_as_planned(_with_data_rates(antenna, setup, rates), plan))
    warnings = list(parts.warnings)
    if parts.spacecraft_scans:
        scans = "1 scan" if parts.spacecraft_scans == 1 else f"{parts.spacecraft_scans} scans"
        warnings.append(f"{scans} of a satellite or spacecraft passed over: only those of quasars are checked")
    if others:
        warnings.append(
            f"the scans in mode {', '.join(one.name for one in others)} count for neither SNR nor precision"
        )
    return replace(
        setup,
        antennas=tuple(antennas),
        warnings=tuple(warnings),
        other_recordings=others,
        procedures=sections.procedures(),
    )


def _software(stated: Stated, text: str) -> str:
    """The program that a file without our comments says it was made by."""
    named = stated.words.get("SCHEDULING_SOFTWARE", "").lower()
    if named == OURS:
        return OURS
    if VIESCHED in named or (not named and VIESCHED in text.lower()):
        return VIESCHED
    return SKED if "$PARAM" in text else OTHER_SOFTWARE


def _recordings(
    parts: Parts, rates: dict[str, tuple[float, float]], record: Record | None
) -> tuple[Recording | None, tuple[Recording, ...]]:
    """The mode of most scans, and the others that are used. Stand-in channels of a VGOS network give way to VGOS's."""
    use = Counter(scan.mode for _, scan in parts.scans)
    in_order = sorted(parts.recordings, key=lambda recording: -use[recording.code])
    main = in_order[0] if in_order else None
    all_broadband = all(rates.get(antenna.name, (0, 0))[0] >= _LEAST_BROADBAND_MBPS for antenna in parts.antennas)
    stand_ins = all_broadband and (main is None or reference_mode(main).rate_mbps < _LEAST_BROADBAND_MBPS)
    if stand_ins or (main and main.name == broadband.NAME and record and record.version == 1):
        known = Catalog().table(facts.BROADBAND)
        modes = {
            antenna.name: broadband.station_mode(known.get(antenna.name) or broadband.usual_station(antenna.equipment))
            for antenna in parts.antennas
        }
        parts.antennas = [
            replace(one, equipment=structs.replace(one.equipment, rack=backends.BROADBAND_RACK))
            for one in parts.antennas
        ]
        return Recording(broadband.NAME, broadband.CODE, modes), ()
    return main, tuple(recording for recording in in_order[1:] if use[recording.code])


def _plan_keys(
    parts: Parts, stated: Stated, record: Record | None, recording: Recording | None, text: str
) -> dict[str, Any]:
    keys = _recorded_keys(record.plan, stated) if record else _foreign_keys(parts, stated, recording)
    start, hours = _span(parts, stated, record.plan if record else None)
    keys |= {"start": start, "hours": hours, "stations": [antenna.name for antenna in parts.antennas]}
    rules = keys["rules"]
    rules["min_stations"] = max(rules.get("min_stations", 2), 2)
    rules["min_scan_s"] = max(rules.get("min_scan_s", 30), 1)
    heading = replace(
        parts.heading,
        description=parts.heading.description or stated.words.get("DESCRIPTION", ""),
        scheduler=parts.heading.scheduler or stated.words.get("SCHEDULER", ""),
        correlator=parts.heading.correlator or stated.words.get("CORRELATOR", ""),
    )
    known = Heading.of(record.plan, parts.name) if record else Heading(description=parts.name)
    return keys | heading.with_remarks_in(text).plan_keys(known)


def _recorded_keys(plan: Plan, stated: Stated) -> dict[str, Any]:
    keys: dict[str, Any] = plain(plan)
    rules = {**keys.get("rules", {}), **stated.rules}
    if rules.get("min_repeat_s") == Setup(plan, (), (), {}, None).min_repeat_s // 60 * 60:  # the file has minutes
        rules["min_repeat_s"] = plan.rules.min_repeat_s
    if ALL_STATIONS in stated.elevations_deg:
        rules["min_elevation_deg"] = stated.elevations_deg[ALL_STATIONS]
    return keys | {"rules": rules}


def _foreign_keys(parts: Parts, stated: Stated, recording: Recording | None) -> dict[str, Any]:
    keys: dict[str, Any] = {"rules": _NO_RULES | stated.rules}
    keys["rules"]["min_elevation_deg"] = min(stated.elevations_deg.values(), default=0)
    keys["station"] = {
        antenna.name: {"min_elevation_deg": lowest_deg}
        for antenna in parts.antennas
        if (lowest_deg := stated.elevations_deg.get(antenna.code.upper(), 0)) > keys["rules"]["min_elevation_deg"]
    }
    if re.fullmatch(r"[A-Za-z0-9][\w-]{0,15}", parts.name, re.ASCII):
        keys["name"] = parts.name
    if recording:
        keys["bands"] = {}
        for letter, band in bands_of(reference_mode(recording)).items():
            least_snr = max(stated.min_snr.get(letter, band.min_snr) - stated.snr_margin.get(letter, 0), 0)
            keys["bands"][letter] = vars(replace(band, min_snr=least_snr))
    return keys


def _span(parts: Parts, stated: Stated, plan: Plan | None) -> tuple[datetime, float]:
    """The start, and the hours. Other programs let scans run past the end that they state."""
    first = min(when for when, _ in parts.scans)
    last = max(when + timedelta(seconds=scan.end_s) for when, scan in parts.scans)
    if plan:
        start = stated.span.get("START", plan.start)
        end = stated.span.get("END", plan.start + timedelta(hours=plan.hours))
    else:
        start = min(stated.span.get("START", first), first)
        end = max(stated.span.get("END", last), last)
    hours = max((end - start) / timedelta(hours=1), _SHORTEST_HOURS)
    return start, plan.hours if plan and abs(plan.hours - hours) < 1e-3 else hours


def _with_fluxes(sources: list[Source], sections: Sections, four_bands: bool) -> tuple[Source, ...]:
    fluxes: dict[str, list[Flux]] = defaultdict(list)
    for label, flux in map(flux_row, sections.rows("$FLUX")):
        fluxes[label].append(flux)
    found = []
    for source in sources:
        own = tuple(flux for key in dict.fromkeys((source.name, source.label)) for flux in fluxes[key])
        found.append(replace(source, fluxes=broadband.four_band_fluxes(own) if four_bands else own))
    return tuple(found)


def _outages(sections: Sections, setup: Setup) -> dict[str, list[tuple[int, int]]]:
    """By upper-case station code."""
    outages = defaultdict(list)
    for row in sections.rows("$DOWNTIME"):
        for code in row[0].upper().split("-"):
            outages[code].append((setup.seconds(sked_time(row[1])), setup.seconds(sked_time(row[2]))))
    return outages


def _with_data_rates(antenna: Antenna, setup: Setup, rates: dict[str, tuple[float, float]]) -> Antenna:
    mode = setup.recording.stations.get(antenna.name) if setup.recording else None
    if mode and antenna.name in rates:
        data_mbps, write_mbps = rates[antenna.name]
        antenna = replace(
            antenna,
            record_mbps=data_mbps if data_mbps > mode.rate_mbps + 1 else 0.0,
            write_mbps=write_mbps if 0 < write_mbps < data_mbps else 0.0,
        )
    if setup.software != OURS or network.follows_channels(setup.plan, antenna.name):
        return network.with_rates(antenna, setup.plan, setup.recording, setup.bands)
    return antenna


def _as_planned(antenna: Antenna, plan: Plan) -> Antenna:
    own = plan.station.get(antenna.name, StationPlan())
    return replace(
        antenna,
        acceleration_deg_s2=own.acceleration_deg_s2 or antenna.acceleration_deg_s2,
        write_mbps=own.write_mbps or antenna.write_mbps,
        tagalong=own.tagalong or any(antenna.name == second for _, second in plan.twins),
    )
