"""The editor and the solving methods on simulated sessions, where the truth is known.

python -m benchmarks.editing [SESSIONS]
"""

import sys
from functools import cache

import numpy as np

import vlbisched
from benchmarks.common import on_all_cores, show

NETWORK = ["HART15M", "ISHIOKA", "KOKEE", "NYALES20", "WETTZELL", "YARRA12M"]
BASE = {"start": "2025-03-03 18:00", "hours": 24, "stations": NETWORK}
AUTO = vlbisched.make_config(editing={"auto": True})


@cache
def schedule():
    return vlbisched.schedule(vlbisched.make_plan(**BASE, optimize={"preset": "network"}), iterations=0)


def has_false_break(seed):
    return bool(vlbisched.solve(vlbisched.simulate(schedule(), seed=seed).session, AUTO).edits.breaks)


def raw_error_sigmas(seed):
    rng = np.random.default_rng(seed)
    station = {
        str(name): {"clock_faults": [{"kind": kind, "hour": rng.uniform(2, 22), "size_ns": 10 ** rng.uniform(*size)}]}
        for name, kind, size in zip(
            rng.permutation(NETWORK), ("jump", "jump", "rate_break"), ((-0.3, 1), (1, 3), (0, 1)), strict=False
        )
    }
    noise = {"station": station, "tec": 30, "ambiguous": 0.3, "outliers": 0.2}
    made = vlbisched.simulate(schedule(), vlbisched.make_plan(**BASE, noise=noise), seed=seed)
    try:
        eop = vlbisched.solve(made.session, AUTO).eop
    except vlbisched.VlbiError:
        return np.inf
    return max(abs(eop[key].value - true) / eop[key].sigma for key, true in made.truth["eop"].items())


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if sys.argv[1:] else 100)
    schedule()
    show("no break", sessions=len(seeds), with_a_false_break=sum(on_all_cores(has_false_break, seeds)))
    errors = np.array(on_all_cores(raw_error_sigmas, seeds))
    show("raw", sessions=len(seeds), within_4_sigma=int(np.sum(errors < 4)), worst=np.sort(errors)[-3:].round(1))
