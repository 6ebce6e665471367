"""What was released keeps working: its files open, and its names, arguments, flags and keys remain.

Each folder of `released/` was written by that release, and is never changed. `python -m tests.test_promises FOLDER`
writes a new one.
"""

import inspect
import json
import shutil
import sys
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
import typer
from typer.testing import CliRunner

import vlbisched
from tests.helpers import CATALOG, GENTLE, geometry, simulated
from tests.plans import plan
from vlbisched.cli import app
from vlbisched.formats.draft import read_draft, write_draft

RELEASES = sorted(Path(__file__).with_name("released").glob("[0-9]*"))
STUDY_FILE = """
plan = "plan.toml"
schedule = "schedule.skd"
fixed = true

[sweep]
"noise.station.KOKEE.sefd_factor" = [1, 2]
"""
EDITORS = {
    vlbisched.ScheduleEditor: "candidates append fill insert delete swap set_source set_length set_stations pin",
    vlbisched.SessionEditor: "solve reject restore shift add_break remove_break configure proposals accept",
}


def releases_with(name):
    return pytest.mark.parametrize(
        "folder", [one for one in RELEASES if (one / name).exists()], ids=lambda one: one.name
    )


def session():
    faults = {"KOKEE": {"clock_faults": [{"kind": "jump"}]}}
    planned = geometry(("KOKEE", "NYALES20", "WETTZELL"), 6.0, 600.0, ("0016+731", "0059+581", "0716+714", "1803+784"))
    return simulated(planned, station=faults, outliers=0.05, **GENTLE).session


@cache
def schedule():
    hour = plan(hours=0.3, stations=["KOKEE", "WETTZELL"], rules={"min_scan_s": 100}, noise={"cn": 1e-7})
    return vlbisched.schedule(hour, catalog=CATALOG, iterations=0)


def functions():
    found = {name: getattr(vlbisched, name) for name in vlbisched.__all__}
    for editor, methods in EDITORS.items():
        found |= {
            f"{editor.__name__}.{name}": getattr(editor, name)
            for name in ["__init__", "undo", "redo", *methods.split()]
        }
    return {name: one for name, one in found.items() if inspect.isfunction(one)}


@cache
def surface():
    """Every promise as a line of text."""
    found = list(vlbisched.__all__)
    for name, function in functions().items():
        for place, one in enumerate(inspect.signature(function).parameters.values()):
            found.append(f"{name}({one.name})" + f" at {place}" * (one.kind != one.KEYWORD_ONLY))
    for name, command in typer.main.get_command(app).commands.items():
        found += [f"{name} {flag}" for one in command.params for flag in one.opts if flag.startswith("-")]
    with TemporaryDirectory() as folder:
        vlbisched.write_ngs(session(), cards := Path(folder) / "x.ngs")
        results = {
            "check": vlbisched.check(schedule()),
            "study": vlbisched.study(schedule(), runs=2),
            "simulate": vlbisched.simulate(schedule()).truth,
            "solve": vlbisched.solve(session()).to_dict(),
            "delays": vlbisched.delays(session()),
            "combine": vlbisched.combine([cards]),
        }
    return found + [f"{name}: {key}" for name, result in results.items() for key in result]


def submit_nightly(folder):
    """The JSON of the command that submits the folder `incoming` to `submitted`."""
    words = ["solve", folder / "incoming", "--submit", folder / "submitted", "--agency", "ABC", "--json"]
    return json.loads(CliRunner().invoke(app, list(map(str, words))).stdout)


def record_study(folder):
    (folder / "study.toml").write_text(STUDY_FILE.lstrip())
    with TemporaryDirectory() as scratch:
        vlbisched.sweep(folder / "study.toml", workers=1, output=scratch)
        shutil.copy(Path(scratch, "study.jsonl"), folder)


def record_submission(folder):
    (folder / "incoming").mkdir()
    hour = simulated(geometry(("KOKEE", "WETTZELL"), 1.0, 120.0, day=60737), **GENTLE).session
    vlbisched.write_vgosdb(hour, folder / "incoming" / "simulated.tgz")
    return submit_nightly(folder)["used"]


def record(folder):
    vlbisched.write_ngs(session(), folder / "session.ngs.gz")
    read = vlbisched.read_session(folder / "session.ngs.gz")
    solution = vlbisched.solve(read)
    vlbisched.write_edits(folder / "session.edits.toml", read, solution.edits)
    vlbisched.write_plan(schedule().setup.plan, folder / "plan.toml")
    vlbisched.write_schedule(schedule(), folder / "schedule.skd")
    write_draft(schedule(), "", folder / "schedule.draft.json")
    vlbisched.combine([folder / "session.ngs.gz"], store=folder)
    facts = {"used": int(solution.used.sum()), "ut1": solution.eop["ut1_utc_ms"], "scans": len(schedule().scans)}
    facts["noise"] = solution.problem.noise
    facts["submitted"] = record_submission(folder)
    record_study(folder)
    (folder / "promises.json").write_text(json.dumps({**facts, "surface": surface()}, indent=0) + "\n")


@releases_with("promises.json")
def test_a_releases_files_open_and_its_names_remain(folder):
    then = json.loads((folder / "promises.json").read_text())
    assert set(then["surface"]) <= set(surface())
    read, draft = (
        vlbisched.read_schedule(folder / "schedule.skd"),
        read_draft(folder / "schedule.draft.json", CATALOG)[0],
    )
    assert (len(read.scans), read.scans) == (then["scans"], draft.scans)
    assert read.setup.plan.noise == draft.setup.plan.noise == vlbisched.read_plan(folder / "plan.toml").noise
    cards = vlbisched.read_session(folder / "session.ngs.gz")
    edits, config = vlbisched.read_edits(folder / "session.edits.toml", cards)
    solution = vlbisched.solve(cards, config, edits=edits)
    assert (solution.used.sum(), len(solution.clock_breaks)) == (then["used"], 1)
    assert solution.to_dict()["noise"] == then.get("noise", "stations")
    assert solution.eop["ut1_utc_ms"].value == pytest.approx(then["ut1"][0], abs=then["ut1"][1] / 3)
    assert [one["used"] for one in vlbisched.combine(folder.glob("*.normal.npz"))["sessions"]] == [then["used"]]


@releases_with("study.jsonl")
def test_a_releases_study_runs_again_and_its_results_are_drawn(folder):
    then = [json.loads(line) for line in (folder / "study.jsonl").read_text().splitlines()]
    assert set(vlbisched.figures(then)) == {"sweep", "study-1", "study-2"}
    for stored, again in zip(then, vlbisched.sweep(folder / "study.toml", workers=1), strict=True):
        assert stored.keys() <= again.keys()
        assert again["expected"]["ut1_us"] == pytest.approx(stored["expected"]["ut1_us"], rel=0.1)


@releases_with("submitted")
def test_a_releases_submission_opens_and_is_not_made_again(folder, tmp_path):
    then = json.loads((folder / "promises.json").read_text())
    (vgosdb,) = folder.glob("submitted/*.tgz")
    assert vlbisched.solve(vlbisched.read_session(vgosdb)).used.sum() == then["submitted"]
    assert submit_nightly(shutil.copytree(folder, tmp_path / "copy"))["already_submitted"]


if __name__ == "__main__":
    record(Path(sys.argv[1]))
