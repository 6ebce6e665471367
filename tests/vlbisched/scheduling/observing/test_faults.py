"""What befalls a user: a full disk, Ctrl-C, awkward dates, and names that are not only names."""

import json
import os
import resource
import signal
import subprocess
import sys
import time
from dataclasses import replace

import pytest
from astropy.time import Time

import vlbisched
from tests.helpers import CATALOG, GENTLE, cli, geometry, simulated
from tests.plans import PLAN_TEXT, made, plan

COMMAND = [sys.executable, "-m", "vlbisched"]


@pytest.fixture
def cards(tmp_path):
    vlbisched.write_ngs(simulated(geometry(hours=3.0), **GENTLE).session, tmp_path / "x.ngs")
    return tmp_path / "x.ngs"


def test_a_full_disk_leaves_the_earlier_file_whole(cards, tmp_path):
    (output := tmp_path / "x.csv").write_text("earlier")
    done = subprocess.run(
        [*COMMAND, "delay", cards, "-o", output],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)),
        env={**os.environ, "PYTHONDONTWRITEBYTECODE": "1"},
        capture_output=True,
        text=True,
        check=False,
    )
    assert (done.returncode, done.stderr) == (2, f"vlbisched: {output}: cannot be written: file too large\n")
    assert output.read_text() == "earlier"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["x.csv", "x.ngs"]


def test_ctrl_c_stops_a_study_quietly_and_keeps_its_parts(cards, tmp_path):
    command = [*COMMAND, "study", cards, "--full", "--runs", "100000", "-o", tmp_path / "out"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as running:
        while running.poll() is None and not list(tmp_path.glob("out/parts/*.json")):
            time.sleep(0.1)
        os.killpg(running.pid, signal.SIGINT)
        try:
            assert (running.communicate(timeout=120)[1].strip(), running.returncode) == ("", 130)
        finally:
            running.kill()
    assert [json.loads(path.read_text())["version"] for path in tmp_path.glob("out/parts/*")] == [1]


@pytest.mark.parametrize("suffix", [".skd", ".vex"])
def test_a_schedule_across_a_leap_second_and_new_year(tmp_path, suffix):
    noise = {"signals": {"eop": {"ut1_ms": 0.3}}}
    schedule = made(start="2016-12-31 23:30", hours=1, stations=["KOKEE", "WETTZELL"], noise=noise)
    vlbisched.write_schedule(schedule, tmp_path / f"x{suffix}")
    read = vlbisched.read_schedule(tmp_path / f"x{suffix}")
    assert read.scans == schedule.scans
    simulation = vlbisched.simulate(read)
    vlbisched.write_ngs(simulation.session, tmp_path / "x.ngs")
    ut1 = vlbisched.solve(vlbisched.read_session(tmp_path / "x.ngs"), catalog=CATALOG).eop["ut1_utc_ms"]
    assert abs(ut1.value - simulation.truth["eop"]["ut1_utc_ms"]) < 4 * ut1.sigma < 0.2


def test_a_time_of_astropy_is_a_date():
    assert plan(start=Time("2025-03-03T18:00:37", scale="tai")) == plan()


def test_escape_codes_in_a_name_never_reach_the_terminal(tmp_path):
    session = replace(simulated(geometry(hours=3.0), **GENTLE).session, name="")
    vlbisched.write_ngs(session, path := tmp_path / "\x1b[2J=1.ngs")
    path.write_text(path.read_text().replace("DATABASE", ""))
    done = cli("solve", path, tmp_path / "\x1b[2J.absent")
    assert "[2J=1" in done.stdout
    assert "\x1b" not in done.stdout + done.stderr


@pytest.mark.parametrize(
    ("keys", "cause"), [("hours = 800", "hours"), ("[estimate]\nzenith = {minutes = 0.001, step_mm = 1}", "minutes")]
)
def test_a_plan_past_a_limit_is_refused(tmp_path, keys, cause):
    (tmp_path / "x.toml").write_text(PLAN_TEXT.replace("hours = 1\n", "" if "hours" in keys else "hours = 1\n") + keys)
    with pytest.raises(vlbisched.InputError, match=rf"x\.toml, line \d.*{cause}"):
        vlbisched.read_plan(tmp_path / "x.toml")


def test_the_shell_completes_commands(monkeypatch):
    for key, value in {"_VLBISCHED_COMPLETE": "complete_bash", "COMP_WORDS": "vlbisched s", "COMP_CWORD": "1"}.items():
        monkeypatch.setenv(key, value)
    assert cli().stdout.split() == ["schedule", "simulate", "study", "solve"]
