"""Robertson's campaign of 1972–75, simulated, since its observations are not available, and analysed two ways."""

import tomllib
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import structs

from catalogs.catalog import Catalog
from catalogs.support.errors import VlbiError
from catalogs.version import __version__
from solver.combine.campaign import campaign, stack_of
from solver.combine.normal_equations import NormalPoint
from solver.combine.reduce import normal_point
from solver.config import Combine, make_config
from solver.parallel import spread
from solver.solve import solve
from vlbisched.api.schedule import schedule
from vlbisched.api.study import simulate
from vlbisched.reports.tables import aligned
from vlbisched.scheduling.model.plan import Plan
from vlbisched.scheduling.model.plan_files import make_plan

LETTERS = {"H": "HAYSTACK", "G": "GOLDMARS", "A": "GILCREEK", "S": "ONSALA85", "N": "NRAO_140"}
# Table 2. We observe for one day of each experiment, or for two where he took three or more.
EXPERIMENTS = [
    "1972-04-14 HG 24",
    "1972-05-09 HGA 24",
    "1972-05-29 HGA 24",
    "1972-06-03 HA 24",
    "1972-06-06 HGA 24",
    "1972-06-27 HG 24",
    "1972-08-29 HG 24",
    "1972-11-07 HG 24",
    "1973-02-04 HG 24",
    "1973-03-30 HG 24",
    "1973-04-11 HS 48",
    "1973-05-18 HS 48",
    "1973-08-10 HGNS 48",
    "1973-10-12 HGNS 48",
    "1974-01-22 HGS 24",
    "1974-03-04 HGNS 48",
    "1974-04-29 HGNS 48",
    "1974-07-08 HGNS 48",
    "1975-01-14 HGN 48",
]
_FAULTS = ("rate_break", "wander", "jump", "toggling", "parabola")
# Tables 4 and 8, and §4.5.4 to §4.5.8.
_PUBLISHED = {
    "length scatter H-G, cm": "26", "length scatter H-N, cm": "7", "length scatter H-S, cm": "40",
    "length scatter H-A, cm": "79", "source scatter, arcsec": "under 0.1", "closure H-N-G, cm": "up to 250",
    "axis offset error A, m": "-0.55 ± 0.46", "axis offset error N, m": "-0.39 to 0.34",
    "axis offset error S, m": "-10 to 11", "precession at 1950, arcsec/century": "5029 ± 2, 5036 ± 1",
    "Love number h": "0.55 ± 0.05",
}  # fmt: skip
_PRECESSION_1950 = {"1975": 5026.75, "today": 5027.69}  # in each way's own model
_SHARED: dict[str, Any] = {
    "gradient": False,
    "positions": True,
    "eop": ["x_pole_uas", "y_pole_uas", "ut1_us", "dx_uas", "dy_uas"],
}


def thesis_plan(start: datetime | str, hours: float, letters: str, **more: Any) -> Plan:
    """A plan for some of his stations, named by his letters."""
    keys, stations = tomllib.loads(Path(__file__).with_suffix(".toml").read_text()), [LETTERS[one] for one in letters]
    keys["station"] = {name: keys["station"][name] for name in stations}
    keys["source"] = {name: {"flux_jy": {"X": 3.0}} for name in keys["sources"]}
    return make_plan(start=start, hours=hours, stations=stations, **keys, **more)


