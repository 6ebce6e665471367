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
    """The time between its nodes, which are counted from midnight."""
    step_mm: Positive
    """The sigma of the change from one node to the next."""
    sigma_mm: Positive | None = None
    """The sigma of each node about its a-priori value. Default: No such tie."""
    stepped: bool = False
    """Whether it is constant from each node to the next, and not linear."""


class StationEstimate(Settings, frozen=True):
    """Whatever is not given is chosen to suit the session. `false` leaves a spline out."""

    clock_degree: Degree | None = None
    """The degree of the clock's polynomial.
    Default: 2; less for a station with few scans, or a clock that is a random walk.
    """
    clock: Spline | bool | None = None
    """The clock's spline; `true` for that of a day, or `false` for none. Default: To suit the session's length."""
    zenith: Spline | bool | None = None
    """The wet zenith delay's spline, `true` or `false`. Default: To suit the session's length."""
    gradient: Spline | bool | None = None
    """The spline of the north and the east gradient, `true` or `false`. Default: To suit the session's length."""


class Estimate(StationEstimate, frozen=True):
    """The `[estimate]` table of a configuration or a plan."""

    reference_clock: str | None = None
    """The station whose clock is held.
    Default: That of the session's edits, or else the most constant observer without a break.
    """
    reference_clock_wanders: bool | None = None
    """Whether that clock has a spline like the rest, so that its choice moves no result.
    Default: `true` in least squares, unless its observations are independent.
    """
    eop: tuple[EopName, ...] | None = None
    """The Earth orientation parameters that are estimated. Default: UT1 under five hours; all for a network's day."""
    eop_minutes: Annotated[float, Meta(ge=1, le=1e6)] | None = None
    """Makes the pole and UT1 piecewise linear, with a node this often."""
    eop_step_uas: Annotated[float, Meta(ge=1, le=1e6)] | None = None
    """The sigma from one such node to the next. Default: 1000 for an hour, and as the root of the interval."""
    epoch: datetime | None = None
    """The time at which the EOP are given. Default: The middle of the session."""
    positions: bool | tuple[str, ...] | None = None
    """Whose positions are estimated: `true`, `false` or a list of stations.
    Default: Those with enough scans; but under five hours or on one baseline, the trusted ones are held.
    """
    datum: tuple[str, ...] | None = None
    """The stations of the no-net-translation and no-net-rotation conditions.
    Default: The trusted ones that agree with the catalog.
    """
    sources: bool | tuple[str, ...] | None = None
    """Whose positions are free: `true`, `false` or a list of sources.
    Default: A network's day ties each to the catalog; other sessions hold the well-known ones.
    """
    axis_offsets: bool | tuple[str, ...] = False
    """Whose axis offsets are estimated: `true`, `false` or a list of stations."""
    love: Literal["no", "overall", "by-station"] = "no"
    """Whether the Love and Shida numbers are estimated."""
    gamma: bool = False
    """Whether γ, the parameter of light deflection, is estimated."""
    pressure_loading: bool | tuple[str, ...] = False
    """Whose coefficients of pressure loading are estimated: `true`, `false` or a list of stations."""
    baseline_clocks: tuple[tuple[str, str], ...] = ()
    """Pairs of stations whose baseline gets a clock offset of its own."""
    station: dict[str, StationEstimate] = {}
    """The tables `[estimate.station.NAME]`."""
    fix: tuple[str, ...] = ()
    """Parameters that are held, by label or by a pattern such as `KOKEE.*_mm`."""
    free: tuple[str, ...] = ()
    """Parameters that lose their constraints, by label or pattern."""
    constrain: dict[str, Positive] = {}
    """By label or pattern: the sigma about the a-priori value, in the parameter's own unit."""
    observables: Annotated[tuple[Literal["delay", "rate"], ...], Meta(min_length=1)] = ("delay",)
    """What is fitted."""
    min_elevation_deg: Annotated[float, Meta(ge=0, lt=90)] = 0.0
    """Lower observations are left out."""
    added_noise_mm: NotNegative | None = None
    """A fixed noise for every baseline, in place of reweighting."""
    method: Method | None = None
    """The estimator. Default: Least squares."""
    noise: NoiseKind | None = None
    """The covariance of the observations.
    Default: `turbulence`; `independent` if `least-squares` or `added_noise_mm` is named, or for rates alone; `stations`
    in other methods.
    """
    pairing: Pairing = "optimal"
    """How the differencing methods pair the observations."""
    pair_minutes: Positive = 30.0
    """The longest time between the two observations of a pair."""
    bad_clocks: tuple[str, ...] | Literal["all", "detect"] = "all"
    """Whose baselines those methods difference: `all`, `detect` or a list of stations."""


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
    """Whether the stored edits are set aside, and ambiguities, breaks and outliers are found anew."""
    breaks: bool | None = None
    """Whether clock breaks are searched for. Default: `true`, unless the session's analyst has edited it."""
    outliers: bool | None = None
    """Whether outliers are rejected. Default: `true`, unless the session's analyst has edited it."""
    reweight: bool | None = None
    """Whether each baseline is reweighted to unit χ². Default: `true`, unless the session has weights."""
    ambiguity_ns: Positive | None = None
    """The spacing of the ambiguities, for cards that do not give it. Default: The session's."""
    outlier_sigma: Annotated[float, Meta(ge=2)] = 4.0
    """A residual of more sigmas than this is an outlier."""


