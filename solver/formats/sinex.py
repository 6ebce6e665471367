"""SINEX 2.02: estimates, their covariance, their constraints, and the normal equations without those."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from catalogs.catalog import Catalog
from catalogs.constants import MAS, MM
from catalogs.quasars import Quasar, j2000_names
from catalogs.support.arrays import Bools, Floats
from catalogs.support.files import write_text
from solver.config import Submit
from solver.estimate.kinds import DEC, EOP, POSITION, RA, Quantity, kind_of, parse_label
from solver.formats import sinex_text
from solver.formats.sinex_text import block, span_text, time_text

_VALUES_PER_LINE = 3  # of a matrix
_HELD, _CONSTRAINED, _FREE = range(3)  # SINEX's constraint codes
_CONVENTIONS = "Positions are of the antennas' reference points. UT is UT1-UTC."
_NO_EQUIPMENT = "----VLBI Station---- --NM-"


class Span(NamedTuple):
    """Of one station's or segment's observations."""

    first_mjd: float
    last_mjd: float
    mean_mjd: float


@dataclass(frozen=True)
class Constraints:
    """What the solution adds to the normal matrix. Each constraint draws towards the a-priori values."""

    matrix: Floats  # (label, label)
    sigmas: Floats  # (label,): of a parameter's own tie, or 0 if it has none
    held: Bools  # (label,)


@dataclass(frozen=True)
class Statistics:
    """With the normal vector b and the corrections x, `residual_squares` is `observed_squares` − bᵀx."""

    unknowns: int
    freedom: int
    observed_squares: float  # of observed less computed, reduced by the eliminated parameters
    residual_squares: float  # those of the constraints included
    wrms_s: float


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
    spans: dict[str, Span] = field(default_factory=dict)  # by segment
    quasars: tuple[Quasar, ...] = ()  # all that were observed, among the labels or not
    constraints: Constraints | None = None
    statistics: Statistics | None = None
    author: Submit = field(default_factory=Submit)
    output: str = "VLBI solution"
    source: str = ""  # what it was made from
    comments: tuple[str, ...] = ()


class _Site(NamedTuple):
    code: str
    segment: int  # from 1: SINEX's solution number


def is_listed(label: str) -> bool:
    """Whether SINEX has a name for the parameter."""
    return parse_label(label).quantity.sinex is not None


def _lower_triangle(matrix: Floats, with_zeros: bool = True) -> Iterator[str]:
    for row, entries in enumerate(matrix.tolist()):
        for first in range(0, row + 1, _VALUES_PER_LINE):
            values = entries[first : min(first + _VALUES_PER_LINE, row + 1)]
            if with_zeros or any(values):
                yield f" {row + 1:5d} {first + 1:5d}" + "".join(f" {value:21.14E}" for value in values)


def _owners(contents: Contents, quantity: Quantity) -> list[str]:
    return [label.owner for label in map(parse_label, contents.labels) if label.quantity is quantity]


def _station_of(segment: str) -> str:
    return segment.partition("@")[0]


def _sites(contents: Contents, catalog: Catalog) -> dict[str, _Site]:
    """By segment."""
    segments = _owners(contents, POSITION.quantities[0])
    stations = list(map(_station_of, segments))
    codes = sinex_text.site_codes(stations, catalog)
    return {
        segment: _Site(codes[station], stations[: place + 1].count(station))
        for place, (segment, station) in enumerate(zip(segments, stations, strict=True))
    }


def _site_blocks(contents: Contents, sites: dict[str, _Site], catalog: Catalog) -> list[str]:
    """Positions are of the antennas, not of monuments, so the eccentricities are zero."""
    spans = dict.fromkeys(sites, Span(*contents.span_mjd, contents.epoch_mjd)) | contents.spans
    ids = []
    stations = []  # how a line begins that is for all of a station's segments
    epochs = []
    for segment, site in sites.items():
        epochs.append(f" {site.code:4}  A {site.segment:4d} R {' '.join(map(time_text, spans[segment]))}")
        if site.segment > 1:
            continue
        xyz_m = contents.apriori[[contents.labels.index(label) for label in POSITION.labels(segment)]] * MM
        ids.append(sinex_text.site_id_line(_station_of(segment), site.code, xyz_m, catalog))
        own = [spans[other] for other in sites if sites[other].code == site.code]
        whole_mjd = (min(span.first_mjd for span in own), max(span.last_mjd for span in own))
        stations.append(f" {site.code:4}  A ---- R {span_text(whole_mjd)}")
    return [
        *block("SITE/ID", ids),
        *block("SITE/RECEIVER", (f"{head} {_NO_EQUIPMENT} -----NA----" for head in stations)),
        *block("SITE/ANTENNA", (f"{head} {_NO_EQUIPMENT}" for head in stations)),
        *block("SITE/ECCENTRICITY", (f"{head} XYZ" + "   0.0000" * 3 for head in stations)),
        *block("SOLUTION/EPOCHS", epochs),
    ]


def _source_line(code: str, quasar: Quasar, catalog: Catalog) -> str:
    long_name, short_name = j2000_names(catalog, quasar)
    return f" {code} {quasar.iers or quasar.name:8.8} {long_name:16} {short_name:10} {quasar.name}"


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
        epoch = time_text(contents.epochs_mjd.get(index, contents.epoch_mjd))
        heads.append(f" {index + 1:5d} {sinex.name:6} {site} {epoch} {sinex.unit:4}")
    return heads, scale


def _values(heads: list[str], values: Floats, sigmas: Floats) -> Iterator[str]:
    for head, value, sigma in zip(heads, values, sigmas, strict=True):
        yield f"{head} {value:21.14E} {sigma:11.5E}"


def _statistics_lines(contents: Contents) -> list[str]:
    counts = {"NUMBER OF OBSERVATIONS": contents.observations}
    sums = {}
    if statistics := contents.statistics:
        counts["NUMBER OF UNKNOWNS"] = statistics.unknowns
        counts["NUMBER OF DEGREES OF FREEDOM"] = statistics.freedom
        sums = {
            "WEIGHTED SQUARE SUM OF O-C": statistics.observed_squares,
            "SQUARE SUM OF RESIDUALS (VTPV)": statistics.residual_squares,
            "VARIANCE FACTOR": statistics.residual_squares / max(statistics.freedom, 1),
            "WRMS OF POSTFIT RESIDUALS": statistics.wrms_s,
        }
    return [
        *(f" {words:30} {count:22d}" for words, count in counts.items()),
        *(f" {words:30} {total:22.15E}" for words, total in sums.items()),
    ]


def _solution_blocks(contents: Contents, heads: list[str], scale: Floats) -> list[str]:
    count = len(heads)
    squared_scale = np.outer(scale, scale)
    totals = (contents.apriori + contents.corrections) * scale
    covariance = contents.covariance * squared_scale
    matrix, vector = contents.normal
    constraints = contents.constraints or Constraints(np.zeros((count, count)), np.zeros(count), np.zeros(count, bool))
    codes = np.select([constraints.held, constraints.matrix.diagonal() > 0], [_HELD, _CONSTRAINED], _FREE)
    coded = [f"{head} {code}" for head, code in zip(heads, codes, strict=True)]
    vector_lines = (f"{head} {_FREE} {value:21.14E}" for head, value in zip(heads, vector / scale, strict=True))
    return [
        *block("SOLUTION/STATISTICS", _statistics_lines(contents)),
        *block("SOLUTION/ESTIMATE", _values(coded, totals, np.sqrt(np.abs(covariance.diagonal())))),
        *block("SOLUTION/APRIORI", _values(coded, contents.apriori * scale, constraints.sigmas * scale)),
        *block("SOLUTION/MATRIX_ESTIMATE L COVA", _lower_triangle(covariance)),
        *block("SOLUTION/MATRIX_APRIORI L INFO", _lower_triangle(constraints.matrix / squared_scale, with_zeros=False)),
        *block("SOLUTION/NORMAL_EQUATION_VECTOR", vector_lines),
        *block("SOLUTION/NORMAL_EQUATION_MATRIX L", _lower_triangle(matrix / squared_scale)),
    ]


def _header_line(contents: Contents, has_sites: bool) -> str:
    has_eop = any(kind_of(label) is EOP for label in contents.labels)
    has_sources = bool(_owners(contents, RA))
    letters = "".join(f" {letter}" for letter, has in (("S", has_sites), ("E", has_eop), ("C", has_sources)) if has)
    made = sinex_text.made_by_and_when(contents.author, contents.span_mjd)
    return f"%=SNX 2.02 {made} {len(contents.labels):05d} {_FREE}{letters}"


def write_contents(contents: Contents, path: Path, catalog: Catalog) -> None:
    author = contents.author
    sites = _sites(contents, catalog)
    sources = {quasar.name: f"{number:04d}" for number, quasar in enumerate(contents.quasars, 1)}
    lines = [
        _header_line(contents, bool(sites)),
        *sinex_text.reference_block(author, contents.output, contents.source),
        *sinex_text.comment_block([_CONVENTIONS, *contents.comments]),
        *block("INPUT/ACKNOWLEDGEMENTS", [f" {author.code} {author.name}"]),
        *_site_blocks(contents, sites, catalog),
        *block("SOURCE/ID", (_source_line(sources[quasar.name], quasar, catalog) for quasar in contents.quasars)),
        *block("NUTATION/DATA", [" IAU2000a NUT_X and NUT_Y are offsets from IAU 2006/2000A"]),
        *block("PRECESSION/DATA", [" IAU2006"]),
        *_solution_blocks(contents, *_parameters(contents, sites, sources)),
        "%ENDSNX",
    ]
    write_text(path, "\n".join(lines) + "\n")
