"""Groups of parameters, each with its partials for the pointings that it touches."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from catalogs.constants import DAY_S, MAS, MM, NS, UAS, C
from catalogs.eop import DX, DY, UT1, X_POLE, Y_POLE
from catalogs.support.arrays import Floats, Ints
from solver.config import Estimate, Spline
from solver.edits import ClockBreak
from solver.estimate.defaults import Choices
from solver.model import axis_offset, consensus, gravity, partials, solid_tide, troposphere
from solver.model.view import View
from solver.session import Session

# Name -> column of the EOP table, whether it is a rate, and the SI value of one unit of the name.
EOP = {
    "x_pole_uas": (X_POLE, False, UAS),
    "y_pole_uas": (Y_POLE, False, UAS),
    "ut1_us": (UT1, False, 1e-6),
    "dx_uas": (DX, False, UAS),
    "dy_uas": (DY, False, UAS),
    "x_rate_uas": (X_POLE, True, UAS),
    "y_rate_uas": (Y_POLE, True, UAS),
    "lod_us": (UT1, True, 1e-6),
}
_ZENITH_SIGMA_M = 1.0  # so loose that it matters only to a station with a scan or two
_GRADIENT_SIGMA_M = 0.1
_RATE_BREAK_SIGMA = 1e-11 * DAY_S


class Partials:
    """The model's partials for every pointing, of the delay or of its rate. Each is computed once."""

    def __init__(self, view: View) -> None:
        self.view = view
        self._known: dict[tuple[object, bool], Floats] = {}

    def __call__(self, partial: Callable[[View], Floats], rate: bool) -> Floats:
        if (partial, rate) not in self._known:
            values = partials.rate_of(partial, self.view) if rate else partial(self.view)
            self._known[partial, rate] = values.reshape(len(values), -1)
        return self._known[partial, rate]


def _unit(view: View) -> Floats:
    return np.ones(len(view.station))


def _zenith(view: View) -> Floats:
    return troposphere.wet_mapping(view) / C


def _gradients(view: View) -> Floats:
    return troposphere.gradient_mappings(view) / C


def axis_offset_partials(view: View) -> Floats:
    return -axis_offset.lever(view) / C


def _love(view: View) -> Floats:
    """The rate's partial here and for γ leaves out the orbital motion of the Sun and Moon: under a tenth of it."""
    still = solid_tide.degree_two_m(view.xyz_m, solid_tide.sun_and_moon_m(view))
    return np.column_stack([view.moved(displacement) for displacement in still])


def _gamma(view: View) -> Floats:
    scale = -consensus.solar_potential(view) * view.moved(view.xyz_m)
    return gravity.delay_s(view) / (1 + view.apriori.gamma) + scale


@dataclass(frozen=True)
class Basis:
    """Functions of time: for each pointing, which of the block's parameters apply, their values and slopes."""

    index: Ints
    value: Floats
    slope: Floats


@dataclass(frozen=True)
class Block:
    """Parameters that share a partial. Each is the partial's column times one function of the basis."""

    kind: str
    owner: str
    labels: list[str]
    unit: float  # the SI value of the unit that the labels name
    pointings: Ints
    partial: Callable[[View], Floats] = _unit
    columns: tuple[int, ...] = (0,)
    basis: Basis | None = None
    nodes_s: Floats = field(default_factory=lambda: np.empty(0))
    step: float = np.inf  # the sigma between neighbours, in SI
    sigma: Floats | float = np.inf  # the sigma about zero, in SI

    def entries(self, partials: Partials, rate: bool) -> tuple[Ints, Ints, Floats]:
        """Pointing, parameter and value of each non-zero partial."""
        pick = np.ix_(self.pointings, np.array(self.columns))
        values = partials(self.partial, rate)[pick]
        index = np.arange(len(self.columns))
        if self.basis:
            index, values = self.basis.index, values * self.basis.value
            if rate:
                values = values + partials(self.partial, False)[pick] * self.basis.slope
        rows, index = np.broadcast_arrays(self.pointings[:, None], np.broadcast_to(index, values.shape))
        return rows.ravel(), index.ravel(), values.ravel()


