"""The manual's examples run as they stand."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import vlbisched
from tests.helpers import CATALOG, ROOT
from vlbisched.api.study_files import read_sweep
from vlbisched.cli import app


@pytest.mark.parametrize("page", ["api", "scheduling", "solving", "studies", "submitting"])
def test_a_page_runs(page, tmp_path):
    blocks = re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs" / f"{page}.md").read_text(), re.S)
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    assert blocks
    for language, text in blocks:
        if language == "toml":
            (tmp_path / text.split()[1]).write_text(text)
        else:
            command = [sys.executable, "-c", text] if language == "python" else ["sh", "-ec", text]
            done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False)
            assert done.returncode == 0, done.stderr


def test_the_references_name_every_option_and_function():
    rows = (ROOT / "docs" / "commands.md").read_text().splitlines()
    for name, command in typer.main.get_command(app).commands.items():
        row = next(row for row in rows if row.startswith(f"| `{name}"))
        flags = {flag for one in command.params for flag in one.opts if flag.startswith("--")}
        assert set(re.findall(r"--[\w-]+", row)) == flags - {"--data", "--json"}
    assert set(vlbisched.__all__) - set(re.findall(r"\w+", (ROOT / "docs" / "api.md").read_text())) == {"__version__"}


@pytest.mark.parametrize("name", ["new-station", "rubidium", "slew-or-rate", "fixed-schedule", "pairings"])
def test_a_worked_study_resolves(name):
    assert len(read_sweep(ROOT / "examples" / f"{name}.toml", CATALOG)[1]) >= 4
