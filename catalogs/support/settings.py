"""Validated TOML: a misspelt key is refused with its line and the nearest right one."""

import re
import tomllib
from collections.abc import Callable
from datetime import date, datetime
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import msgspec
import numpy as np
from msgspec import inspect

from catalogs.support.errors import InputError, in_file, printable, unknown
from catalogs.support.files import read_text
from catalogs.support.units import has_unit, in_unit, is_astropy, split_unit, unit_of_parameter
from catalogs.timescales import datetime_of, day_number, mjd_of, parse_utc

T = TypeVar("T")
_BARE_DATE = re.compile(r"^(\s*[\w.]+\s*=\s*)(\d{4}[-./:]\d{1,3}[-./:][\d\-./:T ]*\d(?: ?Z| ?UTC)?)(?=\s*(#|$))", re.M)
_BY_PARAMETER = "constrain"  # the table whose keys are parameters, each of which names its unit
_type_info: Callable[[Any], inspect.Type] = cache(inspect.type_info)


class Settings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    """Base of everything that is read from TOML."""

    def __reduce__(self) -> tuple[Any, ...]:
        """A default is known by its identity. So it is not sent to a worker, where its copy would count as given."""
        defaults = dict(zip(reversed(self.__struct_fields__), reversed(self.__struct_defaults__), strict=False))
        values = msgspec.structs.asdict(self)
        given = {key: value for key, value in values.items() if value is not defaults.get(key, msgspec.NODEFAULT)}
        return _rebuilt, (type(self), given)


def _rebuilt(kind: type[T], given: dict[str, Any]) -> T:
    return kind(**given)


class _Misfit(Exception):
    def __init__(self, keys: list[str], cause: str) -> None:
        self.keys, self.cause = keys, cause


def parse_toml(text: str, path: Path | str) -> dict[str, Any]:
    """A date that is not spelt TOML's way is taken as if it were quoted."""
    try:
        return tomllib.loads(_BARE_DATE.sub(r'\1"\2"', text))
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
        found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error), re.S)
        cause, line = (found[1], int(found[2])) if found else (str(error), None)
        raise in_file(path, f"not valid TOML: {printable(cause[:1].lower() + cause[1:200])}", line) from error


def read_settings(path: Path, kind: type[T]) -> T:
    text = read_text(path)
    return convert(parse_toml(text, path), kind, path, text)


def convert(data: Any, kind: type[T], path: Path | str, text: str = "") -> T:
    """`data` as `kind`. Keys may be in any letter case; `text` lets an error name the line."""
    try:
        return msgspec.convert(_tidy(data, _type_info(kind), []), kind)
    except _Misfit as misfit:
        keys, cause = misfit.keys, misfit.cause
    except msgspec.ValidationError as error:
        cause, _, where = str(error).replace("`", "").partition(" - at ")
        keys = [key for key in re.split(r"[.\[\]$]+", where) if key and not key.isdigit()]
        cause = cause.replace("Object missing required field", "missing key").replace(" | null", "")
        cause = cause.replace("object", "table").replace("str", "text") if cause.startswith("Expected") else cause
        cause = f"{'.'.join(keys)}: " * bool(keys) + cause[:1].lower() + cause[1:]
    raise in_file(path, printable(cause), line_of(text, keys))


def argument(name: str, value: Any, kind: type[T]) -> T:
    """A function's argument, read as a key of that name would be: it may be a quantity or a `Time`."""
    try:
        return msgspec.convert(_tidy(value, _type_info(kind), [name], name), kind)
    except _Misfit as misfit:
        raise InputError(printable(misfit.cause)) from misfit
    except msgspec.ValidationError as error:
        raise InputError(f"{name}: {str(error).replace('`', '').lower()}") from error


def line_of(text: str, keys: list[str]) -> int | None:
    """The line of the last of some nested keys."""
    at, found = 0, None
    for key in keys:
        pattern = rf"^[^#\n]*?(?<![\w-])[\"']?{re.escape(key)}[\"']?\s*[=.\]]"
        if match := re.compile(pattern, re.M | re.I).search(text, at):
            at, found = match.start(), text.count("\n", 0, match.start()) + 1
    return found


def _builtin(value: Any, keys: list[str], field: str) -> Any:
    """NumPy's and astropy's values as Python's. A quantity is converted to the unit that its field's name carries."""
    try:
        if has_unit(value):
            return in_unit(value, unit_of_parameter(keys[-1]) if field == _BY_PARAMETER else split_unit(field)[1])
        if is_astropy(value, "time", "Time"):
            value = value.utc.datetime
    except ValueError as error:
        raise _Misfit(keys, f"{'.'.join(keys)}: {error}") from error
    return value.tolist() if isinstance(value, np.ndarray | np.number | np.bool_ | np.str_) else value


def _tidy(value: Any, kind: inspect.Type, keys: list[str], field: str = "") -> Any:
    """`field` is the last of the `keys` that is ours, and not a station's, a source's or a band's name."""
    value = _builtin(value, keys, field)
    if isinstance(value, float) and not abs(value) < float("inf"):
        raise _Misfit(keys, f"{'.'.join(keys)} must be a finite number")
    if isinstance(kind, inspect.UnionType):
        for member in kind.types:
            value = _tidy(value, member, keys, field)
    elif isinstance(kind, inspect.StructType) and isinstance(value, dict):
        fields = {known.encode_name: known.type for known in kind.fields}
        tidied = {}
        for key, item in value.items():
            if key.lower() not in fields:
                raise _Misfit([*keys, key], unknown("key", key, fields) + f" in [{'.'.join(keys)}]" * bool(keys))
            if key.lower() in tidied:
                raise _Misfit([*keys, key], f"'{key}' is given twice")
            tidied[key.lower()] = _tidy(item, fields[key.lower()], [*keys, key], key.lower())
        return tidied
    elif isinstance(kind, inspect.DictType) and isinstance(value, dict):
        return {key: _tidy(item, kind.value_type, [*keys, key], field) for key, item in value.items()}
    elif isinstance(kind, inspect.ListType | inspect.VarTupleType) and isinstance(value, list | tuple):
        return [_tidy(item, kind.item_type, keys, field) for item in value]
    elif isinstance(kind, inspect.TupleType) and isinstance(value, list | tuple):
        return [_tidy(item, inspect.AnyType(), keys, field) for item in value]
    elif isinstance(kind, inspect.LiteralType) and isinstance(value, str):
        choices = {str(choice).lower(): choice for choice in kind.values}
        if value.lower() not in choices:
            raise _Misfit(keys, unknown(".".join(keys), value, map(str, kind.values)))
        return choices[value.lower()]
    elif isinstance(kind, inspect.DateTimeType) and isinstance(value, str | date):
        try:
            when: datetime = parse_utc(value) if isinstance(value, str) else datetime_of(mjd_of(value))
            day_number(when.year, 1, 1)
        except (ValueError, OverflowError) as error:
            raise _Misfit(keys, f"{'.'.join(keys)}: {error}") from error
        return when
    return value


def plain(settings: Any) -> Any:
    """Settings as dictionaries and lists, without what is at its default."""
    return msgspec.to_builtins(settings, enc_hook=lambda number: number.item())  # NumPy's scalars
