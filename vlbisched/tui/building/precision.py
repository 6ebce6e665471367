"""The precision that `check` gives, beside another schedule's, and the score of the search."""

from itertools import zip_longest

import numpy as np
from rich.text import Text

from vlbisched.tui.building.gauges import FIGURES
from vlbisched.tui.building.scene import View
from vlbisched.tui.canvas import MARGIN, Canvas, stacked

_COUNTS = ("scans", "observations", "closures", "sources")
_LEAST_STEPS = 10  # of the axis
_TITLE_WIDTH = 24
_LEAST_PLOT_COLUMNS = 30


class PrecisionView(View):
    def _table(self) -> list[Text]:
        reports = self.scene.reports
        if not reports:
            return [self.hint("Checking…" if self.scene.scans else "No scan yet")]
        widths = [max(len(title), 8) + 2 for title in reports]

        def line(title: str, cells: list[str], style: str = "") -> Text:
            return Text(title.ljust(_TITLE_WIDTH) + "".join(map(str.rjust, cells, widths)), style)

        lines = [line("Scatter; lower is better", list(reports), f"bold {self.palette.muted}")]
        for key in dict.fromkeys(key for report in reports.values() for key in report["expected"]):
            words, unit = FIGURES.get(key, (key, ""))
            lines.append(
                line(f"{words}, {unit}", [f"{one['expected'].get(key, np.nan):.3g}" for one in reports.values()])
            )
        lines.append(line("score", [f"{one.get('score', np.nan):.4g}" for one in reports.values()], "bold"))
        return lines + [line(key, [str(one[key]) for one in reports.values()]) for key in _COUNTS]

    def _scores(self, width: int, height: int) -> list[Text]:
        scores = self.scene.scores
        if len(scores) < 2 or width < _LEAST_PLOT_COLUMNS:
            return []
        span = (min(scores) * 0.999, max(scores) * 1.001)
        canvas = Canvas(width - MARGIN, height - 2, (0, max(len(scores) - 1, _LEAST_STEPS)), span)
        canvas.path(np.arange(len(scores)), scores, self.palette.points)
        return [self.hint(" " * MARGIN + "The search's score, step by step"), *canvas.with_axes().split("\n")]

    def render(self) -> Text:
        """The notes' first line names the analysis, and has the whole width."""
        analysis, *weather = map(self.hint, self.scene.notes or [""])
        table = [*self._table(), *weather]
        width = max(map(len, table)) + 2
        plot = self._scores(self.size.width - width, self.size.height - 1)
        lines = [analysis]
        for left, right in zip_longest(table, plot, fillvalue=Text()):
            lines.append(Text.assemble(left, " " * (width - len(left)), right))
        return stacked(lines)
