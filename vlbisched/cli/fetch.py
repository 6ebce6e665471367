"""`vlbisched fetch`"""

from enum import StrEnum
from typing import Annotated

import typer

from catalogs.support.errors import VlbiError, printable
from vlbisched.cli import common


class What(StrEnum):
    session = "session"
    schedule = "schedule"
    master = "master"
    catalogs = "catalogs"
    vgos = "vgos"
    eop = "eop"
    vmf3 = "vmf3"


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
    """Fetch sessions, schedules, master schedules, the sked or VGOS catalogs, EOP or VMF3 files into the cache."""
    from catalogs.cache import cache_folder
    from catalogs.fetching import fetched
    from vlbisched.api.fetch import archives_at

    status = 0
    warned = False
    with common.progress_bar("Fetching") as advance:
        archives = archives_at(address, retries, timeout, lambda name, done, of: advance(done / max(of, done), name))
        for found in fetched(what.value, codes or [], first, last, archives):
            if "warning" in found and not warned:
                typer.echo(f"vlbisched: warning: {printable(found['warning'])}", err=True)
                warned = True
            if "error" in found:
                status = common.complain(VlbiError(found["error"]))
            if json or "file" in found:
                common.say([common.as_json(found) if json else found["file"]])
    if what in (What.catalogs, What.vgos, What.eop, What.vmf3) and not json and not status:
        typer.echo(f"To use them, give --data {cache_folder() / 'data'}", err=True)
    raise typer.Exit(status)
