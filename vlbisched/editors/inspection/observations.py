"""Each observation's values under the present edits, which may be newer than the solution."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from catalogs.constants import NS, PS
from catalogs.support.arrays import Bools, Floats, Ints
from solver.corrections import ionosphere_free
from solver.edits import Edits
from solver.session import Band, Delays, Session
from vlbisched.editors.inspection import views
from vlbisched.editors.inspection.closure import closures
from vlbisched.editors.inspection.figures import Figures
from vlbisched.editors.inspection.views import Group, Quantity

_WEATHER_COLUMNS = {views.PRESSURE: (0, 1.0), views.TEMPERATURE: (1, 1.0), views.HUMIDITY: (2, 100.0)}  # and factors


class Values(NamedTuple):
    """By observation, from its first station to its second; or by pointing. NaN for what is not known."""

    value: Floats
    sigma: Floats | None = None


@dataclass(frozen=True)
class Observations:
    figures: Figures
    edits: Edits

    @property
    def session(self) -> Session:
        return self.figures.solution.problem.session

    @property
    def usable(self) -> Bools:
        return self.figures.solution.problem.usable

    @cached_property
    def used(self) -> Bools:
        solution = self.figures.solution
        restored = solution.edits.rejected & self.usable
        return (solution.used | restored) & ~self.edits.rejected

    @cached_property
    def delay_ps(self) -> Values:
        """The residuals, in which a shifted ambiguity shows at once."""
        solution = self.figures.solution
        moved_s = solution.problem.misfit(self.edits).delay_s - self.figures.misfit_s
        return Values(self._if_detected(solution.residuals_ps + moved_s / PS), solution.sigmas_ps)

    @cached_property
    def deviation(self) -> Floats:
        """The size of the delay's residual in sigmas; 0 where there is none."""
        sigma_ps = self.figures.solution.sigmas_ps
        return np.nan_to_num(np.abs(self.delay_ps.value) / np.where(sigma_ps > 0, sigma_ps, np.nan))

    def names(self, group: Group) -> tuple[str, ...]:
        session = self.session
        if group == "baseline":
            return tuple("-".join(ends) for ends in session.baselines[0])
        return {"station": session.stations, "source": session.sources, "all": ("All baselines",)}[group]

    def owners(self, group: Group) -> Ints:
        """(observation, 1 or 2): places among `names`."""
        session = self.session
        if group == "station":
            return session.ends
        if group == "all":
            return np.zeros((len(session), 1), int)
        return (session.baselines[1] if group == "baseline" else session.source)[:, None]

    def belonging(self, group: Group, member: int) -> Bools:
        return np.any(self.owners(group) == member, axis=1)

    def values(self, quantity: Quantity) -> Values | None:
        """None if the session does not have it."""
        session = self.session
        if quantity in _WEATHER_COLUMNS:
            column, factor = _WEATHER_COLUMNS[quantity]
            return Values(factor * session.pointings.gather(session.weather[:, :, column]))
        makers = {
            views.DELAY: lambda: self.delay_ps,
            views.RATE: lambda: Values(self._if_detected(self.figures.rate_fs_s), self.figures.rate_sigma_fs_s),
            views.CLOCK: lambda: Values(self.figures.clock_ns),
            views.ZENITH: lambda: Values(self.figures.zenith_mm),
            views.MAIN_BAND: lambda: self._main_band_ns,
            views.SECOND_BAND: lambda: self._second_band_ns,
            views.SNR: self._lowest_snr,
            views.IONOSPHERE: lambda: self._ionosphere_ns,
            views.CLOSURE: lambda: self._closure_ps,
            views.CABLE: self._cable_ps,
        }
        return makers[quantity]()

    @cached_property
    def _free(self) -> Delays:
        return ionosphere_free(self.session, self.edits)

    def _excess_s(self, band: Band, column: int) -> Floats:
        """A band's delay less that which is free of the ionosphere."""
        return band.delay_s + self.edits.ambiguities[:, column] * band.ambiguity_s - self._free.delay_s

    def _band_ns(self, band: Band, column: int) -> Values:
        residual_s = self.delay_ps.value * PS + self._excess_s(band, column)
        return Values(self._centred(residual_s) / NS, band.sigma_s / NS)

    @cached_property
    def _main_band_ns(self) -> Values:
        return self._band_ns(self.session.band, 0)

    @cached_property
    def _second_band_ns(self) -> Values | None:
        band = self.session.second_band
        return self._band_ns(band, 1) if band else None

    @cached_property
    def _ionosphere_ns(self) -> Values | None:
        session = self.session
        if session.second_band is None and session.ionosphere is None:
            return None
        return Values(self._centred(self._if_detected(self._excess_s(session.band, 0))) / NS)

    @cached_property
    def _closure_ps(self) -> Values:
        return Values(*closures(self.session, self.delay_ps.value, self._free.sigma_s / PS, self.used))

    def _lowest_snr(self) -> Values | None:
        fringes = self.session.fringes
        return Values(np.fmin.reduce(fringes.snr, axis=1)) if fringes else None

    def _cable_ps(self) -> Values:
        pointings = self.session.pointings
        cable_s = pointings.gather(self.session.cable_s)
        is_logged = np.bincount(pointings.station, cable_s != 0) > 0
        return Values(np.where(is_logged[pointings.station], cable_s / PS, np.nan))

    def _if_detected(self, values: Floats) -> Floats:
        return np.where(self.session.detected, values, np.nan)

    def _centred(self, values: Floats) -> Floats:
        """Less each baseline's median, since the receivers put a constant between the bands."""
        session = self.session
        names, baseline = session.baselines
        forward = values * session.forward
        medians = np.zeros(len(names))
        for place in np.unique(baseline[session.detected]):
            medians[place] = np.median(forward[session.detected & (baseline == place)])
        return values - medians[baseline] * session.forward
