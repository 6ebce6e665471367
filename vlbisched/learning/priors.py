"""What is known before learning: the catalogs, under anything that was learnt earlier."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from msgspec import structs

from catalogs import learnt
from catalogs.catalog import Catalog, Origins
from catalogs.constants import C
from catalogs.quasars import designation, find_quasar
from catalogs.readers.learnt import (
    FLUX_STEP_KM,
    FLUX_STEPS,
    VERSION,
    WITH_CN,
    Learnt,
    LearntSource,
    LearntStation,
    read_learnt,
)
from catalogs.records import Equipment, Numbers
from catalogs.support.arrays import Floats
from catalogs.timescales import datetime_of, mjd_of
from catalogs.turbulence import site_air
from solver.noise.clocks import STANDARDS
from solver.noise.structure import strength_s
from vlbisched.learning.losses import USUAL_LOSS
from vlbisched.learning.pooling import recency
from vlbisched.scheduling.model.antennas import catalog_antenna
from vlbisched.scheduling.model.learnt import learnt_antenna, learnt_sefds_jy
from vlbisched.scheduling.model.modes import broadband
from vlbisched.scheduling.model.schedule import Antenna, Setup, Source
from vlbisched.scheduling.model.sources import catalog_fluxes
from vlbisched.scheduling.observing.arrays import gaussian, profile_jy

Entry = TypeVar("Entry", LearntStation, LearntSource)

BAND_HZ = {"X": 8.6e9, "S": 2.3e9, "A": 3.3e9, "B": 5.5e9, "C": 6.6e9, "D": 10.5e9}  # the bands that are learnt
STEP_MIDDLES_KM = (np.arange(FLUX_STEPS) + 0.5) * FLUX_STEP_KM
_POSITION_ANGLES_RAD = np.linspace(0, np.pi, 8, endpoint=False)
_MASER_ALLAN = float(np.linalg.norm(STANDARDS["maser"]))
_FAINTEST_JY = 0.01  # stands for no flux, whose logarithm cannot be taken


@dataclass(frozen=True)
class Priors:
    catalog: Catalog
    origins: Origins = field(default_factory=dict)

    @cached_property
    def files(self) -> list[Learnt]:
        """What was learnt earlier; the strongest last."""
        return [read_learnt(path) for path in self.catalog.files(learnt.FILES)]

    def earlier(self, mjd: float) -> Learnt:
        """All that was learnt earlier, with its weights aged to `mjd`, and each source under one name."""
        stations: dict[str, LearntStation] = {}
        sources: dict[str, LearntSource] = {}
        names: dict[str, str] = {}
        for file in self.files:
            aging = float(recency(mjd - mjd_of(file.date))) if file.date else 1.0
            for name, station in file.station.items():
                stations[name] = overlaid(stations.get(name, LearntStation()), _aged(station, aging))
            for alias, source in file.source.items():
                name = names.setdefault(self.identity(alias), alias)
                sources[name] = overlaid(sources.get(name, LearntSource()), _aged(source, aging))
        inputs = dict.fromkeys(name for file in self.files for name in file.learnt_from)
        return Learnt(
            version=VERSION, date=datetime_of(mjd), learnt_from=tuple(inputs), station=stations, source=sources
        )

    def identity(self, source: str) -> str:
        """One name for all of a source's."""
        return designation(self.catalog, source) or source

    def cn(self, station: str, xyz_m: Floats | Numbers, mjd: float) -> float:
        return site_air(self.catalog, station, np.array(xyz_m), mjd, self.origins).cn

    def clock_allan(self, station: str) -> float:
        return learnt.clock_allan(self.catalog, station, self.origins) or _MASER_ALLAN

    def loss(self, station: str) -> float:
        share = learnt.loss_share(self.catalog, station, self.origins)
        return USUAL_LOSS if share is None else share

    def structure_s(self, source: str) -> float:
        return strength_s(find_quasar(self.catalog, source, (0.0, 0.0), {}))  # its position does not matter

    def listed_antenna(self, station: str) -> Antenna | None:
        return catalog_antenna(station, self.catalog, self.origins) or catalog_antenna(station, self.catalog, {}, True)

    def antenna(self, station: str, setup: Setup) -> Antenna:
        """A schedule's antenna, with the drives that the scheduler would give it for such a session."""
        own = setup.antennas[setup.station_index[station]]
        vgos = bool(setup.bands.keys() & set(broadband.BANDS))
        listed = catalog_antenna(station, self.catalog, self.origins, vgos)
        if listed is None or listed.mount != own.mount:
            return learnt_antenna(own, self.catalog, self.origins, vgos)
        return replace(own, axes=listed.axes, zones=listed.zones)

    def equipment(self, station: str, vgos: bool) -> Equipment:
        """As the scheduler would take it."""
        antenna = catalog_antenna(station, self.catalog, self.origins, vgos)
        equipment = antenna.equipment if antenna else Equipment(learnt_sefds_jy(station, self.catalog, {}, vgos), {})
        return broadband.four_band_equipment(equipment) if vgos else equipment

    def flux_jy(self, name: str, band: str) -> Floats | None:
        """(step,): the source's flux at the middle of each step, as a geometric mean over position angles."""
        source = Source(self.identity(name), 0.0, 0.0, name)
        models = catalog_fluxes(source, self.catalog, self.origins, band in broadband.BANDS)
        models = tuple(model for model in models if model.band == band)
        if not models:
            return None
        u = np.outer(STEP_MIDDLES_KM * 1e3, np.sin(_POSITION_ANGLES_RAD))
        v = np.outer(STEP_MIDDLES_KM * 1e3, np.cos(_POSITION_ANGLES_RAD))
        flux_jy = np.zeros(u.shape)
        for model in models:
            if model.kind == "B":
                flux_jy += np.array([[profile_jy(model.values, km)] for km in STEP_MIDDLES_KM])
            else:
                total_jy, a, b, c = gaussian(model, C / BAND_HZ[band])
                flux_jy += total_jy * np.exp(-(a * u * u + b * u * v + c * v * v))
        return np.exp(np.log(np.maximum(flux_jy, _FAINTEST_JY)).mean(axis=1))


def _aged(entry: Entry, factor: float) -> Entry:
    return structs.replace(entry, weight={key: weight * factor for key, weight in entry.weight.items()})


def overlaid(below: Entry, above: Entry) -> Entry:
    """Key by key, and band by band. A date and a wind go with their Cn."""
    changes = {}
    for key, value in structs.asdict(above).items():
        if isinstance(value, dict):
            changes[key] = getattr(below, key) | value
        elif value is not None or (key in WITH_CN and "cn" in changes):
            changes[key] = value
    return structs.replace(below, **changes)
