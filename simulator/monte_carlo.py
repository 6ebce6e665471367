"""Monte-Carlo runs, in batches whose seeds depend only on the study's seed and the batch's number."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from catalogs.support.arrays import Floats
from catalogs.support.errors import VlbiError
from simulator.error_propagation import Linear, true_corrections
from simulator.simulate import simulate_once
from simulator.targets import Targets
from solver.config import Config
from solver.editing.pipeline import edit
from solver.model.apriori import Apriori
from solver.problem import Problem
from solver.session import Session
from solver.solution import Solution
from solver.solve import solve_edited

LINEAR_BATCH = 125  # runs
FULL_BATCH = 2


@dataclass(frozen=True)
class Tally:
    """For each target: the runs that gave it, and their sums of errors, squared errors and squared sigmas."""

    sums: Floats  # (4, target), in that order
    failed: int = 0

    @classmethod
    def of(cls, errors: Floats, sigmas: Floats, failed: int = 0) -> "Tally":
        """From `errors` as (target, run), which are NaN where a run did not give the target."""
        is_given = np.isfinite(errors)
        parts = [is_given, errors, errors**2, np.where(is_given, sigmas**2, 0)]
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


@dataclass(frozen=True)
class FullBatch:
    """Simulated sessions, and all that is needed to solve and judge them. The large covariances are not among it."""

    sessions: list[Session | None]  # None where a run's lost stations left no observation
    config: Config
    apriori: Apriori
    targets: Targets
    true_values: Floats  # (parameter,)


def simulated_batch(linear: Linear, seed: int, batch: int, runs: int, config: Config) -> FullBatch:
    """Sessions with every fault, to be solved under `config`. Drawing them is quick beside solving them."""
    truth = linear.truth
    sessions: list[Session | None] = []
    for run in range(runs):
        try:
            sessions.append(simulate_once(truth, np.random.SeedSequence([seed, batch, run])).session)
        except VlbiError:
            sessions.append(None)
    true_values = true_corrections(linear.targets, truth.noise.signals)
    return FullBatch(sessions, config, truth.problem.apriori, linear.targets, true_values)


def solve_batch(batch: FullBatch) -> Tally:
    """Each session through the editor and the whole solver."""
    errors = np.full((len(batch.targets.labels), len(batch.sessions)), np.nan)
    sigmas = np.zeros_like(errors)
    failed = 0
    for run, session in enumerate(batch.sessions):
        solution = None if session is None else _solved(batch, session)
        if solution is None:
            failed += 1
        else:
            errors[:, run], sigmas[:, run] = _errors_and_sigmas(batch, solution)
    return Tally.of(errors, sigmas, failed)


def _solved(batch: FullBatch, session: Session) -> Solution | None:
    try:
        problem = Problem(session, batch.config, batch.apriori)
        return solve_edited(problem, edit(problem, session.edits))
    except VlbiError:
        return None


def _errors_and_sigmas(batch: FullBatch, solution: Solution) -> tuple[Floats, Floats]:
    """Each is (target,). The error is NaN where the solution lacks a parameter that the target depends on."""
    targets = batch.targets
    labels = targets.parameter_labels
    place = {label: index for index, label in enumerate(solution.parameters)}
    is_solved = np.array([label in place for label in labels])
    columns = [place[label] for label in labels if label in place]
    errors = np.zeros(len(labels))
    errors[is_solved] = solution.corrections[columns] - batch.true_values[is_solved]
    units = targets.units[is_solved]
    covariance = np.zeros((len(labels), len(labels)))
    covariance[np.ix_(is_solved, is_solved)] = solution.among(np.array(columns)) / np.outer(units, units)
    has_both_ends = np.abs(targets.lengths) @ ~is_solved == 0
    is_given = np.append(is_solved, has_both_ends)
    return np.where(is_given, targets.extended(errors), np.nan), targets.sigmas(covariance)
