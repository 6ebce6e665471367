"""How the true SNRs differ from the scheduled ones, and which fringes are then too weak to be found."""

import numpy as np

from catalogs.support.arrays import Bools, Floats
from solver.session import DETECTION_SNR, Session

LEAST_BANDS = 3  # with fewer, phases cannot be connected from band to band


def undetected(snr: Floats) -> Bools:
    """Whether each observation is too weak for a fringe to be found. `snr` is (observation, band), NaN if unknown.

    A broadband fringe is sought in all bands together, so its SNR is √Σ SNR². Otherwise each band needs its own.
    """
    broadband = np.isfinite(snr).sum(axis=1) >= LEAST_BANDS
    combined = np.sqrt(np.nansum(snr**2, axis=1))
    return np.where(broadband, combined < DETECTION_SNR, (snr < DETECTION_SNR).any(axis=1))


def snr_factors(session: Session, sefd_factors: Floats, flux_factors: Floats) -> Floats:
    """(observation,): the true SNR over the scheduled, flux / √(SEFD₁ SEFD₂). The factors are by station and source."""
    return flux_factors[session.source] / np.sqrt(sefd_factors[session.ends].prod(axis=1))


def has_snrs(session: Session) -> bool:
    return session.fringes is not None and bool(np.isfinite(session.fringes.snr).any())


def faded(session: Session, snr_factor: Floats) -> Bools:
    """(observation,): its SNR has fallen, and is below the detection limit. Never where the SNR is unknown."""
    if session.fringes is None:
        return np.zeros(len(session), bool)
    return (snr_factor < 1) & undetected(session.fringes.snr * snr_factor[:, None])


def drawn_flux_factors(flux_error: float, sources: int, rng: np.random.Generator) -> Floats:
    """(source,): exp(flux_error × z), for a standard normal z."""
    return np.exp(flux_error * rng.standard_normal(sources))


def mean_variance_factor(flux_error: float) -> float:
    """The mean of 1 / factor² over `drawn_flux_factors`, exp(2 flux_error²), by which the white variance grows."""
    return float(np.exp(2 * flux_error**2))
