"""Every kind of file that we parse: how to make a small one, damage it, read it, and put it to use."""

import random
import re
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import vlbisched
from catalogs import eop, facts
from catalogs.readers.broadband import read_procedures
from catalogs.readers.coefficients import read_vmf3_days
from catalogs.readers.learnt import read_learnt
from catalogs.readers.loading import read_displacements
from catalogs.readers.master import read_master
from catalogs.support.files import read_text
from solver.delay_table import delays
from solver.formats.wrapper import parse_wrapper
from tests.catalog_samples import CATALOGS, PROCEDURES, PROGRAMMES
from tests.helpers import CATALOG, GENTLE, geometry, simulated
from tests.plans import PLAN_TEXT
from vlbisched.formats.draft import read_draft, write_draft
from vlbisched.formats.skd_writer import skd_text
from vlbisched.formats.vex_writer import vex_text
from vlbisched.scheduling.model.programmes import Programmes
from vlbisched.scheduling.model.setup import resolve

WORDS = ["", "0", "-1", "nan", "1e999", "1e14", "9" * 30, *"*;:=$\n\té", "\x1b[2J", "enddef;", "End"]
NUMBERS = ["0", "1", "-1", "0.000000001", "0.5", "61", "360", "99999", "100000000000"]
WRAPPER = """\
Begin Session
Head.nc
End Session
Begin Station KOKEE
Default_Dir KOKEE
Met.nc
End Station KOKEE
Begin Observation
Default_Dir Observables
TimeUTC.nc
End Observation
"""
CONFIG = """\
[estimate]
method = "kalman"
eop = ["ut1_us"]
epoch = 2025-03-03T18:00:00
zenith = { minutes = 30, step_mm = 5 }
constrain = { "ut1_us" = 100 }
[estimate.station.KOKEE]
clock_degree = 1
[editing]
outlier_sigma = 5
[model]
eop_offset = { ut1_ms = 0.1 }
"""
PLAN = f"""\
{PLAN_TEXT}sources = ["0059+581", "OJ287", "1803+784", "0016+731", "1044+719", "3C418", "0552+398", "0133+476"]
[rules]
min_scan_s = 40
max_scan_s = 200
min_repeat_s = 600
min_elevation_deg = 5
setup_s = 6
[bands.X]
rate_mbps = 160
efficiency = 0.6
min_snr = 20
wavelength_m = 0.035
[station.KOKEE]
slew_deg_min = [100, 100]
axis2_deg = [2, 88]
mask = [0, 5, 360]
sefd_jy = {{ X = 2000 }}
down = [{{ start = 2025-03-03T18:20:00, end = 2025-03-03T18:25:00 }}]
[source.OJ287]
flux_jy = {{ X = 2.0 }}
[[block]]
at_hours = [0.5]
seconds = 60
[[group]]
sources = ["3C418"]
least = 1
[optimize]
weights = {{ ut1 = 1 }}
floors = {{ sources = 3 }}
[noise]
cn = 0.0000001
height_m = 2000
wind_m_s = 8
white_ps = 25
clock_tau_s = 3000
clock_faults = [{{ kind = "wander", size_ns = 1, hours = 2 }}]
[estimate]
zenith = {{ minutes = 30, step_mm = 5 }}
added_noise_mm = 5
"""


class Kind(NamedTuple):
    write: Callable
    read: Callable
    use: Callable = lambda found, path: None


@cache
def hour():
    return simulated(geometry(("KOKEE", "WETTZELL"), 1.0, 300.0, day=60737), **GENTLE).session


@cache
def _plan():
    sources = ["0059+581", "OJ287", "1803+784", "0016+731", "1044+719"]
    return vlbisched.make_plan(start="2025-03-03 18:00", hours=0.5, stations=["KOKEE", "WETTZELL"], sources=sources)


@cache
def _schedule():
    made = vlbisched.schedule(_plan(), catalog=CATALOG, iterations=0)
    return made.with_scans(made.scans[:3])


def _typed(text):
    return lambda path: path.write_text(text)


def _judged(schedule, _):
    vlbisched.check(schedule, catalog=CATALOG)
    skd_text(schedule), vex_text(schedule)


