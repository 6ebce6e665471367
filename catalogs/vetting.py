"""What a downloaded catalog, master schedule or series must hold to be kept.

Each check is the file's own reader, and then what that reader lets pass in a user's file but an archive's never lacks.
All raise `InputError`.
"""

from pathlib import Path
from typing import Any

from catalogs.eop import last_mjd_in
from catalogs.facts import MASKS, Fact
from catalogs.readers.broadband import read_procedures
from catalogs.readers.coefficients import read_vmf3_days
from catalogs.readers.master import read_master
from catalogs.records import Equipment
from catalogs.support.errors import InputError, in_file
from catalogs.support.files import read_text

_MASTER_HEADING = "## master file format"
_MASK_KINDS = ("H/", "C/")


def vet_master(path: Path) -> None:
    """A master schedule that begins with the format's line also has closing lines below its sessions."""
    read_master(path)
    lines = read_text(path).strip().splitlines()
    if lines[0].lower().startswith(_MASTER_HEADING) and lines[-1].lstrip().startswith("|"):
        raise in_file(path, "it is cut short: its closing lines are missing")


def vet_catalog(fact: Fact[Any], path: Path) -> None:
    if not any(_has_figures(fact, key, entry) for key, entry in fact.read(path).items()):
        raise in_file(path, f"no {fact.name.replace('-', ' ')} found in this file")


def _has_figures(fact: Fact[Any], key: str, entry: object) -> bool:
    """Any line of a few words reads as equipment without SEFDs, or as a mask of no known kind."""
    if isinstance(entry, Equipment):
        return bool(entry.sefd_jy)
    if fact is MASKS:
        return key.startswith(_MASK_KINDS) and bool(entry)
    return True


def vet_procedures(path: Path) -> None:
    if not read_procedures(path):
        raise in_file(path, "no procedures found in this file")


def vet_vmf3(path: Path) -> None:
    if not read_vmf3_days(path):
        raise in_file(path, "no VMF3 coefficients found in this file")


def vet_eop(cached: Path, path: Path) -> None:
    """A series only grows, so one that ends before the cached copy is cut short or stale."""
    last_mjd = last_mjd_in(path)
    try:
        cached_last_mjd = last_mjd_in(cached)
    except InputError:
        return
    if last_mjd < cached_last_mjd:
        raise in_file(path, f"it ends {cached_last_mjd - last_mjd} days before the copy in the cache")
