"""The analysis report, and the reason of each unused observation."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import vlbisched
from solver.flaws import flaws_of_codes
from solver.session import FringeFits
from tests.helpers import CATALOG, GENTLE, SHARED, geometry, needs_shared, simulated
from tests.plans import made, usual


def table(text, group):
    """By name: the cells that follow it."""
    lines = text.split(f"{group} Performance")[1].split(f"{group} Total")[0].splitlines()
    rows = (line.split() for line in lines)
    return {row[0]: row[1:] for row in rows if len(row) > 3 and row[1].isdigit()}


def report(tmp_path, session, schedule, **options):
    solution = vlbisched.solve(session, catalog=CATALOG, **options)
    vlbisched.write_report(solution, tmp_path / "x.txt", schedule=schedule, catalog=CATALOG)
    return solution, (tmp_path / "x.txt").read_text()


def at(session, station):
    return (session.ends == session.stations.index(station)).any(axis=1)


def without(session, station):
    """As a correlator leaves it: the station is not even listed."""
    kept = session.select(~at(session, station))
    stations = tuple(name for name in session.stations if name != station)
    return replace(kept, stations=stations, ends=kept.ends - (kept.ends > session.stations.index(station)))


@cache
def observed():
    """MATERA misses the session, and ONSALA60 has a quarter of its sensitivity in power."""
    session = without(vlbisched.simulate(usual(), catalog=CATALOG).session, "MATERA")
    snr = session.fringes.snr * np.where(at(session, "ONSALA60"), 0.5, 1.0)[:, None]
    return replace(session, fringes=replace(session.fringes, snr=snr))


def test_the_report_sets_the_session_against_its_schedule(tmp_path):
    session = observed()
    on_baseline = at(session, "MEDICINA") & at(session, "WETTZELL")
    solution, text = report(tmp_path, session, usual(), edits=replace(session.edits, rejected=on_baseline))
    stations, baselines = table(text, "Station"), table(text, "Baseline")
    scheduled = sum(len(scan.stations) - 1 for scan in usual().scans if "MATERA" in scan.stations)
    assert stations["MATERA"][:2] == [str(scheduled), "MISSED"]
    assert stations["WETTZELL"][3] == str(np.sum(solution.used & at(session, "WETTZELL")))
    assert baselines["MEDICINA-WETTZELL"][3] == "DESELECTED"
    assert baselines["ONSALA60-YEBES40M"][-2:] == ["0.50", "0.50"]
    assert baselines["WETTZELL-YEBES40M"][-2:] == ["1.00", "1.00"]
    problems = " ".join(text.split("Problems:")[1].split("Parameterization")[0].split())
    assert "MATERA was scheduled, but did not observe" in problems
    assert "baselines of ONSALA60, over that scheduled, is only 0.50" in problems
    assert "all rejected: MEDICINA-WETTZELL" in problems
    assert text.split("Unused Observations")[1].count("baseline deselected") == on_baseline.sum()


def test_another_sessions_schedule_is_refused(tmp_path):
    with pytest.raises(vlbisched.InputError, match="is not that of"):
        report(tmp_path, observed(), made(start="2025-03-04 18:00", hours=1))


def test_every_unused_observation_has_its_reason():
    session = simulated(geometry(("KOKEE", "NYALES20", "WETTZELL"), 6.0, 300.0), **GENTLE).session
    codes = np.full((len(session), 2), "9")
    codes[:5] = [["0", "9"], ["0", "0"], ["9", "3"], ["G", "8"], ["9", ""]]
    flaws = flaws_of_codes(codes)
    delay_s = session.band.delay_s + 1e-8 * (np.arange(len(session)) == 5)
    session = replace(
        session,
        band=replace(session.band, delay_s=delay_s),
        detected=~flaws.any(axis=1),
        fringe_fits=FringeFits(("X", "S"), codes, flaws),
        edits=replace(session.edits, rejected=np.arange(len(session)) == 6),
    )
    solution = vlbisched.solve(session, vlbisched.make_config(estimate={"min_elevation_deg": 7.5}), catalog=CATALOG)
    residuals = solution.table("residuals")
    assert list(residuals["reason"][:7]) == [
        "no fringe in X",
        "no fringe in X and S",
        "fringe quality below 5 in S",
        "fringe error code in X",
        "not correlated in S",
        "outlier",
        "flagged in the session's file",
    ]
    assert list(residuals["reason"] == "") == list(solution.used)
    unused = solution.to_dict()["unused"]
    assert unused["below 7.5 degrees of elevation"] > 0
    assert sum(unused.values()) == np.sum(~solution.used)


@needs_shared
def test_the_scheduled_counts_are_those_of_the_ivss_report(tmp_path):
    schedule = vlbisched.read_schedule(SHARED / "schedules" / "r4721.skd", catalog=CATALOG)
    session = without(vlbisched.simulate(schedule, catalog=CATALOG).session, "URUMQI")
    _, ours = report(tmp_path, session, schedule, method="least-squares", edits=session.edits)
    theirs = (SHARED / "sessions" / "r4721" / "analysis-report.txt").read_text()
    assert re.search(r"\d+ scheduled", ours)[0] == re.search(r"\d+ scheduled", theirs)[0]
    for group in ("Station", "Source", "Baseline"):
        counts = [{name: cells[0] for name, cells in table(text, group).items()} for text in (ours, theirs)]
        assert counts[0] == counts[1]
