"""Calm and rough spells: a station's turbulence is not equally strong all day.

The squared residuals of its atmosphere are averaged over about an hour, and set against those of pure model noise. What
the ratio varies by, beyond what it does in pure noise, is taken to be real.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from catalogs.support.arrays import Floats
from solver.noise.model import NoiseModel
from solver.noise.process import Process

_SPELL_S = 2.5 * 3600  # the half-width of the triangle over which squares are averaged
_LEAST_SPAN_S = 2 * _SPELL_S
_PRIOR = 3.0  # degrees of freedom that each spell borrows from the station's whole session
_EAGER = 1.6  # Förstner's step falls short where other noise hides the turbulence


def _is_turbulence(process: Process) -> bool:
    return process.kind == "zenith" and process.shape in ("white", "banded")


def _spell_factors(squares: Floats, time_s: Floats) -> Floats:
    """(pointing,): the factor on the sigma, from the squares as (pointing, column) with the real session first."""
    nodes_s = np.arange(time_s[0], time_s[-1] + _SPELL_S / 5, _SPELL_S / 5)
    triangles = sparse.csr_array(np.maximum(1 - np.abs(np.subtract.outer(nodes_s, time_s)) / _SPELL_S, 0))
    in_spell = triangles @ squares
    expected = in_spell[:, 1:].mean(axis=1, keepdims=True)
    overall = in_spell.sum(axis=0) / expected.sum()
    logs = np.log((in_spell / overall + _PRIOR) / (expected + _PRIOR))  # (node, column)
    spread = logs.var(axis=0)
    real_share = max(1 - spread[1:].mean() / max(spread[0], 1e-12), 0.0)
    return np.exp(np.interp(time_s, nodes_s, logs[:, 0]) * real_share * _EAGER / 2)


def spell_factors(noise: NoiseModel, by_pointing: Floats) -> Floats:
    """(pointing,): the factor on the sigma of the turbulence.

    `by_pointing` has the weighted residuals as (pointing, column): the real session's, then those of pure noise.
    """
    factors = np.ones(noise.pointings)
    for station in {process.station for process in noise.processes if process.shape == "banded"}:
        processes = [process for process in noise.processes if process.station == station and _is_turbulence(process)]
        squares = np.sum([process.project(by_pointing) ** 2 for process in processes], axis=0)
        if np.ptp(processes[0].time_s) > _LEAST_SPAN_S and squares[:, 0].any():
            factors[processes[0].pointings] = _spell_factors(squares, processes[0].time_s)
    return factors


def with_spells(noise: NoiseModel, factors: Floats) -> NoiseModel:
    processes = [
        replace(process, partial=process.partial * factors[process.pointings]) if _is_turbulence(process) else process
        for process in noise.processes
    ]
    return replace(noise, processes=tuple(processes))
