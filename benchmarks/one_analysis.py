"""The scatter that `study` expects by default, over that of sessions that are simulated and then solved by default.

python -m benchmarks.one_analysis [RUNS [SESSION...]]

N runs leave each scatter uncertain by 1 / √(2N), which is 3.5% for 400. The paired ratio has the scatter of the
study's linear map on the very same sessions in place of the expected one, which removes most of that.
"""

import sys

import numpy as np
from threadpoolctl import threadpool_limits

import vlbisched
from benchmarks.common import show
from simulator.error_propagation import Linear
from simulator.simulate import simulate_once
from simulator.targets import summary
from vlbisched.scheduling.observing.to_session import session_of, truth_of

START = "2025-03-03 18:00"
DAY = {"hours": 24, "stations": ["HART15M", "ISHIOKA", "KOKEE", "WETTZELL"], "rules": {"min_scan_s": 200}}
PLANS = {
    "intensive": {"hours": 1, "stations": ["KOKEE", "WETTZELL"]},
    "day": DAY,
    "rubidium": {**DAY, "noise": {"station": {"KOKEE": {"clock": "rubidium"}}}},
}
USUAL_RUNS = 400


def errors_of(linear, runs):
    """(run, parameter) of `solve`, and of the study's linear map on the same sessions. Each correction is an error."""
    truth = linear.truth
    catalog = vlbisched.Catalog()
    solved = []
    mapped = []
    for seed in range(1, runs + 1):  # a study's pilot session has the seed 0
        session = simulate_once(truth, seed).session
        solution = vlbisched.solve(session, catalog=catalog)
        corrections = dict(zip(solution.parameters, solution.corrections, strict=True))
        solved.append([corrections[label] for label in linear.targets.parameter_labels])
        mapped.append((session.band.delay_s - truth.delay_s) @ linear.gain)
    return np.array(solved), np.array(mapped)


def scatter_of(linear, errors):
    return summary(linear.targets.parameter_labels, np.sqrt(np.mean(errors**2, axis=0)))


def main(runs, names):
    for name in names:
        plan = vlbisched.make_plan(start=START, **PLANS[name])
        schedule = vlbisched.schedule(plan, iterations=0)
        expected = vlbisched.study(schedule, runs=0)["expected"]
        linear = Linear(truth_of(session_of(schedule), plan, vlbisched.Catalog()))
        solved, mapped = (scatter_of(linear, errors) for errors in errors_of(linear, runs))
        show(name, runs=runs, **{key: expected[key] / solved[key] for key in solved})
        show(f"{name}, paired", **{key: mapped[key] / solved[key] for key in solved})


if __name__ == "__main__":
    with threadpool_limits(1):
        main(int(sys.argv[1]) if sys.argv[1:] else USUAL_RUNS, sys.argv[2:] or PLANS)
