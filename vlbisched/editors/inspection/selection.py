"""What is selected. There is one selection, which every view shows."""

from dataclasses import dataclass, field, replace

import numpy as np

from catalogs.support.arrays import Bools
from vlbisched.editors.inspection.observations import Observations
from vlbisched.editors.inspection.views import Group


@dataclass(frozen=True)
class Selection:
    """An observation, and so a baseline and a source; one of its stations; and which of these is plotted."""

    row: int
    station: int
    group: Group
    marked: Bools | None = field(default=None, compare=False)  # (observation,): those of a box

    def member(self, observations: Observations, group: Group) -> int:
        return self.station if group == "station" else int(observations.owners(group)[self.row, 0])

    def at_row(self, observations: Observations, row: int) -> "Selection":
        ends = observations.session.ends[row]
        return replace(self, row=int(row), station=self.station if self.station in ends else int(ends[1]))

    def at_worst(self, observations: Observations, among: Bools) -> "Selection":
        """At the largest residual in use; failing that, at one that is not used."""
        rows = np.flatnonzero(among)
        in_use = rows[observations.used[rows]]
        if len(in_use):
            rows = in_use
        return self.at_row(observations, rows[observations.deviation[rows].argmax()])

    def at_member(self, observations: Observations, group: Group, member: int) -> "Selection":
        """The selected observation stays so, if it is one of the member's."""
        station = member if group == "station" else self.station
        selection = Selection(self.row, station, group)
        belonging = observations.belonging(group, member)
        return selection if belonging[self.row] else selection.at_worst(observations, belonging)

    def at_time(self, observations: Observations, time_s: float) -> "Selection":
        """At the first observation of what is plotted from this time on, or else at its last."""
        rows = np.flatnonzero(observations.belonging(self.group, self.member(observations, self.group)))
        rows = rows[np.argsort(observations.session.time_s[rows], kind="stable")]
        place = np.searchsorted(observations.session.time_s[rows], time_s)
        return self.at_row(observations, rows[min(int(place), len(rows) - 1)])
