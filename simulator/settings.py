"""The truth of a simulation: the `[noise]` table of a plan."""

from typing import Annotated, Literal, NamedTuple

from msgspec import Meta, structs

from catalogs.support.settings import Settings
from solver.config import NotNegative, Positive
from solver.model.apriori import EopOffsets
from solver.noise.clocks import USUAL_TAU_S
from solver.noise.turbulence import USUAL_CN, USUAL_HEIGHT_M, USUAL_WIND_M_S

USUAL_WHITE_PS = 25.0
Fraction = Annotated[float, Meta(ge=0, le=1)]
Tiny = Annotated[float, Meta(ge=0, le=1e-4)]  # so that an exponent that was left out is noticed
TURBULENCE_KEYS = ("cn", "height_m", "wind_m_s", "wind_azimuths_deg")
Standard = Literal["maser", "caesium", "rubidium", "perfect"]
Factor = Annotated[float, Meta(ge=1e-3, le=1e3)]
WeatherOrigin = Literal["plan", "learnt", "climate", "neighbours"]
_CLOCK_KEYS = ("clock", "clock_allan", "clock_white", "clock_flicker", "clock_walk")


class ClockFault(Settings, frozen=True):
    """The misbehaviour that Robertson met (1975, §4.4). Without `size_ns` each has the size that he saw."""

    kind: Literal["jump", "rate_break", "parabola", "wander", "toggling"]
    """What the clock does."""
    size_ns: float | None = None
    """The step of a jump or of toggling; what a rate break adds in an hour; a parabola's height half a session from its
    vertex; or wander from trough to crest.
    Default: 10 for a jump or toggling, 5 for a rate break, 500 for a parabola, and 40 for wander.
    """
    hour: NotNegative | None = None
    """When it begins, or a parabola has its vertex, after the session's start. Wander lasts throughout.
    Default: The middle of the session.
    """
    hours: Positive = 2.0
    """How long toggling lasts, and how long wander takes to turn."""


class StationNoise(Settings, frozen=True):
    """What can be set for the whole network and again for one station."""

    clock: Standard | None = None
    """The frequency standard. Default: What was learnt, or else `maser`."""
    clock_allan: Tiny | None = None
    """In place of a standard: white and random-walk frequency noise, each with this Allan deviation."""
    clock_white: Tiny | None = None
    """The Allan deviation of white frequency noise. Default: The standard's, or `clock_allan`."""
    clock_flicker: Tiny | None = None
    """The Allan deviation of flicker frequency noise. Default: The standard's."""
    clock_walk: Tiny | None = None
    """The Allan deviation of random-walk frequency noise. Default: The standard's, or `clock_allan`."""
    clock_tau_s: Positive | None = None
    """The interval at which those Allan deviations are given."""
    clock_offset_ns: float | None = None
    """The clock's offset at the session's start. Default: 0."""
    clock_rate_ns_day: float | None = None
    """Its rate then. Default: 0."""
    clock_drift_ns_day2: float | None = None
    """The factor of its term in t². Default: 0."""
    clock_faults: tuple[ClockFault, ...] | None = None
    """Its misbehaviour: a list of tables, each with a `kind`."""
    troposphere: Literal["turbulence", "random-walk", "none"] | None = None
    """The model of the wet delay. Default: `random-walk` if `zenith_walk_mm` asks for it, and else `turbulence`."""
    cn: Tiny | None = None
    """The structure constant of the turbulence. Default: What was learnt, or else the station's climate."""
    height_m: Annotated[float, Meta(ge=200, le=10_000)] | None = None
    """The height of the turbulent layer."""
    wind_m_s: NotNegative | None = None
    """The speed of the wind that carries it. Default: The climate's, or 8 with a given `cn`."""
    wind_azimuths_deg: Annotated[tuple[float, ...], Meta(min_length=1, max_length=36)] | None = None
    """Toward which the wind blows; the covariance is the mean over them. Default: The four diagonals of the compass."""
    zenith_walk_mm: NotNegative | None = None
    """How far the zenith delay walks in an hour, as a random walk."""
    radiometer_mm: NotNegative | None = None
    """The accuracy at the zenith of a water-vapour radiometer, whose error then replaces the wet delay."""
    white_ps: NotNegative | Literal["snr"] | None = None
    """The white noise of a baseline between two such stations; `snr` takes it from each observation's SNR."""
    sefd_factor: Factor | None = None
    """The true SEFD over the scheduled one. Default: 1."""
    tec: NotNegative | None = None
    """The ionosphere's vertical electron content at noon. The session then has two bands."""
    outliers: Fraction | None = None
    """The share of the observations that are outliers. A baseline has the larger share of its two stations.
    Default: 0.
    """
    outlier_ns: Positive | None = None
    """The largest outlier. Default: 10."""
    ambiguous: Fraction | None = None
    """The share of the observations that are off by whole ambiguities. Default: 0."""
    undetected: Fraction | None = None
    """The share of the observations that have no fringes. Default: 0."""
    lost_hours: tuple[NotNegative, NotNegative] | None = None
    """From when to when the station is lost, after the session's start."""
    lost_chance: Fraction | None = None
    """The chance that it misses the whole session. Default: 0."""
    lost_scans: Fraction | None = None
    """The share of its scans that it misses. Default: What was learnt, or else 0."""


