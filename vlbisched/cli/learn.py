"""`vlbisched learn`"""

from pathlib import Path
from typing import Annotated

import typer

from catalogs.support.errors import VlbiError
from vlbisched.cli import common


def learn(
    inputs: Annotated[
        list[Path], typer.Argument(metavar="SESSION...", help="Sessions, Field System logs, and their schedules.")
    ],
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="DIR", help="Write the folder for --data here.")
    ] = None,
    auto: common.Auto = False,
    config: common.ConfigOption = None,
    workers: common.Workers = None,
    data: common.Data = None,
    json: common.Json = False,
) -> None:
    """Learn weather, clocks, SEFDs, fluxes and slews from real sessions."""
    from catalogs.catalog import Catalog
    from solver.config import read_config
    from vlbisched.api import learn as learning
    from vlbisched.reports.learning import learning_report

    with common.progress_bar("Solving") as advance:
        found = learning.learn(
            inputs,
            output,
            config=read_config(config) if config else None,
            auto=auto,
            catalog=Catalog(data or ()),
            workers=workers,
            progress=lambda done, total: advance(done / total, f"{done} of {total}"),
        )
    for failure in found["failed"]:
        common.complain(VlbiError(f"left out: {failure['error']}"))
    if json:
        common.say([common.as_json(found)])
    else:
        ending = f"Wrote {output}/; use it with --data {output}" if output else "Nothing was written; give -o DIR"
        common.say([*learning_report(found), "", ending])
    raise typer.Exit(1 if found["failed"] else 0)
