"""`vlbisched study`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from catalogs.errors import VlbiError
from vlbisched.cli import common
from vlbisched.cli.simulate import read_subject


def study(
    inputs: Annotated[
        list[Path],
        typer.Argument(metavar="X.skd...", help="Schedules, real sessions, or study files (.toml) that sweep a plan."),
    ],
    plan: common.PlanOption = None,
    runs: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Monte-Carlo runs; default 1000, or 50 with --full.")
    ] = None,
    seed: common.Seed = None,
    full: Annotated[
        bool, typer.Option("--full", help="Send every run through the editor and the whole solver.")
    ] = False,
    method: common.MethodOption = None,
    noise: common.NoiseOption = None,
    pairing: common.PairingOption = None,
    compare: Annotated[bool, typer.Option("--compare-methods", help="Study every method and pairing.")] = False,
    losses: Annotated[bool, typer.Option("--losses", help="Also give the cost of losing each station.")] = False,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o",
            "--output",
            metavar="DIR",
            help="Write JSON, CSV and plots here; an interrupted study resumes from it.",
        ),
    ] = None,
    workers: common.Workers = None,
    cluster: common.Cluster = None,
    data: common.Data = None,
    json: common.Json = False,
) -> None:
    """Formal errors, exact scatter and Monte-Carlo scatter, side by side."""
    from msgspec import structs

    from catalogs.catalog import Catalog
    from catalogs.files import refuse_overwriting
    from vlbisched import studying
    from vlbisched.reports.study import comparison, study_report
    from vlbisched.scheduling.model.plan_files import read_plan

    refuse_overwriting([output and output / "study.jsonl"], [*inputs, plan])
    catalog = Catalog(data or ())
    wanted = read_plan(plan, catalog=catalog) if plan else None
    estimate, results, status, title = (
        common.given(method=method, noise=noise, pairing=pairing),
        list[dict[str, Any]](),
        0,
        "",
    )
    options = common.given(runs=50 if full and runs is None else runs, seed=seed, full=full or None, losses=losses)
    for path in inputs:
        try:
            with common.progress_bar(path.name) as advance:
                how: dict[str, Any] = {"workers": workers, "cluster": cluster, "store": output and output / "parts"}
                how["progress"] = lambda done, total: advance(done / total, f"{done} of {total}")
                if path.suffix.lower() == ".toml":
                    from vlbisched.sweeps import sweep

                    found = sweep(path, catalog=catalog, **options, **how)
                    title = found[0]["title"]
                else:
                    subject = read_subject(path, wanted, catalog)
                    judged = studying.geometry(subject, wanted, catalog)[1] if estimate or compare else wanted
                    if judged and estimate:
                        judged = structs.replace(judged, estimate=structs.replace(judged.estimate, **estimate))
                    if judged and compare:
                        from vlbisched.sweeps import method_points, run_points

                        found = run_points(method_points(subject, judged), catalog, options, **how)
                    else:
                        found = [studying.study(subject, judged, catalog=catalog, **options, **how)]
                        found[0] |= {"name": str(path)} if len(inputs) > 1 else {}
        except VlbiError as error:
            status, found = max(status, common.complain(error)), [{"name": str(path), "error": str(error)}]
        results += [{**one, "file": str(path)} for one in found]
        status = max(status, any("error" in one for one in found))
        if json:
            common.say(map(common.as_json, results[-len(found) :]))
    solved = [one for one in results if "error" not in one]
    if output and solved:
        _write(results, title or "Expected scatter", output)
    if solved and not json:
        common.say(
            [
                *(comparison(results) if len(results) > 1 else study_report(solved[0])),
                *["", f"Wrote {output}/"] * bool(output),
            ]
        )
    raise typer.Exit(int(status))


def _write(results: list[dict[str, Any]], title: str, folder: Path) -> None:
    from catalogs.files import write_text
    from vlbisched.plots.study import plot_study, plot_sweep
    from vlbisched.reports.study import write_study_tables

    write_text(folder / "study.jsonl", "".join(common.as_json(one) + "\n" for one in results))
    write_study_tables(results, folder)
    if len(results) > 1:
        plot_sweep(results, title, folder / "sweep.png")
    for count, one in enumerate(results[:24], 1):
        if "error" not in one:
            plot_study(one, folder / (f"study-{count}.png" if len(results) > 1 else "study.png"))
