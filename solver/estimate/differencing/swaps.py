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
_NO_PARTNER = -1  # as an index it finds a spare last entry, which some arrays have for it
_JITTER = 1e-9  # keeps a swap that breaks and remakes a pair from being singular


@dataclass
class Posterior:
    """Of some fitted values: their `covariance`, and their covariance with the wanted parameters, `cross`.

    Those are scaled so that their variances add up to the cost's relative change.
    """

    covariance: Floats  # (value, value)
    cross: Floats  # (value, wanted parameter)

    def of(self, rows: sparse.csr_array) -> "Posterior":
        """Of these combinations of the values."""
        return Posterior(rows @ (rows @ self.covariance).T, rows @ self.cross)

    def update(self, rows: Floats | sparse.csr_array, variance: Floats) -> None:
        """Add these equations; a negative variance takes one away."""
        link = rows @ self.covariance
        gain = np.linalg.solve(rows @ link.T + np.diag(variance), link)
        self.cross -= gain.T @ (rows @ self.cross)
        # In place: covariance -= link.T @ gain.
        self.covariance = linalg.blas.dgemm(-1, link.T, gain, 1, self.covariance.T, overwrite_c=True).T


class _Window:
    """The swaps within one window of time, whose observations are numbered from 0."""

    def __init__(self, posterior: Posterior, white: Floats, pairs: Ints, partner: Ints) -> None:
        self.posterior = posterior  # of the observations
        self.white = white  # (observation,): its own variance
        self.pairs = pairs  # the candidates
        self.partner = partner  # (observation,): as they stand
        self.allowed = np.zeros((len(white) + 1, len(white) + 1), bool)
        self.allowed[pairs, pairs[:, ::-1]] = True

    def _swaps(self, pairs: Ints) -> tuple[Ints, Floats, Floats]:
        """For joining each pair: its four observations, (pair, 4, 4) equations over them, and their signed variances.

        The equation of a pair that does not exist, or may not, is zero.
        """
        four = np.hstack([pairs, self.partner[pairs]])
        exists = self.allowed[four[:, _ENDS[:, 0]], four[:, _ENDS[:, 1]]]
        variance = self.white[four[:, _ENDS]].sum(axis=2) * _SIGNS
        return four, _ROWS * exists[:, :, None], variance

    def _gains(self, pairs: Ints) -> Floats:
        """(pair,): the fall in the cost if it were joined; 0 if it is already."""
        four, rows, variance = self._swaps(pairs)
        covariance = self.posterior.covariance[four[:, :, None], four[:, None]]
        inner = rows @ covariance @ rows.transpose(0, 2, 1)
        inner += variance[:, None] * np.eye(4) * (1 + _JITTER)
        cross = rows @ self.posterior.cross[four]
        traces = dot(np.linalg.solve(inner, cross @ cross.transpose(0, 2, 1)), np.eye(4)).sum(axis=1)
        is_joined = four[:, 1] == four[:, 2]
        return np.where(is_joined, 0.0, traces)

    def _join(self, pair: Ints) -> Ints:
        """Make the swap, and give its four observations."""
        (four,), (rows,), (variance,) = self._swaps(pair[None])
        self.posterior.update(rows @ (four[:, None] == np.arange(len(self.white))), variance)
        a, b, left_by_a, left_by_b = four
        of_those_left = (left_by_b, left_by_a) if self.allowed[left_by_a, left_by_b] else (_NO_PARTNER, _NO_PARTNER)
        exists = four != _NO_PARTNER
        self.partner[four[exists]] = np.array([b, a, *of_those_left])[exists]
        return four

    def improve(self) -> bool:
        """Make the swaps that gain, the best first, and each observation's only once. Whether there were any."""
        gains = self._gains(self.pairs)
        best = np.argsort(-gains)[: np.sum(gains > _LEAST_GAIN)]
        touched = np.zeros(len(self.white) + 1, bool)
        for pair in self.pairs[best]:
            if touched[pair].any() or self._gains(pair[None])[0] < _LEAST_GAIN:
                continue
            touched[self._join(pair)] = True
        return bool(touched.any())


def _changed_pairs(rows: Ints, old: Ints, new: Ints) -> tuple[Ints, Ints]:
    """The pairs made and broken as these observations go from `old` partners to `new`; and 1 or −1 for each."""
    changed = old != new
    made = np.column_stack([rows, new])[changed & (new > rows)]
    broken = np.column_stack([rows, old])[changed & (old > rows)]
    return np.vstack([made, broken]), np.repeat([1, -1], [len(made), len(broken)])


def swapped(candidates: Candidates, chosen: Ints, white: Floats, posterior: Posterior, phase: float) -> Ints:
    """One sweep. `posterior` is of the pointings, with the `chosen` pairs; `phase` moves the windows' edges."""
    session = candidates.session
    pairs = candidates.pairs
    signed = sparse.csr_array(session.pointings.difference * session.forward[:, None])
    partner = np.full(len(session), _NO_PARTNER)
    partner[chosen] = chosen[:, ::-1]
    place = np.full(len(session) + 1, _NO_PARTNER)  # each observation's number within its window
    window = np.floor((session.time_s - session.span_s[0]) / (_WINDOW * candidates.window_s) + phase)
    for count in np.unique(window[pairs]):
        is_inside = np.append(window == count, True)
        is_free = is_inside[:-1] & is_inside[partner]
        free_pairs = pairs[is_free[pairs].all(axis=1)]
        if not len(free_pairs):
            continue
        rows = np.unique(free_pairs)
        place[rows] = np.arange(len(rows))
        local = _Window(posterior.of(signed[rows]), white[rows], place[free_pairs], place[partner[rows]])
        for _ in range(_PASSES):
            if not local.improve():
                break
        new_partner = np.append(rows, _NO_PARTNER)[local.partner]
        changed, signs = _changed_pairs(rows, partner[rows], new_partner)
        if len(changed):
            posterior.update(signed[changed[:, 1]] - signed[changed[:, 0]], white[changed].sum(axis=1) * signs)
        partner[rows] = new_partner
    return pairs[partner[pairs[:, 0]] == pairs[:, 1]]
