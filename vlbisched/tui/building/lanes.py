"""A picture with a lane for each station, over a UTC axis."""

from typing import TYPE_CHECKING, NamedTuple

from rich.text import Text
from textual import events

from vlbisched.tui.building.scene import Chosen, View, window_around
from vlbisched.tui.canvas import Canvas, Range, clock_ticks, stacked

if TYPE_CHECKING:
    from vlbisched.editors.survey import Survey

_NAME_WIDTH = 9
_FRAME_ROWS = 2  # the legend and the axis


class Lane(NamedTuple):
    station: int
    top: int  # its first row
    height: int


class Lanes(View):
    """Times are in seconds since the session's start."""

    def span_s(self, survey: "Survey") -> Range:
        raise NotImplementedError

    def legend(self, survey: "Survey") -> Text:
        raise NotImplementedError

    def draw(self, canvas: Canvas, survey: "Survey", lanes: list[Lane]) -> None:
        raise NotImplementedError

    def scan_near(self, survey: "Survey", station: int, time_s: float) -> int | None:
        """The scan that a click here chooses."""
        raise NotImplementedError

    @property
    def columns(self) -> int:
        return max(self.size.width - _NAME_WIDTH, 1)

    def _lanes(self, survey: "Survey") -> list[Lane]:
        """Of one height. Where there is no row for each, they are the page with the chosen station."""
        rows = self.size.height - _FRAME_ROWS
        stations = window_around(self.scene.station, len(survey.setup.antennas), rows)
        height = max(rows // len(stations), 1)
        return [Lane(station, place * height, height) for place, station in enumerate(stations)]

    def _canvas(self, survey: "Survey", lanes: list[Lane]) -> Canvas:
        return Canvas(self.columns, len(lanes) * lanes[0].height, self.span_s(survey), (0, 1))

    def render(self) -> Text:
        survey = self.scene.survey
        if survey is None:
            return self.hint("…")
        lanes = self._lanes(survey)
        canvas = self._canvas(survey, lanes)
        self.draw(canvas, survey, lanes)
        names = [Text(" " * _NAME_WIDTH)] * canvas.height
        for station, top, height in lanes:
            style = f"bold {self.palette.of_series(station)}" + (" reverse" if station == self.scene.station else "")
            name = survey.setup.antennas[station].name[: _NAME_WIDTH - 1]
            names[top + height // 2] = Text.assemble((name, style), " " * (_NAME_WIDTH - len(name)))
        start_s = survey.setup.start_s
        first_s, last_s = canvas.x
        ticks = clock_ticks((first_s + start_s, last_s + start_s), canvas.width)
        axis = canvas.tick_line([(time_s - start_s, words) for time_s, words in ticks])
        rows = (name + line for name, line in zip(names, canvas.lines(), strict=True))
        return stacked([self.legend(survey), *rows, self.hint("UTC".ljust(_NAME_WIDTH) + axis)])

    def on_click(self, event: events.Click) -> None:
        offset = event.get_content_offset(self)
        survey = self.scene.survey
        if offset is None or survey is None:
            return
        lanes = self._lanes(survey)
        time_s, _ = self._canvas(survey, lanes).values(offset.x - _NAME_WIDTH + 0.5, 0)
        for station, top, height in lanes:
            if top < offset.y <= top + height:
                index = self.scan_near(survey, station, time_s) if offset.x >= _NAME_WIDTH else None
                self.post_message(Chosen(index, station))
