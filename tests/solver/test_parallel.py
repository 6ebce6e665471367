import os
import signal
import subprocess
import sys
from contextlib import suppress
from functools import partial
from itertools import count, islice

import psutil
import pytest

import vlbisched
from catalogs.support.errors import VlbiError
from solver.parallel import spread
from tests.helpers import GENTLE, geometry, simulated

PATIENCE_S = 120  # only so that a failure does not hang
BUSY_SCRIPT = """\
import time

from solver.parallel import spread

for _ in spread(time.sleep, [0, 1000, 1000], workers=2):
    print("started", flush=True)
"""


def die_once(job):
    number, marker = job
    if number == 3 and not marker.exists():
        marker.touch()
        os._exit(1)
    return number


def survivors(running, number):
    """Send a signal to the parent alone. Its standard error closes only when the last of its children has ended."""
    children = psutil.Process(running.pid).children(recursive=True)
    assert len(children) >= 2
    running.send_signal(number)
    try:
        return [], running.communicate(timeout=PATIENCE_S)[1]
    except subprocess.TimeoutExpired:
        for child in children:
            with suppress(psutil.NoSuchProcess):
                child.kill()
        running.kill()
        return children, ""


@pytest.mark.parametrize("workers", [1, 2])
def test_jobs_are_drawn_only_as_there_is_room(workers):
    jobs = count()
    results = spread(abs, islice(jobs, 10**6), workers)
    assert list(islice(results, 30)) == list(range(30))
    results.close()
    assert next(jobs) < 50


def test_ctrl_c_cannot_reach_a_worker_even_while_it_starts():
    masks = spread(partial(signal.pthread_sigmask, signal.SIG_BLOCK), [(), ()], 2)
    assert all(signal.SIGINT in mask for mask in masks)
    assert signal.SIGINT not in signal.pthread_sigmask(signal.SIG_BLOCK, ())


def test_no_jobs_give_no_results():
    assert list(spread(abs, [], 2)) == []


def test_the_jobs_of_a_dead_worker_are_run_again(tmp_path):
    jobs = ((number, tmp_path / "died") for number in range(20))
    assert list(spread(die_once, jobs, 2)) == list(range(20))


def test_workers_that_keep_dying_are_an_error():
    with pytest.raises(VlbiError, match="died 3 times"):
        list(spread(os._exit, [1, 1], 2))


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_busy_workers_end_with_a_script(number):
    command = [sys.executable, "-c", BUSY_SCRIPT]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as running:
        running.stdout.readline()
        assert survivors(running, number)[0] == []


def test_sigterm_stops_the_largest_study_quietly(tmp_path):
    vlbisched.write_ngs(simulated(geometry(hours=3.0), **GENTLE).session, tmp_path / "x.ngs")
    arguments = ["study", "x.ngs", "--full", "--runs", "100000000", "--workers", "2", "-o", "out"]
    command = [sys.executable, "-m", "vlbisched", *arguments]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as running:
        while running.poll() is None and not list(tmp_path.glob("out/parts/*.json")):
            with suppress(subprocess.TimeoutExpired):
                running.wait(0.1)
        memory_bytes = psutil.Process(running.pid).memory_info().rss
        assert survivors(running, signal.SIGTERM) == ([], "")
    assert running.returncode == 143
    assert memory_bytes < 1 << 30  # a list of its jobs would take 5 GB
