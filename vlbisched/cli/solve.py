"""`vlbisched solve`"""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from catalogs.errors import InputError, VlbiError
from vlbisched.cli import common


@dataclass(frozen=True)
class _Job:
    path: Path
    config: Path | None
    estimate: dict[str, Any]
    auto: bool
    wrapper: str | None
    edits: Path | None
    outputs: dict[str, Path]  # by suffix: a file, or a folder for one file a session
    folders: tuple[Path, ...]
    inputs: tuple[Path, ...]


def _solved(job: _Job) -> tuple[dict[str, Any], list[str]] | VlbiError:
    from msgspec import structs

    from catalogs.catalog import Catalog
    from catalogs.files import file_stem, refuse_overwriting
    from solver.config import Config, read_config
    from solver.formats.edit_file import read_edits, write_edits
    from solver.formats.sessions import read_session
    from solver.solve import solve as solve_session
    from vlbisched.reports.solution import solution_report

    try:
        session = read_session(job.path, wrapper=job.wrapper)
        edits, config = read_edits(job.edits, session) if job.edits else (None, Config())
        config = read_config(job.config) if job.config else config
        config = structs.replace(
            config,
            estimate=structs.replace(config.estimate, **job.estimate),
            editing=structs.replace(config.editing, auto=job.auto or config.editing.auto),
        )
        stem = file_stem(session.name)
        paths = {
            kind: where / f"{stem}{kind}" if where.is_dir() or not where.suffix else where
            for kind, where in job.outputs.items()
        }
        refuse_overwriting(paths.values(), job.inputs)
        solution = solve_session(session, config, catalog=Catalog(job.folders), edits=edits)
        for kind, path in paths.items():
            if kind == ".png":
                from vlbisched.plots.solution import plot_solution

                plot_solution(solution, path)
            elif kind == ".snx":
                from solver.combine.exchange import write_sinex

                write_sinex(solution, path, catalog=Catalog(job.folders))
            elif kind == ".ngs":
                from solver.formats.ngs_writer import write_ngs

                write_ngs(session, path, solution.edits)
            else:
                write_edits(path, session, solution.edits, config)
    except VlbiError as error:
        return error
    written = ["", *(f"Wrote {path}" for path in paths.values())] * bool(paths)
    return {**solution.to_dict(), "file": str(job.path)}, [*solution_report(solution), *written]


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
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="The folder for plots.")] = Path(),
    data: common.Data = None,
    json: common.Json = False,
    workers: common.Workers = None,
) -> None:
    """Solve each session."""
    import solver.solve  # noqa: F401 (loaded once here, not once in each worker)
    from catalogs.catalog import Catalog
    from solver.config import read_config
    from solver.parallel import spread

    if edits and (auto or len(sessions) > 1):
        raise InputError("--edits goes with one session, and not with --auto")
    outputs = common.given(**{".png": output if plot else None, ".edits.toml": save_edits, ".ngs": ngs, ".snx": sinex})
    if len(sessions) > 1 and (files := [path for path in outputs.values() if path.suffix and not path.is_dir()]):
        raise InputError(f"{files[0]}: for several sessions, name a folder")
    if config:
        read_config(config)
    bad = bad_clocks if bad_clocks in (None, "all", "detect") else tuple(str(bad_clocks).split(","))
    estimate = common.given(
        method=method, noise=noise, pairing=pairing, bad_clocks=bad, observables=("delay", "rate") if rates else None
    )
    inputs, folders = tuple(filter(None, (*sessions, config, edits))), Catalog(data or ()).folders
    jobs = [_Job(path, config, estimate, auto, wrapper, edits, outputs, folders, inputs) for path in sessions]
    status = 0
    with common.progress_bar("Solving") as advance:
        for count, (path, result) in enumerate(zip(sessions, spread(_solved, jobs, workers), strict=True), 1):
            if isinstance(result, VlbiError):
                status = max(status, common.complain(result))
                result = {"session": path.name.split(".")[0], "file": str(path), "error": str(result)}, []
            if json or result[1]:
                common.say([common.as_json(result[0])] if json else [*result[1], *[""] * (count < len(jobs))])
            advance(count / len(jobs), f"{count} of {len(jobs)}")
    raise typer.Exit(status)
