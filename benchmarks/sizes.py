"""How the time and memory of whole commands grow with a session's length and its network.

python -m benchmarks.sizes [PLOT.png]
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

import vlbisched
from benchmarks.common import show, timed

STATIONS = """HART15M ISHIOKA KOKEE NYALES20 WETTZELL YARRA12M FORTLEZA MATERA ONSALA60 KATH12M HOBART12 WARK12M BADARY
SVETLOE ZELENCHK MEDICINA YEBES40M SESHAN25 URUMQI KUNMING SEJONG WESTFORD AGGO NOTO METSAHOV CRIMEA HARTRAO HOBART26
TIANMA65 WETTZ13N BR-VLBA FD-VLBA HN-VLBA KP-VLBA LA-VLBA MK-VLBA NL-VLBA OV-VLBA PIETOWN SC-VLBA""".split()  # noqa: SIM905
SERIES = {
    "days, on 24 stations": {days: (24, days) for days in (1, 3, 10)},
    "stations, for a day": {n: (n, 1) for n in (10, 20, 40)},
}


def measured(stations, days, folder):
    plan, schedule, cards = (folder / name for name in ("plan.toml", "x.skd", "x.ngs"))
    keys = {"start": "2025-03-03 18:00", "hours": 24 * days, "stations": STATIONS[:stations]}
    vlbisched.write_plan(vlbisched.make_plan(**keys), plan)
    found = {}
    for command in (
        ["schedule", plan, "-o", schedule, "--seconds", 0],
        ["simulate", schedule, "-o", cards],
        ["solve", cards],
    ):
        found[command[0]] = seconds, megabytes = timed(*command)
        show(f"{command[0]}, {stations} stations, {days} days", seconds=seconds, megabytes=megabytes)
    show("    which made", observations=len(vlbisched.read_session(cards)))
    return found


def plot(results, path):
    figure = Figure((8, 5.5), layout="constrained")
    for column, (words, series) in zip(figure.subplots(2, 2, sharex="col").T, results.items(), strict=True):
        for row, (axes, unit) in enumerate(zip(column, ("seconds", "megabytes"), strict=True)):
            for command in ("schedule", "simulate", "solve"):
                axes.loglog(list(series), [one[command][row] for one in series.values()], "o-", label=command)
            axes.set_xticks(list(series), list(map(str, series)))
            axes.set_xticks([], minor=True)
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.yaxis.set_major_formatter("{x:g}")
            axes.yaxis.set_minor_formatter(NullFormatter())
            axes.set_ylabel(unit)
        column[1].set_xlabel(words)
    figure.axes[0].legend()
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    with TemporaryDirectory() as name:
        results = {
            words: {x: measured(*size, Path(name)) for x, size in sizes.items()} for words, sizes in SERIES.items()
        }
    if sys.argv[1:]:
        plot(results, sys.argv[1])
