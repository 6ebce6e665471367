"""The pressure and temperature at each pointing: as logged where that is credible, else from GPT3."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from catalogs.constants import MM
from catalogs.geodesy import geodetic
from catalogs.support.arrays import Bools, Floats, Ints
from solver.model.apriori import Apriori
from solver.session import Pointings, Session

# For pressure (hPa) and temperature (°C): the furthest from the climate, and from the neighbouring readings.
_FURTHEST = (70.0, 40.0)
_SPIKE = (4.0, 10.0)
# The furthest that weather takes a day's pressure from the season's: tropics + storms · |sin(latitude)|³.
_TROPICS_HPA = 10.0
_STORMS_HPA = 50.0
_MOST_OF_A_DAY_S = 16 * 3600
_MOST_WARMTH_K = 12.0  # more is a layer near the ground, or a faulty thermometer
_NOTABLE_LOADING_M = 7 * MM  # what 15 hPa do inland


@dataclass(frozen=True)
class Weather:
    pressure_hpa: Floats
    temperature_c: Floats
    logged: Bools  # whether the pressure comes from the station's barometer
    warnings: tuple[str, ...] = ()
    load_hpa: Floats | float = 0.0  # the pressure that loads the ground: its excess over the long-term mean
    warmth_k: Floats | float = 0.0  # the mean temperature over the day, less the climate's


def weather_of(session: Session, apriori: Apriori) -> Weather:
    pointings = session.pointings
    usual = np.column_stack([apriori.climate.pressure_hpa, apriori.climate.temperature_c])
    values, logged = pointings.gather(session.weather)[:, :2], np.zeros(len(pointings), bool)
    without = []
    for station, name in enumerate(session.stations):
        mine = np.flatnonzero(pointings.station == station)
        times = pointings.time_s[mine]
        for kind in range(2) if len(mine) else ():
            good = _credible(values[mine, kind], times, usual[station, kind], _FURTHEST[kind], _SPIKE[kind])
            # Gaps are bridged from the station's own readings, since a change of source would be a step.
            values[mine, kind] = (
                np.interp(times, times[good], values[mine[good], kind]) if good.any() else usual[station, kind]
            )
            if kind == 0:
                logged[mine] = good.any()
                without += [name] * (not good.any())
    warnings = []
    if without:
        warnings.append(f"no credible pressure was logged at {', '.join(without)}; the model's is used")
    load_hpa = _load_hpa(apriori, pointings.station, values[:, 0], warnings)
    warmth_k = _warmth_k(apriori, pointings, values[:, 1])
    return Weather(values[:, 0], values[:, 1], logged, tuple(warnings), load_hpa, warmth_k)


def _warmth_k(apriori: Apriori, pointings: Pointings, temperature_c: Floats) -> Floats:
    """(pointing,): zero at a station that observes for too little of a day to average out its heating and cooling."""
    warmth_k = np.zeros(len(pointings))
    for station, usual_c in enumerate(apriori.climate.temperature_c):
        mine = pointings.station == station
        time_s = pointings.time_s[mine]
        if len(time_s) and np.ptp(time_s) > _MOST_OF_A_DAY_S:
            hours_s = np.arange(time_s[0], time_s[-1], 3600.0)
            mean_c = np.interp(hours_s, time_s, temperature_c[mine]).mean()
            warmth_k[mine] = np.clip(mean_c - usual_c, -_MOST_WARMTH_K, _MOST_WARMTH_K)
    return warmth_k


def _load_hpa(apriori: Apriori, stations: Ints, pressure_hpa: Floats, warnings: list[str]) -> Floats:
    """(pointing,): zero at a station that has a loading series.

    A barometer that is further from the season's pressure than weather goes is taken to have an offset, and only its
    changes count. A smaller offset looks like weather, so a large displacement is reported.
    """
    climate = apriori.climate
    latitude = geodetic(apriori.xyz_m)[1]
    furthest_hpa = _TROPICS_HPA + _STORMS_HPA * np.abs(np.sin(latitude)) ** 3
    load_hpa = np.zeros(len(stations))
    for station, site in enumerate(apriori.sites):
        mine = stations == station
        if apriori.loading[station] or not mine.any():
            continue
        load_hpa[mine] = pressure_hpa[mine] - climate.mean_pressure_hpa[station]
        unusual_hpa = pressure_hpa[mine].mean() - climate.pressure_hpa[station]
        reading = f"the barometer of {site.name} reads {unusual_hpa:+.0f} hPa from the season's pressure"
        coefficient = apriori.pressure_loading_m_hpa[station]
        if abs(unusual_hpa) > furthest_hpa[station]:
            load_hpa[mine] -= unusual_hpa
            if coefficient:
                warnings.append(f"{reading}, which is no weather there; pressure loading leaves that offset out")
        elif abs(coefficient * unusual_hpa) > _NOTABLE_LOADING_M:
            warnings.append(
                f"{reading}, so pressure loading moves its height by {coefficient * unusual_hpa / MM:+.0f} mm"
            )
    return load_hpa


def _credible(values: Floats, times_s: Floats, usual: float, furthest: float, spike: float) -> Bools:
    good = np.abs(values - usual) < furthest
    if not good.any():
        return good
    if np.ptp(values[good]) == 0 and np.ptp(times_s) > 6 * 3600 and abs(values[good][0] - usual) > 0.1:  # a default
        return np.zeros(len(values), bool)
    around = np.median(sliding_window_view(np.pad(values[good], 4, "reflect"), 9), axis=1)
    good[good] = np.abs(values[good] - around) < spike
    return good
