"""Every file of a vgosDB, byte for byte and under its own name, on its way into a new archive."""

import gzip
import io
import tarfile
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path, PurePosixPath

from catalogs.support.errors import in_file, printable
from catalogs.support.files import replacing
from solver.formats.archive import Archive, archive_of, files_of_folder, refuse_oversize, session_folder, unpacked

_GZIP_LEVEL = 1  # most of a session is the noise in its doubles, which no level packs

Entry = tuple[tarfile.TarInfo, bytes]


@dataclass(frozen=True)
class Bundle:
    path: Path  # that errors name
    root: PurePosixPath  # the session's folder in the archive
    entries: tuple[Entry, ...] = ()

    @cached_property
    def archive(self) -> Archive:
        """As the reader sees it."""
        return archive_of(self.path, {member.name: content for member, content in self.entries if member.isfile()})

    @cached_property
    def spellings(self) -> dict[str, str]:
        """Each path below the session's folder, by its lower case."""
        paths = (PurePosixPath(member.name) for member, _ in self.entries)
        inside = (str(path.relative_to(self.root)) for path in paths if path.is_relative_to(self.root))
        return {path.lower(): path for path in inside}

    def adding(self, files: Mapping[str, bytes], when: datetime) -> "Bundle":
        """With more files, given by their paths below the session's folder."""
        entries = (_entry(str(self.root / name), content, when.timestamp()) for name, content in files.items())
        return Bundle(self.path, self.root, (*self.entries, *entries))

    def write(self, path: Path) -> None:
        with (
            replacing(path) as partial,
            partial.open("wb") as raw,
            gzip.GzipFile("", "wb", _GZIP_LEVEL, raw, mtime=0) as packed,
            tarfile.open(fileobj=packed, mode="w", format=tarfile.GNU_FORMAT) as tar,
        ):
            for member, content in self.entries:
                tar.addfile(member, io.BytesIO(content) if member.isfile() else None)


def read_bundle(path: Path) -> Bundle:
    """Of a folder or a tar archive."""
    if not path.exists():
        raise in_file(path, "no such file or folder; a new version of a vgosDB needs the one that was read")
    return _of_folder(path) if path.is_dir() else _of_tar(path)


def _entry(name: str, content: bytes, modified_s: float) -> Entry:
    member = tarfile.TarInfo(name)
    member.size = len(content)
    member.mtime = int(modified_s)
    return member, content


def _of_folder(path: Path) -> Bundle:
    folder = (path / session_folder(path, files_of_folder(path))).resolve()
    root = PurePosixPath(folder.name)
    entries: list[Entry] = []
    total_bytes = 0
    try:
        for file in sorted(filter(Path.is_file, _below(folder))):
            status = file.stat()
            total_bytes += status.st_size
            refuse_oversize(path, total_bytes, len(entries))
            name = root / file.relative_to(folder).as_posix()
            entries.append(_entry(str(name), file.read_bytes(), status.st_mtime))
    except OSError as error:
        raise in_file(error.filename or path, (error.strerror or "cannot be read").lower()) from error
    return Bundle(path, root, tuple(entries))


def _below(folder: Path) -> set[Path]:
    """With what the reader reaches through a linked folder, where `rglob` does not go."""
    return {*folder.rglob("*"), *files_of_folder(folder).values()}


def _of_tar(path: Path) -> Bundle:
    entries = []
    for member, content in unpacked(path, bulk=True):
        for name in map(PurePosixPath, (member.name, member.linkname)):
            if name.is_absolute() or ".." in name.parts:
                raise in_file(path, "it leads out of the archive, so it is not passed on", printable(member.name))
        if member.isfile():
            member.type = tarfile.REGTYPE  # a sparse file has been read whole
        if not member.isdev():
            entries.append((member, content))
    root = session_folder(path, [member.name for member, _ in entries if member.isfile()])
    return Bundle(path, root, tuple(entries))
