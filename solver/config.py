"""What is estimated and how: the settings of a configuration file, which a plan shares."""

import re
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta, structs

from catalogs.support.errors import InputError, printable
from catalogs.support.settings import Settings, convert, read_settings
from solver.model.apriori import Model

Positive = Annotated[float, Meta(gt=0, le=1e12)]
NotNegative = Annotated[float, Meta(ge=0, le=1e12)]
SinexText = Annotated[str, Meta(pattern=r"^[ -~]*\Z", max_length=60)]  # one line of ASCII
Degree = Annotated[int, Meta(ge=0, le=8)]
EopName = Literal["x_pole_uas", "y_pole_uas", "ut1_us", "dx_uas", "dy_uas", "x_rate_uas", "y_rate_uas", "lod_us"]
Method = Literal["least-squares", "differenced", "sums-differences", "kalman"]
NoiseKind = Literal["independent", "stations", "turbulence"]
Pairing = Literal["thesis", "most", "optimal"]
_AGENCY = r"^[A-Za-z0-9]{3}\Z"
_NO_AGENCY = "VLS"  # stands in a file that nobody has signed
DIFFERENCING = ("differenced", "sums-differences")
PAIRING_KEYS = ("pairing", "pair_minutes", "bad_clocks")  # of `Estimate`, which only those methods use


class Spline(Settings, frozen=True):
    """Piecewise linear, with a node every `minutes` from midnight."""

    minutes: Annotated[float, Meta(ge=1)]
    step_mm: Positive  # the sigma of the change from one node to the next
    sigma_mm: Positive | None = None  # the sigma of each node about its a-priori value
    stepped: bool = False  # constant from each node to the next


class StationEstimate(Settings, frozen=True):
    """Whatever is not given is chosen to suit the session. `false` leaves a spline out."""

    clock_degree: Degree | None = None
    clock: Spline | bool | None = None
    zenith: Spline | bool | None = None
    gradient: Spline | bool | None = None


class Estimate(StationEstimate, frozen=True):
    """The `[estimate]` table of a configuration or a plan."""

    reference_clock: str | None = None
    reference_clock_wanders: bool | None = None
    eop: tuple[EopName, ...] | None = None
    eop_minutes: Annotated[float, Meta(ge=1, le=1e6)] | None = None  # the pole and UT1 get a node this often
    eop_step_uas: Annotated[float, Meta(ge=1, le=1e6)] | None = None  # the sigma from one such node to the next
    epoch: datetime | None = None
    positions: bool | tuple[str, ...] | None = None
    datum: tuple[str, ...] | None = None
    sources: bool | tuple[str, ...] | None = None
    axis_offsets: bool | tuple[str, ...] = False
    love: Literal["no", "overall", "by-station"] = "no"
    gamma: bool = False
    pressure_loading: bool | tuple[str, ...] = False
    baseline_clocks: tuple[tuple[str, str], ...] = ()
    station: dict[str, StationEstimate] = {}
    fix: tuple[str, ...] = ()
    free: tuple[str, ...] = ()
    constrain: dict[str, Positive] = {}
    observables: Annotated[tuple[Literal["delay", "rate"], ...], Meta(min_length=1)] = ("delay",)
    min_elevation_deg: Annotated[float, Meta(ge=0, lt=90)] = 0.0
    added_noise_mm: NotNegative | None = None
    method: Method | None = None
    noise: NoiseKind | None = None
    pairing: Pairing = "optimal"
    pair_minutes: Positive = 30.0
    bad_clocks: tuple[str, ...] | Literal["all", "detect"] = "all"


def noise_kind(estimate: Estimate) -> NoiseKind:
    """Asking for least squares by name, or for set weights, means the customary independent observations."""
    if estimate.noise:
        return estimate.noise
    is_least_squares = estimate.method in (None, "least-squares")
    is_customary = estimate.method is not None or estimate.added_noise_mm is not None
    if (is_least_squares and is_customary) or "delay" not in estimate.observables:
        return "independent"
    return "turbulence" if is_least_squares else "stations"


class Editing(Settings, frozen=True):
    """The `[editing]` table. What is not given is done unless the session's analyst has done it."""

    auto: bool = False
    breaks: bool | None = None
    outliers: bool | None = None
    reweight: bool | None = None
    ambiguity_ns: Positive | None = None  # for cards that do not give the spacing
    outlier_sigma: Annotated[float, Meta(ge=2)] = 4.0


