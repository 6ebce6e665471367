"""The sections that `.skd` and VEX files both carry: parameters, downtime, data rates, SEFDs, fluxes, procedures."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from itertools import combinations, pairwise
from typing import Any

from catalogs.records import Equipment
from catalogs.support.files import name_of, number, numbers
from catalogs.version import __version__
from vlbisched.formats.heading import Heading
from vlbisched.formats.sections import Sections, decimal, sked_time
from vlbisched.scheduling.model.modes import backends, broadband
from vlbisched.scheduling.model.plan import StationPlan
from vlbisched.scheduling.model.schedule import Antenna, Schedule, Setup, Source

ALL_STATIONS = "_"
_RULES = {
    "MINSCAN": "min_scan_s", "MAXSCAN": "max_scan_s", "CALIBRATION": "calibration_s", "CORSYNCH": "sync_s",
    "SOURCE": "setup_s", "MINSUBNETSIZE": "min_stations", "MINSUNDIST": "min_sun_deg",
}  # fmt: skip


def parameter_lines(setup: Setup, heading: Heading) -> list[str]:
    """There is no TAPE_TYPE line, with which drudg would write no record command for a FlexBuff or a Mark6."""
    rules = setup.plan.rules
    start, end = (f"{setup.utc(time_s):%Y%j%H%M%S}" for time_s in (0, setup.length_s))
    own_limits = [
        f"ELEVATION {antenna.code} {decimal(lowest_deg)}"
        for antenna in setup.antennas
        if (lowest_deg := _station_plan(setup, antenna).min_elevation_deg) is not None
    ]
    return [
        "$PARAM",
        f"DESCRIPTION {heading.description}",
        "SCHEDULING_SOFTWARE vlbisched",
        f"SOFTWARE_VERSION {__version__}",
        f"SCHEDULER {heading.scheduler} CORRELATOR {heading.correlator} START {start} END {end}",
        f"CALIBRATION {rules.calibration_s} CORSYNCH {rules.sync_s} DURATION {rules.max_scan_s}",
        "EARLY 0 IDLE 0 LOOKAHEAD 0",
        f"MAXSCAN {rules.max_scan_s} MINSCAN {rules.min_scan_s} MINIMUM 0",
        "MIDTP 0 MODULAR 1 MODSCAN 1 PARITY 0",
        f"SETUP 0 SOURCE {rules.setup_s} TAPETM 0 WIDTH 0",
        "CONFIRM Y VSCAN Y",
        "DEBUG N KEEP_LOG N VERBOSE N",
        "PRFLAG YNNN SNR AUTO",
        f"FREQUENCY {setup.recording.code if setup.recording else 'SX'} PREOB PREOB MIDOB MIDOB POSTOB POSTOB",
        f"ELEVATION {ALL_STATIONS} {decimal(rules.min_elevation_deg)}",
        *own_limits,
        "TAPE_MOTION _ START&STOP",
        "TAPE_ALLOCATION _ AUTO",
        *(_snr_line(setup, pair) for pair in combinations(setup.antennas, 2) if setup.bands),
        "$MAJOR",
        f"Subnet {''.join(antenna.code for antenna in setup.antennas)}",
        f"MinBetween {setup.min_repeat_s // 60}",
        f"MinSunDist {decimal(rules.min_sun_deg)}",
        f"MinSubNetSize {rules.min_stations}",
        "$DOWNTIME",
        *(
            f"{antenna.code} {setup.utc(first_s):%Y-%j-%H:%M:%S} {setup.utc(last_s):%Y-%j-%H:%M:%S}"
            for antenna in setup.antennas
            for first_s, last_s in antenna.down_s
        ),
    ]


def _station_plan(setup: Setup, antenna: Antenna) -> StationPlan:
    return setup.plan.station.get(antenna.name, StationPlan())


def _snr_line(setup: Setup, pair: tuple[Antenna, Antenna]) -> str:
    fields = []
    for letter, band in setup.bands.items():
        own = [snr for one in pair for key, snr in _station_plan(setup, one).min_snr.items() if key.upper() == letter]
        fields.append(f"{pair[0].code}-{pair[1].code} {letter} {min(own, default=band.min_snr):.0f}")
    return "SNR " + " ".join(fields)


def broadband_lines(setup: Setup) -> list[str]:
    """A band's MHz, and the Mbit/s that come in and are written. drudg sizes a Mark6's scans by them."""
    lines = ["$BROADBAND"]
    for antenna in setup.antennas:
        is_broadband = backends.is_broadband(antenna.equipment)
        mode = setup.recording.stations.get(antenna.name) if setup.recording else None
        if mode and (is_broadband or antenna.write_mbps or antenna.equipment.recorder.upper() == "MARK6"):
            rate_mbps = max(antenna.record_mbps, mode.rate_mbps)
            width_mhz = broadband.BAND_MHZ if is_broadband else 0.0
            lines.append(f"{antenna.name:8} {width_mhz:.2f} {rate_mbps:.0f} {antenna.write_mbps or rate_mbps:.0f} 0")
    return lines


def sefd_lines(antennas: Iterable[Antenna]) -> list[str]:
    lines = ["$STAT_SEFD"]
    for antenna in antennas:
        for band, jy in antenna.equipment.sefd_jy.items():
            values = jy, *antenna.equipment.sefd_elevation.get(band, ())
            lines.append(f"{antenna.name:8} {band} {' '.join(map(decimal, values))}")
    return lines


def flux_lines(sources: Iterable[Source]) -> list[str]:
    lines = ["$FLUX"]
    for source in sources:
        for flux in source.fluxes:
            offsets = (0.0, 0.0) if flux.kind == "M" else ()
            lines.append(f"{source.label:8} {flux.band} {flux.kind} {' '.join(map(decimal, flux.values + offsets))}")
    return lines


def procedure_lines(setup: Setup) -> list[str]:
    """drudg copies them into the procedure file of a station whose rack is BB. It finds them in VEX too."""
    blocks = [[f"BEGIN {owner}", *lines, f"END {owner}"] for owner, lines in setup.procedures.items()]
    return ["$PROCS", *(line for block in blocks for line in block)] if blocks else []


def observed_sources(schedule: Schedule) -> list[Source]:
    used = {scan.source for scan in schedule.scans}
    return [source for source in schedule.setup.sources if source.label in used]


@dataclass
class Stated:
    """What $PARAM and $MAJOR say."""

    rules: dict[str, Any] = field(default_factory=dict)
    span: dict[str, datetime] = field(default_factory=dict)  # START and END
    min_snr: dict[str, float] = field(default_factory=dict)  # by band: the least target of any baseline
    snr_margin: dict[str, float] = field(default_factory=dict)  # by band: how far sked lets a scan fall short
    elevations_deg: dict[str, float] = field(default_factory=dict)  # by upper-case station code, or for all
    words: dict[str, str] = field(default_factory=dict)  # DESCRIPTION, SCHEDULER, CORRELATOR, SCHEDULING_SOFTWARE
    tape_types: dict[str, str] = field(default_factory=dict)

    @classmethod
    def read(cls, sections: Sections) -> "Stated":
        stated = cls()
        for name in ("$PARAM", "$MAJOR"):
            for row in sections.rows(name):
                stated._take(row[0].upper(), row)
        return stated

    def _take(self, key: str, row: list[str]) -> None:
        if key in ("DESCRIPTION", "SCHEDULING_SOFTWARE"):
            self.words[key] = " ".join(row[1:])
        elif key == "ELEVATION":
            self.elevations_deg |= {code.upper(): number(deg) for code, deg in zip(row[1::2], row[2::2], strict=False)}
        elif key == "TAPE_TYPE":
            self.tape_types |= dict(pairwise(field.upper() for field in row[1:]))
        elif key == "SNR" and len(row) > 3:
            for baseline, band, snr in zip(row[1::3], map(str.upper, row[2::3]), row[3::3], strict=False):
                if baseline.upper() == "MARGIN":
                    self.snr_margin[band] = number(snr)
                elif baseline.upper() != "AST_MARGIN":
                    self.min_snr[band] = min(self.min_snr.get(band, number(snr)), number(snr))
        elif key == "MINBETWEEN":
            self.rules["min_repeat_s"] = round(number(row[1]) * 60)
        elif key != "SCHEDULE_CREATE_DATE":
            for name, value in pairwise(row):
                self._take_pair(name.upper(), value)

    def _take_pair(self, key: str, value: str) -> None:
        if key in _RULES and value[0].isdigit():
            self.rules[_RULES[key]] = number(value) if key == "MINSUNDIST" else round(number(value))
        elif key in ("START", "END") and value[0].isdigit():
            self.span[key] = sked_time(value)
        elif key in ("SCHEDULER", "CORRELATOR") and value.upper() not in ("CORRELATOR", "START"):
            self.words[key] = value


def read_data_rates(sections: Sections) -> dict[str, tuple[float, float]]:
    """By station: the Mbit/s that come in, and that are written."""
    rates = {}
    for row in sections.rows("$BROADBAND"):
        values = numbers(row[2:4], most=1e7) or (broadband.RATE_MBPS,)
        rates[name_of(row[0])] = values[0], values[-1]
    return rates


def read_sefds(sections: Sections) -> dict[str, Equipment]:
    found: dict[str, Equipment] = defaultdict(lambda: Equipment({}, {}))
    for row in sections.rows("$STAT_SEFD"):
        equipment = found[name_of(row[0])]
        if number(row[2]) > 0:
            equipment.sefd_jy[row[1].upper()] = number(row[2])
        if len(row) > 5:
            equipment.sefd_elevation[row[1].upper()] = numbers(row[3:6])
    return dict(found)
