"""Which figures some studies get, and their names."""

from collections.abc import Iterator, Sequence

from matplotlib.figure import Figure

from vlbisched.plots import study
from vlbisched.plots.selection import plot_selection
from vlbisched.plots.site_map import plot_site_map
from vlbisched.plots.sweep import plot_sweep
from vlbisched.reports.study_outcomes import Result, numbered, outcomes_of, split_by_kind

_MOST_POINT_FIGURES = 24


def folder_figures(results: Sequence[Result]) -> Iterator[tuple[str, Figure]]:
    """Each is drawn when it is asked for. A point with several seeds gets the figure of its first."""
    kinds = split_by_kind(results)
    for count, sites in enumerate(kinds.maps, 1):
        yield numbered("map", count), plot_site_map(sites, _title(sites))
    for count, networks in enumerate(kinds.selections, 1):
        if networks[0]["network"]["rank"]:
            yield numbered("selection", count), plot_selection(networks, _title(networks))
    outcomes = outcomes_of(kinds.points)
    if len(kinds.points) > 1 and not all(outcome.error for outcome in outcomes):
        yield "sweep", plot_sweep(kinds.points, _title(kinds.points))
    for count, outcome in enumerate(outcomes[:_MOST_POINT_FIGURES], 1):
        if not outcome.error:
            yield f"study-{count}" if len(outcomes) > 1 else "study", study.study_figure(dict(outcome.first))


def _title(results: Sequence[Result]) -> str:
    return "; ".join(dict.fromkeys(result["title"] for result in results if result.get("title")))
