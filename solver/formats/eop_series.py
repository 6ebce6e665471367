"""An EOP series in the IVS format, version 2.2. A field that was not estimated is -0."""

from pathlib import Path
from typing import Any

from catalogs.constants import DAY_S
from catalogs.support.files import write_text
from catalogs.timescales import tai_minus_utc
from catalogs.version import MADE_BY
from solver.formats.eop_fields import CORRELATED, OFFSETS, RATES, Field

_MISSING = "-0"


def _values_and_sigmas(eop: dict[str, dict[str, float]], fields: tuple[Field, ...]) -> list[str]:
    return [
        f"{eop[key][part] * factor:.{decimals}f}" if key in eop else _MISSING
        for part in ("value", "sigma")
        for key, _, _, factor, decimals in fields
    ]


def _correlation(session: dict[str, Any], first: Field, second: Field) -> str:
    keys = list(session["eop"])
    if first.key not in keys or second.key not in keys:
        return _MISSING
    return f"{session['eop_correlations'][keys.index(first.key)][keys.index(second.key)]:.4f}"


def _line(session: dict[str, Any]) -> str:
    tai_mjd = session["epoch_mjd"] + float(tai_minus_utc(session["epoch_mjd"])) / DAY_S
    code = "_".join(session["session"].rpartition("-")[2].split())
    fields = [
        f"{tai_mjd:.6f}",
        *_values_and_sigmas(session["eop"], OFFSETS),
        f"{session['wrms_ps']:.0f}",
        *(_correlation(session, first, second) for first, second in CORRELATED),
        str(session["used"]),
        code,
        f"{session['hours']:.2f}",
        *_values_and_sigmas(session["eop"], RATES),
        session["network"],
    ]
    return " ".join(fields)


def write_eop_series(sessions: list[dict[str, Any]], path: Path) -> None:
    """`sessions` are those of a campaign. Field 18 is the session's name, since cards do not hold its code."""
    head = [f"# IVS EOP format 2.2, from {MADE_BY}", "# The celestial pole offsets are dX and dY to IAU 2006/2000A."]
    in_order = sorted(sessions, key=lambda session: session["epoch_mjd"])
    lines = [_line(session) for session in in_order if session["eop"]]
    write_text(path, "\n".join([*head, *lines, ""]))
