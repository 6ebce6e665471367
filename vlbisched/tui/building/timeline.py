"""What each antenna does when: its scans by source, its slews, and its downtime."""

from bisect import bisect_left
from typing import TYPE_CHECKING

import numpy as np
from rich.text import Text

from vlbisched.tui.building.lanes import Lane, Lanes
from vlbisched.tui.building.scene import Scene
from vlbisched.tui.canvas import Canvas, Range

if TYPE_CHECKING:
    from vlbisched.editors.survey import Survey
    from vlbisched.scheduling.observing.statistics import Pointing

_FIRST_CELL_S = 6.0
_LEAST_CELL_S = 1.0
_MOST_NAMED_CELL_S = 45.0  # in a coarser picture a cell shows the share of its time that is spent observing
_ZOOM = 1.5
_LONGEST_S = 3600  # of a slew with its scan, for finding those in sight
_LEAST_NAME = 3  # cells


class Timeline(Lanes):
    def __init__(self, scene: Scene, id: str) -> None:
        super().__init__(scene, id)
        self._cell_s = _FIRST_CELL_S
        self._first_s = 0.0

    def zoom(self, steps: int) -> None:
        """In, about the chosen scan."""
        if self.scene.schedule:
            whole_s = self.scene.schedule.setup.length_s / self.columns
            self._cell_s = max(min(min(self._cell_s, whole_s) / _ZOOM**steps, whole_s), _LEAST_CELL_S)
            self._first_s = -np.inf
            self.refresh()

    def on_mouse_scroll_up(self) -> None:
        self.zoom(1)

    def on_mouse_scroll_down(self) -> None:
        self.zoom(-1)

    def span_s(self, survey: "Survey") -> Range:
        """It stays put for as long as the chosen scan is in sight."""
        length_s = max([survey.setup.length_s, *(scan.end_s for scan in survey.schedule.scans[-1:])])
        width_s = min(self._cell_s * self.columns, length_s)
        subject = self.scene.subject
        start_s, end_s = (subject.start_s, subject.end_s) if subject else (0, 0)
        if start_s < self._first_s or end_s > self._first_s + width_s:
            self._first_s = start_s - max(width_s - (end_s - start_s), 0) / 2
        self._first_s = max(min(self._first_s, length_s - width_s), 0.0)
        return self._first_s, self._first_s + width_s

    def legend(self, survey: "Survey") -> Text:
        palette = self.palette
        first_s, last_s = self.span_s(survey)
        cell_s = (last_s - first_s) / self.columns
        parts: list[str | tuple[str, str]] = ["▂▅█ time on source  "]
        if cell_s <= _MOST_NAMED_CELL_S:
            parts = [("██", palette.series[0]), " scan  ─ slew  ", ("██", palette.fault), " fault  "]
        parts += [("██", palette.cursor_block), " chosen  ╱╱ down  ", f"+ - zoom ({cell_s:.0f} s a cell)"]
        return Text.assemble(*parts, style=palette.muted)

    def draw(self, canvas: Canvas, survey: "Survey", lanes: list[Lane]) -> None:
        first_s, last_s = canvas.x
        is_fine = (last_s - first_s) / canvas.width <= _MOST_NAMED_CELL_S
        for lane in lanes:
            antenna = survey.setup.antennas[lane.station]
            rows = slice(lane.top + 1 if lane.height > 1 and is_fine else lane.top, lane.top + lane.height)
            own = survey.pointings[antenna.name]
            edges = (bisect_left(own, time_s, key=_start_s) for time_s in (first_s - _LONGEST_S, last_s + _LONGEST_S))
            in_sight = own[slice(*edges)]
            if is_fine:
                self._draw_scans(canvas, survey, rows, in_sight)
            else:
                self._draw_shares(canvas, lane, in_sight)
            for down_s in antenna.down_s:
                self._fill(canvas, rows, down_s, "╱", self.palette.muted)
            subject = self.scene.subject
            for dwell in subject.dwells if subject else ():
                if subject and dwell.station == antenna.name:
                    span_s = (subject.start_s, subject.start_s + dwell.seconds)
                    self._block(canvas, rows, span_s, subject.source, self.palette.cursor_block)

    def _draw_scans(self, canvas: Canvas, survey: "Survey", rows: slice, pointings: "list[Pointing]") -> None:
        rules = survey.setup.plan.rules
        middle = (rows.start + rows.stop - 1) // 2
        for one in pointings:
            moving_s = (one.start_s - one.slew_s - rules.setup_s - rules.calibration_s, one.start_s)
            self._fill(canvas, slice(middle, middle + 1), moving_s, "─", self.palette.faint)
        for one in pointings:
            colour = self.palette.fault if one.scan in survey.marks else self.palette.of_block(one.scan)
            self._block(canvas, rows, (one.start_s, one.start_s + one.seconds), one.source, colour)

    def _draw_shares(self, canvas: Canvas, lane: Lane, pointings: "list[Pointing]") -> None:
        if not pointings:
            return
        times_s = np.ravel([(one.start_s, one.start_s + one.seconds) for one in pointings])
        observed_s = np.cumsum(np.ravel([(0, one.seconds) for one in pointings]))
        edges_s = np.linspace(*canvas.x, canvas.width + 1)
        canvas.bars(lane.top, lane.height, np.diff(np.interp(edges_s, times_s, observed_s)) / np.diff(edges_s))
        canvas.styles[lane.top : lane.top + lane.height] = self.palette.of_series(lane.station)

    def _fill(self, canvas: Canvas, rows: slice, span_s: Range, character: str, style: str) -> slice:
        """At least one cell, if the span is in sight. Gives the columns."""
        first, last = (round(float(column)) for column in canvas.cells(span_s, 0)[0])
        columns = slice(max(first, 0), max(min(max(last, first + 1), canvas.width), 0))
        canvas.chars[rows, columns] = ord(character)
        canvas.styles[rows, columns] = style
        return columns

    def _block(self, canvas: Canvas, rows: slice, span_s: Range, source: str, colour: str) -> None:
        style = f"{self.palette.on_series} on {colour}"
        columns = self._fill(canvas, rows, span_s, " ", style)
        width = columns.stop - columns.start
        if width >= _LEAST_NAME:
            canvas.write(columns.start, (rows.start + rows.stop - 1) // 2, source[:width], style)

    def scan_near(self, survey: "Survey", station: int, time_s: float) -> int | None:
        own = survey.pointings[survey.setup.antennas[station].name]
        nearest = min(own, key=lambda one: max(one.start_s - time_s, time_s - one.start_s - one.seconds), default=None)
        return self.scene.index_at(nearest.start_s, nearest.source) if nearest else None


def _start_s(pointing: "Pointing") -> int:
    return pointing.start_s
