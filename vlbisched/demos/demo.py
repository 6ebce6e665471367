"""The whole chain on a built-in plan, through real files: schedule, simulate, solve, compare."""

import json
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from catalogs.catalog import Catalog
from catalogs.support.files import write_text
from solver.formats.ngs_writer import write_ngs
from solver.formats.sessions import read_session
from solver.solve import solve
from vlbisched.api.schedule import schedule
from vlbisched.api.study import simulate
from vlbisched.formats.schedules import read_schedule, write_schedule
from vlbisched.reports.tables import aligned
from vlbisched.scheduling.model.plan_files import read_plan

PLAN = """\
name = "DEMO"
start = 2024-06-03T18:00:00Z
hours = 24
stations = ["HART15M", "ISHIOKA", "KOKEE", "NYALES20", "WETTZELL", "YARRA12M"]

[optimize]
preset = "network"

# The Earth stands otherwise than the solver expects, and one clock jumps.
[noise.signals]
eop = { x_pole_mas = 1.0, y_pole_mas = -0.8, ut1_ms = 0.05, dx_mas = 0.4, dy_mas = -0.3 }

[noise.station.KOKEE]
clock_offset_ns = 4000
clock_rate_ns_day = 25
clock_faults = [{ kind = "jump", hour = 9.5, size_ns = 2 }]
"""


def run_demo(folder: Path | None, seed: int, catalog: Catalog, tell: Callable[[str], None]) -> dict[str, Any]:
    with TemporaryDirectory() as scratch:
        where = folder or Path(scratch)
        write_text(where / "demo.toml", PLAN)
        tell("Scheduling a day on six antennas (the first run also compiles the search)...")
        write_schedule(
            schedule(read_plan(where / "demo.toml", catalog=catalog), catalog=catalog, seconds=0, seed=seed),
            where / "demo.skd",
        )
        planned = read_schedule(where / "demo.skd")
        tell(f"Simulating its {len(planned.scans)} scans, with turbulence, clock noise and a clock break...")
        made = simulate(planned, seed=seed, catalog=catalog)
        write_ngs(made.session, where / "demo.ngs")
        write_text(where / "demo.truth.json", json.dumps(made.truth, indent=1) + "\n")
        tell(f"Solving its {len(made.session)} observations, knowing nothing of the truth...")
        solution = solve(read_session(where / "demo.ngs"), catalog=catalog)
    if folder:
        from vlbisched.plots.solution import plot_solution

        plot_solution(solution, folder / "demo.png")
    truth, found = made.truth, solution.to_dict()
    compared = {key: {"truth": true, **found["eop"][key]} for key, true in truth["eop"].items()}
    for name, estimate in found["baseline_lengths_m"].items():
        first, second = (truth["stations"][end]["xyz_m"] for end in name.split("-"))
        compared[f"{name} m"] = {"truth": float(np.linalg.norm(np.subtract(first, second))), **estimate}
    return {**found, "comparison": compared, "true_clock_breaks": truth["clock_breaks"], "seed": seed}


def demo_report(result: dict[str, Any]) -> list[str]:
    rows = [
        (
            key,
            *(f"{own[part]:.4f}" for part in ("truth", "value", "sigma")),
            f"{(own['value'] - own['truth']) / own['sigma']:+.1f}",
        )
        for key, own in result["comparison"].items()
    ]
    lines = [
        "",
        *aligned(("", "truth", "estimate", "sigma", "error/sigma"), rows),
        "",
        f"Fit {result['wrms_ps']:.1f} ps, χ²/dof {result['chi2_per_dof']:.2f}",
    ]
    lines += [f"Clock break put in: {one['station']} at {one['utc']}" for one in result["true_clock_breaks"]]
    return lines + [
        f"Clock break found:  {one['station']} at {one['utc']}, {one['jump_ns']:+.2f} ns"
        for one in result["clock_breaks"]
    ]
