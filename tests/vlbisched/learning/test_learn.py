"""Learning finds what was put into simulated sessions and logs, and the other commands use it."""

from dataclasses import replace
from datetime import timedelta
from functools import cache

import numpy as np
import pytest

import vlbisched
from catalogs.readers.learnt import read_learnt
from solver.problem import prepare
from solver.session import Fringes
from tests.catalog_samples import LEARNT
from tests.helpers import CATALOG, GENTLE, SHARED, geometry, needs_shared, simulated
from tests.plans import plan, usual
from vlbisched.learning.pooling import Figure, Reading, pooled
from vlbisched.reports.learning import learning_report
from vlbisched.scheduling.model.antennas import catalog_antenna
from vlbisched.scheduling.model.setup import resolve
from vlbisched.scheduling.observing.statistics import pointings_of

STATIONS = ("ISHIOKA", "KOKEE", "NYALES20", "WETTZELL")
BITS = 1e10


def learn(inputs, output=None, **options):
    return vlbisched.learn(inputs, output, workers=1, **options)


@cache
def observed(day=60737, kokee_factor=3.0):
    """Every source has 1.5 Jy, and KOKEE is worse than its catalog. One SNR in thirty is wild."""
    session = simulated(geometry(STATIONS, 8.0, 300.0, day=day), **GENTLE).session
    view = prepare(session, catalog=CATALOG).view
    equipment = [catalog_antenna(name, CATALOG, {}).equipment for name in STATIONS]
    zenith_jy = np.array([own.sefd_jy["X"] for own in equipment]) * [1, kokee_factor, 1, 1]
    power, flat, slant = np.array([own.sefd_elevation.get("X", (1, 1, 0)) for own in equipment])[view.station].T
    sefd_jy = zenith_jy[view.station] * np.maximum(flat + slant / view.sine**power, 1)
    snr = 0.57 * 1.5 * np.sqrt(BITS / sefd_jy[view.pointings.ends].prod(axis=1))[:, None]
    snr[::30] *= 20
    ones = np.ones_like(snr)
    return replace(session, fringes=Fringes(("X",), ones * np.nan, snr, ones * 40, ones * BITS, ones))


def kokee_factor(learnt):
    factors = {name: own["sefd_jy"]["X"] for name, own in learnt["stations"].items()}
    factors = {name: jy / catalog_antenna(name, CATALOG, {}).equipment.sefd_jy["X"] for name, jy in factors.items()}
    return factors.pop("KOKEE") / np.mean(list(factors.values()))


def test_sefds_and_fluxes_predict_the_snrs_and_come_back_in_a_plan(tmp_path):
    learnt = learn([observed()], tmp_path)
    assert kokee_factor(learnt) == pytest.approx(3, rel=0.15)
    sefds_jy = [learnt["stations"][name]["sefd_jy"]["X"] for name in ("NYALES20", "WETTZELL")]
    visibility = learnt["sources"]["0059+581"]["flux_jy"]["X"][2] / np.sqrt(np.prod(sefds_jy))
    assert visibility == pytest.approx(1.5 / np.sqrt(1000 * 750), rel=0.15)
    assert any(line.startswith("  KOKEE") and "2000 → " in line for line in learning_report(learnt))

    setup = resolve(plan(stations=["KOKEE", "WETTZELL"]), vlbisched.Catalog([tmp_path]))
    assert setup.antennas[0].equipment.sefd_jy == learnt["stations"]["KOKEE"]["sefd_jy"]
    (flux,) = (flux for flux in setup.sources[setup.source_index["0059+581"]].fluxes if flux.band == "X")
    assert list(flux.values[1::2]) == learnt["sources"]["0059+581"]["flux_jy"]["X"]
    assert setup.origins["learnt-sefds"] == {str(tmp_path / "learnt.toml"): ["KOKEE", "WETTZELL"]}


def test_the_newer_session_weighs_more_whether_learnt_at_once_or_in_turn(tmp_path):
    (tmp_path / "learnt.toml").write_text("version = 1\n[station.MATERA]\nloss = 0.5\n")
    old, new = observed(), observed(60737 + 365, 1.0)
    learn([old], tmp_path, catalog=vlbisched.Catalog([tmp_path]))
    in_turn = learn([old, new], tmp_path, catalog=vlbisched.Catalog([tmp_path]))
    at_once = learn([old, new])
    assert "has learnt from it already" in in_turn["warnings"][0]
    assert 1.03 < kokee_factor(at_once) < 1.5  # with equal weights, √3
    assert 1.03 < kokee_factor(in_turn) < 1.5
    kept = read_learnt(tmp_path / "learnt.toml")
    assert (kept.station["MATERA"].loss, len(kept.learnt_from)) == (0.5, 2)


def test_cards_carry_the_amplitudes(tmp_path):
    fringes = observed().fringes
    amplitude = fringes.snr / np.sqrt(BITS) / 0.618
    vlbisched.write_ngs(replace(observed(), fringes=replace(fringes, amplitude=amplitude)), tmp_path / "x.ngs")
    assert kokee_factor(learn([tmp_path / "x.ngs"])) == pytest.approx(3, rel=0.15)


def test_thin_evidence_stays_near_the_prior_and_a_wild_session_pulls_little():
    assert pooled(Figure(1.0), 0.5, [Reading(2.0, 4.0, 0.0)]).value < 1.05
    assert pooled(Figure(1.0), 0.5, [Reading(2.0, 0.01, 0.0)] * 5 + [Reading(200, 0.01, 0.0)]).value < 2.1


