"""A study's result."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from vlbisched.reports.schedule import analysis_lines, figure, loss_lines
from vlbisched.reports.solution import wrapped
from vlbisched.reports.tables import aligned, write_csv
from vlbisched.reports.weather import cn_lines, weather_lines

_CAUSES = ("troposphere", "clock", "receiver")
_COLUMNS = ("formal", "expected", "expected_bias", "monte_carlo", "low", "high", "bias")


def causes_in(*results: Mapping[str, Any]) -> tuple[str, ...]:
    """Those of the error budgets. Source structure is one only where some source has any."""
    budgets = [shares for one in results for by_station in one["budget"].values() for shares in by_station.values()]
    return (*_CAUSES, "structure") if any("structure" in shares for shares in budgets) else _CAUSES


def study_report(result: dict[str, Any]) -> list[str]:
    kind = "through the whole solver" if result["full"] else "linear"
    failed = f", {result['failed_runs']} failed" * bool(result["failed_runs"])
    lines = [
        f"{result['name']}: {result['observations']} observations; "
        f"{result['runs']} runs ({kind}{failed}), seed {result['seed']}",
        *analysis_lines(result),
        "",
    ]
    bounds, rows = result["monte_carlo_interval"], []
    for key, expected in result["expected"].items():
        interval = f"{figure(bounds['low'][key])} to {figure(bounds['high'][key])}" if bounds else ""
        own = result["parameters"].get(key, {})
        bias = own.get("bias", own.get("expected_bias"))
        rows.append(
            (
                key,
                figure(result["formal"][key]),
                figure(expected),
                figure(result["monte_carlo"].get(key)),
                interval,
                figure(bias),
            )
        )
    lines += aligned(("", "formal", "expected", "Monte Carlo", "95% interval", "bias"), rows)
    shown = [key for key in result["expected"] if key in result["budget"]][:5]
    if shown:
        stations = result["budget"][shown[0]]
        causes = causes_in(result)
        shares = [
            (name, *(" ".join(f"{100 * result['budget'][key][name][cause]:3.0f}" for cause in causes) for key in shown))
            for name in stations
        ]
        lines += [
            "",
            f"Error budget: percent of the variance from each {', '.join(causes[:-1])} and {causes[-1]}",
            *aligned(("", *shown), shares),
        ]
    if result["consider"]:
        keys = [key for key in result["expected"] if key != "baseline_length_mm"]
        added = [(words, *(figure(own[key]) for key in keys)) for words, own in result["consider"].items()]
        lines += ["", "The scatter that an unestimated error would add", *aligned(("", *keys), added)]
    if "without_station" in result:
        lines += loss_lines(result["expected"], result["without_station"])
    lines += weather_lines(result)
    return lines + ["", "Warnings", *wrapped(result["warnings"])] * bool(result["warnings"])


def comparison(results: list[dict[str, Any]]) -> list[str]:
    """One line for each study: its expected scatter, or its Monte-Carlo scatter if the runs were full."""
    solved = [one for one in results if "error" not in one]
    keys = list(dict.fromkeys(key for one in solved for key in one["expected"]))
    rows = [
        (
            one["name"],
            one["observations"],
            *(figure(one["monte_carlo" if one["full"] else "expected"].get(key)) for key in keys),
            figure(one["score"]),
        )
        for one in solved
    ]
    lines = [*aligned(("", "observations", *keys, "score"), rows)]
    lines += wrapped([f"{one['name']}: {one['error']}" for one in results if "error" in one])
    linear_runs = [
        (one["name"], one["runs"], *(figure(one["monte_carlo"].get(key)) for key in keys))
        for one in solved
        if one["runs"] and not one["full"]
    ]
    if linear_runs:
        lines += ["", "Monte Carlo", *aligned(("", "runs", *keys), linear_runs)]
    for one in solved:
        if "without_station" in one:
            lines += loss_lines(one["expected"], one["without_station"], f": {one['name']}")
    lines += _compared_analyses(solved)
    lines += _compared_weather(solved)
    warnings = list(dict.fromkeys(warning for one in solved for warning in one["warnings"]))
    if warnings:
        lines += ["", "Warnings", *wrapped(warnings)]
    return lines


def _compared_analyses(results: list[dict[str, Any]]) -> list[str]:
    """One line if all the studies have the same analysis, and else one for each."""
    named = [one for one in results if "analysis" in one]
    if not named:
        return []
    if all(one["analysis"] == named[0]["analysis"] for one in named):
        return ["", *analysis_lines(named[0])]
    return ["", "Analyses", *(f"  {one['name']}: {one['analysis']['name']}" for one in named)]


def _compared_weather(results: list[dict[str, Any]]) -> list[str]:
    """One table if each station has the same weather in all the studies, and else each study's Cn."""
    weathers = [one.get("weather", {}) for one in results]
    shared = {name: air for weather in weathers for name, air in weather.items()}
    if all(air == shared[name] for weather in weathers for name, air in weather.items()):
        return weather_lines({"weather": shared})
    return cn_lines([one["name"] for one in results], weathers)


def write_study_tables(results: list[dict[str, Any]], folder: Path) -> None:
    solved = [one for one in results if "error" not in one]
    kinds = ("formal", "expected", "monte_carlo")
    write_csv(
        folder / "summary.csv",
        ("study", "quantity", *kinds),
        [(r["name"], key, *(r[kind].get(key, "") for kind in kinds)) for r in solved for key in r["expected"]],
    )
    rows = [
        (r["name"], label, *(own.get(column, "") for column in _COLUMNS))
        for r in solved
        for label, own in r["parameters"].items()
    ]
    write_csv(folder / "parameters.csv", ("study", "parameter", *_COLUMNS), rows)
    causes = causes_in(*solved)
    shares = [
        (r["name"], label, name, *(own.get(cause, 0.0) for cause in causes))
        for r in solved
        for label, by in r["budget"].items()
        for name, own in by.items()
    ]
    write_csv(folder / "budget.csv", ("study", "parameter", "station", *causes), shares)
