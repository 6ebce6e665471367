"""A point of a study with its results for all the seeds of its search: their mean, spread and differences."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from catalogs.support.arrays import Floats

Result = Mapping[str, Any]
_UPPER_QUANTILE = 0.975  # of a 95% interval


class Change(NamedTuple):
    """How much larger one point's mean is than another's."""

    percent: float
    interval_percent: float | None  # the half-width of its 95% interval; None with one seed

    @property
    def is_clear(self) -> bool:
        """Whether it stands out from the search's luck."""
        return self.interval_percent is not None and abs(self.percent) > self.interval_percent


@dataclass(frozen=True)
class Outcome:
    """A `key` is "score", "observations", or one of the scatters, such as `ut1_us`."""

    results: Sequence[Result]  # by seed

    @property
    def first(self) -> Result:
        return self.results[0]

    @property
    def name(self) -> str:
        return self.first["name"]

    @property
    def error(self) -> str:
        """Of the first seed that failed. A mean of the others could not be paired with another point's."""
        return next((result["error"] for result in self.results if "error" in result), "")

    def values(self, key: str) -> Floats:
        """By seed: the expected scatter, or the Monte-Carlo one if the runs were full. NaN where there is none."""
        return np.array([_value(result, key) for result in self.results], float)

    def mean(self, key: str) -> float:
        return float(self.values(key).mean())

    def spread(self, key: str) -> float | None:
        """The standard deviation from seed to seed."""
        return float(self.values(key).std(ddof=1)) if len(self.results) > 1 else None

    def change_from(self, other: "Outcome", key: str = "score") -> Change:
        """The differences are taken seed by seed, so the luck that both points share drops out."""
        differences_percent = 100 * (self.values(key) - other.values(key)) / other.mean(key)
        seeds = len(differences_percent)
        if seeds == 1:
            return Change(float(differences_percent[0]), None)
        error_percent = differences_percent.std(ddof=1) / np.sqrt(seeds)
        return Change(float(differences_percent.mean()), float(stdtrit(seeds - 1, _UPPER_QUANTILE) * error_percent))

    def standing(self) -> dict[str, float | None]:
        if np.isnan(self.mean("score")):
            return {"score": None, "score_spread": None}
        return {"score": self.mean("score"), "score_spread": self.spread("score")}

    def why_unranked(self, scored: list[str]) -> str:
        """Why its score cannot be compared with one of these quantities; or nothing."""
        if self.error:
            return self.error
        for result in self.results:
            if result["score"] is None:
                return "it does not estimate what the plan weighs"
            if result["scored"] != scored:
                return "its score is of other quantities than the rest's; [optimize] weights can make them the same"
        return ""


def _value(result: Result, key: str) -> float | None:
    if "error" in result:
        return None
    if key in ("score", "observations"):
        return result[key]
    return result["monte_carlo" if result["full"] else "expected"].get(key)


def outcomes_of(results: Sequence[Result]) -> list[Outcome]:
    """The results of one point follow each other, and each says how many `seeds` there are."""
    outcomes = []
    start = 0
    while start < len(results):
        end = start + results[start].get("seeds", 1)
        outcomes.append(Outcome(results[start:end]))
        start = end
    return outcomes


def quantities_in(outcomes: Iterable[Outcome]) -> list[str]:
    """The keys of the scatters that any of them has."""
    keys = (key for outcome in outcomes for result in outcome.results for key in result.get("expected", ()))
    return list(dict.fromkeys(keys))


def commonest_scored(outcomes: Iterable[Outcome]) -> list[str]:
    """The quantities that most of the scores are made of."""
    counts = Counter(tuple(outcome.first["scored"]) for outcome in outcomes if outcome.first.get("scored"))
    return list(counts.most_common(1)[0][0]) if counts else []


class Kinds(NamedTuple):
    """The results of a command's inputs, by how they are reported."""

    points: list[Result]  # of all the sweeps, schedules and sessions together
    maps: list[list[Result]]
    selections: list[list[Result]]


def split_by_kind(results: Sequence[Result]) -> Kinds:
    points = [result for result in results if "map" not in result and "selection" not in result]
    return Kinds(points, _by_study(results, "map"), _by_study(results, "selection"))


def _by_study(results: Sequence[Result], key: str) -> list[list[Result]]:
    """The results of one study follow each other, have the same file and value of this key, and repeat no point."""
    studies: list[list[Result]] = []
    for outcome in outcomes_of([result for result in results if key in result]):
        start = studies[-1][0] if studies else {}
        goes_on = all(start.get(name) == outcome.first.get(name) for name in ("file", key))
        if not goes_on or start["name"] == outcome.name:
            studies.append([])
        studies[-1] += outcome.results
    return studies


def numbered(stem: str, count: int) -> str:
    """The name of a command's first map or selection is plain, and those of later ones have their number."""
    return f"{stem}-{count}" if count > 1 else stem
