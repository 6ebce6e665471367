import json

import pytest

import vlbisched
from tests.helpers import cli
from tests.plans import PLAN_TEXT


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("chain")
    (folder / "plan.toml").write_text(PLAN_TEXT + "[noise.signals.eop]\nut1_ms = 0.2\n")
    for command in (
        "schedule plan.toml -o x.skd -o x.vex --iterations 0 --extras more",
        "simulate x.skd -o x.ngs --plan plan.toml --seed 1",
    ):
        done = cli(*command.split(), cwd=folder)
        assert done.returncode == 0, done.stderr
    return folder


def test_the_chain_recovers_its_signal(folder):
    solved = json.loads(cli("solve", "x.ngs", "--json", "--plot", cwd=folder).stdout)
    (truth,) = (json.loads(path.read_text()) for path in folder.glob("x*.json"))
    ut1 = solved["eop"]["ut1_utc_ms"]
    assert abs(ut1["value"] - truth["eop"]["ut1_utc_ms"]) < 4 * ut1["sigma"] < 0.15
    assert {"session", "observations", "used", "wrms_ps", "chi2_per_dof", "epoch_mjd", "warnings"} <= set(solved)
    assert {"stations", "baseline_lengths_m", "clock_breaks"} <= set(solved)
    assert list(folder.glob("*.png"))


def test_check_and_study_agree(folder):
    checked = json.loads(cli("check", "x.vex", "--plan", "plan.toml", "--json", cwd=folder).stdout)
    studied = json.loads(cli("study", "x.skd", "--plan", "plan.toml", "--json", "-o", "out", cwd=folder).stdout)
    assert checked["faults"] == []
    assert checked["expected"] == pytest.approx(studied["expected"])
    assert set(studied["formal"]) == set(studied["monte_carlo"]) == {"ut1_us"}
    assert (folder / "out" / "study.png").exists()


def test_delay_writes_a_row_for_each_observation(folder):
    assert cli("delay", "x.ngs", "-o", "x.csv", cwd=folder).returncode == 0
    assert len((folder / "x.csv").read_text().splitlines()) == 1 + len(vlbisched.read_session(folder / "x.ngs"))


def test_one_bad_session_does_not_stop_the_others(folder):
    (folder / "empty.ngs").write_text("")
    done = cli("solve", "empty.ngs", "x.ngs", "--json", cwd=folder)
    bad, good = map(json.loads, done.stdout.splitlines())
    assert done.returncode == 2
    assert "empty.ngs" in bad["error"]
    assert good["used"] > 10


@pytest.mark.parametrize("command", ["check plan.toml", "schedule x.skd -o y.skd", "simulate x.skd -o x.skd"])
def test_the_wrong_file_gets_one_line(folder, command):
    before = (folder / "x.skd").read_bytes()
    done = cli(*command.split(), cwd=folder)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert (folder / "x.skd").read_bytes() == before


def test_the_demo_runs(tmp_path):
    done = cli("demo", "-o", tmp_path)
    assert done.returncode == 0, done.stderr
    assert "truth" in done.stdout


def test_every_public_name_loads():
    assert all(getattr(vlbisched, name) for name in vlbisched.__all__)
