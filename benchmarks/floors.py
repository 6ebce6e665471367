"""What the `network` preset's floors cost, on networks and dates that they were not set on.

python -m benchmarks.floors [ITERATIONS [NETWORK...]]

Each figure is that of the preset's schedule, over that of one made for precision alone under the same analysis.
"""

import sys

import vlbisched
from benchmarks.common import show
from benchmarks.matched_schedules import score_under

NETWORKS = {
    "sparse-5": {"start": "2025-07-14 17:00", "stations": ["FORTLEZA", "HART15M", "KATH12M", "KOKEE", "WETTZELL"]},
    "europe-5": {"start": "2025-10-09 12:00", "stations": ["MATERA", "MEDICINA", "NYALES20", "ONSALA60", "WETTZELL"]},
}
_EQUAL_WEIGHTS = {"added_noise_mm": 5}
_COUNTS = ("observations", "closures", "sources")
_ITERATIONS = 20


def compare(network, iterations, catalog):
    keys = {"hours": 24, **NETWORKS[network]}
    plans = [vlbisched.make_plan(**keys, optimize={"preset": "network"}), vlbisched.make_plan(**keys)]
    schedules = [vlbisched.schedule(plan, catalog=catalog, iterations=iterations) for plan in plans]
    preset, free = (vlbisched.check(schedule, catalog=catalog) for schedule in schedules)
    equal_weights = vlbisched.make_plan(**keys, estimate=_EQUAL_WEIGHTS)
    usual = [score_under(equal_weights, schedule, catalog) for schedule in schedules]
    counts = {key: preset[key] / free[key] for key in _COUNTS}
    show(network, default=preset["score"] / free["score"], equal_weights=usual[0] / usual[1], **counts)


def main(iterations, networks):
    catalog = vlbisched.Catalog()
    for network in networks or NETWORKS:
        compare(network, iterations, catalog)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else _ITERATIONS, sys.argv[2:])
