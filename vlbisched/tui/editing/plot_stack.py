"""A view's plots, one above another on one horizontal scale. A short terminal shows only the current one."""

import numpy as np
from textual.app import ComposeResult
from textual.containers import Vertical

from vlbisched.editors.inspection.series import Series
from vlbisched.editors.inspection.views import VIEWS, Quantity
from vlbisched.tui.canvas import Range
from vlbisched.tui.residual_plot import ResidualPlot

_SIDE_ROOM = 0.01  # of the whole width, at either side
_MOST_ZOOM = 2048


class PlotStack(Vertical):
    def __init__(self) -> None:
        super().__init__()
        self.plots = [ResidualPlot() for _ in range(max(map(len, VIEWS.values())))]
        self.current = self.plots[0]
        self._whole: Range = (0.0, 1.0)
        self._x: Range = self._whole
        self._cursor_x: float | None = None

    def compose(self) -> ComposeResult:
        yield from self.plots

    def put(self, stacked: list[Series], current: Quantity) -> None:
        """The zoom is kept as long as the axis is, and follows the cursor."""
        first = stacked[0]
        low, high = first.x_span
        room = _SIDE_ROOM * (high - low) or 1.0
        whole = (low - room, high + room)
        if whole != self._whole:
            self._whole = whole
            self._x = whole
        cursor_x = float(first.x[first.cursor])
        if cursor_x != self._cursor_x and not self._x[0] <= cursor_x <= self._x[1]:
            width = self._x[1] - self._x[0]
            self._x = self._within(cursor_x - width / 2, width)
        self._cursor_x = cursor_x
        for place, plot in enumerate(self.plots):
            plot.set_class(place >= len(stacked), "-spare")
            plot.set_class(place < len(stacked) and stacked[place].quantity == current, "-current")
        for plot, series in zip(self.plots, stacked, strict=False):
            plot.put(series, self._x)
            if series.quantity == current:
                self.current = plot

    def zoom(self, factor: float, pan: float, about: float | None = None) -> None:
        """`about` stays where it is; without it, a zoom centres on the cursor."""
        low, high = self._x
        whole_width = self._whole[1] - self._whole[0]
        width = float(np.clip((high - low) * factor, whole_width / _MOST_ZOOM, whole_width))
        if about is not None:
            low = about - (about - low) * width / (high - low)
        elif factor != 1 and self._cursor_x is not None:
            low = self._cursor_x - width / 2
        self._x = self._within(low + pan * width, width)

    def show_whole(self) -> None:
        self._x = self._whole

    def fit(self, everything: bool) -> None:
        for plot in self.plots:
            plot.fit(everything)

    def drop_boxes(self) -> None:
        for plot in self.plots:
            plot.box = None

    def _within(self, low: float, width: float) -> Range:
        low = max(min(low, self._whole[1] - width), self._whole[0])
        return low, low + width
