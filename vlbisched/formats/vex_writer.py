"""Writing VEX 1.5."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from catalogs.errors import InputError
from vlbisched.formats import parameters
from vlbisched.formats.parameters import decimal
from vlbisched.formats.skd import sexagesimal
from vlbisched.formats.vex import AXES
from vlbisched.scheduling.schedule import Antenna, Channel, Recording, Schedule

Definitions = dict[str, list[str]]
_SECTORS = {"W": "&ccw", "C": "&cw", "-": "&n"}


def _sectors(antenna: Antenna) -> dict[str, tuple[float, float]]:
    low, high = antenna.axes[0].low_deg, antenna.axes[0].high_deg
    if antenna.mount != "AZEL" or high - low <= 360:
        return {"&n": (low, high)}
    inner = sorted((round(high - 360, 6), round(low + 360, 6)))
    return {"&ccw": (low, inner[0]), "&n": (inner[0], inner[1]), "&cw": (inner[1], high)}


def _dish(antenna: Antenna) -> list[str]:
    if antenna.mount not in AXES:
        raise InputError(f"VEX has no name for the mount of {antenna.name}; write .skd")
    kinds, second = AXES[antenna.mount], antenna.axes[1]
    reach = f"{kinds[1]} : {decimal(second.low_deg)} deg : {decimal(second.high_deg)} deg"
    return [
        f"antenna_diam = {decimal(antenna.diameter_m)} m",
        f"axis_type = {kinds[0]} : {kinds[1]}",
        f"axis_offset = {decimal(antenna.axis_offset_m)} m",
        *(
            f"antenna_motion = {kind} : {decimal(a.rate_deg_min)} deg/min : {decimal(a.settle_s)} sec"
            for kind, a in zip(kinds, antenna.axes, strict=True)
        ),
        *(
            f"pointing_sector = {name} : {kinds[0]} : {decimal(a)} deg : {decimal(b)} deg : {reach}"
            for name, (a, b) in _sectors(antenna).items()
        ),
    ]


def _site(antenna: Antenna) -> list[str]:
    lines = ["site_type = fixed", f"site_name = {antenna.name}", f"site_ID = {antenna.code}"]
    lines.append("site_position = " + " : ".join(f"{decimal(metres)} m" for metres in antenna.xyz_m))
    for part, values in (
        (("az", antenna.horizon[::2]), ("el", antenna.horizon[1::2])) if len(antenna.horizon) > 1 else ()
    ):
        fields = [f"{decimal(values[0])} deg", *map(decimal, values[1:])]
        lines.append(
            f"horizon_map_{part} = "
            + " :\n      ".join(" : ".join(fields[i : i + 10]) for i in range(0, len(fields), 10))
        )
    return [*lines, f"occupation_code = {antenna.occupation}"]


def _sidebands(channels: tuple[Channel, ...]) -> Iterator[tuple[str, Channel, int]]:
    recorded = [(one, lower) for one in channels for lower in (0, 1) if one.tracks[lower] is not None]
    for count, (one, lower) in enumerate(recorded, 1):
        yield f"&CH{count:02d}", one, lower


def _mode_blocks(recording: Recording, name: str) -> dict[str, list[str]]:
    channels, layout = recording.channels[name], recording.formats[name]
    fan = int(layout[-1]) if layout[-2:] in (":2", ":4") else 1
    tracks = [
        "track_frame_format = "
        f"{'VDIF' if layout == 'VDIF' else 'VLBA' if layout.upper().startswith('VLBA') else 'Mark4'}"
    ]
    for link, one, lower in _sidebands(channels):
        for bit, first in (("sign", one.tracks[lower]), ("mag", one.tracks[2 + lower])):
            if first is not None:
                tracks.append(
                    f"fanout_def = A : {link} : {bit} : 1 : "
                    + " : ".join(f"{first + 3 + 2 * i:02d}" for i in range(fan))
                )
    tone = "5 MHz" if channels[0].phase_cal_hz > 1e6 else "1 MHz"
    return {
        "FREQ": [
            *(
                f"chan_def = &{c.band} : {decimal(c.sky_mhz)} MHz : {'UL'[lower]} : "
                f"{decimal(c.bandwidth_mhz)} MHz : {link} : &BBC{c.converter:02d} : &U_cal"
                for link, c, lower in _sidebands(channels)
            ),
            f"sample_rate = {decimal(recording.sample_mhz)} Ms/sec",
        ],
        "BBC": list(
            dict.fromkeys(f"BBC_assign = &BBC{c.converter:02d} : {c.converter:02d} : &IF_{c.input}" for c in channels)
        ),
        "IF": list(
            {
                c.input: (
                    f"if_def = &IF_{c.input} : {c.input} : {c.polarization} : {decimal(c.oscillator_mhz)} "
                    f"MHz : {c.oscillator_sideband} : {tone} : 0 Hz"
                )
                for c in channels
            }.values()
        ),
        "TRACKS": tracks,
        "HEAD_POS": ["headstack_pos = 1 : 0 um"],
        "PASS_ORDER": ["pass_order = 1A"],
        "ROLL": ["roll = off"],
        "PHASE_CAL_DETECT": ["phase_cal_detect = &U_cal : 1"],
    }


def _block(name: str, definitions: Definitions, word: str = "def") -> list[str]:
    lines = [f"${name};"]
    for key, statements in definitions.items():
        lines += [f"  {word} {key};", *(f"    {statement};" for statement in statements), f"  end{word};"]
    return lines


def vex_text(schedule: Schedule) -> str:
    setup, sources = schedule.setup, parameters.observed_sources(schedule)
    recording, by_name = setup.recording, {antenna.name: antenna for antenna in setup.antennas}
    mode = f"{recording.name}.{recording.code}" if recording else "NONE"
    users: dict[str, dict[tuple[str, ...], list[str]]] = defaultdict(lambda: defaultdict(list))
    for name in recording.channels if recording else ():
        for block, statements in _mode_blocks(recording, name).items() if recording else ():
            users[block][tuple(statements)].append(by_name[name].code)
    blocks: dict[str, Definitions] = {
        block: {f"{block}{i:02d}": list(own) for i, own in enumerate(kinds, 1)} for block, kinds in users.items()
    }
    refs = [
        f"ref ${block} = {block}{i:02d} : {' : '.join(codes)}"
        for block, kinds in users.items()
        for i, codes in enumerate(kinds.values(), 1)
    ]
    times = [
        f"exper_nominal_{key} = {setup.utc(t):%Yy%jd%Hh%Mm%Ss}" for key, t in (("start", 0), ("stop", setup.length_s))
    ]
    blocks = {
        "EXPER": {
            setup.name: [
                f"exper_name = {setup.name}",
                f"exper_description = {setup.name}",
                "PI_name = none",
                "target_correlator = none",
                *times,
            ]
        },
        "MODE": {mode: refs},
        "STATION": {
            a.code: [f"ref ${block} = {a.name}" for block in ("SITE", "ANTENNA", "DAS")] for a in setup.antennas
        },
        "ANTENNA": {a.name: _dish(a) for a in setup.antennas},
        "SITE": {a.name: _site(a) for a in setup.antennas},
        "DAS": {
            a.name: [
                f"electronics_rack_type = {a.equipment.rack}",
                f"record_transport_type = {a.equipment.recorder}",
                f"recording_system_ID = {i}",
                "number_drives = 1",
            ]
            for i, a in enumerate(setup.antennas, 1)
        },
        **blocks,
        "SOURCE": {
            s.label: [
                "source_type = star",
                f"source_name = {s.label}",
                f"IAU_name = {s.name}",
                "ra = {}h{}m{}s".format(*ra),
                "dec = {}d{}'{}\"".format(*dec).replace("+", ""),
                "ref_coord_frame = J2000",
            ]
            for s in sources
            for ra, dec in [sexagesimal(s)]
        },
    }
    scans, taken = {}, Counter[str]()
    for scan in schedule.scans:
        start = setup.utc(scan.start_s)
        taken[stem := f"{start:%j-%H%M}"] += 1
        stations = [
            f"station = {a.code} : 0 sec : {dwell.seconds} sec : 0 ft : 1A "
            f": {sector if sector in _sectors(a) else '&n'} : 1"
            for dwell in scan.dwells
            for a, sector in [(by_name[dwell.station], _SECTORS[dwell.wrap])]
        ]
        scans[stem + (f"_{taken[stem]}" if taken[stem] > 1 else "")] = [
            f"start = {start:%Yy%jd%Hh%Mm%Ss}",
            f"mode = {mode}",
            f"source = {scan.source}",
            *stations,
        ]
    sefds = [
        f"{a.name:8} {band} {' '.join(map(decimal, (jy, *a.equipment.sefd_elevation.get(band, ()))))}"
        for a in setup.antennas
        for band, jy in a.equipment.sefd_jy.items()
    ]
    literal = [*parameters.parameter_lines(schedule), "$STAT_SEFD", *sefds, *parameters.flux_lines(sources), "$END"]
    lines = [
        "VEX_rev = 1.5;",
        *parameters.provenance(schedule),
        "$GLOBAL;",
        f"    ref $EXPER = {setup.name};",
        "    ref $SCHEDULING_PARAMS = SKED_PARAMS;",
    ]
    lines += [line for name, definitions in blocks.items() for line in _block(name, definitions)]
    lines += [
        "$SCHEDULING_PARAMS;",
        "  def SKED_PARAMS;",
        "start_literal( );",
        *literal,
        "end_literal( );",
        "  enddef;",
        *_block("SCHED", scans, "scan"),
    ]
    return "\n".join(lines) + "\n"
