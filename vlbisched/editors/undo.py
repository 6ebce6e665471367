"""Unlimited undo and redo of an immutable state."""

from collections.abc import Callable
from typing import Generic, TypeVar

from catalogs.support.errors import VlbiError

T = TypeVar("T")


class History(Generic[T]):
    def __init__(self, first: T, save: Callable[[T], None] | None = None) -> None:
        self.now = first
        self._save = save
        self._past: list[T] = []
        self._future: list[T] = []

    def push(self, state: T) -> None:
        self._future.clear()
        self._step(self._past, [state], "")

    def undo(self) -> None:
        self._step(self._future, self._past, "undo")

    def redo(self) -> None:
        self._step(self._past, self._future, "redo")

    def _step(self, onto: list[T], source: list[T], word: str) -> None:
        if not source:
            raise VlbiError(f"there is nothing to {word}")
        onto.append(self.now)
        self.now = source.pop()
        if self._save:
            self._save(self.now)
