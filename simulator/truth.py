"""The true noise of one session's geometry: its covariance, and samples of it."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
from msgspec import structs

from catalogs.constants import MAS, MM, PS
from catalogs.quasars import Quasar
from catalogs.sites import Site
from catalogs.support.arrays import Bools, Floats, Ints
from catalogs.support.errors import InputError, VlbiError, unknown
from simulator import atmosphere, clocks, sensitivity
from simulator.covariance import Covariance, Sampler, covariance_over, sampler_of_sum
from simulator.settings import Noise, Signals, SiteNoise, SourceNoise, StationNoise
from simulator.sites import StationWeather
from solver.corrections import ionosphere_free
from solver.edits import ClockBreak
from solver.model.apriori import Apriori
from solver.model.delay import delay_terms, rate_terms, total
from solver.model.troposphere import wet_mapping
from solver.model.view import View, view_of
from solver.noise import structure
from solver.parallel import cores
from solver.problem import Problem

T = TypeVar("T")
_SHORTEST_S = 1.0  # the length of a session of one scan, since the clocks' formulas divide by it


class Track(NamedTuple):
    """The pointings of one station."""

    station: int
    pointings: Ints  # their places among the session's
    time_s: Floats  # since the session began


class Trends(NamedTuple):
    """What the clocks add to each observation in every run."""

    delay_s: Floats
    rate: Floats


@dataclass(frozen=True)
class Truth:
    """The world in which a session is simulated: the `problem`'s geometry and weather, under `noise`."""

    problem: Problem
    noise: Noise
    threads: int | None = None  # for the stations' covariances; by default one for each core
    known_troposphere: dict[int, Covariance] | None = None  # of the same pointings and weather, to save its cost
    sites: dict[str, SiteNoise] = field(default_factory=dict)  # for what `noise` leaves out; else the usual values

    def __post_init__(self) -> None:
        session = self.problem.session
        signals = self.noise.signals
        named_stations = [*self.noise.station, *signals.stations_mm, *signals.axis_offsets_mm]
        self._require_observed("station", named_stations, session.stations)
        self._require_observed("source", signals.sources_mas, session.sources)

    def _require_observed(self, kind: str, names: Iterable[str], observed: tuple[str, ...]) -> None:
        session = self.problem.session
        for name in names:
            if name not in observed:
                stranger = unknown(kind, name, observed)
                raise InputError(f"[noise] names an {stranger}, which {session.name} does not observe")

    @cached_property
    def settings(self) -> list[StationNoise]:
        """By station."""
        return [self.noise.at(name, self.sites.get(name)) for name in self.problem.session.stations]

    @cached_property
    def source_settings(self) -> list[SourceNoise]:
        """By source."""
        return [self.noise.source.get(name, SourceNoise()) for name in self.problem.session.sources]

    @property
    def weather(self) -> dict[str, StationWeather]:
        """Of each station that has turbulence."""
        weather = {}
        for name, noise in zip(self.problem.session.stations, self.settings, strict=True):
            if atmosphere.is_turbulent(noise):
                air = atmosphere.turbulence_of(noise)
                site = None if self.noise.gives(name, "cn") else self.sites.get(name)
                weather[name] = StationWeather(cn=air.cn, wind_m_s=air.wind_m_s, origin=site.origin if site else "plan")
        return weather

    @property
    def length_s(self) -> float:
        return max(float(np.ptp(self.problem.session.span_s)), _SHORTEST_S)

    def stations(self) -> Iterator[Track]:
        """The track of each station that observes."""
        session = self.problem.session
        for station in np.unique(session.pointings.station):
            pointings = np.flatnonzero(session.pointings.station == station)
            time_s = session.pointings.time_s[pointings] - session.span_s[0]
            yield Track(int(station), pointings, time_s)

    @cached_property
    def mapping(self) -> Floats:
        """(pointing,): the wet mapping function."""
        return wet_mapping(self.problem.view)

    @cached_property
    def troposphere(self) -> dict[int, Covariance]:
        """By station: the covariance of its pointings' wet delays, in s²."""
        if self.known_troposphere is not None:
            return self.known_troposphere
        view = self.problem.view
        mapping = self.mapping

        def wet_covariance(track: Track) -> Covariance:
            station_noise = self.settings[track.station]

            def among(piece: slice) -> Floats:
                pointings = track.pointings[piece]
                time_s = track.time_s[piece]
                return atmosphere.wet_covariance(station_noise, view, pointings, mapping[pointings], time_s)

            return covariance_over(track.time_s, among)

        return self._by_station(wet_covariance)

    def clock(self, station: int, time_s: Floats, toggling: bool = True) -> Covariance:
        """The covariance of a station's clock at these times, in s². Toggling is its one part that is not Gaussian."""
        station_noise = self.settings[station]

        def among(piece: slice) -> Floats:
            return clocks.covariance(station_noise, time_s[piece], self.length_s, toggling)

        return covariance_over(time_s, among)

    def _by_station(self, function: Callable[[Track], T]) -> dict[int, T]:
        """The function of each station's track, computed in threads."""
        tracks = list(self.stations())
        with ThreadPoolExecutor(self.threads or cores()) as pool:
            results = pool.map(function, tracks)
            return {track.station: result for track, result in zip(tracks, results, strict=True)}

    @cached_property
    def snr_factor(self) -> Floats:
        """(observation,): the true SNR over the scheduled one, before the random errors of the fluxes."""
        sefd_factors = np.array([noise.sefd_factor or 1.0 for noise in self.settings])
        flux_factors = np.array([noise.flux_factor for noise in self.source_settings])
        return sensitivity.snr_factors(self.problem.session, sefd_factors, flux_factors)

    @cached_property
    def faded(self) -> Bools:
        """(observation,): `snr_factor` takes it below the detection limit."""
        return sensitivity.faded(self.problem.session, self.snr_factor)

    @cached_property
    def detected_problem(self) -> Problem:
        """The problem with the observations that have `faded` marked as undetected."""
        if not self.faded.any():
            return self.problem
        session = self.problem.session
        detected = session.detected & ~self.faded
        if not detected.any():
            raise VlbiError(f"{session.name}: with the true SEFDs and fluxes, no observation is detected")
        return self.problem.with_detected(detected)

    @cached_property
    def structure_s(self) -> Floats:
        """(observation,): the sigma of its source's structure delay, which the correlator knows nothing of."""
        session = self.problem.session
        sources = zip(self.problem.apriori.quasars, self.source_settings, strict=True)
        strengths_s = np.array([_structure_strength_s(*source, self.noise.structure) for source in sources])
        if not strengths_s.any():
            return np.zeros(len(session))
        return strengths_s[session.source] * structure.resolution(self.problem.view)

    @cached_property
    def receiver_shares(self) -> Floats:
        """(observation, end): the white variance that each end adds, in s².

        It is half the square of the station's `white_ps`, or of the observation's own sigma where that is "snr",
        over the square of `snr_factor`.
        """
        session = self.problem.session
        observed_sigma_s = ionosphere_free(session, session.edits).sigma_s
        station_sigma_s = np.array([_stated_white_s(station_noise) for station_noise in self.settings])
        stated_sigma_s = station_sigma_s[session.ends]
        sigma_s = np.where(np.isnan(stated_sigma_s), observed_sigma_s[:, None], stated_sigma_s)
        return (sigma_s / self.snr_factor[:, None]) ** 2 / 2

    @cached_property
    def white_s(self) -> Floats:
        """(observation,): the sigma of the white noise."""
        return np.sqrt(self.receiver_shares.sum(axis=1))

    @cached_property
    def mean_receiver_shares(self) -> Floats:
        """`receiver_shares`, as the mean over the random errors of the fluxes."""
        return self.receiver_shares * sensitivity.mean_variance_factor(self.noise.flux_error)

    @cached_property
    def structure_shares(self) -> Floats:
        """(observation, end): half of the variance of the structure delay for each end, in s²."""
        return np.outer(self.structure_s**2, [0.5, 0.5])

    @cached_property
    def independent_s(self) -> Floats:
        """(observation,): the rms of all the noise that it shares with no other."""
        return np.sqrt((self.mean_receiver_shares + self.structure_shares).sum(axis=1))

    @cached_property
    def _gaussian(self) -> dict[int, Sampler]:
        """By station: draws the sum of its wet delay and the Gaussian part of its clock."""
        troposphere = self.troposphere

        def sampler(track: Track) -> Sampler:
            clock = self.clock(track.station, track.time_s, toggling=False)
            return sampler_of_sum(clock, troposphere[track.station])

        return self._by_station(sampler)

    def by_pointing(self, rng: np.random.Generator, runs: int, toggle_rng: np.random.Generator | None = None) -> Floats:
        """(pointing, run): the random part of the clocks and the troposphere, in seconds.

        With a `toggle_rng` for the toggling clocks, the draws from `rng` are the same whatever the noise.
        """
        delay_s = np.zeros((len(self.problem.session.pointings), runs))
        for station, pointings, time_s in self.stations():
            delay_s[pointings] = clocks.toggles(self.settings[station], time_s, self.length_s, toggle_rng or rng, runs)
            delay_s[pointings] += self._gaussian[station](rng, runs)
        return delay_s

    @cached_property
    def trends(self) -> Trends:
        pointings = self.problem.session.pointings
        clock_s = np.zeros(len(pointings))
        clock_rate = np.zeros(len(pointings))
        for track in self.stations():
            trend_s, trend_rate = clocks.trend(self.settings[track.station], track.time_s, self.length_s)
            clock_s[track.pointings] = trend_s
            clock_rate[track.pointings] = trend_rate
        return Trends(pointings.across(clock_s), pointings.across(clock_rate))

    @cached_property
    def breaks(self) -> tuple[ClockBreak, ...]:
        """The clock faults that an analysis can model as breaks."""
        session = self.problem.session
        breaks = []
        for name, station_noise in zip(session.stations, self.settings, strict=True):
            for fault in station_noise.clock_faults or ():
                if fault.kind in ("jump", "rate_break"):
                    time_s = session.span_s[0] + clocks.onset_s(fault, self.length_s)
                    breaks.append(ClockBreak(name, time_s, "jump" if fault.kind == "jump" else "rate"))
        return tuple(breaks)

    @cached_property
    def view(self) -> View:
        """The geometry with the signals in it."""
        if self.noise.signals == Signals():
            return self.problem.view
        true_values = with_signals(self.problem.apriori, self.noise.signals)
        return view_of(true_values, self.problem.session.pointings)

    @cached_property
    def delay_s(self) -> Floats:
        """(observation,): the theoretical delay with the signals, and without any noise."""
        if self.view is self.problem.view:
            return self.problem.delay_s
        return total(delay_terms(self.view, self.problem.weather))

    @cached_property
    def rate(self) -> Floats:
        """(observation,): the rate of `delay_s`."""
        if self.view is self.problem.view:
            return self.problem.rate
        return total(rate_terms(self.view, self.problem.weather))


