"""The look and the words that all figures share.

with styled_figure("Expected scatter", PAGE_WIDTH_IN, 3) as figure:
    (axes,) = panels(figure, 1, 1)
    axes.plot(hours, scatter_us, color=colour(0), marker=marker(0))
    axes.set(ylabel=axis_label("ut1_us"), title=LOWER_IS_BETTER)
save(figure, folder / "scatter.pdf")
"""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from io import BytesIO
from pathlib import Path
from textwrap import fill
from typing import Any, NamedTuple

import matplotlib.style
from matplotlib.backend_bases import FigureCanvasBase, RendererBase
from matplotlib.figure import Figure, FigureBase
from matplotlib.rcsetup import cycler

from catalogs.support.errors import in_file
from catalogs.support.files import replacing
from catalogs.support.units import split_unit
from vlbisched.reports.unit_symbols import symbol_of

COLUMN_WIDTH_IN = 3.4  # of a journal's page with two columns
PAGE_WIDTH_IN = 7.0

# Okabe and Ito's (2008) colours, which the colour-blind tell apart. Their yellow is too pale for a line.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
VERMILION = "#D55E00"
SKY_BLUE = "#56B4E9"
PURPLE = "#CC79A7"
BLACK = "#000000"
GREY = "#777777"  # what is not used, and guide lines
PALE_GREY = "#DDDDDD"  # backgrounds, such as land or a horizon mask
COLOURS = (BLUE, ORANGE, GREEN, VERMILION, SKY_BLUE, PURPLE, BLACK)
MARKERS = ("o", "s", "^", "D", "v", "P")  # one fewer than the colours, so 42 series all differ
_DASHES = ("-", "--", ":", "-.")
SEQUENTIAL = "viridis"  # colour maps
DIVERGING = "RdBu_r"
BAND_ALPHA = 0.25  # of the band of uncertainty around a curve

LOWER_IS_BETTER = "lower is better"

_SETTINGS: dict[Any, Any] = {
    "font.size": 8,
    "figure.titlesize": 9,
    "figure.titleweight": "bold",
    "figure.labelsize": 8,
    "axes.titlesize": 8,
    "axes.titlelocation": "left",
    "axes.titlepad": 4,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.formatter.useoffset": False,
    "grid.color": "#E8E8E8",
    "grid.linewidth": 0.5,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 1.0,
    "lines.markersize": 3.5,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "image.cmap": SEQUENTIAL,
    "text.parse_math": False,  # a name may hold a dollar sign
    "savefig.dpi": 200,
    "pdf.fonttype": 42,  # TrueType: journals refuse Type 3 fonts
    "ps.fonttype": 42,
    "svg.hashsalt": "vlbisched",  # the same figure gives the same file
}
_TITLE_LETTERS_AN_INCH = 13
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def _style() -> AbstractContextManager[None]:
    return matplotlib.style.context(_SETTINGS, after_reset=True)


class StyledFigure(Figure):
    """Matplotlib makes ticks and chooses fonts only as it draws, so this figure draws itself in our style."""

    def draw(self, renderer: RendererBase) -> None:
        with _style():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with _style():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        """A notebook shows this, even if pyplot was never imported."""
        picture = BytesIO()
        self.savefig(picture, format="png", dpi="figure")
        return picture.getvalue()


@contextmanager
def styled_figure(title: str, width_in: float, height_in: float) -> Iterator[Figure]:
    """A new figure. Draw on it inside the block, where the style holds."""
    with _style():
        figure = StyledFigure(figsize=(width_in, height_in), layout="constrained")
        if title:
            lines = (fill(line, round(_TITLE_LETTERS_AN_INCH * width_in)) for line in title.splitlines())
            figure.suptitle("\n".join(lines))
        yield figure
        for axes in figure.axes:
            for axis in (axes.xaxis, axes.yaxis):
                if axis.get_scale() == "log":  # its usual labels are mathematics, which is turned off
                    axis.set_major_formatter("{x:g}")
                    axis.set_minor_formatter("")


def panels(figure: FigureBase, count: int, columns: int, **options: Any) -> list[Any]:
    """So many axes, row by row, and no empty ones. The options are those of `Figure.subplots`."""
    rows = -(-count // columns)
    grid = figure.subplots(rows, min(columns, count), squeeze=False, **options).ravel()
    for spare in grid[count:]:
        spare.remove()
    return list(grid[:count])


def save(figure: Figure, path: Path) -> None:
    """Write the figure whole, in the format of the path's suffix, or as PNG if it has none."""
    file_format = path.suffix[1:].lower() or "png"
    if file_format not in FigureCanvasBase.get_supported_filetypes():
        raise in_file(path, "a figure's name ends in .png, .pdf or .svg")
    options: dict[str, Any] = {"metadata": _UNDATED[file_format]} if file_format in _UNDATED else {}
    with replacing(path) as partial:
        figure.savefig(partial, format=file_format, **options)


def colour(index: int) -> str:
    """Of a series. Give it its `marker` too, since the colours repeat."""
    return COLOURS[index % len(COLOURS)]


def marker(index: int) -> str:
    return MARKERS[index % len(MARKERS)]


def dashes(index: int) -> str:
    """Of a line without markers. They change each time that the colours repeat."""
    return _DASHES[index // len(COLOURS) % len(_DASHES)]


class Words(NamedTuple):
    """A quantity as a reader knows it. The unit of a pure number is empty."""

    name: str
    unit: str


# By a key less its unit. Any other key is its own words.
_NAMES = {
    "ut1": "UT1",
    "ut1_utc": "UT1",
    "lod": "Length of day",
    "x_pole": "x pole",
    "y_pole": "y pole",
    "x_rate": "x pole rate",
    "y_rate": "y pole rate",
    "x_pole_rate": "x pole rate",
    "y_pole_rate": "y pole rate",
    "dx": "Nutation dX",
    "dy": "Nutation dY",
    "station_3d": "Station position, 3-D",
    "source_2d": "Source position, 2-D",
    "x": "X",
    "y": "Y",
    "z": "Z",
    "ra": "RA",
    "dec": "Dec.",
    "love_h": "Love number h",
    "love_l": "Shida number l",
    "gamma": "Light deflection γ",
}
_WHOLE_KEYS = {"loading_mm_hpa": Words("Pressure loading", "mm/hPa")}


def words_of(key: str) -> Words:
    """`ut1_us` gives `UT1` and `µs`; `KOKEE.axis_offset_mm` gives `KOKEE axis offset` and `mm`."""
    owner, _, quantity = key.rpartition(".")
    stem, unit = split_unit(quantity)
    usual = Words(_NAMES.get(stem, stem.replace("_", " ").capitalize()), symbol_of(unit))
    name, symbol = _WHOLE_KEYS.get(quantity, usual)
    if owner and stem not in _NAMES:
        name = name.lower()
    return Words(f"{owner} {name}".strip(), symbol)


def axis_label(key: str) -> str:
    """`ut1_us` gives `UT1 (µs)`."""
    name, unit = words_of(key)
    return f"{name} ({unit})" if unit else name
