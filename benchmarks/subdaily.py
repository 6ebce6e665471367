"""Hourly EOP from real sessions, solved without the ocean tides' terms, against Desai and Sibois's model of those.

python -m benchmarks.subdaily SESSION...
"""

import sys

import numpy as np

import vlbisched
from benchmarks.common import show
from catalogs.constants import DAY_S, EARTH_RATE, MAS
from solver.model.sky import sky_at
from solver.model.subdaily import variations

UNITS = {"x_pole_mas": MAS, "y_pole_mas": MAS, "ut1_utc_ms": 1e-3}


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def subdaily_part(days, curves):
    """(component, node), less what the day's offsets, rates and celestial pole take up."""
    line = np.vander(days, 2)
    angle = EARTH_RATE * DAY_S * days
    retrograde = np.block([[np.cos(angle), np.sin(angle), 0 * days], [-np.sin(angle), np.cos(angle), 0 * days]]).T
    daily = np.hstack([np.kron(np.eye(3), line), retrograde])
    return curves - (daily @ np.linalg.lstsq(daily, curves.ravel())[0]).reshape(curves.shape)


def compare(session, edits):
    """In µas and µs, at the nodes within the session."""
    config = vlbisched.make_config(model={"without": ["tidal_eop"]})
    solution = vlbisched.solve(session, config, edits=edits, eop_minutes=60)
    apriori = solution.problem.apriori
    mjd, estimates, sigmas = (
        np.array([solution.eop_series[key][name][1:-1] for key in UNITS]) for name in ("mjd", "less_apriori", "sigma")
    )
    days = mjd[0] - session.day
    model = variations(apriori.tidal_eop, sky_at(session.day, days * DAY_S, apriori.eop).delaunay) / [*UNITS.values()]
    rows = zip(UNITS, subdaily_part(days, 1e3 * estimates), subdaily_part(days, 1e3 * model.T), sigmas, strict=True)
    for key, ours, theirs, sigma in rows:
        show(
            f"{session.name} {key.rpartition('_')[0]}",
            model_rms=rms(theirs),
            difference_rms=rms(ours - theirs),
            sigma=1e3 * rms(sigma),
            correlation=float(np.corrcoef(ours, theirs)[0, 1]),
            scale=float(ours @ theirs / (theirs @ theirs)),
        )


if __name__ == "__main__":
    for path in sys.argv[1:]:
        read = vlbisched.read_session(path)
        compare(read, vlbisched.solve(read).edits)
