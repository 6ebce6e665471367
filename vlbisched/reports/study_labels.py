"""What tells the rows of a study's tables apart: the point, each swept key, the schedule and the analysis."""

import json
from collections.abc import Sequence
from typing import Any

from vlbisched.reports.study_outcomes import Result

_NOT_PLAN_KEYS = ("point", "analysis")  # of a result's `sweep`


def swept_keys(results: Sequence[Result]) -> list[str]:
    keys = dict.fromkeys(key for result in results for key in result.get("sweep", ()))
    return [key for key in keys if key not in _NOT_PLAN_KEYS]


def value_words(value: Any) -> str:
    """A swept value, about as TOML spells it."""
    return json.dumps(value, default=str) if isinstance(value, bool | list | dict) else str(value)


def search_words(results: Sequence[Result]) -> str:
    """The effort and the seeds of the searches, or nothing if there were none or their efforts differ."""
    searches = [result["search"] for result in results if "search" in result]
    efforts = {(search["iterations"], search["seconds"]) for search in searches}
    if len(efforts) != 1:
        return ""
    limits = zip(efforts.pop(), ("iteration", "second"), strict=True)
    effort = " or ".join(f"{limit:g} {unit}{'' if limit == 1 else 's'}" for limit, unit in limits if limit is not None)
    seeds = sorted({search["seed"] for search in searches})
    return f"{effort}, {'seeds' if len(seeds) > 1 else 'seed'} {' '.join(map(str, seeds))}"


def schedule_lines(results: Sequence[Result]) -> list[str]:
    """The schedule, if all the results name the same; and the searches that made theirs."""
    names = {result.get("schedule", "") for result in results}
    lines = [f"Schedule: {name}" for name in names if name and len(names) == 1]
    if search := search_words(results):
        lines.append(f"Search: {search}")
    return lines


def text_labels(results: Sequence[Result]) -> tuple[list[str], list[list[str]]]:
    """The headings of a text table's first columns, and their cells for each result. No column is empty."""
    has_several_files = len({result.get("file") for result in results}) > 1
    schedules = [result.get("schedule", "") for result in results]
    columns = {"": [_short_name(result, has_several_files) for result in results]}
    for key in (*swept_keys(results), "analysis"):
        columns[key] = [value_words(result.get("sweep", {}).get(key, "")) for result in results]
    if len(set(schedules)) > 1 and schedules != columns[""]:
        columns["schedule"] = schedules
    filled = {heading: cells for heading, cells in columns.items() if any(cells)}
    return list(filled), [list(row) for row in zip(*filled.values(), strict=True)]


def _short_name(result: Result, with_file: bool) -> str:
    """Its name, less what has a column of its own."""
    if not result.get("sweep"):
        return result["name"].removeprefix(f"{result.get('schedule')}: ")
    point = result["sweep"].get("point", "")
    if not swept_keys([result]):
        point = (
            result["name"].removesuffix(f", {result['sweep'].get('analysis')}").removeprefix(f"{result.get('file')}: ")
        )
    return ": ".join(filter(None, [result.get("file") if with_file else "", point]))


def csv_labels(results: Sequence[Result]) -> tuple[list[str], list[list[Any]]]:
    """The headings of the columns that end each CSV table, and their cells for each result."""
    keys = swept_keys(results)
    rows = []
    for result in results:
        swept = result.get("sweep", {})
        values = [swept.get(key, "") for key in keys]
        cells = [value if type(value) in (int, float) else value_words(value) for value in values]
        analysis = result.get("analysis", {}).get("name", "")
        seed = result.get("search", {}).get("seed", "")
        rows.append([result.get("schedule", ""), analysis, seed, swept.get("point", ""), *cells])
    return ["schedule", "analysis", "search_seed", "point", *keys], rows
