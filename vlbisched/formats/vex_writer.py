"""Writing VEX 1.5."""

import re
from collections import defaultdict
from collections.abc import Iterator

from catalogs.support.errors import InputError
from vlbisched.formats import names, parameters
from vlbisched.formats.heading import Heading
from vlbisched.formats.record import record_lines
from vlbisched.formats.sections import decimal, sexagesimal
from vlbisched.formats.vex import AXES
from vlbisched.formats.vex_modes import mode_statements
from vlbisched.scheduling.model.modes import backends
from vlbisched.scheduling.model.modes.records import Recording, StationMode
from vlbisched.scheduling.model.modes.tracks import laid_out
from vlbisched.scheduling.model.schedule import Antenna, Schedule, Setup, Source

Definitions = dict[str, list[str]]
_SECTORS = {"W": "&ccw", "C": "&cw", "-": "&n"}
_TIME = "%Yy%jd%Hh%Mm%Ss"
_NO_MODE = "NONE"
_MASK_FIELDS_A_LINE = 10
_MEGABITS_IN_A_GB = 8e3


def require_fit(setup: Setup) -> None:
    """Refuse a setup that the format cannot hold."""
    for antenna in setup.antennas:
        if antenna.mount not in AXES:
            raise InputError(f"VEX has no name for the mount of {antenna.name}; write .skd")


def lost_in_vex(setup: Setup) -> Iterator[str]:
    if masked := [antenna.name for antenna in setup.antennas if antenna.axis_mask]:
        yield f"the axis masks of {', '.join(masked)}"


def vex_text(schedule: Schedule) -> str:
    setup = schedule.setup
    require_fit(setup)
    name = names.session_name(setup.name)
    heading = Heading.of(setup.plan, name)
    sources = parameters.observed_sources(schedule)
    modes, mode_blocks = _modes(setup)
    blocks: dict[str, Definitions] = {
        "EXPER": {name: _experiment(setup, name, heading)},
        "MODE": modes,
        "STATION": {
            one.code: [f"ref ${block} = {one.name}" for block in ("SITE", "ANTENNA", "DAS")] for one in setup.antennas
        },
        "ANTENNA": {antenna.name: _dish(antenna) for antenna in setup.antennas},
        "SITE": {antenna.name: _site(antenna) for antenna in setup.antennas},
        "DAS": {antenna.name: _equipment(antenna, count) for count, antenna in enumerate(setup.antennas, 1)},
        **mode_blocks,
        "SOURCE": {source.label: _source(source) for source in sources},
    }
    lines = [
        "VEX_rev = 1.5;",
        *heading.remark_lines(),
        "$GLOBAL;",
        f"    ref $EXPER = {name};",
        "    ref $SCHEDULING_PARAMS = SKED_PARAMS;",
        *(line for block, definitions in blocks.items() for line in _block(block, definitions)),
        "$SCHEDULING_PARAMS;",
        "  def SKED_PARAMS;",
        "start_literal( );",
        *parameters.parameter_lines(setup, heading),
        *parameters.broadband_lines(setup),
        *parameters.sefd_lines(setup.antennas),
        *parameters.flux_lines(sources),
        *parameters.procedure_lines(setup),
        "$END",
        "end_literal( );",
        "  enddef;",
        *record_lines(setup),
        *_block("SCHED", _scans(schedule), "scan"),
    ]
    return "\n".join(lines) + "\n"


def _block(name: str, definitions: Definitions, word: str = "def") -> list[str]:
    lines = [f"${name};"]
    for key, statements in definitions.items():
        lines += [f"  {word} {key};", *(f"    {statement};" for statement in statements), f"  end{word};"]
    return lines


def _experiment(setup: Setup, name: str, heading: Heading) -> list[str]:
    statements = [
        f"exper_name = {name}",
        f'exper_description = "{heading.description}"',
        f"PI_name = {heading.scheduler}",
        f"target_correlator = {heading.correlator}",
        f"exper_nominal_start = {setup.utc(0):{_TIME}}",
        f"exper_nominal_stop = {setup.utc(setup.length_s):{_TIME}}",
    ]
    if address := re.search(r"[\w.+-]+@[\w.-]+", " ".join(heading.contacts)):
        statements.append(f"contact_email = {address[0]}")
    return statements


def _title(recording: Recording) -> str:
    """drudg takes the letters after the dot for the mode's code, and names its procedures by them."""
    return f"{recording.name.replace('.', '_')[:13]}.{recording.code}"


def _modes(setup: Setup) -> tuple[Definitions, dict[str, Definitions]]:
    """$MODE, and the blocks that it refers to. Stations with the same statements share a definition."""
    modes: Definitions = {}
    keys: dict[str, dict[tuple[str, ...], str]] = defaultdict(dict)
    for recording in setup.recordings:
        users: dict[tuple[str, str], list[str]] = defaultdict(list)
        for antenna in setup.antennas:
            if mode := recording.stations.get(antenna.name):
                for block, statements in mode_statements(_correlatable(mode, antenna)).items():
                    key = keys[block].setdefault(tuple(statements), f"{block}{len(keys[block]) + 1:02d}")
                    users[block, key].append(antenna.code)
        references = [f"ref ${block} = {key} : {' : '.join(codes)}" for (block, key), codes in users.items()]
        modes[_title(recording)] = sorted(references)
    blocks = {block: {key: list(statements) for statements, key in own.items()} for block, own in keys.items()}
    return modes or {_NO_MODE: []}, blocks


