"""The true noise of one session's geometry: its covariance, and samples of it."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from msgspec import structs

from catalogs.constants import MAS, MM, PS
from catalogs.support.arrays import Floats, Ints
from catalogs.support.errors import InputError, unknown
from simulator import atmosphere, clocks
from simulator.covariance import Covariance, Sampler, covariance_over, sampler_of_sum
from simulator.settings import Noise, Signals, StationNoise
from solver.corrections import ionosphere_free
from solver.edits import ClockBreak
from solver.model.apriori import Apriori
from solver.model.delay import delay_terms, rate_terms, total
from solver.model.troposphere import wet_mapping
from solver.model.view import View, view_of
from solver.parallel import cores
from solver.problem import Problem

T = TypeVar("T")


@dataclass(frozen=True)
class Truth:
    problem: Problem
    noise: Noise
    threads: int | None = None  # for the stations' covariances; by default one for each core
    known_troposphere: dict[int, Covariance] | None = None  # of the same pointings and weather, to save its cost

    def __post_init__(self) -> None:
        session, signals = self.problem.session, self.noise.signals
        for kind, names, known in [
            ("station", [*self.noise.station, *signals.stations_mm, *signals.axis_offsets_mm], session.stations),
            ("source", signals.sources_mas, session.sources),
        ]:
            for name in names:
                if name not in known:
                    raise InputError(
                        f"[noise] names an {unknown(kind, name, known)}, which {session.name} does not observe"
                    )

    @cached_property
    def settings(self) -> list[StationNoise]:
        return [self.noise.at(name) for name in self.problem.session.stations]

    @property
    def length_s(self) -> float:
        return max(float(np.ptp(self.problem.session.span_s)), 1.0)

    def stations(self) -> Iterator[tuple[int, Ints, Floats]]:
        """Each station that observes, its pointings, and their times since the session began."""
        session = self.problem.session
        for station in np.unique(session.pointings.station):
            mine = np.flatnonzero(session.pointings.station == station)
            yield int(station), mine, session.pointings.time_s[mine] - session.span_s[0]

    @cached_property
    def mapping(self) -> Floats:
        return wet_mapping(self.problem.view)

    @cached_property
    def troposphere(self) -> dict[int, Covariance]:
        """By station: the covariance of its pointings' wet delays."""
        if self.known_troposphere is not None:
            return self.known_troposphere
        view = self.problem.view
        mapping = self.mapping

        def wet(station: int, mine: Ints, time_s: Floats) -> Covariance:
            own = self.settings[station]
            return covariance_over(
                time_s, lambda run: atmosphere.wet_covariance(own, view, mine[run], mapping[mine[run]], time_s[run])
            )

        return self._by_station(wet)

    def clock(self, station: int, time_s: Floats, toggling: bool = True) -> Covariance:
        own = self.settings[station]
        return covariance_over(time_s, lambda run: clocks.covariance(own, time_s[run], self.length_s, toggling))

    def _by_station(self, function: Callable[[int, Ints, Floats], T]) -> dict[int, T]:
        stations = list(self.stations())
        with ThreadPoolExecutor(self.threads or cores()) as pool:
            return dict(zip((own[0] for own in stations), pool.map(lambda own: function(*own), stations), strict=True))

    @cached_property
    def receiver_shares(self) -> Floats:
        """The white variance that each end adds to each observation."""
        session = self.problem.session
        own = ionosphere_free(session, session.edits).sigma_s
        fixed = np.array([np.nan if s.white_ps == "snr" else (s.white_ps or 0) * PS for s in self.settings])[
            session.ends
        ]
        return np.where(np.isnan(fixed), own[:, None], fixed) ** 2 / 2

    @cached_property
    def white_s(self) -> Floats:
        return np.sqrt(self.receiver_shares.sum(axis=1))

    @cached_property
    def _gaussian(self) -> dict[int, Sampler]:
        troposphere = self.troposphere
        return self._by_station(
            lambda s, _, time_s: sampler_of_sum(self.clock(s, time_s, toggling=False), troposphere[s])
        )

    def by_pointing(self, rng: np.random.Generator, runs: int) -> Floats:
        """The random part of the clocks and the troposphere, a column for each run."""
        values = np.zeros((len(self.problem.session.pointings), runs))
        for station, mine, time_s in self.stations():
            values[mine] = clocks.toggles(self.settings[station], time_s, self.length_s, rng, runs)
            values[mine] += self._gaussian[station](rng, runs)
        return values

    @cached_property
    def trends(self) -> tuple[Floats, Floats]:
        """What the clocks add to each observation's delay and rate in every run."""
        pointings = self.problem.session.pointings
        values = np.zeros((len(pointings), 2))
        for station, mine, time_s in self.stations():
            values[mine] = np.transpose(clocks.trend(self.settings[station], time_s, self.length_s))
        return pointings.across(values[:, 0]), pointings.across(values[:, 1])

    @cached_property
    def breaks(self) -> tuple[ClockBreak, ...]:
        session = self.problem.session
        return tuple(
            ClockBreak(
                name,
                session.span_s[0] + clocks.onset_s(fault, self.length_s),
                "jump" if fault.kind == "jump" else "rate",
            )
            for name, own in zip(session.stations, self.settings, strict=True)
            for fault in own.clock_faults or ()
            if fault.kind in ("jump", "rate_break")
        )

    @cached_property
    def view(self) -> View:
        """The geometry with the signals in it."""
        if self.noise.signals == Signals():
            return self.problem.view
        return view_of(with_signals(self.problem.apriori, self.noise.signals), self.problem.session.pointings)

    @cached_property
    def delay_s(self) -> Floats:
        return total(delay_terms(self.view, self.problem.weather))

    @cached_property
    def rate(self) -> Floats:
        return total(rate_terms(self.view, self.problem.weather))


def with_signals(apriori: Apriori, signals: Signals) -> Apriori:
    sites = [
        replace(
            site,
            xyz_m=site.xyz_m + np.array(signals.stations_mm.get(site.name, 0.0)) * MM,
            structure=structs.replace(
                site.structure,
                axis_offset_m=site.structure.axis_offset_m + signals.axis_offsets_mm.get(site.name, 0) * MM,
            ),
        )
        for site in apriori.sites
    ]
    quasars = []
    for quasar in apriori.quasars:
        east, north = np.array(signals.sources_mas.get(quasar.name, (0, 0))) * MAS
        quasars.append(
            replace(quasar, ra_rad=quasar.ra_rad + east / np.cos(quasar.dec_rad), dec_rad=quasar.dec_rad + north)
        )
    return replace(
        apriori,
        sites=tuple(sites),
        quasars=tuple(quasars),
        eop=apriori.eop.shifted(signals.eop.si()),
        love=apriori.love + np.array([signals.love_h, signals.love_l]),
        gamma=apriori.gamma + signals.gamma,
    )
