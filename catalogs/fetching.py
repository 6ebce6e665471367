"""What to download for a request."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date, timedelta
from functools import partial
from pathlib import Path

from catalogs.archives import SKED_FILES, VGOS_FILES, Archives
from catalogs.download import Watcher
from catalogs.errors import InputError, VlbiError, unknown
from catalogs.readers.master import read_master
from catalogs.timescales import parse_utc

KINDS = ("session", "schedule", "master", "catalogs", "vgos", "eop", "vmf3")


def _day(given: date | str | int, end: bool) -> date:
    text = str(given)
    try:
        whole_year = text.isdigit() and len(text) == 4
        return parse_utc(text + ("-12-31" if end else "-01-01") * whole_year).date()
    except ValueError as error:
        raise InputError(f"the {'last' if end else 'first'} day: {error}") from error


def _jobs(
    what: str, codes: Sequence[str], span: tuple[date, date] | None, archives: Archives
) -> list[Callable[[], Path]]:
    if what == "catalogs":
        return [partial(archives.catalog, name) for name in SKED_FILES]
    if what == "vgos":
        return [partial(archives.vgos_catalog, name) for name in VGOS_FILES]
    if what == "eop":
        return [partial(archives.eop, final) for final in (True, False)]
    if span is None and not (what == "master" or (codes and what != "vmf3")):
        raise InputError(f"fetch {what} needs --from" + ", or a session's code" * (what != "vmf3"))
    first, last = span or (date(date.today().year - (what != "master"), 1, 1), date.today())
    if what == "vmf3":
        return [partial(archives.vmf3, first + timedelta(count)) for count in range((last - first).days + 1)]
    years = range(first.year, last.year + 1)
    masters = [partial(archives.master, year, brief) for year in years for brief in (False, True)]
    if what == "master":
        return list(masters)
    listed = {one.code: one for master in masters for one in read_master(master())}
    for code in {code.lower() for code in codes} - set(listed):
        raise InputError(
            f"{unknown('session', code, listed)} (in {first.year} to {last.year}; --from gives another year)"
        )
    wanted = [listed[code.lower()] for code in codes] or [o for o in listed.values() if first <= o.start.date() <= last]
    if not wanted:
        raise InputError("the master schedules list no session on these days")
    return [partial(archives.session if what == "session" else archives.schedule, one) for one in wanted]


def fetched(
    what: str, codes: Sequence[str], first: date | str | int | None, last: date | str | int | None, archives: Archives
) -> Iterator[dict[str, str]]:
    if what not in KINDS:
        raise InputError(unknown("kind of file", what, KINDS))
    span = (_day(first, False), _day(last or first, True)) if first else None
    if (span and span[0] > span[1]) or (last and not first):
        raise InputError("--to needs a --from that is not after it")
    for job in _jobs(what, codes, span, archives):
        try:
            yield {"file": str(job())}
        except VlbiError as error:
            yield {"error": str(error)}


def fetch(
    what: str, *codes: str, first: date | str | int | None = None, last: date | str | int | None = None,
    address: str | None = None, retries: int = 2, timeout_s: float = 30.0, progress: Watcher | None = None,
) -> list[dict[str, str]]:  # fmt: skip
    """Download into the cache, as `vlbisched fetch` does. Each result has a `file` or an `error`."""
    return list(fetched(what, codes, first, last, Archives(address, retries, timeout_s, progress)))
