"""What many panels draw: a band, a zero line, a note, a legend, and errors against the normal curve."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from numpy.typing import ArrayLike

from catalogs.support.arrays import Floats
from solver.combine.series import mean_and_scatter
from vlbisched.plots.style import BAND_ALPHA, BLACK, BLUE, GREY, colour

NOTE_SIZE_PT = 7
_MOST_SIGMAS = 6  # errors beyond are counted in a histogram's outermost bins
_BINS_A_SIGMA = 3


def rounded(value: float) -> str:
    """To two or three digits, without an exponent, and with a true minus sign."""
    decimals = 0 if abs(value) >= 100 else 1 if abs(value) >= 1 else 2
    return f"{value:z.{decimals}f}".replace("-", "−")


def zero_line(axes: Axes) -> None:
    axes.axhline(0, color=BLACK, linewidth=0.5, zorder=1.5)


def note(axes: Axes, words: str) -> None:
    """Above the panel's right corner, where it hides nothing."""
    axes.set_title(words, loc="right", fontsize=NOTE_SIZE_PT)


def held_line(axes: Axes, words: str) -> None:
    """A cell of a grid whose quantity is held, or is not known: a level line, and why."""
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.text(0.5, 0.55, words, transform=axes.transAxes, ha="center", va="bottom", style="italic")
    axes.set(ylim=(-1, 1), yticks=[])


def curve_with_band(
    axes: Axes, x: Floats, value: Floats, sigma: Floats, cuts: ArrayLike = (), shade: str = BLUE, label: str = ""
) -> None:
    """The line and its band of one sigma are interrupted before each index of `cuts`."""
    x, value, sigma = (np.insert(np.asarray(row, float), np.asarray(cuts, int), np.nan) for row in (x, value, sigma))
    axes.fill_between(x, value - sigma, value + sigma, color=shade, alpha=BAND_ALPHA, linewidth=0)
    axes.plot(x, value, color=shade, linewidth=0.8, label=label)
    is_gap = np.pad(np.isnan(x), 1, constant_values=True)
    alone = is_gap[:-2] & is_gap[2:] & ~is_gap[1:-1]
    if alone.any():  # a line through one point would not show
        axes.errorbar(x[alone], value[alone], sigma[alone], fmt=".", color=shade, markersize=2, linewidth=0.5)


def legend_below(figure: Figure | SubFigure, most_columns: int, **options: Any) -> None:
    """One legend for all panels, with each label once."""
    handles = {}
    for axes in figure.get_axes():
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            handles[label] = handle
    columns = min(len(handles), most_columns)
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=columns, **options)


def normalized_histogram(axes: Axes, ratios: Mapping[str, Floats]) -> None:
    """Errors over their sigmas, by label, with the curve that they follow if the sigmas are right."""
    edges = np.linspace(-_MOST_SIGMAS, _MOST_SIGMAS, 2 * _MOST_SIGMAS * _BINS_A_SIGMA + 1)
    for index, (label, values) in enumerate(ratios.items()):
        density, _ = np.histogram(values.clip(-_MOST_SIGMAS, _MOST_SIGMAS), edges, density=True)
        rms = np.sqrt(np.mean(values**2))
        axes.stairs(density, edges, fill=True, color=colour(index), alpha=0.6, label=f"{label}: rms {rms:.2f}")
    x = np.linspace(-_MOST_SIGMAS, _MOST_SIGMAS, 200)
    axes.plot(x, np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi), color=BLACK, label="Normal curve: rms 1")
    axes.set(xlim=(-_MOST_SIGMAS, _MOST_SIGMAS), ylabel="Probability density (per σ)")
    legend_above_data(axes)


def legend_above_data(axes: Axes, **options: Any) -> None:
    """In the upper left corner of a linear axis, which is lengthened to make room."""
    _, labels = axes.get_legend_handles_labels()
    low, high = axes.get_ylim()
    axes.set_ylim(low, high + (high - low) * 0.11 * len(labels))
    axes.legend(loc="upper left", borderaxespad=0.2, **options)


def letter_panels(grid: Sequence[Axes]) -> None:
    """Begin the titles with (a), (b)..., for a caption to refer to."""
    if len(grid) > 1:
        for letter, axes in zip("abcdefghijklmnopqrstuvwxyz", grid, strict=False):
            axes.set_title(f"({letter}) {axes.get_title('left')}")


def label_outer_panels(grid: Sequence[Axes], columns: int, x_label: str, y_label: str) -> None:
    """Of panels that share their x axis: the lowest of each column, and the first of each row."""
    for axes in grid[-columns:]:
        axes.set_xlabel(x_label)
        axes.tick_params(labelbottom=True)
    for axes in grid[::columns]:
        axes.set_ylabel(y_label)


def mean_and_wrms(values: Floats, sigmas: Floats, unit: str) -> str:
    """The weighted mean of a series and the wrms about it, in words. One value has no scatter."""
    if len(values) == 1:
        return f"{rounded(values[0])} ± {rounded(sigmas[0])} {unit}"
    mean, scatter = mean_and_scatter(values, sigmas)
    return f"mean {rounded(mean)} {unit}, wrms {rounded(scatter)} {unit}"
