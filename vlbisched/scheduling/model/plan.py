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
    """The shortest scan."""
    max_scan_s: Seconds = 300
    """The longest scan."""
    min_repeat_s: Seconds | None = None
    """The least time between two scans of a source, from start to start.
    Default: 1800, or a quarter of the session if that is less.
    """
    min_stations: Annotated[int, Meta(ge=2)] = 2
    """The fewest stations in a scan."""
    min_elevation_deg: Annotated[float, Meta(ge=0, lt=90)] = 5.0
    """The lowest elevation, at every station that has no limit of its own."""
    min_sun_deg: Annotated[float, Meta(ge=0, lt=180)] = 4.0
    """The least distance from the Sun."""
    min_moon_deg: Annotated[float, Meta(ge=0, lt=180)] = 0.0
    """The least distance from the Moon's centre, as each station sees it, for as long as it records; 0 sets no limit.
    """
    min_flux_jy: NotNegative = 0.05
    """A source must reach this flux in some band, on some baseline or in some component."""
    axis1_margin_deg: NotNegative = 5.0
    """How far an antenna keeps from the limits of its first axis, such as the azimuth."""
    axis2_margin_deg: NotNegative = 0.0
    """How far it keeps from those of its second axis, such as the elevation."""
    setup_s: Seconds = 6
    """The time for setting up, before each slew."""
    calibration_s: Seconds = 10
    """The time on the source before each scan."""
    sync_s: Seconds = 3
    """The start of each recording, which is lost while the correlator synchronizes."""
    snr_margin: NotNegative = 0.0
    """Scans are timed for an SNR that is this much more than each `min_snr`."""
    max_terabytes: Positive | None = None
    """The most that each station records. The cap is spread over the whole session. Default: No cap."""
    subnets: bool = True
    """Whether the network may split, and observe several sources at once."""
    fill_idle: bool = True
    """Whether scans are lengthened into the time that antennas would stand idle."""

    def __post_init__(self) -> None:
        if self.min_scan_s > self.max_scan_s:
            raise ValueError("min_scan_s is more than max_scan_s")


class BandPlan(Settings, frozen=True):
    """What is not given comes from the mode's channels, unless the bands stand alone (see `Plan.own_bands`)."""

    rate_mbps: Positive | None = None
    """The rate at which the band is recorded. Default: The mode's."""
    efficiency: Annotated[float, Meta(gt=0, le=1)] | None = None
    """The factor on the SNR for sampling and for the correlator's losses.
    Default: The mode's; 0.62 if the bands stand alone.
    """
    min_snr: NotNegative | None = None
    """The SNR that scans are timed for.
    Default: 15 in S, 12 in A to D, and 20 in any other; 20 if the bands stand alone.
    """
    wavelength_m: Positive | None = None
    """The band's mean wavelength.
    Default: The mode's; 0.0349 if the bands stand alone.
    """
    bandwidth_mhz: Positive | None = None
    """The rms spread of the channels, which sets a delay's sigma.
    Default: The mode's; if the bands stand alone, what is usual for the letter.
    """


_LONE_BAND = {"efficiency": 0.62, "min_snr": 20.0, "wavelength_m": 0.0349}  # two bits, in X band


class Interval(Settings, frozen=True):
    """In UTC. An end that is not given is the session's."""

    start: datetime | None = None
    """When the station goes down. Default: The session's start."""
    end: datetime | None = None
    """When it is back. Default: The session's end."""


