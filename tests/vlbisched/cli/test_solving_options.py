"""Every option of the solving commands changes something, and no file or failure of theirs goes astray."""

import json
import shutil
from contextlib import chdir
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
import typer
from typer.testing import CliRunner

import vlbisched
from solver.parallel import spread
from tests.catalog_samples import CATALOGS
from tests.helpers import GENTLE, geometry, simulated
from vlbisched.api import combine as combining
from vlbisched.api import learn as learning
from vlbisched.cli import app

SOLVE = "solve x.ngs"
PAIRED = "solve x.ngs --method differenced"
COMBINE = "combine x.ngs --store kept"
DELAY = "delay x.ngs -o x.csv"
LEARN = "learn x.ngs"
CASES = [
    *[(SOLVE, added) for added in ("--auto", "--method kalman", "--noise stations", "--rates", "--plot", "--json")],
    *[(SOLVE, f"{flag} out") for flag in ("--save-edits", "--ngs", "--sinex", "--output")],
    *[(SOLVE, f"{flag} out") for flag in ("--vgosdb", "--eop", "--tro", "--report", "--csv")],
    (f"{SOLVE} --agency abc", "--submit out"),
    (f"{SOLVE} --json", "--agency abc"),
    (f"{SOLVE} --report out", "--schedule x.toml"),
    (f"{SOLVE} --plot", "--plot-format svg"),
    (f"{COMBINE} --output out", "--plot-format pdf"),
    (SOLVE, "--eop-minutes 120"),
    (PAIRED, "--pairing thesis"),
    (PAIRED, "--bad-clocks KOKEE"),
    (SOLVE, "--config x.toml"),
    (SOLVE, "--edits x.edits.toml"),
    (SOLVE, "--wrapper earliest"),
    (SOLVE, "--data data"),
    (SOLVE, "--workers 3"),
    *[(COMBINE, added) for added in ("--estimate gamma", "--closure", "--auto", "--method kalman", "--json")],
    *[(COMBINE, added) for added in ("--config x.toml", "--output out", "--store other", "--data data")],
    *[(COMBINE, added) for added in ("--workers 3", "--cluster mock", "--edits x.edits.toml")],
    (f"{COMBINE} --json", "--agency abc"),
    *[
        (LEARN, added)
        for added in ("--output out", "--auto", "--config plain.toml", "--data learnt", "--workers 3", "--json")
    ],
    *[(DELAY, added) for added in ("--output y.csv", "--config x.toml", "--wrapper earliest", "--data data", "--json")],
]


@cache
def inputs():
    """x.ngs has a flag for --auto to set aside; y.ngs is another session of the same name; late.ngs fails."""
    kept = TemporaryDirectory()
    folder = Path(kept.name)
    planned = geometry(("KOKEE", "NYALES20", "WETTZELL"), 6.0, 400.0, day=60737, start_s=0.0)
    session = simulated(planned, **GENTLE).session
    flags = replace(session.edits, rejected=session.time_s == session.time_s[9])
    vlbisched.write_ngs(session, folder / "x.ngs", flags)
    vlbisched.write_ngs(simulated(planned, 1, **GENTLE).session, folder / "y.ngs")
    vlbisched.write_ngs(replace(session, name="LATE", time_s=session.time_s + 1), folder / "late.ngs")
    vlbisched.write_edits(folder / "x.edits.toml", vlbisched.read_session(folder / "x.ngs"), session.edits)
    (folder / "x.toml").write_text('[model]\nwithout = ["pole_tide"]\n')
    (folder / "data").mkdir()
    (folder / "data" / "local.blq").write_text(CATALOGS["local.blq"])
    (folder / "plain.toml").write_text('[estimate]\nnoise = "independent"\n')
    (folder / "learnt").mkdir()
    (folder / "learnt" / "learnt.toml").write_text(CATALOGS["learnt.toml"])
    return kept


def invoked(line):
    """The result of a command line, the new files, and where its work was sent."""
    means = set()

    def local_spread(function, jobs, workers=None, cluster=None):
        means.add((workers, cluster))
        return spread(function, jobs, 1)

    with TemporaryDirectory() as scratch, chdir(scratch), pytest.MonkeyPatch.context() as patch:
        shutil.copytree(inputs().name, scratch, dirs_exist_ok=True)
        patch.setattr("solver.parallel.spread", local_spread)
        patch.setattr(combining, "spread", local_spread)
        patch.setattr(learning, "spread", local_spread)
        patch.setattr("vlbisched.plots.style.StyledFigure.savefig", lambda figure, path, **options: path.touch())
        before = set(Path().rglob("*"))
        result = CliRunner().invoke(app, line.split())
        files = {str(path): path.read_bytes() for path in set(Path().rglob("*")) - before if path.is_file()}
        return result, files, means


@cache
def outcome(line):
    result, files, means = invoked(line)
    assert isinstance(result.exception, vlbisched.InputError | SystemExit | None), result.exception
    tables = {name: content if name.endswith(".csv") else None for name, content in files.items()}
    return (
        result.stdout,
        {Path(name).parent if name.endswith(".npz") else name: own for name, own in tables.items()},
        means,
    )


@pytest.mark.parametrize(("line", "added"), CASES)
def test_an_option_changes_something(line, added):
    assert outcome(f"{line} {added}") != outcome(line)


@pytest.mark.parametrize("name", ["solve", "combine", "learn", "delay"])
def test_every_option_has_a_case(name):
    command = typer.main.get_command(app).commands[name]
    flags = {flag for one in command.params for flag in one.opts if flag.startswith("--")}
    assert flags == {added.split()[0] for line, added in CASES if line.startswith(name)}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve x.ngs --pairing optimal", "--pairing goes with --method differenced"),
        ("solve x.ngs --method kalman --bad-clocks all", "--bad-clocks goes with"),
        ("solve x.ngs --ngs one.txt --sinex one.txt", "two outputs would overwrite each other"),
        ("combine x.ngs --plot-format pdf", "--plot-format goes with --output"),
        ("combine x.ngs --estimate love,love-by-station", "not both"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(line, cause):
    result, files, _ = invoked(line)
    assert cause in f"{result.exception} {result.stderr}"
    assert files == {}


def test_two_sessions_of_one_name_both_keep_their_files():
    _, files, _ = invoked("solve x.ngs y.ngs --ngs out")
    assert files.keys() == {"out/TEST.ngs", "out/TEST-2.ngs"}
    assert files["out/TEST.ngs"] != files["out/TEST-2.ngs"]


def test_a_failed_session_exits_with_1_and_gets_no_sinex():
    result, files, _ = invoked("solve late.ngs x.ngs --sinex out --json")
    assert result.exit_code == 1
    assert [json.loads(line)["quality"] for line in result.stdout.splitlines()] == ["failed", "good"]
    assert "the time tags may be 1 s late" in result.stderr
    assert files.keys() == {"out/TEST.snx"}


def test_a_normal_point_is_made_anew_under_another_eop_table(tmp_path, monkeypatch):
    import astropy_iers_data

    def reduced():
        return vlbisched.combine([Path(inputs().name, "x.ngs")], store=tmp_path, workers=1)["reduced"]

    assert [reduced(), reduced()] == [1, 0]
    (tmp_path / "eopc04.txt").write_text(Path(astropy_iers_data.IERS_B_FILE).read_text() + "# newer\n")
    monkeypatch.setattr(astropy_iers_data, "IERS_B_FILE", str(tmp_path / "eopc04.txt"))
    assert reduced() == 1
