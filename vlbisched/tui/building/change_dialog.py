"""What an edit would change and cost, to be kept or dropped."""

from typing import TYPE_CHECKING, ClassVar

from rich.table import Table
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Button, Static

from vlbisched.tui.palette import palette_of

if TYPE_CHECKING:
    from vlbisched.scheduling.manual.changes import Change

_SIGNS = {"new": "+", "dropped": "−", "changed": "~"}


class ChangeDialog(ModalScreen[bool]):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "answer(True)", "Keep", priority=True),
        Binding("escape", "answer(False)", "Drop"),
    ]

    def __init__(self, title: str, change: "Change") -> None:
        super().__init__()
        self._title = title
        self.change = change
        self._cost = Static(self._cost_text("…"), id="cost")

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog wide") as dialog:
            dialog.border_title = Text(self._title)
            with VerticalScroll(id="changes"):
                yield Static(self._table())
            yield self._cost
            with Horizontal(classes="buttons"):
                yield Button("Enter keeps it", "primary", action="screen.answer(True)", compact=True)
                yield Button("Esc drops it", action="screen.answer(False)", compact=True)

    def _table(self) -> Table:
        palette = palette_of(self.app)
        colours = {"new": palette.good, "dropped": palette.fault, "changed": palette.warning}
        setup = self.change.after.setup
        table = Table.grid(padding=(0, 1))
        for one in self.change.scans:
            head = Text(
                f"{_SIGNS[one.kind]} {setup.utc(one.scan.start_s):%H:%M:%S} {one.scan.source:8}", colours[one.kind]
            )
            table.add_row(head, Text(one.words(setup)), style="bold" if one.scan == self.change.chosen else "")
        table.columns[0].no_wrap = True
        return table

    def _cost_text(self, score: str) -> Text:
        change = self.change
        return Text(f"{change.observations:+d} observations, {change.recorded_s:+d} s recorded\nScore {score}", "bold")

    def show_scores(self, before: float | None, after: float | None) -> None:
        """None where the scans do not determine the targets."""
        words = "not known: too few scans"
        if before and after:
            words = f"{before:.4g} → {after:.4g} ({after / before - 1:+.2%}; lower is better)"
        self._cost.update(self._cost_text(words))

    def action_answer(self, keeps: bool) -> None:
        self.dismiss(keeps)
