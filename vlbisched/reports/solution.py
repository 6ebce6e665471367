"""One session's solution."""

import textwrap

import numpy as np

from catalogs.catalog import Origins
from catalogs.constants import MM
from catalogs.support.arrays import Bools
from catalogs.timescales import iso
from solver.solution import Solution, wrms
from vlbisched.reports.tables import aligned


def wrapped(lines: list[str], mark: str = "- ") -> list[str]:
    return [
        part
        for line in lines
        for part in textwrap.wrap(line, 100, initial_indent=f"  {mark}", subsequent_indent="    ")
    ]


def data_lines(origins: Origins) -> list[str]:
    """Which file each fact came from; the bundled tables in one line."""
    own = [
        f"{kind}: {file}" + (f" ({', '.join(names)})" if 0 < len(names) <= 12 and len(files) > 1 else "")
        for kind, files in origins.items()
        for file, names in files.items()
        if not file.startswith("bundled")
    ]
    bundled = [kind for kind, files in origins.items() if any(file.startswith("bundled") for file in files)]
    return ["", "Data", *wrapped([*own, *[f"bundled tables: {', '.join(bundled)}"] * bool(bundled)])] if origins else []


def _fit_text(solution: Solution, chosen: Bools) -> str:
    """The weighted rms of some observations in ps, or nothing if none of them is used."""
    chosen = chosen & solution.used
    return f"{wrms(solution.residuals_ps[chosen], solution.sigmas_ps[chosen]):.1f}" if chosen.any() else ""


def _eop_series_lines(solution: Solution) -> list[str]:
    if not solution.eop_series:
        return []
    nodes_mjd = next(iter(solution.eop_series.values()))["mjd"]
    header = ["MJD"]
    columns = [[f"{mjd:.4f}" for mjd in nodes_mjd]]
    for key, series in solution.eop_series.items():
        header += [key, "sigma"]
        columns.append([f"{value:.4f}" for value in series["value"]])
        columns.append([f"{sigma:.4f}" for sigma in series["sigma"]])
    title = f"Earth orientation every {solution.design.estimate.eop_minutes:g} minutes"
    return ["", title, *aligned(tuple(header), list(zip(*columns, strict=True)))]


def solution_report(solution: Solution) -> list[str]:
    summary, session, apriori = solution.to_dict(), solution.problem.session, solution.problem.apriori
    first, last = (iso(session.day, time).replace("T", " ") for time in session.span_s)
    noise = {"independent": "", "stations": " with station noise", "turbulence": " with turbulence"}[summary["noise"]]
    lines = [
        f"{session.name}: {first} to {last} UTC, {len(session.stations)} stations, {len(session.sources)} sources",
        f"{summary['used']} of {len(session)} observations, {summary['parameters']} "
        f"parameters, {summary['method']}{noise}; "
        f"reference clock {', '.join(summary['reference_clocks'])}",
        f"Fit {solution.wrms_ps:.1f} ps, χ²/dof {solution.chi2_per_dof:.2f}"
        + (f"; rates {summary['rate_wrms_fs_s']:.0f} fs/s" if "rate_wrms_fs_s" in summary else ""),
    ]
    lines += [f"Quality: {solution.quality}", *wrapped(solution.quality_reasons)]
    if solution.eop:
        lines += ["", f"Earth orientation at MJD {solution.epoch_mjd:.4f} (UTC)"]
        formal = solution.formal.eop
        corrections = solution.eop_corrections
        rows = [
            (key, f"{total:.4f}", f"{sigma:.4f}", f"{corrections[key]:+.4f}", f"{formal[key].sigma:.4f}")
            for key, (total, sigma) in solution.eop.items()
        ]
        lines += aligned(("", "total", "sigma", "− a priori", "formal sigma"), rows)
    lines += _eop_series_lines(solution)
    table = []
    for station, site in enumerate(apriori.sites):
        mine = (session.ends == station).any(axis=1)
        row = [
            site.name + "*" * (site.name in summary["datum"]),
            f"{np.sum(mine & solution.used)}/{mine.sum()}",
            _fit_text(solution, mine),
        ]
        if site.name in solution.stations:
            axes, covariance = (
                apriori.axes[station],
                solution.among(solution.design.columns("position", owner=site.name)),
            )
            move, sigma = (
                axes @ (solution.stations[site.name][0] - site.xyz_m),
                np.sqrt(np.abs(np.diag(axes @ covariance @ axes.T))),
            )
            row += [f"{m / MM:+.1f} ± {s / MM:4.1f}" for m, s in zip(move, sigma, strict=True)]
        table.append([*row, "", "", ""][: 6 if solution.stations else 3])
    lines += ["", "Stations" + " (mm from the a-priori position; * in the datum)" * bool(solution.stations)]
    lines += aligned(("", "used", "fit (ps)", "east", "north", "up")[: len(table[0])], table)
    if solution.baseline_lengths_m:
        names, index = session.baselines
        fits = {"-".join(name): _fit_text(solution, index == i) for i, name in enumerate(names)}
        formal = solution.formal.baseline_lengths_m
        lengths = [
            (name, f"{length_m:.4f}", f"{sigma_m / MM:.1f}", f"{formal[name].sigma / MM:.1f}", fits.get(name, ""))
            for name, (length_m, sigma_m) in solution.baseline_lengths_m.items()
        ]
        lines += ["", "Baselines", *aligned(("", "length (m)", "sigma (mm)", "formal (mm)", "fit (ps)"), lengths)]
    if summary["other_parameters"]:
        others = [(key, f"{v['value']:.4f}", f"{v['sigma']:.4f}") for key, v in summary["other_parameters"].items()]
        lines += ["", "Other parameters", *aligned(("", "total", "sigma"), others)]
    if solution.clock_breaks:
        breaks = [
            (b["station"], b["utc"].replace("T", " "), f"{b['jump_ns']:+.2f}", f"{b['rate_ns_h']:+.2f}")
            for b in solution.clock_breaks
        ]
        lines += ["", "Clock breaks", *aligned(("", "UTC", "jump (ns)", "rate (ns/h)"), breaks)]
    warnings = [words for words in solution.warnings if words not in solution.quality_reasons]
    for title, notes in (("Decisions", summary["decisions"]), ("Warnings", warnings)):
        if notes:
            lines += ["", title, *wrapped(notes)]
    return lines + data_lines(apriori.origins)
