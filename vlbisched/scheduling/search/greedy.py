"""One pass from the start of a session to its end, always serving the antenna that is free first."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from catalogs.constants import EARTH_RATE, MAS, MM, UAS
from catalogs.support.arrays import Bools, Floats
from solver.estimate.datum import helmert, no_net
from vlbisched.scheduling.objective.covariance import Appraisal, Objective
from vlbisched.scheduling.objective.quotas import Demands
from vlbisched.scheduling.observing.pointing import down_until
from vlbisched.scheduling.observing.timeline import HEAD, TAIL, Board, fit_some, link, place
from vlbisched.scheduling.observing.timeline_scans import capped_stations
from vlbisched.scheduling.search import greedy_kernels as greedy
from vlbisched.scheduling.search.pacing import pace_s
from vlbisched.scheduling.search.subnet import PRICES, empty_offers

_EOP_STATES = {"x_pole_uas": 0, "y_pole_uas": 1, "ut1_us": 2, "dx_uas": 3, "dy_uas": 4}
_TRIES = 12
_FOLLOWING = 0.03  # the share by which the going rates move toward each new best scan


@dataclass(frozen=True)
class Tuning:
    """The filter's few constants. The variances are factors on what the plan's turbulence suggests."""

    pointing: float = 1.0
    zenith: float = 0.4
    gradient: float = 1.0
    gradient_s: float = 7200.0
    clock: float = 1.0
    trust: float = 0.5  # how far the analysis is credited with down-weighting low elevations
    memory: float = 0.7  # the statics start with the earlier pass's final covariance times this
    time_price: float = 0.7  # of the going rate of gain
    waiting: float = 1.0
    horizon_s: float = 120.0

    def varied(self, rng: np.random.Generator, size: float) -> "Tuning":
        return Tuning(**{key: value * float(np.exp(size * rng.standard_normal())) for key, value in vars(self).items()})


@dataclass(frozen=True)
class Outlook:
    """What an earlier pass has shown: the targets that matter, and how well they will end up known."""

    targets: Floats
    covariance: Floats
    source_weight: float = 0.0

    @classmethod
    def guess(cls, objective: Objective) -> "Outlook":
        """Before any pass."""
        xyz = objective.tables.antennas["xyz"]
        short = objective.setup.length_s < 5 * 3600
        sigma = np.concatenate(
            [np.array([0, 0, 200, 0, 0] if short else [100] * 5) * UAS, np.full(xyz.size, 0 if short else 6 * MM)]
        )
        datum, covariance = no_net(helmert(xyz).reshape(-1, 6)), np.diag(sigma**2)
        covariance[5:, 5:] -= datum.T @ datum * sigma[-1] ** 2
        weights = np.where(sigma > 0, np.concatenate([np.full(5, 0.2), np.full(xyz.size, 1 / xyz.size)]), 0)
        return cls(np.diag(np.sqrt(weights) / np.where(sigma > 0, sigma, 1))[:, sigma > 0].copy(), covariance)

    @classmethod
    def after(cls, appraisal: Appraisal) -> "Outlook":
        index, labels = appraisal.objective.setup.station_index, appraisal.targets.labels
        to_state = np.zeros((5 + 3 * len(index), len(appraisal.targets.columns)))
        of_sources = np.zeros(to_state.shape[1], bool)
        for column, label in enumerate(labels[: to_state.shape[1]]):
            owner, _, part = label.rpartition(".")
            if label in _EOP_STATES:
                to_state[_EOP_STATES[label], column] = 1e-6 * EARTH_RATE if label == "ut1_us" else UAS
            elif part in ("x_mm", "y_mm", "z_mm"):
                to_state[5 + 3 * index[owner] + "xyz".index(part[0]), column] = MM
            of_sources[column] = part in ("ra_mas", "dec_mas")
        from_state = np.divide(1, to_state, out=np.zeros_like(to_state), where=to_state != 0)
        _, size, rows = np.linalg.svd(
            (from_state @ appraisal.importance).T * np.abs(to_state).sum(axis=1), full_matrices=False
        )
        targets = (rows.T * size)[:, size > 1e-6 * size[0]] * np.abs(from_state).sum(axis=1, keepdims=True)
        weight = np.median(np.sum(appraisal.importance[of_sources] ** 2, axis=1)) / MAS**2 if of_sources.any() else 0.0
        return cls(np.ascontiguousarray(targets), to_state @ appraisal.covariance @ to_state.T, float(weight))


class Front:
    """The edge of a schedule that is being filled in order of time, and the filter that has seen all before it."""

    def __init__(
        self,
        objective: Objective,
        board: Board,
        outlook: Outlook,
        tuning: Tuning,
        demands: Demands,
        start_s: float = 0.0,
    ) -> None:
        self.objective, self.tables, self.board, self.tuning, self.demands = (
            objective,
            objective.tables,
            board,
            tuning,
            demands,
        )
        stations, sources, air = len(self.tables.antennas), len(self.tables.sources), objective.air
        wander = np.zeros(stations, greedy.WANDER)
        turbulence = air["strength"] + (0.3 * MM / 10) ** 2
        wander["pointing"], wander["gradient"] = (40 * turbulence * tuning.pointing, 2 * turbulence * tuning.gradient)
        wander["zenith"] = (turbulence * 0.35 + air["walk"]) * tuning.zenith
        wander["clock"] = (air["clock_white"] + air["clock_walk"] * 1800**2) * tuning.clock + 1e-12
        wander["gradient_s"], wander["trust"] = tuning.gradient_s, min(tuning.trust, 1.0)
        first = 5 + 3 * stations
        covariance = np.diag(
            np.concatenate(
                [
                    np.zeros(first),
                    np.column_stack(
                        [np.zeros(stations), np.full(stations, 0.02**2), wander["gradient"], wander["gradient"]]
                    ).ravel(),
                ]
            )
        )
        covariance[first::4, first::4] = 0.03**2 * (np.eye(stations) - 1 / stations)
        covariance[:first, :first] = outlook.covariance * tuning.memory
        known = (0.5 * MAS) ** 2 * (outlook.source_weight > 0)
        self.filter = greedy.Filter(covariance, outlook.targets, wander, np.tile(known * np.eye(2), (sources, 1, 1)))
        self.source_weight = outlook.source_weight
        self.prices = np.zeros(1, PRICES)[0]
        self.prices["assumed_white"] = self.prices["true_white"] = objective.white + (1 * MM) ** 2
        self.prices["waiting"], self.prices["together"] = (
            min(tuning.waiting, 1.0),
            not objective.setup.plan.rules.subnets,
        )
        self.prices["horizon"] = np.inf if self.prices["together"] else tuning.horizon_s
        self.after, self.free = np.full(stations, HEAD), np.where(demands.working, float(start_s), np.inf)
        self.counts = np.bincount(board.slots["source"][2:][board.slots["linked"][2:]], minlength=sources)
        self.found, self.members = np.zeros((sources, 2)), np.zeros((sources, stations), bool)
        self.spare = iter(np.flatnonzero(~board.slots["linked"]).tolist())
        self.rate = self.usual_gain = self._filtered_s = 0.0
        self._offers, self._seen = empty_offers(stations), set[int]()
        self._start_s = float(start_s)
        self._first_room = board.room.copy()
        self._capped = capped_stations(board)
        self._weighted = bool(self.tables.antennas["favour"].any() or self.tables.sources["favour"].any())

    def observe(self, slot: int) -> None:
        if slot not in self._seen:
            self._seen.add(slot)
            self.advance(self.board.slots["start"][slot])
            greedy.observe(self.filter, self.board, self.tables, slot, self.prices["true_white"])

    def advance(self, time_s: float) -> None:
        if time_s > self._filtered_s:
            greedy.advance(self.filter, time_s - self._filtered_s)
            self._filtered_s = time_s

    def pivot(self) -> int:
        """The antenna that is free first, and that is not ahead of its pace if it has a cap."""
        self._pass_given_scans()
        if not self._capped:
            return int(self.free.argmin())
        due_s = np.full(len(self.free), -np.inf)
        for station in self._capped:
            joins_s, due_s[station] = pace_s(
                self.tables.antennas[station],
                self.board.room[station],
                self._first_room[station],
                self._start_s,
                self.tables.rules[0]["length"],
            )
            self.free[station] = max(self.free[station], joins_s)
        while self.free.min() < (now_s := np.maximum(self.free, due_s).min()):
            self.free = np.maximum(self.free, now_s)
            self._pass_given_scans()
        return int(np.maximum(self.free, due_s).argmin())

    def _pass_given_scans(self) -> None:
        """Move each antenna past the scans already on the board that leave it no gap."""
        board, rules = self.board, self.tables.rules[0]
        passed = []
        for station in np.flatnonzero(np.isfinite(self.free)).tolist():
            while (later := board.dwells["after"][self.after[station], station]) != TAIL:
                if board.slots["start"][later] > self.free[station] + rules["min_scan"] + rules["overhead"]:
                    break
                passed.append(later)
                self.after[station] = later
                self.free[station] = max(
                    self.free[station], board.slots["start"][later] + board.dwells["seconds"][later, station]
                )
        for slot in sorted(passed, key=lambda slot: board.slots["start"][slot]):
            self.observe(slot)

    def rank(self, pivot: int, allowed: Bools | None = None) -> Floats:
        """Each source's worth as the pivot's next scan; -inf where there can be none."""
        self.advance(self.free[pivot])
        open_ = (self.counts < self.demands.most) & (True if allowed is None else allowed)
        self.prices["second"] = self.rate * self.tuning.time_price
        self.prices["observation"], self.prices["closure"] = (
            self.demands.observation * self.usual_gain,
            self.demands.closure * self.usual_gain,
        )
        weights = np.where(open_, self.source_weight, -1.0)
        greedy.rank(
            self.filter,
            self.board,
            self.tables,
            pivot,
            self.after,
            self.free,
            self.prices,
            weights,
            self._offers,
            self.found,
            self.members,
        )
        gain, cost = self.found.T
        # A source that is behind with the scans it is owed grows dearer until it is taken.
        behind = np.maximum(
            self.demands.least * min(0.25 + self.free[pivot] / self.objective.setup.length_s, 1) - self.counts, 0
        )
        return gain - self.prices["second"] * cost + behind * self.demands.urgency * self.usual_gain

    def fitted(self, source: int, slot: int, pivot: int) -> int:
        """Fit the ranked subnet of a source into a spare slot. Gives the reason if that fails."""
        board = self.board
        board.slots[slot], board.dwells["seconds"][slot] = (source, 0.0, False, False), 0
        members = np.flatnonzero(self.members[source])
        for station in members.tolist():
            place(board, slot, station, self.free[station], self.after[station])
        return fit_some(board, self.tables, slot, self.free[members].max(), np.inf, 0.0)

    def take(self, slot: int) -> None:
        link(self.board, self.tables.rules[0], slot, True)
        self.counts[self.board.slots["source"][slot]] += 1
        self.pass_over(slot)

    def pass_over(self, slot: int) -> None:
        """Move the edge to the end of a scan that is on the board."""
        board = self.board
        members = board.dwells["seconds"][slot] > 0
        self.after[members], self.free[members] = (
            slot,
            board.slots["start"][slot] + board.dwells["seconds"][slot, members],
        )
        self.observe(slot)

    def _follow_rates(self, possible: Bools) -> None:
        """Move the going rates toward those of the ranked scan with the most gain a second, its favour left out."""
        gain, cost = self.found.T
        if self._weighted:
            sizes = self.members.sum(axis=1)
            station_favour = self.members @ self.tables.antennas["favour"]
            gain = gain - self.prices["favour"] * (station_favour + sizes * self.tables.sources["favour"])
            cost = cost / (1 + station_favour / np.maximum(sizes, 1))
        rates = np.where(possible, gain / np.maximum(cost, 1), -np.inf)
        best = np.argmax(rates)
        fresh = self.rate == 0
        share = 1.0 if fresh else _FOLLOWING
        self.rate += share * (max(rates[best], 1e-30) - self.rate)
        if fresh or not self.demands.observation + self.demands.closure:
            self.usual_gain += share * (max(gain[best], 0) - self.usual_gain)
        pointing_gain = max(gain[best], 0) / self.members[best].sum()
        self.prices["favour"] += share * (pointing_gain - self.prices["favour"])

    def fill(
        self,
        end_s: float,
        prefer: Callable[["Front", int, Floats], Floats] | None = None,
        stop: Callable[[], bool] = lambda: False,
    ) -> None:
        """Add scans until `end_s`. `prefer` may rank the possible sources by some other rule."""
        rules, slot = self.tables.rules[0], next(self.spare)
        last_s = min(end_s, rules["length"] - rules["min_scan"] + 1)
        while self.free[pivot := self.pivot()] < last_s and not stop():
            if back := down_until(self.tables.antennas[pivot], self.free[pivot], self.free[pivot] + rules["min_scan"]):
                self.free[pivot] = back
                continue
            worth = self.rank(pivot)
            possible = np.isfinite(worth)
            if possible.any():
                fresh = self.rate == 0
                self._follow_rates(possible)
                worth = self.rank(pivot) if fresh else worth
                worth = np.where(np.isfinite(worth), prefer(self, pivot, worth), -np.inf) if prefer else worth
            order = np.argsort(-worth)[: min(np.isfinite(worth).sum(), _TRIES)].tolist()
            if any(not self.fitted(source, slot, pivot) for source in order):
                self.take(slot)
                slot = next(self.spare)
            else:
                self.free[pivot] += 20
