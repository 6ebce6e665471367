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
from solver.estimate.noise import NoiseModel
from solver.estimate.rows import Rows
from solver.estimate.weighting import Weighting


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
        offsets = (
            self.design.columns("drift", "jump", "baseline_clock") if self.combine is not None else np.empty(0, int)
        )
        return offsets[abs(self.rows.matrix).sum(axis=0)[offsets] < 1e-9]

    @cached_property
    def constraints(self) -> sparse.csr_array:
        scale = np.broadcast_to(self.looseness, self.design.constraints.shape[0]) ** -0.5
        held = sparse.eye_array(len(self.design), format="csr")[self.unseen] / 1e-9
        return sparse.vstack([self.design.constraints * scale[:, None], held], format="csr")

    @cached_property
    def factor(self) -> Factor:
        def fill(normal: Normal) -> None:
            self.weighting.add_to(normal, self.rows)
            for one in self.rates:
                one.rows.add_to(normal, one.weights)

        local = [self.rows, *(one.rows for one in self.rates)] if self.weighting.local else []
        return factorize(self.design, layout_for(self.design, local), self.constraints, fill)

    def combined(self, observations: Floats) -> Floats:
        return observations if self.combine is None else self.combine @ observations

    def spread(self, combinations: Floats) -> Floats:
        return combinations if self.combine is None else self.combine.T @ combinations

    def solve(self, observed: Floats, expected: Floats, start: Floats | None = None) -> tuple[Floats, Floats]:
        """The parameters, and the residuals times the inverse covariance, for each column of observations.

        `expected` holds the constraints' values. Only the first column has delay rates. A `start` near the
        first column's solution keeps large clock offsets out of the rounding.
        """
        values = np.zeros((len(self.design), observed.shape[1]))
        values[:, 0] = 0 if start is None else start
        left = self.combined(observed) - self.rows.matrix @ values
        pull = self.rows.matrix.T @ self.weighting.weigh(left) + self.constraints.T @ (
            expected - self.constraints @ values
        )
        for one in self.rates:
            pull[:, 0] += one.rows.matrix.T @ (one.weights * (one.observed - one.rows.matrix @ values[:, 0]))
        change = self.factor.solve(pull)
        return values + change, self.spread(self.weighting.weigh(left - self.rows.matrix @ change))

    def gain(self, targets: Floats) -> Floats:
        """How each observation (row) moves each target, a column of weights over the parameters."""
        return self.spread(self.weighting.weigh(self.rows.matrix @ self.factor.solve(targets)))

    def covariance(self, columns: Ints) -> Floats:
        if self.exact:
            return self.factor.among(columns)
        wanted = picks(len(self.design), columns)
        gain, inverse = self.gain(wanted), self.factor.solve(wanted)
        by_pointing = self.design.session.pointings.difference.T @ gain
        parts = [gain * np.sqrt(self.noise.white)[:, None], self.constraints @ inverse]
        parts += [one.project(by_pointing) for one in self.noise.processes]
        parts += [np.sqrt(one.weights)[:, None] * (one.rows.matrix @ inverse) for one in self.rates]
        return np.sum([part.T @ part for part in parts], axis=0)
