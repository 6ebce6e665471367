"""`vlbisched study`"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from catalogs.support.errors import VlbiError
from vlbisched.cli import common
from vlbisched.cli.simulate import read_subject

if TYPE_CHECKING:
    from catalogs.catalog import Catalog
    from vlbisched.api.analyses import Analysis
    from vlbisched.scheduling.model.plan import Plan

Result = dict[str, Any]


def study(
    inputs: Annotated[
        list[Path],
        typer.Argument(
            metavar="X.skd...",
            help="Schedules, real sessions, or study files (.toml) with a sweep, a map or a selection.",
        ),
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
    plot_format: common.PlotFormatOption = None,
    workers: common.Workers = None,
    cluster: common.Cluster = None,
    data: common.Data = None,
    json: common.Json = False,
) -> None:
    """Formal errors, exact scatter and Monte-Carlo scatter, side by side."""
    from catalogs.catalog import Catalog
    from catalogs.support.files import refuse_overwriting, require_writable
    from vlbisched.api.analyses import Analysis
    from vlbisched.api.study_folder import STUDY_PARTS, STUDY_TABLES, write_studies
    from vlbisched.reports.study import reports_of
    from vlbisched.scheduling.model.plan_files import read_plan

    picture_format = common.plot_format(plot_format, output, "--output")
    if output:
        refuse_overwriting([output / name for name in STUDY_TABLES], [*inputs, plan])
        require_writable(output, folder=True)
    catalog = Catalog(data or ())
    job = _Job(
        catalog=catalog,
        plan_path=plan,
        # A study file reads the plan for itself, since its points may use keys that the plan alone does not.
        plan=read_plan(plan, catalog=catalog) if plan and not all(map(_is_study_file, inputs)) else None,
        analysis=Analysis(**common.given(method=method, noise=noise, pairing=pairing)),
        compare=compare,
        options=common.given(runs=runs, seed=seed, full=full, losses=losses),
        means={"workers": workers, "cluster": cluster, "store": output and output / STUDY_PARTS},
    )
    results: list[Result] = []
    status = 0
    for path in inputs:
        try:
            with common.progress_bar(path.name) as advance:
                found = job.results(path, lambda done, total: advance(done / total, f"{done} of {total}"))
        except VlbiError as error:
            status = max(status, common.complain(error))
            found = [{"name": str(path), "error": str(error)}]
        if len(inputs) > 1 and not compare and not _is_study_file(path):
            found[0]["name"] = str(path)
        origin = {"file": str(path)} if _is_study_file(path) else {"file": str(path), "schedule": str(path)}
        found = [{**one, **origin} for one in found]
        results += found
        status = max(status, _has_failed(found))
        if json:
            common.say(map(common.as_json, found))
    results = _told_apart(results)
    solved = [one for one in results if "error" not in one]
    if output:
        write_studies(results, output, picture_format)
    if not solved:
        for one in results:
            if "sweep" in one:  # a whole input's failure has been told already
                common.complain(VlbiError(f"{one['name']}: {one['error']}"))
    elif not json:
        lines = reports_of(results)
        common.say([*lines, "", f"Wrote {output}/"] if output else lines)
    raise typer.Exit(int(status))


def _has_failed(results: list[Result]) -> bool:
    """A site or a network that cannot be scheduled is a finding, as long as some other can."""
    if "map" in results[0]:
        return all("error" in one for one in results if one["sweep"])  # the reference has no site
    if "selection" in results[0]:
        return results[0]["network"]["rank"] is None
    return any("error" in one for one in results)


def _is_study_file(path: Path) -> bool:
    return path.suffix.lower() == ".toml"


@dataclass(frozen=True)
class _Job:
    """The options that all the inputs share."""

    catalog: "Catalog"
    plan_path: Path | None
    plan: "Plan | None"
    analysis: "Analysis"
    compare: bool
    options: dict[str, Any]  # those that decide the numbers
    means: dict[str, Any]  # where the work is done and kept

    def results(self, path: Path, progress: Callable[[int, int], None]) -> list[Result]:
        means = {**self.means, "catalog": self.catalog, "progress": progress}
        if not _is_study_file(path):
            return self._of_geometry(path, means)
        from vlbisched.api.sweep import sweep

        asked = {**self.options, **self.analysis.keys}
        return [*sweep(path, plan=self.plan_path, compare_methods=self.compare, **asked, **means)]

    def _of_geometry(self, path: Path, means: dict[str, Any]) -> list[Result]:
        from vlbisched.api import study_options
        from vlbisched.api.study import require_runs, usual_runs

        options = {"runs": usual_runs(self.options["full"]), **self.options, **self.analysis.keys}
        require_runs(options["runs"], options["full"])
        subject = read_subject(path, self.plan, self.catalog)
        found = study_options.study(subject, self.plan, compare_methods=self.compare, **options, **means)
        return [*found] if isinstance(found, list) else [found]


def _told_apart(results: list[Result]) -> list[Result]:
    """With the file before each name that the results of several files share."""
    owners = Counter(name for name, _ in {(one["name"], one["file"]) for one in results})
    return [{**one, "name": f"{one['file']}: {one['name']}"} if owners[one["name"]] > 1 else one for one in results]
