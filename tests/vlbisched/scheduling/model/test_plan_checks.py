"""A plan that contradicts itself is refused when it is read, and one past a limit before the search."""

import json

import pytest
from typer.testing import CliRunner

import vlbisched
from tests.helpers import CATALOG
from tests.plans import PLAN_TEXT, made, plan
from vlbisched.api import schedule as planning
from vlbisched.cli import app
from vlbisched.scheduling.model.setup import resolve

PAIR = {"hours": 1, "stations": ["KOKEE", "WETTZELL"]}


@pytest.mark.parametrize(
    ("keys", "line", "cause"),
    [
        ("[station.KOKEE]\nheight_m = 4000", 5, "height_m goes with latitude_deg"),
        ("[station.KOKEE]\nlatitude_deg = 4", 5, "both latitude_deg and longitude_deg"),
        ("[station.KOKEE]\naxis2_deg = [80, 10]", 5, "lower limit"),
        ("[station.KOKEE]\nmask = [90, 5, 10]", 5, "azimuths rising"),
        ("[station.KOKEE]\ndown = [{start = 2025-03-03T18:30:00, end = 2025-03-03T18:10:00}]", 5, "ends before"),
        ("[station.KOKEE]\ntagalong = true", None, "1 that are not tagged along"),
        ('ignore_baselines = [["WETTZELL", "kokee"]]', 4, "no baseline is correlated"),
        ('twins = [["KOKEE", "KOKEE"]]', 4, "with itself"),
        ("[rules]\nmin_stations = 3", 5, "needs 3 stations"),
        ("[rules]\nsync_s = 300", 5, "no data"),
        ("[rules]\nmax_scan_s = 9000\nmin_scan_s = 4000", 6, "longer than the session"),
        ("[optimize.floors]\nstations_in_scan = 4", 5, "needs 4 stations"),
        ("[optimize.floors]\nscans_per_source = 4", 5, "without a floor on sources"),
        ("[optimize]\nweights = {ut1 = 0}", 5, "all the weights are 0"),
        ('exclude = ["3C371"]\n[[group]]\nsources = ["3c371"]\nleast = 1', 4, "both excludes 3C371"),
        ('[[group]]\nsources = ["3C371"]\nleast = 3\nmost = 2', 7, "at least 3 scans, and at most 2"),
        ('[[group]]\nsources = ["3C371"]', 4, "no effect"),
        ('[[scan]]\nsource = "3C371"\nstart = 2025-03-04T18:00:00', 6, "outside the session"),
        ("[[block]]\nat_hours = []\nevery_hours = 1", 5, "at_hours is empty"),
        ("[bands]\nX = {min_snr = 9}\nx = {min_snr = 30}", 4, "given twice"),
        ('[estimate]\nmethod = "kalman"\nnoise = "turbulence"', 6, "least squares only"),
        ('[noise]\ntroposphere = "none"\ncn = 1e-7', 6, "cn has no effect with troposphere = 'none'"),
        ('[noise]\ntroposphere = "random-walk"\n[noise.station.KOKEE]\nwind_m_s = 3', 7, "wind_m_s has no effect"),
        ("[noise]\ncn = 1e-7\nzenith_walk_mm = 3", 6, "zenith_walk_mm has no effect"),
        ("[noise]\nradiometer_mm = 2\nheight_m = 900", 6, "with radiometer_mm"),
        ('[noise]\nclock = "maser"\nclock_allan = 1e-13', 6, "give one"),
        ("[noise]\nclock_tau_s = 100", 5, "clock_tau_s has no effect"),
        ("[noise]\noutlier_ns = 3", 5, "without outliers"),
        ("[noise]\nlost_hours = [0.5, 0.2]", 5, "ends before"),
        ('[noise]\nclock_faults = [{kind = "jump", hours = 0.5}]', 5, "its time is `hour`"),
        ('[noise]\nclock_faults = [{kind = "wander", hour = 0.5}]', 5, "no effect on wander"),
    ],
)
def test_a_plan_is_refused_as_it_is_read(tmp_path, keys, line, cause):
    (tmp_path / "x.toml").write_text(f"{PLAN_TEXT}{keys}\n")
    place = f", line {line}" if line else ""
    with pytest.raises(vlbisched.InputError, match=rf"x\.toml{place}: .*{cause}"):
        vlbisched.read_plan(tmp_path / "x.toml")


def test_a_default_may_be_spelt_out():
    assert plan(noise={"troposphere": "none", "cn": 1.8e-7, "clock_tau_s": 3000}).noise.troposphere == "none"


def test_a_key_of_the_network_needs_only_one_station_that_uses_it():
    noise = plan(noise={"troposphere": "none", "cn": 1e-7, "station": {"MATERA": {"troposphere": "turbulence"}}}).noise
    assert (noise.at("MATERA").cn, noise.at("WETTZELL").troposphere) == (1e-7, "none")


