"""Our delay model against Calc 11's, term by term, with Calc's own a-priori values.

python -m benchmarks.calc SESSION.tgz...
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from msgspec.structs import replace as changed

from benchmarks.common import show
from catalogs.catalog import Catalog
from catalogs.constants import MAS, MJD_ZERO, PS
from catalogs.eop import EopTable
from catalogs.quasars import Quasar
from catalogs.records import OceanLoading
from catalogs.timescales import elapsed
from solver.formats.archive import open_archive
from solver.formats.vgosdb import epochs_of, read_vgosdb
from solver.formats.wrapper import names_of, open_wrapper
from solver.model import gravity
from solver.model.apriori import apriori_for
from solver.model.delay import delay_terms, rate_terms
from solver.model.partials import eop_partials
from solver.model.view import view_of
from solver.model.weather import weather_of

IN_THEORETICAL = ("geometric", "gravitational", "solid_tide", "pole_tide", "axis_offset")
MEAN_POLE_2010 = ((23.513, 358.891), (7.6141, -0.6287))


class CalcEop:
    """Calc's own interpolated values at each scan, with rates from its daily table."""

    def __init__(self, wrapper, day):
        erp, daily = wrapper.need("scan", "ERPApriori"), wrapper.need("session", "CalcERP")
        self.mjd = day + elapsed(day, *epochs_of(wrapper.need("scan", "TimeUTC"))) / 86400
        self.values = np.column_stack([erp["polarmotion"], erp["ut1"], np.zeros((len(self.mjd), 2))])
        rows = [daily["wobvalues"] * MAS, -daily["ut1values"], np.zeros((len(daily["ut1values"]), 2))]
        self.daily = EopTable(int(daily["ut1arrayinfo"][0] - MJD_ZERO), np.column_stack(rows))

    def at(self, mjd):
        scan = np.abs(mjd[:, None] - self.mjd).argmin(axis=1)
        return self.values[scan] + self.daily.at(mjd) - self.daily.at(self.mjd[scan])


def calc_apriori(session, wrapper):
    ours = apriori_for(session, Catalog())
    info = wrapper.need("session", "CalcInfo")
    order = list(names_of(wrapper.need("session", "Station")["aprioristationlist"]))
    sites = []
    for site in ours.sites:
        header = session.station_headers[site.name]
        # The rows of loading are not always in the order of the stations; the nearest to our own is the station's.
        own = site.ocean_loading.amplitude_m[0] if site.ocean_loading else info["oceanupamp"][order.index(site.name)]
        i = np.abs(info["oceanupamp"] - own).sum(axis=1).argmin()
        loading = OceanLoading(
            (info["oceanupamp"][i], *info["oceanhorizontalamp"][i]),
            np.degrees([info["oceanupphase"][i], *info["oceanhorizontalphase"][i]]),
        )
        sites.append(
            replace(
                site,
                xyz_m=np.array(header.xyz_m),
                velocity_m_yr=np.zeros(3),
                structure=changed(site.structure, mount=header.mount, axis_offset_m=header.axis_offset_m),
                ocean_loading=loading,
                ocean_pole_tide=tuple(info["oceanpoletidecoef"][i]),
            )
        )
    quasars = tuple(Quasar(name, *session.source_headers[name]) for name in session.sources)
    eop = CalcEop(wrapper, session.day)
    return replace(ours, sites=tuple(sites), quasars=quasars, eop=eop, mean_pole_mas=MEAN_POLE_2010)


def compare(path):
    """The rms of ours less Calc's, by term: in ps, or fs/s for the rate."""
    session, wrapper = read_vgosdb(path), open_wrapper(open_archive(path))
    apriori = calc_apriori(session, wrapper)
    pointings, weather = session.pointings, weather_of(session, apriori)
    view = view_of(apriori, pointings)
    terms, rates = delay_terms(view, weather), rate_terms(view, weather)

    def stored(stub):
        """The delay part of a file, summed where it holds polar motion and UT1 apart."""
        table = wrapper.read("observation", stub)
        return sum(v[:, 0] for name, v in table.items() if name.startswith("cal-") and v.ndim == 2)

    def by_station(stub):
        values = np.zeros(len(pointings))
        for index, name in enumerate(session.stations):
            times = elapsed(session.day, *epochs_of(wrapper.need(name, "TimeUTC")))
            mine = pointings.station == index
            rows = np.abs(pointings.time_s[mine, None] - times).argmin(axis=1)
            values[mine] = wrapper.need(name, stub)[stub.lower()][rows, 0]
        return values

    tilt, axis = stored("Cal-TiltRemover"), pointings.across(by_station("Cal-AxisOffset"))
    axis *= np.sign(axis @ terms["axis_offset"]) or 1  # some archives hold this term with the other sign
    theoretical = wrapper.need("observation", "DelayTheoretical")["delaytheoretical"]
    rate = wrapper.need("observation", "RateTheoretical")["ratetheoretical"]
    eop = pointings.across(eop_partials(view))
    differences = {
        "DelayTheoretical": sum(terms[name] for name in IN_THEORETICAL) - theoretical - tilt,
        "RateTheoretical": (sum(rates[name] for name in IN_THEORETICAL) - rate) * 1e3,
        "Bend": terms["gravitational"] - stored("Cal-Bend"),
        "BendSun": pointings.across(gravity.body_delays_s(view)[:, 0]) - stored("Cal-BendSun"),
        "EarthTide": terms["solid_tide"] - stored("Cal-EarthTide"),
        "PoleTide": terms["pole_tide"] - stored("Cal-PoleTide"),
        "OceanLoad": terms["ocean_loading"] - stored("Cal-OceanLoad"),
        "OceanPoleTideLoad": terms["ocean_pole_tide"] - stored("Cal-OceanPoleTideLoad"),
        "HiFreqERP": terms["tidal_eop"] - stored("Cal-HiFreqERP"),
        "HiFreqLibration": terms["libration"] - stored("Cal-HiFreqLibration"),
        "Wobble": np.sum(eop[:, :2] * view.sky.eop[view.epoch[pointings.ends[:, 0]], :2], axis=1)
        - stored("Cal-Wobble"),
        "AxisOffset": terms["axis_offset"] - axis - tilt,
    }
    return {name: float(np.sqrt(np.mean(values**2)) / PS) for name, values in differences.items()}


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]):
        show(path.name, **{name: round(rms, 2) for name, rms in compare(path).items()})
