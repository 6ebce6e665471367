"""`solve --submit`, as a nightly job runs it."""

import csv
import json
from contextlib import chdir
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest
from typer.testing import CliRunner

import vlbisched
from tests.helpers import CATALOG, GENTLE, geometry, simulated
from vlbisched.cli import app

NIGHTLY = "solve in --submit out --config abc.toml --workers 1 --json"


@cache
def hour(day):
    session = simulated(geometry(("KOKEE", "WETTZELL"), 1.0, 120.0, day=60737 + day), day, **GENTLE).session
    return replace(session, name=f"2025030{3 + day}-i2506{2 + day}")


@pytest.fixture(autouse=True)
def folder(tmp_path):
    with chdir(tmp_path):
        Path("abc.toml").write_text('[submit]\nagency = "abc"\ncontact = "vlbi@example.org"\nseries = "2025b"\n')
        vlbisched.write_vgosdb(hour(0), "in/first.tgz", catalog=CATALOG)
        yield


def run(line):
    return CliRunner().invoke(app, line.split())


def results(line):
    return [json.loads(text) for text in run(line).stdout.splitlines()]


def passed_over(line=NIGHTLY):
    return [one.get("already_submitted", False) for one in results(line)]


def test_the_files_have_the_ivss_names_and_the_vgosdb_solves_alike():
    (first,) = results(NIGHTLY)
    *names, report = sorted(path.name for path in Path("out").glob("[!.]*"))
    ends = [".clocks.csv", ".gradients.csv", ".residuals.csv", ".tgz", ".zenith.csv", "_abc2025b.snx", "_abc2025b.tro"]
    assert names == [*(f"20250303-i25062{end}" for end in ends), "abc2025b.eopi"]
    assert Path(report).match("i25062-ABC-analysis-report-????????-????.txt")
    assert len(first["written"]) == len(names) + 1
    (again,) = results("solve out/20250303-i25062.tgz --json")
    assert again["eop"]["ut1_utc_ms"] == pytest.approx(first["eop"]["ut1_utc_ms"], abs=1e-6)
    with Path("out/20250303-i25062.residuals.csv").open() as table:
        assert sum(row["used"] == "True" for row in csv.DictReader(table)) == first["used"]


def test_a_growing_folder_has_only_its_new_sessions_done():
    assert passed_over() == [False]
    vlbisched.write_ngs(hour(1), "in/second.ngs")
    Path("in/notes.txt").write_text("no session")
    assert passed_over() == [True, False]
    assert "NUMBER_OF_ENTRIES   2" in Path("out/abc2025b.eopi").read_text()
    Path("out/20250303-i25062_abc2025b.snx").unlink()
    assert passed_over() == [False, True]
    assert passed_over(NIGHTLY.replace("solve in", "solve in/first.tgz")) == [False]


def test_new_data_of_a_session_replace_its_submission():
    run(NIGHTLY)
    report = next(Path("out").glob("*.txt"))
    receipt = next(Path("out/.submitted").iterdir())
    older = report.name[:-8] + "0000.txt" if "-0000." not in report.name else report.name[:-8] + "0001.txt"
    report.rename(report.with_name(older))
    receipt.write_text(receipt.read_text().replace(report.name, older))
    assert passed_over() == [True]
    vlbisched.write_vgosdb(hour(0).select(hour(0).time_s > hour(0).time_s[2]), "in/first.tgz", catalog=CATALOG)
    assert passed_over() == [False]
    assert len(list(Path("out").glob("*.txt"))) == 1
    assert "NUMBER_OF_ENTRIES   1" in Path("out/abc2025b.eopi").read_text()


def test_what_an_analyst_submitted_by_hand_is_passed_over():
    solution = vlbisched.solve(vlbisched.read_session("in/first.tgz"), vlbisched.read_config("abc.toml"))
    vlbisched.submit(solution, "out", products=["sinex"])
    assert [path.name for path in Path("out").iterdir()] == ["20250303-i25062_abc2025b.snx"]
    vlbisched.submit(solution, "out")
    assert passed_over() == [True]


def test_a_failed_session_is_not_submitted():
    vlbisched.write_ngs(replace(hour(1), time_s=hour(1).time_s + 1), "late.ngs")
    result = run("solve late.ngs --submit out --agency abc")
    assert result.exit_code == 1
    assert not Path("out").exists()


def test_one_session_in_two_files_is_submitted_once():
    vlbisched.write_ngs(hour(0).select(hour(0).time_s > hour(0).time_s[2]), "in/twin.ngs")
    assert "is submitted from in/first.tgz" in results(NIGHTLY)[1]["error"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--submit out", "needs the analysis centre's code"),
        ("--submit out --agency toolong", "three letters or digits"),
        ("--schedule abc.toml", "--schedule goes with"),
        ("--report out --schedule none.skd", "no such file"),
        ("--vgosdb in/first.tgz", "would overwrite the input"),
    ],
)
def test_what_cannot_be_done_is_refused(options, cause):
    result = run(f"solve in/first.tgz {options}")
    assert cause in f"{result.exception} {result.stderr}"
    assert not Path("out").exists()


def test_combine_replays_each_sessions_edits_and_writes_format_3():
    vlbisched.write_ngs(hour(1), "in/second.ngs")
    session = vlbisched.read_session("in/second.ngs")
    edits = replace(vlbisched.solve(session).edits, rejected=session.time_s < session.time_s[4])
    vlbisched.write_edits("edits/any.edits.toml", session, edits)
    files = ["in/first.tgz", "in/second.ngs"]
    plain = vlbisched.combine(files, store="kept", workers=1)
    edited = vlbisched.combine(files, store="kept", workers=1, edits="edits", agency="abc", output="out")
    assert edited["reduced"] == 1
    assert [one["used"] for one in edited["sessions"]] == [plain["sessions"][0]["used"], len(session) - 4]
    lines = [line.split() for line in Path("out/campaign.eopi").read_text().splitlines()]
    assert lines[0][:3] == ["%=IVS-EOP", "3.0", "ABC"]
    assert [fields[17] for fields in lines[-4:-2]] == ["i25062", "i25063"]
    with pytest.raises(vlbisched.InputError, match="for none of the sessions"):
        vlbisched.combine(files[:1], store="kept", edits=["edits/any.edits.toml"])


def test_a_configuration_that_only_signs_leaves_an_edit_files_settings():
    run("solve in/first.tgz --method kalman --save-edits x.edits.toml")
    Path("other.toml").write_text("[estimate]\nmin_elevation_deg = 6\n")
    (signed,) = results("solve in/first.tgz --edits x.edits.toml --config abc.toml --submit out --json")
    (replaced,) = results("solve in/first.tgz --edits x.edits.toml --config other.toml --json")
    assert (signed["method"], replaced["method"]) == ("kalman", "least-squares")
    assert Path("out/abc2025b.eopi").exists()


def test_combine_too_keeps_an_edit_files_settings_under_a_configuration_that_only_signs():
    Path("high.toml").write_text("[estimate]\nmin_elevation_deg = 15\n")
    (alone,) = results("solve in/first.tgz --config high.toml --save-edits x.edits.toml --json")
    (signed,) = results("combine in/first.tgz --edits x.edits.toml --config abc.toml --workers 1 --json")
    assert signed["sessions"][0]["used"] == alone["used"] < len(hour(0))
