"""Compiling: what gets machine code, what is said, and Ctrl-C."""

import os
import pickle
import signal
import subprocess
import sys

import numba
import numpy as np
import pytest

from catalogs.support.compiling import COMPILATIONS, WORDS
from catalogs.support.jit import cached_jit
from tests.plans import PLAN_TEXT
from vlbisched.scheduling.search.budget import Budget


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


def kernels():
    @cached_jit()
    def filled(count):
        if count < 0:
            raise ValueError("negative")
        return np.ones(count)

    @cached_jit()
    def total(count):
        return len(filled(2)) + len(filled(3)) + len(filled(count))

    return filled, total


def test_a_callee_is_compiled_once_and_can_still_be_called_from_python():
    filled, total = kernels()
    assert total(4) == 9
    assert (len(filled.signatures), len(filled._callee.signatures)) == (0, 1)
    assert filled(2).tolist() == [1, 1]
    with pytest.raises(ValueError, match="negative"):
        total(-1)


def test_a_users_own_kernel_can_share_what_ours_have_compiled():
    filled, total = kernels()
    total(1)
    assert numba.njit(lambda count: len(np.ones(count)) + len(filled(count)))(3) == 6


def test_compiling_is_told_and_does_not_count_against_a_search():
    _, total = kernels()
    told = []
    budget = Budget(seconds=1.0).begun()
    with COMPILATIONS.told_to(lambda: told.append(True)):
        total(1)
        total(2)
    compiled_s = COMPILATIONS.seconds - budget.compiled_before_s
    assert (told, compiled_s > 0) == ([True], True)
    assert budget.fraction_spent(compiled_s + 0.25, 0) == pytest.approx(0.25)


def test_the_first_run_says_that_it_compiles_and_ends_at_ctrl_c(tmp_path):
    (tmp_path / "plan.toml").write_text(PLAN_TEXT)
    command = [sys.executable, "-m", "vlbisched", "schedule", "plan.toml", "-o", "x.skd"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "VLBISCHED_QUIET": ""}
    with subprocess.Popen(command, cwd=tmp_path, env=environment, stderr=subprocess.PIPE, text=True) as running:
        try:
            assert WORDS in running.stderr.readline()
            running.send_signal(signal.SIGINT)
            assert (running.communicate(timeout=10)[1].strip(), running.returncode) == ("", 130)
        finally:
            running.kill()
    assert not (tmp_path / "x.skd").exists()


def test_an_older_releases_cache_is_not_unpickled(tmp_path, monkeypatch):
    """Its index may name a class that is gone."""
    with monkeypatch.context() as older:
        older.setattr("catalogs.support.jit._stamp", lambda module_name: "an older release")
        kernels()[0](1)
    [index] = tmp_path.rglob("*filled*.nbi")
    with index.open("rb") as file:
        version = pickle.load(file)
    index.write_bytes(pickle.dumps(version) + b"ccatalogs\nNoSuchClass\n.")
    assert kernels()[0](2).tolist() == [1, 1]
