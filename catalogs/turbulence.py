"""How turbulent the air over a site is at a time of year."""

from typing import NamedTuple

import numpy as np

from catalogs import facts, learnt
from catalogs.catalog import Catalog, Origins
from catalogs.constants import J2000_MJD, YEAR_DAYS
from catalogs.records import Numbers
from catalogs.support.arrays import Floats
from catalogs.timescales import mjd_of

# The table is in 10⁻⁷ m^(-1/3), from radiosondes and weather models. This share of it predicts real sessions.
_CN_PER_UNIT = 0.41e-7
_NEIGHBOURS = 4  # stand in for a site that the tables lack
_SAME_SITE_M = 5e3  # stations that are nearer count as one neighbour
_MONTHS = 12


class SiteAir(NamedTuple):
    cn: float  # m^(-1/3), in a layer of the usual height
    wind_m_s: float


def site_air(catalog: Catalog, name: str, xyz_m: Floats, mjd: float, origins: Origins) -> SiteAir:
    """The station's own climate; or that of the nearest stations, weighted by the inverse square of their distance.

    A learnt Cn outranks the climate, which carries it from its own date to other seasons.
    """
    months = _months(catalog, facts.MONTHLY_CN, name, xyz_m, origins)
    cn = _in_season(months, mjd) * _CN_PER_UNIT
    own = catalog.get(learnt.TURBULENCE, name, origins, name)
    if own and own.cn:
        season = _in_season(months, mjd) / _in_season(months, mjd_of(own.cn_date)) if own.cn_date else 1.0
        cn = own.cn * season
    wind_m_s = _in_season(_months(catalog, facts.MONTHLY_WIND, name, xyz_m, origins), mjd)
    return SiteAir(cn, own.wind_m_s if own and own.wind_m_s else wind_m_s)


def _in_season(months: Floats, mjd: float) -> float:
    """Each month's figure holds at its middle, with straight lines between."""
    month = (mjd - J2000_MJD) / YEAR_DAYS * _MONTHS
    return float(np.interp(month, np.arange(_MONTHS) + 0.5, months, period=_MONTHS))


def _months(catalog: Catalog, fact: facts.Fact[Numbers], name: str, xyz_m: Floats, origins: Origins) -> Floats:
    if own := catalog.get(fact, name, origins, name):
        return np.array(own)
    frame = catalog.table(facts.OTHER_FRAME)
    places_m = {other: np.array(frame[other][-1].xyz_m) for other in catalog.table(fact) if other in frame}
    distances_m = {other: max(float(np.linalg.norm(place_m - xyz_m)), 1.0) for other, place_m in places_m.items()}
    nearest: list[str] = []
    for other in sorted(distances_m, key=distances_m.__getitem__):
        is_new_site = all(np.linalg.norm(places_m[other] - places_m[taken]) > _SAME_SITE_M for taken in nearest)
        if is_new_site:
            nearest.append(other)
        if len(nearest) == _NEIGHBOURS:
            break
    months = [_in_hemisphere(catalog.get(fact, other, origins, name), places_m[other], xyz_m) for other in nearest]
    return np.average(months, axis=0, weights=[distances_m[other] ** -2 for other in nearest])


def _in_hemisphere(months: Numbers | None, from_xyz_m: Floats, to_xyz_m: Floats) -> Floats:
    """Across the equator the seasons are half a year apart."""
    crosses_equator = from_xyz_m[2] * to_xyz_m[2] < 0
    return np.roll(np.array(months), _MONTHS // 2 if crosses_equator else 0)
