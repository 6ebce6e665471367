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
    terms = delay_terms(problem.view, problem.weather)
    epochs_s, epoch = np.unique(session.time_s, return_inverse=True)
    utc = np.array([utc_of(session.day, time_s).isoformat(timespec="milliseconds") for time_s in epochs_s])
    stations = np.array(session.stations)[session.ends]
    elevations_deg = np.degrees(problem.view.elevation_rad[session.pointings.ends]).round(4)
    table: dict[str, Any] = {
        "utc": utc[epoch],
        "station1": stations[:, 0],
        "station2": stations[:, 1],
        "source": np.array(session.sources)[session.source],
        "elevation1_deg": elevations_deg[:, 0],
        "elevation2_deg": elevations_deg[:, 1],
        "observed_ps": (calibrated(session, session.edits).delay_s / PS).round(3),
        "theoretical_ps": (total(terms) / PS).round(3),
        **{f"{name}_ps": (values / PS).round(3) + 0.0 for name, values in terms.items()},  # + 0.0 clears -0.0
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
