"""Real sessions, spoiled at random: is a wrong result ever called good, and is the bad station named?

python -m benchmarks.spoiled REFERENCE_FOLDER [COUNT [SEED]]
"""

import sys
from collections import Counter, defaultdict
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np

import vlbisched
from benchmarks.common import on_all_cores, show
from catalogs import facts
from solver.model.partials import position_partials
from solver.problem import prepare
from solver.quality.orientation import departures

CATALOG = vlbisched.Catalog()
WRONG_SIGMAS = 5.0
LEAST_STATIONS = 5


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def observing(session):
    """The stations that have observations in use."""
    return np.unique(session.ends[session.detected & ~session.edits.rejected])


def moved(session, rng):
    station = rng.choice(observing(session))
    direction = rng.standard_normal(3)
    metres = log_uniform(rng, 0.05, 100)
    pointings = session.pointings
    by_pointing = position_partials(prepare(session, catalog=CATALOG).view) @ direction / np.linalg.norm(direction)
    change_s = pointings.across(by_pointing * (pointings.station == station)) * metres
    bands = {key: getattr(session, key) for key in ("band", "second_band")}
    bands = {key: replace(band, delay_s=band.delay_s + change_s) for key, band in bands.items() if band}
    return replace(session, **bands), session.stations[station], f"{metres:.3f} m"


def renamed(edits, old, new):
    def name(one):
        return new if one == old else one

    return replace(
        edits,
        breaks=tuple(replace(one, station=name(one.station)) for one in edits.breaks),
        baseline_clocks=tuple(tuple(sorted(map(name, ends))) for ends in edits.baseline_clocks),
        cable={name(one): sign for one, sign in edits.cable.items()},
        noise_s={tuple(sorted(map(name, ends))): noise for ends, noise in edits.noise_s.items()},
    )


def misnamed(session, rng):
    """As another antenna of its site if there is one, or else as any; the header keeps its position half the time."""
    station = rng.choice(observing(session))
    old = session.stations[station]
    apriori = prepare(session, catalog=CATALOG).apriori
    apart = [
        name for name, xyz in apriori.neighbours[station].items() if np.linalg.norm(xyz - apriori.xyz_m[station]) > 5
    ]
    others = [name for name in apart if name not in session.stations]
    new = str(rng.choice(others or [name for name in CATALOG.table(facts.OTHER_FRAME) if name not in session.stations]))
    headers = dict(session.station_headers)
    if rng.random() < 0.5 and old in headers:
        headers[new] = headers[old]
    stations = tuple(new if name == old else name for name in session.stations)
    spoiled = replace(session, stations=stations, station_headers=headers, edits=renamed(session.edits, old, new))
    return spoiled, new, f"{old} as {new}"


def exchanged(index, first, second):
    return np.where(index == first, second, np.where(index == second, first, index))


def stations_swapped(session, rng):
    first, second = rng.choice(observing(session), 2, replace=False)
    words = f"{session.stations[first]} and {session.stations[second]}"
    return replace(session, ends=exchanged(session.ends, first, second)), None, words


def sources_swapped(session, rng):
    first, second = rng.choice(np.unique(session.source), 2, replace=False)
    words = f"{session.sources[first]} and {session.sources[second]}"
    return replace(session, source=exchanged(session.source, first, second)), None, words


def shifted(session, rng):
    """All time tags, or those after some moment."""
    seconds = log_uniform(rng, 1e-3, 3600) * rng.choice([-1, 1])
    share = rng.choice([1.0, rng.random()])
    late = session.time_s >= np.quantile(session.time_s, 1 - share)
    return replace(session, time_s=session.time_s + seconds * late), None, f"{share:.0%} by {seconds:.3g} s"


def doubled(session, rng):
    again = np.flatnonzero(rng.random(len(session)) < rng.choice([1.0, rng.random()]))
    return session.select(np.sort(np.append(np.arange(len(session)), again))), None, f"{len(again)} observations"


