"""What tells piecewise-linear EOP apart from the EOP of the whole session.

The nodes are departures from the session's offset and rate. So over the observed span they have no mean, and no trend
if the rate is estimated. Polar motion x − iy that goes as exp(−iθ), with the Earth's rotation angle θ, stands still in
space and is a celestial pole offset. So where dX or dY is estimated, the pole's nodes have no such term either.
"""

from collections.abc import Sequence

import numpy as np

from catalogs.constants import DAY_S, EARTH_RATE, UAS
from catalogs.eop import UT1, X_POLE, Y_POLE
from catalogs.support.arrays import Floats
from solver.estimate import kinds
from solver.estimate.defaults import Choices
from solver.estimate.parameters import Block

_CONDITION_SIGMA_RAD = 1 * UAS  # far less than a session can measure
_SAMPLES_PER_NODE = 12  # of the integrals over time
_DIURNAL_NYQUIST_MINUTES = 720  # nodes that are this far apart cannot follow a diurnal term


def _samples_s(block: Block, choices: Choices) -> Floats:
    """Even times over the observations in use."""
    return np.linspace(*choices.span_s, _SAMPLES_PER_NODE * len(block.nodes_s))


def _averages(block: Block, time_s: Floats, shapes: Floats) -> Floats:
    """(shape, node): how the nodes make the mean of the spline times each of the (shape, time) `shapes`."""
    hats = (np.interp(time_s, block.nodes_s, node) for node in np.eye(len(block.nodes_s)))
    return np.column_stack([shapes @ hat for hat in hats]) / len(time_s)


def line_of(block: Block, choices: Choices) -> tuple[list[kinds.Eop], Floats]:
    """The offset and the rate, if any, that these nodes depart from; and (node, EOP), what each adds at a node."""
    column = block.columns[0]
    line = [eop for eop in kinds.EOP_BY_NAME.values() if eop.column == column and eop.name in choices.eop]
    days = (block.nodes_s - choices.epoch_s) / DAY_S
    return line, np.column_stack([eop.rate_sign * days if eop.is_rate else np.ones(len(days)) for eop in line])


def line_conditions(block: Block, choices: Choices) -> Floats:
    """(condition, node): the spline's mean, and its trend if a rate is estimated."""
    line, _ = line_of(block, choices)
    time_s = _samples_s(block, choices)
    shapes = np.array([np.ones(len(time_s)), np.linspace(-1, 1, len(time_s))])
    return _averages(block, time_s, shapes[: len(line)])


def _retrograde_conditions(block: Block, choices: Choices) -> Floats:
    """(2, node): this component's part in the mean of (x + iy) exp(−iθ), real and imaginary."""
    time_s = _samples_s(block, choices)
    axis = {X_POLE: 1, Y_POLE: 1j, UT1: 0}[block.columns[0]]
    shape = axis * np.exp(-1j * EARTH_RATE * time_s)
    return _averages(block, time_s, np.array([shape.real, shape.imag]))


def node_conditions(blocks: Sequence[Block], choices: Choices) -> Floats:
    """(condition, node of all the blocks): rows that are expected to be zero, each with unit variance."""
    ends = np.cumsum([len(block.nodes_s) for block in blocks])
    rows = []
    for block, end in zip(blocks, ends, strict=True):
        own = line_conditions(block, choices) * kinds.radians_per_si(block.columns[0])
        rows.append(np.pad(own, ((0, 0), (end - len(block.nodes_s), ends[-1] - end))))
    has_pole = {X_POLE, Y_POLE} <= {block.columns[0] for block in blocks}
    has_nutation = not set(kinds.CELESTIAL_EOP).isdisjoint(choices.eop)
    if has_pole and has_nutation and np.diff(blocks[0].nodes_s)[0] < 60 * _DIURNAL_NYQUIST_MINUTES:
        rows.append(np.hstack([_retrograde_conditions(block, choices) for block in blocks]))
    return np.vstack(rows) / _CONDITION_SIGMA_RAD
