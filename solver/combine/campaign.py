"""The results of a global solution, as plain data."""

from typing import Any

import numpy as np
from msgspec import structs

from catalogs import facts
from catalogs.catalog import Catalog
from catalogs.constants import EARTH_RADIUS_M, MAS, MM, UAS, YEAR_DAYS
from catalogs.sites import station_name
from catalogs.support.arrays import Floats
from solver.combine import series
from solver.combine.frame import Frame
from solver.combine.normal_equations import NormalPoint
from solver.combine.stack import Points, Stack
from solver.config import Combine
from solver.estimate.datum import helmert
from solver.estimate.kinds import EOP_BY_NAME, POSITION, PRECESSION, PRESSURE_LOADING, RA, SOURCE, VELOCITY, kind_of
from solver.session_codes import listed_code

_HELMERT_STATIONS = 3  # the fewest that give seven parameters
_HELMERT_FLOOR_MM2 = 1.0  # added to each variance, so that no coordinate takes all the weight


def stack_of(points: Points, wanted: Combine, catalog: Catalog) -> Stack:
    """`points` gives the normal points afresh each time it is called."""
    return Stack(points, Frame(catalog), _with_names(wanted, points, catalog))


def campaign(stack: Stack, points: Points) -> dict[str, Any]:
    """The object that `vlbisched combine --json` prints."""
    sessions = []
    closures: list[dict[str, Any]] = []
    air_masses: dict[float, Floats] = {}  # by bin: the count, and the sum of squared residuals
    baselines: dict[str, list[dict[str, Any]]] = {}
    sources: dict[str, list[Floats]] = {}
    for point in map(stack.frame.referred, points()):
        values, covariance = stack.corrections(point)
        sessions.append(_session(point, values, covariance, stack.frame.catalog))
        for name, row in series.baseline_rows(stack, point, values):
            baselines.setdefault(name, []).append(row)
        if stack.wanted.sources:
            for name, offsets in series.source_rows(stack, point, values):
                sources.setdefault(name, []).append(offsets)
        closures += series.closures_within(point)
        for edge, count, squares in point.header.air_mass:
            air_masses[edge] = air_masses.get(edge, np.zeros(2)) + np.array([count, squares])
    global_sources = sorted(name for name in sources if RA.label(name) in stack.index)
    return {
        "format": "vlbisched-campaign",
        "format_version": 1,
        "epoch_mjd": stack.epoch_mjd,
        "sessions": sessions,
        "stations": {name: _station(stack, name) for name in sorted(stack.segments)},
        "sources": {name: _source(stack, name, sources[name]) for name in global_sources},
        "other_parameters": _others(stack),
        "helmert": _helmert(stack),
        "baselines": {name: series.summarised(rows) for name, rows in sorted(baselines.items())},
        "closure": {"within": closures, "across": list(series.closures_across(baselines))},
        "air_mass": [
            {"from": edge, "observations": int(count), "rms_ps": float(np.sqrt(squares / count))}
            for edge, (count, squares) in air_masses.items()
            if count
        ],
        "warnings": _warnings(stack),
        "data_files": stack.frame.origins,
    }


def _warnings(stack: Stack) -> list[str]:
    warnings = []
    if len(parts := stack.parts) > 1:
        groups = " | ".join(" ".join(part) for part in parts)
        warnings.append(f"no session joins these parts of the network, so each has its own datum: {groups}")
    held = sorted(stack.frame.sessions.keys() - {station for station, _ in stack.segments.values()})
    if held and stack.wanted.positions:
        warnings.append(f"the sessions are too short to give {', '.join(held)} a global position")
    if stack.segments and stack.wanted.datum and not stack.datum:
        warnings.append("none of the datum's stations has a global position, so all the others stand in")
    unloaded = stack.frame.unloaded
    if unloaded and (stack.wanted.pressure_loading or _has_pressure_loading(stack)):
        warnings.append(
            f"the normal points of {len(unloaded)} session(s), from {unloaded[0]} on, were made without pressure "
            "loading, so their heights keep the weather's few mm and give no coefficient; give the sessions' files "
            "to reduce them anew"
        )
    return warnings


def _has_pressure_loading(stack: Stack) -> bool:
    return any(value for label, value in stack.frame.statics.items() if kind_of(label) is PRESSURE_LOADING)


def _with_names(wanted: Combine, points: Points, catalog: Catalog) -> Combine:
    """The settings with stations' codes and aliases replaced by their names."""
    known = list({name for point in points() for name in point.header.stations})
    lists = {}
    for key in ("datum", "axis_offsets", "pressure_loading"):
        given = getattr(wanted, key)
        if isinstance(given, tuple):
            lists[key] = tuple(station_name(catalog, name, known) for name in given)
    discontinuities = {station_name(catalog, name, known): dates for name, dates in wanted.discontinuities.items()}
    return structs.replace(wanted, **lists, discontinuities=discontinuities)


def _session_eop(point: NormalPoint, values: Floats, covariance: Floats) -> dict[str, Any]:
    sigma = np.sqrt(np.abs(covariance.diagonal()))
    totals = {}
    corrections = {}
    places = []
    for label, place in point.place.items():
        if eop := EOP_BY_NAME.get(label):
            total = point.apriori[place] + values[place]
            totals[eop.json_key] = {"value": total / eop.per_json_unit, "sigma": sigma[place] / eop.per_json_unit}
            corrections[eop.json_key] = values[place] / eop.per_json_unit
            places.append(place)
    correlations = covariance[np.ix_(places, places)] / np.outer(sigma[places], sigma[places])
    return {"eop": totals, "eop_less_iers": corrections, "eop_correlations": correlations.tolist()}


