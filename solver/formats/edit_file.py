"""The edit file: every decision about a session, as TOML that a person can read and change."""

import hashlib
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta

from catalogs.constants import MM, PS
from catalogs.support.errors import in_file, unknown
from catalogs.support.files import write_text
from catalogs.support.settings import Settings, plain, read_settings
from catalogs.timescales import seconds_since, utc_of
from catalogs.version import MADE_BY
from solver.config import Config, NotNegative, Positive
from solver.edits import ClockBreak, Edits, Pair, UsualNoise, pair
from solver.session import Session


class _Break(Settings, frozen=True):
    station: str
    utc: datetime
    kind: Literal["jump", "rate", "both"] = "both"


class _Baseline(Settings, frozen=True):
    stations: tuple[str, str]
    noise_ps: NotNegative = 0.0
    rate_noise_fs_s: NotNegative = 0.0
    clock_offset: bool = False


class _Station(Settings, frozen=True):
    cable: Annotated[int, Meta(ge=-1, le=1)] = 1
    clock_step_mm: Positive | None = None


class _File(Settings, frozen=True):
    format: Literal["vlbisched-edits"]
    version: Literal[1]
    session: str
    fingerprint: str
    made_by: str = ""
    evidence: tuple[str, ...] = ()
    reference_clock: str | None = None
    usual_noise: UsualNoise | None = None
    rejected: tuple[int, ...] = ()  # observations count from 1, in the session's order
    ambiguities: tuple[tuple[int, int, int], ...] = ()  # observation, main band, second band
    breaks: tuple[_Break, ...] = ()
    baselines: tuple[_Baseline, ...] = ()
    stations: dict[str, _Station] = {}
    config: Config = Config()


def fingerprint(session: Session) -> str:
    """Of which observations a session holds, and in what order."""
    names = np.column_stack([np.array(session.stations)[session.ends], np.array(session.sources)[session.source]])
    milliseconds = np.round(session.time_s * 1e3).astype("<i8") + session.day * 86_400_000
    return hashlib.sha256(" ".join(names.ravel()).encode() + milliseconds.tobytes()).hexdigest()[:16]


def write_edits(path: Path | str, session: Session, edits: Edits, config: Config | None = None) -> None:
    """Save edits, with the configuration that they were made under."""
    import tomlkit  # slow to load, and reading does not need it

    shifted = np.flatnonzero(edits.ambiguities.any(axis=1))
    baselines = sorted({*edits.noise_s, *edits.rate_noise, *edits.baseline_clocks})
    stored = _File(
        format="vlbisched-edits",
        version=1,
        session=session.name,
        fingerprint=fingerprint(session),
        made_by=MADE_BY,
        evidence=edits.evidence,
        reference_clock=edits.reference_clock,
        usual_noise=edits.usual_noise,
        breaks=tuple(_Break(station=b.station, utc=utc_of(session.day, b.time_s), kind=b.kind) for b in edits.breaks),
        baselines=tuple(
            _Baseline(
                stations=names,
                noise_ps=edits.noise_s.get(names, 0.0) / PS,
                rate_noise_fs_s=edits.rate_noise.get(names, 0.0) / 1e-15,
                clock_offset=names in edits.baseline_clocks,
            )
            for names in baselines
        ),
        stations={
            name: _Station(
                cable=edits.cable.get(name, 1), clock_step_mm=(step := edits.clock_step_m.get(name)) and step / MM
            )
            for name in sorted({*edits.cable, *edits.clock_step_m} & {*session.stations})
        },
        config=config or Config(),
    )
    document = tomlkit.item(plain(stored))
    if edits.evidence:
        document["evidence"].multiline(True)
    head, _, tables = tomlkit.dumps(document).partition("\n[")
    rows = [f"[{i + 1}, {edits.ambiguities[i, 0]}, {edits.ambiguities[i, 1]}]" for i in shifted]
    lists = _listed("rejected", [str(i + 1) for i in np.flatnonzero(edits.rejected)], 16) + _listed(
        "ambiguities", rows, 6
    )
    comment = "# Observations count from 1. An ambiguity is [observation, main band, second band].\n"
    write_text(Path(path), head.rstrip() + "\n\n" + comment + lists + ("\n[" + tables if tables else ""))


def _listed(key: str, items: list[str], width: int) -> str:
    rows = "".join(f"    {', '.join(items[i : i + width])},\n" for i in range(0, len(items), width))
    return f"{key} = [\n{rows}]\n"


def read_stored_config(path: Path) -> Config:
    return read_settings(path, _File).config


def read_fingerprint(path: Path) -> str:
    """That of the session which an edit file is for."""
    return read_settings(path, _File).fingerprint


def read_edits(path: Path | str, session: Session) -> tuple[Edits, Config]:
    """The edits of a file, which must be for this session, and the configuration saved with them."""
    stored = read_settings(Path(path), _File)
    if stored.fingerprint != fingerprint(session):
        raise in_file(path, f"these edits are for the observations of {stored.session}, and {session.name} has others")

    def station(name: str) -> str:
        if name.upper() not in session.stations:
            raise in_file(path, unknown("station", name, session.stations))
        return name.upper()

    def row(number: int) -> int:
        if not 1 <= number <= len(session):
            raise in_file(path, f"there is no observation {number}: the session has {len(session)}")
        return number - 1

    empty = Edits.none(len(session))
    empty.rejected[[row(number) for number in stored.rejected]] = True
    for number, *shifts in stored.ambiguities:
        empty.ambiguities[row(number)] = np.clip(shifts, -(10**6), 10**6)
    baselines: dict[Pair, _Baseline] = {pair(*map(station, one.stations)): one for one in stored.baselines}
    stations = {station(name): own for name, own in stored.stations.items()}
    edits = Edits(
        empty.rejected,
        empty.ambiguities,
        breaks=tuple(ClockBreak(station(b.station), seconds_since(session.day, b.utc), b.kind) for b in stored.breaks),
        baseline_clocks=tuple(names for names, one in baselines.items() if one.clock_offset),
        reference_clock=stored.reference_clock and station(stored.reference_clock),
        cable={name: own.cable for name, own in stations.items()},
        noise_s={names: one.noise_ps * PS for names, one in baselines.items()},
        rate_noise={names: one.rate_noise_fs_s * 1e-15 for names, one in baselines.items()},
        clock_step_m={name: own.clock_step_mm * MM for name, own in stations.items() if own.clock_step_mm},
        usual_noise=stored.usual_noise or ("stations" if stored.made_by else "turbulence"),  # 0.1 wrote no such key
        complete=True,
        evidence=stored.evidence,
    )
    return edits, stored.config
