"""`vlbisched solve`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from catalogs.support.errors import InputError, VlbiError, in_file
from vlbisched.cli import common

if TYPE_CHECKING:
    from solver.config import Submit
    from vlbisched.cli.solve_jobs import Solved


def _output(words: str) -> Any:
    return typer.Option(metavar="PATH", help=f"{words}: a file, or a folder.")


def solve(
    sessions: Annotated[
        list[Path],
        typer.Argument(
            metavar="SESSION...", help="vgosDB folders, .tgz files, wrappers, NGS files, or folders of them."
        ),
    ],
    auto: common.Auto = False,
    method: common.MethodOption = None,
    noise: common.NoiseOption = None,
    pairing: common.PairingOption = None,
    bad_clocks: Annotated[
        str | None,
        typer.Option(metavar="WHICH", help="Whose baselines to difference: all, detect, or stations with commas."),
    ] = None,
    rates: Annotated[bool, typer.Option("--rates", help="Use the delay rates as well as the delays.")] = False,
    eop_minutes: Annotated[
        float | None, typer.Option(metavar="MINUTES", help="Estimate the pole and UT1 piecewise linearly, this often.")
    ] = None,
    config: common.ConfigOption = None,
    wrapper: common.Wrapper = None,
    edits: Annotated[
        Path | None, typer.Option(metavar="X.toml", help="Replay an edit file, and do no other editing.")
    ] = None,
    save_edits: Annotated[
        Path | None, typer.Option(metavar="PATH", help="Save the edits: a .toml file, or a folder.")
    ] = None,
    plot: Annotated[
        bool, typer.Option("--plot", help="Plot residuals, clocks and zenith delays, as SESSION.png.")
    ] = False,
    plot_format: common.PlotFormatOption = None,
    ngs: Annotated[Path | None, _output("Write the edited session as NGS cards")] = None,
    submit: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the next six into this folder, under the IVS's names.")
    ] = None,
    vgosdb: Annotated[Path | None, _output("Write a new version of the vgosDB")] = None,
    sinex: Annotated[Path | None, _output("Write SINEX")] = None,
    eop: Annotated[Path | None, _output("Merge the EOP into a series of the IVS format 3.0")] = None,
    tro: Annotated[Path | None, _output("Write troposphere SINEX")] = None,
    report: Annotated[Path | None, _output("Write the analysis report")] = None,
    csv: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write residuals, clocks, zenith delays and gradients as CSV.")
    ] = None,
    agency: common.Agency = None,
    schedule: Annotated[
        Path | None, typer.Option(metavar="X.skd", help="For the report: the schedule, or a folder with CODE.skd.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="DIR", help="Plot into this folder, not the current one.")
    ] = None,
    data: common.Data = None,
    json: common.Json = False,
    workers: common.Workers = None,
) -> None:
    """Solve each session, and judge the result: good, doubtful or failed."""
    from catalogs.catalog import Catalog
    from catalogs.support.files import refuse_overwriting
    from solver.formats.sessions import session_files
    from solver.parallel import spread
    from vlbisched.cli.solve_jobs import CSV, Job, Outputs, Store, is_folder, solved

    paths = [path for given in sessions for path in session_files(given)]
    are_many = len(paths) > 1 or paths != sessions
    if edits and (auto or len(paths) > 1):
        raise InputError("--edits goes with one session, and not with --auto")
    if schedule:
        _check_schedule(schedule, is_wanted=bool(report or submit), sessions=len(paths))
    plots = output or (Path() if plot or plot_format else None)
    picture = {f".{common.plot_format(plot_format, plots, '--plot')}": plots}
    wanted = {".edits.toml": save_edits, ".ngs": ngs, ".tgz": vgosdb, ".snx": sinex, ".tro": tro}
    by_suffix = common.given(**picture, **wanted, **{".txt": report, CSV: csv})
    inputs = [*paths, config, edits, schedule if schedule and schedule.is_file() else None]
    files = [where for suffix, where in by_suffix.items() if suffix != CSV and not is_folder(where)]
    if len(paths) > 1 and files:
        raise InputError(f"{files[0]}: for several sessions, name a folder")
    refuse_overwriting([*files, eop if eop and not is_folder(eop) else None], inputs)
    outputs = Outputs(by_suffix, eop, submit, _submitter(config, edits, agency, submit))
    options = common.given(
        auto=auto,
        method=method,
        noise=noise,
        pairing=pairing,
        bad_clocks=bad_clocks,
        rates=rates,
        eop_minutes=eop_minutes,
    )
    folders = Catalog(data or ()).folders
    jobs = [Job(path, config, options, agency, wrapper, edits, schedule, outputs, folders, are_many) for path in paths]
    store = Store(outputs, inputs)
    status = 0
    with common.progress_bar("Solving") as advance:
        for count, (path, result) in enumerate(zip(paths, spread(solved, jobs, workers), strict=True), 1):
            try:
                if isinstance(result, VlbiError):
                    raise result
                written = store.write(result)
            except VlbiError as error:
                status = max(status, common.complain(error))
                if json:
                    common.say([common.as_json(_failure(path, error))])
            else:
                status = max(status, _tell(result, written, json, is_last=count == len(jobs)))
            advance(count / len(jobs), f"{count} of {len(jobs)}")
    raise typer.Exit(status)


def _check_schedule(schedule: Path, is_wanted: bool, sessions: int) -> None:
    if not is_wanted:
        raise InputError("--schedule goes with --report or --submit")
    if not schedule.exists():
        raise in_file(schedule, "no such file or folder")
    if sessions > 1 and not schedule.is_dir():
        raise InputError(f"{schedule}: for several sessions, name a folder of schedules")


def _submitter(config: Path | None, edits: Path | None, agency: str | None, folder: Path | None) -> "Submit | None":
    """Who submits into the folder, if one is given. A bad configuration or agency is refused before any work."""
    from solver.config import Config, read_config, signed
    from solver.formats.edit_file import read_stored_config

    settings = read_config(config) if config else Config()
    if folder and edits and not config:
        settings = read_stored_config(edits)
    author = signed(settings.submit, agency)
    if folder is None:
        return None
    from vlbisched.api.submit import submitter

    return submitter(author, folder)


def _failure(path: Path, error: VlbiError) -> dict[str, Any]:
    names = {"session": path.name.split(".")[0], "file": str(path)}
    return {**names, "error": str(error), "quality": "failed", "quality_reasons": [str(error)]}


def _tell(solved: "Solved", written: list[Path], json: bool, is_last: bool) -> int:
    """Print a solution, and give the exit status that it earns."""
    summary = solved.summary
    if json:
        common.say([common.as_json({**summary, "written": written})])
    else:
        lines = list(solved.report)
        if written:
            lines += ["", *(f"Wrote {path}" for path in written)]
        common.say(lines if is_last else [*lines, ""])
    if summary.get("quality") != "failed":
        return 0
    return common.complain(VlbiError(f"{summary['session']} has failed: {summary['quality_reasons'][0]}"))
