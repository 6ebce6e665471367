"""Seeded random plans through `schedule`, `check` and `study`: each must be done, or refused in words.

python -m benchmarks.random_plans [COUNT [FIRST_SEED]]

The commands run in this process, from their command lines. A Python warning counts as a traceback.
"""

import sys
import traceback
import warnings
from collections import Counter
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import tomlkit
from typer.testing import CliRunner

from benchmarks.common import show
from benchmarks.plan_dice import Keys, PlanDice
from catalogs.support.errors import VlbiError
from vlbisched.cli import app

_USUAL_COUNT = 500
_NOISES = (None, "independent", "stations", "turbulence")
_PAIRINGS = ("thesis", "most", "optimal")
_METHODS = [
    *product((None, "least-squares", "kalman"), [None]),
    *product(("differenced", "sums-differences"), _PAIRINGS),
]
ANALYSES: list[Keys] = [
    {key: value for key, value in {"method": method, "noise": noise, "pairing": pairing}.items() if value}
    for noise, (method, pairing) in product(_NOISES, _METHODS)
]


@dataclass
class Trial:
    """One plan, and what became of it."""

    plan: str
    done: list[str] = field(default_factory=list)  # the commands that gave a result
    refusals: list[str] = field(default_factory=list)
    tracebacks: list[str] = field(default_factory=list)

    def run(self, *arguments: object) -> None:
        words = [str(argument) for argument in arguments]
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            warnings.simplefilter("error", UserWarning)
            result = CliRunner().invoke(app, words)
        error = result.exception
        if isinstance(error, VlbiError):
            self.refusals.append(str(error))
        elif error and not isinstance(error, SystemExit):
            self.tracebacks.append(f"vlbisched {' '.join(words)}\n{''.join(traceback.format_exception(error))}")
        elif result.stderr:
            self.refusals.append(result.stderr.strip())
        else:
            self.done.append(words[0])


def _flags(rng: Random, chances: dict[str, float]) -> list[str]:
    return [word for flag, chance in chances.items() if rng.random() < chance for word in flag.split()]


def tried(seed: int, folder: Path, quick: bool = False) -> Trial:
    """Consecutive seeds go through all the methods, noises and pairings."""
    rng = Random(seed)
    analysis = ANALYSES[seed % len(ANALYSES)]
    in_plan = rng.random() < 0.6
    dice = PlanDice(rng, quick)
    trial = Trial(tomlkit.dumps(dice.plan(analysis if in_plan else {})))
    plan = folder / "plan.toml"
    plan.write_text(trial.plan, encoding="utf-8")
    schedule = folder / rng.choice(["x.skd", "x.vex"])
    plots = 0 if quick else 0.05
    rounds = rng.choice([0, 0, 1, 2])
    flags = _flags(rng, {"--json": 0.3, f"--extras {folder}/extras": plots})
    trial.run("schedule", plan, "-o", schedule, "--iterations", rounds, *flags)
    if not schedule.exists():
        return trial
    if rng.random() < 0.2:
        flags = _flags(rng, {f"--from {dice.time(0.5).isoformat()}": 0.5})
        trial.run("schedule", plan, "--improve", schedule, "-o", folder / "better.vex", "--iterations", rounds, *flags)
    copy = folder / rng.choice(["copy.skd", "copy.vex"])
    flags = _flags(rng, {f"--plan {plan}": 0.5, "--losses": 0.3, "--json": 0.3, f"-o {copy}": 0.5})
    trial.run("check", schedule, *flags)
    flags = _flags(rng, {f"--plan {plan}": 0.5, "--losses": 0.2, "--json": 0.3, f"-o {folder}/study": plots})
    flags += _flags(rng, {"--full": 0.25, "--compare-methods": 0.04})
    if not in_plan:
        flags += [word for key, value in analysis.items() for word in (f"--{key}", value)]
    trial.run("study", schedule, "--runs", 2, "--workers", 1, *flags)
    return trial


def main(count: int = _USUAL_COUNT, first_seed: int = 0) -> int:
    tally = Counter(dict.fromkeys(("schedule", "check", "study", "refusals", "tracebacks"), 0))
    for seed in range(first_seed, first_seed + count):
        with TemporaryDirectory() as folder:
            trial = tried(seed, Path(folder))
        tally.update(trial.done, refusals=len(trial.refusals), tracebacks=len(trial.tracebacks))
        if trial.tracebacks:
            print(f"== seed {seed}", trial.plan, *trial.tracebacks, sep="\n", flush=True)
    show("random plans", plans=count, **tally)
    return int(tally["tracebacks"] > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:3])))
