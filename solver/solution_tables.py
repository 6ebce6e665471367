"""The tables of `Solution.table`."""

from collections.abc import Callable
from typing import Any

import numpy as np
from astropy.table import QTable

from catalogs.constants import MM, NS
from catalogs.support.arrays import Floats
from catalogs.support.qtables import from_columns, from_rows, sigma_key, times
from solver.curve_sigmas import atmosphere_sigmas_m, clock_s, is_estimated
from solver.edits import pair
from solver.solution import Solution

POSITION_KEYS = ("x_m", "y_m", "z_m", "x_sigma_m", "y_sigma_m", "z_sigma_m")
SKY_KEYS = ("ra_deg", "dec_deg", "ra_sigma_mas", "dec_sigma_mas")


def _residuals(solution: Solution) -> QTable:
    session = solution.problem.session
    view = solution.problem.view
    names = np.array(session.stations)[session.ends]
    baselines, baseline = session.baselines
    azimuth_deg = np.degrees(view.azimuth_rad[session.pointings.ends])
    elevation_deg = np.degrees(view.elevation_rad[session.pointings.ends])
    return from_columns(
        {
            "time": times(session.day, session.time_s),
            "station1": names[:, 0],
            "station2": names[:, 1],
            "baseline": np.array(["-".join(ends) for ends in baselines])[baseline],
            "source": np.array(session.sources)[session.source],
            "residual_ps": solution.residuals_ps,
            "sigma_ps": solution.sigmas_ps,
            "used": solution.used,
            "azimuth1_deg": azimuth_deg[:, 0],
            "elevation1_deg": elevation_deg[:, 0],
            "azimuth2_deg": azimuth_deg[:, 1],
            "elevation2_deg": elevation_deg[:, 1],
        }
    )


def _eop(solution: Solution) -> QTable:
    columns: dict[str, Any] = {"session": [solution.name], "time_mjd": [solution.epoch_mjd]}
    for key, estimate in solution.eop.items():
        columns[key] = [estimate.value]
        columns[sigma_key(key)] = [estimate.sigma]
    return from_columns(columns)


def _eop_series(solution: Solution) -> QTable:
    columns: dict[str, Any] = {"time_mjd": []}
    for key, series in solution.eop_series.items():
        columns["time_mjd"] = series["mjd"]
        columns[key] = series["value"]
        columns[sigma_key(key)] = series["sigma"]
    return from_columns(columns)


def _stations(solution: Solution) -> QTable:
    session = solution.problem.session
    middle_mjd = session.mjd(session.middle_s)
    rows = [(name, middle_mjd, *xyz_m, *sigma_m) for name, (xyz_m, sigma_m) in solution.stations.items()]
    return from_rows(("station", "time_mjd", *POSITION_KEYS), rows)


def _baselines(solution: Solution) -> QTable:
    session = solution.problem.session
    middle_mjd = session.mjd(session.middle_s)
    # A station's name may have a hyphen, so a baseline's cannot be split.
    ends = {"-".join(pair(a, b)): pair(a, b) for a in session.stations for b in session.stations}
    rows = [(name, *ends[name], middle_mjd, *length) for name, length in solution.baseline_lengths_m.items()]
    return from_rows(("baseline", "station1", "station2", "time_mjd", "length_m", "sigma_m"), rows)


def _sources(solution: Solution) -> QTable:
    rows = [(name, *(position[key] for key in SKY_KEYS)) for name, position in solution.sources.items()]
    return from_rows(("source", *SKY_KEYS), rows)


def _zenith(solution: Solution) -> QTable:
    curves = {}
    for station in _observing(solution):
        if is_estimated(solution, station, "zenith"):
            curves[station] = _atmosphere_mm(solution, station, "zenith")
    return _at_scans(solution, ("delay_mm", "sigma_mm"), curves)


def _gradients(solution: Solution) -> QTable:
    curves = {}
    for station in _observing(solution):
        if is_estimated(solution, station, "north"):
            curves[station] = _atmosphere_mm(solution, station, "north") + _atmosphere_mm(solution, station, "east")
    return _at_scans(solution, ("north_mm", "north_sigma_mm", "east_mm", "east_sigma_mm"), curves)


def _clocks(solution: Solution) -> QTable:
    curves = {}
    for station in _observing(solution):
        offset_s, sigma_s = clock_s(solution, station)
        _, detrended_ns = solution.curve(station, "clock")
        curves[station] = [offset_s / NS, sigma_s / NS, detrended_ns]
    return _at_scans(solution, ("offset_ns", "sigma_ns", "detrended_ns"), curves)


def _observing(solution: Solution) -> list[str]:
    """The stations that have a part in the solution."""
    return [solution.problem.session.stations[station] for station in solution.design.choices.stations]


def _atmosphere_mm(solution: Solution, station: str, kind: str) -> list[Floats]:
    _, values_mm = solution.curve(station, kind)
    return [values_mm, atmosphere_sigmas_m(solution, station, kind) / MM]


def _at_scans(solution: Solution, keys: tuple[str, ...], curves: dict[str, list[Floats]]) -> QTable:
    """A row for each scan of each station. `curves` has, by station, an array over its scans for each key."""
    session = solution.problem.session
    pointings = session.pointings
    time_s = {name: pointings.time_s[pointings.station == session.stations.index(name)] for name in curves}
    columns: dict[str, Any] = {
        "station": [name for name in curves for _ in time_s[name]],
        "time": times(session.day, np.concatenate([[], *time_s.values()])),
    }
    for place, key in enumerate(keys):
        columns[key] = np.concatenate([[], *(curve[place] for curve in curves.values())])
    return from_columns(columns)


TABLES: dict[str, Callable[[Solution], QTable]] = {
    "residuals": _residuals,
    "eop": _eop,
    "eop_series": _eop_series,
    "stations": _stations,
    "baselines": _baselines,
    "sources": _sources,
    "zenith": _zenith,
    "gradients": _gradients,
    "clocks": _clocks,
}
