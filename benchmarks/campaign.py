"""A global solution of real sessions against the IERS Conventions and the catalogs, and how it scales.

python -m benchmarks.campaign REFERENCE_FOLDER
"""

import sys
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory

import erfa
import numpy as np
from scipy.spatial.transform import Rotation

import vlbisched
from benchmarks.common import on_all_cores, show, timed
from catalogs import facts
from catalogs.constants import MAS, MM
from catalogs.quasars import find_quasar
from catalogs.support.files import read_text, write_text
from vlbisched.formats.skd import sexagesimal
from vlbisched.scheduling.model.schedule import Source
from vlbisched.scheduling.observing.to_session import session_of

NETWORK = ["HARTRAO", "KOKEE", "NYALES20", "WESTFORD", "WETTZELL"]
WANTED = {"sources": True, "axis_offsets": True, "love": "overall", "gamma": True}


def spoilt_catalogs(reference, folder):
    """Every axis offset is zero, and every source is 5 mas off in a direction of its own."""
    rng, antennas, sources = np.random.default_rng(0), [], []
    for line in read_text(reference / "apriori" / "antenna-info.txt").splitlines():
        if line.startswith("ANTENNA_INFO"):
            fields = line[22:].split()
            antennas.append(f"{line[:22]} {' '.join([*fields[:14], '0', *fields[15:]])}")
    for name, one in vlbisched.Catalog().table(facts.ICRF).items():
        step = 5 * MAS * np.exp(2j * np.pi * rng.random())
        ra, dec = sexagesimal(Source(name, one.ra_rad + step.real / np.cos(one.dec_rad), one.dec_rad + step.imag))
        sources.append(f"ICRF J000000 {name} {'D' * one.defining} {' '.join(ra + dec)} 0 {one.sigma_mas / 1e3}")
    write_text(folder / "antenna-info.txt", "\n".join(antennas))
    write_text(folder / "icrf3sx.txt", "\n".join(sources))
    return vlbisched.Catalog([folder])


def from_the_catalogs(sessions, store):
    usual = vlbisched.combine(sessions, store=store)
    long = [
        one["length"] for one in usual["baselines"].values() if one["sessions"] >= 8 and one["length"]["mean_m"] > 4e6
    ]
    ppb = float(np.median([1e9 * one["scatter_m"] / one["mean_m"] for one in long]))
    show("repeatability", baselines=len(long), ppb=ppb)
    others = vlbisched.combine(sessions, vlbisched.make_config(combine=WANTED), store=store)["other_parameters"]
    for key in ("love_h", "gamma"):
        show(key, value=f"{others[key]['value']:.4f}", sigma=others[key]["sigma"])


def from_spoilt_catalogs(sessions, spoilt):
    found, true = (
        vlbisched.combine(sessions, vlbisched.make_config(combine=WANTED), catalog=spoilt),
        vlbisched.Catalog(),
    )
    often = {name.partition("@")[0] for name, one in found["stations"].items() if one["sessions"] >= 10}
    astray = {}
    for name in sorted(often):
        one = found["other_parameters"][f"{name}.axis_offset_mm"]
        miss = one["value"] - true.table(facts.STRUCTURES)[name].axis_offset_m / MM
        if abs(miss) > max(10, 3 * one["sigma"]):
            astray[name] = f"{miss:+.0f} ± {one['sigma']:.1f}"
    show("axis offsets", stations=len(often), astray_mm=astray, failed_sessions=len(found["failed"]))
    well = {name: one for name, one in found["sources"].items() if one["scans"] >= 50}
    ours = erfa.s2c(*np.radians([(one["ra_deg"], one["dec_deg"]) for one in well.values()]).T)
    icrf = np.array([erfa.s2c(q.ra_rad, q.dec_rad) for q in (find_quasar(true, name, None, {}) for name in well)])
    # The spoilt catalog gives the frame its orientation, so that is fitted.
    misses = np.linalg.norm(Rotation.align_vectors(icrf, ours)[0].apply(ours) - icrf, axis=1) / MAS
    show("sources with 50 scans", count=len(misses), median_mas=float(np.median(misses)))


def simulate_day(folder, count):
    """One schedule serves every week, at the same sidereal time."""
    planned = session_of(schedule())
    days = 7 * count
    moved = replace(planned, name=f"S{count}", day=planned.day - days, time_s=planned.time_s + days * 235.9094 % 86164)
    vlbisched.write_ngs(vlbisched.simulate(moved, seed=count).session, folder / f"{count}.ngs")
    return folder / f"{count}.ngs"


@cache
def schedule():
    plan = vlbisched.make_plan(
        start="2025-03-03 00:00", hours=24, stations=NETWORK, rules={"min_scan_s": 200, "max_scan_s": 300}
    )
    return vlbisched.schedule(plan, iterations=0)


def scaling(folder):
    schedule()
    cards = on_all_cores(partial(simulate_day, folder), range(300))
    for count in (30, 300):
        seconds, megabytes = timed("combine", *cards[:count], "--store", folder / f"kept{count}")
        show(f"{count} simulated sessions", seconds=seconds, megabytes=megabytes)


if __name__ == "__main__":
    reference = Path(sys.argv[1])
    cards = sorted(reference.glob("sessions/ngs/2019/*"))
    with TemporaryDirectory() as name:
        folder = Path(name)
        show("all but one", seconds=timed("combine", *cards[1:], "--store", folder / "kept")[0])
        show("one added", seconds=timed("combine", *cards, "--store", folder / "kept")[0])
        scaling(folder)
        from_the_catalogs(cards, folder / "kept")
        from_spoilt_catalogs(cards, spoilt_catalogs(reference, folder / "spoilt"))
