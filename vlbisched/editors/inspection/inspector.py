"""Where an analyst is in a session: the view, the selection, and the ways to move on."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from catalogs.support.arrays import Bools
from catalogs.support.errors import VlbiError, counted
from solver.quality.grades import listed
from vlbisched.editors.inspection import views
from vlbisched.editors.inspection.details import Details, details_of
from vlbisched.editors.inspection.figures import Figures, figures_of
from vlbisched.editors.inspection.findings import Finding, findings, lead, of_proposal
from vlbisched.editors.inspection.observations import Observations
from vlbisched.editors.inspection.rankings import Standing, ranking
from vlbisched.editors.inspection.selection import Selection
from vlbisched.editors.inspection.series import CABLE_WORDS, Series, series_of
from vlbisched.editors.inspection.views import OVERVIEW, VIEW_OF, VIEWS, Axis, Group, Order, Quantity
from vlbisched.editors.proposals import Proposal
from vlbisched.editors.session import Review, Solved, State

T = TypeVar("T")
_BEFORE_POINT_S = 1.0  # where a break is put


def _next(items: Sequence[T], item: T, by: int = 1) -> T:
    return items[(items.index(item) + by) % len(items)]


class Inspector:
    """It begins on the overview, at the worst observation of the station that fits worst."""

    def __init__(self, review: Review) -> None:
        self.review = review
        self.view = OVERVIEW
        self.quantity = views.DELAY
        self.axis: Axis = "UTC"
        self.order: Order = "fit"
        self.figures = figures_of(review.solution, review.before)
        self._observations = Observations(self.figures, review.edits)
        self._proposed: tuple[State, list[Proposal]] | None = None
        worst = self.ranking("station")[0].member
        belonging = self.observations.belonging("station", worst)
        self.selection = Selection(0, worst, "station").at_worst(self.observations, belonging)

    # What is shown.

    @property
    def observations(self) -> Observations:
        if self._observations.edits is not self.review.edits or self._observations.figures is not self.figures:
            self._observations = Observations(self.figures, self.review.edits)
        return self._observations

    @property
    def is_at_overview(self) -> bool:
        return self.view == OVERVIEW

    @property
    def station(self) -> str:
        return self.review.session.stations[self.selection.station]

    def member(self, group: Group) -> int:
        return self.selection.member(self.observations, group)

    def ranking(self, group: Group) -> list[Standing]:
        return ranking(self.observations, group, self.order)

    def series(self, quantity: Quantity | None = None) -> Series:
        return series_of(self.observations, self.selection, quantity or self.quantity, self.axis)

    def details(self) -> Details:
        return details_of(self.observations, self.selection.row, self.series())

    def findings(self) -> list[Finding]:
        return findings(self.observations)

    @property
    def proposals(self) -> list[Proposal] | None:
        """None until they are known for the present edits."""
        if self._proposed and self._proposed[0] is self.review.history.now:
            return self._proposed[1]
        return None

    def proposed(self) -> list[Finding]:
        return [of_proposal(proposal) for proposal in self.proposals or ()]

    # Long work, in two halves. The first changes nothing, so it may run in a thread and be given up.

    def figures_for(self, solved: Solved) -> Figures:
        if solved.solution is self.figures.solution:
            return self.figures
        return figures_of(solved.solution, self.figures.solution)

    def adopt(self, solved: Solved, figures: Figures) -> None:
        self.review.adopt(solved)
        self.figures = figures

    def keep_proposals(self, state: State, proposals: list[Proposal]) -> None:
        if state is self.review.history.now:
            self._proposed = (state, proposals)

    # Moving.

    def go_to_view(self, view: str) -> None:
        """In that view already, go to its next quantity."""
        self.quantity = _next(VIEWS[view], self.quantity) if view == self.view else VIEWS[view][0]
        self.view = view

    def go_to_quantity(self, quantity: Quantity) -> None:
        self.quantity = quantity
        self.view = VIEW_OF[quantity]

    def go_to_plot(self) -> None:
        self.go_to_quantity(self.quantity)

    def cycle_quantity(self, by: int) -> None:
        self.go_to_quantity(self.quantity if self.is_at_overview else _next(list(VIEW_OF), self.quantity, by))

    def cycle_axis(self) -> None:
        self.axis = _next(views.AXES, self.axis)

    def cycle_group(self) -> None:
        self.selection = replace(self.selection, group=_next(views.GROUPS, self.selection.group))

    def cycle_order(self) -> None:
        self.order = _next(views.ORDERS, self.order)

    def select(self, group: Group, member: int) -> None:
        self.selection = self.selection.at_member(self.observations, group, member)

    def follow(self, finding: Finding) -> None:
        self.selection = lead(finding, self.observations, self.selection)

    def page(self, by: int) -> None:
        """To another station, baseline or source, in the order of the overview."""
        group = "station" if self.quantity.is_of_station else self.selection.group
        members = [standing.member for standing in self.ranking(group)]
        self.select(group, _next(members, self.member(group), by))

    def pick(self, point: int) -> None:
        series = self.series()
        if point != series.cursor:
            self.selection = self.selection.at_row(self.observations, series.rows[point])

    def step(self, by: int) -> None:
        series = self.series()
        self.pick(int(np.clip(series.cursor + by, 0, len(series.x) - 1)))

    def pick_worst(self) -> None:
        """By the plotted residual, or else by the delay's."""
        series = self.series()
        deviation = series.deviation * series.used
        if deviation.any():
            self.pick(int(deviation.argmax()))
        else:
            self.selection = self.selection.at_worst(self.observations, series.point_of >= 0)

    def mark(self, points: Bools | None) -> None:
        marked = None if points is None else self.series().observations_of(points)
        self.selection = replace(self.selection, marked=marked)

    # Editing. Each gives words for what it has done.

    @property
    def chosen(self) -> Bools:
        """The marked observations, or else those of the point at the cursor."""
        marked = self.selection.marked
        if marked is not None and not marked.any():
            raise VlbiError("there is no point in the box")
        if marked is not None:
            return marked
        series = self.series()
        return series.point_of == series.cursor

    def toggle(self, group: Group | None = None) -> str:
        """Reject or restore what is chosen, or all of its source or baseline, or all of the selected station."""
        chosen = self.chosen
        whose = ""
        if group:
            owners = self.observations.owners(group)
            members = [self.member(group)]
            if self.selection.marked is not None and group != "station":
                members = np.unique(owners[chosen]).tolist()
            chosen = np.any(np.isin(owners, members), axis=1)
            whose = f" of {listed([self.observations.names(group)[member] for member in members])}"
        before = self.review.edits.rejected
        verb = "Rejected" if self.review.toggle(chosen) else "Restored"
        self.mark(None)
        return f"{verb} {counted(np.sum(before != self.review.edits.rejected), 'observation')}{whose}"

    def shift(self, turns: int) -> str:
        """Upwards in the plot; in the second band's plot, that band."""
        chosen = self.chosen
        upwards = self.series().sign.astype(int)
        self.review.shift(chosen, turns * upwards, in_second_band=self.quantity == views.SECOND_BAND)
        self.mark(None)
        return f"Shifted {counted(chosen.sum(), 'observation')}"

    def set_break(self, text: str) -> str:
        """Just before what is chosen."""
        self.review.set_break(text, self.review.session.time_s[self.chosen].min() - _BEFORE_POINT_S)
        return f"The clocks have {counted(len(self.review.edits.breaks), 'break')}"

    def cycle_cable(self) -> str:
        self.review.cycle_cable(self.station)
        return f"The cable of {self.station} is {CABLE_WORDS[self.review.edits.cable[self.station]]}"

    def accept(self, proposals: list[Proposal]) -> str:
        self.review.accept(proposals)
        self.mark(None)
        return f"Accepted {counted(len(proposals), 'proposal')}"

    def configure(self, line: str) -> str:
        self.review.configure(line)
        return f"Set {line}"
