"""The noise of a session: what each observation has of its own, and the processes of its stations."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from catalogs.constants import PS
from catalogs.support.arrays import Floats, Ints
from solver.noise.process import Process

_LEAST_SIGMA_S = 0.01 * PS  # keeps the weights finite in a session without noise


@dataclass(frozen=True)
class AddedNoise:
    """Independent noise beyond the correlator's sigma, with a strength for each baseline or for each source."""

    kind: Literal["baseline", "source"]
    group: Ints  # (observation,): its baseline or source
    variance: Floats  # (group,)
    factor: Floats | float = 1.0  # (observation,): on its group's variance

    @property
    def by_observation(self) -> Floats:
        return self.variance[self.group] * self.factor


@dataclass(frozen=True)
class NoiseModel:
    own_s: Floats  # (observation,): the correlator's sigma
    added: tuple[AddedNoise, ...]
    processes: tuple[Process, ...]
    pointings: int

    @cached_property
    def white(self) -> Floats:
        """(observation,): the variance that no other observation shares."""
        variance = self.own_s**2 + sum(added.by_observation for added in self.added)
        return np.maximum(variance, _LEAST_SIGMA_S**2)

    @property
    def pointing_scatter(self) -> Floats:
        """(pointing,): the variance of the processes that stay in the residuals."""
        variance = np.zeros(self.pointings)
        for process in self.processes:
            if not process.wanders:
                places = np.arange(len(process.pointings))
                variance[process.pointings] += process.between(places, places)
        return variance

    @property
    def pointing_white(self) -> Floats:
        """(pointing,): the variance that no other pointing shares."""
        variance = np.zeros(self.pointings)
        for process in self.processes:
            if process.shape == "white":
                variance[process.pointings] += process.variance * process.partial**2
        return variance

    def scaled(self, added_factors: list[Floats], process_factors: Floats) -> "NoiseModel":
        """With each variance multiplied: by group for each kind of added noise, and by process."""
        added = zip(self.added, added_factors, strict=True)
        processes = zip(self.processes, process_factors, strict=True)
        return replace(
            self,
            added=tuple(replace(noise, variance=noise.variance * factors) for noise, factors in added),
            processes=tuple(replace(process, variance=process.variance * factor) for process, factor in processes),
        )
