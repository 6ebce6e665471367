"""The arrays in which the kernels score a short session: the analyses' constants, and the work on one schedule.

There are two analyses: the plan's own, and the customary one that a preset weighs beside it. An *equation* is a
combination of pointings that an analysis fits. Paths are in metres, and times in seconds since the session's start.
"""

from typing import Any, NamedTuple

import numpy as np

from catalogs.support.arrays import Floats, Ints
from vlbisched.scheduling.jit import Float32s, Records
from vlbisched.scheduling.objective.partials import FEATURES, RAY

OWN, CUSTOMARY = range(2)
ANALYSES = 2
MOST_STATIONS = 5
MOST_CHANGED_SCANS = 6  # that may be added to the stored ones, and that may be left out of them
LANES = 16  # rows are padded with zeros to a multiple of this, since a loop's remainder is not vectorised

# The rays have two more rows: the gradients' mapping functions.
NORTH_MAPPING = RAY
EAST_MAPPING = RAY + 1

# How differencing treats a baseline.
IGNORED, WHOLE, IN_ORDER, CLOSEST = range(4)

ANALYSIS = np.dtype(
    [
        ("share", "f8"),  # of the logarithm of the score; an analysis with none is not computed
        ("white", "f8"),  # m², the variance that it assumes of each observation alone
        ("pair_s", "f8"),  # the longest gap within a pair
        ("first_column", "i8"),  # of its parameters, in the table of partials
        ("parameters", "i8"),
        ("targets", "i8"),
        ("is_correlated", "?"),  # whether it assumes the stations' processes too
        ("is_differenced", "?"),
    ],
    align=True,
)
BASELINE = np.dtype(
    [
        ("pairing", "i8"),  # one of IGNORED to CLOSEST
        ("sum_variance", "f8"),  # m², by which sums and unpaired observations are weighted; 0 if they are dropped
    ],
    align=True,
)
# The variance of each `solver.noise.process.Process` of a station, by its kind and shape.
PROCESSES = np.dtype(
    [
        ("clock_white", "f4"),
        ("clock_banded", "f4"),
        ("clock_walk", "f4"),
        ("clock_drift", "f4"),
        ("zenith_white", "f4"),
        ("zenith_banded", "f4"),
        ("zenith_walk", "f4"),
        ("north_walk", "f4"),  # the east gradient's is the same
        ("gradient_age_s", "f4"),  # for which they have walked when the session starts
    ],
    align=True,
)
SCAN = np.dtype(
    [
        ("slot", "i8"),
        ("source", "i8"),
        ("start", "f8"),
        ("members", "i8"),  # a bit for each station
        ("size", "i8"),  # their number
        ("is_left_out", "?"),
    ],
    align=True,
)
# Σ over stations of weight × (factor × the pointing in `scan` + partner_factor × the pointing in `partner`).
EQUATION = np.dtype(
    [
        ("scan", "u4"),
        ("partner", "u4"),
        ("factor", "f4"),
        ("partner_factor", "f4"),
        ("weights", "f4", MOST_STATIONS),
        ("white_share", "f4"),  # its white variance over an observation's
        ("lone_variance", "f4"),  # m², if it is weighted as independent of the others; else 0
    ],
    align=True,
)


class ShortModel(NamedTuple):
    """The analyses and the true noise. Parameters are scaled to a unit diagonal of the normal matrix."""

    analyses: Any  # (analysis,) of ANALYSIS
    partials: Float32s  # (station, step, feature, column): a table for `look_up`, with both analyses' parameters
    step_s: float  # of that table
    constraints: Floats  # (analysis, parameter, parameter): their normal matrix
    targets: Floats  # (analysis, target, parameter): combinations whose variances add up to the log score's change
    baselines: Any  # (station, station) of BASELINE
    processes: Records  # (station,) of PROCESSES: what the plan's own analysis assumes
    air: Records  # (station,) of `partials.AIR`: the true turbulence and clock
    unit_air: Records  # the same, with turbulence of unit strength and no walk
    white: float  # m², the true variance of each observation alone


class Work(NamedTuple):
    """The stored scans of one schedule, and its equations. C = L Lᵀ is their assumed covariance, and A their rows."""

    scans: Any  # (scan,) of SCAN
    stored: Ints  # (1,): how many of them are the schedule's; those of a change to it come after
    rays: Float32s  # (station, component, scan)
    partials: Float32s  # (scan, station, column)
    true: Float32s  # (station, scan, scan): the lower triangle of S, with half its diagonal and no saturation
    assumed: Float32s  # (station, scan, scan): the covariance of the processes
    equations: Any  # (analysis, equation) of EQUATION
    counts: Ints  # (analysis,): the equations of the stored scans
    rows: Float32s  # (analysis, parameter, equation): A
    whitener: Float32s  # (equation, equation): L⁻¹, for the correlated equations, which come first
    whitened: Float32s  # (analysis, parameter, equation): L⁻¹ A, and a further parameter for each equation left out
    # Scratch.
    normal: Floats  # (parameter + 1, parameter)
    by_pointing: Float32s  # (station, scan)
    by_equation: Float32s  # (2, equation)
    features: Floats  # (FEATURES,)
    run: Ints  # (scan,)


def empty_work(model: ShortModel, most_scans: int) -> Work:
    """With room for a schedule of so many scans, and for a change to it."""
    stations = len(model.air)
    own = model.analyses[OWN]
    scans = _padded(most_scans + MOST_CHANGED_SCANS)
    equations = scans * (stations * (stations - 1) // 2 if own["is_differenced"] else stations - 1)
    parameters = model.constraints.shape[1] + MOST_CHANGED_SCANS * (stations - 1)
    correlated_scans = scans if own["is_correlated"] else 0
    correlated_equations = equations if own["is_correlated"] else 0
    return Work(
        scans=np.zeros(scans, SCAN),
        stored=np.zeros(1, np.int64),
        rays=np.zeros((stations, EAST_MAPPING + 1, scans), np.float32),
        partials=np.zeros((scans, stations, model.partials.shape[-1]), np.float32),
        true=np.zeros((stations, scans, scans), np.float32),
        assumed=np.zeros((stations, correlated_scans, correlated_scans), np.float32),
        equations=np.zeros((ANALYSES, equations), EQUATION),
        counts=np.zeros(ANALYSES, np.int64),
        rows=np.zeros((ANALYSES, parameters, equations), np.float32),
        whitener=np.zeros((correlated_equations, correlated_equations), np.float32),
        whitened=np.zeros((ANALYSES, parameters, equations), np.float32),
        normal=np.zeros((parameters + 1, parameters)),
        by_pointing=np.zeros((stations, scans), np.float32),
        by_equation=np.zeros((2, equations), np.float32),
        features=np.zeros(FEATURES),
        run=np.zeros(scans, np.int64),
    )


def _padded(count: int) -> int:
    return -(-count // LANES) * LANES
