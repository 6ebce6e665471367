"""The scheduling parameters, fluxes and plan that `.skd` and VEX files both carry, in sked's sections."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import structs

from catalogs.errors import in_file
from catalogs.files import Lines, number
from catalogs.readers.sked import flux_row
from catalogs.records import Flux
from catalogs.settings import convert, plain
from catalogs.timescales import day_number, full_year, parse_utc
from catalogs.version import __version__
from vlbisched.scheduling.plan import Band, Plan, StationPlan
from vlbisched.scheduling.recording import VGOS, bands_of, vgos_recording
from vlbisched.scheduling.schedule import (
    OTHER_SOFTWARE,
    OURS,
    SKED,
    VIESCHED,
    Antenna,
    Recording,
    Scan,
    Schedule,
    Setup,
    Source,
)

Sections = dict[str, list[tuple[int, list[str]]]]  # section -> line numbers and fields
Timed = tuple[datetime, Scan]
_MARK = "*vlbisched "
_WIDTH = 100  # VEX parsers break on long comments
_RULES = {
    "MINSCAN": "min_scan_s", "MAXSCAN": "max_scan_s", "CALIBRATION": "calibration_s", "CORSYNCH": "sync_s",
    "SOURCE": "setup_s", "MINSUBNETSIZE": "min_stations", "MINSUNDIST": "min_sun_deg",
}  # fmt: skip


def decimal(value: float) -> str:
    """The shortest digits that read back as the same number, never with an exponent."""
    return np.format_float_positional(value, trim="0")


def sked_time(text: str) -> datetime:
    """yydddhhmmss, or with four digits of the year."""
    if not re.fullmatch(r"\d{11}|\d{13}", text):
        return parse_utc(text)
    year, day = full_year(int(text[:-9])), int(text[-9:-6])
    day_number(year, 1, 1)
    if not (1 <= day <= 366 and text[-6:-4] <= "24" and text[-4:-2] < "60" and text[-2:] <= "60"):
        raise ValueError(f"'{text}' is not a time of the form yydddhhmmss")
    return datetime(year, 1, 1) + timedelta(day - 1, int(text[-6:-4]) * 3600 + int(text[-4:-2]) * 60 + int(text[-2:]))


def sections_of(lines: Lines) -> Sections:
    sections: Sections = defaultdict(list)
    name = ""
    for row in lines.rows():
        if row[0].startswith("$"):
            name, row = row[0].upper(), row[1:]
            sections.setdefault(name, [])
        if row:
            sections[name].append((lines.number, row))
    return sections


def rows_of(lines: Lines, sections: Sections, name: str) -> Iterable[list[str]]:
    """A section's rows, with `lines` kept at each so that an error names it."""
    for lines.number, row in sections.get(name, []):
        yield row


def provenance(schedule: Schedule) -> list[str]:
    """Comment lines that hold the plan, the program's version and the data files, as JSON."""
    origins = {kind: list(files) for kind, files in schedule.setup.origins.items()}
    text = json.dumps(
        {"version": 1, "made_by": __version__, "plan": plain(schedule.setup.plan), "data_files": origins},
        separators=(",", ":"),
    )
    text = text.replace(" ", "\\u0020")
    return [_MARK + text[i : i + _WIDTH] for i in range(0, len(text), _WIDTH)]


