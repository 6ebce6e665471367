import pytest

import vlbisched
from catalogs import facts
from tests.mutations import KINDS, damage


@pytest.mark.parametrize("name", KINDS)
def test_a_damaged_file_is_read_or_refused_in_words(name):
    errors = [error for _, error in damage(name, 300, 0) if error]
    assert errors
    for error in errors:
        if not isinstance(error, vlbisched.InputError):
            raise error
        assert name in str(error)


def test_every_catalog_has_a_sample():
    assert {fact.read for fact in facts.ALL} <= {kind.read for kind in KINDS.values()}
