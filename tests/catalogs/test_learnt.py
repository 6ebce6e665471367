"""A learnt folder, as catalog facts."""

import numpy as np
import pytest

from catalogs import learnt
from catalogs.catalog import Catalog
from catalogs.quasars import find_quasar
from catalogs.support.errors import InputError
from catalogs.turbulence import site_air
from solver.noise.structure import strength_s
from tests.catalog_samples import LEARNT

KOKEE_M = np.array([-5543837.8, -2054566.9, 2387852.5])
JANUARY_15, JULY_15 = 60690, 60871


def catalog_of(folder, *texts):
    for count, text in enumerate(texts):
        (folder / str(count)).mkdir()
        (folder / str(count) / "learnt.toml").write_text(text)
    return Catalog([folder / str(count) for count in range(len(texts))])


def cn(catalog, mjd):
    return site_air(catalog, "KOKEE", KOKEE_M, mjd, {}).cn


def test_learnt_turbulence_holds_at_its_date_and_follows_the_seasons(tmp_path):
    catalog = catalog_of(tmp_path, LEARNT)
    season = cn(Catalog(), JULY_15) / cn(Catalog(), JANUARY_15)
    assert [cn(catalog, JANUARY_15) / 2.5e-7, cn(catalog, JULY_15) / 2.5e-7] == pytest.approx([1, season])


def test_a_later_folder_overrides_key_by_key_and_origins_name_the_file(tmp_path):
    catalog = catalog_of(tmp_path, LEARNT, "version = 1\n[station.kokee]\nloss = 0.5\ncn = 1e-7\n")
    origins = {}
    assert learnt.loss_share(catalog, "KOKEE", origins) == 0.5
    assert learnt.clock_allan(catalog, "KOKEE", origins) == 3e-14
    assert learnt.clock_allan(catalog, "WETTZELL", origins) is None
    assert cn(catalog, JANUARY_15) == cn(catalog, JULY_15) == 1e-7
    assert origins["learnt-losses"] == {str(tmp_path / "1" / "learnt.toml"): ["KOKEE"]}


def test_learnt_structure_outranks_the_index_under_any_name(tmp_path):
    assert strength_s(find_quasar(catalog_of(tmp_path, LEARNT), "OJ287", None, {})) * 1e12 == pytest.approx(14)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("version = 1", "version = 2", "line 1: version 2 is not known"),
        ("version = 1", "", "must begin with `version = 1`"),
        ("loss =", "los =", "line 9: unknown key 'los'; did you mean 'loss'"),
        ("cn = 2.5e-7", "cn = 2.5", "line 6: .*cn"),
        ("cn = 2.5e-7", "", "line 7: KOKEE has a cn_date, but no cn"),
        ("S = 900", "SX = 900", "line 10: 'SX' is not a band's letter"),
        ("S = 900", "S = -900", "line 10: .*sefd_jy"),
        ('[source."0851+202"]', "[station.kokee]\n[source.A]", "KOKEE is given twice"),
    ],
)
def test_a_bad_file_is_refused_with_its_place_and_cause(tmp_path, old, new, words):
    with pytest.raises(InputError, match=f"learnt.toml.*{words}"):
        learnt.loss_share(catalog_of(tmp_path, LEARNT.replace(old, new)), "KOKEE", {})
