"""What a folder of submissions remembers of each session, so that one that is done can be passed over."""

import hashlib
from pathlib import Path
from typing import Literal

import msgspec

from catalogs.support.files import file_stem, write_text
from solver.formats.edit_file import fingerprint
from solver.session import Session

_FOLDER = ".submitted"


class Receipt(msgspec.Struct, frozen=True):
    data: str  # as `data_mark` gives it
    files: list[str]  # the session's own
    series: list[str]  # the files that it shares with other sessions
    version: Literal[1] = 1


def data_mark(session: Session) -> str:
    """Text that changes with a session's observations, its delays and its stored flags."""
    measured = session.band.delay_s.astype("<f8").tobytes() + session.edits.rejected.tobytes()
    return hashlib.sha256(fingerprint(session).encode() + measured).hexdigest()


def _path(folder: Path, session_name: str, solution_name: str) -> Path:
    return folder / _FOLDER / f"{file_stem(session_name)}_{solution_name}.json"


def read_receipt(folder: Path, session_name: str, solution_name: str) -> Receipt | None:
    """None if it is missing or damaged, in which case the session is done again."""
    try:
        return msgspec.json.decode(_path(folder, session_name, solution_name).read_bytes(), type=Receipt)
    except (OSError, msgspec.DecodeError):
        return None


def write_receipt(receipt: Receipt, folder: Path, session_name: str, solution_name: str) -> None:
    write_text(_path(folder, session_name, solution_name), msgspec.json.encode(receipt).decode() + "\n")


def is_done(folder: Path, session: Session, solution_name: str) -> bool:
    """Whether these very data were submitted, and all their files are still there."""
    receipt = read_receipt(folder, session.name, solution_name)
    if receipt is None or receipt.data != data_mark(session):
        return False
    return all((folder / name).is_file() for name in (*receipt.files, *receipt.series))