def test_turbulence_is_learnt_from_three_days():
    true_cn = dict(zip(STATIONS, (0.6e-7, 3e-7, 1.5e-7, 1e-7), strict=True))
    noise = {"station": {name: {"cn": cn} for name, cn in true_cn.items()}, "white_ps": 10}
    days = [simulated(geometry(STATIONS, 24.0, 150.0, day=60737 + day), day, **noise).session for day in range(3)]
    stations = learn(days)["stations"]
    assert [stations[name]["cn"] / cn for name, cn in true_cn.items()] == pytest.approx([1] * 4, rel=0.25)
    assert stations["KOKEE"]["sefd_jy"] == {"X": 2000, "S": 750}


def test_lost_scans_are_counted_against_the_schedule():
    schedule = usual()
    session = vlbisched.simulate(schedule, seed=1).session
    at_matera = (session.ends == session.stations.index("MATERA")).any(axis=1)
    lost = at_matera & (session.time_s > session.middle_s)
    flagged = learn([replace(session, detected=~lost)])["stations"]
    absent = learn([session.select(~lost), schedule])["stations"]
    assert flagged["MATERA"]["loss"] == absent["MATERA"]["loss"] == pytest.approx(0.37, abs=0.08)
    assert absent["WETTZELL"]["loss"] < 0.03


def write_log(schedule, station, path):
    """The antenna turns at 90 and 50 degrees a minute and settles in 45 s. Once it is stuck."""
    lines = [f"2025.062.17:00:00.00;location,{station},0,0,0"]
    pointings = pointings_of(schedule)[station]
    for count, (before, pointing) in enumerate(zip([pointings[0], *pointings], pointings, strict=False)):
        command = schedule.setup.utc(before.start_s + before.seconds if count else -60)
        turns_deg = np.abs(np.subtract(pointing.axes_deg, before.axes_deg))
        arrival = command + timedelta(seconds=max(turns_deg * 60 / [90, 50]) + 45 + 200 * (count == 9))
        lines.append(f"{command:%Y.%j.%H:%M:%S}.00:source={pointing.source.lower()},0,0,2000.0,neutral")
        lines.append(f"{arrival:%Y.%j.%H:%M:%S}.50#flagr#flagr/antenna,acquired")
    path.write_text("\n".join(lines))
    return path


def test_slews_are_learnt_from_a_log_and_judge_a_schedules_file(tmp_path):
    log = write_log(usual(), "MATERA", tmp_path / "ma.log")
    vlbisched.write_schedule(usual(), tmp_path / "x.skd")
    matera = learn([log, tmp_path / "x.skd"], tmp_path / "data")["stations"]["MATERA"]
    assert matera["slew_deg_min"] == pytest.approx([90, 50], rel=0.05)
    assert matera["settle_s"] == pytest.approx([45, 45], abs=1.5)
    checked = vlbisched.check(
        vlbisched.read_schedule(tmp_path / "x.skd"), catalog=vlbisched.Catalog([tmp_path / "data"])
    )
    assert any("MATERA" in fault for fault in checked["faults"])
    assert "learnt-slew-rates" in checked["data_files"]
    with pytest.raises(vlbisched.InputError, match=r"ma\.log: no schedule among the inputs has its scans at MATERA"):
        learn([log])


def test_a_plan_outranks_what_was_learnt(tmp_path):
    (tmp_path / "learnt.toml").write_text(LEARNT)
    own = {"KOKEE": {"sefd_jy": {"X": 123}, "settle_s": [1, 2]}}
    kokee = resolve(plan(stations=["KOKEE", "WETTZELL"], station=own), vlbisched.Catalog([tmp_path])).antennas[0]
    assert kokee.equipment.sefd_jy == {"X": 123, "S": 900}
    assert [(axis.rate_deg_min, axis.settle_s) for axis in kokee.axes] == [(100, 1), (110, 2)]


def test_what_fails_is_left_out(tmp_path):
    late = replace(observed(), name="LATE", time_s=observed().time_s + 1)
    learnt = learn([observed(), late, tmp_path / "absent.ngs", observed()])
    assert [one["session"] for one in learnt["failed"]] == ["LATE", str(tmp_path / "absent.ngs")]
    assert len(learnt["learnt_from"]) == 1
    with pytest.raises(vlbisched.VlbiError, match="nothing to learn from: LATE"):
        learn([late], tmp_path / "data")
    assert not (tmp_path / "data").exists()


@needs_shared
def test_real_fringes_obey_the_fringe_fitters_own_formula():
    """SNR = amplitude × 0.618 × √bits for one-bit samples, and 0.604 for two-bit ones."""
    for name, bands, efficiency, seconds in (("20APR01XU", "XS", 0.618, 116), ("20APR07VI", "ABCD", 0.604, 40)):
        fringes = vlbisched.read_session(SHARED / f"sessions/vgosdb/{name}.tgz").fringes
        assert fringes.bands == tuple(bands)
        assert np.nanmedian(fringes.snr / fringes.amplitude / np.sqrt(fringes.bits)) == pytest.approx(
            efficiency, abs=0.003
        )
        assert np.nanmedian(fringes.seconds) == pytest.approx(seconds, rel=0.25)
    cards = vlbisched.read_session(SHARED / "sessions/ngs/18JUL17XU_N004").fringes
    assert (cards.bands, 1e-4 < np.nanmedian(cards.amplitude) < 1e-2) == (("X",), True)
