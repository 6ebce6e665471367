"""Monte-Carlo runs, in batches whose seeds depend only on the study's seed and the batch's number."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from catalogs.support.arrays import Floats
from catalogs.support.errors import VlbiError
from simulator.error_propagation import Linear, true_corrections
from simulator.simulate import simulate_once
from solver.editing.pipeline import edit
from solver.problem import Problem
from solver.solve import solve_edited

LINEAR_BATCH = 125  # runs
FULL_BATCH = 2


@dataclass(frozen=True)
class Tally:
    """For each target: the runs that gave it, and their sums of errors, squared errors and squared sigmas."""

    sums: Floats
    failed: int = 0

    @classmethod
    def of(cls, errors: Floats, sigmas: Floats, failed: int = 0) -> "Tally":
        parts = np.isfinite(errors), errors, errors**2, np.where(np.isfinite(errors), sigmas**2, 0)
        return cls(np.array([np.nansum(part, axis=1) for part in parts], float), failed)

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.sums + other.sums, self.failed + other.failed)

    @property
    def runs(self) -> Floats:
        return self.sums[0]

    @property
    def bias(self) -> Floats:
        return self.sums[1] / np.maximum(self.runs, 1)

    @property
    def scatter(self) -> Floats:
        """About the mean."""
        return np.sqrt(np.maximum(self.sums[2] - self.runs * self.bias**2, 0) / np.maximum(self.runs - 1, 1))

    @property
    def formal(self) -> Floats:
        return np.sqrt(self.sums[3] / np.maximum(self.runs, 1))

    @property
    def interval(self) -> Floats:
        """Rows of the lower and the upper 95% bound on the scatter."""
        freedom = np.maximum(self.runs - 1, 1)
        return self.scatter * np.sqrt(freedom / chdtri(freedom, np.array([[0.025], [0.975]])))


def batches(runs: int, size: int, first: int = 0) -> Iterator[tuple[int, int]]:
    """Each batch's number and its count of runs, from the batch `first` on. There can be too many for a list."""
    for start in range(first * size, runs, size):
        yield start // size, min(size, runs - start)


def linear_batch(linear: Linear, seed: int, batch: int, runs: int) -> Tally:
    """Noisy sessions through the one factorisation, as a matrix product."""
    errors = linear.targets.extended(linear.errors(np.random.default_rng([seed, batch]), runs))
    return Tally.of(errors, linear.targets.sigmas(linear.formal)[:, None])


def full_batch(linear: Linear, seed: int, batch: int, runs: int) -> Tally:
    """Sessions with every fault, each through the editor and the whole solver."""
    truth, targets = linear.truth, linear.targets
    labels, true = targets.labels[: len(targets.columns)], true_corrections(targets, truth.noise.signals)
    errors, sigmas, failed = (np.full((len(targets.labels), runs), np.nan), np.zeros((len(targets.labels), runs)), 0)
    for run in range(runs):
        try:
            session = simulate_once(truth, np.random.SeedSequence([seed, batch, run])).session
            problem = Problem(session, truth.problem.config, truth.problem.apriori)
            solution = solve_edited(problem, edit(problem, session.edits))
        except VlbiError:
            failed += 1
            continue
        place = {label: i for i, label in enumerate(solution.parameters)}
        found, columns = (
            np.array([label in place for label in labels]),
            [place[label] for label in labels if label in place],
        )
        own, covariance = np.zeros(len(labels)), np.zeros((len(labels), len(labels)))
        own[found] = solution.corrections[columns] - true[found]
        covariance[np.ix_(found, found)] = solution.among(np.array(columns)) / np.outer(
            targets.units[found], targets.units[found]
        )
        whole = np.append(found, np.abs(targets.lengths) @ ~found == 0)
        errors[whole, run], sigmas[:, run] = targets.extended(own)[whole], targets.sigmas(covariance)
    return Tally.of(errors, sigmas, failed)