def _experiment(job: tuple[int, int, tuple[Path, ...]]) -> dict[str, NormalPoint]:
    count, seed, folders = job
    (day, letters, hours), catalog = EXPERIMENTS[count].split(), Catalog(folders)
    # Most experiments had one clock that misbehaved (§4.4.4 and §4.4.5).
    bad, fault = LETTERS[letters[-1]], _FAULTS[count % len(_FAULTS)] if count % 4 else None
    noise = {
        "white_ps": "snr",
        "clock_allan": 5e-14,
        "station": {bad: {"clock_faults": [{"kind": fault}] if fault else []}},
    }
    plan = thesis_plan(f"{day} 12:00", int(hours), letters, noise=noise, estimate={"eop": [], "gradient": False})
    session = simulate(schedule(plan, catalog=catalog, iterations=0), seed=100 * seed + count, catalog=catalog).session
    session, found = replace(session, name=day), {}
    usual = {
        **_SHARED,
        "eop": _SHARED["eop"][2:] if len(letters) == 2 else _SHARED["eop"],
        "constrain": {"*_uas": 1e5, "ut1_us": 1e4},
    }
    steps = {"minutes": 720, "step_mm": 300, "stepped": True}
    then = {"method": "least-squares", "clock": False, "clock_degree": 3, "zenith": steps}
    then |= (
        {"method": "differenced", "pairing": "thesis", "bad_clocks": [bad]} if fault in ("wander", "toggling") else {}
    )
    for way, estimate, model in (("1975", then, {"name": "thesis"}), ("today", {"method": "kalman"}, {})):
        try:
            solution = solve(session, make_config(estimate={**usual, **estimate}, model=model), catalog=catalog)
            found[way] = normal_point(solution, closure=True)
        except VlbiError:
            continue
    return found


def _figures(way: str, points: list[NormalPoint], catalog: Catalog) -> dict[str, str]:
    def combined(wanted: Combine) -> dict[str, Any]:
        return campaign(stack_of(lambda: points, wanted, catalog), lambda: points)

    def shown(one: dict[str, float], less: float = 0.0, unit: float = 1.0) -> str:
        return f"{(one['value'] - less) * unit:.2f} ± {one['sigma'] * unit:.2f}"

    wanted = Combine(sources=True, fixed_ra="1226+023", precession=True)
    usual, found = combined(wanted), {"sessions solved": f"{len(points)} of {len(EXPERIMENTS)}"}
    others = combined(structs.replace(wanted, axis_offsets=tuple(LETTERS[one] for one in "ANS"), love="overall"))
    others = others["other_parameters"]
    for letter in "GNSA":
        one = usual["baselines"]["-".join(sorted(["HAYSTACK", LETTERS[letter]]))]
        found[f"length scatter H-{letter}, cm"] = f"{100 * one['length']['scatter_m']:.1f}"
    found["source scatter, arcsec"] = (
        f"{np.median([one['scatter_mas'] for one in usual['sources'].values()]) / 1e3:.3f}"
    )
    errors = [one["error_m"] for one in usual["closure"]["within"] if one["triangle"] == "GOLDMARS-HAYSTACK-NRAO_140"]
    found["closure H-N-G, cm"] = f"up to {100 * np.abs(errors).max():.0f}" if errors else "none"
    for letter in "ANS":
        one = others[f"{LETTERS[letter]}.axis_offset_mm"]
        found[f"axis offset error {letter}, m"] = shown(one, one["apriori"], 1e-3)
    found["precession at 1950, arcsec/century"] = shown(others["precession_arcsec_century"], -_PRECESSION_1950[way])
    return found | {"Love number h": shown(others["love_h"])}


def run_thesis(seed: int, catalog: Catalog, progress: Callable[[int, int], None]) -> dict[str, Any]:
    jobs, results = [(count, seed, catalog.folders) for count in range(len(EXPERIMENTS))], []
    results.append(_experiment(jobs[0]))  # compiles the kernels once, before the workers need them
    for result in spread(_experiment, jobs[1:]):
        results.append(result)
        progress(len(results), len(jobs))
    ways = {way: _figures(way, [one[way] for one in results if way in one], catalog) for way in _PRECESSION_1950}
    return {"simulated": True, **ways, "published": _PUBLISHED, "seed": seed, "version": __version__}


def thesis_report(found: dict[str, Any]) -> list[str]:
    rows = [[key, found["published"].get(key, ""), found["1975"][key], found["today"][key]] for key in found["1975"]]
    return [
        "The observations of 1972-75 are not available. These are "
        "SIMULATED, with bad clocks, after the thesis's tables.",
        "The simulation has no ionosphere, source structure or instrumental error, so it is kinder than the real data.",
        "The truth has h = 0.6078, a precession of 5027.69, and no error in any axis offset.",
        "",
        *aligned(["", "published (real data)", "the 1975 way", "our best way"], rows),
    ]
