"""The tables of `Campaign.table`."""

from collections.abc import Callable, Mapping
from math import nan
from typing import Any

from astropy.table import QTable

from catalogs.support.qtables import from_columns, from_rows, sigma_key
from solver.solution_tables import POSITION_KEYS, SKY_KEYS

Result = Mapping[str, Any]
_VELOCITY_KEYS = ("vx_m_yr", "vy_m_yr", "vz_m_yr", "vx_sigma_m_yr", "vy_sigma_m_yr", "vz_sigma_m_yr")
_NOT_ESTIMATED = {"value": nan, "sigma": nan}


def _sessions(campaign: Result) -> QTable:
    keys = ("session", "epoch_mjd", "hours", "quality", "used", "wrms_ps")
    rows = [[session[key] for key in keys] for session in campaign["sessions"]]
    return from_rows(("session", "time_mjd", "duration_hours", "quality", "used", "wrms_ps"), rows)


def _eop(campaign: Result) -> QTable:
    sessions = campaign["sessions"]
    columns = {
        "session": [session["session"] for session in sessions],
        "time_mjd": [session["epoch_mjd"] for session in sessions],
    }
    for key in dict.fromkeys(key for session in sessions for key in session["eop"]):
        estimates = [session["eop"].get(key, _NOT_ESTIMATED) for session in sessions]
        columns[key] = [estimate["value"] for estimate in estimates]
        columns[sigma_key(key)] = [estimate["sigma"] for estimate in estimates]
    return from_columns(columns)


def _stations(campaign: Result) -> QTable:
    stations = campaign["stations"]
    has_velocities = any("velocity_m_yr" in station for station in stations.values())
    header = ["station", "time_mjd", *POSITION_KEYS, "sessions"]
    if has_velocities:
        header += _VELOCITY_KEYS
    rows = []
    for name, station in stations.items():
        row = [name, station["epoch_mjd"], *station["xyz_m"], *station["sigma_m"], station["sessions"]]
        if has_velocities:
            row += [*station["velocity_m_yr"], *station["velocity_sigma_m_yr"]]
        rows.append(row)
    return from_rows(header, rows)


def _baselines(campaign: Result) -> QTable:
    rows = [
        (name, baseline["length"]["mean_m"], baseline["length"]["scatter_m"], baseline["sessions"])
        for name, baseline in campaign["baselines"].items()
    ]
    return from_rows(("baseline", "length_m", "scatter_m", "sessions"), rows)


def _lengths(campaign: Result) -> QTable:
    """Each baseline in each session. The length comes before the three components."""
    rows = [
        (name, row["session"], row["mjd"], row["value_m"][0], row["sigma_m"][0])
        for name, baseline in campaign["baselines"].items()
        for row in baseline["series"]
    ]
    return from_rows(("baseline", "session", "time_mjd", "length_m", "sigma_m"), rows)


def _sources(campaign: Result) -> QTable:
    rows = [
        (name, source["ra_deg"], source["dec_deg"], *source["sigma_mas"], source["sessions"])
        for name, source in campaign["sources"].items()
    ]
    return from_rows(("source", *SKY_KEYS, "sessions"), rows)


TABLES: dict[str, Callable[[Result], QTable]] = {
    "sessions": _sessions,
    "eop": _eop,
    "stations": _stations,
    "baselines": _baselines,
    "lengths": _lengths,
    "sources": _sources,
}
