"""Parameter values as a table over stations and time, in which the kernels look up any pointing's path."""

from collections.abc import Callable, Iterator

import numpy as np

from catalogs.constants import DAY_S, EARTH_RATE, C
from catalogs.eop import UT1
from catalogs.support.arrays import Floats
from solver.estimate.design import Design
from solver.estimate.kinds import EOP_BY_NAME, EOP_NODE_KINDS
from solver.estimate.parameters import Block
from vlbisched.scheduling.objective import partials

Entries = Iterator[tuple[int, Floats]]  # a feature, and its values as (time, column) or (column,)

_SPLINE_FEATURES = {"clock": partials.CLOCK, "zenith": partials.ZENITH, "north": partials.NORTH, "east": partials.EAST}
# The kernels have no partial for these. They count in every round's exact score, but not in the ranking of moves.
_UNRANKED = frozenset(
    {
        "source",
        "axis_offset",
        "love",
        "pressure_loading",
        "gamma",
        "baseline_clock",
        "jump",
        "rate_break",
        *EOP_NODE_KINDS,
    }
)


def field_of(design: Design, values: Floats, time_s: Floats) -> Floats:
    """(station, time, feature, column), for `partials.look_up`, from `values` as (parameter, column).

    A pointing's features times this table is the change of its path, in metres, that each column of values makes.
    """
    stations = design.session.stations
    field = np.zeros((len(stations), len(time_s), partials.FEATURES, values.shape[1]), np.float32)
    for block, span in zip(design.blocks, design.spans, strict=True):
        if block.kind in _UNRANKED:
            continue
        if block.kind not in _TABULATORS:
            raise NotImplementedError(f"the search must be told whether it can rank moves by a {block.kind} parameter")
        owners = stations.index(block.owner) if block.owner in stations else slice(None)
        for feature, entries in _TABULATORS[block.kind](design, block, values[span], time_s):
            field[owners, :, feature] += entries
    return field


def _days(design: Design, time_s: Floats) -> Floats:
    return (time_s - design.choices.epoch_s) / DAY_S


def _spline(design: Design, block: Block, nodes: Floats, time_s: Floats) -> Entries:
    hats = np.array([np.interp(time_s, block.nodes_s, row) for row in np.eye(len(nodes))]).T
    to_metres = C if block.kind == "clock" else 1
    yield _SPLINE_FEATURES[block.kind], hats @ nodes * to_metres


def _clock_polynomial(design: Design, block: Block, terms: Floats, time_s: Floats) -> Entries:
    """The lowest power is missing where the clock's spline holds the offset."""
    degree = design.choices.stations[design.session.stations.index(block.owner)].clock_degree
    powers = np.arange(degree + 1)[-len(terms) :]
    yield partials.CLOCK, _days(design, time_s)[:, None] ** powers @ terms * C


def _position(design: Design, block: Block, xyz_m: Floats, time_s: Floats) -> Entries:
    yield from enumerate(xyz_m, partials.POSITION)


def _earth_orientation(design: Design, block: Block, values: Floats, time_s: Floats) -> Entries:
    eop = EOP_BY_NAME[block.owner]
    course = eop.rate_sign * _days(design, time_s) if eop.is_rate else np.ones(len(time_s))
    to_radians = EARTH_RATE if eop.column == UT1 else 1
    yield partials.EOP + eop.column, np.outer(course, values[0]) * to_radians


_TABULATORS: dict[str, Callable[[Design, Block, Floats, Floats], Entries]] = {
    **dict.fromkeys(_SPLINE_FEATURES, _spline),
    "drift": _clock_polynomial,
    "position": _position,
    "eop": _earth_orientation,
}
