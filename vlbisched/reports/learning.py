"""What `learn` has changed against the catalogs, as text."""

from collections.abc import Mapping, Sequence
from math import log
from typing import Any

from catalogs.readers.learnt import FLUX_STEP_KM
from vlbisched.reports.tables import aligned

Entries = Mapping[str, Mapping[str, Any]]

_MOST_SOURCES = 10
_SHOWN_STEPS = (1, 8)  # of the projected baseline: a short one, and a long one
_FAINT_JY = 0.1  # changes below this matter to no schedule


def learning_report(learnt: Mapping[str, Any]) -> list[str]:
    stations = learnt["stations"]
    lines = [f"Learnt from {', '.join(learnt['learnt_from'])}. Each cell is: the catalogs' → learnt."]
    for section in (_noise(stations), _sefds(stations), _drives(stations), _sources(learnt["sources"])):
        if section:
            lines += ["", *section]
    if learnt["warnings"]:
        lines += ["", *(f"warning: {warning}" for warning in learnt["warnings"])]
    return lines


def _arrow(before: float | None, now: float, unit: float = 1.0, form: str = "g") -> str:
    return f"{'none' if before is None else format(before / unit, form)} → {now / unit:{form}}"


def _cell(entry: Mapping[str, Any], key: str, unit: float, form: str) -> str:
    return _arrow(entry["catalog"][key], entry[key], unit, form) if key in entry["learnt"] else ""


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    """Without the rows that have nothing but a name."""
    filled = [row for row in rows if any(row[1:])]
    return aligned(header, filled) if filled else []


def _noise(stations: Entries) -> list[str]:
    rows = [
        (name, _cell(own, "cn", 1e-7, ".2f"), _cell(own, "clock_allan", 1e-14, ".1f"), _cell(own, "loss", 0.01, ".1f"))
        for name, own in stations.items()
    ]
    return _table(("station", "Cn, 1e-7", "clock, 1e-14", "scans lost, %"), rows)


def _sefds(stations: Entries) -> list[str]:
    def cell(station: Mapping[str, Any], band: str) -> str:
        before_jy = station["catalog"]["sefd_jy"].get(band)
        now_jy = station["sefd_jy"].get(band)
        return "" if now_jy == before_jy else _arrow(before_jy, now_jy, form=".0f")

    bands = sorted({band for own in stations.values() for band in own["sefd_jy"] if cell(own, band)})
    rows = [(name, *(cell(own, band) for band in bands)) for name, own in stations.items()]
    return _table(("SEFD, Jy", *bands), rows)


def _drives(stations: Entries) -> list[str]:
    rows = []
    for name, own in stations.items():
        if "slew_deg_min" in own["learnt"] and "settle_s" in own["learnt"]:
            before = {key: own["catalog"][key] or (None, None) for key in ("slew_deg_min", "settle_s")}
            rows.append((name, *(_arrow(before[key][axis], own[key][axis]) for axis in (0, 1) for key in before)))
    return _table(("slews", "axis 1, °/min", "settling, s", "axis 2, °/min", "settling, s"), rows)


def _fluxes_jy(source: Mapping[str, Any], band: str) -> list[tuple[float | None, float]]:
    """Before and now, at the steps that are shown."""
    before = source["catalog"]["flux_jy"].get(band)
    now = source["flux_jy"][band]
    return [(before[step] if before else None, now[min(step, len(now) - 1)]) for step in _SHOWN_STEPS]


def _flux_change(source: Mapping[str, Any], band: str) -> float:
    pairs = _fluxes_jy(source, band)
    return sum(abs(log((now + _FAINT_JY) / (before + _FAINT_JY))) for before, now in pairs if before is not None)


def _sources(sources: Entries) -> list[str]:
    """Those whose flux has changed most, each in the band in which it has; or those whose structure noise has."""

    def change(name: str) -> tuple[float, float]:
        own = sources[name]
        flux = max((_flux_change(own, band) for band in own["flux_jy"]), default=0.0)
        return flux, abs(log(own["structure_ps"] / own["catalog"]["structure_ps"]))

    rows = []
    for name in sorted(sources, key=change, reverse=True)[:_MOST_SOURCES]:
        own = sources[name]
        fluxes = ["", "", ""]
        if own["flux_jy"]:
            band = max(own["flux_jy"], key=lambda band: _flux_change(sources[name], band))
            fluxes = [band, *(_arrow(before, now, form=".2f") for before, now in _fluxes_jy(own, band))]
        rows.append((name, *fluxes, _cell(own, "structure_ps", 1.0, ".1f")))
    steps = [f"Jy at {(step + 0.5) * FLUX_STEP_KM:g} km" for step in _SHOWN_STEPS]
    table = _table(("source", "band", *steps, "structure, ps"), rows)
    return [f"The {len(rows)} of {len(sources)} sources that changed most:", *table] if table else []
