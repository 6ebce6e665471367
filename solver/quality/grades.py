"""The grades of a result, and the reasons for them."""

from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

Quality = Literal["good", "doubtful", "failed"]
_MOST_NAMES = 6


class Reason(NamedTuple):
    quality: Quality
    words: str


def doubtful(words: str) -> Reason:
    return Reason("doubtful", words)


def failed(words: str) -> Reason:
    return Reason("failed", words)


def overall(reasons: Iterable[Reason]) -> Quality:
    """The worst of them."""
    grades = {reason.quality for reason in reasons}
    if "failed" in grades:
        return "failed"
    return "doubtful" if "doubtful" in grades else "good"


def listed(names: Sequence[str]) -> str:
    """The first few, and how many more there are."""
    shown = ", ".join(names[:_MOST_NAMES])
    return shown if len(names) <= _MOST_NAMES else f"{shown} and {len(names) - _MOST_NAMES} more"


def distance(metres: float, sigma_m: float | None = None) -> str:
    """In millimetres, as the table of stations has it; from 10 m on, in metres."""
    scale, decimals, unit = (1e3, 0, "mm") if metres < 10 else (1.0, 3, "m")
    spread = "" if sigma_m is None else f" ± {sigma_m * scale:.{decimals}f}"
    return f"{metres * scale:.{decimals}f}{spread} {unit}"
