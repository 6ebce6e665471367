"""Weighted least squares with constraints."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from catalogs.support.arrays import Floats
from solver.estimate.cholesky import Factor, Layout, Normal, Singular
from solver.estimate.design import Design
from solver.estimate.diagnose import undetermined
from solver.estimate.rows import Rows


@dataclass(frozen=True)
class Equations:
    """Independent observations of one kind."""

    rows: Rows
    observed: Floats
    weights: Floats


@dataclass(frozen=True)
class Fit:
    design: Design
    equations: Sequence[Equations]
    factor: Factor
    values: Floats

    @cached_property
    def residuals(self) -> list[Floats]:
        return [one.observed - one.rows.matrix @ self.values for one in self.equations]

    @cached_property
    def leverages(self) -> list[Floats]:
        """The share of each observation that the parameters take up."""
        return [one.weights * one.rows.variances(self.factor) for one in self.equations]

    def scores(self, candidates: sparse.csc_array) -> tuple[Floats, Floats]:
        """What each candidate column would be estimated as, if it alone were added, and its sigma."""
        own = self.equations[0]
        weighted = candidates.T * own.weights
        alone = (weighted * candidates.T).sum(axis=1)
        taken = np.sum(self.factor.whiten((weighted @ own.rows.matrix).toarray().T) ** 2, axis=0)
        return score(weighted @ self.residuals[0], alone, taken)


def score(pull: Floats, alone: Floats, taken: Floats) -> tuple[Floats, Floats]:
    """The score test, from sᵀWr, sᵀWs and sᵀWA N⁻¹ AᵀWs. A column that the design has gets an infinite sigma."""
    new = alone - taken > 1e-8 * alone
    left = np.where(new, alone - taken, 1.0)
    return np.where(new, pull / left, 0.0), np.where(new, left**-0.5, np.inf)


def layout_for(design: Design, rows: Sequence[Rows]) -> Layout:
    """With no `rows`, every parameter is taken to meet every other."""
    node_s = np.full(len(design), np.nan)
    steps = []
    for block, span in design.each("clock", "zenith", "north", "east") if rows else ():
        node_s[span] = block.nodes_s
        steps.append(span[:2])
    return Layout(node_s, [*steps, *(clique for one in rows for clique in one.cliques)])


def factorize(design: Design, layout: Layout, constraints: sparse.csr_array, fill: Callable[[Normal], None]) -> Factor:
    """`fill` adds the observations' part to the normal equations."""

    def normal() -> Normal:
        total = Normal(layout)
        fill(total)
        total.add_sparse(constraints.T @ constraints)
        return total

    try:
        return Factor(normal())
    except Singular:
        raise undetermined(design, Factor(normal(), ridge=1e-9)) from None


def fit(design: Design, equations: Sequence[Equations]) -> Fit:
    def fill(normal: Normal) -> None:
        for one in equations:
            one.rows.add_to(normal, one.weights)

    factor = factorize(design, layout_for(design, [one.rows for one in equations]), design.constraints, fill)
    values, constraints = np.zeros(len(design)), design.constraints
    for _ in range(3):  # clocks can be 10⁸ sigma from zero, so rounding is refined away
        pull = sum(one.rows.matrix.T @ (one.weights * (one.observed - one.rows.matrix @ values)) for one in equations)
        values = values + factor.solve(pull - constraints.T @ (constraints @ values))
    return Fit(design, equations, factor, values)
