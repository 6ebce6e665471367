"""Reading VEX 1.5 and VEX 2."""

import re
from collections import Counter
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from catalogs.geodesy import on_earth
from catalogs.readers.sources import sky_position
from catalogs.records import Axis, Equipment, Mount, Numbers
from catalogs.support.errors import in_file, unknown
from catalogs.support.files import Lines, name_of
from vlbisched.formats import names, readiness
from vlbisched.formats.assembly import Parts, Timed, assemble
from vlbisched.formats.heading import Heading
from vlbisched.formats.sections import Sections, sked_time
from vlbisched.formats.vex_modes import read_modes
from vlbisched.formats.vex_syntax import Blocks, Definition, quantity, split_literal
from vlbisched.scheduling.model.schedule import Antenna, Dwell, Scan, Schedule, Source

AXES: dict[Mount, tuple[str, str]] = {
    "AZEL": ("az", "el"),
    "HADC": ("ha", "dec"),
    "XYNS": ("x", "yns"),
    "XYEW": ("x", "yew"),
}
_TIME = re.compile(r"(\d{2}|\d{4})y(\d{1,3})d(?:(\d{1,2})h)?(?:(\d{1,2})m)?(?:(\d{1,2})(?:\.0*)?s)?")
_WRAPS = {"&ccw": "W", "&cw": "C"}
_LONGEST_SCAN_S = 86400
_UNSTATED_MOTION = (60.0, 0.0)  # degrees a minute, and seconds to settle
_QUASAR_TYPES = ("star", "dummy", "calibrator", "target")
# What the writer states afresh, so that nothing is lost by not reading it.
_IMPLIED = frozenset((
    "exper_nominal_start", "exper_nominal_stop", "ref_coord_frame", "recording_system_id", "number_drives",
    "headstack_pos", "pass_order", "roll", "phase_cal_detect",
))  # fmt: skip


def read_vex(path: Path, text: str) -> Schedule:
    body, literal = split_literal(text)
    with Lines(path, "*", literal) as lines:
        sections = Sections(lines, literal)
        blocks = Blocks(lines, body)
        antennas = {key: _antenna(blocks, key, station) for key, station in list(blocks["$STATION"].items())}
        if len({antenna.name for antenna in antennas.values()}) < len(antennas):
            raise in_file(path, "two stations have the same site_name")
        experiment = next(iter(blocks["$EXPER"].values()), Definition("", lines, 0, set()))
        name = _text(experiment, "exper_name") or path.stem
        parts = Parts(".vex", name, list(antennas.values()), [], [], [], _heading(experiment))
        _read_scans(blocks, antennas, parts)
        scan_names = [scan.name for scan in blocks["$SCHED"].values()]
        parts.faults += readiness.vex_faults(body, scan_names, parts.antennas, parts.recordings)
        parts.unread += blocks.unread(_IMPLIED)
        if not all(re.fullmatch(r"\d{3}-\d{4}[a-z]*", one) for one in scan_names if names.SCAN_NAME.fullmatch(one)):
            parts.unread.append("the scans' names")
        return assemble(parts, sections, text)


def _text(definition: Definition, key: str) -> str:
    return " ".join(" ".join(definition.one(key, [])).split())


def _heading(experiment: Definition) -> Heading:
    """The scheduler is the PI, as sked has it, unless the file names both."""
    people = {
        role: " ".join(filter(None, (_text(experiment, f"{role}_name"), _text(experiment, f"{role}_email"))))
        for role in ("pi", "scheduler", "contact")
    }
    scheduler = _text(experiment, "scheduler_name") or _text(experiment, "pi_name")
    return Heading(
        description=_text(experiment, "exper_description"),
        scheduler=scheduler,
        correlator=_text(experiment, "target_correlator"),
        contacts=tuple(dict.fromkeys(one for one in people.values() if one and one != scheduler)),
    )


def _antenna(blocks: Blocks, key: str, station: Definition) -> Antenna:
    site, dish, equipment = (blocks.referred(station, block) for block in ("$SITE", "$ANTENNA", "$DAS"))
    name = name_of(site.one("site_name")[0])
    if "orbit" in _text(site, "site_type").lower():
        raise ValueError(f"{name} is an orbiting antenna, which vlbisched does not model")
    code = site.one("site_id", [key])[0]
    kinds = tuple(text.lower() for text in dish.one("axis_type", ["az", "el"])[:2])
    mount = next((mount for mount, own in AXES.items() if own == kinds), None)
    if mount is None or not re.fullmatch(r"\w{1,2}", code, re.ASCII):
        raise ValueError(f"{name}: its axis_type is not one that is known here, or its site_ID is not two letters")
    occupation = site.one("occupation_code", ["00000000"])[0]
    return Antenna(
        name=name,
        code=code,
        xyz_m=on_earth(tuple(map(quantity, site.one("site_position")[:3]))),
        mount=mount,
        axis_offset_m=quantity(dish.one("axis_offset", ["0"])[-1]),
        axes=_axes(dish, mount),
        diameter_m=quantity(dish.one("antenna_diam", ["0"])[0]),
        equipment=_equipment(equipment),
        horizon=_horizon(site),
        occupation=occupation if occupation.isalnum() else "00000000",
    )


