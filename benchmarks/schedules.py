"""Our schedules against the best of VieSched++, as the benchmark's referee scores them.

python -m benchmarks.schedules REFERENCE_FOLDER [CASE...]
"""

import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.common import show, timed

CASES = ("intensive", "vgos-intensive", "regional", "global", "vgos")
WEATHERS = {"wind 3 m/s": ("wind_m_s = 8", "wind_m_s = 3"), "wind 16 m/s": ("wind_m_s = 8", "wind_m_s = 16")}
WEATHERS["a third of the turbulence"] = ("cn = 1.8e-7", "cn = 0.6e-7")


def referee(reference, case_folder, schedule, *flags):
    command = [sys.executable, reference / "benchmark" / "referee", case_folder, schedule, *flags]
    return json.loads(subprocess.run(command, capture_output=True, text=True, check=False).stdout)


def with_losses(reference, case_folder, schedule, scratch):
    """The mean score of five draws, each with a tenth of the scans lost."""
    lines, scores = schedule.read_text().split("\n"), []
    scans = [i for i, line in enumerate(lines) if " MIDOB " in line and "FREQUENCY" not in line]
    for seed in range(5):
        lost = set(np.random.default_rng(seed).choice(scans, round(len(scans) / 10), replace=False))
        (scratch / "thin.skd").write_text("\n".join(line for i, line in enumerate(lines) if i not in lost))
        scores.append(referee(reference, case_folder, scratch / "thin.skd")["score"])
    return np.mean(scores)


def robustness(reference, folder, ours, scratch):
    both = ours, folder / "peer.skd"
    found = {}
    for words, change in WEATHERS.items():
        (scratch / "case.toml").write_text((folder / "case.toml").read_text().replace(*change))
        found[words] = np.divide(*(referee(reference, scratch, schedule)["score"] for schedule in both))
    found["a tenth of the scans lost"] = np.divide(*(with_losses(reference, folder, one, scratch) for one in both))
    return ", ".join(f"{words} {ratio:.2f}" for words, ratio in found.items())


def main(reference, cases):
    with TemporaryDirectory() as name:
        scratch, ours = Path(name), Path(name) / "ours.skd"
        for case in cases or CASES:
            folder = reference / "benchmark" / case
            command = ["schedule", folder / "case.toml", "--data", reference / "sked", "-o", ours]
            peer = referee(reference, folder, folder / "peer.skd")["score"]
            timed(*command, "--iterations", 2)  # compiles the kernels
            for flags in ([["--seconds", 0]] if case == "global" else []) + [[]]:
                seconds, megabytes = timed(*command, *flags)
                report = referee(reference, folder, ours)
                show(" ".join(map(str, [case, *flags])), ratio=report["score"] / peer, score=report["score"], peer=peer,
                     faults=report["faults"], scans=report["scans"], seconds=seconds, megabytes=megabytes)  # fmt: skip
            if "intensive" in case:
                print("   ", robustness(reference, folder, ours, scratch), flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
