"""Stretches of time in which a clock is far noisier than in the rest, as when it toggles (Robertson 1975, §4.4.4).

A fit that takes each clock to be equally noisy all day leaves its large residuals bunched there. The clock gets a
second random walk, which moves only in those stretches.
"""

from dataclasses import replace

import numpy as np

from catalogs.support.arrays import Bools, Floats
from solver.estimate.noise import Process
from solver.estimate.variance_components import Solved

_WILD = 8.0  # times the station's median
_LEAST = 4  # wild pointings, none further than `_MARGIN_S` twice from the next
_MARGIN_S = 1800.0


def _stretches(wild_s: Floats) -> tuple[tuple[float, float], ...]:
    groups = np.split(wild_s, np.flatnonzero(np.diff(wild_s) > 2 * _MARGIN_S) + 1)
    return tuple((group[0] - _MARGIN_S, group[-1] + _MARGIN_S) for group in groups if len(group) >= _LEAST)


def _wild(scores: Floats) -> Bools:
    sizes = np.abs(scores)
    return sizes > _WILD * np.median(sizes[sizes > 0])


def restless_walks(solved: Solved) -> tuple[Process, ...]:
    pulls, found = solved.estimator.design.session.pointings.difference.T @ solved.weighted, []
    for one in solved.estimator.noise.processes:
        if (one.kind, one.shape) == ("clock", "walk") and (pull := pulls[one.pointings]).any():
            # A weighted residual scores a blip at its pointing, and the sum of all from there on scores a step.
            wild = (_wild(pull) | _wild(np.cumsum(pull[::-1])[::-1])) & (pull != 0)
            if stretches := _stretches(one.time_s[wild]):
                inside = np.sum([one.time_s.clip(*ends) - max(ends[0], 0) for ends in stretches], axis=0)
                gathered = one.variance * one.time_s[-1] / inside[-1]
                found.append(replace(one, time_s=inside, variance=gathered, stretches_s=stretches))
    return tuple(found)