def hats(time_s: Floats, spline: Spline) -> tuple[Floats, Basis]:
    """The nodes that cover the times, and the piecewise-linear basis on them."""
    interval = spline.minutes * 60
    first = np.floor(time_s.min() / interval)
    count = max(int(np.ceil(time_s.max() / interval) - first), 1) + 1
    left = np.minimum(time_s // interval - first, count - 2).astype(int)
    part = time_s / interval - first - left
    part, slope = (0 * part, np.zeros(2)) if spline.stepped else (part, np.array([-1, 1]) / interval)
    basis = Basis(np.column_stack([left, left + 1]), np.column_stack([1 - part, part]), slope)
    return (first + np.arange(count)) * interval, basis


def _powers(days: Floats, powers: Ints) -> Basis:
    slope = powers * days[:, None] ** np.maximum(powers - 1, 0) / DAY_S
    return Basis(np.arange(len(powers)), days[:, None] ** powers, slope)


def _spline(
    kind: str, name: str, mine: Ints, time_s: Floats, spline: Spline, loose_m: float,
    partial: Callable[[View], Floats] = _unit, column: int = 0,
) -> Block:  # fmt: skip
    nodes, basis = hats(time_s, spline)
    unit = MM / C if kind == "clock" else MM
    sigma = np.full(len(nodes), spline.sigma_mm or np.inf)
    sigma[0] = min(sigma[0], loose_m / MM)
    labels = [f"{name}.{kind}_mm.{node}" for node in range(len(nodes))]
    return Block(kind, name, labels, unit, mine, partial, (column,), basis, nodes, spline.step_mm * unit, sigma * unit)


def _breaks(name: str, mine: Ints, time_s: Floats, breaks: list[ClockBreak], offsets: bool) -> Iterator[Block]:
    for count, one in enumerate(breaks, 1):
        after = time_s >= one.time_s
        days, at = (time_s[after] - one.time_s) / DAY_S, np.array([one.time_s])
        if one.kind != "rate" and offsets:
            yield Block("jump", name, [f"{name}.jump_ns.{count}"], NS, mine[after], nodes_s=at)
        if one.kind != "jump":
            label, ramp = f"{name}.rate_break_ns_day.{count}", _powers(days, np.array([1]))
            yield Block("rate_break", name, [label], NS, mine[after], basis=ramp, nodes_s=at, sigma=_RATE_BREAK_SIGMA)


def station_blocks(session: Session, choices: Choices, station: int, offsets: bool) -> Iterator[Block]:
    """`offsets` is false where the observations cannot sense a clock's constant part."""
    name, own = session.stations[station], choices.stations[station]
    mine = np.flatnonzero(session.pointings.station == station)
    time_s = session.pointings.time_s[mine]
    if station not in choices.references:
        powers = np.arange(0 if offsets and not own.clock else 1, own.clock_degree + 1)
        if len(powers):
            labels = [f"{name}.clock_ns.power{power}" for power in powers]
            yield Block("drift", name, labels, NS, mine, basis=_powers((time_s - choices.epoch_s) / DAY_S, powers))
        if own.clock:
            yield _spline("clock", name, mine, time_s, own.clock, np.inf if offsets else 1.0)
    yield from _breaks(name, mine, time_s, [b for b in choices.breaks if b.station == name], offsets)
    if own.zenith:
        yield _spline("zenith", name, mine, time_s, own.zenith, _ZENITH_SIGMA_M, _zenith)
    if own.gradient:
        for column, kind in enumerate(("north", "east")):
            yield _spline(kind, name, mine, time_s, own.gradient, _GRADIENT_SIGMA_M, _gradients, column)
    if station in choices.positions:
        labels = [f"{name}.{axis}_mm" for axis in "xyz"]
        yield Block("position", name, labels, MM, mine, partials.position_partials, (0, 1, 2))
    if station in choices.axis_offsets:
        yield Block("axis_offset", name, [f"{name}.axis_offset_mm"], MM, mine, axis_offset_partials)


def shared_blocks(session: Session, choices: Choices, estimate: Estimate) -> Iterator[Block]:
    pointings = session.pointings
    everyone = np.arange(len(pointings))
    ramp = _powers((pointings.time_s - choices.epoch_s) / DAY_S, np.array([1]))
    for name, (column, is_rate, unit) in EOP.items():
        if name in choices.eop:
            # A longer day is a falling UT1.
            basis = Basis(ramp.index, -ramp.value, -ramp.slope) if name == "lod_us" else ramp if is_rate else None
            yield Block("eop", name, [name], unit, everyone, partials.eop_partials, (column,), basis)
    for source, sigma_mas in choices.sources.items():
        name, mine = session.sources[source], np.flatnonzero(pointings.source == source)
        labels = [f"{name}.ra_mas", f"{name}.dec_mas"]
        yield Block("source", name, labels, MAS, mine, partials.source_partials, (0, 1), sigma=sigma_mas * MAS)
    if estimate.love == "overall":
        yield Block("love", "", ["love_h", "love_l"], 1.0, everyone, _love, (0, 1))
    for station in choices.stations if estimate.love == "by-station" else ():
        name, mine = session.stations[station], np.flatnonzero(pointings.station == station)
        yield Block("love", name, [f"{name}.love_h", f"{name}.love_l"], 1.0, mine, _love, (0, 1))
    if estimate.gamma:
        yield Block("gamma", "", ["gamma"], 1.0, everyone, _gamma)
