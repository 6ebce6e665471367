"""Small sessions made by our own code, and the reference data where it is at hand."""

import subprocess
import sys
from functools import cache
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

from catalogs.catalog import Catalog
from catalogs.support.settings import convert
from simulator.settings import Noise
from simulator.simulate import simulate_once
from simulator.truth import Truth
from solver.config import make_config
from solver.model.view import view_of
from solver.problem import prepare
from solver.session import planned_session

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not (SHARED / "sessions").is_dir(), reason="the reference data is absent")

CATALOG = Catalog()
NETWORK = ("HARTRAO", "ISHIOKA", "KOKEE", "NYALES20", "WETTZELL")
SOURCES = tuple(
    "0016+731 0059+581 0133+476 0229+131 0420-014 0552+398 0716+714 0727-115 OJ287 0955+476 1044+719 1156+295 "  # noqa: SIM905
    "1334-127 1357+769 1611+343 1741-038 1803+784 1921-293 2000+472 2145+067 2234+282 0454-234".split()
)
QUIET = {"clock": "perfect", "troposphere": "none", "white_ps": 0.01}
GENTLE = {"troposphere": "random-walk", "white_ps": 20}


@cache
def geometry(stations=NETWORK, hours=24.0, step_s=360.0, sources=SOURCES, day=58500, start_s=64800.0, run=1):
    """A scan every `step_s`, of a random source that enough stations see, kept for `run` scans."""
    times = start_s + np.arange(0, hours * 3600, step_s)
    pairs = np.array(list(combinations(range(len(stations)), 2)))
    t, s, p = (grid.ravel() for grid in np.meshgrid(times, range(len(sources)), range(len(pairs)), indexing="ij"))
    everything = planned_session("TEST", day, stations, sources, t, pairs[p], s)
    view = view_of(prepare(everything, catalog=CATALOG).apriori, everything.pointings)
    up = (
        (view.elevation_rad[everything.pointings.ends] > np.radians(7))
        .all(axis=1)
        .reshape(len(times), len(sources), -1)
    )
    rng, chosen, source = np.random.default_rng(1), np.zeros_like(up), 0
    for scan, row in enumerate(up):
        if (scan % run == 0 or not row[source].any()) and row.any():
            source = rng.choice(len(sources), p=row.sum(axis=1) / row.sum())
        chosen[scan, source] = row[source]
    return everything.select(chosen.ravel())


def truth_for(session, estimate=None, **noise):
    return Truth(prepare(session, make_config(estimate=estimate or {}), CATALOG), convert(noise, Noise, "the test"))


def simulated(session=None, seed=0, **noise):
    return simulate_once(truth_for(geometry() if session is None else session, **noise), seed)


def worst_sigmas(solution, truth):
    """The largest error of the EOP, in its own sigmas."""
    return max(abs(solution.eop[key].value - true) / solution.eop[key].sigma for key, true in truth["eop"].items())


def cli(*arguments, cwd=None):
    command = [sys.executable, "-m", "vlbisched", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, cwd=cwd, check=False)
