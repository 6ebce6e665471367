"""The figures of a global solution."""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from catalogs.constants import HOUR_S, MM, SHORT_S
from catalogs.support.arrays import Floats
from catalogs.support.errors import counted
from solver.estimate.kinds import EOP_BY_NAME, EOP_JSON_KEYS, Eop
from vlbisched.plots import marks, style
from vlbisched.plots.formats import PlotFormat
from vlbisched.plots.repeatability import finish_repeatability
from vlbisched.plots.time_axis import mark_utc, on_time_axis, utc_label

Campaign = Mapping[str, Any]

_BASELINES = 12  # the most often observed, which get a series each
_LEAST_SESSIONS = 3  # for a baseline's scatter
_KM = 1e3
_LARGEST_DOT_PT2 = 30
_LEAST_MARGIN_DAYS = 0.5
_CLOSURES = {"within": "Within sessions", "across": "Across sessions"}


def campaign_figures(campaign: Campaign) -> dict[str, Figure]:
    """Those of the campaign's folder, and each panel of the first by itself."""
    figures = _folder_figures(campaign)
    for name, draw in _panels(campaign).items():
        with style.styled_figure("", style.COLUMN_WIDTH_IN, 2.8) as figures[name]:
            draw(figures[name].subplots(), campaign)
    return figures


def plot_campaign(campaign: Campaign, folder: Path, plot_format: PlotFormat = "png") -> None:
    for name, figure in _folder_figures(campaign).items():
        style.save(figure, folder / f"{name}.{plot_format}")


def _folder_figures(campaign: Campaign) -> dict[str, Figure]:
    figures = {"campaign": _overview(campaign), "eop": _eop_figure(campaign), "baselines": _lengths_figure(campaign)}
    return {name: figure for name, figure in figures.items() if figure}


def _panels(campaign: Campaign) -> dict[str, Callable[[Axes, Campaign], None]]:
    """Those that have something to show."""
    panels = {
        "repeatability": (_draw_repeatability, _repeated_baselines(campaign)),
        "air_mass": (_draw_air_mass, campaign["air_mass"]),
        "sources": (_draw_sources, campaign["sources"]),
        "closure": (_draw_closure, any(campaign["closure"].values())),
    }
    return {name: draw for name, (draw, content) in panels.items() if content}


