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
from solver.combine.frame import Frame, kind_of
from solver.combine.normal_equations import NormalPoint
from solver.combine.stack import Points, Stack
from solver.config import Combine
from solver.estimate.datum import helmert
from solver.solution import EOP_KEYS


def stack_of(points: Points, wanted: Combine, catalog: Catalog) -> Stack:
    """`points` gives the normal points afresh each time it is called."""
    return Stack(points, Frame(catalog), _with_names(wanted, points, catalog))


def campaign(stack: Stack, points: Points) -> dict[str, Any]:
    wanted, catalog = stack.wanted, stack.frame.catalog
    sessions, within, air = [], list[dict[str, Any]](), dict[float, Floats]()
    baselines: dict[str, list[dict[str, Any]]] = {}
    sources: dict[str, list[Floats]] = {}
    for point in map(stack.frame.referred, points()):
        values, covariance = stack.corrections(point)
        sessions.append(_session(point, values, covariance, catalog))
        for name, row in series.baseline_rows(stack, point, values):
            baselines.setdefault(name, []).append(row)
        for name, offsets in series.source_rows(stack, point, values) if wanted.sources else ():
            sources.setdefault(name, []).append(offsets)
        within += series.closures_within(point)
        for edge, count, squares in point.header.air_mass:
            air[edge] = air.get(edge, np.zeros(2)) + np.array([count, squares])
    return {
        "format": "vlbisched-campaign",
        "format_version": 1,
        "epoch_mjd": stack.epoch_mjd,
        "sessions": sessions,
        "stations": {name: _station(stack, name) for name in sorted(stack.segments)},
        "sources": {n: _source(stack, n, own) for n, own in sorted(sources.items()) if f"{n}.ra_mas" in stack.index},
        "other_parameters": _others(stack),
        "helmert": _helmert(stack),
        "baselines": {name: series.summarised(rows) for name, rows in sorted(baselines.items())},
        "closure": {"within": within, "across": list(series.closures_across(baselines))},
        "air_mass": [
            {"from": edge, "observations": int(count), "rms_ps": float(np.sqrt(squares / count))}
            for edge, (count, squares) in air.items()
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
    return warnings


def _with_names(wanted: Combine, points: Points, catalog: Catalog) -> Combine:
    known = list({name for point in points() for name in point.header.stations})
    lists = {key: getattr(wanted, key) for key in ("datum", "axis_offsets")}
    return structs.replace(
        wanted,
        **{
            k: tuple(station_name(catalog, n, known) for n in own) for k, own in lists.items() if isinstance(own, tuple)
        },
        discontinuities={station_name(catalog, name, known): own for name, own in wanted.discontinuities.items()},
    )


def _session(point: NormalPoint, values: Floats, covariance: Floats, catalog: Catalog) -> dict[str, Any]:
    header, sigma = point.header, np.sqrt(np.abs(covariance.diagonal()))
    places = {EOP_KEYS[label][0]: i for label, i in point.place.items() if kind_of(label) == "eop"}
    codes, chosen = catalog.table(facts.CODES), list(places.values())
    return {
        "session": header.session,
        "quality": header.quality,
        "quality_reasons": header.quality_reasons,
        "epoch_mjd": header.epoch_mjd,
        "hours": 24 * (header.span_mjd[1] - header.span_mjd[0]),
        "used": header.used,
        "wrms_ps": header.wrms_ps,
        "network": "".join(codes[name].code if name in codes else "--" for name in header.stations),
        "eop": {k: {"value": (point.apriori[i] + values[i]) / 1e3, "sigma": sigma[i] / 1e3} for k, i in places.items()},
        "eop_less_iers": {key: values[i] / 1e3 for key, i in places.items()},
        "eop_correlations": (covariance[np.ix_(chosen, chosen)] / np.outer(sigma[chosen], sigma[chosen])).tolist(),
        "warnings": header.warnings,
    }


def _station(stack: Stack, segment: str) -> dict[str, Any]:
    name, site = stack.segments[segment][0], stack.site(segment)
    found = {"epoch_mjd": site.mjd, "sessions": stack.frame.sessions[name], "in_datum": segment in stack.datum}
    move, drift = stack.moves_m(segment), {}
    if stack.wanted.velocities:
        own = [stack.estimate(f"{name}.v{axis}_mm_yr") for axis in "xyz"]
        change = np.array([one["value"] for one in own]) * MM
        move = move + change * (site.mjd - stack.epoch_mjd) / YEAR_DAYS
        drift = {"velocity_m_yr": (site.velocity_m_yr + change).tolist()}
        drift["velocity_sigma_m_yr"] = [one["sigma"] * MM for one in own]
    sigma = [stack.estimate(f"{segment}.{axis}_mm")["sigma"] * MM for axis in "xyz"]
    return {"xyz_m": (site.xyz_m + move).tolist(), "sigma_m": sigma, "less_apriori_m": move.tolist(), **drift, **found}


def _source(stack: Stack, name: str, rows: list[Floats]) -> dict[str, Any]:
    quasar, table = stack.frame.quasars[name], np.transpose(rows)
    east, north = (stack.estimate(f"{name}.{part}_mas") for part in ("ra", "dec"))
    return {
        "ra_deg": float(np.degrees(quasar.ra_rad + east["value"] * MAS / np.cos(quasar.dec_rad)) % 360),
        "dec_deg": float(np.degrees(quasar.dec_rad + north["value"] * MAS)),
        "sigma_mas": [east["sigma"], north["sigma"]],
        "less_apriori_mas": [east["value"], north["value"]],
        "scatter_mas": [series.mean_and_scatter(table[i], table[i + 2])[1] for i in (0, 1)],
        "sessions": len(rows),
        "scans": stack.frame.scans[name],
    }


def _others(stack: Stack) -> dict[str, dict[str, float]]:
    """Totals; but the precession is the correction to the model's rate."""
    statics, found = stack.frame.statics, {}
    for label in stack.index:
        apriori = statics.get(label, next((v for key, v in statics.items() if key.endswith(f".{label}")), None))
        if apriori is not None or label == "precession_arcsec_century":
            found[label] = {**stack.estimate(label, apriori or 0.0), "apriori": apriori or 0.0}
    return dict(sorted(found.items()))


def _helmert(stack: Stack) -> dict[str, Any]:
    """The seven parameters that take the a-priori frame to ours, weighted by each position's sigma."""
    names = list(stack.segments)
    if len(names) < 3:
        return {}
    xyz = np.array([stack.frame.site(*stack.segments[name]).xyz_m for name in names])
    motions = np.column_stack([helmert(xyz).reshape(-1, 6), xyz.ravel() / EARTH_RADIUS_M])
    places = [stack.index[f"{name}.{axis}_mm"] for name in names for axis in "xyz"]
    sound = np.repeat([name in stack.datum for name in names], 3)
    weights = sound / np.sqrt(stack.covariance.diagonal()[places] + 1)
    found = np.linalg.lstsq(motions * weights[:, None], stack.values[places] * weights)[0]
    left = stack.values[places] - motions @ found
    return {
        "translation_mm": found[:3].tolist(),
        "rotation_uas": (found[3:6] * MM / EARTH_RADIUS_M / UAS).tolist(),
        "scale_ppb": float(found[6] * MM / EARTH_RADIUS_M * 1e9),
        "wrms_mm": float(np.sqrt(np.average(left**2, weights=weights**2))),
    }
