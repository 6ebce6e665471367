"""Residuals, clocks and zenith delays, a row for each station."""

from pathlib import Path

import numpy as np

from solver.solution import Solution
from vlbisched.plots.canvas import colour, figure


def plot_solution(solution: Solution, path: Path) -> None:
    session, stations = solution.problem.session, list(solution.design.choices.stations)
    start, reach = (session.span_s[0], 1.5 * np.quantile(np.abs(solution.residuals_ps[solution.used]), 0.995) + 1)
    with figure(path, f"{session.name}: fit {solution.wrms_ps:.1f} ps", 14, 1 + 1.4 * len(stations)) as made:
        grid = made.subplots(len(stations), 3, sharex=True, squeeze=False, width_ratios=(2, 1, 1))
        for (residuals, clock, zenith), station in zip(grid, stations, strict=True):
            name, (row, end) = session.stations[station], np.nonzero(session.ends == station)
            hours, values = (session.time_s[row] - start) / 3600, solution.residuals_ps[row] * (2 * end - 1)
            used, unused = solution.used[row], ~solution.used[row] & session.detected[row]
            residuals.scatter(
                hours[used], values[used], s=4, c=[colour(s) for s in session.ends[row, 1 - end][used]], linewidths=0
            )
            residuals.plot(
                hours[unused],
                values[unused].clip(-0.97 * reach, 0.97 * reach),
                "x",
                color="0.5",
                markersize=3,
                markeredgewidth=0.5,
            )
            residuals.set_ylim(-reach, reach)
            residuals.set_ylabel(name, color=colour(station), fontweight="bold")
            for axes, kind in ((clock, "clock"), (zenith, "zenith")):
                times, curve = solution.curve(name, kind)
                axes.plot((times - start) / 3600, curve, color=colour(station))
            for one in solution.design.choices.breaks:
                if one.station == name:
                    clock.axvline((one.time_s - start) / 3600, color="0.3", linestyle=":")
        titles = (
            "residuals (ps), coloured by the other station; × not used",
            "clock less its polynomial (ns)",
            "wet zenith delay (mm)",
        )
        for top, bottom, title in zip(grid[0], grid[-1], titles, strict=True):
            top.set_title(title)
            bottom.set_xlabel("hours from the start")
