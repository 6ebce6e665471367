"""The API has the commands' options, and real types."""

import inspect
import re
import subprocess
import sys
from functools import cache

import pytest
import typer

import vlbisched
from tests.helpers import CATALOG, GENTLE, ROOT, geometry, simulated
from tests.plans import plan
from vlbisched import InputError
from vlbisched.cli import app

FUNCTIONS = {
    "schedule": ("schedule",),
    "check": ("check",),
    "simulate": ("simulate",),
    "study": ("study", "sweep"),
    "solve": ("solve",),
    "combine": ("combine",),
    "learn": ("learn",),
    "delay": ("delays",),
    "fetch": ("fetch",),
}
TYPED_SCRIPT = """
import vlbisched
from vlbisched import solve

plan = vlbisched.make_plan()
schedule = vlbisched.schedule(plan)
reveal_type(schedule)
reveal_type(solve(vlbisched.simulate(schedule).session).to_dict()["wrms_ps"])
reveal_type(vlbisched.simulate(schedule).truth["epoch_mjd"])
reveal_type(vlbisched.check(schedule)["scans"])
reveal_type(vlbisched.study(schedule, method="kalman")["expected"]["ut1_us"])
reveal_type(vlbisched.study(schedule, compare_methods=True)[0])
reveal_type(vlbisched.combine([])["sessions"][0]["used"])
vlbisched.shedule
"""


@cache
def session():
    return simulated(geometry(("KOKEE", "WETTZELL"), 2.0, 240.0), **GENTLE).session


def test_every_option_is_a_keyword_or_has_its_place_in_the_manual():
    manual = (ROOT / "docs" / "api.md").read_text()
    commands = typer.main.get_command(app).commands
    for command, functions in FUNCTIONS.items():
        flags = {flag for option in commands[command].params for flag in option.opts if flag.startswith("--")}
        row = "".join(re.findall(rf"^\| `{command}` \|.*", manual, re.M))
        for function in functions:
            keywords = inspect.signature(getattr(vlbisched, function)).parameters
            missing = {flag for flag in flags if flag[2:].replace("-", "_") not in keywords}
            assert missing - {"--data", "--json"} <= set(re.findall(r"--[\w-]+", row)), function


def test_solve_takes_the_commands_options(tmp_path):
    found = vlbisched.solve(session(), method="differenced", pairing="thesis", bad_clocks=["KOKEE"], auto=True)
    assert found.to_dict()["settings"] == {
        "estimate": {"method": "differenced", "pairing": "thesis", "bad_clocks": ("KOKEE",)},
        "editing": {"auto": True},
    }
    config = vlbisched.make_config(estimate={"noise": "independent"})
    vlbisched.write_edits(tmp_path / "x.toml", session(), found.edits, config)
    replayed = vlbisched.solve(session(), edits=tmp_path / "x.toml", rates=True).to_dict()
    assert (replayed["noise"], "rate_wrms_fs_s" in replayed) == ("independent", True)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "kalmann"}, "did you mean 'kalman'"),
        ({"pairing": "most"}, "pairing goes with"),
        ({"edits": "x.toml", "auto": True}, "do not go with auto"),
    ],
)
def test_solve_refuses_a_wrong_option(options, words):
    with pytest.raises(InputError, match=words):
        vlbisched.solve(session(), **options)


def test_study_takes_the_commands_options():
    given = plan(stations=["KOKEE", "WETTZELL"], noise=GENTLE)
    options = {"runs": 0, "catalog": CATALOG, "workers": 1}
    thesis = vlbisched.study(session(), given, pairing="thesis", **options)
    compared = vlbisched.study(session(), given, method="differenced", compare_methods=True, **options)
    assert [study["name"] for study in compared] == [f"differenced, {rule}" for rule in ("thesis", "most", "optimal")]
    assert compared[0].table("summary")["ut1"][1] == thesis.table("summary")["ut1"][1]
    with pytest.raises(InputError, match="did you mean 'kalman'"):
        vlbisched.study(session(), given, method="kalmann", **options)


def test_the_command_line_runs_without_astropy(tmp_path):
    vlbisched.write_ngs(session(), tmp_path / "x.ngs")
    command = [sys.executable, "-X", "importtime", "-m", "vlbisched", "solve", "x.ngs"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert re.search(r"\| +numpy$", done.stderr, re.M)
    assert not re.search(r"\| +astropy$", done.stderr, re.M)


def test_the_typed_imports_are_the_lazy_ones():
    typed = re.findall(
        r"^    from ([\w.]+) import (\w+) as \2$", (ROOT / "vlbisched" / "__init__.py").read_text(), re.M
    )
    assert set(typed) == {(module, name) for module, names in vlbisched._HOMES.items() for name in names}
    assert all((ROOT / name / "py.typed").is_file() for name in ("catalogs", "solver", "simulator", "vlbisched"))


def test_a_type_checker_sees_real_types(tmp_path):
    """Only our own packages are read, which takes a fraction of the time."""
    (tmp_path / "script.py").write_text(TYPED_SCRIPT)
    settings = "[mypy]\nno_site_packages = true\nignore_missing_imports = true\nfollow_imports = silent\n"
    (tmp_path / "mypy.ini").write_text(f"{settings}mypy_path = {ROOT}\n")
    done = subprocess.run([sys.executable, "-m", "mypy", "script.py"], cwd=tmp_path, capture_output=True, text=True)
    revealed = [name.rpartition(".")[2] for name in re.findall(r'Revealed type is "(.*)"', done.stdout)]
    assert revealed == ["Schedule", "float", "float", "int", "float", "Study", "int"]
    assert 'no attribute "shedule"' in done.stdout
