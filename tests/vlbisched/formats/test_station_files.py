"""What drudg, the recorders and DiFX demand of our files, and what operators are sent with them."""

import re
from functools import cache
from itertools import pairwise

import pytest

import vlbisched
from tests.catalog_samples import PROCEDURES
from tests.helpers import CATALOG
from tests.plans import made, plan
from vlbisched.api.extras import write_extras
from vlbisched.formats.skd_writer import skd_text
from vlbisched.formats.vex_writer import vex_text
from vlbisched.scheduling.model.setup import resolve

MIXED_RECORDERS = ["FORTLEZA", "KOKEE", "SEJONG", "WETTZELL"]  # Mark5A, Mark5B, Mark6, FlexBuff
VGOS = {"programme": "VGOS-INT", "stations": ["KOKEE12M", "HOBART12", "WETTZ13S"], "hours": 0.3}
HEADING = {
    "description": "A trial of the new maser",
    "scheduler": "HOME",
    "correlator": "BONN",
    "contacts": ["The duty scheduler, duty@example.org"],
    "notes": "Log the maser's pressure.\nShip nothing.",
}


@cache
def legacy():
    return made(stations=MIXED_RECORDERS, hours=1, name="trial_2025-a", **HEADING)


@cache
def broadband():
    return made(**VGOS)


def read_back(text, path):
    path.write_text(text)
    return vlbisched.read_schedule(path)


def statements_of(text, block, code):
    """What a VEX file's mode gives this station in a block."""
    (key,) = re.findall(rf"ref \${block} = (\w+)[^;]* : {code}\b", text)
    return re.search(rf"def {key};(.*?)enddef", text, re.S)[1]


def test_no_line_makes_drudg_drop_the_record_commands(tmp_path):
    assert "TAPE_TYPE" not in skd_text(legacy()) + vex_text(legacy())
    spoilt = skd_text(legacy()).replace("TAPE_MOTION", "TAPE_TYPE Wz FLEXBUFF\nTAPE_MOTION")
    (fault,) = vlbisched.check(read_back(spoilt, tmp_path / "x.skd"))["faults"]
    assert fault.startswith("WETTZELL would record nothing")


def test_names_are_those_that_recorders_take():
    text = vex_text(broadband())
    names = re.findall(r"^\s*scan (\S+);", text, re.M)
    assert names[:2] == ["062-1800a", "062-1800b"]
    assert len(set(names)) == len(broadband().scans)
    assert all(re.fullmatch(r"062-18\d\d[a-z]?", name) for name in names)
    assert skd_text(legacy()).startswith("$EXPER trial202\n")
    assert "exper_name = trial202;" in vex_text(legacy())


def test_check_names_a_scan_name_that_recorders_refuse(tmp_path):
    spoilt = vex_text(broadband()).replace("scan 062-1800a", "scan 062-1800_1")
    (fault,) = vlbisched.check(read_back(spoilt, tmp_path / "x.vex"))["faults"]
    assert "062-1800_1" in fault


def test_two_sources_with_one_iau_name_stay_apart(tmp_path):
    read = read_back(re.sub(r"IAU_name = \S+;", "IAU_name = 0555+630;", vex_text(legacy())), tmp_path / "x.vex")
    again = read_back(skd_text(read), tmp_path / "x.skd")
    assert [scan.source for scan in again.scans] == [scan.source for scan in legacy().scans]


def test_the_format_follows_the_recorder():
    text = vex_text(legacy())
    formats = {
        code: re.search(r"format = (.*);", statements_of(text, "TRACKS", code))[1] for code in ("Ft", "Kk", "Kv", "Wz")
    }
    assert formats == {"Ft": "Mark4", "Kk": "Mark5B", "Kv": "VDIF/8032/2", "Wz": "VDIF/8032/2"}


def test_each_scan_adds_its_data_volume():
    rows = re.findall(r"station = Wz : 0 sec : (\d+) sec : ([\d.]+) GB", vex_text(legacy()))
    assert float(rows[-1][1]) == pytest.approx(sum(int(seconds) for seconds, _ in rows[:-1]) * 512 / 8000)


@pytest.mark.parametrize("suffixes", [(".skd", ".vex"), (".vex", ".skd")])
def test_the_heading_survives_conversion_even_without_our_comments(tmp_path, suffixes):
    schedule = legacy()
    for suffix in suffixes:
        path = tmp_path / f"x{suffix}"
        vlbisched.write_schedule(schedule, path)
        schedule = read_back(re.sub(r"(?m)^\*vlbisched.*\n", "", path.read_text()), path)
    for key, value in HEADING.items():
        assert getattr(schedule.setup.plan, key) == (tuple(value) if key == "contacts" else value)


def test_operators_see_no_json_and_no_local_path(tmp_path):
    (tmp_path / "mine.cat").write_text(" 1803+784 $ 18 0 45.683910 78 28 4.0184 2000.0 0.0\n")
    schedule = made(stations=["KOKEE", "WETTZELL"], hours=1, sources=str(tmp_path / "mine.cat"))
    for text in (skd_text(schedule), vex_text(schedule)):
        assert str(tmp_path) not in text
        assert '{"' not in text
        assert max(len(line) for line in text.splitlines() if line.startswith("*")) <= 128


