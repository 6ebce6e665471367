"""The overview's list of stations, of baselines or of sources."""

from statistics import median
from typing import TYPE_CHECKING

from rich.text import Text
from textual.widgets import OptionList

from catalogs.support.errors import printable
from vlbisched.editors.inspection.views import Group, Order
from vlbisched.tui.palette import Palette, palette_of

if TYPE_CHECKING:
    from vlbisched.editors.inspection.rankings import Standing

_POOR_FIT = (1.5, 2.0)  # times the median row's wrms: for a warning, and for a fault
_HEAVY_LOSS = (0.25, 0.5)  # likewise, of the observations
_FIT_COLUMNS = 5
_LOSS_COLUMNS = 5
_COUNT_COLUMNS = 6
_LEAST_BAR = 4  # columns
_MOST_PS = 9999  # that the column holds


class RankingList(OptionList):
    def __init__(self, group: Group) -> None:
        super().__init__(id=f"{group}s")
        self.group = group
        self.standings: list[Standing] = []
        self._order: Order = "fit"
        self._drawn: object = None
        self.border_title = f"{group.title()}s"

    def put(self, standings: list["Standing"], order: Order, member: int, reveal: bool) -> None:
        """With `reveal`, the selected row is scrolled to even if another list has the focus."""
        self.standings = standings
        self._order = order
        self._draw()
        with self.prevent(OptionList.OptionHighlighted):
            self.highlighted = [standing.member for standing in standings].index(member)
        if reveal:
            self.call_after_refresh(super().scroll_to_highlight)

    def scroll_to_highlight(self, top: bool = False) -> None:
        """The worst rows stay in view while the cursor only follows that of another list."""
        if self.has_focus:
            super().scroll_to_highlight(top)

    def on_resize(self) -> None:
        self._draw()

    def _draw(self) -> None:
        palette = palette_of(self.app)
        width = self.size.width - 1  # the scroll bar
        drawn = (self.standings, self._order, palette, width)
        if not self.standings or drawn == self._drawn:
            return
        self._drawn = drawn
        self.border_title = f"{self.group.title()}s by {self._order}"
        highlighted = self.highlighted
        with self.prevent(OptionList.OptionHighlighted):
            self.set_options(self._rows(palette, width))
            self.highlighted = highlighted

    def _rows(self, palette: Palette, width: int) -> list[Text]:
        fits_ps = [standing.wrms_ps for standing in self.standings if standing.wrms_ps] or [1.0]
        usual_ps = median(fits_ps)
        worst_ps = max(fits_ps)
        name_columns = max(len(standing.name) for standing in self.standings)
        spare = width - name_columns - _FIT_COLUMNS - _LOSS_COLUMNS
        has_count = spare > _COUNT_COLUMNS + _LEAST_BAR
        bar_columns = spare - 1 - (_COUNT_COLUMNS if has_count else 0)
        self.border_subtitle = "  ps lost  used" if has_count else "  ps lost"
        rows = []
        for standing in self.standings:
            wrms_ps = standing.wrms_ps
            fit_style = _alarm((wrms_ps or 0) / usual_ps, _POOR_FIT, palette)
            loss_style = _alarm(standing.loss, _HEAVY_LOSS, palette)
            row = Text(printable(standing.name).ljust(name_columns), no_wrap=True)
            if bar_columns < _LEAST_BAR:
                row.append(" " * max(spare, 0))
            elif self._order == "loss":
                row.append(" " + _bar(standing.loss, bar_columns), loss_style or palette.points)
            else:
                row.append(" " + _bar((wrms_ps or 0) / worst_ps, bar_columns), fit_style or palette.points)
            row.append(_fit_words(wrms_ps).rjust(_FIT_COLUMNS), fit_style)
            row.append(f"{standing.loss:.0%}".rjust(_LOSS_COLUMNS), loss_style)
            if has_count:
                row.append(str(standing.used).rjust(_COUNT_COLUMNS), palette.muted)
            rows.append(row)
        return rows


def _fit_words(wrms_ps: float | None) -> str:
    if wrms_ps is None:
        return "–"
    return f"{wrms_ps:.0f}" if wrms_ps <= _MOST_PS else ">1e4"


def _alarm(value: float, limits: tuple[float, float], palette: Palette) -> str:
    warning, fault = limits
    if value > fault:
        return palette.fault
    return palette.warning if value > warning else ""


def _bar(share: float, columns: int) -> str:
    whole, half = divmod(round(2 * share * columns), 2)
    return ("━" * whole + "╸" * half).ljust(columns)
