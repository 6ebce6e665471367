"""The first view: what is wrong, what the automatic editor would do, and who fits worst or lost most."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from textual import events
from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical
from textual.message import Message
from textual.widgets import OptionList

from vlbisched.editors.inspection.views import Group
from vlbisched.tui.editing.finding_list import FindingList
from vlbisched.tui.editing.ranking_list import RankingList

if TYPE_CHECKING:
    from vlbisched.editors.inspection.inspector import Inspector

_RANKED: tuple[Group, ...] = ("station", "baseline", "source")


class Overview(Vertical):
    @dataclass
    class Moved(Message):
        """The analyst is at the cursor of this list."""

        rows: OptionList
        is_chosen: bool = False

    def __init__(self) -> None:
        super().__init__()
        self.problems = FindingList("Problems", "problems")
        self.proposals = FindingList("Proposals", "proposals")
        self.rankings = {group: RankingList(group) for group in _RANKED}
        self._left_from: OptionList | None = None
        self._is_returning = False

    def compose(self) -> ComposeResult:
        yield Horizontal(self.problems, self.proposals, id="findings")
        yield Horizontal(*self.rankings.values(), id="rankings")

    def put(self, inspector: "Inspector", without_proposals: str, reveal: bool) -> None:
        """With `reveal`, every list scrolls to what is selected."""
        self.problems.put(inspector.findings(), "None was found.")
        self.proposals.put(inspector.proposed(), without_proposals)
        self.proposals.border_subtitle = "p accepts" if inspector.proposals else ""
        for group, rows in self.rankings.items():
            rows.put(inspector.ranking(group), inspector.order, inspector.member(group), reveal)

    def take_focus(self, group: Group) -> None:
        """Back to the problem or proposal that led away, or else to this group's list. The selection stays as it is."""
        rows = self._left_from if isinstance(self._left_from, FindingList) else self.rankings.get(group)
        self._is_returning = True
        self.screen.set_focus(rows or self.rankings["station"])

    def on_descendant_focus(self, event: events.DescendantFocus) -> None:
        rows = event.widget
        if not isinstance(rows, OptionList):
            return
        self._left_from = rows
        if not rows.mouse_hover:  # a click must find its row where it was
            rows.scroll_to_highlight()
        if not self._is_returning:
            self.post_message(self.Moved(rows))
        self._is_returning = False

    def on_option_list_option_highlighted(self, event: OptionList.OptionHighlighted) -> None:
        self.post_message(self.Moved(event.option_list))

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.post_message(self.Moved(event.option_list, is_chosen=True))
