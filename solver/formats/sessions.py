"""Any session file, told apart by its content."""

import re
from pathlib import Path

from catalogs.support.errors import in_file
from solver.formats.archive import is_tar
from solver.formats.ngs import read_ngs
from solver.formats.vgosdb import read_vgosdb
from solver.session import Session

_SESSION_NAME = re.compile(r"[^.].*(\.tgz|\.tar|\.ngs|_[nv]\d{3})(\.gz)?", re.IGNORECASE)


def _has_wrapper(folder: Path) -> bool:
    return any(folder.glob("*.[wW][rR][pP]"))


def session_files(path: Path) -> list[Path]:
    """The sessions that lie in a folder, as their names tell; or else the path itself."""
    if not path.is_dir() or _has_wrapper(path):
        return [path]
    inside = sorted(path.glob("*"))
    return [one for one in inside if (_has_wrapper(one) if one.is_dir() else _SESSION_NAME.fullmatch(one.name))] or [
        path
    ]


def read_session(path: Path | str, *, wrapper: str | None = None) -> Session:
    """Read a vgosDB (a folder, a `.tgz`, or one `.wrp` in a folder) or NGS cards (plain or gzipped).

    `wrapper` picks a vgosDB's version: `"earliest"`, `"V003"` or a wrapper's name. The newest is the default.
    """
    path = Path(path)
    if not path.exists():
        raise in_file(path, "no such file or folder")
    if path.is_dir() or path.suffix.lower() == ".wrp" or is_tar(path):
        return read_vgosdb(path, wrapper)
    if wrapper:
        raise in_file(path, "only a vgosDB session has wrappers")
    return read_ngs(path)