def _session(point: NormalPoint, values: Floats, covariance: Floats, catalog: Catalog) -> dict[str, Any]:
    header = point.header
    codes = catalog.table(facts.CODES)
    return {
        "session": header.session,
        "code": header.code or listed_code(header.session, header.span_mjd[0], header.stations, catalog),
        "quality": header.quality,
        "quality_reasons": header.quality_reasons,
        "epoch_mjd": header.epoch_mjd,
        "first_mjd": header.span_mjd[0],
        "last_mjd": header.span_mjd[1],
        "hours": 24 * (header.span_mjd[1] - header.span_mjd[0]),
        "used": header.used,
        "wrms_ps": header.wrms_ps,
        "network": "".join(codes[name].code if name in codes else "--" for name in header.stations),
        **_session_eop(point, values, covariance),
        "warnings": header.warnings,
    }


def _station(stack: Stack, segment: str) -> dict[str, Any]:
    name, _ = stack.segments[segment]
    site = stack.site(segment)
    move_m = stack.moves_m(segment)
    velocity = {}
    if stack.wanted.velocities:
        estimates = [stack.estimate(label) for label in VELOCITY.labels(name)]
        change_m_yr = np.array([estimate["value"] for estimate in estimates]) * MM
        move_m = move_m + change_m_yr * (site.mjd - stack.epoch_mjd) / YEAR_DAYS
        velocity = {
            "velocity_m_yr": (site.velocity_m_yr + change_m_yr).tolist(),
            "velocity_sigma_m_yr": [estimate["sigma"] * MM for estimate in estimates],
        }
    return {
        "xyz_m": (site.xyz_m + move_m).tolist(),
        "sigma_m": [stack.estimate(label)["sigma"] * MM for label in POSITION.labels(segment)],
        "less_apriori_m": move_m.tolist(),
        **velocity,
        "epoch_mjd": site.mjd,
        "sessions": stack.frame.sessions[name],
        "in_datum": segment in stack.datum,
    }


def _source(stack: Stack, name: str, rows: list[Floats]) -> dict[str, Any]:
    """`rows` are the source's `source_rows`, one for each session."""
    quasar = stack.frame.quasars[name]
    east, north = map(stack.estimate, SOURCE.labels(name))
    offsets_mas, sigmas_mas = np.split(np.transpose(rows), 2)
    return {
        "ra_deg": float(np.degrees(quasar.ra_rad + east["value"] * MAS / np.cos(quasar.dec_rad)) % 360),
        "dec_deg": float(np.degrees(quasar.dec_rad + north["value"] * MAS)),
        "sigma_mas": [east["sigma"], north["sigma"]],
        "less_apriori_mas": [east["value"], north["value"]],
        "scatter_mas": [series.mean_and_scatter(offsets_mas[axis], sigmas_mas[axis])[1] for axis in (0, 1)],
        "sessions": len(rows),
        "scans": stack.frame.scans[name],
    }


def _others(stack: Stack) -> dict[str, dict[str, float]]:
    """Totals; but the precession is the correction to the model's rate."""
    statics = stack.frame.statics
    others = {}
    for label in stack.index:
        if kind_of(label) is PRECESSION:
            apriori: float | None = 0.0
        elif label in statics:
            apriori = statics[label]
        else:  # one that all stations share has the first station's
            apriori = next((value for key, value in statics.items() if key.endswith(f".{label}")), None)
        if apriori is not None:
            others[label] = {**stack.estimate(label, apriori), "apriori": apriori or 0.0}
    return dict(sorted(others.items()))


def _helmert(stack: Stack) -> dict[str, Any]:
    """The seven parameters that take the a-priori frame to ours, weighted by each position's sigma."""
    segments = list(stack.segments)
    if len(segments) < _HELMERT_STATIONS:
        return {}
    xyz_m = np.array([stack.frame.site(*stack.segments[segment]).xyz_m for segment in segments])
    motions = np.column_stack([helmert(xyz_m).reshape(-1, 6), xyz_m.ravel() / EARTH_RADIUS_M])
    columns = [stack.index[label] for segment in segments for label in POSITION.labels(segment)]
    in_datum = np.repeat(np.isin(segments, stack.datum), 3)
    weights = in_datum / np.sqrt(stack.covariance.diagonal()[columns] + _HELMERT_FLOOR_MM2)
    fitted_mm = np.linalg.lstsq(motions * weights[:, None], stack.values[columns] * weights)[0]  # at the surface
    residual_mm = stack.values[columns] - motions @ fitted_mm
    return {
        "translation_mm": fitted_mm[:3].tolist(),
        "rotation_uas": (fitted_mm[3:6] * MM / EARTH_RADIUS_M / UAS).tolist(),
        "scale_ppb": float(fitted_mm[6] * MM / EARTH_RADIUS_M * 1e9),
        "wrms_mm": float(np.sqrt(np.average(residual_mm**2, weights=weights**2))),
    }
