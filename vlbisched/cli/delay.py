"""`vlbisched delay`"""

from pathlib import Path
from typing import Annotated

import typer

from vlbisched.cli import common
from vlbisched.version import __version__


def delay(
    session: Annotated[Path, typer.Argument(metavar="SESSION")],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="X.csv")],
    config: common.ConfigOption = None,
    wrapper: common.Wrapper = None,
    data: common.Data = None,
    json: common.Json = False,
) -> None:
    """The theoretical delay of each observation, term by term."""
    from catalogs.catalog import Catalog
    from catalogs.files import refuse_overwriting
    from solver.config import read_config
    from solver.formats.sessions import read_session
    from solver.terms import delay_table
    from vlbisched.reports.solution import data_lines, wrapped
    from vlbisched.reports.tables import write_csv

    refuse_overwriting([output], [session, config])
    read = read_session(session, wrapper=wrapper)
    table, problem = delay_table(read, read_config(config) if config else None, Catalog(data or ()))
    write_csv(output, list(table), zip(*(column.tolist() for column in table.values()), strict=True))
    warnings, origins = [*problem.apriori.warnings, *problem.weather.warnings], problem.apriori.origins
    summary = {
        "session": read.name,
        "observations": len(read),
        "output": output,
        "warnings": warnings,
        "version": __version__,
        "data_files": origins,
    }
    common.say(
        [common.as_json(summary)]
        if json
        else [f"Wrote {output}: {len(read)} observations of {read.name}", *wrapped(warnings), *data_lines(origins)]
    )