class Combine(Settings, frozen=True):
    """The `[combine]` table: the parameters that many sessions share. EOP always stay each session's own."""

    positions: bool = True
    velocities: bool = False
    discontinuities: dict[str, tuple[datetime, ...]] = {}  # beside the catalog's
    datum: tuple[str, ...] | None = None
    sources: bool = False
    fixed_ra: str | None = None  # one source's right ascension is held, in place of no net rotation about the pole
    axis_offsets: bool | tuple[str, ...] = False
    love: Literal["no", "overall", "by-station"] = "no"
    pressure_loading: bool | tuple[str, ...] = False
    precession: bool = False
    gamma: bool = False
    closure: bool = False


class Submit(Settings, frozen=True):
    """The `[submit]` table: who hands the results in. It changes no result."""

    agency: Annotated[str, Meta(pattern=_AGENCY)] | None = None  # the analysis centre's code at the IVS
    centre: SinexText = ""  # its name in full
    contact: SinexText = ""
    series: Annotated[str, Meta(pattern=r"^[0-9]{4}[a-z]\Z")] | None = None  # as 2026a; it ends the files' names

    @property
    def code(self) -> str:
        return (self.agency or _NO_AGENCY).upper()

    @property
    def name(self) -> str:
        return self.centre or self.code


class Config(Settings, frozen=True):
    """How to solve a session. Every setting has a default."""

    version: Literal[1] = 1
    estimate: Estimate = Estimate()
    editing: Editing = Editing()
    model: Model = Model()
    combine: Combine = Combine()
    submit: Submit = Submit()


def overridden(config: Config, auto: bool, **estimate: object) -> Config:
    """A configuration under a command's options. A method that forms no pairs sets the file's pairing aside."""
    checked = convert(estimate, Estimate, "the options")
    estimate = {key: getattr(checked, key) for key in estimate}
    method = estimate.get("method", config.estimate.method)
    if method not in DIFFERENCING:
        for key in estimate.keys() & PAIRING_KEYS:
            raise InputError(f"--{key.replace('_', '-')} goes with --method {' or '.join(DIFFERENCING)}")
        if "method" in estimate:
            estimate |= {key: getattr(Estimate(), key) for key in PAIRING_KEYS}
    editing = structs.replace(config.editing, auto=auto or config.editing.auto)
    return structs.replace(config, estimate=structs.replace(config.estimate, **estimate), editing=editing)


def signed(submit: Submit, agency: str | None) -> Submit:
    """With this agency, if one is given."""
    if agency is None:
        return submit
    if not re.fullmatch(_AGENCY, agency):
        raise InputError(f"an agency is three letters or digits, such as BKG, and not '{printable(agency)}'")
    return structs.replace(submit, agency=agency)


def refuse_idle_settings(config: Config) -> None:
    """Refuse a setting that the others would leave without effect."""
    estimate = config.estimate
    editing = config.editing
    idle = {}
    if estimate.method not in DIFFERENCING:
        for key in PAIRING_KEYS:
            if getattr(estimate, key) != getattr(Estimate(), key):
                idle[key] = f"goes with the method {' or '.join(DIFFERENCING)}"
    if estimate.eop_step_uas and not estimate.eop_minutes:
        idle["eop_step_uas"] = "goes with eop_minutes"
    if editing.reweight and estimate.added_noise_mm is not None:
        idle["reweight"] = "contradicts added_noise_mm, which fixes the weights"
    if editing.outliers is False and editing.outlier_sigma != Editing().outlier_sigma:
        idle["outlier_sigma"] = "has no effect with outliers = false"
    if config.model.noon_ionosphere_ns and config.model.name != "thesis":
        idle["noon_ionosphere_ns"] = 'goes with the model "thesis"'
    if not config.combine.positions and (config.combine.velocities or config.combine.datum):
        idle["[combine]"] = "has velocities or a datum, but no positions"
    if idle:
        raise InputError("the configuration: " + "; ".join(f"{key} {words}" for key, words in idle.items()))


def read_config(path: Path | str) -> Config:
    """Read a solver configuration from TOML."""
    return read_settings(Path(path), Config)


def make_config(**tables: object) -> Config:
    """A configuration from the tables of a configuration file, as dictionaries."""
    return convert(tables, Config, "the configuration")
