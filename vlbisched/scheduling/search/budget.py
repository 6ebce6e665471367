"""How long a search may run, and how it tells its progress."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from catalogs.constants import DAY_S, SHORT_S
from catalogs.support.compiling import COMPILATIONS
from vlbisched.scheduling.model.schedule import Setup
from vlbisched.scheduling.objective.customary import has_equal_weights

# Seconds of search after which the score has about stopped falling.
_INTENSIVE_S = 16.0
_QUICK_INTENSIVE_S = 35.0  # with scans shorter than `_QUICK_SCAN_S`, and so many more of them, as in VGOS
_QUICK_SCAN_S = 25
_DAY_PER_STATION_S = 13.5
_DAY_LEAST_S = 54
_DAY_MOST_S = 110
_WEIGHTED_DAY_MOST_S = 93  # the closing report then estimates its weights anew without each station


@dataclass(frozen=True)
class Progress:
    """How far a search is, from 0 to 1, and the best score so far."""

    fraction: float
    score: float
    iterations: int


@dataclass(frozen=True)
class Budget:
    """With `iterations` the result depends on the seed alone; with `seconds` also on the machine's speed.

    With both, the rounds set the pace, and the seconds cut them short. Time spent compiling does not count.
    """

    seconds: float | None = None
    iterations: int | None = None
    seed: int = 0
    progress: Callable[[Progress], None] | None = None
    stop: Callable[[], bool] | None = None
    compiled_before_s: float | None = None  # the process's time of compiling when the search began

    def begun(self) -> "Budget":
        return replace(self, compiled_before_s=COMPILATIONS.seconds)

    def fraction_spent(self, elapsed_s: float, iterations: int) -> float:
        """1 or more when the search must end."""
        if self.compiled_before_s is not None:
            elapsed_s = max(elapsed_s - (COMPILATIONS.seconds - self.compiled_before_s), 0.0)
        if self.stop and self.stop():
            return 1.0
        if self.seconds is not None and elapsed_s >= self.seconds:
            return 1.0
        if self.iterations is not None:
            return iterations / self.iterations if self.iterations else 1.0
        return elapsed_s / self.seconds if self.seconds else 1.0


def usual_seconds(setup: Setup) -> float:
    """About as long as it takes the search to stop gaining."""
    if setup.length_s < SHORT_S:
        return _INTENSIVE_S if setup.plan.rules.min_scan_s >= _QUICK_SCAN_S else _QUICK_INTENSIVE_S
    most_s = _DAY_MOST_S if has_equal_weights(setup.plan.estimate) else _WEIGHTED_DAY_MOST_S
    whole_day_s = np.clip(_DAY_PER_STATION_S * len(setup.antennas), _DAY_LEAST_S, most_s)
    share_of_day = min(setup.length_s / DAY_S, 1)
    return float(whole_day_s * share_of_day**0.5)
