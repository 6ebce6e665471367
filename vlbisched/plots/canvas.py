"""What all figures share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from catalogs.support.files import replacing

_STYLE: Any = {
    "font.size": 9,
    "axes.grid": True,
    "grid.alpha": 0.25,
    "text.parse_math": False,
    "axes.formatter.use_mathtext": False,
}


def colour(index: int) -> Any:
    return matplotlib.colormaps["tab20"]((2 * index + index // 10) % 20)


@contextmanager
def figure(path: Path, title: str, width: float, height: float) -> Iterator[Figure]:
    """A figure that is saved, whole, when the block ends."""
    with matplotlib.rc_context(_STYLE):
        made = Figure(figsize=(width, height), layout="constrained")
        made.suptitle(title)
        yield made
        for axis in (axis for axes in made.axes for axis in (axes.xaxis, axes.yaxis) if axis.get_scale() == "log"):
            axis.set_major_formatter("{x:g}")  # the usual labels are mathematics, which names must not be taken for
            axis.set_minor_formatter("")
        with replacing(path) as partial:
            made.savefig(partial, format=path.suffix[1:] or "png", dpi=110)


def panels(made: Figure, count: int, columns: int, **options: Any) -> list[Any]:
    grid = made.subplots(-(-count // columns), min(columns, count), squeeze=False, **options).ravel()
    for spare in grid[count:]:
        spare.remove()
    return list(grid[:count])
