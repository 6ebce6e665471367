"""The manual's examples run as they stand and print what it shows, and its links lead somewhere."""

import re

import pytest
import typer

import vlbisched
from tests.helpers import ROOT
from tests.manual import DOCS, Figure, run_page, wording
from tests.plans import points_of
from vlbisched.cli import app

REMAKE = "run `python -m benchmarks.tutorials`, and read the text around what changes"
# The pages of a row share a folder, so that one can go on with the files of another.
RUNS = [
    ["api", "figures"],
    ["scheduling"],
    ["studies"],
    ["tutorials/scheduler"],
    ["tutorials/researcher"],
    ["tutorials/analyst", "solving"],
]
NOT_RUN = {"vgosdb", "recipes/constraint", "recipes/effect", "recipes/format", "recipes/parameter"}  # real data; pieces


def name_of(page):
    return page.relative_to(DOCS).with_suffix("").as_posix()


def prose_of(page):
    return re.sub(r"^ *```.*?^ *```", "", page.read_text("utf-8"), flags=re.S | re.M)


def anchors_of(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("names", RUNS, ids="+".join)
def test_a_page_runs(names, tmp_path):
    for name in names:
        for part in run_page(DOCS / f"{name}.md", tmp_path):
            if isinstance(part, Figure):
                assert part.written.is_file()
            else:
                assert wording(part.shown, part.rows_vary) == wording(part.printed, part.rows_vary), REMAKE


def test_every_page_with_commands_is_run():
    with_code = {name_of(page) for page in DOCS.rglob("*.md") if re.search("```(sh|python)", page.read_text("utf-8"))}
    assert with_code - NOT_RUN == {name for names in RUNS for name in names}


def test_output_may_differ_in_its_numbers_but_not_in_its_words_or_layout():
    shown = "Fit 9.8 ps\n  ut1_us  -0.4 ±  2.5\n  - KOKEE jumps by\n    2 ns"
    assert wording(shown) == wording("Fit 10.1 ps\n  ut1_us  +1e-05 ± 12.5\n  - MATERA jumps\n    by 3 ns")
    for old, new in [("ps", "ns"), ("ut1_us", "ut1_ms"), ("2.5", "2.5 7"), ("\n  ut1", "  ut1"), ("jumps", "drifts")]:
        assert wording(shown) != wording(shown.replace(old, new))


def test_every_link_leads_somewhere():
    broken = []
    for page in [ROOT / "README.md", *DOCS.rglob("*.md")]:
        for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose_of(page)):
            path, _, anchor = link.partition("#")
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors_of(target)):
                broken.append(f"{page.name}: {link}")
    assert not broken


def test_the_references_name_every_option_and_function():
    rows = (ROOT / "docs" / "commands.md").read_text().splitlines()
    for name, command in typer.main.get_command(app).commands.items():
        row = next(row for row in rows if row.startswith(f"| `{name}"))
        flags = {flag for one in command.params for flag in one.opts if flag.startswith("--")}
        assert set(re.findall(r"--[\w-]+", row)) == flags - {"--data", "--json"}
    assert set(vlbisched.__all__) - set(re.findall(r"\w+", (ROOT / "docs" / "api.md").read_text())) == {"__version__"}


@pytest.mark.parametrize("name", ["new-station", "rubidium", "slew-or-rate", "fixed-schedule", "pairings"])
def test_a_worked_study_resolves(name):
    assert len(points_of(ROOT / "examples" / f"{name}.toml")) >= 4
