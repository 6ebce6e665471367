"""The figures of a study."""

from collections.abc import Callable, Mapping
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from catalogs.geodesy import local_axes
from catalogs.support.arrays import Floats
from vlbisched.plots import marks, style
from vlbisched.plots.repeatability import finish_repeatability

Result = dict[str, Any]

# The kinds of scatter: each one's words, colour and mark.
_KINDS = {
    "formal": ("Formal error", style.ORANGE, "+"),
    "expected": ("Expected scatter", style.BLUE, "o"),
    "monte_carlo": ("Monte Carlo", style.GREEN, "x"),
}
_CAUSES = {
    "troposphere": ("Troposphere", style.BLUE),
    "clock": ("Clock", style.ORANGE),
    "receiver": ("Receiver", style.SKY_BLUE),
    "structure": ("Structure", style.PURPLE),
}
_SOURCE_ENDINGS = (".ra_mas", ".dec_mas")
_MOST_IN_A_COLUMN = 2  # quantities, whose bars then fit half the page
_NAME_WIDTH = 9  # letters on a line, under a bar
_MOST_TICKS = 24  # of the correlations
_MOST_BUDGET_ROWS = 16
_SCATTER_HEIGHT_IN = 2.2
_PANEL_HEIGHT_IN = 2.9


def study_figures(study: Result) -> dict[str, Figure]:
    """The figure of the study's folder, and each of its parts by itself."""
    figures = {"study": study_figure(study)}
    width_in = style.PAGE_WIDTH_IN if _is_wide(study) else style.COLUMN_WIDTH_IN
    with style.styled_figure("", width_in, _SCATTER_HEIGHT_IN) as figures["scatter"]:
        _draw_scatter(figures["scatter"], study)
    for name, draw in _panels(study).items():
        with style.styled_figure("", style.COLUMN_WIDTH_IN, _PANEL_HEIGHT_IN) as figures[name]:
            draw(figures[name].subplots(), study)
    return figures


def _panels(study: Result) -> dict[str, Callable[[Axes, Result], None]]:
    """Those that have something to show."""
    parts = {
        "repeatability": (_draw_repeatability, study["baseline_km"]),
        "positions": (_draw_ellipses, _positioned_stations(study)),
        "budget": (_draw_budget, _budget_key(study)),
        "correlations": (_draw_correlations, len(_correlated(study)) > 1),
    }
    return {name: draw for name, (draw, content) in parts.items() if content}


