"""`vlbisched combine`"""

from pathlib import Path
from typing import Annotated

import typer

from catalogs.support.errors import VlbiError
from vlbisched.api.global_parameters import GLOBALS
from vlbisched.cli import common


def combine(
    sessions: Annotated[list[Path], typer.Argument(metavar="SESSION...", help="Sessions, or stored normal points.")],
    estimate: Annotated[
        str, typer.Option(metavar="WHAT", help=f"Global parameters beside the positions: {', '.join(GLOBALS)}.")
    ] = "",
    closure: Annotated[
        bool, typer.Option("--closure", help="Also solve each baseline alone, for closure within sessions.")
    ] = False,
    auto: common.Auto = False,
    method: common.MethodOption = None,
    config: common.ConfigOption = None,
    edits: Annotated[
        list[Path] | None,
        typer.Option(metavar="PATH", help="An edit file to replay for its session, or a folder of them. Repeatable."),
    ] = None,
    agency: common.Agency = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="DIR", help="Write JSON, CSV, plots, SINEX and EOP here.")
    ] = None,
    plot_format: common.PlotFormatOption = None,
    store: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the normal points here; default: the user's cache.")
    ] = None,
    workers: common.Workers = None,
    cluster: common.Cluster = None,
    data: common.Data = None,
    json: common.Json = False,
) -> None:
    """One solution from many sessions, with repeatability and closure."""
    from catalogs.cache import writable_folder
    from catalogs.catalog import Catalog
    from solver.config import read_config
    from vlbisched.api import combine as combining
    from vlbisched.reports.campaign import campaign_report

    options = common.given(estimate=estimate, closure=closure, auto=auto, method=method, edits=edits, agency=agency)
    with common.progress_bar("Reducing") as advance:
        found = combining.combine(
            sessions,
            read_config(config) if config else None,
            store=store or writable_folder("normal-points"),
            output=output,
            plot_format=common.plot_format(plot_format, output, "--output"),
            catalog=Catalog(data or ()),
            workers=workers,
            cluster=cluster,
            progress=lambda done, total: advance(done / total, f"{done} of {total}"),
            **options,
        )
    for one in found["failed"]:
        common.complain(VlbiError(f"left out: {one['error']}"))
    common.say([common.as_json(found)] if json else [*campaign_report(found), *["", f"Wrote {output}/"] * bool(output)])
    raise typer.Exit(1 if found["failed"] else 0)
