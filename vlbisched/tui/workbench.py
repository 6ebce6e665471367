"""What the builder and the editor share: one job at a time in a thread, errors as messages, help and prompts."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from threading import Event, Thread
from typing import Any

from rich.text import Text
from textual.binding import Binding
from textual.events import Callback
from textual.screen import Screen
from textual.widgets import Static

from catalogs.support.compiling import COMPILATIONS, WORDS
from catalogs.support.errors import InputError, VlbiError, printable
from catalogs.support.files import whole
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


def typed_count(text: str) -> int:
    try:
        return whole(text)
    except ValueError as error:
        raise InputError(str(error)) from error


def error_words(error: Exception) -> str:
    if isinstance(error, VlbiError | OSError):
        return str(error)
    return f"This failed by a fault of the program ({type(error).__name__}: {error}). Your work is kept."


@dataclass(frozen=True)
class _Task:
    what: str
    heeds_stop: bool
    stopping: Event = field(default_factory=Event)


class Workbench(Screen[None]):
    """Jobs run in daemon threads, so that one which cannot be interrupted holds up neither Esc nor leaving."""

    def __init__(self) -> None:
        super().__init__()
        self._task_in_hand: _Task | None = None
        self._behind: dict[str, tuple[Callable[[], Any], Callable[[Any], Any]] | None] = {}  # by name: what waits

    @property
    def busy(self) -> str:
        """What the job in hand is doing; empty if there is none."""
        return self._task_in_hand.what if self._task_in_hand else ""

    @property
    def is_settled(self) -> bool:
        """Whether nothing is under way, in hand or behind the screen."""
        return not self.busy and not self._behind

    @property
    def commands(self) -> list[Binding]:
        return [one for one in self.BINDINGS if isinstance(one, Binding)]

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

    def later(self, step: Callable[..., Any], *arguments: Any) -> None:
        """From any thread: have the screen take this step, without waiting for it. Its error is a message."""

        def guarded() -> None:
            try:
                step(*arguments)
            except Exception as error:  # whatever it is, the work must not be lost with the program
                self.tell(error_words(error), error=True)

        self.post_message(Callback(guarded))

    def _run_in_thread(self, job: Callable[[], Any], finish: Callable[[Any, Exception | None], None]) -> None:
        def run() -> None:
            try:
                with COMPILATIONS.told_to(lambda: self.later(self.show_compiling)):
                    result = job()
            except Exception as error:  # whatever it is, it becomes a message
                self.later(finish, None, error)
            else:
                self.later(finish, result, None)

        Thread(target=run, daemon=True).start()

    def show_compiling(self) -> None:
        if not self.is_settled:
            self.status(f"{self.busy or 'Working'}: {WORDS}...")

    def work(self, what: str, job: Callable[[], Any], then: Callable[[Any], Any] | None = None) -> None:
        """Do a job, and `then` something with its result. No other may begin meanwhile.

        Esc drops the result at once, while the job runs out unseen. So a long job must leave all changes to `then`.
        """
        self._begin(_Task(what, heeds_stop=False), job, then)

    def search(self, what: str, job: Callable[[Callable[[], bool]], Any], then: Callable[[Any], Any]) -> None:
        """As `work`, for a job that asks whether to stop, and then gives its best. A second Esc drops that too."""
        task = _Task(what, heeds_stop=True)
        self._begin(task, partial(job, task.stopping.is_set), then)

    def is_free(self) -> bool:
        """Whether a job may begin. If not, the user is told."""
        if self.busy:
            self.tell(f"Still at work: {self.busy}. Esc stops it.")
        return not self.busy

    def _begin(self, task: _Task, job: Callable[[], Any], then: Callable[[Any], Any] | None) -> None:
        if not self.is_free():
            return

        def finish(result: Any, failure: Exception | None) -> None:
            is_wanted = self._task_in_hand is task
            if is_wanted:
                self._task_in_hand = None
            try:
                if is_wanted and failure:
                    raise failure
                if is_wanted and then:
                    then(result)
            finally:
                if self.is_attached and not self.busy:
                    self.show()

        self._task_in_hand = task
        self.status(f"{task.what}... Esc stops.")
        self._run_in_thread(job, finish)

    def behind(self, name: str, job: Callable[[], Any], then: Callable[[Any], Any]) -> None:
        """Work out something to show, while the keys go on working. Of jobs of one name, only the newest counts."""
        if name in self._behind:
            self._behind[name] = job, then
            return

        def finish(result: Any, failure: Exception | None) -> None:
            if newer := self._behind.pop(name):
                self.behind(name, *newer)
            elif failure:
                raise failure
            else:
                then(result)

        self._behind[name] = None
        self._run_in_thread(job, finish)

    def prompt(self, question: str, answered: Callable[[str], Any], value: str = "") -> None:
        """Nothing is done for an empty answer."""
        self.app.push_screen(Prompt(question, value), lambda text: self.later(answered, text) if text else None)

    def ask(self, question: str, what: str, job: Callable[[str], Any], value: str = "") -> None:
        """Do a job with the answer. A job that gives words has them shown."""

        def answered(text: str) -> None:
            self.work(what, lambda: job(text), lambda said: self.tell(said) if said else None)

        self.prompt(question, answered, value)

    def action_stop(self) -> None:
        task = self._task_in_hand
        if task is None:
            return
        if task.stopping.is_set() or not task.heeds_stop:
            self._task_in_hand = None
            self.tell(f"Stopped: {task.what}")
            self.show()
        task.stopping.set()

    def action_help(self) -> None:
        self.app.push_screen(Help(self.commands))

    def on_unmount(self) -> None:
        if self._task_in_hand:
            self._task_in_hand.stopping.set()
