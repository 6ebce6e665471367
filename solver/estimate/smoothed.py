"""The result of a method that models correlated noise: residuals with the wander taken out, and words for the noise."""

from dataclasses import replace

import numpy as np

from catalogs.constants import MM
from catalogs.support.arrays import Floats
from catalogs.timescales import iso
from solver.edits import Edits
from solver.estimate.noise import NoiseModel
from solver.estimate.result import Result
from solver.estimate.variance_components import Solved
from solver.problem import Problem
from solver.session import Session

_WORDS = {
    ("clock", "walk"): "the clocks wander by these mm in an hour",
    ("zenith", "walk"): "the zenith delays wander by these mm in an hour",
    ("zenith", "white"): "each pointing's noise, in mm at the zenith",
}


def _noise_notes(session: Session, noise: NoiseModel) -> list[str]:
    sizes, restless = dict[str, list[str]](), []
    for one in noise.processes:
        name, mm = session.stations[one.station], (one.variance * (3600 if one.shape == "walk" else 1)) ** 0.5 / MM
        for ends in one.stretches_s:
            first, last = (iso(session.day, time) for time in np.add(ends, session.span_s[0]).clip(*session.span_s))
            restless.append(f"the clock of {name} is restless from {first} to {last}: {mm:.0f} mm in an hour")
        if (one.kind, one.shape) in _WORDS and not one.stretches_s:
            sizes.setdefault(_WORDS[one.kind, one.shape], []).append(f"{name} {mm:.1f}")
    return [*(f"{words}: {', '.join(sizes[words])}" for words in _WORDS.values() if words in sizes), *restless]


def result_of(problem: Problem, edits: Edits, plain: Result, solved: Solved) -> Result:
    estimator, session = solved.estimator, problem.session
    design, used, notes = estimator.design, plain.used, []
    residual = problem.misfit(edits).delay_s - design.delays.matrix @ solved.values
    by_pointing = (session.pointings.difference.T @ solved.weighted)[:, None]
    wander, tracks = np.zeros(len(session.pointings)), dict[tuple[str, str], tuple[Floats, Floats]]()
    for one in estimator.noise.processes:
        if one.shape in ("walk", "drift"):
            metres, key = one.lift(one.project(by_pointing))[:, 0], (session.stations[one.station], one.kind)
            wander[one.pointings] += one.partial * metres
            tracks[key] = (session.pointings.time_s[one.pointings], metres + (tracks[key][1] if key in tracks else 0))
    residual = residual - session.pointings.across(wander)
    if estimator.combine is not None:
        combine = estimator.combine
        differences = combine[np.flatnonzero(np.abs(combine @ session.forward) < 1e-9 * (np.diff(combine.indptr) == 2))]
        paired = abs(differences).sum(axis=0) > 0
        # What a pair's two residuals have in common is their clocks'.
        residual = np.where(paired, differences.T @ (differences @ residual) / 2, residual)
        used = abs(combine).sum(axis=0) > 0
        notes.append(f"{differences.shape[0]} pairs are differenced ({problem.config.estimate.pairing} pairing)")
    rates = [(one.weights, one.observed - one.rows.matrix @ solved.values) for one in estimator.rates]
    return replace(
        plain,
        design=design,
        used=used,
        values=solved.values,
        covariance=estimator.covariance,
        residual_s=residual,
        sigma_s=np.sqrt(estimator.noise.white + estimator.noise.pointing_white[session.pointings.ends].sum(axis=1)),
        chi2_per_dof=solved.chi2_per_dof,
        rate_residual=rates[0][1] if rates else None,
        rate_wrms=float(np.sqrt(np.average(rates[0][1] ** 2, weights=rates[0][0]))) if rates else 0.0,
        tracks=tracks,
        notes=(*notes, *_noise_notes(session, estimator.noise)),
        estimator=estimator,
        fit=None,
    )
