"""The tables of `Solution.table`."""

from collections.abc import Callable
from typing import Any

from astropy.table import QTable

from catalogs.support.qtables import from_columns, from_rows, sigma_key, times
from solver import solution_columns
from solver.edits import pair
from solver.solution import Solution
from solver.solution_columns import Columns

POSITION_KEYS = ("x_m", "y_m", "z_m", "x_sigma_m", "y_sigma_m", "z_sigma_m")
SKY_KEYS = ("ra_deg", "dec_deg", "ra_sigma_mas", "dec_sigma_mas")


def _over_time(columns_of: Callable[[Solution], Columns]) -> Callable[[Solution], QTable]:
    """The table of some columns, whose `time` is in the session's seconds."""

    def table(solution: Solution) -> QTable:
        columns = columns_of(solution)
        return from_columns(columns | {"time": times(solution.problem.session.day, columns["time"])})

    return table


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


TABLES: dict[str, Callable[[Solution], QTable]] = {
    "residuals": _over_time(solution_columns.residuals),
    "eop": _eop,
    "eop_series": _eop_series,
    "stations": _stations,
    "baselines": _baselines,
    "sources": _sources,
    "zenith": _over_time(solution_columns.zenith),
    "gradients": _over_time(solution_columns.gradients),
    "clocks": _over_time(solution_columns.clocks),
}
