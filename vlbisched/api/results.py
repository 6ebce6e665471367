"""The results that are dictionaries, with the type of each key.

A `TypedDict` can have no methods, so those that have tables are subclasses of `dict`, typed by overloads.
"""

from typing import TYPE_CHECKING, Any, Literal, NotRequired, TypedDict, overload

from catalogs.catalog import Origins
from catalogs.support.errors import VlbiError
from simulator.sites import StationWeather
from solver.summaries import Provenance, StationPosition, ValueAndSigma

if TYPE_CHECKING:
    from astropy.table import QTable

Scatter = dict[str, float]  # by quantity, such as `ut1_us` or `station_3d_mm`


class UsedAnalysis(TypedDict):
    """The analysis whose scatter is given. `method` and `noise` are as a solution names them."""

    name: str
    method: str
    noise: str
    pairing: str | None  # None unless the method pairs observations
    added_noise_mm: float | None  # None where the analysis finds its own weights


class Check(Provenance):
    """The object that `vlbisched check --json` prints."""

    schedule: str
    scans: int
    observations: int
    sources: int
    closures: int
    scans_by_size: dict[str, int]
    stations: dict[str, dict[str, float]]
    observations_by_baseline: dict[str, int]
    by_source: dict[str, dict[str, int]]
    faults: list[str]
    marginal: list[str]
    with_worse_sefds: dict[str, Any]
    expected: Scatter
    formal: NotRequired[Scatter]
    score: NotRequired[float]
    analysis: NotRequired[UsedAnalysis]
    weather: NotRequired[dict[str, StationWeather]]
    without_station: NotRequired[dict[str, Scatter | str]]


class TrueStation(TypedDict):
    xyz_m: list[float]
    axis_offset_m: float


class TrueValues(TypedDict):
    """What a simulation was made from: the content of `X.truth.json`."""

    format: str
    version: int
    session: str
    epoch_mjd: float
    eop: dict[str, float]
    stations: dict[str, TrueStation]
    sources: dict[str, dict[str, float]]
    love_h: float
    love_l: float
    gamma: float
    clock_breaks: list[dict[str, str]]
    outliers: list[int]
    undetected: list[int]
    below_detection: int
    flux_factors: dict[str, float]
    noise: dict[str, Any]
    weather: dict[str, StationWeather]
    seed: int
    made_by: str
    settings: dict[str, Any]
    warnings: list[str]
    data_files: Origins


class CampaignSession(TypedDict):
    session: str
    quality: str
    quality_reasons: list[str]
    epoch_mjd: float
    hours: float
    used: int
    wrms_ps: float
    network: str
    eop: dict[str, ValueAndSigma]
    eop_less_iers: dict[str, float]
    eop_correlations: list[list[float]]
    warnings: list[str]


class CampaignStation(StationPosition):
    less_apriori_m: list[float]
    velocity_m_yr: NotRequired[list[float]]
    velocity_sigma_m_yr: NotRequired[list[float]]
    epoch_mjd: float
    sessions: int
    in_datum: bool


class Study(dict[str, Any]):
    """The object that `vlbisched study --json` prints. A point of a sweep that has failed has an `error` instead."""

    def table(self, name: Literal["summary", "stations", "baselines", "sources", "budget"]) -> "QTable":
        """The scatters, with units."""
        from catalogs.support.qtables import named_table
        from vlbisched.reports.study_tables import TABLES

        if "error" in self:
            raise VlbiError(f"{self['name']} has no tables: {self['error']}")
        table = named_table(TABLES, name, self)
        table.meta.update(
            study=self["name"], schedule=self.get("schedule"), analysis=self.get("analysis", {}).get("name")
        )
        return table

    if TYPE_CHECKING:

        @overload
        def __getitem__(self, key: Literal["expected", "monte_carlo", "formal"], /) -> Scatter: ...
        @overload
        def __getitem__(
            self, key: Literal["parameters", "monte_carlo_interval", "consider"], /
        ) -> dict[str, dict[str, float]]: ...
        @overload
        def __getitem__(self, key: Literal["budget"], /) -> dict[str, dict[str, dict[str, float]]]: ...
        @overload
        def __getitem__(self, key: Literal["without_station"], /) -> dict[str, Scatter | str]: ...
        @overload
        def __getitem__(self, key: Literal["weather"], /) -> dict[str, StationWeather]: ...
        @overload
        def __getitem__(self, key: Literal["analysis"], /) -> UsedAnalysis: ...
        @overload
        def __getitem__(self, key: Literal["baseline_km"], /) -> dict[str, float]: ...
        @overload
        def __getitem__(self, key: Literal["observations", "runs", "failed_runs", "seed"], /) -> int: ...
        @overload
        def __getitem__(self, key: Literal["score"], /) -> float | None: ...
        @overload
        def __getitem__(self, key: Literal["name", "title", "schedule", "error", "version"], /) -> str: ...
        @overload
        def __getitem__(self, key: Literal["warnings", "scored"], /) -> list[str]: ...
        @overload
        def __getitem__(self, key: str, /) -> Any: ...
        def __getitem__(self, key: str, /) -> Any: ...


class Campaign(dict[str, Any]):
    """The object that `vlbisched combine --json` prints."""

    def table(self, name: Literal["sessions", "eop", "stations", "baselines", "lengths", "sources"]) -> "QTable":
        """The estimates, with units and times."""
        from catalogs.support.qtables import named_table
        from vlbisched.reports.campaign_tables import TABLES

        return named_table(TABLES, name, self)

    if TYPE_CHECKING:

        @overload
        def __getitem__(self, key: Literal["sessions"], /) -> list[CampaignSession]: ...
        @overload
        def __getitem__(self, key: Literal["stations"], /) -> dict[str, CampaignStation]: ...
        @overload
        def __getitem__(self, key: Literal["sources", "baselines"], /) -> dict[str, dict[str, Any]]: ...
        @overload
        def __getitem__(self, key: Literal["other_parameters"], /) -> dict[str, dict[str, float]]: ...
        @overload
        def __getitem__(self, key: Literal["failed"], /) -> list[dict[str, str]]: ...
        @overload
        def __getitem__(self, key: Literal["epoch_mjd"], /) -> float: ...
        @overload
        def __getitem__(self, key: Literal["warnings"], /) -> list[str]: ...
        @overload
        def __getitem__(self, key: str, /) -> Any: ...
        def __getitem__(self, key: str, /) -> Any: ...
