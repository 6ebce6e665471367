"""Improving a pairing by swaps of partners, each judged by its exact effect on the covariance.

Disjoint pairs have independent noise of their own, so their information about the parameters and the pointings'
noise adds up. Joining a and b, who leave their partners to each other, is then a change of rank four (Woodbury).
The swaps are tried in one window of time after another, where the matrices are small.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from catalogs.support.arrays import Floats, Ints, dot
from solver.estimate.differencing.pairing import Candidates

# Over (a, b, a's partner, b's partner): the two pairs that a swap makes, then the two that it breaks.
_ENDS = np.array([[0, 1], [2, 3], [0, 2], [1, 3]])
_ROWS = np.eye(4)[_ENDS[:, 1]] - np.eye(4)[_ENDS[:, 0]]
_SIGNS = np.array([1, 1, -1, -1])
_WINDOW = 3  # times the longest gap within a pair
_PASSES = 4
_LEAST_GAIN = 1e-6  # of the cost


@dataclass
class Posterior:
    """Of some fitted values: their `covariance`, and their covariance with the wanted parameters, `cross`.

    Those are scaled so that their variances add up to the cost's relative change.
    """

    covariance: Floats
    cross: Floats

    def of(self, rows: sparse.csr_array) -> "Posterior":
        return Posterior(rows @ (rows @ self.covariance).T, rows @ self.cross)

    def update(self, rows: Floats | sparse.csr_array, variance: Floats) -> None:
        """Add these equations; a negative variance takes one away."""
        link = rows @ self.covariance
        gain = np.linalg.solve(rows @ link.T + np.diag(variance), link)
        self.cross -= gain.T @ (rows @ self.cross)
        self.covariance = linalg.blas.dgemm(-1, link.T, gain, 1, self.covariance.T, overwrite_c=True).T


class _Window:
    """Observations are numbered within the window; -1 is no partner."""

    def __init__(self, posterior: Posterior, white: Floats, pairs: Ints, partner: Ints) -> None:
        self.posterior, self.white, self.pairs, self.partner = posterior, white, pairs, partner
        self.allowed = np.zeros((len(white) + 1,) * 2, bool)
        self.allowed[pairs, pairs[:, ::-1]] = True

    def _swaps(self, pairs: Ints) -> tuple[Ints, Floats, Floats]:
        """For joining each pair: the four observations, their equations, and the equations' signed variances."""
        four = np.hstack([pairs, self.partner[pairs]])
        real = self.allowed[four[:, _ENDS[:, 0]], four[:, _ENDS[:, 1]]]
        return four, _ROWS * real[:, :, None], self.white[four[:, _ENDS]].sum(axis=2) * _SIGNS

    def _gains(self, pairs: Ints) -> Floats:
        four, rows, variance = self._swaps(pairs)
        inner = rows @ self.posterior.covariance[four[:, :, None], four[:, None]] @ rows.transpose(0, 2, 1)
        cross = rows @ self.posterior.cross[four]
        inner += variance[:, None] * np.eye(4) * (1 + 1e-9)
        gains = dot(np.linalg.solve(inner, cross @ cross.transpose(0, 2, 1)), np.eye(4)).sum(axis=1)
        return gains * (four[:, 1] != four[:, 2])

    def improve(self) -> bool:
        gains = self._gains(self.pairs)
        touched, best = np.zeros(len(self.white) + 1, bool), np.argsort(-gains)[: np.sum(gains > _LEAST_GAIN)]
        for pair in self.pairs[best]:
            if touched[pair].any() or self._gains(pair[None])[0] < _LEAST_GAIN:
                continue
            (four,), (rows,), (variance,) = self._swaps(pair[None])
            self.posterior.update(rows @ (four[:, None] == np.arange(len(self.white))), variance)
            a, b, c, d = four
            self.partner[four[four >= 0]] = np.array([b, a, *((d, c) if self.allowed[c, d] else (-1, -1))])[four >= 0]
            touched[four] = True
        return bool(touched.any())


def swapped(candidates: Candidates, chosen: Ints, white: Floats, posterior: Posterior, phase: float) -> Ints:
    """One sweep. `posterior` is of the pointings, with the `chosen` pairs; `phase` moves the windows' edges."""
    session, pairs = candidates.session, candidates.pairs
    signed = sparse.csr_array(session.pointings.difference * session.forward[:, None])
    partner, place = np.full(len(session), -1), np.full(len(session) + 1, -1)
    partner[chosen] = chosen[:, ::-1]
    window = np.floor((session.time_s - session.span_s[0]) / (_WINDOW * candidates.window_s) + phase)
    for count in np.unique(window[pairs]):
        inside = np.append(window == count, True)
        free = inside[:-1] & inside[partner]
        own = pairs[free[pairs].all(axis=1)]
        if not len(own):
            continue
        rows = np.unique(own)
        place[rows] = np.arange(len(rows))
        local = _Window(posterior.of(signed[rows]), white[rows], place[own], place[partner[rows]])
        for _ in range(_PASSES):
            if not local.improve():
                break
        old, new = partner[rows], np.append(rows, -1)[local.partner]
        made, broken = (np.column_stack([rows, other])[(old != new) & (other > rows)] for other in (new, old))
        if len(both := np.vstack([made, broken])):
            signs = np.repeat([1, -1], [len(made), len(broken)])
            posterior.update(signed[both[:, 1]] - signed[both[:, 0]], white[both].sum(axis=1) * signs)
        partner[rows] = new
    return pairs[partner[pairs[:, 0]] == pairs[:, 1]]
