"""Blocks of parameters, each with its partials for the pointings that it touches. `kinds.py` names them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from catalogs.constants import DAY_S, MAS, MM, UAS, C
from catalogs.support.arrays import Floats, Ints
from solver.config import Estimate, Spline
from solver.edits import ClockBreak, Pair
from solver.estimate import kinds
from solver.estimate.defaults import Choices
from solver.estimate.kinds import Kind
from solver.model import air_loading, axis_offset, consensus, gravity, partials, solid_tide, troposphere
from solver.model.apriori import Apriori
from solver.model.view import View
from solver.model.weather import weather_of
from solver.session import Session

Partial = Callable[[View], Floats]  # (pointing,) or (pointing, column): seconds of arrival time for each SI unit


# Ties of a spline's first node, so loose that they matter only to a station with a scan or two.
_ZENITH_SIGMA_M = 1.0
_GRADIENT_SIGMA_M = 0.1
_UNSENSED_CLOCK_SIGMA_M = 1.0  # for a clock whose constant part no observation senses
_REFERENCE_START_SIGMA_M = 1 * MM  # any will do: the other clocks' offsets take it up
_EOP_HOURLY_STEP_UAS = 1000.0  # loose: three times what the ocean tides do in an hour
_RATE_BREAK_SIGMA_S_DAY = 1e-11 * DAY_S  # far more than a maser's frequency steps by


class Partials:
    """The model's partials for every pointing, of the delay or of its rate. Each is computed once."""

    def __init__(self, view: View) -> None:
        self.view = view
        self._known: dict[tuple[object, bool], Floats] = {}

    def __call__(self, partial: Partial, rate: bool) -> Floats:
        """(pointing, column)."""
        if (partial, rate) not in self._known:
            values = partials.rate_of(partial, self.view) if rate else partial(self.view)
            self._known[partial, rate] = values.reshape(len(values), -1)
        return self._known[partial, rate]


def _clock_partials(view: View) -> Floats:
    return np.ones(len(view.station))


def _zenith_partials(view: View) -> Floats:
    return troposphere.wet_mapping(view) / C


def _gradient_partials(view: View) -> Floats:
    """North and east."""
    return troposphere.gradient_mappings(view) / C


def axis_offset_partials(view: View) -> Floats:
    return -axis_offset.lever(view) / C


def _love_partials(view: View) -> Floats:
    """For h and l. The rate's partial here and for γ omits the orbital motion of the Sun and Moon: under a tenth."""
    displacements_m = solid_tide.degree_two_m(view.xyz_m, solid_tide.sun_and_moon_m(view))
    return np.column_stack([view.moved(displacement_m) for displacement_m in displacements_m])


def _gamma_partials(view: View) -> Floats:
    """The gravitational delay goes as 1 + γ, and so does the change of scale in the Sun's potential."""
    scale_s = -consensus.solar_potential(view) * view.moved(view.xyz_m)
    return gravity.delay_s(view) / (1 + view.apriori.gamma) + scale_s


@dataclass(frozen=True)
class Basis:
    """Functions of time. Each array broadcasts to (pointing, function)."""

    index: Ints  # the parameter of the block that the function multiplies
    value: Floats
    slope: Floats  # per second


@dataclass(frozen=True)
class Block:
    """Parameters that share a partial: one for each of its `columns`, or one for each function of the `basis`."""

    kind: str  # a key of `KINDS`
    owner: str  # a station, source, baseline or EOP; or empty
    labels: list[str]
    pointings: Ints  # those that the parameters affect
    partial: Partial = _clock_partials
    columns: tuple[int, ...] = (0,)
    basis: Basis | None = None
    nodes_s: Floats = field(default_factory=lambda: np.empty(0))  # the times of a spline's nodes, or of a break
    step: float = np.inf  # the sigma between neighbours, in SI
    sigma: Floats | float = np.inf  # the sigma about zero, in SI

    def node_weights(self) -> Floats:
        """(node, pointing): how a spline's nodes make its value at each of its pointings."""
        weights = np.zeros((len(self.labels), len(self.pointings)))
        if self.basis:
            weights[self.basis.index, np.arange(len(self.pointings))[:, None]] = self.basis.value
        return weights

    @property
    def quantity(self) -> kinds.Quantity:
        """The first of the block's quantities. They have one unit and one limit."""
        if self.kind == kinds.EOP.name:
            return kinds.EOP_BY_NAME[self.owner]
        return kinds.KINDS[self.kind].quantities[0]

    @property
    def unit(self) -> float:
        """The SI value of the unit that the labels name."""
        return self.quantity.unit

    def entries(self, partials: Partials, rate: bool) -> tuple[Ints, Ints, Floats]:
        """Pointing, parameter and value of each non-zero partial."""
        chosen = np.ix_(self.pointings, np.array(self.columns))
        values = partials(self.partial, rate)[chosen]
        index = np.arange(len(self.columns))
        if self.basis:
            index = self.basis.index
            values = values * self.basis.value
            if rate:  # the product rule
                values = values + partials(self.partial, False)[chosen] * self.basis.slope
        rows = np.broadcast_to(self.pointings[:, None], values.shape)
        return rows.ravel(), np.broadcast_to(index, values.shape).ravel(), values.ravel()


