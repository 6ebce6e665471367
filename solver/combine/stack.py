"""One solution from many normal points. Each is added and let go, so memory does not grow with their number."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import erfa
import numpy as np
from scipy import linalg

from catalogs.constants import MJD_ZERO, MM, YEAR_DAYS
from catalogs.sites import Site
from catalogs.support.arrays import Floats, Ints
from catalogs.support.errors import VlbiError
from catalogs.timescales import mjd_of
from solver.combine.frame import Frame, kind_of
from solver.combine.network import Body, connected_parts, free_motions, measured_parts, no_net_motion
from solver.combine.normal_equations import NormalPoint
from solver.config import Combine
from solver.estimate import datum
from solver.estimate.defaults import FEW_SCANS, source_tie_mas

Points = Callable[[], Iterable[NormalPoint]]
DATUM_SIGMA_MM, _SKY_SIGMA_MAS = 0.01, 1e-4
LEAST_SCANS = 3  # of a source that is freed
_SIN_OBLIQUITY = float(np.sin(erfa.obl06(MJD_ZERO, 51544.5)))
_NUTATION_UAS = 200.0  # what a session's celestial pole may keep of its own: the free core nutation
# Ties so loose that they matter only to a parameter which the data do not touch.
_LOOSE = {"mm": 1e5, "yr": 1e4, "mas": 1e4, "uas": 1e7, "us": 1e6, "century": 1e4}


@dataclass(frozen=True)
class Mapping:
    """A session's corrections are `shared` · (the globals at `columns`) + `offset` + its own, at `own`."""

    columns: Ints
    shared: Floats
    offset: Floats
    own: Ints
    own_sigma: Floats


def loose_sigma(label: str) -> float:
    return _LOOSE.get(label.rpartition("_")[2], 1e3)


