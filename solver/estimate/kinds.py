"""The one table of parameter kinds: their labels, units and limits, and their names in JSON and SINEX.

A parameter's label is `OWNER.quantity`, as in `KOKEE.x_mm`. The quantity's name ends in the label's unit. A parameter
of the whole session has no owner (`ut1_us`), and one of a series has its number last (`KOKEE.zenith_mm.3`).
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from catalogs.constants import ARCSEC, EARTH_RATE, MAS, MM, NS, PS, UAS, C
from catalogs.eop import DX, DY, UT1, X_POLE, Y_POLE
from catalogs.support.errors import InputError, unknown
from solver.model.apriori import Apriori


class SinexType(NamedTuple):
    name: str
    unit: str
    per_label_unit: float  # the label's unit, in SINEX's


@dataclass(frozen=True)
class Quantity:
    """One of the numbers that make up a kind, such as a position's x."""

    name: str
    unit: float  # the SI value of the label's unit
    wild_sigma: float = np.inf  # in SI: a sigma beyond this means that there is no estimate at all
    loose_sigma: float = 1e3  # in the label's unit: a stack's tie, which matters only where there are no data
    sinex: SinexType | None = None

    @property
    def unit_name(self) -> str:
        return self.name.rpartition("_")[2]

    def label(self, owner: str = "", number: int | str | None = None) -> str:
        label = f"{owner}.{self.name}" if owner else self.name
        return label if number is None else f"{label}.{number}"


@dataclass(frozen=True, kw_only=True)
class Eop(Quantity):
    """An Earth orientation parameter. Each is a block of its own, with its name as the block's owner."""

    words: str
    column: int  # of the a-priori table, and of `eop_partials`
    json_key: str
    json_unit: float  # in SI
    rate_sign: int = 0  # 0 for an offset; for a rate, the sign with which its column changes in a day

    @property
    def is_rate(self) -> bool:
        return self.rate_sign != 0

    @property
    def per_json_unit(self) -> float:
        """How many of the label's units make the JSON key's."""
        return float(round(self.json_unit / self.unit))


@dataclass(frozen=True)
class Lasting:
    """What a kind needs to outlast its session, in normal equations and in a stack of them."""

    tie_sigma: float  # in the label's unit: keeps the equations regular while the rest is eliminated
    setting: tuple[str, object] | None = None  # the key of `[estimate]`, and the value that asks for all of the kind
    apriori: Callable[[Apriori], Mapping[str, Iterable[float]]] | None = None  # by owner, in SI
    is_static: bool = False  # a constant, for which a stack takes the first a-priori value that it meets


@dataclass(frozen=True)
class Kind:
    name: str  # as in `Block.kind` and `Design.columns`
    words: str  # in messages: "the {words} of KOKEE"
    quantities: tuple[Quantity, ...]
    is_spline: bool = False  # its parameters are nodes in time
    lasting: Lasting | None = None

    @property
    def quantity(self) -> Quantity:
        """Of a kind that has only one."""
        (quantity,) = self.quantities
        return quantity

    def labels(self, owner: str = "") -> list[str]:
        return [quantity.label(owner) for quantity in self.quantities]


_LOOSE_MM = 1e5
_LOOSE_UAS = 1e7


def _angle(
    name: str, words: str, column: int, json_key: str, sinex: str, sinex_unit: str = "mas", rate_sign: int = 0
) -> Eop:
    """An EOP with labels in µas, and results in mas."""
    return Eop(
        name, UAS, wild_sigma=ARCSEC, loose_sigma=_LOOSE_UAS, sinex=SinexType(sinex, sinex_unit, 1e-3),
        words=words, column=column, json_key=json_key, json_unit=MAS, rate_sign=rate_sign,
    )  # fmt: skip


def _time(name: str, words: str, json_key: str, sinex: str, rate_sign: int = 0) -> Eop:
    """An EOP with labels in µs, and results in ms."""
    return Eop(
        name, 1e-6, wild_sigma=0.05, loose_sigma=1e6, sinex=SinexType(sinex, "ms", 1e-3),
        words=words, column=UT1, json_key=json_key, json_unit=1e-3, rate_sign=rate_sign,
    )  # fmt: skip


