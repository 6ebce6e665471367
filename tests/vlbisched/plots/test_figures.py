"""Each figure has words, units and something to show, and draws what its result holds."""

import json
import re
from datetime import UTC, datetime
from functools import cache
from io import BytesIO

import matplotlib
import numpy as np
import pytest
from matplotlib import dates
from matplotlib.collections import PolyCollection
from matplotlib.text import Text

import vlbisched
from tests.helpers import CATALOG, GENTLE, geometry, simulated
from tests.plans import made, plan
from vlbisched.plots import style
from vlbisched.plots.repeatability import Repeatability, fitted
from vlbisched.plots.solution import stations_figure
from vlbisched.plots.time_axis import mark_utc, on_time_axis
from vlbisched.reports.json_text import as_json

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::matplotlib.MatplotlibDeprecationWarning")

THREE = ("KOKEE", "NYALES20", "WETTZELL")
CODE_NAME = re.compile(r"[a-z0-9]_[a-z]|MJD")


def six_hours(day=58500):
    return geometry(THREE, 6.0, 400.0, day=day)


@cache
def solution():
    jump = {"KOKEE": {"clock_faults": [{"kind": "jump"}]}}
    session = simulated(six_hours(), station=jump, **GENTLE).session
    return vlbisched.solve(session, catalog=CATALOG, method="least-squares", eop_minutes=120)


@cache
def intensive(method):
    session = simulated(geometry(("KOKEE", "WETTZELL"), 1.0, 120.0), **GENTLE).session
    return vlbisched.solve(session, catalog=CATALOG, method=method)


@cache
def study():
    return vlbisched.study(six_hours(), plan(stations=THREE, estimate={"added_noise_mm": 5}), runs=20, catalog=CATALOG)


