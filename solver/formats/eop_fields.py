"""The quantities of a line of an IVS EOP series, in their order, which versions 2.2 and 3.0 share."""

from typing import NamedTuple


class Field(NamedTuple):
    key: str  # of a result's `eop`
    name: str  # in the header
    unit: str
    factor: float  # from the key's unit to that one
    decimals: int


_X = Field("x_pole_mas", "XPOL", "as", 1e-3, 8)
_Y = Field("y_pole_mas", "YPOL", "as", 1e-3, 8)
_UT1 = Field("ut1_utc_ms", "DUT1", "s", 1e-3, 9)
_DX = Field("dx_mas", "DX", "mas", 1, 4)
_DY = Field("dy_mas", "DY", "mas", 1, 4)
_NUTATION_RATE = Field("", "", "", 1, 4)  # never estimated
OFFSETS = (_X, _Y, _UT1, _DX, _DY)
RATES = (
    Field("x_pole_rate_mas_day", "XPOL_DER_1", "as/day", 1e-3, 8),
    Field("y_pole_rate_mas_day", "YPOL_DER_1", "as/day", 1e-3, 8),
    Field("lod_ms", "LOD", "s", 1e-3, 9),
    _NUTATION_RATE,
    _NUTATION_RATE,
)
CORRELATED = ((_X, _Y), (_X, _UT1), (_Y, _UT1), (_DX, _DY))
