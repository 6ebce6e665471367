"""The analysis that most centres run, which a preset weighs beside the plan's own.

It is least squares with equal weights, and with the loose constraints that VieVS and VieSched++ have by default.
"""

from msgspec import structs

from catalogs.constants import HOUR_S, SHORT_S
from solver.config import PAIRING_KEYS, Estimate, Spline, noise_kind
from vlbisched.scheduling.model.plan import Plan
from vlbisched.scheduling.observing.to_session import USUAL_ADDED_NOISE_MM, planned_estimate

_SHARE = 0.4  # of the logarithm of a preset's score
_SHORT_SHARE = 0.2  # in a short session, where a schedule that suits one analysis is nearly right for the other
_DAY_SPLINES = {
    "clock": Spline(minutes=60, step_mm=13),
    "zenith": Spline(minutes=30, step_mm=15),
    "gradient": Spline(minutes=180, step_mm=0.5),
}


def has_equal_weights(estimate: Estimate) -> bool:
    """As the search sees it: reweighting by baseline changes little where all baselines have the same white noise."""
    if estimate.method not in (None, "least-squares"):
        return False
    return noise_kind(estimate) == "independent" or "delay" not in estimate.observables


def customary_share(plan: Plan) -> float:
    """0 with no preset, and where the plan's own analysis has equal weights or is one for bad clocks."""
    estimate = planned_estimate(plan)
    is_weighted_least_squares = estimate.method in (None, "least-squares") and not has_equal_weights(estimate)
    if not (plan.optimize.preset and is_weighted_least_squares):
        return 0.0
    return _SHORT_SHARE if plan.hours * HOUR_S < SHORT_S else _SHARE


def without_pairs(estimate: Estimate) -> Estimate:
    return structs.replace(estimate, **{key: getattr(Estimate(), key) for key in PAIRING_KEYS})


def customary_estimate(estimate: Estimate, length_s: float) -> Estimate:
    """The same parameters as the plan's analysis, and any splines that it names."""
    splines = _DAY_SPLINES if length_s >= SHORT_S else {}
    unnamed = {key: spline for key, spline in splines.items() if getattr(estimate, key) is None}
    return structs.replace(
        without_pairs(estimate), **unnamed, method=None, noise=None, added_noise_mm=USUAL_ADDED_NOISE_MM
    )
