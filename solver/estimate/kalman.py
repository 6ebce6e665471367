"""A square-root Kalman filter and smoother for clocks, zenith delays and gradients that wander.

The state holds only what wanders. The constant parameters ride along as further columns of data (de Jong 1991):
filtering turns each column into independent innovations, on which they are found by least squares. The
covariance is carried as its root, by the array algorithm (Morf and Kailath 1975), and the smoother is the
filter's adjoint (Bryson and Frazier 1963).
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import linalg

from catalogs.support.arrays import Bools, Floats, Ints
from solver.estimate.cholesky import Normal
from solver.estimate.rows import Clique, Rows
from solver.noise.model import NoiseModel
from solver.noise.process import Process
from solver.session import Session

_BATCH = 2000  # innovations gathered before they are added to the normal equations


@dataclass(frozen=True)
class _Epoch:
    rows: Ints  # its observations
    dt: float  # seconds since the epoch before
    sensitivity: Floats  # (row, state)
    whitener: Floats  # (row, row): the inverse root of the innovations' covariance
    gain: Floats  # (state, row): from whitened innovations to the state


def _walk_steps_s(session: Session, walk: Process, epochs_s: Floats) -> Floats:
    """(epoch,): for how long a walk has moved since the epoch before. It may stand still for a while."""
    moved_s = np.interp(epochs_s, session.pointings.time_s[walk.pointings], walk.time_s)
    return np.diff(moved_s, prepend=0)


def _measurement_update(noise_root: Floats, sensitivity: Floats, predicted: Floats) -> tuple[Floats, Floats, Floats]:
    """The whitener, the gain, and the root of the state's new covariance.

    With roots R of the observations' noise and P of the predicted covariance, and the sensitivity H, an orthogonal
    transformation makes [[R, HP], [0, P]] lower triangular: [[root of the innovations, 0], [gain, new root]].
    """
    count, noises = noise_root.shape
    array = np.zeros((count + len(predicted), noises + predicted.shape[1]))
    array[:count, :noises] = noise_root
    array[:count, noises:] = sensitivity @ predicted
    array[count:, noises:] = predicted
    lower = np.tril(linalg.lapack.dgeqrf(array.T, overwrite_a=True)[0][: len(array)].T)
    whitener = linalg.lapack.dtrtri(lower[:count, :count], lower=True)[0]
    return whitener, lower[count:, :count].copy(), lower[count:, count:]


def _noise_root(sigma_s: Floats, ends: Ints, pointing_sigma_s: Floats) -> Floats:
    """(row, noise): one epoch's white noise, first each observation's own and then that of its pointings."""
    rows = np.arange(len(sigma_s))
    places = len(rows) + ends - ends.min()
    root = np.zeros((len(rows), places.max() + 1))
    root[rows, rows] = sigma_s
    root[rows[:, None], places] = pointing_sigma_s[ends] * [-1, 1]
    return root


class Kalman:
    """A `Weighting`. The state is each walk, then each drift's value, then each drift's rate."""

    def __init__(self, session: Session, used: Bools, noise: NoiseModel) -> None:
        walks = [process for process in noise.processes if process.shape == "walk"]
        drifts = [process for process in noise.processes if process.shape == "drift"]
        self._values = slice(len(walks), len(walks) + len(drifts))
        self._rates = slice(self._values.stop, self._values.stop + len(drifts))
        self._size = self._rates.stop
        self._strength = np.sqrt([process.variance for process in walks + drifts + drifts])
        partials = np.zeros((noise.pointings, self._size))
        for column, process in enumerate(walks + drifts):
            partials[process.pointings, column] = process.partial

        order = np.argsort(session.time_s, kind="stable")
        order = order[used[order]]
        epochs_s, edges = np.unique(session.time_s[order], return_index=True)
        intervals_s = np.diff(epochs_s, prepend=session.span_s[0])
        steps_s = np.tile(intervals_s, (self._size, 1))  # (state, epoch)
        for column, walk in enumerate(walks):
            steps_s[column] = _walk_steps_s(session, walk, epochs_s)

        sigma_s = np.sqrt(noise.white)
        pointing_sigma_s = np.sqrt(noise.pointing_white)
        root = np.zeros((self._size, self._size))
        self._epochs: list[_Epoch] = []
        for dt, step_s, (first, end) in zip(intervals_s, steps_s.T, pairwise([*edges, len(order)]), strict=True):
            rows = order[first:end]
            ends = session.pointings.ends[rows]
            self._advance(root, dt)
            predicted = np.hstack([root, self._process_root(step_s, dt)])
            sensitivity = partials[ends[:, 1]] - partials[ends[:, 0]]
            noise_root = _noise_root(sigma_s[rows], ends, pointing_sigma_s)
            whitener, gain, root = _measurement_update(noise_root, sensitivity, predicted)
            self._epochs.append(_Epoch(rows, dt, sensitivity, whitener, gain))

    def _process_root(self, step_s: Floats, dt: float) -> Floats:
        """A root of the noise that the state gains: q·dt for a walk, q·[[dt³/3, dt²/2], [dt²/2, dt]] for a drift."""
        values = np.arange(self._values.start, self._values.stop)
        rates = np.arange(self._rates.start, self._rates.stop)
        root = np.diag(self._strength * np.maximum(step_s, 0) ** 0.5)
        root[values, values] *= dt / 12**0.5
        root[values, rates] = self._strength[rates] * dt**1.5 / 2
        return root

    def _advance(self, state: Floats, dt: float) -> None:
        state[self._values] += dt * state[self._rates]

    def _filtered(self, columns: Floats, state: Floats, epochs: list[_Epoch]) -> list[Floats]:
        """Each epoch's whitened innovations. `columns` has the epochs' rows in order, and `state` moves on."""
        innovations = []
        first = 0
        for epoch in epochs:
            end = first + len(epoch.rows)
            self._advance(state, epoch.dt)
            innovation = epoch.whitener @ (columns[first:end] - epoch.sensitivity @ state)
            state += epoch.gain @ innovation
            innovations.append(innovation)
            first = end
        return innovations

    def cliques(self, rows: Rows) -> list[Clique]:
        return []

    def weigh(self, columns: Floats) -> Floats:
        """Forward through the filter and back through the smoother."""
        ordered = columns[np.concatenate([epoch.rows for epoch in self._epochs])]
        state = np.zeros((self._size, columns.shape[1]))
        innovations = self._filtered(ordered, state, self._epochs)
        weighted = np.zeros_like(columns)
        adjoint = np.zeros_like(state)
        for epoch, innovation in zip(self._epochs[::-1], innovations[::-1], strict=True):
            of_epoch = epoch.whitener.T @ (innovation + epoch.gain.T @ adjoint)
            weighted[epoch.rows] = of_epoch
            adjoint -= epoch.sensitivity.T @ of_epoch
            adjoint[self._rates] += epoch.dt * adjoint[self._values]
        return weighted

    def add_to(self, normal: Normal, rows: Rows) -> None:
        observations, parameters = rows.matrix.shape
        state = np.zeros((self._size, parameters))
        batch = max(_BATCH * len(self._epochs) // observations, 1)
        for first in range(0, len(self._epochs), batch):
            epochs = self._epochs[first : first + batch]
            partials = rows.matrix[np.concatenate([epoch.rows for epoch in epochs])].toarray()
            innovations = np.vstack(self._filtered(partials, state, epochs))
            normal.add(np.arange(parameters), innovations.T @ innovations)
