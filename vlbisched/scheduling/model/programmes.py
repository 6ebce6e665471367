"""Programmes: the keys of a plan that a type of session brings. `programmes*.toml` under `--data` extend ours."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from catalogs.catalog import Catalog
from catalogs.readers.master import Listed
from catalogs.support.errors import InputError, in_file, unknown
from catalogs.support.files import read_text
from catalogs.support.settings import convert, line_of, parse_toml
from vlbisched.scheduling.model.plan import Plan

Keys = dict[str, Any]  # a plan's keys as TOML has them, with tables as dictionaries

_BUNDLED = Path(__file__).with_suffix(".toml")
_SESSIONS_OWN = {"start": "2000-01-01", "hours": 1, "stations": ["A", "B"]}  # stand-ins, to try a programme's keys


def merged(base: Mapping[str, Any], own: Mapping[str, Any]) -> Keys:
    """`base` with the keys of `own`, at any depth and in any letter case. A list is replaced whole."""
    result = dict(base)
    spellings = {str(key).lower(): key for key in base}
    for key, value in own.items():
        inherited = result.pop(spellings.pop(str(key).lower(), None), None)  # type: ignore[arg-type]
        both_tables = isinstance(value, Mapping) and isinstance(inherited, Mapping)
        result[key] = merged(inherited, value) if both_tables else value
    return result


@dataclass(frozen=True)
class Programme:
    name: str
    types: tuple[str, ...] = ()
    keys: Keys = field(default_factory=dict)  # with those of the programme that it is like


@dataclass(frozen=True)
class Programmes:
    by_name: dict[str, Programme]  # by upper-case name; the user's come last

    @classmethod
    def at_hand(cls, catalog: Catalog) -> "Programmes":
        """A user's table of one of our names changes only the keys that it has, also in those that are like it."""
        tables: dict[str, tuple[str, Keys, Path]] = {}
        for path in [_BUNDLED, *catalog.files("programmes*.toml")]:
            for name, table in _tables_in(path).items():
                _, earlier, _ = tables.pop(name.upper(), (name, {}, path))
                tables[name.upper()] = name, merged(earlier, table), path
        return cls({key: _inheriting(key, tables) for key in tables})

    def named(self, name: str) -> Programme:
        if name.upper() not in self.by_name:
            raise InputError(unknown("programme", name, [one.name for one in self.by_name.values()]))
        return self.by_name[name.upper()]

    def of_type(self, kind: str) -> Programme | None:
        for programme in reversed(self.by_name.values()):
            if any(fnmatchcase(kind.upper(), pattern.upper()) for pattern in programme.types):
                return programme
        return None

    def guessed(self, session: Listed, all_vgos: bool) -> Programme:
        """By the words of its type, its length, and whether all its antennas are VGOS ones."""
        kind = session.kind.upper()
        brief = session.intensive or session.hours <= 2
        if "VGOS" in kind or (all_vgos and "SX" not in kind):
            return self.named("VGOS-INT" if brief else "VGOS-CRF" if "CRF" in kind else "VGOS-OPS")
        return self.named("intensive" if brief else "CRF" if "CRF" in kind else "geodetic")


def _tables_in(path: Path) -> dict[str, Keys]:
    text = read_text(path)
    tables = parse_toml(text, path)
    if tables.pop("version", 1) != 1:
        raise in_file(path, "its version is not 1, the only one that this vlbisched reads", line_of(text, ["version"]))
    for name, table in tables.items():
        if not isinstance(table, dict):
            raise in_file(path, f"'{name}' must be a table, named for its programme", line_of(text, [name]))
        tables[name] = table = {key.lower(): value for key, value in table.items()}
        types = table.get("types", [])
        if not (isinstance(types, list) and all(isinstance(one, str) for one in [*types, table.get("like", "")])):
            raise in_file(path, "`types` is a list of patterns, and `like` a name", line_of(text, [name]))
        if path != _BUNDLED:
            convert(merged(_SESSIONS_OWN, _plan_keys(table)), Plan, path, text)
        if isinstance(table.get("sources"), str):
            table["sources"] = beside(table["sources"], path.parent)
    return tables


def beside(source_list: str, folder: Path) -> str:
    """The whole path of a source list that lies in this folder; any other as it is named."""
    longest_file_name = 250
    if len(source_list) < longest_file_name and (folder / source_list).is_file():
        return str((folder / source_list).resolve())
    return source_list


def _plan_keys(table: Keys) -> Keys:
    return {key: value for key, value in table.items() if key not in ("like", "types")}


def _inheriting(key: str, tables: Mapping[str, tuple[str, Keys, Path]]) -> Programme:
    name, table, path = tables[key]
    keys = _plan_keys(table)
    visited = [key]
    while parent := tables[visited[-1]][1].get("like", "").upper():
        if parent in visited:
            raise in_file(path, f"[{name}] is, in the end, like itself")
        if parent not in tables:
            raise in_file(path, f"[{name}]: {unknown('programme', parent, [own[0] for own in tables.values()])}")
        keys = merged(_plan_keys(tables[parent][1]), keys)
        visited.append(parent)
    return Programme(name, tuple(table.get("types", ())), keys)
