"""The names that a recorder takes for a session and its scans."""

import re
from collections.abc import Sequence
from itertools import groupby
from string import ascii_lowercase

from vlbisched.scheduling.model.schedule import Schedule

SESSION_NAME = re.compile(r"[A-Za-z0-9]{1,8}")
SCAN_NAME = re.compile(r"[A-Za-z0-9+.-]{1,31}")
MOST_SCANS_A_MINUTE = len(ascii_lowercase)


def session_name(name: str) -> str:
    """Its first eight letters and digits."""
    return "".join(SESSION_NAME.findall(name))[:8] or "SESSION"


def scan_names(schedule: Schedule) -> list[str]:
    """The names that drudg gives the scans of a `.skd`: the day and minute, with a letter if they share one.

    Scans that start together are lettered in the order of their sources' names.
    """
    scans = schedule.scans
    minutes = [f"{schedule.setup.utc(scan.start_s):%j-%H%M}" for scan in scans]
    in_order = sorted(range(len(scans)), key=lambda i: (scans[i].start_s, scans[i].source))
    names = list(minutes)
    for _, group in groupby(in_order, key=minutes.__getitem__):
        members = list(group)
        if len(members) > 1:
            for count, i in enumerate(members):
                names[i] += _letters(count)
    return names


def _letters(count: int) -> str:
    """a to z, and then aa, ab..., which VEX can hold though drudg has no names for them."""
    laps, place = divmod(count, len(ascii_lowercase))
    return (_letters(laps - 1) if laps else "") + ascii_lowercase[place]


def overfull_minutes(names: Sequence[str]) -> list[str]:
    return [name.removesuffix("aa") for name in names if name.endswith("aa")]
