"""What every solving method hands back."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from catalogs.support.arrays import Bools, Floats, Ints
from solver.estimate.design import Design
from solver.estimate.estimator import Estimator
from solver.estimate.least_squares import Fit
from solver.estimate.variance_components import Component, Strength


@dataclass(frozen=True)
class Result:
    design: Design
    used: Bools  # (observation,)
    values: Floats  # (parameter,): corrections, in SI
    covariance: Callable[[Ints], Floats]  # of some parameters
    residual_s: Floats  # (observation,), used or not
    sigma_s: Floats  # (observation,)
    chi2_per_dof: float
    freedom: float  # of the least-squares fit: the observations, less what the parameters take up
    rate_residual: Floats | None = None
    rate_wrms: float = 0.0
    # By station and kind: times, and metres of clock or zenith delay that the parameters do not hold.
    tracks: dict[tuple[str, str], tuple[Floats, Floats]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    estimator: Estimator | None = None  # none for independent observations, which `sigma_s` weighs
    fit: Fit | None = None  # of those
    strengths: dict[Component, Strength] = field(default_factory=dict)  # of the variances that were estimated
    unmodelled: Floats | None = None  # (parameter, error): `covariance` is formal, and lacks the squares of these

    def wander(self, station: str, kind: str, time_s: Floats) -> Floats:
        """A track at these times, in metres; zero if there is none."""
        track = self.tracks.get((station, kind))
        return np.interp(time_s, *track) if track else np.zeros(len(time_s))
