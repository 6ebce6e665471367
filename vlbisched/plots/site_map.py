"""The map of a new antenna's sites, coloured by the score of the network with it there."""

from collections.abc import Sequence
from typing import Any

import erfa
import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from catalogs.coastlines import coastlines
from catalogs.support.arrays import Floats
from vlbisched.plots import style
from vlbisched.reports.study_outcomes import Outcome, Result, commonest_scored, outcomes_of

_SMALL_COLUMNS = 2
_HEADING_IN = 1.2  # with the legend
_MAP_SHARE = 0.8  # of a panel's width; the rest has its ticks and its colour bar
_TALLEST = 0.7  # a panel's height over its width
_WIDE_DEG = 120  # from this width on, the ticks are fractions of a right angle
_CORNERS = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) / 2  # of a cell, in steps
_AXIS_IN = 0.3  # more for each row of panels
_NAME_SIZE = np.array([0.11, 0.03])  # the room that a station's name needs east and north, over the map's width
_OUTLINE = [withStroke(linewidth=1.5, foreground="white")]


def plot_site_map(results: Sequence[Result], title: str = "") -> Figure:
    """The score; and below it, if it is made of several quantities, each of them."""
    reference, *sites = outcomes_of(results)
    about = reference.first["map"]
    scored = commonest_scored(sites)
    main_key = scored[0] if len(scored) == 1 and scored[0] == "ut1_us" else "score"
    small_keys = scored if len(scored) > 1 else []
    cells = _cells(sites, about)
    width_deg, height_deg = np.ptp(cells, axis=(0, 1))
    main_in = style.PAGE_WIDTH_IN * min(_MAP_SHARE * height_deg / width_deg, _TALLEST)
    small_rows = -(-len(small_keys) // _SMALL_COLUMNS)
    heights_in = [main_in, *[main_in / _SMALL_COLUMNS] * small_rows]
    title = title or f"Where an antenna like {about['like']} helps most"
    with style.styled_figure(
        title, style.PAGE_WIDTH_IN, sum(heights_in) + _HEADING_IN + _AXIS_IN * small_rows
    ) as figure:
        main, *rows = figure.subfigures(len(heights_in), 1, squeeze=False, height_ratios=np.add(heights_in, _AXIS_IN))[
            :, 0
        ]
        axes = main.subplots()
        _draw_quantity(axes, reference, sites, cells, main_key)
        _draw_marks(axes, sites, cells)
        _draw_stations(axes, [reference, *sites], about["name"])
        axes.set_title(f"{axes.get_title('left')}. Estimated at the new site: {about['estimated']}", fontsize=7)
        if axes.get_legend_handles_labels()[0]:
            figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
        small = [axes for row in rows for axes in row.subplots(1, _SMALL_COLUMNS)]
        for axes, key in zip(small, small_keys, strict=False):
            _draw_quantity(axes, reference, sites, cells, key)
        for spare in small[len(small_keys) :]:
            spare.remove()
    return figure


def _from_west(longitude_deg: Any, west_deg: float) -> Floats:
    """The same longitudes, within the turn that begins at the western edge."""
    return (np.asarray(longitude_deg) - west_deg) % 360 + west_deg


def _cells(sites: Sequence[Outcome], about: Result) -> Floats:
    """(site, corner, 2): longitude and latitude. A region across the date line is in one piece."""
    longitude_deg = _from_west([site.first["sweep"]["longitude_deg"] for site in sites], about["longitude_deg"][0])
    latitude_deg = [site.first["sweep"]["latitude_deg"] for site in sites]
    cells = np.column_stack([longitude_deg, latitude_deg])[:, None] + about["step_deg"] * _CORNERS
    cells[..., 1] = cells[..., 1].clip(-90, 90)
    return cells


def _draw_quantity(axes: Any, reference: Outcome, sites: Sequence[Outcome], cells: Floats, key: str) -> None:
    values = np.array([np.nan if site.first["site"]["score"] is None else site.mean(key) for site in sites])
    has_value = np.isfinite(values)
    if not has_value.all():
        axes.add_collection(PolyCollection(list(cells[~has_value]), facecolor=style.PALE_GREY, label="no score"))
    if has_value.any():
        colours = PolyCollection(list(cells[has_value]), array=values[has_value], cmap=f"{style.SEQUENTIAL}_r")
        colours.set(edgecolor="face", linewidth=0.2)
        axes.add_collection(colours)
        bar = axes.figure.colorbar(colours, cax=axes.inset_axes((1.02, 0, 0.025, 1)))
        bar.set_label(style.axis_label(key))
    rings = [ring + np.array([turn_deg, 0]) for ring in coastlines() for turn_deg in (-360, 0, 360)]
    axes.add_collection(LineCollection(rings, color=style.BLACK, linewidth=0.35))
    (west_deg, south_deg), (east_deg, north_deg) = cells.min(axis=(0, 1)), cells.max(axis=(0, 1))
    axes.set(xlim=(west_deg, east_deg), ylim=(south_deg, north_deg), aspect="equal")
    axes.set(xlabel="Longitude (° east)", ylabel="Latitude (° north)")
    if east_deg - west_deg >= _WIDE_DEG:
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator("auto", steps=[1, 1.5, 3, 6, 9, 10]))
    axes.spines[:].set_visible(True)
    axes.grid(False)
    has_no_peer = key == "score" and reference.why_unranked(commonest_scored(sites))
    if has_no_peer or np.isnan(reference.mean(key)):
        axes.set_title(style.LOWER_IS_BETTER.capitalize())
    else:
        axes.set_title(f"Without it: {reference.mean(key):.3g} {style.words_of(key).unit}".strip())


