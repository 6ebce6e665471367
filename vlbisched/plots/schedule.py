"""A schedule's sky coverage and timeline."""

from itertools import pairwise
from pathlib import Path

import numpy as np

from vlbisched.plots.canvas import figure, panels
from vlbisched.scheduling.model.schedule import Schedule
from vlbisched.scheduling.observing.arrays import tables_of
from vlbisched.scheduling.observing.pointing import mask_at
from vlbisched.scheduling.observing.statistics import Pointing


def plot_sky(schedule: Schedule, pointings: dict[str, list[Pointing]], path: Path) -> None:
    setup, columns = schedule.setup, min(len(pointings), 5)
    azimuths = np.arange(361.0)
    with figure(
        path, f"{setup.name}: where each antenna points", 1 + 3 * columns, 0.5 + 3.1 * -(-len(pointings) // columns)
    ) as made:
        grid = panels(made, len(pointings), columns, subplot_kw={"projection": "polar"})
        for axes, antenna, (name, own) in zip(grid, tables_of(setup).antennas, pointings.items(), strict=True):
            mask = np.maximum([mask_at(antenna, 0, a) for a in azimuths], setup.plan.rules.min_elevation_deg)
            axes.fill_between(np.radians(azimuths), 90 - mask, 90, color="0.8")
            places = np.radians([p.azimuth_deg for p in own]), [90 - p.elevation_deg for p in own]
            dots = axes.scatter(
                *places,
                c=[p.start_s / 3600 for p in own],
                s=9 if len(own) > 200 else 22,
                vmin=0,
                vmax=setup.plan.hours,
                linewidths=0,
            )
            axes.set(theta_zero_location="N", theta_direction=-1, ylim=(0, 90), title=f"{name} ({len(own)})")
            axes.set_xticks(np.radians([0, 90, 180, 270]), "NESW")
            axes.set_yticks([30, 60], ["60°", "30°"])
        made.colorbar(dots, ax=grid, label="hours from the start", shrink=0.6)


def plot_timeline(schedule: Schedule, pointings: dict[str, list[Pointing]], path: Path) -> None:
    setup, rules = schedule.setup, schedule.setup.plan.rules
    with figure(path, f"{setup.name}: what each antenna does (white is idle)", 16, 1.3 + 0.4 * len(pointings)) as made:
        axes = made.subplots()
        for row, (antenna, own) in enumerate(zip(setup.antennas, pointings.values(), strict=True)):
            spans = {
                ("observing", "tab:blue"): [(p.start_s, p.seconds) for p in own],
                ("slewing and set-up", "tab:orange"): [
                    (a.start_s + a.seconds, b.slew_s + rules.setup_s + rules.calibration_s) for a, b in pairwise(own)
                ],
                ("down", "0.6"): [(first, last - first) for first, last in antenna.down_s],
            }
            for (label, shade), bars in spans.items():
                axes.broken_barh(
                    np.array(bars).reshape(-1, 2) / 3600,
                    (row - 0.4, 0.8),
                    color=shade,
                    linewidth=0,
                    label=label * (row == 0),
                )
        axes.set(xlim=(0, setup.plan.hours), xlabel="hours from the start", ylim=(len(pointings) - 0.5, -0.5))
        axes.set_yticks(range(len(pointings)), list(pointings))
        made.legend(loc="outside lower right", ncols=3, frameon=False)
