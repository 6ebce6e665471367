"""The manual's tables of keys are those of the code."""

import re

import pytest
from msgspec import inspect

import vlbisched
from catalogs.support.settings import Settings
from simulator import clocks, simulate
from solver.estimate import parameters
from solver.noise.turbulence import USUAL_WIND_M_S
from tests.helpers import ROOT
from vlbisched.reports.key_tables import docstrings, rows, tabled_classes, with_tables
from vlbisched.scheduling.model import plan
from vlbisched.scheduling.model.modes.network import USUAL_MODE

PAGE = (ROOT / "docs" / "plans.md").read_text(encoding="utf-8")


class Unexplained(Settings, frozen=True):
    reach_km: float = 2.5
    """How far it goes."""
    speed_m_s: float = 1.0


def classes_in(kind):
    if isinstance(kind, inspect.StructType):
        yield kind.cls
    fields = [field.type for field in getattr(kind, "fields", ())]
    for inner in (*fields, *getattr(kind, "types", ()), getattr(kind, "item_type", 0), getattr(kind, "value_type", 0)):
        if inner:
            yield from classes_in(inner)


def test_the_page_is_up_to_date():
    assert with_tables(PAGE) == PAGE, "run: python -m vlbisched.reports.key_tables docs/plans.md"


def test_every_key_has_a_row():
    tabled = tabled_classes(PAGE)
    for root in (vlbisched.Plan, vlbisched.Config):
        for kind in classes_in(inspect.type_info(root)):
            with_rows = {key for base in kind.__mro__ if base in tabled for key in docstrings(base)}
            assert with_rows == set(kind.__struct_fields__), kind


def test_a_row_has_its_unit_default_and_meaning_or_is_refused():
    made = rows(Unexplained)
    assert next(made) == "| `reach_km` | km | 2.5 | How far it goes. |"
    with pytest.raises(ValueError, match=r"Unexplained\.speed_m_s needs a docstring"):
        next(made)


def test_no_cell_has_three_bare_numbers():
    assert not re.findall(r"\d(?:,| and| or)? +[\d.]+(?:,| and| or)? +\d", PAGE)


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("mode", f"`{USUAL_MODE}`"),
        ("favour", f"the weight {plan.FAVOURED_WEIGHT:g},"),
        *((key, f"{value:g} if the bands stand alone") for key, value in plan._LONE_BAND.items()),
        ("wind_m_s", f"or {USUAL_WIND_M_S:g} with"),
        ("outlier_ns", f"| {simulate._USUAL_OUTLIER_NS:g} |"),
        ("eop_step_uas", f"{parameters._EOP_HOURLY_STEP_UAS:g} for an hour"),
        ("size_ns", "{jump:g} for a jump or toggling, {rate_break:g} for a rate break".format(**clocks._SIZES_NS)),
        ("size_ns", "{parabola:g} for a parabola, and {wander:g} for wander".format(**clocks._SIZES_NS)),
    ],
)
def test_a_default_in_words_has_the_codes_value(key, words):
    assert any(words in row for row in PAGE.splitlines() if row.startswith(f"| `{key}` |"))
