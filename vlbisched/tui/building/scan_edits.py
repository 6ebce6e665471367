"""The edits of the chosen scan: each asks what it needs, and shows what it would change before that is kept."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from vlbisched.tui.building.change_dialog import ChangeDialog
from vlbisched.tui.building.scene import Scene
from vlbisched.tui.building.source_picker import SourcePicker
from vlbisched.tui.workbench import Workbench, typed_count

if TYPE_CHECKING:
    from vlbisched.editors.schedule import Draft
    from vlbisched.editors.survey import Precision
    from vlbisched.scheduling.manual.candidates import Candidate
    from vlbisched.scheduling.manual.changes import Change
    from vlbisched.scheduling.model.schedule import Scan, Schedule


@dataclass(frozen=True)
class ScanEdits:
    bench: Workbench
    draft: "Draft"
    scene: Scene
    precision_of: "Callable[[Schedule], Precision | None]"

    @property
    def _scan(self) -> "Scan":
        return self.draft.schedule.scans[self.scene.index]

    def insert(self) -> None:
        self._pick(f"Insert before {self._scan.source}", self.draft.insert, replacing=False)

    def replace(self) -> None:
        self._pick(f"Replace {self._scan.source}", self.draft.set_source, replacing=True)

    def delete(self) -> None:
        self._propose(f"Delete {self._scan.source}", self.draft.delete)

    def length(self) -> None:
        def answered(text: str) -> None:
            seconds = typed_count(text.removesuffix("s"))
            self._propose(f"{self._scan.source} for {seconds} s", lambda index: self.draft.set_length(index, seconds))

        self.bench.prompt("Seconds, at least", answered, str(self._scan.end_s - self._scan.start_s))

    def stations(self) -> None:
        def answered(text: str) -> None:
            names = text.replace(",", " ").split()
            self._propose(f"The stations of {self._scan.source}", lambda index: self.draft.set_stations(index, names))

        setup = self.draft.schedule.setup
        codes = (setup.antennas[setup.station_index[name]].code for name in self._scan.stations)
        self.bench.prompt("Stations, by code or name", answered, " ".join(codes))

    def earlier(self) -> None:
        self._propose(f"{self._scan.source} earlier", lambda index: self.draft.swap(index - 1), self._scan.source)

    def later(self) -> None:
        self._propose(f"{self._scan.source} later", self.draft.swap)

    def pin(self) -> None:
        self.draft.pin(self.scene.index)
        self.bench.show()

    def lose(self) -> None:
        def answered(text: str) -> None:
            index = self.scene.index
            self.bench.work("Planning the rest anew", lambda: self.draft.without(text, index), self.draft.keep)

        name = self.draft.schedule.setup.antennas[self.scene.station].name
        self.bench.prompt("Which station fails at this scan?", answered, name)

    def _pick(self, title: str, edit: "Callable[[int, str], Change]", replacing: bool) -> None:
        def picked(source: str | None) -> None:
            if source:
                self._propose(f"{title}: {source}", lambda index: edit(index, source))

        def offer(candidates: "list[Candidate]") -> None:
            others = [one for one in candidates if one.scan.source != self._scan.source]
            picker = SourcePicker(title, others, (self.draft.schedule, index), self.draft.source)
            self.bench.app.push_screen(picker, picked)

        index = self.scene.index
        outlook = self.scene.precision.outlook if self.scene.precision else None
        self.bench.work("Ranking the sources", lambda: self.draft.candidates_at(index, replacing, outlook), offer)

    def _propose(self, title: str, edit: "Callable[[int], Change]", followed: str = "") -> None:
        """Afterwards the edit's own scan is chosen, or else the one of the source that is `followed`."""
        index = self.scene.index
        self.bench.work("Timing", lambda: edit(index), lambda change: self._offer(title, change, followed))

    def _offer(self, title: str, change: "Change", followed: str) -> None:
        def keep() -> None:
            self.draft.keep(change.after)
            self.bench.show()
            moved = (one.new for one in change.scans if one.new and one.new.source == followed)
            if scan := next(moved, change.chosen):
                self.scene.index = self.scene.index_at(scan.start_s, scan.source)
                self.bench.show()

        def scores() -> list[float | None]:
            precisions = map(self.precision_of, (change.before, change.after))
            return [precision.score if precision else None for precision in precisions]

        def judge() -> None:
            self.bench.behind("cost", scores, lambda both: dialog.show_scores(*both))

        if not change.scans:
            self.bench.tell("Nothing changes")
            return
        dialog = ChangeDialog(title, change)
        self.bench.app.push_screen(dialog, lambda keeps: self.bench.later(keep) if keeps else None)
        dialog.call_after_refresh(judge)