def _draw_marks(axes: Any, sites: Sequence[Outcome], cells: Floats) -> None:
    """The best site, and those that gain nothing."""
    verdicts = [site.first["site"] for site in sites]
    centres = cells.mean(axis=1)
    scores = np.array([verdict["score"] for verdict in verdicts], float)
    is_idle = np.isfinite(scores) & [bool(verdict["reason"]) for verdict in verdicts]
    if is_idle.any():
        axes.plot(*centres[is_idle].T, "x", color=style.BLACK, path_effects=_OUTLINE, label="no gain")
    if np.isfinite(scores).any():
        best = int(np.nanargmin(scores))
        label = f"lowest score: {sites[best].name}"
        axes.plot(*centres[best], "*", color=style.VERMILION, markeredgecolor="white", markersize=12, label=label)


def _draw_stations(axes: Any, outcomes: Sequence[Outcome], new_name: str) -> None:
    """Those of the network that lie on the map."""
    stations: Result = next((outcome.first["stations_xyz_m"] for outcome in outcomes if not outcome.error), {})
    west_deg, east_deg = axes.get_xlim()
    south_deg, north_deg = axes.get_ylim()
    places = {}
    for name, xyz_m in stations.items():
        longitude_rad, latitude_rad, _ = erfa.gc2gd(erfa.GRS80, xyz_m)
        place_deg = np.array([_from_west(np.degrees(longitude_rad), west_deg), np.degrees(latitude_rad)])
        if name != new_name and place_deg[0] <= east_deg and south_deg <= place_deg[1] <= north_deg:
            places[name] = place_deg
    if places:
        marks = {"color": "white", "markeredgecolor": style.BLACK, "markersize": 6, "label": "the network's stations"}
        axes.plot(*np.transpose(list(places.values())), "^", **marks)
    name_size_deg = _NAME_SIZE * (east_deg - west_deg)
    for name, place_deg in places.items():
        offsets_deg = np.array([other - place_deg for other in places.values()])
        is_in_the_way = (offsets_deg[:, 0] > 0) & (np.abs(offsets_deg) < name_size_deg).all(axis=1)
        side = {"xytext": (-5, -2), "ha": "right"} if is_in_the_way.any() else {"xytext": (5, -2)}
        text = axes.annotate(name, place_deg, textcoords="offset points", fontsize=6, **side)
        text.set(path_effects=_OUTLINE, in_layout=False)
