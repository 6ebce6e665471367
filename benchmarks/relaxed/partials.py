"""The best analysis with a finite number of parameters. Lengths are in mm.

The targets, each station's mean zenith delay and each clock's polynomial are free. Clocks and turbulence are sums of
modes with amplitudes of unit variance: the leading principal components of a sample of the station's rays. A pointing's
partials are its covariances with those (Nyström's method), so the modes never have more noise than the truth.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg

from benchmarks.relaxed.scans import Scans
from catalogs.constants import DAY_S, EARTH_RADIUS_M, EARTH_RATE, MAS, MM, PS, C
from catalogs.support.arrays import Floats, Ints
from simulator import atmosphere, clocks
from vlbisched.scheduling.model.schedule import Setup
from vlbisched.scheduling.observing.arrays import tables_of

_SAMPLE = 700  # rays
_TURBULENCE_MODES = 220
_CLOCK_MODES = 50
_MICROARCSECOND = MAS / 1000
_MICROSECOND = EARTH_RATE * 1e-6  # of UT1, in radians

Covariance = Callable[[Floats], Floats]  # of rays, each a row of its time and its lean east and north


class Partials(NamedTuple):
    """Of one station's pointings."""

    looks: Ints  # (pointing,)
    columns: Ints  # (column,): the parameters that they depend on
    values: Floats  # (pointing, column)
    remainder: Floats  # (pointing,): the variance that the modes leave out


class _Modes:
    def __init__(self, covariance: Covariance, sample: Floats, count: int) -> None:
        self._covariance = covariance
        self._sample = sample
        variances, shapes = linalg.eigh(self._among(sample), subset_by_index=(len(sample) - count, len(sample) - 1))
        self._to_amplitudes = shapes / np.sqrt(variances)

    def _among(self, rays: Floats) -> Floats:
        order = np.argsort(rays[:, 0])
        back = np.argsort(order)
        return self._covariance(rays[order])[np.ix_(back, back)]

    def at(self, rays: Floats) -> tuple[Floats, Floats]:
        """(ray, mode): the partials; and (ray,): the variance that remains."""
        size = len(self._sample)
        values = []
        variances = []
        for first in range(0, len(rays), size):
            joint = self._among(np.vstack([self._sample, rays[first : first + size]]))
            values.append(joint[size:, :size] @ self._to_amplitudes)
            variances.append(joint.diagonal()[size:])
        partials = np.vstack(values)
        return partials, np.maximum(np.concatenate(variances) - np.sum(partials**2, axis=1), 0)


def _turbulence_mm2(noise, rays: Floats) -> Floats:
    return atmosphere.turbulence_m2(noise, rays[:, 1:], rays[:, 0].copy()) / MM**2


def _clock_mm2(noise, length_s: float, rays: Floats) -> Floats:
    return clocks.covariance(noise, rays[:, 0], length_s) * (C / MM) ** 2


