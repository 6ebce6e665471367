"""The `.skd` format of sked and drudg."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from string import ascii_lowercase, ascii_uppercase

import erfa

from catalogs.errors import InputError, in_file, unknown
from catalogs.files import Lines, name_of, number, numbers, whole
from catalogs.readers.sked import drive_row, equipment_fields, listed_row, place_row
from catalogs.records import Equipment
from vlbisched.formats import parameters
from vlbisched.formats.parameters import Sections, Timed, decimal, rows_of
from vlbisched.scheduling.recording import VGOS, parse_tracks
from vlbisched.scheduling.schedule import Antenna, Channel, Dwell, Recording, Scan, Schedule, Source

_LETTERS = ascii_uppercase + "123456789" + ascii_lowercase + "0"


def read_skd(path: Path, text: str) -> Schedule:
    with Lines(path, "*", text) as lines:
        sections = parameters.sections_of(lines)
        if missing := [name for name in ("$STATIONS", "$SOURCES", "$SKED") if name not in sections]:
            raise in_file(path, f"not a whole schedule: it has no {missing[0]} section")
        antennas = _antennas(lines, sections)
        sources = {
            name: Source(name, one.ra_rad, one.dec_rad, one.common)
            for name, one in map(listed_row, rows_of(lines, sections, "$SOURCES"))
        }
        known = {alias for source in sources.values() for alias in (source.name, source.label)}
        scans = [_scan(row, antennas, known) for row in rows_of(lines, sections, "$SKED")]
        name = next((row[0] for row in rows_of(lines, sections, "$EXPER")), path.stem)
        recording = _recording(lines, sections, antennas)
        return parameters.assemble(
            lines, text, sections, name, list(antennas.values()), list(sources.values()), recording, scans
        )


def _antennas(lines: Lines, sections: Sections) -> dict[str, Antenna]:
    """By letter."""
    kinds: dict[str, dict[str, tuple[int, list[str]]]] = defaultdict(dict)
    for row in rows_of(lines, sections, "$STATIONS"):
        kind, key = row[0].upper(), row[1] if row[0].upper() == "A" else row[1].upper()
        number_, earlier = kinds[kind].get(key, (lines.number, row[1:2]))
        kinds[kind][key] = number_, earlier + row[2:] if kind in "HC" or len(earlier) == 1 else earlier
    found: dict[str, Antenna] = {}
    for letter, (line, row) in kinds["A"].items():
        lines.number = line
        name, drive = drive_row(row)
        if name in [antenna.name for antenna in found.values()] or not re.fullmatch(r"\w{1,2}", drive.code, re.ASCII):
            raise ValueError(f"{name} is listed twice, or has no two-letter code")
        if drive.code.upper() not in kinds["P"]:
            raise ValueError(f"{name} has no position (P line)")

        def fields(kind: str, *keys: str, line: int = line) -> list[str]:
            lines.number, own = next(
                (kinds[kind][key.upper()] for key in keys if key.upper() in kinds[kind]), (line, [])
            )
            return own

        place = place_row(fields("P", drive.code))[1]
        rack = fields("T", drive.equipment, drive.code)
        equipment = equipment_fields(rack[4:]) if rack else Equipment({}, {})
        masks = [numbers(fields(kind, drive.mask, drive.code)[1:]) for kind in "HC"]
        occupation = place.occupation if place.occupation.isalnum() else "00000000"
        found[letter] = Antenna(
            name,
            drive.code,
            place.xyz_m,
            drive.mount,
            drive.axis_offset_m,
            drive.axes,
            drive.diameter_m,
            equipment,
            masks[0],
            masks[1],
            occupation,
        )
    return found


def _scan(row: list[str], antennas: dict[str, Antenna], sources: set[str]) -> Timed:
    if (source := name_of(row[0])) not in sources:
        raise ValueError(unknown("source", source, sources))
    letters, wraps = row[9][::2], row[9][1::2].upper()
    for letter in letters:
        if letter not in antennas or letters.count(letter) > 1:
            raise ValueError(f"the station letter '{letter}' is not in $STATIONS, or comes twice")
    rest = row[10 + len(letters) + 1 :]
    if len(letters) != len(wraps) or len(row) < 10 + len(letters) or 0 < len(rest) < len(letters):
        raise ValueError("the scan is cut short")
    lengths = [whole(text) for text in rest[: len(letters)] or [row[5]] * len(letters)]
    if not all(0 <= seconds <= 86400 for seconds in lengths):
        raise ValueError("a scan's length must be between 0 and 86400 s")
    dwells = (
        Dwell(antennas[a].name, s, w if w in "WC" else "-") for a, s, w in zip(letters, lengths, wraps, strict=True)
    )
    return parameters.sked_time(row[4]), Scan(source, 0, tuple(dwells))


def _recording(lines: Lines, sections: Sections, antennas: dict[str, Antenna]) -> Recording | None:
    """The first frequency code of $CODES."""
    names, group = [antenna.name for antenna in antennas.values()], list[str]()
    channels: dict[str, list[Channel]] = defaultdict(list)
    formats, title, code, sample, seen = {}, "", "", 0.0, list[tuple[str, int]]()
    for row in rows_of(lines, sections, "$CODES"):
        kind = row[0].upper()
        if kind == "F":
            title, code = title or re.sub(r"[^\w.+-]", "_", row[1], flags=re.ASCII), code or name_of(row[2])
            group = [
                name
                for name in [field.upper() for field in row[3:]] or names
                if name in names and row[2].upper() == code
            ]
        elif kind == "C":
            channel = Channel(
                name_of(row[2]),
                number(row[3]),
                number(row[7]),
                whole(row[5]),
                "A",
                0.0,
                "U",
                parse_tracks([*row, "1(0)"][8]),
                "R",
                number(row[4]),
            )
            for name in group:
                channels[name].append(channel)
                formats[name] = re.sub(r"[^\w:]", "_", row[6], flags=re.ASCII)
        elif kind == "R" and row[1].upper() == code:
            sample = number(row[2])
        elif kind == "L" and row[1] in antennas and row[2].upper() == code:
            name = antennas[row[1]].name
            given = {
                "input": name_of(row[4]),
                "oscillator_mhz": number(row[5]),
                "oscillator_sideband": "L" if row[7:8] == ["L"] else "U",
            }
            for i, one in enumerate(channels[name]):
                if (one.converter == whole(row[6]) if len(row) > 6 else one.band == row[3].upper()) and (
                    name,
                    i,
                ) not in seen:
                    channels[name][i] = replace(one, **given)  # type: ignore[arg-type]
                    seen.append((name, i))
    if any(row[0].upper() in names for row in rows_of(lines, sections, "$BROADBAND")):
        return Recording(VGOS, "VG", 64.0, {}, {})
    own = {name: tuple(channels[name]) for name in names if channels[name]}
    if not own or any(min(one.sky_mhz, one.bandwidth_mhz) <= 0 for some in own.values() for one in some):
        return None
    return Recording(title, code, sample if sample > 0 else 2 * next(iter(own.values()))[0].bandwidth_mhz, own, formats)


def sexagesimal(source: Source) -> tuple[list[str], list[str]]:
    """Hours, minutes and seconds; and signed degrees, minutes and seconds."""
    (_, (h, m, s, nano)), (sign, (d, am, arcsec, fraction)) = (
        erfa.a2tf(9, erfa.anp(source.ra_rad)),
        erfa.a2af(8, source.dec_rad),
    )
    return [f"{h:02d}", f"{m:02d}", f"{s:02d}.{nano:09d}"], [
        f"{sign.decode()}{d:02d}",
        f"{am:02d}",
        f"{arcsec:02d}.{fraction:08d}",
    ]


def _letters(antennas: tuple[Antenna, ...]) -> dict[str, str]:
    if len(antennas) > len(_LETTERS):
        raise InputError(f"the .skd format has letters for {len(_LETTERS)} stations; write VEX for more")
    letters: dict[str, str] = {}
    for antenna in antennas:
        letters[antenna.name] = next(c for c in antenna.name + _LETTERS if c in _LETTERS and c not in letters.values())
    return letters


def sefd_fields(equipment: Equipment) -> list[str]:
    fields = [f"{band} {decimal(jy)}" for band, jy in equipment.sefd_jy.items()]
    return fields + [
        f"{band} {' '.join(map(decimal, terms))}"
        for band, terms in equipment.sefd_elevation.items()
        if band in equipment.sefd_jy
    ]


def _station_lines(antennas: tuple[Antenna, ...], letters: dict[str, str]) -> list[str]:
    kinds: dict[str, list[str]] = defaultdict(list)
    for a in antennas:
        axes = " ".join(
            f"{decimal(x.rate_deg_min)} {x.settle_s:g} {decimal(x.low_deg)} {decimal(x.high_deg)}" for x in a.axes
        )
        mask = a.code if a.horizon or a.axis_mask else "--"
        kinds["A"].append(
            f"A {letters[a.name]} {a.name:8} {a.mount} {decimal(a.axis_offset_m)} "
            f"{axes} {decimal(a.diameter_m)} {a.code} {a.code} {mask}"
        )
        longitude, latitude, _ = erfa.gc2gd(erfa.GRS80, a.xyz_m)
        place = (
            f"{' '.join(map(decimal, a.xyz_m))} {a.occupation} "
            f"{-longitude * erfa.DR2D % 360:.2f} {latitude * erfa.DR2D:.2f}"
        )
        kinds["P"].append(f"P {a.code} {a.name:8} {place}")
        kinds["T"].append(
            f"T {a.code} {a.name:8} 1x56000 17640 {' '.join(sefd_fields(a.equipment))} "
            f"{a.equipment.rack} {a.equipment.recorder}"
        )
        for kind, values in (("H", a.horizon), ("C", a.axis_mask)):
            kinds[kind] += [f"{kind} {a.code} {' '.join(map(decimal, values))}"] * bool(values)
    return ["$STATIONS", *(line for kind in "APTHC" for line in kinds[kind])]


def _code_lines(recording: Recording | None, letters: dict[str, str]) -> list[str]:
    if recording is None:
        return ["$CODES"]
    lines, code, groups = ["$CODES"], recording.code, defaultdict(list)
    for name, channels in recording.channels.items():
        # A VGOS station sets up its own 64 channels, so one of each band stands for them, with $BROADBAND.
        rows = []
        for c in _written(recording, channels):
            tracks = ",".join("" if track is None else str(track) for track in c.tracks).rstrip(",")
            rows.append(
                f"C {code} {c.band} {decimal(c.sky_mhz)} {decimal(c.phase_cal_hz)} {c.converter} "
                f"{recording.formats[name]} {decimal(c.bandwidth_mhz)} 1({tracks})"
            )
        groups[tuple(rows)].append(name)
    for rows_, names in groups.items():
        lines += [f"F {recording.name} {code} {' '.join(names)}", *rows_]
    lines += [f"R {code} {decimal(recording.sample_mhz)}", f"B {code}"]
    for name, channels in recording.channels.items():
        lines += [
            f"L {letters[name]} {code} {c.band} {c.input} {decimal(c.oscillator_mhz)} "
            f"{c.converter} {c.oscillator_sideband}"
            for c in _written(recording, channels)
        ]
    return [*lines, "$HEAD", *(f"{letters[name]} {code} 11(0)" for name in recording.channels)]


def _written(recording: Recording, channels: tuple[Channel, ...]) -> list[Channel]:
    if recording.name != VGOS:
        return list(channels)
    return [replace(c, converter=i + 1, tracks=(2 * i - 1, None, 2 * i, None)) for i, c in enumerate(channels[::16])]


def skd_text(schedule: Schedule) -> str:
    setup, sources = schedule.setup, parameters.observed_sources(schedule)
    letters, rules, recording = _letters(setup.antennas), setup.plan.rules, setup.recording
    lines = [
        f"$EXPER {setup.name}",
        *parameters.provenance(schedule),
        *parameters.parameter_lines(schedule),
        "$BROADBAND",
    ]
    if recording and recording.name == VGOS:
        lines += [f"{a.name:8} 512.00 8192 {a.write_mbps or 8192:.0f}" for a in setup.antennas]
    lines.append("$SOURCES")
    lines += [
        f" {s.name:8} {s.common or '$':8} {' '.join(ra)} {' '.join(dec)} 2000.0 0.0"
        for s in sources
        for ra, dec in [sexagesimal(s)]
    ]
    lines += [
        *_station_lines(setup.antennas, letters),
        *_code_lines(recording, letters),
        *parameters.flux_lines(sources),
        "$SKED",
    ]
    for scan in schedule.scans:
        head = (
            f"{scan.source:8} {rules.calibration_s:3d} {recording.code if recording else 'SX'} "
            f"PREOB  {setup.utc(scan.start_s):%y%j%H%M%S}"
        )
        stations = "".join(letters[dwell.station] + dwell.wrap for dwell in scan.dwells)
        lengths = "".join(f" {dwell.seconds:5d}" for dwell in scan.dwells)
        lines.append(
            f"{head} {scan.end_s - scan.start_s:7d} MIDOB       0 POSTOB "
            f"{stations} {'1F000000 ' * len(scan.dwells)}YYNN{lengths}"
        )
    return "\n".join(lines) + "\n"
