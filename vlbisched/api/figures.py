"""The figures of a result, for a script to change and to save."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from catalogs.support.errors import InputError, VlbiError
from solver.solution import Solution
from vlbisched.api.results import Campaign, Study
from vlbisched.scheduling.model.schedule import Schedule

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TAKES = "figures takes a Solution, a Schedule, a Study, a list of studies or a Campaign"


def figures(result: Solution | Schedule | Study | Sequence[Study] | Campaign) -> dict[str, "Figure"]:
    """Matplotlib figures by name. One that would have nothing to show is left out.

    A study or a campaign may also be the dictionary that was read from its JSON. The figures keep their style in
    `savefig`, and matplotlib's own settings stay as they are.
    """
    from vlbisched.plots import campaign, schedule, solution, study  # matplotlib is slow to load

    if isinstance(result, Solution):
        return solution.solution_figures(result)
    if isinstance(result, Schedule):
        return schedule.schedule_figures(result)
    if isinstance(result, dict) and result.get("format") == "vlbisched-campaign":
        return campaign.campaign_figures(result)
    if isinstance(result, dict) and _is_study(result):
        if "error" in result:
            raise VlbiError(f"{result['name']} has no figures: {result['error']}")
        return study.study_figures(result)
    if isinstance(result, list | tuple) and all(map(_is_study, result)):
        return _of_studies(result)
    raise InputError(f"{_TAKES}, and not this {type(result).__name__}")


def _is_study(result: object) -> bool:
    """A point of a sweep that has failed has only its name and its error."""
    return isinstance(result, dict) and (
        result.get("format") == "vlbisched-study" or {"name", "error"} <= result.keys()
    )


def _of_studies(studies: Sequence[Study]) -> dict[str, "Figure"]:
    """They are named as in a study's folder."""
    from vlbisched.plots.selection import plot_selection
    from vlbisched.plots.site_map import plot_site_map
    from vlbisched.plots.study import study_figure
    from vlbisched.plots.sweep import plot_sweep
    from vlbisched.reports.study_outcomes import outcomes_of, split_by_kind

    kinds = split_by_kind(studies)
    solved = {number: one for number, one in enumerate(outcomes_of(kinds.points), 1) if not one.error}
    made = {f"study-{number}": study_figure(dict(one.first)) for number, one in solved.items()}
    if solved and len(kinds.points) > 1:
        made["sweep"] = plot_sweep(kinds.points)
    for number, sites in enumerate(kinds.maps, 1):
        made[f"map-{number}" if number > 1 else "map"] = plot_site_map(sites)
    for number, networks in enumerate(kinds.selections, 1):
        if networks[0]["network"]["rank"]:
            made[f"selection-{number}" if number > 1 else "selection"] = plot_selection(networks)
    return made
