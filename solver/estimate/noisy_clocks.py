"""Stretches of time in which a clock is far noisier than in the rest, as when it toggles (Robertson 1975, §4.4.4).

A fit that takes each clock to be equally noisy all day leaves its large residuals bunched there. The clock gets a
second random walk, which moves only in those stretches.
"""

from dataclasses import replace

import numpy as np

from catalogs.support.arrays import Bools, Floats
from solver.estimate.variance_components import Solved
from solver.noise.process import Process

_WILD = 8.0  # times the station's median
_MARGIN_S = 1800.0  # of a stretch, before its first wild pointing and after its last
_LEAST_WILD = 4  # pointings in a stretch


def _stretches(wild_s: Floats) -> tuple[tuple[float, float], ...]:
    """The start and the end of each bunch of these times. Bunches whose margins meet are one."""
    bunches = np.split(wild_s, np.flatnonzero(np.diff(wild_s) > 2 * _MARGIN_S) + 1)
    return tuple((bunch[0] - _MARGIN_S, bunch[-1] + _MARGIN_S) for bunch in bunches if len(bunch) >= _LEAST_WILD)


def _is_wild(scores: Floats) -> Bools:
    sizes = np.abs(scores)
    return sizes > _WILD * np.median(sizes[sizes > 0])


def _confined(walk: Process, stretches_s: tuple[tuple[float, float], ...]) -> Process:
    """A walk that gathers as much variance in these stretches as the given one does in the whole session."""
    moved_s = np.sum([walk.time_s.clip(start_s, end_s) - max(start_s, 0) for start_s, end_s in stretches_s], axis=0)
    variance = walk.variance * walk.time_s[-1] / moved_s[-1]
    return replace(walk, time_s=moved_s, variance=variance, stretches_s=stretches_s)


def restless_walks(solved: Solved) -> tuple[Process, ...]:
    """A further walk for each clock that has such stretches."""
    by_pointing = solved.estimator.design.session.pointings.difference.T @ solved.weighted
    walks = []
    for process in solved.estimator.noise.processes:
        # A weighted residual scores a blip at its pointing, and the sum of all from there on scores a step.
        blips = by_pointing[process.pointings]
        if (process.kind, process.shape) != ("clock", "walk") or not blips.any():
            continue
        steps = np.cumsum(blips[::-1])[::-1]
        is_wild = (_is_wild(blips) | _is_wild(steps)) & (blips != 0)
        if stretches_s := _stretches(process.time_s[is_wild]):
            walks.append(_confined(process, stretches_s))
    return tuple(walks)
