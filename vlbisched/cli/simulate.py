"""`vlbisched simulate`"""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from catalogs.version import __version__
from vlbisched.cli import common

_SESSION_SUFFIX = re.compile(r"((?i:\.tgz|\.tar\.gz)|(\.ngs)?(\.gz)?)$")


def read_subject(path: Path, plan: Any, catalog: Any) -> Any:
    """A schedule, or a real session to take the geometry of."""
    from solver.formats.sessions import read_session
    from vlbisched.formats.schedules import is_schedule, read_schedule

    return read_schedule(path, plan, catalog=catalog) if is_schedule(path) else read_session(path)


def simulate(
    schedule: Annotated[
        Path, typer.Argument(metavar="X.skd", help="A schedule, or a real session to take the geometry of.")
    ],
    output: Annotated[
        Path,
        typer.Option(
            "-o",
            "--output",
            metavar="X.ngs",
            help="NGS cards, or a vgosDB if it is named X.tgz. The truth goes beside it, as X.truth.json.",
        ),
    ],
    plan: common.PlanOption = None,
    seed: common.Seed = None,
    data: common.Data = None,
    json: common.Json = False,
) -> None:
    """Make one synthetic session."""
    from catalogs.catalog import Catalog
    from catalogs.support.files import refuse_overwriting, write_text
    from solver.formats.ngs_writer import write_ngs
    from solver.formats.vgosdb_writer import is_vgosdb_name, write_vgosdb
    from vlbisched.api import study as studying
    from vlbisched.reports.weather import weather_lines
    from vlbisched.scheduling.model.plan_files import read_plan

    truth = output.with_name(_SESSION_SUFFIX.sub("", output.name, count=1) + ".truth.json")
    refuse_overwriting([output, truth], [schedule, plan])
    catalog = Catalog(data or ())
    wanted = read_plan(plan, catalog=catalog) if plan else None
    made = studying.simulate(read_subject(schedule, wanted, catalog), wanted, seed=seed or 0, catalog=catalog)
    if is_vgosdb_name(output):
        write_vgosdb(made.session, output, catalog=catalog)
    else:
        write_ngs(made.session, output)
    write_text(truth, common.as_json(made.truth, indent=1) + "\n")
    summary = {
        "session": made.session.name,
        "observations": len(made.session),
        "output": output,
        "truth": truth,
        "version": __version__,
        **{key: made.truth[key] for key in ("seed", "settings", "weather", "data_files", "warnings")},
    }
    if json:
        common.say([common.as_json(summary)])
        return
    wrote = f"Wrote {output} ({len(made.session)} observations, seed {seed or 0}) and {truth}"
    warnings = [f"Warning: {warning}" for warning in made.truth["warnings"]]
    common.say([*warnings, wrote, *weather_lines(made.truth)])
