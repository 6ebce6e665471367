"""An EOP series in the IVS format, version 3.0, into which each session's line is merged."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from catalogs.constants import DAY_S, SHORT_S
from catalogs.support.errors import in_file
from catalogs.support.files import Lines, number, write_text
from catalogs.timescales import datetime_of
from catalogs.version import MADE_BY
from solver.config import Submit
from solver.formats.eop_fields import CORRELATED, OFFSETS, RATES, Field

_FIRST_LINE = "%=IVS-EOP 3.0"
_LAST_LINE = "%IVS-EOP 3.0 END"
_TIME_SCALE = "UTC"
_CONVENTIONS = {"NUTATION_TYPE": "CIO-BASED", "ROTATION_TYPE": "UT1-UTC_LOD"}
_MISSING = "NA"
_COMMENT_MARKS = ("#", "*", "!")
_FIELDS = 30  # and a comment
_CODE_FIELD = 17  # counted from 0
_SAME_SESSION_DAYS = 2.0  # lines further apart are of two sessions, even under one code
_HEADING = (
    "# 1 epoch [MJD]; 2-6 xPol yPol [as], dUT1 [s], dX dY [mas]; 7-11 their sigmas; 12 wRMS [ps];",
    "# 13-16 correlations xPol-yPol xPol-dUT1 yPol-dUT1 dX-dY; 17 nObs; 18 sessID; 19 span [h];",
    "# 20-24 xPolR yPolR [as/d], LOD [s], dXR dYR [mas/d]; 25-29 their sigmas; 30 network; 31 comment.",
    "# NA stands for what was not estimated.",
)


@dataclass(frozen=True)
class EopEntry:
    """One session's. Its EOP are by the keys, and in the units, of a result's `eop`."""

    code: str
    epoch_mjd: float
    span_mjd: tuple[float, float]
    eop: Mapping[str, Mapping[str, float]]  # each with its `value` and `sigma`
    correlations: Sequence[Sequence[float]]  # in the order of `eop`
    wrms_ps: float
    used: int
    network: Sequence[str]  # two-letter codes
    quality: str
    frames: Mapping[str, str]  # as `description.frames` gives them
    ties: Mapping[str, float] = field(default_factory=dict)  # the sigmas of those that are constrained

    @property
    def is_intensive(self) -> bool:
        first_mjd, last_mjd = self.span_mjd
        return (last_mjd - first_mjd) * DAY_S < SHORT_S

    @property
    def suffix(self) -> str:
        """Of the series that it belongs in."""
        return ".eopi" if self.is_intensive else ".eops"


def _values_and_sigmas(entry: EopEntry, fields: Sequence[Field]) -> list[str]:
    texts = []
    for part in ("value", "sigma"):
        for key, _, _, factor, decimals in fields:
            text = f"{entry.eop[key][part] * factor:.{decimals}f}" if key in entry.eop else _MISSING
            texts.append(text.rjust(decimals + 3))
    return texts


def _correlation(entry: EopEntry, first: Field, second: Field) -> str:
    keys = list(entry.eop)
    if first.key not in keys or second.key not in keys:
        return _MISSING.rjust(7)
    return f"{entry.correlations[keys.index(first.key)][keys.index(second.key)]:7.4f}"


def _line(entry: EopEntry) -> str:
    first_mjd, last_mjd = entry.span_mjd
    fields = [
        f"{entry.epoch_mjd:.6f}",
        *_values_and_sigmas(entry, OFFSETS),
        f"{entry.wrms_ps:6.1f}",
        *(_correlation(entry, first, second) for first, second in CORRELATED),
        f"{entry.used:6d}",
        "_".join(entry.code.split()).rjust(8),
        f"{24 * (last_mjd - first_mjd):5.2f}",
        *_values_and_sigmas(entry, RATES),
        "-".join(entry.network),
    ]
    if entry.quality != "good":
        fields.append(f"!{entry.quality}")
    return " ".join(fields)


class _Row(NamedTuple):
    epoch_mjd: float
    code: str
    text: str


@dataclass(frozen=True)
class _Series:
    """A file's content. What we do not understand of it is kept as it stands."""

    header: list[tuple[str, str]]  # keywords and their values; a comment's first word counts as a keyword
    heading: list[str]  # the comments among the data
    rows: list[_Row]

    def values(self, keyword: str) -> list[str]:
        return [value for key, value in self.header if key == keyword]

    def with_values(self, keyword: str, *values: str) -> "_Series":
        """In place of the keyword's old ones, or else last."""
        keywords = [key for key, _ in self.header]
        place = keywords.index(keyword) if keyword in keywords else len(keywords)
        others = [line for line in self.header if line[0] != keyword]
        return replace(self, header=[*others[:place], *((keyword, value) for value in values), *others[place:]])


