"""One round of the local search, in stretches of time that run side by side."""

import numpy as np

from catalogs.support.arrays import Floats, Ints
from vlbisched.scheduling.jit import Record, Records
from vlbisched.scheduling.objective.covariance import Appraisal, Objective
from vlbisched.scheduling.objective.estimators import POINTING_PER_STRENGTH
from vlbisched.scheduling.objective.partials import FEATURES
from vlbisched.scheduling.objective.quotas import Demands
from vlbisched.scheduling.observing.favours import ALL_SCANS_GAIN
from vlbisched.scheduling.observing.timeline import Board
from vlbisched.scheduling.observing.timeline_scans import compacted
from vlbisched.scheduling.search.common import FIRST_SLOT, SEED_LIMIT, Mapper, Span, scans_by_source
from vlbisched.scheduling.search.ruin_recreate.merge import merged
from vlbisched.scheduling.search.ruin_recreate.moves import Stretch, make_moves
from vlbisched.scheduling.search.ruin_recreate.pricing import Landscape, empty_workspace, store_pointings
from vlbisched.scheduling.search.ruin_recreate.recreate import empty_gap
from vlbisched.scheduling.search.subnet import PRICES

_SPARE_SLOTS = 300  # for the scans that a round adds

_STRETCHES = 4  # whatever the number of cores, so that a seed gives one schedule everywhere
_LONGEST_SLEW_S = 900  # that the margin between two stretches allows for
_LEAST_MARGINS = 4  # a span is divided only if each stretch is longer than this many margins
_EDGE_JITTER = 0.3  # of a stretch: the edges move from round to round, so that no scan stays in a margin

# Rounds grow shorter and colder toward the end, so that the prices are fresh when the schedule settles.
_FIRST_MOVES = 1.2  # in a round, for each scan
_MOVES_DECLINE = 0.7  # by the end of the budget
_FIRST_TEMPERATURE = 0.2  # of a scan's usual gain
_LEAST_TEMPERATURE = 1e-30  # it is a divisor

_MOST_RUINED = 4  # scans taken out in one move
_SOURCES_DRAWN = 90  # for each new scan, beside those of the ruined scans

# What a preset allows for.
_SEFD_ERROR = 0.3  # the sigma of the logarithm of each station's
_STATION_LOSS = 0.08  # the chance that a station misses the session

_NEWS_SHARE = 0.7  # of the information that a scan seems to add: the splines and further neighbours know the rest
_TIME_PRICE = 0.6  # of the usual gain of an antenna-second
_HORIZON_S = 150.0  # how much later than the pivot a station may come free, and still join

# Empirical constants of `_stiffness`.
_STIFFNESS = 2.0
_CLOCK_AVERAGING_S = 3600  # the times over which the splines average pointings
_ZENITH_AVERAGING_S = 1800
_CLOCK_TURBULENCE = 4  # a typical squared mapping function, by which turbulence enters a clock
_ZENITH_LEVERAGE = 8  # by which low elevations divide the white noise in a zenith delay
_LEAST_POINTING_RATE = 1e-9  # per second; it is a divisor


def improved(
    board: Board,
    appraisal: Appraisal,
    demands: Demands,
    progress: float,
    span: Span,
    rng: np.random.Generator,
    mapper: Mapper,
) -> Board:
    """A new board after one round of moves, priced by the old board's appraisal. `progress` is from 0 to 1."""
    tables = appraisal.objective.tables
    rules = tables.rules[0]
    board = compacted(board, _SPARE_SLOTS)
    scans = board.slots[FIRST_SLOT:-_SPARE_SLOTS]
    landscape = _landscape_of(board, len(scans), appraisal, demands)
    stored = empty_workspace(board, landscape)
    store_pointings(board, tables, landscape, stored, len(scans))

    truly_pinned = {(scan["source"], scan["start"]) for scan in scans[scans["pinned"]]}
    _pin_quotas(scans, demands.least, rng)
    source_room = demands.most - scans_by_source(board, len(demands.most))

    edges_s, windows = _divide(span, rules, rng)
    seeds = rng.integers(SEED_LIMIT, size=len(windows))
    takes_remainder = rng.integers(len(windows))
    moves_per_scan = _FIRST_MOVES - _MOVES_DECLINE * progress
    usual_gain = ALL_SCANS_GAIN / len(scans)
    temperature = _FIRST_TEMPERATURE * (1 - progress) ** 2 * usual_gain + _LEAST_TEMPERATURE

    def improve_stretch(index: int) -> Board:
        def share_of(room: Floats) -> Floats:
            share, remainder = np.divmod(room, len(windows))
            return share + remainder if index == takes_remainder else share

        copy = board.copy()
        for cap in ("seconds", "scans"):
            capped = np.isfinite(board.room[cap])
            copy.room[cap][capped] = share_of(board.room[cap][capped])
        work = empty_workspace(board, landscape)
        work.rays[:] = stored.rays
        work.influences[:] = stored.influences
        work.levels.values[:] = stored.levels.values
        work.levels.variances[:] = stored.levels.variances
        window = windows[index]
        stretch = Stretch(
            window=window,
            working=demands.working,
            source_room=share_of(source_room),
            most_ruined=_MOST_RUINED,
            sources_drawn=_SOURCES_DRAWN,
            moves=int(moves_per_scan * len(scans) * (window.end_s - window.start_s) / rules["length"]) + 1,
            temperature=temperature,
            seed=int(seeds[index]),
        )
        make_moves(copy, tables, landscape, work, empty_gap(len(tables.antennas)), stretch)
        return copy

    changed = list(mapper(improve_stretch, range(len(windows))))
    result = merged(board, changed, edges_s, tables)
    new_scans = result.slots[FIRST_SLOT:]
    new_scans["pinned"] = [key in truly_pinned for key in zip(new_scans["source"], new_scans["start"], strict=True)]
    return result


