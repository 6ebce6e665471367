"""The public archives, and where their files go in the cache. Nothing else in the project touches the network."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from functools import partial
from pathlib import Path

from catalogs import facts, vetting
from catalogs.cache import cache_folder
from catalogs.download import Reader, Watcher, download, is_readable
from catalogs.readers.master import Listed

_ADDRESSES = {
    "ivs": ("https://ivs.bkg.bund.de/data_dir/vlbi", "https://ivsopar.obspm.fr/vlbi"),
    "sked": ("https://raw.githubusercontent.com/nvi-inc/sked_catalogs/main",),
    "vgos": ("https://raw.githubusercontent.com/TUW-VieVS/VieSchedpp_AUTO/master/CATALOGS_VieSchedpp",),
    "eop": ("https://datacenter.iers.org/data/9", "https://maia.usno.navy.mil/ser7"),
    "c04": ("https://hpiers.obspm.fr/iers/eop/eopc04",),
    "vmf": ("https://vmf.geo.tuwien.ac.at/trop_products/VLBI/VMF3",),
}
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_FIRST_YEAR_OF_LONG_NAMES = 2023  # earlier master schedules and sessions were named with two digits of the year
_FIRST_YEAR_OF_OPERATIONAL_VMF3 = 2008  # earlier days are from the ERA-Interim reanalysis
_FIRST_YEAR_OF_INTENSIVE_MASTERS = 1992
_FIRST_YEAR_OF_VGOS_MASTERS = 2013

_VGOS_FACTS = (facts.VGOS_DRIVES, facts.VGOS_EQUIPMENT, facts.VGOS_FLUXES, facts.VGOS_SOURCES)
SKED_FILES: dict[str, Reader] = {
    fact.files: partial(vetting.vet_catalog, fact) for fact in facts.ALL if fact.credit == facts.DRIVES.credit
}
VGOS_FILES: dict[str, Reader] = {
    **{fact.files: partial(vetting.vet_catalog, fact) for fact in _VGOS_FACTS},
    "procs.cat.vgos": vetting.vet_procedures,
}


class MasterKind(StrEnum):
    """The value ends the file's name."""

    MAIN = ""
    INTENSIVE = "-int"
    VGOS = "-vgos"


@dataclass(frozen=True)
class MasterFile:
    """One master schedule of one year."""

    year: int
    kind: MasterKind

    @classmethod
    def of_year(cls, year: int) -> list["MasterFile"]:
        kinds = [MasterKind.MAIN, MasterKind.INTENSIVE]
        if _FIRST_YEAR_OF_VGOS_MASTERS <= year < _FIRST_YEAR_OF_LONG_NAMES:
            kinds.append(MasterKind.VGOS)
        return [cls(year, kind) for kind in kinds]

    @property
    def expected(self) -> bool:
        """Whether an archive should have it. Only some years list their VGOS sessions apart."""
        if self.kind is MasterKind.INTENSIVE:
            return self.year >= _FIRST_YEAR_OF_INTENSIVE_MASTERS
        return self.kind is MasterKind.MAIN

    @property
    def path(self) -> Path:
        return cache_folder() / "masters" / f"master{self.year}{self.kind}.txt"


@dataclass(frozen=True)
class Archives:
    """The readers of sessions and schedules belong to higher packages, so they are passed in."""

    read_session: Reader
    read_schedule: Reader
    address: str | None = None  # in place of the usual ones, whatever is asked for
    retries: int = 2
    timeout_s: float = 30.0
    watch: Watcher | None = None

    @property
    def _mirror(self) -> str | None:
        return self.address or os.environ.get("VLBISCHED_ADDRESS")

    def _get(self, archive: str, remote: Sequence[str], path: Path, read: Reader) -> Path:
        bases = [self._mirror] if self._mirror else _ADDRESSES[archive]
        urls = [f"{base.rstrip('/')}/{name}" for base in bases for name in remote]
        return download(urls, path, read, retries=self.retries, timeout_s=self.timeout_s, watch=self.watch)

    def _get_once(self, archive: str, remote: Sequence[str], path: Path, read: Reader) -> Path:
        """For a file that never changes: a sound copy in the cache is not fetched again."""
        return path if is_readable(path, read) else self._get(archive, remote, path, read)

    def master(self, master: MasterFile) -> Path:
        remote = [f"ivscontrol/{master.path.name}"]
        if master.year < _FIRST_YEAR_OF_LONG_NAMES:
            remote.append(f"ivscontrol/master{master.year % 100:02d}{master.kind}.txt")
        return self._get("ivs", remote, master.path, vetting.vet_master)

    def session(self, listed: Listed) -> Path:
        day = listed.start
        long_name = f"{day:%Y%m%d}-{listed.code}.tgz"
        short_name = f"{day:%y}{_MONTHS[day.month - 1]}{day:%d}{listed.database}.tgz"
        names = [long_name] if day.year >= _FIRST_YEAR_OF_LONG_NAMES else [short_name, long_name]
        remote = [f"ivsdata/vgosdb/{day.year}/{name}" for name in names]
        return self._get_once("ivs", remote, cache_folder() / "sessions" / long_name, self.read_session)

    def schedule(self, listed: Listed) -> Path:
        name = f"{listed.code}.skd"
        remote = f"ivsdata/aux/{listed.start.year}/{listed.code}/{name}"
        return self._get_once("ivs", [remote], cache_folder() / "schedules" / name, self.read_schedule)

    def catalog(self, name: str) -> Path:
        return self._get("sked", [name], cache_folder() / "data" / "sked" / name, SKED_FILES[name])

    def vgos_catalog(self, name: str) -> Path:
        return self._get("vgos", [name], cache_folder() / "data" / "vgos" / name, VGOS_FILES[name])

    def eop(self, final: bool) -> Path:
        archive, name = ("c04", "eopc04.1962-now") if final else ("eop", "finals2000A.all")
        path = cache_folder() / "data" / "eop" / name
        return self._get(archive, [name], path, partial(vetting.vet_eop, path))

    def vmf3(self, day: date) -> Path:
        name = f"{day:%Y%j}.vmf3_r"
        product = "VMF3_OP" if day.year >= _FIRST_YEAR_OF_OPERATIONAL_VMF3 else "VMF3_EI"
        remote = [f"{product}/daily/{day.year}/{name}"]
        if self._mirror:  # it may be the folder of the years itself
            remote.insert(0, f"{day.year}/{name}")
        return self._get_once("vmf", remote, cache_folder() / "data" / "vmf3" / name, vetting.vet_vmf3)
