"""`vlbisched schedule`"""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from catalogs.support.errors import InputError, VlbiError
from vlbisched.cli import common
from vlbisched.cli.check import Extras, ExtrasFolder

if TYPE_CHECKING:
    from catalogs.catalog import Catalog
    from vlbisched.api.schedule import Listener
    from vlbisched.scheduling.model.plan import Plan
    from vlbisched.scheduling.model.schedule import Schedule

_CODE = "{code}"
_MOST_FAULTS_SHOWN = 20
_MOST_STATIONS_FOR_LOSSES = 20


def schedule(
    output: Annotated[
        list[Path],
        typer.Option(
            "-o", "--output", metavar="X.skd", help=".skd or .vex; repeatable. With --to: a folder, or {code}.skd."
        ),
    ],
    plan: Annotated[Path | None, typer.Argument(metavar="PLAN.toml")] = None,
    session: Annotated[
        str | None,
        typer.Option(metavar="CODE", help="A session of the master schedule; a plan overrides the keys that it has."),
    ] = None,
    seconds: Annotated[
        float | None,
        typer.Option(min=0, max=1e7, metavar="N", help="The time to search for; 0 gives a first schedule."),
    ] = None,
    iterations: Annotated[
        int | None,
        typer.Option(
            min=0, metavar="N", help="Rounds of the search; with a seed, exactly repeatable. --seconds cuts them short."
        ),
    ] = None,
    seed: common.Seed = None,
    improve: Annotated[Path | None, typer.Option(metavar="X.skd", help="Start from this schedule.")] = None,
    since: Annotated[
        str | None,
        typer.Option(
            "--from",
            metavar="UTC",
            help="With --improve: keep the scans before this time, and plan the rest anew. With --to: the first day.",
        ),
    ] = None,
    until: Annotated[
        str | None,
        typer.Option("--to", metavar="DATE", help="Schedule each session of the master schedule up to this day."),
    ] = None,
    types: Annotated[
        list[str] | None,
        typer.Option("--type", metavar="TYPE", help="With --to: only sessions such as IVS-R1 or 'VGOS*'. Repeatable."),
    ] = None,
    without: Annotated[
        list[str] | None, typer.Option(metavar="STATION", help="With --from: a station that has failed. Repeatable.")
    ] = None,
    extras: Extras = None,
    plot_format: common.PlotFormatOption = None,
    data: common.Data = None,
    json: common.Json = False,
) -> None:
    """Make a schedule that is optimized for the estimate that the plan asks for."""
    from catalogs.catalog import Catalog

    job = _Job(Catalog(data or ()), seconds, iterations, seed, ExtrasFolder(extras, plot_format), json)
    if until:
        if not since or session or improve or without:
            raise InputError("--to needs --from, and goes without --session, --improve and --without")
        raise typer.Exit(job.schedule_range(since, until, plan, types or [], output))
    if types:
        raise InputError("--type goes with --from and --to")
    if (since and not improve) or (without and not since):
        raise InputError("--without needs --from, and --from needs --improve or --to")
    raise typer.Exit(job.schedule_one(plan, session, improve, _replanning_time(since), without or [], output))


def _replanning_time(since: str | None) -> datetime | None:
    from catalogs.timescales import parse_utc

    try:
        return parse_utc(since) if since else None
    except ValueError as error:
        raise InputError(f"--from: {error}") from error


def _patterns(output: list[Path]) -> list[Path]:
    """The names for a range's files, each with `{code}` in it. A folder gets both formats."""
    from vlbisched.formats.schedules import check_suffix, is_schedule

    patterns = []
    for path in output:
        if _CODE in str(path):
            check_suffix(path)
            patterns.append(path)
        elif is_schedule(path):
            raise InputError(f"{path}: a range has many sessions; give a folder, or a name with {_CODE} in it")
        else:
            patterns += [path / f"{_CODE}.skd", path / f"{_CODE}.vex"]
    return patterns


def _named(patterns: list[Path], code: str) -> list[Path]:
    return [Path(str(pattern).replace(_CODE, code)) for pattern in patterns]


