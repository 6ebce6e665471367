"""The constants of a forward pass that the search varies from one pass to the next."""

from dataclasses import asdict, dataclass

import numpy as np


@dataclass(frozen=True)
class Tuning:
    pointing: float = 1.0  # a factor on the variance of one pointing's turbulence
    zenith: float = 0.4  # a factor on the random walk of the zenith delay
    gradient: float = 1.0  # a factor on the variance of a gradient
    gradient_s: float = 7200.0  # the gradients' correlation time
    clock: float = 1.0  # a factor on the random walk of the clock
    trust: float = 0.5  # how far the analysis is credited with down-weighting low elevations; at most 1 counts
    memory: float = 0.7  # the EOP and positions start with the earlier pass's final covariance times this
    time_price: float = 0.7  # the price of an antenna-second, as a share of the going gain per second
    waiting: float = 1.0  # the share of that price which a waiting station is charged; at most 1 counts
    horizon_s: float = 120.0  # how much later than the pivot a station may come free, and still join

    def varied(self, rng: np.random.Generator, sigma: float) -> "Tuning":
        """Each constant times its own log-normal factor, whose logarithm has this standard deviation."""
        constants = asdict(self)
        for name in constants:
            constants[name] *= float(np.exp(sigma * rng.standard_normal()))
        return Tuning(**constants)
