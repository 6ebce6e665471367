"""The options and the output that the commands share."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from catalogs.support.errors import InputError, VlbiError, printable
from vlbisched.plots.formats import PlotFormat
from vlbisched.reports.json_text import as_json as as_json

Data = Annotated[
    list[Path] | None,
    typer.Option(
        "--data",
        metavar="DIR",
        help="A folder of the community's files, to override the bundled tables. Repeatable; default: VLBISCHED_DATA.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="One JSON object a line, and nothing else on standard output.")]
PlanOption = Annotated[
    Path | None, typer.Option("--plan", metavar="PLAN.toml", help="The rules, noise and estimate to judge by.")
]
Seed = Annotated[int | None, typer.Option(min=0, metavar="N", help="The seed of all that is random.")]
Workers = Annotated[
    int | None, typer.Option(min=1, max=1024, metavar="N", help="Local workers; default: one for each core.")
]
Cluster = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to send the work to.")]
ConfigOption = Annotated[Path | None, typer.Option("--config", metavar="X.toml", help="What to estimate, and how.")]
Wrapper = Annotated[
    str | None,
    typer.Option(metavar="WHICH", help="A vgosDB's wrapper: earliest, V003, or its name. Default: the newest."),
]
Agency = Annotated[
    str | None, typer.Option(metavar="ABC", help="The analysis centre's code; default: the configuration's.")
]
Auto = Annotated[
    bool,
    typer.Option("--auto", help="Ignore the stored edits and breaks, and find ambiguities, breaks and outliers anew."),
]


class Method(StrEnum):
    least_squares = "least-squares"
    differenced = "differenced"
    sums_differences = "sums-differences"
    kalman = "kalman"


class Pairing(StrEnum):
    thesis = "thesis"
    most = "most"
    optimal = "optimal"


class NoiseKind(StrEnum):
    independent = "independent"
    stations = "stations"
    turbulence = "turbulence"


class PictureFormat(StrEnum):
    png = "png"
    pdf = "pdf"
    svg = "svg"


PlotFormatOption = Annotated[
    PictureFormat | None, typer.Option("--plot-format", case_sensitive=False, help="Of the plots; default: png.")
]
MethodOption = Annotated[
    Method | None, typer.Option(case_sensitive=False, help="Default: least squares with turbulence.")
]
PairingOption = Annotated[
    Pairing | None, typer.Option(case_sensitive=False, help="How differenced observations are paired.")
]
NoiseOption = Annotated[
    NoiseKind | None, typer.Option(case_sensitive=False, help="The observation covariance of least squares.")
]


def given(**options: Any) -> dict[str, Any]:
    """Those options that the user has set, as plain values."""
    return {
        key: value.value if isinstance(value, StrEnum) else value for key, value in options.items() if value is not None
    }


def plot_format(chosen: PictureFormat | None, folder: Path | None, option: str) -> PlotFormat:
    """The value of --plot-format, which is refused unless the `option` has named a folder for the plots."""
    if chosen and not folder:
        raise InputError(f"--plot-format goes with {option}")
    return chosen.value if chosen else "png"


def say(lines: Iterable[str]) -> None:
    print("\n".join(map(printable, lines)), flush=True)


def complain(error: VlbiError) -> int:
    """Tell of one input's failure, and give the exit status that it earns."""
    print(f"vlbisched: {printable(str(error))}", file=sys.stderr, flush=True)
    return 2 if isinstance(error, InputError) else 1


@contextmanager
def progress_bar(what: str) -> Iterator[Callable[[float, str], None]]:
    """A function of the fraction done and a remark, which draws a bar on a terminal and does nothing elsewhere."""
    if not sys.stderr.isatty():
        yield lambda fraction, remark: None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn(what),
        progress.BarColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}"),
    )
    with progress.Progress(
        *columns,
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
        refresh_per_second=4,
    ) as bar:
        task = bar.add_task("", total=None)
        yield lambda fraction, remark: bar.update(task, total=1, completed=fraction, description=remark)
