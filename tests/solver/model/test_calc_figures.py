"""The delay model against Calc 11, on nine observations of the IVS's session 20APR06XA.

The a-priori values and the results are typed in from the session's vgosDB, the work of the International VLBI
Service and its stations. `benchmarks.calc` makes the same comparison on whole sessions.
"""

from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from msgspec import structs
from scipy.interpolate import CubicSpline

from catalogs.constants import MAS, PS
from catalogs.quasars import Quasar
from solver.model import gravity, ionosphere, partials
from solver.model.apriori import apriori_for
from solver.model.delay import delay_terms, rate_terms
from solver.model.view import view_of
from solver.model.weather import weather_of
from solver.session import planned_session
from tests.helpers import CATALOG

DAY = 58945
STATIONS = {  # position and axis offset, in metres
    "FORTLEZA": ((4985370.006, -3955020.388, -428472.088), 0.0),
    "HART15M": ((5085490.799, 2668161.499, -2768692.616), 1.491),
    "ISHIOKA": ((-3959636.018, 3296825.539, 3747042.562), 0.0),
    "NYALES20": ((1202462.527, 252734.521, 6237766.205), 0.5205),
}
SOURCES = {  # right ascension and declination, in radians
    "0537-441": (1.4784656133469, -0.7694426490279),
    "OJ287": (2.3335688364034, 0.3509597308776),
    "0716+714": (1.9281123822382, 1.2451778279728),
    "2227-088": (5.8890379178154, -0.1491986730549),
    "NRAO512": (4.3654780859770, 0.6942824183416),
    "0019+058": (0.0983523001529, 0.1070675578729),
    "1417+385": (3.7514844170169, 0.6695687820081),
    "2229+695": (5.8931383772704, 1.2177941621271),
}
OBSERVATIONS = [  # seconds of the day, stations, source; the pole in mas, UT1−TAI in s
    (64565, "FORTLEZA", "HART15M", "0537-441", 55.8472, 409.4498, -37.229629979),
    (73632, "HART15M", "NYALES20", "OJ287", 55.8881, 409.5087, -37.229791981),
    (88128, "FORTLEZA", "ISHIOKA", "0716+714", 55.9593, 409.6015, -37.230054825),
    (99660, "HART15M", "ISHIOKA", "2227-088", 56.0218, 409.6751, -37.230266888),
    (108591, "FORTLEZA", "NYALES20", "NRAO512", 56.0739, 409.7327, -37.230432624),
    (113337, "HART15M", "ISHIOKA", "0019+058", 56.1028, 409.7637, -37.230521151),
    (121392, "ISHIOKA", "NYALES20", "1417+385", 56.1537, 409.8173, -37.230672012),
    (133849, "HART15M", "NYALES20", "OJ287", 56.2371, 409.9033, -37.230906514),
    (141398, "FORTLEZA", "ISHIOKA", "2229+695", 56.2902, 409.9577, -37.231049123),
]
MEAN_POLE_2010 = ((23.513, 358.891), (7.6141, -0.6287))  # IERS Conventions 2010, table 7.7, which Calc 11 keeps

IN_THEORETICAL = ("geometric", "gravitational", "solid_tide", "pole_tide", "axis_offset")
DELAY_PS = [
    -322109911.37, 643937747.28, -5764012330.98, 2918792618.92, 82577114.42,
    11939315905.88, -3440001569.76, -4953917854.80, -4353395435.26,
]  # fmt: skip
RATE_FS_S = [
    1095839374.16, -675520798.50, -715715785.54, 2181416023.48, 181957056.44,
    1928384411.32, 1137646312.74, 969876441.37, -724043427.36,
]  # fmt: skip
# By our name: how near we must come, and the contributions in the session's `Cal-` file, all in ps.
# Calc has an older model of the tidal EOP, and its own tables of loading.
TERMS_PS = {
    "gravitational": (0.2, [-554.152, 259.247, 601.783, 1924.524, 234.149, 6290.987, 66.563, -164.321, -1287.484]),
    "solid_tide": (0.25, [18.655, 667.614, 105.089, -689.195, 327.806, 459.877, 274.259, 81.606, 317.355]),
    "pole_tide": (0.07, [8.126, -10.073, 4.780, -5.860, -4.103, -8.710, -3.435, -2.942, 4.541]),
    "ocean_loading": (3.0, [-203.405, 27.284, -3.514, -8.879, -140.351, 89.005, -14.183, -2.966, -33.792]),
    "ocean_pole_tide": (0.005, [-0.566, 0.798, -0.162, 0.112, 0.473, 0.436, 0.430, 0.373, -0.141]),
    "tidal_eop": (12.0, [34.414, 76.127, 27.009, -14.661, -18.691, 135.158, 1.756, -67.162, -59.099]),
    "libration": (0.02, [0.702, 2.440, -0.496, 8.169, -0.320, -3.194, -3.879, 0.346, -2.246]),
}
SUN_PS = [-553.894, 258.615, 608.108, 1922.105, 234.128, 6279.490, 69.888, -158.724, -1282.664]
SUN_SECOND_ORDER_FS = [0.0132, -0.0037, -0.0132, -0.1504, -0.0034, -7.2262, -0.0008, 0.0023, 0.0409]


