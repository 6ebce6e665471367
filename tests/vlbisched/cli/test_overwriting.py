"""Two inputs with one name, two outputs with one path, and two editors on one file."""

import csv
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import vlbisched
from catalogs.support.files import refuse_overwriting, write_text
from tests.helpers import CATALOG, GENTLE, geometry, simulated
from tests.plans import PLAN_TEXT, made
from tests.vlbisched.tui.screens import press
from tests.vlbisched.tui.test_builder import draft, driven
from vlbisched.cli import app
from vlbisched.editors import saving
from vlbisched.editors.saving import SavedFile
from vlbisched.editors.schedule import Draft
from vlbisched.editors.session import Review
from vlbisched.tui.builder import BuilderScreen


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def namesakes():
    for folder, partner in (("a", "WETTZELL"), ("b", "NYALES20")):
        vlbisched.write_schedule(made(hours=0.5, name="SAME", stations=["KOKEE", partner]), f"{folder}/x.skd")


def run(line):
    return CliRunner().invoke(app, line.split())


def test_schedules_with_one_name_each_get_their_extras(namesakes):
    done = run("check a/x.skd b/x.skd --extras more")
    assert "same-2-*" in done.stdout
    assert "WETTZELL" in Path("more/same-summary.txt").read_text()
    assert "NYALES20" in Path("more/same-2-summary.txt").read_text()


def test_studies_with_one_name_are_told_apart(namesakes):
    run("study a/x.skd b/x.skd --compare-methods --method least-squares --runs 0 --workers 1 -o out")
    with Path("out/summary.csv").open() as table:
        names = [row["study"] for row in csv.DictReader(table)]
    assert len(set(names)) == len(list(Path("out").glob("study-*.png"))) == 6


@pytest.mark.parametrize(
    "outputs",
    [
        "-o x.skd -o x.skd",
        "-o x.skd -o sub/../x.skd",
        "-o x.skd --extras x.skd",
        "-o {code}.skd -o v25062.skd",
        "-o week -o week/{code}.vex --from 2025-03-03 --to 2025-03-04",
    ],
)
def test_two_outputs_with_one_path_are_refused(outputs):
    Path("plan.toml").write_text(PLAN_TEXT)
    error = run(f"schedule plan.toml --seconds 0 {outputs}").exception
    assert isinstance(error, vlbisched.InputError)
    assert "two outputs" in str(error)
    assert list(Path().iterdir()) == [Path("plan.toml")]


def test_one_output_by_way_of_a_linked_folder_is_noticed():
    Path("real").mkdir()
    Path("link").symlink_to("real")
    with pytest.raises(vlbisched.InputError, match="two outputs"):
        refuse_overwriting([Path("real/x"), None, Path("link/x")], [])


@pytest.mark.parametrize("exists", [False, True])
def test_two_editors_on_one_file_both_keep_their_work(exists):
    session = simulated(geometry(hours=3.0), **GENTLE).session
    if exists:
        Review(session, None, CATALOG).save()
    first, second = (Review(session, None, CATALOG) for _ in range(2))
    for editor, row in ((first, 1), (second, 2), (first, 3), (second, 4)):
        editor.toggle(np.arange(len(session)) == row)
    assert (first.path.name, second.path.name) == ("TEST.edits.toml", "TEST-2.edits.toml")
    for editor in (first, second):
        assert (vlbisched.read_edits(editor.path, session)[0].rejected == editor.edits.rejected).all()
    assert (first.file.take_notice(), "TEST-2.edits.toml" in second.file.take_notice()) == ("", True)


def test_two_builders_on_one_draft_both_keep_their_work():
    first, fresh = draft(), draft()
    first.pin(0)
    second = Draft.open(first.path, CATALOG)
    first.keep(first.delete(2).after)
    second.pin(1)
    fresh.pin(3)
    builders = (first, second, fresh)
    assert len({builder.path for builder in builders}) == 3
    assert all(Draft.open(builder.path, CATALOG).schedule == builder.schedule for builder in builders)


def test_the_builder_tells_where_its_work_has_moved(monkeypatch):
    told = []
    monkeypatch.setattr(BuilderScreen, "notify", lambda self, words, **how: told.append(words))
    mine = draft()
    mine.path.write_text("someone else's")
    driven(BuilderScreen(mine), lambda pilot: press(pilot, "p"))
    assert told == ["Another program has saved v25062.draft.json, so your work is now saved in v25062-2.draft.json."]


def save(file, text):
    file.save(lambda path: write_text(path, text))


def test_saves_at_the_same_moment_lose_nothing():
    files = [SavedFile(Path("x.toml"), ".edits.toml") for _ in range(8)]
    with ThreadPoolExecutor(len(files)) as pool:
        list(pool.map(save, files, "01234567"))
    assert "".join(file.path.read_text() for file in files) == "01234567"
    assert len(list(Path().iterdir())) == len(files)


@pytest.mark.parametrize(("long_ago", "name"), [(True, "x.toml"), (False, "x-2.toml")])
def test_the_lock_of_a_killed_program_stops_no_save(monkeypatch, long_ago, name):
    monkeypatch.setattr(saving, "_LOCK_WAIT_S", 0)
    Path(".x.toml.lock").mkdir()
    if long_ago:
        os.utime(".x.toml.lock", (0, 0))
    save(SavedFile(Path("x.toml"), ".toml"), "mine")
    assert Path(name).read_text() == "mine"
