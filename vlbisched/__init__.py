"""Schedule, simulate and solve geodetic VLBI sessions with one solver.

The names below are the whole public API. They load on first use, so that importing this package is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from vlbisched.shadowing import refuse_shadowed_packages

_HOMES = {
    "catalogs.catalog": ("Catalog",),
    "catalogs.support.errors": ("VlbiError", "InputError"),
    "catalogs.version": ("__version__",),
    "solver.combine.session_sinex": ("write_sinex",),
    "solver.config": ("Config", "make_config", "read_config"),
    "solver.eop_entries": ("write_eop",),
    "solver.formats.edit_file": ("read_edits", "write_edits"),
    "solver.formats.ngs_writer": ("write_ngs",),
    "solver.formats.sessions": ("read_session",),
    "solver.formats.troposphere_sinex": ("write_troposphere",),
    "solver.formats.vgosdb_writer": ("write_vgosdb",),
    "solver.session": ("Session",),
    "solver.solution": ("Solution",),
    "vlbisched.api.combine": ("combine",),
    "vlbisched.api.fetch": ("fetch",),
    "vlbisched.api.figures": ("figures",),
    "vlbisched.api.learn": ("learn",),
    "vlbisched.api.operations": ("schedule_range",),
    "vlbisched.api.products": ("write_report", "write_csv"),
    "vlbisched.api.results": ("Study", "Campaign"),
    "vlbisched.api.schedule": ("schedule", "improve", "replan", "check"),
    "vlbisched.api.solve": ("solve", "delays"),
    "vlbisched.api.study": ("Simulation", "simulate"),
    "vlbisched.api.study_options": ("study",),
    "vlbisched.api.submit": ("submit",),
    "vlbisched.api.sweep": ("sweep",),
    "vlbisched.editors.schedule_editor": ("ScheduleEditor",),
    "vlbisched.editors.session_editor": ("SessionEditor",),
    "vlbisched.formats.schedules": ("read_schedule", "write_schedule"),
    "vlbisched.scheduling.model.plan": ("Plan",),
    "vlbisched.scheduling.model.plan_files": ("make_plan", "read_plan", "write_plan", "plan_of_session"),
    "vlbisched.scheduling.model.schedule": ("Schedule",),
}

# Type checkers and editors see plain imports, and no `__getattr__` that would let a misspelt name pass.
if TYPE_CHECKING:
    from catalogs.catalog import Catalog as Catalog
    from catalogs.support.errors import InputError as InputError
    from catalogs.support.errors import VlbiError as VlbiError
    from catalogs.version import __version__ as __version__
    from solver.combine.session_sinex import write_sinex as write_sinex
    from solver.config import Config as Config
    from solver.config import make_config as make_config
    from solver.config import read_config as read_config
    from solver.eop_entries import write_eop as write_eop
    from solver.formats.edit_file import read_edits as read_edits
    from solver.formats.edit_file import write_edits as write_edits
    from solver.formats.ngs_writer import write_ngs as write_ngs
    from solver.formats.sessions import read_session as read_session
    from solver.formats.troposphere_sinex import write_troposphere as write_troposphere
    from solver.formats.vgosdb_writer import write_vgosdb as write_vgosdb
    from solver.session import Session as Session
    from solver.solution import Solution as Solution
    from vlbisched.api.combine import combine as combine
    from vlbisched.api.fetch import fetch as fetch
    from vlbisched.api.figures import figures as figures
    from vlbisched.api.learn import learn as learn
    from vlbisched.api.operations import schedule_range as schedule_range
    from vlbisched.api.products import write_csv as write_csv
    from vlbisched.api.products import write_report as write_report
    from vlbisched.api.results import Campaign as Campaign
    from vlbisched.api.results import Study as Study
    from vlbisched.api.schedule import check as check
    from vlbisched.api.schedule import improve as improve
    from vlbisched.api.schedule import replan as replan
    from vlbisched.api.schedule import schedule as schedule
    from vlbisched.api.solve import delays as delays
    from vlbisched.api.solve import solve as solve
    from vlbisched.api.study import Simulation as Simulation
    from vlbisched.api.study import simulate as simulate
    from vlbisched.api.study_options import study as study
    from vlbisched.api.submit import submit as submit
    from vlbisched.api.sweep import sweep as sweep
    from vlbisched.editors.schedule_editor import ScheduleEditor as ScheduleEditor
    from vlbisched.editors.session_editor import SessionEditor as SessionEditor
    from vlbisched.formats.schedules import read_schedule as read_schedule
    from vlbisched.formats.schedules import write_schedule as write_schedule
    from vlbisched.scheduling.model.plan import Plan as Plan
    from vlbisched.scheduling.model.plan_files import make_plan as make_plan
    from vlbisched.scheduling.model.plan_files import plan_of_session as plan_of_session
    from vlbisched.scheduling.model.plan_files import read_plan as read_plan
    from vlbisched.scheduling.model.plan_files import write_plan as write_plan
    from vlbisched.scheduling.model.schedule import Schedule as Schedule
else:
    __all__ = [name for names in _HOMES.values() for name in names]

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                refuse_shadowed_packages()
                return getattr(import_module(module), name)
        raise AttributeError(f"module 'vlbisched' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return sorted(__all__)
