"""A session reduced to its normal equations, with clocks and atmosphere eliminated (Robertson 1975, §4.5.6)."""

import io
import zipfile
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Literal

import msgspec
import numpy as np

from catalogs.support.arrays import Floats, Ints
from catalogs.support.errors import in_file
from catalogs.support.files import read_bytes, replacing
from catalogs.support.limits import UNPACKED_BYTES
from solver.quality.grades import Quality

SUFFIX = ".normal.npz"


class StationFacts(msgspec.Struct, frozen=True):
    in_datum: bool
    scans: int


class Header(msgspec.Struct, frozen=True):
    session: str
    epoch_mjd: float
    span_mjd: tuple[float, float]
    used: int
    wrms_ps: float
    labels: list[str]  # each names its unit, as in a solution
    stations: dict[str, StationFacts]
    source_scans: dict[str, int]
    air_mass: list[tuple[float, int, float]]  # each bin's lower edge, count, and sum of squared residuals in ps²
    separate: dict[str, tuple[list[float], list[float]]] = {}  # each baseline solved alone: vector and sigmas, in m
    ties: dict[str, float] = {}  # by label: the sigmas that its own solution had, in place of the usual
    warnings: list[str] = []
    quality: Quality = "good"
    quality_reasons: list[str] = []
    parts: list[list[str]] = []  # groups of stations that no observation joins; none given is one of all
    strays: list[str] = []  # the stations that proved to be off their catalog positions
    code: str = ""  # the master schedule's, if the session's file gave it
    made_from: str = ""  # a digest of the session's file, the settings and the data
    made_by: str = ""
    format: Literal["vlbisched-normal-point"] = "vlbisched-normal-point"
    version: Literal[1] = 1


@dataclass(frozen=True)
class NormalPoint:
    """`matrix` · (totals − `apriori`) = `vector`, in the labels' units, with no datum and no ties to a catalog.

    A source's two totals are its right ascension times the cosine of its a-priori declination, and its declination.
    """

    header: Header
    apriori: Floats  # (label,)
    matrix: Floats  # (label, label)
    vector: Floats  # (label,)
    marks: Ints = field(default_factory=lambda: np.empty(0, np.int64))  # of its observations; see `repeats`

    @cached_property
    def place(self) -> dict[str, int]:
        return {label: place for place, label in enumerate(self.header.labels)}


def write_normal_point(point: NormalPoint, path: Path) -> None:
    header = np.frombuffer(msgspec.json.encode(point.header), np.uint8)
    with replacing(path) as partial, partial.open("wb") as file:
        np.savez(
            file, header=header, apriori=point.apriori, matrix=point.matrix, vector=point.vector, marks=point.marks
        )


def _decoded(content: io.BytesIO) -> NormalPoint:
    if sum(member.file_size for member in zipfile.ZipFile(content).infolist()) > UNPACKED_BYTES:
        raise ValueError("it unpacks to too much")
    content.seek(0)
    stored = np.load(content, allow_pickle=False)
    header = msgspec.json.decode(stored["header"].tobytes(), type=Header)
    apriori = stored["apriori"].astype(float)
    matrix = stored["matrix"].astype(float)
    vector = stored["vector"].astype(float)
    marks = stored["marks"].astype(np.int64) if "marks" in stored else np.empty(0, np.int64)
    count = len(header.labels)
    shapes_fit = apriori.shape == vector.shape == (count,) and matrix.shape == (count, count)
    if not shapes_fit or not np.isfinite(matrix).all():
        raise ValueError("its arrays do not fit its labels")
    return NormalPoint(header, apriori, matrix, vector, marks)


def read_normal_point(path: Path) -> NormalPoint:
    content = io.BytesIO(read_bytes(path))
    try:
        return _decoded(content)
    except (ValueError, KeyError, EOFError, zipfile.BadZipFile, msgspec.DecodeError) as error:
        raise in_file(path, f"this is no normal point of format version 1 ({error})") from error
