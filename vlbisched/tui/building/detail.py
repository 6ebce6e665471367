"""The chosen scan: where each antenna points and how it got there, and each baseline's SNR."""

from typing import TYPE_CHECKING

import numpy as np
from rich.text import Text
from textual import events

from catalogs.support.arrays import Floats
from vlbisched.tui.building.scene import Chosen, View
from vlbisched.tui.canvas import stacked

if TYPE_CHECKING:
    from vlbisched.editors.survey import Survey, Visit
    from vlbisched.scheduling.model.schedule import Setup

_HEADER = f"{'':2} {'az°':>4} {'el°':>3} {'wrap':>4} {'slew':>4} {'idle':>4} {'s':>4} "
_WRAPS = {"W": "ccw", "C": "cw", "-": "-"}
_SNR_WIDTH = 4
_MOST_SNR = 999


class ScanDetail(View):
    def render(self) -> Text:
        scan = self.scene.scan
        survey = self.scene.survey
        index = survey.index_of(scan) if survey and scan else None
        if survey is None or index is None:
            return self.hint("…" if scan else "")
        setup = survey.setup
        visits = survey.visits(index)
        snrs = survey.snrs(index)
        codes = "".join(setup.antennas[setup.station_index[name]].code.rjust(_SNR_WIDTH) for name in visits)
        lines = [Text(f"{_HEADER}│{codes}", f"bold {self.palette.muted}")]
        for row, (name, visit) in enumerate(visits.items()):
            line = self._station(survey, name, visit)
            for column, other in enumerate(visits):
                line.append(self._snr(setup, snrs.get(frozenset((name, other))), is_above=column > row))
            lines.append(line)
        lines += [self._absent(survey, name, index) for name in self._names(survey, index)[len(visits) :]]
        if len(lines) >= self.size.height > len(visits) + 1:  # the legend matters more than the last absent station
            del lines[self.size.height - 1 :]
        return stacked([*lines, self.hint(f"Times in s. {_snr_legend(list(setup.bands))}")])

    def _names(self, survey: "Survey", index: int) -> list[str]:
        """Those of the scan first."""
        return list(dict.fromkeys([*survey.schedule.scans[index].stations, *survey.setup.station_index]))

    def _absent(self, survey: "Survey", name: str, index: int) -> Text:
        scan = survey.schedule.scans[index]
        station = survey.setup.station_index[name]
        azimuth_deg, elevation_deg = survey.look(name, scan.source, scan.start_s)
        code = (f"{survey.setup.antennas[station].code:2}", "reverse" if station == self.scene.station else "")
        words = f" {azimuth_deg:4.0f} {round(elevation_deg):3d}  {survey.doing(name, scan.start_s)}"
        return Text.assemble(code, words, style=self.palette.muted)

    def _station(self, survey: "Survey", name: str, visit: "Visit") -> Text:
        station = survey.setup.station_index[name]
        pointing = visit.pointing
        colour = f"bold {self.palette.of_series(station)}" + (" reverse" if station == self.scene.station else "")
        return Text.assemble(
            (f"{survey.setup.antennas[station].code:2}", colour),
            f" {pointing.azimuth_deg:4.0f} {pointing.elevation_deg:3.0f} {_WRAPS[pointing.wrap]:>4}",
            f" {pointing.slew_s:4.0f} {round(visit.idle_s):4d} {pointing.seconds:4d} ",
            ("│", self.palette.muted),
        )

    def _snr(self, setup: "Setup", snr: Floats | None, is_above: bool) -> Text:
        """One cell, which warns if it is below the target."""
        if snr is None or not np.isfinite(snr).any():
            return Text("·".rjust(_SNR_WIDTH), self.palette.faint)
        targets = [band.min_snr for band in setup.bands.values()]
        if len(snr) > 2:
            band = int(np.nanargmin(snr))
            value, target = (snr[band], targets[band]) if is_above else (np.sqrt(np.nansum(snr**2)), 0.0)
        else:
            band = 0 if is_above else len(snr) - 1
            value, target = snr[band], targets[band]
        text = f"{min(value, _MOST_SNR):.0f}" if np.isfinite(value) else "·"
        return Text(text.rjust(_SNR_WIDTH), f"bold {self.palette.warning}" if np.round(value) < target else "")

    def on_click(self, event: events.Click) -> None:
        offset = event.get_content_offset(self)
        scan = self.scene.scan
        survey = self.scene.survey
        index = survey.index_of(scan) if survey and scan else None
        if offset and survey and index is not None and 0 < offset.y <= len(survey.setup.antennas):
            self.post_message(Chosen(station=survey.setup.station_index[self._names(survey, index)[offset.y - 1]]))


def _snr_legend(bands: list[str]) -> str:
    if len(bands) > 2:
        return "SNR: the weakest band above the diagonal, all together below."
    if len(bands) == 2:
        return f"SNR: {bands[0]} band above the diagonal, {bands[1]} below."
    return f"SNR in {bands[0]} band." if bands else "The file gives no SNR."
