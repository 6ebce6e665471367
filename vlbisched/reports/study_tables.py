"""The tables of `Study.table`."""

from collections.abc import Callable, Mapping
from math import nan
from typing import Any

from astropy.table import QTable

from catalogs.support.qtables import from_rows
from vlbisched.reports.study import causes_in

Result = Mapping[str, Any]
_SCATTERS = ("formal", "expected", "monte_carlo")
_STATISTICS = (*_SCATTERS, "low", "high", "expected_bias", "bias")


def _summary(study: Result) -> QTable:
    """A row for each kind of scatter, since each quantity has its own unit."""
    keys = list(study["expected"])
    by_kind = {kind: study[kind] for kind in _SCATTERS} | study["monte_carlo_interval"]
    rows = [(kind, *(values.get(key, nan) for key in keys)) for kind, values in by_kind.items() if values]
    return from_rows(("scatter", *keys), rows)


def _statistics(study: Result, label: str) -> list[float]:
    """Those of the Monte-Carlo runs are NaN in a study without any."""
    return [study["parameters"][label].get(key, nan) for key in _STATISTICS]


def _by_axis(study: Result, owner: str, axes: tuple[str, ...], ending: str) -> QTable:
    rows = []
    for label in study["parameters"]:
        name, _, parameter = label.rpartition(".")
        axis = parameter.removesuffix(ending)
        if axis in axes:
            rows.append((name, axis, *_statistics(study, label)))
    return from_rows((owner, "axis", *(key + ending for key in _STATISTICS)), rows)


def _stations(study: Result) -> QTable:
    return _by_axis(study, "station", ("x", "y", "z"), "_mm")


def _sources(study: Result) -> QTable:
    return _by_axis(study, "source", ("ra", "dec"), "_mas")


def _baselines(study: Result) -> QTable:
    rows = [(name, km, *_statistics(study, f"{name}.length_mm")) for name, km in study["baseline_km"].items()]
    return from_rows(("baseline", "length_km", *(f"{key}_mm" for key in _STATISTICS)), rows)


def _budget(study: Result) -> QTable:
    causes = causes_in(study)
    rows = [
        (label, station, *(shares.get(cause, 0.0) for cause in causes))
        for label, by_station in study["budget"].items()
        for station, shares in by_station.items()
    ]
    return from_rows(("parameter", "station", *causes), rows)


TABLES: dict[str, Callable[[Result], QTable]] = {
    "summary": _summary,
    "stations": _stations,
    "baselines": _baselines,
    "sources": _sources,
    "budget": _budget,
}
