"""Points to point at, with the keys or the mouse, as the thesis did with a light gun."""

from dataclasses import dataclass

import numpy as np
from rich.text import Text
from textual import events
from textual.geometry import Offset
from textual.message import Message
from textual.widget import Widget

from catalogs.support.arrays import Bools
from catalogs.support.errors import printable
from vlbisched.editors.inspection.series import Series
from vlbisched.editors.inspection.views import Quantity
from vlbisched.tui.canvas import MARGIN, Canvas, Range
from vlbisched.tui.editing.axes import with_axes
from vlbisched.tui.editing.drawing import Box, draw, drawn_y, legend
from vlbisched.tui.palette import palette_of

_HEADROOM = 1.15  # of the points' range
_HEIGHT_LIMITS = (1e-3, 1e12)  # in the quantity's unit
_WHEEL_ZOOM = 0.7
_WHEEL_PAN = 0.1  # of the width
_CELL_ASPECT = 2  # a character's height over its width
_HALF_CELL = 0.49  # a little less, so that a box is drawn within its cells


class ResidualPlot(Widget):
    """It keeps its vertical scale. The horizontal one is given, since several plots share it."""

    ALLOW_SELECT = False

    @dataclass
    class Picked(Message):
        quantity: Quantity
        point: int

    @dataclass
    class Boxed(Message):
        quantity: Quantity
        points: Bools

    @dataclass
    class Wheeled(Message):
        factor: float
        pan: float
        about: float

    def __init__(self) -> None:
        super().__init__()
        self.series: Series | None = None
        self.x: Range = (0.0, 1.0)
        self.y: Range = (-1.0, 1.0)
        self.box: Box | None = None
        self._pressed: Offset | None = None

    def put(self, series: Series, x: Range) -> None:
        earlier = self.series
        self.series = series
        self.x = x
        if earlier is None or (earlier.quantity, earlier.owner) != (series.quantity, series.owner):
            self.box = None
            self.fit(everything=False)
        self._entitle()
        self.refresh()

    def fit(self, everything: bool) -> None:
        series = self.series
        if series is None:
            return
        known = np.isfinite(series.y)
        if not (everything or series.quantity.is_of_station) and (known & series.used).any():
            known &= series.used
        if known.any():
            values = series.y[known]
            span = (values.min(), values.max())
            if series.quantity.is_residual:
                span = (-np.abs(values).max(), np.abs(values).max())
            self.y = _scaled(span, _HEADROOM)
        self.refresh()

    def stretch(self, factor: float) -> None:
        self.y = _scaled(self.y, factor)
        self.refresh()

    @property
    def cursor_place(self) -> Range:
        assert self.series
        return float(self.series.x[self.series.cursor]), float(drawn_y(self.series, self.y)[self.series.cursor])

    def in_box(self) -> Bools:
        assert self.series and self.box
        (left, bottom), (right, top) = np.sort(self.box, axis=0)
        x = self.series.x
        y = drawn_y(self.series, self.y)
        return (x >= left) & (x <= right) & (y >= bottom) & (y <= top)

    def _canvas(self) -> Canvas:
        return Canvas(self.size.width - MARGIN, self.size.height - 1, self.x, self.y)

    def on_resize(self) -> None:
        self._pressed = None  # its cell is elsewhere now
        self._entitle()

    def _entitle(self) -> None:
        series = self.series
        if series is None:
            return
        unit = f", {series.quantity.unit}," if series.quantity.unit else ""
        title = Text.assemble((printable(series.owner), "bold"), f"  {series.label}{unit} against {series.axis}")
        self.border_title = title
        has_values = np.isfinite(series.y).any()
        self.border_subtitle = legend(self._canvas(), series, palette_of(self.app)) if has_values else ""

    def render(self) -> Text:
        series = self.series
        palette = palette_of(self.app)
        if series is None:
            return Text()
        if not np.isfinite(series.y).any():
            words = printable(f"{series.owner} has no {series.quantity.name} in this session")
            return Text("\n" * (self.size.height // 2) + words.center(self.size.width), palette.muted)
        canvas = self._canvas()
        draw(canvas, series, self.box, palette)
        return with_axes(canvas, series.axis == "UTC", palette)

    def _cell(self, event: events.MouseEvent) -> Offset:
        return event.get_content_offset_capture(self) - Offset(MARGIN, 0)

    def on_mouse_down(self, event: events.MouseDown) -> None:
        if self.series is None:
            return
        self.capture_mouse()
        self._pressed = self._cell(event)
        self.box = None
        columns, rows = self._canvas().cells(self.series.x, drawn_y(self.series, self.y))
        distances = np.hypot(columns - self._pressed.x - 0.5, _CELL_ASPECT * (rows - self._pressed.y - 0.5))
        self.post_message(self.Picked(self.series.quantity, int(distances.argmin())))

    def on_mouse_move(self, event: events.MouseMove) -> None:
        if self._pressed is None or self.series is None or not event.button:
            return
        canvas = self._canvas()
        (left, top), (right, bottom) = np.sort([self._pressed, self._cell(event)], axis=0) + 0.5
        # A box that reaches the edge takes in the points that lie on it.
        top = top - 1 if top < 1 else top
        bottom = bottom + 1 if bottom > canvas.height - 1 else bottom
        self.box = (
            canvas.values(left - _HALF_CELL, top - _HALF_CELL),
            canvas.values(right + _HALF_CELL, bottom + _HALF_CELL),
        )
        self.post_message(self.Boxed(self.series.quantity, self.in_box()))

    def on_mouse_up(self) -> None:
        self._pressed = None
        self.release_mouse()

    def on_mouse_scroll_up(self, event: events.MouseScrollUp) -> None:
        self._wheel(event, _WHEEL_ZOOM, -_WHEEL_PAN)

    def on_mouse_scroll_down(self, event: events.MouseScrollDown) -> None:
        self._wheel(event, 1 / _WHEEL_ZOOM, _WHEEL_PAN)

    def _wheel(self, event: events.MouseEvent, factor: float, pan: float) -> None:
        about = self._canvas().values(self._cell(event).x + 0.5, 0)[0]
        self.post_message(self.Wheeled(1.0, pan, about) if event.shift else self.Wheeled(factor, 0.0, about))


def _scaled(span: Range, factor: float) -> Range:
    centre = (span[0] + span[1]) / 2
    height = np.clip((span[1] - span[0]) * factor or 1.0, *_HEIGHT_LIMITS)
    return float(centre - height / 2), float(centre + height / 2)
