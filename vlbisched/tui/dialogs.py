"""The small windows that both programs use."""

from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical, VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Input, Label, SelectionList, Static


class Prompt(ModalScreen[str | None]):
    BINDINGS: ClassVar[list[BindingType]] = [("escape", "dismiss", "Cancel")]

    def __init__(self, question: str, value: str = "") -> None:
        super().__init__()
        self.question, self.value = question, value

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog"):
            yield Label(Text(self.question))
            yield Input(self.value)

    def on_input_submitted(self, event: Input.Submitted) -> None:
        event.stop()
        self.dismiss(event.value.strip())


class Choice(ModalScreen[list[int] | None]):
    BINDINGS: ClassVar[list[BindingType]] = [("escape", "dismiss", "Cancel"), Binding("enter", "accept", priority=True)]

    def __init__(self, options: list[str]) -> None:
        super().__init__()
        self.options = options

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog"):
            yield Label("Space refuses or accepts one, Enter applies, Esc refuses all")
            yield SelectionList(*((Text(words), i, True) for i, words in enumerate(self.options)))

    def action_accept(self) -> None:
        self.dismiss(sorted(self.query_one(SelectionList).selected))


class Help(ModalScreen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [("escape,question_mark,q", "dismiss", "Close")]

    def __init__(self, bindings: list[Binding]) -> None:
        super().__init__()
        self.listed = bindings

    def compose(self) -> ComposeResult:
        rows = (f"{self.app.get_key_display(one):>6}  {one.tooltip or one.description}" for one in self.listed)
        with VerticalScroll(classes="dialog"):
            yield Static(Text("\n".join(rows)))
