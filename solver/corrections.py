"""Observed delays with their ambiguities resolved, and the ionosphere and cables taken out."""

import numpy as np

from catalogs.support.arrays import Floats
from solver.edits import Edits, Pair
from solver.model.ionosphere import share
from solver.session import Delays, Session


def ionosphere_free(session: Session, edits: Edits) -> Delays:
    main, second, stored = session.band, session.second_band, session.ionosphere
    delay = main.delay_s + edits.ambiguities[:, 0] * main.ambiguity_s
    if second is not None:
        other = second.delay_s + edits.ambiguities[:, 1] * second.ambiguity_s
        f, g = (share(main.frequency_hz, second.frequency_hz), share(main.rate_frequency_hz, second.rate_frequency_hz))
        return Delays(
            delay - f * (other - delay),
            np.hypot((1 + f) * main.sigma_s, f * second.sigma_s),
            main.rate - g * (second.rate - main.rate),
            np.hypot((1 + g) * main.rate_sigma, g * second.rate_sigma),
        )
    if stored is not None:
        return Delays(
            delay - stored.delay_s,
            np.hypot(main.sigma_s, stored.sigma_s),
            main.rate - stored.rate,
            np.hypot(main.rate_sigma, stored.rate_sigma),
        )
    return Delays(delay, main.sigma_s, main.rate, main.rate_sigma)


def cable_correction_s(session: Session, edits: Edits) -> Floats:
    factor = np.array([edits.cable.get(name, 1) for name in session.stations])
    return (session.cable_s * factor[session.ends]) @ [-1.0, 1.0]


def calibrated(session: Session, edits: Edits) -> Delays:
    free = ionosphere_free(session, edits)
    return Delays(free.delay_s + cable_correction_s(session, edits), free.sigma_s, free.rate, free.rate_sigma)


def by_observation(session: Session, by_baseline: dict[Pair, float]) -> Floats:
    names, index = session.baselines
    return np.array([by_baseline.get(name, 0.0) for name in names])[index]
