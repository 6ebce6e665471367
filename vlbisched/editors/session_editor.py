"""The public editor of a session: what `vlbisched edit` does, for a script."""

from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from catalogs.catalog import Catalog
from catalogs.sites import station_name
from catalogs.support.arrays import Bools
from catalogs.support.errors import InputError, unknown
from catalogs.support.settings import argument
from catalogs.timescales import iso, seconds_since
from solver.config import Config
from solver.edits import Edits
from solver.session import Session
from solver.solution import Solution
from vlbisched.api.solve import require_own_edits
from vlbisched.editors.proposals import Proposal
from vlbisched.editors.session import Review

if TYPE_CHECKING:
    from astropy.time import Time

BreakKind = Literal["jump", "rate", "both"]


class SessionEditor:
    """Edit a session by hand, starting from `edits`, or else from what `solve` would do. It writes no file.

    `observations` are a mask over all of the session's, such as a condition on the table `residuals`, or indices.
    """

    def __init__(
        self,
        session: Session,
        config: Config | None = None,
        *,
        edits: Edits | None = None,
        catalog: Catalog | None = None,
    ) -> None:
        require_own_edits(session, edits)
        self._review = Review(session, config, catalog or Catalog(), edits=edits, saved=False)

    def __repr__(self) -> str:
        return f"<SessionEditor of {self._review.session!r}>"

    @property
    def edits(self) -> Edits:
        """As they are now, for `write_edits` and `solve`."""
        return self._review.edits

    @property
    def config(self) -> Config:
        return self._review.history.now.config

    def solve(self) -> Solution:
        """The solution under the present edits, with no further editing."""
        if self._review.is_stale:
            self._review.solve()
        return self._review.solution

    def reject(self, observations: ArrayLike) -> None:
        self._review.set_rejected(self._mask(observations), True)

    def restore(self, observations: ArrayLike) -> None:
        self._review.set_rejected(self._mask(observations), False)

    def shift(self, observations: ArrayLike, turns: int) -> None:
        """Add so many ambiguity spacings to the main band's delays."""
        chosen = self._mask(observations)
        self._review.shift(chosen, np.full(len(chosen), argument("turns", turns, int)))

    def add_break(self, station: str, time: "Time | datetime | str", kind: BreakKind = "both") -> None:
        """A `jump` steps the station's clock at this UTC, a `rate` break bends it, and `both` does both."""
        if kind not in get_args(BreakKind):
            raise InputError(unknown("kind of break", str(kind), get_args(BreakKind)))
        session = self._review.session
        time_s = self._seconds(time)
        first_s, last_s = session.span_s
        if not first_s < time_s <= last_s:
            span = f"{iso(session.day, first_s)} to {iso(session.day, last_s)}"
            raise InputError(f"{iso(session.day, time_s)} is not within the session, which runs from {span}")
        self._review.set_break(f"{self._station(station)} {kind}", time_s)

    def remove_break(self, station: str, time: "Time | datetime | str") -> None:
        """Remove the station's break that is nearest to this UTC."""
        self._review.set_break(f"{self._station(station)} remove", self._seconds(time))

    def configure(self, **estimate: object) -> None:
        """Set keys of the configuration's `[estimate]`, with tables as dictionaries."""
        self._review.set_estimate(estimate)

    def proposals(self) -> list[Proposal]:
        """What the automatic editor would change, each with its `words`."""
        return self._review.proposals()

    def accept(self, proposals: Sequence[Proposal]) -> None:
        self._review.accept(list(proposals))

    def undo(self) -> None:
        self._review.history.undo()

    def redo(self) -> None:
        self._review.history.redo()

    def _mask(self, observations: ArrayLike) -> Bools:
        count = len(self._review.session)
        given = np.asarray(observations)
        if given.dtype == bool and given.shape == (count,):
            return given
        are_indices = given.dtype.kind in "iu" and ((-count <= given) & (given < count)).all()
        if given.size and not are_indices:
            raise InputError(f"give a mask over all {count} observations, or indices below that number")
        mask = np.zeros(count, bool)
        mask[given.astype(int)] = True
        return mask

    def _station(self, text: str) -> str:
        stations = self._review.session.stations
        name = station_name(self._review.catalog, text, stations)
        if name not in stations:
            raise InputError(f"{name} is not part of this session")
        return name

    def _seconds(self, time: "Time | datetime | str") -> float:
        return seconds_since(self._review.session.day, argument("time", time, datetime))
