"""A study under the options of `vlbisched study`: by another method, by all of them, or into a folder."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal, TypedDict, Unpack, overload

from msgspec import structs

from catalogs.catalog import Catalog
from catalogs.support.files import require_writable
from solver.config import Method, NoiseKind, Pairing
from solver.session import Session
from vlbisched.api.analyses import Analysis
from vlbisched.api.results import Study
from vlbisched.api.study import geometry, one_study, require_runs
from vlbisched.api.study_folder import STUDY_PARTS, write_studies
from vlbisched.api.sweep import method_points, run_points
from vlbisched.plots.formats import PlotFormat, require_plot_format
from vlbisched.scheduling.model.plan import Plan
from vlbisched.scheduling.model.schedule import Schedule


class _Options(TypedDict, total=False):
    """The keywords of `study` that have no say in the type of its result."""

    runs: int
    seed: int
    full: bool
    method: Method | None
    noise: NoiseKind | None
    pairing: Pairing | None
    losses: bool
    catalog: Catalog | None
    workers: int | None
    cluster: str | None
    progress: Callable[[int, int], None] | None
    store: Path | str | None
    output: Path | str | None
    plot_format: PlotFormat


@overload
def study(
    subject: Schedule | Session,
    plan: Plan | None = None,
    *,
    compare_methods: Literal[False] = False,
    **options: Unpack[_Options],
) -> Study: ...
@overload
def study(
    subject: Schedule | Session,
    plan: Plan | None = None,
    *,
    compare_methods: Literal[True],
    **options: Unpack[_Options],
) -> list[Study]: ...
@overload
def study(
    subject: Schedule | Session, plan: Plan | None = None, *, compare_methods: bool, **options: Unpack[_Options]
) -> Study | list[Study]: ...
def study(
    subject: Schedule | Session,
    plan: Plan | None = None,
    *,
    runs: int = 1000,
    seed: int = 0,
    full: bool = False,
    method: Method | None = None,
    noise: NoiseKind | None = None,
    pairing: Pairing | None = None,
    compare_methods: bool = False,
    losses: bool = False,
    catalog: Catalog | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    store: Path | str | None = None,
    output: Path | str | None = None,
    plot_format: PlotFormat = "png",
) -> Study | list[Study]:
    """Formal errors, exact scatter and Monte-Carlo scatter: the object that `vlbisched study --json` prints.

    `full` sends every run through the editor and the whole solver. `losses` adds the cost of losing each station.
    `method`, `noise` and `pairing` override the plan's. `compare_methods` gives a list, with a study for every method
    and pairing that they leave open. JSON, CSV and plots are written to the folder `output`. An interrupted study
    resumes from what it has kept there, or in the folder `store`.
    """
    require_runs(runs, full)
    require_plot_format(plot_format)
    if output:
        require_writable(Path(output), folder=True)
        store = store or Path(output, STUDY_PARTS)
    catalog = catalog or Catalog()
    analysis = Analysis(method, noise, pairing)
    options: dict[str, Any] = {"runs": runs, "seed": seed, "full": full, "losses": losses}
    means: dict[str, Any] = {"workers": workers, "cluster": cluster, "store": store, "progress": progress}
    if compare_methods:
        points = method_points(subject, plan or geometry(subject, None, catalog)[1], analysis)
        results = [Study(result) for result in run_points(points, catalog, options, **means)]
    else:
        if analysis.keys:
            plan = plan or geometry(subject, None, catalog)[1]
            plan = structs.replace(plan, estimate=analysis.applied(plan.estimate))
        results = [Study(one_study(subject, plan, catalog=catalog, **options, **means))]
    if output:
        write_studies(results, Path(output), plot_format)
    return results if compare_methods else results[0]
