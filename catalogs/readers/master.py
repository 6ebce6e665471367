"""The IVS master schedule, format 2.0."""

import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from catalogs.errors import in_file
from catalogs.files import read_text

_VLBA = ("Br", "Fd", "Hn", "Kp", "La", "Mk", "Nl", "Ov", "Pt", "Sc")


@dataclass(frozen=True)
class Listed:
    kind: str
    code: str
    start: datetime
    hours: float
    stations: tuple[str, ...]  # two-letter codes, without those that were taken out
    database: str  # the letters that end the name of a session before 2023


def read_master(path: Path) -> list[Listed]:
    found = []
    for number, line in enumerate(read_text(path).splitlines(), 1):
        if line.lstrip().startswith("|"):
            try:
                kind, day, code, _, time, length, network, *rest = (cell.strip() for cell in line.split("|")[1:])
                hours, minutes = map(int, length.split(":"))
                codes = re.findall("..", network.partition("-")[0].strip())
                start = datetime.strptime(f"{day} {time}", "%Y%m%d %H:%M")
                if not re.fullmatch(r"[\w-]+", code):
                    raise ValueError("the session's code is no name")
            except ValueError as error:
                raise in_file(path, f"this is no line of a master schedule ({error})", number) from error
            stations = tuple(one for code in codes for one in (_VLBA if code == "Va" else [code]))
            database = "".join(filter(str.isalnum, "".join(rest[3:4])))
            found.append(Listed(kind, code.lower(), start, hours + minutes / 60, stations, database))
    if not found:
        raise in_file(path, "it lists no session")
    return found
