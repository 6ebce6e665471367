"""Whether kernels are being compiled, for how long they have been, and who is told. This needs no numba."""

import gc
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

WORDS = "compiling, only this once, for about half a minute"


def _say_on_stderr() -> None:
    if sys.stderr and not os.environ.get("VLBISCHED_QUIET"):
        print(f"vlbisched: {WORDS}", file=sys.stderr, flush=True)


@dataclass
class Compilations:
    """Those of one process. Numba's lock lets only one go on at a time."""

    _listeners: list[Callable[[], None]] = field(default_factory=list)
    _began_s: float | None = None
    _finished_s: float = 0.0

    @property
    def is_under_way(self) -> bool:
        return self._began_s is not None

    @property
    def seconds(self) -> float:
        """In all, so far."""
        began_s = self._began_s
        return self._finished_s + (0.0 if began_s is None else time.monotonic() - began_s)

    @contextmanager
    def told_to(self, listener: Callable[[], None]) -> Iterator[None]:
        """Meanwhile it is called as each begins, in place of the one message on stderr."""
        self._listeners.append(listener)
        try:
            yield
        finally:
            self._listeners.remove(listener)

    @contextmanager
    def one(self) -> Iterator[None]:
        """The garbage collector rests meanwhile, since it would walk numba's millions of objects over and over."""
        for listener in tuple(self._listeners):
            listener()
        if not self._listeners and not self._finished_s:
            _say_on_stderr()
        was_collecting = gc.isenabled()
        gc.disable()
        self._began_s = time.monotonic()
        try:
            yield
        finally:
            total_s = self.seconds
            self._began_s = None
            self._finished_s = total_s
            if was_collecting:
                gc.enable()


COMPILATIONS = Compilations()
