"""The figures of one session's solution."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from catalogs.support.arrays import Bools, Floats
from catalogs.support.errors import counted
from catalogs.timescales import utc_mjd
from solver.estimate.kinds import EOP_BY_NAME
from solver.session import Session
from solver.solution import Solution, wrms
from vlbisched.plots import marks, station_curves, style
from vlbisched.plots.station_curves import Curve
from vlbisched.plots.time_axis import mark_utc, on_time_axis, utc_label

_ROW_HEIGHT_IN = 0.82
_LEGEND_COLUMNS = 6
_LEGEND_ROW_IN = 0.16
_SHOWN_SHARE = 0.995  # of the used residuals, which set the scale
_HEADROOM = 1.08  # of the axis, over the largest residual that is shown
_MOST_VECTOR_POINTS = 3000  # more are drawn as pixels in a PDF or SVG, to keep it small
_FEW_POINTS = 300  # fewer get larger marks
_ELEVATION_EDGES_DEG = (0, 7, 10, 15, 20, 30, 45, 60, 90)
_LEAST_IN_BIN = 5
_CURVE_MARGIN = 0.12  # of its range, above and below
_LEAST_CURVE_MARGIN = 0.003  # in ns or mm, so that the rounding errors of a constant do not fill its panel
_LEAST_SPAN_S = 60.0

Column = Mapping[str, Curve | str]  # by station: its curve, or why it has none


def solution_figures(solution: Solution) -> dict[str, Figure]:
    figures = {
        "stations": stations_figure(solution),
        "residuals": residuals_figure(solution),
        "gradients": gradients_figure(solution),
        "eop": eop_figure(solution),
    }
    return {name: figure for name, figure in figures.items() if figure}


def plot_solution(solution: Solution, path: Path) -> None:
    style.save(stations_figure(solution), path)


def _station_names(solution: Solution) -> list[str]:
    return [solution.problem.session.stations[station] for station in solution.design.choices.stations]


def _times(session: Session, time_s: Floats | tuple[float, ...]) -> Floats:
    return on_time_axis(utc_mjd(session.day, time_s))


def _finish_time_axis(axes: Axes, session: Session, most_ticks: int = 6) -> None:
    first_s, last_s = session.span_s
    margin_s = 0.015 * (last_s - first_s) or _LEAST_SPAN_S
    axes.set_xlim(*_times(session, (first_s - margin_s, last_s + margin_s)))
    mark_utc(axes.xaxis, most_ticks)


def _time_label(session: Session) -> str:
    return utc_label(*map(session.mjd, session.span_s))


def _has_curves(column: Column) -> bool:
    """A reference clock has no sigmas, and means nothing by itself."""
    return any(isinstance(curve, Curve) and curve.sigma.any() for curve in column.values())


def _reach_ps(solution: Solution) -> float:
    """The residuals are clipped to this."""
    return float(np.ceil(1.25 * np.quantile(np.abs(solution.residuals_ps[solution.used]), _SHOWN_SHARE) + 1))


def _residual_label(solution: Solution, shown: Bools) -> str:
    reach_ps = _reach_ps(solution)
    if (np.abs(solution.residuals_ps[shown]) > reach_ps).any():
        return f"Residual (ps), clipped to ±{reach_ps:.0f}"
    return "Residual (ps)"


def _dots(solution: Solution) -> dict[str, Any]:
    """How residuals are drawn."""
    count = solution.used.sum()
    size_pt = 3.0 if count < _FEW_POINTS else 1.5
    return {"linestyle": "", "markersize": size_pt, "markeredgewidth": 0, "rasterized": count > _MOST_VECTOR_POINTS}


def stations_figure(solution: Solution) -> Figure:
    """A row for each station: its residuals, and its clock and zenith delay if any are estimated."""
    session = solution.problem.session
    names = _station_names(solution)
    removed = "offset and rate" if station_curves.has_only_polynomials(solution) else "polynomial"
    columns = {
        f"Clock less {removed} (ns)": {name: station_curves.clock_ns(solution, name) for name in names},
        "Wet zenith delay (mm)": {name: station_curves.wet_zenith_mm(solution, name) for name in names},
    }
    columns = {title: column for title, column in columns.items() if _has_curves(column)}
    title = f"{session.name}: {solution.used.sum()} observations, wrms {solution.wrms_ps:.1f} ps"
    legend_rows = -(-(len(names) + 3) // _LEGEND_COLUMNS)
    height_in = 1.1 + _ROW_HEIGHT_IN * len(names) + _LEGEND_ROW_IN * legend_rows
    with style.styled_figure(f"{title} ({style.LOWER_IS_BETTER})", style.PAGE_WIDTH_IN, height_in) as figure:
        widths = [1.5] + [1] * len(columns)
        grid = figure.subplots(len(names), len(widths), sharex=True, squeeze=False, width_ratios=widths)
        for (residuals, *others), name in zip(grid, names, strict=True):
            _draw_residuals(residuals, solution, name)
            for axes, column in zip(others, columns.values(), strict=True):
                _draw_curve(axes, session, column[name])
        headings = [_residual_label(solution, solution.used | session.detected), *columns]
        for top, bottom, heading in zip(grid[0], grid[-1], headings, strict=True):
            top.annotate(heading, (0.5, 1), (0, 15), "axes fraction", "offset points", ha="center", va="bottom")
            bottom.set_xlabel(_time_label(session))
        _finish_time_axis(grid[-1, 0], session)
        handles = _legend_entries(solution, has_curves=bool(columns))
        columns_of_legend = min(len(handles), _LEGEND_COLUMNS)
        figure.legend(handles=handles, loc="outside lower center", ncols=columns_of_legend, columnspacing=1.0)
    return figure


def _draw_residuals(axes: Axes, solution: Solution, name: str) -> None:
    """Each has the sign of a late arrival at this station, and the colour and the mark of the other station."""
    session = solution.problem.session
    rows, end = np.nonzero(session.ends == session.stations.index(name))
    times = _times(session, session.time_s[rows])
    residuals_ps = solution.residuals_ps[rows] * (2 * end - 1)
    used = solution.used[rows]
    reach_ps = _reach_ps(solution)
    shown_ps = residuals_ps.clip(-reach_ps, reach_ps)
    dots = _dots(solution)
    unused = ~used & session.detected[rows]
    crosses: dict[str, Any] = dots | {"markersize": 1.4 * dots["markersize"], "markeredgewidth": 0.4, "alpha": 0.7}
    axes.plot(times[unused], shown_ps[unused], marker="x", color=style.GREY, **crosses)
    for place, other in enumerate(solution.design.choices.stations):
        chosen = used & (session.ends[rows, 1 - end] == other)
        if chosen.any():
            axes.plot(times[chosen], shown_ps[chosen], color=style.colour(place), marker=style.marker(place), **dots)
    marks.zero_line(axes)
    axes.set_ylim(-_HEADROOM * reach_ps, _HEADROOM * reach_ps)
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], symmetric=True))
    axes.set_title(name)
    marks.note(axes, f"wrms {wrms(residuals_ps[used], solution.sigmas_ps[rows][used]):.1f} ps")


def _draw_curve(axes: Axes, session: Session, curve: Curve | str) -> None:
    if isinstance(curve, str):
        marks.held_line(axes, curve)
        return
    marks.curve_with_band(axes, _times(session, curve.time_s), curve.value, curve.sigma, curve.cuts)
    for time in _times(session, curve.breaks_s):
        axes.axvline(time, color=style.VERMILION, linestyle=":")
    marks.note(axes, curve.note)
    lowest, highest = axes.dataLim.intervaly
    margin = max(_CURVE_MARGIN * (highest - lowest), _LEAST_CURVE_MARGIN)
    axes.set_ylim(lowest - margin, highest + margin)
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))


def _legend_entries(solution: Solution, has_curves: bool) -> list[Line2D | Patch]:
    entries: list[Line2D | Patch] = [
        Line2D([], [], linestyle="", color=style.colour(place), marker=style.marker(place), label=f"to {name}")
        for place, name in enumerate(_station_names(solution))
    ]
    if (~solution.used & solution.problem.session.detected).any():
        entries.append(Line2D([], [], linestyle="", color=style.GREY, marker="x", label="Not used"))
    if has_curves:
        entries.append(_band_entry("±1σ, formal"))
    if solution.design.choices.breaks:
        entries.append(Line2D([], [], linestyle=":", color=style.VERMILION, label="Clock break"))
    return entries


def _band_entry(label: str) -> Patch:
    return Patch(color=style.BLUE, alpha=style.BAND_ALPHA, linewidth=0, label=label)


def residuals_figure(solution: Solution) -> Figure:
    """The used residuals against elevation, and against their sigmas."""
    session = solution.problem.session
    residuals_ps = solution.residuals_ps[solution.used]
    sigmas_ps = solution.sigmas_ps[solution.used]
    ends = session.pointings.ends[solution.used]
    elevation_deg = np.degrees(solution.problem.view.elevation_rad[ends]).min(axis=1)
    reach_ps = _reach_ps(solution)
    with style.styled_figure(f"{session.name}: residuals", style.PAGE_WIDTH_IN, 2.9) as figure:
        by_elevation, histogram = style.panels(figure, 2, 2)
        shown_ps = residuals_ps.clip(-reach_ps, reach_ps)
        by_elevation.plot(elevation_deg, shown_ps, marker="o", alpha=0.6, **_dots(solution))
        marks.zero_line(by_elevation)
        _draw_binned_wrms(by_elevation, elevation_deg, residuals_ps, sigmas_ps)
        by_elevation.set(xlim=(0, 90), xlabel="Elevation at the lower end (°)")
        by_elevation.set(ylim=(-_HEADROOM * reach_ps, _HEADROOM * reach_ps))
        by_elevation.set_ylabel(_residual_label(solution, solution.used))
        by_elevation.set_title(f"wrms {solution.wrms_ps:.1f} ps; {style.LOWER_IS_BETTER}")
        marks.normalized_histogram(histogram, {counted(len(residuals_ps), "residual"): residuals_ps / sigmas_ps})
        histogram.set(title="Against their sigmas", xlabel="Residual over its sigma (σ)")
        marks.letter_panels([by_elevation, histogram])
    return figure


def _draw_binned_wrms(axes: Axes, elevation_deg: Floats, residuals_ps: Floats, sigmas_ps: Floats) -> None:
    bins = np.digitize(elevation_deg, _ELEVATION_EDGES_DEG[1:-1])
    wrms_ps = np.full(len(_ELEVATION_EDGES_DEG) - 1, np.nan)
    for index in np.flatnonzero(np.bincount(bins) >= _LEAST_IN_BIN):
        wrms_ps[index] = wrms(residuals_ps[bins == index], sigmas_ps[bins == index])
    if np.isfinite(wrms_ps).any():
        steps: dict[str, Any] = {"edges": _ELEVATION_EDGES_DEG, "baseline": None, "color": style.BLACK, "zorder": 3}
        axes.stairs(wrms_ps, label="± wrms in each bin", **steps)
        axes.stairs(-wrms_ps, **steps)
        axes.legend(loc="upper right")


def gradients_figure(solution: Solution) -> Figure | None:
    """A panel for each station that has gradients."""
    session = solution.problem.session
    pairs = {}
    for name in _station_names(solution):
        north = station_curves.gradient_mm(solution, name, "north")
        east = station_curves.gradient_mm(solution, name, "east")
        if isinstance(north, Curve) and isinstance(east, Curve):
            pairs[name] = {"North": north, "East": east}
    if not pairs:
        return None
    columns = 2 if len(pairs) in (2, 4) else 3
    height_in = 1 + 1.2 * -(-len(pairs) // columns)
    with style.styled_figure(f"{session.name}: tropospheric gradients", style.PAGE_WIDTH_IN, height_in) as figure:
        grid = style.panels(figure, len(pairs), columns, sharex=True, sharey=True)
        for axes, (name, curves) in zip(grid, pairs.items(), strict=True):
            for index, (direction, curve) in enumerate(curves.items()):
                times = _times(session, curve.time_s)
                label = f"{direction}, ±1σ"
                marks.curve_with_band(axes, times, curve.value, curve.sigma, curve.cuts, style.colour(index), label)
            marks.zero_line(axes)
            axes.set_title(name)
        _finish_time_axis(grid[0], session)
        marks.label_outer_panels(grid, columns, _time_label(session), "Gradient (mm)")
        marks.legend_below(figure, 2)
    return figure


def eop_figure(solution: Solution) -> Figure | None:
    """The piecewise-linear EOP less their a-priori values."""
    session = solution.problem.session
    shown = [eop for eop in EOP_BY_NAME.values() if eop.json_key in solution.eop_series]
    if not shown:
        return None
    title = f"{session.name}: Earth orientation less the a-priori values"
    with style.styled_figure(title, style.PAGE_WIDTH_IN, 0.9 + 1.3 * len(shown)) as figure:
        grid = style.panels(figure, len(shown), 1, sharex=True)
        for axes, eop in zip(grid, shown, strict=True):
            series = solution.eop_series[eop.json_key]
            change = np.multiply(series["less_apriori"], eop.per_json_unit)
            sigma = np.multiply(series["sigma"], eop.per_json_unit)
            marks.curve_with_band(axes, on_time_axis(series["mjd"]), change, sigma)
            axes.plot(on_time_axis(series["mjd"]), change, ".", color=style.BLUE)
            marks.zero_line(axes)
            marks.note(axes, marks.mean_and_wrms(change, sigma, style.words_of(eop.name).unit))
            axes.set_ylabel(style.axis_label(eop.name))
        mark_utc(grid[-1].xaxis, 10)
        grid[-1].set_xlabel(_time_label(session))
        figure.legend(handles=[_band_entry("±1σ")], loc="outside lower center")
    return figure