def hats(time_s: Floats, minutes: float, stepped: bool = False) -> tuple[Floats, Basis]:
    """The nodes that cover the times, and the piecewise-linear basis on them."""
    interval_s = minutes * 60
    first_node = np.floor(time_s.min() / interval_s)
    last_node = np.ceil(time_s.max() / interval_s)
    count = max(int(last_node - first_node), 1) + 1
    left = np.minimum(time_s // interval_s - first_node, count - 2).astype(int)
    if stepped:
        fraction = np.zeros(len(time_s))
        slope = np.zeros(2)
    else:
        fraction = time_s / interval_s - first_node - left
        slope = np.array([-1, 1]) / interval_s
    basis = Basis(np.column_stack([left, left + 1]), np.column_stack([1 - fraction, fraction]), slope)
    return (first_node + np.arange(count)) * interval_s, basis


def _polynomial(days: Floats, powers: Ints) -> Basis:
    slope = powers * days[:, None] ** np.maximum(powers - 1, 0) / DAY_S
    return Basis(np.arange(len(powers)), days[:, None] ** powers, slope)


def _ramp(days: Floats) -> Basis:
    return _polynomial(days, np.array([1]))


def _plain_block(kind: Kind, owner: str, pointings: Ints, partial: Partial, sigma: float = np.inf) -> Block:
    """A constant for each of the kind's quantities, which are the partial's columns."""
    columns = tuple(range(len(kind.quantities)))
    return Block(kind.name, owner, kind.labels(owner), pointings, partial, columns, sigma=sigma)


@dataclass(frozen=True)
class _Station:
    """The makers of one station's blocks that depend on time."""

    name: str
    pointings: Ints
    time_s: Floats  # of those

    def spline(self, kind: Kind, spline: Spline, first_sigma_m: float, partial: Partial, column: int = 0) -> Block:
        nodes_s, basis = hats(self.time_s, spline.minutes, spline.stepped)
        quantity = kind.quantity
        sigma_mm = np.full(len(nodes_s), spline.sigma_mm or np.inf)
        sigma_mm[0] = min(sigma_mm[0], first_sigma_m / MM)
        labels = [quantity.label(self.name, node) for node in range(len(nodes_s))]
        step = spline.step_mm * quantity.unit
        sigma = sigma_mm * quantity.unit
        return Block(kind.name, self.name, labels, self.pointings, partial, (column,), basis, nodes_s, step, sigma)

    def clock_polynomial(self, powers: Ints, epoch_s: float) -> Block:
        kind = kinds.CLOCK_POLYNOMIAL
        labels = [kind.quantity.label(self.name, f"power{power}") for power in powers]
        basis = _polynomial((self.time_s - epoch_s) / DAY_S, powers)
        return Block(kind.name, self.name, labels, self.pointings, basis=basis)

    def jump(self, clock_break: ClockBreak, number: int) -> Block:
        after = self.time_s >= clock_break.time_s
        label = kinds.JUMP.quantity.label(self.name, number)
        return Block(kinds.JUMP.name, self.name, [label], self.pointings[after], nodes_s=np.array([clock_break.time_s]))

    def rate_break(self, clock_break: ClockBreak, number: int) -> Block:
        after = self.time_s >= clock_break.time_s
        return Block(
            kinds.RATE_BREAK.name,
            self.name,
            [kinds.RATE_BREAK.quantity.label(self.name, number)],
            self.pointings[after],
            basis=_ramp((self.time_s[after] - clock_break.time_s) / DAY_S),
            nodes_s=np.array([clock_break.time_s]),
            sigma=_RATE_BREAK_SIGMA_S_DAY,
        )


def _clock_blocks(site: _Station, choices: Choices, station: int, offsets: bool) -> Iterator[Block]:
    """The reference clock has no polynomial. If it wanders, its spline starts from zero."""
    wanted = choices.stations[station]
    if station not in choices.references:
        lowest_power = 0 if offsets and not wanted.clock else 1  # a spline holds the offset
        powers = np.arange(lowest_power, wanted.clock_degree + 1)
        if len(powers):
            yield site.clock_polynomial(powers, choices.epoch_s)
        if wanted.clock:
            first_sigma_m = np.inf if offsets else _UNSENSED_CLOCK_SIGMA_M
            yield site.spline(kinds.CLOCK, wanted.clock, first_sigma_m, _clock_partials)
    elif wanted.clock and choices.references_wander:
        yield site.spline(kinds.CLOCK, wanted.clock, _REFERENCE_START_SIGMA_M, _clock_partials)
    breaks = [clock_break for clock_break in choices.breaks if clock_break.station == site.name]
    for number, clock_break in enumerate(breaks, 1):
        if clock_break.kind != "rate" and offsets:
            yield site.jump(clock_break, number)
        if clock_break.kind != "jump":
            yield site.rate_break(clock_break, number)


def station_blocks(session: Session, choices: Choices, station: int, offsets: bool) -> Iterator[Block]:
    """`offsets` is false where the observations cannot sense a clock's constant part."""
    pointings = np.flatnonzero(session.pointings.station == station)
    site = _Station(session.stations[station], pointings, session.pointings.time_s[pointings])
    wanted = choices.stations[station]
    yield from _clock_blocks(site, choices, station, offsets)
    if wanted.zenith:
        yield site.spline(kinds.ZENITH, wanted.zenith, _ZENITH_SIGMA_M, _zenith_partials)
    if wanted.gradient:
        for column, kind in enumerate((kinds.NORTH, kinds.EAST)):
            yield site.spline(kind, wanted.gradient, _GRADIENT_SIGMA_M, _gradient_partials, column)
    if station in choices.positions:
        yield _plain_block(kinds.POSITION, site.name, pointings, partials.position_partials)
    if station in choices.axis_offsets:
        yield _plain_block(kinds.AXIS_OFFSET, site.name, pointings, axis_offset_partials)


def baseline_clock_block(baseline: Pair) -> Block:
    """It touches no pointing: `Design.baseline_matrix` has its partials."""
    owner = "-".join(baseline)
    return _plain_block(kinds.BASELINE_CLOCK, owner, np.empty(0, int), _clock_partials)


def _eop_blocks(session: Session, choices: Choices) -> Iterator[Block]:
    every_pointing = np.arange(len(session.pointings))
    ramp = _ramp((session.pointings.time_s - choices.epoch_s) / DAY_S)
    for name, eop in kinds.EOP_BY_NAME.items():
        if name not in choices.eop:
            continue
        basis = Basis(ramp.index, eop.rate_sign * ramp.value, eop.rate_sign * ramp.slope) if eop.is_rate else None
        yield Block(kinds.EOP.name, name, [name], every_pointing, partials.eop_partials, (eop.column,), basis)


def _eop_node_blocks(session: Session, choices: Choices, minutes: float, step_uas: float | None) -> Iterator[Block]:
    """The departures of the pole and UT1 from their offsets and rates. `eop_nodes.py` has their conditions."""
    every_pointing = np.arange(len(session.pointings))
    nodes_s, basis = hats(session.pointings.time_s, minutes)
    step_rad = (step_uas or _EOP_HOURLY_STEP_UAS * (minutes / 60) ** 0.5) * UAS
    for name, kind in kinds.EOP_NODES.items():
        if name in choices.eop:
            column = kinds.EOP_BY_NAME[name].column
            labels = [kind.quantity.label(number=node) for node in range(len(nodes_s))]
            step = step_rad / kinds.radians_per_si(column)
            yield Block(kind.name, "", labels, every_pointing, partials.eop_partials, (column,), basis, nodes_s, step)


def pressure_loading_blocks(session: Session, apriori: Apriori, stations: list[int]) -> Iterator[Block]:
    """The partial is that of the height, times the load. Like the model, it holds the weather in a rate."""
    if not stations:
        return
    kind = kinds.PRESSURE_LOADING
    load_hpa = np.broadcast_to(weather_of(session, apriori).load_hpa, len(session.pointings))
    for station in stations:
        name = session.stations[station]
        pointings = np.flatnonzero(session.pointings.station == station)
        basis = Basis(np.zeros(1, int), load_hpa[pointings, None], np.zeros(1))
        yield Block(kind.name, name, kind.labels(name), pointings, air_loading.per_metre_up, basis=basis)


def shared_blocks(session: Session, choices: Choices, estimate: Estimate) -> Iterator[Block]:
    """The blocks that follow those of the stations."""
    pointings = session.pointings
    every_pointing = np.arange(len(pointings))
    yield from _eop_blocks(session, choices)
    if estimate.eop_minutes:
        yield from _eop_node_blocks(session, choices, estimate.eop_minutes, estimate.eop_step_uas)
    for source, sigma_mas in choices.sources.items():
        on_source = np.flatnonzero(pointings.source == source)
        yield _plain_block(kinds.SOURCE, session.sources[source], on_source, partials.source_partials, sigma_mas * MAS)
    if estimate.love == "overall":
        yield _plain_block(kinds.LOVE, "", every_pointing, _love_partials)
    elif estimate.love == "by-station":
        for station in choices.stations:
            at_station = np.flatnonzero(pointings.station == station)
            yield _plain_block(kinds.LOVE, session.stations[station], at_station, _love_partials)
    if estimate.gamma:
        yield _plain_block(kinds.GAMMA, "", every_pointing, _gamma_partials)
