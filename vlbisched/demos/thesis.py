"""Robertson's campaign of 1972–75, simulated, since its observations are not available, and analysed two ways."""

import tomllib
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from msgspec import structs

from catalogs.catalog import Catalog
from catalogs.constants import MM
from catalogs.support.errors import VlbiError
from catalogs.version import __version__
from solver.combine.campaign import campaign, stack_of
from solver.combine.normal_equations import NormalPoint
from solver.combine.reduce import normal_point
from solver.config import Combine, Config, make_config
from solver.parallel import spread
from solver.session import Session
from solver.solve import solve
from vlbisched.api.schedule import schedule
from vlbisched.api.study import simulate
from vlbisched.reports.tables import aligned
from vlbisched.scheduling.model.plan import Plan
from vlbisched.scheduling.model.plan_files import make_plan

LETTERS = {"H": "HAYSTACK", "G": "GOLDMARS", "A": "GILCREEK", "S": "ONSALA85", "N": "NRAO_140"}


class Experiment(NamedTuple):
    day: str
    letters: str  # of its stations
    hours: int

    @property
    def faulty_station(self) -> str:
        """The one whose clock misbehaves, if any does."""
        return LETTERS[self.letters[-1]]


# Table 2. We observe for one day of each experiment, or for two where he took three or more.
EXPERIMENTS = [
    Experiment("1972-04-14", "HG", 24),
    Experiment("1972-05-09", "HGA", 24),
    Experiment("1972-05-29", "HGA", 24),
    Experiment("1972-06-03", "HA", 24),
    Experiment("1972-06-06", "HGA", 24),
    Experiment("1972-06-27", "HG", 24),
    Experiment("1972-08-29", "HG", 24),
    Experiment("1972-11-07", "HG", 24),
    Experiment("1973-02-04", "HG", 24),
    Experiment("1973-03-30", "HG", 24),
    Experiment("1973-04-11", "HS", 48),
    Experiment("1973-05-18", "HS", 48),
    Experiment("1973-08-10", "HGNS", 48),
    Experiment("1973-10-12", "HGNS", 48),
    Experiment("1974-01-22", "HGS", 24),
    Experiment("1974-03-04", "HGNS", 48),
    Experiment("1974-04-29", "HGNS", 48),
    Experiment("1974-07-08", "HGNS", 48),
    Experiment("1975-01-14", "HGN", 48),
]
_FAULTS = ("rate_break", "wander", "jump", "toggling", "parabola")
_SOUND_EVERY = 4  # experiments, of which the first has no faulty clock
_CLOCK_ALLAN = 5e-14
_SOURCE_FLUX_JY = 3.0
_SEEDS_A_CAMPAIGN = 100  # more than it has experiments
# Tables 4 and 8, and §4.5.4 to §4.5.8.
_PUBLISHED = {
    "length scatter H-G, cm": "26",
    "length scatter H-N, cm": "7",
    "length scatter H-S, cm": "40",
    "length scatter H-A, cm": "79",
    "source scatter, arcsec": "under 0.1",
    "closure H-N-G, cm": "up to 250",
    "axis offset error A, m": "-0.55 ± 0.46",
    "axis offset error N, m": "-0.39 to 0.34",
    "axis offset error S, m": "-10 to 11",
    "precession at 1950, arcsec/century": "5029 ± 2, 5036 ± 1",
    "Love number h": "0.55 ± 0.05",
}
_PRECESSION_1950 = {"1975": 5026.75, "today": 5027.69}  # in each way's own model
_POLE = ["x_pole_uas", "y_pole_uas"]
_UT1_AND_NUTATION = ["ut1_us", "dx_uas", "dy_uas"]
_SURVEYED = "GNSA"  # the far ends of the baselines from Haystack
_WITH_AXIS_OFFSETS = "ANS"
_CM_A_METRE = 100
_MAS_AN_ARCSEC = 1e3


def thesis_plan(start: datetime | str, hours: float, letters: str, **more: Any) -> Plan:
    """A plan for some of his stations, named by his letters."""
    keys = tomllib.loads(Path(__file__).with_suffix(".toml").read_text())
    stations = [LETTERS[letter] for letter in letters]
    keys["station"] = {name: keys["station"][name] for name in stations}
    keys["source"] = {name: {"flux_jy": {"X": _SOURCE_FLUX_JY}} for name in keys["sources"]}
    return make_plan(start=start, hours=hours, stations=stations, **keys, **more)


def _clock_fault(number: int) -> str | None:
    """Most experiments had one clock that misbehaved (§4.4.4 and §4.4.5)."""
    if number % _SOUND_EVERY == 0:
        return None
    return _FAULTS[number % len(_FAULTS)]


def _simulated(experiment: Experiment, fault: str | None, seed: int, catalog: Catalog) -> Session:
    clock_faults = [{"kind": fault}] if fault else []
    noise = {
        "white_ps": "snr",
        "clock_allan": _CLOCK_ALLAN,
        "station": {experiment.faulty_station: {"clock_faults": clock_faults}},
    }
    start = f"{experiment.day} 12:00"
    estimate = {"eop": [], "gradient": False}
    plan = thesis_plan(start, experiment.hours, experiment.letters, noise=noise, estimate=estimate)
    planned = schedule(plan, catalog=catalog, iterations=0)
    session = simulate(planned, seed=seed, catalog=catalog).session
    return replace(session, name=experiment.day)


