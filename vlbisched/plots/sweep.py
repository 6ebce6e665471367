"""The figure of a sweep: each quantity at each point, with the spread between the search's seeds."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from vlbisched.plots import style
from vlbisched.reports.study_labels import swept_keys, text_labels, value_words
from vlbisched.reports.study_outcomes import Outcome, Result, outcomes_of, quantities_in

_CURVE_COLUMNS = 3
_BAR_COLUMNS = 3
_CURVE_PANEL_IN = 1.9  # high
_LONE_CURVE_PANEL_IN = 2.8
_BAR_IN = 0.2
_BAR_MARGIN_IN = 0.6  # of a panel, for its axis
_HEADING_IN = 0.7
_LOGARITHMIC_RATIO = 30  # of the largest value to the least, from which an axis is logarithmic
_MOST_TICKS = 8
_TINY = 1e-4
_HEADROOM = 1.06
_NAME_LETTERS = 44  # on a line
_AXIS_LETTERS = 26  # on a line under a narrow panel
_LINE_IN = 0.11
_OWNER_TABLES = ("station", "source", "bands")  # whose keys are names
_EVERY = {"station": "every station", "source": "every source", "bands": "every band"}
_KEY_WORDS = {  # where a key's own words are not the field's
    "cn": "Turbulence Cn (1/∛m)",
    "clock_allan": "Allan deviation of the clock",
    "clock_white": "Allan deviation of the clock, white",
    "clock_flicker": "Allan deviation of the clock, flicker",
    "clock_walk": "Allan deviation of the clock, random walk",
    "sefd_jy": "SEFD (Jy)",
    "min_snr": "Least SNR",
    "white_ps": "White noise (ps)",
    "sefd_factor": "True SEFD / scheduled",
    "flux_factor": "True flux / scheduled",
    "flux_error": "Flux error (sigma of its logarithm)",
    "structure": "Factor on source structure",
    "hours": "Session length (h)",
    "tec": "Ionosphere at noon (TEC units)",
}


def plot_sweep(results: Sequence[Result], title: str = "") -> Figure:
    """A panel for each quantity: curves against the first swept key that is a number, or else bars."""
    outcomes = [outcome for outcome in outcomes_of(results) if not outcome.error]
    keys = quantities_in(outcomes)
    if not keys or (len(keys) > 1 and all(outcome.first["score"] is not None for outcome in outcomes)):
        keys.insert(0, "score")
    if _loses_observations(outcomes):
        keys.append("observations")
    abscissa = _numeric_key(outcomes)
    columns = _CURVE_COLUMNS if abscissa else _BAR_COLUMNS
    rows = -(-len(keys) // columns)
    if abscissa:
        panel_in = _CURVE_PANEL_IN if len(keys) > 1 else _LONE_CURVE_PANEL_IN
    else:
        more_lines = max((name.count("\n") for name in _row_names(outcomes)), default=0)
        panel_in = _BAR_MARGIN_IN + (_BAR_IN + _LINE_IN * more_lines) * len(outcomes)
    legend_lines = sum(name.count("\n") + 1.5 for name in set(_row_names(outcomes, abscissa))) if abscissa else 0
    height_in = _HEADING_IN + max(rows * panel_in, _LINE_IN * legend_lines)
    with style.styled_figure(title, style.PAGE_WIDTH_IN, height_in) as figure:
        grid = style.panels(figure, len(keys), columns, sharey=not abscissa)
        for axes, key in zip(grid, keys, strict=True):
            if abscissa:
                _draw_curves(axes, outcomes, key, abscissa)
            else:
                _draw_bars(axes, outcomes, key)
        handles, names = grid[0].get_legend_handles_labels()
        if len(handles) > 1:
            figure.legend(handles, names, loc="outside right center")
        figure.supxlabel(_caption(outcomes, "Bands" if abscissa else "Error bars"), wrap=True)
    return figure


def _loses_observations(outcomes: Sequence[Outcome]) -> bool:
    """Whether the true SEFDs and fluxes cost some point any."""
    return any(result.get("lost_observations") for outcome in outcomes for result in outcome.results)


def _caption(outcomes: Sequence[Outcome], spread_marks: str) -> str:
    kinds = dict.fromkeys("Monte-Carlo" if outcome.first["full"] else "Expected" for outcome in outcomes)
    caption = f"{' or '.join(kinds)} scatter: {style.LOWER_IS_BETTER}."
    seeds = max((len(outcome.results) for outcome in outcomes), default=1)
    return f"{caption} {spread_marks}: one standard deviation of {seeds} searches." if seeds > 1 else caption


def _numeric_key(outcomes: Sequence[Outcome]) -> str:
    """The first swept key that has a number at every point, and more than one; or nothing."""
    for key in swept_keys([outcome.first for outcome in outcomes]):
        values = [outcome.first.get("sweep", {}).get(key) for outcome in outcomes]
        if all(type(value) in (int, float) for value in values) and len(set(values)) > 1:
            return key
    return ""


def _key_words(key: str) -> str:
    """`noise.station.KOKEE.white_ps` gives `White noise (ps), KOKEE`."""
    parts = key.split(".")
    owners = []
    for table, name in pairwise(parts[:-1]):
        if table.lower() in _OWNER_TABLES:
            owners.append(_EVERY[table.lower()] if name == "*" else name)
    quantity = parts[-1].lower()
    if len(parts) > 1 and (len(quantity) == 1 or quantity == "*"):  # a band, as in sefd_jy.X
        owners.append(_EVERY["bands"] if quantity == "*" else f"band {parts[-1]}")
        quantity = parts[-2].lower()
    return ", ".join([_KEY_WORDS.get(quantity) or style.axis_label(quantity), *owners])


def _setting_words(result: Result, without: str = "") -> list[str]:
    """Each swept key with its value, but for this one."""
    swept = result.get("sweep", {})
    return [f"{_key_words(key)}: {value_words(swept[key])}" for key in swept_keys([result]) if key != without]


def _row_names(outcomes: Sequence[Outcome], without: str = "") -> list[str]:
    """What tells each point from the others, apart from one swept key."""
    results = [outcome.first for outcome in outcomes]
    headings, labels = text_labels(results)
    names = []
    for result, label in zip(results, labels, strict=True):
        cells = dict(zip(headings, label, strict=True))
        given_schedule = "" if "search" in result else cells.get("schedule", "")
        parts = [cells.get("", ""), *_setting_words(result, without), cells.get("analysis", ""), given_schedule]
        names.append("\n".join(fill(part, _NAME_LETTERS) for part in parts if part))
    return names


def _draw_curves(axes: Any, outcomes: Sequence[Outcome], key: str, abscissa: str) -> None:
    curves = defaultdict(list)
    for name, outcome in zip(_row_names(outcomes, without=abscissa), outcomes, strict=True):
        curves[name].append((outcome.first["sweep"][abscissa], outcome.mean(key), outcome.spread(key) or 0.0))
    for index, (name, points) in enumerate(curves.items()):
        settings, means, spreads = np.transpose(sorted(points))
        colour = style.colour(index)
        axes.plot(settings, means, color=colour, marker=style.marker(index), label=name)
        axes.fill_between(settings, means - spreads, means + spreads, color=colour, alpha=style.BAND_ALPHA, linewidth=0)
    swept = sorted({outcome.first["sweep"][abscissa] for outcome in outcomes})
    if swept[0] > 0 and swept[-1] >= _LOGARITHMIC_RATIO * swept[0]:
        axes.set_xscale("log")
        if len(swept) <= _MOST_TICKS:
            axes.set_xticks(swept)
    elif swept[0] > 0 and swept[-1] < _TINY:  # a common factor would stand in the way of the axis's words
        axes.xaxis.set_major_formatter("{x:g}")
        axes.locator_params("x", nbins=3)
    is_narrow = axes.get_gridspec().ncols == _CURVE_COLUMNS
    words = _key_words(abscissa)
    axes.set(xlabel=fill(words, _AXIS_LETTERS) if is_narrow else words, ylabel=style.axis_label(key))
    all_means = [outcome.mean(key) for outcome in outcomes]
    if np.nanmax(all_means) >= _LOGARITHMIC_RATIO * np.nanmin(all_means) > 0:
        axes.set_yscale("log")
    else:
        axes.set_ylim(0, _HEADROOM * axes.dataLim.y1 or None)


def _draw_bars(axes: Any, outcomes: Sequence[Outcome], key: str) -> None:
    places = -np.arange(len(outcomes))
    means = np.array([outcome.mean(key) for outcome in outcomes])
    spreads = np.array([outcome.spread(key) or 0.0 for outcome in outcomes])
    has_seeds = any(len(outcome.results) > 1 for outcome in outcomes)
    errors = {"xerr": np.nan_to_num(spreads), "capsize": 2, "error_kw": {"linewidth": 0.8}} if has_seeds else {}
    bars = axes.barh(places, np.nan_to_num(means), color=style.SKY_BLUE, **errors)
    axes.bar_label(
        bars, ["not estimated" if np.isnan(mean) else f"{mean:.3g}" for mean in means], padding=2, fontsize=7
    )
    axes.set_yticks(places, _row_names(outcomes))
    axes.set_xlabel(style.axis_label(key))
    axes.margins(x=0.25)
    axes.grid(False, axis="y")