def parameter_lines(schedule: Schedule) -> list[str]:
    setup = schedule.setup
    rules, codes = setup.plan.rules, [antenna.code for antenna in setup.antennas]
    start, end = (f"{setup.utc(t):%Y%j%H%M%S}" for t in (0, setup.length_s))
    pairs = [f"{a}-{b}" for i, a in enumerate(codes) for b in codes[i + 1 :]]
    lines = [
        "$PARAM",
        f"DESCRIPTION {setup.name}",
        "SCHEDULING_SOFTWARE vlbisched",
        f"SOFTWARE_VERSION {__version__}",
        f"SCHEDULER NONE CORRELATOR NONE START {start} END {end}",
        f"CALIBRATION {rules.calibration_s} CORSYNCH {rules.sync_s} DURATION {rules.max_scan_s}",
        "EARLY 0 IDLE 0 LOOKAHEAD 0",
        f"MAXSCAN {rules.max_scan_s} MINSCAN {rules.min_scan_s} MINIMUM 0",
        "MIDTP 0 MODULAR 1 MODSCAN 1 PARITY 0",
        f"SETUP 0 SOURCE {rules.setup_s} TAPETM 0 WIDTH 0",
        "CONFIRM Y VSCAN Y",
        "DEBUG N KEEP_LOG N VERBOSE N",
        "PRFLAG YNNN SNR AUTO",
        f"FREQUENCY {setup.recording.code if setup.recording else 'SX'} PREOB PREOB MIDOB MIDOB POSTOB POSTOB",
        f"ELEVATION _ {decimal(rules.min_elevation_deg)}",
        "TAPE_MOTION _ START&STOP",
        *(
            f"TAPE_TYPE {a.code} {a.equipment.recorder}"
            for a in setup.antennas
            if a.equipment.recorder.lower() != "none"
        ),
        "TAPE_ALLOCATION _ AUTO",
        *(
            "SNR " + " ".join(f"{pair} {letter} {band.min_snr:.0f}" for letter, band in setup.bands.items())
            for pair in pairs
            if setup.bands
        ),
        "$MAJOR",
        f"Subnet {''.join(codes)}",
        f"MinBetween {setup.min_repeat_s // 60}",
        f"MinSunDist {decimal(rules.min_sun_deg)}",
        f"MinSubNetSize {rules.min_stations}",
        "$DOWNTIME",
    ]
    for antenna in setup.antennas:
        lines += [
            f"{antenna.code} {setup.utc(a):%Y-%j-%H:%M:%S} {setup.utc(b):%Y-%j-%H:%M:%S}" for a, b in antenna.down_s
        ]
    return lines


def flux_lines(sources: Iterable[Source]) -> list[str]:
    rows = ((s.label, flux, flux.values + (0.0, 0.0) * (flux.kind == "M")) for s in sources for flux in s.fluxes)
    return [
        "$FLUX",
        *(f"{name:8} {flux.band} {flux.kind} {' '.join(map(decimal, values))}" for name, flux, values in rows),
    ]


def observed_sources(schedule: Schedule) -> list[Source]:
    used = {scan.source for scan in schedule.scans}
    return [source for source in schedule.setup.sources if source.label in used]


def _stated(lines: Lines, sections: Sections) -> tuple[dict[str, Any], dict[str, datetime], dict[str, float]]:
    """The rules, the start and end, and each band's least SNR."""
    rules: dict[str, Any] = {}
    span: dict[str, datetime] = {}
    snr: dict[str, float] = {}
    for row in (
        [field.upper() for field in row] for name in ("$PARAM", "$MAJOR") for row in rows_of(lines, sections, name)
    ):
        if row[0] == "ELEVATION":
            rules["min_elevation_deg"] = min([rules.get("min_elevation_deg", 89.0), *map(number, row[2::2])])
        elif row[0] == "SNR" and len(row) > 3:
            for band, least in zip(row[2::3], row[3::3], strict=False):
                snr[band] = min(snr.get(band, np.inf), number(least))
        elif row[0] == "MINBETWEEN":
            rules["min_repeat_s"] = round(number(row[1]) * 60)
        elif row[0] not in ("DESCRIPTION", "SCHEDULE_CREATE_DATE"):
            for key, value in pairwise(row):
                if key in _RULES and value[0].isdigit():
                    rules[_RULES[key]] = number(value) if key == "MINSUNDIST" else round(number(value))
                elif key in ("START", "END") and value[0].isdigit():
                    span[key] = sked_time(value)
    return rules, span, snr


def _embedded(path: Path, text: str) -> tuple[Plan | None, dict[str, dict[str, list[str]]]]:
    lines = [line.strip()[len(_MARK) :].strip() for line in text.split("\n") if line.lstrip().startswith(_MARK)]
    if not lines:
        return None, {}
    try:
        stored = json.loads("".join(lines))
        version, plan = stored["version"], stored["plan"]
        origins = {
            str(kind): {str(file): list[str]() for file in files} for kind, files in stored["data_files"].items()
        }
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise in_file(
            path, "the plan in its *vlbisched comments is damaged; delete those lines to do without it"
        ) from error
    if version != 1:
        raise in_file(path, "its *vlbisched comments come from a newer vlbisched")
    return convert(plan, Plan, path), origins


