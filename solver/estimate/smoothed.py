"""The result of a method that models correlated noise: residuals with the wander taken out, and words for the noise."""

from dataclasses import replace
from heapq import nlargest

import numpy as np
from scipy import sparse

from catalogs.constants import HOUR_S, MM, PS
from catalogs.support.arrays import Floats
from catalogs.timescales import iso
from solver.edits import Edits
from solver.estimate.result import Result
from solver.estimate.strengths import NoiseStrengths, noise_strengths
from solver.estimate.unmodelled import unmodelled_errors
from solver.estimate.variance_components import Solved
from solver.noise.model import NoiseModel
from solver.problem import Problem
from solver.session import Session

_WORDS = {
    ("clock", "walk"): "the clocks wander by these mm in an hour",
    ("zenith", "walk"): "the zenith delays wander by these mm in an hour",
    ("zenith", "white"): "each pointing's noise, in mm at the zenith",
}
_CN_UNIT = 1e-7
_ALLAN_UNIT = 1e-14
_MOST_SOURCES = 5
_LEAST_FREEDOM = 5.0  # behind a source's structure, for it to be named
_ROUNDING = 1e-9

Tracks = dict[tuple[str, str], tuple[Floats, Floats]]  # as in `Result`


def _turbulence_notes(strengths: NoiseStrengths) -> list[str]:
    stations = strengths.stations.items()
    turbulence = ", ".join(f"{name} {strength.cn / _CN_UNIT:.1f}" for name, strength in stations)
    clocks = ", ".join(f"{name} {strength.clock_allan / _ALLAN_UNIT:.1f}" for name, strength in stations)
    notes = [
        f"the turbulence, as Cn in 1e-7 m^-1/3: {turbulence}",
        f"the clocks, as Allan deviations at 50 minutes in 1e-14: {clocks}",
    ]
    structures_s = {name: own.structure_s for name, own in strengths.sources.items() if own.freedom > _LEAST_FREEDOM}
    if worst := nlargest(_MOST_SOURCES, structures_s, structures_s.__getitem__):
        sizes = ", ".join(f"{name} {structures_s[name] / PS:.0f}" for name in worst)
        notes.append(f"the sources with the most structure, in ps on 8000 km: {sizes}")
    return notes


def _noise_notes(result: Result, noise: NoiseModel) -> list[str]:
    strengths = noise_strengths(result)
    if strengths.stations:
        return _turbulence_notes(strengths)
    session = result.design.session
    sizes: dict[tuple[str, str], list[str]] = {key: [] for key in _WORDS}
    restless = []
    for process in noise.processes:
        name = session.stations[process.station]
        variance = process.variance * HOUR_S if process.shape == "walk" else process.variance
        size_mm = variance**0.5 / MM
        for stretch_s in process.stretches_s:
            start_s, end_s = np.add(stretch_s, session.span_s[0]).clip(*session.span_s)
            when = f"from {iso(session.day, start_s)} to {iso(session.day, end_s)}"
            restless.append(f"the clock of {name} is restless {when}: {size_mm:.0f} mm in an hour")
        if (process.kind, process.shape) in sizes and not process.stretches_s:
            sizes[process.kind, process.shape].append(f"{name} {size_mm:.1f}")
    return [f"{words}: {', '.join(sizes[key])}" for key, words in _WORDS.items() if sizes[key]] + restless


def _wander(session: Session, solved: Solved) -> tuple[Floats, Tracks]:
    """The delay that the walks and drifts put on each pointing, and their tracks.

    A process's best estimate is its covariance times the weighted residuals.
    """
    pointings = session.pointings
    weighted = (pointings.difference.T @ solved.weighted)[:, None]
    wander_s = np.zeros(len(pointings))
    tracks: Tracks = {}
    for process in solved.estimator.noise.processes:
        if not process.wanders:
            continue
        track_m = process.lift(process.project(weighted))[:, 0]
        wander_s[process.pointings] += process.partial * track_m
        key = (session.stations[process.station], process.kind)
        if key in tracks:
            track_m = track_m + tracks[key][1]
        tracks[key] = (pointings.time_s[process.pointings], track_m)
    return wander_s, tracks


def _differences(session: Session, combine: sparse.csr_array) -> sparse.csr_array:
    """The rows of `combine` that difference two observations: those in which a baseline's constant cancels."""
    is_pair = np.diff(combine.indptr) == 2
    cancels = np.abs(combine @ session.forward) < _ROUNDING
    return combine[np.flatnonzero(is_pair & cancels)]


def result_of(problem: Problem, edits: Edits, plain: Result, solved: Solved) -> Result:
    """`plain` is the least-squares solution with the same edits, whose degrees of freedom are kept."""
    session = problem.session
    estimator = solved.estimator
    noise = estimator.noise
    wander_s, tracks = _wander(session, solved)
    residual_s = problem.misfit(edits).delay_s - estimator.design.delays.matrix @ solved.values
    residual_s = residual_s - session.pointings.across(wander_s)
    used = plain.used
    notes = []
    if estimator.combine is not None:
        differences = _differences(session, estimator.combine)
        is_paired = abs(differences).sum(axis=0) > 0
        # What a pair's two residuals have in common is their clocks'.
        residual_s = np.where(is_paired, differences.T @ (differences @ residual_s) / 2, residual_s)
        used = abs(estimator.combine).sum(axis=0) > 0
        notes.append(f"{differences.shape[0]} pairs are differenced ({problem.config.estimate.pairing} pairing)")
    rate_residual = None
    rate_wrms = 0.0
    if estimator.rates:
        rates = estimator.rates[0]
        rate_residual = rates.residuals(solved.values)
        rate_wrms = float(np.sqrt(np.average(rate_residual**2, weights=rates.weights)))
    result = replace(
        plain,
        design=estimator.design,
        used=used,
        values=solved.values,
        covariance=estimator.covariance,
        residual_s=residual_s,
        sigma_s=np.sqrt(noise.white + noise.pointing_scatter[session.pointings.ends].sum(axis=1)),
        chi2_per_dof=solved.chi2_per_dof,
        rate_residual=rate_residual,
        rate_wrms=rate_wrms,
        tracks=tracks,
        estimator=estimator,
        fit=None,
        strengths=solved.strengths,
        unmodelled=None if session.simulated else unmodelled_errors(estimator),
    )
    return replace(result, notes=(*notes, *_noise_notes(result, noise)))
