"""The whole chain on a built-in plan, through real files: schedule, simulate, solve, compare."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from catalogs.catalog import Catalog
from catalogs.support.files import write_text
from solver.formats.ngs_writer import write_ngs
from solver.formats.sessions import read_session
from solver.solution import Solution
from solver.solve import solve
from vlbisched.api.results import TrueValues
from vlbisched.api.schedule import schedule
from vlbisched.api.study import simulate
from vlbisched.formats.schedules import read_schedule, write_schedule
from vlbisched.plots.formats import PlotFormat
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


def run_demo(
    folder: Path | None, seed: int, catalog: Catalog, tell: Callable[[str], None], plot_format: PlotFormat = "png"
) -> dict[str, Any]:
    """The solution as plain data, with its `comparison` to the truth. The files and a plot are kept in `folder`."""
    with TemporaryDirectory() as scratch:
        truth, solution = _run_chain(folder or Path(scratch), seed, catalog, tell)
    if folder:
        from vlbisched.plots.solution import plot_solution  # matplotlib is slow to load

        plot_solution(solution, folder / f"demo.{plot_format}")
    estimates = solution.to_dict()
    return {
        **estimates,
        "comparison": _comparison(truth, estimates),
        "true_clock_breaks": truth["clock_breaks"],
        "seed": seed,
    }


def _run_chain(folder: Path, seed: int, catalog: Catalog, tell: Callable[[str], None]) -> tuple[TrueValues, Solution]:
    """Each step reads the file that the step before it wrote."""
    write_text(folder / "demo.toml", PLAN)

    tell("Scheduling a day on six antennas...")
    plan = read_plan(folder / "demo.toml", catalog=catalog)
    write_schedule(schedule(plan, catalog=catalog, seconds=0, seed=seed), folder / "demo.skd")

    planned = read_schedule(folder / "demo.skd")
    tell(f"Simulating its {len(planned.scans)} scans, with turbulence, clock noise and a clock break...")
    simulation = simulate(planned, seed=seed, catalog=catalog)
    write_ngs(simulation.session, folder / "demo.ngs")
    write_text(folder / "demo.truth.json", json.dumps(simulation.truth, indent=1) + "\n")

    tell(f"Solving its {len(simulation.session)} observations, knowing nothing of the truth...")
    solution = solve(read_session(folder / "demo.ngs"), catalog=catalog)
    return simulation.truth, solution


def _comparison(truth: TrueValues, estimates: Mapping[str, Any]) -> dict[str, dict[str, float]]:
    """The `truth`, `value` and `sigma` of each EOP and each baseline's length."""
    comparison = {}
    for name, true_value in truth["eop"].items():
        comparison[name] = {"truth": true_value, **estimates["eop"][name]}
    for baseline, estimate in estimates["baseline_lengths_m"].items():
        first, second = baseline.split("-")
        vector_m = np.subtract(truth["stations"][first]["xyz_m"], truth["stations"][second]["xyz_m"])
        comparison[f"{baseline} m"] = {"truth": float(np.linalg.norm(vector_m)), **estimate}
    return comparison


def demo_report(result: dict[str, Any]) -> list[str]:
    """The lines that `vlbisched demo` prints."""
    rows = []
    for name, compared in result["comparison"].items():
        figures = [f"{compared[key]:.4f}" for key in ("truth", "value", "sigma")]
        error_in_sigmas = (compared["value"] - compared["truth"]) / compared["sigma"]
        rows.append((name, *figures, f"{error_in_sigmas:+.1f}"))
    lines = [
        "",
        *aligned(("", "truth", "estimate", "sigma", "error/sigma"), rows),
        "",
        f"Fit {result['wrms_ps']:.1f} ps, χ²/dof {result['chi2_per_dof']:.2f}",
    ]
    for true_break in result["true_clock_breaks"]:
        lines.append(f"Clock break put in: {true_break['station']} at {true_break['utc']}")
    for found_break in result["clock_breaks"]:
        where = f"{found_break['station']} at {found_break['utc']}"
        lines.append(f"Clock break found:  {where}, {found_break['jump_ns']:+.2f} ns")
    return lines
