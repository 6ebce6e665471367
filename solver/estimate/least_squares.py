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
from solver.estimate.kinds import SPLINES
from solver.estimate.rows import Clique, Rows

_LEAST_NEW = 1e-8  # the share of a candidate's weight that the design must leave to it
_RIDGE = 1e-9  # makes singular equations regular, so that their free directions can be named
_REFINEMENTS = 3  # clocks can be 10⁸ sigma from zero, so rounding is refined away


@dataclass(frozen=True)
class Equations:
    """Independent observations of one kind."""

    rows: Rows
    observed: Floats  # (row,): less the theoretical values
    weights: Floats  # (row,): 0 for one that is not used

    def residuals(self, values: Floats) -> Floats:
        return self.observed - self.rows.matrix @ values

    def right_side(self, values: Floats) -> Floats:
        """AᵀWr, for a correction to these values of the parameters."""
        return self.rows.matrix.T @ (self.weights * self.residuals(values))


@dataclass(frozen=True)
class Fit:
    design: Design
    equations: Sequence[Equations]
    factor: Factor
    values: Floats  # (parameter,), in SI

    @cached_property
    def residuals(self) -> list[Floats]:
        """For each group of equations."""
        return [group.residuals(self.values) for group in self.equations]

    @cached_property
    def leverages(self) -> list[Floats]:
        """The share of each observation that the parameters take up."""
        return [group.weights * group.rows.variances(self.factor) for group in self.equations]

    def scores(self, candidates: sparse.csc_array) -> tuple[Floats, Floats]:
        """The estimate and the sigma of each candidate column, if it alone were added to the first group."""
        group = self.equations[0]
        weighted = candidates.T * group.weights
        weight = (weighted * candidates.T).sum(axis=1)
        overlap = self.factor.whiten((weighted @ group.rows.matrix).toarray().T)
        return score(weighted @ self.residuals[0], weight, np.sum(overlap**2, axis=0))


def score(weighted_residual: Floats, weight: Floats, absorbed: Floats) -> tuple[Floats, Floats]:
    """The estimates and sigmas of new columns s, from sᵀWr, sᵀWs and sᵀWA N⁻¹ AᵀWs: the score test.

    A column that the design already has gets an infinite sigma.
    """
    is_new = weight - absorbed > _LEAST_NEW * weight
    information = np.where(is_new, weight - absorbed, 1.0)
    estimate = np.where(is_new, weighted_residual / information, 0.0)
    sigma = np.where(is_new, information**-0.5, np.inf)
    return estimate, sigma


def layout_for(design: Design, cliques: Sequence[Clique]) -> Layout:
    """With no `cliques`, every parameter is taken to meet every other."""
    seen_first_s = np.full(len(design), np.inf)
    seen_last_s = np.full(len(design), -np.inf)
    for time_s, columns in cliques:
        seen_first_s[columns] = np.minimum(seen_first_s[columns], time_s)
        seen_last_s[columns] = np.maximum(seen_last_s[columns], time_s)
    first_s = np.full(len(design), -np.inf)
    last_s = np.full(len(design), np.inf)
    for _, nodes in design.each(*SPLINES) if cliques else ():
        # A constraint joins each node to the next, whether or not an observation does.
        last_s[nodes] = np.maximum.accumulate(np.maximum(seen_last_s[nodes], cliques[0].time_s))
        last_before_s = np.append(last_s[nodes[0]], last_s[nodes[:-1]])
        first_s[nodes] = np.minimum(seen_first_s[nodes], last_before_s)
    return Layout(first_s, last_s)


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
        raise undetermined(design, Factor(normal(), ridge=_RIDGE)) from None


def fit(design: Design, equations: Sequence[Equations]) -> Fit:
    """Minimise rᵀWr + |Cx|², with the design's constraints C."""

    def fill(normal: Normal) -> None:
        for group in equations:
            group.rows.add_to(normal, group.weights)

    constraints = design.constraints
    layout = layout_for(design, [clique for group in equations for clique in group.rows.cliques])
    factor = factorize(design, layout, constraints, fill)
    values = np.zeros(len(design))
    for _ in range(_REFINEMENTS):
        right_side = sum(group.right_side(values) for group in equations)
        values = values + factor.solve(right_side - constraints.T @ (constraints @ values))
    return Fit(design, equations, factor, values)
