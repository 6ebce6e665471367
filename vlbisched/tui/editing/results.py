"""The estimates, with their sigmas and how far the last solution moved them."""

from typing import TYPE_CHECKING, ClassVar

from rich.table import Table
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Static

from catalogs.support.errors import printable
from vlbisched.tui.palette import Palette, palette_of

if TYPE_CHECKING:
    from vlbisched.editors.inspection.figures import Estimate, Figures


class Results(VerticalScroll, can_focus=False):
    BORDER_TITLE = "Results"

    def __init__(self) -> None:
        super().__init__(id="results")
        self._figures: Figures | None = None
        self._palette: Palette | None = None

    def compose(self) -> ComposeResult:
        yield Static()

    def put(self, figures: "Figures") -> None:
        palette = palette_of(self.app)
        if figures is not self._figures or palette is not self._palette:
            self._figures = figures
            self._palette = palette
            self.query_one(Static).update(_table(figures, palette))


class ResultsDialog(ModalScreen[None]):
    """For a terminal that is too narrow to have them beside the plot."""

    BINDINGS: ClassVar[list[BindingType]] = [("escape,R,q,enter", "dismiss", "Close")]

    def __init__(self, figures: "Figures") -> None:
        super().__init__()
        self._figures = figures

    def compose(self) -> ComposeResult:
        with VerticalScroll(classes="dialog"):
            yield Static(_table(self._figures, palette_of(self.app)))


def _table(figures: "Figures", palette: Palette) -> Table:
    table = Table.grid(padding=(0, 1), expand=True)
    table.add_column(no_wrap=True, ratio=1)
    for _ in range(3):
        table.add_column(justify="right", no_wrap=True)
    table.add_row("", "estimate", "sigma", "moved", style=palette.muted)
    for label, estimate in figures.estimates.items():
        table.add_row(Text(label), *_cells(estimate, palette))
    if figures.lengths_m:
        table.add_row()
        table.add_row("length, m", style=palette.muted)
    for name, estimate in figures.lengths_m.items():
        table.add_row(Text(printable(name)), *_cells(estimate, palette))
    return table


def _cells(estimate: "Estimate", palette: Palette) -> tuple[Text, Text, Text]:
    """A move of more than a sigma stands out."""
    value, sigma, moved = estimate
    if sigma is None:
        return Text(f"{value:.2f}"), Text(), Text("" if moved is None else f"{moved:+.2f}")
    move = Text()
    if moved is not None:
        move = Text(f"{moved:+.4f}", f"bold {palette.warning}" if abs(moved) > sigma else "")
    return Text(f"{value:.4f}"), Text(f"{sigma:.4f}", palette.muted), move
