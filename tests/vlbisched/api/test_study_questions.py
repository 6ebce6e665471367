"""Maps of sites, selections of stations, fixed schedules and seeds."""

import csv
import json
import pickle
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import vlbisched
from tests.helpers import CATALOG, ROOT
from tests.plans import made, points_of
from vlbisched.api import sweep as sweeps
from vlbisched.api.study_folder import write_studies
from vlbisched.cli import app
from vlbisched.plots.selection import plot_selection
from vlbisched.plots.site_map import plot_site_map
from vlbisched.plots.sweep import plot_sweep
from vlbisched.reports.study import reports_of
from vlbisched.reports.study_outcomes import Outcome

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
HOUR = 'plan = { start = 2025-03-03T18:00:00, hours = 1, stations = ["KOKEE", "WETTZELL"] }\n'
QUICK = HOUR + "iterations = 0\n"
MAP = '[map]\nlike = "WETTZELL"\n'
JAPAN = MAP + "latitude_deg = [35, 35]\nlongitude_deg = [135, 135]\n"
SIX = ["KOKEE", "WETTZELL", "MATERA", "ISHIOKA", "ONSALA60", "HART15M"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Figures are drawn, but only their names are saved: rendering takes most of a small study's time."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("vlbisched.plots.style.save", lambda figure, path: path.touch())
    monkeypatch.setattr("vlbisched.plots.study.study_figure", lambda result: None)


def swept(text, **options):
    Path("study.toml").write_text(text)
    return vlbisched.sweep("study.toml", **{"workers": 1, "catalog": CATALOG, **options})


def rows_of(path):
    with Path(path).open() as table:
        return list(csv.DictReader(table))


def stand_in(monkeypatch, score_of):
    """Give each point the score that this function has for its plan, without a search. Returns the plans."""
    plans = []

    def run_points(points, *_, **__):
        plans.extend(point.plan for point in points)
        figures = {"scored": ["ut1_us"], "parameters": {}, "observations_by_station": {"NEW": 9}}
        return [
            {"name": point.name, "sweep": point.swept, "score": score_of(point.plan), **figures, **point.labels}
            for point in points
        ]

    monkeypatch.setattr(sweeps, "run_points", run_points)
    return plans


def test_a_map_favours_long_east_west_baselines_and_has_a_row_for_every_site():
    found = swept(QUICK + MAP + "step_deg = 90\nlatitude_deg = [-90, 80]\nlongitude_deg = [-30, 150]", output="out")
    rows = {(float(row["latitude_deg"]), float(row["longitude_deg"])): row for row in rows_of("out/map.csv")}
    assert list(rows) == [(40, 15), (40, 105), (-50, 15), (-50, 105)]
    china, italy = rows[40, 105], rows[40, 15]
    assert float(china["score"]) < 0.85 * min(float(italy["score"]), found[0]["score"])
    assert float(china["gain_percent"]) == pytest.approx(100 * (1 - float(china["ut1_us"]) / found[0]["score"]))
    assert china["cn"] != italy["cn"]
    assert found[0]["name"] == "without NEW"
    assert "Estimated at the new site: clock and atmosphere; its position is held" in reports_of(found)
    figure = plot_site_map(found)
    figure.draw_without_rendering()
    assert (figure.axes[0].get_xlim(), figure.axes[0].get_ylim()) == ((-30, 150), (-90, 85))


def test_an_unknown_position_is_estimated_and_costs_ut1():
    _, known = swept(QUICK + JAPAN)
    _, unknown = swept(QUICK + JAPAN + 'position = "unknown"')
    assert ("NEW.x_mm" in known["parameters"], "NEW.x_mm" in unknown["parameters"]) == (False, True)
    assert known["expected"]["ut1_us"] < 0.9 * unknown["expected"]["ut1_us"]
    assert unknown["map"]["estimated"].endswith("position, outside the datum")
    assert "position of NEW is estimated" in unknown["warnings"][0]
    assert unknown["site"]["gain_percent"] is None  # its score has the position in it, and the reference's has not


def test_on_a_day_the_new_site_is_in_the_datum_and_no_search_goes_by_the_clock(monkeypatch):
    plans = stand_in(monkeypatch, lambda plan: 1.0)
    day = HOUR.replace("hours = 1", "hours = 24, optimize.seconds = 60")
    swept(day + JAPAN + 'set = { "station.NEW.sefd_jy.X" = 77 }')
    assert (plans[1].estimate.datum, plans[1].estimate.positions) == (("KOKEE", "WETTZELL", "NEW"), None)
    assert plans[1].station["NEW"].sefd_jy == {"X": 77}
    assert {(plan.optimize.seconds, plan.optimize.iterations) for plan in plans} == {(None, 0)}


def test_a_grid_covers_the_world_the_land_or_a_region_across_the_date_line(monkeypatch):
    stand_in(monkeypatch, lambda plan: 1.0)

    def sites(text):
        return [tuple(one["sweep"].values()) for one in swept(text)[1:]]

    example = (
        (ROOT / "examples" / "site-map.toml").read_text().replace("intensive.toml", f"{ROOT}/examples/intensive.toml")
    )
    world = sites(example)
    land = sites(QUICK + MAP + "land = true")
    assert (len(world), world[0], world[-1]) == (72, (75, -165), (-75, 165))
    assert {(15, 15), (45, 105)} < {*land} < {*world} - {(15, -165), (-15, 75)}
    assert sites(QUICK + MAP + "latitude_deg = [0, 30]\nlongitude_deg = [150, -150]") == [(15, 165), (15, -165)]


def test_a_site_that_cannot_be_scheduled_is_a_row_with_its_reason():
    """Hardly a source is up at Kokee, at Wettzell and far south at once."""
    text = (
        MAP + 'step_deg = 110\nlatitude_deg = [-80, 70]\nlongitude_deg = [90, 90]\nset = { "rules.min_stations" = 3 }'
    )
    Path("study.toml").write_text(QUICK + text)
    done = CliRunner().invoke(app, ["study", "study.toml", "--workers", "1", "-o", "out"])
    north, south = rows_of("out/map.csv")
    assert (done.exit_code, bool(north["score"]), south["score"]) == (0, True, "")
    assert "cannot separate UT1" in south["reason"]
    assert "60S 90E: " in done.stdout


def test_an_interrupted_map_resumes_to_the_same_numbers(monkeypatch):
    text = HOUR.replace("hours = 1", "hours = 0.5") + "iterations = 1\n" + JAPAN

    def interrupt(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        swept(text, store="parts", progress=interrupt)
    told = []
    resumed = swept(text, store="parts", progress=lambda *counts: told.append(counts))
    assert json.dumps(resumed) == json.dumps(swept(text))
    assert told == [(2, 2)]


def test_a_plan_that_is_sent_to_a_worker_gives_the_same_settings_and_warnings():
    schedule = made(hours=1, stations=["KOKEE", "WETTZELL"])
    sent = pickle.loads(pickle.dumps(schedule))
    assert vlbisched.study(sent, runs=0, catalog=CATALOG) == vlbisched.study(schedule, runs=0, catalog=CATALOG)


def test_the_best_stations_and_what_each_adds():
    found = swept(QUICK + '[select]\namong = ["Wz", "MATERA", "ISHIOKA"]\nbest = 1', output="out")
    scores = {one["name"]: one["score"] for one in found if "error" not in one}
    assert found[0]["selection"]["best"] == ["WETTZELL"]
    assert found[0]["settings"]["stations"] == ("KOKEE", "WETTZELL")
    worth = {row["station"]: row for row in rows_of("out/selection.csv")}
    assert float(worth["ISHIOKA"]["gain_percent"]) == pytest.approx(
        100 * (1 - scores["WETTZELL ISHIOKA"] / found[0]["score"])
    )
    assert worth["WETTZELL"]["reason"] == "without it: no baseline is left"
    assert [row["rank"] for row in rows_of("out/networks.csv")] == ["1", "2", "3", "", "", ""]
    assert "The best 1 of 3: WETTZELL" in reports_of(found)
    plot_selection(found).draw_without_rendering()


def test_exchanges_end_where_no_single_one_gains(monkeypatch):
    costs = dict(zip(SIX, (6, 5, 1, 4, 3, 2), strict=True))
    plans = stand_in(monkeypatch, lambda plan: float(np.mean([costs[name] for name in plan.stations])))
    text = HOUR.replace(" }", ', ignore_baselines = [["KOKEE", "MATERA"]] }') + f"[select]\namong = {SIX}\nbest = 3\n"
    exchanged = swept(text + "try_all_up_to = 0")[0]["selection"]
    assert len({plan.stations for plan in plans}) == len(plans)
    everything = swept(text)[0]["selection"]
    assert exchanged["best"] == everything["best"] == ["MATERA", "ONSALA60", "HART15M"]
    assert exchanged["tried"] < everything["tried"] == len([*combinations(SIX, 3)])


def test_a_planned_site_is_chosen_on_equal_terms(monkeypatch):
    plans = stand_in(monkeypatch, lambda plan: 1.0)
    site = ', station.TAHITI = { like = "KOKEE", latitude_deg = -17, longitude_deg = -149 } }'
    swept(HOUR.replace(" }", site) + '[select]\namong = ["TAHITI", "MATERA"]\nbest = 1')
    assert {plan.stations[-1]: plan.estimate.positions for plan in plans[:2]} == {"TAHITI": (), "MATERA": None}


def test_a_fixed_schedule_needs_no_plan_and_loses_what_grows_too_weak():
    vlbisched.write_schedule(made(hours=1, stations=["KOKEE", "WETTZELL"]), "x.skd")
    keys = '[sweep]\n"noise.source.*.flux_factor" = [1, 0.5]\n"noise.station.KOKEE.sefd_factor" = [1, 4]'
    found = swept('schedule = "x.skd"\nfixed = true\nruns = 0\n' + keys, output="out")
    usual, warm, faded, both = found
    assert usual["score"] < warm["score"] == pytest.approx(faded["score"])  # each halves every SNR
    assert usual["observations"] == both["observations"] + both["lost_observations"] > both["observations"]
    assert not [warning for warning in faded["warnings"] if "not used" in warning]
    last = rows_of("out/summary.csv")[-1]
    assert (last["noise.source.*.flux_factor"], last["noise.station.KOKEE.sefd_factor"]) == ("0.5", "4")
    assert (last["schedule"], last["analysis"]) == ("x.skd", "least squares with turbulence")
    assert [axes.get_ylabel() for axes in plot_sweep(found).axes] == ["UT1 (µs)", "Observations"]


def test_a_star_stands_for_the_plans_sources_under_any_of_their_names():
    sources = ', sources = ["OJ287", "0059+581", "1803+784"], source."0851+202".weight = 2 }'
    Path("study.toml").write_text(HOUR.replace(" }", sources) + '[sweep]\n"source.*.flux_jy.*" = [3]')
    (point,) = points_of(Path("study.toml"))
    assert list(point.plan.source) == ["0851+202", "0059+581", "1803+784"]
    assert all(source.flux_jy == {"X": 3, "S": 3} for source in point.plan.source.values())


def test_points_share_their_seeds_and_the_spread_is_shown():
    text = (
        HOUR.replace("hours = 1", "hours = 0.5")
        + 'iterations = 1\nseeds = 2\nruns = 0\n[sweep]\n"noise.cn" = [1e-7, 4e-7]'
    )
    found = swept(text, output="out")
    assert [one["search"]["seed"] for one in found] == [0, 1, 0, 1]
    assert found[0]["score"] != found[1]["score"]
    stormy = rows_of("out/seeds.csv")[-1]
    assert float(stormy["spread"]) == pytest.approx(np.std([one["score"] for one in found[2:]], ddof=1))
    assert "Differences of the score, with their 95% intervals" in reports_of(found)
    assert len(plot_sweep(found).axes[0].collections) == 1  # the band


def test_a_difference_is_judged_seed_by_seed():
    def outcome(*scores):
        return Outcome([{"score": score} for score in scores])

    steady = outcome(9.1, 10.12, 11.08).change_from(outcome(9, 10, 11))
    assert steady == pytest.approx((1.0, 4.303 * 0.2 / 3**0.5), rel=1e-3)  # Student's t for two degrees of freedom
    assert steady.is_clear
    assert not outcome(11.08, 9.1, 10.12).change_from(outcome(9, 10, 11)).is_clear


def test_points_share_their_monte_carlo_noise_even_if_a_clock_toggles():
    faults = '"noise.station.KOKEE.clock_faults" = [[], [{ kind = "toggling", size_ns = 1e-6 }]]'
    steady, toggling = swept(QUICK + "runs = 20\n[sweep]\n" + faults)
    assert toggling["monte_carlo"] == pytest.approx(steady["monte_carlo"], rel=0.01)  # other draws would differ by 20%


def test_each_table_names_its_schedule():
    for name, hours in (("a.skd", 1), ("b.skd", 0.5)):
        vlbisched.write_schedule(made(hours=hours, stations=["KOKEE", "WETTZELL"]), name)
    line = "study a.skd b.skd --compare-methods --method differenced --runs 0 --workers 1 -o out"
    lines = CliRunner().invoke(app, line.split()).stdout.splitlines()
    assert lines[0] == "The expected scatter; lower is better"
    assert (lines[1].split()[0], lines[5].split()[:3]) == ("schedule", ["differenced,", "thesis", "b.skd"])
    assert len({(row["schedule"], row["analysis"]) for row in rows_of("out/budget.csv")}) == 6


def test_a_study_removes_an_earlier_ones_files_and_no_others():
    (one,) = swept(QUICK + "runs = 0")
    Path("out").mkdir()
    for name in ("map.csv", "study-notes.png"):
        Path("out", name).touch()
    write_studies([one, one, one], Path("out"))
    assert Path("out/study-3.png").exists()
    write_studies([one], Path("out"))
    figures = {path.name for path in Path("out").glob("*.png")}
    assert (figures, Path("out/map.csv").exists()) == ({"study.png", "study-notes.png"}, True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[map]\nlike = "WETZELL"', "line 3: like: unknown station 'WETZELL'; did you mean 'WETTZELL'"),
        (MAP + 'name = "MATERA"', "line 4: there is a station MATERA already"),
        (MAP + "step_deg = 1", "line 4: a study may have at most"),
        (MAP + "latitude_deg = [40, 10]", "line 4: give the southern edge"),
        (MAP + "land = true\nlatitude_deg = [-50, -40]\nlongitude_deg = [-140, -120]", "line 4: no site .* on land"),
        (MAP + 'set = { "station.NEW.latitude_deg" = 3 }', "line 4: the map gives NEW its latitude_deg"),
        (MAP + 'set = { stations = ["KOKEE", "MATERA"] }', "line 4: .* must include NEW"),
        (MAP + 'set = { "station.MATERA.weight" = 3 }', "line 4: station.MATERA.weight changes nothing"),
        ("fixed = true\n" + MAP, r"line 2: fixed cannot go with a \[map\]"),
        (MAP + "[select]\nbest = 1", "line 4: .* not both"),
        ("[select]\nbest = 2", "line 3: best = 2 leaves no choice"),
        ("[select]\nbest = 1", "line 3: best = 1 is too few: no baseline"),
        ('[select]\nbest = 1\namong = ["MATERA", "Ma"]', "line 4: MATERA is named twice"),
        ("seeds = 3\niterations = 0", "line 2: seeds has no effect on a search of 0 iterations"),
        ("fixed = true\nreschedule = true", "line 2: .*give one of them"),
        ('fixed = true\n[sweep]\n"station.KOKEE.sefd_jy.X" = [1, 2]', "the truth is noise.station.NAME.sefd_factor"),
    ],
)
def test_bad_input_is_refused_with_its_place(text, cause):
    with pytest.raises(vlbisched.InputError, match=rf"study\.toml.*{cause}"):
        swept(HOUR + text)
