"""All that the annealer's kernels know of a session, beside its board, its tables and its model."""

from typing import NamedTuple

from catalogs.support.arrays import Bools, Floats, Ints
from vlbisched.scheduling.jit import Records
from vlbisched.scheduling.search.common import Span


class Quotas(NamedTuple):
    least_scans: Ints  # (source,)
    most_scans: Ints  # (source,)
    sources: float  # this and the rest are the floors
    scans_per_source: float  # that a source needs to count
    scans: float
    observations: float
    closures: float


class ShortSession(NamedTuple):
    quotas: Quotas
    span: Span
    fixed_slots: Ints  # (scan,): those that do not move, in order of time
    first_slot: int  # scan i of the order is in this slot + i
    working: Bools  # (station,): scheduled, not tagged along
    first_room: Records  # (station,) of `timeline.ROOM`, before any scan of the order
    first_angles: Floats  # (station,), in degrees: an antenna starts on the turn of its cable that is nearest to this
    paced: bool  # whether any station's room is limited
    favour_price: float  # the usual gain of one pointing
    second_price: float  # what a second is worth, in the log score
    most_spare_s: float  # time that is left empty counts as unused only beyond this
    patience_s: float  # a scan waits for its source to be due again until so long after the last scan's start
    screens: bool  # whether a move can be judged before the scans after it are timed again
