"""The schedule builder (Robertson 1975, §2.6): its keys, its views, and the work that keeps them up to date."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Container
from textual.widgets import ContentSwitcher, DataTable, Footer, Static

from catalogs.support.errors import VlbiError
from vlbisched.editors.saving import unused_path
from vlbisched.tui.building.candidate_table import CandidateTable
from vlbisched.tui.building.detail import ScanDetail
from vlbisched.tui.building.elevation import Elevations
from vlbisched.tui.building.gauges import Gauges
from vlbisched.tui.building.precision import PrecisionView
from vlbisched.tui.building.scan_edits import ScanEdits
from vlbisched.tui.building.scan_table import ScanTable
from vlbisched.tui.building.scene import Chosen, Scene, View
from vlbisched.tui.building.sky import ScanSkies, SkyPlots
from vlbisched.tui.building.timeline import Timeline
from vlbisched.tui.workbench import COMMON, Workbench, key, typed_count

if TYPE_CHECKING:
    from vlbisched.editors.schedule import Draft
    from vlbisched.editors.session import Review
    from vlbisched.editors.survey import Precision, Survey
    from vlbisched.scheduling.manual.candidates import Candidate
    from vlbisched.scheduling.model.schedule import Schedule
    from vlbisched.scheduling.search.driver import Progress

VIEWS = ("scans", "sky", "timeline", "elevation", "precision", "detail")
_EDIT_HINT = "i insert  r replace  d delete  [ ] move  l length  t stations  p pin"
_TAKE_HINT = "Enter takes the candidate; Tab moves between the tables."
_THIS = "this"  # the title of the draft's own check


class BuilderScreen(Workbench):
    AUTO_FOCUS = "#scans"
    BINDINGS: ClassVar[list[BindingType]] = [
        key("enter", "take", "Take the candidate"),
        key("f", "fill", "Fill the rest of the session", "Fill"),
        key("F", "fill_some", "Fill the next minutes"),
        key("o", "optimize", "Optimize around the pinned scans; Esc keeps the best", "Optimize"),
        key("x", "export", "Export .skd, VEX, notes, listings and plots", "Export"),
        key("S", "solve", "Simulate, solve, and open the result in the editor"),
        key("v", "next_view", f"The next view; or 1 to {len(VIEWS)}", "View"),
        *(key(str(count), f"view('{name}')", f"Show the {name}") for count, name in enumerate(VIEWS, 1)),
        key("right", "station(1)", "The next station"),
        key("left", "station(-1)", "The station before"),
        key("plus", "zoom(1)", "Zoom into the timeline; or the wheel"),
        key("minus", "zoom(-1)", "Zoom out"),
        key("g", "go", "Go to a time, or to a source's next scan"),
        key("n", "next_fault", "Go to the next fault"),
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
        key("R", "refills", "Whether an edit refills the gaps that it leaves"),
        key("c", "compare", "Compare with another schedule"),
        *COMMON,
    ]

    def __init__(self, source: "Draft | Callable[[], Draft]") -> None:
        """A function that opens the draft is called behind the first screen."""
        super().__init__()
        self._opener = source if callable(source) else lambda: source
        self._draft: Draft | None = None
        self.scene = Scene()
        self.kind = VIEWS[0]
        self.candidates = CandidateTable("candidates")
        self.scans = ScanTable(self.scene, "scans")
        self._ranked: tuple[Schedule | None, list[Candidate]] = (None, [])
        self._precisions: list[tuple[Schedule, Precision | None]] = []  # the last two
        self._drawn: tuple[object, ...] = ()
        self._checked: Schedule | None = None

    @property
    def draft(self) -> "Draft":
        assert self._draft is not None  # see `check_action`
        return self._draft

    def compose(self) -> ComposeResult:
        scene = self.scene
        yield Static(id="status")
        yield Gauges(scene, "gauges")
        with Container(id="tables"):
            yield self.scans
            with Container(id="beside"):
                yield self.candidates
                yield ScanDetail(scene, "chosen")
                yield ScanSkies(scene, "skies")
        with ContentSwitcher(id="views", initial="timeline"):
            yield Timeline(scene, "timeline")
            yield SkyPlots(scene, "sky")
            yield Elevations(scene, "elevation")
            yield PrecisionView(scene, "precision")
            yield ScanDetail(scene, "detail")
        yield Static(id="remark")
        yield Footer()

    def on_mount(self) -> None:
        def opened() -> "Draft | VlbiError":
            try:
                return self._opener()
            except VlbiError as error:
                return error

        def begin(result: "Draft | VlbiError") -> None:
            if isinstance(result, VlbiError):
                self.app.exit(result)
                return
            self._draft = result
            self.refresh_bindings()
            self.show()

        self.action_view(self.kind)
        self.status("Opening...")
        self.behind("opening", opened, begin)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return self._draft is not None or action in ("help", "stop")

    def show(self) -> None:
        if self._draft is None:
            return
        scene = self.scene
        scene.is_searching = bool(self.busy) and scene.is_searching
        schedule = self.draft.schedule
        if schedule is not scene.schedule:
            chosen = scene.scan
            scene.schedule = schedule
            scene.index = scene.index_at(chosen.start_s, chosen.source) if chosen else 0
            self._follow(schedule)
        if self.kind == "precision" and self._checked is not schedule and schedule.scans:
            self._checked = schedule
            self.behind("check", lambda: self._check(schedule), lambda report: self._show_report(_THIS, report))
        if not self.busy:
            self.status(self._title())
        self.warn(self.draft.file.take_notice())
        self._redraw()

    def _title(self) -> str:
        setup = self.draft.schedule.setup
        words = f"{setup.name}  {setup.plan.start:%Y-%m-%d %H:%M} +{setup.plan.hours:g} h"
        words += f"  {len(setup.antennas)} stations  {len(self.scene.scans)} scans"
        return f"{words}  in {self.draft.path.name}" if self.draft.path.exists() else words

    def _follow(self, schedule: "Schedule") -> None:
        """Work out what the views show of a new schedule. The survey comes first, since the rest would slow it."""

        def surveyed(survey: "Survey") -> None:
            self.scene.survey = survey
            self.behind("precision", lambda: self.precision_of(schedule), judged)
            if self._ranked[0] is not schedule:
                self.behind("candidates", lambda: self.draft.candidates(schedule), ranked)
            self.show()

        def judged(precision: "Precision | None") -> None:
            self.scene.precision = precision
            self.scene.is_precision_stale = schedule is not self.scene.schedule
            self.show()

        def ranked(candidates: "list[Candidate]") -> None:
            if schedule is self.scene.schedule:
                self._show_candidates(schedule, candidates)
                self.show()

        self.scene.is_precision_stale = True
        if self._ranked[0] is not schedule:
            self.scene.candidate = None
            self.candidates.fill([], schedule)
        self.behind("survey", lambda: self.draft.survey(schedule), surveyed)

    def precision_of(self, schedule: "Schedule") -> "Precision | None":
        """That of an edit's preview serves again once the edit is kept."""
        for known, precision in self._precisions:
            if known is schedule:
                return precision
        precision = self.draft.precision(schedule)
        self._precisions = [*self._precisions[-1:], (schedule, precision)]
        return precision

    def _show_candidates(self, schedule: "Schedule", candidates: "list[Candidate]") -> None:
        """A full schedule has none, and its detail gets their room."""
        was_growing = self.has_class("growing")
        self._ranked = (schedule, candidates)
        self.candidates.fill(candidates, schedule)
        self.set_class(bool(candidates), "growing")
        if not candidates:
            self.scans.focus()
        elif not was_growing and (not schedule.scans or self.scene.index == len(schedule.scans) - 1):
            self.candidates.focus()

    def _redraw(self) -> None:
        scene = self.scene
        scene.candidate = self.candidates.scan
        scene.follows_candidate = self.focused is self.candidates
        scan = scene.scan
        self.scans.border_title = f"Scan {scene.index + 1} of {len(scene.scans)}" if scan else "Scans"
        if scan and scene.schedule:
            when = f"{scene.schedule.setup.utc(scan.start_s):%Y-%m-%d %H:%M:%S}"
            self.query_one("#chosen").border_title = Text(f"{scan.source}  {when}{'  pinned' if scan.pinned else ''}")
        remark = _TAKE_HINT if scene.follows_candidate else scene.marks.get(scene.index, _EDIT_HINT if scan else "")
        self.query_one("#remark", Static).update(Text(remark))
        if (state := scene.state) != self._drawn:
            self._drawn = state
            for view in self.query(View):
                view.refresh()

    def on_chosen(self, event: Chosen) -> None:
        if event.index is not None:
            self.scene.index = max(min(event.index, len(self.scene.scans) - 1), 0)
            self.scans.focus()
        if event.station is not None:
            self.scene.station = event.station
        self._redraw()

    def on_descendant_focus(self) -> None:
        self._redraw()

    def on_data_table_row_highlighted(self) -> None:
        self._redraw()

    def on_data_table_row_selected(self, event: DataTable.RowSelected) -> None:
        if event.data_table is self.candidates:
            self.action_take()

    def action_station(self, by: int) -> None:
        self.post_message(Chosen(station=(self.scene.station + by) % len(self.draft.schedule.setup.antennas)))

    def action_zoom(self, steps: int) -> None:
        self.query_one(Timeline).zoom(steps)

    def action_go(self) -> None:
        def go(text: str) -> None:
            self.post_message(Chosen(self.draft.find(text, self.scene.index)))

        self.prompt("Go to a time of day, such as 03:20, or to a source's next scan", go)

    def action_next_fault(self) -> None:
        faulty = sorted(self.scene.marks, key=lambda index: (index <= self.scene.index, index))
        if faulty:
            self.post_message(Chosen(faulty[0]))
        else:
            self.tell(next(iter(self.scene.survey.station_faults if self.scene.survey else ()), "No scan has a fault"))

    def action_view(self, kind: str) -> None:
        """The scans' own view has the timeline below it, where there is room."""
        self.remove_class(self.kind).add_class(kind)
        self.kind = kind
        views = self.query_one(ContentSwitcher)
        views.current = "timeline" if kind == "scans" else kind
        titles = (
            Text(f"{count} {name}", "bold reverse" if name == kind else "") for count, name in enumerate(VIEWS, 1)
        )
        views.border_title = Text("  ").join(titles)
        self.show()

    def action_next_view(self) -> None:
        self.action_view(VIEWS[(VIEWS.index(self.kind) + 1) % len(VIEWS)])

    def action_take(self) -> None:
        def taken(source: str) -> "tuple[Schedule, list[Candidate]]":
            longer = self.draft.taken(source)
            return longer, self.draft.candidates(longer)

        def keep(result: "tuple[Schedule, list[Candidate]]") -> None:
            self.draft.keep(result[0])
            self._show_candidates(*result)
            self.show()
            self.scene.index = len(self.scene.scans) - 1

        if (scan := self.candidates.scan) and self.focused is self.candidates:
            self.work("Taking", lambda: taken(scan.source), keep)

    def action_history(self, way: str) -> None:
        if self.is_free():
            self.later(getattr(self.draft.history, way))
            self.later(self.show)

    def action_sort(self) -> None:
        self.candidates.sort_by(self.candidates.order + 1)

    def action_filter(self) -> None:
        def keep(text: str) -> None:
            part = text.strip("*").lower()
            self.candidates.keep((lambda source, codes: part in f"{source} {codes}".lower()) if part else None)

        self.prompt("Part of a source's name, or a station's code; * for all", keep)

    def action_why(self) -> None:
        self.ask("Which source?", "Looking", self.draft.why_not_next)

    def action_fill(self) -> None:
        self.work("Filling", self.draft.filled, self.draft.keep)

    def action_fill_some(self) -> None:
        def fill(text: str) -> None:
            self.work("Filling", lambda: self.draft.filled(max(typed_count(text), 1)), self.draft.keep)

        self.prompt("Fill how many minutes?", fill, "30")

    def action_optimize(self) -> None:
        def show_progress(progress: "Progress") -> None:
            if self.scene.is_searching and self.busy:
                if progress.score < float("inf"):
                    self.scene.scores.append(progress.score)
                self.status(f"Optimizing, {progress.fraction:.0%}. Esc stops, and keeps the best.")
                for view in self.query("Gauges, PrecisionView"):
                    view.refresh()

        def optimized(stop: Callable[[], bool]) -> "Schedule":
            return self.draft.optimized(lambda progress: self.later(show_progress, progress), stop)

        if self.is_free():
            self.scene.scores.clear()
            self.scene.is_searching = True
            self.search("Optimizing", optimized, self.draft.keep)

    def action_edit(self, how: str) -> None:
        if not self.scene.scan:
            self.tell("There is no scan yet")
        elif self.is_free():
            self.later(getattr(ScanEdits(self, self.draft, self.scene, self.precision_of), how))

    def action_refills(self) -> None:
        self.draft.refills = not self.draft.refills
        self.tell("Edits refill their gaps" if self.draft.refills else "Edits leave their gaps empty")

    def _check(self, schedule: "Schedule") -> Mapping[str, Any]:
        from vlbisched.api.schedule import check

        return check(schedule, catalog=self.draft.catalog)

    def _show_report(self, title: str, report: Mapping[str, Any]) -> None:
        from vlbisched.reports.schedule import analysis_lines
        from vlbisched.reports.weather import weather_lines

        reports = self.scene.reports | {title: report}
        self.scene.reports = dict(sorted(reports.items(), key=lambda entry: entry[0] != _THIS))
        if title == _THIS:
            self.scene.notes = [line for line in (*analysis_lines(report), *weather_lines(report)) if line]
        self._redraw()

    def action_compare(self) -> None:
        def checked(path: Path) -> Mapping[str, Any]:
            from vlbisched.formats.schedules import read_schedule

            return self._check(read_schedule(path, self.draft.schedule.setup.plan, catalog=self.draft.catalog))

        def compare(text: str) -> None:
            path = Path(text).expanduser()
            self.work("Comparing", lambda: checked(path), lambda report: self._show_report(path.name, report))

        self.action_view("precision")
        self.prompt("Compare with which .skd or VEX file?", compare)

    def action_export(self) -> None:
        def exported(folder: Path) -> list[str]:
            from vlbisched.editors.export import export

            return export(self.draft.schedule, folder, self.draft.catalog)

        def tell(folder: Path, warnings: list[str]) -> None:
            self.tell(f"Wrote {len(list(folder.iterdir()))} files into {folder}/")
            self.warn("; ".join(warnings))

        def answered(text: str) -> None:
            folder = Path(text).expanduser()
            self.work("Exporting", lambda: exported(folder), lambda warnings: tell(folder, warnings))

        if self.is_free():
            stem = Path(self.draft.schedule.setup.name.lower())
            self.prompt("Export to the folder", answered, str(unused_path(stem, "")))

    def action_solve(self) -> None:
        def solved() -> "Review":
            from vlbisched.api.study import simulate
            from vlbisched.editors.session import Review

            session = simulate(self.draft.schedule, catalog=self.draft.catalog).session
            path = unused_path(Path(f"{session.name.lower()}-simulated"), ".edits.toml")
            return Review(session, None, self.draft.catalog, path)

        def edit(review: "Review") -> None:
            from vlbisched.tui.editor import EditorScreen

            self.app.push_screen(EditorScreen(lambda: review))

        self.work("Simulating and solving", solved, edit)
