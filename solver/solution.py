"""What a session gave: totals with their sigmas, residuals, and the covariance of it all."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from catalogs.constants import DAY_S, MAS, MM, NS, PS, C
from catalogs.eop import UT1
from catalogs.support.arrays import Bools, Floats
from catalogs.support.errors import InputError, VlbiError, unknown
from catalogs.timescales import iso, tai_minus_utc
from solver.edits import Edits, pair
from solver.eop_curves import eop_curves
from solver.estimate import kinds
from solver.estimate.design import Design
from solver.estimate.kinds import EOP_JSON_KEYS
from solver.estimate.result import Result
from solver.model import troposphere
from solver.problem import Problem
from solver.quality.grades import Quality, Reason, overall
from solver.summaries import EopSeries, FoundBreak, SolutionSummary

if TYPE_CHECKING:
    from astropy.table import QTable

# Parameter -> its key in a result, and that key's unit in SI.
EOP_KEYS = EOP_JSON_KEYS
_RATE_STEP_DAYS = 0.01  # of the central difference that gives the a-priori rates
_LEAST_LENGTH_M = 1e-9  # two antennas may be given one position
_CURVES = ("clock", "zenith", "gradient", "north", "east")
TableName = Literal[
    "residuals", "eop", "eop_series", "stations", "baselines", "sources", "zenith", "gradients", "clocks"
]


class Value(NamedTuple):
    """An estimate and its sigma."""

    value: float
    sigma: float


@dataclass(frozen=True)
class Solution:
    """The result of `solve`. `to_dict()` is the object that `vlbisched solve --json` prints."""

    problem: Problem
    edits: Edits
    result: Result
    warnings: tuple[str, ...]
    reasons: tuple[Reason, ...] = ()

    def __repr__(self) -> str:
        used = f"{self.used.sum()} of {len(self.used)} observations"
        return f"<Solution {self.name}: {self.quality}, {used}, wrms {self.wrms_ps:.1f} ps, {self.problem.method}>"

    def table(self, name: TableName) -> "QTable":
        """One of the solution's tables, with units, times and sigmas. What was not estimated has no rows."""
        from catalogs.support.qtables import named_table
        from solver.solution_tables import TABLES

        return named_table(TABLES, name, self)

    @property
    def quality(self) -> Quality:
        """`good`, `doubtful` or `failed`."""
        return overall(self.reasons)

    @property
    def quality_reasons(self) -> list[str]:
        """The gravest first. Each is among the `warnings` too."""
        return [reason.words for reason in self.reasons]

    def refuse_if_failed(self, product: str) -> None:
        if self.quality == "failed":
            raise VlbiError(f"{self.name} has failed, so it gets no {product}: {self.quality_reasons[0]}")

    @cached_property
    def formal(self) -> "Solution":
        """The same with formal sigmas: those of the noise alone, as if the a-priori model had no errors."""
        return replace(self, result=replace(self.result, unmodelled=None))

    @property
    def design(self) -> Design:
        return self.result.design

    @property
    def name(self) -> str:
        return self.problem.session.name

    @property
    def used(self) -> Bools:
        """Which observations took part."""
        return self.result.used

    @property
    def residuals_ps(self) -> Floats:
        """Observed less fitted delay, for every observation, used or not."""
        return self.result.residual_s / PS

    @property
    def sigmas_ps(self) -> Floats:
        return self.result.sigma_s / PS

    @property
    def wrms_ps(self) -> float:
        return wrms(self.residuals_ps[self.used], self.sigmas_ps[self.used])

    @property
    def chi2_per_dof(self) -> float:
        return self.result.chi2_per_dof

    @property
    def epoch_mjd(self) -> float:
        return self.problem.session.mjd(self.design.choices.epoch_s)

    @property
    def parameters(self) -> list[str]:
        """The parameters' labels, each of which names its unit."""
        return list(self.design.labels)

    @property
    def corrections(self) -> Floats:
        """Each parameter's estimate less its a-priori value."""
        return self.result.values / self.design.units

    def covariance(self, parameters: list[str] | None = None) -> Floats:
        """The covariance of the parameters that match these labels or patterns, or of them all."""
        chosen = self.design.matching(tuple(parameters)) if parameters else np.ones(len(self.design), bool)
        columns = np.flatnonzero(chosen)
        return self.among(columns) / np.outer(self.design.units[columns], self.design.units[columns])

    def among(self, columns: Any) -> Floats:
        """The covariance in SI units."""
        free = ~self.design.fixed[columns]
        covariance = self.result.covariance(columns)
        if self.result.unmodelled is not None:
            errors = self.result.unmodelled[columns]
            covariance = covariance + errors @ errors.T
        return covariance * np.outer(free, free)

    def _estimates(self, kind: str) -> dict[str, tuple[Floats, Floats]]:
        """By owner: the corrections and their sigmas, in SI."""
        columns = self.design.columns(kind)
        sigmas = np.zeros(len(self.design))
        if len(columns):
            sigmas[columns] = np.sqrt(self.among(columns).diagonal())
        return {block.owner: (self.result.values[span], sigmas[span]) for block, span in self.design.each(kind)}

    @cached_property
    def apriori_eop(self) -> dict[str, float]:
        """At `epoch_mjd`, in SI, by the parameters' names, whether they are estimated or not."""
        days = np.array([-_RATE_STEP_DAYS, 0, _RATE_STEP_DAYS])
        before, offsets, after = self.problem.apriori.eop.at(self.epoch_mjd + days)
        offsets[UT1] += tai_minus_utc(self.epoch_mjd)
        rates = (after - before) / (2 * _RATE_STEP_DAYS)
        return {
            name: float(eop.rate_sign * rates[eop.column] if eop.is_rate else offsets[eop.column])
            for name, eop in kinds.EOP_BY_NAME.items()
        }

    @cached_property
    def eop(self) -> dict[str, Value]:
        """Totals at `epoch_mjd`, without sub-daily terms, as the IERS publishes them."""
        estimates = self._estimates("eop")
        totals = {}
        for name, (key, unit) in EOP_KEYS.items():
            if name in estimates:
                (correction,), (sigma,) = estimates[name]
                totals[key] = Value(float(self.apriori_eop[name] + correction) / unit, float(sigma) / unit)
        return totals

    @property
    def eop_corrections(self) -> dict[str, float]:
        """The estimates less their a-priori values, by the keys and in the units of `eop`."""
        corrections = {name: float(values[0]) for name, (values, _) in self._estimates("eop").items()}
        return {key: corrections[name] / unit for name, (key, unit) in EOP_KEYS.items() if name in corrections}

    @cached_property
    def eop_series(self) -> dict[str, EopSeries]:
        """With `eop_minutes`: the totals at the nodes, by the keys and in the units of `eop`, their best straight line.

        The modelled sub-daily terms are not in them.
        """
        series = {}
        for curve in eop_curves(self.design):
            unit = curve.eop.json_unit
            corrections = curve.to_corrections @ self.result.values[curve.columns]
            covariance = curve.to_corrections @ self.among(curve.columns) @ curve.to_corrections.T
            series[curve.eop.json_key] = EopSeries(
                mjd=curve.mjd.tolist(),
                value=((curve.apriori + corrections) / unit).tolist(),
                sigma=(np.sqrt(np.abs(covariance.diagonal())) / unit).tolist(),
                less_apriori=(corrections / unit).tolist(),
            )
        return series

    @cached_property
    def stations(self) -> dict[str, tuple[Floats, Floats]]:
        """Each estimated position and its sigmas, in metres, at the middle of the session."""
        sites = {site.name: site for site in self.problem.apriori.sites}
        return {name: (sites[name].xyz_m + move, sigma) for name, (move, sigma) in self._estimates("position").items()}

    @cached_property
    def baseline_lengths_m(self) -> dict[str, Value]:
        """For every pair of stations of which at least one was estimated."""
        choices = self.design.choices
        columns = self.design.columns("position")
        if not len(columns):
            return {}
        covariance = self.among(columns)
        sites = self.problem.apriori.sites
        xyz_m = [self.stations[site.name][0] if site.name in self.stations else site.xyz_m for site in sites]
        lengths = {}
        for first, second in (ends for part in choices.parts for ends in combinations(part, 2)):
            if first not in choices.positions and second not in choices.positions:
                continue
            baseline_m = xyz_m[second] - xyz_m[first]
            length_m = float(np.linalg.norm(baseline_m))
            by_station = np.zeros((len(sites), 3))
            by_station[second] = baseline_m / max(length_m, _LEAST_LENGTH_M)
            by_station[first] = -by_station[second]
            gradient = by_station[choices.positions].ravel()
            name = "-".join(pair(sites[first].name, sites[second].name))
            lengths[name] = Value(length_m, float(np.sqrt(gradient @ covariance @ gradient)))
        return dict(sorted(lengths.items()))

    @cached_property
    def sources(self) -> dict[str, dict[str, float]]:
        """Each estimated position in degrees at epoch 2015.0, with sigmas in mas along the sky."""
        quasars = {quasar.name: quasar for quasar in self.problem.apriori.quasars}
        positions = {}
        for name, ((east_rad, north_rad), sigmas_rad) in self._estimates("source").items():
            quasar = quasars[name]
            positions[name] = {
                "ra_deg": float(np.degrees(quasar.ra_rad + east_rad / np.cos(quasar.dec_rad)) % 360),
                "dec_deg": float(np.degrees(quasar.dec_rad + north_rad)),
                "ra_sigma_mas": float(sigmas_rad[0] / MAS),
                "dec_sigma_mas": float(sigmas_rad[1] / MAS),
            }
        return positions

    @property
    def clock_breaks(self) -> list[FoundBreak]:
        found: list[FoundBreak] = []
        for one in self.design.choices.breaks:
            sizes = {
                block.kind: float(self.result.values[span[0]])
                for block, span in self.design.each("jump", "rate_break", owner=one.station)
                if block.nodes_s[0] == one.time_s
            }
            found.append({
                "station": one.station,
                "utc": iso(self.problem.session.day, one.time_s),
                "jump_ns": round(sizes.get("jump", 0.0) / NS, 4),
                "rate_ns_h": round(sizes.get("rate_break", 0.0) / DAY_S * 3600 / NS, 4),
                "kind": one.kind,
            })  # fmt: skip
        return found

    def curve(self, station: str, kind: str) -> tuple[Floats, Floats]:
        """Times and values at a station's scans.

        The kinds are `clock` (ns, less its polynomial), the wet `zenith` delay (mm), the `north` and the `east`
        gradient (mm), and `gradient`, which has those two as columns.
        """
        session = self.problem.session
        if station not in session.stations:
            raise InputError(unknown("station", station, session.stations))
        if kind not in _CURVES:
            raise InputError(unknown("curve", kind, _CURVES))
        index = session.stations.index(station)
        mine = np.flatnonzero(session.pointings.station == index)
        times = session.pointings.time_s[mine]
        if kind == "gradient":
            return times, np.column_stack([self.curve(station, part)[1] for part in ("north", "east")])
        if kind == "clock":
            columns = self.design.columns("clock", "jump", "rate_break", owner=station)
            values = self.design.pointing_matrix[mine][:, columns] @ self.result.values[columns]
            values = values + self.result.wander(station, kind, times) / C
            return times, (values - np.median(values)) / NS if len(times) else values
        climate = self.problem.apriori.climate
        apriori_m = {
            "zenith": troposphere.wet_zenith_m(self.problem.view)[mine],
            "north": climate.north_gradient_m[index],
            "east": climate.east_gradient_m[index],
        }
        values = apriori_m[kind] + self.result.wander(station, kind, times)
        for block, span in self.design.each(kind, owner=station):
            values = values + self.result.values[span] @ block.node_weights()
        return times, values / MM

    @property
    def other_parameters(self) -> dict[str, dict[str, float]]:
        """The totals of the constants that have no key of their own, such as axis offsets, in their labels' units."""
        totals = {}
        for kind in kinds.KINDS.values():
            if not (kind.lasting and kind.lasting.is_static and kind.lasting.apriori):
                continue
            apriori = kind.lasting.apriori(self.problem.apriori)
            for owner, (changes, sigmas) in self._estimates(kind.name).items():
                values = apriori.get(owner, next(iter(apriori.values())))  # one for all stations starts as the first's
                for quantity, value, change, sigma in zip(kind.quantities, values, changes, sigmas, strict=True):
                    totals[quantity.label(owner)] = Value((value + change) / quantity.unit, sigma / quantity.unit)
        return {label: total._asdict() for label, total in totals.items()}

    def to_dict(self) -> SolutionSummary:
        from solver.solution_summary import summary_of

        return summary_of(self)


def wrms(residual: Floats, sigma: Floats) -> float:
    return float(np.sqrt(np.sum((residual / sigma) ** 2) / np.sum(sigma**-2.0)))
