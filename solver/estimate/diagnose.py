"""Words for a problem that the data cannot determine. The counting rules are Robertson's (1975, §2.3, Appendix A)."""

import numpy as np

from catalogs.constants import ARCSEC
from catalogs.support.arrays import Bools, Floats
from catalogs.support.errors import VlbiError
from solver.estimate.cholesky import Factor
from solver.estimate.design import Design

_WORDS = {
    "drift": "clock", "clock": "clock", "jump": "clock break", "rate_break": "clock break",
    "zenith": "zenith delay", "north": "gradients", "east": "gradients", "position": "position",
    "source": "position", "axis_offset": "axis offset", "baseline_clock": "clock offset", "love": "Love numbers",
}  # fmt: skip
_EOP_WORDS = {
    "x_pole_uas": "x pole", "y_pole_uas": "y pole", "ut1_us": "UT1", "dx_uas": "dX", "dy_uas": "dY",
    "x_rate_uas": "x pole rate", "y_rate_uas": "y pole rate", "lod_us": "LOD",
}  # fmt: skip
# A sigma beyond these means no estimate at all: metres, radians or seconds of UT1.
_WILD = {"position": 300.0, "source": 10 * ARCSEC, "axis_offset": 100.0, "love": 100.0, "gamma": 100.0}


class Undetermined(VlbiError):
    """The observations cannot give all that was asked for."""


def undetermined(design: Design, ridged: Factor) -> Undetermined:
    """`ridged` is the factor with a trace added to the diagonal, whose weakest directions are the free ones."""
    probes = np.random.default_rng(0).normal(size=(len(design), 8))
    for _ in range(2):
        probes = ridged.solve(probes / ridged.scale[:, None]) / ridged.scale[:, None]
        probes /= np.linalg.norm(probes, axis=0)
    share = np.mean(probes**2, axis=1)
    return _explained(design, share > 1e-3 * share.max())


def refuse_wild(design: Design, sigma: Floats) -> None:
    limit = np.full(len(design), np.inf)
    for block, span in design.each("eop", *_WILD):
        limit[span] = _WILD.get(block.kind) or (0.05 if block.owner in ("ut1_us", "lod_us") else ARCSEC)
    free = sum(np.isinf(own) for own in design.choices.sources.values())
    if design.estimate.method == "differenced" and design.rank == 1 and free == len(set(design.session.source)) < 5:
        limit[design.columns("position")] = 0  # only the minutes between a pair's two scans would determine these
    if (wild := ~(sigma < limit)).any():
        raise _explained(design, wild)


def _explained(design: Design, tangled: Bools) -> Undetermined:
    blocks = [block for block, span in zip(design.blocks, design.spans, strict=True) if tangled[span].any()]
    eop = {block.owner for block in blocks if block.kind == "eop"}
    kinds, estimate = {block.kind for block in blocks}, design.estimate
    names = list(dict.fromkeys(_words(block.kind, block.owner) for block in blocks))
    listed = ", ".join(names[:6]) + f" and {len(names) - 6} more" * (len(names) > 6)
    sources, differenced = len(set(design.session.source)), estimate.method == "differenced"
    if "delay" not in estimate.observables and "position" in kinds:
        why = "delay rates alone cannot give the polar (z) component of a baseline; add delays, or fix positions"
    elif design.rank == 0 and eop:
        why = "antennas at one site cannot give Earth orientation; set eop = []"
    elif design.rank == 1 and ({"x_pole_uas", "y_pole_uas", "ut1_us"} <= {*design.choices.eop}) and eop:
        why = (
            "one baseline cannot give both pole components and UT1, as a "
            "turn about it changes no delay; leave one out of eop"
        )
    elif "position" in kinds and design.choices.sources and sources < (5 if differenced else 3):
        needed = "differenced delays need five" if differenced else "delays need three"
        why = f"{needed} sources to give baselines and source positions together, and there are {sources}"
    elif "source" in kinds and eop:
        why = f"nothing fixes the celestial frame ({listed}); keep two sources fixed, or estimate fewer EOP"
    else:
        why = f"the observations cannot separate {listed}; fix or constrain one, or estimate fewer parameters"
    return Undetermined(f"{design.session.name}: {why}")


def _words(kind: str, owner: str) -> str:
    if kind == "eop":
        return _EOP_WORDS[owner]
    return f"the {_WORDS[kind]} of {owner}" if owner else _WORDS.get(kind, kind)