def study_figure(study: Result) -> Figure:
    """The scatter of the main quantities, and the other panels below it; or beside it, if there is just one."""
    drawers = list(_panels(study).values())
    title = f"{study['name']}: {study['observations']} observations"
    rows = -(-len(drawers) // 2)
    is_side_by_side = len(drawers) == 1 and not _is_wide(study)
    heights_in = [_SCATTER_HEIGHT_IN] + ([] if is_side_by_side else [_PANEL_HEIGHT_IN] * rows)
    with style.styled_figure(title, style.PAGE_WIDTH_IN, 0.3 + sum(heights_in)) as whole:
        cells = whole.add_gridspec(len(heights_in), 2, height_ratios=heights_in)
        if is_side_by_side:
            places = [cells[0, 0], cells[0, 1]]
        else:
            places = [cells[0, :], *(cells[1 + index // 2, index % 2] for index in range(len(drawers)))]
        first, *others = map(whole.add_subfigure, places)  # each is laid out by itself, since their margins differ
        lettered = [_draw_scatter(first, study)]
        for part, draw in zip(others, drawers, strict=True):
            lettered.append(part.subplots())
            draw(lettered[-1], study)
        marks.letter_panels(lettered)
    return whole


def _is_wide(study: Result) -> bool:
    return len(_summaries(study)["expected"]) > _MOST_IN_A_COLUMN


def _summaries(study: Result) -> Mapping[str, Mapping[str, float]]:
    """By kind and quantity. A study of nothing but such as γ or axis offsets has no summary, so it gives those."""
    if study["expected"]:
        return {kind: study[kind] for kind in _KINDS if study[kind]} | study["monte_carlo_interval"]
    parameters = study["parameters"]
    return {kind: {key: own[kind] for key, own in parameters.items()} for kind in next(iter(parameters.values()))}


def _draw_scatter(part: FigureBase, study: Result) -> Axes:
    """Bars for each quantity, in a panel for each unit. Gives the first panel."""
    summaries = _summaries(study)
    by_unit: dict[str, list[str]] = {}
    for key in summaries["expected"]:
        by_unit.setdefault(style.words_of(key).unit, []).append(key)
    kinds = [kind for kind in _KINDS if kind in summaries]
    width = 0.8 / len(kinds)
    size_pt = float(np.clip(62 / len(summaries["expected"]), 4.5, 7))  # of the names, so that they do not touch
    grid = part.subplots(1, len(by_unit), squeeze=False, width_ratios=[len(keys) for keys in by_unit.values()])[0]
    for axes, (unit, keys) in zip(grid, by_unit.items(), strict=True):
        for index, kind in enumerate(kinds):
            label, shade, _ = _KINDS[kind]
            places = np.arange(len(keys)) + (index - (len(kinds) - 1) / 2) * width
            heights = np.array([summaries[kind][key] for key in keys])
            if kind == "monte_carlo":
                label = f"{label}, {study['runs']} runs, with the 95% interval"
                low, high = ([summaries[bound][key] for key in keys] for bound in ("low", "high"))
                axes.vlines(places, low, high, color=style.BLACK, linewidth=0.8, zorder=3)
            axes.bar(places, heights, width, color=shade, label=label)
        names = [fill(style.words_of(key).name, _NAME_WIDTH, break_long_words=False) for key in keys]
        axes.set_xticks(range(len(keys)), names, fontsize=size_pt)
        axes.set(xlim=(-0.6, len(keys) - 0.4), ylabel=f"Scatter ({unit or 'pure number'})")
        axes.grid(False, axis="x")
    grid[0].set_title(f"Precision; {style.LOWER_IS_BETTER}").set_in_layout(len(grid) == 1)
    handles, labels = grid[0].get_legend_handles_labels()
    part.legend(handles, labels, loc="outside lower center", ncols=len(kinds) if _is_wide(study) else 1)
    return grid[0]


def _draw_repeatability(axes: Axes, study: Result) -> None:
    """The curve is fitted to the runs if they went through the whole solver, and else to the expected scatter."""
    length_km = np.array(list(study["baseline_km"].values()))
    lengths = [study["parameters"][f"{name}.length_mm"] for name in study["baseline_km"]]
    scatters_mm = {kind: np.array([own[kind] for own in lengths]) for kind in _KINDS if kind in lengths[0]}
    for kind, scatter_mm in scatters_mm.items():
        label, shade, mark = _KINDS[kind]
        axes.plot(length_km, scatter_mm, mark, color=shade, fillstyle="none", markeredgewidth=0.8, label=label)
    finish_repeatability(axes, length_km, scatters_mm["monte_carlo" if study["full"] else "expected"])


def _positioned_stations(study: Result) -> list[str]:
    labels = set(study["correlations"]["labels"])
    return [name for name in study["stations_xyz_m"] if all(f"{name}.{axis}_mm" in labels for axis in "xyz")]


def _local_covariance_mm2(study: Result, station: str) -> Floats:
    """Of the true errors east, north and up."""
    labels = [f"{station}.{axis}_mm" for axis in "xyz"]
    rows = [study["correlations"]["labels"].index(label) for label in labels]
    correlations = np.array([study["correlations"]["matrix"][row] for row in rows])[:, rows]
    sigmas_mm = np.array([study["parameters"][label]["expected"] for label in labels])
    turn = local_axes(study["stations_xyz_m"][station])
    return turn @ (correlations * np.outer(sigmas_mm, sigmas_mm)) @ turn.T


def _draw_ellipses(axes: Axes, study: Result) -> None:
    """Level error ellipses. The legend gives the scatter in height."""
    angles = np.linspace(0, 2 * np.pi, 100)
    stations = _positioned_stations(study)
    for index, name in enumerate(stations):
        covariance_mm2 = _local_covariance_mm2(study, name)
        variances_mm2, directions = np.linalg.eigh(covariance_mm2[:2, :2])
        outline_mm = directions * np.sqrt(np.abs(variances_mm2)) @ [np.cos(angles), np.sin(angles)]
        label = f"{name} {marks.rounded(abs(covariance_mm2[2, 2]) ** 0.5)}"
        axes.plot(*outline_mm, color=style.colour(index), linestyle=style.dashes(index), label=label)
    axes.set(title="Error ellipses, 1σ; smaller is better", xlabel="East (mm)", ylabel="North (mm)")
    axes.set_aspect("equal", "datalim")
    axes.legend(
        title="Up (mm)",
        title_fontsize=6,
        fontsize=6,
        loc="center left",
        bbox_to_anchor=(1, 0.5),
        borderaxespad=0.3,
        handlelength=1.6,
        labelspacing=0.3,
        ncols=1 + len(stations) // 22,
    )


def _budget_key(study: Result) -> str | None:
    """The first of the main quantities that has an error budget."""
    return next((key for key in (*study["expected"], *study["budget"]) if study["budget"].get(key)), None)


def _draw_budget(axes: Axes, study: Result) -> None:
    """The stations that add most to one quantity's variance, and by what."""
    key = _budget_key(study) or ""
    by_station = sorted(study["budget"][key].items(), key=lambda item: -sum(item[1].values()))[:_MOST_BUDGET_ROWS]
    names = [name for name, _ in by_station]
    left_percent = np.zeros(len(names))
    for cause, (label, shade) in _CAUSES.items():
        percent = 100 * np.array([shares.get(cause, 0.0) for _, shares in by_station])
        if percent.any():
            axes.barh(names, percent, 0.7, left_percent, color=shade, label=label)
            left_percent += percent
    axes.set(title=f"Error budget: {style.words_of(key).name}", xlabel="Share of the variance (%)")
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.grid(False, axis="y")
    if left_percent.any():
        marks.legend_below(axes.figure, len(_CAUSES), columnspacing=0.8, handlelength=1.0, handletextpad=0.4)


def _correlated(study: Result) -> list[int]:
    """The rows of the correlations that are shown. The sources are too many, unless there is nothing else."""
    labels = study["correlations"]["labels"]
    return [row for row, label in enumerate(labels) if not label.endswith(_SOURCE_ENDINGS)] or list(range(len(labels)))


def _draw_correlations(axes: Axes, study: Result) -> None:
    rows = _correlated(study)
    labels = [study["correlations"]["labels"][row] for row in rows]
    matrix = np.array(study["correlations"]["matrix"])[np.ix_(rows, rows)]
    image = axes.imshow(matrix, vmin=-1, vmax=1, cmap=style.DIVERGING, interpolation="nearest", aspect="auto")
    stations = _positioned_stations(study)
    ticks = {}
    for place, label in enumerate(labels):
        owner, _, quantity = label.rpartition(".")
        if owner not in stations or quantity not in ("x_mm", "y_mm", "z_mm"):
            ticks[place] = style.words_of(label).name
        elif quantity == "y_mm":  # one tick for a station's three rows
            ticks[place] = f"{owner} XYZ"
    places = list(ticks)[:: -(-len(ticks) // _MOST_TICKS)]
    names = [ticks[place] for place in places]
    size_pt = float(np.clip(150 / len(labels), 4.5, 7))
    axes.set_xticks(places, names, rotation=90, fontsize=size_pt)
    axes.set_yticks(places, names, fontsize=size_pt)
    axes.tick_params(length=1.5, pad=1.5)
    axes.set_title("Correlations of the errors")
    axes.grid(False)
    axes.figure.colorbar(image, ax=axes, label="Correlation coefficient", ticks=[-1, -0.5, 0, 0.5, 1], aspect=30)
