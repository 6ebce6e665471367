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
from vlbisched.reports.study_outcomes import numbered, outcomes_of, split_by_kind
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
_FIGURE = r"\.(png|pdf|svg)"
_OPTIONAL_FILES = {  # a key of a result, and the names that a study with such a result may have written
    "name": rf"(study(-\d+)?|sweep){_FIGURE}",
    "seeds": r"seeds\.csv",
    "map": rf"map(-\d+)?({_FIGURE}|\.csv)",
    "selection": rf"selection(-\d+)?{_FIGURE}|(selection|networks)(-\d+)?\.csv",
}


def write_studies(results: Sequence[dict[str, Any]], folder: Path, plot_format: PlotFormat = "png") -> None:
    """They replace the files of an earlier study there. Nothing is written if every study has failed."""
    from vlbisched.plots.study_folder import folder_figures  # matplotlib is slow to load
    from vlbisched.plots.style import save

    if all("error" in result for result in results):
        return
    _remove_earlier_study(folder)
    write_text(folder / "study.jsonl", "".join(as_json(result) + "\n" for result in results))
    write_study_tables(list(results), folder)
    kinds = split_by_kind(results)
    if repeated := [one for one in outcomes_of(kinds.points) if len(one.results) > 1 and not one.error]:
        write_seeds_table(repeated, folder / "seeds.csv")
    for count, sites in enumerate(kinds.maps, 1):
        write_map_table(sites, folder / f"{numbered('map', count)}.csv")
    for count, networks in enumerate(kinds.selections, 1):
        write_networks_table(networks, folder / f"{numbered('networks', count)}.csv")
        write_selection_table(networks, folder / f"{numbered('selection', count)}.csv")
    for name, figure in folder_figures(results):
        save(figure, folder / f"{name}.{plot_format}")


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
