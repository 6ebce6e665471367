"""The folder of JSON, CSV and figures that `--output` asks of a study."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from catalogs.support.errors import in_file
from catalogs.support.files import write_text
from vlbisched.plots.formats import PlotFormat
from vlbisched.reports.json_text import as_json
from vlbisched.reports.study import write_study_tables
from vlbisched.reports.study_networks import write_map_table, write_networks_table, write_selection_table
from vlbisched.reports.study_outcomes import Result, outcomes_of, split_by_kind
from vlbisched.reports.study_seeds import write_seeds_table

STUDY_TABLES = (
    "study.jsonl",
    "summary.csv",
    "parameters.csv",
    "budget.csv",
    "seeds.csv",
    "map.csv",
    "networks.csv",
    "selection.csv",
)
STUDY_PARTS = "parts"  # the folder from which an interrupted study resumes
_MOST_PLOTS = 24
_FIGURE = r"\.(png|pdf|svg)"
_OPTIONAL_FILES = {  # a key of a result, and the names that a study with such a result may have written
    "name": rf"(study(-\d+)?|sweep){_FIGURE}",
    "seeds": r"seeds\.csv",
    "map": rf"map(-\d+)?({_FIGURE}|\.csv)",
    "selection": rf"selection(-\d+)?{_FIGURE}|(selection|networks)(-\d+)?\.csv",
}


def write_studies(results: Sequence[dict[str, Any]], folder: Path, plot_format: PlotFormat = "png") -> None:
    """They replace the files of an earlier study there. Nothing is written if every study has failed."""
    if all("error" in result for result in results):
        return
    _remove_earlier_study(folder)
    write_text(folder / "study.jsonl", "".join(as_json(result) + "\n" for result in results))
    write_study_tables(list(results), folder)
    kinds = split_by_kind(results)
    _write_points(kinds.points, folder, plot_format)
    for count, sites in enumerate(kinds.maps, 1):
        _write_map(sites, folder, _ending(count), plot_format)
    for count, networks in enumerate(kinds.selections, 1):
        _write_selection(networks, folder, _ending(count), plot_format)


def _ending(count: int) -> str:
    """Of the names of a second map or selection, and of later ones."""
    return f"-{count}" if count > 1 else ""


def _remove_earlier_study(folder: Path) -> None:
    """Its `study.jsonl` tells which kinds of file it wrote. Files with other names are the user's."""
    keys: set[str] = set()
    with suppress(OSError, ValueError, TypeError), (folder / "study.jsonl").open(encoding="utf-8") as lines:
        for line in lines:
            keys.update(json.loads(line))
    for key in keys & _OPTIONAL_FILES.keys():
        for path in folder.iterdir():
            if re.fullmatch(_OPTIONAL_FILES[key], path.name) and path.is_file():
                try:
                    path.unlink()
                except OSError as error:
                    raise in_file(path, f"an earlier study's file cannot be removed: {error.strerror}") from error


def _title(results: Sequence[Result]) -> str:
    return "; ".join(dict.fromkeys(result["title"] for result in results if result.get("title")))


def _write_points(results: Sequence[Result], folder: Path, plot_format: PlotFormat) -> None:
    """A point with several seeds gets the figure of its first."""
    from vlbisched.plots.study import plot_study  # matplotlib is slow to load
    from vlbisched.plots.style import save
    from vlbisched.plots.sweep import plot_sweep

    outcomes = outcomes_of(results)
    solved = [outcome for outcome in outcomes if not outcome.error]
    if repeated := [outcome for outcome in solved if len(outcome.results) > 1]:
        write_seeds_table(repeated, folder / "seeds.csv")
    if solved and len(results) > 1:
        save(plot_sweep(results, _title(results)), folder / f"sweep.{plot_format}")
    for count, outcome in enumerate(outcomes[:_MOST_PLOTS], 1):
        if not outcome.error:
            stem = f"study-{count}" if len(outcomes) > 1 else "study"
            plot_study(dict(outcome.first), folder / f"{stem}.{plot_format}")


def _write_map(results: Sequence[Result], folder: Path, ending: str, plot_format: PlotFormat) -> None:
    from vlbisched.plots.site_map import plot_site_map  # matplotlib is slow to load
    from vlbisched.plots.style import save

    write_map_table(results, folder / f"map{ending}.csv")
    save(plot_site_map(results, _title(results)), folder / f"map{ending}.{plot_format}")


def _write_selection(results: Sequence[Result], folder: Path, ending: str, plot_format: PlotFormat) -> None:
    from vlbisched.plots.selection import plot_selection  # matplotlib is slow to load
    from vlbisched.plots.style import save

    write_networks_table(results, folder / f"networks{ending}.csv")
    write_selection_table(results, folder / f"selection{ending}.csv")
    if results[0]["network"]["rank"]:
        save(plot_selection(results, _title(results)), folder / f"selection{ending}.{plot_format}")
