"""Units as a reader knows them."""

# By a unit as astropy spells it, without its spaces.
_SYMBOLS = {
    "us": "µs",
    "uas": "µas",
    "uas/d": "µas/d",
    "deg": "°",
    "deg/min": "°/min",
    "deg/s2": "°/s²",
    "ns/d2": "ns/d²",
    "Tbyte": "TB",
    "m(-1/3)": "m^(−1/3)",
    "1e16/m2": "TECU",
}


def symbol_of(unit: str) -> str:
    """`deg / s2` gives `°/s²`."""
    compact = unit.replace(" ", "")
    return _SYMBOLS.get(compact, compact)
