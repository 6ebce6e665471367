"""The values that the delay model is evaluated with, gathered once for a session."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import erfa
import numpy as np

from catalogs import facts
from catalogs.catalog import Catalog, Origins
from catalogs.constants import MAS
from catalogs.eop import EopTable, eop_table
from catalogs.geodesy import geodetic, local_axes
from catalogs.quasars import Quasar, find_quasars
from catalogs.series import loading_series, vmf3_series
from catalogs.sites import Site, find_site, stations_near
from catalogs.support.arrays import Floats
from catalogs.support.settings import Settings
from catalogs.turbulence import SiteAir, site_air
from solver.model.climate import Climate, climate_at
from solver.model.mapping import vmf3_coefficients
from solver.model.pressure_loading import coefficients_m_hpa
from solver.session import Session

Effect = Literal[
    "gravitational", "galactic_aberration", "tidal_eop", "libration", "solid_tide", "pole_tide", "ocean_loading",
    "ocean_pole_tide", "atmosphere_tides", "nontidal_loading", "pressure_loading", "axis_offset", "thermal", "sag",
    "hydrostatic", "wet", "gradient", "diurnal_polar_motion",
]  # fmt: skip
LOVE_H, SHIDA_L = 0.6078, 0.0847
_LOVE_OF_1975 = 0.584, 0.045


class EopOffsets(Settings, frozen=True):
    x_pole_mas: float = 0.0
    """Added to the x pole."""
    y_pole_mas: float = 0.0
    """Added to the y pole."""
    ut1_ms: float = 0.0
    """Added to UT1."""
    dx_mas: float = 0.0
    """Added to the celestial pole's dX."""
    dy_mas: float = 0.0
    """Added to the celestial pole's dY."""

    def si(self) -> Floats:
        angles = np.array([self.x_pole_mas, self.y_pole_mas, 0, self.dx_mas, self.dy_mas]) * MAS
        return angles + np.array([0, 0, self.ut1_ms * 1e-3, 0, 0])


class Model(Settings, frozen=True):
    """The `[model]` table of a configuration."""

    name: Literal["iers2010", "thesis"] = "iers2010"
    """`iers2010` follows the IERS Conventions, and `thesis` is Robertson's model of 1975."""
    noon_ionosphere_ns: float = 0.0
    """The ionosphere's delay at the zenith at noon, in the model `thesis`."""
    without: tuple[Effect, ...] = ()
    """Effects to leave out, named as the columns of `vlbisched delay`."""
    eop_offset: EopOffsets = EopOffsets()
    """Added to the a-priori EOP: a table with the keys of the EOP offsets."""


@dataclass(frozen=True)
class Apriori:
    day: int
    sites: tuple[Site, ...]
    quasars: tuple[Quasar, ...]
    eop: EopTable
    climate: Climate
    air: tuple[SiteAir, ...]  # by station
    mapping: Floats  # by station: b and c of the hydrostatic and the wet mapping function
    vmf3: list[Floats | None]
    loading: list[list[Floats]]
    pressure_loading_m_hpa: Floats  # by station; zero if the model is without it
    tidal_eop: Floats
    model: Model
    love: Floats  # by station: h and l of degree 2
    gamma: float = 1.0
    mean_pole_mas: tuple[tuple[float, float], ...] = ((55.0, 320.5), (1.677, 3.460))  # at 2000, and a year
    origins: Origins = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    neighbours: tuple[dict[str, Floats], ...] = ()  # by station: the other antennas of its site, and their positions

    @cached_property
    def xyz_m(self) -> Floats:
        return np.array([site.xyz_m for site in self.sites])

    @cached_property
    def axes(self) -> Floats:
        return local_axes(self.xyz_m)

    @cached_property
    def directions(self) -> Floats:
        return erfa.s2c(*np.transpose([(q.ra_rad, q.dec_rad) for q in self.quasars]))


def apriori_for(session: Session, catalog: Catalog, model: Model | None = None) -> Apriori:
    model = model or Model()
    origins: Origins = {}
    warnings: list[str] = []
    span = session.mjd(session.span_s[0]), session.mjd(session.span_s[1])
    middle = sum(span) / 2
    sites = tuple(
        find_site(catalog, name, middle, session.station_headers.get(name), origins, warnings)
        for name in session.stations
    )
    quasars = find_quasars(catalog, session.sources, session.source_headers, origins, warnings)
    longitude, latitude, height = geodetic([site.xyz_m for site in sites])
    tides = catalog.table(facts.SUBDAILY_EOP)
    for fact in (facts.SUBDAILY_EOP, facts.GPT3, facts.VMF3):
        catalog.get(fact, next(iter(catalog.table(fact))), origins)
    pressure_loading_m_hpa = np.zeros(len(sites))
    if model.name != "thesis" and "pressure_loading" not in model.without:
        pressure_loading_m_hpa = coefficients_m_hpa(catalog.table(facts.GPT3), longitude, latitude)
    return Apriori(
        day=session.day,
        sites=sites,
        quasars=quasars,
        eop=eop_table(catalog, *span, origins, warnings).shifted(model.eop_offset.si()),
        climate=climate_at(catalog.table(facts.GPT3), longitude, latitude, height, middle),
        air=tuple(site_air(catalog, site.name, site.xyz_m, middle, origins) for site in sites),
        mapping=vmf3_coefficients(catalog.table(facts.VMF3), longitude, latitude, middle),
        vmf3=vmf3_series(catalog, session.stations, span, origins, warnings),
        loading=loading_series(catalog, session.stations, span, origins, warnings),
        pressure_loading_m_hpa=pressure_loading_m_hpa,
        tidal_eop=np.array([[*map(int, key.split()), *terms] for key, terms in tides.items()]),
        model=model,
        love=np.tile(_LOVE_OF_1975 if model.name == "thesis" else (LOVE_H, SHIDA_L), (len(sites), 1)),
        origins=origins,
        warnings=tuple(warnings),
        neighbours=tuple(_neighbours(catalog, site) for site in sites),
    )


def _neighbours(catalog: Catalog, site: Site) -> dict[str, Floats]:
    return {name: xyz_m for name, xyz_m in stations_near(catalog, site.xyz_m, site.mjd).items() if name != site.name}
