"""What goes to the stations beside the schedule itself."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from catalogs.support.files import write_text
from vlbisched.plots.schedule import plot_sky, plot_timeline
from vlbisched.reports.operations import operations_notes, snr_table
from vlbisched.reports.schedule import listing, summary_report
from vlbisched.scheduling.model.schedule import Schedule
from vlbisched.scheduling.observing.statistics import pointings_of


def write_extras(schedule: Schedule, folder: Path, report: Mapping[str, Any], stem: str = "") -> list[Path]:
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
    texts |= {folder / f"{stem}-{name.lower()}.txt": listing(schedule, name, own) for name, own in pointings.items()}
    for path, lines in texts.items():
        write_text(path, "\n".join(lines) + "\n")
    plots = folder / f"{stem}-sky.png", folder / f"{stem}-timeline.png"
    plot_sky(schedule, pointings, plots[0])
    plot_timeline(schedule, pointings, plots[1])
    return [*texts, *plots]