def _planned(plan, _):
    _judged(vlbisched.schedule(plan, catalog=CATALOG, iterations=0), _)


def _as_data(_, path):
    catalog = vlbisched.Catalog([path.parent])
    if ".cat" in path.name:
        _judged(vlbisched.Schedule(resolve(_plan(), catalog), _schedule().scans), _)
    else:
        delays(hour(), catalog=catalog)


def _solved(session=None, config=None, edits=None):
    vlbisched.solve(session or hour(), config, catalog=CATALOG, edits=edits).to_dict()


def _reader(name):
    if name.startswith(("eop", "finals")):
        return lambda path: (eop._text.cache_clear(), list(eop._days(path, 60730, 60745)))
    own = {"vmf3_r": read_vmf3_days, "eph": read_displacements, "toml": read_learnt}.get(name.rpartition(".")[2])
    return own or next(fact.read for fact in facts.ALL if Path(name).match(fact.files.split("|")[-1]))


KINDS = {
    "x.ngs": Kind(lambda p: vlbisched.write_ngs(hour(), p), vlbisched.read_session, lambda found, _: _solved(found)),
    "x.wrp": Kind(_typed(WRAPPER), lambda p: parse_wrapper(read_text(p), p.name)),
    "x.skd": Kind(lambda p: vlbisched.write_schedule(_schedule(), p), vlbisched.read_schedule, _judged),
    "x.vex": Kind(lambda p: vlbisched.write_schedule(_schedule(), p), vlbisched.read_schedule, _judged),
    "plan.toml": Kind(_typed(PLAN), vlbisched.read_plan, _planned),
    "config.toml": Kind(_typed(CONFIG), vlbisched.read_config, lambda found, _: _solved(config=found)),
    "edits.toml": Kind(
        lambda p: vlbisched.write_edits(p, hour(), vlbisched.solve(hour(), catalog=CATALOG).edits),
        lambda p: vlbisched.read_edits(p, hour()),
        lambda found, _: _solved(config=found[1], edits=found[0]),
    ),
    "x.draft.json": Kind(lambda p: write_draft(_schedule(), "", p), lambda p: read_draft(p, CATALOG)[0], _judged),
    **{name: Kind(_typed(text), _reader(name), _as_data) for name, text in CATALOGS.items() if "master" not in name},
    "procs.cat": Kind(_typed(PROCEDURES), read_procedures),
    "programmes.toml": Kind(_typed(PROGRAMMES), lambda p: Programmes.at_hand(vlbisched.Catalog([p.parent]))),
    "master2025.txt": Kind(
        _typed(CATALOGS["master2025.txt"]),
        read_master,
        lambda found, p: vlbisched.plan_of_session(found[0].code, catalog=vlbisched.Catalog([p.parent])),
    ),
}


def mutated(text, rng):
    if rng.random() < 0.3 and len(parts := _split(text, r"(\d+\.?\d*)").copy()) > 1:
        parts[rng.randrange(1, len(parts), 2)] = rng.choice(NUMBERS)
        return "".join(parts)
    parts = _split(text, rng.choice([r"(\s+)", r"(\n)", r"(\W)"])).copy()
    for _ in range(rng.randint(1, 3)):
        parts[rng.randrange(len(parts))] = rng.choice([*WORDS, *rng.choices(parts, k=8)])
    text = "".join(parts)
    return text[: rng.randrange(len(text) + 1)] if rng.random() < 0.1 else text


@cache
def _split(text, pattern):
    return re.split(pattern, text)


@cache
def sample(name):
    with TemporaryDirectory() as folder:
        KINDS[name].write(Path(folder) / name)
        return (Path(folder) / name).read_text()


def damage(name, count, used, seed=0):
    """Yield each damaged text and the exception that it raised, if any. The first `used` that are read are used too."""
    kind, rng = KINDS[name], random.Random(seed)
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="error"):
        path = Path(folder) / name
        path.write_text(sample(name))
        kind.use(kind.read(path), path)
        for _ in range(count):
            path.write_text(text := mutated(sample(name), rng))
            try:
                found = kind.read(path)
                if (used := used - 1) >= 0:
                    kind.use(found, path)
                yield text, None
            except Exception as error:
                yield text, error
