"""Checking the datum against the result: a station that has moved must not drag the frame with it.

The datum is the largest set of stations whose shape agrees with the catalog's. Baseline lengths do not depend on the
datum, so the sets that agree in all of them are the cliques of a graph, however far off the other stations are. Each
member of such a set is then tested against a weighted Helmert fit of the others (Baarda's test).
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import linalg

from catalogs.constants import MM
from catalogs.support.arrays import Bools, Floats, Ints
from solver.estimate.datum import helmert
from solver.estimate.defaults import network_rank
from solver.estimate.result import Result
from solver.problem import Problem

Stations = tuple[int, ...]

_CATALOG_SIGMA_M = np.array([5, 5, 8]) * MM  # east, north, up: what a sound station is off on one day
_LENGTH_SIGMAS = 5.0  # a baseline that is further from the catalog disagrees with it
_STATION_CHI2 = 16.3  # one in a thousand, for three coordinates
_LEAST_STRAY_M = 25 * MM  # a smaller offset is let pass, however significant
_DECISIVE_CHI2 = 6.0  # between two sets of one size
_WEAK = 3.0  # times the median station's sigma
_MOST_SETS = 6  # that are followed from one size to the next
_LEAST_STATIONS = 3  # to hold a rotation
_RANK_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Datum:
    stations: Stations = ()
    left_out: Stations = ()
    disputed: Stations = ()  # those that may be wrong, where too few would remain without them
    misfit_m: float = 0.0  # the largest error of a baseline among the stations


class _Shape:
    """The estimated moves of some stations from their catalog positions."""

    def __init__(self, problem: Problem, result: Result, members: Stations) -> None:
        design = result.design
        self.members = members
        self.xyz_m = problem.apriori.xyz_m
        self.part = {station: count for count, part in enumerate(design.choices.parts) for station in part}
        names = problem.session.stations
        columns = np.concatenate([design.columns("position", owner=names[station]) for station in members])
        self.moves_m = result.values[columns]
        self.measured = result.covariance(columns) * max(result.chi2_per_dof, 1.0)
        floors = (axes.T @ np.diag(_CATALOG_SIGMA_M**2) @ axes for axes in problem.apriori.axes[list(members)])
        self.covariance = self.measured + linalg.block_diag(*floors)

    def _places(self, stations: Stations) -> Ints:
        return np.concatenate([3 * self.members.index(station) + np.arange(3) for station in stations])

    def _motions(self, stations: Stations) -> Floats:
        """A translation for each part of the network, and one rotation."""
        rigid = helmert(self.xyz_m[list(stations)])
        parts = np.array([self.part[station] for station in stations])
        shifts = [rigid[:, :, :3] * (parts == part)[:, None, None] for part in np.unique(parts)]
        return np.concatenate([*shifts, rigid[:, :, 3:]], axis=2).reshape(3 * len(stations), -1)

    def length_error(self, first: int, second: int) -> tuple[float, float]:
        """In metres, and its sigma. Stations of two parts have no baseline."""
        baseline = self.xyz_m[second] - self.xyz_m[first]
        if self.part[first] != self.part[second] or not baseline.any():
            return 0.0, 1.0
        places = self._places((first, second))
        gradient = np.concatenate([-baseline, baseline]) / np.linalg.norm(baseline)
        variance = gradient @ self.covariance[np.ix_(places, places)] @ gradient
        return float(abs(gradient @ self.moves_m[places])), float(np.sqrt(abs(variance)))

    def tested(self, stations: Stations) -> tuple[float, Bools]:
        """The χ² of the weighted Helmert fit, and which stations stray from that of the others."""
        places = self._places(stations)
        shapes = linalg.null_space(self._motions(stations).T, rcond=_RANK_TOLERANCE)
        misfit = shapes.T @ self.moves_m[places]
        weights = np.linalg.pinv(shapes.T @ self.covariance[np.ix_(places, places)] @ shapes, hermitian=True)
        strays = np.zeros(len(stations), bool)
        for index, rows in enumerate(shapes.reshape(len(stations), 3, -1)):
            # The normal equations of an offset of this station alone.
            vector = rows @ weights @ misfit
            offset_m = np.linalg.pinv(rows @ weights @ rows.T, rcond=_RANK_TOLERANCE, hermitian=True) @ vector
            strays[index] = vector @ offset_m > _STATION_CHI2 and np.linalg.norm(offset_m) > _LEAST_STRAY_M
        return float(misfit @ weights @ misfit), strays

    def sigmas_m(self, stations: Stations) -> Floats:
        """Of each station's position, in a datum of these stations."""
        places = self._places(stations)
        motions = self._motions(stations)
        project = np.eye(len(places)) - motions @ np.linalg.pinv(motions)
        variances = (project @ self.measured[np.ix_(places, places)] @ project).diagonal()
        return np.sqrt(np.abs(variances).reshape(-1, 3).sum(axis=1))

    def can_tie(self, stations: Stations) -> bool:
        """Whether each part of the network that has lost a station keeps three, which do not lie on a line."""
        for part in {self.part[station] for station in self.members if station not in stations}:
            kept = [station for station in stations if self.part[station] == part]
            if len(kept) < _LEAST_STATIONS or network_rank(self.xyz_m, [kept]) < min(self._rank(part), 2):
                return False
        return True

    def _rank(self, part: int) -> int:
        return network_rank(self.xyz_m, [[station for station in self.members if self.part[station] == part]])


