"""Resolving group-delay ambiguities, so that every triangle closes.

In each band, stations are taken in the order of a maximum spanning tree of the network. Each gets a smooth clock
track, from all its observations with the stations before it, followed through time modulo the spacing. An
observation's ambiguity is then what brings it nearest to the difference of two tracks, which closes by design.
"""

from dataclasses import replace
from itertools import pairwise, product

import networkx as nx
import numpy as np
import scipy  # which loads the slow `ndimage` only when it is used

from catalogs.constants import NS
from catalogs.support.arrays import Bools, Floats, Ints
from catalogs.timescales import iso
from solver.editing.robust_fit import RobustFit
from solver.editing.weights import group_quantiles
from solver.edits import Edits
from solver.model.ionosphere import share
from solver.problem import Problem
from solver.session import Band, Session

_WINDOW = 7  # scans averaged
_FASTEST_CLOCK = 3e-11  # s/s
_TRIAL_RATES = np.linspace(-1, 1, 81) ** 3 * _FASTEST_CLOCK  # closest near zero, where most clocks are
_LAGS = (1, 2, 5, 11)  # in scans: short ones leave the rate unambiguous, long ones sharpen it
_FAST_HANDICAP = 0.02  # of the best coherence, at the fastest rate: slow rates win a tie
_SWEEPS = 2  # in the second, every station has all the others' tracks to go by
_MULTIPLE_TOLERANCE = 1e-3  # for one spacing to be a whole multiple of another

# The shifts that are tried on an error, in the two bands, the smallest first.
_MOVES = np.array(sorted(product((-2, -1, 0, 1, 2), repeat=2), key=lambda move: np.abs(move).sum()))
_MENDED_SIGMAS = 4
_CHANCE = 8  # a shift must cancel an error to this part of the smaller ambiguity
_BASELINE_OFFSET_S = 0.3 * NS  # what a baseline may have of a true offset, beside its ambiguities


def network(session: Session, chosen: Bools) -> nx.Graph:
    """Stations, joined by their numbers of observations."""
    pairs, counts = np.unique(np.sort(session.ends[chosen], axis=1), axis=0, return_counts=True)
    return nx.Graph([(int(a), int(b), {"weight": int(count)}) for (a, b), count in zip(pairs, counts, strict=True)])


def _clock_rate(time_s: Floats, phasors: Floats, spacing_s: float) -> float:
    """The rate that best lines up each scan's phasor with those of the next few."""
    lags = [lag for lag in _LAGS if lag < len(time_s)]
    turns = np.concatenate([[0], *(phasors[lag:] * phasors[:-lag].conj() for lag in lags)])
    gaps_s = np.concatenate([[0], *(time_s[lag:] - time_s[:-lag] for lag in lags)])
    coherence = (np.exp(-2j * np.pi * np.outer(_TRIAL_RATES, gaps_s) / spacing_s) @ turns).real
    handicap = _FAST_HANDICAP * np.abs(coherence).max() * np.abs(_TRIAL_RATES) / _FASTEST_CLOCK
    return _TRIAL_RATES[np.argmax(coherence - handicap)]


def _track(time_s: Floats, values_s: Floats, spacing_s: float) -> tuple[Floats, Floats]:
    """The scans' times, and a smooth curve through values that are known only modulo the spacing."""
    scans_s, scan = np.unique(time_s, return_inverse=True)
    phasors = np.zeros(len(scans_s), complex)
    np.add.at(phasors, scan, np.exp(2j * np.pi * values_s / spacing_s))
    phasors /= np.sqrt(np.bincount(scan))
    trend_s = _clock_rate(scans_s, phasors, spacing_s) * (scans_s - scans_s[0])
    phasors *= np.exp(-2j * np.pi * trend_s / spacing_s)
    smooth = scipy.ndimage.uniform_filter1d(phasors, _WINDOW, mode="constant")
    curve_s = trend_s + np.unwrap(np.angle(smooth)) * spacing_s / (2 * np.pi)
    # Stay near the correlator's own choice, which its single-band delay guided.
    return scans_s, curve_s + spacing_s * np.round(np.median(values_s - curve_s[scan]) / spacing_s)


def _tree_order(graph: nx.Graph) -> tuple[list[int], list[int]]:
    """The best-observed station of each part of the network; and the others, outward along a maximum spanning tree."""
    forest = nx.maximum_spanning_tree(graph)
    parts = nx.connected_components(forest)
    roots = [max(part, key=lambda station: graph.degree(station, weight="weight")) for part in parts]
    return roots, [station for root in roots for station in nx.bfs_tree(forest, root) if station != root]


