"""Why observations are far from the model, told from their raw misfit, which needs no solution."""

import numpy as np
import scipy  # which loads the slow `ndimage` only when it is used

from catalogs.constants import NS
from catalogs.support.arrays import Bools, Floats
from solver.problem import Problem
from solver.quality.grades import listed

GROSS_S = 1000 * NS  # no side lobe or ambiguity is as far off
_RESTLESS_S = 5 * NS  # from one scan to the next; no sound station's clock or weather changes as much
_APART = 20.0  # times the steadiest baseline
_LEAST_RATE_STEP = 1e-7  # between two sources on a long baseline
_NEIGHBOURS = 9
_LEAST_OBSERVATIONS = 3


def offered(problem: Problem) -> Bools:
    """The observations that are usable, and that the session's own flags leave in."""
    return problem.used(problem.session.edits)


def why_none_is_used(problem: Problem) -> str:
    session = problem.session
    if not session.detected.any():
        return f"no observation is usable: all {len(session)} are undetected, or have no delay or sigma"
    if not problem.usable.any():
        lowest_deg = problem.config.estimate.min_elevation_deg
        return (
            f"every observation lies below {lowest_deg:g}° of elevation at one of its stations; "
            "check min_elevation_deg, the names and the time tags"
        )
    if not offered(problem).any():
        return f"no observation is usable: the session flags all {len(session)}; --auto sets its flags aside"
    cause = gross_misfit(problem) or "check the names of the stations and sources, and the time tags"
    return f"nothing fits the model, so all {offered(problem).sum()} observations are rejected: {cause}"


def why_edits_leave_none(problem: Problem) -> str:
    """For edits that were made by hand or are replayed, which say nothing of how well the model fits."""
    if not offered(problem).any():
        return why_none_is_used(problem)
    return f"the edits reject all {problem.usable.sum()} usable observations; restore some"


def gross_misfit(problem: Problem) -> str:
    """Words for the stations or sources whose delays the model misses by far; empty if there are none."""
    session = problem.session
    names, index = session.baselines
    misfit_s = problem.misfit(session.edits).delay_s
    jitter_s = _jitter_s(problem, misfit_s)
    reversed_s = _jitter_s(problem, misfit_s + 2 * problem.delay_s)
    is_judged = np.isfinite(jitter_s)
    if not is_judged.any():
        return ""
    by_baseline = {
        name: np.median(jitter_s[own]) for i, name in enumerate(names) if (own := is_judged & (index == i)).any()
    }
    swapped = [
        " and ".join(name)
        for name, size_s in by_baseline.items()
        if np.median(reversed_s[is_judged & (index == names.index(name))]) < size_s / 1e3
    ]
    if swapped:
        return f"the delays have the wrong sign, as if the names of {listed(swapped)} were swapped"
    late_s = _lateness_s(problem, misfit_s)
    if np.nanmedian(_jitter_s(problem, misfit_s + late_s * problem.rate)) < np.nanmedian(jitter_s) / _APART:
        return f"the delays are those of another time: {time_tag_words(late_s)}"
    steadiest_s = min(by_baseline.values())
    if steadiest_s > GROSS_S:
        return "the model misses on every baseline; check the names of the stations and sources, and the time tags"
    limit_s = max(_RESTLESS_S, _APART * steadiest_s)
    sound = {station for name, size_s in by_baseline.items() if size_s < limit_s for station in name}
    if stations := sorted({station for name in by_baseline for station in name} - sound):
        return f"the model misses on every baseline of {listed(stations)}; check the name, position and clock"
    sources = [
        name
        for count, name in enumerate(session.sources)
        if (own := is_judged & (session.source == count)).any() and np.median(jitter_s[own]) > GROSS_S
    ]
    return f"the model misses the delays of {listed(sources)}; check the name and position" if sources else ""


def time_tag_words(late_s: float) -> str:
    return f"the time tags may be {abs(late_s):.3g} s {'late' if late_s > 0 else 'early'}"


def _lateness_s(problem: Problem, misfit_s: Floats) -> float:
    """Tags that are late by δ leave a misfit of −δ × the delay rate. Steps along each baseline keep the clocks out."""
    session = problem.session
    order = np.lexsort((session.time_s, session.baselines[1]))
    order = order[session.detected[order]]
    misfit_steps = np.diff((misfit_s * session.forward)[order])
    rate_steps = np.diff((problem.rate * session.forward)[order])
    telling = (np.diff(session.baselines[1][order]) == 0) & (np.abs(rate_steps) > _LEAST_RATE_STEP)
    return -float(np.median(misfit_steps[telling] / rate_steps[telling])) if telling.any() else 0.0


def _jitter_s(problem: Problem, misfit_s: Floats) -> Floats:
    """How far each observation lies from its neighbours on its baseline, once a steady clock rate is out.

    NaN for those that are undetected, flagged, or on a baseline with too few.
    """
    session = problem.session
    names, index = session.baselines
    given = session.detected & ~session.edits.rejected
    jitter_s = np.full(len(session), np.nan)
    for count in range(len(names)):
        rows = np.flatnonzero(given & (index == count))
        rows = rows[np.argsort(session.time_s[rows])]
        if len(rows) >= _LEAST_OBSERVATIONS:
            time_s = session.time_s[rows]
            own_s = (misfit_s * session.forward)[rows]
            own_s = own_s - np.median(np.diff(own_s) / np.maximum(np.diff(time_s), 1.0)) * time_s
            jitter_s[rows] = np.abs(own_s - scipy.ndimage.median_filter(own_s, _NEIGHBOURS, mode="mirror"))
    return jitter_s
