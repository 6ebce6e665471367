"""One observation, in words."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from catalogs.timescales import utc_of
from vlbisched.editors.inspection.observations import Observations
from vlbisched.editors.inspection.series import Series


class Details(NamedTuple):
    number: int  # from 1, as in the edit file
    utc: str
    source: str
    ends: tuple[str, ...]  # each station with its elevation
    label: str  # of the plotted quantity
    value: str  # with its sigma and unit
    snr: str  # of each band; empty if the session has none
    codes: str  # likewise, the fringe fitter's quality codes
    unused: str  # the reason; empty if it is used


def details_of(observations: Observations, row: int, series: Series) -> Details:
    session = observations.session
    view = observations.figures.solution.problem.view
    elevations_deg = np.degrees(view.elevation_rad[session.pointings.ends[row]])
    stations = [session.stations[station] for station in session.ends[row]]
    ends = tuple(f"{name} {degrees:.0f}°" for name, degrees in zip(stations, elevations_deg, strict=True))
    snr = ""
    if fringes := session.fringes:
        snr = _by_band(fringes.bands, [f"{ratio:.0f}" if np.isfinite(ratio) else "" for ratio in fringes.snr[row]])
    fits = session.fringe_fits
    return Details(
        number=row + 1,
        utc=f"{utc_of(session.day, round(session.time_s[row])):%Y-%m-%d %H:%M:%S}",
        source=session.sources[session.source[row]],
        ends=ends if series.sign[row] > 0 else ends[::-1],
        label=series.quantity.name if series.quantity.is_of_station else series.label,
        value=_value_words(series),
        snr=snr,
        codes=_by_band(fits.bands, fits.codes[row]) if fits else "",
        unused=_why_unused(observations, row),
    )


def _by_band(bands: Iterable[str], values: Iterable[str]) -> str:
    return ", ".join(f"{band} {value}".strip() for band, value in zip(bands, values, strict=True) if value.strip())


def _value_words(series: Series) -> str:
    quantity = series.quantity
    value = series.y[series.cursor]
    sigma = series.sigma[series.cursor]
    if not np.isfinite(value):
        return "no value"
    words = f"{value:.{quantity.decimals}f}"
    if np.isfinite(sigma):
        words += f" ± {sigma:.{quantity.decimals}f}"
    words = f"{words} {quantity.unit}".strip()
    if quantity.is_residual:
        words += f" ({series.deviation[series.cursor]:.1f}σ)"
    return words


def _why_unused(observations: Observations, row: int) -> str:
    if observations.used[row]:
        return ""
    return str(observations.figures.reasons[row]) or "rejected since the last solution"
