"""What to download for a request."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import partial
from pathlib import Path

from catalogs.archives import SKED_FILES, VGOS_FILES, Archives, MasterFile, MasterKind
from catalogs.download import AbsentError, is_readable
from catalogs.readers.master import Listed, read_master
from catalogs.support.errors import InputError, VlbiError, unknown
from catalogs.timescales import parse_utc
from catalogs.vetting import vet_master

KINDS = ("session", "schedule", "master", "catalogs", "vgos", "eop", "vmf3")
_KINDS_WITH_CODES = ("session", "schedule")
_KINDS_WITH_DAYS = (*_KINDS_WITH_CODES, "master", "vmf3")

Day = date | str | int  # a date, or a year
Span = tuple[date, date]  # the first and the last day
Result = dict[str, str]  # a `file` or an `error`, and perhaps a `warning`


def fetched(
    what: str, codes: Sequence[str], first: Day | None, last: Day | None, archives: Archives
) -> Iterator[Result]:
    """Download what is asked for, and give each file's result as it comes."""
    if what not in KINDS:
        raise InputError(unknown("kind of file", what, KINDS))
    if codes and what not in _KINDS_WITH_CODES:
        raise InputError(f"fetch {what} takes no session's code")
    if (first or last) and what not in _KINDS_WITH_DAYS:
        raise InputError(f"fetch {what} takes no --from or --to")
    span = _span(first, last)
    if what == "catalogs":
        yield from _results(partial(archives.catalog, name) for name in SKED_FILES)
    elif what == "vgos":
        yield from _results(partial(archives.vgos_catalog, name) for name in VGOS_FILES)
    elif what == "eop":
        yield from _results(partial(archives.eop, final) for final in (True, False))
    elif what == "vmf3":
        yield from _results(partial(archives.vmf3, day) for day in _days(span))
    elif what == "master":
        yield from _masters(span or (date.today(), date.today()), archives)
    else:
        yield from _of_sessions(what, codes, span, archives)


def _span(first: Day | None, last: Day | None) -> Span | None:
    span = (_day(first, end=False), _day(last or first, end=True)) if first else None
    if (span and span[0] > span[1]) or (last and not first):
        raise InputError("--to needs a --from that is not after it")
    return span


def _day(given: Day, end: bool) -> date:
    text = str(given)
    if text.isdigit() and len(text) == len("YYYY"):
        text += "-12-31" if end else "-01-01"
    try:
        return parse_utc(text).date()
    except ValueError as error:
        raise InputError(f"the {'last' if end else 'first'} day: {error}") from error


def _days(span: Span | None) -> list[date]:
    if span is None:
        raise InputError("fetch vmf3 needs --from")
    first, last = span
    return [first + timedelta(count) for count in range((last - first).days + 1)]


def _results(downloads: Iterable[Callable[[], Path]]) -> Iterator[Result]:
    for download in downloads:
        try:
            yield {"file": str(download())}
        except VlbiError as error:
            yield {"error": str(error)}


def _tried_masters(span: Span, archives: Archives) -> Iterator[tuple[MasterFile, VlbiError | None]]:
    """Download the master schedules of these years, each with its error if it fails.

    One that is absent and was not expected is left out.
    """
    first, last = span
    for year in range(first.year, last.year + 1):
        for master in MasterFile.of_year(year):
            try:
                archives.master(master)
            except VlbiError as error:
                if master.expected or master.path.exists() or not isinstance(error, AbsentError):
                    yield master, error
            else:
                yield master, None


def _masters(span: Span, archives: Archives) -> Iterator[Result]:
    for master, error in _tried_masters(span, archives):
        yield {"error": str(error)} if error else {"file": str(master.path)}


@dataclass
class _Listing:
    """The sessions of some years, as far as their master schedules can be had."""

    sessions: dict[str, Listed] = field(default_factory=dict)  # by code
    errors: list[str] = field(default_factory=list)  # a main master schedule is missing
    warnings: list[str] = field(default_factory=list)  # another kind is missing, or a cached copy stands in

    @classmethod
    def fetch(cls, span: Span, archives: Archives) -> "_Listing":
        listing = cls()
        for master, error in _tried_masters(span, archives):
            if error is None:
                listing._add(master)
            elif is_readable(master.path, vet_master):
                listing._add(master)
                listing.warnings.append(f"the cached copy is used, since {error}")
            elif master.kind is MasterKind.MAIN:
                listing.errors.append(str(error))
            else:
                listing.warnings.append(f"sessions may be left out, since {error}")
        if not listing.sessions:
            raise VlbiError(listing.errors[0])
        return listing

    def _add(self, master: MasterFile) -> None:
        for session in read_master(master.path):
            self.sessions.setdefault(session.code, session)

    def find(self, code: str, span: Span) -> Listed:
        if code.lower() not in self.sessions:
            first, last = span
            years = f"in {first.year} to {last.year}; --from gives another year"
            raise self._not_listed(f"{unknown('session', code, self.sessions)} ({years})")
        return self.sessions[code.lower()]

    def within(self, span: Span) -> list[Listed]:
        first, last = span
        sessions = [session for session in self.sessions.values() if first <= session.start.date() <= last]
        if not sessions:
            raise self._not_listed("the master schedules list no session on these days")
        return sessions

    def _not_listed(self, cause: str) -> VlbiError:
        """The request is at fault only if the main master schedules were there to be searched."""
        kind = VlbiError if self.errors else InputError
        return kind("; ".join([cause, *self.errors, *self.warnings]))


def _of_sessions(what: str, codes: Sequence[str], span: Span | None, archives: Archives) -> Iterator[Result]:
    """The data or the schedules of the sessions with these codes, or else of those on these days."""
    if span is None and not codes:
        raise InputError(f"fetch {what} needs --from, or a session's code")
    today = date.today()
    span = span or (date(today.year - 1, 1, 1), today)
    listing = _Listing.fetch(span, archives)
    download = archives.session if what == "session" else archives.schedule
    if codes:  # once these are found, it is no matter what else the listing lacks
        sessions = [listing.find(code, span) for code in codes]
        yield from _results(partial(download, session) for session in sessions)
        return
    sessions = listing.within(span)
    warning = {"warning": "; ".join(listing.warnings)} if listing.warnings else {}
    for error in listing.errors:
        yield {"error": error}
    for result in _results(partial(download, session) for session in sessions):
        yield result | warning
