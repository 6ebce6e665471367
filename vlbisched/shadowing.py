"""Our lower packages have common names, so a user's own `solver.py` can be imported in place of ours.

This module imports none of them.
"""

import sys
from importlib.util import find_spec
from pathlib import Path

_PACKAGES = ("catalogs", "solver", "simulator")
_INSTALLED_IN = Path(__file__).parents[1]


def refuse_shadowed_packages() -> None:
    """Raise an `ImportError` that names the file or folder which hides one of our packages. That file is not run."""
    for name in _PACKAGES:
        place = _imported_from(name)
        if place is not None and place.resolve() != (_INSTALLED_IN / name).resolve():
            raise ImportError(
                f"{place} hides vlbisched's own package '{name}'; rename it, or move it off Python's path",
                name=name,
                path=str(place),
            )


def _imported_from(name: str) -> Path | None:
    """The module's file or the package's folder that `import name` gives."""
    spec = getattr(sys.modules[name], "__spec__", None) if name in sys.modules else find_spec(name)
    if spec is None:
        return None
    place = next(iter(spec.submodule_search_locations or ()), spec.origin)
    return Path(place) if place else None
