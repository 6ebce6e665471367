"""One session's solution."""

import textwrap
from collections.abc import Sequence

from catalogs.catalog import Origins
from catalogs.constants import MM
from solver.solution import Solution
from solver.summaries import SolutionSummary, Tally
from vlbisched.reports.tables import aligned

_NOISE_WORDS = {"independent": "", "stations": " with station noise", "turbulence": " with turbulence"}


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


def fit_text(tally: Tally | None) -> str:
    """In ps; nothing if no observation is used."""
    return f"{tally['wrms_ps']:.1f}" if tally and tally["wrms_ps"] is not None else ""


def eop_lines(summary: SolutionSummary) -> list[str]:
    if not summary["eop"]:
        return []
    corrections = summary["eop_less_apriori"]
    formal = summary["formal_sigmas"]["eop"]
    rows = [
        (key, f"{total['value']:.4f}", f"{total['sigma']:.4f}", f"{corrections[key]:+.4f}", f"{formal[key]:.4f}")
        for key, total in summary["eop"].items()
    ]
    title = f"Earth orientation at MJD {summary['epoch_mjd']:.4f} (UTC)"
    return ["", title, *aligned(("", "total", "sigma", "− a priori", "formal sigma"), rows)]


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


def _head_lines(solution: Solution, summary: SolutionSummary) -> list[str]:
    span = f"{summary['first_utc']} to {summary['last_utc']}".replace("T", " ")
    sizes = f"{len(summary['by_station'])} stations, {len(summary['by_source'])} sources"
    counts = f"{summary['used']} of {summary['observations']} observations, {summary['parameters']} parameters"
    method = summary["method"] + _NOISE_WORDS[summary["noise"]]
    fit = f"Fit {solution.wrms_ps:.1f} ps, χ²/dof {solution.chi2_per_dof:.2f}"
    if "rate_wrms_fs_s" in summary:
        fit += f"; rates {summary['rate_wrms_fs_s']:.0f} fs/s"
    return [
        f"{summary['session']}: {span} UTC, {sizes}",
        f"{counts}, {method}; reference clock {', '.join(summary['reference_clocks'])}",
        fit,
        f"Quality: {summary['quality']}",
        *wrapped(summary["quality_reasons"]),
    ]


def _station_lines(summary: SolutionSummary) -> list[str]:
    title = "Stations"
    header = ["", "used", "fit (ps)"]
    if summary["stations"]:
        title += " (mm from the a-priori position; * in the datum)"
        header += ["east", "north", "up"]
    rows = []
    for name, tally in summary["by_station"].items():
        row = [f"{name}*" if name in summary["datum"] else name, f"{tally['used']}/{tally['observations']}"]
        row.append(fit_text(tally))
        moves = zip(tally.get("enu_mm", ()), tally.get("enu_sigma_mm", ()), strict=True)
        row += [f"{move_mm:+.1f} ± {sigma_mm:4.1f}" for move_mm, sigma_mm in moves]
        rows.append(row + [""] * (len(header) - len(row)))
    return ["", title, *aligned(header, rows)]


def _baseline_lines(summary: SolutionSummary) -> list[str]:
    formal_m = summary["formal_sigmas"]["baseline_lengths_m"]
    rows = [
        (
            name,
            f"{length_m['value']:.4f}",
            f"{length_m['sigma'] / MM:.1f}",
            f"{formal_m[name] / MM:.1f}",
            fit_text(summary["by_baseline"].get(name)),
        )
        for name, length_m in summary["baseline_lengths_m"].items()
    ]
    return _table_lines("Baselines", ("", "length (m)", "sigma (mm)", "formal (mm)", "fit (ps)"), rows)


def _table_lines(title: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> list[str]:
    """Nothing if there are no rows."""
    return ["", title, *aligned(header, rows)] if rows else []


def solution_report(solution: Solution) -> list[str]:
    """Every figure is one of `solution.to_dict()`."""
    summary = solution.to_dict()
    others = [(key, f"{one['value']:.4f}", f"{one['sigma']:.4f}") for key, one in summary["other_parameters"].items()]
    breaks = [
        (one["station"], one["utc"].replace("T", " "), f"{one['jump_ns']:+.2f}", f"{one['rate_ns_h']:+.2f}")
        for one in summary["clock_breaks"]
    ]
    lines = [
        *_head_lines(solution, summary),
        *eop_lines(summary),
        *_eop_series_lines(solution),
        *_station_lines(summary),
        *_baseline_lines(summary),
        *_table_lines("Other parameters", ("", "total", "sigma"), others),
        *_table_lines("Clock breaks", ("", "UTC", "jump (ns)", "rate (ns/h)"), breaks),
        *_table_lines("Not used", ("", "observations"), list(summary["unused"].items())),
    ]
    warnings = [words for words in solution.warnings if words not in solution.quality_reasons]
    for title, notes in (("Decisions", summary["decisions"]), ("Warnings", warnings)):
        if notes:
            lines += ["", title, *wrapped(notes)]
    return lines + data_lines(summary["data_files"])
