"""The words of `combine --estimate`, each with the keys of `[combine]` that it sets."""

from collections.abc import Sequence

from catalogs.support.errors import InputError, unknown

GLOBALS: dict[str, dict[str, bool | str]] = {
    "velocities": {"velocities": True},
    "sources": {"sources": True},
    "axis-offsets": {"axis_offsets": True},
    "precession": {"precession": True},
    "gamma": {"gamma": True},
    "positions": {"positions": True},
    "love": {"love": "overall"},
    "love-by-station": {"love": "by-station"},
    "pressure-loading": {"pressure_loading": True},
}


def combine_keys(estimate: str | Sequence[str]) -> dict[str, bool | str]:
    """`estimate` is a list of the words, or one text with commas or spaces between them."""
    text = estimate if isinstance(estimate, str) else " ".join(estimate)
    words = text.lower().replace(",", " ").replace("_", "-").split()
    keys: dict[str, bool | str] = {}
    for word in words:
        if word not in GLOBALS:
            raise InputError("--estimate: " + unknown("parameter", word, GLOBALS))
        keys |= GLOBALS[word]
    if "love" in words and "love-by-station" in words:
        raise InputError("--estimate: give love or love-by-station, not both")
    return keys
