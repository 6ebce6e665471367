"""SEFDs and fluxes of one band, fitted together to the visibilities of all sessions.

    ln V = (f + g)(source, step) − ½ (s + d)(station 1) − ½ (s + d)(station 2)

f and s are the lasting ln flux and ln SEFD. g and d are one session's departures from them, and are the freer the older
that session is. A factor common to all fluxes and SEFDs changes no V, so only the priors fix it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from catalogs.readers.learnt import FLUX_STEPS
from catalogs.support.arrays import Bools, Floats, Ints
from vlbisched.learning.pooling import Figure, huber, recency
from vlbisched.learning.priors import STEP_MIDDLES_KM
from vlbisched.learning.visibilities import UNLISTED_FLUX_JY, UNLISTED_SEFD_JY, Visibilities

# All sigmas are of logarithms.
_SEFD_SIGMA = 0.5  # of a catalog's
_FLUX_SIGMA = 0.5  # of a catalog's, in the level of the whole profile
_UNLISTED_SIGMA = 1.5  # of the stand-in for an SEFD or a flux that no catalog has
_SHAPE_SIGMA = 0.35  # of a catalog's profile about its level
_SHAPE_KM = 4000.0  # over which those errors are alike
_STEP_SIGMA = 0.04  # of one step alone
_SESSION_SEFD_SIGMA = 0.15
_SESSION_FLUX_SIGMA = 0.12
_OBSERVATION_SIGMA = 0.2  # from pointing, weather and a source's lack of symmetry; 1 / SNR adds to it
_STUDENT_FREEDOM = 4.0
_ITERATIONS = 12


class Profile(NamedTuple):
    """A source's flux at each step of the projected baseline, and the weight of the evidence for it."""

    flux_jy: Floats
    weight: float = 0.0


class Sensitivity(NamedTuple):
    sefds_jy: dict[str, Figure]
    fluxes: dict[str, Profile]


@dataclass(frozen=True)
class _Departures:
    """Of one station or source in one session."""

    owner: Ints  # (departure,): the station or source
    recency: Floats  # (departure,)
    of_observation: Ints  # shaped as the observations' stations or sources

    @classmethod
    def of(cls, owner: Ints, session: Ints, recencies: Floats) -> "_Departures":
        keys, index = np.unique((owner.T * len(recencies) + session).T, return_inverse=True)
        own, own_session = np.divmod(keys, len(recencies))
        return cls(own, recencies[own_session], index.reshape(owner.shape))

    def evidence(self, session_sigma: float, observation_sigma: float) -> Floats:
        """For each owner: Σ recency / (a session's variance + that of the mean of its observations)."""
        observations = np.bincount(self.of_observation.ravel())
        return np.bincount(self.owner, self.recency / (session_sigma**2 + observation_sigma**2 / observations))


def fit_sensitivity(
    sessions: Sequence[Visibilities],
    ages_days: Sequence[float],
    sefds_jy: Mapping[str, Figure | None],
    fluxes: Mapping[str, Profile | None],
) -> Sensitivity:
    """The priors are `sefds_jy` and `fluxes`, with None for what no catalog has. Only what was seen comes back."""
    stations, ends = _indexed([(one.stations, one.ends) for one in sessions])
    sources, source = _indexed([(one.sources, one.source) for one in sessions])
    session = np.repeat(np.arange(len(sessions)), [len(one.step) for one in sessions])
    step = np.concatenate([one.step for one in sessions])
    recencies = recency(ages_days)
    by_station = _Departures.of(ends, session, recencies)
    by_source = _Departures.of(source, session, recencies)

    prior_sefds = [sefds_jy[name] or Figure(UNLISTED_SEFD_JY) for name in stations]
    prior_fluxes = [fluxes[name] or Profile(np.full(FLUX_STEPS, UNLISTED_FLUX_JY)) for name in sources]
    log_sefd = np.log([prior.value for prior in prior_sefds])
    log_flux = np.log([prior.flux_jy for prior in prior_fluxes])
    predicted = log_flux[source, step] - log_sefd[ends].mean(axis=1)

    lasting_design = [_selection(ends, len(stations), -0.5), _selection(source * FLUX_STEPS + step, log_flux.size, 1.0)]
    departure_design = [
        _selection(by_station.of_observation, len(by_station.owner), -0.5),
        _selection(by_source.of_observation, len(by_source.owner), 1.0),
    ]
    sefd_weights = np.array([_sefd_weight(sefds_jy[name]) for name in stations])
    shifts = _robust_fit(
        design=sparse.hstack([*lasting_design, *departure_design], format="csr"),
        misfit=np.concatenate([one.log_zenith for one in sessions]) - predicted,
        sigma=np.hypot(_OBSERVATION_SIGMA, 1 / np.concatenate([one.snr for one in sessions])),
        is_limit=np.concatenate([one.is_limit for one in sessions]),
        lasting_prior=sparse.block_diag([np.diag(sefd_weights), *(_profile_weights(fluxes[name]) for name in sources)]),
        departure_sigma=np.concatenate(
            [_SESSION_SEFD_SIGMA / np.sqrt(by_station.recency), _SESSION_FLUX_SIGMA / np.sqrt(by_source.recency)]
        ),
    )
    fitted_sefds_jy = np.exp(log_sefd + shifts[: len(stations)])
    fitted_fluxes_jy = np.exp(log_flux + shifts[len(stations) :].reshape(log_flux.shape))
    station_evidence = by_station.evidence(_SESSION_SEFD_SIGMA, 2 * _OBSERVATION_SIGMA)
    source_evidence = by_source.evidence(_SESSION_FLUX_SIGMA, _OBSERVATION_SIGMA)
    return Sensitivity(
        {
            name: Figure(float(fitted_sefds_jy[i]), prior_sefds[i].weight + float(station_evidence[i]))
            for i, name in enumerate(stations)
        },
        {
            name: Profile(fitted_fluxes_jy[i], prior_fluxes[i].weight + float(source_evidence[i]))
            for i, name in enumerate(sources)
        },
    )


