from dataclasses import replace

import numpy as np
import pytest

from catalogs.support.errors import InputError
from solver.config import make_config, read_config
from solver.estimate import cholesky
from solver.estimate.diagnose import Undetermined
from solver.formats.sessions import read_session
from solver.solve import solve
from tests.helpers import (
    CATALOG,
    GENTLE,
    NETWORK,
    QUIET,
    SHARED,
    SOURCES,
    geometry,
    needs_shared,
    simulated,
    worst_sigmas,
)

EOP = {"x_pole_mas": 2.0, "y_pole_mas": -1.0, "ut1_ms": 0.3, "dx_mas": 0.5, "dy_mas": -0.4}
RAW = {"breaks": False, "outliers": False, "reweight": False}


def solved(session, editing=None, model=None, **estimate):
    return solve(session, make_config(estimate=estimate, editing=editing or {}, model=model or {}), catalog=CATALOG)


@pytest.fixture(scope="module")
def day():
    return simulated(signals={"eop": EOP}, clock_offset_ns=0, station={"KOKEE": {"clock_offset_ns": 2e5}}, **GENTLE)


def test_without_noise_the_signals_come_back():
    made = simulated(signals={"eop": EOP, "stations_mm": {"KOKEE": (30, -20, 10)}}, **QUIET)
    solution = solved(
        made.session, RAW, method="least-squares", added_noise_mm=3, datum=[n for n in NETWORK if n != "KOKEE"]
    )
    for key, true in made.truth["eop"].items():
        assert solution.eop[key].value == pytest.approx(true, abs=2e-3)  # the pole tide stays a-priori
    assert solution.stations["KOKEE"][0] == pytest.approx(made.truth["stations"]["KOKEE"]["xyz_m"], abs=1e-4)


def test_a_day_gets_everything_and_honest_sigmas(day):
    solution = solved(day.session)
    assert len(solution.eop) == 8
    assert set(solution.stations) == set(NETWORK)
    assert worst_sigmas(solution, day.truth) < 3.5
    assert solution.chi2_per_dof == pytest.approx(1, abs=0.15)
    assert solution.clock_breaks == []


def test_an_hour_gets_ut1_only():
    made = simulated(geometry(("KOKEE", "WETTZELL"), 1.0, 120.0), signals={"eop": {"ut1_ms": 0.4}}, **GENTLE)
    solution = solved(made.session)
    assert (list(solution.eop), solution.stations) == (["ut1_utc_ms"], {})
    assert solution.eop["ut1_utc_ms"].value == pytest.approx(made.truth["eop"]["ut1_utc_ms"], abs=0.05)


def test_wrong_apriori_eop_give_the_same_totals(day):
    right, wrong = (
        solved(day.session),
        solved(day.session, model={"eop_offset": dict.fromkeys(EOP, 5) | {"ut1_ms": 0.5}}),
    )
    for key, (value, sigma) in right.eop.items():
        assert abs(wrong.eop[key].value - value) < 0.05 * sigma


def test_the_datum_has_no_net_translation_or_rotation(day):
    solution = solved(day.session)
    apriori = solution.problem.apriori.xyz_m
    moves = np.array([solution.stations[name][0] for name in NETWORK]) - apriori
    assert np.abs(moves).max() > 1e-3
    assert np.abs([moves.sum(axis=0), np.cross(apriori / 6.4e6, moves).sum(axis=0)]).max() < 1e-6


def test_a_station_that_has_moved_leaves_the_datum():
    made = simulated(signals={"stations_mm": {"ISHIOKA": (300, 200, -100)}}, **GENTLE)
    solution = solved(made.session)
    assert any("ISHIOKA is left out of the datum" in warning for warning in solution.warnings)
    assert worst_sigmas(solution, made.truth) < 3.5


def test_an_unknown_station_and_source_are_estimated_from_their_headers():
    made = simulated(signals={"stations_mm": {"KOKEE": (900, 0, 0)}, "sources_mas": {"1803+784": (20, -10)}}, **GENTLE)
    session, renamed = made.session, {"KOKEE": "NEWDISH", "1803+784": "NEWQSO"}
    session = replace(
        session,
        **{key: tuple(renamed.get(name, name) for name in getattr(session, key)) for key in ("stations", "sources")},
        **{
            key: {renamed.get(n, n): v for n, v in getattr(session, key).items()}
            for key in ("station_headers", "source_headers")
        },
    )
    solution = solved(session)
    assert "NEWDISH" not in solution.to_dict()["datum"]
    assert solution.stations["NEWDISH"][0] == pytest.approx(made.truth["stations"]["KOKEE"]["xyz_m"], abs=0.04)
    assert solution.sources["NEWQSO"]["dec_deg"] == pytest.approx(
        made.truth["sources"]["1803+784"]["dec_deg"], abs=0.5 / 3.6e6
    )


def test_parameters_can_be_fixed_constrained_and_freed(day):
    def sigma(label, **estimate):
        solution = solved(day.session, RAW, method="least-squares", **estimate)
        return np.sqrt(solution.covariance([label])[0, 0]), solution.corrections[solution.parameters.index(label)]

    assert sigma("dx_uas", fix=["dx_uas"]) == (0, 0)
    assert sigma("KOKEE.z_mm", constrain={"Kk.z_mm": 0.1})[0] < 0.1
    assert sigma("KOKEE.north_mm.2", free=["KOKEE.north_mm.*"])[0] > 1.3 * sigma("KOKEE.north_mm.2")[0]
    with pytest.raises(InputError, match="did you mean 'ut1_us'"):
        sigma("dx_uas", fix=["ut1_ms"])


