"""`vlbisched schedule`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from catalogs.errors import InputError
from vlbisched.cli import common
from vlbisched.cli.check import Extras, write_extras


def schedule(
    output: Annotated[list[Path], typer.Option("-o", "--output", metavar="X.skd", help=".skd or .vex; repeatable.")],
    plan: Annotated[Path | None, typer.Argument(metavar="PLAN.toml")] = None,
    session: Annotated[
        str | None, typer.Option(metavar="CODE", help="Take the date and the network from the master schedule.")
    ] = None,
    seconds: Annotated[
        float | None,
        typer.Option(min=0, max=1e7, metavar="N", help="The time to search for; 0 gives a first schedule."),
    ] = None,
    iterations: Annotated[
        int | None,
        typer.Option(
            min=0, metavar="N", help="Rounds of the search, in place of --seconds. With a seed, exactly repeatable."
        ),
    ] = None,
    seed: common.Seed = None,
    improve: Annotated[Path | None, typer.Option(metavar="X.skd", help="Start from this schedule.")] = None,
    since: Annotated[
        str | None,
        typer.Option(
            "--from", metavar="UTC", help="With --improve: keep the scans before this time, and plan the rest anew."
        ),
    ] = None,
    without: Annotated[
        list[str] | None, typer.Option(metavar="STATION", help="With --from: a station that has failed. Repeatable.")
    ] = None,
    extras: Extras = None,
    data: common.Data = None,
    json: common.Json = False,
) -> None:
    """Make a schedule that is optimized for the estimate that the plan asks for."""
    from catalogs.catalog import Catalog
    from catalogs.files import refuse_overwriting
    from catalogs.timescales import parse_utc
    from vlbisched import planning
    from vlbisched.formats.schedules import check_suffix, read_schedule, write_schedule
    from vlbisched.reports.schedule import check_report
    from vlbisched.scheduling.model.plan_files import read_plan

    if (since and not improve) or (without and not since):
        raise InputError("--without needs --from, and --from needs --improve")
    try:
        when = parse_utc(since) if since else None
    except ValueError as error:
        raise InputError(f"--from: {error}") from error
    for path in output:
        check_suffix(path)
    refuse_overwriting(output, [plan, improve])
    catalog = Catalog(data or ())
    wanted = read_plan(plan, catalog=catalog) if plan else None
    wanted = planning.plan_of_session(session, wanted, catalog=catalog) if session else wanted
    if wanted is None:
        raise InputError("give a plan, or --session CODE")
    with common.progress_bar("Scheduling") as advance:
        options: dict[str, Any] = {"catalog": catalog, "seconds": seconds, "iterations": iterations, "seed": seed}
        options["progress"] = lambda now: advance(now.fraction, f"score {now.score:.4g}")
        if improve is None:
            made = planning.schedule(wanted, **options)
        else:
            start = read_schedule(improve, wanted, catalog=catalog)
            made = (
                planning.replan(start, when, tuple(without or ()), **options)
                if when
                else planning.improve(start, **options)
            )
    for path in output:
        write_schedule(made, path)
    # A first schedule is meant to be quick, and the cost of each loss takes as long again.
    report = planning.check(made, catalog=catalog, losses=seconds != 0 and 2 < len(wanted.stations) <= 20)
    written = [*output, *write_extras(made, report, extras)]
    used = made.setup.plan.optimize
    ending = [
        "",
        f"Wrote {', '.join(map(str, written[: len(output)]))}"
        + f" and {extras}/" * bool(extras)
        + f"; --seed {used.seed} --iterations {used.iterations} repeats this search",
    ]
    common.say([common.as_json({**report, "written": written})] if json else [*check_report(made, report, 20), *ending])
    raise typer.Exit(1 if report["faults"] else 0)
