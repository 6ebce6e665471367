"""An EOP series in the IVS format, version 2.2. A field that was not estimated is -0."""

from pathlib import Path
from typing import Any, NamedTuple

from catalogs.constants import DAY_S
from catalogs.support.files import write_text
from catalogs.timescales import tai_minus_utc
from catalogs.version import MADE_BY
from solver.estimate.kinds import EOP_BY_NAME

_MISSING = "-0"


class _Field(NamedTuple):
    key: str  # in a campaign's JSON
    factor: float  # from that key's unit to the format's
    decimals: int


def _field(name: str, factor: float, decimals: int) -> _Field:
    return _Field(EOP_BY_NAME[name].json_key, factor, decimals)


_X = _field("x_pole_uas", 1e-3, 8)  # arcseconds
_Y = _field("y_pole_uas", 1e-3, 8)
_UT1 = _field("ut1_us", 1e-3, 9)  # seconds
_DX = _field("dx_uas", 1, 4)  # mas
_DY = _field("dy_uas", 1, 4)
_NUTATION_RATE = _Field("", 1, 0)  # never estimated
_OFFSETS = (_X, _Y, _UT1, _DX, _DY)
_RATES = (
    _field("x_rate_uas", 1e-3, 8),
    _field("y_rate_uas", 1e-3, 8),
    _field("lod_us", 1e-3, 9),
    _NUTATION_RATE,
    _NUTATION_RATE,
)
_CORRELATED = ((_X, _Y), (_X, _UT1), (_Y, _UT1), (_DX, _DY))


def _values_and_sigmas(eop: dict[str, dict[str, float]], fields: tuple[_Field, ...]) -> list[str]:
    return [
        f"{eop[key][part] * factor:.{decimals}f}" if key in eop else _MISSING
        for part in ("value", "sigma")
        for key, factor, decimals in fields
    ]


def _correlation(session: dict[str, Any], first: _Field, second: _Field) -> str:
    keys = list(session["eop"])
    if first.key not in keys or second.key not in keys:
        return _MISSING
    return f"{session['eop_correlations'][keys.index(first.key)][keys.index(second.key)]:.4f}"


def _line(session: dict[str, Any]) -> str:
    tai_mjd = session["epoch_mjd"] + float(tai_minus_utc(session["epoch_mjd"])) / DAY_S
    code = "_".join(session["session"].rpartition("-")[2].split())
    fields = [
        f"{tai_mjd:.6f}",
        *_values_and_sigmas(session["eop"], _OFFSETS),
        f"{session['wrms_ps']:.0f}",
        *(_correlation(session, first, second) for first, second in _CORRELATED),
        str(session["used"]),
        code,
        f"{session['hours']:.2f}",
        *_values_and_sigmas(session["eop"], _RATES),
        session["network"],
    ]
    return " ".join(fields)


def write_eop_series(sessions: list[dict[str, Any]], path: Path) -> None:
    """`sessions` are those of a campaign. Field 18 is the session's name, since cards do not hold its code."""
    head = [f"# IVS EOP format 2.2, from {MADE_BY}", "# The celestial pole offsets are dX and dY to IAU 2006/2000A."]
    in_order = sorted(sessions, key=lambda session: session["epoch_mjd"])
    lines = [_line(session) for session in in_order if session["eop"]]
    write_text(path, "\n".join([*head, *lines, ""]))
