"""An antenna's rates and settling times, from how long its slews took."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from msgspec import structs
from scipy.optimize import least_squares

from catalogs.constants import DAY_S
from catalogs.records import Axis
from catalogs.support.arrays import Floats
from vlbisched.formats.field_log import Command, FieldLog
from vlbisched.learning.pooling import recency
from vlbisched.scheduling.model.schedule import Antenna, Schedule, Setup
from vlbisched.scheduling.observing.arrays import drive_record, tables_of
from vlbisched.scheduling.observing.pointing import angles, earth_fixed
from vlbisched.scheduling.observing.slew import slew_s
from vlbisched.scheduling.observing.tracks import Track, tracks_of

_RATE_SIGMA = 0.2  # of the logarithm of a catalog's rate
_SETTLE_SIGMA_S = 8.0  # of a catalog's settling time
_SLEW_SIGMA_S = 1.5  # of one slew's time; logs note an arrival only once a second
_ON_TIME_SHARE = 0.9  # of the slews, by the learnt figures
_WILD_SIGMAS = 4.0
_STUDENT_FREEDOM = 4.0
_ITERATIONS = 6
_RATE_LIMITS_DEG_MIN = (1.0, 1e4)
_LONGEST_SETTLE_S = 600.0


@dataclass(frozen=True)
class Slews:
    """Those of one log."""

    setup: Setup  # of its schedule
    station: str
    mjd: float  # of the last
    angles_deg: Floats  # (slew, 4): both axes at the start, and both at the end
    seconds: Floats

    @property
    def name(self) -> str:
        return f"{self.setup.name}:{self.station}"

    def modelled_s(self, antenna: Antenna) -> Floats:
        """What the scheduler would allow this antenna for each slew."""
        record = drive_record(antenna)
        return np.array([slew_s(record, *row) for row in self.angles_deg.tolist()])


class Drives(NamedTuple):
    axes: tuple[Axis, Axis]
    weight: float  # in slews


def slews_of(log: FieldLog, station: str, schedule: Schedule, identity: Callable[[str], str]) -> Slews:
    """From each command to its arrival, where the antenna had arrived at the schedule's scan before.

    The schedule gives the turn of the cable. `identity` gives one name for all of a source's.
    """
    setup = schedule.setup
    tables = tables_of(setup)
    index = setup.station_index[station]
    tracks = [track for track in tracks_of(schedule, tables) if track.station == index]
    ends_s = np.array([track.end_s for track in tracks])

    def track_of(command: Command) -> Track | None:
        """The station's first scan that ends well after the command, if it has that source."""
        following = int(np.searchsorted(ends_s, _seconds(setup, command.mjd) + _SLEW_SIGMA_S))
        if following < len(tracks) and identity(tracks[following].scan.source) == identity(command.source):
            return tracks[following]
        return None

    def axes_deg(track: Track, mjd: float, scheduled_deg: tuple[float, float]) -> tuple[float, float]:
        source = tables.sources[setup.source_index[track.scan.source]]
        direction = earth_fixed(tables.rules[0], source, _seconds(setup, mjd))
        _, _, first_deg, second_deg = angles(tables.antennas[index], direction)
        return first_deg + 360 * round((scheduled_deg[0] - first_deg) / 360), second_deg

    rows = []
    last_mjd = 0.0
    for before, command in zip(log.commands, log.commands[1:], strict=False):
        start = track_of(before)
        end = track_of(command)
        if start is None or end is None or end.previous is not start or start.scan.source == end.scan.source:
            continue
        if before.arrival_mjd and command.arrival_mjd:
            seconds = _seconds(setup, command.arrival_mjd) - _seconds(setup, command.mjd)
            last_mjd = command.mjd
            rows.append(
                (*axes_deg(start, command.mjd, start.last), *axes_deg(end, command.arrival_mjd, end.first), seconds)
            )
    table = np.array(rows).reshape(-1, 5)
    return Slews(setup, station, last_mjd, table[:, :4], table[:, 4])


def _seconds(setup: Setup, mjd: float) -> float:
    return (mjd - setup.day) * DAY_S - setup.start_s


def fit_drives(antenna: Antenna, prior_slews: float, logs: Sequence[Slews], ages_days: Sequence[float]) -> Drives:
    """Fit the scheduler's own slew model, with the antenna as the prior, and the weights of Student's t.

    A schedule needs a time that the antenna keeps, not its mean. So the settling times are then raised until nine in
    ten slews are on time, and rounded to whole seconds, as schedule files have them.
    """
    observed_s = np.concatenate([log.seconds for log in logs])
    recencies = np.repeat(recency(ages_days), [len(log.seconds) for log in logs])
    prior = np.array([*(np.log(axis.rate_deg_min) for axis in antenna.axes), *(axis.settle_s for axis in antenna.axes)])
    prior_sigma = np.repeat([_RATE_SIGMA, _SETTLE_SIGMA_S], 2)
    lowest = np.repeat([np.log(_RATE_LIMITS_DEG_MIN[0]), 0.0], 2)
    highest = np.repeat([np.log(_RATE_LIMITS_DEG_MIN[1]), _LONGEST_SETTLE_S], 2)

    def axes_of(parameters: Floats) -> tuple[Axis, Axis]:
        first, second = (
            structs.replace(axis, rate_deg_min=float(np.exp(parameters[i])), settle_s=float(parameters[2 + i]))
            for i, axis in enumerate(antenna.axes)
        )
        return first, second

    def modelled_s(parameters: Floats) -> Floats:
        return np.concatenate([log.modelled_s(replace(antenna, axes=axes_of(parameters))) for log in logs])

    # What was learnt earlier counts as so many slews like these, which took just as long as it predicts.
    earlier_s = modelled_s(prior)
    earlier_root = np.sqrt(prior_slews / len(observed_s)) / _SLEW_SIGMA_S

    def misfits(parameters: Floats, weights: Floats) -> Floats:
        times_s = modelled_s(parameters)
        new = (times_s - observed_s) * np.sqrt(weights) / _SLEW_SIGMA_S
        return np.concatenate([new, (times_s - earlier_s) * earlier_root, (parameters - prior) / prior_sigma])

    parameters = prior.clip(lowest, highest)
    for _ in range(_ITERATIONS):
        late_s = observed_s - modelled_s(parameters)
        scale_s = max(float(np.median(np.abs(late_s))), _SLEW_SIGMA_S)
        weights = recencies * (_STUDENT_FREEDOM + 1) / (_STUDENT_FREEDOM + (late_s / scale_s) ** 2)
        fit = least_squares(
            misfits, parameters, bounds=(lowest, highest), x_scale=prior_sigma, xtol=1e-4, args=(weights,)
        )
        parameters = fit.x
    late_s = observed_s - modelled_s(parameters)
    margin_s = float(np.clip(np.quantile(late_s, _ON_TIME_SHARE), 0, _WILD_SIGMAS * _SLEW_SIGMA_S))
    first, second = (
        structs.replace(
            axis,
            rate_deg_min=round(axis.rate_deg_min, 1),
            settle_s=min(round(axis.settle_s + margin_s), _LONGEST_SETTLE_S),
        )
        for axis in axes_of(parameters)
    )
    return Drives((first, second), prior_slews + float(recencies.sum()))
