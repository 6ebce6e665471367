"""The IVS master schedule, formats 1.0 and 2.0."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from catalogs.support.errors import in_file
from catalogs.support.files import read_text

_VLBA = ("Br", "Fd", "Hn", "Kp", "La", "Mk", "Nl", "Ov", "Pt", "Sc")
_TITLE = re.compile(r"\b(\d{4})\s+MULTI-AGENCY(.*)", re.IGNORECASE)
_LONGEST_INTENSIVE_HOURS = 4.0


@dataclass(frozen=True)
class Listed:
    kind: str
    code: str
    start: datetime
    hours: float
    stations: tuple[str, ...]  # two-letter codes, without those that were taken out
    database: str  # the letters that end the name of a session before 2023
    scheduler: str = ""
    correlator: str = ""
    intensive: bool = False

    @property
    def end(self) -> datetime:
        return self.start + timedelta(hours=self.hours)


def read_master(path: Path) -> list[Listed]:
    text = read_text(path)
    title = _TITLE.search(text)
    year = int(title[1]) if title else None
    of_intensives = "-int" in path.name.lower() or bool(title and "INTENSIVE" in title[2].upper())
    found = []
    for number, line in enumerate(text.splitlines(), 1):
        if line.lstrip().startswith("|"):
            try:
                found.append(_session([cell.strip() for cell in line.split("|")[1:]], year, of_intensives))
            except (ValueError, OverflowError) as error:
                raise in_file(path, f"this is no line of a master schedule ({error})", number) from error
    if not found:
        raise in_file(path, "it lists no session")
    return found


def _session(cells: list[str], year: int | None, of_intensives: bool) -> Listed:
    kind, second, third, day_of_year, time, length, network, *rest = cells
    rest += [""] * 5  # a line may stop after its stations
    scheduler, correlator = rest[:2]
    if re.fullmatch(r"[A-Za-z]{3}\s?\d\d?", third) and not second.isdigit():  # format 1.0: the code, then as JAN02
        if year is None:
            raise ValueError("format 1.0 needs the title that gives the year")
        code = second
        start = datetime.strptime(f"{year} {day_of_year} {time}", "%Y %j %H:%M")
        database = rest[4]
    else:
        code = third
        start = datetime.strptime(f"{second} {time}", "%Y%m%d %H:%M")
        database = rest[3]
    if not re.fullmatch(r"[\w-]+", code):
        raise ValueError("the session's code is no name")
    whole_hours, _, minutes = length.partition(":")
    hours = float(whole_hours) + int(minutes or 0) / 60
    if not 0 <= hours < 1e4:
        raise ValueError("its length is impossible")
    codes = re.findall("..", network.partition("-")[0].strip())
    return Listed(
        kind=kind,
        code=code.lower(),
        start=start,
        hours=hours,
        stations=tuple(one for code in codes for one in (_VLBA if code == "Va" else [code])),
        database="".join(filter(str.isalnum, database)),
        scheduler=scheduler,
        correlator=correlator,
        intensive=(of_intensives or "INT" in kind.upper()) and hours <= _LONGEST_INTENSIVE_HOURS,
    )
