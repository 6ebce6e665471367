"""A session that a person edits and solves again (Robertson 1975, §2.5). Every change is saved, and can be undone."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from msgspec import structs
from threadpoolctl import threadpool_limits

from catalogs.catalog import Catalog
from catalogs.sites import station_name
from catalogs.support.arrays import Bools, Ints
from catalogs.support.errors import InputError, VlbiError
from catalogs.support.files import file_stem
from catalogs.support.settings import convert, parse_toml, plain
from solver.config import Config, Editing, Estimate, given_or_stored, signed
from solver.editing.pipeline import edit
from solver.edits import ClockBreak, Edits
from solver.formats.edit_file import read_edits, write_edits
from solver.problem import Problem, with_names
from solver.session import Session
from solver.solution import Solution
from solver.solve import solve, solve_edited
from vlbisched.api.product_names import PRODUCTS, Product
from vlbisched.api.submit import Submission, hand_in, make_submission, submitter
from vlbisched.editors.proposals import Proposal, differences
from vlbisched.editors.saving import SavedFile
from vlbisched.editors.undo import History

SUFFIX = ".edits.toml"
_NEXT_CABLE_FACTOR = {1: 0, 0: -1, -1: 1}


class State(NamedTuple):
    edits: Edits
    config: Config


class Target(NamedTuple):
    """Where a submission goes, in whose name, and with which schedule for its report."""

    folder: Path = Path("submit")
    agency: str | None = None
    schedule: Path | None = None


class Solved(NamedTuple):
    state: State
    solution: Solution


class Prepared(NamedTuple):
    """A submission of which no file is written yet."""

    solved: Solved
    target: Target
    submission: Submission


def _merged(old: Any, new: Any) -> Any:
    if isinstance(old, dict) and isinstance(new, dict):
        return {**old, **{key: _merged(old.get(key), value) for key, value in new.items()}}
    return new


class Review:
    def __init__(
        self,
        session: Session,
        config: Config | None,
        catalog: Catalog,
        path: Path | None = None,
        *,
        edits: Edits | None = None,
        saved: bool = True,
    ) -> None:
        """The edits are saved at `path`. If that file exists, the work goes on from it.

        Unless `saved`, no file has a say or is written, and the work goes on from `edits`.
        """
        self.session = session
        self.catalog = catalog
        self.file = SavedFile(path or Path(file_stem(session.name) + SUFFIX), SUFFIX)
        self.target = Target()
        self.before: Solution | None = None
        self.unsolvable = ""  # why the edits of the file gave no solution
        resumed = None
        if saved and self.path.exists():
            edits, stored = read_edits(self.path, session)
            resumed = State(edits, given_or_stored(config, stored))
            self._solved = self._resume(resumed, config)
        else:
            solution = solve(session, config, catalog=catalog, edits=edits)
            self._solved = Solved(State(solution.edits, config or Config()), solution)
        self._is_saving = False  # opening leaves the file as it is
        self.history = History(self._solved.state, self._keep)
        if resumed and self.unsolvable:
            self.history.push(resumed)
        self._is_saving = saved

    def _keep(self, _: State) -> None:
        if self._is_saving:
            self.save()

    def _resume(self, state: State, given: Config | None) -> Solved:
        """Edits are saved before they are solved. If they cannot be, they are shown on a solution without them."""
        try:
            solution = solve(self.session, state.config, catalog=self.catalog, edits=state.edits)
        except VlbiError as error:
            self.unsolvable = str(error)
            config = given or structs.replace(state.config, estimate=Estimate())
            solution = solve(self.session, config, catalog=self.catalog)
            return Solved(State(solution.edits, config), solution)
        return Solved(State(solution.edits, state.config), solution)

    def save(self) -> None:
        self.file.save(lambda path: write_edits(path, self.session, *self.history.now))

    @property
    def path(self) -> Path:
        return self.file.path

    @property
    def edits(self) -> Edits:
        return self.history.now.edits

    @property
    def solution(self) -> Solution:
        return self._solved.solution

    @property
    def is_stale(self) -> bool:
        return self.history.now is not self._solved.state

    def _problem(self, state: State) -> Problem:
        estimate = with_names(state.config.estimate, self.session, self.catalog)
        return self.solution.problem.with_estimate(**structs.asdict(estimate))

    def solved(self, state: State) -> Solved:
        """This changes nothing, so it may run in a thread and be given up. `adopt` takes its result."""
        with threadpool_limits(1):
            return Solved(state, solve_edited(self._problem(state), state.edits))

    def adopt(self, solved: Solved) -> None:
        if solved is not self._solved:
            self.before = self.solution
            self._solved = solved

    def solve(self) -> None:
        self.adopt(self.solved(self.history.now))

    def _change(self, **changes: Any) -> None:
        self.history.push(self.history.now._replace(edits=replace(self.edits, **changes)))

    def toggle(self, chosen: Bools) -> bool:
        """Reject these observations; or, if all of them are, restore them. Gives whether they are now rejected."""
        detected = chosen & self.session.detected
        if not detected.any():
            raise VlbiError("what has no fringe can be neither used nor edited")
        rejecting = not self.edits.rejected[detected].all()
        self.set_rejected(detected, rejecting)
        return rejecting

    def set_rejected(self, chosen: Bools, rejected: bool) -> None:
        self._change(rejected=np.where(chosen, rejected, self.edits.rejected))

    def shift(self, chosen: Bools, turns: Ints, in_second_band: bool = False) -> None:
        session = self.solution.problem.session  # it has the configuration's spacing
        band = session.second_band if in_second_band else session.band
        if band is None:
            raise VlbiError("the session has no second band")
        if not band.ambiguity_s[chosen].all():
            raise VlbiError("the session does not give the spacing of its ambiguities; set ambiguity_ns in [editing]")
        ambiguities = self.edits.ambiguities.copy()
        ambiguities[:, int(in_second_band)] += chosen * turns
        self._change(ambiguities=ambiguities)

    def cycle_cable(self, station: str) -> None:
        """From a cable calibration that is used as logged to one that is left out, to one that is reversed."""
        factor = _NEXT_CABLE_FACTOR[self.edits.cable.get(station, 1)]
        self._change(cable=self.edits.cable | {station: factor})

    def set_break(self, text: str, time_s: float) -> None:
        """A station, and the kind of break to add here; or `move` or `remove` for its nearest."""
        name, _, word = text.strip().partition(" ")
        name = station_name(self.catalog, name, self.session.stations)
        word = word.strip().lower() or "both"
        if name not in self.session.stations or word not in ("jump", "rate", "both", "move", "remove"):
            raise InputError("give one of this session's stations, and then jump, rate, both, move or remove")
        breaks = list(self.edits.breaks)
        kind: Any = word
        if word in ("move", "remove"):
            of_station = [clock_break for clock_break in breaks if clock_break.station == name]
            if not of_station:
                raise VlbiError(f"{name} has no break")
            nearest = min(of_station, key=lambda clock_break: abs(clock_break.time_s - time_s))
            breaks.remove(nearest)
            kind = nearest.kind
        if word != "remove":
            breaks.append(ClockBreak(name, float(round(time_s)), kind))
        self._change(breaks=tuple(sorted(breaks)))

    def configure(self, line: str) -> None:
        """Set one key of `[estimate]`, written as TOML."""
        self.set_estimate(parse_toml(line, "the setting"))

    def set_estimate(self, keys: dict[str, Any]) -> None:
        config = self.history.now.config
        estimate = convert(_merged(plain(config.estimate), keys), Estimate, "the setting")
        with_names(estimate, self.session, self.catalog)
        self.history.push(State(self.edits, structs.replace(config, estimate=estimate)))

    def proposals(self, state: State | None = None) -> list[Proposal]:
        """What the automatic editor would change in this state, or in the present one. This changes nothing."""
        state = state or self.history.now
        problem = self._problem(state)
        asked = structs.replace(problem.config, editing=Editing(breaks=True, outliers=True, reweight=True))
        with threadpool_limits(1):
            automatic = edit(Problem(problem.session, asked, problem.apriori, problem.model), state.edits)
        return list(differences(state.edits, automatic, self.session.day))

    def accept(self, proposals: list[Proposal]) -> None:
        edits = self.edits
        for proposal in proposals:
            edits = proposal.applied(edits)
        self.history.push(self.history.now._replace(edits=edits))

    @property
    def has_agency(self) -> bool:
        return bool(self.target.agency or self.solution.problem.config.submit.agency)

    def prepared(self, state: State, target: Target, products: Collection[Product] = PRODUCTS) -> Prepared:
        """The submission of the solution in this state. This changes and writes nothing; `hand_in` does."""
        solved = self._solved
        author = submitter(signed(solved.solution.problem.config.submit, target.agency), target.folder)
        if solved.state is not state:
            solved = self.solved(state)
        submission = make_submission(solved.solution, author, target.schedule, self.catalog, products)
        return Prepared(solved, target, submission)

    def hand_in(self, prepared: Prepared) -> list[Path]:
        self.adopt(prepared.solved)
        self.target = prepared.target
        origin = self.session.origin
        return hand_in(prepared.submission, self.target.folder, [origin and origin.path])

    def submit(self, target: Target, products: Collection[Product] = PRODUCTS) -> list[Path]:
        """Of the solution under the present edits."""
        return self.hand_in(self.prepared(self.history.now, target, products))
