"""All that the annealer's kernels know of a session, beside its board and its tables."""

from typing import NamedTuple

from catalogs.support.arrays import Bools, Ints
from vlbisched.scheduling.jit import Records
from vlbisched.scheduling.objective.short_variance import Estimator
from vlbisched.scheduling.search.common import Span


class Quotas(NamedTuple):
    least_scans: Ints  # (source,)
    most_scans: Ints  # (source,)
    sources: float  # this and the rest are the floors
    scans_per_source: float  # that a source needs to count
    observations: float
    closures: float


class ShortSession(NamedTuple):
    estimator: Estimator
    quotas: Quotas
    span: Span
    first_slot: int  # entry i of an order is laid out in this slot + i; the slots before it do not move
    working: Bools  # (station,): scheduled, not tagged along
    first_room: Records  # (station,) of `timeline.ROOM`, before any scan of the order
    paced: bool  # whether any station's room is limited
    favour_price: float  # the usual gain of one pointing
