"""What a study file's keys and options do, and when a stored point may be used again."""

import json
import os
import re
from dataclasses import replace

import astropy_iers_data
import pytest
from typer.testing import CliRunner

import vlbisched
from tests.helpers import CATALOG, GENTLE, geometry, simulated
from tests.plans import PLAN_TEXT, made, plan
from vlbisched.api import checkpoints as journal
from vlbisched.api import sweep as sweeps
from vlbisched.cli import app

SOURCES = [
    "0016+731 $ 00 19 45.786 +73 27 30.02 2000.0 0.0",
    "0059+581 $ 01 02 45.762 +58 24 11.14 2000.0 0.0",
    "1803+784 $ 18 00 45.684 +78 28 04.02 2000.0 0.0",
    "1300+580 $ 13 02 52.465 +57 48 37.61 2000.0 0.0",
    "2229+695 $ 22 30 36.470 +69 46 28.08 2000.0 0.0",
]
METHOD_POINTS = """\
[[point]]
name = "usual"
[[point]]
name = "filtered"
set = { estimate = { method = "kalman" } }
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plan.toml").write_text(PLAN_TEXT)
    return tmp_path


@pytest.fixture
def studied(monkeypatch):
    """A list that grows with each point that is really run."""
    runs = []
    monkeypatch.setattr(sweeps, "one_study", lambda *a, **k: runs.append(a) or vlbisched.study(*a, **k))
    return runs


def swept(folder, text="", head='plan = "plan.toml"\niterations = 0\n', **options):
    (folder / "study.toml").write_text(head + text)
    return vlbisched.sweep(folder / "study.toml", **{"runs": 0, "workers": 1, **options})


def methods(results):
    return [one["settings"]["estimate"].get("method") for one in results]


def write_intensive(path, **keys):
    vlbisched.write_schedule(made(hours=1, stations=["KOKEE", "WETTZELL"], **keys), path)


def test_a_plan_that_is_given_stands_in_place_of_the_files(folder):
    short = plan(hours=0.5, stations=["KOKEE", "WETTZELL"])
    for head in ('plan = "plan.toml"\niterations = 0\n', "iterations = 0\n"):
        assert swept(folder, head=head, plan=short)[0]["settings"]["hours"] == 0.5
    with pytest.raises(vlbisched.InputError, match="missing key plan"):
        swept(folder, head="runs = 0")


def test_a_method_holds_where_a_point_sets_none(folder):
    assert methods(swept(folder, METHOD_POINTS, method="least-squares")) == ["least-squares", "kalman"]
    assert methods(swept(folder, METHOD_POINTS, pairing="most")) == ["differenced", "kalman"]


def test_every_point_is_compared_under_every_method(folder):
    found = swept(folder, '[sweep]\n"noise.white_ps" = [10, 40]', compare_methods=True)
    assert len({one["name"] for one in found}) == len(found) == 16
    assert found[-1]["sweep"] == {"noise.white_ps": 40, "analysis": "kalman"}
    assert methods(swept(folder, compare_methods=True, method="differenced")) == ["differenced"] * 3


def test_full_keeps_the_files_runs(folder):
    (folder / "study.toml").write_text('plan = "plan.toml"\niterations = 0\nruns = 2\n')
    found = json.loads(CliRunner().invoke(app, ["study", "study.toml", "--full", "--workers", "1", "--json"]).stdout)
    assert (found["runs"], found["full"]) == (2, True)


def test_the_schedulers_rounds_are_the_points_then_the_files_then_the_plans(folder):
    (folder / "plan.toml").write_text(PLAN_TEXT + "[optimize]\niterations = 1\n")
    rounds = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sweeps, "one_study", lambda one, *a, **k: rounds.append(one.setup.plan.optimize.iterations) or {})
        swept(folder, '[sweep]\n"optimize.iterations" = [2]')
        swept(folder)
        swept(folder, head='plan = "plan.toml"\n')
    assert rounds == [2, 0, 1]


def test_points_that_share_a_schedule_search_for_it_once(folder, monkeypatch):
    searched = []
    search = sweeps.planning.schedule
    monkeypatch.setattr(sweeps.planning, "schedule", lambda *a, **k: searched.append(a) or search(*a, **k))
    found = swept(folder, '[sweep]\n"noise.white_ps" = [10, 40]\nhours = [1, 0.5]')
    assert len(searched) == 3  # the plan's own hour once, and each half hour under its own noise
    assert [one["settings"]["hours"] for one in found] == [1, 0.5, 1, 0.5]


def test_a_shared_search_that_fails_fails_each_of_its_points(folder, monkeypatch):
    def refuse(*_, **__):
        raise vlbisched.InputError("no scan fits")

    monkeypatch.setattr(sweeps.planning, "schedule", refuse)
    found = swept(folder, '[sweep]\n"noise.white_ps" = [10, 40]')
    assert found[0]["name"] != found[1]["name"]
    assert [one["error"] for one in found] == ["no scan fits"] * 2


def test_a_key_needs_only_one_point_that_uses_it(folder):
    (folder / "plan.toml").write_text(PLAN_TEXT + '[noise]\ntroposphere = "none"\ncn = 3e-7\n')
    calm, stormy = swept(folder, '[sweep]\n"noise.troposphere" = ["none", "turbulence"]')
    assert calm["expected"]["ut1_us"] < stormy["expected"]["ut1_us"]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (
            '[sweep]\n"noise.troposphere" = ["none"]\n"noise.cn" = [1e-7, 2e-7]',
            {},
            "at every point: .*cn has no effect",
        ),
        ('[sweep]\n"station.MATERA.weight" = [1, 2]', {}, "station.MATERA.weight changes nothing"),
        ('[sweep]\n"noise.cn" = [1e-7]\n[[point]]\nname = "a"\nset = {noise = {cn = 0}}', {}, "sets again"),
        ('schedule = "x.skd"\n[sweep]\nhours = [2, 3]', {}, "line 3: schedule has no effect"),
        ('[sweep]\n"estimate.method" = ["kalman"]', {"method": "differenced"}, "--method has no effect"),
        ('[sweep]\n"estimate.method" = ["kalman"]', {"compare_methods": True}, "--compare-methods has no effect"),
        ('[sweep]\n"rules.min_stations" = [2, 3]', {}, "point 'min_stations = 3': .*needs 3 stations"),
        ("", {"runs": 1}, "number of runs"),
    ],
)
def test_what_would_have_no_effect_is_refused(folder, studied, text, options, cause):
    write_intensive(folder / "x.skd")
    with pytest.raises(vlbisched.InputError, match=rf"study\.toml.*{cause}"):
        swept(folder, text, **options)
    assert studied == []


def test_a_study_whose_points_all_fail_says_why(folder):
    (folder / "study.toml").write_text('plan = "plan.toml"\n[sweep]\n"rules.min_flux_jy" = [900]\n')
    done = CliRunner().invoke(app, ["study", "study.toml"])
    assert (done.exit_code, "nothing can be scheduled" in done.stderr) == (1, True)


def rewrite(path, text):
    """With the times that the file had, as a copy or an unpacked archive can have them."""
    before = path.stat()
    path.write_text(text)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.mark.parametrize("where", [".", "data"])
def test_a_stored_point_follows_its_source_list(folder, studied, where):
    (folder / "data").mkdir()
    (folder / "plan.toml").write_text(PLAN_TEXT + 'sources = "mine.cat"\n')
    path = folder / where / "mine.cat"
    path.write_text("\n".join(SOURCES[:4]))

    def expected(store="parts"):
        return swept(folder, store=store, catalog=vlbisched.Catalog(["data"]))[0]["expected"]

    first = expected()
    assert (expected(), len(studied)) == (first, 1)
    rewrite(path, "\n".join(SOURCES[1:]))
    assert first != expected() == expected(store=None)


@pytest.mark.parametrize("change", ["schedule", "programme", "eop", "version"])
def test_a_stored_point_follows_all_else_that_it_depends_on(folder, studied, monkeypatch, change):
    (folder / "data").mkdir()
    programmes = folder / "data" / "programmes.toml"
    programmes.write_text("[HOME]\nnoise = {white_ps = 10}")
    (folder / "plan.toml").write_text(PLAN_TEXT + 'programme = "HOME"\n')
    write_intensive(folder / "x.skd")

    def run():
        swept(folder, 'schedule = "x.skd"', store="parts", catalog=vlbisched.Catalog(["data"]))

    run()
    run()
    assert len(studied) == 1
    if change == "schedule":
        write_intensive(folder / "x.skd", rules={"min_scan_s": 150})
    elif change == "programme":
        rewrite(programmes, "[HOME]\nnoise = {white_ps = 90}")
    elif change == "eop":
        monkeypatch.setattr(astropy_iers_data, "IERS_A_FILE", str(programmes))
    else:
        monkeypatch.setattr(journal, "__version__", "99")
    run()
    assert len(studied) == 2


def test_a_folder_with_parts_of_another_release_or_damaged_ones_is_used(folder):
    first = swept(folder, store="parts")
    (part,) = (folder / "parts").iterdir()
    older = folder / "parts" / f"{'0' * 24}.json"
    older.write_bytes(part.read_bytes())
    part.write_text('{"version": 1, "part": [3]}')
    assert swept(folder, store="parts") == first
    assert older.exists()


@pytest.fixture
def bare_cards(folder):
    """A session, and its cards with 0 for every delay, rate and sigma."""
    session = simulated(geometry(hours=3.0), **GENTLE).session
    vlbisched.write_ngs(session, folder / "real.ngs")
    zeros = f"{0:20.8f}{0:10.5f}{0:20.10f}{0:10.5f}"
    text = re.sub(r"(?m)^.{60}(?=.{18}0[289]$)", zeros, (folder / "real.ngs").read_text())
    (folder / "bare.ngs").write_text(text)
    return vlbisched.read_session(folder / "real.ngs"), vlbisched.read_session(folder / "bare.ngs")


def test_cards_without_measurements_give_a_study_of_their_geometry(bare_cards):
    real, bare = bare_cards
    assert not bare.detected.any()
    assert vlbisched.study(bare, runs=0)["expected"] == pytest.approx(vlbisched.study(real, runs=0)["expected"])
    assert vlbisched.solve(vlbisched.simulate(bare).session, catalog=CATALOG).used.sum() > 0.9 * len(bare)


def test_cards_that_cannot_be_studied_say_why(bare_cards):
    real, bare = bare_cards
    with pytest.raises(vlbisched.InputError, match="no sigmas or SNRs"):
        vlbisched.study(bare, plan(noise={"white_ps": "snr"}))
    with pytest.raises(vlbisched.InputError, match="flagged or undetected"):
        vlbisched.study(replace(real, detected=bare.detected))
    with pytest.raises(vlbisched.InputError, match="nothing to study"):
        vlbisched.study(real, plan(estimate={"eop": []}))


def test_noise_that_a_session_never_meets_is_told(bare_cards):
    late = {"clock_faults": [{"kind": "jump", "hour": 9}], "station": {"MATERA": {"cn": 1e-7}}}
    for told in (
        vlbisched.simulate(bare_cards[0], plan(noise=late)).truth,
        vlbisched.study(bare_cards[0], plan(noise=late)),
    ):
        assert "MATERA are not used" in told["warnings"][-2]
        assert "jump at hour 9 comes after the last scan" in told["warnings"][-1]
