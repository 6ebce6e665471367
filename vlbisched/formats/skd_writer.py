"""Writing `.skd`."""

from collections.abc import Iterator, Mapping, Sequence
from string import ascii_lowercase, ascii_uppercase

import erfa

from catalogs.support.errors import InputError
from catalogs.timescales import full_year
from vlbisched.formats import names, parameters
from vlbisched.formats.heading import Heading
from vlbisched.formats.record import record_lines
from vlbisched.formats.sections import decimal, sexagesimal
from vlbisched.formats.skd_codes import code_lines, lost_in_codes
from vlbisched.scheduling.model.modes import backends
from vlbisched.scheduling.model.schedule import Antenna, Scan, Schedule, Setup, Source

_LETTERS = ascii_uppercase + "123456789" + ascii_lowercase + "0"
_LONGEST_T_LINE = 128  # drudg reads no further


def require_fit(setup: Setup) -> None:
    """Refuse a setup that the format cannot hold."""
    if len(setup.antennas) > len(_LETTERS):
        raise InputError(f"the .skd format has letters for {len(_LETTERS)} stations; write VEX for more")
    for year in (setup.utc(0).year, setup.utc(setup.length_s).year):
        if full_year(year % 100) != year:
            raise InputError(f"the .skd format has two digits for the year, and would read {year} wrongly; write VEX")


def lost_in_skd(setup: Setup) -> Iterator[str]:
    yield from lost_in_codes(setup.recordings)


def skd_text(schedule: Schedule) -> str:
    setup = schedule.setup
    require_fit(setup)
    name = names.session_name(setup.name)
    heading = Heading.of(setup.plan, name)
    sources = parameters.observed_sources(schedule)
    letters = _letters(setup.antennas)
    lines = [
        f"$EXPER {name}",
        *heading.remark_lines(),
        *parameters.parameter_lines(setup, heading),
        *parameters.broadband_lines(setup),
        "$SOURCES",
        *map(_source_line, sources),
        *_station_lines(setup.antennas, letters),
        *parameters.sefd_lines(setup.antennas),
        *code_lines(setup.recordings, letters),
        *parameters.flux_lines(sources),
        *record_lines(setup),
        *parameters.procedure_lines(setup),
        "$SKED",
        *(_scan_line(scan, setup, letters) for scan in schedule.scans),
    ]
    return "\n".join(lines) + "\n"


def _letters(antennas: Sequence[Antenna]) -> dict[str, str]:
    """By station: the first letter of its name that is still free."""
    letters: dict[str, str] = {}
    for antenna in antennas:
        letters[antenna.name] = next(c for c in antenna.name + _LETTERS if c in _LETTERS and c not in letters.values())
    return letters


def _source_line(source: Source) -> str:
    ra, dec = sexagesimal(source.ra_rad, source.dec_rad)
    return f" {source.name:8} {source.common or '$':8} {' '.join(ra)} {' '.join(dec)} 2000.0 0.0"


def _station_lines(antennas: Sequence[Antenna], letters: Mapping[str, str]) -> list[str]:
    return [
        "$STATIONS",
        *(_antenna_line(antenna, letters[antenna.name]) for antenna in antennas),
        *map(_position_line, antennas),
        *map(_terminal_line, antennas),
        *(f"H {one.code} {_compact(one.horizon)}" for one in antennas if one.horizon),
        *(f"C {one.code} {_compact(one.axis_mask)}" for one in antennas if one.axis_mask),
    ]


def _compact(values: Sequence[float]) -> str:
    return " ".join(decimal(value).removesuffix(".0") for value in values)


def _antenna_line(antenna: Antenna, letter: str) -> str:
    axes = " ".join(
        f"{decimal(axis.rate_deg_min)} {axis.settle_s:g} {decimal(axis.low_deg)} {decimal(axis.high_deg)}"
        for axis in antenna.axes
    )
    mask = antenna.code if antenna.horizon or antenna.axis_mask else "--"
    return (
        f"A {letter} {antenna.name:8} {antenna.mount} {decimal(antenna.axis_offset_m)} {axes} "
        f"{decimal(antenna.diameter_m)} {antenna.code} {antenna.code} {mask}"
    )


def _position_line(antenna: Antenna) -> str:
    longitude_rad, latitude_rad, _ = erfa.gc2gd(erfa.GRS80, antenna.xyz_m)
    west_deg = -longitude_rad * erfa.DR2D % 360
    return (
        f"P {antenna.code} {antenna.name:8} {' '.join(map(decimal, antenna.xyz_m))} {antenna.occupation} "
        f"{west_deg:.2f} {latitude_rad * erfa.DR2D:.2f}"
    )


def _terminal_line(antenna: Antenna) -> str:
    """drudg takes exactly two bands, with elevation terms for both or neither. $STAT_SEFD has them all."""
    equipment = antenna.equipment
    bands = list(dict.fromkeys([*(band for band in equipment.sefd_jy if len(band) == 1), "X", "S"]))[:2]
    head = f"T {antenna.code} {antenna.name:8} 1x56000 17640"
    head += "".join(f" {band} {_compact([equipment.sefd_jy.get(band, 0.0)])}" for band in bands)
    tail = f" {equipment.rack} {backends.recorder_name(equipment)}"
    terms = ""
    if all(band in equipment.sefd_elevation and band in equipment.sefd_jy for band in bands):
        terms = "".join(f" {band} {' '.join(map(decimal, equipment.sefd_elevation[band]))}" for band in bands)
    return head + terms + tail if len(head + terms + tail) <= _LONGEST_T_LINE else head + tail


def _scan_line(scan: Scan, setup: Setup, letters: Mapping[str, str]) -> str:
    code = scan.mode or (setup.recording.code if setup.recording else "SX")
    stations = "".join(letters[dwell.station] + dwell.wrap for dwell in scan.dwells)
    numbers = [dwell.seconds for dwell in scan.dwells]
    if any(dwell.good_s for dwell in scan.dwells):
        numbers += [dwell.good_s for dwell in scan.dwells]
    return (
        f"{scan.source:8} {setup.plan.rules.calibration_s:3d} {code} PREOB  {setup.utc(scan.start_s):%y%j%H%M%S} "
        f"{scan.end_s - scan.start_s:7d} MIDOB       0 POSTOB {stations} {'1F000000 ' * len(scan.dwells)}YYNN"
        + "".join(f" {value:5d}" for value in numbers)
    )
