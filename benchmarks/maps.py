"""How long a 30° world map of sites takes, and whether its differences stand out from the search's luck.

    python -m benchmarks.maps time intensive              the whole map
    python -m benchmarks.maps time vgos-day --step 90     8 sites, extrapolated to 72
    python -m benchmarks.maps luck vgos-day --step 90     the same sites again, moved by 0.1° and with another seed
    python -m benchmarks.maps depth vgos-day --step 90    the default search against one of --iterations

All cores are used. Run any schedule first, so that the kernels are compiled.
"""

import argparse
import csv
import resource
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.common import show, timed

WORLD_SITES = 72  # 30° apart
NUDGE_DEG = 0.1  # too little to change the geometry, and enough to send a search another way
VGOS = ["GGAO12M", "ISHIOKA", "KOKEE12M", "MACGO12M", "NYALE13N", "ONSA13NE", "RAEGYEB", "WETTZ13S"]
CASES = {  # the programme, the hours, the stations, and the one that the new antenna is like
    "intensive": ("intensive", 1, ["KOKEE", "WETTZELL"], "WETTZELL"),
    "vgos-intensive": ("VGOS-INT", 1, ["KOKEE12M", "WETTZ13S"], "WETTZ13S"),
    "vgos-day": ("VGOS-OPS", 24, VGOS, "WETTZ13S"),
}


def children_cpu_s():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def mapped(case, step_deg, folder, seed=0, east_deg=0.0, iterations=None):
    """Run the command. Gives each site's score, and prints what it took."""
    programme, hours, stations, like = CASES[case]
    lines = [] if iterations is None else [f"iterations = {iterations}"]
    lines += ["[plan]", "start = 2025-03-03T18:30:00", f"hours = {hours}", f"stations = {stations}"]
    lines += [f"programme = '{programme}'", f"optimize.seed = {seed}"]
    lines += ["[map]", f"like = '{like}'", f"step_deg = {step_deg}"]
    lines += [f"longitude_deg = [{east_deg - 180}, {east_deg + 180}]"]
    is_fresh = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "map.toml").write_text("\n".join(lines))
    before_s = children_cpu_s()
    seconds, megabytes = timed("study", folder / "map.toml", "-o", folder)
    cpu_s = children_cpu_s() - before_s
    with (folder / "map.csv").open() as table:
        scores = np.array([float(row["score"] or "nan") for row in csv.DictReader(table)])
    world_minutes = cpu_s / (len(scores) + 1) * (WORLD_SITES + 1) / 60  # the reference is one more
    if is_fresh:
        show(
            f"{case}, {folder.name}",
            sites=len(scores),
            seconds=seconds,
            cpu_s=cpu_s,
            world_cpu_minutes=world_minutes,
            megabytes=megabytes,
        )
    return scores


def compare(name, first, second):
    """The luck is the standard deviation of one map, if the two differ by that and a common factor alone."""
    logarithms = np.log([first, second])[:, np.isfinite(first * second)]
    differences = logarithms[1] - logarithms[0]
    show(
        name,
        between_sites_percent=100 * logarithms[0].std(ddof=1),
        luck_percent=100 * differences.std(ddof=1) / np.sqrt(2),
        mean_change_percent=100 * differences.mean(),
        correlation=np.corrcoef(logarithms)[0, 1],
        same_best_site=np.nanargmin(first) == np.nanargmin(second),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=["time", "luck", "depth"])
    parser.add_argument("case", choices=CASES)
    parser.add_argument("--step", type=float, default=30.0, help="degrees between the sites")
    parser.add_argument("--iterations", type=int, default=10, help="of the longer search")
    parser.add_argument("--keep", type=Path, help="a folder for the maps; one that is there already is not timed anew")
    asked = parser.parse_args()
    with TemporaryDirectory() as scratch:
        folder = asked.keep or Path(scratch)
        usual = mapped(asked.case, asked.step, folder / "usual")
        if asked.what == "luck":
            compare("luck", usual, mapped(asked.case, asked.step, folder / "again", seed=1, east_deg=NUDGE_DEG))
        if asked.what == "depth":
            compare("depth", usual, mapped(asked.case, asked.step, folder / "longer", iterations=asked.iterations))


if __name__ == "__main__":
    main()
