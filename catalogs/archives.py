"""The public archives, and where their files go in the cache. Nothing else in the project touches the network."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from catalogs import facts
from catalogs.cache import cache_folder
from catalogs.download import Watcher, download
from catalogs.readers.master import Listed

_ADDRESSES = {
    "ivs": ("https://ivs.bkg.bund.de/data_dir/vlbi", "https://ivsopar.obspm.fr/vlbi"),
    "sked": ("https://raw.githubusercontent.com/nvi-inc/sked_catalogs/main",),
    "vgos": ("https://raw.githubusercontent.com/TUW-VieVS/VieSchedpp_AUTO/master/CATALOGS_VieSchedpp",),
    "eop": ("https://datacenter.iers.org/data/9", "https://maia.usno.navy.mil/ser7"),
    "c04": ("https://hpiers.obspm.fr/iers/eop/eopc04",),
    "vmf": ("https://vmf.geo.tuwien.ac.at/trop_products/VLBI/VMF3/VMF3_OP/daily",),
}
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
SKED_FILES = tuple(fact.files for fact in facts.ALL if fact.credit == facts.DRIVES.credit)
VGOS_FILES = ("antenna.cat.vgos", "equip.cat.vgos", "flux.cat.vgos", "source.cat.vgos", "procs.cat.vgos")


@dataclass(frozen=True)
class Archives:
    address: str | None = None  # in place of the usual ones, whatever is asked for
    retries: int = 2
    timeout_s: float = 30.0
    watch: Watcher | None = None

    def _get(self, archive: str, remote: Sequence[str], path: Path, changes: bool) -> Path:
        """A file that `changes` is always fetched anew."""
        if path.exists() and not changes:
            return path
        given = self.address or os.environ.get("VLBISCHED_ADDRESS")
        urls = [f"{base.rstrip('/')}/{name}" for base in ([given] if given else _ADDRESSES[archive]) for name in remote]
        return download(urls, path, retries=self.retries, timeout_s=self.timeout_s, watch=self.watch)

    def master(self, year: int, intensives: bool) -> Path:
        name = f"master{year}{'-int' * intensives}.txt"
        return self._get("ivs", [f"ivscontrol/{name}"], cache_folder() / "masters" / name, True)

    def session(self, one: Listed) -> Path:
        day = one.start
        new, old = f"{day:%Y%m%d}-{one.code}.tgz", f"{day:%y}{_MONTHS[day.month - 1]}{day:%d}{one.database}.tgz"
        remote = [f"ivsdata/vgosdb/{day.year}/{name}" for name in ([new] if day.year >= 2023 else [old, new])]
        return self._get("ivs", remote, cache_folder() / "sessions" / new, False)

    def schedule(self, one: Listed) -> Path:
        remote = f"ivsdata/aux/{one.start.year}/{one.code}/{one.code}.skd"
        return self._get("ivs", [remote], cache_folder() / "schedules" / f"{one.code}.skd", False)

    def catalog(self, name: str) -> Path:
        return self._get("sked", [name], cache_folder() / "data" / "sked" / name, True)

    def vgos_catalog(self, name: str) -> Path:
        return self._get("vgos", [name], cache_folder() / "data" / "vgos" / name, True)

    def eop(self, final: bool) -> Path:
        archive, name = ("c04", "eopc04.1962-now") if final else ("eop", "finals2000A.all")
        return self._get(archive, [name], cache_folder() / "data" / "eop" / name, True)

    def vmf3(self, day: date) -> Path:
        name = f"{day:%Y%j}.vmf3_r"
        return self._get("vmf", [f"{day.year}/{name}"], cache_folder() / "data" / "vmf3" / name, False)
