"""The turbulence that a result assumes at each station."""

from collections.abc import Mapping
from typing import Any

from vlbisched.reports.tables import aligned

_CN_UNIT = 1e-7  # m^(-1/3)
_ORIGINS = {
    "plan": "the plan",
    "learnt": "learnt from sessions",
    "climate": "its climate",
    "neighbours": "its neighbours' climate",
}


def weather_lines(result: Mapping[str, Any]) -> list[str]:
    """Nothing for a result in which no station has turbulence, or which does not tell its weather."""
    rows = [
        (name, f"{air['cn'] / _CN_UNIT:.2f}", f"{air['wind_m_s']:.1f}", _ORIGINS[air["origin"]])
        for name, air in result.get("weather", {}).items()
    ]
    if not rows:
        return []
    return ["", "Weather", *aligned(("station", "Cn (1e-7)", "wind (m/s)", "Cn from"), rows)]


def cn_lines(names: list[str], weathers: list[Mapping[str, Any]]) -> list[str]:
    """A row for each of several results: its stations' Cn, and where those came from."""
    stations = list(dict.fromkeys(station for weather in weathers for station in weather))
    rows = []
    for name, weather in zip(names, weathers, strict=True):
        figures = [f"{weather[station]['cn'] / _CN_UNIT:.2f}" if station in weather else "" for station in stations]
        origins = dict.fromkeys(air["origin"] for air in weather.values())
        rows.append((name, *figures, ", ".join(origins)))
    return ["", "Weather: Cn (1e-7)", *aligned(("", *stations, "from"), rows)]
