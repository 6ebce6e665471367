"""Our SNR and slew models against real sessions and a station's log, and what learning gains on later sessions.

python -m benchmarks.learning REFERENCE_FOLDER [slews] [model] [later] [turbulence]
"""

import re
import sys
from dataclasses import replace
from datetime import datetime
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import vlbisched
from benchmarks.common import show
from catalogs.constants import C
from catalogs.support.files import read_bytes
from catalogs.timescales import utc_of
from solver.problem import prepare
from solver.session import DETECTION_SNR
from vlbisched.formats.field_log import read_field_log
from vlbisched.learning.priors import BAND_HZ, Priors
from vlbisched.learning.slews import fit_drives, slews_of
from vlbisched.learning.visibilities import scheduled_visibility
from vlbisched.scheduling.model.antennas import catalog_antenna
from vlbisched.scheduling.model.modes import broadband
from vlbisched.scheduling.model.modes.records import RecordedBand
from vlbisched.scheduling.model.schedule import Setup, Source
from vlbisched.scheduling.model.sources import catalog_fluxes
from vlbisched.scheduling.observing.arrays import tables_of
from vlbisched.scheduling.observing.pointing import earth_fixed
from vlbisched.scheduling.observing.snr import projected_m, snr_squared_a_second

SPLITS = [  # sessions to learn from, and later ones
    ("19JUL24XA", "20APR06XA 20APR07XA"),
    ("20APR01XU 20APR04XK", "20APR06XA"),
    ("20APR06XA", "20APR07XA"),
    ("19JUL24XA 20APR01XU 20APR04XK 20APR06XA", "20APR07XA"),
    ("19JUL24XA 20APR06XA 20APR07XA", "20230315-r41094 20230616-i23167"),
    ("20230315-r41094", "20230616-i23167"),
    ("20APR07VI", "20DEC22VG"),
    ("19JAN14XA 19JAN17XE 19JAN22XA 19JAN24XE", "19JAN28XA 19JAN31XE 19FEB25XA 19FEB28XE 19APR15XA 19APR25XE"),
    ("19MAR11XA 19MAR14XE 19MAR25XA 19MAR28XE", "19APR04XE 19APR08XA 19APR15XA 19APR25XE"),
]
TRUE_CN = {
    "2025-03": {"KOKEE": 3.0, "WETTZELL": 0.5, "NYALES20": 1.5, "HART15M": 0.8, "FORTLEZA": 2.2, "BADARY": 1.1},
    "2025-07": {"ISHIOKA": 1.0, "KOKEE": 0.6, "MATERA": 2.5, "ONSALA60": 1.7, "WETTZELL": 3.5, "YARRA12M": 1.3},
    "2025-11": {"HART15M": 2.8, "HOBART26": 0.7, "KOKEE": 1.2, "NYALES20": 0.5, "WESTFORD": 2.0, "WETTZELL": 1.5},
}
_CN_UNIT = 1e-7
_SUMMARY_ROW = re.compile(
    r" *\d+ (\d\d)/([ \d]\d)/([ \d]\d) ([ \d]\d):([ \d]\d):([ \d]\d)\.\d (.{8})-(.{8}) (.{8}).*?[XS] +\d+ +([5-9])"
    r" [ ?A-Z]* (\d+) +\d+ +\d+ +\d+ +(\d+) "
)
_SHORT_BASELINE_M = 1e4  # on which local interference correlates


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def slews(reference):
    """Modelled less logged time. What is learnt from the first half of the log is judged on the second."""
    schedule = vlbisched.read_schedule(reference / "schedules/r1729.skd")
    priors = Priors(vlbisched.Catalog())
    logged = slews_of(read_field_log(reference / "schedules/r1729kk.log.gz"), "KOKEE", schedule, priors.identity)
    half = len(logged.seconds) // 2
    first = replace(logged, angles_deg=logged.angles_deg[:half], seconds=logged.seconds[:half])
    second = replace(logged, angles_deg=logged.angles_deg[half:], seconds=logged.seconds[half:])
    listed = priors.antenna("KOKEE", schedule.setup)
    antennas = {
        "the schedule's": schedule.setup.antennas[schedule.setup.station_index["KOKEE"]],
        "the catalog's": listed,
        "learnt": replace(listed, axes=fit_drives(listed, 0.0, [first], [0.0]).axes),
    }
    for name, antenna in antennas.items():
        spare_s = second.modelled_s(antenna) - second.seconds
        drives = " ".join(f"{axis.rate_deg_min:g}°/min+{axis.settle_s:g}s" for axis in antenna.axes)
        show(
            f"KOKEE, {name} {drives}",
            slews=len(spare_s),
            median_spare_s=float(np.median(spare_s)),
            rms_s=rms(spare_s),
            late_percent=100 * float(np.mean(spare_s < 0)),
            most_late_s=float(-spare_s.min()),
        )


def model(reference):
    """Observed over predicted SNR, with the schedule's own SEFDs and fluxes and the correlator's integration times."""
    setup = vlbisched.read_schedule(reference / "schedules/r4721.skd").setup
    tables = tables_of(setup)
    for band, letter in enumerate(setup.bands):
        logs = []
        text = read_bytes(reference / f"sessions/r4721/r4721_{letter.lower()}.sumry.gz").decode("latin-1")
        for row in filter(None, map(_SUMMARY_ROW.match, text.split("\n"))):
            year, *rest = map(int, row.groups()[:6])
            a, b = (tables.antennas[setup.station_index[row[end].strip()]] for end in (7, 8))
            source = tables.sources[setup.source_index[row[9].strip()]]
            k = earth_fixed(tables.rules[0], source, float(setup.seconds(datetime(2000 + year, *rest))))
            predicted = np.sqrt(snr_squared_a_second(source, band, a, b, k, *projected_m(a, b, k)) * int(row[11]))
            if (
                predicted > 0
                and int(row[12]) >= DETECTION_SNR
                and np.linalg.norm(a["xyz"] - b["xyz"]) > _SHORT_BASELINE_M
            ):
                logs.append(np.log(int(row[12]) / predicted))
        show(
            f"r4721, band {letter}",
            observations=len(logs),
            median_ratio=float(np.exp(np.median(logs))),
            rms_log=rms(logs),
        )


