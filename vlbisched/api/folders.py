"""The folder of JSON, CSV and plots that `--output` asks of a campaign."""

from pathlib import Path
from typing import Any

from catalogs.support.files import write_text
from vlbisched.plots.formats import PlotFormat
from vlbisched.reports.json_text import as_json


def write_campaign_folder(campaign: dict[str, Any], folder: Path, plot_format: PlotFormat = "png") -> None:
    from vlbisched.plots.campaign import plot_campaign  # matplotlib is slow to load
    from vlbisched.reports.campaign import write_campaign

    write_text(folder / "campaign.json", as_json(campaign) + "\n")
    write_campaign(campaign, folder)
    plot_campaign(campaign, folder, plot_format)
