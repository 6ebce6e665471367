"""One pass from the start of a session to its end, always serving the antenna that is free first."""

from collections.abc import Callable

import numpy as np

from catalogs.constants import MM
from catalogs.support.arrays import Bools, Floats
from vlbisched.scheduling.jit import Record
from vlbisched.scheduling.objective.covariance import Objective
from vlbisched.scheduling.objective.quotas import Demands
from vlbisched.scheduling.observing.pointing import down_until
from vlbisched.scheduling.observing.timeline import HEAD, TAIL, Board, fit_some, link, place
from vlbisched.scheduling.observing.timeline_scans import capped_stations
from vlbisched.scheduling.search.common import scans_by_source
from vlbisched.scheduling.search.greedy.kalman import new_filter, predict, update
from vlbisched.scheduling.search.greedy.outlook import Outlook
from vlbisched.scheduling.search.greedy.ranking import empty_ranking, rank_sources
from vlbisched.scheduling.search.greedy.tuning import Tuning
from vlbisched.scheduling.search.offers import empty_offers
from vlbisched.scheduling.search.pacing import pace_s
from vlbisched.scheduling.search.subnet import PRICES

# Another way to choose the pivot's next source. It gives each source's worth, after the front has ranked them.
Rule = Callable[["Front", int], Floats]