def assemble(
    lines: Lines, text: str, sections: Sections, name: str, antennas: Sequence[Antenna], sources: Sequence[Source],
    recording: Recording | None, scans: Sequence[Timed],
) -> Schedule:  # fmt: skip
    """A schedule from a file's parts. Its own parameters outrank the plan in its comments, where they differ."""
    path = Path(lines.path)
    if not scans or len(antennas) < 2:
        raise in_file(path, "it has no scans, or fewer than two stations: is it cut short?")
    rules, span, snr = _stated(lines, sections)
    fluxes: dict[str, list[Flux]] = defaultdict(list)
    for label, flux in map(flux_row, rows_of(lines, sections, "$FLUX")):
        fluxes[label].append(flux)
    plan, origins = _embedded(path, text)
    first, last = min(when for when, _ in scans), max(when + timedelta(0, scan.end_s) for when, scan in scans)
    start, end = (
        span.get("START", plan.start if plan else first),
        span.get("END", plan.start + timedelta(hours=plan.hours) if plan else last),
    )
    if plan is None:  # other programs let scans run past the end, and keep no margin from the limits
        start, end = min(start, first), max(end, last)
        base: dict[str, Any] = {
            "rules": {
                "min_flux_jy": 0,
                "axis1_margin_deg": 0,
                "min_elevation_deg": 0,
                "min_repeat_s": 0,
                "setup_s": 0,
                "sync_s": 0,
                "calibration_s": 0,
                "min_scan_s": 1,
                "max_scan_s": 86400,
            }
        }
    else:
        base = plain(plan)
        rules = {
            key: value
            for key, value in rules.items()
            if key != "min_repeat_s" or value != Setup(plan, (), (), {}, None).min_repeat_s // 60 * 60
        }
    hours = max((end - start) / timedelta(hours=1), 0.05)
    base |= {"start": start, "stations": [a.name for a in antennas], "rules": {**base.get("rules", {}), **rules}}
    base["hours"] = plan.hours if plan and abs(plan.hours - hours) < 1e-3 else hours
    base["rules"]["min_stations"], base["rules"]["min_scan_s"] = (
        max(base["rules"].get(k, d), m) for k, d, m in (("min_stations", 2, 2), ("min_scan_s", 30, 1))
    )
    if not plan and re.fullmatch(r"[A-Za-z0-9][\w-]{0,15}", name, re.ASCII):
        base["name"] = name
    if recording and recording.name == VGOS:
        recording = vgos_recording(antennas)
    if not base.get("bands") and recording and not plan:
        base["bands"] = {
            k: plain(structs.replace(band, min_snr=snr.get(k, band.min_snr)))
            for k, band in list(bands_of(recording).items())[:4]
        }
    plan = convert(base, Plan, path)
    bands: dict[str, Band] = {k.upper(): band for k, band in plan.bands.items()} or (
        bands_of(recording) if recording else {}
    )
    listed = tuple(
        replace(s, fluxes=tuple(flux for key in dict.fromkeys((s.name, s.label)) for flux in fluxes[key]))
        for s in sources
    )
    setup = Setup(plan, (), listed, bands, recording, origins, software=_software(text))
    down = defaultdict(list)
    for row in rows_of(lines, sections, "$DOWNTIME"):
        for code in row[0].upper().split("-"):
            down[code].append((setup.seconds(sked_time(row[1])), setup.seconds(sked_time(row[2]))))
    setup = replace(
        setup, antennas=tuple(_with_plan(antenna, plan, down[antenna.code.upper()]) for antenna in antennas)
    )
    timed = [
        replace(scan, start_s=setup.seconds(when), source=listed[setup.source_index[scan.source]].label)
        for when, scan in scans
    ]
    schedule = Schedule(setup).with_scans(timed)
    return replace(schedule, setup=replace(setup, sources=tuple(observed_sources(schedule))))


def _software(text: str) -> str:
    """The program that a file says it was made by."""
    if _MARK in text:
        return OURS
    if "viesched++" in text.lower():
        return VIESCHED
    return SKED if "$PARAM" in text else OTHER_SOFTWARE


def _with_plan(antenna: Antenna, plan: Plan, down: list[tuple[int, int]]) -> Antenna:
    own = plan.station.get(antenna.name, StationPlan())
    tagalong = own.tagalong or any(antenna.name == second for _, second in plan.twins)
    return replace(
        antenna,
        down_s=tuple(down),
        acceleration_deg_s2=own.acceleration_deg_s2 or (),
        write_mbps=own.write_mbps or 0.0,
        tagalong=tagalong,
    )
