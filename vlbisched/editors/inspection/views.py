"""The editor's views, and the quantities that each plots. The first screen needs this, so it loads no solver."""

from dataclasses import dataclass
from typing import Literal

Group = Literal["baseline", "station", "all", "source"]
Axis = Literal["UTC", "elevation", "air mass"]
Order = Literal["fit", "loss", "name"]
GROUPS: tuple[Group, ...] = ("baseline", "station", "all", "source")
AXES: tuple[Axis, ...] = ("UTC", "elevation", "air mass")
ORDERS: tuple[Order, ...] = ("fit", "loss", "name")
FAR_SIGMAS = 3.0  # a residual beyond this stands out in the plots


@dataclass(frozen=True)
class Quantity:
    name: str
    unit: str
    decimals: int
    is_of_station: bool = False  # it has a value for each of a station's scans, and not for each observation
    is_residual: bool = False  # it should be zero within its sigma
    is_directed: bool = True  # its sign turns with the baseline's direction


DELAY = Quantity("delay", "ps", 0, is_residual=True)
RATE = Quantity("rate", "fs/s", 0, is_residual=True)
CLOCK = Quantity("clock", "ns", 3, is_of_station=True)
ZENITH = Quantity("wet zenith delay", "mm", 1, is_of_station=True)
MAIN_BAND = Quantity("main band", "ns", 3)
SECOND_BAND = Quantity("second band", "ns", 3)
SNR = Quantity("lowest SNR", "", 1, is_directed=False)
IONOSPHERE = Quantity("ionosphere", "ns", 3)
CLOSURE = Quantity("closure", "ps", 0, is_residual=True)
CABLE = Quantity("cable", "ps", 1, is_of_station=True)
PRESSURE = Quantity("pressure", "hPa", 1, is_of_station=True)
TEMPERATURE = Quantity("temperature", "°C", 1, is_of_station=True)
HUMIDITY = Quantity("humidity", "%", 0, is_of_station=True)

OVERVIEW = "Overview"
VIEWS: dict[str, tuple[Quantity, ...]] = {
    OVERVIEW: (DELAY,),
    "Delays": (DELAY, RATE),
    "Clock": (CLOCK, ZENITH),
    "Bands": (MAIN_BAND, SECOND_BAND, SNR),
    "Iono": (IONOSPHERE,),
    "Closure": (CLOSURE,),
    "Cable": (CABLE,),
    "Weather": (PRESSURE, TEMPERATURE, HUMIDITY),
}
VIEW_OF = {quantity: view for view, quantities in VIEWS.items() if view != OVERVIEW for quantity in quantities}
