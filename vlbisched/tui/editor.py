"""The residual editor (Robertson 1975, §2.5)."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, ClassVar

from textual.binding import BindingType

from vlbisched.api.product_names import PRODUCTS, Product
from vlbisched.editors.inspection.views import Group
from vlbisched.tui.dialogs import Choice
from vlbisched.tui.editing.keys import KEYS
from vlbisched.tui.editing.ranking_list import RankingList
from vlbisched.tui.editing.viewer import SessionViewer

if TYPE_CHECKING:
    from vlbisched.editors.inspection.figures import Figures
    from vlbisched.editors.proposals import Proposal
    from vlbisched.editors.session import Prepared, Solved

_BREAK_QUESTION = "A station; then jump, rate, both, move or remove"
_SETTING_QUESTION = """One key of [estimate], such as
method = "kalman"
reference_clock = "Wz"
station.Kk.clock = {minutes = 20, step_mm = 50}"""


class EditorScreen(SessionViewer):
    """Edits are quick, and are made at once. Long work reads a state that cannot change, so editing may go on."""

    BINDINGS: ClassVar[list[BindingType]] = KEYS

    # Editing.

    def action_edit(self) -> None:
        if not self.inspector.is_at_overview or self.inspector.selection.marked is not None:
            self._do(self.inspector.toggle)
        elif isinstance(self.focused, RankingList):
            self.action_edit_all(self.focused.group)
        else:
            self.tell("Enter plots this row, and p accepts proposals")

    def action_edit_all(self, group: Group) -> None:
        self._do(partial(self.inspector.toggle, group))

    def action_shift(self, turns: int) -> None:
        self._do_in_plot(partial(self.inspector.shift, turns))

    def action_cable(self) -> None:
        self._do(self.inspector.cycle_cable)

    def action_break(self) -> None:
        def answered(text: str) -> None:
            self._do(partial(self.inspector.set_break, text))

        self.action_plot()
        self.prompt(_BREAK_QUESTION, answered, f"{self.inspector.station} jump")

    def action_configure(self) -> None:
        self.prompt(_SETTING_QUESTION, lambda line: self._do(partial(self.inspector.configure, line)))

    def action_history(self, way: str) -> None:
        def step() -> str:
            getattr(self.review.history, way)()
            return {"undo": "Undone", "redo": "Redone"}[way]

        self._do(step)

    def action_save(self) -> None:
        def save() -> str:
            self.review.save()
            return "Written"

        self._do(save)

    # Long work.

    def action_propose(self) -> None:
        state = self.review.history.now

        def offer(proposals: list["Proposal"]) -> None:
            def answered(kept: list[int] | None) -> None:
                if kept:
                    self._do(partial(self.inspector.accept, [proposals[place] for place in kept]))

            self.inspector.keep_proposals(state, proposals)
            self.app.push_screen(Choice([proposal.words for proposal in proposals]), answered)

        if self.inspector.proposals is None:
            self.work("Looking for breaks and outliers", partial(self.review.proposals, state), offer)
        else:
            offer(self.inspector.proposals)

    def action_solve(self) -> None:
        if self._inspector is None:
            self.open_session()
            return
        state = self.review.history.now

        def solve() -> tuple["Solved", "Figures"]:
            solved = self.review.solved(state)
            return solved, self.inspector.figures_for(solved)

        self.work("Solving", solve, lambda outcome: self._adopt(*outcome))

    def _adopt(self, solved: "Solved", figures: "Figures") -> None:
        self.inspector.adopt(solved, figures)
        self._last_done = figures.moves_in_words()
        self.show()
        self.plots.fit(everything=False)

    def action_submit(self) -> None:
        self._submit(PRODUCTS)

    def action_write(self) -> None:
        def answered(kept: list[int] | None) -> None:
            if kept:
                self._submit([PRODUCTS[place] for place in kept])

        self.app.push_screen(Choice(list(PRODUCTS)), answered)

    def _submit(self, products: Sequence[Product], agency: str | None = None) -> None:
        """The agency is asked for once, if nothing has named it. Until the files are all made, Esc leaves no trace."""
        if not (agency or self.review.has_agency):
            self.prompt("Your analysis centre's code, such as BKG", partial(self._submit, products))
            return
        state = self.review.history.now
        target = self.review.target._replace(agency=agency or self.review.target.agency)

        def prepare() -> tuple["Prepared", "Figures"]:
            prepared = self.review.prepared(state, target, products)
            return prepared, self.inspector.figures_for(prepared.solved)

        def hand_in(prepared: "Prepared", figures: "Figures") -> None:
            self._adopt(prepared.solved, figures)
            paths = self.review.hand_in(prepared)
            self._last_done = f"Wrote {len(paths)} files into {target.folder}"
            self.tell(self._last_done)

        self.work("Submitting", prepare, lambda outcome: hand_in(*outcome))
