"""Each station's sky, from above, with north at the top: its mask, its recent path and the chosen candidate."""

from bisect import bisect_right
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from rich.text import Text
from textual import events

from catalogs.support.arrays import Floats
from vlbisched.tui.building.scene import Chosen, View, window_around
from vlbisched.tui.canvas import Canvas, stacked

if TYPE_CHECKING:
    from vlbisched.editors.survey import Survey
    from vlbisched.scheduling.observing.statistics import Pointing

_RECENT_S = 3600
_PATH_SCANS = 4
_LEAST_ROWS = 10  # of one sky; where not all are so large, the page with the chosen station is shown
_EDGE_DEG = 104  # from the zenith: room for the compass
_AROUND_DEG = np.arange(0, 361, 4.0)
_COMPASS = {"N": 0, "E": 90, "S": 180, "W": 270}
_MOST_FLAT_DEG = 6.0  # a limit that never rises above this would only thicken the horizon


class _Grid(NamedTuple):
    stations: list[int]
    columns: int
    height: int  # of one sky, with its title

    @property
    def width(self) -> int:
        return 2 * self.height - 1


def _polar(azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> tuple[Floats, Floats]:
    radius = 90 - np.asarray(elevation_deg, float)
    angle = np.radians(azimuth_deg)
    return radius * np.sin(angle), radius * np.cos(angle)


def _places(pointings: "list[Pointing]") -> tuple[Floats, Floats]:
    return _polar([one.azimuth_deg for one in pointings], [one.elevation_deg for one in pointings])


class SkyPlots(View):
    def stations(self, survey: "Survey") -> list[int]:
        return list(range(len(survey.setup.antennas)))

    def _grid(self, survey: "Survey") -> _Grid:
        """The most skies that are large enough, as large as they can be."""
        stations = self.stations(survey)
        count = len(stations)
        width = self.size.width
        height = self.size.height - 1

        def rows_each(shown: int, columns: int) -> int:
            return min(width // columns // 2, height // -(-shown // columns))

        for shown in range(count, 0, -1):
            columns = max(range(1, shown + 1), key=lambda columns: rows_each(shown, columns))
            if rows_each(shown, columns) >= min(_LEAST_ROWS, height):
                break
        page = window_around(stations.index(self.scene.station) if self.scene.station in stations else 0, count, shown)
        return _Grid([stations[place] for place in page], columns, max(rows_each(shown, columns), 2))

    def _canvas(self, grid: _Grid) -> Canvas:
        return Canvas(grid.width, grid.height - 1, (-_EDGE_DEG, _EDGE_DEG), (-_EDGE_DEG, _EDGE_DEG))

    def _recent(self, survey: "Survey", station: int) -> "list[Pointing]":
        subject = self.scene.subject
        now_s = subject.start_s if subject else 0
        own = survey.pointings[survey.setup.antennas[station].name]
        first, last = (bisect_right(own, time_s, key=lambda one: one.start_s) for time_s in (now_s - _RECENT_S, now_s))
        return own[first:last]

    def _sky(self, survey: "Survey", station: int, grid: _Grid) -> list[Text]:
        palette = self.palette
        colour = palette.of_series(station)
        antenna = survey.setup.antennas[station]
        canvas = self._canvas(grid)
        azimuths_deg, lowest_deg = survey.horizons[antenna.name]
        canvas.dots(*_polar(_AROUND_DEG, 0), palette.faint)
        canvas.path(*_polar(azimuths_deg, np.where(lowest_deg > _MOST_FLAT_DEG, lowest_deg, np.nan)), palette.warning)
        canvas.marks(0, 0, "+", palette.faint)
        for letter, bearing_deg in _COMPASS.items():
            canvas.marks(*_polar(bearing_deg, 91 - _EDGE_DEG), letter, palette.muted)
        recent = self._recent(survey, station)
        canvas.path(*_places(recent[-_PATH_SCANS:]), palette.points)
        canvas.marks(*_places(recent[:-_PATH_SCANS]), "∘", palette.muted)
        canvas.marks(*_places(recent[-_PATH_SCANS:]), "•", palette.points)
        canvas.marks(*_places(recent[-1:]), "●", f"bold {palette.points}")
        subject = self.scene.subject
        title = Text.assemble((antenna.name, f"bold {colour}" + (" reverse" if station == self.scene.station else "")))
        if subject:
            azimuth_deg, elevation_deg = survey.look(antenna.name, subject.source, subject.start_s)
            if elevation_deg > 0:
                mark = "◆" if antenna.name in subject.stations else "◇"
                canvas.marks(*_polar(azimuth_deg, elevation_deg), mark, f"bold {palette.chosen}")
                title = Text.assemble(title, (f" {azimuth_deg:.0f}°/{elevation_deg:.0f}°", palette.muted))
        title.align("center", grid.width)
        return [title, *canvas.lines()]

    def _legend(self, survey: "Survey", grid: _Grid) -> Text:
        palette = self.palette
        subject = self.scene.subject
        count = len(self.stations(survey))
        legend = Text.assemble(
            ("◆", palette.chosen),
            f" {subject.source if subject else 'chosen'}  ",
            ("◇", palette.chosen),
            " not in scan  ",
            ("•⠒●", palette.points),
            " path  ∘ last hour  ",
            ("⠒⠒", palette.warning),
            " mask",
            style=palette.muted,
        )
        if len(grid.stations) < count:
            legend.append(f"  ← → {len(grid.stations)} of {count}")
        return legend

    def _pitch(self, grid: _Grid) -> int:
        return max(self.size.width // grid.columns, 1)

    def render(self) -> Text:
        survey = self.scene.survey
        if survey is None:
            return self.hint("…")
        grid = self._grid(survey)
        skies = [self._sky(survey, station, grid) for station in grid.stations]
        gap = self._pitch(grid) - grid.width
        lines = []
        for first in range(0, len(skies), grid.columns):
            for parts in zip(*skies[first : first + grid.columns], strict=True):
                lines.append(Text(" " * (gap // 2)) + Text(" " * gap).join(parts))
        return stacked([self._legend(survey, grid), *lines])

    def on_click(self, event: events.Click) -> None:
        """Chooses the station, and its recent scan that is nearest."""
        offset = event.get_content_offset(self)
        survey = self.scene.survey
        if offset is None or survey is None or not offset.y:
            return
        grid = self._grid(survey)
        across, column = divmod(offset.x, self._pitch(grid))
        down, row = divmod(offset.y - 1, grid.height)
        place = down * grid.columns + across
        if across >= grid.columns or place >= len(grid.stations):
            return
        station = grid.stations[place]
        index = None
        if recent := self._recent(survey, station):
            columns, rows = self._canvas(grid).cells(*_places(recent))
            column -= (self._pitch(grid) - grid.width) // 2
            nearest = recent[int(np.hypot(columns - column - 0.5, 2 * (rows - row + 0.5)).argmin())]
            index = self.scene.index_at(nearest.start_s, nearest.source)
        self.post_message(Chosen(index, station))


class ScanSkies(SkyPlots):
    """Only those of the chosen scan's stations."""

    def stations(self, survey: "Survey") -> list[int]:
        subject = self.scene.subject
        return sorted(survey.setup.station_index[name] for name in subject.stations) if subject else [0]
