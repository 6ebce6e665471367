"""The points of one plot."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from catalogs.support.arrays import Bools, Floats, Ints
from vlbisched.editors.inspection import views
from vlbisched.editors.inspection.views import Axis, Group, Quantity

if TYPE_CHECKING:
    from vlbisched.editors.inspection.observations import Observations
    from vlbisched.editors.inspection.selection import Selection

CABLE_WORDS = {1: "used as logged", 0: "not used", -1: "used reversed"}
_LEAST_SINE = 0.02  # keeps the air mass finite at the horizon


@dataclass(frozen=True)
class Series:
    """The arrays are by point, in order of x, unless they say otherwise. A point is an observation or a pointing."""

    quantity: Quantity
    label: str  # the quantity in this session's words
    owner: str  # whose points they are
    axis: Axis
    x_span: tuple[float, float]
    x: Floats
    y: Floats  # NaN for a point without a value
    sigma: Floats  # NaN where there is none
    used: Bools
    edited: Bools
    marked: Bools
    kin: Bools  # of the cursor's source, in a baseline's plot; in the others, of its baseline
    kin_name: str
    cursor: int
    rows: Ints  # an observation of each point
    point_of: Ints  # (observation,): -1 for one that is not plotted
    sign: Floats  # (observation,): 1 where it is plotted from its first station to its second, else -1
    breaks_s: tuple[float, ...]

    @property
    def deviation(self) -> Floats:
        """In sigmas; 0 where the quantity is no residual, or has no value."""
        if not self.quantity.is_residual:
            return np.zeros(len(self.y))
        return np.nan_to_num(np.abs(self.y) / np.where(self.sigma > 0, self.sigma, np.nan))

    def observations_of(self, points: Bools | Ints) -> Bools:
        return np.isin(self.point_of, np.arange(len(self.x))[points])


def series_of(observations: "Observations", selection: "Selection", quantity: Quantity, axis: Axis) -> Series:
    session = observations.session
    group: Group = "station" if quantity.is_of_station else selection.group
    member = selection.member(observations, group)
    belonging = observations.belonging(group, member)
    ends_there = session.ends[:, 1] == selection.station

    # What the values are indexed by, for each observation.
    if quantity.is_of_station:
        entry = np.where(ends_there, session.pointings.ends[:, 1], session.pointings.ends[:, 0])
        rows = _one_for_each_scan(observations, selection, belonging, entry)
    else:
        entry = np.arange(len(session))
        rows = np.flatnonzero(belonging)
    along = _along(observations, axis, entry[:, None] if quantity.is_of_station else session.pointings.ends)
    rows = rows[np.argsort(along[rows], kind="stable")]
    places = np.full(entry.max() + 1, -1)
    places[entry[rows]] = np.arange(len(rows))
    point_of = np.where(belonging, places[entry], -1)

    def any_of(chosen: Bools) -> Bools:
        return np.bincount(point_of[belonging & chosen], minlength=len(rows)) > 0

    # By station, every baseline is turned to end there, so that a fault of its clock has one sign.
    sign = np.where(ends_there, 1.0, -1.0) if group == "station" else session.forward
    values = observations.values(quantity)
    unknown = np.full(len(rows), np.nan)
    y = values.value[entry[rows]] if values else unknown
    if quantity.is_directed and not quantity.is_of_station:
        y = y * sign[rows]
    used = any_of(observations.used)
    kin_group: Group = "source" if group == "baseline" else "baseline"
    if quantity.is_of_station:
        kin_group = "station"
    kin = selection.member(observations, kin_group)
    return Series(
        quantity=quantity,
        label=_label(observations, quantity, selection.station),
        owner=observations.names(group)[member],
        axis=axis,
        x_span=session.span_s if axis == "UTC" else (float(along[rows[0]]), float(along[rows[-1]])),
        x=along[rows],
        y=y,
        sigma=values.sigma[entry[rows]] if values and values.sigma is not None else unknown,
        used=used,
        edited=any_of(observations.edits.rejected & session.detected) & ~used,
        marked=np.zeros(len(rows), bool) if selection.marked is None else any_of(selection.marked),
        kin=any_of(observations.belonging(kin_group, kin)),
        kin_name=observations.names(kin_group)[kin],
        cursor=int(point_of[selection.row]),
        rows=rows,
        point_of=point_of,
        sign=sign,
        breaks_s=_breaks_s(observations, group, member) if axis == "UTC" else (),
    )


def _one_for_each_scan(observations: "Observations", selection: "Selection", belonging: Bools, pointing: Ints) -> Ints:
    """Where there is a choice, that on the selected baseline, or else one in use."""
    rows = np.flatnonzero(belonging)
    baseline = observations.session.baselines[1]
    rows = rows[np.lexsort((~observations.used[rows], baseline[rows] != baseline[selection.row]))]
    return rows[np.unique(pointing[rows], return_index=True)[1]]


def _along(observations: "Observations", axis: Axis, pointings: Ints) -> Floats:
    """(observation,): the time, the lowest elevation of its `pointings`, or the sum of their air masses."""
    if axis == "UTC":
        return observations.session.time_s
    elevation_rad = observations.figures.solution.problem.view.elevation_rad[pointings]
    if axis == "elevation":
        return np.degrees(elevation_rad.min(axis=1))
    return np.sum(1 / np.maximum(np.sin(elevation_rad), _LEAST_SINE), axis=1)


def _label(observations: "Observations", quantity: Quantity, station: int) -> str:
    session = observations.session
    if quantity == views.CABLE:
        return f"cable ({CABLE_WORDS[observations.edits.cable.get(session.stations[station], 1)]})"
    letters = session.fringe_fits.bands if session.fringe_fits else ()
    letter = dict(zip((views.MAIN_BAND, views.SECOND_BAND), letters, strict=False)).get(quantity)
    return f"{letter} band" if letter else quantity.name


def _breaks_s(observations: "Observations", group: Group, member: int) -> tuple[float, ...]:
    session = observations.session
    stations = session.stations
    if group == "station":
        stations = (stations[member],)
    elif group == "baseline":
        stations = session.baselines[0][member]
    return tuple(clock_break.time_s for clock_break in observations.edits.breaks if clock_break.station in stations)
