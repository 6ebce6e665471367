"""Small plans, and their schedules."""

from functools import cache

import vlbisched
from tests.helpers import CATALOG
from vlbisched.api.study_files import Analysis, base_plan, sweep_points
from vlbisched.api.study_keys import read_study_file
from vlbisched.formats.readiness import station_faults
from vlbisched.scheduling.observing.faults import find_faults

START = "2025-03-03 18:00"
EUROPE = ["MATERA", "MEDICINA", "ONSALA60", "WETTZELL", "YEBES40M"]
PLAN_TEXT = 'start = 2025-03-03T18:00:00\nhours = 1\nstations = ["KOKEE", "WETTZELL"]\n'


def plan(**keys):
    return vlbisched.make_plan(**{"start": START, "hours": 3, "stations": EUROPE, **keys})


def made(iterations=0, **keys):
    """A schedule, which has been checked to have no fault. Its Cn is a fixed one, unless `noise` is given."""
    schedule = vlbisched.schedule(plan(**{"noise": {"cn": 1.8e-7}, **keys}), catalog=CATALOG, iterations=iterations)
    assert [*station_faults(schedule), *find_faults(schedule)] == []
    return schedule


@cache
def usual():
    return made()


def score(schedule):
    return vlbisched.check(schedule, catalog=CATALOG)["score"]


def points_of(path):
    """Those of a study file, under no options."""
    study = read_study_file(path)
    return sweep_points(study, base_plan(study, None, CATALOG), Analysis(), compare=False)