class Model:
    """The parameters are the EOP, the deformations of the network, and then each station's own.

    targets: (parameter, row): the EOP, and then each station's x, y and z.
    prior: (parameter,): 1 for a mode, and 0 for what is free.
    """

    def __init__(self, setup: Setup, scans: Scans) -> None:
        self.setup = setup
        self._tables = tables_of(setup)
        estimate = setup.plan.estimate
        noises = [setup.plan.noise.at(antenna.name) for antenna in setup.antennas]
        self.white_mm2 = (noises[0].white_ps * PS * C / MM) ** 2
        self._deformations = self._without_net_motion() if estimate.positions else np.zeros((0, 0))
        rng = np.random.default_rng(0)
        self._modes = []
        prior = [np.zeros(len(estimate.eop) + self._deformations.shape[1])]
        for station, noise in enumerate(noises):
            sample, _ = self._rays(scans, station, rng.choice(scans.looks_of(station), _SAMPLE))
            sample[:, 0] = np.linspace(0, setup.length_s, _SAMPLE)
            turbulence = _Modes(partial(_turbulence_mm2, noise), sample, _TURBULENCE_MODES)
            clock = _Modes(partial(_clock_mm2, noise, setup.length_s), sample[::2], _CLOCK_MODES)
            self._modes.append((turbulence, clock))
            prior.append(np.repeat([0, 1], [1 + len(self._clock_powers(station)), _TURBULENCE_MODES + _CLOCK_MODES]))
        self.prior = np.concatenate(prior)
        self._ends = np.cumsum([len(own) for own in prior])
        shared = linalg.block_diag(np.eye(len(estimate.eop)), self._deformations.T)
        self.targets = np.pad(shared, ((0, len(self.prior) - len(shared)), (0, 0)))

    def _without_net_motion(self) -> Floats:
        """(coordinate, deformation): the moves of the stations with no net translation or rotation."""
        places = self._tables.antennas["xyz"] / EARTH_RADIUS_M
        return linalg.null_space(np.hstack([np.vstack([np.eye(3), np.cross(np.eye(3), xyz)]) for xyz in places]))

    def _clock_powers(self, station: int) -> Ints:
        estimate = self.setup.plan.estimate
        is_reference = self.setup.antennas[station].name == estimate.reference_clock
        return np.arange(0 if is_reference else estimate.clock_degree + 1)

    def _rays(self, scans: Scans, station: int, looks: Ints) -> tuple[Floats, Floats]:
        """The rays, and their mapping function."""
        east, north, up = self._tables.antennas["axes"][station] @ scans.direction[looks].T
        return np.column_stack([scans.time_s[looks], east / up, north / up]), 1 / up

    def _of_targets(self, station: int, direction: Floats, time_s: Floats) -> Floats:
        """The pole turns the Earth about its own x and y, and nutation about those of the sky."""
        x, y, z = np.cross(self._tables.antennas["xyz"][station] / MM, direction).T
        nutation = (x + 1j * y) * np.exp(1j * (self._tables.rules["angle"][0] + EARTH_RATE * time_s))
        turns = {"x_pole_uas": y, "y_pole_uas": x, "dx_uas": nutation.imag, "dy_uas": nutation.real}
        by_name = {name: turn * _MICROARCSECOND for name, turn in turns.items()} | {"ut1_us": z * _MICROSECOND}
        columns = [by_name[name] for name in self.setup.plan.estimate.eop]
        if self._deformations.size:
            columns.append(direction @ self._deformations[3 * station : 3 * station + 3])
        return np.column_stack(columns)

    def partials(self, scans: Scans) -> list[Partials]:
        """By station."""
        partials = []
        for station, (turbulence, clock) in enumerate(self._modes):
            looks = scans.looks_of(station)
            time_s = scans.time_s[looks]
            rays, mapping = self._rays(scans, station, looks)
            of_air, air_left = turbulence.at(rays)
            of_clock, clock_left = clock.at(rays)
            of_targets = self._of_targets(station, scans.direction[looks], time_s)
            polynomial = (time_s[:, None] / DAY_S) ** self._clock_powers(station)
            values = np.column_stack([of_targets, mapping, polynomial, of_air * mapping[:, None], of_clock])
            columns = np.r_[: self._ends[0], self._ends[station] : self._ends[station + 1]]
            partials.append(Partials(looks, columns, values, air_left * mapping**2 + clock_left))
        return partials

    def log_score(self, variances: Floats) -> tuple[float, Floats]:
        """From the variance of each row of `targets`; and its derivative by each."""
        count = len(self.setup.plan.estimate.eop)
        eop = variances[:count]
        if not self._deformations.size:
            return np.log(eop).mean() / 2, 1 / (2 * count * eop)
        scatters = np.sqrt(variances[count:].reshape(-1, 3).sum(axis=1))
        slopes = np.append(1 / (4 * count * eop), np.repeat(1 / (4 * scatters.sum() * scatters), 3))
        return np.log(eop).mean() / 4 + np.log(scatters.mean()) / 2, slopes
