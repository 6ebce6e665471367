"""Where the scatter comes from, and what it would cost to lose a station or to leave an error unestimated."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from catalogs.constants import MAS, MM
from catalogs.support.arrays import Floats, Ints
from catalogs.support.errors import VlbiError
from simulator.error_propagation import Linear
from simulator.targets import summary
from simulator.truth import Truth
from solver.estimate.design import Design
from solver.estimate.kinds import EOP_BY_NAME
from solver.estimate.parameters import axis_offset_partials
from solver.model.partials import eop_partials, position_partials, source_partials

_LEAST_VARIANCE = 1e-300  # keeps the shares finite in a session without noise
_SHARE_DECIMALS = 5


@dataclass(frozen=True)
class _Considered:
    """One kind of a-priori value. Each of its owners (a station, a source, the Earth) has errors of its own."""

    title: str
    sigma: float  # of each component, in metres or radians
    partials: Floats  # (pointing, component)
    owner: Ints  # (pointing,)
    estimated: Sequence[int] = ()  # the owners whose values are estimated, so that their errors do no harm


def error_budget(linear: Linear) -> dict[str, dict[str, dict[str, float]]]:
    """For each target, by station and by cause: the share of its variance."""
    targets = linear.targets
    total_variance = np.maximum(targets.sigmas(linear.expected) ** 2, _LEAST_VARIANCE)
    budget: dict[str, dict[str, dict[str, float]]] = {label: {} for label in targets.labels}
    for (station, cause), covariance in linear.shares.items():
        shares = targets.sigmas(covariance) ** 2 / total_variance
        for label, share in zip(targets.labels, shares, strict=True):
            by_cause = budget[label].setdefault(station, {})
            by_cause[cause] = round(float(share), _SHARE_DECIMALS)
    return budget


def consider(linear: Linear) -> dict[str, dict[str, float]]:
    """The scatter that each kind of unestimated a-priori error would add.

    Its covariance is σ²·(GᵀB)·(GᵀB)ᵀ, for the gain G and the partials B of independent errors of size σ.
    """
    scatters = {}
    for kind in _considered(linear.estimator.design):
        unestimated = np.setdiff1d(kind.owner, kind.estimated)
        if not len(unestimated) or not kind.partials.shape[1]:
            continue
        responses = []
        for owner in unestimated:
            pointings = kind.owner == owner
            responses.append(linear.pointing_gain[pointings].T @ kind.partials[pointings])
        shifts = np.hstack(responses) * kind.sigma  # (parameter, error)
        sigmas = linear.targets.sigmas(shifts @ shifts.T)
        scatters[kind.title] = summary(linear.targets.labels, sigmas)
    return scatters


def _considered(design: Design) -> list[_Considered]:
    choices = design.choices
    station = design.session.pointings.station
    source = design.session.pointings.source
    earth = np.zeros(len(station), int)
    positions = design.partials(position_partials, rate=False)
    sources = design.partials(source_partials, rate=False)
    axis_offsets = design.partials(axis_offset_partials, rate=False)
    pole = _unestimated_eop_partials(design, "x_pole_uas", "y_pole_uas")
    nutation = _unestimated_eop_partials(design, "dx_uas", "dy_uas")
    return [
        _Considered("station positions, 5 mm each way", 5 * MM, positions, station, choices.positions),
        _Considered("source positions, 0.1 mas each way", 0.1 * MAS, sources, source, list(choices.sources)),
        _Considered("axis offsets, 1 mm", 1 * MM, axis_offsets, station, choices.axis_offsets),
        _Considered("pole, 0.05 mas", 0.05 * MAS, pole, earth),
        _Considered("nutation, 0.1 mas", 0.1 * MAS, nutation, earth),
    ]


def _unestimated_eop_partials(design: Design, *names: str) -> Floats:
    """(pointing, component), for those of these EOP that are held at their a-priori values."""
    columns = [EOP_BY_NAME[name].column for name in names if name not in design.choices.eop]
    return design.partials(eop_partials, rate=False)[:, columns]


def station_losses(linear: Linear) -> dict[str, dict[str, float] | str]:
    """The expected scatter without each station in turn, or why there would be no solution."""
    session = linear.truth.problem.session
    losses: dict[str, dict[str, float] | str] = {}
    for track in linear.truth.stations():
        name = session.stations[track.station]
        try:
            losses[name] = _scatter_without(linear.truth, track.station)
        except VlbiError as error:
            losses[name] = str(error).removeprefix(f"{session.name}: ")
    return losses


def _scatter_without(truth: Truth, station: int) -> dict[str, float]:
    """Raises `VlbiError` if the other stations cannot determine the parameters."""
    session = truth.problem.session
    kept = ~(session.ends == station).any(axis=1)
    if not kept.any():
        raise VlbiError("no baseline is left")
    # Flagging keeps the pointings as they are, so that the turbulence need not be computed again.
    problem = truth.problem.with_detected(session.detected & kept)
    linear = Linear(replace(truth, problem=problem, known_troposphere=truth.troposphere))
    linear.formal  # noqa: B018 (refuses a problem that the rest cannot determine)
    return summary(linear.targets.labels, linear.targets.sigmas(linear.expected))
