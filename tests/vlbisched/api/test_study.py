import socket
import subprocess
import sys
from pathlib import Path

import pytest

import vlbisched
from tests.helpers import CATALOG
from tests.plans import PLAN_TEXT, made, points_of, usual
from vlbisched.api.sweep import run_points


def study(schedule=None, **options):
    return vlbisched.study(schedule or usual(), catalog=CATALOG, **options)


def intensive():
    return made(hours=1, stations=["KOKEE", "WETTZELL"])


def test_monte_carlo_meets_the_exact_scatter():
    found = study(runs=10_000)
    assert found["monte_carlo"] == pytest.approx(found["expected"], rel=0.03)


@pytest.mark.parametrize("options", [{"runs": 1500}, {"runs": 12, "full": True}])
def test_the_number_of_workers_changes_nothing(options):
    one, two = (study(intensive(), workers=workers, seed=3, **options)["monte_carlo"] for workers in (1, 2))
    assert one == two
    assert one != study(intensive(), seed=4, **options)["monte_carlo"]


def test_an_interrupted_study_resumes(tmp_path):
    def interrupt(done, total):
        raise KeyboardInterrupt

    options, steps = {"runs": 24, "full": True, "workers": 1}, []
    with pytest.raises(KeyboardInterrupt):
        study(intensive(), store=tmp_path, progress=interrupt, **options)
    resumed = study(intensive(), store=tmp_path, progress=lambda *now: steps.append(now), **options)
    whole = study(intensive(), progress=lambda *now: steps.append(now), **options)
    assert resumed["monte_carlo"] == whole["monte_carlo"]
    assert steps.count(min(steps)) == 1


def test_a_cluster_that_loses_a_worker_gives_the_same_numbers(tmp_path):
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    dask, address = str(Path(sys.executable).with_name("dask")), f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [["scheduler", "--port", str(port)], *[["worker", address, "--nthreads", "1", "--no-nanny"]] * 2]
    running = [subprocess.Popen([dask, *c, *local], cwd=tmp_path, stderr=subprocess.DEVNULL) for c in commands]
    try:
        options = {"runs": 40, "full": True}
        found = study(intensive(), cluster=address, progress=lambda *_: running[1].kill(), **options)
        linear = study(intensive(), cluster=address, runs=300)
    finally:
        for process in running:
            process.kill()
            process.wait()
    assert found["monte_carlo"] == pytest.approx(study(intensive(), **options)["monte_carlo"], rel=1e-9)
    assert linear["monte_carlo"] == pytest.approx(study(intensive(), runs=300)["monte_carlo"], rel=1e-9)


def test_a_sweep_reschedules_where_it_must(tmp_path):
    (tmp_path / "plan.toml").write_text(PLAN_TEXT)
    sweep = '"noise.cn" = [0.5e-7, 3e-7]\n"station.*.slew_deg_min" = [[30, 30], [600, 600]]'
    (path := tmp_path / "study.toml").write_text(f'plan = "plan.toml"\n[sweep]\n{sweep}\n')
    found = run_points(points_of(path), CATALOG, {"runs": 0}, 6, workers=1)
    calm_slow, calm_fast, stormy_slow, stormy_fast = (one["expected"]["ut1_us"] for one in found)
    assert calm_fast < calm_slow < stormy_slow
    assert calm_fast < stormy_fast < stormy_slow