def test_a_rack_that_cannot_run_the_mode_is_a_fault():
    wanted = plan(hours=0.5, mode="1024-16(AU)", station={"MATERA": {"rack": "Mark3A"}})
    faults = vlbisched.check(vlbisched.schedule(wanted, iterations=0))["faults"]
    assert [fault.split(":")[0] for fault in faults] == [
        "MATERA cannot run mode " + resolve(wanted, CATALOG).recording.name
    ]


def test_a_recorder_that_drudg_cannot_start_is_a_fault_until_the_plan_names_it():
    keys = {"programme": "INT-1", "stations": ["HOBART26", "SYOWA"], "hours": 1}
    (fault,) = vlbisched.check(vlbisched.schedule(plan(**keys), iterations=0))["faults"]
    assert fault.startswith("SYOWA gets no record commands")
    assert made(**keys, station={"SYOWA": {"recorder": "K5"}}).scans


def test_each_vgos_station_has_its_own_flavour_and_channel_order():
    text = vex_text(broadband())
    sky_mhz = {
        code: [float(mhz) for mhz in re.findall(r"chan_def = &X : ([\d.]+)", statements_of(text, "FREQ", code))]
        for code in ("K2", "Hb")
    }
    assert sky_mhz["K2"][:3] == [3480.4, 3448.4, 3384.4]
    assert sky_mhz["Hb"][:3] == [3032.4, 3064.4, 3096.4]
    assert sorted(sky_mhz["K2"]) == sorted(sky_mhz["Hb"])
    assert len(sky_mhz["K2"]) == 64
    assert "VDIFC/8032/2" in statements_of(text, "TRACKS", "K2")
    assert "VDIF/8032/2" in statements_of(text, "TRACKS", "Hb")
    assert text.count("electronics_rack_type = BB;") == 3


@pytest.mark.parametrize("suffix", [".skd", ".vex"])
def test_four_bands_come_back_from_either_file(tmp_path, suffix):
    vlbisched.write_schedule(broadband(), tmp_path / f"x{suffix}")
    read = vlbisched.read_schedule(tmp_path / f"x{suffix}")
    assert list(read.setup.bands) == ["A", "B", "C", "D"]
    assert read.setup.bands == broadband().setup.bands
    assert vlbisched.check(read)["expected"] == pytest.approx(vlbisched.check(broadband())["expected"])


def test_procedures_are_passed_on_and_missed(tmp_path):
    (tmp_path / "procs.cat.vgos").write_text(PROCEDURES)
    schedule = vlbisched.schedule(plan(**VGOS), catalog=vlbisched.Catalog([tmp_path]), iterations=0)
    for text in (skd_text(schedule), vex_text(schedule)):
        assert "$PROCS\n" in text
        assert "BEGIN KOKEE12M\ndefine  setupbb       00000000000x\nwake_the_samplers\n" in text
    assert any("no procedures for HOBART12, WETTZ13S" in words for words in vlbisched.check(schedule)["warnings"])


def test_a_mark6_gets_time_to_flush():
    scans = [(scan.start_s, d.seconds) for scan in broadband().scans for d in scan.dwells if d.station == "KOKEE12M"]
    assert all(later_s >= start_s + 2 * seconds for (start_s, seconds), (later_s, _) in pairwise(scans))


@pytest.mark.parametrize("suffix", [".skd", ".vex"])
def test_a_vgos_station_in_an_sx_network(tmp_path, suffix):
    schedule = made(stations=["KOKEE", "WETTZELL", "ONSA13NE"], hours=1, station={"ONSA13NE": {"mode": "VGOS"}})
    vlbisched.write_schedule(schedule, tmp_path / f"x{suffix}")
    report = vlbisched.check(vlbisched.read_schedule(tmp_path / f"x{suffix}"))
    rates = {name: own["terabytes"] / own["observing_hours"] / 3600 * 8e6 for name, own in report["stations"].items()}
    assert rates == pytest.approx({"KOKEE": 512, "WETTZELL": 512, "ONSA13NE": 8192}, rel=0.02)
    assert report["faults"] == []


def test_the_extras_have_the_notes_and_every_observations_snr(tmp_path):
    report = vlbisched.check(legacy())
    write_extras(legacy(), tmp_path, report)
    notes = (tmp_path / "trial_2025-a-notes.txt").read_text()
    assert all(words in notes for words in ("duty@example.org", "Ship nothing.", "BONN", "VDIF/8032/2"))
    rows = re.findall(r"(?m)^062-\S+ +\S+ +\S+ +([\d.]+) +([\d.]+)$", (tmp_path / "trial_2025-a-snr.txt").read_text())
    assert len(rows) == report["observations"]
    missing = sum(float(x) / 1.3 < 0.97 * 20 or float(s) / 1.3 < 0.97 * 15 for x, s in rows)
    assert report["with_worse_sefds"]["below_target"] == pytest.approx(missing, abs=1)
