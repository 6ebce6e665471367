"""A global solution of real sessions against the IERS Conventions and the catalogs, and how it scales.

python -m benchmarks.campaign REFERENCE_FOLDER [STORE]
"""

import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from msgspec import structs

import vlbisched
from benchmarks.common import show, timed
from solver.combine.normal_point import read_normal_point, write_normal_point

WANTED = {"sources": True, "axis_offsets": True, "love": "overall", "gamma": True}


def against_catalogs(sessions, store):
    """No parameter is tied to its a-priori value, and all enter linearly, so where they start makes no difference."""
    usual = vlbisched.combine(sessions, store=store)
    long = [
        one["length"] for one in usual["baselines"].values() if one["sessions"] >= 8 and one["length"]["mean_m"] > 4e6
    ]
    show(
        "repeatability",
        baselines=len(long),
        ppb=float(np.median([1e9 * one["scatter_m"] / one["mean_m"] for one in long])),
    )
    found = vlbisched.combine(sessions, vlbisched.make_config(combine=WANTED), store=store)
    others = found["other_parameters"]
    for key in ("love_h", "gamma"):
        show(key, value=f"{others[key]['value']:.4f}", sigma=others[key]["sigma"])
    often = {name.partition("@")[0] for name, one in found["stations"].items() if one["sessions"] >= 10}
    offsets = {name: others[f"{name}.axis_offset_mm"] for name in sorted(often)}
    astray = {
        n: round(d) for n, one in offsets.items() if abs(d := one["value"] - one["apriori"]) > max(10, 3 * one["sigma"])
    }
    show("axis offsets", stations=len(often), astray_mm=astray)
    misses = [np.hypot(*one["less_apriori_mas"]) for one in found["sources"].values() if one["scans"] >= 50]
    show("sources with 50 scans", count=len(misses), median_mas=float(np.median(misses)))


def scaling(store, scratch):
    """The stacking alone, on renamed copies of the normal points. Reducing costs the same for each session."""
    points = sorted(store.glob("*.npz"))[:30]
    for count in range(300):
        point = read_normal_point(points[count % len(points)])
        renamed = replace(point, header=structs.replace(point.header, session=f"S{count}"))
        write_normal_point(renamed, scratch / f"{count}.normal.npz")
    for count in (30, 300):
        seconds, megabytes = timed("combine", *(scratch / f"{i}.normal.npz" for i in range(count)))
        show(f"{count} normal points", seconds=seconds, megabytes=megabytes)


if __name__ == "__main__":
    cards = sorted(Path(sys.argv[1]).glob("sessions/ngs/2019/*"))
    with TemporaryDirectory() as folder:
        kept = Path(sys.argv[2]) if sys.argv[2:] else Path(folder) / "kept"
        show("all but one", seconds=timed("combine", *cards[1:], "--store", kept)[0])
        show("one added", seconds=timed("combine", *cards, "--store", kept)[0])
        against_catalogs(cards, kept)
        scaling(kept, Path(folder))
