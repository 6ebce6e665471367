"""A session's theoretical delays as a table, term by term."""

from typing import Any

import numpy as np

from catalogs.catalog import Catalog
from catalogs.constants import PS
from catalogs.support.settings import plain
from catalogs.timescales import utc_of
from catalogs.version import __version__
from solver.config import Config
from solver.corrections import calibrated
from solver.model.delay import delay_terms, total
from solver.problem import prepare
from solver.session import Session


def delays(session: Session, config: Config | None = None, *, catalog: Catalog | None = None) -> dict[str, Any]:
    """The object that `vlbisched delay --json` prints, with the `columns` of its table as arrays by name.

    The terms add up to the theoretical delay; the observed one is calibrated.
    """
    problem = prepare(session, config, catalog)
    terms, ends, view = delay_terms(problem.view, problem.weather), session.pointings.ends, problem.view
    epochs, epoch = np.unique(session.time_s, return_inverse=True)
    table: dict[str, Any] = {
        "utc": np.array([utc_of(session.day, time).isoformat(timespec="milliseconds") for time in epochs])[epoch],
        **{f"station{end + 1}": np.array(session.stations)[session.ends[:, end]] for end in range(2)},
        "source": np.array(session.sources)[session.source],
        **{f"elevation{end + 1}_deg": np.degrees(view.elevation_rad[ends[:, end]]).round(4) for end in range(2)},
        "observed_ps": (calibrated(session, session.edits).delay_s / PS).round(3),
        "theoretical_ps": (total(terms) / PS).round(3),
        **{f"{name}_ps": (values / PS).round(3) + 0.0 for name, values in terms.items()},
        "theoretical_rate_ps_s": (problem.rate / PS).round(5),
    }
    return {
        "session": session.name,
        "observations": len(session),
        "columns": table,
        "warnings": [*problem.apriori.warnings, *problem.weather.warnings],
        "version": __version__,
        "settings": plain(problem.config),
        "data_files": problem.apriori.origins,
    }
