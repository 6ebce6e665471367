"""One solution from many normal points. Each is added and let go, so memory does not grow with their number."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import erfa
import numpy as np
from scipy import linalg

from catalogs.constants import MJD_ZERO, MM, YEAR_DAYS
from catalogs.quasars import Quasar
from catalogs.sites import Site
from catalogs.support.arrays import Floats, Ints
from catalogs.support.errors import VlbiError
from catalogs.timescales import mjd_of
from solver.combine.frame import Frame
from solver.combine.network import Body, connected_parts, free_motions, measured_parts, no_net_motion
from solver.combine.normal_equations import NormalPoint
from solver.config import Combine
from solver.estimate import datum, kinds
from solver.estimate.defaults import FEW_SCANS, source_tie_mas
from solver.estimate.kinds import Kind, Quantity, loose_sigma, parse_label

Points = Callable[[], Iterable[NormalPoint]]
DATUM_SIGMA_MM = 0.01  # of the conditions: far tighter than any session can measure
_SKY_SIGMA_MAS = 1e-4
LEAST_SCANS = 3  # of a source that is freed
_LEAST_DATUM = 3  # stations or sources that can hold a frame
_J2000_MJD = 51544.5
# What an arcsecond a century of precession in longitude does to dX, in µas a year.
_DX_PER_PRECESSION = 1e4 * float(np.sin(erfa.obl06(MJD_ZERO, _J2000_MJD)))
_NUTATION_UAS = 200.0  # what a session's celestial pole may keep of its own: the free core nutation


@dataclass(frozen=True)
class Mapping:
    """A session's corrections are `shared` · (the globals at `columns`) + `offset` + its local ones, at `local`."""

    columns: Ints  # (global,): of the stack
    shared: Floats  # (label, global)
    offset: Floats  # (label,)
    local: Ints  # places among the session's labels
    local_sigma: Floats  # the tie of each of those


@dataclass(frozen=True)
class _Makeup:
    """One row of a `Mapping`. The default is a parameter that is held at its a-priori value."""

    shares: dict[str, float] = field(default_factory=dict)  # by the global's label
    local_sigma: float = 0.0  # 0 if the session has no part of its own
    offset: float = 0.0


class _Partition(NamedTuple):
    """A session's normal equations, split between the globals and its local parameters."""

    vector: Floats  # (label,), with the offset taken out
    cross: Floats  # (global, local)
    local: Floats  # (local, local), with the ties

    @classmethod
    def of(cls, point: NormalPoint, mapping: Mapping) -> "_Partition":
        return cls(
            vector=point.vector - point.matrix @ mapping.offset,
            cross=mapping.shared.T @ point.matrix[:, mapping.local],
            local=point.matrix[np.ix_(mapping.local, mapping.local)] + np.diag(mapping.local_sigma**-2.0),
        )