class SourceNoise(Settings, frozen=True):
    """What can be set for one source."""

    structure_ps: Annotated[float, Meta(ge=0, le=1e4)] | None = None
    """Its structure noise on the reference baseline, whatever `structure` says. Default: As `structure` says."""
    flux_factor: Factor = 1.0
    """Its true flux over the scheduled one."""


class SiteNoise(NamedTuple):
    """What is known of a station without a plan."""

    cn: float
    wind_m_s: float
    origin: WeatherOrigin
    clock_allan: float | None = None  # at `USUAL_TAU_S`, of all its kinds of noise together
    lost_scans: float | None = None


class Signals(Settings, frozen=True):
    """True values that differ from the a-priori ones, for the solver to find."""

    eop: EopOffsets = EopOffsets()
    """Of the Earth's orientation: a table with the keys of the EOP offsets."""
    stations_mm: dict[str, tuple[float, float, float]] = {}
    """By station: its move in x, y and z."""
    sources_mas: dict[str, tuple[float, float]] = {}
    """By source: its move to the east and to the north."""
    axis_offsets_mm: dict[str, float] = {}
    """By station: the change of its axis offset."""
    love_h: float = 0.0
    """The change of the Love number h."""
    love_l: float = 0.0
    """The change of the Shida number l."""
    gamma: float = 0.0
    """The change of γ, the parameter of light deflection."""


class Noise(StationNoise, frozen=True):
    ambiguity_ns: tuple[Positive, Positive] = (50.0, 100.0)
    """The spacing of the ambiguities, in the first and in the second band."""
    signals: Signals = Signals()
    """The true values to be found: the table `[noise.signals]`."""
    station: dict[str, StationNoise] = {}
    """The tables `[noise.station.NAME]`."""
    structure: bool | Annotated[float, Meta(ge=0, le=100)] | None = None
    """`true`, `false`, or a factor on each source's structure noise.
    Default: Only sources whose noise was learnt have any.
    """
    flux_error: Annotated[float, Meta(ge=0, le=2)] = 0.0
    """The sigma of the natural logarithm of each source's true flux over the scheduled one."""
    source: dict[str, SourceNoise] = {}
    """The tables `[noise.source.NAME]`."""

    def at(self, name: str, site: SiteNoise | None = None) -> StationNoise:
        """One station's settings. A clock named for it sets aside the network's Allan deviations.

        Until a troposphere is named, it is the kind whose keys are given. The `site` has what the plan leaves out.
        """
        found = structs.asdict(self._unplanned(name, site) if site else _USUAL)
        for layer in filter(None, (self, self.station.get(name))):
            given = {key: value for key in found if (value := getattr(layer, key)) is not None}
            if "clock" in given or "clock_allan" in given:
                found |= dict.fromkeys(_CLOCK_KEYS)
            if self.troposphere is None and given.keys() & TURBULENCE_KEYS:
                found["troposphere"] = "turbulence"
            elif self.troposphere is None and "zenith_walk_mm" in given and not self._is_for_walkers_only(layer):
                found["troposphere"] = "random-walk"
            found |= given
        return StationNoise(**found)

    def gives(self, name: str, *keys: str) -> bool:
        """Whether any of these keys is set for a station, in its own table or in the network's."""
        layers = (self, self.station.get(name, StationNoise()))
        return any(getattr(layer, key) is not None for layer in layers for key in keys)

    def _unplanned(self, name: str, site: SiteNoise) -> StationNoise:
        """The usual noise, with the site's weather unless a Cn is given, and its clock unless any is described."""
        noise = structs.replace(_USUAL, lost_scans=site.lost_scans)
        if not self.gives(name, "cn"):
            noise = structs.replace(noise, cn=site.cn, wind_m_s=site.wind_m_s)
        if site.clock_allan is not None and not self.gives(name, *_CLOCK_KEYS):
            of_each_kind = site.clock_allan / 2**0.5  # white and random-walk frequency noise share the variance
            noise = structs.replace(noise, clock=None, clock_allan=of_each_kind)
        return noise

    def _is_for_walkers_only(self, layer: StationNoise) -> bool:
        """The network's `zenith_walk_mm` may be meant only for the stations that ask for a random walk."""
        return layer is self and any(own.troposphere == "random-walk" for own in self.station.values())


_USUAL = StationNoise(
    clock="maser",
    clock_tau_s=USUAL_TAU_S,
    clock_faults=(),
    troposphere="turbulence",
    cn=USUAL_CN,
    height_m=USUAL_HEIGHT_M,
    wind_m_s=USUAL_WIND_M_S,
    wind_azimuths_deg=(45.0, 135.0, 225.0, 315.0),
    zenith_walk_mm=6.0,
    white_ps=USUAL_WHITE_PS,
)
