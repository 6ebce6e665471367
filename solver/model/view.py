"""How each pointing's station sees its source."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from catalogs.constants import EARTH_RATE, YEAR_DAYS, C
from catalogs.support.arrays import Floats, Ints, dot, rotate, rotate_back
from solver.model.apriori import Apriori
from solver.model.sky import Sky, sky_at
from solver.session import Pointings


@dataclass(frozen=True)
class View:
    """A row for each pointing. Vectors are Earth-fixed unless they are named celestial."""

    apriori: Apriori
    pointings: Pointings
    sky: Sky
    epoch: Ints  # the pointing's row of `sky`
    to_terrestrial: Floats
    xyz_m: Floats
    celestial_m: Floats
    celestial_velocity: Floats  # geocentric
    celestial_source: Floats  # barycentric
    celestial_apparent: Floats  # with aberration (equation 11.15)

    @property
    def station(self) -> Ints:
        return self.pointings.station

    @cached_property
    def direction(self) -> Floats:
        return rotate(self.to_terrestrial, self.celestial_apparent)

    @cached_property
    def local(self) -> Floats:
        """The direction's east, north and up components."""
        return rotate(self.apriori.axes[self.station], self.direction)

    @cached_property
    def sine(self) -> Floats:
        """Of the elevation in a vacuum, kept above 1°, where the troposphere's models end."""
        return np.where(self.local[:, 2].real > 0.0175, self.local[:, 2], 0.0175)

    @cached_property
    def elevation_rad(self) -> Floats:
        return np.arcsin(self.local[:, 2].clip(-1, 1))

    @cached_property
    def azimuth_rad(self) -> Floats:
        return np.arctan2(self.local[:, 0], self.local[:, 1]) % (2 * np.pi)

    @cached_property
    def per_metre(self) -> Floats:
        """Seconds of delay for each metre that the station moves: the gradient of equation 11.9."""
        source, speed = self.celestial_source, self.sky.earth_velocity[self.epoch] / C
        gradient = source + speed * (1 + dot(source, speed) / 2)[:, None]
        return rotate(self.to_terrestrial, gradient) / (-C * self.retardation[:, None])

    @cached_property
    def retardation(self) -> Floats:
        """The denominator of equation 11.9."""
        return 1 + dot(self.celestial_source, self.sky.earth_velocity[self.epoch] + self.celestial_velocity) / C

    def moved(self, displacement_m: Floats) -> Floats:
        return dot(self.per_metre, displacement_m)

    def moved_locally(self, east_north_up_m: Floats) -> Floats:
        return self.moved(rotate_back(self.apriori.axes[self.station], east_north_up_m))


def view_of(apriori: Apriori, pointings: Pointings, shift_s: float = 0.0) -> View:
    times, epoch = np.unique(pointings.time_s, return_inverse=True)
    sky = sky_at(apriori.day, times + shift_s, apriori.eop)
    years = (sky.mjd[epoch] - np.array([site.mjd for site in apriori.sites])[pointings.station]) / YEAR_DAYS
    drift = np.array([site.velocity_m_yr for site in apriori.sites])[pointings.station]
    xyz = apriori.xyz_m[pointings.station] + drift * years[:, None]
    rotation = sky.to_terrestrial[epoch]
    celestial = rotate_back(rotation, xyz)
    velocity = EARTH_RATE * np.cross(sky.cip[epoch], celestial)
    source = apriori.directions[pointings.source]
    speed = (sky.earth_velocity[epoch] + velocity) / C
    apparent = source + speed - source * dot(source, speed)[:, None]
    apparent /= np.linalg.norm(apparent, axis=1, keepdims=True)
    return View(apriori, pointings, sky, epoch, rotation, xyz, celestial, velocity, source, apparent)
