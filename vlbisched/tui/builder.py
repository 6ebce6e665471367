"""The schedule builder (Robertson 1975, §2.6)."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Container
from textual.widgets import ContentSwitcher, DataTable, Footer, Static

from catalogs.support.errors import InputError
from catalogs.support.files import whole
from vlbisched.api import schedule as planning
from vlbisched.api.study import simulate
from vlbisched.editors.saving import unused_path
from vlbisched.editors.schedule import Draft
from vlbisched.editors.session import Review
from vlbisched.formats.schedules import read_schedule, write_schedule
from vlbisched.scheduling.observing.statistics import pointings_of
from vlbisched.scheduling.search.driver import Progress
from vlbisched.tui.editor import EditorScreen
from vlbisched.tui.schedule_view import ScheduleView
from vlbisched.tui.tables import CandidateTable, ScanTable
from vlbisched.tui.workbench import COMMON, Workbench, key

VIEWS = ("scans", "sky", "timeline", "elevation", "precision")


class BuilderScreen(Workbench):
    AUTO_FOCUS = "#candidates"
    BINDINGS: ClassVar[list[BindingType]] = [
        key("enter", "take", "Take the candidate"),
        key("f", "fill", "Fill the rest of the session", "Fill"),
        key("F", "fill_some", "Fill the next minutes"),
        key("o", "optimize", "Optimize around the pinned scans; Esc keeps the best", "Optimize"),
        key("x", "export", "Export .skd, VEX, listings and plots", "Export"),
        key("S", "solve", "Simulate, solve, and open the result in the editor"),
        key("v", "next_view", "The next view; or 1 to 5", "View"),
        *(key(str(count), f"view('{name}')", f"Show the {name}") for count, name in enumerate(VIEWS, 1)),
        key("s", "sort", "Sort the candidates by the next column, or click on one"),
        key("slash", "filter", "Filter the candidates by source or station"),
        key("w", "why", "Why is a source missing?"),
        key("i", "edit('insert')", "Insert a source before the scan"),
        key("r", "edit('replace')", "Replace the scan's source"),
        key("l", "edit('length')", "Change the scan's length"),
        key("t", "edit('stations')", "Change the scan's stations"),
        key("d", "edit('delete')", "Delete the scan"),
        key("left_square_bracket", "edit('earlier')", "Move the scan earlier"),
        key("right_square_bracket", "edit('later')", "Move the scan later"),
        key("p", "edit('pin')", "Pin the scan, or unpin it"),
        key("k", "edit('lose')", "Take a station out from this scan on, and repair"),
        key("c", "compare", "Compare with another schedule"),
        *COMMON,
    ]

    def __init__(self, draft: Draft) -> None:
        super().__init__()
        self.draft, self.view = draft, ScheduleView("picture")
        self.candidates, self.scans, self.kind = CandidateTable("candidates"), ScanTable("scans"), "scans"
        self._ranked: list[Any] = []
        self._marks: dict[int, str] = {}
        self._judged: object = None

    def compose(self) -> ComposeResult:
        yield Static(id="status")
        with Container(id="panes"):
            yield self.candidates
            yield ContentSwitcher(self.scans, self.view, initial="scans")
        yield Static(id="remark")
        yield Footer()

    def on_mount(self) -> None:
        self.work("Ranking the sources", lambda: None)

    def prepare(self) -> None:
        schedule, view = self.draft.schedule, self.view
        self._marks, self._ranked = self.draft.marks(), self.draft.candidates()
        if self.kind in ("sky", "timeline") and view.schedule is not schedule:
            view.pointings, view.schedule = pointings_of(schedule), schedule
        if self.kind == "precision" and schedule.scans and self._judged is not schedule:
            report, self._judged = planning.check(schedule, catalog=self.draft.catalog), schedule
            view.reports = {"this": report, **{name: one for name, one in view.reports.items() if name != "this"}}
            view.scores += [report["score"]] if "score" in report else []
        view.schedule = view.schedule or schedule.with_scans([])

    def show(self) -> None:
        self.prepare()
        schedule, switcher = self.draft.schedule, self.query_one(ContentSwitcher)
        self.candidates.fill(self._ranked, schedule)
        self.scans.fill(schedule, self._marks)
        returning = bool(self._ranked) and not self.candidates.display
        self.candidates.display = bool(self._ranked)  # a full schedule has none, and its views get the room
        if returning or not self._ranked:
            (self.candidates if returning else self.scans).focus()
        switcher.border_title = "  ".join(
            f"{i} {name.upper() if name == self.kind else name}" for i, name in enumerate(VIEWS, 1)
        )
        clock = schedule.setup.utc(max((scan.end_s for scan in schedule.scans), default=0))
        marked = f", {len(self._marks)} marked" * bool(self._marks)
        kept = f", saved in {self.draft.path.name}" * self.draft.path.exists()
        self.status(f"{schedule.setup.name}  {clock:%Y-%m-%d %H:%M:%S}  {len(schedule.scans)} scans{marked}{kept}")
        self.warn(self.draft.file.take_notice())
        self._follow(self.focused is self.scans)

    def _follow(self, in_scans: bool) -> None:
        scans, row, remark = (
            self.scans.shown,
            self.scans.cursor_row,
            "Enter takes a scan; Tab moves between the tables.",
        )
        self.view.now_s, self.view.source = scans[row].start_s if scans else 0, self.candidates.source or ""
        if scans and (in_scans or not self.view.source):
            self.view.source = scans[row].source
            remark = self._marks.get(row, "i insert  r replace  d delete  [ ] move  l length  t stations  p pin")
        self.query_one("#remark", Static).update(Text(remark))
        self.view.refresh()

    def on_data_table_row_highlighted(self, event: DataTable.RowHighlighted) -> None:
        self._follow(self.focused is self.scans)

    def on_data_table_row_selected(self, event: DataTable.RowSelected) -> None:
        if event.data_table is self.candidates:
            self.action_take()

    def action_take(self) -> None:
        if source := self.candidates.source:
            self.work("Taking", lambda: self.draft.take(source))

    def action_history(self, way: str) -> None:
        self.work("Ranking", getattr(self.draft.history, way))

    def action_view(self, kind: str) -> None:
        self.kind, self.view.kind = kind, self.view.kind if kind == "scans" else kind
        self.query_one(ContentSwitcher).current = "scans" if kind == "scans" else "picture"
        if not self.busy:
            self.work("Drawing", lambda: None)

    def action_next_view(self) -> None:
        self.action_view(VIEWS[(VIEWS.index(self.kind) + 1) % len(VIEWS)])

    def action_sort(self) -> None:
        self.candidates.sort_by(self.candidates.order + 1)

    def action_filter(self) -> None:
        self.ask("Part of a source's name, or a station's code; * for all", "Filtering", self.candidates.keep)

    def action_why(self) -> None:
        def why(text: str) -> str:
            name = self.draft.source(text)
            ranked = any(one.scan.source == name for one in self._ranked)
            return f"{name}: {'it is a candidate' if ranked else self.draft.adviser.why_not(name)}"

        self.ask("Which source?", "Looking", why)

    def action_fill(self) -> None:
        self.work("Filling", self.draft.fill)

    def action_fill_some(self) -> None:
        self.ask("Fill how many minutes?", "Filling", lambda text: self.draft.fill(max(whole(text), 1)), "30")

    def action_optimize(self) -> None:
        def watch(now: Progress) -> None:
            if app.is_running:
                self.view.scores += [now.score] * (now.score < float("inf"))
                app.call_from_thread(self.status, f"Optimizing, {now.fraction:.0%}: score {now.score:.4g}. Esc stops.")
                app.call_from_thread(self.view.refresh)

        app = self.app
        self.search("Optimizing", lambda stop: self.draft.optimize(watch, stop), lambda _: None)

    def action_edit(self, how: str) -> None:
        draft, row = self.draft, self.scans.cursor_row
        if self.busy or not draft.schedule.scans:
            self.tell(f"Still at work: {self.busy}" if self.busy else "There is no scan yet")
            return
        scan = draft.schedule.scans[row]
        asking: dict[str, tuple[str, Callable[[str], None], str]] = {
            "insert": ("Insert which source?", lambda text: draft.insert(row, text), ""),
            "replace": (f"Replace {scan.source} by", lambda text: draft.replace_source(row, text), ""),
            "length": (
                "Seconds, at least",
                lambda text: draft.set_length(row, whole(text)),
                str(scan.end_s - scan.start_s),
            ),
            "stations": (
                "Stations",
                lambda text: draft.set_stations(row, text.replace(",", " ").split()),
                " ".join(scan.stations),
            ),
            "lose": ("Which station fails at this scan?", lambda text: draft.lose(text, row), ""),
        }
        if how in asking:
            self.ask(asking[how][0], "Timing", *asking[how][1:])
        elif how in ("earlier", "later"):
            first, step = (row - 1, -1) if how == "earlier" else (row, 1)
            self.work("Timing", lambda: draft.swap(first), lambda _: self.scans.move_cursor(row=row + step))
        else:
            self.work("Timing", lambda: getattr(draft, how)(row))

    def action_compare(self) -> None:
        def compare(text: str) -> None:
            other = read_schedule(Path(text).expanduser(), self.draft.schedule.setup.plan, catalog=self.draft.catalog)
            self.view.reports = {
                **self.view.reports,
                Path(text).name: planning.check(other, catalog=self.draft.catalog),
            }

        self.action_view("precision")
        self.ask("Compare with which .skd or VEX file?", "Comparing", compare)

    def action_export(self) -> None:
        def export(text: str) -> str:
            from vlbisched.api.extras import write_extras

            schedule, folder = self.draft.schedule, Path(text).expanduser()
            if not schedule.scans or folder.exists():
                raise InputError(f"{folder} exists; give a new folder" if schedule.scans else "there is no scan yet")
            for suffix in (".skd", ".vex"):
                write_schedule(schedule, folder / f"{schedule.setup.name.lower()}{suffix}")
            write_extras(schedule, folder, planning.check(schedule, catalog=self.draft.catalog))
            return f"Wrote {folder}/" + f", but {len(self._marks)} scans have faults" * bool(self._marks)

        self.ask(
            "Export to the folder",
            "Exporting",
            export,
            str(unused_path(Path(self.draft.schedule.setup.name.lower()), "")),
        )

    def action_solve(self) -> None:
        def solved() -> Review:
            session = simulate(self.draft.schedule, catalog=self.draft.catalog).session
            path = unused_path(Path(f"{session.name.lower()}-simulated"), ".edits.toml")
            return Review(session, None, self.draft.catalog, path)

        self.work("Simulating and solving", solved, lambda review: self.app.push_screen(EditorScreen(lambda: review)))
