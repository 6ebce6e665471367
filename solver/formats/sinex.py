"""SINEX 2.02: estimates, their covariance, and the normal equations with no datum."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from catalogs import facts
from catalogs.catalog import Catalog
from catalogs.constants import DAY_S, MAS, MM
from catalogs.geodesy import geodetic
from catalogs.quasars import designation
from catalogs.support.arrays import Floats
from catalogs.support.files import write_text
from catalogs.timescales import datetime_of, mjd_of
from catalogs.version import MADE_BY
from solver.estimate.kinds import DEC, EOP, POSITION, RA, Quantity, kind_of, parse_label

_AGENCY = "VLS"
_VALUES_PER_LINE = 3  # of a matrix


@dataclass(frozen=True)
class Contents:
    """In the labels' units, as in a normal point. A station's label may have `@MJD` for a later segment."""

    labels: list[str]
    epoch_mjd: float
    span_mjd: tuple[float, float]
    apriori: Floats
    corrections: Floats
    covariance: Floats
    observations: int
    normal: tuple[Floats, Floats]  # the matrix and the vector
    epochs_mjd: dict[int, float] = field(default_factory=dict)  # by place, of those that are not at `epoch_mjd`


class _Site(NamedTuple):
    code: str
    segment: int  # from 1: SINEX's solution number


def is_listed(label: str) -> bool:
    """Whether SINEX has a name for the parameter."""
    return parse_label(label).quantity.sinex is not None


def _time(mjd: float) -> str:
    day, seconds = divmod(round(mjd * DAY_S), int(DAY_S))
    return f"{datetime_of(day):%y:%j}:{seconds:05d}"


def _span(contents: Contents) -> str:
    return " ".join(map(_time, contents.span_mjd))


def _sexagesimal(degrees: float) -> str:
    total_minutes, tenths = divmod(round(abs(degrees) * 36000), 600)  # in tenths of an arcsecond
    whole_degrees, minutes = divmod(total_minutes, 60)
    sign = "-" if degrees < 0 else ""
    return f"{sign + str(whole_degrees):>3} {minutes:2d} {tenths / 10:4.1f}"


def _block(name: str, lines: Iterable[str]) -> list[str]:
    """An empty block is left out."""
    rows = list(lines)
    return [f"+{name}", *rows, f"-{name}"] if rows else []


def _lower_triangle(matrix: Floats) -> Iterator[str]:
    for row in range(len(matrix)):
        for first in range(0, row + 1, _VALUES_PER_LINE):
            values = matrix[row, first : min(first + _VALUES_PER_LINE, row + 1)]
            yield f" {row + 1:5d} {first + 1:5d}" + "".join(f" {value:21.14E}" for value in values)


def _owners(contents: Contents, quantity: Quantity) -> list[str]:
    return [label.owner for label in map(parse_label, contents.labels) if label.quantity is quantity]


def _station_of(segment: str) -> str:
    return segment.partition("@")[0]


def _sites(contents: Contents, catalog: Catalog) -> dict[str, _Site]:
    """By segment. The code is the station's CDP number, or one that we make up."""
    known = catalog.table(facts.CODES)
    sites: dict[str, _Site] = {}
    for segment in _owners(contents, POSITION.quantities[0]):
        name = _station_of(segment)
        earlier = [site for other, site in sites.items() if _station_of(other) == name]
        if earlier:
            code = earlier[0].code
        elif name in known and known[name].cdp.isdigit():
            code = known[name].cdp
        else:
            code = f"X{len(sites):03d}"
        sites[segment] = _Site(code, len(earlier) + 1)
    return sites


def _site_blocks(contents: Contents, sites: dict[str, _Site], catalog: Catalog) -> list[str]:
    """Positions are of the antennas, not of monuments, so the eccentricities are zero."""
    known = catalog.table(facts.CODES)
    span = _span(contents)
    ids = []
    eccentricities = []
    epochs = []
    for segment, site in sites.items():
        epochs.append(f" {site.code:4}  A {site.segment:4d} R {span} {_time(contents.epoch_mjd)}")
        if site.segment > 1:
            continue
        name = _station_of(segment)
        xyz_m = contents.apriori[[contents.labels.index(label) for label in POSITION.labels(segment)]] * MM
        longitude, latitude, height_m = map(float, geodetic(xyz_m))
        place = f"{_sexagesimal(np.degrees(longitude) % 360)} {_sexagesimal(np.degrees(latitude))} {height_m:7.1f}"
        domes = known[name].domes if name in known else "-" * 9
        ids.append(f" {site.code:4}  A {domes:9.9} R {name:22.22} {place}")
        eccentricities.append(f" {site.code:4}  A ---- R {span} XYZ" + "   0.0000" * 3)
    return _block("SITE/ID", ids) + _block("SITE/ECCENTRICITY", eccentricities) + _block("SOLUTION/EPOCHS", epochs)


