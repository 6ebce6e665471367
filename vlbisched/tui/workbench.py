"""What the builder and the editor share: one job at a time in a thread, errors as messages, help and prompts."""

from collections.abc import Callable
from threading import Event
from typing import Any

from rich.text import Text
from textual.binding import Binding
from textual.events import Callback
from textual.screen import Screen
from textual.widgets import Static

from catalogs.support.compiling import COMPILATIONS, WORDS
from catalogs.support.errors import VlbiError, printable
from vlbisched.tui.dialogs import Help, Prompt

_WARNING_S = 30.0


def key(keys: str, action: str, words: str, shown: str = "") -> Binding:
    """A key with its line of help. With `shown` it is in the footer."""
    return Binding(keys, action, shown or words, show=bool(shown), tooltip=words)


COMMON = [
    key("u", "history('undo')", "Undo", "Undo"),
    key("U", "history('redo')", "Redo"),
    key("escape", "stop", "Stop the work under way"),
    key("question_mark", "help", "This help; ctrl+p has every command", "Help"),
    key("q", "app.leave", "Leave; all is saved", "Quit"),
]


class Workbench(Screen[None]):
    def __init__(self) -> None:
        super().__init__()
        self.busy, self.stopping = "", Event()

    @property
    def commands(self) -> list[Binding]:
        return [one for one in self.BINDINGS if isinstance(one, Binding)]

    def prepare(self) -> None:
        """In the thread, after each job: compute what `show` needs."""

    def show(self) -> None:
        """Draw the state."""

    def status(self, words: str) -> None:
        for line in self.query("#status").results(Static):
            line.update(Text(printable(words)))

    def tell(self, words: str, error: bool = False) -> None:
        self.notify(printable(words), severity="error" if error else "information", markup=False)

    def warn(self, words: str) -> None:
        """Show these words, if there are any, for long enough that they are not missed."""
        if words:
            self.notify(printable(words), severity="warning", timeout=_WARNING_S, markup=False)

    def work(self, what: str, job: Callable[[], Any], then: Callable[[Any], Any] | None = None) -> None:
        if self.busy:
            self.tell(f"Still at work: {self.busy}. Esc stops a search.")
            return

        def finish(result: Any, failure: Exception | None) -> None:
            self.busy = ""
            if self.is_attached:
                self.show()
                if failure:
                    self.tell(str(failure), error=True)
                elif then and not self.stopping.is_set():
                    then(result)

        def show_compiling() -> None:
            if self.busy == what:
                self.status(f"{what}: {WORDS}...")

        def tell_of_compiling() -> None:
            """Without waiting for the screen, which may itself be waiting for the compiler."""
            self.post_message(Callback(show_compiling))

        def run() -> None:
            result = failure = None
            for step in (job, self.prepare):
                try:
                    with COMPILATIONS.told_to(tell_of_compiling):
                        result = step() or result
                except (VlbiError, OSError, ValueError) as error:
                    failure = failure or error
            if app.is_running:
                app.call_from_thread(finish, result, failure)

        app, self.busy = self.app, what
        self.stopping.clear()
        self.status(f"{what}...")
        self.run_worker(run, thread=True)

    def ask(self, question: str, what: str, job: Callable[[str], Any], value: str = "") -> None:
        """A job that gives words has them shown."""

        def answered(text: str | None) -> None:
            if text:
                self.work(what, lambda: job(text), lambda said: self.tell(said) if said else None)

        self.app.push_screen(Prompt(question, value), answered)

    def action_stop(self) -> None:
        self.stopping.set()

    def action_help(self) -> None:
        self.app.push_screen(Help(self.commands))

    def on_unmount(self) -> None:
        self.stopping.set()
