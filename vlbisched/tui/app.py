"""The application, which opens on the set-up, a draft or a session."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from textual.app import App, SystemCommand
from textual.screen import Screen

from vlbisched.tui.workbench import Workbench


class Terminal(App[Exception]):
    TITLE = "vlbisched"
    CSS_PATH = ["style.tcss", "builder.tcss", "editor.tcss"]  # noqa: RUF012
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (130, "-wide")]  # noqa: RUF012

    def __init__(self, first: Callable[[], Screen[Any]]) -> None:
        super().__init__()
        self._first = first

    def on_mount(self) -> None:
        self.push_screen(self._first())

    def action_leave(self) -> None:
        if sum(isinstance(screen, Workbench) for screen in self.screen_stack) > 1:
            self.pop_screen()
        else:
            self.exit()

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        yield from super().get_system_commands(screen)
        for one in screen.commands if isinstance(screen, Workbench) else ():
            yield SystemCommand(one.tooltip, self.get_key_display(one), partial(screen.run_action, one.action))
