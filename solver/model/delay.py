"""The theoretical delay and rate of each observation, as the sum of the effects."""

from collections.abc import Callable

import numpy as np

from catalogs.support.arrays import Floats
from solver.model import (
    air_loading,
    axis_offset,
    consensus,
    deformation,
    galactic,
    gravity,
    ocean_loading,
    pole_tide,
    solid_tide,
    subdaily,
    troposphere,
)
from solver.model.apriori import Effect
from solver.model.thesis import barycentric, media, nutation, tide
from solver.model.view import View, view_of
from solver.model.weather import Weather

_HALF_STEP_S = 0.1  # truncation and rounding then cost a rate less than 10⁻¹⁵


def delay_terms(view: View, weather: Weather) -> dict[str, Floats]:
    """Seconds for each observation, by effect."""
    effects: dict[Effect, Callable[[View], Floats]] = {
        "gravitational": gravity.delay_s,
        "galactic_aberration": galactic.delay_s,
        "tidal_eop": subdaily.tidal_s,
        "libration": subdaily.libration_s,
        "solid_tide": solid_tide.delay_s,
        "pole_tide": pole_tide.solid_s,
        "ocean_loading": ocean_loading.delay_s,
        "ocean_pole_tide": pole_tide.ocean_s,
        "atmosphere_tides": air_loading.tidal_s,
        "nontidal_loading": air_loading.nontidal_s,
        "pressure_loading": lambda v: air_loading.pressure_s(v, weather.load_hpa),
        "axis_offset": axis_offset.delay_s,
        "thermal": lambda v: deformation.thermal_s(v, weather.temperature_c),
        "sag": deformation.sag_s,
        "hydrostatic": lambda v: troposphere.hydrostatic_s(v, weather),
        "wet": troposphere.wet_s,
        "gradient": troposphere.gradient_s,
    }
    old = view.apriori.model.name == "thesis"
    if old:
        effects = {
            "diurnal_polar_motion": nutation.polar_motion_s,
            "solid_tide": tide.delay_s,
            "axis_offset": axis_offset.delay_s,
            "hydrostatic": media.atmosphere_s,
        }
    own = {name: effect(view) for name, effect in effects.items() if name not in view.apriori.model.without}
    terms = {"geometric": (barycentric if old else consensus).geometric_s(view)}
    terms |= {name: view.pointings.across(values) for name, values in own.items()}
    if old:
        terms["ionosphere"] = view.pointings.across(media.ionosphere_s(view))
    elif "hydrostatic" in own:
        terms["hydrostatic"] += consensus.coupling_s(view, own["hydrostatic"])
    return terms


def rate_terms(view: View, weather: Weather) -> dict[str, Floats]:
    """The time derivative of each term, with the weather held."""
    early, late = (delay_terms(view_of(view.apriori, view.pointings, s * _HALF_STEP_S), weather) for s in (-1, 1))
    return {name: (late[name] - early[name]) / (2 * _HALF_STEP_S) for name in late}


def total(terms: dict[str, Floats]) -> Floats:
    return np.sum(list(terms.values()), axis=0)
