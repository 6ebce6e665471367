"""An EOP series in the IVS format, version 2.2. A field that was not estimated is -0."""

from pathlib import Path
from typing import Any

from catalogs.support.files import write_text
from catalogs.timescales import tai_minus_utc
from catalogs.version import MADE_BY

# Each field's key, the factor to the format's unit, and its decimals.
_OFFSETS = (
    ("x_pole_mas", 1e-3, 8),
    ("y_pole_mas", 1e-3, 8),
    ("ut1_utc_ms", 1e-3, 9),
    ("dx_mas", 1, 4),
    ("dy_mas", 1, 4),
)
_RATES = (
    ("x_pole_rate_mas_day", 1e-3, 8),
    ("y_pole_rate_mas_day", 1e-3, 8),
    ("lod_ms", 1e-3, 9),
    ("", 1, 0),
    ("", 1, 0),
)
_CORRELATED = ((0, 1), (0, 2), (1, 2), (3, 4))


def _line(session: dict[str, Any]) -> str:
    eop, keys = session["eop"], list(session["eop"])

    def fields(table: tuple[tuple[str, float, int], ...]) -> list[str]:
        parts = ("value", "sigma")
        return [
            f"{eop[k][part] * unit:.{digits}f}" if k in eop else "-0" for part in parts for k, unit, digits in table
        ]

    pairs = [(_OFFSETS[a][0], _OFFSETS[b][0]) for a, b in _CORRELATED]
    correlations = [
        f"{session['eop_correlations'][keys.index(a)][keys.index(b)]:.4f}" if a in eop and b in eop else "-0"
        for a, b in pairs
    ]
    tai = session["epoch_mjd"] + float(tai_minus_utc(session["epoch_mjd"])) / 86400
    code = "_".join(session["session"].rpartition("-")[2].split())
    facts = [f"{session['wrms_ps']:.0f}", *correlations, str(session["used"]), code, f"{session['hours']:.2f}"]
    return " ".join([f"{tai:.6f}", *fields(_OFFSETS), *facts, *fields(_RATES), session["network"]])


def write_eop_series(sessions: list[dict[str, Any]], path: Path) -> None:
    """`sessions` are those of a campaign. Field 18 is the session's name, since cards do not hold its code."""
    head = [f"# IVS EOP format 2.2, from {MADE_BY}", "# The celestial pole offsets are dX and dY to IAU 2006/2000A."]
    lines = [_line(one) for one in sorted(sessions, key=lambda one: one["epoch_mjd"]) if one["eop"]]
    write_text(path, "\n".join([*head, *lines, ""]))
