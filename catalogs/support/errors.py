"""The errors that a user can cause, each told in one line."""

from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path


class VlbiError(Exception):
    """Anything that vlbisched refuses or cannot do. The message is meant for the user."""


class InputError(VlbiError):
    """A file or an argument is wrong."""


def in_file(path: Path | str, cause: str, place: str | int | None = None) -> InputError:
    """An error that names the file, the place (a number is a line) and the cause."""
    where = f", line {place}" if isinstance(place, int) else f", {place}" if place else ""
    return InputError(f"{path}{where}: {cause}")


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """The words for a name that is not known, with the nearest one that is."""
    by_case = {candidate.upper(): candidate for candidate in known}
    near = get_close_matches(name.upper()[:80], by_case, n=1, cutoff=0.5)
    if near:
        hint = f"; did you mean '{by_case[near[0]]}'?"
    else:
        hint = f"; choose from {', '.join(by_case.values())}" if 0 < len(by_case) <= 20 else ""
    return f"unknown {kind} '{printable(name[:80])}'{hint}"


def printable(text: str) -> str:
    """Text from a file, with nothing left in it that a terminal would obey."""
    return "".join(c if c.isprintable() else "?" for c in text)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
