"""The table of parameter kinds."""

from typing import get_args

import pytest
from msgspec import structs

from catalogs.support.errors import InputError
from solver.config import EopName, Estimate
from solver.estimate import kinds


def test_no_two_quantities_share_a_name():
    names = [quantity.name for kind in kinds.KINDS.values() for quantity in kind.quantities]
    assert len(set(names)) == len(names)


def test_every_kind_is_listed():
    defined = [value for value in vars(kinds).values() if isinstance(value, kinds.Kind)]
    assert {kind.name for kind in defined} == set(kinds.KINDS)


@pytest.mark.parametrize("owner", ["", "KOKEE", "KOKEE@60000", "4C39.25"])
def test_a_label_is_read_back(owner):
    for kind in kinds.KINDS.values():
        for quantity in kind.quantities:
            assert kinds.parse_label(quantity.label(owner)) == (owner, kind, quantity)


def test_an_unknown_label_is_refused():
    with pytest.raises(InputError, match="w_mm"):
        kinds.parse_label("KOKEE.w_mm")


def test_the_settings_know_the_table():
    assert get_args(EopName) == tuple(kinds.EOP_BY_NAME)
    keys = {field.name for field in structs.fields(Estimate)}
    assert {lasting.setting[0] for lasting in kinds.LASTING.values() if lasting.setting} <= keys


def test_the_quantities_of_a_block_have_one_unit_and_one_limit():
    for kind in kinds.KINDS.values():
        if kind is not kinds.EOP:
            assert len({(quantity.unit, quantity.wild_sigma) for quantity in kind.quantities}) == 1
