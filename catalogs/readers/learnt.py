"""`learnt.toml`: what `vlbisched learn` has found out about stations and sources. It may be edited by hand."""

from collections.abc import Mapping
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Annotated, TypeVar

from msgspec import Meta, field, structs

from catalogs.support.errors import in_file, printable
from catalogs.support.files import name_of, read_text
from catalogs.support.settings import Settings, convert, line_of, parse_toml

T = TypeVar("T")

VERSION = 1
FILE_NAME = "learnt.toml"
FLUX_STEP_KM = 1000.0
FLUX_STEPS = 13  # which span the Earth's diameter
WITH_CN = ("cn_date", "wind_m_s")  # the keys that say what a `cn` stands for

_Tiny = Annotated[float, Meta(gt=0, le=1e-4)]  # so that an exponent that was left out is noticed
_Sefd = Annotated[float, Meta(ge=1, le=1e7)]
_Rate = Annotated[float, Meta(ge=1, le=1e4)]
_Settle = Annotated[float, Meta(ge=0, le=600)]
_Profile = Annotated[tuple[Annotated[float, Meta(ge=0, le=1e4)], ...], Meta(min_length=1, max_length=FLUX_STEPS)]
_Weight = Annotated[float, Meta(ge=0, le=1e9)]


class LearntStation(Settings, frozen=True):
    """A key that is left out stays as the catalogs have it."""

    cn: _Tiny | None = None  # m^(-1/3)
    cn_date: datetime | None = None  # other days follow the climate from this one; without it, `cn` holds all year
    wind_m_s: Annotated[float, Meta(gt=0, le=100)] | None = None  # that `cn` goes with; without it, the climate's
    clock_allan: _Tiny | None = None  # at 3000 s
    loss: Annotated[float, Meta(ge=0, le=1)] | None = None  # the share of its scans that give no delay
    sefd_jy: dict[str, _Sefd] = field(default_factory=dict)  # at the zenith, by band
    slew_deg_min: tuple[_Rate, _Rate] | None = None
    settle_s: tuple[_Settle, _Settle] | None = None
    weight: dict[str, _Weight] = field(default_factory=dict)  # of the evidence for a key, or for a band's SEFD


class LearntSource(Settings, frozen=True):
    structure_ps: Annotated[float, Meta(gt=0, le=1e4)] | None = None
    flux_jy: dict[str, _Profile] = field(default_factory=dict)  # by band, for each step; the last holds from there on
    weight: dict[str, _Weight] = field(default_factory=dict)


class Learnt(Settings, frozen=True):
    version: int
    date: datetime | None = None  # of the newest evidence, at which the weights hold
    learnt_from: tuple[str, ...] = ()
    station: dict[str, LearntStation] = field(default_factory=dict)
    source: dict[str, LearntSource] = field(default_factory=dict)


def read_learnt(path: Path) -> Learnt:
    """Names and bands are made upper case."""
    return _parsed(path, read_text(path))


@lru_cache(maxsize=8)
def _parsed(path: Path, text: str) -> Learnt:
    tables = parse_toml(text, path)
    version = next((value for key, value in tables.items() if key.lower() == "version"), None)
    if version is None:
        raise in_file(path, f"it must begin with `version = {VERSION}`")
    if version != VERSION:
        cause = f"version {printable(repr(version))[:20]} is not known; this release reads version {VERSION}"
        raise in_file(path, cause, line_of(text, ["version"]))
    learnt = convert(tables, Learnt, path, text)

    def by_name(table: Mapping[str, T], *keys: str) -> dict[str, T]:
        named: dict[str, T] = {}
        for key, entry in table.items():
            try:
                name = name_of(key)
            except ValueError as error:
                raise in_file(path, printable(str(error)), line_of(text, [*keys, key])) from error
            if name in named:
                raise in_file(path, f"{name} is given twice", line_of(text, [*keys, key]))
            named[name] = entry
        return named

    def by_band(table: Mapping[str, T], *keys: str) -> dict[str, T]:
        for band in table:
            if len(band) != 1 or not band.isascii() or not band.isalpha():
                raise in_file(path, f"'{printable(band[:20])}' is not a band's letter", line_of(text, [*keys]))
        return by_name(table, *keys)

    for name, station in learnt.station.items():
        for key in WITH_CN:
            if getattr(station, key) and station.cn is None:
                raise in_file(path, f"{printable(name[:30])} has a {key}, but no cn", line_of(text, [name, key]))
    stations = {
        name: structs.replace(station, sefd_jy=by_band(station.sefd_jy, name, "sefd_jy"))
        for name, station in learnt.station.items()
    }
    sources = {
        name: structs.replace(source, flux_jy=by_band(source.flux_jy, name, "flux_jy"))
        for name, source in learnt.source.items()
    }
    return structs.replace(learnt, station=by_name(stations), source=by_name(sources))
