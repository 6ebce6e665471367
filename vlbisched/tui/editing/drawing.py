"""A series on a canvas."""

import numpy as np
from rich.text import Text

from catalogs.support.arrays import Bools, Floats
from vlbisched.editors.inspection.series import Series
from vlbisched.editors.inspection.views import FAR_SIGMAS
from vlbisched.tui.canvas import Canvas, Range
from vlbisched.tui.palette import Palette

Box = tuple[Range, Range]  # two corners
_CROWDED = 0.3  # points to a cell, or on a curve to a column, above which they are drawn eight to a cell
_COLUMNS_FOR_BARS = 4  # to a point, at least; more bars would hide the points
_BREAK_SERIES = 5  # of the palette: violet, which no point has
_INSIDE = 1e-9  # of the height, so that a point at the edge is not lost to rounding


def drawn_y(series: Series, span: Range) -> Floats:
    """A point that is off the scale lies on the edge, and one without a value on the lower edge."""
    margin = _INSIDE * (span[1] - span[0])
    return np.clip(np.nan_to_num(series.y, nan=span[0]), span[0] + margin, span[1] - margin)


def draw(canvas: Canvas, series: Series, box: Box | None, palette: Palette) -> None:
    y = drawn_y(series, canvas.y)
    seen = (series.x >= canvas.x[0]) & (series.x <= canvas.x[1])
    has_value = np.isfinite(series.y)
    above = series.y > canvas.y[1]
    below = series.y < canvas.y[0]
    used = seen & has_value & series.used
    glyphs = np.select(
        [~has_value, above, below, series.edited, ~series.used], [ord(glyph) for glyph in "·▲▼×○"], ord("●")
    )

    def mark(chosen: Bools, style: str) -> None:
        canvas.marks(series.x[chosen], y[chosen], glyphs[chosen], style)

    _draw_guides(canvas, series, box, palette)
    cursor = np.arange(len(y)) == series.cursor
    has_room = used.sum() * _COLUMNS_FOR_BARS <= canvas.width
    _draw_bars(canvas, series, used if has_room else used & cursor, palette.faint)
    mark(~series.used & ~series.edited | ~has_value, palette.muted)
    mark(series.edited & has_value, palette.fault)
    if _is_crowded(canvas, series):
        canvas.dots(series.x[used], y[used], palette.points)
        mark(used & (above | below), palette.points)
    else:
        mark(used, palette.points)
        if not series.kin.all():
            mark(used & series.kin, palette.good)
    mark(used & (series.deviation > FAR_SIGMAS), palette.warning)
    mark(series.marked, f"bold {palette.chosen}")
    mark(cursor, f"bold {palette.on_series} on {palette.chosen}")


def _is_crowded(canvas: Canvas, series: Series) -> bool:
    seen = (series.x >= canvas.x[0]) & (series.x <= canvas.x[1])
    room = canvas.width if series.quantity.is_of_station else canvas.width * canvas.height  # a curve fills no area
    return bool(np.sum(seen & series.used) > _CROWDED * room)


def _draw_guides(canvas: Canvas, series: Series, box: Box | None, palette: Palette) -> None:
    across = np.linspace(*canvas.x, 2 * canvas.width)
    up = np.linspace(*canvas.y, 2 * canvas.height)
    if series.quantity.is_directed and not series.quantity.is_of_station:
        canvas.marks(across, 0, "─", palette.faint)
    canvas.marks(series.x[series.cursor], up, "┊", palette.faint)
    for time_s in series.breaks_s:
        canvas.marks(time_s, up, "│", break_colour(palette))
    if box:
        (left, bottom), (right, top) = np.sort(box, axis=0)
        for edge in (bottom, top):
            canvas.marks(across[(across >= left) & (across <= right)], edge, "┄", palette.chosen)
        for edge in (left, right):
            canvas.marks(edge, up[(up >= bottom) & (up <= top)], "┆", palette.chosen)


def _draw_bars(canvas: Canvas, series: Series, chosen: Bools, style: str) -> None:
    steps = np.linspace(-1, 1, 2 * canvas.height)
    heights = series.y[chosen, None] + series.sigma[chosen, None] * steps
    canvas.marks(np.repeat(series.x[chosen], len(steps)), heights.ravel(), "│", style)


def break_colour(palette: Palette) -> str:
    return palette.of_series(_BREAK_SERIES)


def legend(canvas: Canvas, series: Series, palette: Palette) -> Text:
    """Of the marks that this series has."""
    has_value = np.isfinite(series.y)
    has_kin = not (series.kin.all() or _is_crowded(canvas, series))
    entries = [
        (has_kin, "●", palette.good, series.kin_name),
        ((series.used & (series.deviation > FAR_SIGMAS)).any(), "●", palette.warning, f">{FAR_SIGMAS:g}σ"),
        ((series.edited & has_value).any(), "×", palette.fault, "edited"),
        ((~series.used & ~series.edited & has_value).any(), "○", palette.muted, "unusable"),
        (not has_value.all(), "·", palette.muted, "no value"),
        (bool(series.breaks_s), "│", break_colour(palette), "break"),
    ]
    return Text("  ").join(
        Text.assemble((glyph, colour), (f" {words}", palette.muted)) for has, glyph, colour, words in entries if has
    )
