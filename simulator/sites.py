"""What the climate and real sessions tell of each station's noise. It holds wherever a plan is silent."""

from typing import TypedDict

from catalogs import facts, learnt
from catalogs.catalog import Catalog, Origins
from simulator.settings import SiteNoise, WeatherOrigin
from solver.model.apriori import Apriori

_FACTS = (facts.MONTHLY_CN, facts.MONTHLY_WIND, learnt.TURBULENCE, learnt.CLOCKS, learnt.LOSSES, learnt.STRUCTURE)


class StationWeather(TypedDict):
    cn: float  # m^(-1/3)
    wind_m_s: float
    origin: WeatherOrigin  # of the Cn


def site_noises(apriori: Apriori, catalog: Catalog, with_losses: bool = True) -> dict[str, SiteNoise]:
    """By station. The files that are used are noted among the a-priori values' origins."""
    noises = {}
    for site, air in zip(apriori.sites, apriori.air, strict=True):
        noises[site.name] = SiteNoise(
            cn=float(air.cn),
            wind_m_s=float(air.wind_m_s),
            origin=_origin(catalog, site.name),
            clock_allan=learnt.clock_allan(catalog, site.name, apriori.origins),
            lost_scans=learnt.loss_share(catalog, site.name, apriori.origins) if with_losses else None,
        )
    return noises


def _origin(catalog: Catalog, station: str) -> WeatherOrigin:
    if station in catalog.table(learnt.TURBULENCE):
        return "learnt"
    return "climate" if station in catalog.table(facts.MONTHLY_CN) else "neighbours"


def noise_origins(apriori: Apriori) -> Origins:
    """The files that the weather and the learnt noise come from."""
    return {fact.name: apriori.origins[fact.name] for fact in _FACTS if fact.name in apriori.origins}