class Stack:
    def __init__(self, points: Points, frame: Frame, wanted: Combine) -> None:
        self.frame, self.wanted, self.index = frame, wanted, dict[str, int]()
        self.segments: dict[str, tuple[str, float]] = {}  # by label: the station, and a date within
        self.eop: set[str] = set()
        spans, self.observations = [], 0
        for point in points():
            frame.meet(point)
            spans.append(point.header.span_mjd)
            self.observations += point.header.used
        self.epoch_mjd, self.span_mjd = float(np.mean(spans)), (float(np.min(spans)), float(np.max(spans)))
        self._bodies: set[Body] = set()
        for point in points():
            for part in measured_parts(point.header) if wanted.positions else ():
                self._add_body(point, [name for name in part if not self._is_astray(point, name)])
        for point in points():
            self.mapping(point)
        size = len(self.index)
        matrix, vector = np.diag([loose_sigma(label) ** -2.0 for label in self.index]), np.zeros(size)
        for point in map(frame.referred, points()):
            mapping = self.mapping(point)
            pull, across, own = self._parts(point, mapping)
            gain = linalg.solve(own, across.T, assume_a="pos").T if own.size else across
            part = mapping.shared.T @ point.matrix @ mapping.shared - gain @ across.T
            matrix[np.ix_(mapping.columns, mapping.columns)] += part
            vector[mapping.columns] += mapping.shared.T @ pull - gain @ pull[mapping.own]
        self.matrix, self.vector = matrix, vector
        conditions = np.vstack([np.zeros((0, size)), *self._station_datum(), *self._source_datum()])
        self.covariance = inverse(matrix + conditions.T @ conditions)
        self.values = self.covariance @ vector

    @staticmethod
    def _parts(point: NormalPoint, mapping: Mapping) -> tuple[Floats, Floats, Floats]:
        own = point.matrix[np.ix_(mapping.own, mapping.own)] + np.diag(mapping.own_sigma**-2.0)
        return point.vector - point.matrix @ mapping.offset, mapping.shared.T @ point.matrix[:, mapping.own], own

    def corrections(self, point: NormalPoint) -> tuple[Floats, Floats]:
        """A referred session's corrections in the global solution, and their covariance."""
        mapping = self.mapping(point)
        pull, across, own = self._parts(point, mapping)
        values, covariance = mapping.offset.copy(), np.zeros_like(point.matrix)
        response, alone = mapping.shared.copy(), inverse(own)
        response[mapping.own] -= alone @ across.T
        values[mapping.own] += alone @ pull[mapping.own]
        covariance[np.ix_(mapping.own, mapping.own)] = alone
        shared = self.covariance[np.ix_(mapping.columns, mapping.columns)]
        return values + response @ self.values[mapping.columns], covariance + response @ shared @ response.T

    def _segment(self, station: str, mjd: float) -> str:
        """A station's name, with the date of its last discontinuity if it has had one."""
        given = (mjd_of(when) for when in self.wanted.discontinuities.get(station, ()))
        since = max([self.frame.site(station, mjd).segment_mjd, *(day for day in given if day <= mjd)])
        return station + (f"@{since:.0f}" if since else "")

    def _add_body(self, point: NormalPoint, stations: list[str]) -> None:
        """Only stations that some session determines have a global position."""
        mjd = point.header.epoch_mjd
        if len(stations) > 1:
            segments = {self._segment(station, mjd): (station, mjd) for station in stations}
            self.segments = segments | self.segments
            self._bodies.add(frozenset(segments))

    def _is_astray(self, point: NormalPoint, station: str) -> bool:
        """Whether a station is off in this session but not in most, so that it would drag its global position."""
        return station in point.header.strays and self.frame.strays_seldom(station) and not self.wanted.velocities

    def _position_shares(self, point: NormalPoint, label: str) -> tuple[dict[str, float], float, float]:
        """A station with no global position is held, or is the session's own if the catalogs know it too badly."""
        header = point.header
        station, _, axis = label.rpartition(".")
        segment = self._segment(station, header.epoch_mjd)
        if self._is_astray(point, station):
            return {}, loose_sigma(label), 0
        if segment not in self.segments:
            can_spare = sum(facts.in_datum for facts in header.stations.values()) >= 2
            is_own = can_spare and header.stations[station].scans >= FEW_SCANS and not header.stations[station].in_datum
            return {}, loose_sigma(label) if is_own else 0, 0
        years = (header.epoch_mjd - self.epoch_mjd) / YEAR_DAYS
        drift = {f"{station}.v{axis}_yr": years} if self.wanted.velocities else {}
        return {f"{segment}.{axis}": 1.0, **drift}, 0, 0

    def _shares(self, point: NormalPoint, label: str) -> tuple[dict[str, float], float, float]:
        """The globals that make up one of a session's parameters; the sigma of its own part; and a constant."""
        wanted, kind, (owner, _, part) = self.wanted, kind_of(label), label.rpartition(".")
        years = (point.header.epoch_mjd - self.epoch_mjd) / YEAR_DAYS
        if kind == "position" and wanted.positions:
            return self._position_shares(point, label)
        if kind == "source":
            name = self.frame.source_name(owner)
            if wanted.sources and self.frame.scans[name] >= LEAST_SCANS:
                return {f"{name}.{part}": 1.0}, 0, 0
            return {}, point.header.ties.get(label, source_tie_mas(self.frame.quasars[name])), 0
        if kind == "eop":
            self.eop.add(label)
            if wanted.precession and label in ("dx_uas", "dy_uas"):
                drift = {"precession_arcsec_century": 1e4 * _SIN_OBLIQUITY * years} if label == "dx_uas" else {}
                return {f"mean_{label}": 1.0, **drift}, _NUTATION_UAS, -point.apriori[point.place[label]]
            return {}, loose_sigma(label), 0
        if kind == "love" and wanted.love != "no":
            return {label if wanted.love == "by-station" else part: 1.0}, 0, 0
        offsets = wanted.axis_offsets is True or owner in (wanted.axis_offsets or ())
        if {"axis_offset": offsets, "gamma": wanted.gamma}.get(kind):
            return {label: 1.0}, 0, 0
        return {}, point.header.ties.get(label, 0) if kind == "axis_offset" else 0, 0

    def mapping(self, point: NormalPoint) -> Mapping:
        shares, sigma, offset = zip(*(self._shares(point, label) for label in point.header.labels), strict=True)
        names = {name: i for i, name in enumerate(dict.fromkeys(name for row in shares for name in row))}
        shared = np.zeros((len(shares), len(names)))
        for row, own in zip(shared, shares, strict=True):
            row[[names[name] for name in own]] = list(own.values())
        columns = np.array([self.index.setdefault(name, len(self.index)) for name in names], int)
        local = np.flatnonzero(sigma)
        return Mapping(columns, shared, np.array(offset, float), local, np.array(sigma, float)[local])

    @property
    def datum(self) -> list[str]:
        """The segments of the stations that were named, or that most of their own sessions trusted."""
        named = self.wanted.datum
        sound = [s for s, (name, _) in self.segments.items() if (name in named if named else self.frame.is_sound(name))]
        return sound if named or len(sound) >= 3 else list(self.segments)

    def _rows(self, conditions: Floats, labels: list[str]) -> Floats:
        rows = np.zeros((len(conditions), len(self.index)))
        rows[:, [self.index[label] for label in labels]] = conditions
        return rows

    @property
    def parts(self) -> list[list[str]]:
        """The groups of segments that no session joins."""
        return connected_parts(sorted(self.segments), self._bodies) if self.segments else []

    def _station_datum(self) -> Iterable[Floats]:
        """No net motion, for each motion that the sessions leave free; and the same for the velocities."""
        if not self.segments:
            return
        yield self._no_net({segment: segment for segment in self.segments}, "{}.{}_mm")
        if self.wanted.velocities:
            yield self._no_net({segment: station for segment, (station, _) in self.segments.items()}, "{}.v{}_mm_yr")

    def _no_net(self, owners: dict[str, str], form: str) -> Floats:
        """`owners` has, for each segment, the name that its parameters go by."""
        turning = bool(self.eop & {"ut1_us", "x_pole_uas", "y_pole_uas"})
        places = {owner: self.frame.site(*self.segments[segment]).xyz_m for segment, owner in owners.items()}
        names = list(places)
        bodies = {frozenset(owners[segment] for segment in body) for body in self._bodies}
        motions = free_motions(names, np.array(list(places.values())), bodies, turning)
        conditions = no_net_motion(motions, np.isin(names, [owners[segment] for segment in self.datum]))
        return self._rows(conditions / DATUM_SIGMA_MM, [form.format(name, axis) for name in names for axis in "xyz"])

    def _source_datum(self) -> Iterable[Floats]:
        free = [q for name, q in self.frame.quasars.items() if f"{name}.ra_mas" in self.index]
        axes = [0, 1] if self.eop & {"dx_uas", "dy_uas"} else []
        if self.wanted.fixed_ra:
            label = f"{self.frame.source_name(self.wanted.fixed_ra)}.ra_mas"
            if label not in self.index:
                raise VlbiError(f"fixed_ra names {self.wanted.fixed_ra}, which is not among the estimated sources")
            yield self._rows(np.array([[1 / _SKY_SIGMA_MAS]]), [label])
        else:
            axes.append(2)
        usual = float(np.median([self.frame.scans[q.name] for q in free])) if free else 0
        often = [q for q in free if self.frame.scans[q.name] >= usual]
        anchors = defining if len(defining := [q for q in often if q.defining]) >= 3 else often
        if anchors and axes:
            turns = datum.sky_rotations(erfa.s2c(*np.transpose([(q.ra_rad, q.dec_rad) for q in anchors])))
            labels = [f"{q.name}.{part}_mas" for q in anchors for part in ("ra", "dec")]
            yield self._rows(datum.no_net(turns.reshape(-1, 3)[:, axes]) / _SKY_SIGMA_MAS, labels)

    def site(self, segment: str) -> Site:
        """A segment's a-priori values: at the stack's epoch if it holds that, else at its first session's."""
        name, mjd = self.segments[segment]
        then, now = self.frame.site(name, mjd), self.frame.site(name, self.epoch_mjd)
        return now if now.segment_mjd == then.segment_mjd else then

    def estimate(self, label: str, apriori: float = 0.0) -> dict[str, float]:
        i = self.index[label]
        return {"value": float(apriori + self.values[i]), "sigma": float(np.sqrt(self.covariance[i, i]))}

    def moves_m(self, segment: str) -> Floats:
        return self.values[[self.index[f"{segment}.{axis}_mm"] for axis in "xyz"]] * MM


def inverse(matrix: Floats) -> Floats:
    if not matrix.size:
        return matrix
    scale = np.abs(matrix.diagonal()) ** -0.5
    try:
        factor = linalg.cho_factor(matrix * np.outer(scale, scale))
    except (linalg.LinAlgError, ValueError):
        raise VlbiError("the sessions cannot determine these global parameters together; ask for fewer") from None
    return linalg.cho_solve(factor, np.diag(scale)) * scale[:, None]
