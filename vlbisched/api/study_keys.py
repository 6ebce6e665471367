"""The keys of a study file, and which of them go together."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from msgspec import Meta, field

from catalogs.support.errors import InputError, in_file
from catalogs.support.files import read_text
from catalogs.support.settings import Settings, convert, line_of, parse_toml

MOST_POINTS = 10_000  # counting each seed
Latitude = Annotated[float, Meta(ge=-90, le=90)]
Longitude = Annotated[float, Meta(ge=-180, le=360)]
_SWEEP_KEYS = ("sweep", "point", "schedule", "fixed", "reschedule", "full")  # which a map or a selection cannot use


class PointKeys(Settings, frozen=True):
    name: str
    set: dict[str, Any] = field(default_factory=dict)


class MapKeys(Settings, frozen=True):
    """A new antenna, and the grid of sites at which it is tried."""

    like: str
    step_deg: Annotated[float, Meta(ge=0.01, le=180)] = 30.0
    latitude_deg: tuple[Latitude, Latitude] = (-90.0, 90.0)  # the region's southern and northern edge
    longitude_deg: tuple[Longitude, Longitude] = (-180.0, 180.0)  # its western and eastern edge
    land: bool = False
    name: Annotated[str, Meta(pattern=r"^[A-Za-z][A-Za-z0-9_-]{2,7}$")] = "NEW"
    position: Literal["known", "unknown"] = "known"
    set: dict[str, Any] = field(default_factory=dict)


class SelectKeys(Settings, frozen=True):
    """How many stations to choose, and from which."""

    best: Annotated[int, Meta(ge=1)]
    among: Annotated[tuple[str, ...], Meta(min_length=2)] | None = None  # by default the plan's stations
    try_all_up_to: Annotated[int, Meta(ge=0)] = 100  # networks


class StudyFile(Settings, frozen=True):
    plan: str | dict[str, Any] | None = None
    version: Literal[1] = 1
    title: str = ""
    schedule: str | None = None  # in place of the plan's own schedule, where a point needs no new one
    runs: Annotated[int, Meta(ge=0)] | None = None
    seed: Annotated[int, Meta(ge=0)] = 0  # of the runs
    full: bool = False
    iterations: Annotated[int, Meta(ge=0)] | None = None  # of the scheduler, for each point
    reschedule: bool = False  # also for a change of noise or estimate alone
    fixed: bool = False  # one schedule for all points
    seeds: Annotated[int, Meta(ge=1, le=MOST_POINTS)] = 1  # how many searches each point gets
    sweep: dict[str, Annotated[list[Any], Meta(min_length=1)]] = field(default_factory=dict)
    point: tuple[PointKeys, ...] = ()
    map: MapKeys | None = None
    select: SelectKeys | None = None


@dataclass(frozen=True)
class StudyText:
    """A study file's keys, with what an error needs to name their place."""

    path: Path
    text: str
    keys: StudyFile

    def error(self, cause: str, *nested_keys: str) -> InputError:
        return in_file(self.path, cause, line_of(self.text, list(nested_keys)))

    def require_few(self, points: int, *nested_keys: str) -> None:
        if points * self.keys.seeds > MOST_POINTS:
            cause = f"a study may have at most {MOST_POINTS} points, and this has {points * self.keys.seeds}"
            raise self.error(cause, *nested_keys)


def read_study_file(path: Path) -> StudyText:
    text = read_text(path)
    keys = convert(parse_toml(text, path), StudyFile, path, text)
    study = StudyText(path, text, keys)
    if keys.map and keys.select:
        raise study.error("a study file has a [map] or a [select], but not both", "select")
    if keys.map or keys.select:
        kind = "[map]" if keys.map else "[select]"
        for key in _SWEEP_KEYS:
            if getattr(keys, key):
                cause = f"{key} cannot go with a {kind}, which schedules each network and ranks it by its exact scatter"
                raise study.error(cause, key)
    if keys.fixed and keys.reschedule:
        raise study.error("fixed keeps one schedule and reschedule makes new ones; give one of them", "fixed")
    if keys.fixed and keys.schedule and keys.iterations is not None:
        raise study.error("iterations has no effect, since the given schedule is fixed", "iterations")
    return study
