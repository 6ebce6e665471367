"""What was measured, as the files of a fresh vgosDB: each band's delays, and each station's weather and cable."""

from dataclasses import replace

import numpy as np

from catalogs.support.arrays import Floats, Ints, Texts
from solver.flaws import Flaw, flaws_of_codes
from solver.formats.vgosdb_writer.netcdf import MHZ, DataFile, Variable, doubles, names, shorts
from solver.formats.vgosdb_writer.observation_edits import bands_of, frequency_file, ionosphere_file, spacing_file
from solver.formats.vgosdb_writer.scans import Scans, scan_files, time_tags
from solver.session import BROADBAND_LETTERS, Band, Delays, Session

_LETTERS = ("X", "S")  # the IVS files a broadband delay under X too
_GOOD_CODE, _NO_FRINGE_CODE = "9", "0"
_NO_READING = -999.0


def observed_files(session: Session, scans: Scans) -> list[DataFile]:
    files = [
        _observable("TimeUTC", time_tags(session.day, session.time_s)),
        _observable("Baseline", {"Baseline": names(np.array(session.stations)[session.ends])}),
        _observable("Source", {"Source": names(np.array(session.sources)[session.source])}),
    ]
    codes = _quality_codes(session)
    for column, band in enumerate(bands_of(session)):
        files += _band_files(band, _LETTERS[column], codes[:, column])
        files += _fringe_files(session, band, _LETTERS[column])
    if session.second_band is None and not session.lacks_ionosphere:
        files.append(_stored_ionosphere(session))
    for station, own in scans.pointings.items():
        files += _station_files(session, station, own)
    return [*files, *scan_files(session, scans)]


def _observable(stub: str, variables: dict[str, Variable], letter: str = "") -> DataFile:
    return DataFile("Observation", "Observables", stub, variables, band=letter)


def _quality_codes(session: Session) -> Texts:
    """(observation, band): the fringe fitter's, where the session has them and they agree with what is detected."""
    plain = np.where(session.detected, _GOOD_CODE, _NO_FRINGE_CODE)[:, None].repeat(len(bands_of(session)), axis=1)
    fits = session.fringe_fits
    if fits is None or fits.codes.shape != plain.shape or (fits.codes == "").all():
        return plain
    agrees = (flaws_of_codes(fits.codes) == Flaw.NONE).all(axis=1) == session.detected
    return np.where(agrees[:, None], fits.codes, plain)


def _band_files(band: Band, letter: str, codes: Texts) -> list[DataFile]:
    count = len(codes)
    by_stub = {
        "GroupDelay": {
            "GroupDelay": doubles(np.nan_to_num(band.delay_s), "second"),
            "GroupDelaySig": doubles(np.nan_to_num(band.sigma_s), "second"),
        },
        "GroupRate": {
            "GroupRate": doubles(np.nan_to_num(band.rate), "second/second"),
            "GroupRateSig": doubles(np.nan_to_num(band.rate_sigma), "second/second"),
        },
        "RefFreq": {"RefFreq": doubles(np.full(count, np.median(band.frequency_hz) / MHZ), "MHz")},
        "QualityCode": {"QualityCode": Variable(names(codes, 1).values.ravel())},
        "DataFlag": {"DataFlag": shorts(np.zeros(count))},
    }
    files = [_observable(stub, variables, letter) for stub, variables in by_stub.items()]
    if band.ambiguity_s.any():  # nuSolve takes a spacing of zero for a failed fringe fit
        files.append(spacing_file(band, letter))
    return [*files, frequency_file(band, letter)]


def _fringe_files(session: Session, band: Band, letter: str) -> list[DataFile]:
    """The amplitudes and SNRs that the session has for this band."""
    if session.fringes is None:
        return []
    fringes = session.fringes
    frequency_hz = float(np.median(band.frequency_hz))
    # The SNRs of a broadband fringe's bands add in quadrature: so their squares' sum, from the mean over the bands.
    squares = replace(fringes, amplitude=fringes.snr**2).amplitudes_at(frequency_hz)
    parts = sum(name in BROADBAND_LETTERS for name in fringes.bands) or 1
    values: dict[str, Floats] = {"Correlation": fringes.amplitudes_at(frequency_hz), "SNR": np.sqrt(squares * parts)}
    return [_observable(stub, {stub: doubles(column)}, letter) for stub, column in values.items() if column.any()]


def _stored_ionosphere(session: Session) -> DataFile:
    """Zeros for a delay that is free of it."""
    zeros = np.zeros(len(session))
    is_known = np.ones(len(session), bool)
    if session.fringe_fits:
        is_known = session.fringe_fits.flaws[:, 0] != Flaw.NO_IONOSPHERE
    return ionosphere_file(session.ionosphere or Delays(zeros, zeros, zeros, zeros), _LETTERS[0], is_known)


def _station_files(session: Session, station: str, own: Ints) -> list[DataFile]:
    """`own` are its pointings."""
    pointings = session.pointings
    by_stub = {"TimeUTC": time_tags(session.day, pointings.time_s[own])}
    weather = pointings.gather(session.weather)[own]
    if np.isfinite(weather).any():
        pressure_hpa, temperature_c, humidity = np.nan_to_num(weather, nan=_NO_READING).T
        by_stub["Met"] = {
            "AtmPres": doubles(pressure_hpa, "hPa"),
            "TempC": doubles(temperature_c, "Celsius"),
            "RelHum": doubles(humidity),
        }
    cable_s = pointings.gather(session.cable_s)[own]
    if cable_s.any():
        by_stub["Cal-Cable"] = {"Cal-Cable": doubles(cable_s, "second")}
    return [DataFile("Station", station, stub, variables, station=station) for stub, variables in by_stub.items()]
