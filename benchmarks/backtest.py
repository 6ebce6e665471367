"""Real days cut into Intensives: the UT1 of one long baseline in an hour or two, against that of the whole day.

python -m benchmarks.backtest REFERENCE_FOLDER

Each cut is solved twice over: from the catalogs, as a real Intensive is; and with the day's positions, sources and pole
applied, which leaves the noise alone. The tenth of the cuts with the weakest geometry is left out.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

import vlbisched
from benchmarks.common import on_all_cores, show
from catalogs.constants import DAY_S, SHORT_S
from solver.problem import Problem
from solver.solve import solve_edited

LEAST_EQUATORIAL_M = 6e6  # of a baseline, for it to sense UT1
LEAST_OBSERVATIONS = 15
DENSE = 15_000  # observations in a day
BROADBAND_HZ = 7e9  # a VGOS day lies below, and has enough scans in one hour
WEAKEST_SHARE = 0.1
METHODS = {"plain": {"method": "least-squares"}, "default": {}}


def cuts(day):
    """The observations of each, with no clock break among them."""
    session = day.problem.session
    span_s = 3600 if np.median(session.band.frequency_hz) < BROADBAND_HZ else 7200
    names, baseline = session.baselines
    for index, ends in enumerate(names):
        first_m, second_m = (day.problem.apriori.xyz_m[session.stations.index(name)] for name in ends)
        if np.hypot(*(first_m - second_m)[:2]) < LEAST_EQUATORIAL_M:
            continue
        breaks_s = [one.time_s for one in day.edits.breaks if one.station in ends]
        for start_s in np.arange(session.span_s[0], session.span_s[1] - span_s / 2, span_s):
            chosen = day.used & (baseline == index) & (session.time_s >= start_s) & (session.time_s < start_s + span_s)
            if chosen.sum() >= LEAST_OBSERVATIONS and not any(0 <= at_s - start_s < span_s for at_s in breaks_s):
                yield chosen


def with_geodesy_applied(day):
    """The session less what the day's solution says of positions, sources and all EOP but UT1."""
    session = day.problem.session
    columns = day.design.columns("position", "source", "eop")
    columns = [column for column in columns if day.parameters[column] not in ("ut1_us", "lod_us")]
    moved_s = day.design.delays.matrix[:, columns] @ day.result.values[columns]
    bands = {"band": session.band, "second_band": session.second_band}
    return replace(session, **{key: replace(own, delay_s=own.delay_s - moved_s) for key, own in bands.items() if own})


def cut_problem(day, session, chosen):
    """With the day's ambiguities, cables and baseline weights."""
    cut = replace(session, edits=replace(day.edits, breaks=(), baseline_clocks=(), clock_step_m={})).select(chosen)
    return Problem(cut, vlbisched.make_config(estimate={"positions": False}), day.problem.apriori)


def true_ut1_ms(day, cut):
    """The day's correction at the cut's middle."""
    days = (cut.middle_s - day.design.choices.epoch_s) / DAY_S
    return day.eop_corrections["ut1_utc_ms"] - days * day.eop_corrections["lod_ms"]


def errors_us(day, session, chosen):
    """By method: the error of UT1, its sigma and its formal sigma."""
    problem = cut_problem(day, session, chosen)
    cut = problem.session
    true_ms = true_ut1_ms(day, cut)
    found = {}
    for method, estimate in METHODS.items():
        solution = solve_edited(problem.with_estimate(**estimate), cut.edits)
        error_ms = solution.eop_corrections["ut1_utc_ms"] - true_ms
        found[method] = 1e3 * np.array(
            [error_ms, *(own.eop["ut1_utc_ms"].sigma for own in (solution, solution.formal))]
        )
    return found


def backtest(path):
    """The session's group, and for each cut the errors from the catalogs and with the day's results."""
    session = vlbisched.read_session(path)
    if np.ptp(session.span_s) < SHORT_S:
        return "", []
    day = vlbisched.solve(session)
    applied = with_geodesy_applied(day)
    group = session.name if len(session) > DENSE else f"the other days of {path.parent.name}"
    return group, [[errors_us(day, own, chosen) for own in (session, applied)] for chosen in cuts(day)]


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def report(group, results):
    weakness = [given["plain"][1] for given, _ in results]
    limit = np.quantile(weakness, 1 - WEAKEST_SHARE)
    kept = [result for result, own in zip(results, weakness, strict=True) if own <= limit]
    for title, solutions in zip(("from the catalogs", "day applied"), zip(*kept, strict=True), strict=True):
        plain_us = rms([one["plain"][0] for one in solutions])
        for method in METHODS:
            error, sigma, formal = np.transpose([one[method] for one in solutions])
            figures = {"rms_us": rms(error), "over_plain": rms(error) / plain_us}
            figures |= {"over_sigma": rms(error / sigma), "over_formal": rms(error / formal)}
            show(f"{group}, {len(kept)} cuts, {title}, {method}", **figures)


def main(folder):
    paths = [*sorted(folder.glob("vgosdb/*")), *sorted(folder.glob("ngs/2019/*"))]
    groups = {}
    for group, results in on_all_cores(backtest, paths):
        if results:
            groups.setdefault(group, []).extend(results)
    for group, results in groups.items():
        report(group, results)


if __name__ == "__main__":
    main(Path(sys.argv[1]) / "sessions")
