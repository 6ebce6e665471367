"""What was released keeps working: its files open, and its names, arguments, flags and keys remain.

Each folder of `released/` was written by that release, and is never changed. `python -m tests.test_promises FOLDER`
writes a new one.
"""

import inspect
import json
import sys
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
import typer

import vlbisched
from tests.helpers import CATALOG, GENTLE, geometry, simulated
from tests.plans import plan
from vlbisched.cli import app
from vlbisched.formats.draft import read_draft, write_draft

RELEASES = sorted(Path(__file__).with_name("released").glob("[0-9]*"))


def session():
    faults = {"KOKEE": {"clock_faults": [{"kind": "jump"}]}}
    planned = geometry(("KOKEE", "NYALES20", "WETTZELL"), 6.0, 600.0, ("0016+731", "0059+581", "0716+714", "1803+784"))
    return simulated(planned, station=faults, outliers=0.05, **GENTLE).session


@cache
def schedule():
    hour = plan(hours=0.3, stations=["KOKEE", "WETTZELL"], rules={"min_scan_s": 100}, noise={"cn": 1e-7})
    return vlbisched.schedule(hour, catalog=CATALOG, iterations=0)


def surface():
    """Every promise as a line of text."""
    found = list(vlbisched.__all__)
    for name in filter(lambda name: inspect.isfunction(getattr(vlbisched, name)), vlbisched.__all__):
        for place, one in enumerate(inspect.signature(getattr(vlbisched, name)).parameters.values()):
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
    (folder / "promises.json").write_text(json.dumps({**facts, "surface": surface()}, indent=0) + "\n")


@pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)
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


if __name__ == "__main__":
    record(Path(sys.argv[1]))
