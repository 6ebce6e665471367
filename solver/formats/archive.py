"""The files of a vgosDB, in a folder or a tar archive. Nothing is ever unpacked to disk."""

import gzip
import io
import re
import tarfile
import warnings
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
from scipy.io import netcdf_file

from catalogs.support import limits
from catalogs.support.errors import InputError, in_file, printable
from catalogs.support.files import read_bytes

# The bulk of a session, which no solution needs.
_UNUSED = re.compile(r"(^|/)(\._|CorrInfo|PhaseCalInfo|History/)", re.IGNORECASE)
_MOST_REPEATS = 20 * limits.OBSERVATIONS


@dataclass(frozen=True)
class Archive:
    path: Path
    members: dict[str, bytes | Path]  # by lower-case path below the session's folder

    def content(self, member: str) -> bytes:
        stored = self.members[member.lower()]
        return read_bytes(stored) if isinstance(stored, Path) else stored

    def fault(self, member: str, cause: str) -> InputError:
        return in_file(self.path, cause, printable(member))

    def variables(self, member: str) -> dict[str, Any]:
        """A netCDF file's arrays by lower-case name, with `REPEAT` expanded and text as bytes of one character."""
        content = self.content(member)
        if not content.startswith((b"CDF\x01", b"CDF\x02")):
            raise self.fault(member, "not a netCDF-3 file")
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                stored = netcdf_file(io.BytesIO(content), mmap=False).variables
            return {name.lower(): _expanded(variable) for name, variable in stored.items()}
        except Exception as error:  # the reader has no error of its own: it raises whatever a bad byte leads to
            raise self.fault(member, "the netCDF file is cut short or damaged") from error


def _expanded(variable: Any) -> Any:
    data = variable.data.astype(variable.data.dtype.newbyteorder("="))
    if not hasattr(variable, "REPEAT"):
        return data
    if not 0 <= int(variable.REPEAT) * max(data.size, 1) <= _MOST_REPEATS:
        raise ValueError("too many repeats")
    data = data.reshape(()) if data.size == 1 else data
    return np.broadcast_to(data, (int(variable.REPEAT), *data.shape))


def is_tar(path: Path) -> bool:
    try:
        with path.open("rb") as raw:
            head = (gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw).read(512)
    except (OSError, EOFError, zlib.error):
        return False
    return head[257:262] == b"ustar"


def open_archive(path: Path) -> Archive:
    found: dict[str, bytes | Path]
    if path.is_dir():
        found = dict(files_of_folder(path))
    else:
        found = {member.name: content for member, content in unpacked(path, bulk=False) if member.isfile()}
    return archive_of(path, found)


def files_of_folder(path: Path) -> dict[str, Path]:
    """By path below the folder, as deep as the files of a session in it, or in a folder of it, can lie."""
    files = (file for pattern in ("*", "*/*", "*/*/*") for file in path.glob(pattern))
    return {file.relative_to(path).as_posix(): file for file in files if file.is_file()}


def session_folder(path: Path, names: Iterable[str]) -> PurePosixPath:
    """Where among these files the wrappers are."""
    roots = {PurePosixPath(name).parent for name in names if name.lower().endswith(".wrp") and not _UNUSED.search(name)}
    if not roots:
        raise in_file(path, "not a vgosDB session: it holds no wrapper (.wrp)")
    roots = {root for root in roots if len(root.parts) == min(len(other.parts) for other in roots)}
    if len(roots) > 1:
        raise in_file(path, f"holds {len(roots)} sessions; name each of them")
    return roots.pop()


def archive_of(path: Path, files: Mapping[str, bytes | Path]) -> Archive:
    """Of the files that `path` holds, by their paths in it."""
    root = session_folder(path, files)
    inside = {PurePosixPath(name): data for name, data in files.items() if not _UNUSED.search(name)}
    return Archive(path, {str(p.relative_to(root)).lower(): d for p, d in inside.items() if p.is_relative_to(root)})


def unpacked(path: Path, *, bulk: bool) -> list[tuple[tarfile.TarInfo, bytes]]:
    """A tar archive's members, each with its content. Without `bulk`, only those that a solution may need."""
    found = []
    total = 0
    try:
        with tarfile.open(path) as tar:
            for count, member in enumerate(tar):
                total += member.size
                refuse_oversize(path, total, count)
                if bulk or not _UNUSED.search(member.name):
                    stream = tar.extractfile(member) if member.isfile() else None
                    found.append((member, stream.read() if stream else b""))
    except (tarfile.TarError, EOFError, zlib.error, OSError) as error:
        raise in_file(path, "the archive is cut short or damaged") from error
    return found


def refuse_oversize(path: Path, total_bytes: int, files: int) -> None:
    if total_bytes > limits.UNPACKED_BYTES or files > limits.ARCHIVE_MEMBERS:
        limit = f"{limits.UNPACKED_BYTES >> 30} GB or {limits.ARCHIVE_MEMBERS} files"
        raise in_file(path, f"unpacks to more than the limit of {limit}")
