"""The folder of JSON, CSV and plots that `--output` asks of a study or a campaign."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from catalogs.support.files import write_text
from vlbisched.plots.formats import PlotFormat
from vlbisched.reports.json_text import as_json

STUDY_TABLES = ("study.jsonl", "summary.csv", "parameters.csv", "budget.csv")
STUDY_PARTS = "parts"  # the folder from which an interrupted study resumes
_MOST_PLOTS = 24


def write_studies(results: Sequence[dict[str, Any]], folder: Path) -> None:
    """Nothing is written if every study has failed."""
    from vlbisched.plots.study import plot_study, plot_sweep  # matplotlib is slow to load
    from vlbisched.reports.study import write_study_tables

    if all("error" in result for result in results):
        return
    write_text(folder / "study.jsonl", "".join(as_json(result) + "\n" for result in results))
    write_study_tables(list(results), folder)
    if len(results) > 1:
        titles = dict.fromkeys(result["title"] for result in results if result.get("title"))
        plot_sweep(list(results), "; ".join(titles) or "Expected scatter", folder / "sweep.png")
    for count, result in enumerate(results[:_MOST_PLOTS], 1):
        if "error" not in result:
            plot_study(result, folder / (f"study-{count}.png" if len(results) > 1 else "study.png"))


def write_campaign_folder(campaign: dict[str, Any], folder: Path, plot_format: PlotFormat = "png") -> None:
    from vlbisched.plots.campaign import plot_campaign  # matplotlib is slow to load
    from vlbisched.reports.campaign import write_campaign

    write_text(folder / "campaign.json", as_json(campaign) + "\n")
    write_campaign(campaign, folder)
    plot_campaign(campaign, folder, plot_format)
