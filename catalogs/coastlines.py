"""The outlines of the land, for maps. They are good to some 30 km, and lack the small islands."""

import json
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from catalogs.support.arrays import Bools, Floats

_TABLE = Path(__file__).with_name("tables") / "coastlines.json"


@cache
def coastlines() -> tuple[Floats, ...]:
    """Closed rings, each (point, 2): longitude from −180 to 180 and latitude, in degrees."""
    return tuple(np.reshape(ring, (-1, 2)) for ring in json.loads(_TABLE.read_bytes())["rings"])


def on_land(longitude_deg: ArrayLike, latitude_deg: ArrayLike) -> Bools:
    """A point is on land if the line due west from it crosses the coast an odd number of times."""
    longitude, latitude = np.broadcast_arrays((np.asarray(longitude_deg) + 180) % 360 - 180, latitude_deg)
    east, north = longitude[..., None], latitude[..., None]
    starts = np.concatenate([ring[:-1] for ring in coastlines()])
    steps = np.concatenate([np.diff(ring, axis=0) for ring in coastlines()])
    spans_latitude = (starts[:, 1] > north) != (starts[:, 1] + steps[:, 1] > north)
    crossing = starts[:, 0] + steps[:, 0] * (north - starts[:, 1]) / np.where(steps[:, 1], steps[:, 1], 1)
    return np.asarray(np.sum(spans_latitude & (crossing <= east), axis=-1) % 2 == 1)
