"""Baseline clock offsets that are needed, and cable calibration that does harm."""

import numpy as np
from scipy import sparse

from catalogs.constants import PS
from solver.editing.robust_fit import Bench
from solver.edits import Pair

_OFFSET_SIGMAS = 4.5
_CABLE_SIGMAS = 5.0
_CABLE_WORDS = {1: "is used as logged", 0: "is left out", -1: "is reversed"}


def find_baseline_clocks(bench: Bench, explain: bool = False) -> Bench:
    """Triangles fail to close by a constant where stations lose different channels, or differ in ambiguity."""
    session = bench.problem.session
    names, index = session.baselines
    columns = sparse.csc_array((session.forward, (np.arange(len(session)), index)))
    for _ in range(12):
        fit = bench.plain_fit
        weighted = columns.T * fit.equations[0].weights
        overlap = fit.factor.whiten((weighted @ bench.design.delays.matrix).toarray().T)
        alone = (weighted @ columns).toarray()
        normal, pull = alone - overlap.T @ overlap, weighted @ fit.residuals[0]
        enough = np.bincount(index[bench.used], minlength=len(names)) >= 5
        found: dict[Pair, str] = {}
        first = 0.0
        while True:  # forward selection, each choice eliminated from those that remain
            open_ = enough & (normal.diagonal() > 1e-6 * alone.diagonal())
            sigmas = np.abs(pull) / np.sqrt(np.where(open_, normal.diagonal(), np.inf))
            best = int(sigmas.argmax())
            first = first or sigmas[best]
            if sigmas[best] < max(_OFFSET_SIGMAS, first / 10):
                break
            size = pull[best] / normal[best, best] / PS
            found[names[best]] = (
                f"{'-'.join(names[best])} gets a clock offset ({size:.0f} ps, {sigmas[best]:.0f} sigma)"
            )
            share = normal[best] / normal[best, best]
            normal, pull = normal - np.outer(share, normal[best]), pull - share * pull[best]
        if not found:
            break
        for note in found.values() if explain else ():
            bench = bench.changed(note)
        bench = bench.changed(baseline_clocks=(*bench.edits.baseline_clocks, *found))
        if first < 10 * _OFFSET_SIGMAS:
            break
    return bench


def check_cables(bench: Bench) -> Bench:
    """Estimate the factor that each station's cable log should have, and take the nearest of 1, 0 and −1."""
    session = bench.problem.session
    entries = ((session.cable_s * [-1, 1]).ravel(), (np.repeat(np.arange(len(session)), 2), session.ends.ravel()))
    columns = sparse.csc_array(entries, shape=(len(session), len(session.stations)))
    for _ in session.stations:
        change, sigma = bench.plain_fit.scores(columns)
        now = np.array([bench.edits.cable.get(name, 1) for name in session.stations])
        factor = now - change
        best = np.clip(np.round(factor), -1, 1)
        gain = np.sqrt(np.maximum(change**2 - (factor - best) ** 2, 0)) / sigma
        gain *= np.abs(factor) < 1.5 + 2 * sigma  # a larger factor is some other fault, which the cable only mimics
        worst = int(gain.argmax())
        if gain[worst] < _CABLE_SIGMAS:
            break
        name, choice = session.stations[worst], int(best[worst])
        note = (
            f"the cable calibration of {name} {_CABLE_WORDS[choice]}: its "
            f"factor is {factor[worst]:.2f} ± {sigma[worst]:.2f}"
        )
        bench = bench.changed(note, cable={**bench.edits.cable, name: choice}).settled()
    return bench
