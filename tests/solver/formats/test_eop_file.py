"""The IVS's EOP format 3.0, and merging into it."""

from dataclasses import replace
from functools import cache

import pytest

import vlbisched
from solver.session_codes import listed_code
from tests.helpers import CATALOG, GENTLE, geometry, simulated

OTHERS = """%=IVS-EOP 3.0 ABC 2020-01-01T00:00:00 ABC 2010-01-01T18:00:00 2010-01-01T19:00:00 UTC R
+HEADER
DATA_START\t\t2010-01-01T18:00:00
DATA_END\t\t2010-01-01T19:00:00
DESCRIPTION\t\tOur old series
TECHNIQUE\t\tVINT
ROTATION_TYPE\t\tUT1-UTC_LOD
NUMBER_OF_ENTRIES\t1
-HEADER
+DATA
# a remark
55197.77 NA NA 0.114 NA NA NA NA 0.00001 NA NA 30 NA NA NA NA 25 i10001 1.0 NA NA NA NA NA NA NA NA NA NA Kk-Wz
-DATA
%IVS-EOP 3.0 END
"""
MASTER = """## Master file format version 1.0
 2019 MULTI-AGENCY SCHEDULE
|IVS-R4877 |R4877 |JAN17| 17|18:30|24|KkNyWz |USNO|WASH|19FEB01|3.0| XE |USNO|
|EUROPE-1  |EUR001|JAN17| 17|18:00|24|MaNyWz |IGGB|BONN|19FEB01|3.0| XA |IGGB|
"""


@cache
def day():
    session = simulated(geometry(("HART15M", "KOKEE", "WETTZELL"), 18.0, 600.0), **GENTLE).session
    return vlbisched.solve(replace(session, code="r1999"), catalog=CATALOG)


def data_lines(path):
    lines = path.read_text().split("+DATA\n")[1].split("-DATA\n")[0].splitlines()
    return [line.split() for line in lines if not line.startswith("#")]


def test_the_line_has_the_formats_fields_and_units(tmp_path):
    vlbisched.write_eop(day(), tmp_path / "x.eops", agency="abc", catalog=CATALOG)
    (fields,) = data_lines(tmp_path / "x.eops")
    assert float(fields[0]) == pytest.approx(day().epoch_mjd, abs=1e-6)
    places = {"x_pole_mas": 1, "y_pole_mas": 2, "ut1_utc_ms": 3, "dx_mas": 4, "dy_mas": 5}
    places |= {"x_pole_rate_mas_day": 19, "y_pole_rate_mas_day": 20, "lod_ms": 21}
    for key, place in places.items():
        factor = 1 if key in ("dx_mas", "dy_mas") else 1e3
        assert (factor * float(fields[place]), factor * float(fields[place + 5])) == pytest.approx(
            day().eop[key], abs=1e-4
        )
    covariance = day().covariance(["x_pole_uas", "ut1_us"])
    assert float(fields[13]) == pytest.approx(covariance[0, 1] / covariance.diagonal().prod() ** 0.5, abs=1e-4)
    assert fields[16:18] == [str(day().used.sum()), "r1999"]
    assert (fields[22], fields[29]) == ("NA", "Ht-Kk-Wz")


def test_a_series_keeps_what_it_had_and_gets_a_session_once(tmp_path):
    path = tmp_path / "x.eops"
    path.write_text(OTHERS)
    for _ in range(2):
        vlbisched.write_eop(day(), path, agency="ABC", catalog=CATALOG)
    assert [fields[17] for fields in data_lines(path)] == ["i10001", "r1999"]
    header = dict(line.split(None, 1) for line in path.read_text().split("HEADER\n")[1].splitlines()[:-1])
    assert header["DESCRIPTION"] == "Our old series"
    assert (header["TECHNIQUE"], header["NUMBER_OF_ENTRIES"]) == ("VINT+VLBI", "2")
    assert (header["DATA_START"][:4], header["DATA_END"][:4]) == ("2010", "2019")
    assert "# a remark" in path.read_text()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("UTC R", "TAI R", "line 1.*in TAI"),
        ("ABC", "XYZ", "XYZ's"),
        ("UT1-UTC_LOD", "UT1-TAI_LOD", "line 7.*ROTATION_TYPE"),
        ("%=IVS-EOP 3.0", "# IVS 2.2", "no EOP series of the IVS format 3.0"),
        (" Kk-Wz\n-DATA", "", "line 12.*30 fields"),
        ("-DATA\n%IVS-EOP 3.0 END\n", "", "cut short"),
    ],
)
def test_a_series_of_another_kind_is_left_alone(tmp_path, old, new, cause):
    path = tmp_path / "x.eops"
    path.write_text(OTHERS.replace(old, new))
    with pytest.raises(vlbisched.InputError, match=cause):
        vlbisched.write_eop(day(), path, agency="ABC", catalog=CATALOG)
    assert path.read_text() == OTHERS.replace(old, new)


@pytest.mark.parametrize(
    ("name", "stations", "code"),
    [
        ("19JAN17XE", ["WETTZELL"], "r4877"),
        ("19JAN17ZZ", ["MATERA", "WETTZELL"], "eur001"),
        ("19JAN17ZZ", ["NYALES20", "WETTZELL"], ""),
        ("20230315-r41094", ["WETTZELL"], "r41094"),
    ],
)
def test_the_code_comes_from_the_name_or_the_master_schedule(tmp_path, name, stations, code):
    (tmp_path / "master19.txt").write_text(MASTER)
    assert listed_code(name, 58500.78, stations, vlbisched.Catalog([tmp_path])) == code
