"""A vgosDB wrapper: the list of the files that make one version of a session."""

import re
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any, NamedTuple

import numpy as np

from catalogs.support.errors import in_file, printable, unknown
from catalogs.support.files import Lines, decode, name_of
from solver.formats.archive import Archive

Variables = dict[str, Any]


class FileName(NamedTuple):
    """What a file's name tells of its content, in lower case. A field that the name lacks is empty."""

    stub: str
    band: str
    kind: str


def file_name(member: str) -> FileName:
    stub, *qualifiers = PurePosixPath(member.lower()).stem.split("_")
    tags = {tag[:1]: tag[1:] for tag in qualifiers}
    return FileName(stub, tags.get("b", ""), tags.get("k", ""))


@dataclass(frozen=True)
class Wrapper:
    archive: Archive
    name: str
    files: dict[str, list[str]]  # by section: session, scan, observation, or a station's name

    def find(self, section: str, stub: str, band: str = "", kind: str | None = None) -> str | None:
        """The file named `stub`, whatever institution or version is appended. `kind` of "" means none."""
        for member in self.files.get(section, []):
            name = file_name(member)
            fits = name.stub == stub.lower() and (not band or name.band == band.lower())
            if fits and kind in (None, name.kind) and member in self.archive.members:
                return member
        return None

    def read(self, section: str, stub: str, band: str = "", kind: str | None = None) -> Variables:
        """The variables of an optional file; none if it is absent."""
        member = self.find(section, stub, band, kind)
        return self.archive.variables(member) if member else {}

    def need(self, section: str, stub: str, band: str = "") -> Variables:
        found = self.read(section, stub, band)
        if not found:
            raise self.archive.fault(self.name, f"the file {stub}{f'_b{band.upper()}' * bool(band)}.nc is missing")
        return found


def text_of(characters: Any, width: int | None = None) -> Any:
    """An array of strings from one of single characters."""
    characters = np.ascontiguousarray(np.atleast_1d(characters))
    packed = characters.view(f"S{width or characters.shape[-1]}")
    return np.char.strip(np.char.decode(packed[..., 0] if width is None else packed, "latin-1"))


def names_of(characters: Any) -> Any:
    """Station or source names, as the rest of the program spells them."""
    distinct, index = np.unique(text := np.atleast_1d(text_of(characters)), return_inverse=True)
    return np.array([name_of(name) for name in distinct])[index].reshape(text.shape)


def version_of(wrapper_name: str) -> int:
    """0 if the name has none."""
    version = re.search(r"_v(\d{1,6})", wrapper_name.lower())
    return int(version[1]) if version else 0


def _age(member: str) -> tuple[int, bool, bool, str]:
    return version_of(member), "_kall" in member, "_iivs" in member, member


def wrapper_names(archive: Archive) -> list[str]:
    """From the earliest to the newest."""
    return sorted((name for name in archive.members if re.fullmatch(r"[^/]*\.wrp", name)), key=_age)


def open_wrapper(archive: Archive, choice: str | None = None) -> Wrapper:
    """The newest wrapper; or `earliest`, a version such as `V003`, or any part of a wrapper's name."""
    wrappers = wrapper_names(archive)
    newest = wrappers[-1]
    if choice and choice.lower() == "earliest":
        wrappers = wrappers[:1]
    elif choice:
        if not (chosen := [name for name in wrappers if choice.lower() in name]):
            raise in_file(archive.path, unknown("wrapper", choice, wrappers))
        wrappers = chosen
    files = _listed(archive, wrappers[-1])
    # The stations' logs are measurements, not edits, but they join a session only after its first wrappers.
    for section, members in _listed(archive, newest).items() if newest != wrappers[-1] else ():
        if logs := [member for member in members if re.search(r"/(met|cal-cable)(_\w+)?\.nc$", member)]:
            files.setdefault(section, []).extend(logs)
    return Wrapper(archive, wrappers[-1], files)


def _listed(archive: Archive, name: str) -> dict[str, list[str]]:
    place = f"{archive.path}, {printable(name)}"
    return parse_wrapper(decode(archive.content(name), place), place)


def parse_wrapper(text: str, place: str) -> dict[str, list[str]]:
    files: dict[str, list[str]] = {}
    sections: list[str] = []
    folders = [""]
    with Lines(place, "!#", text) as lines:
        for row in lines.rows():
            word = row[0].lower()
            if word == "begin":
                kind = row[1].lower()
                sections.append(name_of(" ".join(row[2:])) if kind == "station" else kind)
                folders.append(folders[-1])
            elif word == "end":
                if not sections:
                    raise ValueError("this End has no Begin")
                sections.pop()
                folders.pop()
            elif word == "default_dir":
                folders[-1] = " ".join(row[1:])
            elif word.endswith(".nc") and sections:
                member = str(PurePosixPath(folders[-1], word)).lower()
                files.setdefault(sections[-1], []).append(member)
    if sections or "observation" not in files:
        raise in_file(place, "the wrapper is cut short, or lists no observations")
    return files
