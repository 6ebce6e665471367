"""How far a schedule is from the limit: the least score under the best analysis, if antennas took no time to slew.

python -m benchmarks.limits REFERENCE_FOLDER [CASE...]

These relaxations can only lower the score:

- Slews, waiting, cable wraps, the Sun and the floors are left out. A scan costs each of its stations its set-up, its
  calibration and the time that its own baselines need for their SNR, and only a station's total time is limited.
- A source has one scan in each period of `min_repeat_s`, wherever in the period that lies.
- A scan may be taken in part. The logarithm of the score is then convex in the scans' shares, so each step of Frank
  and Wolfe's method gives a value that no design can pass.
- Clocks and turbulence are replaced by their expectation given some hundred slow modes, which is less noise.

`bound` has only those. It is a true bound for scans that start on the grid of times, 48 for each source; between
those times it is not proved. It is weak, since the quick turbulence that it leaves out is much of the noise.

`estimate` puts what the modes leave out back, as noise that is independent from scan to scan. That is no bound, for the
real remainder is correlated. `model_of_peer` shows the error: it is the same model's score of the peer's schedule,
over the referee's. `corrected` is the estimate over that.

All are ratios to the peer's score under the best analysis. `gap` is how far the design that was reached lies above.
"""

import sys
from pathlib import Path

from threadpoolctl import threadpool_limits

import vlbisched
from benchmarks.common import show
from benchmarks.relaxed.design import Information, least_score
from benchmarks.relaxed.partials import Model
from benchmarks.relaxed.scans import possible_scans, written_scans
from benchmarks.schedules import CASES
from vlbisched.scheduling.model.setup import resolve


def peer_best_score(reference, case):
    """As the benchmark's own table gives it, since the referee takes minutes."""
    lines = (reference / "benchmark" / "README.md").read_text().splitlines()
    rows = [[cell.strip(" `") for cell in line.split("|")] for line in lines]
    column = next(row.index("with the best analysis") for row in rows if "with the best analysis" in row)
    return next(float(row[column]) for row in rows if case in row)


def main(reference, cases):
    catalog = vlbisched.Catalog([reference / "sked"])
    for case in cases:
        folder = reference / "benchmark" / case
        plan = vlbisched.read_plan(folder / "case.toml", catalog=catalog)
        setup = resolve(plan, catalog)
        possible = possible_scans(setup)
        model = Model(setup, possible)
        partials = model.partials(possible)
        bound, _ = least_score(Information(model, possible, partials, with_remainder=False))
        estimate, reached = least_score(Information(model, possible, partials, with_remainder=True))

        written = written_scans(setup, vlbisched.read_schedule(folder / "peer.skd", plan, catalog=catalog))
        modelled = Information(model, written, model.partials(written), with_remainder=True).score_of_all()
        peer = peer_best_score(reference, case)
        ratios = {"bound": bound / peer, "estimate": estimate / peer, "gap": reached / estimate - 1}
        show(case, **ratios, model_of_peer=modelled / peer, corrected=estimate / modelled)


if __name__ == "__main__":
    with threadpool_limits(1):
        main(Path(sys.argv[1]), sys.argv[2:] or CASES)
