"""The figures of a study, and of a sweep of studies."""

from pathlib import Path
from typing import Any

import numpy as np

from catalogs.geodesy import local_axes
from vlbisched.plots.canvas import colour, figure, panels

Result = dict[str, Any]


def plot_study(result: Result, path: Path) -> None:
    """Repeatability against length, level error ellipses, and the correlations."""
    parameters, labels, matrix = (
        result["parameters"],
        result["correlations"]["labels"],
        np.array(result["correlations"]["matrix"]),
    )
    stations = [name for name in result["stations_xyz_m"] if all(f"{name}.{axis}_mm" in labels for axis in "xyz")]
    with figure(path, result["name"], 17 if stations else 6, 5.5) as made:
        *others, correlations = panels(made, 3 if stations else 1, 3)
        shown = [i for i, label in enumerate(labels) if not label.endswith("_mas")] or list(range(len(labels)))
        image = correlations.imshow(matrix[np.ix_(shown, shown)], vmin=-1, vmax=1, cmap="RdBu_r")
        ticks = [
            (i, labels[row].removesuffix(".y_mm"))
            for i, row in enumerate(shown)
            if not (labels[row].endswith((".x_mm", ".z_mm")) and labels[row][:-4] + "y_mm" in labels)
        ]
        correlations.set_xticks(*zip(*ticks, strict=True), rotation=90)
        correlations.set_yticks(*zip(*ticks, strict=True))
        correlations.set_title("correlations of the true errors")
        correlations.grid(False)
        made.colorbar(image, ax=correlations, shrink=0.7)
        if not stations:
            return
        lengths, ellipses = others
        for key, mark in (("formal", "+"), ("expected", "o"), ("monte_carlo", "x")):
            points = [
                (km, own[key])
                for name, km in result["baseline_km"].items()
                if key in (own := parameters[f"{name}.length_mm"])
            ]
            if points:
                lengths.plot(*np.transpose(points), mark, fillstyle="none", label=key.replace("_", " "))
        lengths.set(title="baseline-length repeatability", xlabel="length (km)", ylabel="mm", ylim=0, xlim=0)
        if result["baseline_km"]:
            lengths.legend()
        turn = np.linspace(0, 2 * np.pi, 100)
        for index, name in enumerate(stations):
            rows = [labels.index(f"{name}.{axis}_mm") for axis in "xyz"]
            sigma, axes = (
                np.array([parameters[labels[row]]["expected"] for row in rows]),
                local_axes(result["stations_xyz_m"][name]),
            )
            local = axes @ (matrix[np.ix_(rows, rows)] * np.outer(sigma, sigma)) @ axes.T
            sizes, vectors = np.linalg.eigh(local[:2, :2])
            outline = vectors * np.sqrt(np.abs(sizes)) @ [np.cos(turn), np.sin(turn)]
            ellipses.plot(*outline, color=colour(index), label=f"{name} (up {abs(local[2, 2]) ** 0.5:.1f})")
        ellipses.set(title="error ellipses, 1 sigma", xlabel="east (mm)", ylabel="north (mm)")
        ellipses.set_aspect("equal", "datalim")
        ellipses.legend(fontsize=7, ncols=1 + len(stations) // 12)


def plot_sweep(results: list[Result], title: str, path: Path) -> None:
    """A panel for each quantity: curves against the first swept key if that is a number, else bars."""
    results = [one for one in results if "error" not in one]
    keys = list(dict.fromkeys(key for one in results for key in one["expected"]))
    if not keys:
        return
    swept = [list(one.get("sweep", {}).items()) for one in results]
    numeric = all(own and type(own[0][1]) in (int, float) for own in swept)
    columns = min(len(keys), 4)
    with figure(
        path, title, 4.2 * columns + 1, 0.6 + (3 if numeric else 1 + 0.3 * len(results)) * -(-len(keys) // columns)
    ) as made:
        grid = panels(made, len(keys), columns, sharey=not numeric)
        for axes, key in zip(grid, keys, strict=True):
            values = [one["monte_carlo" if one["full"] else "expected"].get(key, np.nan) for one in results]
            axes.set_title(key)
            if not numeric:
                axes.bar_label(
                    axes.barh(-np.arange(len(results)), values, tick_label=[one["name"] for one in results]),
                    fmt="%.3g",
                    padding=2,
                )
                axes.margins(x=0.15)
                continue
            curves: dict[str, list[tuple[float, float]]] = {}
            for own, value in zip(swept, values, strict=True):
                curves.setdefault(", ".join(f"{name} = {setting}" for name, setting in own[1:]), []).append(
                    (own[0][1], value)
                )
            for label, points in curves.items():
                axes.plot(*np.transpose(sorted(points)), "o-", label=label)
            axes.set(xlabel=swept[0][0][0], ylim=0)
        if numeric and len(swept[0]) > 1:
            grid[0].legend(fontsize=7)
