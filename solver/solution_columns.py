"""A solution's residuals, clocks and atmosphere as plain columns. Their `time` is in the session's seconds."""

from typing import Any

import numpy as np

from catalogs.constants import MM, NS
from catalogs.support.arrays import Floats
from solver.atmosphere import gradient_m, total_zenith_m
from solver.curve_sigmas import clock_s, is_estimated
from solver.quality.unused import unused_reasons
from solver.solution import Solution

Columns = dict[str, Any]  # by name, which ends in the unit


def residuals(solution: Solution) -> Columns:
    session = solution.problem.session
    view = solution.problem.view
    names = np.array(session.stations)[session.ends]
    baselines, baseline = session.baselines
    azimuth_deg = np.degrees(view.azimuth_rad[session.pointings.ends])
    elevation_deg = np.degrees(view.elevation_rad[session.pointings.ends])
    return {
        "time": session.time_s,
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
        "number": np.arange(1, len(session) + 1),
        "reason": unused_reasons(solution),
    }


def zenith(solution: Solution) -> Columns:
    curves = {}
    for station, time_s in _scan_times(solution).items():
        if is_estimated(solution, station, "zenith"):
            _, wet_mm = solution.curve(station, "zenith")
            total_m, sigma_m = total_zenith_m(solution, station, time_s)
            curves[station] = [wet_mm, sigma_m / MM, total_m / MM]
    return _at_scans(solution, ("delay_mm", "sigma_mm", "total_mm"), curves)


def gradients(solution: Solution) -> Columns:
    curves = {}
    for station, time_s in _scan_times(solution).items():
        if is_estimated(solution, station, "north"):
            parts_m = (*gradient_m(solution, station, "north", time_s), *gradient_m(solution, station, "east", time_s))
            curves[station] = [part_m / MM for part_m in parts_m]
    return _at_scans(solution, ("north_mm", "north_sigma_mm", "east_mm", "east_sigma_mm"), curves)


def clocks(solution: Solution) -> Columns:
    curves = {}
    for station in _scan_times(solution):
        offset_s, sigma_s = clock_s(solution, station)
        _, detrended_ns = solution.curve(station, "clock")
        curves[station] = [offset_s / NS, sigma_s / NS, detrended_ns]
    return _at_scans(solution, ("offset_ns", "sigma_ns", "detrended_ns"), curves)


def _scan_times(solution: Solution) -> dict[str, Floats]:
    """Of each station that has a part in the solution."""
    session = solution.problem.session
    pointings = session.pointings
    stations = solution.design.choices.stations
    return {session.stations[station]: pointings.time_s[pointings.station == station] for station in stations}


def _at_scans(solution: Solution, keys: tuple[str, ...], curves: dict[str, list[Floats]]) -> Columns:
    """A row for each scan of each station. `curves` has, by station, an array over its scans for each key."""
    time_s = _scan_times(solution)
    columns: Columns = {
        "station": [name for name in curves for _ in time_s[name]],
        "time": np.concatenate([[], *(time_s[name] for name in curves)]),
    }
    for place, key in enumerate(keys):
        columns[key] = np.concatenate([[], *(curve[place] for curve in curves.values())])
    return columns
