"""VEX's grammar: blocks of definitions of statements."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import degrees

from catalogs.support.errors import in_file, unknown
from catalogs.support.files import Lines, number

_TOKEN = re.compile(r'(?<=[=:])\s*"[^"\n]*"|\*[^\n]*|;|[^;*=:]+|[=:]')
_LITERAL = re.compile(r"^[ \t]*start_literal\b[^\n]*\n(.*?)^[ \t]*end_literal\b[^\n]*", re.M | re.S | re.I)
# Into metres, degrees, seconds, degrees a minute, and megahertz.
_UNITS = {
    "": 1.0, "m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "deg": 1.0, "rad": degrees(1), "hr": 15.0,
    "sec": 1.0, "min": 60.0, "deg/min": 1.0, "deg/sec": 60.0, "deg/sec^2": 1.0,
    "hz": 1e-6, "khz": 1e-3, "mhz": 1.0, "ghz": 1e3, "ms/sec": 1.0, "ks/sec": 1e-3,
}  # fmt: skip


def quantity(text: str) -> float:
    value, _, unit = " ".join(text.split()).partition(" ")
    if unit.lower() not in _UNITS:
        raise ValueError(f"'{text[:30]}' has a unit that is not known here")
    return number(value) * _UNITS[unit.lower()]


@dataclass
class Definition:
    """A `def` or a `scan`: its statements by lower-case name, each with its line and fields."""

    name: str
    lines: Lines
    line: int
    asked: set[str]  # the statements of its block that have been read
    statements: dict[str, list[tuple[int, list[str]]]] = field(default_factory=lambda: defaultdict(list))

    def each(self, name: str) -> Iterator[list[str]]:
        self.asked.add(name)
        for line, fields in self.statements.get(name, []):
            self.lines.number = line
            yield fields

    def one(self, name: str, default: list[str] | None = None) -> list[str]:
        self.lines.number = self.line
        if (found := next(self.each(name), default)) is None:
            raise ValueError(f"this definition lacks `{name}`")
        return found


def split_literal(text: str) -> tuple[str, str]:
    """The text without its literal blocks, and the first of them. Both keep the file's line numbers."""
    found = _LITERAL.search(text)
    literal = "\n" * text.count("\n", 0, found.start(1)) + found[1] if found else ""
    return _LITERAL.sub(lambda block: "\n" * block[0].count("\n"), text), literal


class Blocks:
    """Each block's definitions by upper-case name; the scans of $SCHED, whose names may repeat, by their number."""

    def __init__(self, lines: Lines, text: str) -> None:
        self._blocks: dict[str, dict[str, Definition]] = defaultdict(dict)
        self._asked: dict[str, set[str]] = defaultdict(set)
        block = ""
        current = None
        for line, key, fields in _statements(lines, text):
            lines.number = line
            first, *others = key.split() or [""]
            if first.startswith("$"):
                block, current = first.upper(), None
            elif first.lower() in ("def", "scan"):
                fresh = Definition(others[0], lines, lines.number, self._asked[block])
                current = self[block].setdefault(
                    str(len(self[block])) if block == "$SCHED" else others[0].upper(), fresh
                )
            elif first.lower() in ("enddef", "endscan"):
                current = None
            elif current:
                current.statements[" ".join(key.lower().split())].append((lines.number, fields))
        if current:
            raise in_file(lines.path, "the file is cut short", text.count("\n") + 1)

    def __getitem__(self, block: str) -> dict[str, Definition]:
        return self._blocks[block]

    def references(self, owner: Definition, block: str, station: str = "") -> list[Definition]:
        """What a definition refers to in a block for one station; what names that station comes first."""
        found: list[Definition] = []
        for name, *stations in sorted(owner.each(f"ref {block.lower()}"), key=lambda fields: len(fields) == 1):
            if not stations or station.upper() in map(str.upper, stations):
                if name.upper() not in self[block]:
                    raise ValueError(unknown(f"{block} definition", name, self[block]))
                if not any(self[block][name.upper()] is earlier for earlier in found):
                    found.append(self[block][name.upper()])
        return found

    def referred(self, owner: Definition, block: str, station: str = "", most: int | None = None) -> Definition:
        """The first `most` of those, as one definition."""
        joined = Definition("", owner.lines, owner.line, self._asked[block])
        for definition in self.references(owner, block, station)[:most]:
            joined.line = definition.line
            for key, rows in definition.statements.items():
                joined.statements[key] += rows
        return joined

    def unread(self, implied: frozenset[str]) -> Iterator[str]:
        """The blocks and the statements that nobody has asked for, but for those that any writer would restate."""
        for block, definitions in self._blocks.items():
            present = {key for one in definitions.values() for key in one.statements if not key.startswith("ref ")}
            if left := sorted(present - self._asked[block] - implied - {""}):
                yield f"{block}'s {', '.join(left)}" if self._asked[block] else block


def _statements(lines: Lines, text: str) -> Iterator[tuple[int, str, list[str]]]:
    """The line, the words before the equals sign, and the fields of each."""
    parts = [""]
    line = 1
    first_line = 0
    for token in _TOKEN.findall(text):
        if token == ";":
            yield first_line or line, parts[0], [part.strip().strip('"') for part in parts[1:]]
            parts = [""]
            first_line = 0
        elif token in "=:":
            parts.append("")
        elif token[0] != "*":
            parts[-1] += token
            if token.strip() and not first_line:
                first_line = line + token[: len(token) - len(token.lstrip())].count("\n")
        line += token.count("\n")
    if parts[0].strip():
        raise in_file(lines.path, "the file is cut short", line)
