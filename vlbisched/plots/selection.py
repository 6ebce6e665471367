"""The figure of a selection of stations: the best networks, and what each station adds."""

from collections.abc import Sequence
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from vlbisched.plots import style
from vlbisched.reports.study_outcomes import Outcome, Result, outcomes_of

_SHOWN_NETWORKS = 10
_ROW_IN = 0.24
_MARGIN_IN = 1.5
_NAME_LETTERS = 40  # on a line


def plot_selection(results: Sequence[Result], title: str = "") -> Figure:
    """At least one network must have a rank."""
    selection = results[0]["selection"]
    ranked = [outcome for outcome in outcomes_of(results) if outcome.first["network"]["rank"]][:_SHOWN_NETWORKS]
    stations = selection["stations"]
    has_gains = any(worth["gain_percent"] is not None for worth in stations.values())
    name_lines = max(fill(outcome.name, _NAME_LETTERS).count("\n") + 1 for outcome in ranked)
    height_in = _MARGIN_IN + _ROW_IN * max(len(ranked) * (1 + name_lines) / 2, len(stations))
    title = title or f"The best {len(selection['best'])} of {len(stations)} stations"
    with style.styled_figure(title, style.PAGE_WIDTH_IN, height_in) as figure:
        grid = style.panels(figure, 2 if has_gains else 1, 2)
        _draw_networks(grid[0], ranked, selection)
        if has_gains:
            _draw_gains(grid[1], stations)
            figure.legend(*grid[1].get_legend_handles_labels(), loc="outside lower right", ncols=2)
    return figure


def _draw_networks(axes: Any, ranked: Sequence[Outcome], selection: Result) -> None:
    places = -np.arange(len(ranked))
    seeds = len(ranked[0].results)
    spreads = [outcome.spread("score") for outcome in ranked] if seeds > 1 else None
    axes.errorbar([outcome.mean("score") for outcome in ranked], places, xerr=spreads, fmt="o", capsize=2)
    axes.set_yticks(places, [fill(outcome.name, _NAME_LETTERS) for outcome in ranked])
    quantity = style.axis_label("ut1_us" if ranked[0].first["scored"] == ["ut1_us"] else "score")
    luck = f"\nbars: one standard deviation of {seeds} searches" if seeds > 1 else ""
    axes.set_xlabel(f"{quantity}; {style.LOWER_IS_BETTER}{luck}")
    others = f",\nwith {len(selection['always'])} more stations in each" if selection["always"] else ""
    axes.set_title(f"The best of {selection['tried']} networks{others}")


def _draw_gains(axes: Any, stations: Result) -> None:
    """The chosen stations come first, and each group from its largest gain down."""
    names = sorted(stations, key=lambda name: (not stations[name]["chosen"], -(stations[name]["gain_percent"] or 0)))
    worths = [stations[name] for name in names]
    places = -np.arange(len(names))
    gains = np.array([worth["gain_percent"] for worth in worths], float)
    intervals = np.array([worth["interval_percent"] for worth in worths], float)
    is_chosen = np.array([worth["chosen"] for worth in worths])
    has_seeds = np.isfinite(intervals).any()
    for rows, colour, label in ((is_chosen, style.BLUE, "chosen"), (~is_chosen, style.ORANGE, "as one more")):
        errors = np.nan_to_num(intervals[rows]) if has_seeds else None
        axes.barh(places[rows], np.nan_to_num(gains[rows]), xerr=errors, capsize=2, color=colour, label=label)
    for place in places[np.isnan(gains)]:
        axes.annotate("no comparison", (0, place), (3, 0), textcoords="offset points", va="center", fontsize=7)
    axes.axvline(0, color=style.GREY, linewidth=0.6)
    axes.set_yticks(places, names)
    axes.grid(False, axis="y")
    luck = "\nbars: 95% intervals" if has_seeds else ""
    axes.set(title="What each station adds", xlabel=f"Fall of the score when it joins (%){luck}")