def _parameters(contents: Contents, sites: dict[str, _Site], sources: dict[str, str]) -> tuple[list[str], Floats]:
    """For each parameter: how its lines begin, and the factor from its label's unit to SINEX's."""
    first_segments = {_station_of(segment): site for segment, site in sites.items() if site.segment == 1}
    by_owner = first_segments | sites  # a velocity is the station's, and goes with its first segment
    heads = []
    scale = np.zeros(len(contents.labels))
    for index, (owner, _, quantity) in enumerate(map(parse_label, contents.labels)):
        sinex = quantity.sinex
        assert sinex is not None  # see `is_listed`
        scale[index] = sinex.per_label_unit
        if quantity is RA:  # ours is along the sky
            scale[index] /= np.cos(contents.apriori[contents.labels.index(DEC.label(owner))] * MAS)
        if owner in by_owner:
            site = f"{by_owner[owner].code:4}  A {by_owner[owner].segment:4d}"
        else:
            site = f"{sources.get(owner, '----'):4} --    1"
        epoch = _time(contents.epochs_mjd.get(index, contents.epoch_mjd))
        heads.append(f" {index + 1:5d} {sinex.name:6} {site} {epoch} {sinex.unit:4} 2")
    return heads, scale


def _values(heads: list[str], values: Floats, sigmas: Floats | None = None) -> list[str]:
    lines = [f"{head} {value:21.14E}" for head, value in zip(heads, values, strict=True)]
    if sigmas is None:
        return lines
    return [f"{line} {sigma:11.5E}" for line, sigma in zip(lines, sigmas, strict=True)]


def _solution_blocks(contents: Contents, heads: list[str], scale: Floats) -> list[str]:
    totals = (contents.apriori + contents.corrections) * scale
    covariance = contents.covariance * np.outer(scale, scale)
    matrix, vector = contents.normal
    return [
        *_block("SOLUTION/STATISTICS", [f" {'NUMBER OF OBSERVATIONS':30} {contents.observations:22d}"]),
        *_block("SOLUTION/ESTIMATE", _values(heads, totals, np.sqrt(np.abs(covariance.diagonal())))),
        *_block("SOLUTION/APRIORI", _values(heads, contents.apriori * scale, np.zeros(len(heads)))),
        *_block("SOLUTION/MATRIX_ESTIMATE L COVA", _lower_triangle(covariance)),
        *_block("SOLUTION/NORMAL_EQUATION_VECTOR", _values(heads, vector / scale)),
        *_block("SOLUTION/NORMAL_EQUATION_MATRIX L", _lower_triangle(matrix / np.outer(scale, scale))),
    ]


def _header_line(contents: Contents, has_sites: bool, has_sources: bool) -> str:
    now_mjd = mjd_of(datetime.now(UTC).replace(tzinfo=None))
    has_eop = any(kind_of(label) is EOP for label in contents.labels)
    letters = "".join(f" {letter}" for letter, has in (("S", has_sites), ("E", has_eop), ("C", has_sources)) if has)
    return f"%=SNX 2.02 {_AGENCY} {_time(now_mjd)} {_AGENCY} {_span(contents)} R {len(contents.labels):05d} 2{letters}"


def write_contents(contents: Contents, path: Path, catalog: Catalog) -> None:
    sites = _sites(contents, catalog)
    sources = {name: f"{number:04d}" for number, name in enumerate(_owners(contents, RA), 1)}
    source_ids = [
        f" {code} {designation(catalog, name) or name:8.8} {'-' * 16} {name}" for name, code in sources.items()
    ]
    lines = [
        _header_line(contents, bool(sites), bool(sources)),
        *_block("FILE/REFERENCE", [f" {'OUTPUT':18} VLBI solution", f" {'SOFTWARE':18} {MADE_BY}"]),
        *_block("FILE/COMMENT", [" Positions are of the antennas' reference points. UT is UT1-UTC."]),
        *_site_blocks(contents, sites, catalog),
        *_block("SOURCE/ID", source_ids),
        *_block("NUTATION/DATA", [" IAU2000a NUT_X and NUT_Y are offsets from IAU 2006/2000A"]),
        *_block("PRECESSION/DATA", [" IAU2006"]),
        *_solution_blocks(contents, *_parameters(contents, sites, sources)),
        "%ENDSNX",
    ]
    write_text(path, "\n".join(lines) + "\n")
