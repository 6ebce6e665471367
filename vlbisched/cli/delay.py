"""`vlbisched delay`"""

from pathlib import Path
from typing import Annotated

import typer

from vlbisched.cli import common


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
    from catalogs.support.files import refuse_overwriting
    from solver.config import read_config
    from solver.delay_table import delays
    from solver.formats.sessions import read_session
    from vlbisched.reports.solution import data_lines, wrapped
    from vlbisched.reports.tables import write_csv

    refuse_overwriting([output], [session, config])
    read = read_session(session, wrapper=wrapper)
    found = delays(read, read_config(config) if config else None, catalog=Catalog(data or ()))
    table = found.pop("columns")
    write_csv(output, list(table), zip(*(column.tolist() for column in table.values()), strict=True))
    words = [f"Wrote {output}: {len(read)} observations of {read.name}", *wrapped(found["warnings"])]
    common.say([common.as_json({**found, "output": output})] if json else [*words, *data_lines(found["data_files"])])
