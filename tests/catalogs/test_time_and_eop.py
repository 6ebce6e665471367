from datetime import datetime

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from astropy.utils import iers

from catalogs.catalog import Catalog
from catalogs.constants import ARCSEC
from catalogs.eop import UT1, EopTable, eop_table
from catalogs.support.errors import InputError
from catalogs.timescales import day_and_seconds, elapsed, parse_utc, tai_minus_utc
from tests.helpers import CATALOG


def test_elapsed_time_counts_the_leap_second():
    with iers.conf.set_temp("auto_download", False):
        between = (Time("2017-01-01 00:00:10") - Time("2016-12-31 00:00:00")).sec
    assert elapsed(57753, 57754, 10.0) == pytest.approx(between)
    days, seconds = day_and_seconds(57753, [86399.5, 86400.5, 86401.5])
    assert days.tolist() == [57753, 57753, 57754]
    assert seconds.tolist() == [86399.5, 86400.5, 0.5]


@pytest.mark.parametrize(
    "text",
    [
        "2025-03-03 18:00",
        "2025-03-03T18:00:00Z",
        "2025.03.03-18:00",
        "2025-062-18:00",
        "2025/3/3 18:00 UTC",
        "2025-03-03T19:00+01:00",
    ],
)
def test_date_spellings(text):
    assert parse_utc(text) == datetime(2025, 3, 3, 18)


@pytest.mark.parametrize("text", ["03/04/2025", "2025-02-30", "2025-366", "2025-03-03 25:00", "soon"])
def test_doubtful_dates_are_refused(text):
    with pytest.raises(ValueError, match="is not a date"):
        parse_utc(text)


@pytest.mark.parametrize("mjd", [51500, 57753, 57754, 59000])
def test_eop_agree_with_astropy(mjd):
    table, ours = iers.IERS_B.open(), eop_table(CATALOG, mjd, mjd + 1, {}, []).at(mjd)
    row = table[table["MJD"].value == mjd][0]
    assert ours[UT1] + tai_minus_utc(mjd) == pytest.approx(row["UT1_UTC"].to_value(u.s), abs=1e-9)
    assert ours[[0, 1, 3, 4]] / ARCSEC == pytest.approx(
        [row[k].to_value(u.arcsec) for k in ("PM_x", "PM_y", "dX_2000A", "dY_2000A")]
    )


def test_interpolation_follows_the_zonal_tides():
    def tides(days):
        return 800e-6 * np.sin(2 * np.pi * days / 13.66) + 100e-6 * np.sin(2 * np.pi * days / 9.13)

    table, between = EopTable(0, np.outer(tides(np.arange(30.0)), np.ones(5))), np.linspace(8, 20, 97)
    assert np.abs(table.at(between)[:, UT1] - tides(between)).max() < 0.05e-6


def test_a_date_beyond_the_table_names_the_remedy():
    warnings = []
    assert np.isfinite(eop_table(CATALOG, 80000, 80001, {}, warnings).rows).all()
    assert "vlbisched fetch eop" in warnings[0]


def test_a_users_series_comes_first(tmp_path):
    rows = [f"2020 5 31 0 {mjd}.00 0.1 0.2 -0.25 0.0001 0.0002 0 0 0" for mjd in range(58990, 59010)]
    (tmp_path / "eopc04.1962-now").write_text("# header\n" + "\n".join(rows))
    origins = {}
    assert eop_table(Catalog([tmp_path]), 59000, 59001, origins, []).at(59000.5)[UT1] == pytest.approx(-37.25)
    assert list(origins["earth-orientation"]) == [str(tmp_path / "eopc04.1962-now")]
    (tmp_path / "finals2000A.all").write_text("nothing of the kind")
    (tmp_path / "eopc04.1962-now").unlink()
    with pytest.raises(InputError, match="no Earth orientation"):
        eop_table(Catalog([tmp_path]), 59000, 59001, {}, [])
