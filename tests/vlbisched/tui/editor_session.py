"""A small simulated session that has something for every view of the editor, and faults that are known."""

from dataclasses import replace
from functools import cache

import numpy as np

from solver.config import make_config
from solver.flaws import Flaw
from solver.session import FringeFits, Fringes
from solver.solve import solve
from tests.helpers import CATALOG, GENTLE, geometry, simulated
from vlbisched.editors.session import Review

CONFIG = make_config(estimate={"noise": "independent"})  # the quickest
LOST = 11  # the row without a fringe in S
SPOILED = 140  # the row that is wrong, but not rejected
SPOILED_S = 0.6e-9


@cache
def session():
    """As an analyst has left it, who missed one outlier. Only KOKEE logs its cable."""
    made = simulated(geometry(step_s=900.0), tec=20, **GENTLE).session
    count = len(made)
    snr = np.random.default_rng(2).integers(15, 90, (count, 2)).astype(float)
    snr[LOST, 1] = 4
    unknown = np.full((count, 2), np.nan)
    codes = np.full((count, 2), "9")
    codes[LOST, 1] = "0"
    flaws = np.zeros((count, 2), int)
    flaws[LOST, 1] = Flaw.NO_FRINGE
    day_angle = 2 * np.pi * made.time_s[:, None] / 86400
    made = replace(
        made,
        detected=np.arange(count) != LOST,
        fringes=Fringes(("X", "S"), unknown, snr, unknown, unknown, unknown),
        fringe_fits=FringeFits(("X", "S"), codes, flaws),
        cable_s=(made.ends == made.stations.index("KOKEE")) * 12e-12 * np.sin(day_angle),
    )
    error_s = SPOILED_S * (np.arange(count) == SPOILED)
    return replace(
        made,
        edits=solve(made, CONFIG, catalog=CATALOG).edits,
        band=replace(made.band, delay_s=made.band.delay_s + error_s),
        second_band=replace(made.second_band, delay_s=made.second_band.delay_s + error_s),
    )


def review(folder):
    return Review(session(), CONFIG, CATALOG, folder / "TEST.edits.toml")
