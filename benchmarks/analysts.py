"""Each 24-hour vgosDB session, with its analyst's edits and with `--auto`.

python -m benchmarks.analysts SESSION.tgz...
"""

import sys
import time
from pathlib import Path

import numpy as np

import vlbisched
from benchmarks.common import on_all_cores, show

EOP = ("x_pole_mas", "y_pole_mas", "ut1_utc_ms", "dx_mas", "dy_mas")
LEAST_JUMP_NS = 0.3


def is_found(one, auto):
    """At the right station, within two of its scans."""
    session = auto.problem.session
    times = np.unique(session.time_s[auto.used & (session.ends == session.stations.index(one.station)).any(axis=1)])
    gaps = np.searchsorted(times, [own.time_s for own in auto.edits.breaks if own.station == one.station])
    return bool(np.any(np.abs(gaps - np.searchsorted(times, one.time_s)) <= 2))


def compare(path):
    stored = vlbisched.solve(vlbisched.read_session(path))
    began = time.perf_counter()
    raw = vlbisched.read_session(path, wrapper="earliest")
    auto = vlbisched.solve(raw, vlbisched.make_config(editing={"auto": True}))
    large = [
        one
        for one, sizes in zip(stored.design.choices.breaks, stored.clock_breaks, strict=True)
        if abs(sizes["jump_ns"]) > LEAST_JUMP_NS
    ]
    return {
        "stored_ps": stored.wrms_ps,
        "auto_ps": auto.wrms_ps,
        "used": float(auto.used.sum() / stored.used.sum()),
        "eop_sigmas": max(abs(auto.eop[k].value - stored.eop[k].value) / stored.eop[k].sigma for k in EOP),
        "breaks": f"{sum(is_found(one, auto) for one in large)} of {len(large)}",
        "all_breaks": len(auto.edits.breaks),
        "seconds": time.perf_counter() - began,
    }


if __name__ == "__main__":
    paths = [Path(name) for name in sys.argv[1:]]
    for path, figures in zip(paths, on_all_cores(compare, paths), strict=True):
        show(path.name, **figures)
