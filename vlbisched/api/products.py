"""A solution's analysis report, and its tables as CSV."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from catalogs.catalog import Catalog
from catalogs.support.files import file_stem, write_text
from catalogs.timescales import utc_of
from solver import solution_columns
from solver.config import signed
from solver.solution import Solution
from vlbisched.reports.analysis import analysis_report
from vlbisched.reports.performance import Performance
from vlbisched.reports.scheduled import scheduled_of
from vlbisched.reports.tables import write_csv as write_rows

if TYPE_CHECKING:
    from vlbisched.scheduling.model.schedule import Schedule

_TABLES = {
    "residuals": solution_columns.residuals,
    "clocks": solution_columns.clocks,
    "zenith": solution_columns.zenith,
    "gradients": solution_columns.gradients,
}
_DECIMALS = 4  # of a ps, a ns, a mm or a degree


def write_report(
    solution: Solution,
    path: Path | str,
    *,
    schedule: "Schedule | Path | str | None" = None,
    catalog: Catalog | None = None,
    agency: str | None = None,
) -> None:
    """Write the analysis report. With the session's `schedule`, or its file, it also tells what was scheduled."""
    catalog = catalog or Catalog()
    author = signed(solution.problem.config.submit, agency)
    if isinstance(schedule, Path | str):
        from vlbisched.formats.schedules import read_schedule  # the scheduler is slow to load

        schedule = read_schedule(schedule, catalog=catalog)
    scheduled = None if schedule is None else scheduled_of(schedule, solution.problem.session, catalog)
    write_text(Path(path), "\n".join(analysis_report(Performance(solution, scheduled), author, catalog)) + "\n")


def _cells(key: str, values: object, day: int) -> list[object]:
    column = np.asarray(values)
    if key == "time":
        epochs_s, epoch = np.unique(column, return_inverse=True)
        column = np.array([utc_of(day, time_s).isoformat(timespec="milliseconds") for time_s in epochs_s])[epoch]
    elif column.dtype.kind == "f":
        column = column.round(_DECIMALS)
    return list(column.tolist())


def write_csv(solution: Solution, folder: Path | str) -> list[Path]:
    """Write the residuals, clocks, zenith delays and gradients, as far as they are estimated, as NAME.TABLE.csv."""
    day = solution.problem.session.day
    paths = []
    for name, columns_of in _TABLES.items():
        columns = columns_of(solution)
        if len(columns["time"]):
            paths.append(Path(folder, f"{file_stem(solution.name)}.{name}.csv"))
            cells = [_cells(key, values, day) for key, values in columns.items()]
            write_rows(paths[-1], ["utc" if key == "time" else key for key in columns], zip(*cells, strict=True))
    return paths