def _read(path: Path, author: Submit) -> _Series:
    series = _Series([], [], [])
    block = ""
    with Lines(path) as lines:
        first = lines.row()
        if " ".join(first[:2]) != _FIRST_LINE:
            raise ValueError("this is no EOP series of the IVS format 3.0, so no line can be merged into it")
        if (first[2].upper(), first[7]) != (author.code, _TIME_SCALE):
            raise ValueError(f"this series is {first[2]}'s, in {first[7]}, and ours is {author.code}'s, in UTC")
        for line in lines:
            word, _, rest = line.strip().partition(" ")
            if word.upper() in ("+HEADER", "-HEADER", "+DATA", "-DATA"):
                block = word.upper()
            elif block == "+HEADER":
                if _CONVENTIONS.get(word, rest.strip()) != rest.strip():
                    raise ValueError(f"its {word} is {rest.strip()}, and ours is {_CONVENTIONS[word]}")
                series.header.append((word, rest.strip()))
            elif block == "+DATA" and word.startswith(_COMMENT_MARKS):
                series.heading.append(line)
            elif block == "+DATA":
                if len(fields := line.split()) < _FIELDS:
                    raise ValueError(f"expected {_FIELDS} fields, found {len(fields)}")
                series.rows.append(_Row(number(fields[0]), fields[_CODE_FIELD].lower(), line.rstrip()))
    if block != "-DATA":
        raise in_file(path, "the series is cut short")
    return series


def _new(entry: EopEntry, author: Submit) -> _Series:
    """The values that are empty here come with each entry."""
    header = {
        "GENERATION_TIME": "",
        "DATA_START": "",
        "DATA_END": "",
        "DESCRIPTION": "Earth orientation of VLBI sessions",
        "ANALYSIS_CENTER": author.name,
        "CONTACT": author.contact or _MISSING,
        "SOFTWARE": MADE_BY,
        "TECHNIQUE": "",
        **_CONVENTIONS,
        "CRF_APRIORI": entry.frames["sources"],
        "TRF_APRIORI": entry.frames["stations"],
        "EOP_SUBDAILY": entry.frames["sub-daily EOP"],
        "EOP_APRIORI": entry.frames["EOP"],
        "EOP_ESTIMATED": "",
    }
    return _Series(list(header.items()), list(_HEADING), [])


def _time_text(mjd: float) -> str:
    return datetime_of(mjd).isoformat(timespec="seconds")


def _estimated(entry: EopEntry) -> Iterable[str]:
    """Each parameter's name, constraint and unit."""
    for key, name, unit, factor, _ in (*OFFSETS, *RATES):
        if key in entry.eop:
            tie = f"{entry.ties[key] * factor:.3g}" if key in entry.ties else "NONE"
            yield f"{name:10} {tie:>8} {unit}"


def _merged(series: _Series, entry: EopEntry) -> _Series:
    """With the entry's line in place of the session's old ones."""
    new = _Row(entry.epoch_mjd, "_".join(entry.code.lower().split()), _line(entry))
    rows = [
        row for row in series.rows if row.code != new.code or abs(row.epoch_mjd - new.epoch_mjd) > _SAME_SESSION_DAYS
    ]
    first, last = map(_time_text, entry.span_mjd)
    techniques = [*"+".join(series.values("TECHNIQUE")).split("+"), "VINT" if entry.is_intensive else "VLBI"]
    estimated = {line.split()[0]: line for line in (*series.values("EOP_ESTIMATED"), *_estimated(entry)) if line}
    series = replace(series, rows=sorted([*rows, new]))
    series = series.with_values("DATA_START", min(filter(None, [first, *series.values("DATA_START")])))
    series = series.with_values("DATA_END", max([last, *series.values("DATA_END")]))
    series = series.with_values("TECHNIQUE", "+".join(dict.fromkeys(filter(None, techniques))))
    return series.with_values("EOP_ESTIMATED", *estimated.values())


def _write(series: _Series, path: Path, author: Submit) -> None:
    now = datetime.now(UTC).replace(tzinfo=None).isoformat(timespec="seconds")
    series = series.with_values("GENERATION_TIME", now).with_values("NUMBER_OF_ENTRIES", str(len(series.rows)))
    span = " ".join([*series.values("DATA_START"), *series.values("DATA_END")])
    lines = [
        f"{_FIRST_LINE} {author.code} {now} {author.code} {span} {_TIME_SCALE} R",
        "+HEADER",
        *(f"{keyword:19} {value}".rstrip() for keyword, value in series.header),
        "-HEADER",
        "+DATA",
        *series.heading,
        *(row.text for row in series.rows),
        "-DATA",
        _LAST_LINE,
    ]
    write_text(path, "\n".join(lines) + "\n")


def require_mergeable(path: Path, author: Submit) -> None:
    """Stop before any work whose lines could not be merged into this file."""
    if path.exists():
        _read(path, author)


def write_entries(entries: Sequence[EopEntry], path: Path, author: Submit, *, merge: bool) -> None:
    """At least one. With `merge`, a series that is there keeps its header and the lines of other sessions."""
    series = _read(path, author) if merge and path.exists() else _new(entries[0], author)
    for entry in entries:
        series = _merged(series, entry)
    _write(series, path, author)