def _without(stations: Stations, index: int) -> Stations:
    return stations[:index] + stations[index + 1 :]


def _largest_cliques(shape: _Shape) -> list[Stations]:
    """The largest sets in which every baseline's length agrees with the catalog's."""
    errors = {ends: shape.length_error(*ends) for ends in combinations(shape.members, 2)}
    agreeing = [ends for ends, (error_m, sigma_m) in errors.items() if error_m < _LENGTH_SIGMAS * sigma_m]
    if len(agreeing) == len(errors):
        return [shape.members]
    import networkx as nx  # it takes a tenth of a second, and most solutions need none of it

    graph = nx.Graph(agreeing)
    graph.add_nodes_from(shape.members)
    cliques = [tuple(sorted(clique)) for clique in nx.find_cliques(graph)]
    largest = max(map(len, cliques))
    return sorted(clique for clique in cliques if len(clique) == largest)


def _largest_sound_sets(shape: _Shape) -> dict[Stations, float]:
    """The sets of the largest size in which no station strays, each with its χ²."""
    sets = _largest_cliques(shape)
    while len(sets[0]) > 1:
        chi2 = {}
        strays = {}
        for stations in sets:
            chi2[stations], strays[stations] = shape.tested(stations)
        best = sorted(chi2, key=chi2.__getitem__)[:_MOST_SETS]
        if sound := {stations: chi2[stations] for stations in best if not strays[stations].any()}:
            return sound
        sets = sorted(
            {_without(stations, int(index)) for stations in best for index in np.flatnonzero(strays[stations])}
        )
    return dict.fromkeys(sets, 0.0)


def _rivals(chi2: dict[Stations, float]) -> list[Stations]:
    """The best set, and those that cannot be told from it."""
    limit = min(chi2.values()) + _DECISIVE_CHI2
    return [stations for stations in sorted(chi2, key=chi2.__getitem__) if chi2[stations] < limit]


def _without_weak(shape: _Shape, stations: Stations) -> Stations:
    """A poorly determined station would make the frame as poor."""
    while len(stations) > _LEAST_STATIONS:
        sigmas_m = shape.sigmas_m(stations)
        weakest = int(sigmas_m.argmax())
        rest = _without(stations, weakest)
        if sigmas_m[weakest] < _WEAK * np.median(sigmas_m) or not shape.can_tie(rest):
            break
        stations = rest
    return stations


def sound_datum(problem: Problem, result: Result, members: Stations, eop_chi2: Callable[[Stations], float]) -> Datum:
    """The datum among `members`, whose positions `result` has.

    Where the shape leaves the choice between sets open, the a-priori EOP decide: `eop_chi2` gives their misfit in a
    set's datum. If they do not either, only the stations that are in all those sets are kept.
    """
    if len(members) < 2:
        return Datum(members)
    shape = _Shape(problem, result, members)
    chi2 = _largest_sound_sets(shape)
    rivals = _rivals(chi2)
    if len(rivals) > 1 and all(map(shape.can_tie, rivals)):
        rivals = _rivals({stations: chi2[stations] + eop_chi2(stations) for stations in rivals})
    sound = tuple(station for station in members if all(station in stations for stations in rivals))
    is_given = problem.config.estimate.datum is not None
    if sound != members and (is_given or not shape.can_tie(sound)):
        disputed = tuple(station for station in members if station not in sound)
        misfit_m = max(shape.length_error(*ends)[0] for ends in combinations(members, 2))
        return Datum(members, disputed=disputed, misfit_m=misfit_m)
    kept = members if is_given else _without_weak(shape, sound)
    return Datum(kept, tuple(station for station in members if station not in kept))
