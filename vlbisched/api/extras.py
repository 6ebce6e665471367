"""What goes to the stations beside the schedule itself."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from catalogs.support.files import write_text
from vlbisched.plots.formats import PlotFormat
from vlbisched.plots.schedule import plot_sky, plot_timeline
from vlbisched.reports.operations import operations_notes, snr_table
from vlbisched.reports.schedule import listing, summary_report
from vlbisched.scheduling.model.schedule import Schedule
from vlbisched.scheduling.observing.statistics import pointings_of


def write_extras(
    schedule: Schedule, folder: Path, report: Mapping[str, Any], stem: str = "", plot_format: PlotFormat = "png"
) -> list[Path]:
    """The summary, operations notes, SNR table, each operator's listing, and the sky and timeline plots.

    `report` is the schedule's check. The files' names begin with `stem`, or else with the session's name.
    """
    stem = stem or schedule.setup.name.lower()
    pointings = pointings_of(schedule)
    texts = {
        folder / f"{stem}-summary.txt": summary_report(schedule, report),
        folder / f"{stem}-notes.txt": operations_notes(schedule, report),
        folder / f"{stem}-snr.txt": snr_table(schedule),
    }
    for station, station_pointings in pointings.items():
        texts[folder / f"{stem}-{station.lower()}.txt"] = listing(schedule, station, station_pointings)
    for path, lines in texts.items():
        write_text(path, "\n".join(lines) + "\n")
    sky_plot = folder / f"{stem}-sky.{plot_format}"
    timeline_plot = folder / f"{stem}-timeline.{plot_format}"
    plot_sky(schedule, pointings, sky_plot)
    plot_timeline(schedule, pointings, timeline_plot)
    return [*texts, sky_plot, timeline_plot]
