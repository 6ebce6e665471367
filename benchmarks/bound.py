"""The exact scatter of the default analysis over the referee's bound, which no unbiased linear estimate can pass.

python -m benchmarks.bound REFERENCE_FOLDER
"""

import sys
from pathlib import Path

from msgspec import structs

import vlbisched
from benchmarks.common import show
from benchmarks.schedules import CASES, referee
from solver.config import Estimate

ANALYSES = {"default": {"noise": "turbulence"}, "stations": {"noise": "stations"}}


def main(reference, cases):
    for case in cases:
        folder = reference / "benchmark" / case
        best = referee(reference, folder, folder / "peer.skd", "--best")["best"]["score"]
        plan = vlbisched.read_plan(folder / "case.toml")
        wanted = {"eop": plan.estimate.eop, "positions": plan.estimate.positions, "sources": False}
        ratios = {}
        for name, keys in ANALYSES.items():
            estimate = Estimate(**wanted, **keys)
            schedule = vlbisched.read_schedule(folder / "peer.skd", structs.replace(plan, estimate=estimate))
            ratios[name] = vlbisched.study(schedule, runs=0)["score"] / best
        show(case, **ratios)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:] or CASES)
