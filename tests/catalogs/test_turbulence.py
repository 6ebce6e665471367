import erfa
import numpy as np
import pytest

from catalogs.catalog import Catalog
from catalogs.quasars import find_quasar
from catalogs.sites import find_site
from catalogs.support.errors import InputError
from catalogs.turbulence import site_air

CATALOG = Catalog()
MID_JANUARY, MID_JULY = 58498.2, 58680.8


def air(name, mjd, xyz_m=None, catalog=CATALOG):
    xyz_m = find_site(catalog, name, mjd, None, {}, []).xyz_m if xyz_m is None else xyz_m
    return site_air(catalog, name, xyz_m, mjd, {})


def test_the_seasons_are_those_of_the_published_table():
    assert air("WETTZELL", MID_JULY).cn / air("WETTZELL", MID_JANUARY).cn == pytest.approx(3.3 / 1.6, rel=0.01)
    assert air("HART15M", MID_JULY).cn / air("WETTZELL", MID_JULY).cn == pytest.approx(1.7 / 3.3, rel=0.01)
    assert air("ALGOPARK", MID_JANUARY).wind_m_s == pytest.approx(10.9, abs=0.05)


def test_a_new_site_takes_its_neighbours_weather():
    beside_wettzell = erfa.gd2gc(erfa.GRS80, np.radians(13.0), np.radians(49.2), 600.0)
    assert air("NEW", MID_JULY, beside_wettzell) == pytest.approx(air("WETTZELL", MID_JULY), rel=0.02, abs=0)
    kalahari = erfa.gd2gc(erfa.GRS80, np.radians(22.0), np.radians(-24.0), 1000.0)
    assert air("NEW", MID_JANUARY, kalahari).cn > 1.5 * air("NEW", MID_JULY, kalahari).cn


def test_a_users_table_overrides_and_a_short_row_is_refused(tmp_path):
    (tmp_path / "VLBI_v.cat").write_text("KOKEE Kk" + " 3.5" * 12 + "\n")
    assert air("KOKEE", MID_JULY, catalog=Catalog([tmp_path])).wind_m_s == 3.5
    (tmp_path / "VLBI_v.cat").write_text("KOKEE Kk" + " 3.5" * 11 + "\n")
    with pytest.raises(InputError, match="expected 12 numbers"):
        air("KOKEE", MID_JULY, catalog=Catalog([tmp_path]))


def test_a_sources_structure_index_is_the_median_of_its_x_band_images(tmp_path):
    rows = ["source,band,structure_index", "0851+202,X,1", "0851+202,X,2", "0851+202,X,4", "0851+202,S,4"]
    (tmp_path / "structure_indices.csv").write_text("\n".join(rows))
    assert find_quasar(Catalog([tmp_path]), "OJ287", None, {}).structure_index == 2
