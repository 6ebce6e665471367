"""How each station, baseline and source did in a session: its counts, its losses and its signal."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from catalogs.support.arrays import Bools, Floats, Texts
from solver.quality.unused import unused_reasons
from solver.solution import Solution
from solver.summaries import SolutionSummary, Tally
from vlbisched.reports.scheduled import Scheduled

Group = Literal["station", "baseline", "source"]


@dataclass(frozen=True)
class Performance:
    solution: Solution
    scheduled: Scheduled | None

    @cached_property
    def summary(self) -> SolutionSummary:
        return self.solution.to_dict()

    @cached_property
    def reasons(self) -> Texts:
        return unused_reasons(self.solution)

    @property
    def bands(self) -> tuple[str, ...]:
        """Those whose SNRs the session has."""
        fringes = self.solution.problem.session.fringes
        return fringes.bands if fringes and np.isfinite(fringes.snr).any() else ()

    def tallies(self, group: Group) -> Mapping[str, Tally]:
        """By name, of those that are in the session."""
        summary = self.summary
        tallies: dict[Group, Mapping[str, Tally]] = {
            "station": summary["by_station"],
            "baseline": summary["by_baseline"],
            "source": summary["by_source"],
        }
        return tallies[group]

    def planned(self, group: Group) -> Counter[str]:
        """The observations that were scheduled; none without a schedule."""
        if self.scheduled is None:
            return Counter()
        counts = {
            "station": self.scheduled.by_station,
            "baseline": self.scheduled.by_baseline,
            "source": self.scheduled.by_source,
        }
        return counts[group]()

    def observations_of(self, group: Group, name: str) -> Bools:
        """Of one that is in the session."""
        session = self.solution.problem.session
        place = list(self.tallies(group)).index(name)
        if group == "station":
            return np.any(session.ends == place, axis=1)
        return (session.baselines[1] if group == "baseline" else session.source) == place

    def losses(self, chosen: Bools) -> list[tuple[str, int]]:
        """Why these observations are not used, the commonest reason first."""
        return Counter(self.reasons[chosen & ~self.solution.used].tolist()).most_common()

    def snr(self, chosen: Bools) -> Floats:
        """(band,): the median of these observations, detected or not."""
        fringes = self.solution.problem.session.fringes
        return _medians(fringes.snr[chosen]) if fringes and self.bands else np.empty(0)

    def snr_ratio(self, chosen: Bools) -> Floats:
        """(band,): the median of the SNR achieved over that scheduled; none without a schedule."""
        fringes = self.solution.problem.session.fringes
        if not (fringes and self.bands and self.scheduled):
            return np.empty(0)
        expected = self.scheduled.snr[chosen]
        return _medians(fringes.snr[chosen] / np.where(expected > 0, expected, np.nan))


def _medians(columns: Floats) -> Floats:
    """NaN for a column that has no number."""
    known = (column[np.isfinite(column)] for column in columns.T)
    return np.array([np.median(column) if len(column) else np.nan for column in known])
