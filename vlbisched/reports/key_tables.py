"""The manual's tables of keys, made from the classes that define the keys.

    python -m vlbisched.reports.key_tables docs/plans.md

rewrites what lies between each `<!-- keys of MODULE.CLASS -->` and the next `<!-- end of keys -->`. A key's unit comes
from its name, its choices and its default from its field, and its meaning from the docstring below the field. That
may end in `Default: WORDS`, for a default that depends on something.
"""

import ast
import inspect
import json
import re
import sys
from collections.abc import Iterator
from datetime import datetime
from importlib import import_module
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from msgspec import structs

from catalogs.support.files import write_text
from catalogs.support.settings import Settings
from catalogs.support.units import split_unit
from vlbisched.reports.unit_symbols import symbol_of

# `with the defaults of MODULE.NAME` names settings that stand in for the fields whose default is None.
_TABLE = re.compile(
    r"(?P<mark><!-- keys of (?P<kind>[\w.]+)(?:, with the defaults of (?P<usual>[\w.]+))? -->\n)"
    r".*?(?P<end><!-- end of keys -->)",
    re.S,
)
_DEFAULT = " Default: "
_HEADER = ("| key | unit | default | meaning |", "|---|---|---|---|")


def with_tables(page: str) -> str:
    """The page with each of its tables of keys made anew."""

    def remade(found: re.Match[str]) -> str:
        usual = _named(found["usual"]) if found["usual"] else None
        return "\n".join([found["mark"], *_HEADER, *rows(_named(found["kind"]), usual), "", found["end"]])

    return _TABLE.sub(remade, page)


def tabled_classes(page: str) -> list[type[Settings]]:
    return [_named(found["kind"]) for found in _TABLE.finditer(page)]


def _named(path: str) -> Any:
    module, _, name = path.rpartition(".")
    return getattr(import_module(module), name)


def docstrings(kind: type[Settings]) -> dict[str, str]:
    """Of each field that the class itself defines, on one line. Empty if the field has none."""
    (definition,) = ast.parse(inspect.getsource(kind)).body
    assert isinstance(definition, ast.ClassDef)
    found = {}
    for statement, following in pairwise([*definition.body, None]):
        if isinstance(statement, ast.AnnAssign):
            text = ast.literal_eval(following.value) if isinstance(following, ast.Expr) else ""
            found[ast.unparse(statement.target)] = " ".join(text.split())
    return found


def rows(kind: type[Settings], usual: Settings | None = None) -> Iterator[str]:
    fields = {field.name: field for field in structs.fields(kind)}
    for key, docstring in docstrings(kind).items():
        if not docstring:
            raise ValueError(f"{kind.__name__}.{key} needs a docstring below it, with its meaning")
        field = fields[key]
        meaning, _, default = docstring.partition(_DEFAULT)
        default = default.removesuffix(".") or _default(field, usual)
        cells = (f"`{key}`", _unit(field), default, meaning + _choices(field.type, meaning))
        yield "".join(f"| {cell} " if cell else "| " for cell in cells) + "|"


def _parts(annotation: Any) -> Iterator[Any]:
    """A type, and all that it is made of."""
    yield annotation
    for argument in get_args(annotation):
        yield from _parts(argument)


def _unit(field: structs.FieldInfo) -> str:
    if any(part is datetime for part in _parts(field.type)):
        return "UTC"
    return symbol_of(split_unit(field.name)[1])


def _default(field: structs.FieldInfo, usual: Settings | None) -> str:
    """As TOML writes it. A key that is unset, empty or a table of its own shows nothing."""
    if field.required:
        return "Required"
    value = field.default_factory() if callable(field.default_factory) else field.default
    if value is None and usual is not None:
        value = getattr(usual, field.name)
    return "" if value in (None, "", (), {}) or isinstance(value, Settings) else _as_toml(value)


def _as_toml(value: Any) -> str:
    if isinstance(value, str):
        return f"`{value}`"
    if isinstance(value, bool):
        return f"`{json.dumps(value)}`"
    if isinstance(value, tuple):
        return f"`{json.dumps(value)}`".replace(".0,", ",").replace(".0]", "]")
    return f"{value:g}"


def _choices(annotation: Any, meaning: str) -> str:
    """A sentence that lists the words that the key takes, unless its meaning names them all."""
    literals = [part for part in _parts(annotation) if get_origin(part) is Literal]
    words = [f"`{choice}`" for literal in literals for choice in get_args(literal) if isinstance(choice, str)]
    if all(word in meaning for word in words):
        return ""
    is_list = any(get_origin(part) is tuple for part in _parts(annotation))
    return f" {'A list of any' if is_list else 'One'} of {', '.join(words[:-1])} or {words[-1]}."


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]):
        write_text(path, with_tables(path.read_text(encoding="utf-8")))
