"""Writing NGS cards."""

from pathlib import Path

import erfa
import numpy as np

from catalogs.constants import NS, PS
from catalogs.support.errors import InputError
from catalogs.support.files import write_text
from catalogs.timescales import datetime_of, day_and_seconds
from catalogs.version import MADE_BY
from solver.corrections import by_observation, ionosphere_free
from solver.edits import Edits
from solver.formats.ngs import IONOSPHERE_FREE, SIMULATED
from solver.session import Session

_MOUNTS = {"HADC": "EQUA", "XYNS": "X-YN", "XYEW": "X-YE"}


def _field(value: float, width: int, decimals: int) -> str:
    """A number in its columns, with fewer decimals if it needs the room."""
    for places in range(decimals, -1, -1):
        if len(text := f"{value:{width}.{places}f}") == width:
            return text
    return "*" * width


def _delays(delay: float, sigma: float, rate: float, rate_sigma: float) -> str:
    return (
        _field(delay / NS, 20, 8)
        + _field(sigma / NS, 10, 5)
        + _field(rate / PS, 20, 10)
        + _field(rate_sigma / PS, 10, 5)
    )


def _header(session: Session) -> list[str]:
    remark = f" ({IONOSPHERE_FREE})" if session.ionosphere_free else ""
    if session.simulated:
        remark += f" ({SIMULATED})"
    lines = [
        f"DATA IN NGS FORMAT FROM DATABASE {session.name}{remark}",
        f"Observed delays and rates in card #2, modified errors in card #9; {MADE_BY}",
    ]
    for name, own in session.station_headers.items():
        place = "".join(f"{metres:15.5f}" for metres in own.xyz_m)
        lines.append(f"{name:10}{place} {_MOUNTS.get(own.mount, own.mount)}{own.axis_offset_m:10.5f}")
    lines.append("$END")
    for name, (ra, dec) in session.source_headers.items():
        (_, (h, m, s, ss)), (sign, (d, am, arcsec, fraction)) = (erfa.a2tf(8, ra % (2 * np.pi)), erfa.a2af(7, dec))
        lines.append(
            f"{name:10}{h:2d} {m:2d} {s:3d}.{ss:08d} {sign.decode().strip('+'):1}{d:2d} "
            f"{am:2d} {arcsec:4d}.{fraction:07d}"
        )
    band = session.band
    return [
        *lines,
        "$END",
        f"{np.median(band.frequency_hz) / 1e6:20.4f}{np.median(band.ambiguity_s) / NS:10.4f} GR PH",
        "$END",
    ]


def write_ngs(session: Session, path: Path | str, edits: Edits | None = None) -> None:
    """Write a session as NGS cards, gzipped if the name ends in `.gz`.

    Ambiguities, cable signs, flags and reweighting are those of `edits`, or the session's own. The format has no
    place for clock breaks, and none for a second band but as the ionosphere's correction.
    """
    edits, band = edits or session.edits, session.band
    if long := [name for name in (*session.stations, *session.sources) if len(name) > 8]:
        raise InputError(f"{session.name}: NGS allows names of 8 characters, and '{long[0]}' has more")
    delay = band.delay_s + edits.ambiguities[:, 0] * band.ambiguity_s
    free = ionosphere_free(session, edits)
    extra = [
        np.sqrt(np.maximum(a**2 - b**2, 0))
        for a, b in ((free.sigma_s, band.sigma_s), (free.rate_sigma, band.rate_sigma))
    ]
    observed = np.column_stack([delay, band.sigma_s, band.rate, band.rate_sigma])
    ionosphere = np.column_stack([delay - free.delay_s, extra[0], band.rate - free.rate, extra[1]])
    modified = observed.copy()
    modified[:, 1::2] = np.hypot(
        observed[:, 1::2], np.column_stack([by_observation(session, n) for n in (edits.noise_s, edits.rate_noise)])
    )
    cable = session.cable_s * np.array([edits.cable.get(name, 1) for name in session.stations])[session.ends] / NS
    weather = np.nan_to_num(session.weather[:, :, [1, 0, 2]] * [1, 1, 100], nan=-999).transpose(0, 2, 1).reshape(-1, 6)
    flags = np.where(session.detected, edits.rejected, 2)
    days, seconds = day_and_seconds(session.day, session.time_s)
    minutes = np.minimum(seconds // 60, 1439).astype(int)
    dates = {day: f"{datetime_of(day):%Y %m %d}" for day in set(days.tolist())}
    varied = np.ptp(band.ambiguity_s) > 0
    lines = _header(session)
    for count, i in enumerate(np.argsort(session.time_s, kind="stable").tolist(), 1):
        a, b = (session.stations[end] for end in session.ends[i])
        when = f"{dates[days[i]]} {minutes[i] // 60:02d} {minutes[i] % 60:02d} {seconds[i] - 60 * minutes[i]:14.10f}"
        cards = {
            1: f"{a:10}{b:10}{session.sources[session.source[i]]:9}{when}",
            2: f"{_delays(*observed[i])}{flags[i]:2d}      I",
            3: f"{0:10.5f}" * 4 + f"{0:20.15f}{0:10.5f}",
            4: f"{0:10.2f}{0:5.1f}" * 4,
            5: "".join(_field(value, 10, 5) for value in (*cable[i], 0, 0, 0, 0)),
            6: "".join(_field(value, 10, 3) for value in weather[i]) + " 0 0",
            7: f"{'':50}{_field(band.ambiguity_s[i] / NS, 10, 4)}" * bool(varied),
            8: f"{_delays(*ionosphere[i])}  0",
            9: f"{_delays(*modified[i])}{flags[i]:2d}      I",
        }
        lines += [f"{text:70}{count:8d}{card:02d}" for card, text in cards.items() if text]
    write_text(Path(path), "\n".join(lines) + "\n")
