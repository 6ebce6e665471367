"""The analysis report of a session, with the content of the IVS's."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime

import numpy as np

from catalogs.catalog import Catalog
from catalogs.support.arrays import Bools
from catalogs.timescales import iso
from catalogs.version import MADE_BY
from solver import description
from solver.config import Submit
from solver.session_codes import missing_code_words, session_code
from solver.solution_summary import tally_of
from solver.summaries import Tally
from vlbisched.reports.performance import Group, Performance
from vlbisched.reports.problems import problems
from vlbisched.reports.solution import eop_lines, fit_text, wrapped
from vlbisched.reports.tables import aligned

_RULE = "-" * 41
_NONE_OF_IT_USED = {"station": "NOT USED", "baseline": "DESELECTED", "source": "DESELECTED"}
_LEGEND = (
    "Correlated: in the database. Usable: can be included in a solution, which the IVS calls recoverable.",
    "MISSED: scheduled, but not in the database; a station did not observe, or was not correlated.",
    "NOT USED, DESELECTED: there are usable observations, but all are rejected.",
    "SNR: the median, with non-detections. SNR ratio: the median of that achieved over that scheduled.",
    "The totals count each observation once.",
)


def _section(title: str, lines: Iterable[str]) -> list[str]:
    return ["", _RULE, "", title, "", *lines]


def _comments(title: str, sentences: Iterable[str]) -> list[str]:
    lines = wrapped(list(sentences))
    return ["", f"{title}:", *lines] if lines else ["", f"{title}: None."]


def _head_lines(performance: Performance, author: Submit, code: str) -> list[str]:
    summary = performance.summary
    now = datetime.now(UTC)
    title = f"{code.upper()} ({summary['session']})" if code else summary["session"]
    return [
        f"Analysis Report for {title}",
        f"Observed from {summary['first_utc'].replace('T', ' ')} to {summary['last_utc'].replace('T', ' ')} UTC.",
        f"Analyzed at {author.name} with {MADE_BY}, on {now:%Y-%m-%d %H:%M} UTC.",
        *([f"Contact: {author.contact}"] if author.contact else []),
        f"Quality: {summary['quality']}",
    ]


def _other_comments(performance: Performance, code: str) -> Iterator[str]:
    solution = performance.solution
    yield from (words for words in solution.warnings if words not in solution.quality_reasons)
    if not code:
        yield missing_code_words(solution.name)
    if not performance.scheduled:
        yield "no schedule was given, so nothing is set against what was scheduled"
    if not performance.bands:
        yield "the session's file has no SNRs"


def _statistics_lines(performance: Performance) -> list[str]:
    summary = performance.summary
    counts = [
        (summary["observations"], "correlated (in database)"),
        (summary["usable"], "recoverable (usable)"),
        (summary["used"], "used"),
    ]
    if performance.scheduled:
        counts.insert(0, (len(performance.scheduled), "scheduled"))
    return [
        *(f"  {'' if place else 'Observations:':13} {count:8d} {words}" for place, (count, words) in enumerate(counts)),
        f"  {'Session fit:':13} {performance.solution.wrms_ps:8.1f} ps",
        f"  {'Chi2 per dof:':13} {performance.solution.chi2_per_dof:8.2f}",
        *eop_lines(summary),
    ]


def _number_text(value: float, decimals: int) -> str:
    return f"{value:.{decimals}f}" if np.isfinite(value) else "-"


def _row(performance: Performance, tally: Tally, planned: int, chosen: Bools, none_used: str) -> list[object]:
    """What follows the name and the scheduled count."""
    whole = planned if performance.scheduled else tally["observations"]
    return [
        tally["observations"],
        tally["usable"],
        none_used if tally["usable"] and not tally["used"] else tally["used"],
        f"{100 * tally['used'] / whole:.1f}%" if whole else "-",
        fit_text(tally),
        *(_number_text(snr, 0) for snr in performance.snr(chosen)),
        *(_number_text(ratio, 2) for ratio in performance.snr_ratio(chosen)),
    ]


def _performance_lines(performance: Performance, group: Group) -> list[str]:
    scheduled = performance.scheduled
    tallies = performance.tallies(group)
    planned = performance.planned(group)
    header = ["", "Scheduled", "Correlated", "Usable", "Used", f"% of {'scheduled' if scheduled else 'correlated'}"]
    header += ["Fit (ps)", *(f"SNR {band}" for band in performance.bands)]
    header += [f"{band} ratio" for band in performance.bands if scheduled]
    rows: list[list[object]] = []
    for name in sorted(tallies.keys() | planned.keys()):
        if name in tallies:
            chosen = performance.observations_of(group, name)
            cells = _row(performance, tallies[name], planned[name], chosen, _NONE_OF_IT_USED[group])
        else:
            cells = ["MISSED", "MISSED", "MISSED", "0.0%"]
        rows.append([name, planned[name] if scheduled else "-", *cells])
    everything = np.ones(len(performance.solution.used), bool)
    total = tally_of(performance.solution, everything)
    cells = _row(performance, total, len(scheduled or ()), everything, _NONE_OF_IT_USED[group])
    rows.append([f"{group.title()} Total", len(scheduled) if scheduled else "-", *cells])
    return aligned(header, (row + [""] * (len(header) - len(row)) for row in rows))


def _reason_lines(performance: Performance) -> list[str]:
    """A column for each station."""
    stations = list(performance.tallies("station"))
    losses = [dict(performance.losses(performance.observations_of("station", name))) for name in stations]
    rows = [
        (reason, count, *(own.get(reason, 0) for own in losses))
        for reason, count in performance.summary["unused"].items()
    ]
    return aligned(("", "Total", *stations), rows) if rows else ["  Every observation is used."]


def _unused_lines(performance: Performance) -> Iterator[str]:
    """Each with its number in the session's file, and with its residual if it is usable."""
    solution = performance.solution
    session = solution.problem.session
    residuals_ps = solution.residuals_ps
    yield f"  {'Number':>6}  {'UTC':19}  {'Baseline':17}  {'Source':8}  {'Residual (ps)':>13}  Reason"
    for row in np.flatnonzero(~solution.used):
        when = iso(session.day, session.time_s[row]).replace("T", " ")
        baseline = "-".join(session.stations[station] for station in session.ends[row])
        source = session.sources[session.source[row]]
        residual = f"{residuals_ps[row]:.0f}" if solution.problem.usable[row] else "-"
        yield f"  {row + 1:6d}  {when}  {baseline:17}  {source:8}  {residual:>13}  {performance.reasons[row]}"


def analysis_report(performance: Performance, author: Submit, catalog: Catalog) -> list[str]:
    solution = performance.solution
    code = session_code(solution.problem.session, catalog)
    parameters = [
        description.weighting_words(solution),
        *description.nuisance_words(solution),
        *description.frame_words(solution),
    ]
    return [
        *_head_lines(performance, author, code),
        *_comments("Problems", problems(performance)),
        *_comments("Parameterization comments", parameters),
        *_comments("Other comments", _other_comments(performance, code)),
        *_section("Session Statistics", _statistics_lines(performance)),
        *_section("Station Performance", [*_performance_lines(performance, "station"), "", *wrapped(list(_LEGEND))]),
        *_section("Source Performance", _performance_lines(performance, "source")),
        *_section("Baseline Performance", _performance_lines(performance, "baseline")),
        *_section("Why Observations Are Not Used", _reason_lines(performance)),
        *_section("Editing", wrapped(performance.summary["decisions"]) or ["  The session's own edits are used."]),
        *_section("Models", wrapped(description.model_words(solution))),
        *([] if solution.used.all() else _section("Unused Observations", _unused_lines(performance))),
    ]