def _usual_spacing(spacing_s: Floats) -> tuple[float, Bools]:
    """The median spacing, and which of the spacings are whole multiples of it."""
    usual_s = float(np.sort(spacing_s)[len(spacing_s) // 2])
    is_whole = np.abs(np.remainder(spacing_s / usual_s + 0.5, 1) - 0.5) < _MULTIPLE_TOLERANCE
    return usual_s, is_whole & (spacing_s > usual_s / 2)


def _baseline_offsets_s(session: Session, residual_s: Floats, spacing_s: Floats, chosen: Bools) -> Floats:
    """(observation,): the mean of its baseline's residuals, modulo the spacing: what no station explains."""
    names, baseline = session.baselines
    phasors = np.zeros(len(names), complex)
    np.add.at(phasors, baseline[chosen], np.exp(2j * np.pi * (residual_s * session.forward) / spacing_s)[chosen])
    (median_spacing_s,) = group_quantiles(spacing_s[chosen], baseline[chosen], len(names))
    offsets_s = np.angle(phasors) / (2 * np.pi) * np.nan_to_num(median_spacing_s)
    return offsets_s[baseline] * session.forward


def _resolved(session: Session, band: Band, misfit_s: Floats, chosen: Bools) -> Ints:
    """(observation,): the whole spacings to add in one band."""
    chosen = chosen & (band.ambiguity_s > 0)
    if not chosen.any():
        return np.zeros(len(session), int)
    spacing_s = np.where(band.ambiguity_s > 0, band.ambiguity_s, np.inf)
    clock_s = np.zeros((len(session), 2))  # (observation, end)
    offset_s = np.zeros(len(session))
    roots, others = _tree_order(network(session, chosen))
    has_track = np.isin(np.arange(len(session.stations)), roots)
    for sweep in range(_SWEEPS):
        for station in others:
            at_station = session.ends == station
            row, end = np.nonzero(at_station & has_track[session.ends[:, ::-1]] & chosen[:, None])
            readings_s = clock_s[row, 1 - end] + (misfit_s - offset_s)[row] * (2 * end - 1)
            usual_s, fits = _usual_spacing(spacing_s[row])
            scans_s, curve_s = _track(session.time_s[row[fits]], readings_s[fits], usual_s)
            row, end = np.nonzero(at_station)
            track_s = np.interp(session.time_s[row], scans_s, curve_s)
            if sweep > 0:  # the other tracks were built on this one's first choice of ambiguity
                track_s -= usual_s * np.round(np.median(track_s - clock_s[row, end]) / usual_s)
            clock_s[row, end] = track_s
            has_track[station] = True
        offset_s = _baseline_offsets_s(session, misfit_s - clock_s @ [-1.0, 1.0], spacing_s, chosen)
    return np.round((clock_s @ [-1.0, 1.0] + offset_s - misfit_s) / spacing_s).astype(int)


def open_loops(session: Session, band: Band, misfit_s: Floats, chosen: Bools) -> tuple[int, int]:
    """Of the loops in a cycle basis of the network: how many miss closing by half a spacing, and how many were seen."""
    scan = session.pointings.scan[session.pointings.ends[:, 0]]
    graph = network(session, chosen)
    by_edge_s = {}  # (scan,), NaN where the baseline was not observed
    for a, b in graph.edges:
        by_scan_s = np.full(scan.max() + 1, np.nan)
        for sign, ends in ((1, (a, b)), (-1, (b, a))):
            rows = chosen & (session.ends == ends).all(axis=1)
            by_scan_s[scan[rows]] = sign * misfit_s[rows]
        by_edge_s[a, b] = by_scan_s
        by_edge_s[b, a] = -by_scan_s
    misses_s = []
    for loop in nx.cycle_basis(graph):
        closure_s = np.sum([by_edge_s[edge] for edge in pairwise([*loop, loop[0]])], axis=0)
        if np.isfinite(closure_s).any():
            misses_s.append(abs(np.nanmedian(closure_s)))
    half_spacing_s = np.median(band.ambiguity_s[chosen]) / 2
    return int(np.sum(np.array(misses_s) > half_spacing_s)), len(misses_s)


def resolve_ambiguities(problem: Problem, edits: Edits) -> Edits:
    """The edits with the ambiguities of both bands chosen afresh."""
    session = problem.session
    chosen = problem.used(edits)
    shifts = np.zeros((len(session), 2), int)
    notes = []
    for column, band in enumerate(filter(None, (session.band, session.second_band))):
        if not band.ambiguity_s[chosen].any():
            continue
        misfit_s = band.delay_s - problem.delay_s
        if session.ionosphere and not session.second_band:
            misfit_s = misfit_s - session.ionosphere.delay_s
        shifts[:, column] = np.where(chosen, _resolved(session, band, misfit_s, chosen), 0)
        missed, loops = open_loops(session, band, misfit_s + shifts[:, column] * band.ambiguity_s, chosen)
        notes.append(
            f"{np.count_nonzero(shifts[:, column])} delays at "
            f"{np.median(band.frequency_hz) / 1e9:.1f} GHz are shifted by "
            f"ambiguities of {np.median(band.ambiguity_s[chosen]) * 1e9:.4g} "
            f"ns; {loops - missed} of {loops} independent loops close"
        )
    return replace(edits, ambiguities=shifts, evidence=(*edits.evidence, *notes))


def ambiguity_effects_s(session: Session) -> Floats:
    """(observation, band): what one more ambiguity does to the ionosphere-free delay."""
    main = session.band
    second = session.second_band
    if second is None:
        return np.column_stack([main.ambiguity_s, np.zeros(len(session))])
    factor = share(main.frequency_hz, second.frequency_hz)
    return np.column_stack([(1 + factor) * main.ambiguity_s, -factor * second.ambiguity_s])


def _mending(error_s: Floats, effects_s: Floats, tolerance_s: Floats) -> Ints:
    """(error, band): the fewest ambiguities that cancel each error; none where none do, or where chance might."""
    has_effect = effects_s != 0
    smallest_s = np.where(has_effect, np.abs(effects_s), np.inf).min(axis=1)
    left_s = np.abs(error_s[:, None] + effects_s @ _MOVES.T)  # (error, move)
    cancels = left_s < np.minimum(tolerance_s, smallest_s / _CHANCE)[:, None]
    return np.where(has_effect, _MOVES[cancels.argmax(axis=1)], 0)


def absorb_slips(robust: RobustFit) -> RobustFit:
    """A jump or a baseline offset of whole ambiguities is neither: a track slipped, as in an ionospheric storm."""
    fit = robust.plain_fit
    effects_s = ambiguity_effects_s(robust.session)
    for block, span in fit.design.each("jump", "baseline_clock"):
        partial = fit.design.delays.matrix[:, span].toarray()[:, 0]
        sign = np.where(robust.problem.used(robust.edits), partial.round().astype(int), 0)
        usual_s = np.median(effects_s[sign != 0], axis=0, keepdims=True)
        tolerance_s = _MENDED_SIGMAS * np.sqrt(fit.factor.among(span)[0])
        if block.kind == "baseline_clock":
            tolerance_s += _BASELINE_OFFSET_S
        (move,) = _mending(fit.values[span], usual_s, tolerance_s)
        if not move.any():
            continue
        per_usual = np.round(usual_s / np.where(effects_s != 0, effects_s, np.inf)).astype(int)  # of a finer spacing
        robust = robust.changed(ambiguities=robust.edits.ambiguities + np.outer(sign, move) * per_usual)
        if block.kind == "jump":
            slip = (block.owner, block.nodes_s[0])
            breaks = tuple(other for other in robust.edits.breaks if (other.station, other.time_s) != slip)
            when = iso(robust.session.day, block.nodes_s[0])
            note = f"{block.owner} slips by whole ambiguities at {when}, which is undone"
            robust = robust.changed(note, breaks=breaks)
        else:
            robust = robust.changed(f"{block.owner} is off by whole ambiguities, which are taken out")
    return robust


def mend_ambiguities(robust: RobustFit) -> RobustFit:
    """Shift those outliers that a whole number of ambiguities brings into line."""
    robust = robust.settled(2)
    effects_s = ambiguity_effects_s(robust.session)
    shifts = _mending(robust.residual_s, effects_s, _MENDED_SIGMAS * robust.sigma_s)
    shifts[~robust.problem.used(robust.edits)] = 0
    mended = shifts.any(axis=1)
    if not mended.any():
        return robust
    note = f"{mended.sum()} more delays fit after a shift by whole ambiguities"
    robust = robust.changed(note, ambiguities=robust.edits.ambiguities + shifts)
    edited = replace(robust.edited, suspect=robust.edited.suspect & ~mended)
    return RobustFit(edited, robust.residual_s + np.sum(effects_s * shifts, axis=1))
