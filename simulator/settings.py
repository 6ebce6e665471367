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
    size_ns: float | None = None  # for a rate break, in an hour
    hour: NotNegative | None = None  # since the start; the middle of the session by default
    hours: Positive = 2.0  # how long toggling lasts, and how long wander takes to turn


class StationNoise(Settings, frozen=True):
    """What can be set for the whole network and again for one station."""

    clock: Standard | None = None
    clock_allan: Tiny | None = None  # white and random-walk frequency noise, each of this size
    clock_white: Tiny | None = None  # Allan deviations at `clock_tau_s`
    clock_flicker: Tiny | None = None
    clock_walk: Tiny | None = None
    clock_tau_s: Positive | None = None
    clock_offset_ns: float | None = None
    clock_rate_ns_day: float | None = None
    clock_drift_ns_day2: float | None = None
    clock_faults: tuple[ClockFault, ...] | None = None
    troposphere: Literal["turbulence", "random-walk", "none"] | None = None
    cn: Tiny | None = None
    height_m: Annotated[float, Meta(ge=200, le=10_000)] | None = None
    wind_m_s: NotNegative | None = None
    wind_azimuths_deg: Annotated[tuple[float, ...], Meta(min_length=1, max_length=36)] | None = None
    zenith_walk_mm: NotNegative | None = None  # in an hour
    radiometer_mm: NotNegative | None = None  # the accuracy at the zenith of a water-vapour radiometer
    white_ps: NotNegative | Literal["snr"] | None = None  # of a baseline between two such stations
    sefd_factor: Factor | None = None  # the true SEFD over that of the schedule
    tec: NotNegative | None = None  # the ionosphere at noon, in TEC units
    outliers: Fraction | None = None
    outlier_ns: Positive | None = None
    ambiguous: Fraction | None = None
    undetected: Fraction | None = None
    lost_hours: tuple[NotNegative, NotNegative] | None = None  # from and to
    lost_chance: Fraction | None = None  # of missing the whole session
    lost_scans: Fraction | None = None  # the chance of missing each scan


class SourceNoise(Settings, frozen=True):
    """What can be set for one source."""

    structure_ps: Annotated[float, Meta(ge=0, le=1e4)] | None = None  # the strength of `solver.noise.structure`
    flux_factor: Factor = 1.0  # the true flux over that of the schedule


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
    stations_mm: dict[str, tuple[float, float, float]] = {}
    sources_mas: dict[str, tuple[float, float]] = {}
    axis_offsets_mm: dict[str, float] = {}
    love_h: float = 0.0
    love_l: float = 0.0
    gamma: float = 0.0


class Noise(StationNoise, frozen=True):
    ambiguity_ns: tuple[Positive, Positive] = (50.0, 100.0)  # the spacing in each band
    signals: Signals = Signals()
    station: dict[str, StationNoise] = {}
    structure: bool | Annotated[float, Meta(ge=0, le=100)] | None = None  # a factor; by default only what was learnt
    flux_error: Annotated[float, Meta(ge=0, le=2)] = 0.0  # the sigma of the logarithm of each source's flux
    source: dict[str, SourceNoise] = {}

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
