"""The text of a wrapper, changed line by line so that what we do not know stays as it is."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import PurePosixPath
from typing import NamedTuple

from catalogs.support.files import name_of
from catalogs.version import __version__
from solver.formats.vgosdb_own import PROGRAM
from solver.formats.vgosdb_writer.netcdf import FORMAT_EDITION, DataFile, Stamp
from solver.formats.wrapper import file_name

# The sections around a line, from the outermost: ("Program Solve", "Session"), or ("Station KOKEE",).
Place = tuple[str, ...]
HISTORY_FOLDER = "History"
_HISTORY = ("History",)


class Listed(NamedTuple):
    """A file in a wrapper."""

    place: Place
    folder: str
    name: str

    @property
    def member(self) -> str:
        """Its path below the session's folder, in lower case."""
        return str(PurePosixPath(self.folder, self.name)).lower()

    @property
    def role(self) -> tuple[str, str, str]:
        """Its innermost section, stub and band. Of two files with the same role, a wrapper lists one."""
        name = file_name(self.name)
        return _identity(self.place)[-1], name.stub, name.band


class _Line(NamedTuple):
    text: str
    place: Place  # a section's Begin and End are in it
    file: Listed | None


def listing(file: DataFile, tag: str = "") -> Listed:
    section = f"Station {file.station}" if file.station else file.scope
    place = (f"Program {file.program}", section) if file.program else (section,)
    return Listed(place, file.folder, file.name(tag))


@dataclass(frozen=True)
class WrapperText:
    """Of a wrapper that the reader accepts."""

    text: str

    @classmethod
    def empty(cls, session_code: str, session_name: str) -> "WrapperText":
        session = ["Begin Session", f"Session {session_code}", f"AltSessionId {session_name}", "End Session"]
        return _joined([f"VERSION {FORMAT_EDITION}", "!", *session])

    @property
    def files(self) -> list[Listed]:
        return [line.file for line in self._lines() if line.file]

    def without(self, is_dropped: Callable[[Listed], bool]) -> "WrapperText":
        return _joined(line.text for line in self._lines() if not (line.file and is_dropped(line.file)))

    def adding(self, files: Iterable[Listed]) -> "WrapperText":
        """Each at the end of its section, which is made if there is none."""
        by_place: dict[Place, list[Listed]] = {}
        for file in files:
            by_place.setdefault(file.place, []).append(file)
        wrapper = self
        for place, together in by_place.items():
            lines: list[str] = []
            for folder, in_folder in groupby(together, lambda file: file.folder):
                lines += ["!", f"Default_Dir {folder or '.'}"] if folder or lines else []
                lines += [file.name for file in in_folder]
            wrapper = wrapper._appending(place, lines)
        return wrapper

    def with_process(self, stamp: Stamp, history_file: str, input_wrapper: str = "") -> "WrapperText":
        """With our step at the end of its history."""
        lines = [
            f"Begin Process {PROGRAM}",
            f"Version {__version__}",
            f"CreatedBy {stamp.author}",
            f"Default_dir {HISTORY_FOLDER}",
            f"RunTimeTag {stamp.time_tag}",
            f"History {history_file}",
            *([f"InputWrapper {input_wrapper}"] if input_wrapper else []),
            f"End Process {PROGRAM}",
            "!",
        ]
        return self._appending(_HISTORY, lines)

    def _appending(self, place: Place, added: Sequence[str]) -> "WrapperText":
        lines = self._lines()
        texts = [line.text for line in lines]
        identity = _identity(place)
        inside = [row for row, line in enumerate(lines) if _identity(line.place) == identity]
        if inside:
            end = inside[-1]
            return _joined([*texts[:end], *added, *texts[end:]])
        section = [f"Begin {place[-1]}", *added, f"End {place[-1]}"]
        if len(place) > 1:
            return self._appending(place[:-1], section)
        if place == _HISTORY:
            first = next(row for row, line in enumerate(lines) if line.place)
            return _joined([*texts[:first], *section, "!", *texts[first:]])
        return _joined([*texts, "!", *section])

    def _lines(self) -> list[_Line]:
        lines = []
        place: Place = ()
        folders = [""]
        for text in self.text.removesuffix("\n").split("\n"):
            first, *rest = text.split() or [""]
            word = first.lower()
            if word == "begin":
                place = (*place, " ".join(rest))
                folders.append(folders[-1])
            elif word == "default_dir":
                folders[-1] = " ".join(rest)
            is_file = bool(place) and word.endswith(".nc") and not word.startswith(("!", "#"))
            lines.append(_Line(text, place, Listed(place, folders[-1], first) if is_file else None))
            if word == "end":
                place = place[:-1]
                folders.pop()
        return lines


def _identity(place: Place) -> Place:
    """The same however the sections are spelt."""
    return tuple(
        name_of(section.partition(" ")[2]) if section.lower().startswith("station ") else section.lower()
        for section in place
    )


def _joined(lines: Iterable[str]) -> WrapperText:
    return WrapperText("".join(f"{line}\n" for line in lines))
