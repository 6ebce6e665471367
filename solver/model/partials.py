"""Analytic partial derivatives of the arrival time at each pointing, and of its rate.

Every partial is an analytic function of the Earth's attitude. Evaluated on `turning(view)`, whose attitude has
its own time derivative as an imaginary part, it yields the partial of the delay rate as well, exactly and from
the same formula (the complex-step derivative: Squire and Trapp 1998).
"""

from collections.abc import Callable
from dataclasses import replace

import erfa
import numpy as np

from catalogs.constants import EARTH_RATE, C
from catalogs.geodesy import axes_at
from catalogs.support.arrays import Floats, dot, rotate, rotate_back
from solver.model.view import View

_STEP_S = 1e-6


def turning(view: View) -> View:
    spin = EARTH_RATE * rotate(view.to_terrestrial, view.sky.cip[view.epoch])
    change = -np.cross(spin[:, :, None], view.to_terrestrial, axis=1)
    attitude = view.to_terrestrial + 1j * _STEP_S * change
    return replace(view, to_terrestrial=attitude, celestial_m=rotate_back(attitude, view.xyz_m))


def rate_of(partial: Callable[[View], Floats], view: View) -> Floats:
    return np.imag(partial(turning(view))) / _STEP_S


def position_partials(view: View) -> Floats:
    """Seconds for each metre of x, y and z."""
    return view.per_metre


def rotation_partials(xyz_m: Floats, per_metre: Floats, celestial_axes: Floats) -> Floats:
    """For x, y (radians), UT1 (seconds), dX and dY. Each turns the Earth about one axis.

    `celestial_axes` has the GCRS axes as Earth-fixed columns.
    """
    torque = np.cross(xyz_m, per_metre)
    celestial = rotate_back(celestial_axes, torque)
    return np.stack(
        [-torque[..., 1], -torque[..., 0], EARTH_RATE * torque[..., 2], celestial[..., 1], -celestial[..., 0]], axis=-1
    )


def eop_partials(view: View) -> Floats:
    partials = rotation_partials(view.xyz_m, view.per_metre, view.to_terrestrial)
    # Moving the pole with the CIO locator held also turns the Earth about that pole, by (Y dX − X dY) / 2.
    x, y, _ = view.sky.cip[view.epoch].T
    about_z = dot(view.to_terrestrial[:, :, 2], np.cross(view.xyz_m, view.per_metre))
    partials[:, 3] -= y / 2 * about_z
    partials[:, 4] += x / 2 * about_z
    return partials


def source_partials(view: View) -> Floats:
    """Seconds for each radian along the sky: east (Δα cos δ) and north (Δδ)."""
    along = axes_at(*erfa.c2s(view.celestial_source))[:, :2]
    station, speed = rotate_back(view.to_terrestrial, view.xyz_m), view.sky.earth_velocity[view.epoch] / C
    lever = station / C + speed * dot(view.per_metre, view.xyz_m)[:, None]
    return -rotate(along, lever) / view.retardation[:, None]
