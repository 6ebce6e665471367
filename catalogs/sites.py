"""Everything that the delay model needs to know of one station on one day."""

from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import TypeVar

import numpy as np

from catalogs import facts
from catalogs.catalog import Catalog, Origins, note
from catalogs.constants import YEAR_DAYS
from catalogs.geodesy import local_axes
from catalogs.records import Eccentricity, Mount, Numbers, OceanLoading, Relaxation, Sag, Segment, Structure
from catalogs.support.arrays import Floats
from catalogs.support.errors import InputError, unknown

T = TypeVar("T")
Dated = TypeVar("Dated", Segment, Eccentricity, Sag)
_GOOD_M = 0.03  # a position known this well is trusted, and its station may define the datum
_ELSEWHERE_M = 1e3
_SAME_PLACE_M = 5.0  # a header's position may be decades old, or from before an earthquake


@dataclass(frozen=True)
class StationHeader:
    """What a session or a schedule itself says of a station."""

    xyz_m: Numbers
    mount: Mount = "AZEL"
    axis_offset_m: float = 0.0


@dataclass(frozen=True)
class Site:
    name: str
    xyz_m: Floats  # of the antenna's reference point at `mjd`, without tides or loading
    velocity_m_yr: Floats
    mjd: float
    structure: Structure
    trusted: bool = False
    segment_mjd: float = 0.0  # the last discontinuity before `mjd`
    sag: Sag | None = None
    ocean_loading: OceanLoading | None = None
    ocean_pole_tide: Numbers | None = None
    atmosphere_tides: Numbers | None = None
    from_header: bool = False  # the position is the session's own
    name_hint: str = ""  # the end of a sentence, where the header suggests another station


def find_site(
    catalog: Catalog, name: str, mjd: float, header: StationHeader | None, origins: Origins, warnings: list[str]
) -> Site:
    motion = _motion(catalog, name, mjd, origins)
    if motion is None:
        place = next((key for key, p in catalog.table(facts.PLACES).items() if p.name == name), "")
        listed = catalog.get(facts.PLACES, place, origins, name)
        if listed:
            motion = np.array(listed.xyz_m), np.zeros(3), np.inf, 0.0
            warnings.append(f"{name} has only a scheduling position; it stays outside the datum")
    apart_m = float(np.linalg.norm(motion[0] - header.xyz_m)) if header and motion else np.inf
    hint = _name_hint(catalog, name, header, mjd) if header and apart_m > _SAME_PLACE_M else ""
    if header and apart_m > _ELSEWHERE_M:
        why = "is in no table" if motion is None else "is far from where the tables put it"
        warnings.append(f"{name} {why}: it starts from the session's own position, outside the datum{hint}")
        note(origins, "header", "the session", name)
        motion = np.array(header.xyz_m), np.zeros(3), np.inf, 0.0
    if motion is None:
        raise InputError(unknown("station", name, catalog.table(facts.CODES)) + " (and no position is given)")
    xyz, velocity, sigma, segment_mjd = motion

    def nearby(fact: facts.Fact[T], within_km: float) -> T | None:
        key = name if name in catalog.table(fact) else _nearest(catalog, fact, xyz, within_km)
        return catalog.get(fact, key, origins, name)

    ocean_loading = nearby(facts.OCEAN_LOADING, 20)
    if ocean_loading is None:
        warnings.append(f"{name} has no ocean loading; give a .blq file with --data")
    structure = catalog.get(facts.STRUCTURES, name, origins, name) or _plain_structure(catalog, name, header)
    sag = [s for s in catalog.get(facts.SAG, name, origins, name) or () if s.first_mjd <= mjd < s.last_mjd]
    return Site(
        name, xyz, velocity, mjd, structure, sigma <= _GOOD_M, segment_mjd, sag[0] if sag else None,
        ocean_loading, nearby(facts.OCEAN_POLE_TIDE, 200), nearby(facts.ATMOSPHERE_TIDES, 500),
        from_header=header is not None and apart_m > _ELSEWHERE_M, name_hint=hint,
    )  # fmt: skip


def stations_near(catalog: Catalog, xyz_m: Floats, mjd: float, within_m: float = _ELSEWHERE_M) -> dict[str, Floats]:
    """The positions of the catalogs' stations around a place, the nearest first."""
    frame = catalog.table(facts.OTHER_FRAME)
    rough_m = np.linalg.norm(np.array([rows[-1].xyz_m for rows in frame.values()]) - xyz_m, axis=1)
    names = [name for name, metres in zip(frame, rough_m, strict=True) if metres < within_m + _SAME_PLACE_M]
    found = {name: motion[0] for name in names if (motion := _motion(catalog, name, mjd, {}))}
    distances_m = {name: float(np.linalg.norm(own - xyz_m)) for name, own in found.items()}
    return {name: found[name] for name in sorted(found, key=distances_m.__getitem__) if distances_m[name] < within_m}


