"""The types of the solver's results that are plain dictionaries."""

from typing import Any, NotRequired, TypedDict

from numpy.typing import NDArray

from catalogs.catalog import Origins


class Provenance(TypedDict):
    """What made a result, and what to beware of."""

    warnings: list[str]
    version: str
    settings: dict[str, Any]  # those that differ from the defaults
    data_files: Origins


class ValueAndSigma(TypedDict):
    value: float
    sigma: float


class StationPosition(TypedDict):
    xyz_m: list[float]
    sigma_m: list[float]


class EopSeries(TypedDict):
    """One component of piecewise-linear EOP, with an entry for each node."""

    mjd: list[float]
    value: list[float]
    sigma: list[float]
    less_apriori: list[float]


class FoundBreak(TypedDict):
    station: str
    utc: str
    jump_ns: float
    rate_ns_h: float
    kind: str


class FormalSigmas(TypedDict):
    """Of the noise alone, as if the a-priori model had no errors."""

    eop: dict[str, float]
    stations_m: dict[str, list[float]]
    baseline_lengths_m: dict[str, float]


class Tally(TypedDict):
    """Of the observations of a station, a baseline or a source."""

    observations: int  # in the session's file
    usable: int
    used: int
    wrms_ps: float | None  # none if none is used


class StationTally(Tally):
    """With the estimated position less the a-priori one, and its sigmas: east, north and up."""

    enu_mm: NotRequired[list[float]]
    enu_sigma_mm: NotRequired[list[float]]


class SolutionSummary(Provenance):
    """The object that `vlbisched solve --json` prints."""

    session: str
    quality: str
    quality_reasons: list[str]
    first_utc: str
    last_utc: str
    observations: int
    usable: int
    used: int
    unused: dict[str, int]  # by reason
    wrms_ps: float
    chi2_per_dof: float
    rate_wrms_fs_s: NotRequired[float]
    epoch_mjd: float
    eop: dict[str, ValueAndSigma]
    eop_less_apriori: dict[str, float]
    eop_series: NotRequired[dict[str, EopSeries]]
    stations: dict[str, StationPosition]
    baseline_lengths_m: dict[str, ValueAndSigma]
    formal_sigmas: FormalSigmas
    sources: dict[str, dict[str, float]]
    other_parameters: dict[str, ValueAndSigma]
    by_station: dict[str, StationTally]
    by_baseline: dict[str, Tally]
    by_source: dict[str, Tally]
    clock_breaks: list[FoundBreak]
    reference_clocks: list[str]
    baseline_clocks: list[str]
    datum: list[str]
    method: str
    noise: str
    parameters: int
    decisions: list[str]


class DelayTable(Provenance):
    """The object that `vlbisched delay --json` prints, with the table's `columns`."""

    session: str
    observations: int
    columns: dict[str, NDArray[Any]]
