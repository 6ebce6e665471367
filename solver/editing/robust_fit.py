"""A session that is being edited: its edits so far, and a fit that outliers do not disturb."""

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
from solver.session import Delays, Session

_LEAST_NOISE_S = 8 * PS  # no baseline is taken to be quieter
_HUBER_SIGMAS = 1.5  # beyond this a residual's weight falls as 1/size
GROSS_SIGMAS = 8  # beyond this it falls faster still
_SETTLED_SIGMAS = 0.3  # a fit has settled once `_SETTLED_SHARE` of its residuals move by less
_SETTLED_SHARE = 0.98
_CLIP_SIGMAS = 4  # in `plain_fit`, a residual is cut back to this
_DROP_SIGMAS = 10  # and beyond this keeps only a trace of its weight
TRACE_WEIGHT = 1e-3  # so that no parameter is ever left without data
_TINY = 1e-9  # guards a division


@dataclass(frozen=True)
class EditedProblem:
    """All that a refit with other weights leaves as it is."""

    problem: Problem
    edits: Edits
    suspect: Bools  # (observation,): left out for now, though not rejected

    @cached_property
    def used(self) -> Bools:
        return self.problem.used(self.edits) & ~self.suspect

    @cached_property
    def design(self) -> Design:
        return self.problem.design(replace(self.edits, rejected=~self.used))

    @cached_property
    def misfit(self) -> Delays:
        return self.problem.misfit(self.edits)

    def fitted(self, observed_s: Floats, weights: Floats) -> Fit:
        return fit(self.design, [Equations(self.design.delays, observed_s, weights * self.used)])


@dataclass(frozen=True)
class RobustFit:
    """The residuals are those of the last fit. After a change of edits, `settled` brings them up to date."""

    edited: EditedProblem
    residual_s: Floats  # (observation,)

    @property
    def problem(self) -> Problem:
        return self.edited.problem

    @property
    def session(self) -> Session:
        return self.edited.problem.session

    @property
    def edits(self) -> Edits:
        return self.edited.edits

    @property
    def used(self) -> Bools:
        return self.edited.used

    @property
    def design(self) -> Design:
        return self.edited.design

    @cached_property
    def sigma_s(self) -> Floats:
        """A robust measure of each observation's noise. Residuals fall short of it by what the fit took up."""
        _, baseline = self.session.baselines
        correlator_s = self.edited.misfit.sigma_s
        observations = self.used.sum()
        widening = np.sqrt(1 + min(len(self.design), observations) / observations / 2)
        added_s = robust_noise(self.residual_s * widening, correlator_s, baseline, self.used, _LEAST_NOISE_S)
        return np.hypot(correlator_s, added_s)

    def changed(self, note: str = "", **changes: Any) -> "RobustFit":
        """With these fields of the edits replaced, and the note added to their evidence."""
        evidence = (*self.edits.evidence, note) if note else self.edits.evidence
        edits = replace(self.edits, evidence=evidence, **changes)
        return RobustFit(replace(self.edited, edits=edits), self.residual_s)

    def select(self, chosen: Bools) -> "RobustFit":
        """Of only some of the observations."""
        session = replace(self.session, edits=self.edits).select(chosen)
        problem = replace(self.problem, session=session)
        return RobustFit(EditedProblem(problem, session.edits, self.edited.suspect[chosen]), self.residual_s[chosen])

    def settled(self, rounds: int = 25) -> "RobustFit":
        """Refit with Huber's weights, softened further for gross outliers, until the residuals stay put."""
        robust = self
        for _ in range(rounds):
            sigmas = np.abs(robust.residual_s) / robust.sigma_s
            huber = np.minimum(1, _HUBER_SIGMAS / np.maximum(sigmas, _TINY))
            weights = huber / np.sqrt(1 + (sigmas / GROSS_SIGMAS) ** 2) / robust.sigma_s**2
            residual_s = self.edited.fitted(self.edited.misfit.delay_s, weights).residuals[0]
            moved_sigmas = np.abs(residual_s - robust.residual_s) / robust.sigma_s
            robust = RobustFit(self.edited, residual_s)
            if np.quantile(moved_sigmas[self.used], _SETTLED_SHARE) < _SETTLED_SIGMAS:
                break
        return robust

    @cached_property
    def plain_fit(self) -> Fit:
        """Ordinary least squares with outliers clipped and gross ones out, on which new parameters can be tried."""
        sigmas = np.abs(self.residual_s) / self.sigma_s
        clipped_s = self.residual_s * np.minimum(1, _CLIP_SIGMAS / np.maximum(sigmas, _TINY))
        weights = np.where(sigmas < _DROP_SIGMAS, 1, TRACE_WEIGHT) / self.sigma_s**2
        return self.edited.fitted(self.edited.misfit.delay_s - self.residual_s + clipped_s, weights)
