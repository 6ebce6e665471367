"""Any session file, told apart by its content."""

from pathlib import Path

from catalogs.support.errors import in_file
from solver.formats.archive import is_tar
from solver.formats.ngs import read_ngs
from solver.formats.vgosdb import read_vgosdb
from solver.session import Session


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
