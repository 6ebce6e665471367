"""A session on the editor's bench: its edits so far, and a fit that outliers do not disturb."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from catalogs.constants import PS
from catalogs.support.arrays import Bools, Floats
from solver.editing.weights import robust_noise
from solver.edits import Edits
from solver.estimate.design import Design
from solver.estimate.least_squares import Equations, Fit, fit
from solver.problem import Problem
from solver.session import Delays

_LEAST_NOISE_S = 8 * PS


@dataclass(frozen=True)
class Bench:
    problem: Problem
    edits: Edits
    residual_s: Floats
    suspect: Bools  # left out for now

    @cached_property
    def design(self) -> Design:
        return self.problem.design(replace(self.edits, rejected=~self.used))

    @cached_property
    def misfit(self) -> Delays:
        return self.problem.misfit(self.edits)

    @cached_property
    def used(self) -> Bools:
        return self.problem.used(self.edits) & ~self.suspect

    @cached_property
    def sigma_s(self) -> Floats:
        """A robust measure of each observation's noise. Residuals fall short of it by what the fit took up."""
        baseline, own = self.problem.session.baselines[1], self.misfit.sigma_s
        shrinkage = np.sqrt(1 + min(len(self.design), self.used.sum()) / self.used.sum() / 2)
        return np.hypot(own, robust_noise(self.residual_s * shrinkage, own, baseline, self.used, _LEAST_NOISE_S))

    def fitted(self, observed_s: Floats, weights: Floats) -> Fit:
        return fit(self.design, [Equations(self.design.delays, observed_s, weights * self.used)])

    def changed(self, note: str = "", **changes: Any) -> "Bench":
        evidence = (*self.edits.evidence, note) if note else self.edits.evidence
        return replace(self, edits=replace(self.edits, evidence=evidence, **changes))

    def select(self, chosen: Bools) -> "Bench":
        session = replace(self.problem.session, edits=self.edits).select(chosen)
        return Bench(
            replace(self.problem, session=session), session.edits, self.residual_s[chosen], self.suspect[chosen]
        )

    def with_residuals(self, residual_s: Floats) -> "Bench":
        other = replace(self, residual_s=residual_s)
        vars(other).update({key: vars(self)[key] for key in ("design", "misfit", "used") if key in vars(self)})
        return other

    def settled(self, rounds: int = 25) -> "Bench":
        """Refit with Huber's weights, softened further for gross outliers, until the residuals stay put."""
        bench = self
        for _ in range(rounds):
            size = np.abs(bench.residual_s) / bench.sigma_s
            weights = np.minimum(1, 1.5 / np.maximum(size, 1e-9)) / np.sqrt(1 + (size / 8) ** 2) / bench.sigma_s**2
            residual = bench.fitted(bench.misfit.delay_s, weights).residuals[0]
            moved = np.abs(residual - bench.residual_s) / bench.sigma_s
            bench = bench.with_residuals(residual)
            if np.quantile(moved[bench.used], 0.98) < 0.3:
                break
        return bench

    @cached_property
    def plain_fit(self) -> Fit:
        """Ordinary least squares with outliers clipped and gross ones out, on which new parameters can be tried."""
        size = np.abs(self.residual_s) / self.sigma_s
        clipped = self.residual_s * np.minimum(1, 4 / np.maximum(size, 1e-9))
        weights = np.where(size < 10, 1, 1e-3) / self.sigma_s**2
        return self.fitted(self.misfit.delay_s - self.residual_s + clipped, weights)
