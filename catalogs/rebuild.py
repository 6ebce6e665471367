"""Rebuild the bundled tables from the community's files: `python -m catalogs.rebuild FOLDER...`"""

import sys
from collections.abc import Iterable
from pathlib import Path

import msgspec

from catalogs import facts
from catalogs.catalog import TABLES, Catalog
from catalogs.support.errors import VlbiError
from catalogs.support.files import write_text

_TYPED = TABLES / "typed"  # the facts of which the community keeps no file


def rebuild(folders: Iterable[Path | str], into: Path = TABLES) -> list[str]:
    """Write a table for each fact that the folders have a file for, and return the tables' names."""
    catalog, written = Catalog([_TYPED, *folders]), []
    for fact in facts.ALL:
        if files := catalog.files(fact.files):
            entries = sorted(fact.read(files[-1]).items())
            rows = ",\n".join(f"{_json(key)}:{_json(entry)}" for key, entry in entries)
            head = f'"version":1,"credit":{_json(fact.credit)},"made_from":{_json(files[-1].name)}'
            write_text(into / f"{fact.name}.json", f'{{{head},"entries":{{\n{rows}\n}}}}\n')
            written.append(fact.name)
    return written


def _json(value: object) -> str:
    return msgspec.json.encode(value).decode()


if __name__ == "__main__":
    try:
        print("rebuilt:", ", ".join(rebuild(sys.argv[1:])))
    except VlbiError as error:
        sys.exit(str(error))
