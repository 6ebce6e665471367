"""A plan: what to schedule, under which rules, for which estimate. Only start, hours and stations are needed."""

from datetime import datetime
from typing import Annotated, Literal

from msgspec import Meta, structs

from catalogs.records import Mount
from catalogs.support import limits
from catalogs.support.settings import Settings
from simulator.settings import Noise
from solver.config import Estimate, NotNegative, Positive

Seconds = Annotated[int, Meta(ge=0, le=86400)]
Count = Annotated[int, Meta(ge=0, le=10**7)]
Pair = tuple[float, float]
Declination = Annotated[float, Meta(ge=-90, le=90)]
Word = Annotated[str, Meta(pattern=r"^[A-Za-z0-9][A-Za-z0-9_&+./-]{0,15}$")]
Line = Annotated[str, Meta(pattern=r"^[^\n]{1,100}$")]

FAVOURED_WEIGHT = 2.0


class Rules(Settings, frozen=True):
    """What every scan must meet, and the times that go with each."""

    min_scan_s: Annotated[int, Meta(ge=1, le=86400)] = 30
    max_scan_s: Seconds = 300
    min_repeat_s: Seconds | None = None  # from start to start; by default 30 minutes, or less in a short session
    min_stations: Annotated[int, Meta(ge=2)] = 2
    min_elevation_deg: Annotated[float, Meta(ge=0, lt=90)] = 5.0
    min_sun_deg: Annotated[float, Meta(ge=0, lt=180)] = 4.0
    min_moon_deg: Annotated[float, Meta(ge=0, lt=180)] = 0.0  # from its centre, as each station sees it
    min_flux_jy: NotNegative = 0.05
    axis1_margin_deg: NotNegative = 5.0  # to be kept from the limits of the mount's first axis
    axis2_margin_deg: NotNegative = 0.0
    setup_s: Seconds = 6  # before each slew
    calibration_s: Seconds = 10  # on the source, before each scan
    sync_s: Seconds = 3  # of each recording, lost while the correlator synchronizes
    snr_margin: NotNegative = 0.0  # scans are timed for this much more than each `min_snr`
    max_terabytes: Positive | None = None  # at each station
    subnets: bool = True
    fill_idle: bool = True  # lengthen scans into the time that antennas would stand idle

    def __post_init__(self) -> None:
        if self.min_scan_s > self.max_scan_s:
            raise ValueError("min_scan_s is more than max_scan_s")


class BandPlan(Settings, frozen=True):
    """What is not given comes from the mode's channels, unless the bands stand alone (see `Plan.own_bands`)."""

    rate_mbps: Positive | None = None
    efficiency: Annotated[float, Meta(gt=0, le=1)] | None = None
    min_snr: NotNegative | None = None
    wavelength_m: Positive | None = None
    bandwidth_mhz: Positive | None = None  # the rms spread of the channels, which sets a delay's sigma


_LONE_BAND = {"efficiency": 0.62, "min_snr": 20.0, "wavelength_m": 0.0349}  # two bits, in X band


class Interval(Settings, frozen=True):
    """In UTC. An end that is not given is the session's."""

    start: datetime | None = None
    end: datetime | None = None


class StationPlan(Settings, frozen=True):
    """Overrides of a station's catalog values. A new station needs `like` or all that it lacks."""

    like: str | None = None
    code: Annotated[str, Meta(pattern="^[A-Za-z0-9]{2}$")] | None = None
    xyz_m: tuple[float, float, float] | None = None
    latitude_deg: Annotated[float, Meta(ge=-90, le=90)] | None = None
    longitude_deg: Annotated[float, Meta(ge=-360, le=360)] | None = None
    height_m: Annotated[float, Meta(ge=-500, le=9000)] = 0.0
    mount: Mount | None = None
    axis_offset_m: float | None = None
    diameter_m: Positive | None = None
    slew_deg_min: tuple[Positive, Positive] | None = None
    acceleration_deg_s2: tuple[Positive, Positive] | None = None
    settle_s: tuple[NotNegative, NotNegative] | None = None
    axis1_deg: Pair | None = None
    axis2_deg: Pair | None = None
    mask: tuple[float, ...] | None = None  # az, el, az, el...: an odd count is steps, an even one lines
    sefd_jy: dict[str, Positive] = {}
    sefd_elevation: dict[str, tuple[float, float, float]] = {}
    rack: Annotated[str, Meta(pattern=r"^[\w/+.-]{1,20}$")] | None = None
    recorder: Annotated[str, Meta(pattern=r"^[\w/+.-]{1,20}$")] | None = None
    write_mbps: Positive | None = None  # a recorder slower than the data must flush between scans
    down: tuple[Interval, ...] = ()
    late: datetime | None = None
    tagalong: bool = False
    mode: str | None = None  # in place of the session's
    weight: Annotated[float, Meta(gt=0, le=100)] = 1.0  # above 1 it gets more scans, below 1 fewer
    min_elevation_deg: Annotated[float, Meta(ge=0, lt=90)] | None = None  # in place of the rule
    min_snr: dict[str, NotNegative] = {}  # by band, on its baselines; of two stations' own the lower counts
    max_slew_s: Positive | None = None
    max_observing_hours: Positive | None = None
    max_terabytes: Positive | None = None  # in place of the rule


