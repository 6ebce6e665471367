"""Observed delays with their ambiguities resolved, and the ionosphere and cables taken out."""

import numpy as np

from catalogs.support.arrays import Floats
from solver.edits import Edits, Pair
from solver.model.ionosphere import share
from solver.session import Delays, Session


def ionosphere_free(session: Session, edits: Edits) -> Delays:
    """From both bands, τ₁ − f (τ₂ − τ₁) with f from `share`; or with the stored correction; or as observed."""
    main = session.band
    second = session.second_band
    stored = session.ionosphere
    delay_s = main.delay_s + edits.ambiguities[:, 0] * main.ambiguity_s
    if second is not None:
        second_delay_s = second.delay_s + edits.ambiguities[:, 1] * second.ambiguity_s
        factor = share(main.frequency_hz, second.frequency_hz)
        rate_factor = share(main.rate_frequency_hz, second.rate_frequency_hz)
        return Delays(
            delay_s - factor * (second_delay_s - delay_s),
            np.hypot((1 + factor) * main.sigma_s, factor * second.sigma_s),
            main.rate - rate_factor * (second.rate - main.rate),
            np.hypot((1 + rate_factor) * main.rate_sigma, rate_factor * second.rate_sigma),
        )
    if stored is not None:
        return Delays(
            delay_s - stored.delay_s,
            np.hypot(main.sigma_s, stored.sigma_s),
            main.rate - stored.rate,
            np.hypot(main.rate_sigma, stored.rate_sigma),
        )
    return Delays(delay_s, main.sigma_s, main.rate, main.rate_sigma)


def cable_correction_s(session: Session, edits: Edits) -> Floats:
    """(observation,): station 2's cable reading less station 1's, each used, left out or reversed as edited."""
    factor = np.array([edits.cable.get(name, 1) for name in session.stations])
    return (session.cable_s * factor[session.ends]) @ [-1.0, 1.0]


def calibrated(session: Session, edits: Edits) -> Delays:
    free = ionosphere_free(session, edits)
    return Delays(free.delay_s + cable_correction_s(session, edits), free.sigma_s, free.rate, free.rate_sigma)


def by_observation(session: Session, by_baseline: dict[Pair, float]) -> Floats:
    """Each observation's value, from its baseline's; 0 where that has none."""
    names, index = session.baselines
    return np.array([by_baseline.get(name, 0.0) for name in names])[index]
