"""What pressure loading gives on a real series, and each station's coefficient from it.

python -m benchmarks.loading REFERENCE_FOLDER
"""

import sys
from pathlib import Path

import numpy as np

import vlbisched
from benchmarks.common import on_all_cores, show
from benchmarks.series import brief, repeatability
from solver.combine.campaign import campaign, stack_of
from solver.combine.reduce import normal_point
from solver.config import Combine

LARGEST_SIGMA_MM_HPA = 0.3  # of a coefficient that is shown


def both_ways(session, edits):
    loaded = vlbisched.solve(session, edits=edits)
    unloaded = vlbisched.solve(session, vlbisched.make_config(model={"without": ["pressure_loading"]}), edits=edits)
    return {"with": brief(loaded), "without": brief(unloaded), "point": normal_point(loaded)}


def solved(path):
    session = vlbisched.read_session(path)
    return both_ways(session, vlbisched.solve(session).edits)


def report(results):
    for way in ("without", "with"):
        scatters, lengths = np.transpose(list(repeatability(results, way).values()))
        ppb = float(np.median((1e9 * scatters / lengths)[lengths > 4e6]))
        show(f"{way} pressure loading", ppb=ppb, mean_mm=float(1e3 * np.exp(np.mean(np.log(scatters)))))
    points = [result["point"] for result in results]
    stack = stack_of(lambda: points, Combine(pressure_loading=True), vlbisched.Catalog())
    coefficients = campaign(stack, lambda: points)["other_parameters"]
    for label, estimate in coefficients.items():
        if estimate["sigma"] < LARGEST_SIGMA_MM_HPA:
            show(label, **estimate)
    values, sigmas, apriori = np.transpose([list(estimate.values()) for estimate in coefficients.values()])
    weight = np.sum((apriori / sigmas) ** 2)
    show("estimates over a-priori", ratio=float(np.sum(values * apriori / sigmas**2) / weight), sigma=weight**-0.5)


if __name__ == "__main__":
    report(on_all_cores(solved, sorted(Path(sys.argv[1]).glob("sessions/ngs/2019/*"))))
