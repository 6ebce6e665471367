"""A file that is saved after every change, and never over what another program has put there meanwhile."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from catalogs.support.errors import in_file

_LOCK_WAIT_S = 2.0
_LOCK_POLL_S = 0.01
_LOCK_STALE_S = 60.0  # a save takes under a second, so an older lock is that of a program that was killed


def unused_path(stem: Path, suffix: str) -> Path:
    """The first of STEM, STEM-2, STEM-3... with this suffix that does not exist."""
    return next(path for path in _numbered(stem, suffix) if not path.exists())


def _numbered(stem: Path, suffix: str) -> Iterator[Path]:
    yield stem.with_name(stem.name + suffix)
    for number in count(2):
        yield stem.with_name(f"{stem.name}-{number}{suffix}")


def _content(path: Path) -> bytes | None:
    try:
        return path.read_bytes() if path.is_file() else None
    except OSError as error:
        raise in_file(path, (error.strerror or "cannot be read").lower()) from error


@contextmanager
def _locked(path: Path) -> Iterator[bool]:
    """Whether this program is, for now, the only one that may save `path`. A folder is a lock on any file system."""
    lock = path.with_name(f".{path.name}.lock")
    path.parent.mkdir(parents=True, exist_ok=True)
    deadline = time.monotonic() + _LOCK_WAIT_S
    while not _take(lock):
        if time.monotonic() > deadline:
            yield False
            return
        time.sleep(_LOCK_POLL_S)
    try:
        yield True
    finally:
        lock.rmdir()


def _take(lock: Path) -> bool:
    try:
        if time.time() - lock.stat().st_mtime > _LOCK_STALE_S:
            lock.rmdir()
    except FileNotFoundError:
        pass
    try:
        lock.mkdir()
    except FileExistsError:
        return False
    return True


class SavedFile:
    """Where an editor keeps its work. If someone else saves there, the work moves to a numbered name beside it.

    Make it before reading the file, so that a save between the two counts as someone else's.
    """

    def __init__(self, path: Path, suffix: str) -> None:
        """A number goes before `suffix`, or before the last suffix of a name that ends otherwise."""
        self.path = path
        self._suffix = suffix if path.name.endswith(suffix) and path.name != suffix else path.suffix
        self._stem = path.with_name(path.name.removesuffix(self._suffix))
        self._known = _content(path)
        self._notice = ""

    @classmethod
    def unused(cls, stem: Path, suffix: str) -> "SavedFile":
        """For new work, which takes the place of nothing."""
        file = cls(stem.with_name(stem.name + suffix), suffix)
        file.path = unused_path(stem, suffix)
        file._known = None
        return file

    def save(self, write: Callable[[Path], None]) -> None:
        try:
            if self._saved_at(self.path, self._known, write):
                return
            unused = (path for path in _numbered(self._stem, self._suffix) if not path.exists())
            moved = next(path for path in unused if self._saved_at(path, None, write))
        except OSError as error:
            raise in_file(self.path, f"cannot be written: {(error.strerror or str(error)).lower()}") from error
        self._notice = f"Another program has saved {self.path.name}, so your work is now saved in {moved.name}."
        self.path = moved

    def _saved_at(self, path: Path, expected: bytes | None, write: Callable[[Path], None]) -> bool:
        with _locked(path) as alone:
            if not alone or _content(path) not in (None, expected):
                return False
            write(path)
            self._known = _content(path)
        return True

    def take_notice(self) -> str:
        """The words, given once, that tell of a move."""
        notice = self._notice
        self._notice = ""
        return notice
