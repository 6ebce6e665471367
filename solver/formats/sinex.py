"""SINEX 2.02: estimates, their covariance, and the normal equations with no datum."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from catalogs import facts
from catalogs.catalog import Catalog
from catalogs.constants import MAS, MM
from catalogs.geodesy import geodetic
from catalogs.quasars import designation
from catalogs.support.arrays import Floats
from catalogs.support.files import write_text
from catalogs.timescales import datetime_of, mjd_of
from catalogs.version import MADE_BY

_AGENCY = "VLS"
# The end of a label -> SINEX's type, its unit, and how many of those the label's unit is.
_TYPES = {
    **{f"{axis}_mm": (f"STA{axis.upper()}", "m", MM) for axis in "xyz"},
    **{f"v{axis}_mm_yr": (f"VEL{axis.upper()}", "m/y", MM) for axis in "xyz"},
    "ra_mas": ("RS_RA", "rad", MAS), "dec_mas": ("RS_DE", "rad", MAS),
    "x_pole_uas": ("XPO", "mas", 1e-3), "y_pole_uas": ("YPO", "mas", 1e-3), "ut1_us": ("UT", "ms", 1e-3),
    "x_rate_uas": ("XPOR", "ma/d", 1e-3), "y_rate_uas": ("YPOR", "ma/d", 1e-3), "lod_us": ("LOD", "ms", 1e-3),
    "dx_uas": ("NUT_X", "mas", 1e-3), "dy_uas": ("NUT_Y", "mas", 1e-3),
}  # fmt: skip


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
    normal: tuple[Floats, Floats]


def is_listed(label: str) -> bool:
    return label.rpartition(".")[2] in _TYPES


def _time(mjd: float) -> str:
    day, seconds = divmod(round(mjd * 86400), 86400)
    return f"{datetime_of(day):%y:%j}:{seconds:05d}"


def _sexagesimal(degrees: float) -> str:
    minutes, tenths = divmod(round(abs(degrees) * 36000), 600)
    return f"{'-' * bool(degrees < 0) + str(minutes // 60):>3} {minutes % 60:2d} {tenths / 10:4.1f}"


def _block(name: str, lines: Iterable[str]) -> list[str]:
    return [f"+{name}", *rows, f"-{name}"] if (rows := list(lines)) else []


def _triangle(matrix: Floats) -> Iterable[str]:
    for row in range(len(matrix)):
        for first in range(0, row + 1, 3):
            values = matrix[row, first : min(first + 3, row + 1)]
            yield f" {row + 1:5d} {first + 1:5d}" + "".join(f" {value:21.14E}" for value in values)


def _owners(contents: Contents, part: str) -> list[str]:
    return [label.removesuffix(part) for label in contents.labels if label.endswith(part)]


def _sites(contents: Contents, catalog: Catalog) -> tuple[dict[str, tuple[str, int]], list[str]]:
    """Each segment's code and number, and the blocks about sites. Positions are of the antennas, not of monuments."""
    known, codes, ids, eccentricities, epochs = catalog.table(facts.CODES), dict[str, tuple[str, int]](), [], [], []
    span = " ".join(map(_time, contents.span_mjd))
    for segment in _owners(contents, ".x_mm"):
        name = segment.partition("@")[0]
        own = known.get(name)
        earlier = [codes[other] for other in codes if other.partition("@")[0] == name]
        code = earlier[0][0] if earlier else own.cdp if own and own.cdp.isdigit() else f"X{len(codes):03d}"
        codes[segment] = code, len(earlier) + 1
        epochs.append(f" {code:4}  A {len(earlier) + 1:4d} R {span} {_time(contents.epoch_mjd)}")
        if not earlier:
            first = contents.labels.index(f"{segment}.x_mm")
            longitude, latitude, height = (float(v) for v in geodetic(contents.apriori[first : first + 3] * MM))
            place = f"{_sexagesimal(np.degrees(longitude) % 360)} {_sexagesimal(np.degrees(latitude))} {height:7.1f}"
            ids.append(f" {code:4}  A {own.domes if own else '-' * 9:9.9} R {name:22.22} {place}")
            eccentricities.append(f" {code:4}  A ---- R {span} XYZ" + "   0.0000" * 3)
    blocks = _block("SITE/ID", ids) + _block("SITE/ECCENTRICITY", eccentricities) + _block("SOLUTION/EPOCHS", epochs)
    return codes, blocks