class StationPlan(Settings, frozen=True):
    """Overrides of a station's catalog values. A new station needs `like` or all that it lacks."""

    like: str | None = None
    """A station whose antenna and equipment this one takes, but not its place, code or horizon."""
    code: Annotated[str, Meta(pattern="^[A-Za-z0-9]{2}$")] | None = None
    """Its two-letter code. Default: The catalog's, or one that is made up."""
    xyz_m: tuple[float, float, float] | None = None
    """Its geocentric position: x, y and z. Default: The catalog's."""
    latitude_deg: Annotated[float, Meta(ge=-90, le=90)] | None = None
    """Its latitude on GRS80. With `longitude_deg`, it takes the place of `xyz_m`."""
    longitude_deg: Annotated[float, Meta(ge=-360, le=360)] | None = None
    """Its longitude, positive to the east."""
    height_m: Annotated[float, Meta(ge=-500, le=9000)] = 0.0
    """Its height above the ellipsoid; it goes with a latitude and a longitude."""
    mount: Mount | None = None
    """Its mount. Default: The catalog's."""
    axis_offset_m: float | None = None
    """The distance between its two axes. Default: The catalog's."""
    diameter_m: Positive | None = None
    """The diameter of its dish. Default: The catalog's."""
    slew_deg_min: tuple[Positive, Positive] | None = None
    """The rates of its first and its second axis. A new station needs these or `like`. Default: The catalog's."""
    acceleration_deg_s2: tuple[Positive, Positive] | None = None
    """The accelerations of its first and its second axis. Default: Full rate in a second."""
    settle_s: tuple[NotNegative, NotNegative] | None = None
    """The time that is added to a slew of its first and of its second axis. Default: The catalog's."""
    axis1_deg: Pair | None = None
    """The lower and the upper limit of its first axis. Default: The catalog's."""
    axis2_deg: Pair | None = None
    """The lower and the upper limit of its second axis. Default: The catalog's."""
    mask: tuple[float, ...] | None = None
    """Its horizon, as azimuth, elevation, azimuth..., with the azimuths rising. An odd count of numbers is steps, and
    an even one lines.
    Default: The catalog's.
    """
    sefd_jy: dict[str, Positive] = {}
    """Its SEFD at the zenith, by band. Default: The catalog's."""
    sefd_elevation: dict[str, tuple[float, float, float]] = {}
    """By band: y, c₀ and c₁ of sked's factor on the SEFD, c₀ + c₁ / sinʸ(elevation), which is at least 1.
    Default: The catalog's.
    """
    rack: Annotated[str, Meta(pattern=r"^[\w/+.-]{1,20}$")] | None = None
    """Its rack, as sked names it. Default: The catalog's."""
    recorder: Annotated[str, Meta(pattern=r"^[\w/+.-]{1,20}$")] | None = None
    """Its recorder, as sked names it. Default: The catalog's."""
    write_mbps: Positive | None = None
    """How fast its recorder writes. One that is slower than the data must flush between scans.
    Default: The catalog's for a VGOS rack; any other keeps up.
    """
    down: tuple[Interval, ...] = ()
    """When it cannot observe: a list of tables with a `start` and an `end`."""
    late: datetime | None = None
    """When it joins the session. Default: At the start."""
    tagalong: bool = False
    """If true, the session is scheduled without it, and it then joins each scan that it can make."""
    mode: str | None = None
    """Its own mode, in place of the session's. Default: The session's."""
    weight: Annotated[float, Meta(gt=0, le=100)] = 1.0
    """Above 1 it gets more scans than it would for the score's sake, and below 1 fewer."""
    min_elevation_deg: Annotated[float, Meta(ge=0, lt=90)] | None = None
    """Its own lowest elevation. Default: That of `[rules]`."""
    min_snr: dict[str, NotNegative] = {}
    """The SNR that its baselines are timed for, by band. Of two stations' own, the lower counts.
    Default: The band's.
    """
    max_slew_s: Positive | None = None
    """Its longest slew. Default: No limit."""
    max_observing_hours: Positive | None = None
    """The longest that it records in all. The cap is spread over the whole session. Default: No cap."""
    max_terabytes: Positive | None = None
    """The most that it records. Default: That of `[rules]`."""


class SourcePlan(Settings, frozen=True):
    ra_deg: Annotated[float, Meta(ge=0, le=360)] | None = None
    """Its right ascension. A source that no catalog has needs this and `dec_deg`. Default: The catalog's."""
    dec_deg: Annotated[float, Meta(ge=-90, le=90)] | None = None
    """Its declination. Default: The catalog's."""
    flux_jy: dict[str, NotNegative] = {}
    """Its flux by band, the same on every baseline. Default: The catalog's."""
    weight: Annotated[float, Meta(gt=0, le=100)] = 1.0
    """Above 1 it gets more scans than it would for the score's sake, and below 1 fewer."""


class Group(Settings, frozen=True):
    """Each of these sources gets at least and at most so many scans."""

    sources: tuple[str, ...]
    """The sources of the group."""
    least: Count = 0
    """The fewest scans of each."""
    most: Count | None = None
    """The most scans of each. Default: No limit."""


class FixedScan(Settings, frozen=True):
    source: str
    """What is observed."""
    start: datetime
    """When the scan starts."""
    seconds: Seconds | None = None
    """Its least length. Default: What the SNR needs."""
    stations: tuple[str, ...] = ()
    """Those that must take part. Default: All that can."""


class CalibratorBlock(Settings, frozen=True):
    """Long scans of strong sources by as many stations as can, to find fringes and to calibrate."""

    at_hours: tuple[NotNegative, ...] = (0.0,)
    """When the block starts, after the session's start: a list."""
    every_hours: Annotated[float, Meta(ge=0.1)] | None = None
    """Each of those times is repeated this often, until the session ends. Default: No repeats."""
    scans: Annotated[int, Meta(ge=1, le=50)] = 1
    """The number of scans in the block."""
    seconds: Seconds = 120
    """The length of each."""
    sources: tuple[str, ...] = ()
    """Those to choose from. Default: All of the plan's."""


class Weights(Settings, frozen=True):
    """The score is the geometric mean of these scatters, with these weights."""

    ut1: NotNegative = 0.0
    """The weight of UT1."""
    pole: NotNegative = 0.0
    """That of the pole, shared by x and y."""
    nutation: NotNegative = 0.0
    """That of nutation, shared by dX and dY."""
    stations: NotNegative = 0.0
    """That of the stations' mean scatter in three dimensions."""
    baselines: NotNegative = 0.0
    """That of the mean scatter of the baselines' lengths."""
    sources: NotNegative = 0.0
    """That of the sources' mean scatter in two dimensions."""


