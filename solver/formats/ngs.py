"""NGS cards, read by column (the specification of 1983, and the files as they really are)."""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from catalogs.constants import NS, PS
from catalogs.geodesy import on_earth
from catalogs.readers.sources import sky_position
from catalogs.records import mount_of
from catalogs.sites import StationHeader
from catalogs.support.arrays import Floats
from catalogs.support.errors import in_file, printable
from catalogs.support.files import Lines, name_of, number, numbers, read_text, whole
from catalogs.timescales import day_number, elapsed, full_year
from solver.edits import Edits, Pair
from solver.flaws import Flaw, first_flaws
from solver.session import Band, Delays, FringeFits, Fringes, Session, indexed

IONOSPHERE_FREE = "ionosphere-free"  # in the header of our own cards, whose one band needs no correction
SIMULATED = "simulated"  # likewise, in brackets
_DELAYS = (0, 20, 30, 50, 60)
_COLUMNS = {  # card -> the edges of its numeric fields
    "02": (*_DELAYS, 62),
    "05": (0, 10, 20),
    "06": (0, 10, 20, 30, 40, 50, 60, 62, 64),
    "07": (30, 50, 60),
    "08": (*_DELAYS, 63),
    "09": _DELAYS,
}
_AMPLITUDE_CARD = "03"
_CARD = re.compile(r"0[1-9]")
_NAME = re.compile(r"DATA\s*BASE\s+\$?([\w\-]+?)(?:_[VN]\d+)?(?:\s|$)", re.IGNORECASE)


def read_ngs(path: Path, text: str | None = None) -> Session:
    text = (read_text(path) if text is None else text).rstrip("\xff\x1a \n")
    with Lines(path, text=text) as lines:
        title, stations, sources, auxiliary = _header(lines)
        names, epochs, cards = _observations(lines)
    found = _NAME.search(title)
    station_names, ends = indexed([row[:2] for row in names])
    source_names, source = indexed([row[2] for row in names])
    day = int(min(epoch[0] for epoch in epochs))
    amplitude = _amplitudes(cards.pop(_AMPLITUDE_CARD), len(names))
    value = {card: _table(path, card, rows, len(names)) for card, rows in cards.items()}
    observed, ionosphere = _delays(value["02"]), _delays(value["08"])
    has_ionosphere = np.isfinite(value["08"][:, :2]).all(axis=1) & (value["08"][:, 4] == 0)
    has_delay = np.isfinite(value["02"][:, :4]).all(axis=1) & (observed.sigma_s > 0) & (np.abs(observed.delay_s) < 1)
    flaws = np.where(has_delay, Flaw.NONE, Flaw.NO_DELAY)
    if has_ionosphere.any() and ionosphere.delay_s.any():
        flaws = first_flaws(flaws, np.where(has_ionosphere, Flaw.NONE, Flaw.NO_IONOSPHERE))
    warnings = []
    spacing = np.where(value["07"][:, 1] > 0, value["07"][:, 1], auxiliary[1]) * NS
    frequency = np.full(len(names), (auxiliary[0] or 8212.99) * 1e6)
    if not len(cards["02"]) or cards["02"][-1][0] != len(names) - 1 or _cut_short(cards, len(names)):
        raise in_file(path, "the last observation lacks cards that the others have: the file is cut short")
    if skipped := int(np.isnan(value["02"][:, :4]).any(axis=1).sum()):
        warnings.append(f"{skipped} observations have no readable delay and are left out")
    cable = value["05"] * NS
    session = Session(
        name=found[1].upper() if found else printable(path.name.split(".")[0]),
        day=day,
        stations=station_names,
        sources=source_names,
        time_s=elapsed(day, *np.transpose(epochs)),
        ends=ends,
        source=source,
        band=Band(**vars(observed), ambiguity_s=spacing, frequency_hz=frequency, rate_frequency_hz=frequency),
        detected=flaws == Flaw.NONE,
        weather=_weather(value["06"]),
        cable_s=np.where(np.isfinite(cable) & (cable != -999 * NS), cable, 0.0),
        edits=replace(Edits.none(len(names)), rejected=value["02"][:, 4] != 0),
        ionosphere=ionosphere if ionosphere.delay_s.any() else None,
        ionosphere_free=IONOSPHERE_FREE in title,
        simulated=f"({SIMULATED})" in title,
        station_headers=stations,
        source_headers=sources,
        warnings=tuple(warnings),
        fringes=Fringes.of_amplitudes(amplitude, frequency[0]),
        fringe_fits=FringeFits(("",), np.full((len(names), 1), ""), flaws[:, None]),
    )
    added = _reweighting(session, _delays(value["09"]))
    return replace(session, edits=replace(session.edits, noise_s=added["noise_s"], rate_noise=added["rate_noise"]))


def _header(lines: Lines) -> tuple[str, dict[str, StationHeader], dict[str, tuple[float, float]], list[float]]:
    blocks: list[list[tuple[int, str]]] = [[]]
    for line in lines:
        if line.strip().upper().startswith("$END"):
            if len(blocks) == 3:
                break
            blocks.append([])
        else:
            blocks[-1].append((lines.number, line))
    else:
        cause = "the header is cut short" if len(blocks) > 1 else "not an NGS file: it has no $END card"
        raise in_file(lines.path, cause)
    stations, sources, title = dict[str, StationHeader](), {}, ""
    for lines.number, line in blocks[0]:
        fields = line[8:].split()
        if stations or (len(fields) > 3 and re.fullmatch(r"[-+]?\d{1,7}\.\d*", fields[0])):
            xyz = on_earth(numbers(fields[:3], 3))
            offset = number(fields[4]) if len(fields) > 4 else 0.0
            stations[name_of(line[:8])] = StationHeader(xyz, mount_of(fields[3]), offset)
        else:
            title += line + " "
    for lines.number, line in blocks[1]:
        fields = re.sub(r"([-+])\s+", r"\1", re.sub(r"(\d)([-+])", r"\1 \2", line[8:])).split()
        sources[name_of(line[:8])] = sky_position(fields[:6])
    auxiliary = [0.0, 0.0]
    for lines.number, line in blocks[2][:1]:
        fields = [field for field in line.split() if field[0] in "0123456789.+"]
        auxiliary = [*numbers(fields), 0.0, 0.0][:2]
    return title, stations, sources, auxiliary