@dataclass(frozen=True)
class _Job:
    """The options that one session and a range share. The methods give the exit status."""

    catalog: "Catalog"
    seconds: float | None
    iterations: int | None
    seed: int | None
    extras: ExtrasFolder
    json: bool

    def _search_options(self, progress: "Listener") -> dict[str, Any]:
        budget = {"seconds": self.seconds, "iterations": self.iterations, "seed": self.seed}
        return {"catalog": self.catalog, "progress": progress, **budget}

    def _plan(self, path: Path | None, session: str | None) -> "Plan":
        from vlbisched.scheduling.model.plan_files import plan_of_session, read_plan

        if session:
            return plan_of_session(session, path, catalog=self.catalog)
        if path:
            return read_plan(path, catalog=self.catalog)
        raise InputError("give a plan, or --session CODE, or --from DATE --to DATE")

    def schedule_one(
        self,
        plan_path: Path | None,
        session: str | None,
        improve: Path | None,
        since: datetime | None,
        without: list[str],
        output: list[Path],
    ) -> int:
        from catalogs.support.files import refuse_overwriting, require_writable
        from vlbisched.api import schedule as planning
        from vlbisched.formats.schedules import check_suffix, read_schedule, require_fit
        from vlbisched.scheduling.model.setup import resolve

        for path in output:
            check_suffix(path)
        plan = self._plan(plan_path, session)
        setup = resolve(plan, self.catalog, plan_path)
        output = _named(output, (session or setup.name).lower())
        refuse_overwriting([*output, self.extras.path], [plan_path, improve])
        for path in output:
            require_writable(path)
            require_fit(setup, path)
        with common.progress_bar("Scheduling") as advance:
            options = self._search_options(lambda now: advance(now.fraction, f"score {now.score:.4g}"))
            if improve is None:
                made = planning.schedule(plan, **options)
            elif since:
                start = read_schedule(improve, plan, catalog=self.catalog)
                made = planning.replan(start, since, tuple(without), **options)
            else:
                made = planning.improve(read_schedule(improve, plan, catalog=self.catalog), **options)
        return self._deliver(made, output)

    def schedule_range(
        self, first: str, last: str, plan_path: Path | None, types: list[str], output: list[Path]
    ) -> int:
        from catalogs.support.files import refuse_overwriting, require_writable
        from vlbisched.api.operations import schedule_range

        patterns = _patterns(output)
        refuse_overwriting(patterns, [])
        for pattern in patterns:
            require_writable(pattern)
        statuses: dict[str, int] = {}
        with common.progress_bar("Scheduling") as advance:
            options = self._search_options(lambda now: advance(now.fraction, f"session {len(statuses) + 1}"))
            for outcome in schedule_range(first, last, plan_path, types=types, fit_for=patterns, **options):
                try:
                    if outcome.schedule is None:
                        raise outcome.error or VlbiError("it has no schedule")
                    statuses[outcome.code] = self._deliver(outcome.schedule, _named(patterns, outcome.code))
                except VlbiError as error:
                    statuses[outcome.code] = common.complain(VlbiError(f"{outcome.code} is not scheduled: {error}"))
                    if self.json:
                        common.say([common.as_json({"schedule": outcome.code, "error": str(error)})])
                if not self.json:
                    common.say([""])
        troubled = [code for code, status in statuses.items() if status]
        if not self.json:
            ending = f"; failed, or with faults: {', '.join(troubled)}" if troubled else ""
            common.say([f"{len(statuses) - len(troubled)} of {len(statuses)} sessions are ready{ending}"])
        return 1 if troubled else 0

    def _deliver(self, made: "Schedule", output: list[Path]) -> int:
        """Write the files, and report."""
        from vlbisched.api import schedule as planning
        from vlbisched.formats.schedules import write_schedule
        from vlbisched.reports.schedule import check_report

        dropped = [warning for path in output for warning in write_schedule(made, path)]
        # A first schedule is meant to be quick, and the cost of each loss takes as long again.
        losses = self.seconds != 0 and 2 < len(made.setup.antennas) <= _MOST_STATIONS_FOR_LOSSES
        report = planning.check(made, catalog=self.catalog, losses=losses)
        report["warnings"] += dropped
        written = [*output, *self.extras.write(made, report)]
        if self.json:
            common.say([common.as_json({**report, "written": written})])
        else:
            used = made.setup.plan.optimize
            files = ", ".join(map(str, output))
            if self.extras.path:
                files += f" and {self.extras.path}/"
            rounds = "1 iteration" if used.iterations == 1 else f"{used.iterations} iterations"
            ending = f"Wrote {files}, after {rounds} with the seed {used.seed}"
            common.say([*check_report(made, report, _MOST_FAULTS_SHOWN), "", ending])
        return 1 if report["faults"] else 0
