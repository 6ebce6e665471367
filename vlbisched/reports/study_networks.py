"""The studies that rank networks: a map of sites for a new antenna, and a selection of stations."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from vlbisched.reports.schedule import analysis_lines, figure
from vlbisched.reports.solution import wrapped
from vlbisched.reports.study_labels import search_words
from vlbisched.reports.study_outcomes import Outcome, Result, commonest_scored, outcomes_of, quantities_in
from vlbisched.reports.tables import aligned, write_csv

_SHOWN_ROWS = 10
_NAMED_FAILURES = 4  # for each reason


def map_report(results: Sequence[Result]) -> list[str]:
    """The reference and the best sites, and why others gain nothing."""
    reference, *sites = outcomes_of(results)
    about = reference.first["map"]
    ranked = sorted((site for site in sites if site.first["site"]["score"] is not None), key=_score)
    shown = ranked[:_SHOWN_ROWS] if reference.error else [reference, *ranked[:_SHOWN_ROWS]]
    gains = [_percent_words(outcome.first["site"]["gain_percent"]) for outcome in shown]
    lines = [
        f"{about['name']}, an antenna like {about['like']}, on a grid of {about['step_deg']:g} degrees",
        f"Estimated at the new site: {about['estimated']}",
        *_method_lines(sites, "site"),
        "",
        f"The network as it is, and the best sites of {len(sites)}",
        *_ranking_table(shown, "gain", gains),
    ]
    reasons = [(site.name, site.first["site"]["reason"]) for site in sites]
    lines += _reason_lines("Sites that gain nothing", reasons)
    if reference.why_unranked(commonest_scored([*sites, reference])):
        lines += _reason_lines("No gains can be given", [(reference.name, reference.first["site"]["reason"])])
    return lines + _warning_lines(results)


def selection_report(results: Sequence[Result]) -> list[str]:
    """The best networks, and what each station adds."""
    outcomes = outcomes_of(results)
    selection = results[0]["selection"]
    stations = selection["stations"]
    ranked = [outcome for outcome in outcomes if outcome.first["network"]["rank"]]
    shown = ranked[:_SHOWN_ROWS]
    lines = [
        f"The best {len(selection['best'])} of {len(stations)}: {' '.join(selection['best']) if ranked else 'none'}"
    ]
    if selection["always"]:
        lines.append(f"Always in the network: {' '.join(selection['always'])}")
    if selection["tried"] == selection["possible"]:
        lines.append(f"All {selection['possible']} networks were tried")
    else:
        tried = f"{selection['tried']} of {selection['possible']} networks were tried"
        lines.append(f"{tried}, until no exchange of one station gained")
    if selection["new_sites"]:
        lines.append(f"Analysed as if their positions were well known: {' '.join(selection['new_sites'])}")
    lines += _method_lines(outcomes, "network")
    if ranked:
        changes = [outcome.change_from(ranked[0]) for outcome in shown[1:]]
        behind = ["", *(_percent_words(*change) for change in changes)]
        lines += ["", "The best networks", *_ranking_table(shown, "behind", behind)]
        worth = [
            (name, "yes" if own["chosen"] else "no", _percent_words(own["gain_percent"], own["interval_percent"]))
            for name, own in stations.items()
        ]
        heading = "What each adds: the fall of the score when it joins the other chosen stations"
        lines += ["", heading, *aligned(("", "chosen", "gain"), worth)]
    failures = [(outcome.name, outcome.first["network"]["reason"]) for outcome in outcomes]
    return lines + _reason_lines("Networks that cannot be ranked", failures) + _warning_lines(results)


def _score(outcome: Outcome) -> float:
    return outcome.mean("score")


def _percent_words(percent: float | None, interval_percent: float | None = None) -> str:
    if percent is None:
        return ""
    return f"{percent:.1f}%" if interval_percent is None else f"{percent:.1f}% ± {interval_percent:.1f}%"


def _method_lines(outcomes: Sequence[Outcome], row: str) -> list[str]:
    """The schedules, the analyses, and the quantities of the score."""
    results = [result for outcome in outcomes for result in outcome.results]
    analyses = dict.fromkeys(line for result in results for line in analysis_lines(result))
    lines = [f"Schedule: one for each {row}", f"Search: {search_words(results)}", *analyses]
    if scored := commonest_scored(outcomes):
        lines.append(f"Score: of {', '.join(scored)}; lower is better")
    return lines


def _ranking_table(outcomes: Sequence[Outcome], heading: str, cells: Sequence[str]) -> list[str]:
    """With one more column after the score. The spread is given only where there are several seeds."""
    keys = quantities_in(outcomes)
    has_seeds = any(len(outcome.results) > 1 for outcome in outcomes)
    rows = []
    for outcome, cell in zip(outcomes, cells, strict=True):
        score, spread = outcome.standing().values()
        luck = [figure(spread)] if has_seeds else []
        scatters = map(figure, _means(outcome, keys))
        rows.append((outcome.name, figure(score), *luck, cell, round(outcome.mean("observations")), *scatters))
    return aligned(("", "score", *(["spread"] if has_seeds else []), heading, "observations", *keys), rows)


def _means(outcome: Outcome, keys: Sequence[str]) -> list[float | None]:
    means = [outcome.mean(key) for key in keys]
    return [None if np.isnan(mean) else mean for mean in means]


def _reason_lines(heading: str, reasons: Sequence[tuple[str, str]]) -> list[str]:
    """Each reason once, with the first few names that it is given for."""
    names_by_reason = defaultdict(list)
    for name, reason in reasons:
        if reason:
            names_by_reason[reason].append(name)
    lines = []
    for reason, names in names_by_reason.items():
        more = f" and {len(names) - _NAMED_FAILURES} more" if len(names) > _NAMED_FAILURES else ""
        lines.append(f"{'; '.join(names[:_NAMED_FAILURES])}{more}: {reason}")
    return ["", heading, *wrapped(lines)] if lines else []


def _warning_lines(results: Sequence[Result]) -> list[str]:
    warnings = list(dict.fromkeys(warning for result in results for warning in result["warnings"]))
    return ["", "Warnings", *wrapped(warnings)] if warnings else []


def _provenance(outcome: Outcome) -> dict[str, str]:
    return {
        "schedule": f"{outcome.first.get('schedule', '')}: {search_words(outcome.results)}".strip(": "),
        "analysis": outcome.first.get("analysis", {}).get("name", ""),
    }


def _write_rows(path: Path, rows: list[dict[str, object]]) -> None:
    write_csv(path, list(rows[0]), [list(row.values()) for row in rows])


def write_map_table(results: Sequence[Result], path: Path) -> None:
    """A row for each site."""
    reference, *sites = outcomes_of(results)
    about = reference.first["map"]
    keys = [*quantities_in(sites), "observations"]
    rows = []
    for site in sites:
        verdict = site.first["site"]
        counts = [result.get("observations_by_station", {}).get(about["name"], 0) for result in site.results]
        weather = site.first.get("weather", {}).get(about["name"], {})
        rows.append(
            {
                **site.first["sweep"],
                **{key: verdict[key] for key in ("score", "score_spread", "gain_percent")},
                "reference_score": reference.first["site"]["score"],
                **dict(zip(keys, _means(site, keys), strict=True)),
                "site_observations": float(np.mean(counts)),
                **{key: weather.get(key) for key in ("cn", "wind_m_s")},
                "reason": verdict["reason"],
                "estimated_at_site": about["estimated"],
                **_provenance(site),
            }
        )
    _write_rows(path, rows)


def write_networks_table(results: Sequence[Result], path: Path) -> None:
    """A row for each network that a selection has tried."""
    outcomes = outcomes_of(results)
    keys = [*quantities_in(outcomes), "observations"]
    rows = []
    for outcome in outcomes:
        network = outcome.first["network"]
        rows.append(
            {
                "stations": " ".join(network["stations"]),
                "count": len(network["stations"]),
                **{key: network[key] for key in ("rank", "score", "score_spread")},
                **dict(zip(keys, _means(outcome, keys), strict=True)),
                "reason": network["reason"],
                **_provenance(outcome),
            }
        )
    _write_rows(path, rows)


def write_selection_table(results: Sequence[Result], path: Path) -> None:
    """A row for each candidate."""
    provenance = _provenance(outcomes_of(results)[0])
    stations = results[0]["selection"]["stations"]
    _write_rows(path, [{"station": name, **worth, **provenance} for name, worth in stations.items()])