def _correlatable(mode: StationMode, antenna: Antenna) -> StationMode:
    """Other programs' `.skd` files keep a formatter's tracks for stations that now have none."""
    formatted = backends.format_family(mode.data_format) in (backends.MARK4, backends.VLBA)
    return laid_out(mode, antenna.equipment) if mode.fan_out > 1 and not formatted else mode


def _sectors(antenna: Antenna) -> dict[str, tuple[float, float]]:
    low_deg = antenna.axes[0].low_deg
    high_deg = antenna.axes[0].high_deg
    if antenna.mount != "AZEL" or high_deg - low_deg <= 360:
        return {"&n": (low_deg, high_deg)}
    first_deg, last_deg = sorted((round(high_deg - 360, 6), round(low_deg + 360, 6)))
    return {"&ccw": (low_deg, first_deg), "&n": (first_deg, last_deg), "&cw": (last_deg, high_deg)}


def _dish(antenna: Antenna) -> list[str]:
    kinds = AXES[antenna.mount]
    reach = f"{kinds[1]} : {decimal(antenna.axes[1].low_deg)} deg : {decimal(antenna.axes[1].high_deg)} deg"
    return [
        f"antenna_diam = {decimal(antenna.diameter_m)} m",
        f"axis_type = {kinds[0]} : {kinds[1]}",
        f"axis_offset = {decimal(antenna.axis_offset_m)} m",
        *(
            f"antenna_motion = {kind} : {decimal(axis.rate_deg_min)} deg/min : {decimal(axis.settle_s)} sec"
            for kind, axis in zip(kinds, antenna.axes, strict=True)
        ),
        *(
            f"pointing_sector = {name} : {kinds[0]} : {decimal(low_deg)} deg : {decimal(high_deg)} deg : {reach}"
            for name, (low_deg, high_deg) in _sectors(antenna).items()
        ),
    ]


def _site(antenna: Antenna) -> list[str]:
    statements = [
        "site_type = fixed",
        f"site_name = {antenna.name}",
        f"site_ID = {antenna.code}",
        "site_position = " + " : ".join(f"{decimal(metres)} m" for metres in antenna.xyz_m),
    ]
    if len(antenna.horizon) > 1:
        for part, values in (("az", antenna.horizon[::2]), ("el", antenna.horizon[1::2])):
            fields = [f"{decimal(values[0])} deg", *map(decimal, values[1:])]
            rows = (" : ".join(fields[i : i + _MASK_FIELDS_A_LINE]) for i in range(0, len(fields), _MASK_FIELDS_A_LINE))
            statements.append(f"horizon_map_{part} = " + " :\n      ".join(rows))
    return [*statements, f"occupation_code = {antenna.occupation}"]


def _equipment(antenna: Antenna, number: int) -> list[str]:
    return [
        f"electronics_rack_type = {antenna.equipment.rack}",
        f"record_transport_type = {backends.recorder_name(antenna.equipment)}",
        f"recording_system_ID = {number}",
        "number_drives = 1",
    ]


def _source(source: Source) -> list[str]:
    ra, dec = sexagesimal(source.ra_rad, source.dec_rad)
    return [
        "source_type = star",
        f"source_name = {source.label}",
        f"IAU_name = {source.name}",
        "ra = {}h{}m{}s".format(*ra),
        "dec = {}d{}'{}\"".format(*dec).replace("+", ""),
        "ref_coord_frame = J2000",
    ]


def _scans(schedule: Schedule) -> Definitions:
    """A station's fourth field is how much it has recorded before the scan."""
    setup = schedule.setup
    titles = {recording.code: _title(recording) for recording in setup.other_recordings}
    titles[""] = _title(setup.recording) if setup.recording else _NO_MODE
    sectors = {antenna.name: _sectors(antenna) for antenna in setup.antennas}
    recorded_gb: dict[str, float] = defaultdict(float)
    scans = {}
    for name, scan in zip(names.scan_names(schedule), schedule.scans, strict=True):
        statements = [
            f"start = {setup.utc(scan.start_s):{_TIME}}",
            f"mode = {titles[scan.mode]}",
            f"source = {scan.source}",
        ]
        for dwell in scan.dwells:
            antenna = setup.antennas[setup.station_index[dwell.station]]
            sector = _SECTORS[dwell.wrap] if _SECTORS[dwell.wrap] in sectors[antenna.name] else "&n"
            statements.append(
                f"station = {antenna.code} : {dwell.good_s} sec : {dwell.seconds} sec : "
                f"{recorded_gb[antenna.name]:.3f} GB : 1A : {sector} : 1"
            )
            recorded_gb[antenna.name] += setup.record_mbps(antenna) * dwell.seconds / _MEGABITS_IN_A_GB
        scans[name] = statements
    return scans
