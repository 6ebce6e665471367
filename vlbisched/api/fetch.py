"""Downloads, each checked by the reader that will later open it."""

from pathlib import Path

from catalogs.archives import Archives
from catalogs.download import Watcher
from catalogs.fetching import Day, Result, fetched


def fetch(
    what: str,
    *codes: str,
    first: Day | None = None,
    last: Day | None = None,
    address: str | None = None,
    retries: int = 2,
    timeout_s: float = 30.0,
    progress: Watcher | None = None,
) -> list[Result]:
    """Download into the cache, as `vlbisched fetch` does.

    Each result has a `file` or an `error`. Those of a range of days also have a `warning` if a master schedule
    could not be fetched.
    """
    return list(fetched(what, codes, first, last, archives_at(address, retries, timeout_s, progress)))


def archives_at(address: str | None, retries: int, timeout_s: float, progress: Watcher | None) -> Archives:
    return Archives(_read_session, _read_schedule, address, retries, timeout_s, progress)


def _read_session(path: Path) -> object:
    from solver.formats.sessions import read_session  # slow to load, and most downloads do not need it

    return read_session(path)


def _read_schedule(path: Path) -> object:
    from vlbisched.formats.schedules import read_schedule  # likewise

    return read_schedule(path)
