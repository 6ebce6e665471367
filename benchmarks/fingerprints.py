"""Digests of a few seeded schedules, studies and solutions. A change that should alter no result must keep them all.

python -m benchmarks.fingerprints [scheduling] [solving]
"""

import hashlib
import sys

import vlbisched

EUROPE = ["MATERA", "MEDICINA", "ONSALA60", "WETTZELL", "YEBES40M"]
WORLD = ["HARTRAO", "KOKEE", "NYALES20", "WESTFORD", "WETTZELL"]
PLANS = {
    "intensive": {"hours": 1, "stations": ["KOKEE", "WETTZELL"], "programme": "INT-1"},
    "three stations": {"hours": 1, "stations": WORLD[1:4], "station": {"KOKEE": {"max_observing_hours": 0.3}}},
    "vgos": {"hours": 0.5, "stations": ["GGAO12M", "ONSA13NE", "WETTZ13S"], "programme": "VGOS-INT"},
    "day": {"hours": 6, "stations": EUROPE, "programme": "R4", "station": {"MATERA": {"tagalong": True}}},
    "weights": {"hours": 6, "stations": WORLD, "station": {"KOKEE": {"weight": 2}}, "rules": {"max_terabytes": 0.5}},
    "astrometry": {"hours": 6, "stations": WORLD, "optimize": {"preset": "astrometry"}},
    "sky coverage": {"hours": 3, "stations": EUROPE, "optimize": {"rule": "sky-coverage"}},
}
ANALYSES = {
    "default": {},
    "least squares": {"method": "least-squares"},
    "turbulence": {"noise": "turbulence"},
    "kalman": {"method": "kalman"},
    "differenced": {"method": "differenced"},
    "sums": {"method": "sums-differences", "pairing": "thesis"},
    "everything": {"sources": True, "axis_offsets": True, "love": "overall", "observables": ["delay", "rate"]},
}
TROUBLE = {"tec": 20, "outliers": 0.03, "ambiguous": 0.1, "station": {"KOKEE": {"clock_faults": [{"kind": "jump"}]}}}


def plan(**keys):
    return vlbisched.make_plan(start="2025-03-03 18:00", **keys)


def show(name, exact, figure):
    print(f"{name}: {hashlib.sha256(repr(exact).encode()).hexdigest()[:12]} {figure:.9g}", flush=True)


def scheduling():
    for name, keys in PLANS.items():
        schedule = vlbisched.schedule(plan(**keys), iterations=4, seed=1)
        report = vlbisched.check(schedule)
        show(name, (schedule.scans, report["faults"], report["stations"]), report["score"])


def solving():
    keys = {"hours": 8, "stations": WORLD, "rules": {"min_scan_s": 200}}
    schedule = vlbisched.schedule(plan(**keys), iterations=0)
    study = vlbisched.study(schedule, runs=20, seed=1)
    show("study", sorted(study), study["monte_carlo"]["ut1_us"])
    session = vlbisched.simulate(schedule, plan(**keys, noise=TROUBLE), seed=1).session
    for name, estimate in ANALYSES.items():
        solution = vlbisched.solve(session, vlbisched.make_config(estimate=estimate, editing={"auto": True}))
        show(name, (solution.used.tolist(), solution.parameters), solution.eop_corrections["ut1_utc_ms"])


if __name__ == "__main__":
    for part in (scheduling, solving):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
