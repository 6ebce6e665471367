"""A session that a person edits and solves again (Robertson 1975, §2.5). Every change is saved, and can be undone."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from msgspec import structs
from threadpoolctl import threadpool_limits

from catalogs.catalog import Catalog
from catalogs.sites import station_name
from catalogs.support.arrays import Bools, Floats, Ints
from catalogs.support.errors import InputError, VlbiError
from catalogs.support.files import file_stem
from catalogs.support.settings import convert, parse_toml, plain
from catalogs.timescales import iso
from solver.config import Config, Editing, Estimate
from solver.editing.pipeline import edit
from solver.edits import ClockBreak, Edits
from solver.formats.edit_file import read_edits, write_edits
from solver.problem import Problem, with_names
from solver.session import Session
from solver.solution import Solution
from solver.solve import solve, solve_edited
from vlbisched.api.product_names import PRODUCTS, Product
from vlbisched.api.submit import submit
from vlbisched.editors.saving import SavedFile
from vlbisched.editors.undo import History

SUFFIX = ".edits.toml"


class State(NamedTuple):
    edits: Edits
    config: Config


class Target(NamedTuple):
    """Where a submission goes, in whose name, and with which schedule for its report."""

    folder: Path = Path("submit")
    agency: str | None = None
    schedule: Path | None = None


class Proposal(NamedTuple):
    words: str
    applied: Callable[[Edits], Edits]


def _merged(old: Any, new: Any) -> Any:
    if isinstance(old, dict) and isinstance(new, dict):
        return {**old, **{key: _merged(old.get(key), value) for key, value in new.items()}}
    return new


def _differences(old: Edits, new: Edits, day: int) -> Iterator[Proposal]:
    """Each way in which the new edits differ, as a change that can be applied without the others."""

    def adding(field: str, item: object) -> Callable[[Edits], Edits]:
        return lambda edits: setting(**{field: (*getattr(edits, field), item)})(edits)

    def setting(**changes: Any) -> Callable[[Edits], Edits]:
        return lambda edits: replace(edits, **changes)

    for clock_break in sorted(set(new.breaks) - set(old.breaks)):
        words = f"a break ({clock_break.kind}) of {clock_break.station} at {iso(day, clock_break.time_s)}"
        yield Proposal(words, adding("breaks", clock_break))
    for baseline in sorted(set(new.baseline_clocks) - set(old.baseline_clocks)):
        yield Proposal(f"a clock offset for {'-'.join(baseline)}", adding("baseline_clocks", baseline))
    outliers = new.rejected & ~old.rejected
    if outliers.any():
        words = f"reject {outliers.sum()} outliers"
        yield Proposal(words, lambda edits: replace(edits, rejected=edits.rejected | outliers))
    restored = old.rejected & ~new.rejected
    if restored.any():
        words = f"restore {restored.sum()} points"
        yield Proposal(words, lambda edits: replace(edits, rejected=edits.rejected & ~restored))
    if new.reference_clock != old.reference_clock:
        yield Proposal(f"{new.reference_clock} as reference", setting(reference_clock=new.reference_clock))
    yield Proposal("new weights and stiffness", setting(noise_s=new.noise_s, clock_step_m=new.clock_step_m))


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
        stored = None
        if saved and self.path.exists():
            edits, stored = read_edits(self.path, session)
        self.solution = solve(session, config or stored, catalog=catalog, edits=edits)
        self.target = Target()
        self.before: Solution | None = None
        self._solved = State(self.solution.edits, config or stored or Config())
        self.history = History(self._solved, (lambda _: self.save()) if saved else None)

    def save(self) -> None:
        self.file.save(lambda path: write_edits(path, self.session, *self.history.now))

    @property
    def path(self) -> Path:
        return self.file.path

    @property
    def edits(self) -> Edits:
        return self.history.now.edits

    @property
    def is_stale(self) -> bool:
        return self.history.now is not self._solved

    @property
    def problem(self) -> Problem:
        estimate = with_names(self.history.now.config.estimate, self.session, self.catalog)
        return self.solution.problem.with_estimate(**structs.asdict(estimate))

    def solve(self) -> None:
        state = self.history.now
        with threadpool_limits(1):
            solution = solve_edited(self.problem, state.edits)
        self.before = self.solution
        self.solution = solution
        self._solved = state

    def residuals(self, rate: bool) -> tuple[Floats, Floats]:
        """And their sigmas, in ps or fs/s, each in its baseline's direction. A shifted ambiguity shows at once."""
        solution = self.solution
        problem = solution.problem
        misfit = problem.misfit(self.edits, rates=rate)
        if rate:
            left = misfit.rate - solution.design.rates.matrix @ solution.result.values
            return 1e15 * left * self.session.forward, 1e15 * misfit.rate_sigma
        moved = misfit.delay_s - problem.misfit(solution.edits).delay_s
        return (solution.residuals_ps + 1e12 * moved) * self.session.forward, solution.sigmas_ps

    def _change(self, **changes: Any) -> None:
        self.history.push(self.history.now._replace(edits=replace(self.edits, **changes)))

    def toggle(self, chosen: Bools) -> None:
        """Reject these observations; or, if all of them are, restore them."""
        restoring = self.edits.rejected[chosen & self.session.detected].all()
        self.set_rejected(chosen, not restoring)

    def set_rejected(self, chosen: Bools, rejected: bool) -> None:
        self._change(rejected=np.where(chosen, rejected, self.edits.rejected))

    def shift(self, chosen: Bools, turns: Ints) -> None:
        if not self.solution.problem.session.band.ambiguity_s[chosen].all():  # it has the configuration's spacing
            raise VlbiError("the session does not give the spacing of its ambiguities; set ambiguity_ns in [editing]")
        self._change(ambiguities=self.edits.ambiguities + np.outer(chosen * turns, [1, 0]))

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

    def proposals(self) -> list[Proposal]:
        """What the automatic editor would change."""
        problem = self.problem
        asked = structs.replace(problem.config, editing=Editing(breaks=True, outliers=True, reweight=True))
        with threadpool_limits(1):
            automatic = edit(replace(problem, config=asked), self.edits)
        return list(_differences(self.edits, automatic, self.session.day))

    def accept(self, proposals: list[Proposal]) -> None:
        edits = self.edits
        for one in proposals:
            edits = one.applied(edits)
        self.history.push(self.history.now._replace(edits=edits))

    def submit(self, target: Target, products: Collection[Product] = PRODUCTS) -> list[Path]:
        """Of the solution under the present edits."""
        if self.is_stale:
            self.solve()
        folder, agency, schedule = target
        return submit(self.solution, folder, agency=agency, schedule=schedule, products=products, catalog=self.catalog)

    def moves(self) -> list[tuple[str, float, float, float]]:
        """The fit and each result: its value and sigma, and how far the last solution moved it."""
        now = self.solution
        then = self.before or now
        rows = [("wrms_ps", now.wrms_ps, 0.0, now.wrms_ps - then.wrms_ps)]
        for new, old in ((now.eop, then.eop), (now.baseline_lengths_m, then.baseline_lengths_m)):
            rows += [(key, *one, one.value - old.get(key, one).value) for key, one in new.items()]
        return rows
