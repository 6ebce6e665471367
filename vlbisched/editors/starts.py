"""What a new schedule can start from: a usual network, a programme, a session of the master schedule, or a file."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from catalogs import facts
from catalogs.catalog import Catalog
from catalogs.constants import HOUR_S, SHORT_S
from catalogs.masters import Masters
from catalogs.support.errors import VlbiError
from catalogs.support.files import read_text
from catalogs.support.settings import parse_toml

_NETWORKS = {
    "Intensive": ("KOKEE WETTZELL", 1, ""),
    "Europe": ("MATERA MEDICINA NYALES20 ONSALA60 WETTZELL YEBES40M", 24, ""),
    "Global S/X": ("FORTLEZA HART15M ISHIOKA KOKEE MATERA NYALES20 WETTZELL YARRA12M", 24, ""),
    "VGOS": ("GGAO12M ISHIOKA KOKEE12M MACGO12M ONSA13NE RAEGYEB WESTFORD WETTZ13S", 24, "VGOS"),
}
_SCHEDULE_PATTERNS = ("*.draft.json", "*.skd", "*.vex")


@dataclass(frozen=True)
class Start:
    name: str
    words: str  # what kind of start it is
    keys: Mapping[str, Any] = field(default_factory=dict)  # of a plan
    shown: Mapping[str, str] = field(default_factory=dict)  # what the keys bring, for the form to show
    stations: tuple[str, ...] = ()  # none leaves the choice as it is
    path: Path | None = None  # of a file, which is opened as it is


def networks() -> list[Start]:
    starts = []
    for name, (stations, hours, mode) in _NETWORKS.items():
        keys: dict[str, Any] = {"hours": hours, "optimize": {"preset": _preset(hours)}}
        if mode:
            keys["mode"] = mode
        starts.append(Start(name, "network", keys, {"hours": str(hours), "mode": mode}, tuple(stations.split())))
    return starts


def _preset(hours: float) -> str:
    return "intensive" if hours * HOUR_S < SHORT_S else "network"


def _names_by_code(catalog: Catalog) -> dict[str, str]:
    return {codes.code.upper(): name for name, codes in catalog.table(facts.CODES).items()}


def _sessions(catalog: Catalog, now: datetime) -> Iterator[Start]:
    """The coming ones first, and then the past ones from the latest back."""
    names = _names_by_code(catalog)
    listed = Masters.at_hand(catalog).sessions.values()
    for session in sorted(listed, key=lambda session: (session.end < now, abs(session.start - now))):
        shown = {"start": f"{session.start:%Y-%m-%d %H:%M}", "hours": f"{session.hours:g}", "name": session.code}
        stations = tuple(names[code.upper()] for code in session.stations if code.upper() in names)
        words = f"{session.start:%Y-%m-%d} {session.kind}"
        yield Start(session.code, words, {"session": session.code}, shown, stations)


def _programmes(catalog: Catalog) -> Iterator[Start]:
    from vlbisched.scheduling.model.programmes import Programmes  # too slow for the first screen

    for programme in Programmes.at_hand(catalog).by_name.values():
        is_intensive = programme.keys.get("optimize", {}).get("preset") == "intensive"
        hours = programme.keys.get("hours", 1 if is_intensive else 24)
        yield Start(programme.name, "programme", {"programme": programme.name, "hours": hours}, {"hours": str(hours)})


def _files(folder: Path, catalog: Catalog) -> Iterator[Start]:
    names = _names_by_code(catalog)
    for path in sorted(folder.glob("*.toml")):
        try:
            keys = parse_toml(read_text(path), path)
        except VlbiError:
            continue
        given = keys.get("stations", [])
        if isinstance(given, list) and (given or "session" in keys) and "fingerprint" not in keys:
            stations = tuple(names.get(str(name).upper(), str(name).upper()) for name in given)
            yield Start(path.name, "plan", stations=stations, path=path)
    for pattern in _SCHEDULE_PATTERNS:
        for path in sorted(folder.glob(pattern)):
            yield Start(path.name, "draft" if path.suffix == ".json" else "schedule", path=path)


def all_starts(catalog: Catalog, folder: Path, now: datetime) -> list[Start]:
    return [*networks(), *_files(folder, catalog), *_sessions(catalog, now), *_programmes(catalog)]


def matching(starts: list[Start], text: str) -> list[Start]:
    """Those that have every word of the text; one that has it for its name comes first."""
    words = text.lower().split()
    found = [start for start in starts if all(word in f"{start.name} {start.words}".lower() for word in words)]
    return sorted(found, key=lambda start: start.name.lower() != text.strip().lower())
