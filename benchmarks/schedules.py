"""Our schedules against the best of VieSched++, as the benchmark's referee scores them.

python -m benchmarks.schedules REFERENCE_FOLDER [PLAN] [CASE...]

PLAN is `service` or `case`; by default both are scheduled. Every figure is ours over the peer's.
"""

import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from msgspec import structs

import vlbisched
from benchmarks.common import show, timed
from vlbisched.scheduling.objective.covariance import Appraisal, Objective
from vlbisched.scheduling.observing.arrays import tables_of
from vlbisched.scheduling.observing.timeline_scans import board_of

CASES = ("intensive", "vgos-intensive", "regional", "global", "vgos")
PLANS = ("service", "case")
COUNTS = ("observations", "closures", "sources")
OTHER_DAYS = {
    "wind 3 m/s": {"wind_m_s": 3.0},
    "wind 16 m/s": {"wind_m_s": 16.0},
    "a third of the turbulence": {"cn": 0.6e-7},
    "SEFDs 30% worse": {"white_ps": 32.5},
}


def referee(reference, case_folder, schedule, *flags):
    command = [sys.executable, reference / "benchmark" / "referee", case_folder, schedule, *flags]
    return json.loads(subprocess.run(command, capture_output=True, text=True, check=False).stdout)


def appraised(path, plan, catalog):
    schedule = vlbisched.read_schedule(path, plan, catalog=catalog)
    tables = tables_of(schedule.setup)
    return Objective(schedule.setup, tables, catalog).appraise(board_of(schedule.setup, tables, schedule.scans))


def without_each_station(appraisal):
    """The scores, where at least three stations are left."""
    session = appraisal.problem.session
    lost = range(len(session.stations)) if len(session.stations) > 3 else ()
    problems = (appraisal.problem.with_detected((session.ends != station).all(axis=1)) for station in lost)
    return np.array([Appraisal(appraisal.objective, problem).score for problem in problems])


def robustness(reference, folder, ours):
    """Under the default analysis, by our own appraisal."""
    catalog = vlbisched.Catalog([reference / "sked"])
    plan = vlbisched.read_plan(folder / "service.toml")
    both = (ours, folder / "peer.skd")
    ratios = {}
    for words, keys in OTHER_DAYS.items():
        other = structs.replace(plan, noise=structs.replace(plan.noise, **keys))
        ratios[words] = np.divide(*(appraised(path, other, catalog).score for path in both))
    losses = np.divide(*(without_each_station(appraised(path, plan, catalog)) for path in both))
    if len(losses):
        ratios["the worst station lost"] = losses.max()
    return ", ".join(f"{words} {ratio:.2f}" for words, ratio in ratios.items())


def compare(reference, case, plan, ours, flags=()):
    folder = reference / "benchmark" / case
    command = ["schedule", folder / f"{plan}.toml", "--data", reference / "sked", "-o", ours]
    seconds, megabytes = timed(*command, *flags)
    judged = ["--best"] if plan == "service" and not flags else []
    report, peer = (referee(reference, folder, path, *judged) for path in (ours, folder / "peer.skd"))
    ratios = {"usual": report["score"] / peer["score"]}
    if judged:
        ratios["best"] = report["best"]["score"] / peer["best"]["score"]
    ratios |= {key: report[key] / peer[key] for key in COUNTS if peer[key]}
    show(" ".join([case, plan, *flags]), **ratios, faults=report["faults"], seconds=seconds, megabytes=megabytes)


def main(reference, words):
    with TemporaryDirectory() as name:
        ours = Path(name) / "ours.skd"
        for case in [word for word in words if word in CASES] or CASES:
            folder = reference / "benchmark" / case
            for plan in [word for word in words if word in PLANS] or PLANS:
                timed("schedule", folder / f"{plan}.toml", "-o", ours, "--iterations", 2)  # compiles the kernels
                if case == "global":
                    compare(reference, case, plan, ours, ["--seconds", "0"])
                compare(reference, case, plan, ours)
                if plan == "service":
                    print("   ", robustness(reference, folder, ours), flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
