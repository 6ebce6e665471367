"""The files that hold a decision, or what follows from one, for each observation."""

import numpy as np

from catalogs.support.arrays import Bools, Floats, Ints
from catalogs.support.errors import VlbiError
from solver.flaws import Flaw
from solver.formats.vgosdb_writer.analysis import Analysis
from solver.formats.vgosdb_writer.netcdf import MHZ, DataFile, doubles, shorts
from solver.formats.wrapper import Wrapper
from solver.model.ionosphere import share
from solver.session import Band, Delays, FringeFits, Session

# Calc/Solve's DelayFlag.
_USED, _REJECTED, _POOR_QUALITY, _NO_SECOND_FRINGE, _NO_SECOND_BAND = 0, 1, 2, 4, 8
# Its UserSup, as a signed short, for an observation that is used, rejected, or of no use.
_SUP_USED, _SUP_REJECTED, _SUP_UNUSABLE = -32768, -32767, -32763
# Its IonoBits.
_ION_NO_SECOND_BAND, _ION_AVAILABLE, _ION_NO_SECOND_FRINGE = 2, 8, 32
_NO_CORRECTION = -1  # the ionosphere's DataFlag
_MOST_AMBIGUITIES = np.iinfo("i2").max


def bands_of(session: Session) -> list[Band]:
    return [session.band, session.second_band] if session.second_band else [session.band]


def observation_edits(analysis: Analysis, base: Wrapper, stored: Session) -> list[DataFile]:
    """`stored` is the session as the wrapper `base` has it."""
    fits = stored.fringe_fits
    assert fits is not None  # a vgosDB's always has them
    files = _flags(analysis, fits)
    resolved_s = []
    for column, (band, letter) in enumerate(zip(bands_of(analysis.session), fits.bands, strict=True)):
        ambiguities = _ambiguities(analysis, column)
        resolved_s.append(band.delay_s + ambiguities * band.ambiguity_s)
        change = ambiguities - stored.edits.ambiguities[:, column]
        has_delay = fits.flaws[:, column] != Flaw.NO_DELAY
        files.append(_ambiguity_file(base, letter, ambiguities, change))
        files.append(_resolved_file(base, letter, resolved_s[-1], has_delay))
        if not np.array_equal(band.ambiguity_s, bands_of(stored)[column].ambiguity_s):
            files.append(spacing_file(band, letter))
        if not base.find("observation", "EffFreq", letter, kind=""):
            files.append(frequency_file(band, letter, has_delay))
    if analysis.session.second_band:
        files += _ionosphere(analysis.session.band, analysis.session.second_band, resolved_s, fits)
    return files


def spacing_file(band: Band, letter: str) -> DataFile:
    variables = {"AmbigSize": doubles(band.ambiguity_s, "second")}
    return DataFile("Observation", "Observables", "AmbigSize", variables, band=letter)


def frequency_file(band: Band, letter: str, is_known: Bools | bool = True) -> DataFile:
    variables = {
        "FreqGroupIono": doubles(band.frequency_hz / MHZ * is_known, "MHz"),
        "FreqRateIono": doubles(band.rate_frequency_hz / MHZ * is_known, "MHz"),
    }
    return DataFile("Observation", "ObsDerived", "EffFreq", variables, band=letter)


def ionosphere_file(ionosphere: Delays, letter: str, is_known: Bools) -> DataFile:
    """`ionosphere` is what this band's delays and rates have of it."""
    stub = "Cal-SlantPathIonoGroup"
    values = np.column_stack([ionosphere.delay_s, ionosphere.rate])
    sigmas = np.column_stack([ionosphere.sigma_s, ionosphere.rate_sigma])
    variables = {
        stub: doubles(np.where(is_known[:, None], values, 0), "second"),
        f"{stub}Sigma": doubles(np.where(is_known[:, None], sigmas, 0), "second"),
        f"{stub}DataFlag": shorts(np.where(is_known, 0, _NO_CORRECTION)),
    }
    return DataFile("Observation", "ObsDerived", stub, variables, band=letter)