def _landscape_of(board: Board, scans: int, appraisal: Appraisal, demands: Demands) -> Landscape:
    objective = appraisal.objective
    pointings = int(np.count_nonzero(board.dwells["seconds"]))
    stiffness = _stiffness(objective, pointings)
    prices = _prices(objective, demands, scans, pointings, demands.rewards(board))
    # Gains go as the squares of the tables, so each analysis's are scaled by the root of its share.
    equal_share = 1.0 if appraisal.has_equal_weights else objective.customary_share
    response = multiplier = signal = np.zeros((len(objective.air), 2, FEATURES, 0), np.float32)
    if equal_share > 0:
        customary = appraisal.customary
        response = customary.responses(customary.importance) * equal_share**0.5
        multiplier = customary.prices(stiffness) * equal_share**0.5
        prices["by_influences"] = True
    if equal_share < 1:
        weighted = appraisal.weighted
        signal = weighted.responses(weighted.importance) * ((1 - equal_share) * _NEWS_SHARE) ** 0.5
        prices["by_innovations"] = True
    return Landscape(response, multiplier, signal, objective.step_s, objective.air, stiffness, prices)


def _stiffness(objective: Objective, pointings: int) -> Floats:
    """(station, 2), in m²: about the variance of a node of the clock's spline, and of the zenith delay's.

    A change of influences unbalances those splines, and restoring them costs about this much variance.
    """
    tables = objective.tables
    rate = max(pointings / len(tables.antennas) / tables.rules[0]["length"], _LEAST_POINTING_RATE)
    turbulence = objective.air["strength"] * POINTING_PER_STRENGTH
    clock = (objective.white + _CLOCK_TURBULENCE * turbulence) / (rate * _CLOCK_AVERAGING_S)
    zenith = (objective.white / _ZENITH_LEVERAGE + turbulence) / (rate * _ZENITH_AVERAGING_S)
    return _STIFFNESS * np.column_stack([clock, zenith])


def _prices(objective: Objective, demands: Demands, scans: int, pointings: int, rewards: float) -> Records:
    """One record of `PRICES`. The gain of all scans is shared evenly among scans, pointings or antenna-seconds.

    `rewards` are those of all observations and closures, in gains of a scan. They make time dearer too.
    """
    tables = objective.tables
    usual_gain = ALL_SCANS_GAIN / scans
    antenna_seconds = len(tables.antennas) * tables.rules[0]["length"]
    prices = np.zeros(1, PRICES)
    prices["second"] = _TIME_PRICE * (ALL_SCANS_GAIN + rewards * usual_gain) / antenna_seconds
    prices["waiting"] = 1.0
    prices["observation"] = demands.observation * usual_gain
    prices["closure"] = demands.closure * usual_gain
    prices["favour"] = ALL_SCANS_GAIN / pointings
    prices["assumed_white"] = objective.assumed
    prices["true_white"] = objective.white
    if objective.setup.plan.optimize.preset:
        prices["true_white"] *= np.exp(_SEFD_ERROR**2)  # the mean of the product of two such SEFDs
        prices["loss"] = _STATION_LOSS
    prices["horizon_s"] = _HORIZON_S
    prices["together"] = not objective.setup.plan.rules.subnets
    return prices


def _pin_quotas(scans: Records, least_scans: Ints, rng: np.random.Generator) -> None:
    """Pin as many of each source's scans as its quota asks: those already pinned, then others at random."""
    order = np.lexsort((rng.random(len(scans)), ~scans["pinned"], scans["source"]))
    sources = scans["source"][order]
    rank_in_source = np.arange(len(scans)) - np.searchsorted(sources, sources)
    scans["pinned"][order] |= rank_in_source < least_scans[sources]


def _divide(span: Span, rules: Record, rng: np.random.Generator) -> tuple[Floats, list[Span]]:
    """The edges between the stretches, from -inf to inf, and the window in which each may change scans.

    The windows keep far enough apart that neither a source's repeat nor a slew can join two of them.
    """
    margin_s = max(rules["repeat"], 2 * rules["max_scan"] + _LONGEST_SLEW_S)
    length_s = span.end_s - span.start_s
    count = _STRETCHES if length_s > _LEAST_MARGINS * _STRETCHES * margin_s else 1
    jitter = rng.uniform(-_EDGE_JITTER, _EDGE_JITTER)
    edges_s = span.start_s + (np.arange(count + 1) + jitter) * length_s / count
    edges_s[0] = -np.inf
    edges_s[-1] = np.inf
    starts_s = np.clip(edges_s[:-1] + margin_s / 2, span.start_s, span.end_s).round()
    ends_s = np.clip(edges_s[1:] - margin_s / 2, span.start_s, span.end_s).round()
    return edges_s, [Span(float(start_s), float(end_s)) for start_s, end_s in zip(starts_s, ends_s, strict=True)]
