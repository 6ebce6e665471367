"""The design matrix and the constraints: one description of what is estimated, for planned and real sessions."""

from collections.abc import Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cached_property

import numpy as np
from scipy import sparse

from catalogs.constants import MM, UAS
from catalogs.support import limits
from catalogs.support.arrays import Bools, Floats, Ints
from catalogs.support.errors import InputError, VlbiError, unknown
from solver.config import Estimate
from solver.edits import Edits
from solver.estimate import datum
from solver.estimate.defaults import Choices, choose, network_rank
from solver.estimate.eop_nodes import node_conditions
from solver.estimate.kinds import CELESTIAL_EOP, EOP_NODE_KINDS, TERRESTRIAL_EOP
from solver.estimate.parameters import (
    Block,
    Partials,
    baseline_clock_block,
    pressure_loading_blocks,
    shared_blocks,
    station_blocks,
)
from solver.estimate.rows import Rows
from solver.session import Session

# The datum's conditions are constraints, far tighter than any session can measure.
_FRAME_SIGMA_M = 0.01 * MM
_SKY_SIGMA_RAD = 0.1 * UAS
_MOST_EOP_NODES = 5000  # their normal equations are dense


class NothingUsed(VlbiError):
    """Every observation is undetected, too low or rejected."""


@dataclass(frozen=True)
class Design:
    """Parameters are corrections to the a-priori values, in SI units."""

    session: Session
    partials: Partials
    estimate: Estimate
    choices: Choices
    blocks: list[Block]

    @cached_property
    def spans(self) -> list[Ints]:
        """Each block's columns of the design matrix."""
        sizes = [len(block.labels) for block in self.blocks]
        ends = np.cumsum(sizes, dtype=int)
        return [np.arange(end - size, end) for size, end in zip(sizes, ends, strict=True)]

    @cached_property
    def labels(self) -> list[str]:
        return [label for block in self.blocks for label in block.labels]

    @cached_property
    def _column_of(self) -> dict[str, int]:
        return {label: column for column, label in enumerate(self.labels)}

    @cached_property
    def units(self) -> Floats:
        """(parameter,): the SI value of the unit that each label names."""
        return np.repeat([block.unit for block in self.blocks], [len(block.labels) for block in self.blocks])

    def __len__(self) -> int:
        return len(self.labels)

    def each(self, *kinds: str, owner: str | None = None) -> Iterator[tuple[Block, Ints]]:
        """The blocks of these kinds, each with its columns, in the design's order."""
        for block, span in zip(self.blocks, self.spans, strict=True):
            if block.kind in kinds and owner in (None, block.owner):
                yield block, span

    def columns(self, *kinds: str, owner: str | None = None) -> Ints:
        spans = [span for _, span in self.each(*kinds, owner=owner)]
        return np.concatenate([np.empty(0, int), *spans])

    def matching(self, patterns: tuple[str, ...]) -> Bools:
        """The parameters that these labels or shell patterns name.

        A pattern that matches none is refused, unless it is for a station or source that the design lacks.
        """
        chosen = np.zeros(len(self), bool)
        for pattern in patterns:
            if pattern in self._column_of:
                chosen[self._column_of[pattern]] = True
                continue
            hits = np.array([fnmatchcase(label.lower(), pattern.lower()) for label in self.labels])
            if not hits.any() and not self._lacks_owner(pattern):
                raise InputError(f"{self.session.name}: " + unknown("parameter", pattern, self.labels))
            chosen |= hits
        return chosen

    def _lacks_owner(self, pattern: str) -> bool:
        owner, dot, _ = pattern.upper().partition(".")
        return bool(dot) and not any(label.startswith(f"{owner}.") for label in self.labels)

    @cached_property
    def fixed(self) -> Bools:
        """The parameters that are held at their a-priori values."""
        return self.matching(self.estimate.fix)

    def by_pointing(self, rate: bool = False) -> sparse.csr_array:
        """(pointing, parameter): the partials of the arrival time, or of its rate. A fixed parameter's are zero."""
        entries = [block.entries(self.partials, rate) for block in self.blocks]
        rows, within_block, values = zip(*entries, strict=True)
        columns = np.concatenate([span[index] for span, index in zip(self.spans, within_block, strict=True)])
        free_values = np.concatenate(values) * ~self.fixed[columns]
        shape = (len(self.session.pointings), len(self))
        return sparse.csr_array((free_values, (np.concatenate(rows), columns)), shape=shape)

    @cached_property
    def pointing_matrix(self) -> sparse.csr_array:
        return self.by_pointing()

    @cached_property
    def baseline_matrix(self) -> sparse.csr_array:
        """(observation, parameter): the partials of the baseline clock offsets, which belong to no one station."""
        names, baseline = self.session.baselines
        column_by_baseline = np.full(len(names), -1)
        for name, (_, span) in zip(self.choices.baseline_clocks, self.each("baseline_clock"), strict=False):
            if not self.fixed[span[0]]:
                column_by_baseline[names.index(name)] = span[0]
        column = column_by_baseline[baseline]
        rows = np.flatnonzero(column >= 0)
        return sparse.csr_array((self.session.forward[rows], (rows, column[rows])), (len(baseline), len(self)))

    @cached_property
    def delays(self) -> Rows:
        """(observation, parameter): the partials of the delays."""
        matrix = self.session.pointings.difference @ self.pointing_matrix + self.baseline_matrix
        return Rows(matrix, self.session.time_s)

    @cached_property
    def rates(self) -> Rows:
        """(observation, parameter): the partials of the delay rates."""
        return Rows(self.session.pointings.difference @ self.by_pointing(rate=True), self.session.time_s)

    @cached_property
    def steps(self) -> tuple[Ints, Floats]:
        """The spline nodes that are tied to the node before, and the sigma of each tie."""
        sigma = np.full(len(self), np.inf)
        for block, span in zip(self.blocks, self.spans, strict=True):
            sigma[span[1:]] = block.step
        nodes = np.flatnonzero(np.isfinite(sigma) & ~self.matching(self.estimate.free))
        return nodes, sigma[nodes]

    @cached_property
    def _identity(self) -> sparse.csr_array:
        return sparse.eye_array(len(self), format="csr")

    @cached_property
    def tie_sigmas(self) -> Floats:
        """(parameter,): the sigma about the a-priori value, in SI; infinite for a free parameter."""
        sigma = np.concatenate([np.broadcast_to(block.sigma, len(block.labels)) for block in self.blocks])
        sigma[self.matching(self.estimate.free)] = np.inf
        for pattern, size in self.estimate.constrain.items():
            chosen = self.matching((pattern,))
            sigma[chosen] = size * self.units[chosen]
        return sigma

    @cached_property
    def tied(self) -> Ints:
        """The parameters that are tied to their a-priori values."""
        return np.flatnonzero(np.isfinite(self.tie_sigmas))

    def tie_rows(self, columns: Ints) -> Ints:
        """The rows of the `constraints` that tie these parameters."""
        return len(self.steps[0]) + np.flatnonzero(np.isin(self.tied, columns))

    @cached_property
    def constraints(self) -> sparse.csr_array:
        """Rows that are expected to be zero, each with unit variance.

        In order: the `steps`, the ties to a-priori values, those on the EOP's nodes, the `conditions`, and a row for
        each fixed parameter.
        """
        identity = self._identity
        ties = identity[self.tied] / self.tie_sigmas[self.tied, None]
        nodes, step_sigma = self.steps
        steps = (identity[nodes] - identity[nodes - 1]) / step_sigma[:, None]
        rows = sparse.vstack([steps, ties, self._eop_node_conditions(), self.conditions])
        held = identity[np.flatnonzero(self.fixed)] / self.units
        return sparse.vstack([rows * ~self.fixed, held], format="csr")

    def _eop_node_conditions(self) -> sparse.csr_array:
        blocks = [block for block, _ in self.each(*EOP_NODE_KINDS)]
        if not blocks:
            return self._identity[:0]
        return sparse.csr_array(node_conditions(blocks, self.choices)) @ self._identity[self.columns(*EOP_NODE_KINDS)]

    @cached_property
    def conditions(self) -> sparse.csr_array:
        """The datum of the stations and of the sources."""
        held = self.fixed | self.matching(tuple(self.estimate.constrain))
        rows = [self._identity[:0]]
        if self.choices.positions:
            rows.append(self._station_conditions(held))
        if self.choices.source_datum:
            rows.append(self._source_conditions())
        return sparse.vstack(rows, format="csr")

    def _station_conditions(self, held: Bools) -> sparse.csr_array:
        """No net translation; and no net rotation, if the pole or UT1 is free to take one up."""
        choices = self.choices
        xyz_m = self.partials.view.apriori.xyz_m
        spans = [span for _, span in self.each("position")]
        free = [station for station, span in zip(choices.positions, spans, strict=True) if not held[span].all()]
        turning = any(not held[span[0]] for block, span in self.each("eop") if block.owner in TERRESTRIAL_EOP)
        rows = datum.frame_conditions(xyz_m, choices.frame_parts, choices.datum, free, turning)
        by_station = rows.reshape(len(rows), len(xyz_m), 3)[:, choices.positions]
        rows = by_station.reshape(len(rows), 3 * len(spans))
        return sparse.csr_array(rows / _FRAME_SIGMA_M) @ self._identity[self.columns("position")]

    def _source_conditions(self) -> sparse.csr_array:
        """No net rotation. With the celestial pole held, only the origin of right ascension is free."""
        sources = self.choices.source_datum
        axes = [0, 1, 2] if set(CELESTIAL_EOP) & set(self.choices.eop) else [2]
        rotations = datum.sky_rotations(self.partials.view.apriori.directions[sources])
        rows = datum.no_net(rotations.reshape(-1, 3)[:, axes])
        columns = np.concatenate([self.columns("source", owner=self.session.sources[source]) for source in sources])
        return sparse.csr_array(rows / _SKY_SIGMA_RAD) @ self._identity[columns]

    @property
    def rank(self) -> int:
        return network_rank(self.partials.view.apriori.xyz_m, self.choices.parts)