def _flags(analysis: Analysis, fits: FringeFits) -> list[DataFile]:
    """Only the used observations are unflagged, whatever another program would make of the rest."""
    session = analysis.session
    has_two_bands = session.second_band is not None
    second_flaws = fits.flaws[:, 1] if has_two_bands else np.full(len(session), Flaw.NONE)
    lacks_second_band = (second_flaws == Flaw.NOT_CORRELATED) | (fits.flaws[:, 0] == Flaw.NO_IONOSPHERE)
    lacks_second_fringe = second_flaws == Flaw.NO_FRINGE
    flags = np.select(
        [analysis.used, session.detected, lacks_second_band, lacks_second_fringe],
        [_USED, _REJECTED, _NO_SECOND_BAND, _NO_SECOND_FRINGE],
        _POOR_QUALITY,
    )
    suppression = np.select([flags == _USED, flags == _REJECTED], [_SUP_USED, _SUP_REJECTED], _SUP_UNUSABLE)
    ionosphere_bits = np.where(lacks_second_band, _ION_NO_SECOND_BAND, _ION_AVAILABLE)
    ionosphere_bits |= lacks_second_fringe * _ION_NO_SECOND_FRINGE
    if not (has_two_bands or session.ionosphere):
        ionosphere_bits[:] = 0
    edit = {name: shorts(flags) for name in ("DelayFlag", "RateFlag", "PhaseFlag")}
    return [
        DataFile("Observation", "ObsEdit", "Edit", edit),
        DataFile("Observation", "Solve", "IonoBits", {"IonoBits": shorts(ionosphere_bits)}, program="Solve"),
        DataFile("Observation", "Solve", "UserSup", {"UserSup": shorts(suppression)}, program="Solve"),
    ]


def _ambiguities(analysis: Analysis, column: int) -> Ints:
    """An unused observation's are dropped if they are more than the format can hold."""
    ambiguities = analysis.edits.ambiguities[:, column]
    is_too_many = np.abs(ambiguities) > _MOST_AMBIGUITIES
    if (refused := np.flatnonzero(is_too_many & analysis.used)).size:
        cause = f"has {ambiguities[refused[0]]} ambiguities, and a vgosDB holds {_MOST_AMBIGUITIES} at most"
        raise VlbiError(f"{analysis.session.name}: observation {refused[0] + 1} {cause}")
    return np.where(is_too_many, 0, ambiguities)


def _ambiguity_file(base: Wrapper, letter: str, ambiguities: Ints, change: Ints) -> DataFile:
    """An analyst's shifts by parts of a spacing are in the delays that we read, so they are passed on."""
    earlier = base.read("observation", "NumGroupAmbig", letter)
    variables = {"NumGroupAmbig": shorts(ambiguities)}
    if np.any(earlier.get("numgroupsubambig", 0)) and base.find("observation", "GroupDelayFull", letter):
        variables = {
            "NumGroupAmbig": shorts(earlier["numgroupambig"].ravel() + change),
            "NumGroupSubAmbig": shorts(earlier["numgroupsubambig"].ravel()),
        }
    return DataFile("Observation", "ObsEdit", "NumGroupAmbig", variables, band=letter)


def _resolved_file(base: Wrapper, letter: str, resolved_s: Floats, has_delay: Bools) -> DataFile:
    """What was no delay stays as it was, so that it does not become one."""
    earlier = base.read("observation", "GroupDelayFull", letter).get("groupdelayfull")
    if earlier is None:
        earlier = base.need("observation", "GroupDelay", letter)["groupdelay"]
    variables = {"GroupDelayFull": doubles(np.where(has_delay, resolved_s, earlier.ravel()), "second")}
    return DataFile("Observation", "ObsEdit", "GroupDelayFull", variables, band=letter)


def _ionosphere(main: Band, second: Band, resolved_s: list[Floats], fits: FringeFits) -> list[DataFile]:
    """The main band has f (τ₂ − τ₁) of it, with f from `share`, and the second band (1 + f)(τ₂ − τ₁).

    The main band's sigma is what, added in quadrature to its delay's, gives that of the ionosphere-free delay.
    """
    is_known = np.asarray(~np.isin(fits.flaws, [Flaw.NOT_CORRELATED, Flaw.NO_DELAY]).any(axis=1))
    factor = np.array(
        [share(main.frequency_hz, second.frequency_hz), share(main.rate_frequency_hz, second.rate_frequency_hz)]
    )
    # Each is (2, observation), for the delay and the rate.
    difference = np.array([resolved_s[1] - resolved_s[0], second.rate - main.rate])
    main_sigma = np.array([main.sigma_s, main.rate_sigma])
    second_sigma = np.array([second.sigma_s, second.rate_sigma])
    added_variance = factor * (factor + 2) * main_sigma**2 + (factor * second_sigma) ** 2
    by_band = [
        (factor * difference, np.sqrt(np.maximum(added_variance, 0))),
        ((1 + factor) * difference, np.abs(1 + factor) * np.hypot(main_sigma, second_sigma)),
    ]
    return [
        ionosphere_file(Delays(values[0], sigmas[0], values[1], sigmas[1]), letter, is_known)
        for letter, (values, sigmas) in zip(fits.bands, by_band, strict=True)
    ]
