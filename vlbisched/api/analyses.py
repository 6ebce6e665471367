"""The analyses that a study is asked for: a method, noise and pairing in place of the plan's, or all of them."""

from dataclasses import asdict, dataclass
from typing import Any

from catalogs.support.errors import InputError
from catalogs.support.settings import convert, plain
from solver.config import DIFFERENCING, PAIRING_KEYS, Estimate
from solver.problem import Problem
from vlbisched.api.results import UsedAnalysis

METHODS: dict[str, dict[str, str]] = {
    "least-squares": {"method": "least-squares"},
    "least-squares, station noise": {"method": "least-squares", "noise": "stations"},
    "least-squares, turbulence": {"method": "least-squares", "noise": "turbulence"},
    **{f"differenced, {rule}": {"method": "differenced", "pairing": rule} for rule in ("thesis", "most", "optimal")},
    "sums-differences": {"method": "sums-differences", "pairing": "thesis"},
    "kalman": {"method": "kalman"},
}
_METHOD_WORDS = {
    "least-squares": "least squares",
    "differenced": "differences",
    "sums-differences": "sums and differences",
    "kalman": "Kalman filter",
}
_NOISE_WORDS = {"independent": "independent observations", "stations": "station noise", "turbulence": "turbulence"}
_PAIRING_WORDS = {"thesis": "the thesis's pairs", "most": "the most pairs", "optimal": "optimal pairs"}


@dataclass(frozen=True)
class Analysis:
    """What is None is left to the plan."""

    method: str | None = None
    noise: str | None = None
    pairing: str | None = None

    @property
    def keys(self) -> dict[str, str]:
        return {key: value for key, value in asdict(self).items() if value is not None}

    def applied(self, estimate: Estimate) -> Estimate:
        """A pairing asks for the differenced method where none is named."""
        keys = {**plain(estimate), **self.keys}
        if self.pairing:
            keys.setdefault("method", "differenced")
            if keys["method"] not in DIFFERENCING:
                raise InputError(f"a pairing goes with {' or '.join(DIFFERENCING)}, not with {keys['method']}")
        return _estimate(keys) if self.keys else estimate

    def compared(self, estimate: Estimate) -> dict[str, Estimate]:
        """By name, each method and pairing that agrees with this analysis. Each finds its own weights."""
        shared = {key: value for key, value in plain(estimate).items() if key not in ("added_noise_mm", "noise")}
        variants = {}
        for name, keys in METHODS.items():
            if self._admits(keys):
                variants[name] = _estimate({**shared, **keys, **self.keys})
        return variants

    def _admits(self, keys: dict[str, str]) -> bool:
        method = keys["method"]
        if self.method not in (None, method):
            return False
        if method == "least-squares":
            return self.noise in (None, keys.get("noise", "independent"))
        if method == "differenced" and self.pairing not in (None, keys["pairing"]):
            return False
        return self.noise != "turbulence"

    def require_comparison(self) -> None:
        """Refuse an analysis that leaves no choice, or whose pairing no method would use."""
        methods = [estimate.method for estimate in self.compared(Estimate()).values()]
        words = ", ".join(f"{key} {value}" for key, value in self.keys.items())
        if len(methods) < 2:
            raise InputError(f"with {words} there are no methods left to compare")
        if self.pairing and not {*methods} & {*DIFFERENCING}:
            raise InputError(f"with {words} no method is left that pairs observations")


def used_analysis(problem: Problem) -> UsedAnalysis:
    """The analysis that judges a session, with the solver's defaults filled in."""
    estimate = problem.config.estimate
    pairing = estimate.pairing if problem.method in DIFFERENCING else None
    name = _METHOD_WORDS[problem.method]
    if pairing:
        name += f" of {_PAIRING_WORDS[pairing]},"
    name += f" with {_NOISE_WORDS[problem.noise]}"
    if estimate.added_noise_mm is not None:
        name += f" and {estimate.added_noise_mm:g} mm of added noise"
    return UsedAnalysis(
        name=name, method=problem.method, noise=problem.noise, pairing=pairing, added_noise_mm=estimate.added_noise_mm
    )


def unused_pairing(estimate: Estimate) -> list[str]:
    """A warning of the keys that only another method would use. They may be there for `--method` or a comparison."""
    given = [key for key in PAIRING_KEYS if key in plain(estimate)]
    if not given or estimate.method in DIFFERENCING:
        return []
    return [f"the plan's {', '.join(given)} can have an effect only with {' or '.join(DIFFERENCING)}"]


def _estimate(keys: dict[str, Any]) -> Estimate:
    if keys.get("method") not in DIFFERENCING:
        keys = {key: value for key, value in keys.items() if key not in PAIRING_KEYS}
    return convert(keys, Estimate, "the analysis")
