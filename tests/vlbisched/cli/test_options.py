"""Every option of the planning commands changes something; where it could not, it is refused."""

import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import chdir
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
import typer
from typer.testing import CliRunner

import vlbisched
from solver.parallel import spread
from tests.helpers import CATALOG
from tests.plans import plan
from vlbisched.api import study as studying
from vlbisched.api import sweep as sweeps
from vlbisched.cli import app, terminal
from vlbisched.demos import demo, thesis
from vlbisched.scheduling.search.refit import with_fixtures

PLAN = """\
start = 2025-03-03T18:00:00
hours = 0.5
stations = ["KOKEE", "WETTZELL", "NYALES20"]
programme = "intensive"
"""
SMALL_DAY = PLAN.replace("0.5", "17") + "[rules]\nmin_scan_s = 200\nsetup_s = 400\n"
FILES = {
    "plan.toml": PLAN,
    "stormy.toml": PLAN + "[noise]\ncn = 5e-7\n",
    "sweep.toml": 'plan = "plan.toml"\nschedule = "x.skd"\n[sweep]\n"noise.white_ps" = [10, 40]\n',
    "data/programmes.toml": "[intensive]\nnoise = { clock = 'rubidium' }\n",
    "masters/master2025-int.txt": """\
|IVS-INT-1|20250303|i25062| 62|18:30| 0:20|KkWz|USNO|WASH| | |USNO| 0|
|IVS-INT-2|20250304|q25063| 63|07:30| 0:20|KkWz|USNO|WASH| | |USNO| 0|
""",
}
FIRST = "schedule plan.toml -o y.skd --iterations 0"
ONE = "schedule -o y.skd --iterations 0 --data masters --session i25062"
RANGE = "schedule -o range --iterations 0 --data masters --from 2025-03-03 --to 2025-03-04"
REPLAN = f"{FIRST} --improve x.skd --from 2025-03-03T18:15"
SEARCH = "schedule plan.toml -o y.skd --iterations 1"
SIMULATE = "simulate x.skd -o y.ngs"
STUDY_OPTIONS = {
    "--plan": "stormy.toml",
    "--runs": "9",
    "--seed": "1",
    "--full": "",
    "--method": "kalman",
    "--noise": "stations",
    "--pairing": "thesis",
    "--compare-methods": "--noise independent --pairing most",
    "--losses": "",
    "--output": "out",
    "--workers": "3",
    "--cluster": "mock",
    "--json": "",
}
# A command line, and what is added to it. The first word of that is the option under test; the last of a name counts.
CASES = [
    (FIRST, "--output y.vex"),
    ("study x.skd --runs 0 --output out", "--plot-format svg"),
    (ONE, "--session q25063"),
    (SEARCH, "--seconds 0"),
    (FIRST, "--iterations 1"),
    (SEARCH, "--seed 1"),
    (FIRST, "--improve x.skd"),
    (f"{FIRST} --improve x.skd", "--from 2025-03-03T18:15"),
    (RANGE, "--from 2025-03-04"),
    (RANGE, "--to 2025-03-03"),
    (RANGE, "--type IVS-INT-2"),
    (REPLAN, "--without KOKEE"),
    (FIRST, "--extras more"),
    (f"{FIRST} --extras more", "--plot-format svg"),
    (FIRST, "--data data"),
    (FIRST, "--json"),
    ("check x.skd", "--plan stormy.toml"),
    ("check x.skd", "--losses"),
    ("check x.skd", "--output y.vex"),
    ("check x.skd", "--extras more"),
    ("check x.skd --extras more", "--plot-format pdf"),
    ("check x.skd --plan plan.toml", "--data data"),
    ("check x.skd", "--json"),
    (SIMULATE, "--output z.ngs"),
    (SIMULATE, "--plan stormy.toml"),
    (SIMULATE, "--seed 1"),
    (f"{SIMULATE} --plan plan.toml", "--data data"),
    (SIMULATE, "--json"),
    *[
        (f"study {subject} --runs 4 --workers 1", f"{flag} {value}")
        for subject in ("x.skd", "sweep.toml")
        for flag, value in STUDY_OPTIONS.items()
    ],
    ("study x.skd --runs 0 --plan plan.toml", "--data data"),
    ("study sweep.toml --runs 0 --workers 1", "--data data"),
    ("study x.skd --runs 0 --workers 1", "--workers 3"),
    ("study x.skd --runs 0", "--cluster mock"),
    ("demo", "--output demo"),
    ("demo --output demo", "--plot-format pdf"),
    ("demo", "--thesis"),
    ("demo", "--seed 1"),
    ("demo", "--data data"),
    ("demo", "--json"),
    ("demo --thesis", "--output demo"),
    ("demo --thesis", "--seed 1"),
    ("demo --thesis", "--data data"),
    ("demo --thesis", "--json"),
    ("build plan.toml", "--data data"),
]


@cache
def inputs():
    folder = TemporaryDirectory()
    for name, text in FILES.items():
        path = Path(folder.name, name)
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
    made = vlbisched.schedule(vlbisched.read_plan(Path(folder.name, "plan.toml")), iterations=2, seed=5)
    vlbisched.write_schedule(made, Path(folder.name, "x.skd"))
    return folder


