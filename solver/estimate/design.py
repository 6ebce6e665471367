"""The design matrix and the constraints: one description of what is estimated, for planned and real sessions."""

from collections.abc import Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cached_property

import numpy as np
from scipy import sparse

from catalogs.constants import MM, PS, UAS
from catalogs.support import limits
from catalogs.support.arrays import Bools, Floats, Ints
from catalogs.support.errors import InputError, VlbiError, unknown
from solver.config import Estimate
from solver.edits import Edits
from solver.estimate import datum
from solver.estimate.defaults import Choices, choose, network_rank
from solver.estimate.parameters import Block, Partials, shared_blocks, station_blocks
from solver.estimate.rows import Rows
from solver.session import Session

_FRAME_SIGMA_M = 0.01 * MM
_SKY_SIGMA_RAD = 0.1 * UAS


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
        """Each block's parameters."""
        ends = np.cumsum([len(block.labels) for block in self.blocks], dtype=int)
        return [np.arange(end - len(block.labels), end) for block, end in zip(self.blocks, ends, strict=True)]

    @cached_property
    def labels(self) -> list[str]:
        return [label for block in self.blocks for label in block.labels]

    @cached_property
    def _place(self) -> dict[str, int]:
        return {label: i for i, label in enumerate(self.labels)}

    @cached_property
    def units(self) -> Floats:
        return np.array([block.unit for block in self.blocks for _ in block.labels])

    def __len__(self) -> int:
        return len(self.labels)

    def each(self, *kinds: str, owner: str | None = None) -> Iterator[tuple[Block, Ints]]:
        for block, span in zip(self.blocks, self.spans, strict=True):
            if block.kind in kinds and owner in (None, block.owner):
                yield block, span

    def columns(self, *kinds: str, owner: str | None = None) -> Ints:
        return np.concatenate([np.empty(0, int), *(span for _, span in self.each(*kinds, owner=owner))])

    def matching(self, patterns: tuple[str, ...]) -> Bools:
        chosen = np.zeros(len(self), bool)
        for pattern in patterns:
            if pattern in self._place:
                chosen[self._place[pattern]] = True
                continue
            hits = np.array([fnmatchcase(label.lower(), pattern.lower()) for label in self.labels])
            owner = pattern.rsplit(".", 1)[0].split(".")[0].upper()
            absent = "." in pattern and not any(label.startswith(owner + ".") for label in self.labels)
            if not hits.any() and not absent:
                raise InputError(f"{self.session.name}: " + unknown("parameter", pattern, self.labels))
            chosen |= hits
        return chosen

    @cached_property
    def fixed(self) -> Bools:
        return self.matching(self.estimate.fix)

    def by_pointing(self, rate: bool = False) -> sparse.csr_array:
        entries = [block.entries(self.partials, rate) for block in self.blocks]
        rows, values = (np.concatenate([entry[i] for entry in entries]) for i in (0, 2))
        columns = np.concatenate([span[entry[1]] for entry, span in zip(entries, self.spans, strict=True)])
        shape = len(self.session.pointings), len(self)
        return sparse.csr_array((values * ~self.fixed[columns], (rows, columns)), shape=shape)

    @cached_property
    def pointing_matrix(self) -> sparse.csr_array:
        return self.by_pointing()

    @cached_property
    def baseline_matrix(self) -> sparse.csr_array:
        """The partials of the baseline clock offsets, which belong to no one station."""
        names, index = self.session.baselines
        column = np.full(len(names), -1)
        for name, (_, span) in zip(self.choices.baseline_clocks, self.each("baseline_clock"), strict=False):
            column[names.index(name)] = -1 if self.fixed[span[0]] else span[0]
        rows = np.flatnonzero(column[index] >= 0)
        return sparse.csr_array((self.session.forward[rows], (rows, column[index[rows]])), (len(index), len(self)))

    @cached_property
    def delays(self) -> Rows:
        matrix = self.session.pointings.difference @ self.pointing_matrix + self.baseline_matrix
        return Rows(matrix, self.session.time_s)

    @cached_property
    def rates(self) -> Rows:
        return Rows(self.session.pointings.difference @ self.by_pointing(rate=True), self.session.time_s)

    @cached_property
    def steps(self) -> tuple[Ints, Floats]:
        """The spline nodes that are tied to the node before, and the sigma of each tie."""
        step = np.concatenate([[np.inf] + [b.step] * (len(b.labels) - 1) for b in self.blocks])
        later = np.flatnonzero(np.isfinite(step) & ~self.matching(self.estimate.free))
        return later, step[later]

    @cached_property
    def constraints(self) -> sparse.csr_array:
        """Rows that are expected to be zero, each with unit variance. The `steps` come first."""
        sigma = np.concatenate([np.broadcast_to(b.sigma, len(b.labels)) for b in self.blocks])
        sigma[self.matching(self.estimate.free)] = np.inf
        for pattern, size in self.estimate.constrain.items():
            chosen = self.matching((pattern,))
            sigma[chosen] = size * self.units[chosen]
        identity = sparse.eye_array(len(self), format="csr")
        tied, (later, step) = np.flatnonzero(np.isfinite(sigma)), self.steps
        steps = (identity[later] - identity[later - 1]) / step[:, None]
        rows = sparse.vstack([steps, identity[tied] / sigma[tied, None], self.conditions])
        held = identity[np.flatnonzero(self.fixed)] / self.units
        return sparse.vstack([rows * ~self.fixed, held], format="csr")

    @cached_property
    def conditions(self) -> sparse.csr_array:
        """The datum of the stations and of the sources."""
        choices, apriori = self.choices, self.partials.view.apriori
        held = self.fixed | self.matching(tuple(self.estimate.constrain))
        identity = sparse.eye_array(len(self), format="csr")
        rows = [identity[:0]]
        if choices.positions:
            spans = dict(zip(choices.positions, (span for _, span in self.each("position")), strict=True))
            free = [station for station, span in spans.items() if not held[span].all()]
            turning = any(
                not held[span[0]] for block, span in self.each("eop") if block.owner[:3] in ("x_p", "y_p", "ut1")
            )
            frame = datum.frame_conditions(apriori.xyz_m, choices.frame_parts, choices.datum, free, turning)
            frame = frame.reshape(len(frame), len(apriori.sites), 3)[:, choices.positions]
            frame = frame.reshape(len(frame), 3 * len(spans))
            rows.append(sparse.csr_array(frame / _FRAME_SIGMA_M) @ identity[self.columns("position")])
        if choices.source_datum:
            # With the celestial pole held, the observations leave only the origin of right ascension free.
            axes = [0, 1, 2] if {"dx_uas", "dy_uas"} & {*choices.eop} else [2]
            sky = datum.no_net(datum.sky_rotations(apriori.directions[choices.source_datum]).reshape(-1, 3)[:, axes])
            own = [self.columns("source", owner=self.session.sources[i]) for i in choices.source_datum]
            rows.append(sparse.csr_array(sky / _SKY_SIGMA_RAD) @ identity[np.concatenate(own)])
        return sparse.vstack(rows, format="csr")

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
    for a, b in choices.baseline_clocks if offsets else ():
        blocks.append(Block("baseline_clock", f"{a}-{b}", [f"{a}-{b}.offset_ps"], PS, np.empty(0, int)))
    blocks += shared_blocks(session, choices, estimate)
    count = sum(len(block.labels) for block in blocks)
    if not 0 < count <= limits.PARAMETERS:
        raise InputError(f"{session.name}: {count} parameters are asked for; the limit is 1 to {limits.PARAMETERS}")
    return Design(session, partials, estimate, choices, blocks)