@pytest.fixture(scope="module")
def campaign(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cards")
    for seed in range(3):
        vlbisched.write_ngs(simulated(six_hours(58500 + 2 * seed), seed, **GENTLE).session, folder / f"{seed}.ngs")
    return vlbisched.combine(sorted(folder.iterdir()), method="least-squares", catalog=CATALOG, workers=1)


def words(artist):
    return [text.get_text() for text in artist.findobj(Text) if text.get_visible() and text.get_text()]


def require_fit_for_a_paper(figure):
    figure.draw_without_rendering()
    assert not [text for text in words(figure) if CODE_NAME.search(text)]
    for axes in figure.axes:
        assert axes.has_data()
        for label in filter(None, (axes.get_xlabel(), axes.get_ylabel())):
            assert "(" in label or label == "Correlation coefficient"


def bands(axes):
    return [one for one in axes.collections if isinstance(one, PolyCollection)]


def has_zero_line(axes):
    return any(list(line.get_ydata()) == [0, 0] for line in axes.lines)


def test_a_solution_has_its_wrms_bands_and_break():
    figures = vlbisched.figures(solution())
    assert list(figures) == ["stations", "residuals", "gradients", "eop"]
    for figure in figures.values():
        require_fit_for_a_paper(figure)
    residuals, clock, zenith = figures["stations"].axes[:3]
    wrms_ps = solution().to_dict()["by_station"]["KOKEE"]["wrms_ps"]
    assert residuals.get_title("right") == f"wrms {wrms_ps:.1f} ps"
    assert has_zero_line(residuals)
    assert len(bands(clock)[0].get_paths()) == 2  # the jump is not bridged

    table = solution().table("zenith")
    own = table[table["station"] == "KOKEE"]
    (band,) = bands(zenith)[0].get_paths()
    assert band.vertices[:, 1].max() == pytest.approx((own["delay"] + own["sigma"]).max().value)
    first_utc = dates.num2date(zenith.lines[0].get_xdata()[0]).replace(tzinfo=None)
    assert abs((first_utc - own["time"][0].datetime).total_seconds()) < 0.01


def test_a_constant_zenith_delay_is_level():
    zenith = vlbisched.figures(intensive("least-squares"))["stations"].axes[2]
    assert np.ptp(zenith.lines[0].get_ydata()) < 0.005 * np.ptp(zenith.get_ylim())


def test_what_is_not_estimated_has_no_panel():
    figures = vlbisched.figures(intensive("differenced"))
    assert list(figures) == ["stations", "residuals"]
    assert len(figures["stations"].axes) == 4  # no clocks


def test_a_schedule_shows_every_scan_and_its_shares():
    down = {"WETTZELL": {"down": [{"start": "2025-03-03 18:45"}]}}
    schedule = made(hours=1, stations=THREE, station=down)
    figures = vlbisched.figures(schedule)
    for figure in figures.values():
        require_fit_for_a_paper(figure)
    statistics = vlbisched.check(schedule, catalog=CATALOG)["stations"]
    dots = [len(axes.collections[-1].get_offsets()) for axes in figures["sky"].axes[:3]]
    assert dots == [statistics[name]["scans"] for name in THREE]
    timeline, shares = figures["timeline"].axes
    observing, _, outage, _ = ([bar.get_width() for bar in bars] for bars in shares.containers)
    assert observing == pytest.approx([statistics[name]["observing_percent"] for name in THREE], abs=0.06)
    assert outage == [0, 0, 25]
    assert {"18:00", "19:00", "Time (UTC), on 2025-03-03"} <= set(words(timeline))


def test_a_study_shows_its_scatters_also_from_json():
    figures = vlbisched.figures(json.loads(as_json(study())))
    assert list(figures) == ["study", "scatter", "repeatability", "positions", "budget", "correlations"]
    require_fit_for_a_paper(figures["study"])
    heights = [bar.get_height() for bar in figures["scatter"].axes[0].patches]
    assert heights == pytest.approx([study()[kind]["ut1_us"] for kind in ("formal", "expected", "monte_carlo")])
    assert figures["scatter"].axes[0].get_ylabel() == "Scatter (µs)"
    assert any(text.startswith("Fit: ") for text in words(figures["repeatability"]))


def test_a_list_of_studies_passes_over_those_that_failed():
    failed = {"name": "too few", "error": "no scans"}
    assert {name for name in vlbisched.figures([failed, study()]) if name.startswith("study")} == {"study-2"}
    with pytest.raises(vlbisched.VlbiError, match="too few has no figures: no scans"):
        vlbisched.figures(failed)


def test_a_campaign_has_zero_lines_wrms_and_no_panel_for_sources_or_closure(campaign):
    figures = vlbisched.figures(campaign)
    assert list(figures) == ["campaign", "eop", "baselines", "repeatability", "air_mass"]
    for name in ("campaign", "eop", "baselines"):
        require_fit_for_a_paper(figures[name])
    for axes in (*figures["eop"].axes, *figures["baselines"].axes):
        assert has_zero_line(axes)
        assert "wrms" in axes.get_title("left") + axes.get_title("right")
    ut1 = next(axes for axes in figures["eop"].axes if axes.get_ylabel() == "UT1 (µs)")
    expected_us = [1e3 * session["eop_less_iers"]["ut1_utc_ms"] for session in campaign["sessions"]]
    assert list(ut1.lines[0].get_ydata()) == pytest.approx(expected_us)


def test_the_curve_of_repeatability_is_recovered():
    length_km = np.linspace(0, 12000, 13)
    assert fitted(length_km, Repeatability(2.0, 0.7).at(length_km)) == pytest.approx((2.0, 0.7), rel=0.01)
    assert fitted([1000, 2000, 3000], [1, 2, 0]) is None


def test_the_style_neither_leaks_nor_yields_to_the_users():
    def pdf():
        content = BytesIO()
        figure = stations_figure(intensive("differenced"))
        figure.savefig(content, format="pdf", metadata={"CreationDate": None})
        return content.getvalue()

    usual = pdf()
    with matplotlib.rc_context({"font.size": 20, "xtick.labelsize": 20, "timezone": "Asia/Tokyo", "pdf.fonttype": 3}):
        before = dict.copy(matplotlib.rcParams)
        assert pdf() == usual
        assert dict.copy(matplotlib.rcParams) == before
    assert b"/Type3" not in usual


@pytest.mark.parametrize(("name", "start"), [("x.png", b"\x89PNG"), ("x.PDF", b"%PDF"), ("x.svg", b"<?xml")])
def test_the_suffix_gives_the_format(name, start, tmp_path):
    with style.styled_figure("$a name_with^signs$", 1, 1) as figure:
        pass
    style.save(figure, tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)


def test_bad_input_is_refused(tmp_path):
    with pytest.raises(vlbisched.InputError, match="not this Session"):
        vlbisched.figures(six_hours())
    with pytest.raises(vlbisched.InputError, match="plot format"):
        vlbisched.combine([], plot_format="doc")
    with pytest.raises(vlbisched.InputError, match=r"ends in \.png, \.pdf or \.svg"):
        vlbisched.solve(intensive("least-squares").problem.session, plot=tmp_path / "x.doc", method="least-squares")
    assert not list(tmp_path.iterdir())


def test_any_span_of_time_has_ticks():
    with style.styled_figure("", 2, 2) as figure:
        axes = figure.subplots()
    mark_utc(axes.xaxis)
    assert dates.num2date(on_time_axis(51544.5)) == datetime(2000, 1, 1, 12, tzinfo=UTC)
    for days in np.geomspace(1e-3, 2e4, 60):
        axes.set_xlim(on_time_axis([50000.3, 50000.3 + days]))
        assert 2 <= len(axes.get_xticks()) <= 8


@pytest.mark.parametrize(
    ("key", "label"),
    [
        ("ut1_us", "UT1 (µs)"),
        ("x_rate_uas", "x pole rate (µas/d)"),
        ("KOKEE.axis_offset_mm", "KOKEE axis offset (mm)"),
        ("love_h", "Love number h"),
    ],
)
def test_a_key_has_words(key, label):
    assert style.axis_label(key) == label
