"""A file as another editor saves it gives the same result."""

import re
from dataclasses import replace

import pytest

from tests.mutations import KINDS, sample
from vlbisched.api.checkpoints import digest


def _tab_stops(text):
    cells = ([line[i : i + 8] for i in range(0, len(line), 8)] for line in text.split("\n"))
    return "\n".join("".join(re.sub(r"  +$", "\t", c) if len(c) == 8 else c for c in row) for row in cells)


ALWAYS = {
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "trailing spaces": lambda text: text.replace("\n", " \n").encode(),
    "no last line end": lambda text: text.rstrip("\n").encode(),
    "tab stops": lambda text: _tab_stops(text).encode(),
    "latin-1 comment": lambda text: text.replace("A comment", "Böhm's 5°").encode("latin-1", "replace"),
}
BY_COLUMN = ("x.ngs", "finals2000a.all", "ivs_srcnamestable.txt", "procs.cat")


def read(name, content, folder):
    (folder / name).write_bytes(content)
    found = KINDS[name].read(folder / name)
    if name == "edits.toml":
        found = replace(found[0], evidence=()), found[1]
    if name.endswith((".skd", ".vex")):
        found = found.scans, found.setup.antennas, found.setup.sources, found.setup.plan, found.setup.recording
    return digest(found) if name.endswith((".ngs", "edits.toml")) else repr(found)


@pytest.mark.parametrize("name", [name for name in KINDS if name != "x.draft.json"])
def test_every_variant_reads_as_the_clean_file(name, tmp_path):
    text, variants = sample(name), dict(ALWAYS)
    if name not in BY_COLUMN:
        variants["tabs between fields"] = lambda text: re.sub(r" {2,}", "\t", text).encode()
    clean = read(name, text.encode(), tmp_path)
    for variant, change in variants.items():
        assert read(name, change(text), tmp_path) == clean, variant
    assert read(name, text.lower().encode(), tmp_path).lower() == clean.lower()
