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
    from vlbisched.plots import campaign, schedule, solution, study, study_folder  # matplotlib is slow to load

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
        return dict(study_folder.folder_figures(result))
    raise InputError(f"{_TAKES}, and not this {type(result).__name__}")


def _is_study(result: object) -> bool:
    """A point of a sweep that has failed has only its name and its error."""
    return isinstance(result, dict) and (
        result.get("format") == "vlbisched-study" or {"name", "error"} <= result.keys()
    )
