"""The residual editor (Robertson 1975, §2.5)."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Container
from textual.widgets import DataTable, Footer, Static

from catalogs.support.arrays import Bools
from catalogs.support.errors import VlbiError
from catalogs.timescales import iso
from vlbisched.api.product_names import PRODUCTS, Product
from vlbisched.tui.dialogs import Choice
from vlbisched.tui.residual_plot import Points, ResidualPlot
from vlbisched.tui.workbench import COMMON, Workbench, key

if TYPE_CHECKING:
    from vlbisched.editors.session import Review

_CYCLES = {
    "y": ("delay, ps", "rate, fs/s", "clock, ns", "zenith, mm"),
    "x": ("hours", "lower elevation", "air mass"),
    "group": ("baseline", "station", "all"),
}


class EditorScreen(Workbench):
    AUTO_FOCUS = "ResidualPlot"
    BINDINGS: ClassVar[list[BindingType]] = [
        key("right", "step(1)", "The next point; or click"),
        key("left", "step(-1)", "The point before"),
        key("w", "worst", "The worst point in use"),
        key("down", "page(1)", "The next baseline or station", "Next"),
        key("up", "page(-1)", "The one before"),
        key("g", "cycle('group')", "By baseline, by station, or all"),
        key("x", "cycle('x')", "Against time, elevation or air mass"),
        key("y", "cycle('y')", "Delays, rates, clock or zenith delay"),
        key("plus", "zoom(0.5, 1, 0)", "Zoom in; or the wheel"),
        key("minus", "zoom(2, 1, 0)", "Zoom out"),
        key("greater_than_sign", "zoom(1, 0.5, 0)", "Stretch the residuals"),
        key("less_than_sign", "zoom(1, 2, 0)", "Shrink the residuals"),
        key("right_square_bracket", "zoom(1, 1, 0.3)", "Pan right; or shift and the wheel"),
        key("left_square_bracket", "zoom(1, 1, -0.3)", "Pan left"),
        key("0", "fit(False)", "Fit the points in use"),
        key("9", "fit(True)", "Fit the edited points too"),
        key("v", "corner", "Begin a box here, or drop it; or drag"),
        key("e", "toggle_of('chosen')", "Edit or restore the point or box", "Edit"),
        key("s", "toggle_of('source')", "Edit or restore the point's source"),
        key("B", "toggle_of('baseline')", "Edit or restore the point's baseline"),
        key("a", "shift(1)", "Shift the point or box up by an ambiguity"),
        key("A", "shift(-1)", "Shift it down"),
        key("b", "break", "Add, move or remove a clock break before the point", "Break"),
        key("c", "configure", "Change a station's model, the reference clock or the method"),
        key("p", "propose", "Accept or refuse the automatic editor's proposals"),
        key("r", "solve", "Solve again", "Solve"),
        key("S", "submit", "Submit: write the vgosDB, SINEX, EOP, troposphere, report and tables"),
        key("W", "write", "Write some of those"),
        key("ctrl+s", "save", "Write the edit file, changed or not"),
        *COMMON,
    ]

    def __init__(self, opener: Callable[[], "Review"]) -> None:
        super().__init__()
        self._opener, self._review, self.plot = opener, list["Review"](), ResidualPlot()
        self.choice, self.page, self._drawn = dict.fromkeys(_CYCLES, 0), 0, tuple[Any, ...]()
        self._values: dict[bool, Any] = {}

    @property
    def review(self) -> "Review":
        return self._review[0]

    def compose(self) -> ComposeResult:
        yield Static(id="status")
        with Container(id="panes"):
            yield self.plot
            yield DataTable(id="results", cursor_type="row")
        yield Static(id="remark")
        yield Footer()

    def on_mount(self) -> None:
        def opened() -> None:
            try:
                self._review.append(self._opener())
            except VlbiError as error:
                self.app.call_from_thread(self.app.exit, error)

        self.query_one(DataTable).add_columns("", "estimate", "sigma", "moved")
        self.work("Solving", opened)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return bool(self._review) or action in ("help", "stop")

    def prepare(self) -> None:
        if self._review:
            self._values, self._moves = {False: self.review.residuals(False)}, self.review.moves()

    def show(self) -> None:
        self.prepare()
        if self._review:
            review, table = self.review, self.query_one(DataTable).clear()
            table.add_rows((Text(name), f"{v:.4f}", f"{s:.4f}" * bool(s), f"{m:+.4f}") for name, v, s, m in self._moves)
            solution, stale = review.solution, "  (edited; r solves again)" * review.is_stale
            fit = (
                f"{solution.wrms_ps:.1f} ps, χ² {solution.chi2_per_dof:.2f}, "
                f"{solution.used.sum()} of {len(review.session)}"
            )
            if solution.quality != "good":
                fit += f", {solution.quality.upper()}"
            self.status(f"{solution.name}  {fit}{stale}" + f"  {review.path.name}" * review.path.exists())
            self.warn(review.file.take_notice())
            self._draw()
            self.refresh_bindings()

    def _draw(self) -> None:
        review, (y, x, group) = self.review, (self.choice[name] for name in _CYCLES)
        session, group = review.session, 1 if y > 1 else group
        groups = (session.baselines[0], [(name,) for name in session.stations], [session.stations])[group]
        names, start_s = groups[self.page % len(groups)], session.span_s[0]
        breaks = tuple((one.time_s - start_s) / 3600 for one in review.edits.breaks if one.station in names)
        if y > 1:
            time_s, values = review.solution.curve(names[0], _CYCLES["y"][y].partition(",")[0])
            zeros, x = np.zeros(len(time_s), int), 0
            points = Points(zeros - 1, (time_s - start_s) / 3600, values, 0.0 * zeros, zeros, zeros > 0, breaks)
        else:
            if bool(y) not in self._values:
                self._values[bool(y)] = review.residuals(bool(y))
            ours = np.isin(session.ends, [session.stations.index(name) for name in names])
            sine = review.solution.problem.view.sine[session.pointings.ends]
            along = (
                (session.time_s - start_s) / 3600,
                np.degrees(np.arcsin(sine.min(axis=1))),
                (1 / sine).sum(axis=1),
            )[x]
            rows = np.flatnonzero(session.detected & (ours.sum(axis=1) == min(len(names), 2)))
            rows, (values, sigma) = rows[np.argsort(along[rows], kind="stable")], self._values[bool(y)]
            # By station, every baseline is turned to end there, so that a fault of its clock has one sign.
            self._sign = np.where(ours[:, 1], 1, -1) * session.forward if group == 1 else np.ones(len(session))
            values, edited = values * self._sign, review.edits.rejected[rows]
            points = Points(
                rows, along[rows], values[rows], sigma[rows], session.source[rows], edited, breaks * (x == 0)
            )
        what = "all baselines" if group == 2 else "-".join(names)
        self.plot.border_title = Text(f"{what}: {_CYCLES['y'][y]} against {_CYCLES['x'][x]}")
        drawn, self._drawn = self._drawn, (names, x, y, id(review.solution))
        self.plot.put(points, refit=drawn != self._drawn)

    def on_residual_plot_moved(self) -> None:
        points, i, words = self.plot.points, self.plot.cursor, "Letters are sources; dots are edited points."
        if self.plot.box:
            words = f"{len(self.plot.chosen)} points in the box"
        elif len(points.x) and (row := points.rows[i]) >= 0:
            session = self.review.session
            heights = np.degrees(self.review.solution.problem.view.elevation_rad[session.pointings.ends[row]])
            ends = " ".join(f"{session.stations[s]} {h:.0f}°" for s, h in zip(session.ends[row], heights, strict=True))
            value = f"{points.y[i]:.0f} ± {points.sigma[i]:.0f}" + ", edited" * bool(points.edited[i])
            words = f"{iso(session.day, session.time_s[row])[11:]} {session.sources[points.source[i]]} {ends}: {value}"
        self.query_one("#remark", Static).update(Text(words))

    def action_step(self, by: int) -> None:
        self.plot.step(by)

    def action_worst(self) -> None:
        if len((points := self.plot.points).x):
            self.plot.step(int(np.argmax(np.abs(points.y) / (points.sigma + 1e-9) * ~points.edited)) - self.plot.cursor)

    def action_page(self, by: int) -> None:
        self.page += by
        self._draw()

    def action_cycle(self, name: str) -> None:
        self.choice[name] = (self.choice[name] + 1) % len(_CYCLES[name])
        self._draw()

    def action_zoom(self, x: float, y: float, pan: float) -> None:
        self.plot.zoom(x, y, pan)

    def action_fit(self, everything: bool) -> None:
        self.plot.fit(everything)

    def action_corner(self) -> None:
        self.plot.corner()

    def _with_points(self, what: str, job: Callable[[Bools, int], Any]) -> None:
        session, rows = self.review.session, self.plot.chosen
        if not len(rows):
            self.tell("There is no observation here")
            return
        own = {"source": session.source, "baseline": session.baselines[1]}.get(what, np.arange(len(session)))
        job(np.isin(own, own[rows]), int(rows[0]))

    def action_toggle_of(self, what: str) -> None:
        self._with_points(what, lambda chosen, _: self.work("Editing", lambda: self.review.toggle(chosen)))

    def action_shift(self, turns: int) -> None:
        def shift(chosen: Bools, _: int) -> None:
            up = (self._sign * self.review.session.forward).astype(int)
            self.work("Shifting", lambda: self.review.shift(chosen, turns * up))

        self._with_points("chosen", shift)

    def action_break(self) -> None:
        def at(_: Bools, row: int) -> None:
            session, question = self.review.session, "A station; then jump, rate, both, move or remove"
            first = self._drawn[0][0] if len(self._drawn[0]) == 1 else session.stations[session.ends[row, 1]]
            self.ask(
                question, "Editing", lambda text: self.review.set_break(text, session.time_s[row] - 1), f"{first} jump"
            )

        self._with_points("chosen", at)

    def action_configure(self) -> None:
        examples = 'method = "kalman"\nreference_clock = "Wz"\nstation.Kk.clock = {minutes = 20, step_mm = 50}'
        self.ask(f"One key of [estimate], such as\n{examples}", "Setting", self.review.configure)

    def action_propose(self) -> None:
        def offer(found: list[Any]) -> None:
            def answered(kept: list[int] | None) -> None:
                if kept:
                    self.work("Editing", lambda: self.review.accept([found[i] for i in kept]))

            self.app.push_screen(Choice([one.words for one in found]), answered)

        self.work("Looking for breaks and outliers", self.review.proposals, offer)

    def action_solve(self) -> None:
        self.work("Solving", self.review.solve)

    def action_submit(self) -> None:
        self._submit(PRODUCTS)

    def action_write(self) -> None:
        def answered(kept: list[int] | None) -> None:
            if kept:
                self._submit([PRODUCTS[place] for place in kept])

        self.app.push_screen(Choice(list(PRODUCTS)), answered)

    def _submit(self, products: Sequence[Product]) -> None:
        """The agency is asked for once, if nothing has named it."""
        review = self.review

        def submitted(agency: str | None = None) -> str:
            target = review.target._replace(agency=agency or review.target.agency)
            paths = review.submit(target, products)
            review.target = target
            return f"Wrote {len(paths)} files into {target.folder}"

        if review.target.agency or review.problem.config.submit.agency:
            self.work("Submitting", submitted, self.tell)
        else:
            self.ask("Your analysis centre's code, such as BKG", "Submitting", submitted)

    def action_save(self) -> None:
        self.work("Saving", self.review.save)

    def action_history(self, way: str) -> None:
        self.work("Editing", getattr(self.review.history, way))