def write_contents(contents: Contents, path: Path, catalog: Catalog) -> None:
    codes, site_blocks = _sites(contents, catalog)
    stations = {segment.partition("@")[0]: own for segment, own in reversed(codes.items())} | codes
    sources = {name: f"{count:04d}" for count, name in enumerate(_owners(contents, ".ra_mas"), 1)}
    heads, scale = [], np.zeros(len(contents.labels))
    for i, label in enumerate(contents.labels):
        owner, _, part = label.rpartition(".")
        kind, unit, scale[i] = _TYPES[part]
        code, number = stations.get(owner) or (sources.get(owner, "----"), 1)
        if part == "ra_mas":
            scale[i] /= np.cos(contents.apriori[contents.labels.index(f"{owner}.dec_mas")] * MAS)
        point = " A" if owner in stations else "--"
        heads.append(f" {i + 1:5d} {kind:6} {code:4} {point} {number:4d} {_time(contents.epoch_mjd)} {unit:4} 2")

    def listed(values: Floats, sigmas: Sequence[float] | Floats | None = None) -> list[str]:
        ends = [""] * len(heads) if sigmas is None else [f" {sigma:11.5E}" for sigma in sigmas]
        return [f"{head} {value:21.14E}{end}" for head, value, end in zip(heads, values, ends, strict=True)]

    covariance, now = contents.covariance * np.outer(scale, scale), mjd_of(datetime.now(UTC).replace(tzinfo=None))
    kinds = " S" * bool(codes) + " E" * any("." not in label for label in contents.labels) + " C" * bool(sources)
    span = " ".join(map(_time, contents.span_mjd))
    lines = [f"%=SNX 2.02 {_AGENCY} {_time(now)} {_AGENCY} {span} R {len(heads):05d} 2{kinds}"]
    lines += _block("FILE/REFERENCE", [f" {'OUTPUT':18} VLBI solution", f" {'SOFTWARE':18} {MADE_BY}"])
    lines += _block("FILE/COMMENT", [" Positions are of the antennas' reference points. UT is UT1-UTC."])
    lines += site_blocks
    names = (f" {code} {designation(catalog, name) or name:8.8} {'-' * 16} {name}" for name, code in sources.items())
    lines += _block("SOURCE/ID", names)
    lines += _block("NUTATION/DATA", [" IAU2000a NUT_X and NUT_Y are offsets from IAU 2006/2000A"])
    lines += _block("PRECESSION/DATA", [" IAU2006"])
    lines += _block("SOLUTION/STATISTICS", [f" {'NUMBER OF OBSERVATIONS':30} {contents.observations:22d}"])
    totals = (contents.apriori + contents.corrections) * scale
    lines += _block("SOLUTION/ESTIMATE", listed(totals, np.sqrt(np.abs(covariance.diagonal()))))
    lines += _block("SOLUTION/APRIORI", listed(contents.apriori * scale, np.zeros(len(heads))))
    lines += _block("SOLUTION/MATRIX_ESTIMATE L COVA", _triangle(covariance))
    matrix, vector = contents.normal
    lines += _block("SOLUTION/NORMAL_EQUATION_VECTOR", listed(vector / scale))
    lines += _block("SOLUTION/NORMAL_EQUATION_MATRIX L", _triangle(matrix / np.outer(scale, scale)))
    write_text(path, "\n".join([*lines, "%ENDSNX", ""]))
