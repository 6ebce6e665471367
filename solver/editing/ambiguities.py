"""Resolving group-delay ambiguities, so that every triangle closes.

In each band, stations are taken in the order of a maximum spanning tree of the network. Each gets a smooth clock
track, from all its observations with the stations before it, followed through time modulo the spacing. An
observation's ambiguity is then what brings it nearest to the difference of two tracks, which closes by design.
"""

from dataclasses import replace
from itertools import pairwise, product

import networkx as nx
import numpy as np
from scipy.ndimage import uniform_filter1d

from catalogs.constants import NS
from catalogs.support.arrays import Bools, Floats, Ints
from catalogs.timescales import iso
from solver.editing.robust_fit import Bench
from solver.editing.weights import group_quantiles
from solver.edits import Edits
from solver.model.ionosphere import share
from solver.problem import Problem
from solver.session import Band, Session

_WINDOW = 7  # scans averaged
_FASTEST_CLOCK = 3e-11  # s/s


def network(session: Session, chosen: Bools) -> nx.Graph:
    """Stations, joined by their numbers of observations."""
    pairs, counts = np.unique(np.sort(session.ends[chosen], axis=1), axis=0, return_counts=True)
    return nx.Graph([(int(a), int(b), {"weight": int(n)}) for (a, b), n in zip(pairs, counts, strict=True)])


def _track(time_s: Floats, values: Floats, spacing_s: float) -> tuple[Floats, Floats]:
    """A smooth curve through values that are known only modulo the spacing."""
    times, scan = np.unique(time_s, return_inverse=True)
    phasors = np.zeros(len(times), complex)
    np.add.at(phasors, scan, np.exp(2j * np.pi * values / spacing_s))
    phasors /= np.sqrt(np.bincount(scan))
    # The clock's rate is the one that best lines up each scan with its next few. Slow rates win a tie.
    lags = [lag for lag in (1, 2, 5, 11) if lag < len(times)]
    turns = np.concatenate([[0], *(phasors[lag:] * phasors[:-lag].conj() for lag in lags)])
    gaps = np.concatenate([[0], *(times[lag:] - times[:-lag] for lag in lags)])
    rates = np.linspace(-1, 1, 81) ** 3 * _FASTEST_CLOCK
    fit = (np.exp(-2j * np.pi * np.outer(rates, gaps) / spacing_s) @ turns).real
    trend = rates[np.argmax(fit - 0.02 * np.abs(fit).max() * np.abs(rates) / _FASTEST_CLOCK)] * (times - times[0])
    phasors *= np.exp(-2j * np.pi * trend / spacing_s)
    smooth = uniform_filter1d(phasors, _WINDOW, mode="constant")
    curve = trend + np.unwrap(np.angle(smooth)) * spacing_s / (2 * np.pi)
    # Stay near the correlator's own choice, which its single-band delay guided.
    return times, curve + spacing_s * np.round(np.median(values - curve[scan]) / spacing_s)