def stand_in(patch, means):
    """Note where work is sent, and keep it here. The slow and the interactive parts are made small."""

    def local_spread(function, jobs, workers=None, cluster=None):
        means.add((workers, cluster))
        return spread(function, jobs, 1)

    def noted_pool(threads):
        means.add(threads)
        return ThreadPoolExecutor(1)

    for module in (studying, sweeps):
        patch.setattr(module, "spread", local_spread)
    patch.setattr("simulator.truth.ThreadPoolExecutor", noted_pool)
    patch.setattr("vlbisched.plots.style.StyledFigure.savefig", lambda figure, path, **options: path.touch())
    patch.setattr(demo, "PLAN", SMALL_DAY)
    patch.setattr(thesis, "run_thesis", lambda seed, catalog, progress: {"draws": seed, "folders": catalog.folders})
    patch.setattr(thesis, "thesis_report", lambda found: [repr(found)])
    patch.setattr("vlbisched.tui.builder.BuilderScreen", lambda opened: opened())
    patch.setattr(terminal, "_run", lambda first: print(first().schedule.setup.plan))


def invoked(line, means=None):
    """The result of a command line, and the new files with the content of those that are cards."""
    with TemporaryDirectory() as scratch, chdir(scratch), pytest.MonkeyPatch.context() as patch:
        shutil.copytree(inputs().name, scratch, dirs_exist_ok=True)
        stand_in(patch, set() if means is None else means)
        before = set(Path().rglob("*"))
        result = CliRunner().invoke(app, line.split())
        new = set(Path().rglob("*")) - before
        return result, {path: path.read_text() if path.suffix == ".ngs" else "" for path in new}


@cache
def outcome(line):
    """All that a command line does, without the words that only repeat its options."""
    means = set()
    result, files = invoked(line, means)
    assert (result.exit_code, result.stderr) == (0, ""), result.exception
    return re.sub(r"seed \d+|\d+ runs|Wrote .*", "", result.stdout), files, means


@pytest.mark.parametrize(("line", "added"), CASES)
def test_an_option_changes_something(line, added):
    assert outcome(f"{line} {added}") != outcome(line)


@pytest.mark.parametrize("name", ["build", "check", "demo", "schedule", "simulate", "study"])
def test_every_option_has_a_case(name):
    command = typer.main.get_command(app).commands[name]
    flags = {flag for one in command.params for flag in one.opts if flag.startswith("--")}
    assert flags == {added.split()[0] for line, added in CASES if line.startswith(name)}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("study x.skd --runs 0 --full", "needs at least 2"),
        ("study sweep.toml --runs 0 --full", "sweep.toml: a full study"),
        ("study x.skd --method kalman --pairing most", "not with kalman"),
        ("study sweep.toml --method kalman --pairing most", "not with kalman"),
        ("study x.skd --method kalman --compare-methods", "no methods left to compare"),
        ("study x.skd --method least-squares --pairing most --compare-methods", "no method is left that pairs"),
        ("schedule plan.toml -o x.skd/y.skd", "x.skd is not a folder"),
        ("schedule plan.toml -o y.skd --extras x.skd", "not a folder"),
        ("check x.skd --plot-format pdf", "--plot-format goes with --extras"),
        ("demo --thesis -o demo --plot-format pdf", "draws no plot"),
        ("check x.skd -o y.txt", "must end in"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(line, cause):
    result, files = invoked(line)
    assert isinstance(result.exception, vlbisched.InputError) or result.exit_code == 2
    assert cause in f"{result.exception} {result.stderr}"
    assert files == {}


def test_the_code_in_a_name_is_that_of_a_plan_too():
    assert list(invoked("schedule plan.toml -o {code}.skd --seconds 0")[1]) == [Path("v25062.skd")]


def test_seconds_cut_the_rounds_short_and_otherwise_change_nothing():
    short = plan(hours=0.5, stations=["KOKEE", "WETTZELL"])
    alone, ample, none = (
        vlbisched.schedule(short, catalog=CATALOG, iterations=2, seconds=seconds) for seconds in (None, 1e6, 0)
    )
    assert ample == alone
    assert (alone.setup.plan.optimize.iterations, none.setup.plan.optimize.iterations) == (2, 0)


@pytest.mark.parametrize("budget", [{"seconds": float("nan")}, {"seconds": -1}, {"iterations": -1}, {"seed": -1}])
def test_an_impossible_budget_is_refused(budget):
    with pytest.raises(vlbisched.InputError, match="not below 0"):
        vlbisched.schedule(plan(), catalog=CATALOG, **budget)


def test_a_schedule_is_improved_and_not_begun_anew_under_a_plan_with_blocks(tmp_path):
    pair = {"hours": 1, "stations": ["KOKEE", "WETTZELL"]}
    blocked = plan(block=[{"at_hours": [0.5]}], **pair)
    for first, least_kept in ((blocked, 1.0), (plan(**pair), 0.6)):
        given = vlbisched.schedule(first, catalog=CATALOG, iterations=3)
        vlbisched.write_schedule(given, tmp_path / "x.skd")
        start, _ = with_fixtures(vlbisched.read_schedule(tmp_path / "x.skd", blocked))
        assert vlbisched.check(start, catalog=CATALOG)["faults"] == []
        assert [scan.start_s for scan in start.scans if scan.pinned] == [1800]
        assert len({*start.scans} & {*given.scans}) >= least_kept * len(given.scans)
    better = vlbisched.improve(vlbisched.read_schedule(tmp_path / "x.skd", blocked), catalog=CATALOG, iterations=0)
    assert vlbisched.check(better, catalog=CATALOG)["faults"] == []
    assert [scan.start_s for scan in better.scans if scan.pinned] == [1800]