class Combine(Settings, frozen=True):
    """The `[combine]` table: the parameters that many sessions share. EOP always stay each session's own."""

    positions: bool = True
    """Whether the stations' positions are estimated."""
    velocities: bool = False
    """Whether their velocities are."""
    discontinuities: dict[str, tuple[datetime, ...]] = {}
    """By station: the dates at which its position jumps, beside the catalog's."""
    datum: tuple[str, ...] | None = None
    """The stations of no net translation and rotation. Default: Those that most of their sessions trusted."""
    sources: bool = False
    """Whether the sources' positions are estimated."""
    fixed_ra: str | None = None
    """A source whose right ascension is held, in place of no net rotation about the pole."""
    axis_offsets: bool | tuple[str, ...] = False
    """Whose axis offsets are estimated: `true`, `false` or a list of stations."""
    love: Literal["no", "overall", "by-station"] = "no"
    """Whether the Love and Shida numbers are estimated."""
    pressure_loading: bool | tuple[str, ...] = False
    """Whose coefficients of pressure loading are estimated: `true`, `false` or a list of stations."""
    precession: bool = False
    """Whether a correction to the rate of precession is estimated."""
    gamma: bool = False
    """Whether γ, the parameter of light deflection, is estimated."""
    closure: bool = False
    """Whether each baseline is also solved alone, for closure within a session."""


class Submit(Settings, frozen=True):
    """The `[submit]` table: who hands the results in. It changes no result."""

    agency: Annotated[str, Meta(pattern=_AGENCY)] | None = None
    """The analysis centre's code at the IVS: three letters or digits.
    Default: `VLS` in a file that is written alone; `--submit` needs one.
    """
    centre: SinexText = ""
    """Its name in full, in up to 60 ASCII characters. Default: Its code."""
    contact: SinexText = ""
    """Whom to ask, in up to 60 ASCII characters."""
    series: Annotated[str, Meta(pattern=r"^[0-9]{4}[a-z]\Z")] | None = None
    """A year and a letter, as in `2026a`, which end the files' names.
    Default: The agency's newest in the folder, or else this year's `a`.
    """

    @property
    def code(self) -> str:
        return (self.agency or _NO_AGENCY).upper()

    @property
    def name(self) -> str:
        return self.centre or self.code


class Config(Settings, frozen=True):
    """How to solve a session. Every setting has a default."""

    version: Literal[1] = 1
    """The version of this format."""
    estimate: Estimate = Estimate()
    """What is estimated, and how: the table `[estimate]`."""
    editing: Editing = Editing()
    """How the observations are edited: the table `[editing]`."""
    model: Model = Model()
    """The delay model: the table `[model]`."""
    combine: Combine = Combine()
    """What many sessions share: the table `[combine]`."""
    submit: Submit = Submit()
    """Who hands the results in: the table `[submit]`."""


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


def only_signs(config: Config) -> bool:
    """Whether all that it says is who submits."""
    return config.submit != Submit() and config == Config(submit=config.submit)


def given_or_stored(given: Config | None, stored: Config) -> Config:
    """A configuration replaces that of an edit file, unless it only signs."""
    if given is None:
        return stored
    return structs.replace(stored, submit=given.submit) if only_signs(given) else given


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