class Floors(Settings, frozen=True):
    stations_in_scan: Count | None = None
    """The fewest stations in a scan. Default: The preset's."""
    sources: Count | None = None
    """The fewest sources. Default: The preset's."""
    scans_per_source: Annotated[int, Meta(ge=1)] | None = None
    """The scans that a source needs to count toward `sources`. Default: The preset's, or else 1."""
    observations: Count | None = None
    """The fewest observations. Default: The preset's."""
    closures: Count | None = None
    """The fewest independent triangles, summed over the scans. Default: The preset's."""


class Optimize(Settings, frozen=True):
    preset: Literal["intensive", "network", "astrometry"] | None = None
    """Weights and floors for a kind of session."""
    weights: Weights | None = None
    """What the score is made of: the table `[optimize.weights]`.
    Default: The preset's. Without one, the estimated EOP together weigh as much as the stations.
    """
    floors: Floors = Floors()
    """What the schedule must have beside precision: the table `[optimize.floors]`.
    Default: The preset's. Without one there are none.
    """
    rule: Literal["covariance", "interleave", "sky-coverage"] = "covariance"
    """`covariance` searches for the least score; `interleave` and `sky-coverage` are simple rules to compare it with.
    """
    seconds: NotNegative | None = None
    """The time to search for; 0 gives a first schedule. Default: About as long as the search keeps gaining."""
    iterations: Count | None = None
    """The rounds of the search. With `seconds` too, whichever ends first stops it."""
    seed: Annotated[int, Meta(ge=0)] = 0
    """The seed of the search."""


class Plan(Settings, frozen=True):
    """What to schedule. Read one with `read_plan`, or make one with `make_plan`."""

    start: datetime
    """When the session starts."""
    hours: Annotated[float, Meta(ge=0.05, le=24 * limits.DAYS)]
    """How long it lasts."""
    stations: Annotated[tuple[str, ...], Meta(min_length=2, max_length=limits.STATIONS)]
    """The network: a list of names or codes."""
    version: Literal[1] = 1
    """The version of this format."""
    name: Annotated[str, Meta(pattern=r"^[A-Za-z0-9][\w-]{0,15}$")] | None = None
    """The session's code. Default: `V`, the year and the day, as in `V25062`."""
    sources: str | tuple[str, ...] = "source.cat.geodetic.good"
    """A list of names, or the name of a sked source catalog. The default is the IVS geodetic list; `source.cat.vgos`
    and `icrf-defining` are bundled too.
    """
    exclude: tuple[str, ...] = ()
    """Sources that are not observed."""
    mode: str | None = None
    """A mode of the sked catalogs; or `VGOS`, with four bands.
    Default: `512-16(CONT11)`, or the mode whose rate is nearest to that of bands that stand alone.
    """
    ignore_baselines: tuple[tuple[str, str], ...] = ()
    """Pairs of stations that are not correlated."""
    twins: tuple[tuple[str, str], ...] = ()
    """Pairs of antennas at one site. They are not correlated, and the second is tagged along in the scans of the first.
    """
    rules: Rules = Rules()
    """What every scan must meet: the table `[rules]`."""
    bands: Annotated[dict[str, BandPlan], Meta(max_length=4)] = {}
    """Up to four tables `[bands.NAME]`."""
    noise: Noise = Noise()
    """The truth that the schedule is judged under: the table `[noise]`."""
    estimate: Estimate = Estimate()
    """The analysis that it is judged by: the table `[estimate]`."""
    optimize: Optimize = Optimize()
    """What the search seeks: the table `[optimize]`."""
    station: dict[str, StationPlan] = {}
    """The tables `[station.NAME]`."""
    source: dict[str, SourcePlan] = {}
    """The tables `[source.NAME]`."""
    group: tuple[Group, ...] = ()
    """The tables `[[group]]`."""
    scan: tuple[FixedScan, ...] = ()
    """The tables `[[scan]]`."""
    block: tuple[CalibratorBlock, ...] = ()
    """The tables `[[block]]`."""
    programme: str | None = None
    """A programme, whose keys hold where the plan is silent. Default: That of the `session`, if there is one."""
    declination_deg: tuple[Declination, Declination] | None = None
    """The southern and the northern limit of the source list. Default: The whole sky."""
    favour: tuple[str, ...] = ()
    """Sources that get the weight 2, unless they have their own."""
    description: Line | None = None
    """A line for the heading of the files. Default: The session's name."""
    scheduler: Word | None = None
    """Who schedules it, for that heading."""
    correlator: Word | None = None
    """Who correlates it, for that heading."""
    contacts: tuple[Line, ...] = ()
    """A list of lines, for that heading."""
    notes: str = ""
    """Free text, for that heading and the operations notes."""
    assumptions: tuple[str, ...] = ()
    """What had to be guessed in making the plan. Every report repeats them."""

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