# In the order of the design matrix.
_EOP = (
    _angle("x_pole_uas", "x pole", X_POLE, "x_pole_mas", "XPO"),
    _angle("y_pole_uas", "y pole", Y_POLE, "y_pole_mas", "YPO"),
    _time("ut1_us", "UT1", "ut1_utc_ms", "UT"),
    _angle("dx_uas", "dX", DX, "dx_mas", "NUT_X"),
    _angle("dy_uas", "dY", DY, "dy_mas", "NUT_Y"),
    _angle("x_rate_uas", "x pole rate", X_POLE, "x_pole_rate_mas_day", "XPOR", "ma/d", rate_sign=1),
    _angle("y_rate_uas", "y pole rate", Y_POLE, "y_pole_rate_mas_day", "YPOR", "ma/d", rate_sign=1),
    _time("lod_us", "LOD", "lod_ms", "LOD", rate_sign=-1),  # a longer day is a falling UT1
)

# Kinds that end with their session.
CLOCK_POLYNOMIAL = Kind("drift", "clock", (Quantity("clock_ns", NS),))
CLOCK = Kind("clock", "clock", (Quantity("clock_mm", MM / C),), is_spline=True)
JUMP = Kind("jump", "clock break", (Quantity("jump_ns", NS),))
RATE_BREAK = Kind("rate_break", "clock break", (Quantity("rate_break_ns_day", NS),))
BASELINE_CLOCK = Kind("baseline_clock", "clock offset", (Quantity("offset_ps", PS),))
ZENITH = Kind("zenith", "zenith delay", (Quantity("zenith_mm", MM),), is_spline=True)
NORTH = Kind("north", "gradients", (Quantity("north_mm", MM),), is_spline=True)
EAST = Kind("east", "gradients", (Quantity("east_mm", MM),), is_spline=True)
# Piecewise-linear EOP. Their conditions join all their nodes, so they are not ordered in time as splines are.
X_POLE_NODES = Kind("x_pole_nodes", "the x pole's nodes", (Quantity("x_node_uas", UAS),))
Y_POLE_NODES = Kind("y_pole_nodes", "the y pole's nodes", (Quantity("y_node_uas", UAS),))
UT1_NODES = Kind("ut1_nodes", "UT1's nodes", (Quantity("ut1_node_us", 1e-6),))

# Kinds that outlast it.
EOP = Kind("eop", "Earth orientation", _EOP, lasting=Lasting(tie_sigma=3e4))
POSITION = Kind(
    "position",
    "position",
    tuple(
        Quantity(f"{axis}_mm", MM, wild_sigma=300.0, loose_sigma=_LOOSE_MM, sinex=SinexType(sinex, "m", MM))
        for axis, sinex in (("x", "STAX"), ("y", "STAY"), ("z", "STAZ"))
    ),
    lasting=Lasting(
        tie_sigma=1e3,
        setting=("positions", True),
        apriori=lambda apriori: {site.name: site.xyz_m for site in apriori.sites},
    ),
)
SOURCE = Kind(
    "source",
    "position",
    tuple(
        Quantity(name, MAS, wild_sigma=10 * ARCSEC, loose_sigma=1e4, sinex=SinexType(sinex, "rad", MAS))
        for name, sinex in (("ra_mas", "RS_RA"), ("dec_mas", "RS_DE"))
    ),
    lasting=Lasting(
        tie_sigma=30.0,
        setting=("sources", True),
        apriori=lambda apriori: {
            quasar.name: (quasar.ra_rad * np.cos(quasar.dec_rad), quasar.dec_rad) for quasar in apriori.quasars
        },
    ),
)
AXIS_OFFSET = Kind(
    "axis_offset",
    "axis offset",
    (Quantity("axis_offset_mm", MM, wild_sigma=100.0, loose_sigma=_LOOSE_MM),),
    lasting=Lasting(
        tie_sigma=1e3,
        setting=("axis_offsets", True),
        apriori=lambda apriori: {site.name: [site.structure.axis_offset_m] for site in apriori.sites},
        is_static=True,
    ),
)
LOVE = Kind(
    "love",
    "Love numbers",
    (Quantity("love_h", 1.0, wild_sigma=100.0), Quantity("love_l", 1.0, wild_sigma=100.0)),
    lasting=Lasting(
        tie_sigma=3.0,
        setting=("love", "by-station"),
        apriori=lambda apriori: {site.name: love for site, love in zip(apriori.sites, apriori.love, strict=True)},
        is_static=True,
    ),
)
PRESSURE_LOADING = Kind(
    "pressure_loading",
    "pressure loading",
    (Quantity("loading_mm_hpa", MM, wild_sigma=1.0),),
    lasting=Lasting(
        tie_sigma=30.0,
        setting=("pressure_loading", True),
        apriori=lambda apriori: {
            site.name: [m_hpa] for site, m_hpa in zip(apriori.sites, apriori.pressure_loading_m_hpa, strict=True)
        },
        is_static=True,
    ),
)
GAMMA = Kind(
    "gamma",
    "gamma",
    (Quantity("gamma", 1.0, wild_sigma=100.0),),
    lasting=Lasting(
        tie_sigma=30.0, setting=("gamma", True), apriori=lambda apriori: {"": [apriori.gamma]}, is_static=True
    ),
)

