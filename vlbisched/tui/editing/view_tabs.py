"""The line of views, each with its key."""

from dataclasses import dataclass

from textual import events
from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.message import Message
from textual.widgets import Label

from vlbisched.editors.inspection.views import OVERVIEW, VIEWS


class ViewTabs(Horizontal):
    @dataclass
    class Chosen(Message):
        view: str

    def compose(self) -> ComposeResult:
        for digit, view in enumerate(VIEWS, 1):
            yield Label(f"[b]{digit}[/b] {view}", name=view, classes="-current" if view == OVERVIEW else "")

    def put(self, view: str) -> None:
        for label in self.query(Label):
            label.set_class(label.name == view, "-current")

    def on_click(self, event: events.Click) -> None:
        if event.widget and event.widget.name:
            self.post_message(self.Chosen(event.widget.name))