def _name_hint(catalog: Catalog, name: str, header: StationHeader, mjd: float) -> str:
    """A station at the header's position; or else, for an unknown name, the one that is spelt most alike."""
    there = [one for one in stations_near(catalog, np.array(header.xyz_m), mjd, _SAME_PLACE_M) if one != name]
    if there:
        (likeliest,) = get_close_matches(name, there, n=1, cutoff=0.0)
        return f"; did you mean '{likeliest}', whose position the header has?"
    known = catalog.table(facts.CODES)
    alike = [] if name in known else get_close_matches(name, known, n=1, cutoff=0.85)
    return f"; did you mean '{alike[0]}'?" if alike else ""


def postseismic_m(terms: Sequence[Relaxation], mjd: float) -> Floats:
    """East, north and up (Altamimi and others 2016, equation 5)."""
    total = np.zeros(3)
    for term in terms:
        age = max(mjd - term.quake_mjd, 0) / YEAR_DAYS / term.years
        total[term.axis] += term.amplitude_m * (np.log1p(age) if term.shape == "log" else -np.expm1(-age))
    return total


def _current(rows: Sequence[Dated], mjd: float) -> Dated:
    """The row that holds at `mjd`, or else the nearest in time."""
    return min(reversed(rows), key=lambda row: max(row.first_mjd - mjd, mjd - row.last_mjd, 0))


def _sigma_m(rows: Sequence[Segment] | None, mjd: float) -> float:
    if not rows:
        return np.inf
    row = _current(rows, mjd)
    return float(np.hypot(row.sigma_m, row.sigma_m_yr * (mjd - row.epoch_mjd) / YEAR_DAYS))


def _motion(catalog: Catalog, name: str, mjd: float, origins: Origins) -> tuple[Floats, Floats, float, float] | None:
    """Position, velocity, sigma and last discontinuity: the ITRF's, unless the other frame is far better."""
    codes = catalog.table(facts.CODES).get(name)
    cdp = codes.cdp if codes else ""
    itrf, other = catalog.table(facts.ITRF).get(cdp), catalog.table(facts.OTHER_FRAME).get(name)
    if itrf and _sigma_m(itrf, mjd) <= max(_GOOD_M, _sigma_m(other, mjd)):
        rows = catalog.get(facts.ITRF, cdp, origins, name)
    else:
        rows = catalog.get(facts.OTHER_FRAME, name, origins, name)
    if not rows:
        return None
    row = _current(rows, mjd)
    velocity = np.array(row.velocity_m_yr)
    xyz = row.xyz_m + velocity * (mjd - row.epoch_mjd) / YEAR_DAYS
    axes = local_axes(xyz)
    xyz += postseismic_m(catalog.get(facts.POSTSEISMIC, cdp, origins, name) or (), mjd) @ axes
    if eccentricities := catalog.get(facts.ECCENTRICITIES, name, origins, name):
        offset = _current(eccentricities, mjd)
        xyz += offset.vector_m if offset.frame == "XYZ" else np.array(offset.vector_m) @ axes[[1, 0, 2]]
    return xyz, velocity, _sigma_m(rows, mjd), row.first_mjd


def _nearest(catalog: Catalog, fact: facts.Fact[T], xyz_m: Floats, within_km: float) -> str:
    """The nearest station with an entry. Loading varies slowly enough to borrow a neighbour's."""
    frame = catalog.table(facts.OTHER_FRAME)
    names = [name for name in catalog.table(fact) if name in frame]
    km = np.linalg.norm(np.array([frame[name][-1].xyz_m for name in names]) - xyz_m, axis=1) / 1e3
    return names[km.argmin()] if km.min() <= within_km else ""


def _plain_structure(catalog: Catalog, name: str, header: StationHeader | None) -> Structure:
    known = header or catalog.table(facts.DRIVES).get(name)
    return Structure(known.mount, known.axis_offset_m) if known else Structure("AZEL", 0.0)


def station_name(catalog: Catalog, text: str, also: Sequence[str] = ()) -> str:
    """A station's name, from that name or its two-letter code in any letter case."""
    wanted = text.strip().upper().replace(" ", "_")
    drives, codes = catalog.table(facts.DRIVES), catalog.table(facts.CODES)
    if wanted in also or wanted in drives or wanted in codes:
        return wanted
    by_code = {d.code.upper(): name for name, d in drives.items()}
    by_code |= {c.code.upper(): name for name, c in codes.items()}
    if wanted not in by_code:
        raise InputError(unknown("station", text, [*also, *drives, *codes]))
    return by_code[wanted]
