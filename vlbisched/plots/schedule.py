"""A schedule's sky coverage and timeline."""

from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from catalogs.constants import DAY_S
from catalogs.support.arrays import Floats
from catalogs.support.errors import counted
from catalogs.timescales import mjd_of
from vlbisched.plots import style
from vlbisched.plots.time_axis import mark_utc, on_time_axis, utc_label
from vlbisched.scheduling.model.schedule import Antenna, Schedule, Setup
from vlbisched.scheduling.model.station_limits import min_elevation_deg
from vlbisched.scheduling.observing.arrays import tables_of
from vlbisched.scheduling.observing.pointing import mask_at
from vlbisched.scheduling.observing.statistics import Pointing, pointings_of

Pointings = dict[str, list[Pointing]]  # by station
Spans = dict[str, Floats]  # a station's, by activity: (spell, 2), the start and the end in seconds

_MOST_SKY_COLUMNS = 4
_LARGEST_SKY_IN = 2.6
_MANY_SCANS = 200  # more get smaller dots
_ZENITH_DEG = 90
_STRIP_S = 6 * 3600  # in a longer strip of the timeline, single scans could not be seen
_MOST_STRIPS = 4
_MOST_LINES = 56  # strips times stations, so that a page holds them
_LINE_HEIGHT_IN = 0.115
_OBSERVING = "Observing"
_SLEWING = "Slewing, set-up and calibration"
_DOWN = "Down"
_SHADES = {_OBSERVING: style.BLUE, _SLEWING: style.ORANGE, _DOWN: style.GREY}


def schedule_figures(schedule: Schedule) -> dict[str, Figure]:
    pointings = pointings_of(schedule)
    return {"sky": sky_figure(schedule, pointings), "timeline": timeline_figure(schedule, pointings)}


def plot_sky(schedule: Schedule, pointings: Pointings, path: Path) -> None:
    style.save(sky_figure(schedule, pointings), path)


def plot_timeline(schedule: Schedule, pointings: Pointings, path: Path) -> None:
    style.save(timeline_figure(schedule, pointings), path)


def _times(setup: Setup, since_start_s: ArrayLike) -> Floats:
    return on_time_axis(mjd_of(setup.plan.start) + np.asarray(since_start_s) / DAY_S)


def _time_label(setup: Setup) -> str:
    first_mjd = mjd_of(setup.plan.start)
    return utc_label(first_mjd, first_mjd + setup.length_s / DAY_S)


