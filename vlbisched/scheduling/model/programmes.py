"""Programmes: the keys of a plan that a type of session brings. `programmes*.toml` under `--data` extend ours."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, NamedTuple

from catalogs.catalog import Catalog
from catalogs.readers.master import Listed
from catalogs.support.errors import InputError, in_file, unknown
from catalogs.support.files import read_text
from catalogs.support.settings import convert, line_of, parse_toml
from vlbisched.scheduling.model.plan import Plan

Keys = dict[str, Any]  # a plan's keys as TOML has them, with tables as dictionaries

_BUNDLED = Path(__file__).with_suffix(".toml")
_LONGEST_BRIEF_HOURS = 2  # a session of up to this length is guessed to be an Intensive
_LONGEST_FILE_NAME = 250
_STAND_IN_SESSION = {"start": "2000-01-01", "hours": 1, "stations": ["A", "B"]}  # to try a programme's keys


def merged(base: Mapping[str, Any], overrides: Mapping[str, Any]) -> Keys:
    """`base` with the keys of `overrides`, at any depth and in any letter case. A list is replaced whole."""
    keys = dict(base)
    spellings = {str(key).lower(): key for key in base}
    for key, value in overrides.items():
        if str(key).lower() in spellings:
            inherited = keys.pop(spellings.pop(str(key).lower()))
            if isinstance(value, Mapping) and isinstance(inherited, Mapping):
                value = merged(inherited, value)
        keys[key] = value
    return keys


class _Table(NamedTuple):
    """A programme as the files have it."""

    name: str
    keys: Keys  # with `like` and `types`
    path: Path  # of the last file that has it


@dataclass(frozen=True)
class Programme:
    name: str
    types: tuple[str, ...] = ()  # patterns for the master schedule's types of session that it serves
    keys: Keys = field(default_factory=dict)  # with those of the programme that it is like


@dataclass(frozen=True)
class Programmes:
    by_name: dict[str, Programme]  # by upper-case name; the user's come last

    @classmethod
    def at_hand(cls, catalog: Catalog) -> "Programmes":
        """A user's table of one of our names changes only the keys that it has, also in those that are like it."""
        tables: dict[str, _Table] = {}
        for path in [_BUNDLED, *catalog.files("programmes*.toml")]:
            for name, keys in _tables_in(path).items():
                earlier = tables.pop(name.upper(), None)
                earlier_keys = earlier.keys if earlier else {}
                tables[name.upper()] = _Table(name, merged(earlier_keys, keys), path)
        return cls({key: _inheriting(key, tables) for key in tables})

    def named(self, name: str) -> Programme:
        if name.upper() not in self.by_name:
            raise InputError(unknown("programme", name, [programme.name for programme in self.by_name.values()]))
        return self.by_name[name.upper()]

    def of_type(self, kind: str) -> Programme | None:
        """The last programme that serves this type of session."""
        for programme in reversed(self.by_name.values()):
            if any(fnmatchcase(kind.upper(), pattern.upper()) for pattern in programme.types):
                return programme
        return None

    def guessed(self, session: Listed, all_vgos: bool) -> Programme:
        """By the words of its type, its length, and whether all its antennas are VGOS ones."""
        kind = session.kind.upper()
        brief = session.intensive or session.hours <= _LONGEST_BRIEF_HOURS
        vgos = "VGOS" in kind or (all_vgos and "SX" not in kind)
        if brief:
            return self.named("VGOS-INT" if vgos else "intensive")
        if "CRF" in kind:
            return self.named("VGOS-CRF" if vgos else "CRF")
        return self.named("VGOS-OPS" if vgos else "geodetic")


def _tables_in(path: Path) -> dict[str, Keys]:
    """A file's programmes, by name."""
    text = read_text(path)
    tables = parse_toml(text, path)
    if tables.pop("version", 1) != 1:
        raise in_file(path, "its version is not 1, the only one that this vlbisched reads", line_of(text, ["version"]))
    return {name: _checked_keys(name, table, path, text) for name, table in tables.items()}


def _checked_keys(name: str, table: object, path: Path, text: str) -> Keys:
    """One programme's keys in lower case, with a source list beside the file by its whole path."""
    if not isinstance(table, dict):
        raise in_file(path, f"'{name}' must be a table, named for its programme", line_of(text, [name]))
    keys = {key.lower(): value for key, value in table.items()}
    types = keys.get("types", [])
    has_patterns = isinstance(types, list) and all(isinstance(pattern, str) for pattern in types)
    if not has_patterns or not isinstance(keys.get("like", ""), str):
        raise in_file(path, "`types` is a list of patterns, and `like` a name", line_of(text, [name]))
    if path != _BUNDLED:
        convert(merged(_STAND_IN_SESSION, _plan_keys(keys)), Plan, path, text)
    if isinstance(keys.get("sources"), str):
        keys["sources"] = beside(keys["sources"], path.parent)
    return keys


def beside(source_list: str, folder: Path) -> str:
    """The whole path of a source list that lies in this folder; any other as it is named."""
    if len(source_list) < _LONGEST_FILE_NAME and (folder / source_list).is_file():
        return str((folder / source_list).resolve())
    return source_list


def _plan_keys(table: Keys) -> Keys:
    return {key: value for key, value in table.items() if key not in ("like", "types")}


def _inheriting(key: str, tables: Mapping[str, _Table]) -> Programme:
    """A programme with the keys of the one that it is `like`, and of the one that that is like, and so on."""
    table = tables[key]
    keys = _plan_keys(table.keys)
    lineage = [key]
    while parent := tables[lineage[-1]].keys.get("like", "").upper():
        if parent in lineage:
            raise in_file(table.path, f"[{table.name}] is, in the end, like itself")
        if parent not in tables:
            names = [other.name for other in tables.values()]
            raise in_file(table.path, f"[{table.name}]: {unknown('programme', parent, names)}")
        keys = merged(_plan_keys(tables[parent].keys), keys)
        lineage.append(parent)
    return Programme(table.name, tuple(table.keys.get("types", ())), keys)
