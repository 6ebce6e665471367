"""The edit files of many sessions. Each is known by the observations that it was made for, whatever its name."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from msgspec import structs

from catalogs.support.errors import InputError, in_file
from solver.config import Config, overridden
from solver.formats.edit_file import fingerprint, read_fingerprint, read_stored_config
from solver.formats.sessions import read_session


@dataclass
class EditFiles:
    by_fingerprint: dict[str, Path]
    options: Mapping[str, object] | None  # that override a file's own settings; none if a configuration replaces those
    unmatched: set[Path] = field(default_factory=set)  # those named one by one, until their session is met

    @classmethod
    def among(cls, given: Iterable[Path | str], options: Mapping[str, object] | None) -> "EditFiles":
        """A folder stands for its `*.edits.toml`, which may be of other sessions too."""
        found = cls({}, options)
        for path in map(Path, given):
            files = sorted(path.glob("*.edits.toml")) if path.is_dir() else [path]
            if not files:
                raise in_file(path, "the folder has no edit file (*.edits.toml)")
            for file in files:
                first = found.by_fingerprint.setdefault(read_fingerprint(file), file)
                if not first.samefile(file):
                    raise InputError(f"{first} and {file} are edits of one session; give only one of them")
                if file == path:
                    found.unmatched.add(first)
        return found

    def of(self, session: Path) -> Path | None:
        if not self.by_fingerprint:
            return None
        file = self.by_fingerprint.get(fingerprint(read_session(session)))
        self.unmatched -= {file}
        return file

    def settings(self, file: Path, usual: Config) -> Config:
        """Those that a file is replayed with, as by `solve`."""
        if self.options is None:
            return usual
        own = overridden(read_stored_config(file), False, **self.options)
        return structs.replace(own, combine=usual.combine, submit=usual.submit)

    def require_all_used(self) -> None:
        if self.unmatched:
            raise in_file(min(self.unmatched), "these edits are for none of the sessions' files")
