"""What a forward pass is told beforehand: which targets matter, and how well they will be known at the end."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from catalogs.constants import EARTH_RATE, MAS, MM, SHORT_S, UAS
from catalogs.support.arrays import Floats
from solver.estimate.datum import helmert, no_net
from vlbisched.scheduling.objective.covariance import Appraisal, Objective
from vlbisched.scheduling.objective.score import log_score_slope

EOP_STATES = 5
_UT1_US = 1e-6 * EARTH_RATE  # radians
# For each EOP's label: its state, and the radians in its unit.
_EOP = {"x_pole_uas": (0, UAS), "y_pole_uas": (1, UAS), "ut1_us": (2, _UT1_US), "dx_uas": (3, UAS), "dy_uas": (4, UAS)}
_POSITION_AXES = {"x_mm": 0, "y_mm": 1, "z_mm": 2}
_SOURCE_COORDINATES = ("ra_mas", "dec_mas")

# What sessions usually reach, for the first pass to start from. An Intensive estimates UT1 alone.
_INTENSIVE_UT1_UAS = 200.0
_DAY_EOP_UAS = 100.0
_DAY_POSITION_M = 6 * MM

_HELMERT_PARAMETERS = 6  # translations and rotations
_NEGLIGIBLE = 1e-6  # of the largest singular value


@dataclass(frozen=True)
class Outlook:
    """The static states are the five EOP in radians, then x, y and z of each station in metres."""

    targets: Floats  # (static state, target): combinations whose variances add up, to first order, to the log score
    covariance: Floats  # (static state, static state), as expected at the session's end
    source_weight: float = 0.0  # 1/rad², of the variance of a source's position; 0 if sources are no targets

    @classmethod
    def guess(cls, objective: Objective) -> "Outlook":
        """Before any pass: the usual precision, with the EOP together weighing as much as the positions."""
        xyz = objective.tables.antennas["xyz"]
        if objective.setup.length_s < SHORT_S:
            eop_uas = np.array([_INTENSIVE_UT1_UAS if label == "ut1_us" else 0.0 for label in _EOP])
            position_m = 0.0
        else:
            eop_uas = np.full(EOP_STATES, _DAY_EOP_UAS)
            position_m = _DAY_POSITION_M
        sigma = np.concatenate([eop_uas * UAS, np.full(xyz.size, position_m)])

        covariance = np.diag(sigma**2)
        datum = no_net(helmert(xyz).reshape(-1, _HELMERT_PARAMETERS))
        covariance[EOP_STATES:, EOP_STATES:] -= datum.T @ datum * position_m**2

        estimated = sigma > 0
        weights = np.concatenate([np.full(EOP_STATES, 1 / EOP_STATES), np.full(xyz.size, 1 / xyz.size)])
        targets = np.diag(np.sqrt(weights) / np.where(estimated, sigma, 1))[:, estimated]
        return cls(np.ascontiguousarray(targets), covariance)

    @classmethod
    def after(cls, appraisal: Appraisal) -> "Outlook":
        """From the score and the covariance of an earlier schedule."""
        labels = appraisal.targets.labels[: len(appraisal.targets.columns)]
        to_state = _to_static_states(labels, appraisal.objective.setup.station_index)
        return cls(
            targets=_static_targets(to_state, appraisal.importance),
            covariance=to_state @ appraisal.covariance @ to_state.T,
            source_weight=_source_weight(labels, appraisal.importance),
        )

    def log_score_per_gain(self, covariance: Floats) -> float:
        """By how much the finished schedule's log score falls for a unit of a filter's gain.

        `covariance`, (static state, static state), is the filter's. It is below that of the finished schedule, since
        the filter starts from this and then takes in the scans again, and a gain goes as the covariance squared.
        Sources are not counted twice, so where they are targets the gain stands as it is.
        """
        at_end = self._summed_variance(self.covariance)
        now = self._summed_variance(covariance)
        if self.source_weight > 0 or min(at_end, now) <= 0:
            return 1.0
        return log_score_slope(at_end) * (at_end / now) ** 2

    def _summed_variance(self, covariance: Floats) -> float:
        return float(np.sum(self.targets * (covariance @ self.targets)))


def _to_static_states(labels: Sequence[str], station_index: Mapping[str, int]) -> Floats:
    """(static state, parameter): the matrix that turns the parameters, in the units of their labels, into states."""
    to_state = np.zeros((EOP_STATES + 3 * len(station_index), len(labels)))
    for column, label in enumerate(labels):
        owner, _, coordinate = label.rpartition(".")
        if label in _EOP:
            state, unit_rad = _EOP[label]
            to_state[state, column] = unit_rad
        elif coordinate in _POSITION_AXES:
            state = EOP_STATES + 3 * station_index[owner] + _POSITION_AXES[coordinate]
            to_state[state, column] = MM
    return to_state


def _static_targets(to_state: Floats, importance: Floats) -> Floats:
    """The appraisal's `importance` over the static states, in as few columns as its rank allows.

    The rank is judged in the labels' units, in which radians and metres are of like size.
    """
    from_state = np.divide(1, to_state, out=np.zeros_like(to_state), where=to_state != 0)
    in_label_units = (from_state @ importance).T * np.abs(to_state).sum(axis=1)
    _, singular_values, directions = np.linalg.svd(in_label_units, full_matrices=False)
    significant = singular_values > _NEGLIGIBLE * singular_values[0]
    targets = (directions.T * singular_values)[:, significant]
    return np.ascontiguousarray(targets * np.abs(from_state).sum(axis=1, keepdims=True))


def _source_weight(labels: Sequence[str], importance: Floats) -> float:
    """The median slope of the log score against the variance of a source's coordinate, in 1/rad²."""
    of_sources = np.array([label.rpartition(".")[2] in _SOURCE_COORDINATES for label in labels], bool)
    if not of_sources.any():
        return 0.0
    slopes = np.sum(importance[of_sources] ** 2, axis=1)
    return float(np.median(slopes) / MAS**2)