@pytest.mark.parametrize(
    ("noise", "kinds"),
    [
        ({"zenith_walk_mm": 9}, ("random-walk", "random-walk")),
        ({"zenith_walk_mm": 9, "station": {"MATERA": {"cn": 1e-7}}}, ("turbulence", "random-walk")),
        ({"cn": 1e-7, "station": {"MATERA": {"zenith_walk_mm": 9}}}, ("random-walk", "turbulence")),
        ({"zenith_walk_mm": 9, "station": {"MATERA": {"troposphere": "random-walk"}}}, ("random-walk", "turbulence")),
    ],
)
def test_a_troposphere_that_is_not_named_is_the_one_whose_keys_are_given(noise, kinds):
    given = plan(noise=noise).noise
    assert (given.at("MATERA").troposphere, given.at("WETTZELL").troposphere) == kinds


@pytest.mark.parametrize(
    "keys", [{"station": {"Wz": {"weight": 2}, "WETTZELL": {}}}, {"source": {"3C371": {"weight": 2}, "1807+698": {}}}]
)
def test_two_tables_for_one_thing_are_refused(keys):
    with pytest.raises(vlbisched.InputError, match="two tables"):
        resolve(plan(**keys), CATALOG)


def test_settings_for_a_station_that_takes_no_part_are_told():
    (warning,) = resolve(plan(noise={"station": {"Kk": {"cn": 1e-7}}}), CATALOG).warnings
    assert "KOKEE are not used" in warning


def test_a_pairing_that_the_method_does_not_use_is_told():
    schedule = made(estimate={"pairing": "most"}, **PAIR)
    for report in (vlbisched.check(schedule), vlbisched.study(schedule, runs=0)):
        assert any("pairing can have an effect only with differenced" in words for words in report["warnings"])


def test_a_block_repeats_each_of_its_hours():
    schedule = made(block=[{"at_hours": [0.1, 0.3], "every_hours": 0.5, "seconds": 200}], **PAIR)
    assert [round(scan.start_s / 3600, 1) for scan in schedule.scans if scan.pinned] == [0.1, 0.3, 0.6, 0.8]


def test_a_rule_that_does_not_search_says_so():
    assert any("needs no seconds" in note for note in made(2, optimize={"rule": "interleave"}, **PAIR).notes)


def scheduled(folder, text, *options):
    (folder / "plan.toml").write_text(text)
    return CliRunner().invoke(app, ["schedule", str(folder / "plan.toml"), *map(str, options)])


def new_stations(count):
    names = [f"SITE{number}" for number in range(count)]
    tables = [
        f'{name} = {{like = "WETTZELL", latitude_deg = 45, longitude_deg = {number}}}'
        for number, name in enumerate(names)
    ]
    return f"start = 2025-03-03T18:00:00\nhours = 1\nstations = {names}\n[station]\n" + "\n".join(tables)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PLAN_TEXT.replace("2025", "2075"), "x.skd: the .skd format has two digits for the year"),
        (new_stations(63), "x.skd: the .skd format has letters for 62 stations"),
        (
            PLAN_TEXT + "[station.KOKEE]\nsefd_jy = {K = 900}",
            "plan.toml: the plan's [station.KOKEE] sefd_jy has the band K",
        ),
    ],
    ids=["year", "stations", "band"],
)
def test_what_cannot_be_done_is_refused_before_the_search(tmp_path, monkeypatch, text, cause):
    monkeypatch.delattr(planning, "optimize")
    error = scheduled(tmp_path, text, "-o", tmp_path / "x.skd").exception
    assert isinstance(error, vlbisched.InputError)
    assert cause in str(error)


def test_a_session_of_a_range_is_refused_before_its_search(tmp_path, monkeypatch):
    monkeypatch.delattr(planning, "optimize")
    (tmp_path / "master2075-int.txt").write_text(
        "|IVS-INT-1|20750303|i75062| 62|18:30| 1:00|KkWz|USNO|WASH| | |USNO| 0|\n"
    )
    days = ["--from", "2075-03-03", "--to", "2075-03-03"]
    done = scheduled(tmp_path, "version = 1", *days, "--data", tmp_path, "-o", tmp_path / "out")
    assert (done.exit_code, "two digits for the year" in done.stderr) == (1, True)


def test_vex_holds_the_year_2075(tmp_path):
    done = scheduled(tmp_path, PLAN_TEXT.replace("2025", "2075"), "-o", tmp_path / "x.vex", "--seconds", 0)
    assert done.exit_code == 0
    assert vlbisched.read_schedule(tmp_path / "x.vex").setup.plan.start.year == 2075


@pytest.mark.parametrize("method", ["least-squares", "differenced", "sums-differences", "kalman"])
def test_a_named_method_on_a_network_gets_the_cost_of_losses(tmp_path, method):
    text = PLAN_TEXT.replace('"KOKEE"', '"KOKEE", "NYALES20", "ISHIOKA"') + f'[estimate]\nmethod = "{method}"\n'
    done = scheduled(tmp_path, text, "-o", tmp_path / "x.skd", "--iterations", 0, "--json")
    report = json.loads(done.stdout)
    assert len(report["without_station"]) == 4
    assert report["without_station"]["KOKEE"]["ut1_us"] > report["expected"]["ut1_us"]
