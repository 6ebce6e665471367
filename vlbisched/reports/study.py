"""A study's result."""

from collections.abc import Mapping, Sequence
from math import isclose
from pathlib import Path
from typing import Any

import numpy as np

from vlbisched.reports.schedule import analysis_lines, figure, loss_lines
from vlbisched.reports.solution import wrapped
from vlbisched.reports.study_labels import csv_labels, schedule_lines, text_labels
from vlbisched.reports.study_networks import map_report, selection_report
from vlbisched.reports.study_outcomes import Result, outcomes_of, quantities_in, split_by_kind
from vlbisched.reports.study_seeds import seed_lines
from vlbisched.reports.tables import aligned, write_csv
from vlbisched.reports.weather import cn_lines, weather_lines

_CAUSES = ("troposphere", "clock", "receiver")
_SAME_WEATHER = 1e-3  # the relative difference that no table shows
_COLUMNS = ("formal", "expected", "expected_bias", "monte_carlo", "low", "high", "bias")


def causes_in(*results: Mapping[str, Any]) -> tuple[str, ...]:
    """Those of the error budgets. Source structure is one only where some source has any."""
    budgets = [shares for one in results for by_station in one["budget"].values() for shares in by_station.values()]
    return (*_CAUSES, "structure") if any("structure" in shares for shares in budgets) else _CAUSES


def reports_of(results: Sequence[Result]) -> list[str]:
    """All that `vlbisched study` prints of its inputs' results."""
    kinds = split_by_kind(results)
    reports = [*map(map_report, kinds.maps), *map(selection_report, kinds.selections)]
    if any("error" not in result for result in kinds.points):
        reports.append(comparison(kinds.points) if len(kinds.points) > 1 else study_report(kinds.points[0]))
    return [line for report in reports for line in ("", *report)][1:]


def study_report(result: Result) -> list[str]:
    kind = "through the whole solver" if result["full"] else "linear"
    failed = f", {result['failed_runs']} failed" * bool(result["failed_runs"])
    lines = [
        f"{result['name']}: {result['observations']} observations; "
        f"{result['runs']} runs ({kind}{failed}), seed {result['seed']}",
        *schedule_lines([result]),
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
            (f"{name} {cause}", *(f"{result['budget'][key][name][cause]:.0%}" for key in shown))
            for name in stations
            for cause in causes
        ]
        lines += ["", "Error budget: the share of each variance, by station and cause", *aligned(("", *shown), shares)]
    if result["consider"]:
        keys = [key for key in result["expected"] if key != "baseline_length_mm"]
        added = [(words, *(figure(own[key]) for key in keys)) for words, own in result["consider"].items()]
        lines += ["", "The scatter that an unestimated error would add", *aligned(("", *keys), added)]
    if "without_station" in result:
        lines += loss_lines(result["expected"], result["without_station"])
    lines += weather_lines(result)
    return lines + ["", "Warnings", *wrapped(result["warnings"])] * bool(result["warnings"])


def comparison(results: Sequence[Result]) -> list[str]:
    """One line for each point: its expected scatter, or its Monte-Carlo scatter if the runs were full.

    A point with several seeds has their mean, and in the other tables the figures of its first.
    """
    outcomes = outcomes_of(results)
    solved = [outcome for outcome in outcomes if not outcome.error]
    failures = wrapped([f"{outcome.name}: {outcome.error}" for outcome in outcomes if outcome.error])
    if not solved:
        return failures
    firsts = [outcome.first for outcome in solved]
    keys = quantities_in(solved)
    headings, labels = text_labels(firsts)
    rows = []
    for label, outcome in zip(labels, solved, strict=True):
        means = [outcome.mean(key) for key in (*keys, "score")]
        figures = ["" if np.isnan(mean) else figure(mean) for mean in means]
        rows.append((*label, round(outcome.mean("observations")), *figures))
    kinds = sorted({"Monte-Carlo" if one["full"] else "expected" for one in firsts})
    lines = [
        f"The {' or '.join(kinds)} scatter; lower is better",
        *aligned((*headings, "observations", *keys, "score"), rows),
        *failures,
        *seed_lines(solved),
    ]
    linear_runs = [
        (*label, one["runs"], *(figure(one["monte_carlo"].get(key)) for key in keys))
        for label, one in zip(labels, firsts, strict=True)
        if one["runs"] and not one["full"]
    ]
    if linear_runs:
        heading = "Monte Carlo, on the first seed's schedules" if "seeds" in firsts[0] else "Monte Carlo"
        lines += ["", heading, *aligned((*headings, "runs", *keys), linear_runs)]
    for one in firsts:
        if "without_station" in one:
            lines += loss_lines(one["expected"], one["without_station"], f": {one['name']}")
    if methods := [*schedule_lines(results), *_compared_analyses(firsts)]:
        lines += ["", *methods]
    lines += _compared_weather(firsts)
    warnings = list(
        dict.fromkeys(warning for outcome in solved for one in outcome.results for warning in one["warnings"])
    )
    if warnings:
        lines += ["", "Warnings", *wrapped(warnings)]
    return lines


def _compared_analyses(results: list[Result]) -> list[str]:
    """One line if all the studies have the same analysis, and else one for each."""
    named = [one for one in results if "analysis" in one]
    if not named:
        return []
    if all(one["analysis"] == named[0]["analysis"] for one in named):
        return analysis_lines(named[0])
    return ["Analyses", *(f"  {one['name']}: {one['analysis']['name']}" for one in named)]


def _compared_weather(results: list[Result]) -> list[str]:
    """One table if each station has the same weather in all the studies, and else each study's Cn."""
    weathers = [one.get("weather", {}) for one in results]
    shared = {name: air for weather in weathers for name, air in weather.items()}
    if all(_is_alike(air, shared[name]) for weather in weathers for name, air in weather.items()):
        return weather_lines({"weather": shared})
    return cn_lines([one["name"] for one in results], weathers)


def _is_alike(air: Result, other: Result) -> bool:
    """The climate is taken at the middle of a session's scans, which differs by minutes between schedules."""
    is_close = all(isclose(air[key], other[key], rel_tol=_SAME_WEATHER) for key in ("cn", "wind_m_s"))
    return is_close and air["origin"] == other["origin"]


def write_study_tables(results: list[dict[str, Any]], folder: Path) -> None:
    """Each row ends with its schedule, analysis, seed and swept values."""
    solved = [one for one in results if "error" not in one]
    headings, labels = csv_labels(solved)
    kinds = ("formal", "expected", "monte_carlo")
    causes = causes_in(*solved)
    summary_rows = []
    parameter_rows = []
    budget_rows = []
    for result, label in zip(solved, labels, strict=True):
        name = result["name"]
        for key in result["expected"]:
            summary_rows.append((name, key, *(result[kind].get(key, "") for kind in kinds), *label))
        for parameter, figures in result["parameters"].items():
            parameter_rows.append((name, parameter, *(figures.get(column, "") for column in _COLUMNS), *label))
        for parameter, by_station in result["budget"].items():
            for station, shares in by_station.items():
                budget_rows.append((name, parameter, station, *(shares.get(cause, 0.0) for cause in causes), *label))
    write_csv(folder / "summary.csv", ("study", "quantity", *kinds, *headings), summary_rows)
    write_csv(folder / "parameters.csv", ("study", "parameter", *_COLUMNS, *headings), parameter_rows)
    write_csv(folder / "budget.csv", ("study", "parameter", "station", *causes, *headings), budget_rows)
