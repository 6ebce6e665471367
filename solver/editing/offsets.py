"""Baseline clock offsets that are needed, and cable calibration that does harm."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from catalogs.constants import PS
from solver.editing.robust_fit import RobustFit
from solver.edits import Pair

_OFFSET_SIGMAS = 4.5  # the significance that earns a baseline its offset
_OFFSET_ROUNDS = 12
_LEAST_OBSERVATIONS = 5  # of a baseline that may have one
_LEAST_NEW = 1e-6  # the share of an offset's weight that the other parameters must leave to it
_DYNAMIC_RANGE = 10  # an offset this much less significant than the first waits for a refit
_CABLE_SIGMAS = 5.0
_LARGEST_CABLE_FACTOR = 1.5  # a larger one is some other fault, which the cable only mimics
_CABLE_WORDS = {1: "is used as logged", 0: "is left out", -1: "is reversed"}


class _Offset(NamedTuple):
    baseline: Pair
    size_s: float
    sigmas: float

    @property
    def words(self) -> str:
        return f"{'-'.join(self.baseline)} gets a clock offset ({self.size_s / PS:.0f} ps, {self.sigmas:.0f} sigma)"


def _significant_offsets(robust: RobustFit, partials: sparse.csc_array) -> list[_Offset]:
    """By forward selection, each choice eliminated from those that remain. `partials` is (observation, baseline)."""
    names, baseline = robust.session.baselines
    fit = robust.plain_fit
    weighted = partials.T * fit.equations[0].weights
    overlap = fit.factor.whiten((weighted @ robust.design.delays.matrix).toarray().T)
    unreduced = (weighted @ partials).toarray()
    # The offsets' normal equations, with the design's parameters eliminated.
    matrix = unreduced - overlap.T @ overlap
    vector = weighted @ fit.residuals[0]
    is_observed = np.bincount(baseline[robust.used], minlength=len(names)) >= _LEAST_OBSERVATIONS
    offsets: list[_Offset] = []
    while True:
        is_open = is_observed & (matrix.diagonal() > _LEAST_NEW * unreduced.diagonal())
        sigmas = np.abs(vector) / np.sqrt(np.where(is_open, matrix.diagonal(), np.inf))
        best = int(sigmas.argmax())
        if sigmas[best] < _OFFSET_SIGMAS or (offsets and sigmas[best] < offsets[0].sigmas / _DYNAMIC_RANGE):
            return offsets
        offsets.append(_Offset(names[best], vector[best] / matrix[best, best], sigmas[best]))
        multipliers = matrix[best] / matrix[best, best]
        matrix = matrix - np.outer(multipliers, matrix[best])
        vector = vector - multipliers * vector[best]


def find_baseline_clocks(robust: RobustFit, explain: bool = False) -> RobustFit:
    """Triangles fail to close by a constant where stations lose different channels, or differ in ambiguity."""
    session = robust.session
    _, baseline = session.baselines
    partials = sparse.csc_array((session.forward, (np.arange(len(session)), baseline)))
    for _ in range(_OFFSET_ROUNDS):
        offsets = _significant_offsets(robust, partials)
        if not offsets:
            break
        for offset in offsets:
            baselines = (*robust.edits.baseline_clocks, offset.baseline)
            robust = robust.changed(offset.words if explain else "", baseline_clocks=baselines)
        if offsets[0].sigmas < _DYNAMIC_RANGE * _OFFSET_SIGMAS:  # none has had to wait
            break
    return robust


def check_cables(robust: RobustFit) -> RobustFit:
    """Estimate the factor that each station's cable log should have, and take the nearest of 1, 0 and −1."""
    session = robust.session
    rows = np.repeat(np.arange(len(session)), 2)
    signed_s = (session.cable_s * [-1, 1]).ravel()
    partials = sparse.csc_array((signed_s, (rows, session.ends.ravel())), shape=(len(session), len(session.stations)))
    for _ in session.stations:
        excess, sigma = robust.plain_fit.scores(partials)
        applied = np.array([robust.edits.cable.get(name, 1) for name in session.stations])
        factor = applied - excess
        nearest = np.clip(np.round(factor), -1, 1)
        # The root of the fall in χ², from the applied factor to the nearest.
        gain = np.sqrt(np.maximum(excess**2 - (factor - nearest) ** 2, 0)) / sigma
        gain = np.where(np.abs(factor) < _LARGEST_CABLE_FACTOR + 2 * sigma, gain, 0.0)
        worst = int(gain.argmax())
        if gain[worst] < _CABLE_SIGMAS:
            break
        name = session.stations[worst]
        choice = int(nearest[worst])
        note = (
            f"the cable calibration of {name} {_CABLE_WORDS[choice]}: its "
            f"factor is {factor[worst]:.2f} ± {sigma[worst]:.2f}"
        )
        robust = robust.changed(note, cable={**robust.edits.cable, name: choice}).settled()
    return robust
