"""Looking a session up in the master schedules that are at hand."""

from catalogs.cache import cache_folder
from catalogs.catalog import Catalog
from catalogs.errors import InputError, unknown
from catalogs.readers.master import Listed, read_master


def find_session(code: str, catalog: Catalog) -> Listed:
    """In the folders of `--data`, or else in the cache."""
    paths = [
        *sorted((cache_folder() / "masters").glob("master*.txt")),
        *catalog.files("master[12][0-9][0-9][0-9]*.txt"),
    ]
    listed = {one.code: one for path in paths for one in read_master(path)}
    if code.lower() not in listed:
        remedy = "run `vlbisched fetch master --from YEAR`, or give a folder with its master schedule by --data"
        raise InputError(f"{unknown('session', code, listed)} ({remedy})")
    return listed[code.lower()]
