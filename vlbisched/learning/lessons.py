"""From the evidence of sessions and logs to the entries of a learnt file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import floor, log10
from typing import NamedTuple

from msgspec import structs

from catalogs.constants import PS
from catalogs.readers.learnt import Learnt, LearntSource, LearntStation
from catalogs.timescales import datetime_of, mjd_of
from solver.noise.turbulence import USUAL_WIND_M_S
from vlbisched.learning.evidence import Evidence, Strength
from vlbisched.learning.losses import pooled_loss
from vlbisched.learning.pooling import Figure, Reading, pooled
from vlbisched.learning.priors import Priors, overlaid
from vlbisched.learning.sensitivity import Profile, fit_sensitivity
from vlbisched.learning.slews import Slews, fit_drives
from vlbisched.scheduling.model.modes import broadband

Stations = Iterator[tuple[str, LearntStation]]
Sources = Iterator[tuple[str, LearntSource]]


class _Spread(NamedTuple):
    """Sigmas of a logarithm."""

    prior: float  # of the catalogs' value
    session: float  # of one day about the lasting value


_CN = _Spread(prior=0.8, session=0.3)
_CLOCK = _Spread(prior=1.0, session=0.4)
_STRUCTURE = _Spread(prior=0.6, session=0.3)
_TYPICAL_DAYS = 0.5  # a shorter session has met less of the weather, and its variance grows in proportion
_LEAST_DAYS = 1e-3
_SEFD_LIMITS_JY = (1.0, 1e7)  # of the format
_MOST_FLUX_JY = 1e4
_DIGITS = 3


@dataclass(frozen=True)
class Lessons:
    sessions: Sequence[Evidence]
    logs: Sequence[Slews]
    priors: Priors

    @cached_property
    def mjd(self) -> float:
        """Of the newest session, or log if there is none, to the second. Ages count from it."""
        earlier = [mjd_of(file.date) for file in self.priors.files if file.date]
        newest = max([*earlier, *(one.mjd for one in self.sessions or self.logs)])
        return mjd_of(datetime_of(newest).replace(microsecond=0))

    @cached_property
    def earlier(self) -> Learnt:
        return self.priors.earlier(self.mjd)

    @cached_property
    def source_names(self) -> dict[str, str]:
        """Each source's name in the file, by its identity."""
        names = {identity: name for one in self.sessions for identity, name in one.source_names.items()}
        return names | {self.priors.identity(name): name for name in self.earlier.source}

    def learnt(self) -> Learnt:
        """With all that was learnt earlier, so that the new file stands alone."""
        stations = dict(self.earlier.station)
        sources = dict(self.earlier.source)
        sefds, fluxes = self._sensitivities()
        for name, station in (*self._turbulence(), *self._clocks(), *self._losses(), *sefds, *self._drives()):
            stations[name] = overlaid(stations.get(name, LearntStation()), station)
        for name, source in (*self._structure(), *fluxes):
            sources[name] = overlaid(sources.get(name, LearntSource()), source)
        dated = [*((one.mjd, one.name) for one in self.sessions), *((log.mjd, log.name) for log in self.logs)]
        inputs = [name for _, name in sorted(dated)]
        return structs.replace(
            self.earlier,
            learnt_from=(*self.earlier.learnt_from, *inputs),
            station=dict(sorted(stations.items())),
            source=dict(sorted(sources.items())),
        )

    def _station_weight(self, name: str, key: str) -> float:
        return self.earlier.station.get(name, LearntStation()).weight.get(key, 0.0)

    def _source_weight(self, name: str, key: str) -> float:
        return self.earlier.source.get(name, LearntSource()).weight.get(key, 0.0)

    def _reading(self, session: Evidence, strength: Strength, expected: float, spread: _Spread) -> Reading:
        """The logarithm of an rms with f degrees of freedom has the variance 1 / 2f."""
        brevity = max(_TYPICAL_DAYS / max(session.days, _LEAST_DAYS), 1.0)
        variance = spread.session**2 * brevity + 1 / (2 * strength.freedom)
        return Reading(strength.value / expected, variance, self.mjd - session.mjd)

    def _turbulence(self) -> Stations:
        """Each session is held against the climate of its own season. The result is for the station's newest."""
        for name in sorted({name for one in self.sessions for name in one.cn}):
            sessions = [one for one in self.sessions if name in one.cn]
            readings = [self._reading(one, one.cn[name], one.expected_cn[name], _CN) for one in sessions]
            newest = max(sessions, key=lambda one: one.mjd)
            prior = Figure(newest.expected_cn[name], self._station_weight(name, "cn"))
            cn, weight = pooled(prior, _CN.prior, readings)
            date = datetime_of(newest.mjd).replace(microsecond=0)
            yield name, LearntStation(cn=rounded(cn), cn_date=date, wind_m_s=USUAL_WIND_M_S, weight={"cn": weight})

    def _clocks(self) -> Stations:
        for name in sorted({name for one in self.sessions for name in one.clock_allan}):
            prior = Figure(self.priors.clock_allan(name), self._station_weight(name, "clock_allan"))
            sessions = [one for one in self.sessions if name in one.clock_allan]
            readings = [self._reading(one, one.clock_allan[name], prior.value, _CLOCK) for one in sessions]
            allan, weight = pooled(prior, _CLOCK.prior, readings)
            yield name, LearntStation(clock_allan=rounded(allan), weight={"clock_allan": weight})

    def _structure(self) -> Sources:
        for identity in sorted({name for one in self.sessions for name in one.structure_s}):
            name = self.source_names[identity]
            prior = Figure(self.priors.structure_s(name), self._source_weight(name, "structure_ps"))
            sessions = [one for one in self.sessions if identity in one.structure_s]
            readings = [self._reading(one, one.structure_s[identity], prior.value, _STRUCTURE) for one in sessions]
            structure_s, weight = pooled(prior, _STRUCTURE.prior, readings)
            yield name, LearntSource(structure_ps=rounded(structure_s / PS), weight={"structure_ps": weight})

    def _losses(self) -> Stations:
        by_session = [(one.attendance.losses(), self.mjd - one.mjd) for one in self.sessions]
        for name in sorted({name for losses, _ in by_session for name in losses}):
            own = [(losses[name], age_days) for losses, age_days in by_session if name in losses]
            prior = Figure(self.priors.loss(name), self._station_weight(name, "loss"))
            share, weight = pooled_loss(prior, *zip(*own, strict=True))
            yield name, LearntStation(loss=round(share, _DIGITS), weight={"loss": weight})

    def _sensitivities(self) -> tuple[list[tuple[str, LearntStation]], list[tuple[str, LearntSource]]]:
        stations = []
        sources = []
        observed = [(own, self.mjd - one.mjd) for one in self.sessions for own in one.visibilities]
        for band in dict.fromkeys(own.band for own, _ in observed):
            sessions, ages_days = zip(*(pair for pair in observed if pair[0].band == band), strict=True)
            sefds_jy = {name: self._prior_sefd(name, band) for name in {n for one in sessions for n in one.stations}}
            fluxes = {name: self._prior_flux(name, band) for name in {n for one in sessions for n in one.sources}}
            fitted = fit_sensitivity(sessions, ages_days, sefds_jy, fluxes)
            for name, sefd in fitted.sefds_jy.items():
                sefd_jy = min(max(rounded(sefd.value), _SEFD_LIMITS_JY[0]), _SEFD_LIMITS_JY[1])
                stations.append((name, LearntStation(sefd_jy={band: sefd_jy}, weight={band: sefd.weight})))
            for identity, profile in fitted.fluxes.items():
                flux_jy = tuple(round(rounded(jy), _DIGITS) for jy in profile.flux_jy.clip(max=_MOST_FLUX_JY).tolist())
                source = LearntSource(flux_jy={band: flux_jy}, weight={band: profile.weight})
                sources.append((self.source_names[identity], source))
        return stations, sources

    def _prior_sefd(self, name: str, band: str) -> Figure | None:
        sefd_jy = self.priors.equipment(name, band in broadband.BANDS).sefd_jy.get(band)
        return Figure(sefd_jy, self._station_weight(name, band)) if sefd_jy else None

    def _prior_flux(self, identity: str, band: str) -> Profile | None:
        name = self.source_names[identity]
        flux_jy = self.priors.flux_jy(name, band)
        return None if flux_jy is None else Profile(flux_jy, self._source_weight(name, band))

    def _drives(self) -> Stations:
        for name in sorted({log.station for log in self.logs}):
            logs = [log for log in self.logs if log.station == name]
            ages_days = [max(self.mjd - log.mjd, 0.0) for log in logs]
            prior = self.priors.antenna(name, logs[0].setup)
            (first, second), weight = fit_drives(prior, self._station_weight(name, "slews"), logs, ages_days)
            rates = first.rate_deg_min, second.rate_deg_min
            settling_s = first.settle_s, second.settle_s
            yield name, LearntStation(slew_deg_min=rates, settle_s=settling_s, weight={"slews": weight})


def rounded(value: float) -> float:
    """To three significant digits."""
    return round(value, _DIGITS - 1 - floor(log10(value))) if value > 0 else 0.0
