"""Unattended solutions of real NGS sessions against Calc/Solve and the IERS, and the methods against each other.

python -m benchmarks.series REFERENCE_FOLDER
"""

import csv
import sys
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np

import vlbisched
from benchmarks.common import on_all_cores, published, show
from catalogs.timescales import datetime_of
from solver.combine.series import mean_and_scatter

EOP = ("x_pole_mas", "y_pole_mas", "ut1_utc_ms", "dx_mas", "dy_mas")
WRONG = {"x_pole_mas": 5, "y_pole_mas": -5, "ut1_ms": 0.5, "dx_mas": 5, "dy_mas": -5}
METHODS = {
    "plain least squares": {"method": "least-squares"},
    "station noise": {"noise": "stations"},
    "kalman": {"method": "kalman"},
}
# The default without one of its parts: a constant, and the value that switches that part off.
WITHOUT = {
    "without structure": ("solver.noise.structure._RMS_PER_MEDIAN", 1e-3),
    "without spells": ("solver.estimate.spells._EAGER", 0.0),
    "without tight sources": ("solver.estimate.turbulent._SOURCE_TIE_SHARE", 1.0),
    "without the day's warmth": ("solver.model.weather._MOST_WARMTH_K", 0.0),
}
LEAST_SERIES = 15  # sessions of a baseline that Solve's solution has too


def brief(solution):
    """Lengths are given less their a-priori values, which takes the plate motion out."""
    xyz = {site.name: site.xyz_m for site in solution.problem.apriori.sites}
    lengths = {
        name: (value - np.linalg.norm(np.subtract(*(xyz[end] for end in name.split("-")))), sigma, value)
        for name, (value, sigma) in solution.baseline_lengths_m.items()
    }
    return {"eop": solution.eop, "lengths": lengths, "wrms_ps": solution.wrms_ps, "used": solution.used.sum()}


def solved(reference, path):
    session = vlbisched.read_session(path)
    theirs = reference.get(session.name)
    epoch = {"epoch": datetime_of(theirs["mjd"])} if theirs else {}
    usual = vlbisched.solve(session, vlbisched.make_config(estimate=epoch))
    found = {"theirs": theirs, "session": session.name, "default": brief(usual), "formal": brief(usual.formal)}
    for name, change in WITHOUT.items():
        with patch(*change):
            found[name] = brief(vlbisched.solve(session, vlbisched.make_config(estimate=epoch), edits=usual.edits))
    for name, keys in METHODS.items():
        config = vlbisched.make_config(estimate={**epoch, **keys})
        found[name] = brief(vlbisched.solve(session, config, edits=usual.edits))
    if theirs:
        config = vlbisched.make_config(estimate=epoch, model={"eop_offset": WRONG})
        found["wrong"] = brief(vlbisched.solve(session, config))
    found["expected"] = vlbisched.study(session.select(usual.used), runs=0)["parameters"]
    return found


def repeatability(results, method):
    """For each baseline seen in eight sessions or more: the scatter of its length, and that length."""
    series = {}
    for one in results:
        for name, row in one[method]["lengths"].items():
            series.setdefault(name, []).append(row)
    tables = {name: np.transpose(rows) for name, rows in series.items() if len(rows) >= 8}
    return {name: (mean_and_scatter(change, sigma)[1], length[0]) for name, (change, sigma, length) in tables.items()}


def scatter_over_sigma(results, method):
    """The median over the same baselines."""
    ratios = []
    for name in repeatability(results, method):
        change, sigma, _ = np.transpose(
            [one[method]["lengths"][name] for one in results if name in one[method]["lengths"]]
        )
        deviations = (change - np.average(change, weights=sigma**-2)) / sigma
        ratios.append(np.sqrt(np.sum(deviations**2) / (len(change) - 1)))
    return float(np.median(ratios))


