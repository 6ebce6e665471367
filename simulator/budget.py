"""Where the scatter comes from, and what it would cost to lose a station or to leave an error unestimated."""

from dataclasses import replace
from typing import Any

import numpy as np

from catalogs.constants import MAS, MM
from catalogs.support.arrays import Floats
from catalogs.support.errors import VlbiError
from simulator.error_propagation import Linear
from simulator.targets import summary
from solver.estimate.parameters import Partials, axis_offset_partials
from solver.model.partials import eop_partials, position_partials, source_partials

# The sigma of each kind of a-priori value, for the consider analysis.
CONSIDERED = {
    "station positions, 5 mm each way": 5 * MM,
    "source positions, 0.1 mas each way": 0.1 * MAS,
    "axis offsets, 1 mm": 1 * MM,
    "pole, 0.05 mas": 0.05 * MAS,
    "nutation, 0.1 mas": 0.1 * MAS,
}


def error_budget(linear: Linear) -> dict[str, dict[str, dict[str, float]]]:
    """For each target, by station and by cause: the share of its variance."""
    targets = linear.targets
    total = np.maximum(targets.sigmas(linear.expected) ** 2, 1e-300)
    found: dict[str, dict[str, dict[str, float]]] = {label: {} for label in targets.labels}
    for (station, cause), covariance in linear.shares.items():
        for label, share in zip(targets.labels, targets.sigmas(covariance) ** 2 / total, strict=True):
            found[label].setdefault(station, {})[cause] = round(float(share), 5)
    return found


def consider(linear: Linear) -> dict[str, dict[str, float]]:
    """The scatter that each kind of unestimated a-priori error would add."""
    design, pointings = linear.estimator.design, linear.truth.problem.session.pointings
    partials: Partials = design.partials
    choices, everyone = design.choices, np.zeros(len(pointings), int)
    pole = [i for i, name in enumerate(("x_pole_uas", "y_pole_uas")) if name not in choices.eop]
    nutation = [i for i, name in enumerate(("dx_uas", "dy_uas"), 3) if name not in choices.eop]
    kinds: list[tuple[Floats, Any, Any]] = [
        (partials(position_partials, False), pointings.station, choices.positions),
        (partials(source_partials, False), pointings.source, list(choices.sources)),
        (partials(axis_offset_partials, False), pointings.station, choices.axis_offsets),
        (partials(eop_partials, False)[:, pole], everyone, []),
        (partials(eop_partials, False)[:, nutation], everyone, []),
    ]
    found = {}
    for (words, sigma), (partial, owner, estimated) in zip(CONSIDERED.items(), kinds, strict=True):
        owners = np.setdiff1d(owner, estimated)
        if len(owners) and partial.shape[1]:
            moves = np.hstack([linear.pointing_gain[owner == one].T @ partial[owner == one] for one in owners]) * sigma
            found[words] = summary(linear.targets.labels, linear.targets.sigmas(moves @ moves.T))
    return found


def station_losses(linear: Linear) -> dict[str, dict[str, float] | str]:
    """The expected scatter without each station in turn, or why there would be no solution."""
    truth, session = linear.truth, linear.truth.problem.session
    found: dict[str, dict[str, float] | str] = {}
    for station, _, _ in truth.stations():
        name, kept = session.stations[station], ~(session.ends == station).any(axis=1)
        try:
            if not kept.any():
                raise VlbiError("no baseline is left")
            # Flagging keeps the pointings as they are, so that the turbulence need not be computed again.
            problem = truth.problem.with_detected(session.detected & kept)
            rest = replace(truth, problem=problem, known_troposphere=truth.troposphere)
            without = Linear(rest)
            without.formal  # noqa: B018 (refuses a problem that the rest cannot determine)
            found[name] = summary(without.targets.labels, without.targets.sigmas(without.expected))
        except VlbiError as error:
            found[name] = str(error).removeprefix(f"{session.name}: ")
    return found
