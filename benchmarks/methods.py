"""The solving methods and pairings on each of the thesis's bad clocks, in exact scatter.

python -m benchmarks.methods
"""

from dataclasses import replace
from functools import cache

import numpy as np

import vlbisched
from benchmarks.common import on_all_cores, show
from vlbisched.sweeps import METHODS

BASE = {"start": "2025-03-03 18:00", "hours": 24, "stations": ["ONSALA60", "WESTFORD"]}
BASELINE = {"eop": [], "positions": True, "gradient": False}
CLOCKS = {kind: {"clock_faults": [{"kind": kind}]} for kind in ("rate_break", "jump", "parabola", "wander", "toggling")}
CLOCKS["rubidium"] = {"clock": "rubidium"}
HOLDS = {
    "least-squares": {"clock": "perfect", "troposphere": "none"},
    "least-squares, station noise": {"troposphere": "random-walk"},
    "least-squares, turbulence": {},
}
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


def studied(in_runs, method, noise, **estimate):
    plan = vlbisched.make_plan(**BASE, noise=noise, estimate={**BASELINE, **METHODS[method], **estimate})
    return vlbisched.study(schedule(in_runs), plan, runs=0)


def over_thesis_pairing(job):
    in_runs, clock = job
    errors = {}
    for method in METHODS:
        found = studied(in_runs, method, {"station": {"ONSALA60": CLOCKS[clock]}})["parameters"]
        own = [found[f"WESTFORD.{axis}_mm"] for axis in "xyz"]
        errors[method] = np.sqrt(sum(one["expected"] ** 2 + one["expected_bias"] ** 2 for one in own))
    ratios = {method: float(error / errors["differenced, thesis"]) for method, error in errors.items()}
    return {"optimal": ratios["differenced, optimal"], "kalman": ratios["kalman"], "best": min(ratios.values())}


def sigma_over_scatter(method):
    bare = {"clock": False, "zenith": False} if method == "least-squares" else {}
    found = studied(False, method, HOLDS.get(method, {"troposphere": "random-walk"}), **bare)
    return found["formal"]["station_3d_mm"] / found["expected"]["station_3d_mm"]


if __name__ == "__main__":
    jobs = [(in_runs, clock) for in_runs in (False, True) for clock in CLOCKS]
    for (in_runs, clock), ratios in zip(jobs, on_all_cores(over_thesis_pairing, jobs), strict=True):
        show(clock + ", sources in runs" * in_runs, **ratios)
    for method, ratio in zip(METHODS, on_all_cores(sigma_over_scatter, METHODS), strict=True):
        show(method, sigma_over_scatter=ratio)
