"""A covariance that is zero between times that are far apart, so that its cost grows only as its length."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from catalogs.support.arrays import Floats, Ints

_NUGGET = 1e-5  # keeps a covariance positive where two of its rows are alike


def pairs_from(firsts: Ints) -> tuple[Ints, Ints]:
    """All pairs of places (earlier, later) with `firsts[later]` ≤ earlier ≤ later."""
    counts = np.arange(1, len(firsts) + 1) - firsts
    later = np.repeat(np.arange(len(firsts)), counts)
    steps_back = np.repeat(np.cumsum(counts), counts) - 1 - np.arange(len(later))
    return later - steps_back, later


def pairs_within(time_s: Floats, lag_s: float) -> tuple[Ints, Ints]:
    """The pairs of these rising times that are no further apart, each time with itself included."""
    return pairs_from(np.searchsorted(time_s, time_s - lag_s))


def taper(lag_s: Floats, memory_s: float) -> Floats:
    """Wendland's (1 − x)³ (1 + 3x), for x = lag / memory. A covariance times it is still a covariance."""
    elapsed = lag_s / memory_s
    return (1 - elapsed) ** 3 * (1 + 3 * elapsed)


@dataclass(frozen=True)
class Banded:
    diagonals: Floats  # (later − earlier, earlier), as LAPACK keeps a lower band. The last row is zero.

    @classmethod
    def of_pairs(cls, earlier: Ints, later: Ints, values: Floats) -> "Banded":
        diagonals = np.zeros(((later - earlier).max() + 2, later.max() + 1))
        diagonals[later - earlier, earlier] = values
        diagonals[0] *= 1 + _NUGGET
        return cls(diagonals)

    def between(self, earlier: Ints, later: Ints) -> Floats:
        return self.diagonals[np.minimum(later - earlier, len(self.diagonals) - 1), earlier]

    @cached_property
    def root(self) -> sparse.csr_array:
        """The Cholesky factor, which has the same band."""
        count = self.diagonals.shape[1]
        lower = linalg.cholesky_banded(self.diagonals[:-1], lower=True, check_finite=False)
        return sparse.dia_array((lower, -np.arange(len(lower))), shape=(count, count)).tocsr()
