"""The formats of figures. This module does not load matplotlib, which is slow to load."""

from typing import Literal, get_args

from catalogs.support.errors import InputError, unknown

PlotFormat = Literal["png", "pdf", "svg"]
PLOT_FORMATS: tuple[PlotFormat, ...] = get_args(PlotFormat)


def require_plot_format(name: str) -> None:
    if name not in PLOT_FORMATS:
        raise InputError(unknown("plot format", name, PLOT_FORMATS))
