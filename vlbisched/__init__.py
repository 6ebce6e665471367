"""Schedule, simulate and solve geodetic VLBI sessions with one solver.

The names below are the whole public API. They load on first use, so that importing this package is instant.
"""

from importlib import import_module
from typing import Any

from vlbisched.shadowing import refuse_shadowed_packages

_HOMES = {
    "catalogs.catalog": ("Catalog",),
    "catalogs.support.errors": ("VlbiError", "InputError"),
    "catalogs.version": ("__version__",),
    "solver.combine.exchange": ("write_sinex",),
    "solver.delay_table": ("delays",),
    "solver.config": ("Config", "make_config", "read_config"),
    "solver.formats.sessions": ("read_session",),
    "solver.formats.ngs_writer": ("write_ngs",),
    "solver.formats.edit_file": ("read_edits", "write_edits"),
    "solver.session": ("Session",),
    "solver.solution": ("Solution",),
    "solver.solve": ("solve",),
    "vlbisched.scheduling.model.plan": ("Plan",),
    "vlbisched.scheduling.model.plan_files": ("make_plan", "read_plan", "write_plan", "plan_of_session"),
    "vlbisched.scheduling.model.schedule": ("Schedule",),
    "vlbisched.formats.schedules": ("read_schedule", "write_schedule"),
    "vlbisched.api.schedule": ("schedule", "improve", "replan", "check"),
    "vlbisched.api.operations": ("schedule_range",),
    "vlbisched.api.fetch": ("fetch",),
    "vlbisched.api.combine": ("combine",),
    "vlbisched.api.study": ("simulate", "study"),
    "vlbisched.api.sweep": ("sweep",),
}
__all__ = [name for names in _HOMES.values() for name in names]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            refuse_shadowed_packages()
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'vlbisched' has no attribute '{name}'")


def __dir__() -> list[str]:
    return sorted(__all__)