def test_rates_join_the_delays(day):
    solution = solved(day.session, observables=["delay", "rate"], method="least-squares")
    assert worst_sigmas(solution, day.truth) < 4
    assert 10 < solution.to_dict()["rate_wrms_fs_s"] < 500
    assert solution.chi2_per_dof == pytest.approx(1, abs=0.1)


def test_normal_equations_in_blocks_equal_the_dense_ones(monkeypatch):
    session = simulated(geometry(NETWORK[2:], hours=72.0), **GENTLE).session
    results = []
    for dense in (10**6, 0):
        monkeypatch.setattr(cholesky, "_DENSE", dense)
        solution = solved(session, RAW, method="least-squares")
        results.append(
            (
                len(solution.result.covariance.__self__.layout.fronts),
                solution.corrections,
                solution.covariance(["*_u?s", "KOKEE.*"]),
                solution.chi2_per_dof,
            )
        )
    assert results[0][0] == 1 < results[1][0]
    for dense, blocks in list(zip(*results, strict=True))[1:]:
        assert blocks == pytest.approx(dense, rel=1e-5, abs=1e-5)


def test_a_network_in_two_parts_and_a_station_with_three_observations():
    session = simulated(
        geometry(("ISHIOKA", "KOKEE", "NYALES20", "ONSALA60", "WETTZELL", "YARRA12M")), **GENTLE
    ).session
    europe, yarra = np.isin(session.ends, (2, 3, 4)), (session.ends == 5).any(axis=1)
    kept = europe[:, 0] == europe[:, 1]
    solution = solved(session.select(kept & (~yarra | (np.cumsum(yarra & kept) <= 3))))
    assert len(solution.to_dict()["reference_clocks"]) == 2
    assert "YARRA12M" not in solution.stations
    assert "ISHIOKA-WETTZELL" not in solution.baseline_lengths_m
    assert {"no observation joins", "YARRA12M has too few"} <= {warning[:20] for warning in solution.warnings}


@pytest.mark.parametrize("day", [57753, 58483])
def test_across_a_leap_second_and_new_year(day, tmp_path):
    from solver.formats.ngs_writer import write_ngs

    made = simulated(geometry(day=day), **GENTLE)
    write_ngs(made.session, tmp_path / "x.ngs")
    solution = solved(read_session(tmp_path / "x.ngs"))
    assert worst_sigmas(solution, made.truth) < 3.5
    assert solution.wrms_ps < 30


PAIR = ("NYALES20", "WETTZELL")
BARE = {
    "eop": [],
    "positions": True,
    "sources": True,
    "zenith": False,
    "gradient": False,
    "clock": False,
    "clock_degree": 1,
}
NORTHERN = ("0016+731", "0059+581", "0716+714", "1044+719", "1803+784")


@pytest.mark.parametrize(
    ("sources", "estimate", "words"),
    [
        (
            SOURCES,
            {"eop": ["x_pole_uas", "y_pole_uas", "ut1_us"]},
            "one baseline cannot give both pole components and UT1",
        ),
        (SOURCES, {"observables": ["rate"], "positions": True, "eop": []}, "rates alone cannot give the polar"),
        (NORTHERN[:2], BARE, "delays need three sources"),
    ],
)
def test_what_cannot_be_determined_is_said_in_words(sources, estimate, words):
    session = simulated(geometry(PAIR, sources=sources), **GENTLE).session
    with pytest.raises(Undetermined, match=words):
        solved(session, RAW, method="least-squares", **estimate)


def test_three_sources_suffice():
    session = simulated(geometry(PAIR, sources=NORTHERN[:3]), **GENTLE).session
    assert solved(session, RAW, method="least-squares", **BARE).baseline_lengths_m["NYALES20-WETTZELL"].sigma < 5


def test_a_misspelt_key_is_refused_with_its_line(tmp_path):
    (tmp_path / "c.toml").write_text("# mine\n[estimate]\nzenith = { minutes = 20, step_m = 5 }\n")
    with pytest.raises(InputError, match=r"c.toml, line 3: unknown key 'step_m'; did you mean 'step_mm'"):
        read_config(tmp_path / "c.toml")


@needs_shared
def test_a_real_day_agrees_with_its_analyst():
    solution = solve(read_session(SHARED / "sessions/vgosdb/20APR06XA.tgz"), catalog=CATALOG)
    assert solution.used.sum() == 6511
    assert solution.wrms_ps < 1.1 * 27.4
    assert [one["station"] for one in solution.clock_breaks] == ["YARRA12M"] * 2


@needs_shared
def test_real_cards_agree_with_calc_solve():
    from benchmarks.common import published
    from catalogs.timescales import datetime_of

    theirs = published(SHARED / "sessions/published/opa2019a.eob.gz")["19MAR25XA"]
    solution = solved(read_session(SHARED / "sessions/ngs/2019/19MAR25XA.ngs.gz"), epoch=datetime_of(theirs["mjd"]))
    for key, most in (
        ("x_pole_mas", 0.3),
        ("y_pole_mas", 0.3),
        ("ut1_utc_ms", 0.015),
        ("dx_mas", 0.15),
        ("dy_mas", 0.15),
    ):
        assert solution.eop[key].value == pytest.approx(theirs[key][0], abs=most)
    assert solution.wrms_ps < 1.15 * theirs["wrms_ps"]


def test_an_hour_in_which_only_one_station_has_many_scans_gives_ut1():
    session = simulated(geometry(("KOKEE", "NYALES20", "WETTZELL"), 1.0, 150.0), **GENTLE).session
    scan = np.unique(session.time_s, return_inverse=True)[1]
    partner = np.where(scan % 2, 1, 2)
    star = session.select((session.ends[:, 0] == 0) & (session.ends[:, 1] == partner))
    assert np.sum(np.bincount(star.pointings.station) >= 15) == 1
    assert list(solved(star).eop) == ["ut1_utc_ms"]
