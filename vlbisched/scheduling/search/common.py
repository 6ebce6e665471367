"""The types, constants and counts that all the searches share."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from catalogs.support.arrays import Ints
from vlbisched.scheduling.observing.timeline import Board
from vlbisched.scheduling.observing.timeline_scans import linked_slots

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]  # `map`, or that of a pool of threads

FIRST_SLOT = 2  # the first that can hold a scan, after HEAD and TAIL
SEED_LIMIT = 2**31  # a kernel's generator takes a seed of 32 bits


class Span(NamedTuple):
    """The time in which scans may start, in seconds since the session's start. The end is excluded."""

    start_s: float
    end_s: float


def scans_by_station(board: Board) -> Ints:
    """The number of scans of each station, on a board whose spare slots are empty."""
    return np.count_nonzero(board.dwells["seconds"], axis=0)


def scans_by_source(board: Board, sources: int) -> Ints:
    """The number of linked scans of each source."""
    return np.bincount(board.slots["source"][linked_slots(board)], minlength=sources)


def movable_slots(board: Board, span: Span) -> Ints:
    """The scans that start within the span and are not pinned, in order of time."""
    slots = linked_slots(board)
    starts_s = board.slots["start"][slots]
    within = (starts_s >= span.start_s) & (starts_s < span.end_s)
    return slots[within & ~board.slots["pinned"][slots]]
