"""A session with its model evaluated: all that stays the same while edits and weights change."""

from dataclasses import InitVar, dataclass, field, replace
from functools import cached_property

import numpy as np
from msgspec import structs

from catalogs.catalog import Catalog
from catalogs.constants import MM, NS, C
from catalogs.quasars import designation
from catalogs.sites import station_name
from catalogs.support.arrays import Bools, Floats
from catalogs.support.errors import InputError, unknown
from solver.config import Config, Estimate, Method, NoiseKind, noise_kind
from solver.corrections import by_observation, calibrated
from solver.edits import Edits
from solver.estimate.design import Design, design_for
from solver.estimate.kinds import BASELINE_CLOCK, RA
from solver.estimate.parameters import Partials
from solver.model.apriori import Apriori, apriori_for
from solver.model.delay import delay_terms, rate_terms, total
from solver.model.view import View, view_of
from solver.model.weather import Weather, weather_of
from solver.session import Delays, Session


@dataclass(frozen=True)
class EvaluatedModel:
    """The model at a session's pointings. It depends on no flag, edit or choice of parameters."""

    session: Session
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


@dataclass(frozen=True)
class Problem:
    """A session, its settings and its a-priori values.

    `with_estimate` and `with_detected` keep the evaluated model. `dataclasses.replace` evaluates it afresh.
    """

    session: Session
    config: Config
    apriori: Apriori
    shared_model: InitVar[EvaluatedModel | None] = None  # of the same pointings and a-priori values
    model: EvaluatedModel = field(init=False, repr=False, compare=False)

    def __post_init__(self, shared_model: EvaluatedModel | None) -> None:
        object.__setattr__(self, "model", shared_model or EvaluatedModel(self.session, self.apriori))

    @property
    def view(self) -> View:
        return self.model.view

    @property
    def partials(self) -> Partials:
        return self.model.partials

    @property
    def weather(self) -> Weather:
        return self.model.weather

    @property
    def delay_s(self) -> Floats:
        """(observation,): the theoretical delay."""
        return self.model.delay_s

    @property
    def rate(self) -> Floats:
        """(observation,): the theoretical delay rate."""
        return self.model.rate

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
        return noise_kind(self.config.estimate)

    def used(self, edits: Edits) -> Bools:
        return self.usable & ~edits.rejected

    def misfit(self, edits: Edits, rates: bool = False) -> Delays:
        """Observed less computed, with the correlator's sigmas. The rates are left as observed unless asked for."""
        observed = calibrated(self.session, edits)
        rate = observed.rate - self.rate if rates else observed.rate
        return replace(observed, delay_s=observed.delay_s - self.delay_s, rate=rate)

    def added_noise_s(self, edits: Edits) -> Floats:
        """(observation,): what is added in quadrature to the correlator's sigma."""
        fixed_mm = self.config.estimate.added_noise_mm
        if fixed_mm is None:
            return by_observation(self.session, edits.noise_s)
        return np.full(len(self.session), fixed_mm * MM / C)

    def design(self, edits: Edits, offsets: bool = True) -> Design:
        """Unless the settings say, the reference clock wanders in all least squares but the customary kind."""
        estimate = self.config.estimate
        if estimate.reference_clock_wanders is None and self.method == "least-squares" and self.noise != "independent":
            estimate = structs.replace(estimate, reference_clock_wanders=True)
        return design_for(self.session, self.partials, estimate, edits, self.used(edits), offsets)

    def with_estimate(self, **changes: object) -> "Problem":
        """The same problem with other settings of `[estimate]`."""
        estimate = structs.replace(self.config.estimate, **changes)
        config = structs.replace(self.config, estimate=estimate)
        return Problem(self.session, config, self.apriori, self.model)

    def with_detected(self, detected: Bools) -> "Problem":
        """The same problem with other detection flags, one for each observation."""
        session = replace(self.session, detected=detected)
        return Problem(session, self.config, self.apriori, self.model)


def prepare(session: Session, config: Config | None = None, catalog: Catalog | None = None) -> Problem:
    """Look up the session's a-priori values, and the names in the settings."""
    config = config or Config()
    catalog = catalog or Catalog()
    config = structs.replace(config, estimate=with_names(config.estimate, session, catalog))
    if config.editing.ambiguity_ns:
        spacing_s = np.full(len(session), config.editing.ambiguity_ns * NS)
        session = replace(session, band=replace(session.band, ambiguity_s=spacing_s))
    return Problem(session, config, apriori_for(session, catalog, config.model))


@dataclass(frozen=True)
class _Names:
    """From codes and aliases to the names that a session uses."""

    session: Session
    catalog: Catalog

    def station(self, text: str) -> str:
        return station_name(self.catalog, text, self.session.stations)

    def source(self, text: str) -> str:
        sources = self.session.sources
        if text.upper() in sources:
            return text.upper()
        iers_name = designation(self.catalog, text)
        if iers_name is None:
            raise InputError(unknown("source", text, sources))
        return next((name for name in sources if designation(self.catalog, name) == iers_name), iers_name)

    def pattern(self, text: str) -> str:
        """A label or a pattern of labels, with its owner renamed."""
        owner, dot, rest = text.partition(".")
        has_wildcard = bool(set(owner) & set("*?["))
        if not dot or has_wildcard or any(text.upper().startswith(f"{name}.") for name in self.session.sources):
            return text
        if rest.removesuffix("*").endswith(f"_{RA.unit_name}") or designation(self.catalog, owner):
            source, _, quantity = text.rpartition(".")  # a source's name may hold dots
            return f"{self.source(source)}.{quantity}"
        if rest == BASELINE_CLOCK.quantity.name:
            return text
        return f"{self.station(owner)}.{rest}"


def with_names(estimate: Estimate, session: Session, catalog: Catalog) -> Estimate:
    """The settings with codes and aliases replaced by the session's names. A name that nobody knows is refused.

    A real station or source that is not in this session is harmless, so one file can serve many sessions.
    """
    names = _Names(session, catalog)
    lists = {}
    for key in ("positions", "datum", "axis_offsets", "bad_clocks", "sources"):
        given = getattr(estimate, key)
        if isinstance(given, tuple):
            lists[key] = tuple(map(names.source if key == "sources" else names.station, given))
    return structs.replace(
        estimate,
        **lists,
        reference_clock=estimate.reference_clock and names.station(estimate.reference_clock),
        baseline_clocks=tuple((names.station(a), names.station(b)) for a, b in estimate.baseline_clocks),
        station={names.station(name): settings for name, settings in estimate.station.items()},
        fix=tuple(map(names.pattern, estimate.fix)),
        free=tuple(map(names.pattern, estimate.free)),
        constrain={names.pattern(text): sigma for text, sigma in estimate.constrain.items()},
    )