def _axes(dish: Definition, mount: Mount) -> tuple[Axis, Axis]:
    motions = {row[0].lower(): (quantity(row[1]), quantity(row[2])) for row in dish.each("antenna_motion")}
    sectors = [[quantity(row[i]) for i in (2, 3, 5, 6)] for row in dish.each("pointing_sector")]
    sectors = sectors or [[-90, 450, 0, 90] if mount == "AZEL" else [-180, 180, -90, 90]]
    first, second = (
        Axis(*motions.get(kind, _UNSTATED_MOTION), min(s[2 * i] for s in sectors), max(s[2 * i + 1] for s in sectors))
        for i, kind in enumerate(AXES[mount])
    )
    if any(axis.rate_deg_min <= 0 or axis.low_deg >= axis.high_deg for axis in (first, second)):
        raise ValueError("an axis needs a positive rate, and its lower limit first")
    return first, second


def _horizon(site: Definition) -> Numbers:
    """One azimuth more than there are elevations makes it steps."""
    azimuths = [quantity(text) for text in site.one("horizon_map_az", [])]
    elevations = [quantity(text) for text in site.one("horizon_map_el", [])]
    pairs = [value for pair in zip(azimuths, elevations, strict=False) for value in pair]
    return (*pairs, *azimuths[len(elevations) :][:1])


def _equipment(das: Definition) -> Equipment:
    """The SEFDs are in the literal block, if anywhere."""
    newer = {row[0].lower(): row[1] for row in das.each("equip")}
    rack = das.one("electronics_rack_type", [newer.get("rack", "")])[0]
    recorder = das.one("record_transport_type", [newer.get("recorder", "")])[0]
    return Equipment({}, {}, *(re.sub(r"[^\w/+.-]", "_", text, flags=re.ASCII) or "none" for text in (rack, recorder)))


def _source(definition: Definition) -> Source | None:
    """None for a satellite or a spacecraft."""
    kind = definition.one("source_type", ["star"])[0].lower()
    if kind not in _QUASAR_TYPES or {"tle0", "tle1", "bsp_file_name", "inclination"} & definition.statements.keys():
        return None
    label = name_of(definition.one("source_name")[0])
    name = name_of(definition.one("iau_name", [label])[0] or label)
    if (frame := definition.one("ref_coord_frame", ["J2000"])[0].upper()) != "J2000":
        raise ValueError(f"the position of {label} is in {frame[:20]}, and only J2000 is known here")
    fields = [part for key in ("ra", "dec") for part in re.split(r"""[hmsd'"\s]+""", definition.one(key)[0].lower())]
    return Source(name, *sky_position([part for part in fields if part]), "" if label == name else label)


def _read_scans(blocks: Blocks, antennas: dict[str, Antenna], parts: Parts) -> None:
    scans = list(blocks["$SCHED"].values())
    titles = [scan.one("mode", [""])[0].upper() for scan in scans]
    recordings = read_modes(blocks, list(dict.fromkeys(titles)), antennas, parts.warnings)
    sources: dict[str, Source | None] = {}
    for scan, title in zip(scans, titles, strict=True):
        key = scan.one("source")[0].upper()
        if key not in blocks["$SOURCE"]:
            raise ValueError(unknown("source", key, blocks["$SOURCE"]))
        if key not in sources:
            sources[key] = _source(blocks["$SOURCE"][key])
        if source := sources[key]:
            parts.scans.append(_scan(scan, source, antennas, recordings[title].code if title in recordings else ""))
        else:
            parts.spacecraft_scans += 1
    if any(len(scan.statements["source"]) > 1 for scan in scans):
        parts.unread.append("the further sources of a scan")
    parts.sources = _with_own_names([source for source in sources.values() if source])
    parts.recordings = list(recordings.values())


def _with_own_names(sources: list[Source]) -> list[Source]:
    """Two close sources can have one IAU name, and then each goes by its label alone."""
    users = Counter(source.name for source in sources)
    return [replace(one, name=one.label, common="") if users[one.name] > 1 else one for one in sources]


def _scan(definition: Definition, source: Source, antennas: dict[str, Antenna], mode: str) -> Timed:
    start = _time(definition.one("start")[0])
    dwells = {}
    for row in definition.each("station"):
        if row[0].upper() not in antennas:
            raise ValueError(unknown("station", row[0], antennas))
        good_s = round(quantity(row[1] or "0"))
        seconds = round(quantity(row[2]))
        if not (0 <= seconds <= _LONGEST_SCAN_S and 0 <= good_s <= _LONGEST_SCAN_S):
            raise ValueError(f"a scan's length must be between 0 and {_LONGEST_SCAN_S} s")
        wrap = _WRAPS.get("".join(row[5:6]).lower(), "-")
        dwells[row[0].upper()] = Dwell(antennas[row[0].upper()].name, seconds, wrap, good_s)
    if not dwells:
        raise ValueError("this scan has no station")
    return start, Scan(source.label, 0, tuple(dwells.values()), mode=mode)


def _time(text: str) -> datetime:
    if not (found := _TIME.fullmatch(text.lower())):
        raise ValueError("a scan's start is written like 2025y062d18h00m00s")
    year, day, *clock = found.groups("")
    return sked_time(year + day.zfill(3) + "".join(part.zfill(2) for part in clock))
