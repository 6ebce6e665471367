"""A schedule's summary, and the listing for each station's operator (Robertson 1975, §2.6)."""

from collections.abc import Mapping
from typing import Any

from vlbisched.reports.solution import data_lines, wrapped
from vlbisched.reports.tables import aligned
from vlbisched.reports.weather import weather_lines
from vlbisched.scheduling.model.schedule import Schedule
from vlbisched.scheduling.observing.robustness import Robustness
from vlbisched.scheduling.observing.statistics import Pointing

_MOST_MARGINAL_SHOWN = 5
_AXES = {"AZEL": ("wrapped az", "el"), "HADC": ("hour angle", "dec"), "RICH": ("hour angle", "dec")}


def figure(value: float | None) -> str:
    return "" if value is None else f"{value:.3g}" if abs(value) < 1000 else f"{value:.0f}"


def analysis_lines(report: Mapping[str, Any]) -> list[str]:
    """None for a result of an earlier release, or one without a precision."""
    return [f"Analysis: {report['analysis']['name']}"] if "analysis" in report else []


def loss_lines(expected: dict[str, float], losses: dict[str, Any], whose: str = "") -> list[str]:
    keys = [key for key in expected if key != "baseline_length_mm"]
    solved = {name: own for name, own in losses.items() if not isinstance(own, str)}
    rows = [
        (name, *(f"{100 * (own[k] / expected[k] - 1):+.0f}%" if k in own and expected[k] else "" for k in keys))
        for name, own in solved.items()
    ]
    failures = [f"without {name}: {why}" for name, why in losses.items() if isinstance(why, str)]
    return [
        "",
        f"The cost of losing a station{whose}",
        *(aligned(("without", *keys), rows) if rows else []),
        *wrapped(failures),
    ]


def _station_lines(stations: dict[str, dict[str, float]]) -> list[str]:
    shares = ("observing_percent", "slewing_percent", "setup_percent", "idle_percent")
    rows = [
        (name, own["scans"], *(f"{own[key]:.0f}%" for key in shares), f"{own['terabytes']:.2f}")
        for name, own in stations.items()
    ]
    return aligned(("station", "scans", "observing", "slewing", "set-up", "idle or down", "terabytes"), rows)


def _robustness_lines(worse: Robustness) -> list[str]:
    if not worse["observations"]:
        return []
    return [
        "",
        f"If SEFDs were {worse['sefd_factor'] - 1:.0%} worse, {worse['below_target']} of {worse['observations']} "
        f"observations would miss their SNR, and {worse['below_detection']} would go undetected",
    ]


def _marginal_lines(marginal: list[str]) -> list[str]:
    if not marginal:
        return []
    lines = ["", f"{len(marginal)} marginal, with no scan lost"]
    lines += [f"  {words}" for words in marginal[:_MOST_MARGINAL_SHOWN]]
    if len(marginal) > _MOST_MARGINAL_SHOWN:
        lines.append("  and more, which --json lists")
    return lines


def check_report(schedule: Schedule, report: Mapping[str, Any], most_faults: int | None = None) -> list[str]:
    setup, faults = schedule.setup, report["faults"]
    lines = [
        f"{setup.name}: {setup.utc(0):%Y-%m-%d %H:%M:%S} to {setup.utc(setup.length_s):%Y-%m-%d %H:%M:%S} UTC"
        + (f", mode {setup.recording.name}" if setup.recording else ""),
        f"{report['scans']} scans, {report['observations']} observations, "
        f"{report['sources']} sources, {report['closures']} closures",
        "Scans by number of stations: "
        + ", ".join(f"{size}: {count}" for size, count in report["scans_by_size"].items()),
        "",
        *_station_lines(report["stations"]),
        *_robustness_lines(report["with_worse_sefds"]),
    ]
    if report["expected"]:
        rows = [(key, figure(value), figure(report["formal"][key])) for key, value in report["expected"].items()]
        lines += [
            "",
            "Expected precision"
            + (f" (score {figure(report['score'])}; lower is better)" if "score" in report else ""),
            *analysis_lines(report),
            *aligned(("", "true scatter", "formal"), rows),
        ]
    if "without_station" in report:
        lines += loss_lines(report["expected"], report["without_station"])
    lines += weather_lines(report)
    if report["warnings"]:
        lines += ["", "Warnings", *wrapped(report["warnings"])]
    lines += data_lines(report["data_files"])
    lines += _marginal_lines(report["marginal"])
    lines += [
        "",
        f"{len(faults)} fault{'s' * (len(faults) != 1)}" if faults else "No faults",
        *(f"  {fault}" for fault in faults[:most_faults]),
    ]
    return lines


def summary_report(schedule: Schedule, report: Mapping[str, Any]) -> list[str]:
    """The check, then each source's scans in time and the observations on each baseline."""
    setup, width = schedule.setup, 96
    marks = {name: [" "] * width for name in report["by_source"]}
    for scan in schedule.scans:
        marks[scan.source][min(max(scan.start_s * width // setup.length_s, 0), width - 1)] = "x"
    rows = [
        (name, f"|{''.join(marks[name])}|", own["scans"], own["observations"])
        for name, own in report["by_source"].items()
    ]
    scale = f"{setup.length_s / width / 60:.3g} minutes a character".ljust(width)
    counts, antennas = report["observations_by_baseline"], setup.antennas
    matrix = [
        (f"{a.code} {a.name}", *(counts.get("-".join(sorted((a.name, b.name))), "") for b in antennas))
        for a in antennas
    ]
    lines = [*check_report(schedule, report), "", *aligned(("source", scale, "scans", "observations"), rows)]
    return [*lines, "", "Observations by baseline", *aligned(("", *(a.code for a in antennas)), matrix)]


def listing(schedule: Schedule, station: str, pointings: list[Pointing]) -> list[str]:
    setup = schedule.setup
    antenna = setup.antennas[setup.station_index[station]]
    rate = setup.record_mbps(antenna)
    rows, gigabytes = [], 0.0
    for p in pointings:
        gigabytes += rate * p.seconds / 8e3
        times = f"{setup.utc(p.start_s):%j-%H:%M:%S}", f"{setup.utc(p.start_s + p.seconds):%H:%M:%S}"
        angles = (f"{angle:.1f}" for angle in (p.azimuth_deg, p.elevation_deg, *p.axes_deg))
        rows.append(
            (
                p.source,
                *times,
                p.seconds,
                *angles,
                {"W": "CCW", "C": "CW"}.get(p.wrap, ""),
                f"{p.slew_s:.0f}",
                f"{gigabytes:.0f}",
            )
        )
    header = (
        "source",
        "start (UTC)",
        "stop",
        "s",
        "az",
        "el",
        *_AXES.get(antenna.mount, ("x", "y")),
        "wrap",
        "slew (s)",
        "GB",
    )
    title = (
        f"{setup.name} at {station} ({antenna.code}), from {setup.utc(0):%Y-%m-%d}: "
        f"{len(pointings)} scans at {rate:g} Mbit/s"
    )
    return [title, "", *aligned(header, rows, "")]
