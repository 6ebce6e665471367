"""The bundled tables, overridden entry by entry by the community's files in the user's folders."""

import os
from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import astropy_iers_data
import msgspec
import numpy as np

from catalogs.facts import Fact
from catalogs.support.arrays import Floats
from catalogs.support.errors import in_file
from catalogs.support.files import content_mark

T = TypeVar("T")
TABLES = Path(__file__).with_name("tables")
Origins = dict[str, dict[str, list[str]]]  # kind of fact -> file -> the stations or sources that it gave


class Catalog:
    """Stations, sources and coefficients.

    `folders` hold the community's own files, which override the bundled tables; a later folder overrides
    an earlier one. With none given, the folders are those of the variable `VLBISCHED_DATA`.
    """

    def __init__(self, folders: Iterable[Path | str] = ()) -> None:
        named = list(folders) or filter(None, os.environ.get("VLBISCHED_DATA", "").split(os.pathsep))
        self.folders = tuple(Path(folder) for folder in named)
        self._files: list[Path] = []
        for folder in self.folders:
            if not folder.is_dir():
                raise in_file(folder, "no such folder of data files")
            self._files += sorted(path for path in [*folder.glob("*"), *folder.glob("*/*")] if path.is_file())
        self._loaded: dict[str, tuple[dict[str, Any], dict[str, Path]]] = {}

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Catalog, (tuple(folder.resolve() for folder in self.folders),)

    def signature(self) -> list[tuple[str, str]]:
        """What tells whether any table has changed since a result was stored: ours, the EOP series, or the user's."""
        bundled = sorted(path for path in TABLES.iterdir() if path.is_file())
        eop = [Path(astropy_iers_data.IERS_B_FILE), Path(astropy_iers_data.IERS_A_FILE)]
        return [(path.name, content_mark(path)) for path in (*bundled, *eop, *self._files)]

    def files(self, patterns: str) -> list[Path]:
        """The user's files whose lower-case name, less any `.gz`, fits one of `a|b`; the strongest last."""
        return [
            path
            for path in self._files
            if any(fnmatchcase(path.name.lower().removesuffix(".gz"), one) for one in patterns.split("|"))
        ]

    def table(self, fact: Fact[T]) -> Mapping[str, T]:
        if fact.name not in self._loaded:
            entries, origins = dict(_bundled(fact) if fact.bundled else {}), {}
            for path in self.files(fact.files):
                given = fact.read(path)
                if fact.bundled and not given:
                    raise in_file(path, f"no {fact.name.replace('-', ' ')} found in this file")
                entries.update(given)
                origins.update(dict.fromkeys(given, path))
            self._loaded[fact.name] = entries, origins
        return self._loaded[fact.name][0]

    def file_of(self, fact: Fact[Any], key: str) -> Path | None:
        """The user's file that gave an entry; None for a bundled one."""
        self.table(fact)
        return self._loaded[fact.name][1].get(key)

    def get(self, fact: Fact[T], key: str, origins: Origins, owner: str = "") -> T | None:
        """One entry, noting in `origins` where it came from."""
        entry = self.table(fact).get(key)
        if entry is not None:
            note(origins, fact.name, self.file_of(fact, key) or f"bundled ({fact.credit})", owner)
        return entry


def note(origins: Origins, kind: str, origin: Path | str, owner: str = "") -> None:
    owners = origins.setdefault(kind, {}).setdefault(str(origin), [])
    if owner and owner not in owners:
        owners.append(owner)


@cache
def _bundled(fact: Fact[T]) -> dict[str, T]:
    table = msgspec.defstruct("Table", [("entries", dict[str, fact.record])])  # type: ignore[name-defined]
    return msgspec.json.decode((TABLES / f"{fact.name}.json").read_bytes(), type=table).entries  # type: ignore[attr-defined]


@cache
def standard_table(name: str) -> Floats:
    """A table of a standard, which no user's file replaces."""
    return np.loadtxt(TABLES / f"{name}.csv", delimiter=",", encoding="utf-8")
