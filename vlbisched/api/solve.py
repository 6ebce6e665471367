"""Solving one session under the options of `vlbisched solve`, and its theoretical delays."""

from collections.abc import Sequence
from pathlib import Path
from typing import cast

from catalogs.catalog import Catalog
from catalogs.support.errors import InputError
from catalogs.support.files import refuse_overwriting, require_writable
from solver import delay_table
from solver import solve as solving
from solver.config import Config, Method, NoiseKind, Pairing, given_or_stored, overridden
from solver.edits import Edits
from solver.formats.edit_file import read_edits
from solver.session import Session
from solver.solution import Solution
from solver.summaries import DelayTable

_RULES_FOR_BAD_CLOCKS = ("all", "detect")


def solve(
    session: Session,
    config: Config | None = None,
    *,
    catalog: Catalog | None = None,
    edits: Edits | Path | str | None = None,
    auto: bool = False,
    method: Method | None = None,
    noise: NoiseKind | None = None,
    pairing: Pairing | None = None,
    bad_clocks: str | Sequence[str] | None = None,
    rates: bool = False,
    eop_minutes: float | None = None,
    plot: Path | str | None = None,
) -> Solution:
    """Solve one session. The keywords override the configuration, as the command's options do.

    `edits`, or the edit file of that name, are replayed and no editing is done. `auto` ignores the stored edits and
    finds them anew. `bad_clocks` is `all`, `detect` or stations. `rates` uses the delay rates as well as the delays.
    `eop_minutes` makes the pole and UT1 piecewise linear, with a node this often.
    `plot` names a picture of the residuals, clocks and zenith delays: a .png, .pdf or .svg file.
    """
    if edits is not None and auto:
        raise InputError("edits are replayed as they are, so they do not go with auto")
    edit_file = Path(edits) if isinstance(edits, Path | str) else None
    if plot:
        refuse_overwriting([Path(plot)], [edit_file])
        require_writable(Path(plot))
    if isinstance(edits, Path | str):
        edits, stored = read_edits(edits, session)
        config = given_or_stored(config, stored)
    require_own_edits(session, edits)
    config = configured(
        config or Config(),
        auto=auto,
        method=method,
        noise=noise,
        pairing=pairing,
        bad_clocks=bad_clocks,
        rates=rates,
        eop_minutes=eop_minutes,
    )
    solution = solving.solve(session, config, catalog=catalog, edits=edits)
    if plot:
        from vlbisched.plots.solution import plot_solution  # matplotlib is slow to load

        plot_solution(solution, Path(plot))
    return solution


def require_own_edits(session: Session, edits: Edits | None) -> None:
    if edits is not None and len(edits.rejected) != len(session):
        raise InputError(f"the edits are for {len(edits.rejected)} observations, but {session.name} has {len(session)}")


def configured(
    config: Config,
    *,
    auto: bool = False,
    method: str | None = None,
    noise: str | None = None,
    pairing: str | None = None,
    bad_clocks: str | Sequence[str] | None = None,
    rates: bool = False,
    eop_minutes: float | None = None,
) -> Config:
    """The configuration under the options of `solve`."""
    if isinstance(bad_clocks, str) and bad_clocks not in _RULES_FOR_BAD_CLOCKS:
        bad_clocks = bad_clocks.split(",")
    options = {
        "method": method,
        "noise": noise,
        "pairing": pairing,
        "bad_clocks": bad_clocks,
        "observables": ("delay", "rate") if rates else None,
        "eop_minutes": eop_minutes,
    }
    return overridden(config, auto, **{key: value for key, value in options.items() if value is not None})


def delays(session: Session, config: Config | None = None, *, catalog: Catalog | None = None) -> DelayTable:
    """The object that `vlbisched delay --json` prints, with the `columns` of its table as arrays by name.

    The terms add up to the theoretical delay; the observed one is calibrated.
    """
    return cast(DelayTable, delay_table.delays(session, config, catalog=catalog))
