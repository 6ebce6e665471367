"""Seconds and peak memory of whole commands, and the exact scatter against the referee's.

python -m benchmarks.speed REFERENCE_FOLDER
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import vlbisched
from benchmarks.common import show, timed
from benchmarks.schedules import CASES, referee


def main(reference):
    day, large = (reference / "sessions" / "vgosdb" / f"{name}.tgz" for name in ("20APR06XA", "14MAY06XA"))

    def study(case, runs):
        folder = reference / "benchmark" / case
        return ["study", folder / "peer.skd", "--plan", folder / "case.toml", "--runs", runs]

    commands = [["--help"], ["solve", day], ["solve", large], ["solve", day, "--auto"]]
    outbox = TemporaryDirectory()
    commands.append(["solve", day, "--auto", "--agency", "ABC", "--submit", outbox.name])
    commands += [["solve", day, "--method", method] for method in ("kalman", "differenced")]
    for command in (*commands, study("global", 1000), study("global", 10000), study("vgos", 1000)):
        seconds, megabytes = timed(*command)
        words = " ".join(str(word).removeprefix(f"{reference}/") for word in command)
        show(words, seconds=seconds, megabytes=megabytes)
    for case in CASES:
        folder = reference / "benchmark" / case
        schedule = vlbisched.read_schedule(folder / "peer.skd", vlbisched.read_plan(folder / "case.toml"))
        ours = vlbisched.study(schedule, runs=10000)
        report = referee(reference, folder, folder / "peer.skd")
        theirs = {key: report[key] for key in ours["expected"] if key in report}
        show(
            case,
            expected_off_referee=max(abs(ours["expected"][key] / theirs[key] - 1) for key in theirs),
            monte_carlo_off_expected=max(abs(ours["monte_carlo"][k] / ours["expected"][k] - 1) for k in theirs),
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
