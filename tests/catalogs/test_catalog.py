import gzip

import numpy as np
import pytest

from catalogs import facts
from catalogs.catalog import TABLES, Catalog
from catalogs.geodesy import local_axes
from catalogs.quasars import designation, find_quasars
from catalogs.rebuild import rebuild
from catalogs.sites import StationHeader, find_site, station_name
from catalogs.support.errors import InputError
from catalogs.support.files import read_text, refuse_overwriting, replacing
from tests.helpers import CATALOG, SHARED, needs_shared


def site(name, mjd, header=None, warnings=None):
    return find_site(CATALOG, name, mjd, header, {}, [] if warnings is None else warnings)


@needs_shared
def test_the_bundled_tables_are_what_the_script_makes(tmp_path):
    folders = ("sked", "vgos", "apriori", "newer", "climate", "sources")
    names = rebuild([SHARED / folder for folder in folders], tmp_path)
    assert len(names) == len(facts.ALL)
    for name in names:
        assert (tmp_path / f"{name}.json").read_bytes() == (TABLES / f"{name}.json").read_bytes()


@pytest.mark.parametrize(("name", "concrete_m", "steel_m"), [("HARTVGS", 7.65, 2.9), ("SESHAN13", 10.12, 4.41)])
def test_a_new_vgos_antenna_has_its_thermal_model(name, concrete_m, steel_m):
    assert site(name, 60700).structure.pedestal_m_k == pytest.approx(concrete_m * 1e-5 + steel_m * 1.2e-5)


def test_wettzell_is_at_its_itrf2020_position():
    assert site("WETTZELL", 57023).xyz_m == pytest.approx([4075539.5965, 931735.5711, 4801629.5465], abs=1e-5)


def test_tsukuba_jumps_east_in_the_earthquake_and_creeps_on():
    before, after, later = (site("TSUKUB32", mjd).xyz_m for mjd in (55630, 55633, 55998))
    east = local_axes(before)[0]
    assert 0.55 < (after - before) @ east < 0.75
    assert 0.15 < (later - after) @ east < 0.35


def test_a_mobile_antenna_stands_above_its_monument():
    monument = CATALOG.table(facts.OTHER_FRAME)["GGAO7108"][-1]
    placed = site("GGAO7108", monument.epoch_mjd).xyz_m
    assert local_axes(placed) @ (placed - monument.xyz_m) == pytest.approx([0.014, 0.038, 4.346], abs=1e-4)


def test_an_unknown_station_takes_its_header_and_a_neighbours_loading():
    warnings, near = [], tuple(site("WETTZELL", 58000).xyz_m + 50)
    found = site("NEWDISH", 58000, StationHeader(near, "XYEW", 2.0), warnings)
    assert (tuple(found.xyz_m), found.trusted, found.structure.mount) == (near, False, "XYEW")
    assert found.ocean_loading is not None
    assert "NEWDISH is in no table" in warnings[0]


def test_names_codes_and_aliases():
    assert [station_name(CATALOG, text) for text in ("wz", "Kokee", "NRAO85 3")] == ["WETTZELL", "KOKEE", "NRAO85_3"]
    assert {designation(CATALOG, text) for text in ("CTD93", "1607+268", "j1609+2641")} == {"1607+268"}
    with pytest.raises(InputError, match="did you mean 'WETTZELL'"):
        station_name(CATALOG, "WETZELL")


def test_the_catalog_outranks_a_wrong_header():
    warnings = []
    known, new = find_quasars(CATALOG, ["3C84", "NEWQSO"], {"3C84": (0.8, -0.7), "NEWQSO": (1.0, 0.5)}, {}, warnings)
    assert np.degrees(known.dec_rad) == pytest.approx(41 + 30 / 60 + 42.10364 / 3600, abs=1e-8)
    assert (new.ra_rad, new.sigma_mas) == (1.0, np.inf)
    assert len(warnings) == 2


def test_a_users_file_overrides_one_entry_and_is_named(tmp_path):
    (tmp_path / "antenna.cat").write_text("* mine\n V WETTZELL AZEL 0 999 2 251.5 831 90 1 5 89 20 Wz 33 Wz\n")
    catalog, origins = Catalog([tmp_path]), {}
    assert catalog.get(facts.DRIVES, "WETTZELL", origins, "WETTZELL").axes[0].rate_deg_min == 999
    assert catalog.get(facts.DRIVES, "KOKEE", origins, "KOKEE").axes[0].rate_deg_min == 112
    assert origins["antenna-drives"][str(tmp_path / "antenna.cat")] == ["WETTZELL"]


def test_a_bad_line_is_named(tmp_path):
    (tmp_path / "position.cat").write_text("* mine\nWz WETTZELL 4075539.5 9317x5.6 4801629.6\n")
    with pytest.raises(InputError, match=r"position.cat, line 2: '9317x5.6' is not a number"):
        Catalog([tmp_path]).table(facts.PLACES)


@pytest.mark.parametrize(
    "content",
    [b"a\r\n\xe9\r\n", "\ufeffa\né\n".encode(), "a\ré\r".encode("utf-16"), gzip.compress("a\né\n".encode(), mtime=0)],
)
def test_text_as_people_save_it(tmp_path, content):
    (tmp_path / "file").write_bytes(content)
    assert read_text(tmp_path / "file") == "a\né\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
@pytest.mark.parametrize("text", ["°", "µ±5", "$EXPER\xa0V25062", "\x0c* Böhm 5°", "# coding: ascii é"])
def test_a_short_text_is_not_taken_for_another_encoding(tmp_path, text, encoding):
    (tmp_path / "file").write_bytes(text.encode(encoding))
    assert read_text(tmp_path / "file") == text.replace("\xa0", " ")


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("stray", [b"\n", b"\0", b"\x1a"])
def test_a_stray_byte_after_utf_16_is_left_out(tmp_path, encoding, stray):
    (tmp_path / "file").write_bytes("\ufeffa\né\n".encode(encoding) + stray)
    assert read_text(tmp_path / "file") == "a\né\n"


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(28, "No space left on device")])
def test_a_failed_write_leaves_the_earlier_file_whole(tmp_path, failure):
    (tmp_path / "result").write_text("earlier")
    with pytest.raises((KeyboardInterrupt, InputError)), replacing(tmp_path / "result") as partial:
        partial.write_text("ha")
        raise failure
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_an_output_never_replaces_an_input(tmp_path):
    (tmp_path / "in").write_text("x")
    (tmp_path / "link").symlink_to(tmp_path / "in")
    for output, source in ((tmp_path / "link", tmp_path / "in"), (tmp_path / "new", tmp_path)):
        with pytest.raises(InputError, match="would overwrite"):
            refuse_overwriting([output], [source])
