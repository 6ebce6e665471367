"""An analyst's decisions about a session, kept apart from its observations."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from catalogs.support.arrays import Bools, Ints

Pair = tuple[str, str]
UsualNoise = Literal["stations", "turbulence"]


def pair(a: str, b: str) -> Pair:
    return (a, b) if a <= b else (b, a)


@dataclass(frozen=True, order=True)
class ClockBreak:
    """A `jump` steps the clock, a `rate` break bends it and keeps it continuous, and `both` does both."""

    station: str
    time_s: float
    kind: Literal["jump", "rate", "both"] = "both"


@dataclass(frozen=True)
class Edits:
    rejected: Bools
    ambiguities: Ints  # whole spacings added to each observation, in the main and the second band
    breaks: tuple[ClockBreak, ...] = ()
    baseline_clocks: tuple[Pair, ...] = ()
    reference_clock: str | None = None
    cable: dict[str, int] = field(default_factory=dict)  # 1 as logged, 0 unused, -1 reversed
    noise_s: dict[Pair, float] = field(default_factory=dict)  # added in quadrature to each sigma
    rate_noise: dict[Pair, float] = field(default_factory=dict)
    clock_step_m: dict[str, float] = field(default_factory=dict)  # a clock's wander in an hour
    complete: bool = False  # someone has looked for breaks and outliers, so the solver need not
    evidence: tuple[str, ...] = ()
    usual_noise: UsualNoise = "turbulence"  # the default when they were made, with which they are replayed

    @classmethod
    def none(cls, observations: int) -> "Edits":
        return cls(np.zeros(observations, bool), np.zeros((observations, 2), int))
