"""One netCDF file of a vgosDB, with the header that section 9.1.2 of the specification asks for."""

import io
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.io import netcdf_file

from catalogs.version import MADE_BY

FORMAT_EDITION = "1.002   2017Oct02"
NAME_WIDTH = 8  # of a station's or a source's
MHZ = 1e6

Scope = Literal["Session", "Station", "Scan", "Observation"]
# By scope: the header's TimeTag, and the name of the dimension that runs in time.
_TIME_AXES = {"Station": ("StationScan", "NumStatScan"), "Scan": ("Scan", "NumScans"), "Observation": ("Obs", "NumObs")}


class Stamp(NamedTuple):
    """Who writes a version, and when."""

    agency: str
    author: str
    when: datetime  # UTC

    @property
    def time_tag(self) -> str:
        return f"{self.when:%Y/%m/%d %H:%M:%S} UTC"


class Variable(NamedTuple):
    values: Any  # of a type that netCDF-3 has
    units: str = ""


@dataclass(frozen=True)
class DataFile:
    """Outside the session's scope, each variable has a row for each observation, scan, or scan of the station."""

    scope: Scope
    folder: str
    stub: str
    variables: dict[str, Variable]
    band: str = field(default="", kw_only=True)
    kind: str = field(default="", kw_only=True)
    station: str = field(default="", kw_only=True)
    program: str = field(default="", kw_only=True)  # whose section of the wrapper lists it

    def name(self, tag: str = "") -> str:
        """`tag` has the fields for institution and version."""
        kind = f"_k{self.kind}" if self.kind else ""
        band = f"_b{self.band}" if self.band else ""
        return f"{self.stub}{kind}{tag}{band}.nc"

    def path(self, tag: str = "") -> str:
        """Below the session's folder."""
        return f"{self.folder}/{self.name(tag)}" if self.folder else self.name(tag)


def doubles(values: ArrayLike, units: str = "") -> Variable:
    return Variable(np.atleast_1d(np.asarray(values, "f8")), units)


def shorts(values: ArrayLike) -> Variable:
    return Variable(np.atleast_1d(np.asarray(values, "i2")))


def integers(values: ArrayLike) -> Variable:
    return Variable(np.atleast_1d(np.asarray(values, "i4")))


def characters(content: bytes) -> Variable:
    return Variable(np.frombuffer(content or b" ", "S1"))


def text(words: str) -> Variable:
    return characters(words.encode("ascii", "replace"))


def names(values: ArrayLike, width: int = NAME_WIDTH) -> Variable:
    """Padded with blanks, along a last axis of their own."""
    padded = np.char.ljust(np.asarray(values, f"S{width}"), width)
    return Variable(np.ascontiguousarray(padded).view("S1").reshape(*padded.shape, width))


def encode(file: DataFile, stamp: Stamp, session_code: str) -> bytes:
    time_tag, time_axis = _TIME_AXES.get(file.scope, ("", ""))
    is_tagged = bool(time_tag) and file.stub != "TimeUTC"
    header = {
        "Stub": file.stub,
        "CreateTime": stamp.time_tag,
        "CreatedBy": stamp.author,
        "Program": MADE_BY,
        "vgosDB_Version": FORMAT_EDITION,
        "TimeTag": time_tag if is_tagged else "",
        "TimeTagFile": "TimeUTC.nc" if is_tagged else "",
        "Session": session_code,
        "Station": file.station,
        "Band": file.band,
    }
    stream = io.BytesIO()
    with netcdf_file(stream, "w") as netcdf:
        for name, words in header.items():
            if words:
                _add(netcdf, name, text(words), f"Char_x_{len(words)}")
        for name, variable in file.variables.items():
            is_column = variable.values.size > 1 or variable.values.dtype.kind != "S"
            _add(netcdf, name, variable, time_axis if is_column else "")
        netcdf.flush()
        return stream.getvalue()


def _add(netcdf: netcdf_file, name: str, variable: Variable, first_axis: str) -> None:
    shape = variable.values.shape
    axes = ["DimUnity" if size == 1 else f"DimX{size:06d}" for size in shape]
    axes[0] = first_axis or axes[0]
    for axis, size in zip(axes, shape, strict=True):
        if axis not in netcdf.dimensions:
            netcdf.createDimension(axis, size)
    stored = netcdf.createVariable(name, variable.values.dtype, axes)
    stored[:] = variable.values
    if variable.units:
        stored.Units = variable.units
