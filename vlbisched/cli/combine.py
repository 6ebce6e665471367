"""`vlbisched combine`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from catalogs.support.errors import InputError, VlbiError, unknown
from vlbisched.cli import common

_GLOBALS: dict[str, dict[str, Any]] = {
    **{
        name: {name.replace("-", "_"): True}
        for name in ("velocities", "sources", "axis-offsets", "precession", "gamma")
    },
    "positions": {"positions": True},
    "love": {"love": "overall"},
    "love-by-station": {"love": "by-station"},
}


def combine(
    sessions: Annotated[list[Path], typer.Argument(metavar="SESSION...", help="Sessions, or stored normal points.")],
    estimate: Annotated[
        str, typer.Option(metavar="WHAT", help=f"Global parameters beside the positions: {', '.join(_GLOBALS)}.")
    ] = "",
    closure: Annotated[
        bool, typer.Option("--closure", help="Also solve each baseline alone, for closure within sessions.")
    ] = False,
    auto: common.Auto = False,
    method: common.MethodOption = None,
    config: common.ConfigOption = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="DIR", help="Write JSON, CSV, plots, SINEX and EOP here.")
    ] = None,
    store: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the normal points here; default: the user's cache.")
    ] = None,
    workers: common.Workers = None,
    cluster: common.Cluster = None,
    data: common.Data = None,
    json: common.Json = False,
) -> None:
    """One solution from many sessions, with repeatability and closure."""
    from msgspec import structs

    from catalogs.cache import writable_folder
    from catalogs.catalog import Catalog
    from solver.config import Config, overridden, read_config
    from vlbisched.api import combine as combining
    from vlbisched.reports.campaign import campaign_report, write_campaign

    given, wanted = read_config(config) if config else Config(), common.given(closure=closure or None)
    for word in estimate.lower().replace(",", " ").replace("_", "-").split():
        if word not in _GLOBALS:
            raise InputError("--estimate: " + unknown("parameter", word, _GLOBALS))
        if "love" in wanted and _GLOBALS[word].get("love", wanted["love"]) != wanted["love"]:
            raise InputError("--estimate: give love or love-by-station, not both")
        wanted |= _GLOBALS[word]
    given = overridden(given, auto, **common.given(method=method))
    given = structs.replace(given, combine=structs.replace(given.combine, **wanted))
    with common.progress_bar("Reducing") as advance:
        found = combining.combine(
            sessions, given, store=store or writable_folder("normal-points"), sinex=output and output / "campaign.snx",
            catalog=Catalog(data or ()), workers=workers, cluster=cluster,
            progress=lambda done, total: advance(done / total, f"{done} of {total}"),
        )  # fmt: skip
    for one in found["failed"]:
        common.complain(VlbiError(f"left out: {one['error']}"))
    if output:
        from catalogs.support.files import write_text
        from vlbisched.plots.campaign import plot_campaign

        write_text(output / "campaign.json", common.as_json(found) + "\n")
        write_campaign(found, output)
        plot_campaign(found, output)
    common.say([common.as_json(found)] if json else [*campaign_report(found), *["", f"Wrote {output}/"] * bool(output)])
    raise typer.Exit(1 if found["failed"] else 0)
