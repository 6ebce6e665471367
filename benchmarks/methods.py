"""The solving methods and pairings on each of the thesis's bad clocks, in exact scatter.

python -m benchmarks.methods
"""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np

import vlbisched
from benchmarks.common import on_all_cores, show
from catalogs.constants import MM, NS
from simulator.error_propagation import Linear
from vlbisched.api.analyses import METHODS
from vlbisched.scheduling.observing.to_session import session_of, truth_of

BASE = {"start": "2025-03-03 18:00", "hours": 24, "stations": ["ONSALA60", "WESTFORD"]}
BASELINE = {"eop": [], "positions": True, "gradient": False}
CLOCKS = {kind: {"clock_faults": [{"kind": kind}]} for kind in ("rate_break", "jump", "parabola", "wander", "toggling")}
CLOCKS["rubidium"] = {"clock": "rubidium"}
HOLDS = {
    "least-squares": {"clock": "perfect", "troposphere": "none"},
    "least-squares, station noise": {"troposphere": "random-walk"},
    "least-squares, turbulence": {},
}
WHITE_PS = (500, 25)  # the receivers of 1975, and today's
RUN = 3  # scans of one source in a row


@cache
def schedule(in_runs):
    rules = {"min_scan_s": 100 * RUN if in_runs else 100, "max_scan_s": 400, "fill_idle": False}
    made = vlbisched.schedule(vlbisched.make_plan(**BASE, rules=rules, estimate=BASELINE), iterations=0)
    return made.with_scans([
        replace(scan, start_s=scan.start_s + 100 * i, dwells=tuple(d._replace(seconds=100) for d in scan.dwells))
        for scan in made.scans
        for i in range(RUN if in_runs else 1)
    ])  # fmt: skip


def linear_for(in_runs, method, noise, **estimate):
    plan = vlbisched.make_plan(**BASE, noise=noise, estimate={**BASELINE, **METHODS[method], **estimate})
    return Linear(truth_of(session_of(schedule(in_runs)), plan, vlbisched.Catalog()))


def error_m(linear):
    """Of one station in space: half the baseline's."""
    return np.sqrt(np.sum(linear.expected.diagonal()[:3] + linear.bias[:3] ** 2)) * MM


def least_error_m(linear):
    """No unbiased linear estimate beats generalized least squares under the true covariance (Aitken 1935)."""
    truth, design = linear.truth, linear.estimator.design
    difference, matrix = design.session.pointings.difference, design.delays.matrix.toarray()
    shared = np.zeros((difference.shape[1],) * 2)
    for station, mine, time_s in truth.stations():
        shared[np.ix_(mine, mine)] = truth.troposphere[station].matrix + truth.clock(station, time_s).matrix
    covariance = difference @ (difference @ shared).T + np.diag(truth.white_s**2)
    position, clock = (matrix[:, design.columns(*kinds)] for kinds in (["position"], ["drift", "jump", "rate_break"]))
    constants = [matrix[:, span].sum(axis=1) for _, span in design.each("zenith")]
    columns = np.column_stack([2 * position[:, :3], clock * NS, *constants])
    return np.sqrt(np.trace(np.linalg.inv(columns.T @ np.linalg.solve(covariance, columns))[:3, :3]))


def over_thesis_pairing(job):
    white_ps, in_runs, clock = job
    noise = {"white_ps": white_ps, "station": {"ONSALA60": CLOCKS[clock]}}
    linears = {method: linear_for(in_runs, method, noise) for method in METHODS}
    thesis = error_m(linears["differenced, thesis"])
    ratios = {method: float(error_m(linear) / thesis) for method, linear in linears.items()}
    return {
        "optimal": ratios["differenced, optimal"],
        "best": min(ratios.values()),
        "bound": float(least_error_m(linears["kalman"]) / thesis),
        "by": min(ratios, key=ratios.get),
    }


def sigma_over_scatter(method):
    bare = {"clock": False, "zenith": False} if method == "least-squares" else {}
    linear = linear_for(False, method, HOLDS.get(method, {"troposphere": "random-walk"}), **bare)
    return float(np.sqrt(np.trace(linear.formal) / np.trace(linear.expected)))


if __name__ == "__main__":
    jobs = list(product(WHITE_PS, (False, True), CLOCKS))
    for (white_ps, in_runs, clock), ratios in zip(jobs, on_all_cores(over_thesis_pairing, jobs), strict=True):
        show(f"{white_ps} ps, {clock}" + ", sources in runs" * in_runs, **ratios)
    for method, ratio in zip(METHODS, on_all_cores(sigma_over_scatter, METHODS), strict=True):
        show(method, sigma_over_scatter=ratio)