def thinned(session, rng):
    kept = max(round(len(session) * log_uniform(rng, 0.02, 0.7)), 3)
    return session.select(np.sort(rng.choice(len(session), kept, replace=False))), None, f"to {kept}"


def split(session, rng):
    """Into two networks that no baseline joins, or in time."""
    stations = observing(session)
    if len(stations) >= 4 and rng.random() < 0.5:
        group = rng.choice(stations, rng.integers(2, len(stations) - 1), replace=False)
        return session.select(np.isin(session.ends, group).sum(axis=1) != 1), None, "in two networks"
    share = rng.uniform(0.1, 0.7)
    first_s, last_s = np.quantile(session.time_s, np.array([0, share]) + rng.uniform(0, 1 - share))
    return session.select((session.time_s >= first_s) & (session.time_s <= last_s)), None, f"to {share:.0%} of its time"


SPOILERS = (moved, moved, moved, misnamed, stations_swapped, sources_swapped, shifted, doubled, thinned, split)


@cache
def session_at(path):
    return vlbisched.read_session(path)


def solved(session):
    """The quality, the warnings, and each of the EOP as its difference from the IERS's and its sigma."""
    try:
        solution = vlbisched.solve(session, catalog=CATALOG)
    except vlbisched.VlbiError as error:
        return {"quality": "failed", "reasons": [str(error)], "warnings": [str(error)], "eop": {}}
    eop = {key: (size, solution.eop[key].sigma) for key, (size, _) in departures(solution).items()}
    return {"quality": solution.quality, "reasons": solution.quality_reasons, "warnings": solution.warnings, "eop": eop}


def trials_of(seed, job):
    """One session, healthy and then spoiled once for each of its trials."""
    path, numbers = job
    session = session_at(path)
    healthy = solved(session)
    trials = []
    for number in numbers:
        rng = np.random.default_rng([seed, number])
        spoiler = SPOILERS[rng.integers(len(SPOILERS))]
        spoiled, culprit, words = spoiler(session, rng)
        result = solved(spoiled)
        shared = result["eop"].keys() & healthy["eop"].keys()
        sigmas = [abs(result["eop"][key][0] - healthy["eop"][key][0]) / result["eop"][key][1] for key in shared]
        trial = {"number": number, "kind": spoiler.__name__, "what": f"{path.name} {culprit or ''} {words}"}
        trial |= {"quality": result["quality"], "sigmas": max(sigmas, default=0.0)}
        if culprit and len(observing(session)) >= LEAST_STATIONS:
            news = set(result["warnings"]) - set(healthy["warnings"])
            trial["named"] = any(culprit in warning for warning in news)
        trials.append(trial)
    return path, healthy, trials


def main(reference, count=500, seed=0):
    folder = reference / "sessions"
    paths = sorted(path for kind in ("ngs", "vgosdb") for path in (folder / kind).rglob("*") if path.is_file())
    numbers = defaultdict(list)
    for number, choice in enumerate(np.random.default_rng(seed).integers(len(paths), size=count)):
        numbers[paths[choice]].append(number)
    results = on_all_cores(partial(trials_of, seed), [(path, numbers[path]) for path in paths])

    show("untouched", **Counter(healthy["quality"] for _, healthy, _ in results))
    for path, healthy, _ in results:
        for reason in healthy["reasons"]:
            print(f"    {path.name}: {reason}")
    trials = [trial for _, _, own in results for trial in own]
    for kind in dict.fromkeys(spoiler.__name__ for spoiler in SPOILERS):
        show(kind, **Counter(trial["quality"] for trial in trials if trial["kind"] == kind))
    silent = [trial for trial in trials if trial["quality"] == "good" and trial["sigmas"] > WRONG_SIGMAS]
    unnamed = [trial for trial in trials if trial.get("named") is False]
    show("spoiled", trials=len(trials), wrong_but_good=len(silent))
    show("one bad station", trials=sum("named" in trial for trial in trials), not_named=len(unnamed))
    for trial in silent + unnamed:
        print("   ", trial)


if __name__ == "__main__":
    main(Path(sys.argv[1]), *map(int, sys.argv[2:]))
