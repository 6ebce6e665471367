"""A global solution as text and as tables."""

from pathlib import Path
from typing import Any

import numpy as np

from catalogs.support.settings import convert
from solver.combine.series import COMPONENTS, mean_and_scatter
from solver.config import Submit
from solver.eop_entries import campaign_entries
from solver.formats.eop_file import write_entries
from solver.formats.eop_series import write_eop_series
from vlbisched.reports.solution import wrapped
from vlbisched.reports.tables import aligned, write_csv

_SHOWN = 30


def eop_against_iers(found: dict[str, Any]) -> dict[str, tuple[list[float], list[float], list[float]]]:
    """By key: the epochs, the differences and their sigmas."""
    series: dict[str, Any] = {}
    for one in found["sessions"]:
        for key, change in one["eop_less_iers"].items():
            series.setdefault(key, []).append((one["epoch_mjd"], change, one["eop"][key]["sigma"]))
    return {key: tuple(map(list, zip(*rows, strict=True))) for key, rows in series.items()}  # type: ignore[misc]


def _most(title: str, header: list[str], rows: list[list[Any]]) -> list[str]:
    more = [f"  and {len(rows) - _SHOWN} more; -o DIR writes them all"] * (len(rows) > _SHOWN)
    return ["", title, *aligned(header, rows[:_SHOWN]), *more] if rows else []


def _mm(values: Any) -> list[str]:
    return [f"{1e3 * value:.1f}" for value in values]


def _helmert_lines(helmert: dict[str, Any]) -> list[str]:
    rows = [
        [words, *(f"{value:.1f}" for value in helmert[key])]
        for words, key in (("translation (mm)", "translation_mm"), ("rotation (µas)", "rotation_uas"))
    ]
    return [
        "",
        "Helmert fit to the a-priori positions",
        *aligned(["", "x", "y", "z"], rows),
        f"  The scale is {helmert['scale_ppb']:.2f} ppb, and a wrms of {helmert['wrms_mm']:.1f} mm is left",
    ]


def _eop_rows(found: dict[str, Any]) -> list[list[Any]]:
    rows = []
    for key, (epochs, changes, sigmas) in eop_against_iers(found).items():
        mean, scatter = mean_and_scatter(changes, sigmas)
        rows.append([key, len(epochs), f"{mean:.4f}", f"{scatter:.4f}" if len(epochs) > 1 else ""])
    return rows


def campaign_report(found: dict[str, Any]) -> list[str]:
    sessions = found["sessions"]
    lines = [f"{len(sessions)} sessions, {sum(one['used'] for one in sessions)} observations, "
             f"epoch MJD {found['epoch_mjd']:.1f}"]  # fmt: skip
    lines += _most(
        "Stations, less their a-priori positions (mm; * is outside the datum)",
        ["station", "sessions", "x", "y", "z", "±x", "±y", "±z"],
        [
            [name + " *" * (not one["in_datum"]), one["sessions"], *_mm(one["less_apriori_m"] + one["sigma_m"])]
            for name, one in found["stations"].items()
        ],
    )
    if helmert := found["helmert"]:
        lines += _helmert_lines(helmert)
    others = found["other_parameters"].items()
    rows = [[name, *(f"{one[key]:.4f}" for key in ("value", "sigma", "apriori"))] for name, one in others]
    lines += ["", "Other parameters", *aligned(["", "estimate", "sigma", "a priori"], rows)] * bool(rows)
    lines += _most(
        "Baselines: the weighted mean length, and the scatter in length, x, y and z (mm)",
        ["baseline", "sessions", "mean (m)", *COMPONENTS],
        [
            [name, one["sessions"], f"{one['length']['mean_m']:.4f}", *_mm(one[key]["scatter_m"] for key in COMPONENTS)]
            for name, one in sorted(found["baselines"].items(), key=lambda item: -item[1]["sessions"])
        ],
    )
    lines += _most(
        "Sources, less their a-priori positions (mas)",
        ["source", "scans", "east", "north", "±east", "±north", "scatter east", "scatter north"],
        [
            [name, one["scans"], *(f"{v:.3f}" for v in one["less_apriori_mas"] + one["sigma_mas"] + one["scatter_mas"])]
            for name, one in sorted(found["sources"].items(), key=lambda item: -item[1]["scans"])
        ],
    )
    lines += _most("EOP less the IERS's", ["", "sessions", "mean", "scatter"], _eop_rows(found))
    rows = [
        [f"{kind} sessions", len(own), *_mm(np.median(np.abs([one["error_m"] for one in own]), axis=0))]
        for kind, own in found["closure"].items()
        if own
    ]
    lines += _most("Closure: median error (mm)", ["", "triangles", "x", "y", "z"], rows)
    rows = [[f"{one['from']:g}", one["observations"], f"{one['rms_ps']:.1f}"] for one in found["air_mass"]]
    lines += _most("Residuals by the sum of both air masses", ["from", "observations", "rms ps"], rows)
    doubts = [f"{one['session']}: {words}" for one in sessions for words in one["quality_reasons"]]
    for title, notes in (("Doubtful sessions", doubts), ("Warnings", found["warnings"])):
        if notes:
            lines += ["", title, *wrapped(notes)]
    return lines


def _flat(row: dict[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in row.items():
        if isinstance(value, dict):
            flat |= {f"{key}.{inner}": own for inner, own in _flat(value).items()}
        elif isinstance(value, list) and value and isinstance(value[0], float):
            parts = {2: ("east", "north"), 3: COMPONENTS[1:], 4: COMPONENTS}[len(value)]
            flat |= {f"{key}.{part}": own for part, own in zip(parts, value, strict=True)}
        elif key not in ("series", "eop_correlations", "warnings", "quality_reasons"):
            flat[key] = " ".join(value) if isinstance(value, list) else value
    return flat


def write_campaign(found: dict[str, Any], folder: Path) -> None:
    tables = {
        key: [{"name": name, **one} for name, one in found[key].items()]
        for key in ("stations", "sources", "baselines", "other_parameters")
    }
    tables["baselines_by_session"] = [
        {"name": n, **row} for n, one in found["baselines"].items() for row in one["series"]
    ]
    tables["closure"] = [*found["closure"]["within"], *found["closure"]["across"]]
    for name, rows in {**tables, "sessions": found["sessions"], "air_mass": found["air_mass"]}.items():
        flat = [_flat(row) for row in rows]
        if header := list(dict.fromkeys(key for row in flat for key in row)):
            write_csv(folder / f"{name}.csv", header, ([row.get(key, "") for key in header] for row in flat))
    write_eop_series(found["sessions"], folder / "campaign.eoxy")
    author = convert(found["settings"].get("submit", {}), Submit, "the settings")
    entries = campaign_entries(found)
    for suffix in {entry.suffix for entry in entries}:
        of_kind = [entry for entry in entries if entry.suffix == suffix]
        write_entries(of_kind, folder / f"campaign{suffix}", author, merge=False)
