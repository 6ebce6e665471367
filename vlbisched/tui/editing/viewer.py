"""The half of the residual editor that changes nothing: opening a session, drawing it, and moving about in it."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical
from textual.widgets import Footer, Static

from catalogs.support.errors import VlbiError
from vlbisched.editors.inspection.views import OVERVIEW, VIEWS
from vlbisched.tui.editing.finding_list import FindingList
from vlbisched.tui.editing.headline import Headline
from vlbisched.tui.editing.overview import Overview
from vlbisched.tui.editing.plot_stack import PlotStack
from vlbisched.tui.editing.point_card import PointCard, in_two_lines
from vlbisched.tui.editing.ranking_list import RankingList
from vlbisched.tui.editing.results import Results, ResultsDialog
from vlbisched.tui.editing.view_tabs import ViewTabs
from vlbisched.tui.palette import palette_of
from vlbisched.tui.residual_plot import ResidualPlot
from vlbisched.tui.workbench import Workbench, error_words

if TYPE_CHECKING:
    from vlbisched.editors.inspection.inspector import Inspector
    from vlbisched.editors.proposals import Proposal
    from vlbisched.editors.session import Review, State

_WITHOUT_SESSION = ("help", "stop", "solve", "leave")  # the actions that work before it is open
_OF_OVERVIEW = ("plot", "order")
_OVERVIEW_HINT = "Enter plots a row, and ← → go to another list."
_PLOT_HINT = "← → point, ↑ ↓ plot, g group, y quantity, + − zoom, v box, Esc overview"


class SessionViewer(Workbench):
    AUTO_FOCUS = ""  # or the end of a dialog would give the keys to a hidden list
    VERTICAL_BREAKPOINTS = [(0, "-short"), (36, "-tall")]  # noqa: RUF012

    def __init__(self, opener: Callable[[], "Review"]) -> None:
        super().__init__()
        self._opener = opener
        self._inspector: Inspector | None = None
        self._last_done = ""
        self._asked_about: State | None = None  # the automatic editor, behind the screen
        self._why_no_proposals = ""
        self._is_boxing = False  # with the keys
        self.overview = Overview()
        self.plots = PlotStack()
        self.add_class("-overview")

    @property
    def inspector(self) -> "Inspector":
        assert self._inspector
        return self._inspector

    @property
    def review(self) -> "Review":
        return self.inspector.review

    @property
    def plot(self) -> ResidualPlot:
        return self.plots.current

    def compose(self) -> ComposeResult:
        yield Headline()
        yield ViewTabs()
        with Horizontal(id="desk"):
            yield Vertical(self.overview, self.plots, id="main")
            yield Vertical(PointCard(), Results(), id="side")
        yield Static(id="remark")
        yield Static(id="status")
        yield Footer(show_command_palette=False)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if self._inspector is None:
            return action in _WITHOUT_SESSION
        return action not in _OF_OVERVIEW or self.inspector.is_at_overview

    # Opening.

    def on_mount(self) -> None:
        self.app.theme_changed_signal.subscribe(self, lambda _: self.show())
        self.open_session()

    def open_session(self) -> None:
        self.work("Reading and solving", self._open, self._opened)

    def _open(self) -> "Inspector | VlbiError":
        from vlbisched.editors.inspection.inspector import Inspector  # the solver loads behind the first screen

        try:
            return Inspector(self._opener())
        except VlbiError as error:
            return error

    def _opened(self, opened: "Inspector | VlbiError") -> None:
        if isinstance(opened, VlbiError):
            self.app.exit(opened)
            return
        self._inspector = opened
        self._move_focus_to_view()
        if self.review.path.exists():
            self._last_done = "Going on with the earlier edits"
        if why := self.review.unsolvable:
            self.warn(
                f"The edits of {self.review.path.name} give no solution: {why}. "
                "They are shown on a solution without them. Mend them, or drop them all with u."
            )

    # Drawing.

    def show(self) -> None:
        if self._inspector is None:
            if not self.busy:
                self.status("The session is not open. r tries again, and q leaves.")
            return
        inspector = self.inspector
        has_switched = self.has_class("-overview") != inspector.is_at_overview
        self.set_class(inspector.is_at_overview, "-overview")
        self.query_one(Headline).put(inspector.figures.solution)
        self.query_one(ViewTabs).put(inspector.view)
        self.query_one(Results).put(inspector.figures)
        self.plots.put([inspector.series(quantity) for quantity in VIEWS[inspector.view]], inspector.quantity)
        details = inspector.details()
        self.query_one(PointCard).put(details)
        self.query_one("#remark", Static).update(in_two_lines(details, palette_of(self.app)), layout=False)
        if inspector.is_at_overview:
            self._ask_automatic_editor()
            self.overview.put(inspector, self._why_no_proposals, reveal=has_switched)
        if has_switched:
            self._move_focus_to_view()
        if not self.busy:
            self.status(self._status_words())
        self.warn(self.review.file.take_notice())

    def _move_focus_to_view(self) -> None:
        if self.inspector.is_at_overview:
            self.overview.take_focus(self.inspector.selection.group)
        else:
            self.set_focus(None)
        self.refresh_bindings()

    def _status_words(self) -> str:
        marked = self.inspector.selection.marked
        parts = [self._last_done if marked is None else f"{marked.sum()} marked"]
        if self.review.is_stale:
            parts.append("r solves again")
        if any(parts) and self.review.path.exists():
            parts.append(f"saved in {self.review.path.name}")
        hint = _OVERVIEW_HINT if self.inspector.is_at_overview else _PLOT_HINT
        return " · ".join(filter(None, parts)) or hint

    def _ask_automatic_editor(self) -> None:
        state = self.review.history.now
        if state is self._asked_about or self.inspector.proposals is not None:
            return

        def search() -> "list[Proposal] | str":
            try:
                return self.review.proposals(state)
            except VlbiError as error:
                return f"There are none: {error}"

        def found(proposals: "list[Proposal] | str") -> None:
            if isinstance(proposals, str):
                self._why_no_proposals = proposals
            elif state is self.review.history.now:
                self.inspector.keep_proposals(state, proposals)
            else:
                self._asked_about = None
            if self.is_attached:
                self.show()

        self._asked_about = state
        self._why_no_proposals = "Looking for breaks and outliers..."
        self.behind("proposals", search, found)

    def _do(self, step: Callable[[], str | None]) -> None:
        """Take a quick step and show its outcome. One that edits gives words for what it did."""
        if self._inspector is None:
            return
        try:
            try:
                self._last_done = step() or self._last_done
            finally:
                if self.inspector.selection.marked is None:
                    self._is_boxing = False
                    self.plots.drop_boxes()
                self.show()
        except Exception as error:  # whatever it is, the work must not be lost with the program
            self.tell(error_words(error), error=True)

    def _do_in_plot(self, step: Callable[[], str | None]) -> None:
        """From the overview, go to the plot first."""
        if self.inspector.is_at_overview:
            self.action_plot()
        self._do(step)

    def _change_plot(self, step: Callable[[], None]) -> None:
        """The marked points stay so, but their box has no place on other axes."""
        self._is_boxing = False
        self.plots.drop_boxes()
        self._do(step)

    # The overview.

    def on_overview_moved(self, event: Overview.Moved) -> None:
        rows = event.rows
        if self._inspector is None or not self.inspector.is_at_overview or rows.highlighted is None:
            return
        self.plots.show_whole()
        if isinstance(rows, RankingList):
            self._do(partial(self.inspector.select, rows.group, rows.standings[rows.highlighted].member))
        elif isinstance(rows, FindingList) and rows.finding:
            self._do(partial(self.inspector.follow, rows.finding))
        if event.is_chosen:
            self.action_plot()

    def action_order(self) -> None:
        """The list with the focus goes to its new first row."""

        def sort() -> str:
            self.inspector.cycle_order()
            if isinstance(self.focused, RankingList):
                group = self.focused.group
                self.inspector.select(group, self.inspector.ranking(group)[0].member)
            return f"Sorted by {self.inspector.order}"

        self._do(sort)

    # Moving.

    def on_view_tabs_chosen(self, event: ViewTabs.Chosen) -> None:
        if self._inspector:
            self.action_view(event.view)

    def action_view(self, view: str) -> None:
        self._change_plot(partial(self.inspector.go_to_view, view))

    def action_plot(self) -> None:
        self._do(self.inspector.go_to_plot)

    def action_quantity(self, by: int) -> None:
        self._change_plot(partial(self.inspector.cycle_quantity, by))

    def action_axis(self) -> None:
        self.inspector.go_to_plot()
        self._change_plot(self.inspector.cycle_axis)

    def action_group(self) -> None:
        self.inspector.go_to_plot()
        self._change_plot(self.inspector.cycle_group)

    def action_page(self, by: int) -> None:
        self._do(partial(self.inspector.page, by))

    def action_step(self, by: int) -> None:
        if not self.inspector.is_at_overview:
            self._move_cursor(partial(self.inspector.step, by))
        elif by > 0:
            self.focus_next()
        else:
            self.focus_previous()

    def action_worst(self) -> None:
        self.inspector.go_to_plot()
        self._move_cursor(self.inspector.pick_worst)

    def _move_cursor(self, step: Callable[[], None]) -> None:
        """A box that was begun with the keys has its other corner at the cursor."""
        self._do(step)
        if self._is_boxing and self.plot.box:
            self.plot.box = (self.plot.box[0], self.plot.cursor_place)
            self._do(lambda: self.inspector.mark(self.plot.in_box()))

    def action_corner(self) -> None:
        def begin_or_drop() -> None:
            if self.inspector.selection.marked is not None:
                self.inspector.mark(None)
                return
            self._is_boxing = True
            self.plot.box = (self.plot.cursor_place, self.plot.cursor_place)
            self.inspector.mark(self.plot.in_box())

        self._do_in_plot(begin_or_drop)

    def on_residual_plot_picked(self, event: ResidualPlot.Picked) -> None:
        def pick() -> None:
            self.inspector.mark(None)
            self.inspector.go_to_quantity(event.quantity)
            self.inspector.pick(event.point)

        self._do(pick)

    def on_residual_plot_boxed(self, event: ResidualPlot.Boxed) -> None:
        if event.quantity == self.inspector.quantity:
            self._do(partial(self.inspector.mark, event.points))

    def on_residual_plot_wheeled(self, event: ResidualPlot.Wheeled) -> None:
        self._do(partial(self.plots.zoom, event.factor, event.pan, event.about))

    def action_zoom(self, x: float, y: float, pan: float) -> None:
        def zoom() -> None:
            self.plots.zoom(x, pan)
            self.plot.stretch(y)

        self._do_in_plot(zoom)

    def action_fit(self, everything: bool) -> None:
        def fit() -> None:
            self.plots.show_whole()
            self.plots.fit(everything)

        self._do_in_plot(fit)

    def action_stop(self) -> None:
        """With no work to stop, drop the marks; with none of those, go back to the overview."""
        if self.busy or self._inspector is None:
            super().action_stop()
        elif self.inspector.selection.marked is not None and not self.inspector.is_at_overview:
            self._do(partial(self.inspector.mark, None))
        else:
            self.action_view(OVERVIEW)

    def action_results(self) -> None:
        self.app.push_screen(ResultsDialog(self.inspector.figures))
