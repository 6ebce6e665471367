"""A square-root Kalman filter and smoother for clocks, zenith delays and gradients that wander.

The state holds only what wanders. The constant parameters ride along as further columns of data (de Jong 1991):
filtering turns each column into independent innovations, on which they are found by least squares. The
covariance is carried as its root, by the array algorithm (Morf and Kailath 1975), and the smoother is the
filter's adjoint (Bryson and Frazier 1963).
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import linalg, sparse

from catalogs.support.arrays import Bools, Floats, Ints
from solver.estimate.cholesky import Normal
from solver.estimate.noise import NoiseModel
from solver.estimate.rows import Rows
from solver.session import Session

_BATCH = 2000  # innovations gathered before they are added to the normal equations


@dataclass(frozen=True)
class _Epoch:
    rows: Ints
    dt: float
    sensitivity: Floats  # of the observations to the state
    whitener: Floats  # the inverse root of the innovations' covariance
    gain: Floats  # from whitened innovations to the state


class Kalman:
    local = False

    def __init__(self, session: Session, used: Bools, noise: NoiseModel) -> None:
        walks = [one for one in noise.processes if one.shape == "walk"]
        drifts = [one for one in noise.processes if one.shape == "drift"]
        # The state: each walk, each drift's value, each drift's rate.
        self._values = slice(len(walks), len(walks) + len(drifts))
        self._rates = slice(self._values.stop, self._values.stop + len(drifts))
        self._size = size = self._rates.stop
        by_pointing = np.zeros((noise.pointings, size))
        for column, one in enumerate(walks + drifts):
            by_pointing[one.pointings, column] = one.partial
        strength = np.sqrt([one.variance for one in walks + drifts + drifts])
        own, shared, ends = np.sqrt(noise.white), np.sqrt(noise.pointing_white), session.pointings.ends

        order = np.argsort(session.time_s, kind="stable")
        order = order[used[order]]
        times, edges = np.unique(session.time_s[order], return_index=True)
        root, state = np.zeros((size, size)), np.arange(size)
        self._epochs: list[_Epoch] = []
        steps = np.tile(np.diff(times, prepend=session.span_s[0]), (size + 1, 1))
        for column, one in enumerate(walks):
            steps[column] = np.diff(np.interp(times, session.pointings.time_s[one.pointings], one.time_s), prepend=0)
        for step, (first, last) in zip(steps.T, pairwise([*edges, len(order)]), strict=True):
            dt = step[-1]
            rows = order[first:last]
            count, low, high = len(rows), ends[rows].min(), ends[rows].max() + 1
            kick = np.diag(strength * np.maximum(step[:-1], 0) ** 0.5)
            kick[state[self._values], state[self._values]] *= dt / 12**0.5
            kick[state[self._values], state[self._rates]] = strength[self._rates] * dt**1.5 / 2
            predicted = np.hstack([self._advanced(root, dt), kick])
            sensitivity = by_pointing[ends[rows, 1]] - by_pointing[ends[rows, 0]]
            array = np.zeros((count + size, count + high - low + 2 * size))
            array[np.arange(count), np.arange(count)] = own[rows]
            array[np.arange(count)[:, None], count + ends[rows] - low] = shared[ends[rows]] * [-1, 1]
            array[:count, -2 * size :], array[count:, -2 * size :] = sensitivity @ predicted, predicted
            lower = np.tril(linalg.lapack.dgeqrf(array.T, overwrite_a=True)[0][: count + size].T)
            root = lower[count:, count:]
            whitener = linalg.lapack.dtrtri(lower[:count, :count], lower=True)[0]
            self._epochs.append(_Epoch(rows, dt, sensitivity, whitener, lower[count:, :count].copy()))

    def _advanced(self, state: Floats, dt: float) -> Floats:
        state[self._values] += dt * state[self._rates]
        return state

    def _filtered(self, columns: Floats, state: Floats, epochs: list[_Epoch]) -> list[Floats]:
        """Each epoch's whitened innovations. `columns` has the epochs' rows in order, and `state` moves on."""
        innovations, first = [], 0
        for epoch in epochs:
            self._advanced(state, epoch.dt)
            innovations.append(epoch.whitener @ (columns[first : first + len(epoch.rows)] - epoch.sensitivity @ state))
            state += epoch.gain @ innovations[-1]
            first += len(epoch.rows)
        return innovations

    def weigh(self, columns: Floats) -> Floats:
        """Forward through the filter and back through the smoother."""
        ordered = columns[np.concatenate([epoch.rows for epoch in self._epochs])]
        innovations = self._filtered(ordered, np.zeros((self._size, columns.shape[1])), self._epochs)
        weighted, adjoint = np.zeros_like(columns), np.zeros((self._size, columns.shape[1]))
        for epoch, innovation in zip(self._epochs[::-1], innovations[::-1], strict=True):
            weighted[epoch.rows] = own = epoch.whitener.T @ (innovation + epoch.gain.T @ adjoint)
            adjoint -= epoch.sensitivity.T @ own
            adjoint[self._rates] += epoch.dt * adjoint[self._values]
        return weighted

    def add_to(self, normal: Normal, rows: Rows) -> None:
        matrix: sparse.csr_array = rows.matrix
        state = np.zeros((self._size, matrix.shape[1]))
        step = max(_BATCH * len(self._epochs) // matrix.shape[0], 1)
        for first in range(0, len(self._epochs), step):
            epochs = self._epochs[first : first + step]
            white = np.vstack(self._filtered(matrix[np.concatenate([e.rows for e in epochs])].toarray(), state, epochs))
            normal.add(np.arange(matrix.shape[1]), white.T @ white)
