"""With one rubidium clock: under each method, the schedule that was made for it against those made for the others.

python -m benchmarks.matched_schedules [ITERATIONS [SESSION...]]

The scores are those of `check`. `against_best` is a method's score on its own schedule over its best on another's, and
`against_default` is that over its score on the default's schedule.
"""

import sys
from dataclasses import replace

from msgspec import structs

import vlbisched
from benchmarks.common import show

SESSIONS = {
    "hour-2": {"hours": 1, "stations": ["KOKEE", "WETTZELL"]},
    "hour-3": {"hours": 1, "stations": ["ISHIOKA", "KOKEE", "WETTZELL"]},
    "hour-3-remote": {"hours": 1, "stations": ["KOKEE", "ONSALA60", "WETTZELL"]},  # every long baseline has the clock
    "day-4": {"hours": 24, "stations": ["HART15M", "KOKEE", "WESTFORD", "WETTZELL"]},
}
_BAD = {"bad_clocks": ["KOKEE"]}
METHODS = {
    "default": {},
    "kalman": {"method": "kalman"},
    "thesis pairs": {"method": "differenced", "pairing": "thesis", **_BAD},
    "optimal pairs": {"method": "differenced", "pairing": "optimal", **_BAD},
    "sums-differences": {"method": "sums-differences", **_BAD},
}
_NOISE = {"cn": 1.8e-7, "station": {"KOKEE": {"clock": "rubidium"}}}
_ITERATIONS = 40


def score_under(plan, schedule, catalog):
    """Of a schedule, under another plan's analysis."""
    setup = replace(schedule.setup, plan=structs.replace(schedule.setup.plan, estimate=plan.estimate))
    return vlbisched.check(replace(schedule, setup=setup), catalog=catalog)["score"]


def compare(session, iterations, catalog):
    common = {"start": "2025-03-03 18:00", "noise": _NOISE, **SESSIONS[session]}
    plans = {method: vlbisched.make_plan(estimate=estimate, **common) for method, estimate in METHODS.items()}
    schedules = {
        method: vlbisched.schedule(plan, catalog=catalog, iterations=iterations) for method, plan in plans.items()
    }
    for method, plan in plans.items():
        scores = {made_for: score_under(plan, schedule, catalog) for made_for, schedule in schedules.items()}
        best_other = min(score for made_for, score in scores.items() if made_for != method)
        show(
            f"{session}, {method}",
            against_best=scores[method] / best_other,
            against_default=scores[method] / scores["default"],
            **{f"made for {made_for}": score for made_for, score in scores.items()},
        )


def main(iterations, sessions):
    catalog = vlbisched.Catalog()
    for session in sessions or SESSIONS:
        compare(session, iterations, catalog)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else _ITERATIONS, sys.argv[2:])
