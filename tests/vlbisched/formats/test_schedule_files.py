import json
import re
import subprocess
import sys

import numpy as np
import pytest

import vlbisched
from tests.helpers import CATALOG, SHARED, needs_shared
from tests.plans import plan, usual
from vlbisched.scheduling.observing.statistics import pointings_of

FILES = sorted(path for path in (SHARED / "schedules").glob("*") if path.suffix in (".skd", ".vex", ".vex2"))


@pytest.mark.parametrize("suffix", [".skd", ".vex"])
def test_our_schedule_comes_back_whole(tmp_path, suffix):
    vlbisched.write_schedule(usual(), path := tmp_path / f"x{suffix}")
    again = vlbisched.read_schedule(path)
    assert again.scans == usual().scans
    assert vlbisched.check(again, catalog=CATALOG)["faults"] == []


def test_a_plan_comes_back_with_its_comments(tmp_path):
    (path := tmp_path / "plan.toml").write_text("# ours\nhours = 1\n")
    vlbisched.write_plan(wanted := plan(rules={"min_scan_s": 20}, station={"MATERA": {"tagalong": True}}), path)
    assert vlbisched.read_plan(path) == wanted
    assert "# ours" in path.read_text()


@needs_shared
@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
@pytest.mark.parametrize("suffix", [".skd", ".vex"])
def test_other_programs_schedules_are_read_and_written_whole(tmp_path, path, suffix):
    schedule, text = vlbisched.read_schedule(path), path.read_text(errors="replace")
    pattern = r"^\s*\S+ +\d+ +\S+ +PREOB +\d{11}" if path.suffix == ".skd" else r"^\s*scan\s"
    assert len(schedule.scans) == len(re.findall(pattern, text, re.M))
    vlbisched.write_schedule(schedule, copy := tmp_path / f"x{suffix}")
    assert vlbisched.read_schedule(copy).scans == schedule.scans


@needs_shared
def test_angles_agree_with_sked():
    schedule = vlbisched.read_schedule(SHARED / "schedules" / "r4721.skd")
    lines = (SHARED / "schedules" / "r4721.azel").read_text().splitlines()
    codes = {antenna.code: antenna.name for antenna in schedule.setup.antennas}
    names = [codes[code] for code in lines[2].split()[2 : 2 + len(codes)]]
    ours = {(row.scan, name): row for name, rows in pointings_of(schedule).items() for row in rows}
    misses = []
    for scan, line in enumerate(line for line in lines if "|" in line):
        for name, cell in zip(names, line.split("|")[1:], strict=False):
            if cell.strip():
                azimuth, elevation = map(float, cell.split())
                row = ours[scan, name]
                turn = abs((row.azimuth_deg - azimuth + 180) % 360 - 180)
                misses.append([(turn - 0.5) * np.cos(np.radians(elevation)), abs(row.elevation_deg - elevation) - 0.5])
    assert len(misses) == len(ours)
    assert np.max(misses) < 0.01  # degrees on the sky, beyond the rounding; the aberration alone is 0.006


@needs_shared
@pytest.mark.parametrize("case", ["intensive", "regional"])
def test_the_referee_agrees_on_faults_and_scatter(tmp_path, case):
    folder, catalog = SHARED / "benchmark" / case, vlbisched.Catalog([SHARED / "sked"])
    schedule = vlbisched.schedule(vlbisched.read_plan(folder / "case.toml"), catalog=catalog, iterations=1)
    vlbisched.write_schedule(schedule, path := tmp_path / "x.skd")
    command = [sys.executable, SHARED / "benchmark" / "referee", folder, path]
    report = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert report["faults"] == 0
    assert vlbisched.check(schedule, catalog=catalog)["score"] == pytest.approx(report["score"], rel=0.02)
