"""The set-up of a new schedule, with no file."""

from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Container, Grid, Vertical
from textual.widget import Widget
from textual.widgets import Button, Footer, Input, Label, Select, SelectionList, Static

from catalogs import facts
from catalogs.catalog import Catalog
from catalogs.constants import SHORT_S
from catalogs.geodesy import geodetic
from catalogs.support.errors import InputError
from vlbisched.tui.canvas import Canvas, stacked
from vlbisched.tui.workbench import Workbench, key

if TYPE_CHECKING:
    from vlbisched.scheduling.model.plan import Plan

NETWORKS = {
    "Intensive": ("KOKEE WETTZELL", 1, ""),
    "Europe": ("MATERA MEDICINA NYALES20 ONSALA60 WETTZELL YEBES40M", 24, ""),
    "Global S/X": ("FORTLEZA HART15M ISHIOKA KOKEE MATERA NYALES20 WETTZELL YARRA12M", 24, ""),
    "VGOS": ("GGAO12M ISHIOKA KOKEE12M MACGO12M ONSA13NE RAEGYEB WESTFORD WETTZ13S", 24, "VGOS"),
}
_RULES = {
    "min_elevation_deg": ("Lowest, °", "5"),
    "min_scan_s": ("Shortest, s", "30"),
    "max_scan_s": ("Longest, s", "300"),
}


class StationMap(Widget):
    def __init__(self, places: dict[str, tuple[float, float]], chosen: set[str]) -> None:
        super().__init__()
        self.places, self.chosen = places, chosen

    def render(self) -> Text:
        canvas = Canvas(self.size.width, self.size.height, (-180, 200), (-80, 85))
        canvas.dots(np.arange(-180, 180, 4.0), 0, "dim")
        longitude, latitude = np.transpose(list(self.places.values()))
        canvas.marks(longitude, latitude, "·", "dim")
        for name in sorted(self.chosen):
            canvas.label(*self.places[name], "●" + name[: 8 if self.size.width > 80 else 3], "bold")
        return stacked(canvas.lines())


class SetupScreen(Workbench):
    AUTO_FOCUS = "#begin"
    BINDINGS: ClassVar[list[BindingType]] = [
        key("ctrl+b", "begin", "Begin the schedule", "Begin"),
        key("ctrl+s", "save", "Save as a plan", "Save plan"),
        key("ctrl+o", "open", "Open a plan, a schedule or a draft", "Open"),
        key("question_mark", "help", "This help; Tab moves on, Space picks a station", "Help"),
        key("ctrl+q", "app.leave", "Leave", "Quit"),
    ]

    def __init__(self, catalog: Catalog) -> None:
        super().__init__()
        known = [one for one in catalog.table(facts.PLACES).values() if one.name in catalog.table(facts.DRIVES)]
        longitude, latitude, _ = np.degrees(geodetic([one.xyz_m for one in known]))
        self.places = {one.name: place for one, *place in zip(known, longitude, latitude, strict=True)}
        self.catalog, self.chosen = catalog, set[str]()

    def compose(self) -> ComposeResult:
        yield Static(id="status")
        with Container(id="panes"):
            with Vertical(id="picker"):
                yield Select.from_values(NETWORKS, allow_blank=False, id="network", compact=True)
                yield Input(placeholder="Search stations", id="search", compact=True)
                yield SelectionList[str]()
            yield StationMap({name: (x, y) for name, (x, y) in self.places.items()}, self.chosen)
        fields = {
            "start": ("Start, UTC", f"{datetime.now(UTC) + timedelta(days=1):%Y-%m-%d} 18:00"),
            "hours": ("Hours", ""), "name": ("Code", ""), "mode": ("Mode", ""), "sources": ("Sources", ""), **_RULES,
        }  # fmt: skip
        with Grid(id="form"):
            for name, (words, value) in fields.items():
                yield Label(words)
                yield Input(value, placeholder="the usual", id=name, compact=True)
            yield Label("Optimize")
            yield Select.from_values(
                ("intensive", "network", "astrometry"), allow_blank=False, id="preset", compact=True
            )
            yield Label()
            yield Button("Begin", "primary", id="begin", action="screen.begin", compact=True)
        yield Footer()

    def on_select_changed(self, event: Select.Changed) -> None:
        if event.select.id == "network":
            stations, hours, mode = NETWORKS[str(event.value)]
            self.chosen.clear()
            self.chosen.update(set(stations.split()) & set(self.places))
            self.query_one("#hours", Input).value, self.query_one("#mode", Input).value = str(hours), mode
            self.query_one("#preset", Select).value = "intensive" if hours * 3600 < SHORT_S else "network"
            self._list()

    def on_input_changed(self, event: Input.Changed) -> None:
        if event.input.id == "search":
            self._list()

    def _list(self) -> None:
        wanted, listing = self.query_one("#search", Input).value.upper(), self.query_one(SelectionList)
        names = sorted(
            (name for name in self.places if wanted in name), key=lambda name: (name not in self.chosen, name)
        )
        listing.clear_options().add_options([(Text(name), name, name in self.chosen) for name in names])
        self.show()

    def on_selection_list_selection_toggled(self, event: SelectionList.SelectionToggled[str]) -> None:
        self.chosen ^= {event.selection.value}
        self.show()

    def show(self) -> None:
        self.status(f"A new schedule for {len(self.chosen)} stations: {' '.join(sorted(self.chosen))}")
        self.query_one(StationMap).refresh()

    def _typed(self) -> dict[str, Any]:
        typed = {
            str(field.id): field.value.strip()
            for field in self.query("#form Input").results(Input)
            if field.value.strip()
        }
        return {
            **typed,
            "stations": sorted(self.chosen),
            "optimize": {"preset": self.query_one("#preset", Select).value},
        }

    @staticmethod
    def _plan(keys: dict[str, Any]) -> "Plan":
        from vlbisched.scheduling.model.plan_files import make_plan

        for name in {"hours", *_RULES} & set(keys):
            try:
                keys[name] = int(keys[name]) if name.endswith("_s") else float(keys[name])
            except ValueError:
                raise InputError(f"{name} must be a number, not '{keys[name]}'") from None
        if " " in keys.get("sources", ""):
            keys["sources"] = keys["sources"].replace(",", " ").split()
        return make_plan(rules={name: keys.pop(name) for name in _RULES if name in keys}, **keys)

    def _build(self, draft: Any) -> None:
        from vlbisched.tui.builder import BuilderScreen

        self.app.switch_screen(BuilderScreen(draft))

    def action_begin(self) -> None:
        def begin() -> Any:  # the solver and the kernels load here, behind the first screen
            from vlbisched.editors.schedule import Draft
            from vlbisched.scheduling.model.schedule import Schedule
            from vlbisched.scheduling.model.setup import resolve

            return Draft(Schedule(resolve(self._plan(typed), self.catalog)), self.catalog)

        typed = self._typed()
        self.work("Reading the catalogs", begin, self._build)

    def action_save(self) -> None:
        def save(text: str) -> str:
            from vlbisched.scheduling.model.plan_files import write_plan

            if Path(text).exists():
                raise InputError(f"{text} exists; give a new name")
            write_plan(self._plan(typed), text)
            return f"Wrote {text}"

        typed = self._typed()
        self.ask("Save the plan as", "Saving", save, "plan.toml")

    def action_open(self) -> None:
        def opened(text: str) -> None:
            from vlbisched.editors.schedule import Draft

            self.app.call_from_thread(self._build, Draft.open(Path(text).expanduser(), self.catalog))

        self.ask("Open a plan, a .skd or VEX file, or a draft", "Opening", opened)
