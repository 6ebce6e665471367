"""Where users run it: read-only folders, scripts without a guard, and files named like our packages."""

import os
import subprocess
import sys

import pytest

import vlbisched
from catalogs.cache import writable_folder
from tests.helpers import GENTLE, NETWORK, cli, geometry, simulated

KERNEL = """\
from catalogs.support.jit import cached_jit

@cached_jit()
def double(x):
    return 2 * x

print(double(21), len(double.stats.cache_hits))
"""
UNGUARDED_SCRIPT = """\
import multiprocessing
import sys

import vlbisched

multiprocessing.set_start_method(sys.argv[1])
print(len(vlbisched.combine(["0.ngs", "1.ngs"], workers=2)["sessions"]))
print(vlbisched.study(vlbisched.read_session("0.ngs"), runs=4, full=True, workers=2)["runs"])
"""


def python(*arguments, cwd):
    return subprocess.run([sys.executable, *arguments], cwd=cwd, capture_output=True, text=True, check=False)


@pytest.fixture
def private_folder(tmp_path, monkeypatch):
    """Leaves only a temporary folder to write in. Files stand where the others would be, which stops even root."""
    (tmp_path / "__pycache__").touch()
    (tmp_path / "home").touch()
    (tmp_path / "tmp").mkdir()
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "VLBISCHED_CACHE"):
        monkeypatch.delenv(variable, raising=False)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("TMPDIR", str(tmp_path / "tmp"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "tmp"))
    return tmp_path / "tmp" / f"vlbisched-{os.geteuid()}"


def two_runs_of_a_kernel(folder):
    """What each prints: the result, and how many compilations the cache saved."""
    (folder / "kernel.py").write_text(KERNEL)
    runs = [python("kernel.py", cwd=folder) for _ in range(2)]
    return [run.stdout.strip() + run.stderr for run in runs]


def test_kernels_are_cached_in_a_private_folder_when_all_else_is_read_only(private_folder, tmp_path):
    assert two_runs_of_a_kernel(tmp_path) == ["42 0", "42 1"]
    assert private_folder.stat().st_mode & 0o777 == 0o700


def test_kernels_run_uncached_rather_than_from_a_folder_that_others_can_fill(private_folder, tmp_path):
    private_folder.mkdir()
    private_folder.chmod(0o777)
    assert two_runs_of_a_kernel(tmp_path) == ["42 0", "42 0"]
    assert not list(private_folder.iterdir())


def test_a_link_is_no_private_folder(private_folder, tmp_path):
    (tmp_path / "elsewhere").mkdir(mode=0o700)
    private_folder.symlink_to(tmp_path / "elsewhere")
    assert writable_folder("kernels") is None


def test_the_users_cache_comes_before_the_temporary_folder(private_folder, tmp_path, monkeypatch):
    monkeypatch.setenv("VLBISCHED_CACHE", str(tmp_path / "cache"))
    assert writable_folder("kernels") == tmp_path / "cache" / "kernels"


@pytest.mark.parametrize("start_method", ["spawn", "forkserver"])
def test_a_script_needs_no_main_guard(tmp_path, start_method):
    for count in range(2):
        session = simulated(geometry(NETWORK[:3], 12.0, 720.0, day=58500 + 7 * count), seed=count, **GENTLE).session
        vlbisched.write_ngs(session, tmp_path / f"{count}.ngs")
    (tmp_path / "script.py").write_text(UNGUARDED_SCRIPT)
    done = python("script.py", start_method, cwd=tmp_path)
    assert (done.stdout.split(), done.stderr) == (["2", "4"], "")


@pytest.mark.parametrize("name", ["solver.py", "simulator.py", "catalogs.py", "solver/__init__.py"])
def test_a_file_that_hides_one_of_our_packages_is_named_and_not_run(tmp_path, name):
    path = tmp_path / name
    path.parent.mkdir(exist_ok=True)
    path.write_text("print('the user wrote this')")
    complaint = f"{tmp_path / name.split('/')[0]} hides vlbisched's own package"
    command = cli("--version", cwd=tmp_path)
    assert (command.returncode, command.stdout) == (2, "")
    assert command.stderr.startswith(f"vlbisched: {complaint}")
    script = python("-c", "from vlbisched import solve", cwd=tmp_path)
    assert script.stdout == ""
    assert script.stderr.splitlines()[-1].startswith(f"ImportError: {complaint}")


def test_a_folder_of_data_with_such_a_name_hides_nothing(tmp_path):
    (tmp_path / "catalogs").mkdir()
    (tmp_path / "catalogs" / "antenna.cat").touch()
    assert cli("--version", cwd=tmp_path).returncode == 0


def test_a_kernel_is_compiled_anew_when_one_that_it_calls_changes(tmp_path):
    head = "from catalogs.support.jit import cached_jit\n"
    (tmp_path / "caller.py").write_text(
        head + "from callee import inner\n@cached_jit()\ndef outer():\n    return inner()\n"
    )
    answers = []
    for value in (1, 22):
        (tmp_path / "callee.py").write_text(head + f"@cached_jit()\ndef inner():\n    return {value}\n")
        command = [sys.executable, "-c", "import caller; print(caller.outer())"]
        answers.append(subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout)
    assert answers == ["1\n", "22\n"]