def _analyses(experiment: Experiment, fault: str | None) -> dict[str, Config]:
    """His way, with polynomial clocks, a zenith delay in steps and his own model; and ours, with a Kalman filter."""
    is_one_baseline = len(experiment.letters) == 2
    shared = {
        "gradient": False,
        "positions": True,
        "eop": _UT1_AND_NUTATION if is_one_baseline else _POLE + _UT1_AND_NUTATION,
        "constrain": {"*_uas": 1e5, "ut1_us": 1e4},
    }
    his_estimate = {
        "method": "least-squares",
        "clock": False,
        "clock_degree": 3,
        "zenith": {"minutes": 720, "step_mm": 300, "stepped": True},
    }
    if fault in ("wander", "toggling"):  # no polynomial follows these
        his_estimate |= {"method": "differenced", "pairing": "thesis", "bad_clocks": [experiment.faulty_station]}
    return {
        "1975": make_config(estimate=shared | his_estimate, model={"name": "thesis"}),
        "today": make_config(estimate=shared | {"method": "kalman"}),
    }


def _experiment(job: tuple[int, int, tuple[Path, ...]]) -> dict[str, NormalPoint]:
    """One experiment's normal point by each way that can solve it. The job is its number, a seed and data folders."""
    number, seed, folders = job
    catalog = Catalog(folders)
    experiment = EXPERIMENTS[number]
    fault = _clock_fault(number)
    session = _simulated(experiment, fault, _SEEDS_A_CAMPAIGN * seed + number, catalog)
    points = {}
    for way, config in _analyses(experiment, fault).items():
        try:
            solution = solve(session, config, catalog=catalog)
            points[way] = normal_point(solution, closure=True)
        except VlbiError:
            continue
    return points


def _figures(way: str, points: list[NormalPoint], catalog: Catalog) -> dict[str, str]:
    """Our counterparts of the published figures. The axis offsets and h come from a second global solution."""

    def combined(wanted: Combine) -> dict[str, Any]:
        stack = stack_of(lambda: points, wanted, catalog)
        return campaign(stack, lambda: points)

    usual = Combine(sources=True, fixed_ra="1226+023", precession=True)
    antennas = tuple(LETTERS[letter] for letter in _WITH_AXIS_OFFSETS)
    extended = structs.replace(usual, axis_offsets=antennas, love="overall")
    return {
        "sessions solved": f"{len(points)} of {len(EXPERIMENTS)}",
        **_repeatabilities(combined(usual)),
        **_global_parameters(way, combined(extended)["other_parameters"]),
    }


def _repeatabilities(combined: dict[str, Any]) -> dict[str, str]:
    figures = {}
    for letter in _SURVEYED:
        baseline = "-".join(sorted(["HAYSTACK", LETTERS[letter]]))
        scatter_m = combined["baselines"][baseline]["length"]["scatter_m"]
        figures[f"length scatter H-{letter}, cm"] = f"{_CM_A_METRE * scatter_m:.1f}"
    scatter_mas = np.median([source["scatter_mas"] for source in combined["sources"].values()])
    figures["source scatter, arcsec"] = f"{scatter_mas / _MAS_AN_ARCSEC:.3f}"
    closures = combined["closure"]["within"]
    errors_m = [closure["error_m"] for closure in closures if closure["triangle"] == "GOLDMARS-HAYSTACK-NRAO_140"]
    figures["closure H-N-G, cm"] = f"up to {_CM_A_METRE * np.abs(errors_m).max():.0f}" if errors_m else "none"
    return figures


def _global_parameters(way: str, parameters: dict[str, dict[str, float]]) -> dict[str, str]:
    figures = {}
    for letter in _WITH_AXIS_OFFSETS:
        offset_mm = parameters[f"{LETTERS[letter]}.axis_offset_mm"]
        error_m = (offset_mm["value"] - offset_mm["apriori"]) * MM
        figures[f"axis offset error {letter}, m"] = _with_sigma(error_m, offset_mm["sigma"] * MM)
    correction = parameters["precession_arcsec_century"]
    precession = _PRECESSION_1950[way] + correction["value"]
    figures["precession at 1950, arcsec/century"] = _with_sigma(precession, correction["sigma"])
    love_h = parameters["love_h"]
    figures["Love number h"] = _with_sigma(love_h["value"], love_h["sigma"])
    return figures


def _with_sigma(value: float, sigma: float) -> str:
    return f"{value:.2f} ± {sigma:.2f}"


def run_thesis(seed: int, catalog: Catalog, progress: Callable[[int, int], None]) -> dict[str, Any]:
    """The figures of each way, beside the published ones."""
    jobs = [(number, seed, catalog.folders) for number in range(len(EXPERIMENTS))]
    results = [_experiment(jobs[0])]  # compiles the kernels once, before the workers need them
    for result in spread(_experiment, jobs[1:]):
        results.append(result)
        progress(len(results), len(jobs))
    figures = {}
    for way in _PRECESSION_1950:
        points = [result[way] for result in results if way in result]
        figures[way] = _figures(way, points, catalog)
    return {"simulated": True, **figures, "published": _PUBLISHED, "seed": seed, "version": __version__}


def thesis_report(result: dict[str, Any]) -> list[str]:
    """The lines that `vlbisched demo` prints of the campaign."""
    rows = []
    for name, his_way in result["1975"].items():
        rows.append([name, result["published"].get(name, ""), his_way, result["today"][name]])
    return [
        "The observations of 1972-75 are not available. These are "
        "SIMULATED, with bad clocks, after the thesis's tables.",
        "The simulation has no ionosphere, source structure or instrumental error, so it is kinder than the real data.",
        "The truth has h = 0.6078, a precession of 5027.69, and no error in any axis offset.",
        "",
        *aligned(["", "published (real data)", "the 1975 way", "our best way"], rows),
    ]
