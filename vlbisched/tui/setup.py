"""The set-up of a new schedule: what it starts from, its stations on a map, and the keys most often changed."""

from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container, Grid, Vertical
from textual.widgets import Button, Footer, Input, Label, OptionList, Select, SelectionList, Static

from catalogs import facts
from catalogs.catalog import Catalog
from catalogs.geodesy import geodetic
from catalogs.masters import REMEDY
from catalogs.support.errors import InputError
from vlbisched.editors.starts import Start, all_starts, matching, networks
from vlbisched.tui.builder import BuilderScreen
from vlbisched.tui.building.station_map import StationMap
from vlbisched.tui.workbench import Workbench, key

if TYPE_CHECKING:
    from vlbisched.editors.schedule import Draft
    from vlbisched.scheduling.model.plan import Plan

_FIELDS = {"start": "Start, UTC", "hours": "Hours", "name": "Code", "mode": "Mode", "sources": "Sources"}
_RULES = {"min_elevation_deg": "Lowest, °", "min_scan_s": "Shortest, s", "max_scan_s": "Longest, s"}
_PRESETS = ("intensive", "network", "astrometry")
_MOST_LISTED = 200  # starts; typing finds the others


def _now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


class SetupScreen(Workbench):
    AUTO_FOCUS = "#from"
    BINDINGS: ClassVar[list[BindingType]] = [
        key("ctrl+b", "begin", "Begin the schedule; or Enter", "Begin"),
        key("ctrl+s", "save", "Save as a plan", "Save plan"),
        key("ctrl+o", "open", "Open a plan, a schedule or a draft", "Open"),
        key("escape", "stop", "Stop the work under way"),
        key("f1,question_mark", "help", "This help; Tab moves on, Space or a click on the map picks a station", "Help"),
        key("ctrl+q", "app.leave", "Leave", "Quit"),
        Binding("down", "step(1)", "The next start", show=False),
        Binding("up", "step(-1)", "The start before", show=False),
    ]

    def __init__(self, catalog: Catalog) -> None:
        super().__init__()
        self.catalog = catalog
        drives = catalog.table(facts.DRIVES)
        known = [place for place in catalog.table(facts.PLACES).values() if place.name in drives]
        longitudes, latitudes, _ = np.degrees(geodetic([place.xyz_m for place in known]))
        self.places = {place.name: (x, y) for place, x, y in zip(known, longitudes, latitudes, strict=True)}
        self.chosen: set[str] = set()
        self._starts = networks()
        self._listed: list[Start] = []
        self._start = self._starts[0]

    def compose(self) -> ComposeResult:
        known = self.catalog.table(facts.CODES)
        codes = {name: known[name].code if name in known else name for name in self.places}
        yield Static(id="status")
        with Container(id="setup"):
            with Vertical(id="starts") as starts:
                starts.border_title = "Start from"
                yield Input(placeholder="Session, programme, plan", id="from", compact=True)
                yield OptionList(id="listed", compact=True)
            yield StationMap(self.places, codes, self.chosen)
            with Vertical(id="picker") as picker:
                picker.border_title = "Stations"
                yield Input(placeholder="Search", id="search", compact=True)
                yield SelectionList[str](compact=True)
            with Grid(id="form"):
                for name, words in (_FIELDS | _RULES).items():
                    yield Label(words)
                    yield Input(placeholder="the usual", id=name, compact=True)
                yield Label("Optimize")
                yield Select.from_values(_PRESETS, prompt="the usual", id="preset", compact=True)
                yield Label()
                yield Button("Begin", "primary", id="begin", action="screen.begin", compact=True)
        yield Footer()

    def on_mount(self) -> None:
        def found(starts: list[Start]) -> None:
            self._starts = starts
            self._list_starts()

        self._list_starts()
        self._take(self._start)
        self.behind("starts", lambda: all_starts(self.catalog, Path(), _now()), found)

    def _list_starts(self) -> None:
        text = self.query_one("#from", Input).value
        self._listed = matching(self._starts, text)[:_MOST_LISTED]
        listing = self.query_one("#listed", OptionList)
        listing.clear_options()
        listing.add_options(Text.assemble(f"{one.name:9} ", (one.words, "dim"), no_wrap=True) for one in self._listed)
        if self._listed:
            listing.highlighted = self._listed.index(self._start) if self._start in self._listed and not text else 0

    def _take(self, start: Start) -> None:
        """Fill in the stations and the form."""
        self._start = start
        if start.stations or start.path:
            self.chosen.clear()
            self.chosen.update(start.stations)
        shown = {} if start.path else {"start": f"{_now() + timedelta(days=1):%Y-%m-%d} 18:00", **start.shown}
        for name in _FIELDS:
            self.query_one(f"#{name}", Input).value = shown.get(name, "")
        self.query_one("#form").disabled = self.query_one("#picker").disabled = start.path is not None
        self._list_stations()

    def _list_stations(self) -> None:
        wanted = self.query_one("#search", Input).value.upper()
        names = [name for name in {*self.places, *self.chosen} if wanted in name]
        names.sort(key=lambda name: (name not in self.chosen, name))
        listing = self.query_one(SelectionList)
        listing.clear_options().add_options([(Text(name), name, name in self.chosen) for name in names])
        self.show()

    def show(self) -> None:
        start = self._start
        if start.path:
            self.status(f"Enter opens the {start.words} {start.name}")
        else:
            self.status(f"Enter begins {start.name}, with {len(self.chosen)} stations: {' '.join(sorted(self.chosen))}")
        self.query_one(StationMap).refresh()

    def on_input_changed(self, event: Input.Changed) -> None:
        if event.input.id == "search":
            self._list_stations()
        elif event.input.id == "from":
            self._list_starts()

    def on_input_submitted(self, event: Input.Submitted) -> None:
        if event.input.id == "search":
            self.query_one(SelectionList).focus()
        else:
            self.action_begin()

    def on_option_list_option_highlighted(self, event: OptionList.OptionHighlighted) -> None:
        self._follow_highlight()

    def _follow_highlight(self) -> None:
        place = self.query_one("#listed", OptionList).highlighted
        if place is not None and place < len(self._listed) and self._listed[place] != self._start:
            self._take(self._listed[place])

    def on_selection_list_selection_toggled(self, event: SelectionList.SelectionToggled[str]) -> None:
        self.chosen ^= {event.selection.value}
        self.show()

    def on_station_map_clicked(self, event: StationMap.Clicked) -> None:
        if not self._start.path:
            self.chosen ^= {event.station}
            self._list_stations()

    def action_step(self, by: int) -> None:
        listing = self.query_one("#listed", OptionList)
        if self._listed and self.focused is self.query_one("#from"):
            listing.highlighted = ((listing.highlighted or 0) + by) % len(self._listed)

    def _typed(self) -> dict[str, Any]:
        """The start's keys, under those that differ from what it brings."""
        start = self._start
        texts = {name: self.query_one(f"#{name}", Input).value.strip() for name in (*_FIELDS, *_RULES)}
        keys: dict[str, Any] = {name: text for name, text in texts.items() if text and text != start.shown.get(name)}
        for name in {"hours", *_RULES} & keys.keys():
            try:
                keys[name] = int(texts[name]) if name.endswith("_s") else float(texts[name])
            except ValueError:
                raise InputError(f"{name} must be a number, not '{texts[name]}'") from None
        typed = {key: value for key, value in start.keys.items() if texts.get(key, True)} | keys
        typed["rules"] = {name: typed.pop(name) for name in _RULES if name in typed}
        if " " in texts["sources"]:
            typed["sources"] = texts["sources"].replace(",", " ").split()
        if "session" not in typed or self.chosen != set(start.stations):
            typed["stations"] = sorted(self.chosen)
        if (preset := self.query_one("#preset", Select).value) in _PRESETS:
            typed["optimize"] = {"preset": preset}
        return typed

    def _plan(self, keys: dict[str, Any]) -> "Plan":
        from vlbisched.scheduling.model.plan_files import make_plan, plan_of_session

        if "session" in keys:
            return plan_of_session(keys["session"], keys, catalog=self.catalog)
        return make_plan(**keys, catalog=self.catalog)

    def _build(self, draft: "Draft") -> None:
        self.app.switch_screen(BuilderScreen(draft))

    def _open(self, path: Path) -> None:
        def opened() -> "Draft":
            from vlbisched.editors.schedule import Draft

            return Draft.open(path, self.catalog)

        self.work(f"Opening {path.name}", opened, self._build)

    def action_begin(self) -> None:
        if self.is_settled or self.busy:
            self.later(self._begin_now)
        else:  # what was typed may name a session that is still being read
            self.set_timer(0.05, self.action_begin)

    def _begin_now(self) -> None:
        def begun() -> "Draft":  # the solver and the kernels load here, behind the first screen
            from vlbisched.editors.schedule import Draft
            from vlbisched.scheduling.model.schedule import Schedule
            from vlbisched.scheduling.model.setup import resolve

            return Draft(Schedule(resolve(self._plan(typed), self.catalog)), self.catalog)

        if not self._listed:
            raise InputError(f"nothing here is named '{self.query_one('#from', Input).value}'; {REMEDY}")
        self._follow_highlight()
        if self._start.path:
            self._open(self._start.path)
            return
        typed = self._typed()
        self.work("Reading the catalogs", begun, self._build)

    def action_save(self) -> None:
        def save(path: Path) -> None:
            from vlbisched.scheduling.model.plan_files import write_plan

            if path.exists():
                raise InputError(f"{path} exists; give a new name")
            typed = self._typed()
            self.work("Saving", lambda: write_plan(self._plan(typed), path), lambda _: self.tell(f"Wrote {path}"))

        self.prompt("Save the plan as", lambda text: save(Path(text).expanduser()), "plan.toml")

    def action_open(self) -> None:
        self.prompt("Open a plan, a .skd or VEX file, or a draft", lambda text: self._open(Path(text).expanduser()))