def _indexed(sessions: Sequence[tuple[tuple[str, ...], Ints]]) -> tuple[list[str], Ints]:
    """The names that were observed, and all sessions' indices into them."""
    names = sorted({own[i] for own, index in sessions for i in np.unique(index)})
    return names, np.concatenate([np.searchsorted(names, own)[index] for own, index in sessions])


def _selection(columns: Ints, width: int, partial: float) -> sparse.csr_array:
    """A design matrix with this partial in each row's column, or columns."""
    rows = np.repeat(np.arange(len(columns)), columns.size // len(columns))
    return sparse.csr_array((np.full(columns.size, partial), (rows, columns.ravel())), shape=(len(columns), width))


def _sefd_weight(prior: Figure | None) -> float:
    return _SEFD_SIGMA**-2 + prior.weight if prior else _UNLISTED_SIGMA**-2


def _profile_weights(prior: Profile | None) -> Floats:
    """(step, step): the inverse covariance of a level, a smooth shape and single steps. Evidence shrinks all alike."""
    apart_km = np.subtract.outer(STEP_MIDDLES_KM, STEP_MIDDLES_KM)
    shape = _SHAPE_SIGMA**2 * np.exp(-0.5 * (apart_km / _SHAPE_KM) ** 2)
    level = (_FLUX_SIGMA if prior else _UNLISTED_SIGMA) ** 2
    firmness = 1 + prior.weight * _FLUX_SIGMA**2 if prior else 1.0
    return firmness * np.linalg.inv(level + shape + _STEP_SIGMA**2 * np.eye(FLUX_STEPS))


def _robust_fit(
    design: sparse.csr_array,
    misfit: Floats,
    sigma: Floats,
    is_limit: Bools,
    lasting_prior: sparse.coo_array,
    departure_sigma: Floats,
) -> Floats:
    """The lasting parameters, which come first, by iteratively reweighted least squares.

    An observation has the weight of Student's t, (ν + 1) / (ν + r²), and a session's departure has Huber's. An upper
    limit counts only while the fit lies above it.
    """
    lasting = lasting_prior.shape[0]
    weights = np.where(is_limit, 0.0, sigma**-2)
    departure_weights = departure_sigma**-2
    for _ in range(_ITERATIONS):
        prior = sparse.block_diag([lasting_prior, sparse.diags_array(departure_weights)])
        normal = design.T @ sparse.diags_array(weights) @ design + prior
        factors = splu(sparse.csc_array(normal), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0)
        shifts = factors.solve(design.T @ (weights * misfit))
        residual = (misfit - design @ shifts) / sigma
        weights = (_STUDENT_FREEDOM + 1) / (_STUDENT_FREEDOM + residual**2) / sigma**2
        weights[is_limit & (residual > 0)] = 0.0
        departure_weights = huber(shifts[lasting:] / departure_sigma) / departure_sigma**2
    return shifts[:lasting]
