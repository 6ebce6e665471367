"""The builder's pictures: each station's sky, the timeline, elevation curves, and the precision."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from rich.text import Text
from textual.widget import Widget

from vlbisched.reports.schedule import analysis_lines
from vlbisched.reports.tables import aligned
from vlbisched.reports.weather import weather_lines
from vlbisched.scheduling.model.schedule import Antenna, Schedule
from vlbisched.scheduling.observing.statistics import Pointing, elevation_curves, horizon_of
from vlbisched.tui.canvas import MARGIN, Canvas, stacked

_WINDOW_S = 3600
_COLOURS = ("blue", "red", "green", "magenta", "cyan", "dark_orange")


def _polar(azimuth_deg: Any, elevation_deg: Any) -> tuple[Any, Any]:
    radius, angle = 90 - np.asarray(elevation_deg), np.radians(azimuth_deg)
    return radius * np.sin(angle), radius * np.cos(angle)


class ScheduleView(Widget):
    def __init__(self, id: str) -> None:
        super().__init__(id=id)
        self.kind, self.source, self.now_s = "sky", "", 0
        self.schedule: Schedule | None = None
        self.pointings: dict[str, list[Pointing]] = {}
        self.reports: dict[str, Mapping[str, Any]] = {}
        self.scores: list[float] = []

    def render(self) -> Text:
        drawers = {
            "sky": self._sky,
            "timeline": self._timeline,
            "elevation": self._elevation,
            "precision": self._precision,
        }
        return drawers[self.kind](self.schedule) if self.schedule else Text()

    def _one_sky(self, antenna: Antenna, width: int, height: int) -> list[Text]:
        canvas, around = Canvas(width, height, (-95, 95), (-92, 100)), np.arange(0, 360, 2.0)
        canvas.dots(*_polar(around, 0), "dim")
        canvas.dots(*_polar(around, horizon_of(antenna, around)), "dim")
        past = [one for one in self.pointings.get(antenna.name, ()) if one.start_s <= self.now_s]
        recent = [one for one in past if one.start_s > self.now_s - _WINDOW_S]
        for some, mark, style in ((past, "·", "dim"), (recent, "o", "blue"), (past[-1:], "@", "bold red")):
            canvas.marks(*_polar([p.azimuth_deg for p in some], [p.elevation_deg for p in some]), mark, style)
        canvas.label(-95, 100, antenna.name if width > 20 else antenna.code, "bold")
        return canvas.lines()

    def _sky(self, schedule: Schedule) -> Text:
        antennas, (width, height) = schedule.setup.antennas, self.size
        count = len(antennas)
        columns = max(range(1, count + 1), key=lambda n: min(width // n / 2, height // -(-count // n)))
        tall = max(min(width // columns // 2, height // -(-count // columns)), 1)
        plots = [self._one_sky(antenna, 2 * tall, tall) for antenna in antennas]
        rows = (zip(*plots[first : first + columns], strict=True) for first in range(0, count, columns))
        return stacked([Text().join(line) for row in rows for line in row])

    def _timeline(self, schedule: Schedule) -> Text:
        width, lines = max(self.size.width - 9, 1), []
        first = max(self.now_s - 8 * width, 0)
        seconds, lead = first + 10 * np.arange(width), schedule.setup.plan.rules.calibration_s
        for name, pointings in self.pointings.items():
            cells = np.full(width, "·")
            for one in (p for p in pointings if first - 1000 < p.start_s < seconds[-1] + 1000):
                cells[(seconds >= one.start_s - lead - one.slew_s) & (seconds < one.start_s)] = "~"
                cells[(seconds >= one.start_s) & (seconds < one.start_s + one.seconds)] = "█"
            lines.append(Text(f"{name:9}" + "".join(cells)))
        legend = f"{schedule.setup.utc(first):%H:%M:%S} on, 10 s a cell: █ observing, ~ slewing, · idle"
        return stacked([Text(legend, "dim"), *lines])

    def _elevation(self, schedule: Schedule) -> Text:
        setup = schedule.setup
        if self.source not in setup.source_index:
            return Text("Move to a candidate or a scan")
        canvas = Canvas(self.size.width - MARGIN, self.size.height - 2, (0, setup.length_s / 3600), (0, 90))
        times = np.linspace(0, setup.length_s, 2 * canvas.width)
        canvas.marks(self.now_s / 3600, np.arange(90), "┊", "dim")
        for count, (antenna, curve) in enumerate(
            zip(setup.antennas, elevation_curves(setup, self.source, times), strict=True)
        ):
            canvas.dots(times / 3600, curve, colour := _COLOURS[count % len(_COLOURS)])
            at = len(times) * (count + 1) // (len(setup.antennas) + 1)
            at = at if curve[at] > 0 else min(int(curve.argmax()), len(times) - 5)
            canvas.label(times[at] / 3600, curve[at], antenna.code, f"bold {colour}")
        return stacked([Text(f"{self.source}: elevation (°) against hours"), canvas.with_axes()])

    def _precision(self, _: Schedule) -> Text:
        reports = self.reports.values()
        keys = dict.fromkeys(key for one in reports for key in one["expected"])
        rows = [[key, *(f"{one['expected'].get(key, np.nan):.3g}" for one in reports)] for key in keys]
        rows += [
            [key, *(f"{one.get(key, np.nan):.4g}" for one in reports)] for key in ("score", "scans", "observations")
        ]
        lines = [Text(line) for line in aligned(["true scatter", *self.reports], rows)]
        first = next(iter(reports), {})
        lines += [Text(line, "dim") for line in (*analysis_lines(first), *weather_lines(first))]
        if len(self.scores) > 1 and (height := self.size.height - len(lines) - 2) > 2:
            span = min(self.scores), max(self.scores) * 1.001
            canvas = Canvas(self.size.width - MARGIN, height, (0, len(self.scores) - 1), span)
            canvas.marks(np.arange(len(self.scores)), self.scores, "●", "blue")
            lines += [Text("The score, step by step", "dim"), canvas.with_axes()]
        return stacked(lines)
