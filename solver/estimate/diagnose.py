"""Words for a problem that the data cannot determine. The counting rules are Robertson's (1975, §2.3, Appendix A)."""

import numpy as np

from catalogs.support.arrays import Bools, Floats
from catalogs.support.errors import VlbiError
from solver.estimate.cholesky import Factor
from solver.estimate.design import Design
from solver.estimate.kinds import LASTING, TERRESTRIAL_EOP, words_for

_PROBES = 8  # random vectors, which inverse iteration turns into the free directions
_INVERSE_ITERATIONS = 2
_LEAST_SHARE = 1e-3  # of the largest share in those directions, for a parameter to be named
_MOST_NAMED = 6
# The sources needed to give baselines and source positions together.
_SOURCES_FOR_DELAYS = 3
_SOURCES_FOR_DIFFERENCES = 5


class Undetermined(VlbiError):
    """The observations cannot give all that was asked for."""


def undetermined(design: Design, ridged: Factor) -> Undetermined:
    """`ridged` is the factor with a trace added to the diagonal, whose weakest directions are the free ones."""
    scale = ridged.scale[:, None]
    probes = np.random.default_rng(0).normal(size=(len(design), _PROBES))
    for _ in range(_INVERSE_ITERATIONS):
        probes = ridged.solve(probes / scale) / scale
        probes /= np.linalg.norm(probes, axis=0)
    share = np.mean(probes**2, axis=1)
    return _explained(design, share > _LEAST_SHARE * share.max())


def refuse_wild(design: Design, sigma: Floats) -> None:
    """Raise `Undetermined` if a sigma (one for each parameter, in SI) is beyond its kind's limit."""
    limit = np.full(len(design), np.inf)
    for block, span in design.each(*LASTING):
        limit[span] = block.quantity.wild_sigma
    if _lacks_sources_for_differences(design):
        limit[design.columns("position")] = 0
    is_wild = ~(sigma < limit)
    if is_wild.any():
        raise _explained(design, is_wild)


def _lacks_sources_for_differences(design: Design) -> bool:
    """Whether only the minutes between a pair's two scans would determine the baseline."""
    if design.estimate.method != "differenced" or design.rank != 1:
        return False
    free_sources = sum(np.isinf(sigma_mas) for sigma_mas in design.choices.sources.values())
    return free_sources == len(set(design.session.source)) < _SOURCES_FOR_DIFFERENCES


def _listed(names: list[str]) -> str:
    listed = ", ".join(names[:_MOST_NAMED])
    if len(names) > _MOST_NAMED:
        listed += f" and {len(names) - _MOST_NAMED} more"
    return listed


def _explained(design: Design, tangled: Bools) -> Undetermined:
    """`tangled` marks the parameters that cannot be told apart."""
    blocks = [block for block, span in zip(design.blocks, design.spans, strict=True) if tangled[span].any()]
    kinds = {block.kind for block in blocks}
    listed = _listed(list(dict.fromkeys(words_for(block.kind, block.owner) for block in blocks)))
    sources = len(set(design.session.source))
    is_differenced = design.estimate.method == "differenced"
    sources_needed = _SOURCES_FOR_DIFFERENCES if is_differenced else _SOURCES_FOR_DELAYS
    if "delay" not in design.estimate.observables and "position" in kinds:
        why = "delay rates alone cannot give the polar (z) component of a baseline; add delays, or fix positions"
    elif design.rank == 0 and "eop" in kinds:
        why = "antennas at one site cannot give Earth orientation; set eop = []"
    elif design.rank == 1 and "eop" in kinds and set(TERRESTRIAL_EOP) <= set(design.choices.eop):
        why = (
            "one baseline cannot give both pole components and UT1, as a "
            "turn about it changes no delay; leave one out of eop"
        )
    elif "position" in kinds and design.choices.sources and sources < sources_needed:
        needed = "differenced delays need five" if is_differenced else "delays need three"
        why = f"{needed} sources to give baselines and source positions together, and there are {sources}"
    elif "source" in kinds and "eop" in kinds:
        why = f"nothing fixes the celestial frame ({listed}); keep two sources fixed, or estimate fewer EOP"
    else:
        why = f"the observations cannot separate {listed}; fix or constrain one, or estimate fewer parameters"
    return Undetermined(f"{design.session.name}: {why}")
