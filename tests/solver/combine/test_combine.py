import json
from dataclasses import replace
from datetime import datetime
from functools import cache

import numpy as np
import pytest
from geodepy import gnss
from scipy import linalg

import vlbisched
from solver.combine.campaign import campaign, stack_of
from solver.combine.normal_equations import read_normal_point, write_normal_point
from solver.combine.reduce import normal_point
from solver.config import Combine, make_config
from solver.solve import solve
from tests.helpers import CATALOG, GENTLE, NETWORK, cli, geometry, simulated

RAW = {"breaks": False, "outliers": False}
SIGNALS = {"love_h": 0.1, "axis_offsets_mm": {"ISHIOKA": 80}, "sources_mas": {"1803+784": (3, -2)}, "gamma": 2.0}


@cache
def session(count):
    own = {**SIGNALS, "stations_mm": {"KOKEE": (100 * count, 0, 0)}, "eop": {"dx_mas": 0.4 * count}}
    return replace(simulated(geometry(day=58500 + 365 * count), count, signals=own, **GENTLE).session, name=f"S{count}")


@cache
def points():
    config = make_config(editing=RAW, estimate={"sources": True, "gamma": True})
    return [normal_point(solve(session(count), config, catalog=CATALOG), closure=not count) for count in range(3)]


def combined(**wanted):
    return campaign(stack_of(points, Combine(**wanted), CATALOG), points)


def test_the_signals_come_back():
    others = ("HARTRAO", "ISHIOKA", "NYALES20", "WETTZELL")
    found = combined(velocities=True, sources=True, axis_offsets=True, love="overall", gamma=True, datum=others)
    for label, change in {"love_h": 0.1, "love_l": 0, "ISHIOKA.axis_offset_mm": 80, "gamma": 2.0}.items():
        one = found["other_parameters"][label]
        assert abs(one["value"] - one["apriori"] - change) < 4 * one["sigma"] < (abs(change) or 0.05)
    (kokee,) = (one for name, one in found["stations"].items() if name.startswith("KOKEE"))
    assert kokee["velocity_m_yr"][0] == pytest.approx(-0.009 + 0.1, abs=0.015)
    assert found["sources"]["1803+784"]["less_apriori_mas"] == pytest.approx([3, -2], abs=0.5)
    for kind in ("within", "across"):
        assert len(found["closure"][kind]) >= 3


def test_precession_is_the_drift_of_the_celestial_pole():
    found = combined(velocities=True, sources=True, axis_offsets=True, love="overall", gamma=True, precession=True)
    drift = np.polyfit(range(3), [point.apriori[point.place["dx_uas"]] / 1e3 for point in points()], 1)[0] + 0.4
    assert found["other_parameters"]["precession_arcsec_century"]["value"] == pytest.approx(drift / 3.978, abs=0.03)


def test_a_discontinuity_splits_a_station():
    found = combined(discontinuities={"Kk": (datetime(2019, 7, 1),)})
    assert sum(name.startswith("KOKEE") for name in found["stations"]) == 2


def test_the_stack_is_the_joint_solution():
    """One dense adjustment of three sessions' observations, with the axis offsets and Love numbers in common."""
    wanted = {"method": "least-squares", "positions": False, "axis_offsets": True, "love": "overall"}
    alone = [solve(session(count), make_config(editing=RAW, estimate=wanted), catalog=CATALOG) for count in range(3)]
    blocks, shared, observed = [], [], []
    for one in alone:
        design, root = one.design, one.used / one.result.sigma_s
        rows = np.vstack([design.delays.matrix.toarray() * root[:, None], design.constraints.toarray()]) * design.units
        common = design.columns("axis_offset", "love")
        blocks.append(np.delete(rows, common, axis=1))
        shared.append(rows[:, common])
        observed += [one.problem.misfit(one.edits).delay_s * root, np.zeros(design.constraints.shape[0])]
    matrix = np.hstack([linalg.block_diag(*blocks), np.vstack(shared)])
    scale = np.linalg.norm(matrix, axis=0)
    joint = (linalg.lstsq(matrix / scale, np.concatenate(observed), lapack_driver="gelsy")[0] / scale)[-len(common) :]
    reduced = [normal_point(one) for one in alone]
    stack = stack_of(lambda: reduced, Combine(positions=False, axis_offsets=True, love="overall"), CATALOG)
    for column, value in zip(common, joint, strict=True):
        one = stack.estimate(design.labels[column])
        assert abs(one["value"] - value) < 1e-4 * one["sigma"]


def test_a_normal_point_comes_back_whole_and_a_damaged_one_is_refused(tmp_path):
    write_normal_point(points()[0], path := tmp_path / "x.normal.npz")
    again = read_normal_point(path)
    assert again.header == points()[0].header
    assert (again.matrix == points()[0].matrix).all()
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(vlbisched.InputError, match="no normal point"):
        read_normal_point(path)


def test_adding_a_session_reduces_only_that_one(tmp_path):
    for count in range(3):
        thin = simulated(geometry(NETWORK[:4], step_s=900.0, day=58500 + 365 * count), count, **GENTLE).session
        vlbisched.write_ngs(replace(thin, name=f"S{count}"), tmp_path / f"s{count}.ngs")
    (tmp_path / "bad.ngs").write_text("nothing\n")
    first = vlbisched.combine([tmp_path / "s0.ngs", tmp_path / "s1.ngs"], store=tmp_path / "kept")
    options = "--store kept --estimate sources,velocities --json -o out"
    done = cli("combine", "s0.ngs", "s1.ngs", "s2.ngs", "bad.ngs", *options.split(), cwd=tmp_path)
    found = json.loads(done.stdout)
    assert (done.returncode, first["reduced"], len(found["sessions"])) == (1, 2, 3)
    assert [one["session"] for one in found["failed"]] == ["bad.ngs"]
    assert found["reduced"] == 2  # the new one and the bad one
    assert [len(line.split()) for line in (tmp_path / "out" / "campaign.eoxy").read_text().splitlines()[2:]] == [30] * 3
    assert {"campaign.snx", "campaign.png", "baselines_by_session.csv"} <= {
        p.name for p in (tmp_path / "out").iterdir()
    }


def test_another_program_reads_our_sinex(tmp_path):
    """GeodePy takes every parameter of a covariance matrix for a station's."""
    solution = solve(session(0), make_config(editing=RAW, estimate={"eop": [], "sources": False}), catalog=CATALOG)
    vlbisched.write_sinex(solution, path := tmp_path / "x.snx")
    sites, estimates, blocks = gnss.read_sinex_sites(path), gnss.read_sinex_estimate(path), gnss.read_sinex_matrix(path)
    assert [site[4].strip() for site in sites] == list(solution.stations)
    for (xyz, sigma), estimate, block in zip(solution.stations.values(), estimates, blocks, strict=True):
        assert estimate[3:6] == pytest.approx(xyz, abs=1e-6)
        assert estimate[6:9] == pytest.approx(sigma, rel=1e-4)
        assert block[2] == pytest.approx(sigma[0] ** 2)