class SourcePlan(Settings, frozen=True):
    ra_deg: Annotated[float, Meta(ge=0, le=360)] | None = None
    dec_deg: Annotated[float, Meta(ge=-90, le=90)] | None = None
    flux_jy: dict[str, NotNegative] = {}
    weight: Annotated[float, Meta(gt=0, le=100)] = 1.0  # above 1 it gets more scans, below 1 fewer


class Group(Settings, frozen=True):
    """Each of these sources gets at least and at most so many scans."""

    sources: tuple[str, ...]
    least: Count = 0
    most: Count | None = None


class FixedScan(Settings, frozen=True):
    source: str
    start: datetime
    seconds: Seconds | None = None
    stations: tuple[str, ...] = ()


class CalibratorBlock(Settings, frozen=True):
    """Long scans of strong sources by as many stations as can, to find fringes and to calibrate."""

    at_hours: tuple[NotNegative, ...] = (0.0,)
    every_hours: Annotated[float, Meta(ge=0.1)] | None = None
    scans: Annotated[int, Meta(ge=1, le=50)] = 1
    seconds: Seconds = 120
    sources: tuple[str, ...] = ()


class Weights(Settings, frozen=True):
    """The score is the geometric mean of these scatters, with these weights."""

    ut1: NotNegative = 0.0
    pole: NotNegative = 0.0
    nutation: NotNegative = 0.0
    stations: NotNegative = 0.0
    baselines: NotNegative = 0.0
    sources: NotNegative = 0.0


class Floors(Settings, frozen=True):
    stations_in_scan: Count | None = None
    sources: Count | None = None
    scans_per_source: Annotated[int, Meta(ge=1)] | None = None  # what a source needs to count toward `sources`
    observations: Count | None = None
    closures: Count | None = None


class Optimize(Settings, frozen=True):
    preset: Literal["intensive", "network", "astrometry"] | None = None
    weights: Weights | None = None
    floors: Floors = Floors()
    rule: Literal["covariance", "interleave", "sky-coverage"] = "covariance"
    seconds: NotNegative | None = None
    iterations: Count | None = None
    seed: Annotated[int, Meta(ge=0)] = 0


class Plan(Settings, frozen=True):
    """What to schedule. Read one with `read_plan`, or make one with `make_plan`."""

    start: datetime
    hours: Annotated[float, Meta(ge=0.05, le=24 * limits.DAYS)]
    stations: Annotated[tuple[str, ...], Meta(min_length=2, max_length=limits.STATIONS)]
    version: Literal[1] = 1
    name: Annotated[str, Meta(pattern=r"^[A-Za-z0-9][\w-]{0,15}$")] | None = None
    sources: str | tuple[str, ...] = "source.cat.geodetic.good"
    exclude: tuple[str, ...] = ()
    mode: str | None = None
    ignore_baselines: tuple[tuple[str, str], ...] = ()
    twins: tuple[tuple[str, str], ...] = ()
    rules: Rules = Rules()
    bands: Annotated[dict[str, BandPlan], Meta(max_length=4)] = {}
    noise: Noise = Noise()
    estimate: Estimate = Estimate()
    optimize: Optimize = Optimize()
    station: dict[str, StationPlan] = {}
    source: dict[str, SourcePlan] = {}
    group: tuple[Group, ...] = ()
    scan: tuple[FixedScan, ...] = ()
    block: tuple[CalibratorBlock, ...] = ()
    programme: str | None = None  # whose keys this plan has taken
    declination_deg: tuple[Declination, Declination] | None = None  # the part of the source list to use
    favour: tuple[str, ...] = ()  # sources that get the weight `FAVOURED_WEIGHT`, unless they have their own
    description: Line | None = None
    scheduler: Word | None = None
    correlator: Word | None = None
    contacts: tuple[Line, ...] = ()
    notes: str = ""
    assumptions: tuple[str, ...] = ()  # what had to be guessed in making the plan; every report repeats it

    def __post_init__(self) -> None:
        if self.declination_deg and self.declination_deg[0] >= self.declination_deg[1]:
            raise ValueError("give the southern limit of declination_deg first")
        if self.own_bands:
            structs.force_setattr(self, "bands", {letter: _completed(band) for letter, band in self.bands.items()})

    @property
    def wished_sources(self) -> list[str]:
        """Those that its groups and blocks name."""
        in_groups = [name for group in self.group for name in group.sources]
        in_blocks = [name for block in self.block for name in block.sources]
        return in_groups + in_blocks

    @property
    def own_bands(self) -> bool:
        """Whether the bands stand in place of the mode's: each has a rate, and under a programme a wavelength too."""
        bands = self.bands.values()
        if not bands or not all(band.rate_mbps for band in bands):
            return False
        return not self.programme or all(band.wavelength_m for band in bands)


def _completed(band: BandPlan) -> BandPlan:
    """A band that stands alone, with the usual values for what it leaves out."""
    missing = {key: usual for key, usual in _LONE_BAND.items() if getattr(band, key) is None}
    return structs.replace(band, **missing)