def _stated_white_s(noise: StationNoise) -> float:
    """NaN where the white noise follows each observation's SNR."""
    if noise.white_ps == "snr":
        return np.nan
    return (noise.white_ps or 0) * PS


def _structure_strength_s(quasar: Quasar, noise: SourceNoise, factor: float | None) -> float:
    """The source's own figure, or else the solver's times the factor. Without a factor, only a learnt one counts."""
    if noise.structure_ps is not None:
        return noise.structure_ps * PS
    if factor is None:
        return quasar.structure_s or 0.0
    return factor * structure.strength_s(quasar)


def with_signals(apriori: Apriori, signals: Signals) -> Apriori:
    """The true values: the a-priori ones plus the signals."""
    return replace(
        apriori,
        sites=tuple(_true_site(site, signals) for site in apriori.sites),
        quasars=tuple(_true_quasar(quasar, signals) for quasar in apriori.quasars),
        eop=apriori.eop.shifted(signals.eop.si()),
        love=apriori.love + np.array([signals.love_h, signals.love_l]),
        gamma=apriori.gamma + signals.gamma,
    )


def _true_site(site: Site, signals: Signals) -> Site:
    shift_m = np.array(signals.stations_mm.get(site.name, 0.0)) * MM
    axis_offset_m = site.structure.axis_offset_m + signals.axis_offsets_mm.get(site.name, 0) * MM
    antenna = structs.replace(site.structure, axis_offset_m=axis_offset_m)
    return replace(site, xyz_m=site.xyz_m + shift_m, structure=antenna)


def _true_quasar(quasar: Quasar, signals: Signals) -> Quasar:
    east_rad, north_rad = np.array(signals.sources_mas.get(quasar.name, (0, 0))) * MAS
    ra_rad = quasar.ra_rad + east_rad / np.cos(quasar.dec_rad)
    return replace(quasar, ra_rad=ra_rad, dec_rad=quasar.dec_rad + north_rad)
