"""All that the annealer's kernels know of a session, beside its board and its tables."""

from typing import NamedTuple

from catalogs.support.arrays import Bools, Floats, Ints
from vlbisched.scheduling.search.common import Float32s, Records, Span


class Estimator(NamedTuple):
    """The solver's least squares and the true noise. Parameters are scaled to a unit diagonal of the normal matrix."""

    partials: Float32s  # (station, step, feature, parameter): a table for `look_up`
    step_s: float  # of that table
    constraints: Floats  # (parameter, parameter): their normal matrix
    targets: Floats  # (target, parameter): combinations whose variances add up, to first order, to the log score
    assumed_white: float  # m², the variance by which an observation is weighted
    true_white: float  # m², its real white noise
    air: Records  # (station,) of `partials.AIR`: the turbulence and the clock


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