Cards = dict[str, list[tuple[int, int, str]]]  # card -> (observation, line number, text)


def _observations(lines: Lines) -> tuple[list[tuple[str, ...]], list[tuple[int, float]], Cards]:
    names: list[tuple[str, ...]] = []
    epochs = []
    cards: Cards = {card: [] for card in (*_COLUMNS, _AMPLITUDE_CARD)}
    seen_names: dict[str, tuple[str, ...]] = {}
    seen_epochs: dict[str, tuple[int, float]] = {}
    previous = "09"
    for line in lines:
        card = line.rstrip()[-2:]
        if not _CARD.fullmatch(card) or not 78 <= len(line.rstrip()) <= 82:
            raise ValueError("not an NGS card: its number must stand in columns 79 and 80")
        if card == "01":
            if line[:28] not in seen_names:
                seen_names[line[:28]] = tuple(name_of(line[i : i + 8]) for i in (0, 10, 20))
                if seen_names[line[:28]][0] == seen_names[line[:28]][1]:
                    raise ValueError("both ends of the baseline are the same station")
            if line[29:60] not in seen_epochs:
                seen_epochs[line[29:60]] = _epoch(line[29:60].split())
            names.append(seen_names[line[:28]])
            epochs.append(seen_epochs[line[29:60]])
        elif card <= previous or not names:
            raise ValueError(f"card {card} is out of order: an observation starts with card 01")
        elif card in cards:
            cards[card].append((len(names) - 1, lines.number, line))
        previous = card
    if not names:
        raise in_file(lines.path, "there are no observations after the header")
    return names, epochs, cards


def _amplitudes(rows: list[tuple[int, int, str]], count: int) -> Floats:
    """The correlation coefficients. No solution needs them, so one that cannot be read is only NaN."""
    amplitude = np.full(count, np.nan)
    for observation, _, line in rows:
        with suppress(ValueError):
            amplitude[observation] = float(line[:10])
    return amplitude


def _epoch(fields: list[str]) -> tuple[int, float]:
    year, month, day, hour, minute = (whole(fields[i]) for i in range(5))
    second = number(fields[5])
    if not (0 <= hour < 24 and 0 <= minute < 60 and 0 <= second < 61):
        raise ValueError("the time of day is impossible")
    return day_number(full_year(year), month, day), hour * 3600 + minute * 60 + second


def _cut_short(cards: Cards, count: int) -> bool:
    return any(len(rows) == count - 1 > 1 and rows[-1][0] == count - 2 for rows in cards.values())


def _table(path: Path, card: str, rows: list[tuple[int, int, str]], count: int) -> Floats:
    """A card's fields for every observation: 0 for a blank, NaN for an overflow or a missing card."""
    edges = _COLUMNS[card]
    table = np.full((count, len(edges) - 1), np.nan)
    owners = [row[0] for row in rows]
    for column, (first, last) in enumerate(pairwise(edges)):
        texts = [row[2][first:last].strip() or "0" for row in rows]
        try:
            values = np.array(texts, float)
        except ValueError:
            values = np.array([_field(path, card, text, row[1]) for text, row in zip(texts, rows, strict=True)])
        table[owners, column] = np.where(np.abs(values) < 1e15, values, np.nan)
    return table


def _field(path: Path, card: str, text: str, line: int) -> float:
    try:
        return number(text)
    except ValueError as error:
        # Card 9 is a comment by the specification; only some files keep reweighted sigmas there.
        if card == "09" or "*" in text or text.upper().lstrip("+-") in ("NAN", "INF", "INFINITY"):
            return np.nan
        raise in_file(path, f"card {card}: {printable(str(error))}", line) from error


def _delays(table: Floats) -> Delays:
    return Delays(*(np.nan_to_num(table[:, :4]) * [NS, NS, PS, PS]).T)


def _weather(table: Floats) -> Floats:
    celsius, pressure, moisture, kind = (table[:, i : i + 2] for i in (0, 2, 4, 6))
    weather = np.stack([pressure, celsius, np.where(kind == 0, moisture / 100, np.nan)], axis=-1)
    return np.where(weather > [0, -99, -1e-9], weather, np.nan)


def _reweighting(session: Session, modified: Delays) -> dict[str, dict[Pair, float]]:
    """The analyst's added noise by baseline, from how far card 9's sigmas exceed card 2's."""
    names, index = session.baselines
    found: dict[str, dict[Pair, float]] = {"noise_s": {}, "rate_noise": {}}
    given = np.isclose(modified.delay_s, session.band.delay_s, rtol=0, atol=NS) & session.detected
    for key, new, old in [
        ("noise_s", modified.sigma_s, session.band.sigma_s),
        ("rate_noise", modified.rate_sigma, session.band.rate_sigma),
    ]:
        for baseline, name in enumerate(names):
            excess = (new**2 - old**2)[given & (index == baseline)]
            if len(excess) and np.median(excess) > 0:
                found[key][name] = float(np.sqrt(np.median(excess)))
    return found
