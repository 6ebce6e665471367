"""A schedule, and the setup that it is made in: antennas, sources, rules and recording mode."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple

from catalogs.constants import DAY_S
from catalogs.records import Axis, Equipment, Flux, Mount, Numbers, SlewZones
from catalogs.timescales import mjd_of, seconds_since, utc_of
from vlbisched.scheduling.model.modes.records import RecordedBand, Recording
from vlbisched.scheduling.model.plan import Plan

if TYPE_CHECKING:
    from astropy.table import QTable

OURS, SKED, VIESCHED, OTHER_SOFTWARE = "vlbisched", "sked", "viesched++", "other"


@dataclass(frozen=True)
class Antenna:
    name: str
    code: str
    xyz_m: Numbers
    mount: Mount
    axis_offset_m: float
    axes: tuple[Axis, Axis]
    diameter_m: float
    equipment: Equipment
    horizon: Numbers = ()  # az, el, az, el...: an odd count is steps, an even one lines
    axis_mask: Numbers = ()  # steps: the second axis, how far the first may go from zero, the second axis...
    occupation: str = "00000000"
    acceleration_deg_s2: Numbers = ()  # by default, full rate in a second
    write_mbps: float = 0.0
    down_s: tuple[tuple[int, int], ...] = ()
    tagalong: bool = False
    zones: SlewZones = field(default_factory=SlewZones)
    record_mbps: float = 0.0  # all that it records; 0 for the sum of the setup's bands
    band_mbps: dict[str, float] = field(default_factory=dict)  # what can be correlated, if less than a band's rate


@dataclass(frozen=True)
class Source:
    name: str
    ra_rad: float
    dec_rad: float
    common: str = ""
    fluxes: tuple[Flux, ...] = ()
    weight: float = field(default=1.0, compare=False)

    @property
    def label(self) -> str:
        """The name that schedules and sessions use."""
        return self.common or self.name


@dataclass(frozen=True)
class Setup:
    plan: Plan  # with every station by its name
    antennas: tuple[Antenna, ...]
    sources: tuple[Source, ...]
    bands: dict[str, RecordedBand]
    recording: Recording | None
    origins: dict[str, dict[str, list[str]]] = field(default_factory=dict, compare=False)
    warnings: tuple[str, ...] = field(default=(), compare=False)
    software: str = field(default=OURS, compare=False)  # whose slew model timed the scans, in lower case
    other_recordings: tuple[Recording, ...] = ()  # of another program's schedule that has several modes
    procedures: dict[str, tuple[str, ...]] = field(default_factory=dict)  # the lines of $PROCS, by station or COMMON

    @property
    def name(self) -> str:
        return self.plan.name or f"V{self.plan.start:%y%j}"

    @cached_property
    def day(self) -> int:
        return int(mjd_of(self.plan.start))

    @cached_property
    def start_s(self) -> float:
        """Of the day."""
        return round(mjd_of(self.plan.start) % 1 * DAY_S)

    @property
    def length_s(self) -> int:
        return round(self.plan.hours * 3600)

    @property
    def min_repeat_s(self) -> int:
        given = self.plan.rules.min_repeat_s
        return min(1800, self.length_s // 4) if given is None else given

    @property
    def recordings(self) -> tuple[Recording, ...]:
        return (self.recording, *self.other_recordings) if self.recording else ()

    def record_mbps(self, antenna: Antenna) -> float:
        return antenna.record_mbps or sum(band.rate_mbps for band in self.bands.values())

    def utc(self, time_s: float) -> datetime:
        return utc_of(self.day, self.start_s + time_s)

    def seconds(self, when: datetime) -> int:
        return round(seconds_since(self.day, when) - self.start_s)

    @cached_property
    def station_index(self) -> dict[str, int]:
        return {antenna.name: i for i, antenna in enumerate(self.antennas)}

    @cached_property
    def source_index(self) -> dict[str, int]:
        return {name: i for i, source in enumerate(self.sources) for name in (source.name, source.label)}

    @cached_property
    def ignored(self) -> frozenset[frozenset[str]]:
        """The baselines that are not correlated. Twins see each other's interference."""
        return frozenset(map(frozenset, (*self.plan.ignore_baselines, *self.plan.twins)))


class Dwell(NamedTuple):
    """One station's part in a scan.

    Its data are good from `good_s` to `seconds` after the scan's start. `wrap` is W for the lower of two turns of the
    cable, C for the upper, else -.
    """

    station: str
    seconds: int
    wrap: str = "-"
    good_s: int = 0


@dataclass(frozen=True)
class Scan:
    source: str
    start_s: int  # since the session's start
    dwells: tuple[Dwell, ...]
    pinned: bool = field(default=False, compare=False)
    mode: str = ""  # the code of one of the setup's `other_recordings`; "" for its main one, which has the bands

    @property
    def stations(self) -> tuple[str, ...]:
        return tuple(dwell.station for dwell in self.dwells)

    @property
    def end_s(self) -> int:
        return self.start_s + max((dwell.seconds for dwell in self.dwells), default=0)


@dataclass(frozen=True)
class Original:
    """What the file that a schedule was read from has, beyond what a `Schedule` holds."""

    suffix: str = ""  # .skd or .vex
    text: str = ""  # of another program's file, for as long as the schedule is unchanged
    unread: tuple[str, ...] = ()  # its parts that are lost if it is written anew
    faults: tuple[str, ...] = ()  # what a station or a correlator would trip over


@dataclass(frozen=True)
class Schedule:
    """Scans in order of their start. Make one with `schedule`, or read one with `read_schedule`."""

    setup: Setup
    scans: tuple[Scan, ...] = ()
    notes: tuple[str, ...] = field(default=(), compare=False)  # how it was made, and what fell short
    original: Original = field(default=Original(), compare=False)

    def __repr__(self) -> str:
        setup = self.setup
        span = f"{setup.plan.hours:g} h from {setup.plan.start:%Y-%m-%d %H:%M}"
        return f"<Schedule {setup.name}: {span}, {len(setup.antennas)} stations, {len(self.scans)} scans>"

    def table(self, name: Literal["scans", "pointings", "stations", "sources"]) -> "QTable":
        """One of the schedule's tables, with units and times. A pointing is one station in one scan."""
        from catalogs.support.qtables import named_table
        from vlbisched.reports.schedule_tables import TABLES

        return named_table(TABLES, name, self)

    def with_scans(self, scans: "tuple[Scan, ...] | list[Scan]") -> "Schedule":
        in_order = tuple(sorted(scans, key=lambda scan: scan.start_s))
        return replace(self, scans=in_order, original=Original(unread=self.original.unread))