def sky_figure(schedule: Schedule, pointings: Pointings) -> Figure:
    """Where each antenna points, coloured by time. The zenith is at the centre."""
    setup = schedule.setup
    rows = -(-len(pointings) // _MOST_SKY_COLUMNS)
    columns = -(-len(pointings) // rows)
    side_in = min(style.PAGE_WIDTH_IN / columns, _LARGEST_SKY_IN)
    by_time = ScalarMappable(Normalize(*_times(setup, [0, setup.length_s])), style.SEQUENTIAL)
    azimuths_deg = np.arange(361.0)
    title = f"{setup.name}: sky coverage"
    with style.styled_figure(title, columns * side_in, 1.0 + rows * (side_in + 0.15)) as figure:
        grid = style.panels(figure, len(pointings), columns, subplot_kw={"projection": "polar"})
        for axes, antenna, record in zip(grid, setup.antennas, tables_of(setup).antennas, strict=True):
            own = pointings[antenna.name]
            mask_deg = [mask_at(record, 0, azimuth_deg) for azimuth_deg in azimuths_deg]
            lowest_deg = np.maximum(mask_deg, min_elevation_deg(setup, antenna))
            rim = np.radians(azimuths_deg), _ZENITH_DEG - lowest_deg, _ZENITH_DEG
            axes.fill_between(*rim, color=style.PALE_GREY, linewidth=0)
            _draw_pointings(axes, own, by_time.to_rgba(_times(setup, [pointing.start_s for pointing in own])))
            axes.set_title(f"{antenna.name}: {counted(len(own), 'scan')}", loc="center")
        bar = figure.colorbar(by_time, ax=grid, location="bottom", shrink=0.6, aspect=40, pad=0.03)
        mark_utc(bar.ax.xaxis, 8)
        bar.set_label(f"{_time_label(setup)}\nRings give the elevation; the grey rim is below the station's limit")
    return figure


def _draw_pointings(axes: Any, pointings: list[Pointing], colours: Any) -> None:
    azimuths_rad = np.radians([pointing.azimuth_deg for pointing in pointings])
    zenith_angles_deg = [_ZENITH_DEG - pointing.elevation_deg for pointing in pointings]
    size_pt2 = 4 if len(pointings) > _MANY_SCANS else 12
    axes.scatter(azimuths_rad, zenith_angles_deg, s=size_pt2, color=colours, linewidths=0, zorder=2)
    axes.set(theta_zero_location="N", theta_direction=-1, ylim=(0, _ZENITH_DEG), rlabel_position=0, axisbelow=False)
    axes.set_xticks(np.radians([0, 90, 180, 270]), "NESW")
    axes.set_yticks([30, 60], ["60°", "30°"], fontsize=6, bbox={"color": "white", "alpha": 0.7, "pad": 0.3})
    axes.tick_params(axis="x", pad=-3)
    axes.grid(color=style.GREY, alpha=0.4)


def _spans_s(setup: Setup, antenna: Antenna, pointings: list[Pointing]) -> Spans:
    overhead_s = setup.plan.rules.setup_s + setup.plan.rules.calibration_s
    observing_s = np.reshape([(one.start_s, one.start_s + one.seconds) for one in pointings], (-1, 2))
    free_s = observing_s[:-1, 1]
    ready_s = free_s + np.array([one.slew_s + overhead_s for one in pointings[1:]])
    return {
        _OBSERVING: observing_s,
        _SLEWING: np.column_stack([free_s, ready_s]),
        _DOWN: np.reshape(antenna.down_s, (-1, 2)),
    }


def timeline_figure(schedule: Schedule, pointings: Pointings) -> Figure:
    """What each antenna does and when, in strips of some hours; and each activity's share of the session."""
    setup = schedule.setup
    spans = [_spans_s(setup, antenna, own) for antenna, own in zip(setup.antennas, pointings.values(), strict=True)]
    strips = max(min(-(-setup.length_s // _STRIP_S), _MOST_STRIPS, _MOST_LINES // len(spans)), 1)
    edges_s = np.linspace(0, setup.length_s, strips + 1)
    title = f"{setup.name}: what each antenna does; less idle time is better"
    height_in = 0.85 + (strips + 1) * (0.3 + _LINE_HEIGHT_IN * len(spans))
    with style.styled_figure(title, style.PAGE_WIDTH_IN, height_in) as figure:
        *timelines, shares = style.panels(figure, strips + 1, 1)
        for axes, (first_s, last_s) in zip(timelines, pairwise(edges_s), strict=True):
            _draw_strip(axes, setup, spans, first_s, last_s)
        timelines[-1].set_xlabel(_time_label(setup))
        _draw_shares(shares, setup, spans)
        for axes in figure.axes:
            axes.set_yticks(range(len(spans)), list(pointings), fontsize=6.5)
            axes.set_ylim(len(spans) - 0.4, -0.6)
            axes.grid(False)
        present = [activity for activity in _SHADES if any(len(own[activity]) for own in spans)]
        handles = [Patch(color=_SHADES[activity], label=activity) for activity in present]
        handles.append(Patch(fill=False, edgecolor=style.GREY, linewidth=0.4, label="Idle"))
        figure.legend(handles=handles, loc="outside lower center", ncols=len(handles))
    return figure


def _draw_strip(axes: Axes, setup: Setup, spans: list[Spans], first_s: float, last_s: float) -> None:
    for row, own in enumerate(spans):
        for activity, spans_s in own.items():
            starts_s, ends_s = spans_s[(spans_s[:, 1] > first_s) & (spans_s[:, 0] < last_s)].T
            bars: Any = np.column_stack([_times(setup, starts_s), (ends_s - starts_s) / DAY_S])
            if len(bars):
                axes.broken_barh(bars, (row - 0.4, 0.8), color=_SHADES[activity], linewidth=0, snap=False)
    axes.set_xlim(*_times(setup, [first_s, last_s]))
    mark_utc(axes.xaxis, 10)


def _draw_shares(axes: Axes, setup: Setup, spans: list[Spans]) -> None:
    rows = np.arange(len(spans))
    busy_percent = np.zeros(len(spans))
    for activity, shade in _SHADES.items():
        seconds = np.array([np.diff(own[activity].clip(0, setup.length_s)).sum() for own in spans])
        percent = 100 * seconds / setup.length_s
        axes.barh(rows, percent, left=busy_percent, color=shade)
        busy_percent += percent
    axes.barh(rows, 100, fill=False, edgecolor=style.GREY, linewidth=0.4, clip_on=False)
    axes.set(xlim=(0, 100), xlabel="Share of the whole session (%)")
