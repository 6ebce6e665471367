"""What the Earth orientation says against a solution."""

from collections.abc import Iterator

import numpy as np

from catalogs.constants import MAS
from catalogs.timescales import iso
from solver.model.apriori import Model
from solver.quality.causes import time_tag_words
from solver.quality.grades import Reason, doubtful, failed
from solver.solution import Solution

_DOUBTFUL_SIGMAS = 4.0
_DOUBTFUL_SIGMAS_ALONE = 3.5  # one parameter passes this as seldom as any of five passes the other
_FAILED_SIGMAS = 30.0
_FAILED_MAS = 15.0  # or as much in UT1, 1 ms: half a metre on the ground
_MAS_IN_A_MS = 15.04
_LATE_TAGS_MS = 100.0  # only a wrong time makes UT1 as wrong as this
_LEAST_NUTATION_MAS = 0.1  # the series' celestial pole is a smoothed one
_WORDS = {
    "x_pole_mas": ("the x pole", "mas"),
    "y_pole_mas": ("the y pole", "mas"),
    "ut1_utc_ms": ("UT1", "ms"),
    "dx_mas": ("dX", "mas"),
    "dy_mas": ("dY", "mas"),
}


def departures(solution: Solution) -> dict[str, tuple[float, float]]:
    """By key: the estimate less the IERS's value, and the sigma of that difference, in the key's unit."""
    table = solution.problem.apriori.eop
    offset = solution.problem.config.model.eop_offset
    pole_mas = table.pole_sigma_rad / MAS
    nutation_mas = max(pole_mas, _LEAST_NUTATION_MAS)
    apriori = {
        "x_pole_mas": (offset.x_pole_mas, pole_mas),
        "y_pole_mas": (offset.y_pole_mas, pole_mas),
        "ut1_utc_ms": (offset.ut1_ms, table.ut1_sigma_s * 1e3),
        "dx_mas": (offset.dx_mas, nutation_mas),
        "dy_mas": (offset.dy_mas, nutation_mas),
    }
    corrections = solution.eop_corrections
    return {
        key: (corrections[key] + shift, float(np.hypot(solution.eop[key].sigma, sigma)))
        for key, (shift, sigma) in apriori.items()
        if key in corrections
    }


def beyond_apriori(solution: Solution) -> Iterator[Reason]:
    """A turn of the whole network, or a shift of all time tags, shows nowhere else."""
    found = departures(solution)
    limit = _DOUBTFUL_SIGMAS if len(found) > 1 else _DOUBTFUL_SIGMAS_ALONE
    far = {key: (size, sigma) for key, (size, sigma) in found.items() if abs(size) > limit * sigma}
    if not far:
        return
    sizes = [f"{_WORDS[key][0]} is {size:+.3f} ± {sigma:.3f} {_WORDS[key][1]}" for key, (size, sigma) in far.items()]
    words = f"{', '.join(sizes)} from the a-priori EOP, which is more than their accuracy allows"
    ut1_ms = far.get("ut1_utc_ms", (0.0, 0.0))[0]
    if abs(ut1_ms) > _LATE_TAGS_MS:
        words += f"; {time_tag_words(-ut1_ms / 1e3)}"
    else:
        words += "; check the stations' names and positions, and the time tags"
    is_gross = any(
        abs(size) > _FAILED_SIGMAS * sigma and abs(size) * (_MAS_IN_A_MS if key == "ut1_utc_ms" else 1) > _FAILED_MAS
        for key, (size, sigma) in far.items()
    )
    model = solution.problem.config.model
    is_whole_model = model.name == Model().name and not model.without
    yield failed(words) if is_gross and is_whole_model else doubtful(words)


def moved_epoch(solution: Solution) -> Iterator[Reason]:
    session = solution.problem.session
    epoch_s = solution.design.choices.epoch_s
    if solution.problem.config.estimate.epoch is None and epoch_s != session.middle_s:
        yield doubtful(
            f"unused observations would move the epoch to {iso(session.day, session.middle_s)}, so it is the middle of "
            f"the used ones, {iso(session.day, epoch_s)}"
        )
