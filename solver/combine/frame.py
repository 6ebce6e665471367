"""The one set of a-priori stations and sources that all sessions are referred to, whatever each was reduced with."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from catalogs.catalog import Catalog, Origins
from catalogs.constants import MAS, MM
from catalogs.quasars import Quasar, designation, find_quasar
from catalogs.sites import Site, StationHeader, find_site
from catalogs.support.arrays import Floats
from solver.combine.network import measured_parts
from solver.combine.normal_equations import NormalPoint
from solver.estimate.kinds import POSITION, PRESSURE_LOADING, SOURCE, kind_of


@dataclass
class Frame:
    catalog: Catalog
    origins: Origins = field(default_factory=dict)
    quasars: dict[str, Quasar] = field(default_factory=dict)
    statics: dict[str, float] = field(default_factory=dict)  # constants such as axis offsets, as first met
    unloaded: list[str] = field(default_factory=list)  # the sessions whose equations know no pressure loading
    sessions: Counter[str] = field(default_factory=Counter)  # by station
    measured: Counter[str] = field(default_factory=Counter)  # the sessions that determine a station's position
    votes: Counter[str] = field(default_factory=Counter)  # the sessions that had a station in their datum
    strayed: Counter[str] = field(default_factory=Counter)  # the sessions that found a station off its position
    scans: Counter[str] = field(default_factory=Counter)  # by source
    _headers: dict[str, StationHeader] = field(default_factory=dict)
    _names: dict[str, str] = field(default_factory=dict)

    def meet(self, point: NormalPoint) -> None:
        """Count a session's stations and sources, and take a-priori values for those that are new."""
        for name in point.header.stations:
            xyz_m = point.apriori[station_places(point, name)] * MM
            self._headers.setdefault(name, StationHeader(tuple(xyz_m)))
            self.sessions[name] += 1
        for name in (name for part in measured_parts(point.header) for name in part):
            self.measured[name] += 1
            self.votes[name] += point.header.stations[name].in_datum
            self.strayed[name] += name in point.header.strays
        for name, scans in point.header.source_scans.items():
            if self.source_name(name) not in self.quasars:
                self.quasars[name] = find_quasar(self.catalog, name, _direction(point, name), self.origins)
            self.scans[self.source_name(name)] += scans
        if PRESSURE_LOADING not in map(kind_of, point.header.labels):
            self.unloaded.append(point.header.session)
        for label, value in zip(point.header.labels, point.apriori, strict=True):
            lasting = kind_of(label).lasting
            if lasting and lasting.is_static:
                self.statics.setdefault(label, float(value))

    def source_name(self, name: str) -> str:
        """The first name that a source was met by."""
        return self._names.setdefault(designation(self.catalog, name) or name, name)

    def site(self, name: str, mjd: float) -> Site:
        return find_site(self.catalog, name, mjd, self._headers[name], self.origins, [])

    def is_sound(self, station: str) -> bool:
        """Whether most of the sessions that measured the station had it in their datum."""
        return 2 * self.votes[station] > self.measured[station]

    def strays_seldom(self, station: str) -> bool:
        return 2 * self.strayed[station] <= self.measured[station]

    def referred(self, point: NormalPoint) -> NormalPoint:
        """The same equations, for corrections to this frame's values."""
        apriori = point.apriori.copy()
        middle_mjd = sum(point.header.span_mjd) / 2
        for name in point.header.stations:
            apriori[station_places(point, name)] = self.site(name, middle_mjd).xyz_m / MM
        for name in point.header.source_scans:
            ra_rad, dec_rad = _direction(point, name)
            quasar = self.quasars[self.source_name(name)]
            ra_change_rad = (quasar.ra_rad - ra_rad + np.pi) % (2 * np.pi) - np.pi
            ra_place, dec_place = source_places(point, name)
            apriori[ra_place] += ra_change_rad * np.cos(dec_rad) / MAS
            apriori[dec_place] = quasar.dec_rad / MAS
        for label, place in point.place.items():
            apriori[place] = self.statics.get(label, apriori[place])
        return replace(point, apriori=apriori, vector=point.vector - point.matrix @ (apriori - point.apriori))


def station_places(point: NormalPoint, name: str) -> list[int]:
    return [point.place[label] for label in POSITION.labels(name)]


def source_places(point: NormalPoint, name: str) -> list[int]:
    return [point.place[label] for label in SOURCE.labels(name)]


def _direction(point: NormalPoint, name: str) -> tuple[float, float]:
    """A source's a-priori right ascension and declination, in radians."""
    east_rad, dec_rad = map(float, point.apriori[source_places(point, name)] * MAS)
    return east_rad / np.cos(dec_rad), dec_rad


def positions_m(point: NormalPoint, names: list[str]) -> Floats:
    return point.apriori[np.array([station_places(point, name) for name in names])] * MM