@cache
def calcs_view():
    """The view with Calc's a-priori values, and the weather."""
    times, firsts, seconds, sources, x_pole, y_pole, ut1 = map(np.array, zip(*OBSERVATIONS, strict=True))
    ends = np.searchsorted(list(STATIONS), np.column_stack([firsts, seconds]))
    source = np.array([list(SOURCES).index(name) for name in sources])
    session = planned_session("20APR06XA", DAY, tuple(STATIONS), tuple(SOURCES), times.astype(float), ends, source)
    ours = apriori_for(session, CATALOG)
    sites = tuple(
        replace(
            site,
            xyz_m=np.array(xyz_m),
            velocity_m_yr=np.zeros(3),
            structure=structs.replace(site.structure, axis_offset_m=offset_m),
        )
        for site, (xyz_m, offset_m) in zip(ours.sites, STATIONS.values(), strict=True)
    )
    eop = CubicSpline(DAY + times / 86400, np.column_stack([x_pole * MAS, y_pole * MAS, ut1, 0 * ut1, 0 * ut1]))
    apriori = replace(
        ours,
        sites=sites,
        quasars=tuple(Quasar(name, *place) for name, place in SOURCES.items()),
        eop=SimpleNamespace(at=eop),
        mean_pole_mas=MEAN_POLE_2010,
    )
    return view_of(apriori, session.pointings), weather_of(session, apriori)


def test_the_theoretical_delay():
    terms = delay_terms(*calcs_view())
    assert sum(terms[name] for name in IN_THEORETICAL) / PS == pytest.approx(DELAY_PS, abs=0.5)


def test_the_theoretical_rate():
    rates = rate_terms(*calcs_view())
    assert sum(rates[name] for name in IN_THEORETICAL) * 1e15 == pytest.approx(RATE_FS_S, abs=0.3)


@pytest.mark.parametrize("name", TERMS_PS)
def test_each_term(name):
    tolerance_ps, expected = TERMS_PS[name]
    assert delay_terms(*calcs_view())[name] / PS == pytest.approx(expected, abs=tolerance_ps)


def test_the_suns_bending_and_its_second_order():
    """The first order goes as 1 + γ and the second as its square, so γ = 1 and γ = −3 part them.

    Calc gives them before the division in equation 11.9.
    """
    view, _ = calcs_view()
    mirrored = replace(view, apriori=replace(view.apriori, gamma=-3.0))
    usual_s = view.pointings.across(gravity.body_delays_s(view)[:, 0] * view.retardation)
    mirrored_s = view.pointings.across(gravity.body_delays_s(mirrored)[:, 0] * view.retardation)
    assert (usual_s - mirrored_s) / 2 / PS == pytest.approx(SUN_PS, abs=0.003)
    assert (usual_s + mirrored_s) / 2 * 1e15 == pytest.approx(SUN_SECOND_ORDER_FS, rel=0.01, abs=1e-4)


def test_the_partials_of_the_second_observation():
    view, _ = calcs_view()
    across = view.pointings.across
    by_position = partials.position_partials(view)[view.pointings.ends[1, 1]]
    assert -by_position * 1e9 == pytest.approx([3.10032985, -0.45715768, 1.14256930], abs=1e-7)

    # x, y, UT1, dX and dY. Calc counts the last two in another way, which differs by less than 10⁻⁴.
    by_eop = [0.032359640, 0.0013575791, -6.7552060e-7, 0.024708314, -0.020931050]
    rate_by_eop = [-3.0024212e-7, 2.0361776e-6, -5.8143915e-11, 3.9784228e-8, 3.7970576e-7]
    assert across(partials.eop_partials(view))[1] == pytest.approx(by_eop, rel=1e-4, abs=0)
    assert across(partials.rate_of(partials.eop_partials, view))[1] == pytest.approx(rate_by_eop, rel=1e-4, abs=0)

    along_the_sky = [0.0093053763 / np.cos(SOURCES["OJ287"][1]), -0.032199598]
    assert across(partials.source_partials(view))[1] == pytest.approx(along_the_sky, rel=1e-5, abs=0)


def test_the_ionosphere_of_the_second_observation():
    """The session's effective frequencies and ionospheric delay, from its channels and its two delays."""
    channel_hz = np.array([[8212.99, 8252.99, 8352.99, 8512.99, 8732.99, 8852.99, 8892.99, 8932.99, 0.0]]) * 1e6
    sidebands = np.array([[2, 1, 1, 1, 1, 1, 1, 2, 0]])
    amplitudes = np.array([[2.0191832, 2.0814231, 2.0392325, 1.9535925, 1.9836104, 1.9912249, 1.9817362, 1.9690597, 0]])
    equal_hz = ionosphere.effective_frequencies(channel_hz, np.sign(sidebands))
    assert equal_hz[:, 0] / 1e6 == pytest.approx([8569.2439, 8597.4750], abs=1e-3)
    weighted_hz = ionosphere.effective_frequencies(channel_hz, sidebands * amplitudes)
    assert weighted_hz[:, 0] / 1e6 == pytest.approx([8565.4113, 8587.7536], abs=2.5)  # its weights are not quite ours
    s_less_x_ps = 482056815.141 - 482057991.040
    assert ionosphere.share(8565.4113e6, 2292.5411e6) * s_less_x_ps == pytest.approx(-90.738, abs=1e-3)
