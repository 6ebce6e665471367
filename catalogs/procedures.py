"""The VGOS stations' own procedures. They are theirs to change, so none is bundled."""

from collections.abc import Collection

from catalogs.cache import cached_files
from catalogs.catalog import Catalog, Origins, note
from catalogs.readers.broadband import COMMON, Procedures, read_procedures

_FILES = "procs.cat*"


def find_procedures(catalog: Catalog, stations: Collection[str], origins: Origins) -> Procedures:
    """Those of these stations, and the common ones. A file of `--data` outranks one that was fetched."""
    found: Procedures = {}
    if not stations:
        return found
    for path in [*cached_files(f"data/*/{_FILES}"), *catalog.files(_FILES)]:
        for owner, lines in read_procedures(path).items():
            if owner == COMMON or owner in stations:
                found[owner] = lines
                note(origins, "procedures", path, owner)
    return found
