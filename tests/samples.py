"""Small files, typed here or made by our own code."""

import numpy as np
from scipy.io import netcdf_file

from catalogs.timescales import utc_of


def _observation(count, minute, delay, flag):
    cards = {
        1: f"NRAO85 3  WETTZELL  0420-014 1994  1  1 18 {minute:2d}  30.0000000000",
        2: f"{delay:>20}    .02000   1000.0000000000    .10000 {flag}      I".replace(
            "   1000.0000000000", f"{'1.0D+03':>20}"
        ),
        5: "    .01000    .03000    .00000    .00000    .00000    .00000",
        6: "     3.500  -999.000   920.500  -999.000    40.000-99900.000 0 0",
        8: f"{'.25':>20}    .00100{'.001':>20}    .00100  0",
    }
    return "".join(f"{text:70}{count:8d}{card:02d}\n" for card, text in cards.items())


CARDS = (
    """\
DATA IN NGS FORMAT FROM DATA BASE $94JAN01XA VERSION    2
Observed delays and rates into card #2.
NRAO85 3     882325.70000 -4925138.00000  3943397.70000 EQUA   6.70000
WETTZELL    4075540.00000   931735.10000  4801629.30000 AZEL    .00000
$END
0420-014   4 23    15.800000 - 1 20    33.060000
$END
  .8210990000000D+04           GR PH
$END
"""
    + _observation(1, 0, "1234567.5", 0)
    + _observation(2, 5, "1334567.6", 1)
    + _observation(3, 10, "*" * 20, 0)
)

PLAN = """\
# An hour for UT1
start = 2025-03-03T18:00:00Z
hours = 1
stations = ["KOKEE", "WETTZELL"]

[rules]
max_scan_s = 200
min_repeat_s = 900
"""


def _write(path, repeat=None, **variables):
    path.parent.mkdir(parents=True, exist_ok=True)
    with netcdf_file(path, "w") as file:
        for name, values in variables.items():
            values = np.atleast_1d(values)
            if values.dtype.kind == "U":
                values = np.char.ljust(values, 8).astype("S8").view("S1").reshape(*values.shape, 8)
            values = values.astype("i4") if values.dtype.kind in "ib" else values
            for axis, size in enumerate(values.shape):
                file.createDimension(f"{name}{axis}", size)
            variable = file.createVariable(
                name,
                "c" if values.dtype.kind == "S" else values.dtype,
                [f"{name}{axis}" for axis in range(values.ndim)],
            )
            variable[:] = values
            if repeat:
                variable.REPEAT = repeat


def write_vgosdb(session, folder):
    """A two-band session with two wrappers: as correlated, with one ambiguity wrong, and as edited."""
    count, first = len(session), np.arange(len(session)) == 0
    when = [utc_of(session.day, time) for time in session.time_s]
    observables = folder / "Observables"
    _write(observables / "TimeUTC.nc", YMDHM=[t.timetuple()[:5] for t in when], Second=[float(t.second) for t in when])
    _write(observables / "Baseline.nc", Baseline=np.array(session.stations)[session.ends])
    _write(observables / "Source.nc", Source=np.array(session.sources)[session.source])
    for letter, band in (("X", session.band), ("S", session.second_band)):
        _write(
            observables / f"GroupDelay_b{letter}.nc",
            GroupDelay=band.delay_s + first * band.ambiguity_s,
            GroupDelaySig=band.sigma_s,
        )
        _write(observables / f"AmbigSize_b{letter}.nc", count, AmbigSize=band.ambiguity_s[0])
        _write(observables / f"RefFreq_b{letter}.nc", count, RefFreq=band.frequency_hz[0] / 1e6)
        _write(observables / f"SNR_b{letter}.nc", SNR=np.full(count, 30.0))
        _write(observables / f"Correlation_b{letter}.nc", Correlation=np.full(count, 5e-4))
        _write(folder / "ObsEdit" / f"GroupDelayFull_b{letter}.nc", GroupDelayFull=band.delay_s)
    _write(folder / "ObsEdit" / "Edit.nc", DelayFlag=np.arange(count) == 3)
    _write(
        folder / "Session" / "ClockBreak.nc",
        ClockBreakStationList=["KOKEE"],
        ClockBreakEpoch=session.day + 68400 / 86400,
    )

    def listed(name):
        return f"Default_Dir {name}\n" + "".join(f"{path.name}\n" for path in sorted((folder / name).iterdir()))

    raw = f"! A comment\nBegin Observation\n{listed('Observables')}CorrInfo_bX.nc\n"
    (folder / f"{folder.name}_V001_kall.wrp").write_text(raw + "End Observation\n")
    edited = f"Begin Session\n{listed('Session')}End Session\n{raw}{listed('ObsEdit')}End Observation\n"
    (folder / f"{folder.name}_V004_kall.wrp").write_text(edited)
    return folder
