"""What was learnt, beside what was known before."""

from typing import Any

from msgspec import structs

from catalogs.constants import PS
from catalogs.readers.learnt import Learnt, LearntSource, LearntStation
from catalogs.timescales import mjd_of
from vlbisched.learning.lessons import Lessons, rounded
from vlbisched.scheduling.model.modes import broadband


def station_changes(lessons: Lessons, learnt: Learnt) -> dict[str, dict[str, Any]]:
    """For each station of the new evidence: the values in force, which of them are `learnt`, and the `catalog`'s."""
    names = {log.station for log in lessons.logs}
    names |= {name for one in lessons.sessions for name in (*one.xyz_m, *one.attendance.stations)}
    changes = {}
    for name in sorted(names):
        station = learnt.station.get(name, LearntStation())
        before = _station_before(lessons, name, station)
        given = _given(station)
        now = before | given | {"sefd_jy": before["sefd_jy"] | station.sefd_jy}
        now["cn_date"] = station.cn_date.isoformat() if station.cn_date else None
        changes[name] = now | {"learnt": [key for key in given if key in before], "catalog": before}
    return changes


def _station_before(lessons: Lessons, name: str, station: LearntStation) -> dict[str, Any]:
    priors = lessons.priors
    setups = [log.setup for log in lessons.logs if log.station == name]
    antenna = priors.antenna(name, setups[0]) if setups else priors.listed_antenna(name)
    places_m = [tuple(one.xyz_m[name]) for one in lessons.sessions if name in one.xyz_m]
    places_m += [antenna.xyz_m] if antenna else []
    mjd = mjd_of(station.cn_date) if station.cn_date else lessons.mjd
    sefds_jy = priors.equipment(name, False).sefd_jy
    if not sefds_jy or station.sefd_jy.keys() & set(broadband.BANDS):
        sefds_jy = sefds_jy | priors.equipment(name, True).sefd_jy
    cn = priors.cn(name, places_m[0], mjd) if places_m else None
    if sessions := [one for one in lessons.sessions if name in one.cn]:
        cn = max(sessions, key=lambda one: one.mjd).expected_cn[name]  # with the wind of the learnt one
    return {
        "cn": cn and rounded(cn),
        "clock_allan": rounded(priors.clock_allan(name)),
        "loss": priors.loss(name),
        "sefd_jy": sefds_jy,
        "slew_deg_min": [axis.rate_deg_min for axis in antenna.axes] if antenna else None,
        "settle_s": [axis.settle_s for axis in antenna.axes] if antenna else None,
    }


def source_changes(lessons: Lessons, learnt: Learnt) -> dict[str, dict[str, Any]]:
    """Likewise. A flux is given for each step of the projected baseline."""
    priors = lessons.priors
    names = {lessons.source_names[identity] for one in lessons.sessions for identity in one.source_names}
    changes = {}
    for name in sorted(names & learnt.source.keys()):
        source = learnt.source[name]
        profiles = {band: priors.flux_jy(name, band) for band in source.flux_jy}
        before = {
            "structure_ps": rounded(priors.structure_s(name) / PS),
            "flux_jy": {band: list(map(rounded, own.tolist())) for band, own in profiles.items() if own is not None},
        }
        given = _given(source)
        now = before | given | {"flux_jy": {band: list(profile) for band, profile in source.flux_jy.items()}}
        changes[name] = now | {"learnt": list(given), "catalog": before}
    return changes


def _given(entry: LearntStation | LearntSource) -> dict[str, Any]:
    values = {key: value for key, value in structs.asdict(entry).items() if key != "weight"}
    given = {key: value for key, value in values.items() if value not in (None, {})}
    return {key: list(value) if isinstance(value, tuple) else value for key, value in given.items()}
