"""The chosen source's elevation at each station through the session, each curve in a lane of its own."""

from typing import TYPE_CHECKING

import numpy as np
from rich.text import Text

from vlbisched.tui.building.lanes import Lane, Lanes
from vlbisched.tui.canvas import Canvas, Range

if TYPE_CHECKING:
    from vlbisched.editors.survey import Survey

_ZENITH_DEG = 90


class Elevations(Lanes):
    def span_s(self, survey: "Survey") -> Range:
        return 0, survey.setup.length_s

    def legend(self, survey: "Survey") -> Text:
        subject = self.scene.subject
        if subject is None:
            return self.hint("Choose a candidate or a scan")
        return Text.assemble(
            (subject.source, "bold"),
            (": elevation, 0° to 90° in each lane  ", self.palette.muted),
            ("█", self.palette.cursor_block),
            (" its scans  ┊ the chosen time", self.palette.muted),
        )

    def draw(self, canvas: Canvas, survey: "Survey", lanes: list[Lane]) -> None:
        subject = self.scene.subject
        if subject is None:
            return
        palette = self.palette
        times_s = (np.arange(canvas.width) + 0.5) * survey.setup.length_s / canvas.width
        elevations_deg = survey.elevations_deg(subject.source, times_s)

        def column_at(time_s: float) -> int:
            return int(np.clip(canvas.cells(time_s, 0)[0][0], 0, canvas.width - 1))

        now = column_at(subject.start_s)
        for station, top, height in lanes:
            name = survey.setup.antennas[station].name
            rows = slice(top, top + height)
            canvas.bars(top, height, elevations_deg[station] / _ZENITH_DEG)
            canvas.styles[rows] = palette.of_series(station)
            for pointing in survey.pointings[name]:
                if pointing.source == subject.source:
                    canvas.styles[rows, column_at(pointing.start_s)] = palette.cursor_block
            for row in np.flatnonzero(canvas.chars[rows, now] == ord(" ")).tolist():
                canvas.write(now, top + row, "┊", palette.muted)
            _, elevation_deg = survey.look(name, subject.source, subject.start_s)
            if elevation_deg > 0:
                words = f"{elevation_deg:.0f}°"
                canvas.write(now + 1 if now + len(words) < canvas.width else now - len(words), top, words, "bold")

    def scan_near(self, survey: "Survey", station: int, time_s: float) -> int | None:
        """Of the same source."""
        subject = self.scene.subject
        scans = self.scene.scans
        own = [index for index, scan in enumerate(scans) if subject and scan.source == subject.source]
        return min(own, key=lambda index: abs(scans[index].start_s - time_s), default=None)
