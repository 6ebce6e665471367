"""The pressure and temperature at each pointing: as logged where that is credible, else from GPT3."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from catalogs.support.arrays import Bools, Floats
from solver.model.apriori import Apriori
from solver.session import Session

# For pressure (hPa) and temperature (°C): the furthest from the climate, and from the neighbouring readings.
_FURTHEST = (70.0, 40.0)
_SPIKE = (4.0, 10.0)


@dataclass(frozen=True)
class Weather:
    pressure_hpa: Floats
    temperature_c: Floats
    logged: Bools  # whether the pressure comes from the station's barometer
    warnings: tuple[str, ...] = ()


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
    warning = f"no credible pressure was logged at {', '.join(without)}; the model's is used"
    return Weather(values[:, 0], values[:, 1], logged, (warning,) if without else ())


def _credible(values: Floats, times_s: Floats, usual: float, furthest: float, spike: float) -> Bools:
    good = np.abs(values - usual) < furthest
    if not good.any():
        return good
    if np.ptp(values[good]) == 0 and np.ptp(times_s) > 6 * 3600 and abs(values[good][0] - usual) > 0.1:  # a default
        return np.zeros(len(values), bool)
    around = np.median(sliding_window_view(np.pad(values[good], 4, "reflect"), 9), axis=1)
    good[good] = np.abs(values[good] - around) < spike
    return good
