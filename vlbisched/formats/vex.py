"""Reading VEX 1.5 and VEX 2."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from catalogs.errors import in_file, unknown
from catalogs.files import Lines, name_of, number, whole
from catalogs.geodesy import on_earth
from catalogs.readers.sked import equipment_fields
from catalogs.readers.sources import sky_position
from catalogs.records import Axis, Equipment, Mount
from vlbisched.formats import parameters
from vlbisched.formats.parameters import Timed
from vlbisched.scheduling.schedule import Antenna, Channel, Dwell, Recording, Scan, Schedule, Source

AXES: dict[Mount, tuple[str, str]] = {
    "AZEL": ("az", "el"),
    "HADC": ("ha", "dec"),
    "XYNS": ("x", "yns"),
    "XYEW": ("x", "yew"),
}
_TOKEN = re.compile(r'(?<=[=:])\s*"[^"\n]*"|\*[^\n]*|;|[^;*=:]+|[=:]')
_LITERAL = re.compile(r"^[ \t]*start_literal\b[^\n]*\n(.*?)^[ \t]*end_literal\b[^\n]*", re.M | re.S | re.I)
_UNITS = {
    "m": 1.0,
    "km": 1e3,
    "cm": 1e-2,
    "mm": 1e-3,
    "deg": 1.0,
    "rad": 57.29577951308232,
    "hr": 15.0,
    "sec": 1.0,
    "min": 60.0,
    "deg/min": 1.0,
    "deg/sec": 60.0,
    "hz": 1e-6,
    "khz": 1e-3,
    "mhz": 1.0,
    "ghz": 1e3,
    "ms/sec": 1.0,
    "ks/sec": 1e-3,
    "": 1.0,
}


@dataclass
class _Def:
    """A `def` or a `scan`: its statements by name, each with its line and fields."""

    lines: Lines
    line: int
    statements: dict[str, list[tuple[int, list[str]]]] = field(default_factory=lambda: defaultdict(list))

    def each(self, name: str) -> Iterator[list[str]]:
        for line, fields in self.statements.get(name, []):
            self.lines.number = line
            yield fields

    def one(self, name: str, default: list[str] | None = None) -> list[str]:
        self.lines.number = self.line
        if (found := next(self.each(name), default)) is None:
            raise ValueError(f"this definition lacks `{name}`")
        return found


Blocks = dict[str, dict[str, _Def]]


def _quantity(text: str) -> float:
    value, _, unit = " ".join(text.split()).partition(" ")
    if unit.lower() not in _UNITS:
        raise ValueError(f"'{text[:30]}' has a unit that is not known here")
    return number(value) * _UNITS[unit.lower()]


def _blocks(lines: Lines, text: str) -> Blocks:
    blocks: Blocks = defaultdict(dict)
    block, current, parts, line, first = "", None, [""], 1, 0
    for token in _TOKEN.findall(text):
        if token == ";":
            lines.number = first or line
            words = parts[0].split() or [""]
            key = " ".join(words).lower()
            if key.startswith("$"):
                block, current = key.upper(), None
            elif words[0].lower() in ("def", "scan"):
                current = blocks[block].setdefault(
                    words[1].upper() if block != "$SCHED" else str(len(blocks[block])), _Def(lines, lines.number)
                )
            elif key in ("enddef", "endscan"):
                current = None
            elif current:
                current.statements[key].append((lines.number, [part.strip().strip('"') for part in parts[1:]]))
            parts, first = [""], 0
        elif token in "=:":
            parts.append("")
        elif token[0] != "*":
            parts[-1] += token
            first = first or (line + token[: len(token) - len(token.lstrip())].count("\n")) * bool(token.strip())
        line += token.count("\n")
    if current or parts[0].strip():
        raise in_file(lines.path, "the file is cut short", line)
    return blocks


def _referred(blocks: Blocks, owner: _Def, block: str, station: str = "") -> _Def:
    """All that a definition refers to in a block, for one station, as one definition."""
    joined = _Def(owner.lines, owner.line)
    for name, *stations in owner.each(f"ref {block.lower()}"):
        if not stations or station.upper() in map(str.upper, stations):
            if name.upper() not in blocks[block]:
                raise ValueError(unknown(f"{block} definition", name, blocks[block]))
            joined.line = blocks[block][name.upper()].line
            for key, rows in blocks[block][name.upper()].statements.items():
                joined.statements[key] += rows
    return joined


def _antenna(blocks: Blocks, key: str, station: _Def, sefds: dict[str, list[str]]) -> Antenna:
    site, dish, kit = (_referred(blocks, station, block) for block in ("$SITE", "$ANTENNA", "$DAS"))
    name, code = name_of(site.one("site_name")[0]), site.one("site_id", [key])[0]
    xyz = on_earth(tuple(map(_quantity, site.one("site_position")[:3])))
    kinds = tuple(text.lower() for text in dish.one("axis_type", ["az", "el"])[:2])
    mount = next((mount for mount, own in AXES.items() if own == kinds), None)
    if mount is None or not re.fullmatch(r"\w{1,2}", code, re.ASCII):
        raise ValueError(f"{name}: its axis_type is not one that is known here, or its site_ID is not two letters")
    motions = {row[0].lower(): (_quantity(row[1]), _quantity(row[2])) for row in dish.each("antenna_motion")}
    sectors = [[_quantity(row[i]) for i in (2, 3, 5, 6)] for row in dish.each("pointing_sector")] or [
        [-90, 450, 0, 90] if mount == "AZEL" else [-180, 180, -90, 90]
    ]
    axes = [
        Axis(*motions.get(kind, (60.0, 0.0)), min(s[2 * i] for s in sectors), max(s[2 * i + 1] for s in sectors))
        for i, kind in enumerate(kinds)
    ]
    if any(axis.rate_deg_min <= 0 or axis.low_deg >= axis.high_deg for axis in axes):
        raise ValueError("an axis needs a positive rate, and its lower limit first")
    azimuths, elevations = ([_quantity(text) for text in site.one(f"horizon_map_{part}", [])] for part in ("az", "el"))
    horizon = [value for pair in zip(azimuths, elevations, strict=False) for value in pair] + azimuths[
        len(elevations) :
    ][:1]
    equip = {row[0].lower(): row[1] for row in kit.each("equip")}
    rack, recorder = (
        kit.one(old, [equip.get(new, "none")])[0]
        for old, new in (("electronics_rack_type", "rack"), ("record_transport_type", "recorder"))
    )
    sefd = equipment_fields(sefds.get(name, []))
    occupation = site.one("occupation_code", ["00000000"])[0]
    return Antenna(
        name,
        code,
        xyz,
        mount,
        _quantity(dish.one("axis_offset", ["0"])[-1]),
        (axes[0], axes[1]),
        _quantity(dish.one("antenna_diam", ["0"])[0]),
        Equipment(
            sefd.sefd_jy,
            sefd.sefd_elevation,
            *(re.sub(r"[^\w/+.-]", "_", text, flags=re.ASCII) or "none" for text in (rack, recorder)),
        ),
        tuple(horizon),
        (),
        occupation if occupation.isalnum() else "00000000",
    )


def _source(own: _Def) -> Source:
    label = name_of(own.one("source_name")[0])
    name = name_of(own.one("iau_name", [label])[0])
    fields = [part for key in ("ra", "dec") for part in re.split(r"""[hmsd'"\s]+""", own.one(key)[0].lower()) if part]
    return Source(name, *sky_position(fields), "" if label == name else label)


def _channels(blocks: Blocks, mode: _Def, station: str) -> tuple[tuple[Channel, ...], float, str]:
    """A station's channels, its sample rate, and its track format."""
    freq, bbc, inputs, tracks, streams = (
        _referred(blocks, mode, block, station) for block in ("$FREQ", "$BBC", "$IF", "$TRACKS", "$BITSTREAMS")
    )
    wiring = {row[0].upper(): (whole(row[1]), row[2].upper()) for row in bbc.each("bbc_assign")}
    oscillators = {row[0].upper(): row for row in inputs.each("if_def")}
    first = {(row[1].upper(), row[2].lower()): whole(row[4]) - 3 for row in tracks.each("fanout_def")}
    first |= {(row[0].upper(), row[1].lower()): whole(row[2]) - 1 for row in streams.each("stream_def")}
    fan = max((len(row) - 4 for row in tracks.each("fanout_def")), default=1)
    found: dict[tuple[int, float], Channel] = {}
    for count, row in enumerate(freq.each("chan_def")):
        sky, link = _quantity(row[1]), row[4].upper()
        converter, feed = wiring.get(row[5].upper(), (count + 1, ""))
        local = oscillators.get(feed, ["", "A", "R", "0", "U"])
        band = name_of(row[0].lstrip("&") or ("S" if sky < 4000 else "X"))
        if sky <= 0 or _quantity(row[3]) <= 0:
            raise ValueError("a channel needs a positive frequency and bandwidth")
        blank = Channel(
            band,
            sky,
            _quantity(row[3]),
            converter,
            name_of(local[1] or feed[-1]),
            _quantity(local[3]),
            name_of(local[4]),
            (None,) * 4,
            name_of(local[2]),
        )
        own, lower = list(found.setdefault((converter, sky), blank).tracks), row[2].upper() == "L"
        own[lower], own[2 + lower] = (
            (first.get((link, bit)) for bit in ("sign", "mag")) if first else (2 * count - 1, 2 * count)
        )
        found[converter, sky] = replace(found[converter, sky], tracks=tuple(own))
    rate = freq.one("sample_rate", tracks.one("sample_rate", streams.one("stream_sample_rate", ["0"])))[0]
    return (
        tuple(found.values()),
        _quantity(rate) or 2 * next((c.bandwidth_mhz for c in found.values()), 0),
        f"Mk341:{fan}",
    )


def _scan(own: _Def, antennas: dict[str, Antenna], sources: dict[str, Source]) -> Timed:
    when = re.fullmatch(
        r"(\d{2}|\d{4})y(\d{1,3})d(?:(\d{1,2})h)?(?:(\d{1,2})m)?(?:(\d{1,2})(?:\.0*)?s)?", own.one("start")[0].lower()
    )
    if not when:
        raise ValueError("a scan's start is written like 2025y062d18h00m00s")
    start = parameters.sked_time(
        when[1] + when[2].zfill(3) + "".join((part or "").zfill(2) for part in when.groups()[2:])
    )
    if (source := own.one("source")[0].upper()) not in sources:
        raise ValueError(unknown("source", source, sources))
    dwells = {}
    for row in own.each("station"):
        if row[0].upper() not in antennas:
            raise ValueError(unknown("station", row[0], antennas))
        if not 0 <= (seconds := round(_quantity(row[2]))) <= 86400:
            raise ValueError("a scan's length must be between 0 and 86400 s")
        wrap = {"&ccw": "W", "&cw": "C"}.get([*row, "", "", ""][5].lower(), "-")
        dwells[row[0].upper()] = Dwell(antennas[row[0].upper()].name, seconds, wrap, round(_quantity(row[1])))
    if not dwells:
        raise ValueError("this scan has no station")
    return start, Scan(sources[source].label, 0, tuple(dwells.values()))


def read_vex(path: Path, text: str) -> Schedule:
    literals = list(_LITERAL.finditer(text))
    inner = "".join("\n" * (text.count("\n", 0, found.start(1))) + found[1] for found in literals[:1])
    with Lines(path, "*", inner) as lines:
        sections = parameters.sections_of(lines)
        blocks = _blocks(lines, _LITERAL.sub(lambda found: "\n" * found[0].count("\n"), text))
        sefds: dict[str, list[str]] = defaultdict(list)
        for row in parameters.rows_of(lines, sections, "$STAT_SEFD"):
            sefds[name_of(row[0])] = [
                *row[1:3],
                *sefds[name_of(row[0])],
                *([row[1], *row[3:6]] if len(row) > 5 else []),
            ]
            equipment_fields(sefds[name_of(row[0])])
        antennas = {key: _antenna(blocks, key, own, sefds) for key, own in list(blocks["$STATION"].items())}
        if len({antenna.name for antenna in antennas.values()}) < len(antennas):
            raise in_file(path, "two stations have the same site_name")
        wanted = {row[0].upper() for scan in blocks["$SCHED"].values() for row in scan.each("source")}
        sources = {key: _source(own) for key, own in blocks["$SOURCE"].items() if key in wanted}
        scans = [_scan(own, antennas, sources) for own in blocks["$SCHED"].values()]
        recording = None
        for title in [
            row[0]
            for scan in list(blocks["$SCHED"].values())[:1]
            for row in scan.each("mode")
            if row[0].upper() in blocks["$MODE"]
        ]:
            own = {
                antenna.name: _channels(blocks, blocks["$MODE"][title.upper()], key)
                for key, antenna in antennas.items()
            }
            if own := {name: one for name, one in own.items() if one[0] and one[1] > 0}:
                name, _, code = re.sub(r"[^\w.+-]", "_", title, flags=re.ASCII).partition(".")
                channels, formats = {key: one[0] for key, one in own.items()}, {key: one[2] for key, one in own.items()}
                recording = Recording(
                    name or "MODE", (code or "SX")[:2].upper(), next(iter(own.values()))[1], channels, formats
                )
        name = next(
            (row[0] for exper in blocks["$EXPER"].values() for row in exper.each("exper_name") if row), path.stem
        )
        return parameters.assemble(
            lines, text, sections, name, list(antennas.values()), list(sources.values()), recording, scans
        )