IDLE_STEP_S = 20  # how long an antenna with nothing to observe waits before it looks again
_MOST_FITS = 12  # of the best sources, before the pivot is left idle
_FOLLOWING = 0.03  # the share by which the going rates move toward each new best scan
_QUOTA_LEAD = 0.25  # of the session: how far ahead of an even pace a source's quota falls due, since it may set
_LEAST_WHITE = (1 * MM) ** 2  # m², keeps the weights finite under a plan with no white noise
_LEAST_RATE = 1e-30  # a going rate of exactly 0 means that none is known yet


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
        self.objective = objective
        self.tables = objective.tables
        self.board = board
        self.tuning = tuning
        self.demands = demands
        stations = len(self.tables.antennas)
        sources = len(self.tables.sources)

        self.last_slot = np.full(stations, HEAD)  # by station, its last scan before the edge
        self.free_s = np.where(demands.working, float(start_s), np.inf)  # by station, when it is free
        self.scan_counts = scans_by_source(board, sources)
        self.ranking = empty_ranking(sources, stations)
        self.spare_slots = iter(np.flatnonzero(~board.slots["linked"]).tolist())

        self.prices = _first_prices(objective, tuning)
        self.gain_per_second = 0.0  # the going rates, which follow the best scans
        self.gain_per_scan = 0.0

        self._kalman = new_filter(objective.air, sources, outlook, tuning)
        self._filtered_s = 0.0
        self._filtered_slots: set[int] = set()
        self._outlook = outlook
        self._offers = empty_offers(stations)
        self._start_s = float(start_s)
        self._first_room = board.room.copy()
        self._capped = capped_stations(board)
        self._has_favours = bool(self.tables.antennas["favour"].any() or self.tables.sources["favour"].any())

    def fill(self, end_s: float, rule: Rule | None = None) -> None:
        """Add scans until `end_s`, chosen by the filter unless a rule is given."""
        rules = self.tables.rules[0]
        last_start_s = min(end_s, rules["length"] - rules["min_scan"] + 1)
        slot = next(self.spare_slots)
        while True:
            pivot = self.pivot()
            free_s = self.free_s[pivot]
            if free_s >= last_start_s:
                return
            back_s = down_until(self.tables.antennas[pivot], free_s, free_s + rules["min_scan"])
            if back_s:
                self.free_s[pivot] = back_s
            elif any(self.fit(source, slot) for source in self._best_sources(pivot, rule)):
                self.take(slot)
                slot = next(self.spare_slots)
            else:
                self.free_s[pivot] += IDLE_STEP_S

    def pivot(self) -> int:
        """The antenna that is free first, and that is not ahead of its pace if it has a cap."""
        self._pass_given_scans()
        if not self._capped:
            return int(self.free_s.argmin())
        due_s = np.full(len(self.free_s), -np.inf)
        for station in self._capped:
            joins_s, due_s[station] = pace_s(
                self.tables.antennas[station],
                self.board.room[station],
                self._first_room[station],
                self._start_s,
                self.tables.rules[0]["length"],
            )
            self.free_s[station] = max(self.free_s[station], joins_s)
        while True:  # all wait until some station is both free and due
            can_lead_s = np.maximum(self.free_s, due_s)
            if self.free_s.min() >= can_lead_s.min():
                return int(can_lead_s.argmin())
            self.free_s = np.maximum(self.free_s, can_lead_s.min())
            self._pass_given_scans()

    def rank(self, pivot: int) -> Floats:
        """Renew `ranking`, and give each source's worth as the pivot's next scan; -inf where there can be none.

        The worth is the gain, less the price of the time, plus a reward for a source that is behind its quota.
        """
        self._predict(self.free_s[pivot])
        self.prices["second"] = self.gain_per_second * self.tuning.time_price
        self.prices["observation"] = self.demands.observation * self.gain_per_scan
        self.prices["closure"] = self.demands.closure * self.gain_per_scan
        allowed = self.scan_counts < self.demands.most
        rank_sources(
            self._kalman,
            self.board,
            self.tables,
            pivot,
            self.last_slot,
            self.free_s,
            self.prices,
            allowed,
            self._outlook.source_weight,
            self._offers,
            self.ranking,
        )
        share_due = min(_QUOTA_LEAD + self.free_s[pivot] / self.objective.setup.length_s, 1)
        scans_behind = np.maximum(self.demands.least * share_due - self.scan_counts, 0)
        quota_reward = scans_behind * self.demands.urgency * self.gain_per_scan
        return self.ranking.gain - self.prices["second"] * self.ranking.cost_s + quota_reward

    def log_score_per_gain(self) -> float:
        """What turns a gain of the present ranking into a fall of the finished schedule's log score."""
        statics = len(self._outlook.covariance)
        return self._outlook.log_score_per_gain(self._kalman.covariance[:statics, :statics])

    def fit(self, source: int, slot: int) -> bool:
        """Time the ranked subnet of a source exactly, in a spare slot. False if the scan cannot be made."""
        board = self.board
        board.slots[slot] = (source, 0.0, False, False)
        board.dwells["seconds"][slot] = 0
        members = np.flatnonzero(self.ranking.members[source])
        for station in members.tolist():
            place(board, slot, station, self.free_s[station], self.last_slot[station])
        reason = fit_some(board, self.tables, slot, self.free_s[members].max(), np.inf, 0.0)
        return not reason

    def take(self, slot: int) -> None:
        """Add a fitted scan to the schedule."""
        link(self.board, self.tables.rules[0], slot, True)
        self.scan_counts[self.board.slots["source"][slot]] += 1
        self.pass_over(slot)

    def pass_over(self, slot: int) -> None:
        """Move the edge to the end of a scan that is on the board."""
        seconds = self.board.dwells["seconds"][slot]
        members = seconds > 0
        self.last_slot[members] = slot
        self.free_s[members] = self.board.slots["start"][slot] + seconds[members]
        self._observe(slot)

    def _best_sources(self, pivot: int, rule: Rule | None) -> list[int]:
        """The few sources worth fitting, the best first. The going rates follow the ranking."""
        worth = self.rank(pivot)
        possible = np.isfinite(worth)
        if not possible.any():
            return []
        had_no_prices = self.gain_per_second == 0
        self._follow_rates(possible)
        if had_no_prices:
            worth = self.rank(pivot)
        if rule:
            worth = np.where(np.isfinite(worth), rule(self, pivot), -np.inf)
        count = min(np.isfinite(worth).sum(), _MOST_FITS)
        return np.argsort(-worth)[:count].tolist()

    def _follow_rates(self, possible: Bools) -> None:
        """Move the going rates toward those of the ranked scan with the most gain a second."""
        gain, cost_s = self._without_favours()
        rates = np.where(possible, gain / np.maximum(cost_s, 1), -np.inf)
        best = np.argmax(rates)
        best_gain = max(gain[best], 0)
        is_first = self.gain_per_second == 0
        share = 1.0 if is_first else _FOLLOWING
        self.gain_per_second += share * (max(rates[best], _LEAST_RATE) - self.gain_per_second)
        # The floors' rewards are part of the gain and are priced by it, so following them would feed back.
        has_floor_rewards = self.demands.observation + self.demands.closure != 0
        if is_first or not has_floor_rewards:
            self.gain_per_scan += share * (best_gain - self.gain_per_scan)
        gain_per_pointing = best_gain / self.ranking.members[best].sum()
        self.prices["favour"] += share * (gain_per_pointing - self.prices["favour"])

    def _without_favours(self) -> tuple[Floats, Floats]:
        """The ranking's gains and costs, with the favours of stations and sources taken out."""
        gain, cost_s, members = self.ranking
        if not self._has_favours:
            return gain, cost_s
        sizes = members.sum(axis=1)
        station_favour = members @ self.tables.antennas["favour"]
        favour = station_favour + sizes * self.tables.sources["favour"]
        time_factor = 1 + station_favour / np.maximum(sizes, 1)
        return gain - self.prices["favour"] * favour, cost_s / time_factor

    def _pass_given_scans(self) -> None:
        """Move each antenna past the scans already on the board that leave it no gap."""
        rules = self.tables.rules[0]
        starts_s = self.board.slots["start"]
        next_slots = self.board.dwells["after"]
        passed = []
        for station in np.flatnonzero(np.isfinite(self.free_s)).tolist():
            while (slot := next_slots[self.last_slot[station], station]) != TAIL:
                if starts_s[slot] > self.free_s[station] + rules["min_scan"] + rules["overhead"]:
                    break
                passed.append(slot)
                end_s = starts_s[slot] + self.board.dwells["seconds"][slot, station]
                self.last_slot[station] = slot
                self.free_s[station] = max(self.free_s[station], end_s)
        for slot in sorted(passed, key=lambda slot: starts_s[slot]):
            self._observe(slot)

    def _observe(self, slot: int) -> None:
        """Give a scan to the filter, once."""
        if slot not in self._filtered_slots:
            self._filtered_slots.add(slot)
            self._predict(self.board.slots["start"][slot])
            update(self._kalman, self.board, self.tables, slot, self.prices["true_white"])

    def _predict(self, time_s: float) -> None:
        """Bring the filter up to a time. It never goes back."""
        if time_s > self._filtered_s:
            predict(self._kalman, time_s - self._filtered_s)
            self._filtered_s = time_s


def _first_prices(objective: Objective, tuning: Tuning) -> Record:
    """A record of `PRICES`, in which time, floors and favours have no price yet."""
    together = not objective.setup.plan.rules.subnets
    prices = np.zeros(1, PRICES)[0]
    prices["assumed_white"] = objective.white + _LEAST_WHITE
    prices["true_white"] = objective.white + _LEAST_WHITE
    prices["waiting"] = min(tuning.waiting, 1.0)
    prices["by_influences"] = True
    prices["together"] = together
    prices["horizon_s"] = np.inf if together else tuning.horizon_s
    return prices
