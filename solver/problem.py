"""A session with its model evaluated: all that stays the same while edits and weights change."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from msgspec import structs

from catalogs.catalog import Catalog
from catalogs.constants import MM, NS, C
from catalogs.quasars import designation
from catalogs.sites import station_name
from catalogs.support.arrays import Bools, Floats
from catalogs.support.errors import InputError, unknown
from solver.config import Config, Estimate, Method, NoiseKind
from solver.corrections import by_observation, calibrated
from solver.edits import Edits
from solver.estimate.design import Design, design_for
from solver.estimate.parameters import Partials
from solver.model.apriori import Apriori, apriori_for
from solver.model.delay import delay_terms, rate_terms, total
from solver.model.view import View, view_of
from solver.model.weather import Weather, weather_of
from solver.session import Delays, Session


@dataclass(frozen=True)
class Problem:
    session: Session
    config: Config
    apriori: Apriori

    @cached_property
    def view(self) -> View:
        return view_of(self.apriori, self.session.pointings)

    @cached_property
    def partials(self) -> Partials:
        return Partials(self.view)

    @cached_property
    def weather(self) -> Weather:
        return weather_of(self.session, self.apriori)

    @cached_property
    def delay_s(self) -> Floats:
        return total(delay_terms(self.view, self.weather))

    @cached_property
    def rate(self) -> Floats:
        return total(rate_terms(self.view, self.weather))

    @cached_property
    def usable(self) -> Bools:
        """Detected, no repeat, and above the elevation limit at both ends."""
        lowest = self.view.elevation_rad[self.session.pointings.ends].min(axis=1)
        is_high = lowest >= np.radians(self.config.estimate.min_elevation_deg)
        return self.session.detected & ~self.session.repeats & is_high

    @property
    def method(self) -> Method:
        return self.config.estimate.method or "least-squares"

    @property
    def noise(self) -> NoiseKind:
        """Asking for least squares by name, or for set weights, means the customary independent observations."""
        estimate = self.config.estimate
        plain = self.method == "least-squares" and (estimate.method or estimate.added_noise_mm is not None)
        return estimate.noise or ("independent" if plain or "delay" not in estimate.observables else "stations")

    def used(self, edits: Edits) -> Bools:
        return self.usable & ~edits.rejected

    def misfit(self, edits: Edits, rates: bool = False) -> Delays:
        """Observed less computed, with the correlator's sigmas. The rates are left as observed unless asked for."""
        observed = calibrated(self.session, edits)
        rate = observed.rate - self.rate if rates else observed.rate
        return replace(observed, delay_s=observed.delay_s - self.delay_s, rate=rate)

    def added_noise_s(self, edits: Edits) -> Floats:
        fixed = self.config.estimate.added_noise_mm
        return (
            by_observation(self.session, edits.noise_s) if fixed is None else np.full(len(self.session), fixed * MM / C)
        )

    def design(self, edits: Edits, offsets: bool = True) -> Design:
        return design_for(self.session, self.partials, self.config.estimate, edits, self.used(edits), offsets)

    def with_estimate(self, **changes: object) -> "Problem":
        """The same model with other parameters; what has been computed is kept."""
        config = structs.replace(self.config, estimate=structs.replace(self.config.estimate, **changes))
        other = replace(self, config=config)
        vars(other).update({key: value for key, value in vars(self).items() if key not in ("config", "usable")})
        return other


def prepare(session: Session, config: Config | None = None, catalog: Catalog | None = None) -> Problem:
    config, catalog = config or Config(), catalog or Catalog()
    config = structs.replace(config, estimate=with_names(config.estimate, session, catalog))
    if spacing := config.editing.ambiguity_ns:
        session = replace(session, band=replace(session.band, ambiguity_s=np.full(len(session), spacing * NS)))
    return Problem(session, config, apriori_for(session, catalog, config.model))


def with_names(estimate: Estimate, session: Session, catalog: Catalog) -> Estimate:
    """The settings with codes and aliases replaced by the session's names. A name that nobody knows is refused.

    A real station or source that is not in this session is harmless, so one file can serve many sessions.
    """

    def station(text: str) -> str:
        return station_name(catalog, text, session.stations)

    def source(text: str) -> str:
        if text.upper() in session.sources:
            return text.upper()
        if (iers := designation(catalog, text)) is None:
            raise InputError(unknown("source", text, session.sources))
        return next((name for name in session.sources if designation(catalog, name) == iers), iers)

    def pattern(text: str) -> str:
        owner, dot, rest = text.partition(".")
        if not dot or set(owner) & set("*?[") or any(text.upper().startswith(f"{s}.") for s in session.sources):
            return text
        if rest.endswith(("_mas", "_mas*")) or designation(catalog, owner):
            return f"{source(text.rpartition('.')[0])}.{text.rpartition('.')[2]}"
        return text if rest == "offset_ps" else f"{station(owner)}.{rest}"

    lists = {key: getattr(estimate, key) for key in ("positions", "datum", "axis_offsets", "bad_clocks")}
    return structs.replace(
        estimate,
        **{key: tuple(map(station, names)) for key, names in lists.items() if isinstance(names, tuple)},
        sources=tuple(map(source, estimate.sources)) if isinstance(estimate.sources, tuple) else estimate.sources,
        reference_clock=estimate.reference_clock and station(estimate.reference_clock),
        baseline_clocks=tuple((station(a), station(b)) for a, b in estimate.baseline_clocks),
        station={station(name): own for name, own in estimate.station.items()},
        fix=tuple(map(pattern, estimate.fix)),
        free=tuple(map(pattern, estimate.free)),
        constrain={pattern(text): sigma for text, sigma in estimate.constrain.items()},
    )
