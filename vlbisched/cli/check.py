"""`vlbisched check`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from catalogs.support.errors import InputError, VlbiError
from vlbisched.cli import common

if TYPE_CHECKING:
    from vlbisched.api.results import Check

Extras = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Also write the summary, operations notes, SNR table, listings and plots."),
]


class ExtrasFolder:
    """The folder of `--extras`, if there is one. Each schedule gets files of its own there."""

    def __init__(self, path: Path | None, plot_format: common.PictureFormat | None) -> None:
        from catalogs.support.files import Stems, require_writable

        self._plot_format = common.plot_format(plot_format, path, "--extras")
        if path:
            require_writable(path, folder=True)
        self.path = path
        self._stems = Stems()

    def write(self, schedule: Any, report: "Check") -> list[Path]:
        """A warning is added to `report` where the files cannot have the session's name."""
        if self.path is None:
            return []
        from vlbisched.api.extras import write_extras

        name = schedule.setup.name.lower()
        stem = self._stems.take(name)
        written = write_extras(schedule, self.path, report, stem, self._plot_format)
        if stem != name:
            report["warnings"].append(f"an earlier schedule has this name, so the extras are {self.path / stem}-*")
        return written


def check(
    schedules: Annotated[list[Path], typer.Argument(metavar="X.skd...", help=".skd, VEX 1.5 or VEX 2.")],
    plan: common.PlanOption = None,
    losses: Annotated[bool, typer.Option("--losses", help="Also give the cost of losing each station.")] = False,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="X.vex", help="Write the schedule again, as .skd or .vex.")
    ] = None,
    extras: Extras = None,
    plot_format: common.PlotFormatOption = None,
    data: common.Data = None,
    json: common.Json = False,
) -> None:
    """List a schedule's faults, with its statistics and expected precision."""
    from catalogs.catalog import Catalog
    from catalogs.support.files import refuse_overwriting
    from vlbisched.api import schedule as planning
    from vlbisched.formats.schedules import check_suffix, read_schedule, write_schedule
    from vlbisched.reports.schedule import check_report
    from vlbisched.scheduling.model.plan_files import read_plan

    if output and len(schedules) > 1:
        raise InputError("-o goes with one schedule")
    refuse_overwriting([output, extras], [*schedules, plan])
    if output:
        check_suffix(output)
    extras_folder = ExtrasFolder(extras, plot_format)
    catalog = Catalog(data or ())
    wanted = read_plan(plan, catalog=catalog) if plan else None
    status = 0
    for path in schedules:
        try:
            read = read_schedule(path, wanted, catalog=catalog)
            report = planning.check(read, catalog=catalog, losses=losses)
            if output:
                report["warnings"] += write_schedule(read, output)
            extras_folder.write(read, report)
        except VlbiError as error:
            status = max(status, common.complain(error))
            if json:
                common.say([common.as_json({"file": path, "error": str(error)})])
            continue
        common.say([common.as_json({"file": path, **report})] if json else check_report(read, report))
        status = max(status, bool(report["faults"]))
    raise typer.Exit(int(status))