# Kinds that only a stack of sessions has. Their rates are by the year or the century, as their names say.
VELOCITY = Kind(
    "velocity",
    "velocity",
    tuple(
        Quantity(f"v{axis}_mm_yr", MM, loose_sigma=1e4, sinex=SinexType(sinex, "m/y", MM))
        for axis, sinex in (("x", "VELX"), ("y", "VELY"), ("z", "VELZ"))
    ),
)
MEAN_POLE = Kind(
    "mean_pole",
    "mean celestial pole",
    (Quantity("mean_dx_uas", UAS, loose_sigma=_LOOSE_UAS), Quantity("mean_dy_uas", UAS, loose_sigma=_LOOSE_UAS)),
)
PRECESSION = Kind("precession", "precession", (Quantity("precession_arcsec_century", ARCSEC, loose_sigma=1e4),))

KINDS = {
    kind.name: kind
    for kind in (
        CLOCK_POLYNOMIAL, CLOCK, JUMP, RATE_BREAK, BASELINE_CLOCK, ZENITH, NORTH, EAST,
        X_POLE_NODES, Y_POLE_NODES, UT1_NODES,
        EOP, POSITION, SOURCE, AXIS_OFFSET, LOVE, PRESSURE_LOADING, GAMMA,
        VELOCITY, MEAN_POLE, PRECESSION,
    )
}  # fmt: skip

# Views of the table.
SPLINES = tuple(name for name, kind in KINDS.items() if kind.is_spline)
LASTING = {name: kind.lasting for name, kind in KINDS.items() if kind.lasting}
RA, DEC = SOURCE.quantities
EOP_BY_NAME = {eop.name: eop for eop in _EOP}
EOP_OFFSETS = tuple(eop for eop in _EOP if not eop.is_rate)
EOP_RATES = tuple(eop for eop in _EOP if eop.is_rate)
TERRESTRIAL_EOP = tuple(eop.name for eop in EOP_OFFSETS if eop.column not in (DX, DY))  # a turn of the network
CELESTIAL_EOP = tuple(eop.name for eop in EOP_OFFSETS if eop.column in (DX, DY))  # a tilt of the sky
EOP_NODES = dict(zip(TERRESTRIAL_EOP, (X_POLE_NODES, Y_POLE_NODES, UT1_NODES), strict=True))  # by the offset's name
EOP_NODE_KINDS = tuple(kind.name for kind in EOP_NODES.values())
# Label -> JSON key, and that key's unit in SI. A result has LOD after UT1, and the pole's rates last.
EOP_JSON_KEYS = {
    eop.name: (eop.json_key, eop.json_unit)
    for eop in sorted(_EOP, key=lambda eop: (eop.is_rate and eop.column != UT1, eop.column))
}
_BY_QUANTITY = {quantity.name: (kind, quantity) for kind in KINDS.values() for quantity in kind.quantities}


class Label(NamedTuple):
    owner: str  # empty for a parameter of the whole session
    kind: Kind
    quantity: Quantity


def parse_label(label: str) -> Label:
    """The parts of a label that has no number. A source's name may itself hold dots."""
    owner, _, name = label.rpartition(".")
    if name not in _BY_QUANTITY:
        raise InputError(unknown("parameter", name, list(_BY_QUANTITY)))
    return Label(owner, *_BY_QUANTITY[name])


def radians_per_si(column: int) -> float:
    """Of a column of the EOP: UT1 is in seconds, and the rest are angles."""
    return EARTH_RATE if column == UT1 else 1.0


def kind_of(label: str) -> Kind:
    return parse_label(label).kind


def loose_sigma(label: str) -> float:
    return parse_label(label).quantity.loose_sigma


def words_for(kind: str, owner: str) -> str:
    """A block of parameters in a message, such as "the clock of KOKEE"."""
    if kind == EOP.name:
        return EOP_BY_NAME[owner].words
    words = KINDS[kind].words
    return f"the {words} of {owner}" if owner else words
