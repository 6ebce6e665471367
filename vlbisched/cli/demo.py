"""`vlbisched demo`"""

from pathlib import Path
from typing import Annotated

import typer

from vlbisched.cli import common


def demo(
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="DIR", help="Keep the plan, schedule, session and plot here."),
    ] = None,
    seed: common.Seed = None,
    data: common.Data = None,
    json: common.Json = False,
) -> None:
    """Schedule, simulate and solve a day, and compare with the truth. No files are needed."""
    from catalogs.catalog import Catalog
    from vlbisched.demo import demo_report, run_demo

    result = run_demo(output, seed or 0, Catalog(data or ()), lambda line: None if json else common.say([line]))
    common.say([common.as_json(result)] if json else [*demo_report(result), *["", f"Wrote {output}/"] * bool(output)])
