"""`vlbisched demo`"""

from pathlib import Path
from typing import Annotated

import typer

from catalogs.support.errors import InputError
from vlbisched.cli import common


def demo(
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="DIR", help="Keep the plan, schedule, session and plot here."),
    ] = None,
    plot_format: common.PlotFormatOption = None,
    thesis: Annotated[
        bool, typer.Option("--thesis", help="Simulate and analyse the campaign of 1972-75 instead.")
    ] = False,
    seed: common.Seed = None,
    data: common.Data = None,
    json: common.Json = False,
) -> None:
    """Schedule, simulate and solve a day, and compare with the truth. No files are needed."""
    from catalogs.catalog import Catalog
    from vlbisched.demos.demo import demo_report, run_demo

    if thesis and plot_format:
        raise InputError("--thesis draws no plot, so it goes without --plot-format")
    suffix = common.plot_format(plot_format, output, "--output")
    if thesis:
        from catalogs.support.files import write_text
        from vlbisched.demos.thesis import run_thesis, thesis_report

        with common.progress_bar("Experiments") as advance:
            found = run_thesis(seed or 0, Catalog(data or ()), lambda done, of: advance(done / of, f"{done} of {of}"))
        if output:
            write_text(output / "thesis.json", common.as_json(found, 1) + "\n")
        common.say([common.as_json(found)] if json else thesis_report(found))
        return
    result = run_demo(output, seed or 0, Catalog(data or ()), lambda line: None if json else common.say([line]), suffix)
    common.say([common.as_json(result)] if json else [*demo_report(result), *["", f"Wrote {output}/"] * bool(output)])