class Stack:
    """The global parameters, as corrections to the frame's values, in their labels' units.

    A segment is a station between two discontinuities. `matrix` and `vector` are the normal equations with no datum.
    """

    def __init__(self, points: Points, frame: Frame, wanted: Combine) -> None:
        self.frame = frame
        self.wanted = wanted
        self.index: dict[str, int] = {}  # each global's column, by label
        self.segments: dict[str, tuple[str, float]] = {}  # by label: the station, and a date within
        self.segment_spans_mjd: dict[str, list[tuple[float, float]]] = {}  # by label: those of its sessions
        self.eop: set[str] = set()  # those that some session estimates
        self._bodies: set[Body] = set()
        self.observations = 0

        spans_mjd = []
        for point in points():
            frame.meet(point)
            spans_mjd.append(point.header.span_mjd)
            self.observations += point.header.used
        self.sessions = len(spans_mjd)
        self.epoch_mjd = float(np.mean(spans_mjd))
        self.span_mjd = (float(np.min(spans_mjd)), float(np.max(spans_mjd)))
        for point in points() if wanted.positions else ():
            for part in measured_parts(point.header):
                self._add_body(point, [name for name in part if not self._is_astray(point, name)])
        for point in points():
            self.mapping(point)  # gives each global its column

        self.matrix = np.diag([loose_sigma(label) ** -2.0 for label in self.index])
        self.vector = np.zeros(len(self.index))
        for point in points():
            self._add(frame.referred(point))
        conditions = np.vstack([np.zeros((0, len(self.index))), *self._station_datum(), *self._source_datum()])
        self.covariance = inverse(self.matrix + conditions.T @ conditions)
        self.values = self.covariance @ self.vector

    def _add(self, point: NormalPoint) -> None:
        """Add a session's equations with its local parameters eliminated: the Schur complement."""
        mapping = self.mapping(point)
        vector, cross, local = _Partition.of(point, mapping)
        gain = linalg.solve(local, cross.T, assume_a="pos").T if local.size else cross
        reduced = mapping.shared.T @ point.matrix @ mapping.shared - gain @ cross.T
        self.matrix[np.ix_(mapping.columns, mapping.columns)] += reduced
        self.vector[mapping.columns] += mapping.shared.T @ vector - gain @ vector[mapping.local]

    def corrections(self, point: NormalPoint) -> tuple[Floats, Floats]:
        """A referred session's corrections in the global solution, and their covariance, by back substitution."""
        mapping = self.mapping(point)
        vector, cross, local = _Partition.of(point, mapping)
        # With the globals at zero:
        local_covariance = inverse(local)
        values = mapping.offset.copy()
        values[mapping.local] += local_covariance @ vector[mapping.local]
        covariance = np.zeros_like(point.matrix)
        covariance[np.ix_(mapping.local, mapping.local)] = local_covariance
        # And how each parameter follows them:
        response = mapping.shared.copy()
        response[mapping.local] -= local_covariance @ cross.T
        global_covariance = self.covariance[np.ix_(mapping.columns, mapping.columns)]
        values += response @ self.values[mapping.columns]
        return values, covariance + response @ global_covariance @ response.T

    def _segment(self, station: str, mjd: float) -> str:
        """A station's name, with the date of its last discontinuity if it has had one."""
        given = (mjd_of(when) for when in self.wanted.discontinuities.get(station, ()))
        since_mjd = max([self.frame.site(station, mjd).segment_mjd, *(day for day in given if day <= mjd)])
        return f"{station}@{since_mjd:.0f}" if since_mjd else station

    def _add_body(self, point: NormalPoint, stations: list[str]) -> None:
        """Only stations that some session determines have a global position."""
        mjd = point.header.epoch_mjd
        if len(stations) > 1:
            segments = {self._segment(station, mjd): (station, mjd) for station in stations}
            self.segments = segments | self.segments
            self._bodies.add(frozenset(segments))
            for segment in segments:
                self.segment_spans_mjd.setdefault(segment, []).append(point.header.span_mjd)

    def _is_astray(self, point: NormalPoint, station: str) -> bool:
        """Whether a station is off in this session but not in most, so that it would drag its global position."""
        return station in point.header.strays and self.frame.strays_seldom(station) and not self.wanted.velocities

    def _years(self, point: NormalPoint) -> float:
        return (point.header.epoch_mjd - self.epoch_mjd) / YEAR_DAYS

    def _position_makeup(self, point: NormalPoint, station: str, axis: Quantity) -> _Makeup:
        """A station with no global position is held, or is the session's own if the catalogs know it too badly."""
        header = point.header
        segment = self._segment(station, header.epoch_mjd)
        if self._is_astray(point, station):
            return _Makeup(local_sigma=axis.loose_sigma)
        if segment not in self.segments:
            can_spare = sum(facts.in_datum for facts in header.stations.values()) >= 2
            facts = header.stations[station]
            is_local = can_spare and facts.scans >= FEW_SCANS and not facts.in_datum
            return _Makeup(local_sigma=axis.loose_sigma if is_local else 0.0)
        shares = {axis.label(segment): 1.0}
        if self.wanted.velocities:
            velocity = kinds.VELOCITY.quantities[kinds.POSITION.quantities.index(axis)]
            shares[velocity.label(station)] = self._years(point)
        return _Makeup(shares)

    def _source_makeup(self, point: NormalPoint, source: str, quantity: Quantity) -> _Makeup:
        name = self.frame.source_name(source)
        if self.wanted.sources and self.frame.scans[name] >= LEAST_SCANS:
            return _Makeup({quantity.label(name): 1.0})
        usual_mas = source_tie_mas(self.frame.quasars[name])
        return _Makeup(local_sigma=point.header.ties.get(quantity.label(source), usual_mas))

    def _eop_makeup(self, point: NormalPoint, eop: Quantity) -> _Makeup:
        """For the precession, the celestial pole's totals are a mean, a drift in dX, and a little of their own."""
        if not (self.wanted.precession and eop.name in kinds.CELESTIAL_EOP):
            return _Makeup(local_sigma=eop.loose_sigma)
        axis = kinds.CELESTIAL_EOP.index(eop.name)
        shares = {kinds.MEAN_POLE.labels()[axis]: 1.0}
        if axis == 0:
            shares[kinds.PRECESSION.quantity.label()] = _DX_PER_PRECESSION * self._years(point)
        return _Makeup(shares, _NUTATION_UAS, -point.apriori[point.place[eop.name]])

    def _makeup(self, point: NormalPoint, label: str) -> _Makeup:
        owner, kind, quantity = parse_label(label)
        if kind is kinds.POSITION:
            return self._position_makeup(point, owner, quantity) if self.wanted.positions else _Makeup()
        if kind is kinds.SOURCE:
            return self._source_makeup(point, owner, quantity)
        if kind is kinds.EOP:
            self.eop.add(label)
            return self._eop_makeup(point, quantity)
        # Any other kind is a constant, which `[combine]` asks for by the key that `[estimate]` has for it.
        setting = kind.lasting.setting if kind.lasting else None
        asked = getattr(self.wanted, setting[0], False) if setting else False
        if asked == "overall":
            return _Makeup({quantity.label(): 1.0})
        if asked in (True, "by-station") or (isinstance(asked, tuple | list) and owner in asked):
            return _Makeup({label: 1.0})
        if kind is kinds.AXIS_OFFSET:  # a session keeps one that it found to be wrong
            return _Makeup(local_sigma=point.header.ties.get(label, 0.0))
        return _Makeup()

    def mapping(self, point: NormalPoint) -> Mapping:
        """A global that is met for the first time gets the next column of the stack."""
        makeups = [self._makeup(point, label) for label in point.header.labels]
        labels = dict.fromkeys(label for makeup in makeups for label in makeup.shares)
        places = {label: place for place, label in enumerate(labels)}
        shared = np.zeros((len(makeups), len(labels)))
        for row, makeup in enumerate(makeups):
            for label, share in makeup.shares.items():
                shared[row, places[label]] = share
        columns = np.array([self.index.setdefault(label, len(self.index)) for label in labels], int)
        offset = np.array([makeup.offset for makeup in makeups], float)
        sigma = np.array([makeup.local_sigma for makeup in makeups], float)
        local = np.flatnonzero(sigma)
        return Mapping(columns, shared, offset, local, sigma[local])

    @property
    def datum(self) -> list[str]:
        """The segments of the stations that were named, or that most of their own sessions trusted."""
        if self.wanted.datum:
            return [segment for segment, (station, _) in self.segments.items() if station in self.wanted.datum]
        sound = [segment for segment, (station, _) in self.segments.items() if self.frame.is_sound(station)]
        return sound if len(sound) >= _LEAST_DATUM else list(self.segments)

    def _rows(self, conditions: Floats, labels: list[str]) -> Floats:
        """Conditions on these globals, as rows over them all."""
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
        yield self._no_net({segment: segment for segment in self.segments}, kinds.POSITION)
        if self.wanted.velocities:
            yield self._no_net({segment: station for segment, (station, _) in self.segments.items()}, kinds.VELOCITY)

    def _no_net(self, owners: dict[str, str], kind: Kind) -> Floats:
        """`owners` has, for each segment, the name that its parameters go by."""
        turning = bool(self.eop & set(kinds.TERRESTRIAL_EOP))
        places = {owner: self.frame.site(*self.segments[segment]).xyz_m for segment, owner in owners.items()}
        names = list(places)
        bodies = {frozenset(owners[segment] for segment in body) for body in self._bodies}
        motions = free_motions(names, np.array(list(places.values())), bodies, turning)
        conditions = no_net_motion(motions, np.isin(names, [owners[segment] for segment in self.datum]))
        return self._rows(conditions / DATUM_SIGMA_MM, [label for name in names for label in kind.labels(name)])

    def _anchor_sources(self) -> list[Quasar]:
        """Of the better observed half of the global sources, the defining ones if there are enough."""
        scans = self.frame.scans
        free = [quasar for name, quasar in self.frame.quasars.items() if kinds.RA.label(name) in self.index]
        if not free:
            return []
        median_scans = np.median([scans[quasar.name] for quasar in free])
        well_observed = [quasar for quasar in free if scans[quasar.name] >= median_scans]
        defining = [quasar for quasar in well_observed if quasar.defining]
        return defining if len(defining) >= _LEAST_DATUM else well_observed

    def _source_datum(self) -> Iterable[Floats]:
        """No net rotation, about each axis that the EOP and `fixed_ra` leave free."""
        axes = [0, 1] if self.eop & set(kinds.CELESTIAL_EOP) else []
        if self.wanted.fixed_ra:
            label = kinds.RA.label(self.frame.source_name(self.wanted.fixed_ra))
            if label not in self.index:
                raise VlbiError(f"fixed_ra names {self.wanted.fixed_ra}, which is not among the estimated sources")
            yield self._rows(np.array([[1 / _SKY_SIGMA_MAS]]), [label])
        else:
            axes.append(2)
        anchors = self._anchor_sources()
        if anchors and axes:
            directions = erfa.s2c([quasar.ra_rad for quasar in anchors], [quasar.dec_rad for quasar in anchors])
            rotations = datum.sky_rotations(directions).reshape(-1, 3)[:, axes]
            labels = [label for quasar in anchors for label in kinds.SOURCE.labels(quasar.name)]
            yield self._rows(datum.no_net(rotations) / _SKY_SIGMA_MAS, labels)

    def site(self, segment: str) -> Site:
        """A segment's a-priori values: at the stack's epoch if it holds that, else at its first session's."""
        name, mjd = self.segments[segment]
        at_first_session = self.frame.site(name, mjd)
        at_epoch = self.frame.site(name, self.epoch_mjd)
        return at_epoch if at_epoch.segment_mjd == at_first_session.segment_mjd else at_first_session

    def estimate(self, label: str, apriori: float = 0.0) -> dict[str, float]:
        column = self.index[label]
        return {"value": float(apriori + self.values[column]), "sigma": float(np.sqrt(self.covariance[column, column]))}

    def moves_m(self, segment: str) -> Floats:
        return self.values[[self.index[label] for label in kinds.POSITION.labels(segment)]] * MM


def inverse(matrix: Floats) -> Floats:
    """Of a normal matrix, by Cholesky's method after scaling to a unit diagonal."""
    if not matrix.size:
        return matrix
    scale = np.abs(matrix.diagonal()) ** -0.5
    try:
        factor = linalg.cho_factor(matrix * np.outer(scale, scale))
    except (linalg.LinAlgError, ValueError):
        raise VlbiError("the sessions cannot determine these global parameters together; ask for fewer") from None
    return linalg.cho_solve(factor, np.diag(scale)) * scale[:, None]
