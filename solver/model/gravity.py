"""Gravitational delay by the Sun, Moon, planets and Earth (IERS Conventions 2010, equations 11.1 to 11.7, 11.14).

Each logarithm is taken relative to the ray through the geocentre, so that a baseline's delay is a difference.
"""

import numpy as np

from catalogs.constants import EARTH_RADIUS_M, GM_EARTH, C
from catalogs.support.arrays import Floats, dot
from solver.model.sky import BODY_GM, SUN
from solver.model.view import View


def body_delays_s(view: View) -> Floats:
    """A column for each body of the sky, and a last one for the Earth."""
    source, station = view.celestial_source, view.celestial_m
    bodies = view.sky.bodies_m[view.epoch]
    ahead_s = np.maximum(dot(bodies, source[:, None]), 0) / C  # since the ray passed the body
    centre = view.sky.body_velocity[view.epoch] * ahead_s[..., None] - bodies
    retarded = station - view.sky.earth_velocity[view.epoch] * dot(source, station)[:, None] / C
    ray = centre + retarded[:, None]

    def reach(vector: Floats) -> Floats:
        return np.maximum(np.sqrt(dot(vector, vector)) + dot(vector, source[:, None]), 1.0)

    strength = (1 + view.apriori.gamma) / C**3
    delays = -strength * BODY_GM * np.log(reach(ray) / reach(centre))
    outward = centre[:, SUN] / np.linalg.norm(centre[:, SUN], axis=1, keepdims=True)
    delays[:, SUN] += C * (strength * BODY_GM[SUN] / reach(centre)[:, SUN]) ** 2 * dot(station, outward + source)
    earth = -strength * GM_EARTH * np.log(reach(station[:, None]) / EARTH_RADIUS_M)
    return np.hstack([delays, earth]) / view.retardation[:, None]


def delay_s(view: View) -> Floats:
    return body_delays_s(view).sum(axis=1)
