"""From a session's fringes to the quantity that the catalogs predict: V = flux / √(SEFD₁ × SEFD₂).

The scheduler's SNR is efficiency × V × √bits, so V is found from the observed SNR with the scheduler's own efficiency.
What the correlator loses beyond that goes into the SEFDs, and comes back in the next schedule.
"""

from dataclasses import dataclass

import numpy as np

from catalogs.readers.learnt import FLUX_STEP_KM, FLUX_STEPS
from catalogs.support.arrays import Bools, Floats, Ints
from solver.model.view import View
from solver.session import BROADBAND_LETTERS, DETECTION_SNR, FRINGE_EFFICIENCY, Fringes, Session
from vlbisched.learning.priors import BAND_HZ, Priors
from vlbisched.scheduling.model.modes import broadband
from vlbisched.scheduling.model.modes.bands import EFFICIENCY

UNLISTED_SEFD_JY = 3000.0
UNLISTED_FLUX_JY = 0.3
_BROADBAND_SAMPLE_BITS = 2
_USUAL_SNR = 25.0  # where none is stored
_LEVEL_SEFD = (1.0, 1.0, 0.0)


@dataclass(frozen=True)
class Visibilities:
    """One band of one session. Each array has a row for each observation that tells anything."""

    band: str
    stations: tuple[str, ...]
    sources: tuple[str, ...]
    ends: Ints
    source: Ints
    step: Ints  # of the projected baseline
    log_zenith: Floats  # ln V, as it would be with both antennas at the zenith
    snr: Floats
    is_limit: Bools  # there was no fringe, so V was less than this


def visibilities_of(session: Session, view: View, priors: Priors) -> list[Visibilities]:
    """A missing fringe is an upper limit only where both stations had other fringes in that scan."""
    fringes = session.fringes
    if fringes is None:
        return []
    ends = view.pointings.ends
    step = _steps(view)
    has_fringe = np.bincount(ends[session.detected].ravel(), minlength=len(view.pointings)) > 0
    both_worked = has_fringe[ends].all(axis=1)
    found = []
    for column, letters in enumerate(fringes.bands):
        if not set(letters) <= BAND_HZ.keys():
            continue
        visibility = scheduled_visibility(fringes, column)
        snr = np.nan_to_num(fringes.snr[:, column], nan=_USUAL_SNR)
        is_part = letters in broadband.BANDS  # of a fringe that was searched for in all four bands at once
        is_limit = (snr < DETECTION_SNR) & (not is_part)
        visibility = np.where(is_limit, visibility * DETECTION_SNR / np.maximum(snr, 1e-3), visibility)
        rows = (visibility > 0) & np.where(is_limit, both_worked, session.detected) & ~session.repeats
        if not rows.any():
            continue
        gains = {band: _gain(session, view, priors, band) for band in letters}
        shares = _shares(session, step, gains, priors) if letters == BROADBAND_LETTERS else {letters: 1.0}
        for band, share in shares.items():
            zenith = visibility * share / gains[band]
            found.append(
                Visibilities(
                    band=band,
                    stations=session.stations,
                    sources=session.sources,
                    ends=session.ends[rows],
                    source=session.source[rows],
                    step=step[rows],
                    log_zenith=np.log(zenith[rows]),
                    snr=np.where(is_limit, DETECTION_SNR, snr)[rows],
                    is_limit=is_limit[rows],
                )
            )
    return found


def scheduled_visibility(fringes: Fringes, column: int) -> Floats:
    """(observation,): SNR / (efficiency × √bits). Where the bits are not stored, the amplitude gives SNR / √bits."""
    sample_bits = fringes.sample_bits[:, column]
    if fringes.bands[column] == BROADBAND_LETTERS:
        sample_bits = np.nan_to_num(sample_bits, nan=_BROADBAND_SAMPLE_BITS)
    either = float(np.mean(list(EFFICIENCY.values())))
    efficiency = np.select([sample_bits == bits for bits in EFFICIENCY], list(EFFICIENCY.values()), either)
    per_root_bit = fringes.snr[:, column] / np.sqrt(fringes.bits[:, column])
    from_amplitude = fringes.amplitude[:, column] * FRINGE_EFFICIENCY
    return np.where(np.isfinite(per_root_bit), per_root_bit, from_amplitude) / efficiency


def _steps(view: View) -> Ints:
    ends = view.pointings.ends
    baseline_m = view.xyz_m[ends[:, 1]] - view.xyz_m[ends[:, 0]]
    projected_km = np.linalg.norm(np.cross(baseline_m, view.direction[ends[:, 0]]), axis=1) / 1e3
    return np.minimum(projected_km // FLUX_STEP_KM, FLUX_STEPS - 1).astype(int)


def _gain(session: Session, view: View, priors: Priors, band: str) -> Floats:
    """(observation,): V over V at the zenith. An SEFD grows by the catalog's max(1, c₀ + c₁ / sinʸ(elevation))."""
    equipment = [priors.equipment(name, band in broadband.BANDS) for name in session.stations]
    terms = np.array([own.sefd_elevation.get(band, _LEVEL_SEFD) for own in equipment])
    power, flat, slant = terms[view.station].T
    growth = np.maximum(flat + slant / view.sine**power, 1.0)
    return growth[view.pointings.ends].prod(axis=1) ** -0.5


def _shares(session: Session, step: Ints, gains: dict[str, Floats], priors: Priors) -> dict[str, Floats]:
    """Each band's V over the mean of all four, as the priors have it. Only that mean was stored."""
    predicted = {}
    for band, gain in gains.items():
        sefds_jy = [priors.equipment(name, True).sefd_jy.get(band, UNLISTED_SEFD_JY) for name in session.stations]
        profiles = [priors.flux_jy(name, band) for name in session.sources]
        fluxes_jy = np.array([np.full(FLUX_STEPS, UNLISTED_FLUX_JY) if own is None else own for own in profiles])
        predicted[band] = (
            gain * fluxes_jy[session.source, step] / np.sqrt(np.array(sefds_jy)[session.ends].prod(axis=1))
        )
    mean = np.mean(list(predicted.values()), axis=0)
    return {band: own / mean for band, own in predicted.items()}
