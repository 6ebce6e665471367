"""A linear estimator under any noise model: generalised least squares on combinations of the observations."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from catalogs.support.arrays import Floats, Ints
from solver.estimate.cholesky import Factor, Normal, picks
from solver.estimate.design import Design
from solver.estimate.least_squares import Equations, factorize, layout_for
from solver.estimate.rows import Rows
from solver.estimate.weighting import Weighting
from solver.noise.model import NoiseModel

_UNSEEN = 1e-9  # a clock offset's partials are 1, so a smaller sum of them is rounding
_HELD_SIGMA_S = 1e-9  # ties such an offset, which nothing else touches


@dataclass(frozen=True)
class Estimator:
    design: Design
    noise: NoiseModel
    weighting_for: Callable[[NoiseModel], Weighting]
    rows: Rows  # of the combinations
    combine: sparse.csr_array | None = None  # from observations to combinations; None keeps them as they are
    looseness: Floats | float = 1.0  # the factor on each constraint's variance
    rates: Sequence[Equations] = ()
    exact: bool = True  # whether the weighting is the true inverse covariance under `noise`

    @cached_property
    def weighting(self) -> Weighting:
        return self.weighting_for(self.noise)

    @cached_property
    def unseen(self) -> Ints:
        """The clock offsets that differencing has removed."""
        kinds = () if self.combine is None else ("drift", "jump", "baseline_clock")
        offsets = self.design.columns(*kinds)
        return offsets[abs(self.rows.matrix).sum(axis=0)[offsets] < _UNSEEN]

    @cached_property
    def constraints(self) -> sparse.csr_array:
        """The design's, loosened; then a row for each unseen offset."""
        scale = np.broadcast_to(self.looseness, self.design.constraints.shape[0]) ** -0.5
        held = sparse.eye_array(len(self.design), format="csr")[self.unseen] / _HELD_SIGMA_S
        return sparse.vstack([self.design.constraints * scale[:, None], held], format="csr")

    @cached_property
    def factor(self) -> Factor:
        def fill(normal: Normal) -> None:
            self.weighting.add_to(normal, self.rows)
            for rates in self.rates:
                rates.rows.add_to(normal, rates.weights)

        cliques = self.weighting.cliques(self.rows)
        if cliques:
            cliques = cliques + [clique for rates in self.rates for clique in rates.rows.cliques]
        return factorize(self.design, layout_for(self.design, cliques), self.constraints, fill)

    def combined(self, observations: Floats) -> Floats:
        return observations if self.combine is None else self.combine @ observations

    def spread(self, combinations: Floats) -> Floats:
        """The transpose of `combined`."""
        return combinations if self.combine is None else self.combine.T @ combinations

    def solve(self, observed: Floats, expected: Floats, start: Floats | None = None) -> tuple[Floats, Floats]:
        """The parameters, and the residuals times the inverse covariance, for each column of observations.

        `observed` is (observation, column), and `expected` has the constraints' values as (constraint, column).
        Only the first column has delay rates. A `start` near the first column's solution keeps large clock offsets
        out of the rounding.
        """
        values = np.zeros((len(self.design), observed.shape[1]))
        if start is not None:
            values[:, 0] = start
        misfit = self.combined(observed) - self.rows.matrix @ values
        constraint_misfit = expected - self.constraints @ values
        right_side = self.rows.matrix.T @ self.weighting.weigh(misfit) + self.constraints.T @ constraint_misfit
        for rates in self.rates:
            right_side[:, 0] += rates.right_side(values[:, 0])
        change = self.factor.solve(right_side)
        residuals = misfit - self.rows.matrix @ change
        return values + change, self.spread(self.weighting.weigh(residuals))

    def gain(self, targets: Floats) -> Floats:
        """(observation, target): how each observation moves each target, a column of weights over the parameters."""
        return self.spread(self.weighting.weigh(self.rows.matrix @ self.factor.solve(targets)))

    def covariance(self, columns: Ints) -> Floats:
        """Of some parameters. Where the weighting is not exact, each source of noise is carried through the gain."""
        if self.exact:
            return self.factor.among(columns)
        targets = picks(len(self.design), columns)
        gain = self.gain(targets)
        inverse = self.factor.solve(targets)
        pointing_gain = self.design.session.pointings.difference.T @ gain
        responses = [  # each to independent noise of unit variance
            gain * np.sqrt(self.noise.white)[:, None],
            self.constraints @ inverse,
            *(process.project(pointing_gain) for process in self.noise.processes),
            *(np.sqrt(rates.weights)[:, None] * (rates.rows.matrix @ inverse) for rates in self.rates),
        ]
        return np.sum([response.T @ response for response in responses], axis=0)