def solve_lengths(path):
    """By baseline and session: the length and its sigma, in metres."""
    lengths = {}
    with path.open() as rows:
        for row in csv.DictReader(rows):
            lengths.setdefault(row["baseline"], {})[row["session"]] = (
                float(row["length_mm"]) / 1e3,
                float(row["sigma_mm"]) / 1e3,
            )
    return lengths


def over_solves_scatter(results, method, lengths):
    """For each long series: our scatter over Solve's in the same sessions, both less the same plate motion."""
    ratios = []
    for name, theirs in lengths.items():
        both = [one for one in results if one["session"] in theirs and name in one[method]["lengths"]]
        if len(both) >= LEAST_SERIES:
            change, sigma, length = np.transpose([one[method]["lengths"][name] for one in both])
            their_length, their_sigma = np.transpose([theirs[one["session"]] for one in both])
            their_change = their_length - (length - change)
            ratios.append(mean_and_scatter(change, sigma)[1] / mean_and_scatter(their_change, their_sigma)[1])
    return ratios


def against_calc_solve(results, method, lengths_by_solve):
    pairs = [(one[method], one["theirs"]) for one in results if one["theirs"]]
    scatter = {}
    for key in EOP:
        (ours, our_sigma), (theirs, their_sigma) = (
            np.transpose(rows) for rows in zip(*((a["eop"][key], b[key]) for a, b in pairs), strict=True)
        )
        scatter[key.rpartition("_")[0]] = 1e3 * mean_and_scatter(ours - theirs, np.hypot(our_sigma, their_sigma))[1]
    scatters, lengths = np.transpose(list(repeatability(results, method).values()))
    show(
        method,
        sessions=len(pairs),
        **scatter,
        fit=float(np.median([a["wrms_ps"] / b["wrms_ps"] for a, b in pairs])),
        used=float(sum(a["used"] for a, _ in pairs) / sum(b["used"] for _, b in pairs)),
        ppb=float(np.median((1e9 * scatters / lengths)[lengths > 4e6])),
        mean_mm=float(1e3 * np.exp(np.mean(np.log(scatters)))),
        over_sigma=scatter_over_sigma(results, method),
        over_solve=np.round(over_solves_scatter(results, method, lengths_by_solve), 2),
    )


def predicted_over_real(results):
    ratios = []
    for name, (scatter, _) in repeatability(results, "default").items():
        key = f"{name}.length_mm"
        both = [one for one in results if key in one["expected"] and name in one["default"]["lengths"]]
        rows = [(one["expected"][key]["expected"], one["default"]["lengths"][name][1]) for one in both]
        expected_mm, sigma = np.transpose(rows)
        ratios.append(np.sqrt(np.average(expected_mm**2, weights=sigma**-2)) / (1e3 * scatter))
    return float(np.median(ratios))


def ut1_less_apriori_us(path):
    return 1e3 * vlbisched.solve(vlbisched.read_session(path)).eop_corrections["ut1_utc_ms"]


def main(folder):
    reference, cards = published(folder / "published" / "opa2019a.eob.gz"), folder / "ngs"
    offsets = on_all_cores(ut1_less_apriori_us, sorted(cards.glob("1999/*")))
    show("Intensives against C04", sessions=len(offsets), rms_us=float(np.sqrt(np.mean(np.square(offsets)))))
    results = on_all_cores(partial(solved, reference), sorted(cards.glob("2019/*")))
    lengths_by_solve = solve_lengths(folder / "published" / "solve_baselines.csv")
    for method in ("default", "formal", *WITHOUT, *METHODS):
        against_calc_solve(results, method, lengths_by_solve)
    moves = [
        abs(one["wrong"]["eop"][key].value - one["default"]["eop"][key].value) / one["default"]["eop"][key].sigma
        for one in results
        for key in EOP * ("wrong" in one)
    ]
    show("with wrong a-priori EOP", median_sigmas=float(np.median(moves)), most_sigmas=max(moves))
    show("baseline scatter", predicted_over_real=predicted_over_real(results))


if __name__ == "__main__":
    main(Path(sys.argv[1]) / "sessions")