def _resolved(session: Session, band: Band, misfit_s: Floats, chosen: Bools) -> Ints:
    chosen = chosen & (band.ambiguity_s > 0)
    if not chosen.any():
        return np.zeros(len(session), int)
    spacing, (names, baseline) = np.where(band.ambiguity_s > 0, band.ambiguity_s, np.inf), session.baselines
    clock, placed = np.zeros((len(session), 2)), np.zeros(len(session.stations), bool)
    offset = np.zeros(len(session))
    graph = network(session, chosen)
    forest, order, roots = nx.maximum_spanning_tree(graph), [], []
    for part in nx.connected_components(forest):
        roots.append(max(part, key=lambda s: graph.degree(s, weight="weight")))
        order += list(nx.bfs_tree(forest, roots[-1]))
    placed[roots] = True
    for sweep in range(2):
        for station in (s for s in order if s not in roots):
            row, end = np.nonzero((session.ends == station) & (placed[session.ends[:, ::-1]] & chosen[:, None]))
            values = clock[row, 1 - end] + (misfit_s - offset)[row] * (2 * end - 1)
            usual = float(np.sort(spacing[row])[len(row) // 2])
            fits = np.abs(np.remainder(spacing[row] / usual + 0.5, 1) - 0.5) < 1e-3
            fits &= spacing[row] > 0.99 * usual
            times, curve = _track(session.time_s[row[fits]], values[fits], usual)
            row, end = np.nonzero(session.ends == station)
            new = np.interp(session.time_s[row], times, curve)
            clock[row, end] = new - sweep * usual * np.round(np.median(new - clock[row, end]) / usual)
            placed[station] = True
        # What is left on each baseline is a constant that no station explains.
        left = (misfit_s - clock @ [-1.0, 1.0]) * session.forward
        mean = np.zeros(len(names), complex)
        np.add.at(mean, baseline[chosen], np.exp(2j * np.pi * left / spacing)[chosen])
        widths = np.nan_to_num(group_quantiles(spacing[chosen], baseline[chosen], len(names))[0])
        offset = (np.angle(mean) / (2 * np.pi) * widths)[baseline] * session.forward
    return np.round((clock @ [-1.0, 1.0] + offset - misfit_s) / spacing).astype(int)


def open_loops(session: Session, band: Band, misfit_s: Floats, chosen: Bools) -> tuple[int, int]:
    """Of the loops in a cycle basis of the network: how many miss closing by half a spacing, and how many were seen."""
    scan = session.pointings.scan[session.pointings.ends[:, 0]]
    by_pair = {}
    graph = network(session, chosen)
    for a, b in graph.edges:
        values = np.full(scan.max() + 1, np.nan)
        for sign, ends in ((1, (a, b)), (-1, (b, a))):
            mine = chosen & (session.ends == ends).all(axis=1)
            values[scan[mine]] = sign * misfit_s[mine]
        by_pair[a, b], by_pair[b, a] = values, -values
    sums = [np.sum([by_pair[edge] for edge in pairwise([*loop, loop[0]])], axis=0) for loop in nx.cycle_basis(graph)]
    misses = [abs(np.nanmedian(total)) for total in sums if np.isfinite(total).any()]
    return int(np.sum(np.array(misses) > np.median(band.ambiguity_s[chosen]) / 2)), len(misses)


def resolve_ambiguities(problem: Problem, edits: Edits) -> Edits:
    session, chosen = problem.session, problem.used(edits)
    shifts, notes = np.zeros((len(session), 2), int), []
    for column, band in enumerate(filter(None, (session.band, session.second_band))):
        if not band.ambiguity_s[chosen].any():
            continue
        misfit = band.delay_s - problem.delay_s
        if column == 0 and session.ionosphere and not session.second_band:
            misfit = misfit - session.ionosphere.delay_s
        shifts[:, column] = _resolved(session, band, misfit, chosen) * chosen
        missed, loops = open_loops(session, band, misfit + shifts[:, column] * band.ambiguity_s, chosen)
        notes.append(
            f"{np.count_nonzero(shifts[:, column])} delays at "
            f"{np.median(band.frequency_hz) / 1e9:.1f} GHz are shifted by "
            f"ambiguities of {np.median(band.ambiguity_s[chosen]) * 1e9:.4g} "
            f"ns; {loops - missed} of {loops} independent loops close"
        )
    return replace(edits, ambiguities=shifts, evidence=(*edits.evidence, *notes))


def ambiguity_effects_s(session: Session) -> Floats:
    """What one more ambiguity in each band does to the ionosphere-free delay."""
    main, second = session.band, session.second_band
    if second is None:
        return np.column_stack([main.ambiguity_s, np.zeros(len(session))])
    f = share(main.frequency_hz, second.frequency_hz)
    return np.column_stack([(1 + f) * main.ambiguity_s, -f * second.ambiguity_s])


_MOVES = np.array(sorted(product((-2, -1, 0, 1, 2), repeat=2), key=lambda move: np.abs(move).sum()))


def _mending(error_s: Floats, effects_s: Floats, tolerance_s: Floats) -> Ints:
    """The fewest ambiguities that cancel each error; none where none do, or where chance might."""
    smallest = np.where(effects_s != 0, np.abs(effects_s), np.inf).min(axis=1)
    close = np.abs(error_s[:, None] + effects_s @ _MOVES.T) < np.minimum(tolerance_s, smallest / 8)[:, None]
    return _MOVES[close.argmax(axis=1)] * (effects_s != 0)


def absorb_slips(bench: Bench) -> Bench:
    """A jump or a baseline offset of whole ambiguities is neither: a track slipped, as in an ionospheric storm."""
    session, fit, effects = bench.problem.session, bench.plain_fit, ambiguity_effects_s(bench.problem.session)
    for block, span in fit.design.each("jump", "baseline_clock"):
        side = fit.design.delays.matrix[:, span].toarray()[:, 0].round().astype(int) * bench.problem.used(bench.edits)
        usual = np.median(effects[side != 0], axis=0, keepdims=True)
        move = _mending(
            fit.values[span], usual, 4 * np.sqrt(fit.factor.among(span)[0]) + 0.3 * NS * (block.kind != "jump")
        )[0]
        if not move.any():
            continue
        shifts = np.outer(side, move) * np.round(usual / np.where(effects != 0, effects, np.inf)).astype(int)
        bench = bench.changed(ambiguities=bench.edits.ambiguities + shifts)
        if block.kind == "jump":
            breaks = tuple(b for b in bench.edits.breaks if (b.station, b.time_s) != (block.owner, block.nodes_s[0]))
            when = iso(session.day, block.nodes_s[0])
            bench = bench.changed(f"{block.owner} slips by whole ambiguities at {when}, which is undone", breaks=breaks)
        else:
            bench = bench.changed(f"{block.owner} is off by whole ambiguities, which are taken out")
    return bench


def mend_ambiguities(bench: Bench) -> Bench:
    """Shift those outliers that a whole number of ambiguities brings into line."""
    bench, effects = bench.settled(2), ambiguity_effects_s(bench.problem.session)
    shifts = _mending(bench.residual_s, effects, 4 * bench.sigma_s) * bench.problem.used(bench.edits)[:, None]
    mended = shifts.any(axis=1)
    if not mended.any():
        return bench
    note = f"{mended.sum()} more delays fit after a shift by whole ambiguities"
    bench = bench.changed(note, ambiguities=bench.edits.ambiguities + shifts)
    return replace(
        bench, residual_s=bench.residual_s + np.sum(effects * shifts, axis=1), suspect=bench.suspect & ~mended
    )
