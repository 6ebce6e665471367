"""What is always in view: the expected precision, the counts, the faults, and the score as it falls."""

from collections.abc import Iterator

import numpy as np
from rich.text import Text

from vlbisched.tui.building.scene import View
from vlbisched.tui.canvas import Canvas, stacked

FIGURES = {  # words and unit, by a check's key
    "ut1_us": ("UT1", "µs"),
    "x_pole_uas": ("x pole", "µas"),
    "y_pole_uas": ("y pole", "µas"),
    "dx_uas": ("dX", "µas"),
    "dy_uas": ("dY", "µas"),
    "lod_us": ("LOD", "µs"),
    "x_rate_uas": ("x pole rate", "µas/d"),
    "y_rate_uas": ("y pole rate", "µas/d"),
    "station_3d_mm": ("stations", "mm"),
    "baseline_length_mm": ("baselines", "mm"),
    "source_2d_mas": ("sources", "mas"),
}
_SHOWN = ("ut1_us", "x_pole_uas", "y_pole_uas", "station_3d_mm", "source_2d_mas")
_CURVE_COLUMNS = 16
_LOWEST_BAR = 0.125


class Gauges(View):
    def _gauge(self, words: str, value: str, unit: str = "", style: str = "bold") -> Text:
        muted = self.palette.muted
        return Text.assemble((f"{words} ", muted), (value, style), (f" {unit}" if unit else "", muted))

    def _precision(self) -> Iterator[Text]:
        precision = self.scene.precision
        if precision is None:
            yield self._gauge("precision", "…" if self.scene.is_precision_stale else "too few scans", style="")
            return
        style = self.palette.muted if self.scene.is_precision_stale else "bold"
        for key in _SHOWN:
            if key in precision.expected:
                words, unit = FIGURES[key]
                yield self._gauge(words, "≈" + _three_digits(precision.expected[key]), unit, style)

    def _counts(self) -> Iterator[Text]:
        survey = self.scene.survey
        if survey is None:
            return
        yield self._gauge("obs", str(survey.statistics["observations"]))
        yield self._gauge("closures", str(survey.statistics["closures"]))
        yield self._gauge("TB", f"{survey.terabytes:.1f}")
        colour = self.palette.fault if survey.faults else self.palette.good
        yield self._gauge("faults", str(survey.faults), style=f"bold {colour}")

    def _score(self) -> Iterator[Text]:
        scores = self.scene.scores
        precision = self.scene.precision
        if self.scene.is_searching and scores:
            yield self._gauge("search", f"{scores[-1]:.4g}") + Text(" ") + self._curve(scores)
        elif precision:
            yield self._gauge("score", f"≈{precision.score:.4g}")

    def _curve(self, scores: list[float]) -> Text:
        steps = np.linspace(0, len(scores) - 1, min(len(scores), _CURVE_COLUMNS)).astype(int)
        shown = np.array(scores)[steps]
        canvas = Canvas(len(shown), 1, (0, 1), (0, 1))
        canvas.bars(0, 1, _LOWEST_BAR + (1 - _LOWEST_BAR) * (shown - shown.min()) / (np.ptp(shown) or 1))
        canvas.styles[:] = self.palette.points
        return canvas.lines()[0]

    def render(self) -> Text:
        if self.scene.schedule is None:
            return Text()
        gap = Text("  ")
        precision = gap.join(self._precision())
        counts = gap.join([*self._counts(), *self._score()])
        return stacked([precision, counts] if self.size.height > 1 else [precision + Text("  │  ") + counts])


def _three_digits(value: float) -> str:
    return f"{value:.3g}" if value < 1000 else f"{value:.0f}"
