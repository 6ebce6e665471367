"""`vlbisched fetch`"""

from collections.abc import Callable
from datetime import date
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from catalogs.errors import InputError, VlbiError, unknown
from vlbisched.cli import common

if TYPE_CHECKING:
    from catalogs.archives import Archives


class What(StrEnum):
    session = "session"
    schedule = "schedule"
    master = "master"
    catalogs = "catalogs"
    eop = "eop"
    vmf3 = "vmf3"


def _day(text: str, end: bool) -> date:
    from catalogs.timescales import parse_utc

    try:
        return (
            date(int(text), *((12, 31) if end else (1, 1)))
            if text.isdigit() and len(text) == 4
            else parse_utc(text).date()
        )
    except ValueError as error:
        raise InputError(f"{'--to' if end else '--from'}: {error}") from error


def _jobs(
    what: What, codes: list[str], span: tuple[date, date] | None, archives: "Archives"
) -> list[Callable[[], Path]]:
    from catalogs.archives import SKED_FILES, days
    from catalogs.readers.master import read_master

    if what is What.catalogs:
        return [partial(archives.catalog, name) for name in SKED_FILES]
    if what is What.eop:
        return [partial(archives.eop, final) for final in (True, False)]
    if span is None and not (what is What.master or (codes and what is not What.vmf3)):
        raise InputError(f"fetch {what} needs --from" + ", or a session's code" * (what is not What.vmf3))
    first, last = span or (date(date.today().year - (what is not What.master), 1, 1), date.today())
    if what is What.vmf3:
        return [partial(archives.vmf3, day) for day in days(first, last)]
    masters = [
        partial(archives.master, year, brief) for year in range(first.year, last.year + 1) for brief in (False, True)
    ]
    if what is What.master:
        return list(masters)
    listed = {one.code: one for master in masters for one in read_master(master())}
    for code in {code.lower() for code in codes} - set(listed):
        raise InputError(
            f"{unknown('session', code, listed)} (in {first.year} to {last.year}; --from gives another year)"
        )
    wanted = [listed[code.lower()] for code in codes] or [
        one for one in listed.values() if first <= one.start.date() <= last
    ]
    return [partial(archives.session if what is What.session else archives.schedule, one) for one in wanted]


def fetch(
    what: Annotated[What, typer.Argument(case_sensitive=False)],
    codes: Annotated[
        list[str] | None, typer.Argument(metavar="[CODE]...", help="Session codes, such as r11241.")
    ] = None,
    first: Annotated[str | None, typer.Option("--from", metavar="DATE", help="A date, or a year.")] = None,
    last: Annotated[str | None, typer.Option("--to", metavar="DATE", help="Default: the same as --from.")] = None,
    address: Annotated[
        str | None,
        typer.Option(metavar="URL", help="A mirror, in place of the usual ones; default: VLBISCHED_ADDRESS."),
    ] = None,
    retries: Annotated[int, typer.Option(min=0, max=10)] = 2,
    timeout: Annotated[float, typer.Option(min=0.1, max=3600, metavar="SECONDS")] = 30.0,
    json: common.Json = False,
) -> None:
    """Fetch sessions, schedules, master schedules, the sked catalogs, EOP or VMF3 files into the cache."""
    from catalogs.archives import Archives
    from catalogs.cache import cache_folder

    span = (_day(first, False), _day(last or first, True)) if first else None
    if (span and span[0] > span[1]) or (last and not first):
        raise InputError("--to needs a --from that is not after it")
    status = 0
    with common.progress_bar("Fetching") as advance:
        archives = Archives(address, retries, timeout, lambda name, done, of: advance(done / max(of, done), name))
        jobs = _jobs(what, codes or [], span, archives)
        if not jobs:
            raise InputError("the master schedules list no session on these days")
        for job in jobs:
            try:
                found = {"file": str(job())}
            except VlbiError as error:
                status, found = max(status, common.complain(error)), {"error": str(error)}
            if json or "file" in found:
                common.say([common.as_json(found) if json else found["file"]])
    if what in (What.catalogs, What.eop, What.vmf3) and not json and not status:
        typer.echo(f"To use them, give --data {cache_folder() / 'data'}", err=True)
    raise typer.Exit(status)
