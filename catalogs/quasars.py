"""Radio sources by any of their names."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, TypeVar

import erfa
import numpy as np

from catalogs import facts, learnt
from catalogs.catalog import Catalog, Origins, note
from catalogs.constants import ARCSEC, PS
from catalogs.support.errors import InputError, unknown

T = TypeVar("T")
_ICRF_NAME = re.compile(r"J\d{6}\.\d[-+]\d{6}")
_NAME_DECIMALS = 6  # of a position, before it is truncated to a name


@dataclass(frozen=True)
class Quasar:
    name: str
    ra_rad: float
    dec_rad: float
    sigma_mas: float = np.inf
    defining: bool = False
    iers: str = ""
    structure_index: float | None = None
    structure_s: float | None = None  # the strength of its structure noise, where that was learnt


@lru_cache(maxsize=4)
def _ivs_names(catalog: Catalog) -> dict[str, str]:
    """Every known name of a source -> its name in the IVS table. Official names outrank aliases."""
    names = catalog.table(facts.SOURCE_NAMES)
    found = {alias: name for name, entry in names.items() for alias in entry.aliases}
    found |= {iers: iers for iers in catalog.table(facts.ICRF)}
    found |= {entry.iers: name for name, entry in names.items()}
    return found | {name: name for name in names}


def _ivs_name(catalog: Catalog, name: str) -> str:
    known, wanted = _ivs_names(catalog), "".join(name.upper().split())
    return known.get(wanted) or known.get(wanted.replace("_", ""), "")


def designation(catalog: Catalog, name: str) -> str | None:
    """The IERS designation of a source given by any name, in any letter case."""
    ivs = _ivs_name(catalog, name)
    entry = catalog.table(facts.SOURCE_NAMES).get(ivs)
    return entry.iers if entry else ivs or None


def j2000_names(catalog: Catalog, quasar: Quasar) -> tuple[str, str]:
    """The ICRF designation, JHHMMSS.s+DDMMSS, and the IAU's, JHHMM+DDMM.

    They are the IVS table's, since a name outlives the position that it was made from. A source that the table lacks
    is named by its position, truncated.
    """
    entry = catalog.table(facts.SOURCE_NAMES).get(_ivs_name(catalog, quasar.name))
    _, (hours, minutes, seconds, fraction) = erfa.a2tf(_NAME_DECIMALS, quasar.ra_rad % (2 * np.pi))
    sign, (degrees, arcminutes, arcseconds, _) = erfa.a2af(_NAME_DECIMALS, quasar.dec_rad)
    tenths = fraction // 10 ** (_NAME_DECIMALS - 1)
    made = (
        f"J{hours:02d}{minutes:02d}{seconds:02d}.{tenths}{sign.decode()}{degrees:02d}{arcminutes:02d}{arcseconds:02d}"
    )
    long_name = next(filter(_ICRF_NAME.fullmatch, entry.aliases if entry else ()), made)
    return long_name, long_name[:5] + long_name[9:14]


@lru_cache(maxsize=8)
def _learnt_keys(catalog: Catalog, fact: facts.Fact[Any]) -> dict[tuple[str, str], str]:
    """(IERS designation, band) -> the fact's key, which may have any of the source's names."""
    keys = {}
    for key in catalog.table(fact):
        name, _, band = key.partition("/")
        keys[designation(catalog, name) or name, band] = key
    return keys


def learnt_of(catalog: Catalog, fact: facts.Fact[T], name: str, origins: Origins, band: str = "") -> T | None:
    """What was learnt of a source, which is given by any of its names."""
    keys = _learnt_keys(catalog, fact)
    key = keys.get((designation(catalog, name) or name, band)) if keys else None
    return catalog.get(fact, key, origins, name) if key else None


def find_quasar(catalog: Catalog, name: str, header: tuple[float, float] | None, origins: Origins) -> Quasar:
    quasar = _listed_quasar(catalog, name, header, origins)
    structure_ps = learnt_of(catalog, learnt.STRUCTURE, name, origins)
    return quasar if structure_ps is None else replace(quasar, structure_s=structure_ps * PS)


def _listed_quasar(catalog: Catalog, name: str, header: tuple[float, float] | None, origins: Origins) -> Quasar:
    iers = designation(catalog, name) or name
    if icrf := catalog.get(facts.ICRF, iers, origins, name):
        structure_index = catalog.get(facts.STRUCTURE_INDICES, iers, origins, name)
        return Quasar(name, icrf.ra_rad, icrf.dec_rad, icrf.sigma_mas, icrf.defining, iers, structure_index)
    if listed := catalog.get(facts.SOURCE_NAMES, _ivs_name(catalog, name), origins, name):
        return Quasar(name, listed.ra_rad, listed.dec_rad, iers=iers)
    if header is None:
        raise InputError(unknown("source", name, _ivs_names(catalog)) + " (and no position is given)")
    note(origins, "header", "the session", name)
    return Quasar(name, *header, iers=name)


def find_quasars(
    catalog: Catalog,
    names: Sequence[str],
    headers: Mapping[str, tuple[float, float]],
    origins: Origins,
    warnings: list[str],
) -> tuple[Quasar, ...]:
    """The tables outrank a session's header, since some programs wrote southern declinations wrongly."""
    found = tuple(find_quasar(catalog, name, headers.get(name), origins) for name in names)
    for name in names:
        if designation(catalog, name) is None:
            warnings.append(f"{name} is in no table: it starts from the session's own position, outside the datum")
    astray = [
        q.name for q in found if q.name in headers and erfa.seps(q.ra_rad, q.dec_rad, *headers[q.name]) > 10 * ARCSEC
    ]
    if astray:
        some = ", ".join(astray[:3]) + f" and {len(astray) - 3} more" * (len(astray) > 3)
        warnings.append(f"the session's header puts {some} far from the catalog's position, which is used")
    return found
