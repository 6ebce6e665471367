"""`vlbisched solve`"""

from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated, Any

import typer

from catalogs.support.errors import InputError, VlbiError
from vlbisched.cli import common

if TYPE_CHECKING:
    from catalogs.catalog import Catalog
    from catalogs.support.files import Stems
    from solver.config import Config
    from solver.session import Session
    from solver.solution import Solution


@dataclass(frozen=True)
class _Job:
    path: Path
    config: Path | None
    options: dict[str, Any]  # those that override the configuration
    wrapper: str | None
    edits: Path | None
    outputs: dict[str, Path]  # by suffix: a file, or a folder for one file a session
    folders: tuple[Path, ...]


@dataclass(frozen=True)
class _Solved:
    """A worker hands its files back, since only the parent knows which names the other sessions have taken."""

    summary: dict[str, Any]
    report: list[str]
    files: dict[str, bytes]  # by suffix


def _is_folder(where: Path) -> bool:
    return where.is_dir() or not where.suffix


def _solved(job: _Job) -> _Solved | VlbiError:
    from catalogs.catalog import Catalog
    from solver.config import Config, read_config
    from solver.formats.edit_file import read_edits
    from solver.formats.sessions import read_session
    from solver.solve import solve as solve_session
    from vlbisched.api.solve import configured
    from vlbisched.reports.solution import solution_report

    try:
        catalog = Catalog(job.folders)
        session = read_session(job.path, wrapper=job.wrapper)
        edits, config = read_edits(job.edits, session) if job.edits else (None, Config())
        config = configured(read_config(job.config) if job.config else config, **job.options)
        solution = solve_session(session, config, catalog=catalog, edits=edits)
        files = {
            kind: _content(kind, where, session, solution, config, catalog)
            for kind, where in job.outputs.items()
            if kind != ".snx" or solution.quality != "failed"
        }
    except VlbiError as error:
        return error
    return _Solved({**solution.to_dict(), "file": str(job.path)}, solution_report(solution), files)


def _content(
    kind: str, where: Path, session: "Session", solution: "Solution", config: "Config", catalog: "Catalog"
) -> bytes:
    """Of one of a solution's files. The end of a given name still says whether it is gzipped."""
    with TemporaryDirectory() as scratch:
        path = Path(scratch, f"session{kind}" if _is_folder(where) else where.name)
        if kind == ".png":
            from vlbisched.plots.solution import plot_solution

            plot_solution(solution, path)
        elif kind == ".snx":
            from solver.combine.session_sinex import write_sinex

            write_sinex(solution, path, catalog=catalog)
        elif kind == ".ngs":
            from solver.formats.ngs_writer import write_ngs

            write_ngs(session, path, solution.edits)
        else:
            from solver.formats.edit_file import write_edits

            write_edits(path, session, solution.edits, config)
        return path.read_bytes()


def _write(solved: _Solved, outputs: dict[str, Path], stems: "Stems", inputs: list[Path | None]) -> list[Path]:
    from catalogs.support.files import file_stem, refuse_overwriting, replacing

    stem = stems.take(file_stem(solved.summary["session"]))
    paths = {
        kind: outputs[kind] / f"{stem}{kind}" if _is_folder(outputs[kind]) else outputs[kind] for kind in solved.files
    }
    refuse_overwriting(paths.values(), inputs)
    for kind, path in paths.items():
        with replacing(path) as partial:
            partial.write_bytes(solved.files[kind])
    return list(paths.values())


def solve(
    sessions: Annotated[
        list[Path], typer.Argument(metavar="SESSION...", help="vgosDB folders, .tgz files or wrappers, or NGS files.")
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
    ngs: Annotated[
        Path | None, typer.Option(metavar="PATH", help="Write the edited session as NGS cards: a file, or a folder.")
    ] = None,
    sinex: Annotated[Path | None, typer.Option(metavar="PATH", help="Write SINEX: a file, or a folder.")] = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="DIR", help="Plot into this folder, not the current one.")
    ] = None,
    data: common.Data = None,
    json: common.Json = False,
    workers: common.Workers = None,
) -> None:
    """Solve each session, and judge the result: good, doubtful or failed."""
    from catalogs.catalog import Catalog
    from catalogs.support.files import Stems, refuse_overwriting
    from solver.config import read_config
    from solver.parallel import spread

    if edits and (auto or len(sessions) > 1):
        raise InputError("--edits goes with one session, and not with --auto")
    plots = output or (Path() if plot else None)
    outputs = common.given(**{".png": plots, ".edits.toml": save_edits, ".ngs": ngs, ".snx": sinex})
    inputs = [*sessions, config, edits]
    files = [where for where in outputs.values() if not _is_folder(where)]
    if len(sessions) > 1 and files:
        raise InputError(f"{files[0]}: for several sessions, name a folder")
    refuse_overwriting(files, inputs)
    if config:
        read_config(config)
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
    jobs = [_Job(path, config, options, wrapper, edits, outputs, folders) for path in sessions]
    stems = Stems()
    status = 0
    with common.progress_bar("Solving") as advance:
        for count, (path, result) in enumerate(zip(sessions, spread(_solved, jobs, workers), strict=True), 1):
            try:
                if isinstance(result, VlbiError):
                    raise result
                written = _write(result, outputs, stems, inputs)
            except VlbiError as error:
                status = max(status, common.complain(error))
                if json:
                    common.say([common.as_json(_failure(path, error))])
            else:
                status = max(status, _tell(result, written, json, is_last=count == len(jobs)))
            advance(count / len(jobs), f"{count} of {len(jobs)}")
    raise typer.Exit(status)


def _failure(path: Path, error: VlbiError) -> dict[str, Any]:
    names = {"session": path.name.split(".")[0], "file": str(path)}
    return {**names, "error": str(error), "quality": "failed", "quality_reasons": [str(error)]}


def _tell(solved: _Solved, written: list[Path], json: bool, is_last: bool) -> int:
    """Print a solution, and give the exit status that it earns."""
    summary = solved.summary
    if json:
        common.say([common.as_json({**summary, "written": written})])
    else:
        lines = list(solved.report)
        if written:
            lines += ["", *(f"Wrote {path}" for path in written)]
        common.say(lines if is_last else [*lines, ""])
    if summary["quality"] != "failed":
        return 0
    return common.complain(VlbiError(f"{summary['session']} has failed: {summary['quality_reasons'][0]}"))
