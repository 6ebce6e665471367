"""What SINEX and troposphere SINEX have in common: times, blocks, and who made the file of which sites."""

import platform
import textwrap
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime

import numpy as np

from catalogs import facts
from catalogs.catalog import Catalog
from catalogs.constants import DAY_S
from catalogs.geodesy import geodetic
from catalogs.support.arrays import Floats
from catalogs.timescales import datetime_of, mjd_of
from catalogs.version import MADE_BY
from solver.config import Submit

_WIDTH = 80


def time_text(mjd: float) -> str:
    day, seconds = divmod(round(mjd * DAY_S), int(DAY_S))
    return f"{datetime_of(day):%y:%j}:{seconds:05d}"


def span_text(span_mjd: tuple[float, float]) -> str:
    return " ".join(map(time_text, span_mjd))


def made_by_and_when(author: Submit, span_mjd: tuple[float, float]) -> str:
    """The middle of a first line: the file's agency and time, the data's agency and span, and R for VLBI."""
    now_mjd = mjd_of(datetime.now(UTC).replace(tzinfo=None))
    return f"{author.code} {time_text(now_mjd)} {author.code} {span_text(span_mjd)} R"


def block(name: str, lines: Iterable[str]) -> list[str]:
    """An empty block is left out."""
    rows = list(lines)
    return [f"+{name}", *rows, f"-{name}"] if rows else []


def _ascii(text: str) -> str:
    return text.encode("ascii", "replace").decode()


def reference_block(author: Submit, output: str, source: str) -> list[str]:
    """`output` says what the file holds, and `source` what that was made from."""
    entries = {
        "DESCRIPTION": author.name,
        "OUTPUT": output,
        "CONTACT": author.contact,
        "SOFTWARE": MADE_BY,
        "HARDWARE": f"{platform.machine()} {platform.system()}",
        "INPUT": source,
    }
    return block("FILE/REFERENCE", (f" {key:18} {_ascii(words):.60}" for key, words in entries.items() if words))


def comment_block(paragraphs: Iterable[str]) -> list[str]:
    wrapper = textwrap.TextWrapper(_WIDTH, initial_indent=" ", subsequent_indent="   ", break_on_hyphens=False)
    return block("FILE/COMMENT", (line for paragraph in paragraphs for line in wrapper.wrap(_ascii(paragraph))))


def site_codes(stations: Sequence[str], catalog: Catalog) -> dict[str, str]:
    """Each station's CDP number; or a code that we make up, if it has none or another station has taken it."""
    known = catalog.table(facts.CODES)
    codes: dict[str, str] = {}
    for number, name in enumerate(dict.fromkeys(stations)):
        cdp = known[name].cdp if name in known else ""
        codes[name] = cdp if cdp.isdigit() and cdp not in codes.values() else f"X{number:03d}"
    return codes


def _sexagesimal(degrees: float) -> str:
    total_minutes, tenths = divmod(round(abs(degrees) * 36000), 600)  # in tenths of an arcsecond
    whole_degrees, minutes = divmod(total_minutes, 60)
    sign = "-" if degrees < 0 else ""
    return f"{sign + str(whole_degrees):>3} {minutes:2d} {tenths / 10:4.1f}"


def site_id_line(name: str, code: str, xyz_m: Floats, catalog: Catalog) -> str:
    known = catalog.table(facts.CODES)
    longitude, latitude, height_m = map(float, geodetic(xyz_m))
    place = f"{_sexagesimal(np.degrees(longitude) % 360)} {_sexagesimal(np.degrees(latitude))} {height_m:7.1f}"
    domes = known[name].domes if name in known else "-" * 9
    return f" {code:4}  A {domes:9.9} R {name:22.22} {place}"