@cache
def observed(path):
    session = vlbisched.read_session(path)
    return session, prepare(session, None, None).view


def log_ratios(path, catalog):
    """(observation, band): ln(observed / predicted SNR) by the scheduler's kernels; NaN without a fringe or a flux."""
    session, view = observed(path)
    fringes = session.fringes
    letters = "".join(fringes.bands)
    vgos = letters == "".join(broadband.BANDS)
    antennas = {name: antenna for name in session.stations if (antenna := catalog_antenna(name, catalog, {}, vgos))}
    if vgos:
        antennas = {
            name: replace(own, equipment=broadband.four_band_equipment(own.equipment)) for name, own in antennas.items()
        }
    sources = [Source(Priors(catalog).identity(name), 0.0, 0.0, name) for name in session.sources]
    sources = [replace(source, fluxes=catalog_fluxes(source, catalog, {}, vgos)) for source in sources]
    # With one bit a second and no loss, the kernel's SNR is the visibility.
    bands = {
        letter: RecordedBand(
            rate_mbps=1e-6, efficiency=1.0, min_snr=0.0, wavelength_m=C / BAND_HZ[letter], bandwidth_mhz=1.0
        )
        for letter in letters
    }
    plan = vlbisched.make_plan(start=utc_of(session.day, 0.0), hours=24, stations=list(antennas))
    tables = tables_of(Setup(plan, tuple(antennas.values()), tuple(sources), bands, None))
    records = dict(zip(antennas, tables.antennas, strict=True))
    predicted = np.zeros((len(session), len(letters)))
    for row in np.flatnonzero(session.detected):
        a, b = (records.get(session.stations[end]) for end in session.ends[row])
        if a is not None and b is not None and np.linalg.norm(a["xyz"] - b["xyz"]) > _SHORT_BASELINE_M:
            k = tuple(view.direction[view.pointings.ends[row, 0]])
            source = tables.sources[session.source[row]]
            u, v = projected_m(a, b, k)
            predicted[row] = [snr_squared_a_second(source, band, a, b, k, u, v) ** 0.5 for band in range(len(letters))]
    if len(fringes.bands) < len(letters):
        predicted = predicted.mean(axis=1, keepdims=True)
    seen = np.column_stack([scheduled_visibility(fringes, column) for column in range(len(fringes.bands))])
    return np.log(seen / np.where(predicted > 0, predicted, np.nan))


def later(reference):
    def paths(names):
        return [next(reference.glob(f"sessions/**/{name}.*gz")) for name in names.split()]

    for earlier, judged in SPLITS:
        with TemporaryDirectory() as folder:
            learnt = vlbisched.learn(paths(earlier), folder, workers=1)
            print(f"learnt from {earlier}", *(f"; left out: {one['error']}" for one in learnt["failed"]))
            for path in paths(judged):
                before = log_ratios(path, vlbisched.Catalog())
                after = log_ratios(path, vlbisched.Catalog([folder]))
                both = np.isfinite(before) & np.isfinite(after)
                session = observed(path)[0]
                met = np.isin(session.stations, list(learnt["stations"]))[session.ends].all(axis=1)
                met &= np.isin(session.sources, list(learnt["sources"]))[session.source]
                known = both & met[:, None]
                show(
                    f"  {session.name}",
                    snrs=int(both.sum()),
                    catalogs=rms(before[both]),
                    learnt=rms(after[both]),
                    smaller_percent=100 * (1 - rms(after[both]) / rms(before[both])),
                    of_stations_and_sources_met=int(known.sum()),
                    those_smaller_percent=100 * (1 - rms(after[known]) / rms(before[known])) if known.any() else np.nan,
                )


def turbulence(_):
    """Learnt over true Cn from three simulated days, with a different one at each station; three times over."""
    for seed, (month, true_cn) in enumerate(TRUE_CN.items(), 1):
        noise = {"station": {name: {"cn": cn * _CN_UNIT} for name, cn in true_cn.items()}}
        plan = vlbisched.make_plan(start=f"{month}-03 18:00", hours=24, stations=list(true_cn), noise=noise)
        schedule = vlbisched.schedule(plan, iterations=0)
        days = [vlbisched.simulate(schedule, seed=100 * seed + day).session for day in range(3)]
        stations = vlbisched.learn([replace(day, name=f"DAY{i}") for i, day in enumerate(days)], workers=1)["stations"]
        show(month, **{name: own["cn"] / (true_cn[name] * _CN_UNIT) for name, own in stations.items()})
        show(
            "  the climate's",
            **{name: own["catalog"]["cn"] / (true_cn[name] * _CN_UNIT) for name, own in stations.items()},
        )
        show("  clocks, truly 1.41e-14", **{name: own["clock_allan"] for name, own in stations.items()})


if __name__ == "__main__":
    parts = {part.__name__: part for part in (slews, model, later, turbulence)}
    for name in sys.argv[2:] or parts:
        parts[name](Path(sys.argv[1]))