def _overview(campaign: Campaign) -> Figure | None:
    panels = _panels(campaign)
    if not panels:
        return None
    observations = sum(session["used"] for session in campaign["sessions"])
    title = f"{counted(len(campaign['sessions']), 'session')}, {observations} observations"
    width_in = style.PAGE_WIDTH_IN if len(panels) > 1 else style.COLUMN_WIDTH_IN
    with style.styled_figure(title, width_in, 0.3 + 2.7 * -(-len(panels) // 2)) as figure:
        grid = style.panels(figure, len(panels), 2)
        for axes, draw in zip(grid, panels.values(), strict=True):
            draw(axes, campaign)
        marks.letter_panels(grid)
    return figure


def _repeated_baselines(campaign: Campaign) -> list[dict[str, Any]]:
    return [baseline for baseline in campaign["baselines"].values() if baseline["sessions"] >= _LEAST_SESSIONS]


def _draw_repeatability(axes: Axes, campaign: Campaign) -> None:
    baselines = _repeated_baselines(campaign)
    length_km = np.array([baseline["length"]["mean_m"] for baseline in baselines]) / _KM
    scatter_mm = np.array([baseline["length"]["scatter_m"] for baseline in baselines]) / MM
    sessions = np.array([baseline["sessions"] for baseline in baselines])
    label = f"wrms of {sessions.max()} sessions"
    if np.ptp(sessions):
        label = f"wrms of {sessions.min()} (small dots) to {sessions.max()} sessions"
    sizes_pt2 = _LARGEST_DOT_PT2 * np.maximum(sessions / sessions.max(), 0.1)
    axes.scatter(length_km, scatter_mm, sizes_pt2, color=style.BLUE, alpha=0.7, linewidths=0, label=label)
    finish_repeatability(axes, length_km, scatter_mm, weights=sessions - 1)


def _draw_air_mass(axes: Axes, campaign: Campaign) -> None:
    """A bar for each bin. An rms of n values has a sigma of 1/√(2n) of itself."""
    bins = sorted(campaign["air_mass"], key=lambda one: one["from"])
    edges = [f"{one['from']:g}" for one in bins]
    names = [*map("–".join, pairwise(edges)), f"≥{edges[-1]}"]
    rms_ps = np.array([one["rms_ps"] for one in bins])
    sigma_ps = rms_ps / np.sqrt([2 * one["observations"] for one in bins])
    axes.bar(names, rms_ps, yerr=sigma_ps, color=style.SKY_BLUE, error_kw={"linewidth": 0.8})
    axes.set(xlabel="Sum of both stations' air masses (zenith = 1)", ylabel="Residuals' rms ± 1σ (ps)")
    axes.set_title(f"Residuals; {style.LOWER_IS_BETTER}")
    axes.grid(False, axis="x")


def _draw_sources(axes: Axes, campaign: Campaign) -> None:
    sources = campaign["sources"].values()
    declinations_deg = [source["dec_deg"] for source in sources]
    offsets_mas = np.array([np.hypot(*source["less_apriori_mas"]) for source in sources])
    sigmas_mas = np.array([np.hypot(*source["sigma_mas"]) for source in sources])
    axes.plot(declinations_deg, sigmas_mas, "+", color=style.ORANGE, markeredgewidth=0.6, label="Sigma")
    axes.plot(declinations_deg, offsets_mas, "o", color=style.BLUE, markersize=2.5, markeredgewidth=0, label="Offset")
    if offsets_mas.any():
        median_mas = float(np.median(offsets_mas))
        axes.axhline(median_mas, color=style.BLACK, linewidth=0.8, label=f"Median {median_mas:.2f} mas")
        axes.set_yscale("log")
        lowest_mas, highest_mas = axes.get_ylim()
        lowest_mas = max(lowest_mas, offsets_mas.max() / 1e5)  # a source that is held has none
        axes.set_ylim(min(lowest_mas, highest_mas / 10), 3 * highest_mas)
    axes.set(
        xlim=(-90, 90), xticks=range(-90, 91, 30), xlabel="Declination (°)", ylabel="Offset from the catalog (mas)"
    )
    axes.set_title(f"{counted(len(sources), 'source')}; {style.LOWER_IS_BETTER}")
    axes.legend(loc="upper left", ncols=3, columnspacing=1.0, handletextpad=0.3, borderaxespad=0.2, handlelength=1.2)


def _draw_closure(axes: Axes, campaign: Campaign) -> None:
    ratios = {}
    for kind, triangles in campaign["closure"].items():
        if triangles:
            ratios[_CLOSURES[kind]] = np.ravel([np.divide(one["error_m"], one["sigma_m"]) for one in triangles])
    marks.normalized_histogram(axes, ratios)
    axes.set(title="Triangle closure; narrower is better", xlabel="Error in X, Y or Z over its sigma (σ)")


def _finish_dates(grid: Sequence[Axes], campaign: Campaign, columns: int, y_label: str = "") -> None:
    epochs_mjd = [session["epoch_mjd"] for session in campaign["sessions"]]
    margin_days = max(0.03 * np.ptp(epochs_mjd), _LEAST_MARGIN_DAYS)
    span_mjd = min(epochs_mjd) - margin_days, max(epochs_mjd) + margin_days
    grid[0].set_xlim(*on_time_axis(span_mjd))
    mark_utc(grid[0].xaxis, 6)
    marks.label_outer_panels(grid, columns, utc_label(*span_mjd), y_label)


def _draw_series(axes: Axes, mjd: Floats, values: Floats, sigmas: Floats, index: int = 0, label: str = "") -> None:
    look: dict[str, Any] = {"color": style.colour(index), "markersize": 2.5, "linewidth": 0.6}
    axes.errorbar(on_time_axis(mjd), values, sigmas, fmt=style.marker(index), label=label, **look)


def _eop_series(campaign: Campaign, eop: Eop) -> dict[bool, Floats]:
    """By whether the sessions are short: their epochs, differences and sigmas, in the unit of the EOP's name."""
    rows: dict[bool, list[tuple[float, float, float]]] = {}
    for session in campaign["sessions"]:
        if eop.json_key in session["eop_less_iers"]:
            change = session["eop_less_iers"][eop.json_key] * eop.per_json_unit
            sigma = session["eop"][eop.json_key]["sigma"] * eop.per_json_unit
            rows.setdefault(session["hours"] * HOUR_S < SHORT_S, []).append((session["epoch_mjd"], change, sigma))
    return {is_short: np.transpose(rows[is_short]) for is_short in sorted(rows)}


def _eop_figure(campaign: Campaign) -> Figure | None:
    """Short sessions are a series of their own, since they scatter far more."""
    by_name = {name: series for name in EOP_JSON_KEYS if (series := _eop_series(campaign, EOP_BY_NAME[name]))}
    if not by_name:
        return None
    columns = min(len(by_name), 2)
    limit = f"{SHORT_S / HOUR_S:g} h"
    title = "Earth orientation less the IERS's; nearer zero is better"
    with style.styled_figure(title, style.PAGE_WIDTH_IN, 1.0 + 1.4 * -(-len(by_name) // columns)) as figure:
        grid = style.panels(figure, len(by_name), columns, sharex=True)
        _finish_dates(grid, campaign, columns)
        for axes, (name, series) in zip(grid, by_name.items(), strict=True):
            notes = []
            for is_short, (mjd, changes, sigmas) in series.items():
                label = f"Sessions under {limit}, ±1σ" if is_short else f"Sessions of {limit} or more, ±1σ"
                _draw_series(axes, mjd, changes, sigmas, int(is_short), label)
                words = marks.mean_and_wrms(changes, sigmas, style.words_of(name).unit)
                notes.append(f"under {limit}: {words}" if is_short and len(series) > 1 else words)
            marks.zero_line(axes)
            marks.note(axes, "\n".join(notes))
            axes.set_ylabel(style.axis_label(name))
        figure.align_ylabels()
        marks.legend_below(figure, 2)
    return figure


def _lengths_figure(campaign: Campaign) -> Figure | None:
    most_observed = sorted(campaign["baselines"].items(), key=lambda item: -item[1]["sessions"])[:_BASELINES]
    if not most_observed:
        return None
    by_length = sorted(most_observed, key=lambda item: item[1]["length"]["mean_m"])
    columns = min(len(by_length), 3)
    title = "Baseline lengths less their weighted means, ±1σ; nearer zero is better"
    with style.styled_figure(title, style.PAGE_WIDTH_IN, 0.8 + 1.4 * -(-len(by_length) // columns)) as figure:
        grid = style.panels(figure, len(by_length), columns, sharex=True, sharey="row")
        for axes, (name, baseline) in zip(grid, by_length, strict=True):
            length = baseline["length"]
            rows = [(row["mjd"], row["value_m"][0], row["sigma_m"][0]) for row in baseline["series"]]
            mjd, length_m, sigma_m = np.transpose(rows)
            _draw_series(axes, mjd, (length_m - length["mean_m"]) / MM, sigma_m / MM)
            marks.zero_line(axes)
            scatter = f"wrms {marks.rounded(length['scatter_m'] / MM)} mm" if len(rows) > 1 else "one session"
            axes.set_title(f"{name}\n{marks.rounded(length['mean_m'] / _KM)} km, {scatter}")
        _finish_dates(grid, campaign, columns, "Difference (mm)")
    return figure
