"""A source reaches `min_flux_jy` in some band, on some baseline or in some component."""

from collections.abc import Iterator
from math import inf

import numpy as np

from vlbisched.scheduling.model.schedule import Setup, Source
from vlbisched.scheduling.observing.constraints.base import Bar, Explanation, Finding, SourceConstraint
from vlbisched.scheduling.observing.records import Tables
from vlbisched.scheduling.observing.written import Written


def _peak_jy(setup: Setup, source: Source) -> float:
    """The highest step of any profile, or the flux of the strongest component, in the setup's bands."""
    levels_jy = [0.0]
    for flux in source.fluxes:
        if flux.band in setup.bands:
            levels_jy += flux.values[1::2] if flux.kind == "B" else flux.values[:1]
    return max(levels_jy)


class LeastFlux(SourceConstraint):
    explanation = Explanation(
        "fainter than min_flux_jy", "are fainter than min_flux_jy, or have no flux in the catalog"
    )

    def restrict(self, setup: Setup, tables: Tables) -> None:
        min_flux_jy = setup.plan.rules.min_flux_jy
        tables.sources["bright"] = [_peak_jy(setup, source) >= min_flux_jy for source in setup.sources]

    def bars(self, setup: Setup, tables: Tables) -> Iterator[Bar]:
        for source in np.flatnonzero(~tables.sources["bright"]).tolist():
            yield Bar(source, -inf, inf)

    def faults(self, written: Written) -> Iterator[Finding]:
        """A scan in another mode than the setup's has other bands, and is not judged."""
        setup = written.setup
        bright = written.tables.sources["bright"]
        for number, scan in enumerate(written.schedule.scans):
            source = setup.source_index[scan.source]
            if bright[source] or scan.mode:
                continue
            if setup.sources[source].fluxes:
                yield Finding(number, f"it is fainter than min_flux_jy, {setup.plan.rules.min_flux_jy:g} Jy")
            else:
                yield Finding(number, "no flux is known for it")