def design_for(
    session: Session, partials: Partials, estimate: Estimate, edits: Edits, used: Bools, offsets: bool = True
) -> Design:
    """`offsets` is false where the observations cannot sense a clock's constant part."""
    if not used.any():
        raise NothingUsed(f"{session.name}: none of the {len(session)} observations is left to use")
    choices = choose(session, partials.view.apriori, estimate, edits, used)
    offsets = offsets and "delay" in estimate.observables
    blocks = [block for station in choices.stations for block in station_blocks(session, choices, station, offsets)]
    if offsets:
        blocks += map(baseline_clock_block, choices.baseline_clocks)
    blocks += shared_blocks(session, choices, estimate)
    blocks += pressure_loading_blocks(session, partials.view.apriori, choices.pressure_loading)
    count = sum(len(block.labels) for block in blocks)
    if not 0 < count <= limits.PARAMETERS:
        raise InputError(f"{session.name}: {count} parameters are asked for; the limit is 1 to {limits.PARAMETERS}")
    eop_nodes = sum(len(block.labels) for block in blocks if block.kind in EOP_NODE_KINDS)
    if eop_nodes > _MOST_EOP_NODES:
        raise InputError(f"{session.name}: eop_minutes gives {eop_nodes} parameters; the limit is {_MOST_EOP_NODES}")
    return Design(session, partials, estimate, choices, blocks)
