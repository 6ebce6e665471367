"""Runs the examples on a page of the manual, for its tests and for `python -m benchmarks.tutorials`.

| on the page | what is done |
|---|---|
| A `toml` block that begins with `# NAME` | It is saved under that name |
| A `sh` block | Each line is run. One that is to fail ends with `# exits with 1`. |
| A `python` block | It is run |
| `<!-- output -->`, then a `text` block | The block shows what the last `sh` or `python` block printed |
| `<!-- output: Stations; Baselines -->` | It shows only the paragraphs that begin so; `#` is any number |
| `<!-- output, whose rows vary -->` | The rows depend on a search's luck, so only the headings are compared |
| `<!-- figure: PATH -->`, then an image | The image is a copy of that file, which the commands have written |

An indented block is not run.
"""

import io
import os
import re
import shlex
import subprocess
import sys
from collections.abc import Iterator
from contextlib import chdir, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from unittest.mock import patch

from typer.testing import CliRunner

from vlbisched.cli import app

DOCS = Path(__file__).parents[1] / "docs"
TUTORIALS = sorted((DOCS / "tutorials").glob("*.md"))

_PART = re.compile(
    r"^<!-- output(?P<varies>, whose rows vary)?(?:: (?P<beginnings>[^\n]*))? -->\n```text\n(?P<shown>.*?)^```"
    r"|^<!-- figure: (?P<written>\S+) -->\n!\[[^\]]*\]\((?P<image>\S+)\)"
    r"|^```(?P<language>\w+)\n(?P<code>.*?)^```",
    re.S | re.M,
)
_NEEDS_A_SHELL = re.compile(r"[|<>$;&]")
_NUMBER = re.compile(r"(?<![A-Za-z_\d])[-+]?\d+(?:\.\d+)*(?:e[-+]?\d+)?")  # but not the digits of a name
_NAME = re.compile(r"\b[A-Z][A-Z\d]{4,}\b")  # of a station: which is the reference clock, say, is a matter of numbers
_WRAPPED_ITEM = re.compile(r"^  - .*(?:\n    .*)+", re.M)


@dataclass(frozen=True)
class Output:
    shown: str
    printed: str
    span: tuple[int, int]  # of `shown` in the page
    rows_vary: bool


@dataclass(frozen=True)
class Figure:
    written: Path
    image: Path


def run_page(page: Path, folder: Path) -> Iterator[Output | Figure]:
    """Run its blocks in the folder, and give each output and figure that the page shows."""
    printed = ""
    for part in _PART.finditer(page.read_text("utf-8")):
        if part["shown"] is not None:
            chosen = _excerpt(printed, part["beginnings"].split("; ")) if part["beginnings"] else printed
            yield Output(part["shown"], chosen, part.span("shown"), bool(part["varies"]))
        elif part["image"]:
            yield Figure(folder / part["written"], page.parent / part["image"])
        elif part["language"] == "toml":
            if name := re.match(r"# (\S+)\n", part["code"]):
                (folder / name[1]).write_text(part["code"], "utf-8")
        else:
            # In this one process, since most of a short command's time goes on imports and on starting workers.
            with chdir(folder), patch("solver.parallel.cores", return_value=1):
                printed = _run_block(part["language"], part["code"])


def wording(text: str, rows_vary: bool = False) -> list[str]:
    """The lines without what differs between machines: numbers, names, and the spaces and wrapping around them."""
    unwrapped = _WRAPPED_ITEM.sub(lambda item: " ".join(item[0].split()), text)
    lines = [" ".join(_NUMBER.sub("#", _NAME.sub("NAME", line)).split()) for line in unwrapped.splitlines()]
    if rows_vary:
        after = zip(["", *lines], lines, strict=False)
        return [line for above, line in after if above in ("", "...") or "#" not in line]
    return lines


def _run_block(language: str, code: str) -> str:
    if language == "sh":
        return "".join(_run_command(line) for line in code.replace("\\\n", " ").splitlines() if line.strip())
    assert language == "python", f"a block of {language} is neither run nor marked as output"
    with redirect_stdout(io.StringIO()) as printed:
        exec(code, {"__name__": "__main__"})
    return printed.getvalue()


def _run_command(line: str) -> str:
    program, *words = shlex.split(line, comments=True)
    if program == "vlbisched" and not _NEEDS_A_SHELL.search(line):
        arguments = [argument for word in words for argument in _expanded(word)]
        result = CliRunner().invoke(app, arguments, catch_exceptions=False)
        status, printed = result.exit_code, result.output
    else:
        environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
        done = subprocess.run(["sh", "-ec", line], env=environment, capture_output=True, encoding="utf-8", check=False)
        status, printed = done.returncode, done.stdout + done.stderr
    assert status == (1 if line.endswith("# exits with 1") else 0), f"{line}\n{printed}"
    return printed


def _expanded(word: str) -> list[str]:
    """As the shell expands a pattern of files."""
    matches = sorted(map(str, Path().glob(word))) if "*" in word else []
    return matches or [word]


def _excerpt(printed: str, beginnings: list[str]) -> str:
    paragraphs = printed.strip("\n").split("\n\n")
    starts = [_NUMBER.sub("#", paragraph.lstrip()) for paragraph in paragraphs]
    for beginning in beginnings:
        assert any(start.startswith(beginning) for start in starts), f"no {beginning!r} in:\n{printed}"
    kept: list[str] = []
    for paragraph, start in zip(paragraphs, starts, strict=True):
        if start.startswith(tuple(beginnings)):
            kept.append(paragraph)
        elif kept[-1:] != ["..."]:
            kept.append("...")
    return "\n\n".join(kept).replace("...\n\n", "...\n").replace("\n\n...", "\n...") + "\n"
